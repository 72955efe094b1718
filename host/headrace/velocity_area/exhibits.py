"""Tables and plots of an integration over a section."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import griddata
from scipy.spatial import QhullError

from headrace.core.arrays import Floats
from headrace.core.exhibits import (
    Axis,
    Contours,
    Exhibit,
    Line,
    Listing,
    Mark,
    Outline,
    Plot,
    Points,
)
from headrace.core.quantity import Quantity
from headrace.core.section import Section
from headrace.velocity_area import shores
from headrace.velocity_area.rules import Integration, ReadingLine
from headrace.velocity_area.zones import Zone

STATION, ELEVATION = Axis("Station", "m"), Axis("Elevation", "m")
VELOCITY = Axis("Velocity", "m/s")
_EXPONENTS = Axis("Exponent", digits=2), Axis("Fitted exponent", digits=2)
#: What a plot and a terminal have room for, and the contours' grid.
_MOST_CURVES, _MOST_ROWS_SHOWN, _GRID_COLUMNS, _GRID_ROWS = 6, 12, 90, 60
_ALONG = (1 - np.cos(np.linspace(0, math.pi, 161))) / 2


def section_drawing(section: Section, station: Floats, elevation: Floats, velocity: Floats) -> Plot:
    """The section with its readings, and contours between them."""
    marks: list[Mark] = [Outline(*section.outline())]
    x, y = np.meshgrid(
        np.linspace(*shores.banks(section), _GRID_COLUMNS),
        np.linspace(0, section.height_m, _GRID_ROWS),
    )
    try:
        field = griddata((station, elevation), velocity, (x, y))
    except (QhullError, ValueError):  # Readings on one line enclose no area.
        field = np.full(x.shape, np.nan)
    field[shores.clearance(section, x, y) < 0] = np.nan
    if np.isfinite(field).any():
        marks.append(Contours(x, y, field, VELOCITY))
    marks.append(Points(station, elevation, "Readings"))
    return Plot("Section", STATION, ELEVATION, marks, to_scale=True)


def level_drawing(section: Section, elevation_m: Floats) -> Plot:
    """The section with a line at each level."""
    levels = [
        Line(stretch, [level, level])
        for level in np.unique(elevation_m)
        for stretch in shores.wet_stretches(section, level)
    ]
    marks: list[Mark] = [Outline(*section.outline()), *levels]
    return Plot("Section", STATION, ELEVATION, marks, to_scale=True)


def integration_exhibits(
    section: Section, integration: Integration, unmeasured: Sequence[Zone]
) -> list[Exhibit]:
    """The lines' means, the unmeasured zones, and the curves that were integrated."""
    place, places = _places(section, integration)
    areas, means = integration.areas_m2.tolist(), integration.means_m_s.tolist()
    found: list[Exhibit] = [
        Listing(
            "Lines of readings",
            [place, Axis("Mean velocity", "m/s"), Axis("Weight", "m2"), Axis("Discharge", "m3/s")],
            [(p, v, a, v * a) for p, v, a in zip(places.tolist(), means, areas, strict=True)],
            report_only=len(means) > _MOST_ROWS_SHOWN,
        ),
        Listing(
            "Unmeasured zones",
            [Axis("Zone"), Axis("Discharge", "m3/s"), *_EXPONENTS],
            [
                (z.name, Quantity(z.discharge, z.u95, "m3/s"), z.exponent, z.fitted_exponent)
                for z in unmeasured
            ],
            note="Zones overlap in the corners. A fitted exponent is that of the power law that "
            "carries the same discharge.",
        ),
    ]
    if integration.lines:
        shown = integration.lines[:: math.ceil(len(integration.lines) / _MOST_CURVES)]
        found.append(_profiles("Profiles along the lines", integration.line_ends, shown))
    if integration.across:
        found.append(_profiles("Means of the lines", integration.across_ends, [integration.across]))
    return found


def _places(section: Section, integration: Integration) -> tuple[Axis, Floats]:
    if integration.across is None:
        return Axis("Bearing", "deg"), np.degrees([line.place for line in integration.lines]) % 360
    at = integration.across.traverse.at
    if integration.across_ends[0] == "left wall":
        left_m, right_m = shores.banks(section)
        return STATION, left_m + at * (right_m - left_m)
    return ELEVATION, at * section.height_m


def _profiles(title: str, ends: tuple[str, str], runs: Sequence[ReadingLine]) -> Plot:
    marks: list[Mark] = []
    for group, run in enumerate(runs):
        marks.append(Line(_ALONG, run.traverse.basis(_ALONG) @ run.velocity_m_s, group=group))
        marks.append(Points(run.traverse.at, run.velocity_m_s, group=group))
    return Plot(title, Axis(f"From the {ends[0]} (0) to the {ends[1]} (1)"), VELOCITY, marks)
