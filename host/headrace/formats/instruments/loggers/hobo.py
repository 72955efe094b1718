"""Onset's HOBO loggers, as HOBOware and HOBOconnect export them.

Headers have the form "Full Range, μS/cm (LGR S/N: 1, SEN S/N: 1, LBL: left bank)", "Temp, (*C)" or
"Ch: 1 - Temperature (°C)". Events, such as a coupler's removal, have columns and rows of their own.
"""

import re
from collections.abc import Sequence

from headrace.formats.table.logger_format import Heading, Layout, LoggerFormat, Row, first_row

_SERIAL = re.compile(r"\s*\((?:LGR S/N|SEN S/N|LBL):.*\)$")
_CHANNEL = re.compile(r"^Ch:? ?\d+ ?- ?")
_UNIT = re.compile(r"(?P<name>.*?)\s*(?:,\s*\(?|\()(?P<unit>[^(),]*)\)?")


def _layout(rows: Sequence[Row]) -> Layout | None:
    header = first_row(rows, r"(?:# )?Date[ -]Time\b")
    if header is None or not any(re.match("(?i)Date", cell) for cell in header.filled[:2]):
        return None
    if len(header.filled) < 2 or any(cell.count("(") != cell.count(")") for cell in header.filled):
        return None
    return Layout(tuple(map(_heading, header.filled)), header.number, header.number + 1)


def _heading(text: str) -> Heading:
    plain = _CHANNEL.sub("", _SERIAL.sub("", text))
    parts = _UNIT.fullmatch(plain)
    name, unit = (parts["name"], parts["unit"].strip().replace("*", "°")) if parts else (plain, "")
    return (
        Heading(text, name=name)
        if name.lower().startswith("date")
        else Heading(text, unit=unit, name=name)
    )


CSV = LoggerFormat(
    "Onset HOBO export", r"\A\W*Plot Title|LGR S/N|Date Time, GMT|Date-Time \(", _layout
)
