"""The tables and plots of a moving-boat measurement."""

from collections.abc import Mapping, Sequence

import numpy as np

from headrace.adcp.discharge import TransectDischarge, course, rightward_flux
from headrace.adcp.layers import NO_SLIP_SHARE, Extrapolation
from headrace.adcp.moving_bed import BedTest
from headrace.adcp.profile_fit import ExtrapolationChoice, MeanProfile
from headrace.adcp.transect import Transect
from headrace.core.arrays import Floats
from headrace.core.exhibits import Axis, Cell, Contours, Line, Listing, Mark, Outline, Plot, Points
from headrace.core.statistics import fill_gaps

_PARTS = ("measured", "top", "bottom", "left", "right", "total")
#: The contours' grid. Each column is the mean of at least so many ensembles.
_FEWEST_COLUMNS, _MOST_COLUMNS, _ROWS, _ENSEMBLES_IN_A_COLUMN = 4, 50, 24, 12


def transect_table(transects: Sequence[TransectDischarge], choice: ExtrapolationChoice) -> Listing:
    parts = np.array([[getattr(transect, part) for part in _PARTS] for transect in transects])
    rows: list[list[Cell]] = [
        [str(number), transect.start_bank, *row]
        for number, (transect, row) in enumerate(zip(transects, parts.tolist(), strict=True), 1)
    ]
    return Listing(
        "Transects",
        [Axis("No."), Axis("From"), *(Axis(part.capitalize(), "m3/s") for part in _PARTS)],
        [*rows, ["Mean", "", *parts.mean(axis=0).tolist()]],
        f"Extrapolation: {choice.extrapolation} ({choice.reason}).",
    )


def crossing_table(transects: Sequence[TransectDischarge]) -> Listing:
    return Listing(
        "Crossings",
        [Axis("No."), Axis("Duration", "s"), Axis("Width", "m"), Axis("Area", "m2"), Axis("File")],
        [[n, t.duration, t.width, t.area, t.file] for n, t in enumerate(transects, 1)],
        report_only=True,
    )


def rival_table(rivals: Mapping[Extrapolation, float], total_m3_s: float) -> Listing:
    return Listing(
        "Discharge by other extrapolations",
        [Axis("Extrapolation"), Axis("Discharge", "m3/s"), Axis("Difference", "m3/s")],
        [[str(law), flow, flow - total_m3_s] for law, flow in rivals.items()],
        report_only=True,
    )


def bed_test_table(tests: Sequence[BedTest]) -> Listing:
    findings = {True: "moving", False: "still", None: "not used"}
    return Listing(
        "Moving-bed tests",
        [
            Axis("Kind"),
            Axis("Duration", "s"),
            Axis("Bed", "m/s", digits=2),
            Axis("Water", "m/s"),
            Axis("Finding"),
        ],
        [
            [
                t.kind,
                t.duration,
                round(t.bed_velocity, 4) + 0.0,
                t.water_velocity,
                findings[t.moving],
            ]
            for t in tests
        ],
    )


def _fitted_lines(z: Floats, y: Floats, law: Extrapolation) -> list[Line]:
    """The laws as they act on the mean profile, by the rules that each ensemble is treated by."""
    power = 1 / law.exponent
    lower = (z <= max(NO_SLIP_SHARE, z[0])) | (law.bottom == "power")
    below, above = z[lower][-1] * np.linspace(0, 1, 60) ** 3, np.linspace(z[-1], 1, 10)
    if law.top == "power":
        top = y.sum() / (z**power).sum() * above**power
    elif law.top == "three-point" and len(z) >= 3:
        top = np.polyval(np.polyfit(z[-3:], y[-3:], 1), above)
    else:
        top = np.full(above.shape, y[-1])
    bottom = y[lower].sum() / (z[lower] ** power).sum() * below**power
    return [
        Line(top, above, f"Top: {law.top}", group=1, dashed=True),
        Line(bottom, below, f"Bottom: {law.bottom}, 1/{law.exponent:.3g}", group=2, dashed=True),
    ]


