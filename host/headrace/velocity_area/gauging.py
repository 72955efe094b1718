"""The discharge of a mid-section or mean-section gauging, checked against its instrument's."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from headrace.core.budget import Term, check_width, combine, expanded
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Exhibit, Line, Listing, Mark, Outline, Plot, Points
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.velocity_area.exhibits import STATION, VELOCITY
from headrace.velocity_area.gauging_budget import component_budget, interpolated_budget
from headrace.velocity_area.plausibility import plausibility_checks
from headrace.velocity_area.verticals import Gauging, Panels, Summation, sum_panels

Estimator = Literal["larger", "iso748", "ive"]
_ESTIMATORS = {"iso748": "ISO 748 components", "ive": "Interpolated variance"}

#: A file's rounding may move its totals by this many standard deviations, and the instrument's
#: single-precision sums by this share. A total that is off by the last share is a warning.
_ROUNDING_SIGMAS, _ARITHMETIC, _GRAVE_MISS = 3.5, 1e-5, 0.01
# The limits below are judgements. A pair earns a caution and a warning.
_FEW_VERTICALS = (10, 3)
#: The share of the discharge in one vertical. Among ten, the second is a mistyped row.
_LARGE_SHARE = (0.1, 0.35)
_MOST_BORROWED = 0.1
#: The 95 % interval, which is 5 to 8 % in a sound gauging.
_WIDE = (0.1, 0.25)


@dataclass(frozen=True)
class SummedVertical(Keyed):
    """A vertical's station and depth in m, velocity in m/s, area in m² and discharge in m³/s."""

    station: float
    depth: float
    velocity: float
    area: float
    discharge: float


@dataclass(frozen=True)
class GaugingUncertainty(Keyed):
    """A gauging's 95 % uncertainty in m³/s by one estimator, with its terms."""

    u95: float
    budget: Sequence[Term]


def gauging_discharge(
    gauging: Gauging, *, summation: Summation | None = None, uncertainty: Estimator = "larger"
) -> Result:
    """Sum a gauging from its verticals, by its own method unless `summation` names the other.

    Both uncertainties are worked out. The discharge carries the larger, or the one that is named.
    """
    summation = summation or gauging.summation
    panels = sum_panels(gauging.verticals, summation)
    flow, area = float(panels.discharge_m3_s.sum()), float(panels.area_m2.sum())
    budgets = {"iso748": component_budget(panels)}
    if interpolated := interpolated_budget(panels):
        budgets["ive"] = interpolated
    totals = {name: combine(flow, budget, "m3/s") for name, budget in budgets.items()}
    chosen = max(totals, key=lambda n: totals[n].u95) if uncertainty == "larger" else uncertainty
    if chosen not in budgets:
        raise InputError("Interpolated variance needs five measured verticals. Use 'iso748'.")
    checks = [gauging.quality, *_header_checks(gauging), *_checks(panels, totals[chosen])]
    stated, width = gauging.stated_discharge, float(panels.width_m.sum())
    checks += [
        *plausibility_checks(flow, area, width),
        check_width(totals[chosen], budgets[chosen], *_WIDE),
    ]
    checks += _end_checks(panels, cut_short=bool(gauging.instrument) and not stated)
    return Result(
        "velocity-area",
        ": ".join(filter(None, [f"Velocity-area, by {summation}", gauging.site])),
        {"discharge": totals[chosen]},
        budgets[chosen],
        worst(checks),
        {
            "rule": summation,
            "instrument": gauging.instrument or None,
            "instrument_discharge": stated.value if stated else None,
            "wetted_area": area,
            "width": width,
            "mean_velocity": flow / area,
            "estimator": chosen,
            "uncertainties": {
                n: GaugingUncertainty(totals[n].u95, expanded(budgets[n])) for n in budgets
            },
            "verticals": [SummedVertical(*row) for row in _rows(panels)],
        },
        settings={"rule": summation, "uncertainty": uncertainty},
        drawing=_drawing(panels),
        exhibits=_exhibits(gauging, panels, budgets),
    )


