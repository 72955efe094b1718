"""The checks by which a multipath meter shows that it is healthy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.core import water
from headrace.core.arrays import Bools, Floats
from headrace.core.quality import GOOD, Quality, caution, graded, warning, worst
from headrace.core.section import Channel
from headrace.core.statistics import mean_of_known
from headrace.transit_time.budget import (
    Influences,
    amplification,
    apparent_delay_s,
    cross_flow_share,
    span_misfits,
)
from headrace.transit_time.cycle_odds import NAMED_ODDS
from headrace.transit_time.series import DischargeSeries
from headrace.transit_time.velocities import SPEED_LIMITS_M_S, STILL_M_S

#: What a meter can be, with room to spare: from a laboratory's pipe to a wide river.
_LONGEST_PATH_M = 1000.0
_HEIGHTS_M = (0.02, 50.0)
# Each pair of limits is that of a caution and that of a warning. The first pair was set on the UCI
# meters. The others are our choices.
#: A path's sound speed against the meter's, and the meter's against the temperature's.
_SOUND_LIMITS, _TEMPERATURE_LIMITS = (0.002, 0.01), (0.004, 0.01)
#: A path's span against the section's width, and the median of that over the paths.
_SPAN_LIMITS, _USUAL_SPAN_LIMITS = (0.08, 0.2), (0.04, 0.08)
#: The share of all readings that are lost, and the caution for one path's.
_LOST_LIMITS, _PATH_LOST = (0.25, 0.45), 0.2
#: The cross flow over the axial flow.
_CROSS_FLOW_LIMITS = (0.15, 0.5)
#: The share of an open channel's discharge that is below or above all paths.
_UNMEASURED_LIMITS = (0.35, 0.6)
#: The times' last digit, as a share of the velocity.
_ROUNDING_LIMITS = (0.005, 0.05)
#: How much negative weights amplify errors.
_AMPLIFICATION_LIMITS = (1.001, 1.5)
#: A delay left in the times is named where it is this much over twice its tolerance.
_LEAST_DELAY_S = 1e-7
#: Among this many paths with this many readings, one may scatter this many times the median.
_FEWEST_PATHS, _FEWEST_READINGS, _MOST_SCATTER = 3, 6, 4
#: Steadiness is judged on three to twenty parts, of at least this many observations each.
_FEWEST_PARTS, _MOST_PARTS, _IN_A_PART = 3, 20, 10
#: Their means may range by this share of the discharge, or this many times their own scatter.
_STEADY_SHARE, _STEADY_SIGMAS = 0.02, 3
#: The usual range of a profile's flatness, and its least symmetry either way.
_FLATTEST, _MOST_PEAKED, _LEAST_SYMMETRY = 0.85, 1.45, 0.75


@dataclass(frozen=True)
class ProfileRatios:
    """Mean velocities: inner over outer layers, upper over lower, and plane A over plane B."""

    flatness: float
    symmetry: float
    cross_flow: float


def profile_ratios(
    layers: ArrayLike, planes: Sequence[str], velocity_m_s: ArrayLike
) -> ProfileRatios:
    """From each path's layer (0 is the lowest), plane and velocity. NaN where there is no ratio.

    >>> profile_ratios([0, 1, 2, 3], "ABAB", [2.0, 3.0, 3.0, 2.0])
    ProfileRatios(flatness=1.5, symmetry=1.0, cross_flow=1.0)
    """
    rank, v = np.asarray(layers), np.asarray(velocity_m_s, float)
    above_centre = rank - (rank.max() + rank.min()) / 2
    outer = np.abs(above_centre) > (np.ptp(rank) + 1) / 4
    in_a = np.array([plane == "A" for plane in planes])

    def ratio(these: Bools, those: Bools) -> float:
        divisor = float(mean_of_known(v[those]))
        return float(mean_of_known(v[these])) / divisor if divisor else math.nan

    return ProfileRatios(
        ratio(~outer, outer), ratio(above_centre > 0, above_centre < 0), ratio(in_a, ~in_a)
    )


def sound_speed_agreement(names: Sequence[str], sound_m_s: Floats) -> Quality:
    """All paths cross the same water, so one that differs has a wrong length, delay or arrival."""
    usual = float(np.nanmedian(sound_m_s))
    return worst(
        graded(
            abs(sound / usual - 1) if usual else math.inf,
            *_SOUND_LIMITS,
            f"Path {name} reads a sound speed of {sound:.1f} m/s, against {usual:.1f} for the "
            "meter. Check its length, its delay and its signal.",
        )
        for name, sound in zip(names, sound_m_s.tolist(), strict=True)
        if not math.isnan(sound)
    )


def expected_sound_m_s(series: DischargeSeries) -> float | None:
    temperature_c = series.settings.temperature_c
    if temperature_c is None:
        return None
    return water.sound_speed_m_s(temperature_c, series.settings.pressure_pa)


def path_quality(series: DischargeSeries, index: int) -> Quality:
    """Whether a path worked while it was under water, and whether it fits the section."""
    path, readings = series.layout.paths[index], series.readings
    used, rejected, missed = (
        int(n[index]) for n in (readings.used, readings.rejected, readings.missed)
    )
    due = used + rejected + missed
    if not due:
        return GOOD
    width_m = float(series.section.width_at(path.elevation_m))
    fit = graded(
        abs(span_misfits(series)[index]),
        *_SPAN_LIMITS,
        f"Path {path.name} spans {path.span_m:.3f} m, where the section is {width_m:.3f} m wide. "
        "Check its length, angle and elevation, and the section's size.",
    )
    layer = series.layout.layer_of_path[index]
    rebuilt = sum(s.count for s in series.spells if layer in s.layers and not s.working[index])
    if not used:
        health = caution(
            f"Path {path.name} is dead, and was rebuilt from the paths around it. "
            "Check its transducers and cables."
        )
    elif rebuilt:
        health = caution(
            f"Path {path.name} was dead for {rebuilt} of {due} observations, and was rebuilt "
            "from the paths around it."
        )
    elif due - used > max(_PATH_LOST * due, 1):
        health = caution(f"Path {path.name} lost {due - used} of {due} readings. Check its signal.")
    else:
        health = GOOD
    return worst([fit, health])


def is_still(series: DischargeSeries) -> bool:
    """Whether the water moves too slowly for a share of its discharge to mean anything."""
    return bool(np.nanmax(np.abs(series.readings.mean_m_s)) < STILL_M_S)


def record_checks(
    series: DischargeSeries, owed: Influences, ratios: ProfileRatios
) -> Iterator[Quality]:
    readings = series.readings
    yield readings.quality
    yield sound_speed_agreement([path.name for path in series.layout.paths], readings.sound_m_s)
    if expected := expected_sound_m_s(series):
        sound = float(np.nanmedian(readings.sound_m_s))
        yield graded(
            abs(sound / expected - 1),
            *_TEMPERATURE_LIMITS,
            f"The sound speed is {sound:.1f} m/s, but the temperature gives {expected:.1f}. "
            "Check the delay, the lengths, the temperature and the pressure.",
        )
    due = readings.used + readings.rejected + readings.missed
    lost = 1 - readings.used.sum() / due.sum()
    yield graded(lost, *_LOST_LIMITS, f"{lost:.0%} of all readings were missed or rejected.")
    yield from _set_up(series)
    yield from _plausibility(series)
    yield from _noisy_paths(series)
    yield from _steadiness(series.discharge_m3_s[~np.isnan(series.discharge_m3_s)])
    if is_still(series):
        yield caution("The water is all but still, so the zero offset rules the result.")
        return
    cross = cross_flow_share(series)
    yield graded(cross, *_CROSS_FLOW_LIMITS, f"The cross flow is {cross:.0%} of the axial flow.")
    if isinstance(series.section, Channel):
        parts = np.abs(mean_of_known(series.parts_m3_s, axis=-1))
        share = 1 - parts[1] / parts.sum() if parts.any() else 0
        yield graded(
            share,
            *_UNMEASURED_LIMITS,
            f"{share:.0%} of the discharge is below or above all the paths.",
        )
    else:
        yield from _conduit_checks(owed, ratios)


def _set_up(series: DischargeSeries) -> Iterator[Quality]:
    """Faults that all paths share, so that none stands out."""
    readings = series.readings
    used = readings.used > 0
    if (
        abs(delay_s := apparent_delay_s(series))
        > 2 * series.settings.tolerances.delay_s + _LEAST_DELAY_S
    ):
        yield caution(
            f"Short and long paths differ in sound speed as if a delay of {1e6 * delay_s:.1f} µs "
            "were left in the times. Check the delay and the lengths."
        )
    misfit = float(np.median(span_misfits(series)[used]))
    yield graded(
        abs(misfit),
        *_USUAL_SPAN_LIMITS,
        f"The paths span {1 + misfit:.0%} of the section's width. Check the angles and the "
        "section's size, and give the protrusion lengths.",
    )
    speed = max(float(np.abs(readings.mean_m_s[used]).mean()), STILL_M_S)
    share = float(readings.rounding_m_s[used].mean()) / speed
    yield graded(
        share,
        *_ROUNDING_LIMITS,
        f"The last digit of the times is worth {share:.1%} of the velocity. Save more digits.",
    )


def _plausibility(series: DischargeSeries) -> Iterator[Quality]:
    """Lengths and times that slip by the same factor keep the sound speed, but not the size."""
    longest_m = max(path.length_m for path in series.layout.paths)
    height_m = series.section.height_m
    if longest_m > _LONGEST_PATH_M or not _HEIGHTS_M[0] < height_m < _HEIGHTS_M[1]:
        yield warning(
            f"The section is {height_m:g} m high and its longest path {longest_m:g} m, which no "
            "meter is. Check the units of the sizes and the times."
        )
    speed = float(np.nanmax(np.abs(series.readings.mean_m_s)))
    message = f"The water would run at {speed:.3g} m/s. Check the times and the angles."
    yield graded(speed, *SPEED_LIMITS_M_S, message)


def _noisy_paths(series: DischargeSeries) -> Iterator[Quality]:
    """Where cycle skips are too many to be outliers, they still show as scatter."""
    readings = series.readings
    if readings.cycle_odds.max() > NAMED_ODDS:
        likeliest = series.layout.paths[int(readings.cycle_odds.argmax())]
        yield caution(
            "The paths' velocities and sound speeds are uneven, as if one were locked on a wrong "
            f"cycle, most likely path {likeliest.name}. The budget allows for it. "
            "Check the signals."
        )
    if np.count_nonzero(readings.used) == _FEWEST_PATHS - 1:
        yield caution(
            "With only two paths, one that stays on a wrong cycle looks like a skewed flow, and no "
            "check can tell. See in the signals that each is timed on the right cycle."
        )
    enough = np.flatnonzero(readings.used >= _FEWEST_READINGS)
    if enough.size < _FEWEST_PATHS:
        return
    scatter = np.array([np.nanstd(readings.velocity_m_s[index]) for index in enough])
    for index in enough[scatter > max(_MOST_SCATTER * np.median(scatter), STILL_M_S)]:
        yield warning(
            f"Path {series.layout.paths[index].name} scatters far more than the others, as if it "
            "skipped cycles too often for them to be found. Check its signal."
        )


def _steadiness(discharge_m3_s: Floats) -> Iterator[Quality]:
    if discharge_m3_s.size == 1:
        yield caution("One observation shows no scatter, so the budget holds an allowance for it.")
    if discharge_m3_s.size >= _FEWEST_PARTS * _IN_A_PART:
        parts = np.array_split(discharge_m3_s, min(discharge_m3_s.size // _IN_A_PART, _MOST_PARTS))
        means = [float(part.mean()) for part in parts]
        noise = float(np.median([part.std() for part in parts]))
        if np.ptp(means) > max(_STEADY_SHARE * abs(discharge_m3_s.mean()), _STEADY_SIGMAS * noise):
            yield caution(
                f"The discharge is not steady: it ranges from {min(means):.4g} to "
                f"{max(means):.4g} m³/s. The result is the mean, and its scatter holds that change."
            )


def weights_quality(weights: Floats) -> Quality:
    message = "The layers lie so far from the rule's positions that some have a negative weight."
    return graded(amplification(weights), *_AMPLIFICATION_LIMITS, message)


def _conduit_checks(owed: Influences, ratios: ProfileRatios) -> Iterator[Quality]:
    yield weights_quality(owed.layer_areas_m2)
    if owed.layer_areas_m2.size == 1:
        yield caution("One layer cannot see the profile, so the result rests on an assumed one.")
    if ratios.flatness < _FLATTEST or ratios.flatness > _MOST_PEAKED:
        yield caution(f"The profile is unusual: its flatness is {ratios.flatness:.2f}.")
    if ratios.symmetry < _LEAST_SYMMETRY or ratios.symmetry > 1 / _LEAST_SYMMETRY:
        yield caution(f"The profile is lopsided: its symmetry is {ratios.symmetry:.2f}.")
