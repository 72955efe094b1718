"""The measured efficiency against what the maker promised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import Term, combine
from headrace.core.errors import InputError, require_within
from headrace.core.keyed import Keyed
from headrace.core.quantity import Quantity
from headrace.turbine.curve import EfficiencyCurve
from headrace.turbine.readings import Readings

Outcome = Literal["met", "met within the uncertainty", "inconclusive", "not met", "not tested"]
# How far past the tested powers the curve is still read, as a share of the greatest. At the low
# end it is a share of at most three times the least, since the curve is steep there.
_REACH, _LOW_END_FACTOR = 0.03, 3
#: Relative widths of an efficiency's interval. Field tests state 1 to 2.5 %, so one that is wide
#: gets a caution and covers no shortfall. One far too wide decides nothing within it. Assumed.
WIDE, FAR_TOO_WIDE = 0.03, 0.06
# A fit whose own part of the interval is over this share of the value decides no close case.
_POOR_FIT = 0.01


@dataclass(frozen=True)
class Judgement(Keyed):
    """One guarantee: at a `power` in W, or on the weighted average where that is None.

    `weight` is a guaranteed point's weight in that average.
    """

    power: float | None
    guaranteed: float
    measured: Quantity | None
    verdict: Outcome
    reason: str = ""
    weight: float | None = None


def judge(
    power_w: float | None,
    guaranteed: float,
    found: tuple[Quantity, Sequence[Term]] | None,
    off_cam: bool = False,
) -> Judgement:
    """The verdict on a measured efficiency with its budget, or on none.

    Only the errors that the instruments are allowed can bring a guarantee within reach. Scatter and
    misfit cannot, or the worse a test was run, the more easily it would pass.

    >>> value, meters = Quantity(0.915, 0.01, "W/W"), [Term("discharge", 0.01)]
    >>> judge(None, 0.92, (value, meters)).verdict
    'met within the uncertainty'
    >>> judge(None, 0.92, (value, [Term("scatter", 0.01, shared=False)])).verdict
    'inconclusive'
    """
    require_within("The guaranteed efficiency", 100 * guaranteed, 10, 100, "%")
    if found is None:
        reason = "A guaranteed power lies outside the range of the curve."
        return Judgement(power_w, guaranteed, None, "not tested", reason)
    return Judgement(power_w, guaranteed, found[0], *_outcome(guaranteed, *found, off_cam))


def _outcome(
    guaranteed: float, measured: Quantity, budget: Sequence[Term], off_cam: bool
) -> tuple[Outcome, str]:
    shortfall = guaranteed - measured.value
    instruments = combine(0, [term for term in budget if term.shared], "").u95
    fit = combine(0, [term for term in budget if not term.shared], "").u95
    is_close = abs(shortfall) <= measured.u95
    if measured.value >= 1:
        return "inconclusive", "No turbine is this efficient, so a reading is wrong."
    if is_close and measured.relative_u95 > (WIDE if shortfall > 0 else FAR_TOO_WIDE):
        return "inconclusive", "The interval is too wide to decide."
    if is_close and fit > max(instruments, _POOR_FIT * measured.value):
        return "inconclusive", "The points scatter too widely about the curve to decide."
    if shortfall <= 0:
        return "met", "The measured efficiency reaches the guarantee."
    if shortfall <= instruments:
        return "met within the uncertainty", "The shortfall is within the instruments' uncertainty."
    if is_close:
        return "inconclusive", "Only the points' scatter or the curve's misfit brings it in reach."
    if off_cam:
        return "inconclusive", "Points off the cam lower the curve, and there is no envelope yet."
    return "not met", "The shortfall is larger than the whole uncertainty."


def weights_of(readings: Readings) -> Floats:
    """The column `weight`, or equal weights without it."""
    if "weight" not in readings:
        return np.ones(len(readings))
    readings.refuse(~(readings["weight"] >= 0), "weight", "must be zero or more")
    return readings["weight"]


def require_weight(weights: Floats) -> None:
    if not weights.sum() > 0:
        raise InputError("Every weight is zero. Give some point a weight above zero.")


def judge_curve(
    curve: EfficiencyCurve, promised: Readings, off_cam: bool
) -> tuple[list[Judgement], tuple[Quantity, list[Term]] | None]:
    """The verdicts on the weighted average and on each guaranteed point, and that average."""
    power, efficiency, weights = promised["power"], promised["efficiency"], weights_of(promised)
    require_weight(weights)
    promised.refuse(~(power > 0), "power", "must be above zero")
    faulty = ~((efficiency >= 0.1) & (efficiency <= 1))
    promised.refuse(faulty, "efficiency", "must be from 0.1 to 1, or be headed (%)")
    low, high = curve.range_w
    tested = power >= low - _REACH * min(high, _LOW_END_FACTOR * low)
    tested &= power <= high * (1 + _REACH)
    counted = weights > 0
    mean = curve.mean(power[counted], weights[counted]) if tested[counted].all() else None
    each = (
        replace(judge(float(p), float(eta), curve.mean(p) if inside else None, off_cam), weight=w)
        for p, eta, inside, w in zip(power, efficiency, tested, weights.tolist(), strict=True)
    )
    return [judge(None, float(np.average(efficiency, weights=weights)), mean, off_cam), *each], mean
