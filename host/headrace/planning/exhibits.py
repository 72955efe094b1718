"""The planner's tables and plots."""

import itertools
from collections.abc import Sequence

import numpy as np

from headrace.core.exhibits import (
    Axis,
    Cell,
    Contours,
    Exhibit,
    Line,
    Listing,
    Mark,
    Outline,
    Plot,
    Points,
)
from headrace.planning import mesh
from headrace.planning.flow import PLANE_SIGNS, Flow
from headrace.planning.layouts import SensorLayout
from headrace.planning.measured import PathComparison
from headrace.planning.outcomes import FieldFinding, LayoutFinding
from headrace.planning.search import Design
from headrace.velocity_area.exhibits import ELEVATION, STATION, VELOCITY

_BOUNDS = (0.02, 0.01, 0.005, 0.002)
_LEAST_PLOTTED = 1e-5
_SENSOR, _RULE, _COUNT = Axis("Sensor"), Axis("Rule"), Axis("Count")


def _percent(label: str) -> Axis:
    return Axis(label, "fraction", digits=3)


def drawing(flow: Flow, layout: SensorLayout | None) -> Plot:
    """The first field, with the sensors that were chosen."""
    section, shares = flow.section, mesh.SHARES[::3]
    elevation_m = np.outer(shares, np.full(len(shares), section.height_m))
    station_m = mesh.stations(section, shares, elevation_m)
    marks: list[Mark] = [
        Outline(*section.outline()),
        Contours(station_m, elevation_m, flow.readings_m_s[0, ::3, ::3], VELOCITY),
    ]
    if layout and layout.stations_m is not None:
        marks.append(Points(layout.stations_m, layout.elevations_m, "Meters"))
    elif layout:
        levels = np.column_stack([layout.elevations_m, *mesh.chords(section, layout.elevations_m)])
        marks += [Line([left, left + width], [y, y], group=1) for y, left, width in levels]
    return Plot("Section, with the first field", STATION, ELEVATION, marks, to_scale=True)


def field_listing(fields: Sequence[FieldFinding]) -> Listing:
    columns = {
        "name": Axis("Field"),
        "bay": Axis("Bay"),
        "reference": Axis("Reference", "m3/s", digits=5),
        "model": Axis("Model"),
        "order": Axis("Order"),
        "wall_exponent": Axis("Exponent", digits=2),
        "error": _percent("Misfit"),
    }
    return Listing("Fields", [*columns.values()], [[f[key] for key in columns] for f in fields])


def sweep_exhibits(outcomes: Sequence[LayoutFinding], path_bias: float | None) -> list[Exhibit]:
    """The count that each error calls for, error against count, and every layout."""
    series = [list(same) for _, same in itertools.groupby(outcomes, lambda o: (o.sensor, o.rule))]
    biased = (
        ""
        if path_bias is None
        else " A scintillation path favours its middle: at mid-height in the first field, with "
        f"even turbulence, it would read {100 * path_bias:+.1f} % unless that is corrected."
    )
    found: list[Exhibit] = [
        Listing(
            "Sensors that a bay needs, by the error allowed",
            [_SENSOR, _RULE, *(Axis(f"{100 * bound:g} %") for bound in _BOUNDS)],
            [[s[0].sensor, s[0].rule, *(_enough(s, bound) for bound in _BOUNDS)] for s in series],
            note="The count from which no larger one errs by more, at any operating point. "
            "This is the error of integration alone: the sensors' own comes on top." + biased,
        )
    ]
    for sensor, rules in itertools.groupby(series, lambda same: same[0].sensor):
        curves: list[Mark] = [
            Line(
                [o.count for o in same],
                [max(o.worst_error, _LEAST_PLOTTED) for o in same],
                same[0].rule,
                group,
            )
            for group, same in enumerate(rules)
        ]
        size = Axis("Worst error", "fraction", log=True)
        found.append(Plot(f"Error against count: {sensor}", _COUNT, size, curves))
    errors = [Axis(label, "fraction") for label in ("Error", "Plane A", "Plane B", "Worst")]
    rows: list[Sequence[Cell]] = [
        (o.sensor, o.rule, o.count, o.discharge, o.error, *planes, o.worst_error)
        for o in outcomes
        for planes in [o.plane_errors or (None, None)]
    ]
    columns = [_SENSOR, _RULE, _COUNT, Axis("Discharge", "m3/s", digits=5), *errors]
    return [*found, Listing("Every layout", columns, rows, report_only=True)]


def _enough(series: Sequence[LayoutFinding], bound: float) -> int | None:
    within = list(itertools.takewhile(lambda o: o.worst_error <= bound, reversed(series)))
    return within[-1].count if within else None


def design_exhibits(design: Design) -> list[Exhibit]:
    layout = design.layout
    groups = {"used to place the sensors": design.fitted_errors, "held out": design.unseen_errors}
    rows = [
        (name, len(errors), float(np.sqrt(np.mean(errors**2))), float(np.abs(errors).max()))
        for name, errors in groups.items()
    ]
    levels_m = layout.elevations_m.tolist()
    first, places = Axis("Level"), list(range(1, len(levels_m) + 1))
    if layout.stations_m is not None:
        first, places = STATION, layout.stations_m.tolist()
    positions = list(zip(places, levels_m, strict=True))
    return [
        Listing(
            f"Design: {layout.sensor}, {layout.count} in each bay",
            [Axis("Flows"), _COUNT, _percent("RMS error"), _percent("Worst error")],
            rows,
        ),
        Listing("Positions", [first, ELEVATION], positions, report_only=layout.count > 36),
    ]


def path_exhibits(scale: float, paths: Sequence[PathComparison]) -> list[Exhibit]:
    marks: list[Mark] = []
    for group, plane in enumerate(PLANE_SIGNS):
        if own := sorted((p.elevation, p.measured, p.virtual) for p in paths if p.plane == plane):
            level_m, measured, virtual = np.array(own).T
            marks.append(Points(measured, level_m, f"Plane {plane}, measured", group))
            marks.append(Line(scale * virtual, level_m, f"Plane {plane}, virtual", group, True))
    speeds = Axis("Measured", "m/s"), Axis("Virtual", "m/s")
    return [
        Listing(
            "Measured and virtual paths",
            [Axis("Plane"), ELEVATION, *speeds, _percent("Difference")],
            [(p.plane, p.elevation, p.measured, p.virtual, p.difference) for p in paths],
            note=f"Differences are taken after scaling the field by {scale:.4f}.",
        ),
        Plot("Path velocities", VELOCITY, ELEVATION, marks),
    ]
