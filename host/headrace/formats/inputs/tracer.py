"""The tables of a dilution gauging: loggers' records, and series of additions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.units import CONDUCTIVITY, DISCHARGE, TEMPERATURE, VOLUME
from headrace.formats.table import Column, Table, TableOptions, TableSource, read_table

# Conductivity that the logger has referred to 25 °C already.
_SPECIFIC_NAMES = (
    *(
        "specific conductance",
        "specific conductivity",
        "spec cond",
        "spec conductivity",
        "sp conductance",
    ),
    *("spcond", "spc", "ec25", "cond25", "nlf cond", "compensated conductivity"),
)
CONDUCTIVITY_NAMES = (
    *("conductivity", "cond", "ec", "ect", "electrical conductivity", "actual conductivity"),
    *("leitfähigkeit", "leitfaehigkeit", "lf", "conductivité", "conductividad", "konduktivitet"),
    *("conraw", "contc", "low range", "full range", "high range", *_SPECIFIC_NAMES),
)
_IS_SPECIFIC = re.compile(
    r"(?i)spec(?:ific|\b)|sp[\W_]?c(?:ond|(?![a-z]))|nlf|contc"
    r"|(?:ec|cond[a-z]*|lf|@|\bat|bei)[\W_]*25(?!\d)|(?<!\d)25 ?°? ?C"
    r"|(?<![a-z])(?<!no[tn].)(?:compensated|kompensiert|temp\w*\W*corr|(?:comp|tc|ct|sc)(?![a-z]))"
)
_READING = Column(
    "concentration",
    "reading",
    (*CONDUCTIVITY_NAMES, "c", "conc", "tracer", "reading", "value", "fluorescence", "rhodamine"),
    fallbacks=("sc", "ct", "uncompensated conductivity"),
    known_by_unit=CONDUCTIVITY,
)
_TEMPERATURE = Column(
    "temperature",
    TEMPERATURE,
    ("temp", "water temp", "water temperature", "temperatur", "tob1", "value2"),
    plausible=(-2, 50),
    dropouts=True,
)
_BESIDE = (
    Column("probe", "text", required=False),
    Column("extraction_flow", DISCHARGE, ("extraction", "sample flow", "sampling flow"), False),
    Column("predilution_flow", DISCHARGE, ("predilution",), False),
)
# A judgement: a wave and its background take over a minute, and are read every minute or two.
_TIME = Column("time", "time", one_run=True, shortest_s=60, longest_step_s=150)
LOG_COLUMNS = (_TIME, *_BESIDE, _READING)
ADDITION_COLUMNS = (
    Column(
        "added",
        VOLUME,
        ("volume added", "solution added", "calibration solution added"),
        preferred=("total added", "cumulative", "cumulative volume"),
    ),
    Column("reading", "reading", (*CONDUCTIVITY_NAMES, "value")),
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


def is_compensated(header: str) -> bool:
    """Whether a header is that of a conductivity which is referred to 25 °C already.

    >>> is_compensated("SpCond µS/cm"), is_compensated("Actual Conductivity (µS/cm)")
    (True, False)
    """
    return _IS_SPECIFIC.search(header) is not None


def log_columns(headers: Sequence[str], options: TableOptions) -> tuple[list[Column], TableOptions]:
    """The columns of a log with a reading under each of `headers`, and options that find them."""
    names = [f"probe_{number}" for number, _ in enumerate(headers, 1)]
    names = names if len(names) > 1 else [_READING.name]
    mapping = {**options.mapping, **dict(zip(names, headers, strict=False))}
    readings = [replace(_READING, name=name) for name in names]
    return [*LOG_COLUMNS[:-1], *readings], replace(options, mapping=mapping)


def read_logs(
    source: TableSource,
    headers: Sequence[str],
    options: TableOptions,
    *,
    with_temperature: bool = False,
    all_runs: bool = False,
) -> list[Log]:
    """A log for each of `headers`, or for the one column that a reading's usual names find.

    A column `probe` parts the rows among several loggers. Of a table with several runs only the
    first is read, unless `all_runs` says that the caller will choose among them by time.
    """
    options = replace(options, rows=options.rows or ("1-" if all_runs else None))
    columns, options = log_columns(headers, options)
    names = [column.name for column in columns if column.kind == "reading"]
    table = read_table(source, [*columns, *([_TEMPERATURE] if with_temperature else [])], options)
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
        before = table.row_numbers[second] - 1
        raise InputError(
            f"{table.place(second, 'time')}: the time is that of row {table.row_numbers[first]}. "
            "If the times lack their seconds, map 'time' to a column that counts the readings and "
            "give --interval. If several loggers share the table, map 'probe' to their names. "
            f"If a second run starts there, choose one, as in --rows 1-{before}."
        )
    return rows


def read_additions(
    source: TableSource, options: TableOptions, *, with_temperature: bool = False
) -> Table:
    """A calibration: the total `added` so far, the `reading`, and perhaps the water's `volume`."""
    warmth = [replace(_TEMPERATURE, dropouts=False)] if with_temperature else []
    table = read_table(source, [*ADDITION_COLUMNS, *warmth], options.for_table("calibration"))
    table.require_filled("added", "reading", "temperature")
    return table
