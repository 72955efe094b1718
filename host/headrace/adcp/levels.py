"""What a side-looking profiler saw at each depth where it was held."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from headrace.adcp import sound_speed
from headrace.adcp.accounting import ensemble_ranges
from headrace.adcp.coordinates import to_side_axes
from headrace.adcp.ensembles import Coordinates, Ensembles
from headrace.adcp.stays import AGREEMENT_M, sensed_depths_m, stays
from headrace.core.account import Account, Alternative, Choice
from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.errors import InputError
from headrace.core.quality import Quality, caution, graded, warning, worst
from headrace.core.statistics import mean_of_known

#: The profiler's speed of sound stands if it is this near the water's, which is about 0.7 °C.
_SOUND_SPEED_TOLERANCE = 0.002
#: With more than one ensemble and this share of them set up otherwise, a file holds two set-ups.
_MOST_STRAYS = 0.05
#: Depths that disagree by this much earn a caution and a warning, in m. A judgement.
_DISAGREEMENT_M = (AGREEMENT_M, 0.5)
#: The water's level is named if it moves by this much during a stay, in m. A judgement.
_STAGE_CHANGE_M = 0.1


@dataclass(frozen=True)
class ProfilerLevel:
    """Velocities along the channel, by sample and cell, at `depth_m` under the surface.

    `distance_m` runs from the transducer to each cell's centre, and rises. An echo from `reach_m`
    beyond a centre still enters that cell. `echo_counts` is the mean by cell and beam. `pitch_deg`
    raises the beams, and `tilt_deg` is a tilt whose direction is not known. `depth_doubt_m` is how
    far another measure of the depth lies from this one.
    """

    name: str
    depth_m: float
    distance_m: Floats
    velocity_m_s: Floats
    reach_m: float
    beam_angle_deg: float
    echo_counts: Floats | None = None
    cross_velocity_m_s: Floats | None = None
    time_s: Floats | None = None
    pitch_deg: float = 0.0
    roll_deg: float = 0.0
    tilt_deg: float = 0.0
    depth_doubt_m: float = 0.0
    beams: int = 2


@dataclass(frozen=True)
class _Reading:
    """A value that a file leaves open, with the choice that was made and the doubt that remains."""

    choice: Choice
    quality: Quality


def _usually(flags: Bools) -> bool:
    return int(flags.sum()) > max(1, _MOST_STRAYS * len(flags)) or bool(flags.all())


def _usual_set_up(name: str, ensembles: Ensembles) -> Bools:
    """Which ensembles have the cells that the file as a whole has."""
    on_a_boat = _usually(np.isfinite(ensembles.bottom.velocity_m_s).sum(axis=1) > 0)
    turned = _usually(ensembles.attitude.frame > Coordinates.INSTRUMENT)
    if (beams := ensembles.instrument.beams) < 2 or (beams > 3 and (on_a_boat or turned)):
        raise InputError(
            f"{name} has {beams} beams, where a side-looking profiler has two or three. One with "
            "four must record in beam or instrument coordinates, without bottom track."
        )
    if not 0 < ensembles.instrument.beam_angle_deg < 90:
        raise InputError(
            f"{name} does not state its beam angle, so its cells cannot be placed. "
            "Give --beam-angle."
        )
    ranges_m = np.nan_to_num(ensembles.cells.range_m)
    off_m = np.abs(ranges_m - np.median(ranges_m, axis=0)).max(axis=1, initial=0)
    stray = ~(off_m <= np.median(ensembles.cells.reach_m) / 2)
    if _usually(stray) or not ranges_m[~stray].any():
        raise InputError(
            f"{name} has no cells, or they change. Record each set-up in its own file."
        )
    return np.asarray(~stray)


def _sound_speed(ensembles: Ensembles, given_m_s: float | None) -> tuple[Floats, _Reading]:
    """What corrects each ensemble to the given speed of sound, or else to its own water's."""
    used_m_s = float(np.median(sound_speed.used_m_s(ensembles)))
    true_m_s, taken, found = given_m_s, "as given", []
    if true_m_s is None:
        expected_m_s, taken = sound_speed.expected_m_s(ensembles), "the profiler's own"
        if expected_m_s is None or math.isnan(used_m_s):
            found.append(caution("Its thermometer or speed of sound has failed. Check both."))
        elif abs(used_m_s / expected_m_s - 1) > _SOUND_SPEED_TOLERANCE:
            true_m_s, taken = expected_m_s, "from the profiler's temperature and salinity"
            found.append(
                caution(
                    f"The profiler took the speed of sound as {used_m_s:.0f} m/s, but at its own "
                    f"temperature and salinity that is {true_m_s:.0f} m/s. Its velocities and "
                    f"ranges are corrected by {100 * (true_m_s / used_m_s - 1):+.1f} %. If the "
                    "water is salt or the thermometer is wrong, give --sound-speed."
                )
            )
    others = [Alternative("the profiler's own", "--sound-speed", f"{used_m_s:.0f}")]
    choice = Choice(
        "The speed of sound", f"{true_m_s or used_m_s:.0f} m/s, {taken}", others if true_m_s else ()
    )
    return sound_speed.stretch(ensembles, true_m_s), _Reading(choice, worst(found))


