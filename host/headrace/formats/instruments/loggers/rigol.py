"""The CSV that Rigol's oscilloscopes save.

The first column counts the samples. The start and the step stand in the row of units, under the
headers "Start" and "Increment". Older models write seconds in the first column instead. Newer
ones end the header with "t0 = -2e+00, tInc = 2e-06", and need have no column of time.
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


def _layout_with_step(header: Row) -> Layout | None:
    settings = (re.fullmatch(r"(?i)(t0|tInc) ?= ?(.*?)s?", cell) for cell in header.filled)
    stated = {found[1].lower(): number(found[2]) for found in settings if found}
    if not (step_s := stated.get("tinc")):
        return None
    names = (re.sub(r"^(CH\d)V$", r"\1(V)", cell) for cell in header.filled if "=" not in cell)
    headings = (Heading(name, step_s=step_s, first_s=stated.get("t0") or 0.0) for name in names)
    return Layout(tuple(headings), header.number, header.number + 1)


def _layout(rows: Sequence[Row]) -> Layout | None:
    if header := first_row(rows, r".*\btInc ?="):
        return _layout_with_step(header)
    names, units = first_row(rows, r"X \w"), first_row(rows, r"(Sequence|Second) ")
    if names is None or units is None or len(names.filled) < 2:
        return None
    stated = {name.casefold(): number(units.at(index)) for index, name in enumerate(names.filled)}
    step_s, first_s = stated.get("increment"), stated.get("start") or 0.0
    is_count = units.at(0).casefold() == "sequence"
    if is_count and not step_s:
        return None
    channels = [
        Heading(name, unit=units.at(index), step_s=step_s, first_s=first_s)
        for index, name in enumerate(names.filled)
        if index and name.casefold() not in ("start", "increment")
    ]
    time = Heading(names.at(0), unit="" if is_count else "s", name="time")
    return Layout((time, *channels), names.number, units.number + 1)


CSV = LoggerFormat(
    "Rigol oscilloscope CSV", r"\A\W*X\b.*\n\W*(Sequence|Second)\b|\A.*\btInc ?=", _layout
)
