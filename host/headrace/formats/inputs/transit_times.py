"""Tables of transit times, a row for each observation of each path, and of surveyed transducers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.section import Section
from headrace.core.units import ANGLE, LENGTH, NUMBER, TIME
from headrace.formats.table import Column, Table, TableOptions, TableSource, read_table
from headrace.transit_time.paths import PLANES, AcousticPath
from headrace.transit_time.protrusion import SurveyedPath, survey_path
from headrace.transit_time.quadrature import MOST_LAYERS

MOST_READINGS = 30_000_000

_PATH = Column("path", "text", ("path id", "path no", "path number", "path name", "chord"))
PLANE = Column("plane", "text", required=False)
T_DOWN = Column("t_down", TIME, ("t downstream", "time down", "downstream time", "td"))
T_UP = Column("t_up", TIME, ("t upstream", "time up", "upstream time", "tu"))
_GEOMETRY = (
    Column("elevation", LENGTH, ("z", "elev", "height", "path elevation")),
    Column("length", LENGTH, ("l", "path length")),
    Column("angle", ANGLE, ("phi", "theta", "path angle")),
    Column(
        "protrusion_1",
        LENGTH,
        required=False,
        telltales=("protrusion",),
        effect="it is needed for each end, as protrusion_1 and protrusion_2",
    ),
    Column("protrusion_2", LENGTH, required=False),
)
_READINGS = (
    _PATH,
    PLANE,
    T_DOWN,
    T_UP,
    Column("time", "time", required=False),
    Column("depth", LENGTH, ("water depth", "water level", "stage"), False, dropouts=True),
    Column("delay", TIME, ("transducer delay", "time delay", "dead time"), False),
    Column("zero_offset", TIME, required=False),
    Column("k_f", NUMBER, required=False),
)
COLUMNS = (*_READINGS, *_GEOMETRY)
_FACES = [[f"{axis}{face}" for axis in "xyz"] for face in (1, 2)]
SURVEY_COLUMNS = (_PATH, *(Column(name, LENGTH) for face in _FACES for name in face))


@dataclass(frozen=True, eq=False)
class TimesRecord:
    """The times are [observation, path], with NaN for one that was missed."""

    paths: tuple[AcousticPath, ...]
    t_down_s: Floats
    t_up_s: Floats
    time_s: Floats | None
    depth_m: Floats | None
    table: Table


def read_survey(
    path: TableSource, section: Section, options: TableOptions | None = None
) -> tuple[dict[str, SurveyedPath], Table]:
    """Each path's geometry, by name, from the centres of its faces: x1, y1, z1, x2, y2, z2."""
    table = read_table(path, SURVEY_COLUMNS, options)
    table.require_filled(*(column.name for column in SURVEY_COLUMNS))
    surveyed = {}
    for row, name in enumerate(table.text("path")):
        first, second = ([table[column][row] for column in face] for face in _FACES)
        try:
            if name in surveyed:
                raise InputError(f"Path {name} is listed twice. Give each path a name of its own.")
            surveyed[name] = survey_path(name, first, second, section)
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from error
    return surveyed, table


def read_times(
    path: TableSource,
    options: TableOptions | None = None,
    geometry: Mapping[str, AcousticPath] | None = None,
) -> TimesRecord:
    """A record of times. Its paths are those of `geometry`, or else come from its own columns."""
    if options and geometry is not None:
        options = options.without(_GEOMETRY)
    table = read_table(path, COLUMNS if geometry is None else _READINGS, options)
    table.require_filled("path")
    keys = list(zip(table.text("path"), planes_of(table), strict=True))
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    if len(numbers) > 2 * MOST_LAYERS:
        raise InputError(
            f"{table.name}: it names {len(numbers)} paths; the limit is {2 * MOST_LAYERS}. "
            "The rows of one path must all have the same name."
        )
    of_row = np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys))
    rows = [np.flatnonzero(of_row == number) for number in numbers.values()]
    # Some meters number the paths of each plane from 1.
    shared = len({name for name, _ in numbers}) < len(numbers)
    paths = tuple(
        _path(table, own, name + plane if shared else name, plane, geometry)
        for (name, plane), own in zip(numbers, rows, strict=True)
    )
    observation = _observations(table, of_row, rows)
    count = int(observation.max()) + 1
    if count * len(paths) > MOST_READINGS:
        raise InputError(
            f"{table.name}: {count} observations of {len(paths)} paths are more than the limit of "
            f"{MOST_READINGS:,} readings. Split the record."
        )
    times = np.full((2, len(paths), count), np.nan)
    times[:, of_row, observation] = table["t_down"], table["t_up"]
    time_s, depth_m = (_per_observation(table.get(name), observation) for name in ("time", "depth"))
    if depth_m is not None and (apart := np.abs(table["depth"] - depth_m[observation]) > 0.1).any():
        raise InputError(
            f"{table.place(int(apart.argmax()), 'depth')}: the paths of this observation disagree "
            "on the depth. Give the rows of each observation one depth, and one time."
        )
    return TimesRecord(paths, times[0].T, times[1].T, time_s, depth_m, table)


