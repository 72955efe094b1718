"""The axial velocity over the whole section of an intake, and across each level."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.exhibits import (
    Axis,
    Band,
    Cell,
    Contours,
    Exhibit,
    Label,
    Line,
    Listing,
    Mark,
    Outline,
    Plot,
)
from headrace.core.result import Result
from headrace.scintillation.across.velocity import MeasuredWake
from headrace.scintillation.geometry import Bay, Intake
from headrace.scintillation.intake.bays import SolvedBay
from headrace.scintillation.intake.visits import LevelReading

MEASURED_TITLE = "Velocity over the section"
TRUE_TITLE = "True velocity over the section (simulated)"
ELEVATION = Axis("Elevation", "m")
STATION = Axis("Station", "m")
_AXIAL = Axis("Axial velocity", "m/s")
_GRID_STATIONS, _GRID_ELEVATIONS = 121, 81
# Bays are drawn this many widths apart, whatever their piers' true thickness.
_BAY_PITCH = 1.15
# The slowest water lies in a thin skin at the walls. Left in, it would take most of the colours.
_COLOUR_PERCENTILES = (4, 100)
# Wakes at different levels that lie within this distance across are labelled as one.
_SAME_WAKE_M = 0.4
_MOST_LEVEL_PLOTS = 6

#: The axial velocity in a bay, by elevation (rows) and by share of the width (columns).
_Field = Callable[[Bay, Floats, Floats], Floats | None]


def side_by_side(intake: Intake) -> Iterator[tuple[Bay, float, list[Mark]]]:
    """Each bay as seen from upstream, with the station of its middle, its outline and its name."""
    left_m = 0.0
    for bay in intake.bays:
        x, y = bay.section.outline()
        middle_m = left_m + (x.min() + x.max()) / 2
        name = Label(middle_m, 1.05 * bay.height_m, f"Bay {bay.name}")
        yield bay, middle_m, [Outline(left_m + x, y), name]
        left_m += _BAY_PITCH * x.max()


def measured_map(intake: Intake, solved: Mapping[str, SolvedBay]) -> list[Exhibit]:
    """The map of the bays that have crossed levels; nothing if there are none.

    The mean at each elevation is the curve that gives the discharge. Its shape across the bay is
    interpolated between the crossed levels.
    """

    def field(bay: Bay, shares: Floats, elevations_m: Floats) -> Floats | None:
        levels = solved[bay.name].measured if bay.name in solved else ()
        shapes = sorted(
            (reading.elevation_m or 0, _shape(reading, shares).tolist())
            for reading in levels
            if reading.crossed
        )
        if not shapes:
            return None
        known_m, rows = zip(*shapes, strict=True)
        shape = [np.interp(elevations_m, known_m, column) for column in np.transpose(rows)]
        return np.asarray(np.transpose(shape) * solved[bay.name].profile.at(elevations_m)[:, None])

    marks = _map_marks(intake, field, None)
    if not any(isinstance(mark, Contours) for mark in marks):
        return []
    for bay, middle_m, _ in side_by_side(intake):
        if bay.name in solved:
            marks += _annotations(solved[bay.name], middle_m)
    note = (
        "Seen with the senders' wall on the left. Each line is a measured level. The piers between "
        "bays are not to scale."
    )
    return [Plot(MEASURED_TITLE, STATION, ELEVATION, marks, note, to_scale=True)]


def with_truth(
    result: Result, intake: Intake, velocity_at: Callable[[Bay, Floats, Floats], Floats]
) -> Result:
    """The result with a simulator's own map after the measured one, in the same colours.

    `velocity_at(bay, stations_m, elevations_m)` has a row for each elevation.
    """
    shown = list(result.exhibits)
    for place, exhibit in enumerate(shown):
        if isinstance(exhibit, Plot) and exhibit.title == MEASURED_TITLE:
            limits = next(mark.limits for mark in exhibit.marks if isinstance(mark, Contours))
            marks = _map_marks(
                intake, lambda bay, shares, y: velocity_at(bay, shares * bay.width_m, y), limits
            )
            note = "The simulated water itself, which the solver never saw."
            shown.insert(place + 1, replace(exhibit, title=TRUE_TITLE, marks=marks, note=note))
            break
    return replace(result, exhibits=shown)


def across_exhibits(readings: Sequence[LevelReading]) -> list[Exhibit]:
    """The profile across some of the crossed levels, and a table of wakes and wall layers."""
    crossed = [reading for reading in readings if reading.crossed]
    if not crossed:
        return []
    spread = np.linspace(0, len(crossed) - 1, min(len(crossed), _MOST_LEVEL_PLOTS)).round()
    columns = [Axis("Bay"), Axis("Level"), Axis("Paths"), Axis("Wakes: station (depth)")]
    columns += [Axis(f"Layer at {wall}", "m", digits=2) for wall in ("senders", "receivers")]
    columns.append(Axis("Parallel paths read high by", "fraction", digits=2))
    note = (
        "A wake's station is in metres from the senders' wall, and its depth is how much slower it "
        "is than the water beside it. A wall layer is given by its thickness."
    )
    return [
        Listing("Across the bay", columns, [_across_row(reading) for reading in crossed], note),
        *(_level_plot(crossed[int(index)], small=len(crossed) > 1) for index in spread),
    ]


def _shape(reading: LevelReading, shares: Floats) -> Floats:
    """A level's velocity at shares of the width, over its mean."""
    across = reading.across
    assert across
    length_m = across.station_m[0] + across.station_m[-1]
    shape = across.velocity_m_s / across.velocity_m_s.mean()
    return np.asarray(np.interp(shares * length_m, across.station_m, shape))


