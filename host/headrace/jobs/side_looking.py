"""A side-looking measurement, from PD0 files or tables of its levels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from headrace.adcp.levels import Level, levels_of
from headrace.adcp.side_looking import (
    FLUSH_ON_THE_LEFT,
    MOST_LEVELS,
    Mounting,
    side_looking_discharge,
)
from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.result import Omission, Result
from headrace.core.section import Channel, Section
from headrace.core.units import LENGTH, VELOCITY
from headrace.formats.files import open_input
from headrace.formats.instruments import pd0
from headrace.formats.table import Column, Table, TableOptions, read_table
from headrace.jobs.citing import cite_tables
from headrace.velocity_area.points import USUAL_ACCURACY, Accuracy

COLUMNS = (
    Column("distance", LENGTH, ("range", "cell distance", "cell centre", "cell center")),
    Column("velocity", VELOCITY, ("u", "v", "vx", "speed")),
    Column("depth", LENGTH, ("level depth", "sensor depth"), required=False),
    Column("elevation", LENGTH, ("height", "elev"), required=False),
)
USUAL_BEAM_ANGLE_DEG = 20.0
MOST_CELLS = 255


def _depths_m(table: Table, channel: Channel, given_m: float | None) -> Floats:
    stated = [name for name in ("depth", "elevation") if name in table]
    if len(stated) + (given_m is not None) != 1:
        raise InputError(
            f"{table.name}: say where the profiler was in just one way: "
            "a column 'depth', a column 'elevation', or --level-depth."
        )
    table.require_filled("distance", *stated)
    if not stated:
        return np.full(len(table), given_m, float)
    return table["depth"] if "depth" in table else channel.depth_m - table["elevation"]


def _table_levels(table: Table, depths_m: Floats, beam_angle_deg: float) -> Iterator[Level]:
    """Rows at one depth and distance are that cell's samples, in the order of the file."""
    distance_m = table["distance"]
    if np.isnan(table["velocity"]).all():
        raise InputError(f"{table.name}: the column '{table.headers['velocity']}' is empty.")
    if (behind := np.flatnonzero(distance_m <= 0)).size:
        raise InputError(f"{table.place(int(behind[0]), 'distance')}: it must be above zero.")
    levels_m = np.unique(depths_m)
    require_within(f"{table.name}: the number of depths", len(levels_m), 1, MOST_LEVELS)
    for depth_m in levels_m.tolist():
        here = depths_m == depth_m
        cells_m, cell, counts = np.unique(distance_m[here], return_inverse=True, return_counts=True)
        require_within(f"{table.name}: the number of cells at a depth", len(cells_m), 1, MOST_CELLS)
        samples = np.full((counts.max(), len(cells_m)), np.nan)
        for index, count in enumerate(counts):
            samples[:count, index] = table["velocity"][here][cell == index]
        reach_m = float(np.median(np.diff(cells_m))) / 2 if len(cells_m) > 1 else 0.0
        yield Level(table.source.file, depth_m, cells_m, samples, reach_m, beam_angle_deg)


def _is_pd0(path: Path) -> bool:
    with open_input(path, pd0.LIMIT_BYTES) as file:
        return pd0.is_pd0(file.read(pd0.SNIFF_BYTES)) or path.suffix.lower() in (".pd0", ".000")


def side_looking_from_files(
    paths: Sequence[Path | str] | Path | str,
    section: Section,
    *,
    level_depths_m: Sequence[float] = (),
    mounting: Mounting = FLUSH_ON_THE_LEFT,
    beam_angle_deg: float = USUAL_BEAM_ANGLE_DEG,
    exponent: float | None = None,
    accuracy: Accuracy = USUAL_ACCURACY,
    table_options: TableOptions | None = None,
) -> Result:
    """The discharge of an open channel, from a profiler on its wall.

    `level_depths_m` gives each file's depth under the surface. Without it, a PD0 file's depths come
    from its pressure and a table's from a column. `beam_angle_deg` is for tables, which lack it.
    """
    paths = [paths] if isinstance(paths, Path | str) else paths
    if not isinstance(section, Channel):
        raise InputError(
            "A side-looking ADCP needs an open channel: --depth with --width or --bed."
        )
    if len(level_depths_m) not in (0, len(paths)):
        raise InputError(
            f"There are {len(level_depths_m)} level depths for {len(paths)} files. "
            "Give one for each file, in the same order."
        )
    require_within("The beam angle", beam_angle_deg, 0, 60, "deg")
    levels: list[Level] = []
    inputs, left_out, tables = [], [], []
    for path, depth_m in zip_longest(map(Path, paths), level_depths_m):
        if _is_pd0(path):
            file = pd0.read_pd0(path)
            levels += (found := list(levels_of(path.name, file.ensembles, depth_m)))
            inputs.append(file.source)
            left_out += file.omissions
            if moved := len(file.ensembles) - sum(len(level.velocity_m_s) for level in found):
                left_out.append(Omission(f"{moved} ensembles of {path.name}", "moving, or in air"))
        else:
            table = read_table(path, COLUMNS, table_options)
            levels += _table_levels(table, _depths_m(table, section, depth_m), beam_angle_deg)
            tables.append(table)
    result = side_looking_discharge(
        levels, section, mounting=mounting, exponent=exponent, accuracy=accuracy
    )
    settings = {"level_depths_m": list(level_depths_m), "beam_angle_deg": beam_angle_deg}
    result = replace(
        result,
        left_out=[*left_out, *result.left_out],
        settings={**result.settings, **settings},
        inputs=inputs,
    )
    return cite_tables(result, tables, table_options)
