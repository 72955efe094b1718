"""The planner's tables: velocity fields, measured paths, and the positions that it hands on."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from headrace.core.arrays import Ints
from headrace.core.errors import InputError
from headrace.core.section import Section
from headrace.core.units import ANGLE, LENGTH, TIME, VELOCITY
from headrace.formats.export import write_rows
from headrace.formats.table import Column, Table, TableOptions, TableSource, read_table
from headrace.planning.measured import MeasuredPath
from headrace.planning.plan import MOST_FIELDS
from headrace.transit_time.paths import AcousticPath
from headrace.transit_time.velocities import path_readings, require_water


def _coordinate(axis: str, index: int, *others: str) -> Column:
    names = (f"points {index}", f"points {axis}", f"{axis} coordinate", f"coordinate {axis}")
    return Column(axis, LENGTH, (*names, *others), required=axis != "z")


def _component(name: str, axis: str, index: int, *others: str) -> Column:
    vectors = (
        f"{vector} {part}" for vector in ("u", "umean", "velocity") for part in (index, axis)
    )
    names = (*vectors, f"{axis} velocity", f"velocity {name}", *others)
    return Column(name, VELOCITY, names, required=name == "u")


# The synonyms are the headers of ParaView, Fluent and CFX, and those of a grid of meters.
FIELD_COLUMNS = (
    _coordinate("x", 0, "station"),
    _coordinate("y", 1, "elevation"),
    _coordinate("z", 2),
    _component("u", "x", 0, "velocity"),
    _component("v", "y", 1),
    Column("bay", "text", required=False),
    Column("run", "text", ("operating point", "load", "case"), required=False),
)
PATH_COLUMNS = (
    Column("elevation", LENGTH, ("z", "height")),
    Column("plane", "text", required=False),
    Column("angle", ANGLE, required=False),
    Column("velocity", VELOCITY, ("path velocity", "v", "u"), required=False),
    Column("length", LENGTH, required=False),
    Column("t_down", TIME, required=False),
    Column("t_up", TIME, required=False),
)


def read_field(
    path: TableSource, options: TableOptions
) -> tuple[Table, dict[str, dict[str, Ints]]]:
    """A table of points, and the rows of each run and bay that have a velocity."""
    table = read_table(path, FIELD_COLUMNS, options)
    table.require_filled("x", "y", "z", "bay", "run")
    if "z" in table and "v" not in table:
        raise InputError(
            f"{table.name}: with z, the field runs along x and needs v, the velocity across. "
            "A plane section has x (across), y (up) and u alone."
        )
    known = ~np.isnan(table["u"] + (table["v"] if "z" in table else 0))
    runs, bays = (_labels(table, name) for name in ("run", "bay"))
    if len(runs[0]) * len(bays[0]) > MOST_FIELDS:
        raise InputError(f"{table.name}: its runs and bays make more than {MOST_FIELDS} fields.")
    return table, {
        run: {
            bay: np.flatnonzero(known & (runs[1] == i) & (bays[1] == j))
            for j, bay in enumerate(bays[0])
        }
        for i, run in enumerate(runs[0])
    }


def _labels(table: Table, column: str) -> tuple[list[str], Ints]:
    if column not in table:
        return [""], np.zeros(1, np.int64)
    numbers = {label: i for i, label in enumerate(dict.fromkeys(table.text(column)))}
    return list(numbers), np.array([numbers[label] for label in table.text(column)])


def read_paths(
    path: TableSource, angle_deg: float, options: TableOptions
) -> tuple[Table, list[MeasuredPath]]:
    """Each path's mean over its rows, from `velocity` or from `length`, `t_down` and `t_up`."""
    table = read_table(path, PATH_COLUMNS, options)
    timed = "velocity" not in table
    if timed and not all(name in table for name in ("length", "t_down", "t_up")):
        raise InputError(f"{table.name}: give a column velocity, or length, t_down and t_up.")
    table.require_filled("elevation", "plane", "angle", "length")
    planes = [p.upper() for p in table.text("plane")] if "plane" in table else ["A"] * len(table)
    angles = table["angle"].tolist() if "angle" in table else [angle_deg] * len(table)
    rows_of: dict[tuple[str, float, float], list[int]] = {}
    for row, key in enumerate(zip(planes, table["elevation"].tolist(), angles, strict=True)):
        if not math.isnan(
            table["t_down"][row] + table["t_up"][row] if timed else table["velocity"][row]
        ):
            rows_of.setdefault(key, []).append(row)
    if not 0 < len(rows_of) <= 200:
        raise InputError(f"{table.name}: {len(rows_of)} paths have a reading; 1 to 200 may.")
    found = []
    for key, rows in rows_of.items():
        try:
            found.append(MeasuredPath(*key, _mean_velocity(table, rows, *key)))
        except InputError as error:
            raise InputError(f"{table.place(rows[0])}: {error}") from error
    return table, found


def _mean_velocity(
    table: Table, rows: list[int], plane: str, level_m: float, angle: float
) -> float:
    if "velocity" in table:
        return float(table["velocity"][rows].mean())
    path = AcousticPath(plane, plane, level_m, float(table["length"][rows[0]]), angle)
    velocity, sound = path_readings(path, table["t_down"][rows], table["t_up"][rows])
    require_water(path, velocity, sound)
    return float(velocity.mean())


def write_meter_positions(
    path: Path, stations_m: Sequence[float], elevations_m: Sequence[float]
) -> None:
    """A table for `velocity-area`, with its velocities left to fill in."""
    rows = ((round(x, 4), round(y, 4), None) for x, y in zip(stations_m, elevations_m, strict=True))
    write_rows(path, ["station (m)", "elevation (m)", "velocity (m/s)"], rows)


def write_path_positions(
    path: Path, section: Section, planes: str, elevations_m: Sequence[float], angle_deg: float
) -> None:
    """A table for `transit-time`, with its times left to fill in."""
    lengths_m = (section.width_at(elevations_m) / math.sin(math.radians(angle_deg))).tolist()
    rows = (
        (f"{plane}{number}", plane, round(level_m, 4), round(length_m, 4), angle_deg, None, None)
        for plane in planes
        for number, (level_m, length_m) in enumerate(zip(elevations_m, lengths_m, strict=True), 1)
    )
    headers = (
        "path",
        "plane",
        "elevation (m)",
        "length (m)",
        "angle (deg)",
        "t_down (s)",
        "t_up (s)",
    )
    write_rows(path, headers, rows)
