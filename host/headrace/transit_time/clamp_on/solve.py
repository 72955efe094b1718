"""Discharge from a clamp-on meter's transit times or Doppler shifts.

With K = c/sin θ and t_w the time in the water, flow at v along the path makes t_up − t_down equal
2·v·t_w/K, and a scatterer at v shifts the carrier f by 2·v·f/K. Both hold to (v/c)².
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from headrace.core import water
from headrace.core.arrays import Floats
from headrace.core.budget import Term, check_width, combine
from headrace.core.errors import InputError, require_within
from headrace.core.exhibits import Axis, Listing
from headrace.core.friction import LAMINAR_REYNOLDS
from headrace.core.quality import Quality, caution, graded, warning, worst
from headrace.core.result import Omission, Result
from headrace.transit_time import screening
from headrace.transit_time.clamp_on import budget
from headrace.transit_time.clamp_on.budget import ClampOnTolerances, MeterModel
from headrace.transit_time.clamp_on.refraction import ClampOnMeter, trace
from headrace.transit_time.clamp_on.setup import clamp_on_spacing
from headrace.transit_time.pipe_flow import TURBULENT_REYNOLDS, profile_factor
from headrace.transit_time.velocities import (
    FASTEST_WATER_M_S,
    SPEED_LIMITS_M_S,
    STILL_M_S,
    rounding_step_s,
    time_step_s,
)

#: Assumed: the most time that wedges, cables and electronics take.
_LONGEST_DELAY_S = 2e-4
#: Times are cut to this size, so that their sums cannot overflow.
_LONGEST_TIME_S = 1e30
#: Assumed: between these Reynolds numbers a real pipe's flow may be laminar or turbulent.
_TRANSITION = (0.8 * LAMINAR_REYNOLDS, 2 * TURBULENT_REYNOLDS)
#: Passes of the profile factor's iteration, which gains over a digit in each.
_PROFILE_PASSES = 20
# Our limits of a caution and of a warning.
#: The whole interval, as a share of the discharge.
_WIDTH_LIMITS = (0.05, 0.15)
#: The share of a plane's readings that are lost.
_LOST_LIMITS = (0.2, 0.5)
#: The difference between two planes, as a share of their mean.
_PLANES_LIMITS = (0.2, 1.0)
#: The measured time less the ray's, as a share of the time in the water.
#: Past the third it is refused.
_ARRIVAL_LIMITS, _WRONG_ARRIVAL = (0.01, 0.03), 0.25
#: A time this many times the ray's is in another unit.
_OTHER_UNIT = 100


def solve_clamp_on(
    meter: ClampOnMeter,
    times_s: Mapping[str, tuple[ArrayLike, ArrayLike]],
    temperature_c: float,
    *,
    reverse_flow: bool = False,
    tolerances: ClampOnTolerances | None = None,
) -> Result:
    """The discharge from each plane's (t_down, t_up): two planes if crossed, otherwise one.

    It is the mean velocity along the ray, times the bore's area and the profile factor of the
    logarithmic law. That holds for a full pipe, far from any bend.
    """
    known = tolerances or ClampOnTolerances()
    if len(times_s) != (2 if meter.mounting == "crossed" else 1):
        raise InputError(
            f"The times are of {len(times_s)} plane(s), and the mounting is '{meter.mounting}'. "
            "A crossed mounting has planes A and B, and any other has one."
        )
    differences, checks, step_s = {}, [], 0.0
    for plane, pair in times_s.items():
        down, up = (np.ravel(np.asarray(times, float)) for times in pair)
        if down.size != up.size:
            raise InputError(f"Path {plane}: t_down and t_up must be equally many.")
        heard = np.isfinite(down) & np.isfinite(up) & (down != 0) & (up != 0)
        down, up = (
            np.where(heard, np.clip(times, -_LONGEST_TIME_S, _LONGEST_TIME_S), np.nan)
            for times in (down, up)
        )
        if heard.any():
            checks.append(_arrival(plane, float(np.nanmedian(down + up)) / 2, meter, temperature_c))
            step_s = max(step_s, rounding_step_s(time_step_s(down, up), (up - down)[heard]))
        differences[plane] = up - down - meter.zero_offset_s

    def per_second(meter: ClampOnMeter, temperature_c: float) -> float:
        return meter.sweep_m_s / (2 * trace(meter, water.sound_speed_m_s(temperature_c))[-1].time_s)

    def own_terms(flow_m3_s: float, area_m2: float) -> list[Term]:
        terms = budget.timing_terms(
            meter, area_m2 * per_second(meter, temperature_c), step_s, known
        )
        if meter.mounting == "direct":
            in_water = trace(meter, water.sound_speed_m_s(temperature_c))[-1]
            terms.append(budget.cross_flow_term(flow_m3_s, in_water.angle_deg))
        return terms

    reading = _Signal("transit time", differences, per_second, own_terms, worst(checks))
    return _discharge(meter, temperature_c, reading, reverse_flow, known)


def solve_doppler(
    meter: ClampOnMeter,
    shift_hz: ArrayLike,
    carrier_hz: float,
    temperature_c: float,
    *,
    reverse_flow: bool = False,
    tolerances: ClampOnTolerances | None = None,
) -> Result:
    """The discharge from Doppler shifts, positive for forward flow, averaged along a diameter."""
    require_within("The carrier", carrier_hz, 1e4, 2e7, "Hz")
    reading = _Signal(
        "Doppler shift",
        {"A": np.ravel(np.asarray(shift_hz, float))},
        lambda meter, _: meter.sweep_m_s / (2 * carrier_hz),
        lambda flow_m3_s, _: [budget.doppler_term(flow_m3_s)],
        caution("A Doppler reading depends on where the particles are. Use it as an index only."),
    )
    result = _discharge(
        meter, temperature_c, reading, reverse_flow, tolerances or ClampOnTolerances()
    )
    return replace(result, settings={**result.settings, "carrier_hz": carrier_hz})


@dataclass(frozen=True)
class _Signal:
    """Each plane's series of one `kind` of reading, and the `scale` that turns it into m/s.

    `terms` gives that kind's own terms, from the discharge and the area that the path stands for.
    """

    kind: str
    planes: Mapping[str, Floats]
    scale: MeterModel
    terms: Callable[[float, float], list[Term]]
    quality: Quality


def _discharge(
    meter: ClampOnMeter,
    temperature_c: float,
    reading: _Signal,
    reverse_flow: bool,
    known: ClampOnTolerances,
) -> Result:
    scale = reading.scale(meter, temperature_c)
    kept = {plane: _screened(plane, raw, scale) for plane, raw in reading.planes.items()}
    for plane, series in kept.items():
        if series.mean() < -max(STILL_M_S, screening.random_u95(series)) and not reverse_flow:
            raise InputError(
                f"Path {plane}: the {reading.kind} says that the flow runs backward, so the "
                "transducers or times are probably swapped. If it does, give --reverse-flow."
            )
    along_path = float(np.mean([series.mean() for series in kept.values()]))

    def flow_m3_s(meter: ClampOnMeter, temperature_c: float) -> float:
        velocity = along_path * reading.scale(meter, temperature_c) / scale
        return velocity * _profile(meter, temperature_c, velocity)[0] * meter.area_m2

    flow = flow_m3_s(meter, temperature_c)
    factor, reynolds = _profile(meter, temperature_c, along_path)
    area_m2, unsure = meter.area_m2, _TRANSITION[0] < reynolds < _TRANSITION[1]
    terms = [
        *budget.installation_terms(flow_m3_s, meter, temperature_c, known),
        *budget.flow_terms(list(kept.values()), factor, area_m2, known, in_transition=unsure),
        *reading.terms(flow, factor * area_m2),
    ]
    sensitivities = {term.source: term.sensitivity or 0 for term in terms if term.input_unit == "m"}
    discharge = combine(flow, terms, "m3/s")
    checks = [reading.quality, *_record_checks(reading.planes, kept)]
    if abs(along_path) < STILL_M_S:
        checks.append(
            caution("The water is all but still. If it was not, check the readings' unit.")
        )
    else:
        checks.append(check_width(discharge, terms, *_WIDTH_LIMITS))
    if unsure:
        checks.append(warning(f"At Re = {reynolds:.0f} the flow may be laminar or turbulent."))
    per_mm = {name: 1e-3 * slope / flow for name, slope in sensitivities.items() if flow}
    setup = clamp_on_spacing(meter, temperature_c, tolerances=known)
    return replace(
        setup,
        title=f"Clamp-on {reading.kind}",
        quantities={"discharge": discharge, **setup.quantities},
        budget=terms,
        quality=worst(checks),
        details={
            **setup.details,
            "path_velocity": along_path,
            "reynolds": reynolds,
            "profile_factor": factor,
            "sensitivities": {name.replace(" ", "_"): s for name, s in sensitivities.items()},
        },
        left_out=[
            Omission(f"Path {plane}, {lost} of {raw.size} readings", "missed, or outliers")
            for plane, raw in reading.planes.items()
            if (lost := raw.size - kept[plane].size)
        ],
        settings={**setup.settings, "reverse_flow": reverse_flow},
        exhibits=[
            Listing(
                "Sensitivity",
                [Axis("1 mm more of"), Axis("Changes the discharge by")],
                [(name, f"{100 * share:+.3f} %") for name, share in per_mm.items()],
                f"The profile factor is {factor:.4f}, at Re = {reynolds:.3g}.",
            ),
            *setup.exhibits,
        ],
    )


def _screened(plane: str, raw: Floats, scale: float) -> Floats:
    """The velocities that pass the tests for outliers."""
    possible = np.abs(raw) <= FASTEST_WATER_M_S / scale
    if not possible.any():
        raise InputError(
            f"Path {plane}: no reading gives a velocity under {FASTEST_WATER_M_S:g} m/s. "
            "Check that the readings are there, and their unit."
        )
    velocity = raw[possible] * scale
    rejected, _ = screening.outliers(velocity, np.zeros(velocity.size), STILL_M_S, 0)
    return velocity[~rejected]


def _record_checks(raw: Mapping[str, Floats], kept: Mapping[str, Floats]) -> Iterator[Quality]:
    for plane, series in kept.items():
        lost = 1 - series.size / raw[plane].size
        yield graded(lost, *_LOST_LIMITS, f"Path {plane} lost {lost:.0%} of its readings.")
        if series.size == 1:
            yield caution("One reading shows no scatter, so the budget holds an allowance for it.")
    means = [float(series.mean()) for series in kept.values()]
    apart = float(np.ptp(means)) / max(abs(float(np.mean(means))), STILL_M_S)
    speed = max(map(abs, means))
    message = f"The water would run at {speed:.3g} m/s. Check the readings' unit and the wedge."
    yield graded(speed, *SPEED_LIMITS_M_S, message)
    yield graded(
        apart, *_PLANES_LIMITS, f"The two planes differ by {apart:.0%}: the flow is disturbed."
    )


def _arrival(plane: str, time_s: float, meter: ClampOnMeter, temperature_c: float) -> Quality:
    """Compare the transit time with the ray's. It shows a wrong unit, mounting or diameter."""
    legs = trace(meter, water.sound_speed_m_s(temperature_c))
    ray_s, water_s = sum(leg.time_s for leg in legs), legs[-1].time_s
    spare_s = time_s - ray_s
    if meter.delay_s is None:
        excess_s = spare_s - min(max(spare_s, 0), _LONGEST_DELAY_S)
    else:
        excess_s = spare_s - meter.delay_s
    message = f"Path {plane}: the sound takes {time_s:.5g} s, and the ray needs {ray_s:.5g} s."
    if not abs(excess_s / water_s) < _WRONG_ARRIVAL:
        cause = (
            "the times' unit, as in t_down_us" if time_s > _OTHER_UNIT * ray_s else "the mounting"
        )
        raise InputError(f"{message} Check {cause}, and the pipe's diameter.")
    advice = " Check the diameter, the wall, the temperature and the delay."
    return graded(abs(excess_s / water_s), *_ARRIVAL_LIMITS, message + advice)


def _profile(meter: ClampOnMeter, temperature_c: float, velocity_m_s: float) -> tuple[float, float]:
    """The profile factor and the Reynolds number, each of which depends on the other."""
    on_path = abs(velocity_m_s) * meter.bore_m / water.kinematic_viscosity_m2_s(temperature_c)
    factor = 1.0
    for _ in range(_PROFILE_PASSES):
        factor = profile_factor(factor * on_path, meter.roughness_m / meter.bore_m)
    return factor, factor * on_path
