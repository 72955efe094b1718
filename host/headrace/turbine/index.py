"""Calibrating Winter-Kennedy taps against an absolute discharge, and reading them afterwards."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.budget import Term, check_width, combine
from headrace.core.errors import require_within
from headrace.core.exhibits import Axis, Band, Exhibit, Line, Listing, Mark, Plot, Points
from headrace.core.keyed import Keyed
from headrace.core.outliers import grubbs_inliers
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.turbine.budget import (
    SCATTER,
    discharge_scatter_u,
    index_law_inputs,
    law_budget,
    shared_discharge_u95,
)
from headrace.turbine.index_law import EXPONENT_U95, IDEAL_EXPONENT, IndexLaw, fit_index_law
from headrace.turbine.readings import Readings, TurbineTolerances, omitted, place_of
from headrace.turbine.relative import relative_efficiency

_DP, _DISCHARGE = Axis("dp", "Pa"), Axis("Discharge", "m3/s")
# The limits below are assumed. An exponent this far from one half is not of sound taps at all.
_FAULTY_EXPONENT = 0.08
# The least ratio of the highest Δp to the lowest that settles n.
_LEAST_SPAN = 1.5
# For a caution and a warning: the scatter about the law, and the law's own relative uncertainty.
_SCATTER_LIMITS, _WIDTH_LIMITS = (0.01, 0.03), (0.05, 0.1)
_LINE_POINTS = 100


@dataclass(frozen=True)
class CalibrationPoint(Keyed):
    """A measured point, with `dp` in Pa, and its relative `deviation` from the law."""

    name: str
    dp: float
    discharge: Quantity
    deviation: float


@dataclass(frozen=True)
class IndexReading(Keyed):
    """A `dp` in Pa, and the discharge that the law gives it."""

    name: str
    dp: float
    discharge: Quantity
    quality: Quality


def calibrate_index(
    readings: Readings,
    *,
    n: float | None = None,
    apply_to: Readings | None = None,
    tolerances: TurbineTolerances | None = None,
) -> Result:
    """k and n of Q = k·Δpⁿ, from the columns `dp` and `discharge`. n is fitted unless given.

    Each `dp` of `apply_to` is turned into a discharge. Readings with `power` and `head` in place
    of `discharge` give the relative efficiency.
    """
    tolerances = tolerances or TurbineTolerances()
    if n is not None:
        require_within("n", n, 0.3, 0.7)
    if "discharge" not in readings and apply_to is None:
        return relative_efficiency(readings, n)
    used, left_out = readings.complete("dp", "discharge")
    for column in ("dp", "discharge"):
        used.refuse(used[column] <= 0, column, "must be above zero")
    dp, flow, shared_u95 = used["dp"], used["discharge"], shared_discharge_u95(used, tolerances)
    law = fit_index_law(dp, flow, shared_u95, n, discharge_scatter_u(used))
    flow_u95 = flow * used.relative_u95("discharge", tolerances.discharge)
    rows = np.column_stack([dp, flow, flow_u95, flow / law.discharge_m3_s(dp) - 1]).tolist()
    points = [
        CalibrationPoint(used.name(row), pressure, Quantity(value, u95, "m3/s"), deviation)
        for row, (pressure, value, u95, deviation) in enumerate(rows)
    ]
    applied: list[IndexReading] = []
    if apply_to is not None:
        new, unread = apply_to.complete("dp")
        applied, left_out = _apply(law, new), left_out + unread
    inputs = index_law_inputs(used, tolerances, law.point_u, law.degrees_of_freedom)
    budget = law_budget(law.errors, inputs, [law.k, 0])
    exponent = combine(law.n, law_budget(law.errors, inputs, [0, 1]), "")
    checks = [*_checks(law, points, inputs), *_range_checks(applied), *tolerances.checks()]
    scale = np.outer([law.k, 1], [law.k, 1])
    return Result(
        "index",
        "Winter-Kennedy index law: Q = k·dpⁿ, with Q in m³/s and dp in Pa",
        {"k": combine(law.k, budget, "m3/s/Pa^n"), "n": exponent},
        budget,
        worst([*checks, *omitted(left_out), *used.inherited()]),
        details={
            "covariance": law.covariance * scale,
            "degrees_of_freedom": law.degrees_of_freedom,
            "dp_range": law.range_pa,
            "points": points,
            "readings": applied,
            "scatter_covariance": law.errors[SCATTER] * scale,
        },
        left_out=left_out,
        settings={"n": n, "tolerances": {"discharge": tolerances.discharge}},
        exhibits=list(_exhibits(law, points, applied)),
    )


def _apply(law: IndexLaw, new: Readings) -> list[IndexReading]:
    dp = new["dp"]
    new.refuse(dp <= 0, "dp", "must be above zero")
    flow, outside = law.discharge_m3_s(dp), warning(law.outside_message)
    rows = np.column_stack([dp, flow, flow * law.reading_u95(dp), law.beyond_range(dp)]).tolist()
    return [
        IndexReading(new.name(row), pressure, Quantity(q, u95, "m3/s"), outside if beyond else GOOD)
        for row, (pressure, q, u95, beyond) in enumerate(rows)
    ]


def _range_checks(applied: Sequence[IndexReading]) -> Iterator[Quality]:
    if outside := [reading for reading in applied if reading.quality != GOOD]:
        more = f" and {len(outside) - 1} more" if len(outside) > 1 else ""
        yield outside[0].quality.at(f"New reading at {place_of(outside[0].name)}{more}")


def _checks(
    law: IndexLaw, points: Sequence[CalibrationPoint], inputs: Sequence[Term]
) -> Iterator[Quality]:
    is_unsettled = not law.n_is_fixed and law.range_pa[1] < _LEAST_SPAN * law.range_pa[0]
    off = round(abs(law.n - IDEAL_EXPONENT), 6)
    if off > (_FAULTY_EXPONENT if is_unsettled else EXPONENT_U95):
        yield (warning if off > _FAULTY_EXPONENT else caution)(
            f"n is {law.n:.3f}, where sound taps give 0.48 to 0.52. "
            "Flush the lines, and check the zero of the dp sensor."
        )
    if law.degrees_of_freedom == 0:
        yield caution("The law passes through every point, so nothing checks it. Add points.")
    if is_unsettled:
        yield caution("The loads are too close together to settle n. Widen them, or fix n.")
    deviations = np.array([point.deviation for point in points])
    row = int(np.abs(deviations).argmax())
    stray = not grubbs_inliers(deviations)[row] and abs(deviations[row]) > _SCATTER_LIMITS[0]
    if stray or law.scatter > _SCATTER_LIMITS[0]:
        yield (warning if law.scatter > _SCATTER_LIMITS[1] else caution)(
            f"The points scatter by {100 * law.scatter:.1f} % about the law, and "
            f"{place_of(points[row].name)} is {100 * deviations[row]:+.1f} % off. "
            "It is kept; check it."
        )
    # k is the discharge at 1 Pa, so its own interval says little. The law's does, mid-range.
    budget = law_budget(law.errors, inputs, [1, np.log(law.range_pa).mean()])
    yield check_width(combine(1.0, budget, ""), budget, *_WIDTH_LIMITS)


def _exhibits(
    law: IndexLaw, points: Sequence[CalibrationPoint], applied: Sequence[IndexReading]
) -> Iterator[Exhibit]:
    grid = np.geomspace(*law.range_pa, _LINE_POINTS)
    band = law.relative_u95(grid)
    dp, flow, u95, deviations = np.transpose(
        [(p.dp, p.discharge.value, p.discharge.u95, p.deviation) for p in points]
    )
    marks: list[Mark] = [
        Line(grid, law.discharge_m3_s(grid), "Fitted law"),
        Points(dp, flow, "Measured", y_u95=u95),
    ]
    if applied:
        flows = [reading.discharge.value for reading in applied]
        marks.append(Points([r.dp for r in applied], flows, "New readings", 1, hollow=True))
    yield Plot("Discharge against the index pressure", _DP, _DISCHARGE, marks)
    deviation = Axis("Deviation", "fraction", digits=2)
    about: list[Mark] = [
        Band(grid, -band, band, "The law, at 95 %"),
        Points(dp, deviations, "Measured"),
    ]
    yield Plot("The points about the law", _DP, deviation, about)
    # A law through every point leaves only rounding errors, which are not worth printing.
    rows = [(p.name, p.dp, p.discharge, round(p.deviation, 12)) for p in points]
    note = (
        f"Unrounded, k = {law.k:.7g} and n = {law.n:.7g}; use them only as a pair. In the "
        f"calibrated range the law is good to ± {100 * band.max():.2f} %."
    )
    yield Listing("Calibration", [Axis("Point"), _DP, _DISCHARGE, deviation], rows, note)
    if applied:
        readings = [(r.name, r.dp, r.discharge, r.quality) for r in applied]
        yield Listing("New readings", [Axis("Point"), _DP, _DISCHARGE, Axis("Quality")], readings)
