"""A gauging written down as a table: a row for each vertical, or for each reading."""

import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from headrace.core.errors import InputError, require_within
from headrace.core.units import ANGLE, LENGTH, NUMBER, VELOCITY
from headrace.formats.table import Column, Table, TableOptions, read_table
from headrace.velocity_area.vertical_mean import conventional_mean, profile_mean
from headrace.velocity_area.verticals import Gauging, Vertical

STATION = Column("station", LENGTH, ("x", "distance", "location", "chainage", "tagmark", "sta"))
SPEED = Column("velocity", VELOCITY, ("u", "v", "vel", "speed", "mean velocity", "axial"))
COLUMNS = (
    STATION,
    Column("depth", LENGTH, ("total depth", "water depth")),
    SPEED,
    Column("fraction", NUMBER, ("relative depth", "fractional depth"), required=False),
    Column("ice", LENGTH, ("ice draft", "ice depth"), required=False),
    Column("factor", NUMBER, ("correction factor", "coefficient"), required=False),
    Column("angle", ANGLE, ("flow angle",), required=False),
)

# A 1/7 power law has this share of a vertical's velocity over the half of the way nearest a wall.
WALL_FACTOR = 0.8


def read_gauging_table(path: Path, options: TableOptions | None = None) -> tuple[Gauging, Table]:
    """The verticals in a table. An empty velocity is taken from the neighbours."""
    table = read_table(path, COLUMNS, options)
    table.require_filled("station", "depth")
    order = np.argsort(table["station"], kind="stable").tolist()
    groups = [list(rows) for _, rows in itertools.groupby(order, table["station"].__getitem__)]
    verticals = []
    for at, rows in enumerate(groups):
        # A wall is often written as two rows at one station: its top, dry, and its foot.
        wet = [row for row in rows if table["depth"][row]] or rows
        is_wall = len(wet) < len(rows)
        try:
            vertical = _vertical(table, wet, is_end=is_wall or at in (0, len(groups) - 1))
            verticals.append(replace(vertical, edge=vertical.edge or is_wall))
        except InputError as error:
            raise InputError(f"{table.place(rows[0])}: {error}") from error
    return Gauging(verticals), table


def _cell(table: Table, column: str, row: int, default: float) -> float:
    value = float(table[column][row]) if column in table else math.nan
    return default if math.isnan(value) else value


def _vertical(table: Table, rows: list[int], *, is_end: bool) -> Vertical:
    station_m, depth_m = (float(table[name][rows[0]]) for name in ("station", "depth"))
    if np.ptp(table["depth"][rows]) > 0:
        raise InputError(
            f"Station {station_m:g} m has more than one depth. 'depth' is that of the bed; "
            "give the meter's share of it in a column 'fraction'."
        )
    ice_m = _cell(table, "ice", rows[0], 0)
    require_within("The depth", depth_m, 0, 500, "m")
    require_within("The ice", ice_m, 0, depth_m, "m")
    vertical = Vertical(station_m, depth_m - ice_m, ice_m=ice_m)
    points = []
    for row in rows:
        if not math.isnan(velocity := float(table["velocity"][row])):
            fraction, angle = _cell(table, "fraction", row, math.nan), _cell(table, "angle", row, 0)
            require_within("The angle", angle, -180, 180, "deg")
            if not math.isnan(fraction):
                require_within("The fraction of the depth", fraction, 0, 1)
            gain = _cell(table, "factor", row, 1) * math.cos(math.radians(angle))
            points.append((fraction, velocity * gain))
    if not points:
        factor = _cell(table, "factor", rows[0], WALL_FACTOR if is_end else 1)
        return replace(vertical, factor=factor, edge=is_end)
    if any(math.isnan(fraction) for fraction, _ in points):
        if len(points) > 1:
            raise InputError(
                f"Station {station_m:g} m has several velocities. Give each its 'fraction' of the "
                "depth, or delete a row that is there twice."
            )
        return replace(vertical, velocity_m_s=points[0][1])
    # A factor that is given for a single reading takes the place of any built-in conversion.
    converted = len(points) == 1 and _cell(table, "factor", rows[0], 1) != 1
    mean = points[0][1] if converted else conventional_mean(points, under_ice=ice_m > 0)
    mean = profile_mean(points, under_ice=ice_m > 0) if mean is None else mean
    return replace(vertical, velocity_m_s=mean, points=len(points))