def _header_checks(gauging: Gauging) -> Iterator[Quality]:
    """Whether the stations give the header's totals, as nearly as the file's rounding allows."""
    panels, steps = sum_panels(gauging.verticals, gauging.summation), gauging.rounding
    ones = np.ones(len(panels.width_m))
    for name, unit, stated, velocity, velocity_step in (
        ("discharge", "m³/s", gauging.stated_discharge, panels.velocity_m_s, steps.velocity_m_s),
        ("area", "m²", gauging.stated_area, ones, 0.0),
    ):
        if stated is None:
            continue
        errors = [
            steps.station_m * np.gradient(panels.depth_m * velocity),
            steps.depth_m * panels.width_m * velocity,
            velocity_step * panels.area_m2,
            steps.panel * panels.area_m2 * velocity,
        ]
        total = float(panels.area_m2 @ velocity)
        allowed = stated.step / 2 + _ROUNDING_SIGMAS * float(np.linalg.norm(errors)) / math.sqrt(12)
        if (miss := abs(total - stated.value)) > allowed + _ARITHMETIC * abs(total):
            grade = warning if miss > _GRAVE_MISS * abs(total) else caution
            yield grade(
                f"The file's header disagrees with its stations: it gives the {name} as "
                f"{stated.value:.6g} {unit}, and they sum to {total:.6g} {unit}. The stations are "
                "used. Check whether the file was edited or cut short."
            )


def _checks(panels: Panels, discharge: Quantity) -> Iterator[Quality]:
    if discharge.value <= 0:
        yield warning("The discharge is not above zero. Check the sign of the velocities.")
        return
    if (count := int(panels.measured.sum())) < _FEW_VERTICALS[0]:
        grade = warning if count < _FEW_VERTICALS[1] else caution
        yield grade(f"Velocity was measured at only {count} of the verticals; 20 or more is usual.")
    stations_m = panels.station_m[panels.measured]
    if (twice_m := stations_m[1:][np.diff(stations_m) == 0]).size:
        yield caution(f"Two verticals share the station {twice_m[0]:g} m. Keep the right one.")
    shares = panels.discharge_m3_s / discharge.value
    if shares.max() > _LARGE_SHARE[0]:
        mistyped = shares.max() > _LARGE_SHARE[1] and count >= _FEW_VERTICALS[0]
        yield (warning if mistyped else caution)(
            f"The vertical at {panels.station_m[shares.argmax()]:g} m carries "
            f"{100 * shares.max():.0f} % of the discharge. Check its row, or add verticals until "
            "none is over 10 %."
        )
    if (borrowed := float(np.abs(shares[~panels.measured]).sum())) > _MOST_BORROWED:
        yield caution(f"{100 * borrowed:.0f} % of the discharge passes unmeasured verticals.")


def _end_checks(panels: Panels, *, cut_short: bool) -> Iterator[Quality]:
    for end in (0, -1):
        if panels.measured[end] and panels.discharge_m3_s[end]:
            yield (warning if cut_short else caution)(
                f"The gauging ends in flowing water at {panels.station_m[end]:g} m, and nothing "
                "beyond is counted. If that is not a wall, add the water's edge."
            )


def _rows(panels: Panels) -> list[list[float]]:
    columns = panels.station_m, panels.depth_m, panels.velocity_m_s, panels.area_m2
    rows: list[list[float]] = np.column_stack([*columns, panels.discharge_m3_s]).tolist()
    return rows


def _drawing(panels: Panels) -> Plot:
    ice = np.array([vertical.ice_m for vertical in panels.verticals])
    bed, marks = panels.depth_m + ice, list[Mark]()
    for part in panels.channels:
        x = panels.station_m[part]
        marks.append(Outline(np.r_[x, x[::-1]], np.r_[bed[part], ice[part][::-1]]))
    marks += [
        Line([x, x], [top, foot])
        for x, top, foot in np.column_stack([panels.station_m, ice, bed])[panels.measured]
    ]
    return Plot("Section", STATION, Axis("Depth", "m", downward=True), marks)


def _exhibits(
    gauging: Gauging, panels: Panels, budgets: Mapping[str, Sequence[Term]]
) -> list[Exhibit]:
    flow, area = float(panels.discharge_m3_s.sum()), float(panels.area_m2.sum())
    discharge, station, speed = Axis("Discharge", "m3/s"), panels.station_m, panels.velocity_m_s
    totals: list[list[str | float | Quantity | None]] = [
        [_ESTIMATORS[name], combine(flow, budget, "m3/s"), area] for name, budget in budgets.items()
    ]
    if gauging.stated_discharge:
        stated_area = gauging.stated_area.value if gauging.stated_area else None
        totals.append([f"{gauging.instrument}'s own", gauging.stated_discharge.value, stated_area])
    marks: list[Mark] = [Line(station[part], speed[part]) for part in panels.channels]
    marks.append(Points(station[panels.measured], speed[panels.measured], "Measured"))
    marks.append(Points(station[~panels.measured], speed[~panels.measured], "Assumed", hollow=True))
    return [
        Listing("Totals", [Axis("By"), discharge, Axis("Area", "m2")], totals),
        Listing(
            "Verticals",
            [STATION, Axis("Depth", "m"), VELOCITY, Axis("Area", "m2"), discharge],
            _rows(panels),
            report_only=True,
        ),
        Plot("Mean velocity of each vertical", STATION, VELOCITY, marks),
    ]
