"""Whether a closure can be trusted.

Each pair of limits is that of a caution and that of a warning. Unless a source is given, they are
our choices, tried on the simulated closures of tools/bench/pressure_time.py.
"""

import math
from collections.abc import Iterator, Sequence

from headrace.core.budget import Term
from headrace.core.friction import friction_factor
from headrace.core.quality import Quality, caution, graded, warning, worst
from headrace.pressure_time import budget, gate
from headrace.pressure_time.analysis import Closure
from headrace.pressure_time.clipping import clipped_level_pa
from headrace.pressure_time.dropouts import find_excursion

#: The whole interval, as a share of the discharge.
WIDTH_LIMITS = (0.02, 0.05)
#: One term that is read from the record, as a share of the discharge.
_TERM_LIMITS = (0.004, 0.015)
#: The term for a creeping gate, which a sensor's ordinary offset brings too.
_CREEP_LIMITS = (0.012, 0.04)
#: The closing time over a steady window's length.
_SHORT_WINDOW_LIMITS = (1 / 0.07, 1 / 0.03)
#: The samples in the closure.
_FEW_SAMPLES, _TOO_FEW_SAMPLES = 100, 40
#: The leakage's share of the discharge.
_LEAKAGE_LIMITS = (0.05, math.inf)
#: The suspect offset's share of the peak pressure.
_OFFSET_LIMITS = (0.04, 0.07)
#: A spike or an excursion matters from this share of the closure's impulse.
_LEAST_EXCURSION = 0.002
#: An excursion with this share of the impulse is the closure itself.
_MOST_EXCURSION = 0.5

# What a penstock can be, with room to spare.
_SPEEDS_M_S = (0.05, 20.0)
_DIAMETERS_M = (0.01, 20.0)
_CLOSING_TIMES_S = (0.1, 1000.0)
#: No pressure wave outruns sound in water, which is under this speed.
_FASTEST_WAVE_M_S = 1600.0
#: The friction factor's usual range: from this share of a smooth pipe's, to this much above it.
#: Moody's chart ends at 0.07.
_LEAST_OF_SMOOTH, _MOST_OVER_SMOOTH = 0.5, 0.06
_IMPOSSIBLE_FRICTION_FACTOR = 0.2

_REPEAT = "Look at the pressure plot, and repeat the closure if you can."
_CAUSES = {
    budget.NOISE: ("The pressure is noisy or swings before the closure", _REPEAT),
    budget.STEADINESS: ("The flow is not steady before the closure", _REPEAT),
    budget.END_POINT: ("The record ends before the water has settled", _REPEAT),
    budget.GAPS: ("The record has gaps", _REPEAT),
    budget.CLIPPING: (
        "The pressure has a flat top or bottom, as if clipped",
        "Check the sensor's range. If it was reached, repeat the closure with a wider one.",
    ),
    budget.CREEP: (
        "The pressure stays high after the closure. That was taken as the sensor's zero, but a "
        "gate that is still closing looks the same",
        "If the gate had shut, say by when with --end. If not, the discharge is too low.",
    ),
}


def check_closure(closure: Closure, record_terms: Sequence[Term], *, known_shut: bool) -> Quality:
    """Every check of one closure. `known_shut` is the user's word that the gate had shut."""
    return worst(
        [
            *_signal(closure),
            *_terms(closure, record_terms),
            *_windows(closure),
            *_plausibility(closure),
            *([] if known_shut else _gate(closure)),
        ]
    )


def _terms(closure: Closure, terms: Sequence[Term]) -> Iterator[Quality]:
    for term in terms:
        share = term.u95 / closure.balance.discharge_m3_s
        limits = _CREEP_LIMITS if term.source == budget.CREEP else _TERM_LIMITS
        cause, remedy = _CAUSES[term.source]
        message = f"{cause}, which adds {100 * share:.1f} % to the uncertainty. {remedy}"
        yield graded(share, *limits, message)


def _windows(closure: Closure) -> Iterator[Quality]:
    for place, window in (("before", closure.before), ("after", closure.after)):
        yield graded(
            closure.closing.duration_s / window.duration_s,
            *_SHORT_WINDOW_LIMITS,
            f"Only {window.duration_s:.2g} s of the record is steady {place} the closure. "
            "Record for at least as long as the closure takes, on both sides of it.",
        )


