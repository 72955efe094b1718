"""Campbell Scientific's TOA5 and TOACI1 tables.

The first row names the format and the logger, and the second the fields. TOA5 adds a row of units
and a row that says how each field was formed. Values beyond a field's range are NAN or INF.
"""

import re
from collections.abc import Sequence

from headrace.formats.table.logger_format import Heading, Layout, LoggerFormat, Row, first_row

_BEYOND_RANGE = re.compile(r"(?i)[-+]?INF")
_OWN_FIELDS = {"TIMESTAMP": "time", "TMSTAMP": "time", "RECORD": "record", "RECNBR": "record"}


def _layout(rows: Sequence[Row]) -> Layout | None:
    if (mark := first_row(rows, r"TOA(5|CI1)\b")) is None or len(mark.cells) < 2:
        return None
    depth = 3 if mark.text.upper().startswith("TOA5") else 1
    # The row on how fields were formed may be all empty, so rows are counted as they stand.
    below = [row for row in rows if row.number > mark.number]
    below = below[1::2] if below and not below[0].filled else below
    if len(below) <= depth or len(below[0].filled) < 2:
        return None
    names, units = below[0], below[1] if depth > 1 else Row(0, [""])
    headings = tuple(
        Heading(name, name=_OWN_FIELDS.get(name.upper(), ""), unit=_unit(units.at(index)))
        for index, name in enumerate(names.filled)
    )
    # A user may have deleted the lower rows of the header.
    dated = (row.number for row in below[1 : depth + 1] if row.at(0)[:1].isdigit())
    first = next(dated, below[depth].number)
    if first == units.number:
        headings = tuple(Heading(heading.text, name=heading.name) for heading in headings)
    return Layout(headings, names.number, first, missing=_BEYOND_RANGE)


def _unit(cell: str) -> str:
    return "" if cell.upper() in ("TS", "RN", "UNITLESS") else cell


TOA5 = LoggerFormat("Campbell Scientific TOA5", r"\A\W*TOA5\b", _layout)
TOACI1 = LoggerFormat("Campbell Scientific TOACI1", r"\A\W*TOACI1\b", _layout)
