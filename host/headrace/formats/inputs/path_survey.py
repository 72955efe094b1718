"""A table of velocity and turbulence across a bay, from CFD or from vertical paths."""

from pathlib import Path

import numpy as np

from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.core.units import LENGTH, VELOCITY
from headrace.formats.inputs.amplitudes import BAY, ELEVATION, rows_by_level
from headrace.formats.table import Column, TableOptions, read_table
from headrace.scintillation.across.path_bias import CARRIER_HZ, PathSurvey, Traverse

COLUMNS = (
    Column("station", LENGTH, ("position", "distance")),
    Column("velocity", VELOCITY, ("speed", "axial")),
    Column("turbulence", "reading", ("variance", "cn2")),
    BAY,
    ELEVATION,
)


def read_path_survey(
    path: Path,
    *,
    correct: bool = False,
    carrier_hz: float = CARRIER_HZ,
    options: TableOptions | None = None,
) -> tuple[PathSurvey, Source]:
    """A traverse for each bay and elevation that the table names, in any order of rows."""
    table = read_table(path, COLUMNS, options)
    table.require_filled(*(column.name for column in COLUMNS))
    traverses = []
    for bay, elevation_m, rows in rows_by_level(table):
        ordered = rows[np.argsort(table["station"][rows])]
        stations, speeds, levels = (tuple(table[c.name][ordered].tolist()) for c in COLUMNS[:3])
        try:
            traverses.append(Traverse(stations, speeds, levels, bay, elevation_m))
        except InputError as error:
            raise InputError(f"{table.place(rows[0])} and on: {error}") from error
    return PathSurvey(tuple(traverses), correct, carrier_hz), table.source