def extrapolation_fit(profile: MeanProfile, law: Extrapolation) -> Plot:
    z, y, used = profile.height, profile.median, profile.used
    quartiles = np.column_stack([profile.lower_quartile, profile.upper_quartile, np.nan * z])
    marks: list[Mark] = [
        Line(quartiles.ravel(), np.repeat(z, 3), "Middle half of the cells"),
        Points(y[used], z[used], "Median"),
    ]
    if not used.all():
        marks.append(Points(y[~used], z[~used], "Too few cells", hollow=True))
    if used.any():
        marks += _fitted_lines(z[used], y[used], law)
    return Plot(
        "Extrapolation fit",
        Axis("Discharge of a cell over its vertical's mean"),
        Axis("Height over depth"),
        marks,
    )


def tracks(transects: Sequence[Transect]) -> Plot:
    paths = [np.cumsum(transect.steps_m) for transect in transects]
    lines = [Line(p.real, p.imag, f"Transect {n + 1}", group=n) for n, p in enumerate(paths)]
    note = "Each track starts at the origin."
    return Plot("Boat tracks", Axis("East", "m"), Axis("North", "m"), lines, note, to_scale=True)


def _across(transect: Transect, parts: TransectDischarge) -> tuple[Floats, Floats]:
    """Each ensemble's place as a share of the width, and its downstream velocity by depth."""
    rightward = course(transect) * (1 if parts.start_bank == "left" else -1)
    station_m = (np.cumsum(transect.steps_m) * np.conj(rightward)).real
    station_m += (transect.crossing.settings.left.distance_m or 0) - min(station_m[-1], 0)
    downstream = rightward_flux(transect.water_m_s, rightward)
    by_depth = np.full((len(station_m), _ROWS), np.nan)
    for row in np.flatnonzero(transect.profiled):
        known = np.isfinite(downstream[row])
        depths_m = np.linspace(0, transect.depth_m[row], _ROWS)
        cells_m = transect.cell_depth_m[row, known]
        by_depth[row] = np.interp(depths_m, cells_m, downstream[row, known], np.nan, np.nan)
    return np.clip(station_m / max(parts.width, 1e-3), 0, 1), by_depth


def _column_means(column: Floats, values: Floats, columns: int) -> Floats:
    """The mean in each column; NaN where most of its ensembles have no value."""
    index, known = np.minimum(column * columns, columns - 1).astype(int), np.isfinite(values)
    count = np.bincount(index[known], minlength=columns)
    enough = 2 * count > np.bincount(index, minlength=columns)
    return np.bincount(index[known], values[known], columns) / np.where(enough, count, np.nan)


def section_contours(transects: Sequence[Transect], parts: Sequence[TransectDischarge]) -> Plot:
    """The mean of all transects, each stretched to the mean width."""
    shares, velocities = map(np.concatenate, zip(*map(_across, transects, parts), strict=True))
    columns = int(np.clip(len(shares) // _ENSEMBLES_IN_A_COLUMN, _FEWEST_COLUMNS, _MOST_COLUMNS))
    width_m = float(np.mean([transect.width for transect in parts]))
    depth_m = _column_means(shares, np.concatenate([t.depth_m for t in transects]), columns)
    field = np.array([_column_means(shares, row, columns) for row in velocities.T])
    station_m = (np.arange(columns) + 0.5) / columns * width_m
    visited = np.isfinite(depth_m)
    x, y = np.meshgrid(station_m, np.linspace(0, 1, _ROWS))
    return Plot(
        "Velocity over the section, looking downstream",
        Axis("Distance from the left bank", "m"),
        Axis("Depth", "m", downward=True),
        [
            Outline(np.r_[0, station_m[visited], width_m], np.r_[0, depth_m[visited], 0]),
            Contours(x, y * fill_gaps(depth_m, station_m), field, Axis("Velocity", "m/s")),
        ],
        "The mean of all transects. The flow outside the contours is extrapolated.",
    )