def _plausibility(closure: Closure) -> Iterator[Quality]:
    """A slip of a unit gives a closure that no penstock has."""
    balance, conduit, f = closure.balance, closure.conduit, closure.friction_factor
    speed = balance.discharge_m3_s / conduit.narrowest.area_m2
    for size, (low, high), finding, advice in (
        (speed, _SPEEDS_M_S, "The water would run at {:.3g} m/s", "the units and the length"),
        (conduit.narrowest.diameter_m, _DIAMETERS_M, "The diameter is {:g} m", "its unit"),
        (
            closure.closing.duration_s,
            _CLOSING_TIMES_S,
            "The closure takes {:.3g} s",
            "the time's unit",
        ),
    ):
        if not low < size < high:
            yield warning(f"{finding.format(size)}. Check {advice}.")
    smooth = float(friction_factor(closure.reynolds))
    if not _LEAST_OF_SMOOTH * smooth < f < smooth + _MOST_OVER_SMOOTH:
        grade = caution if -smooth < f < _IMPOSSIBLE_FRICTION_FACTOR else warning
        yield grade(
            f"The loss before the closure means a friction factor of {f:.2g}, where a smooth "
            f"pipe has {smooth:.2g}. Check the units, the diameter and the taps, and that the "
            "gate had shut before the record ended."
        )
    # A pipe that is shut at one end rings with a period of four passages of the wave.
    if closure.ringing and 4 * conduit.length_m / closure.ringing.period_s > _FASTEST_WAVE_M_S:
        yield caution(
            f"The pressure swings every {closure.ringing.period_s:.3g} s, too fast for the water "
            f"hammer of a pipe {conduit.length_m:g} m long. Check the units of the length and time."
        )
    share = closure.leakage_m3_s / balance.discharge_m3_s
    message = f"Leakage is {100 * share:.0f} % of the discharge. Check its unit."
    yield graded(share, *_LEAKAGE_LIMITS, message)


def _gate(closure: Closure) -> Iterator[Quality]:
    zero_pa = closure.balance.zero_pa
    yield graded(
        gate.suspect_offset_pa(closure) / (closure.record.within(closure.whole).max() - zero_pa),
        *_OFFSET_LIMITS,
        f"After {closure.after.start_s:.6g} s the pressure stays at {zero_pa:.0f} Pa. That was "
        "taken as the sensor's zero, but a gate that is still closing looks the same, and the "
        "discharge would then be too low. If the gate had shut, say by when with --end.",
    )
    if gate.swing_dies(closure):
        yield caution(
            "The water hammer dies out within a few swings, as it does when the gate leaks or is "
            "still closing. The discharge is then too low by what the gate passes. Give that with "
            "--leakage, or, if the gate had shut tight, say by when with --end."
        )


def _signal(closure: Closure) -> Iterator[Quality]:
    record = closure.record
    closing = record.within(closure.closing) - closure.balance.zero_pa
    if len(closing) < _FEW_SAMPLES:
        grade = warning if len(closing) < _TOO_FEW_SAMPLES else caution
        yield grade(f"The closure has only {len(closing)} samples. Record at 100 Hz or more.")
    if (level_pa := clipped_level_pa(closure)) is not None:
        yield warning(
            f"The pressure is clipped at {level_pa:.0f} Pa. "
            "Repeat the closure with a wider range on the sensor."
        )
    if len(lost := record.dropouts_s[closure.whole.rows(record.dropouts_s)]):
        yield caution(
            f"The sensor dropped out for {len(lost)} samples, from {lost[0]:.6g} s: the pressure "
            "holds one value there. They were bridged by a straight line. Check the wiring."
        )
    time, dp = record.time_s[closure.whole.rows(record.time_s)], record.within(closure.whole)
    period = closure.ringing.period_s / record.step_s if closure.ringing else None
    if rows := find_excursion(dp, period):
        level = (dp[rows.start - 1] + dp[rows.stop]) / 2
        area, impulse = abs((dp[rows] - level).sum()), abs(closing.sum())
        is_spike = rows.stop - rows.start == 1
        if area > _LEAST_EXCURSION * impulse and (is_spike or area < _MOST_EXCURSION * impulse):
            yield warning(
                f"The pressure has a lone spike at {time[rows.start]:.6g} s. Empty that cell if it "
                "is false."
                if is_spike
                else f"The pressure jumps away at {time[rows.start]:.6g} s and back at "
                f"{time[rows.stop]:.6g} s, as if the sensor dropped out. If it did, empty those "
                "cells."
            )
