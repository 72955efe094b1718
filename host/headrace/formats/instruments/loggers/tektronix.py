"""The CSV that Tektronix's oscilloscopes save.

Newer models put their settings above a header "TIME,CH1". The TDS models write no header: their
settings fill the first columns of the first rows, beside the times and values in columns 4 and 5.
A sample beyond the screen is "inf".
"""

import re
from collections.abc import Sequence

from headrace.formats.table.logger_format import (
    Heading,
    Layout,
    LoggerFormat,
    Row,
    first_row,
    number,
)

_CLIPPED = re.compile(r"(?i)[-+]?inf(?:inity)?")
_TDS_TIME_COLUMN = 3


def _layout(rows: Sequence[Row]) -> Layout | None:
    units = first_row(rows, "Vertical Units") or Row(0, [""])
    if header := first_row(rows, r"TIME (?!\d)"):
        headings = [Heading(header.at(0), unit="s", name="time")]
        headings += [
            Heading(name, unit=units.at(at)) for at, name in enumerate(header.filled) if at
        ]
        if len(headings) < 2:
            return None
        return Layout(tuple(headings), header.number, header.number + 1, missing=_CLIPPED)
    first = first_row(rows, "Record Length")
    if first is None or number(first.at(_TDS_TIME_COLUMN + 1)) is None:
        return None
    source = first_row(rows, "Source") or Row(0, ["", "CH1"])
    settings = [Heading(name) for name in ("Setting", "Its value", "Its unit")]
    channel = [
        Heading("Time", unit="s", name="time"),
        Heading(source.at(1), unit=units.at(1) or "V"),
    ]
    return Layout((*settings, *channel), first.number, first.number, missing=_CLIPPED)


CSV = LoggerFormat(
    "Tektronix oscilloscope CSV", r"(?s)\A(?=.*Record Length).*Sample Interval", _layout
)