def _depths(
    name: str, ensembles: Ensembles, stretch: Floats, given_m: float | None
) -> tuple[list[tuple[Ints, float]], float, _Reading]:
    """Each stay with its depth, how far another measure of it lies, and which was taken."""
    sensed_m, excess_m = sensed_depths_m(ensembles, stretch)
    runs = [] if sensed_m is None else stays(sensed_m, ensembles.time_s)
    held = [(run, float(sensed_m[run].mean())) for run in runs if sensed_m is not None]
    found = list(_stage_checks(sensed_m, runs))
    if given_m is not None:
        found += _given_depth_checks(given_m, [depth for _, depth in held])
        reading = _Reading(Choice("The depth", f"{given_m:g} m, as given"), worst(found))
        return [(np.arange(len(ensembles)), given_m)], 0.0, reading
    if sensed_m is None:
        raise InputError(f"{name} holds no pressure, so its depth is unknown. Give --level-depth.")
    if not held:
        raise InputError(f"{name}: its pressure shows it out of water. Give --level-depth.")
    message = (
        f"The pressure sensor reads {abs(excess_m):.2f} m {'less' if excess_m > 0 else 'more'} "
        "depth than the surface track, which is used. Zero the pressure in air, and look for ice "
        "or debris above the profiler."
    )
    found.append(graded(abs(excess_m), *_DISAGREEMENT_M, message))
    sensor = "surface track" if excess_m or not ensembles.pressure_pa.any() else "pressure"
    return held, abs(excess_m), _Reading(Choice("The depth", f"from the {sensor}"), worst(found))


def _given_depth_checks(given_m: float, sensed_m: list[float]) -> Iterator[Quality]:
    if not sensed_m:
        return
    lead = f"--level-depth is {given_m:g} m, and is used, but the profiler's own sensor shows it"
    if max(sensed_m) - min(sensed_m) > _STAGE_CHANGE_M:
        yield warning(
            f"{lead} held at depths from {min(sensed_m):.2f} to {max(sensed_m):.2f} m. "
            "Leave the flag out, or give each level a file of its own."
        )
    elif abs(sensed_m[0] - given_m) > AGREEMENT_M:
        yield caution(f"{lead} at {sensed_m[0]:.2f} m. Check both.")


def _stage_checks(depth_m: Floats | None, runs: list[Ints]) -> Iterator[Quality]:
    for run in runs:
        if depth_m is not None and len(run) > 2:
            change_m = np.polyfit(np.linspace(0, 1, len(run)), depth_m[run], 1)[0]
            if abs(change_m) > _STAGE_CHANGE_M:
                yield caution(
                    f"The water's level changed by {change_m:+.2f} m during one stay, so the flow "
                    "was not steady. Give --depth as its mean, or rate it with index-velocity."
                )


def levels_of(
    name: str,
    ensembles: Ensembles,
    depth_m: float | None = None,
    *,
    sound_speed_m_s: float | None = None,
    file_format: str = "pd0",
) -> tuple[list[ProfilerLevel], Account]:
    """One level at the given depth, or one for each depth at which the sensors show it held.

    Velocities and ranges are corrected to `sound_speed_m_s`, or else to the speed of sound at the
    profiler's own temperature and salinity. The account says what became of each ensemble.
    """
    record = ensembles.take(usual := _usual_set_up(name, ensembles))
    stretch, sound = _sound_speed(record, sound_speed_m_s)
    held, doubt_m, depths = _depths(name, record, stretch, depth_m)
    cells, instrument = record.cells, record.instrument
    present = np.isfinite(cells.range_m).any(axis=0)
    along, across = (part[:, present] * stretch[:, None] for part in to_side_axes(record))
    levels = []
    for run, held_m in held:
        pitch, roll = (
            float(np.median(np.nan_to_num(angle[run])))
            for angle in (record.attitude.pitch_deg, record.attitude.roll_deg)
        )
        level = ProfilerLevel(
            name=name,
            depth_m=held_m,
            distance_m=mean_of_known(cells.range_m[:, present], 0) * stretch[run].mean(),
            velocity_m_s=along[run],
            reach_m=float(np.median(cells.reach_m)),
            beam_angle_deg=instrument.beam_angle_deg,
            echo_counts=cells.echo_counts[run][:, present, :2].mean(axis=0),
            cross_velocity_m_s=across[run],
            time_s=record.time_s[run],
            depth_doubt_m=doubt_m,
            beams=instrument.beams,
        )
        if instrument.beams > 3:
            levels.append(level)
        elif instrument.signed_pitch:
            levels.append(replace(level, pitch_deg=pitch, roll_deg=roll))
        else:
            levels.append(replace(level, tilt_deg=max(abs(pitch), abs(roll))))
    used: dict[str, Ints] = {}
    for run, held_m in held:
        fate = f"held at {held_m:.2f} m depth"
        used[fate] = np.append(used.get(fate, run[:0]), record.ordinal[run])
    unused = {"moving, or in air": record.ordinal, "other cells": ensembles.ordinal[~usual]}
    return levels, Account(
        name,
        file_format,
        rows=ensemble_ranges(used, unused),
        choices=[sound.choice, depths.choice],
        quality=worst([sound.quality, depths.quality]).at(name),
    )
