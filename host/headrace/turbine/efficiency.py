"""The efficiency test: points, curve, best point, weighted average and verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.budget import Term, check_width, combine
from headrace.core.exhibits import Budget
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Omission, Result
from headrace.turbine.budget import scatter_term
from headrace.turbine.curve import EfficiencyCurve
from headrace.turbine.exhibits import curve_exhibits, point_listing, verdict_exhibits
from headrace.turbine.fitting import Fitted, fit_curve
from headrace.turbine.guarantee import (
    FAR_TOO_WIDE,
    WIDE,
    Judgement,
    judge,
    judge_curve,
    require_weight,
    weights_of,
)
from headrace.turbine.kaplan.envelope import Envelope
from headrace.turbine.plant import Plant, head_columns
from headrace.turbine.points import OperatingPoint, PointSet, evaluate_points
from headrace.turbine.readings import Readings, TurbineTolerances, omitted, place_of
from headrace.turbine.relative import relative_efficiency
from headrace.turbine.steady import steady_points

_CURVE_POINTS = 41
# The best efficiency of any working turbine is over the first, and that of a ruin over the second.
_LOW_BEST, _ABSURD_BEST = 0.6, 0.3
# Heads that spread by more than this share of their mean are of different curves.
_MIXED_HEADS = 0.1
_PEAK_AT_END = Quality(
    "good", ("The best point is at an end of the tested range; the true peak may lie beyond it.",)
)


@dataclass(frozen=True)
class CurvePoint(Keyed):
    """The curve's efficiency at a `power` in W."""

    power: float
    efficiency: Quantity


def turbine_efficiency(
    readings: Readings,
    *,
    plant: Plant | None = None,
    guarantee: float | Readings | None = None,
    average_s: float | None = None,
    tolerances: TurbineTolerances | None = None,
    cam_as_found: Readings | None = None,
    n: float | None = None,
) -> Result:
    """The efficiency at each point of `power`, `head` and `discharge`, and the curve through them.

    Levels or pressures may stand for `head`. With sweeps of `gate` at two or more values of
    `blade`, the curve is the envelope of the propeller curves. `guarantee` is a weighted average
    efficiency, or points of `power`, `efficiency` and `weight`. `average_s` makes points of a log
    with `time`. `cam_as_found` has the `blade` and `gate` of the cam before the test. With
    `dp` in place of `discharge` the efficiencies are relative, for an exponent `n` or one half.
    """
    plant, tolerances = plant or Plant(), tolerances or TurbineTolerances()
    unsteady: list[Omission] = []
    if average_s is not None:
        readings, unsteady = steady_points(readings, average_s)
    if cam_as_found is not None:
        cam_as_found, _ = cam_as_found.complete("blade", "gate")
    if "discharge" not in readings and "dp" in readings:
        relative = relative_efficiency(readings, n, plant, cam_as_found)
        return _as_efficiency(relative, plant, guarantee is not None, unsteady)
    test, unusable = evaluate_points(readings, plant, tolerances)
    usable = test.convertible if test.convertible.any() else ~test.convertible
    fitted = fit_curve(test.readings, test.sample, usable, cam_as_found)
    curve, points = fitted.curve, test.points(fitted.curve.scatter)
    best_power = curve.best_power()
    best, budget = curve.mean(best_power.value, at_set_power=False)
    weighted = _weighted_average(test, fitted)
    verdicts: list[Judgement] = []
    if isinstance(guarantee, Readings):
        verdicts, at_guaranteed_powers = judge_curve(curve, guarantee, fitted.off_cam)
        weighted = at_guaranteed_powers or weighted
    elif guarantee is not None:
        verdicts = [judge(None, guarantee, weighted, fitted.off_cam)]
    checks = [
        *_point_checks(points),
        *_test_checks(test, best.value),
        *fitted.checks,
        *tolerances.checks(),
        check_width(
            *max((best, budget), weighted, key=lambda x: x[0].relative_u95), WIDE, FAR_TOO_WIDE
        ),
        *_verdict_checks(verdicts),
        *omitted(unusable),
    ]
    if len(curve.sample.power_w) > 1 and best_power.value in curve.range_w:
        checks.append(_PEAK_AT_END)
    _, off_head = test.readings.without(~usable, "Off the curve: not within 3 % of rated head.")
    gain = {} if fitted.cam_gain is None else {"cam_gain": fitted.cam_gain}
    return Result(
        "efficiency",
        "Turbine efficiency" + (f": guarantee {verdicts[0].verdict}" if verdicts else ""),
        {"best_efficiency": best, "best_power": best_power, "weighted_efficiency": weighted[0]}
        | gain,
        budget,
        worst(checks),
        details={
            "points": points,
            "curve": _tabulated(curve),
            "verdict": verdicts[0].verdict if verdicts else None,
            "guarantees": verdicts,
            "density": test.density_kg_m3,
            "gravity": plant.gravity_m_s2,
            "cam": fitted.cam,
            "stray_point": None if fitted.stray is None else test.readings.name(fitted.stray),
        },
        left_out=unsteady + unusable + off_head + fitted.left_out,
        settings={
            **vars(plant),
            "guarantee": guarantee.columns if isinstance(guarantee, Readings) else guarantee,
            "average_s": average_s,
            "tolerances": tolerances,
        },
        exhibits=[
            *verdict_exhibits(verdicts),
            *curve_exhibits(test.readings, test.sample, fitted, _converted(test), verdicts),
            point_listing(test, points),
            Budget("Budget of the weighted efficiency", *weighted),
        ],
    )


