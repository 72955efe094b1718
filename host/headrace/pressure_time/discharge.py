"""The discharge that a closure stopped."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from headrace.core.budget import check_width, combine
from headrace.core.errors import InputError, require_within
from headrace.core.quality import worst
from headrace.core.result import Omission, Result
from headrace.core.water import density_kg_m3, kinematic_viscosity_m2_s
from headrace.pressure_time.analysis import Closure, analyse
from headrace.pressure_time.budget import (
    CLIPPING,
    CREEP,
    ClosureTolerances,
    record_terms,
    stated_terms,
)
from headrace.pressure_time.checks import WIDTH_LIMITS, check_closure
from headrace.pressure_time.conduit import Conduit, Reach
from headrace.pressure_time.exhibits import drawing, exhibits
from headrace.pressure_time.momentum import Friction
from headrace.pressure_time.record import PressureRecord
from headrace.pressure_time.windows import NO_CLOSURE, find_windows

ASSUMED_TEMPERATURE_C = 15.0
#: What the record's own terms may reach, as a share of the stopped discharge, before the supposed
#: closure is taken for noise. Tuned on white noise and random walks.
_MOST_RECORD_U95 = 0.3
#: A leak is refused if it would fill the pipe at this speed.
_FASTEST_LEAK_M_S = 10.0


def pressure_time_discharge(
    time_s: ArrayLike,
    dp_pa: ArrayLike,
    reaches: Sequence[Reach],
    *,
    leakage_m3_s: float = 0.0,
    temperature_c: float | None = None,
    friction: Friction = "unsteady",
    start_s: float | None = None,
    end_s: float | None = None,
    tolerances: ClosureTolerances | None = None,
) -> Result:
    """The discharge before a closure: Q = ∫(Δp + ξ) dt / (ρ Σ L/A) + q.

    This is Gibson's method, with the friction loss ξ as NTNU and LTU proposed it. It holds
    for a full pipe and a record of one whole closure, with steady flow before it.

    `dp_pa` is piezometric, downstream minus upstream, and may have any constant offset. `reaches`
    run from the upstream tap to the downstream one. `leakage_m3_s` is q, which the shut gate still
    passes. `start_s` and `end_s` enclose the closure, and are found if they are not given. Giving
    `end_s` also states that the gate had shut by then.
    """
    if not reaches:
        raise InputError("The pipe between the taps needs a length and a diameter.")
    if friction not in ("unsteady", "standard"):
        raise InputError(f"The friction is '{friction}'; it must be 'unsteady' or 'standard'.")
    tolerances = tolerances or ClosureTolerances()
    water_c = ASSUMED_TEMPERATURE_C if temperature_c is None else temperature_c
    conduit = Conduit(tuple(reaches), density_kg_m3(water_c), kinematic_viscosity_m2_s(water_c))
    most_leakage_m3_s = _FASTEST_LEAK_M_S * conduit.narrowest.area_m2
    require_within("The leakage", leakage_m3_s, 0, most_leakage_m3_s, "m³/s")
    record = PressureRecord.of(time_s, dp_pa)
    windows = find_windows(record, start_s, end_s)
    closure = analyse(record, conduit, *windows, leakage_m3_s, friction)
    known_shut, value = end_s is not None, closure.balance.discharge_m3_s
    found = record_terms(closure, known_shut=known_shut)
    noise = [term for term in found if term.source not in (CLIPPING, CREEP)]
    if combine(value, noise, "m3/s").u95 > _MOST_RECORD_U95 * (value - leakage_m3_s):
        raise InputError(NO_CLOSURE)
    budget = found + stated_terms(closure, tolerances, temperature_known=temperature_c is not None)
    discharge = combine(value, budget, "m3/s")
    checks = check_closure(closure, found, known_shut=known_shut)
    return Result(
        "pressure-time",
        "Pressure-time",
        {"discharge": discharge},
        budget,
        worst([checks, check_width(discharge, budget, *WIDTH_LIMITS)]),
        details={
            "start": closure.closing.start_s,
            "end": closure.closing.end_s,
            "sensor_zero": closure.balance.zero_pa,
            "initial_loss": closure.balance.initial_loss_pa,
            "friction_factor": closure.friction_factor,
            "reynolds": closure.reynolds,
            "ringing_period": closure.ringing.period_s if closure.ringing else None,
            "by_friction": {name: b.discharge_m3_s for name, b in closure.balances.items()},
        },
        left_out=_left_out(closure),
        settings={
            "reaches": conduit.reaches,
            "leakage_m3_s": leakage_m3_s,
            "temperature_c": temperature_c,
            "friction": friction,
            "start_s": start_s,
            "end_s": end_s,
            "tolerances": tolerances,
        },
        drawing=drawing(conduit),
        exhibits=exhibits(closure),
    )


def _left_out(closure: Closure) -> list[Omission]:
    omissions = []
    if missing := closure.record.missing:
        omissions.append(Omission(f"{missing} of the rows", "The time or the pressure is missing."))
    if len(dropouts := closure.record.dropouts_s):
        what = f"{len(dropouts)} samples, from {dropouts[0]:.6g} s"
        omissions.append(Omission(what, "The sensor dropped out: the pressure holds one value."))
    if gaps := closure.gaps:
        longest = max(gaps, key=lambda gap: gap.duration_s)
        omissions.append(
            Omission(
                f"{longest.start_s:.6g} to {longest.end_s:.6g} s",
                f"The longest gap, of {len(gaps)} in all. Each is bridged by a straight line.",
            )
        )
    return omissions
