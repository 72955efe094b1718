"""A side-looking measurement, from a profiler's files or from tables of its levels."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from headrace.adcp.accounting import UNREAD
from headrace.adcp.levels import ProfilerLevel, levels_of
from headrace.adcp.placing import Mounting
from headrace.adcp.side_looking import FLUSH_ON_THE_LEFT, MOST_LEVELS, side_looking_discharge
from headrace.adcp.sound_speed import SOUND_SPEEDS_M_S
from headrace.core.account import Account
from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.quality import caution, worst
from headrace.core.result import Omission, Result, Source
from headrace.core.section import Channel, Section
from headrace.core.units import LENGTH, VELOCITY
from headrace.formats.instruments.profiler_file import ProfilerFile
from headrace.formats.instruments.profilers import is_profiler_file, read_profiler
from headrace.formats.table import (
    Column,
    Table,
    TableOptions,
    TableSource,
    as_sources,
    is_path,
    read_table,
)
from headrace.jobs.citing import cite_accounts, cite_tables
from headrace.velocity_area.point_budget import USUAL_ACCURACY, Accuracy

COLUMNS = (
    Column("distance", LENGTH, ("range", "cell distance", "cell centre", "cell center")),
    Column("velocity", VELOCITY, ("u", "v", "vx", "speed")),
    Column("depth", LENGTH, ("level depth", "sensor depth"), required=False),
    Column("elevation", LENGTH, ("height", "elev"), required=False),
)
#: That of a ChannelMaster, which is assumed for a table.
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


def _table_levels(table: Table, depths_m: Floats, beam_angle_deg: float) -> Iterator[ProfilerLevel]:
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
        yield ProfilerLevel(table.source.file, depth_m, cells_m, samples, reach_m, beam_angle_deg)


def _file_levels(
    file: ProfilerFile, depth_m: float | None, angle_deg: float | None, sound_m_s: float | None
) -> tuple[list[ProfilerLevel], Account]:
    """A given beam angle stands in for a missing one. The file's own is not overruled."""
    name, record, checks = file.source.file, file.ensembles, []
    own_deg = record.instrument.beam_angle_deg
    if angle_deg is not None and math.isnan(own_deg):
        record = replace(record, instrument=replace(record.instrument, beam_angle_deg=angle_deg))
    elif angle_deg not in (None, own_deg):
        message = f"{name} states a beam angle of {own_deg:g}°, which is used. Check --beam-angle."
        checks.append(caution(message))
    levels, account = levels_of(
        name, record, depth_m, sound_speed_m_s=sound_m_s, file_format=file.format
    )
    return levels, replace(account, quality=worst([account.quality, *checks]))


def _passed_over(account: Account) -> Iterator[Omission]:
    counts: Counter[str] = Counter()
    for rows in account.rows:
        if not rows.used and rows.why != UNREAD:
            counts[rows.why] += rows.last - rows.first + 1
    for why, count in counts.items():
        yield Omission(f"{count} ensembles of {account.file}", why)


def side_looking_from_files(
    paths: Sequence[TableSource] | TableSource,
    section: Section,
    *,
    level_depths_m: Sequence[float] = (),
    mounting: Mounting = FLUSH_ON_THE_LEFT,
    beam_angle_deg: float | None = None,
    exponent: float | None = None,
    accuracy: Accuracy = USUAL_ACCURACY,
    table_options: TableOptions | None = None,
    sound_speed_m_s: float | None = None,
) -> Result:
    """The discharge of an open channel, from a profiler held at several depths on its wall.

    Each cell's mean velocity is a point reading, and the points are integrated as current meters'
    are (Gandhi, Verma and Patnaik). Four or five depths are usual. The flow must be steady.

    Parameters
    ----------
    paths : path, table, or a sequence of them
        Teledyne PD0 files, an Argonaut-SL's .vel, or an SL's .mat. Or tables, as files, DataFrames
        or mappings, of `distance` (m), `velocity` (m/s), and `depth` or `elevation` (m).
    section : Channel
        The channel and its depth of water.
    level_depths_m : sequence of float
        Each file's depth under the surface, in m. The default is from its sensors or its column.
    mounting : Mounting
        The wall that the profiler is on, and its offset.
    beam_angle_deg : float, optional
        Each beam's angle to the axis, in degrees, where a file lacks it. For a table, 20.
    exponent : float, optional
        N of the power law 1/N at the walls. The default is fitted.
    accuracy : Accuracy
        How well the velocities and the section are known.
    table_options : TableOptions, optional
        How to read the tables.
    sound_speed_m_s : float, optional
        The true speed of sound, in m/s. The default is from the profiler's own sensors.

    Returns
    -------
    Result
        `discharge` in m³/s and `area` in m². `levels` has each one's `depth`, `elevation`, `pitch`,
        `stations` and `velocities`. The other details are `rule`, `mean_velocity` and `zones`.

    Examples
    --------
    >>> canal, mounting = Channel.trapezoid(10, 3), Mounting(offset_m=0.2)
    >>> result = side_looking_from_files("docs/examples/adcp/canal.PD0", canal, mounting=mounting)
    >>> round(result.discharge.value), round(result.levels[0].depth, 1)
    (36, 0.3)
    """
    sources = as_sources(paths)
    if not isinstance(section, Channel):
        raise InputError(
            "A side-looking ADCP needs an open channel: --depth with --width or --bed."
        )
    if len(level_depths_m) not in (0, len(sources)):
        raise InputError(
            f"There are {len(level_depths_m)} level depths for {len(sources)} files. "
            "Give one for each file, in the same order."
        )
    table_angle_deg = USUAL_BEAM_ANGLE_DEG if beam_angle_deg is None else beam_angle_deg
    require_within("The beam angle", table_angle_deg, 0, 60, "deg")
    if sound_speed_m_s is not None:
        require_within("The speed of sound", sound_speed_m_s, *SOUND_SPEEDS_M_S, "m/s")
    levels: list[ProfilerLevel] = []
    inputs: list[Source] = []
    left_out, tables, accounts = [], [], []
    for source, depth_m in zip_longest(sources, level_depths_m):
        if is_path(source) and is_profiler_file(Path(source)):
            file = read_profiler(Path(source))
            # Each of an Argonaut's files leads to the same record.
            if len(file.sources) > 1 and file.source in inputs:
                continue
            found, account = _file_levels(file, depth_m, beam_angle_deg, sound_speed_m_s)
            levels += found
            inputs += file.sources
            left_out += [*file.omissions, *_passed_over(account)]
            accounts.append(account)
        elif sound_speed_m_s is not None:
            raise InputError("A table does not say what speed of sound it took. Leave that out.")
        else:
            table = read_table(source, COLUMNS, table_options)
            levels += _table_levels(table, _depths_m(table, section, depth_m), table_angle_deg)
            tables.append(table)
    result = side_looking_discharge(
        levels, section, mounting=mounting, exponent=exponent, accuracy=accuracy
    )
    settings = {
        "level_depths_m": list(level_depths_m),
        "beam_angle_deg": table_angle_deg if tables else beam_angle_deg,
        "sound_speed_m_s": sound_speed_m_s,
    }
    result = replace(
        result,
        left_out=[*left_out, *result.left_out],
        settings={**result.settings, **settings},
        inputs=inputs,
    )
    return cite_tables(cite_accounts(result, accounts), tables, table_options)