def _map_marks(intake: Intake, field: _Field, limits: tuple[float, float] | None) -> list[Mark]:
    shares = np.linspace(0, 1, _GRID_STATIONS)
    outlines: list[Mark] = []
    maps = []
    for bay, middle_m, marks in side_by_side(intake):
        outlines += marks
        elevations_m = bay.height_m * (1 - np.cos(np.linspace(0, np.pi, _GRID_ELEVATIONS))) / 2
        if (velocity := field(bay, shares, elevations_m)) is not None:
            x = middle_m + np.outer(bay.section.width_at(elevations_m), shares - 0.5)
            maps.append(
                Contours(x, np.broadcast_to(elevations_m[:, None], x.shape), velocity, _AXIAL)
            )
    if maps and limits is None:
        # Rows crowd toward the floor and roof, so each counts by the height that it stands for.
        weights = np.sin(np.linspace(0, np.pi, _GRID_ELEVATIONS))[:, None]
        values = np.array([contours.z for contours in maps])
        sizes = np.percentile(
            np.abs(values),
            _COLOUR_PERCENTILES,
            weights=np.broadcast_to(weights, values.shape),
            method="inverted_cdf",
        )
        low, high = sorted(np.copysign(sizes, values.mean()).tolist())
        limits = (low, high)
    return [*outlines, *(replace(contours, limits=limits) for contours in maps)]


def _annotations(solved: SolvedBay, middle_m: float) -> list[Mark]:
    """A line along each level, and a label on each wake that half of the levels show."""
    marks: list[Mark] = []
    for elevation_m in solved.elevations_m:
        ends = middle_m + solved.bay.section.width_at(elevation_m) * np.array([-0.5, 0.5])
        marks.append(Line(ends, [elevation_m] * 2, dashed=True))
    crossed = [reading.crossed for reading in solved.measured if reading.crossed]
    wakes = sorted((wake for level in crossed for wake in level.wakes), key=lambda w: w.station_m)
    groups: list[list[MeasuredWake]] = []
    for wake in wakes:
        if not groups or wake.station_m - groups[-1][0].station_m > _SAME_WAKE_M:
            groups.append([])
        groups[-1].append(wake)
    for number, group in enumerate(g for g in groups if 2 * len(g) >= len(crossed)):
        station_m, deficit = np.mean([(wake.station_m, wake.deficit) for wake in group], axis=0)
        x = middle_m - solved.bay.width_m / 2 + station_m
        # Neighbours are staggered, so that their labels do not touch.
        y = solved.bay.height_m * (0.56 - 0.12 * (number % 2))
        marks.append(Label(float(x), y, f"−{100 * deficit:.0f} %"))
    return marks


def _across_row(reading: LevelReading) -> list[Cell]:
    crossed = reading.crossed
    assert crossed
    wakes = ", ".join(f"{w.station_m:.2f} ({100 * w.deficit:.0f} %)" for w in crossed.wakes)
    layers = {layer.station_m > 0: layer.thickness_m for layer in crossed.wall_layers}
    found: list[Cell] = [wakes or "none", layers.get(False), layers.get(True), reading.path_bias]
    return [reading.bay, reading.level, len(crossed.paths_used), *found]


def _level_plot(reading: LevelReading, small: bool) -> Plot:
    across = reading.across
    assert across
    x, velocity, u95 = across.station_m, across.velocity_m_s, across.velocity_u95_m_s
    marks: list[Mark] = [
        Band(x, velocity - u95, velocity + u95),
        Line(x, velocity, "Measured"),
        Line(x[[0, -1]], [velocity.mean()] * 2, "Mean", 1, dashed=True),
    ]
    return Plot(
        f"Across {reading.place[0].lower()}{reading.place[1:]}", STATION, _AXIAL, marks, small=small
    )
