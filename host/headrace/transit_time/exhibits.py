"""The tables and plots of a multipath solution."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from headrace.core.exhibits import Axis, Cell, Exhibit, Line, Listing, Mark, Outline, Plot, Points
from headrace.core.quantity import Quantity
from headrace.core.section import Section
from headrace.core.statistics import mean_of_known
from headrace.transit_time.path_summary import LayerFinding, PathFinding
from headrace.transit_time.paths import PLANES
from headrace.transit_time.protrusion import SurveyedPath
from headrace.transit_time.series import DischargeSeries

_ELEVATION = Axis("Elevation", "m")
_MOST_POINTS = 2000


def drawing(section: Section, paths: Sequence[PathFinding]) -> Plot:
    x, y = section.outline()
    centre_m = (x.min() + x.max()) / 2
    marks: list[Mark] = [Outline(x, y)]
    named = set[str]()
    for path in sorted(paths, key=lambda path: path.velocity is None):
        half_m = path.length * math.sin(math.radians(path.angle)) / 2
        # The planes coincide in this view, so each is drawn on its own side.
        side = PLANES.index(path.plane)
        ends = [centre_m, centre_m + (half_m if side else -half_m)]
        if len({path.plane for path in paths}) == 1:
            ends = [centre_m - half_m, centre_m + half_m]
        label = "" if path.plane in named else f"Plane {path.plane}"
        named.add(path.plane)
        marks.append(Line(ends, [path.elevation] * 2, label, side + 1, path.velocity is None))
    note = "Each plane is drawn on one side. A dashed path is dead or dry."
    return Plot("Section and paths", Axis("Station", "m"), _ELEVATION, marks, note, to_scale=True)


def exhibits(
    series: DischargeSeries,
    layers: Sequence[LayerFinding],
    paths: Sequence[PathFinding],
    planes: Mapping[str, Quantity],
    panels: Mapping[str, float],
    diagnostics: Mapping[str, Any],
) -> list[Exhibit]:
    parts: list[Sequence[Cell]] = [(f"Plane {plane}", flow) for plane, flow in planes.items()]
    parts += [(f"{panel.capitalize()} panel", flow) for panel, flow in panels.items()]
    return [
        Listing("Parts", [Axis("Part"), Axis("Discharge", "m3/s")], parts),
        Listing(
            "Layers",
            [_ELEVATION, Axis("Axial", "m/s"), Axis("Cross", "m/s"), Axis("Quality")],
            [(k.elevation, k.axial, k.cross, k.quality) for k in reversed(layers)],
        ),
        _diagnostics(diagnostics, series.settings.random_target),
        _profile(layers, paths),
        _record(series),
        _paths(paths),
    ]


def survey_listing(surveyed: Sequence[SurveyedPath]) -> tuple[Listing, list[dict[str, Any]]]:
    """The geometry that a survey gave, for people and for the JSON."""
    records = [
        {
            "path": found.path.name,
            "protrusions": found.path.protrusions_m,
            "rise": found.rise_m,
            "gamma": found.gamma_deg,
            "delta": found.delta_deg,
        }
        for found in surveyed
    ]
    columns = [
        Axis("Path"),
        Axis("Face"),
        Axis("Protrusion", "m"),
        Axis("γ", "deg"),
        Axis("δ", "deg"),
    ]
    rows = [
        (
            found.path.name,
            face,
            found.path.protrusions_m[i],
            found.gamma_deg[i] if found.gamma_deg else None,
            found.delta_deg[i] if found.delta_deg else None,
        )
        for found in surveyed
        for i, face in enumerate(("upstream", "downstream"))
    ]
    return Listing("Surveyed transducers", columns, rows, report_only=True), records


def _diagnostics(numbers: Mapping[str, Any], target: float) -> Listing:
    lines = {
        "sound_speed": ("Sound speed, median of the paths", "{:.1f} m/s"),
        "sound_speed_spread": ("Sound speed, highest less lowest", "{:.2f} m/s"),
        "sound_speed_expected": ("Sound speed from the temperature", "{:.1f} m/s"),
        "flatness": ("Flatness: inner over outer layers", "{:.3f}"),
        "symmetry": ("Symmetry: upper over lower layers", "{:.3f}"),
        "cross_flow": ("Cross flow: plane A over plane B", "{:.3f}"),
        "observations": ("Observations", "{}"),
        "observations_needed": (f"Observations for a scatter of {100 * target:g} %", "{}"),
    }
    rows = [
        (label, form.format(numbers[key]))
        for key, (label, form) in lines.items()
        if numbers[key] is not None and math.isfinite(numbers[key])
    ]
    return Listing("Diagnostics", [Axis("Check"), Axis("Value")], rows)


def _paths(paths: Sequence[PathFinding]) -> Listing:
    columns = [Axis("Path"), Axis("Plane"), _ELEVATION, Axis("Velocity", "m/s")]
    columns += [
        Axis("Sound speed", "m/s"),
        Axis("Used"),
        Axis("k_r", digits=5),
        Axis("k_f", digits=5),
        Axis("Quality"),
    ]
    rows = [
        (p.path, p.plane, p.elevation, p.velocity, p.sound_speed, p.used, p.k_r, p.k_f, p.quality)
        for p in paths
    ]
    return Listing("Paths", columns, rows, report_only=True)


def _profile(layers: Sequence[LayerFinding], paths: Sequence[PathFinding]) -> Plot:
    marks: list[Mark] = [Line([k.axial.value for k in layers], [k.elevation for k in layers])]
    for label, rebuilt in (("Axial", False), ("Axial, rebuilt", True)):
        if chosen := [layer for layer in layers if layer.rebuilt == rebuilt]:
            x, y, u95 = np.array([(k.axial.value, k.elevation, k.axial.u95) for k in chosen]).T
            marks.append(Points(x, y, label, x_u95=u95, hollow=rebuilt))
    for group, plane in enumerate(PLANES, 1):
        read = sorted(
            (p.elevation, p.velocity.value) for p in paths if p.velocity and p.plane == plane
        )
        if read:
            y, x = np.array(read).T
            marks.append(Line(x, y, f"Plane {plane}", group, dashed=True))
    return Plot("Velocity profile", Axis("Velocity", "m/s"), _ELEVATION, marks)


def _record(series: DischargeSeries) -> Plot:
    count = series.discharge_m3_s.size
    step = math.ceil(count / _MOST_POINTS)
    means = mean_of_known(series.discharge_m3_s[: count - count % step].reshape(-1, step), axis=-1)
    return Plot(
        "Discharge through the record",
        Axis("Observation"),
        Axis("Discharge", "m3/s"),
        [Line(1 + step * np.arange(means.size), means)],
        f"Each point is the mean of {step} observations." if step > 1 else "",
    )