def planes_of(table: Table) -> list[str]:
    """Each row's plane. A table without the column has plane A alone."""
    if "plane" not in table:
        return [PLANES[0]] * len(table)
    cells = table.text("plane")
    planes = {cell: cell.upper().removeprefix("PLANE").strip() for cell in dict.fromkeys(cells)}
    for cell, plane in planes.items():
        if plane not in PLANES:
            place = table.place(cells.index(cell), "plane")
            raise InputError(f"{place}: the plane is '{cell}'; it must be A or B.")
    return [planes[cell] for cell in cells]


def _path(
    table: Table, rows: Ints, name: str, plane: str, geometry: Mapping[str, AcousticPath] | None
) -> AcousticPath:
    def constant(column: str, default: float | None = 0.0) -> float:
        filled = rows[~np.isnan(table[column][rows])] if column in table else rows[:0]
        if not filled.size:
            if default is None:
                raise InputError(f"{table.place(rows[0], column)}: path {name} has no {column}.")
            return default
        values = table[column][filled]
        if (other := np.flatnonzero(~np.isclose(values, values[0], rtol=1e-6, atol=0))).size:
            raise InputError(
                f"{table.place(filled[other[0]], column)}: the {column} of path {name} changes "
                f"from {values[0]:g} to {values[other[0]]:g}. It must be the same in every row."
            )
        return float(values[0])

    if geometry is None:
        shape = [constant(column, None) for column in ("elevation", "length", "angle")]
        protrusions_m = (constant("protrusion_1"), constant("protrusion_2"))
    elif (known := geometry.get(name)) is None:
        raise InputError(f"{table.place(rows[0])}: the geometry of path {name} is not given.")
    else:
        shape = [known.elevation_m, known.length_m, known.angle_deg]
        plane, protrusions_m = known.plane, known.protrusions_m
    timing, k_f = (constant("delay"), constant("zero_offset")), constant("k_f", np.nan)
    try:
        return AcousticPath(
            name,
            plane,
            shape[0],
            shape[1],
            shape[2],
            *timing,
            protrusions_m,
            None if np.isnan(k_f) else k_f,
        )
    except InputError as error:
        raise InputError(f"{table.place(rows[0])}: {error}") from error


def _observations(table: Table, of_row: Ints, rows: list[Ints]) -> Ints:
    """Which observation each row belongs to.

    Rows go together if they share a time, or else a sweep through the paths, or else a place
    among their own path's rows. A grouping holds if it has no path twice and few gaps.
    """
    most = max(own.size for own in rows)
    groupings: list[Ints] = [np.cumsum(np.diff(of_row, prepend=-1) <= 0, dtype=np.int64)]
    if "time" in table and not np.isnan(table["time"]).any():
        groupings.insert(0, np.unique(table["time"], return_inverse=True)[1])
    for grouping in groupings:
        if grouping.max() < 1.5 * most and np.bincount(grouping * len(rows) + of_row).max() == 1:
            return np.asarray(grouping, np.int64)
    place = np.empty(len(table), np.int64)
    for own in rows:
        place[own] = np.arange(own.size)
    return place


def _per_observation(column: Floats | None, observation: Ints) -> Floats | None:
    if column is None or (known := ~np.isnan(column)).sum() == 0:
        return None
    with np.errstate(invalid="ignore"):
        total = np.bincount(observation, np.where(known, column, 0))
        return np.asarray(total / np.bincount(observation, known))
