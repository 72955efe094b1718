"""The tables of a dilution gauging: loggers' records, and series of additions."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.units import DISCHARGE, TEMPERATURE, VOLUME
from headrace.formats.table import Column, Table, TableOptions, read_table

CONDUCTIVITY_NAMES = (
    *("conductivity", "cond", "ec", "ect", "ec25", "electrical conductivity", "spcond", "spc"),
    *("specific conductance", "leitfähigkeit", "conraw", "contc", "low range", "full range"),
    "high range",
)
_READING = Column(
    "concentration",
    "reading",
    (*CONDUCTIVITY_NAMES, "c", "conc", "tracer", "reading", "value", "fluorescence", "rhodamine"),
)
_TEMPERATURE = Column(
    "temperature", TEMPERATURE, ("temp", "water temp", "water temperature", "tob1", "value2"), False
)
_BESIDE = (
    Column("time", "time"),
    Column("probe", "text", required=False),
    Column("extraction_flow", DISCHARGE, ("extraction", "sample flow", "sampling flow"), False),
    Column("predilution_flow", DISCHARGE, ("predilution",), False),
)
_ADDITIONS = (
    Column("added", VOLUME, ("volume added", "solution added", "calibration solution added")),
    dataclasses.replace(_READING, name="reading", synonyms=(*CONDUCTIVITY_NAMES, "value")),
    Column("volume", VOLUME, ("calibration volume", "initial volume"), False),
)


@dataclass(frozen=True, eq=False)
class Log:
    """One probe's column of a table, and its rows in order of time."""

    table: Table
    column: str
    rows: Ints
    name: str

    def get(self, column: str) -> Floats | None:
        return self.table[column][self.rows] if column in self.table else None


def read_logs(
    path: str | Path, headers: Sequence[str], with_temperature: bool, options: TableOptions
) -> list[Log]:
    """A log for each of `headers`, or for the one column that a reading's usual names find.

    A column `probe` parts the rows among several loggers.
    """
    names = [f"probe_{number}" for number, _ in enumerate(headers, 1)]
    names = names if len(names) > 1 else ["concentration"]
    readings = [dataclasses.replace(_READING, name=name) for name in names]
    mapping = {**options.mapping, **dict(zip(names, headers, strict=False))}
    warmth = [dataclasses.replace(_TEMPERATURE, required=True)] if with_temperature else []
    options = dataclasses.replace(options, mapping=mapping)
    table = read_table(path, [*_BESIDE, *readings, *warmth], options)
    labels = np.array(table.text("probe") if "probe" in table else [""] * len(table))
    logs = []
    for label in np.unique(labels):
        for column in names:
            rows = _in_order(table, column, np.flatnonzero(labels == label))
            parts = (table.source.file, label, table.headers[column] if len(names) > 1 else "")
            logs.append(Log(table, column, rows, ", ".join(filter(None, parts))))
    return logs


def _in_order(table: Table, column: str, rows: Ints) -> Ints:
    time = table["time"]
    if (untimed := np.isnan(time[rows]) & ~np.isnan(table[column][rows])).any():
        place = table.place(int(rows[untimed][0]), "time")
        raise InputError(f"{place}: the reading has no time. Fill it in, or remove the row.")
    rows = rows[~np.isnan(time[rows])]
    rows = rows[np.argsort(time[rows], kind="stable")]
    if (repeats := np.flatnonzero(np.diff(time[rows]) == 0)).size:
        first, second = rows[repeats[0] : repeats[0] + 2]
        raise InputError(
            f"{table.place(second, 'time')}: the time is that of row {table.row_numbers[first]}. "
            "If the times lack their seconds, map 'time' to a column that counts the readings and "
            "give --interval. If several loggers share the table, map 'probe' to their names."
        )
    return rows


def read_additions(path: str | Path, with_temperature: bool, options: TableOptions) -> Table:
    """A calibration: the total `added` so far, the `reading`, and perhaps the water's `volume`."""
    warmth = [dataclasses.replace(_TEMPERATURE, required=True)] if with_temperature else []
    table = read_table(path, [*_ADDITIONS, *warmth], options.spelling())
    table.require_filled("added", "reading", "temperature")
    return table
