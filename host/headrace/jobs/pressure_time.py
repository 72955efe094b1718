"""A pressure-time discharge from a table."""

from collections.abc import Sequence

import numpy as np

from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.units import PRESSURE
from headrace.formats.table import Column, Table, TableOptions, TableSource, read_table
from headrace.jobs.citing import blaming, cite_tables, recalling_doubts
from headrace.pressure_time.budget import ClosureTolerances
from headrace.pressure_time.conduit import Reach
from headrace.pressure_time.discharge import pressure_time_discharge
from headrace.pressure_time.momentum import Friction

DP_SYNONYMS = ("differential pressure", "pressure difference", "delta p", "Δp", "diff pressure")
COLUMNS = (
    Column("time", "time", one_run=True),
    Column("dp", PRESSURE, DP_SYNONYMS, fallbacks=("differenzdruck", "pression différentielle")),
)


def pressure_time_from_table(
    path: TableSource,
    reaches: Sequence[Reach],
    *,
    leakage_m3_s: float = 0.0,
    temperature_c: float | None = None,
    friction: Friction = "unsteady",
    start_s: float | None = None,
    end_s: float | None = None,
    tolerances: ClosureTolerances | None = None,
    table_options: TableOptions | None = None,
) -> Result:
    """The discharge before the closure in a table of `time` and `dp`.

    The settings are those of `pressure_time_discharge`.
    """
    table = read_table(path, COLUMNS, table_options)
    with recalling_doubts([table]):
        _require_rising(table)
    with blaming(table):
        result = pressure_time_discharge(
            table["time"],
            table["dp"],
            reaches,
            leakage_m3_s=leakage_m3_s,
            temperature_c=temperature_c,
            friction=friction,
            start_s=start_s,
            end_s=end_s,
            tolerances=tolerances,
        )
    return cite_tables(result, [table], table_options)


def _require_rising(table: Table) -> None:
    rows = np.flatnonzero(np.isfinite(table["time"]))
    if (back := np.flatnonzero(np.diff(table["time"][rows]) <= 0)).size:
        raise InputError(
            f"{table.place(int(rows[back[0] + 1]), 'time')}: the time does not rise. Give one "
            "closure, in order, with enough decimals to tell its samples apart."
        )
