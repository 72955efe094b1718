"""Campbell Scientific's TOA5 and TOACI1 tables.

The first row names the format and the logger, and the second the fields. TOA5 adds a row of units
and a row that says how each field was formed. Values beyond a field's range are NAN or INF.
"""

import re
from collections.abc import Sequence

from headrace.formats.table.logger_format import (
    Heading,
    Layout,
    LoggerFormat,
    Row,
    data_below,
    first_row,
)

_BEYOND_RANGE = re.compile(r"(?i)[-+]?INF")
_PROCESSING = re.compile(r"Smp|Avg|Min|Max|Std|Tot|Med")
_OWN_FIELDS = {"TIMESTAMP": "time", "TMSTAMP": "time", "RECORD": "record", "RECNBR": "record"}


def _layout(rows: Sequence[Row]) -> Layout | None:
    if (mark := first_row(rows, r"TOA(5|CI1)\b")) is None or len(mark.cells) < 2:
        return None
    below = [row for row in rows if row.number > mark.number and row.filled]
    # A row of the header may be all empty, or deleted, so the data are known by their stamp.
    data = data_below(rows, below[0]) if below and len(below[0].filled) > 1 else None
    if data is None:
        return None
    names, units = below[0], below[1]
    has_units = units is not data and not all(map(_PROCESSING.fullmatch, units.filled))
    headings = tuple(
        Heading(
            name,
            name=_OWN_FIELDS.get(name.upper(), ""),
            unit=_unit(units.at(index)) if has_units else "",
        )
        for index, name in enumerate(names.filled)
    )
    return Layout(headings, names.number, data.number, missing=_BEYOND_RANGE)


def _unit(cell: str) -> str:
    return "" if cell.upper() in ("TS", "RN", "UNITLESS") else cell


TOA5 = LoggerFormat("Campbell Scientific TOA5", r"\A\W*TOA5\b", _layout)
TOACI1 = LoggerFormat("Campbell Scientific TOACI1", r"\A\W*TOACI1\b", _layout)