def _as_efficiency(
    result: Result, plant: Plant, is_guaranteed: bool, unsteady: list[Omission]
) -> Result:
    """A relative test's result, with the keys that this command's have."""
    unjudged = caution("A guarantee cannot be judged on relative efficiencies.")
    return replace(
        result,
        method="efficiency",
        quality=worst([result.quality, *[unjudged] * is_guaranteed]),
        details={
            **result.details,
            "verdict": "not tested" if is_guaranteed else None,
            "guarantees": [],
        },
        left_out=[*unsteady, *result.left_out],
        settings=vars(plant),
    )


def _tabulated(curve: EfficiencyCurve) -> list[CurvePoint]:
    power = np.unique(np.linspace(*curve.range_w, _CURVE_POINTS))
    rows = np.column_stack([power, curve.at(power), curve.band_u95(power)]).tolist()
    return [CurvePoint(power_w, Quantity(value, u95, "W/W")) for power_w, value, u95 in rows]


def _converted(test: PointSet) -> bool:
    return test.plant.rated_head_m is not None and bool(test.convertible.any())


def _weighted_average(test: PointSet, fitted: Fitted) -> tuple[Quantity, list[Term]]:
    """Of the points, or for a Kaplan unit of the envelope, with each blade's mean weight."""
    curve, sample = fitted.curve, fitted.curve.sample
    weights = weights_of(test.readings)[fitted.rows]
    require_weight(weights)
    if isinstance(curve, Envelope):
        of_blades = [weights[tangent.propeller.rows].mean() for tangent in curve.tangents]
        return curve.mean(curve.tangent_power_w, of_blades, at_set_power=False)
    parts = sample.efficiency * weights / weights.sum()
    scatter = np.linalg.norm(parts * np.maximum(curve.scatter.u, sample.stated_u))
    budget = [error.term(parts) for error in sample.errors]
    budget.append(scatter_term(float(scatter), curve.scatter.u, curve.scatter.freedom))
    return combine(float(parts.sum()), budget, "W/W"), budget


def _point_checks(points: Sequence[OperatingPoint]) -> Iterator[Quality]:
    """Each finding once, with the points that it is about."""
    names: dict[Quality, list[str]] = {}
    for point in points:
        names.setdefault(point.quality, []).append(point.name)
    for quality, places in names.items():
        more = f" and {len(places) - 1} more" if places[1:] else ""
        yield quality.at(place_of(places[0]) + more)


def _test_checks(test: PointSet, best: float) -> Iterator[Quality]:
    if not _LOW_BEST < best < 1:
        grade = caution if _ABSURD_BEST < best < 1 else warning
        yield grade(f"The best efficiency is {100 * best:.3g} %. Check the units of each column.")
    columns, plant = head_columns(test.readings), test.plant
    if not test.convertible.any():
        yield warning("No point is within 3 % of the rated head. The curve is at the tested heads.")
    elif plant.rated_head_m is None and np.ptp(test.head_m) > _MIXED_HEADS * test.head_m.mean():
        yield caution("The heads differ by over 10 %, so one curve mixes them. Give a rated head.")
    if columns != ["head"] and None in (plant.inlet_area_m2, plant.outlet_area_m2):
        yield caution("The net head lacks a velocity head. Give the inlet and outlet areas.")
    if columns == ["inlet_pressure", "outlet_pressure"] and plant.inlet_elevation_m is None:
        yield caution("The two pressure gauges are taken to be level. Give their elevations.")


def _verdict_checks(verdicts: Sequence[Judgement]) -> Iterator[Quality]:
    if any(verdict.measured is None for verdict in verdicts):
        yield caution("A guaranteed power lies outside the tested range, so it has no verdict.")
