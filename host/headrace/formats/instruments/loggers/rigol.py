"""The CSV that Rigol's oscilloscopes save.

The first column counts the samples. The start and the step stand in the row of units, under the
headers "Start" and "Increment". Older models write seconds in the first column instead.
"""

from collections.abc import Sequence

from headrace.formats.table.logger_format import (
    Heading,
    Layout,
    LoggerFormat,
    Row,
    first_row,
    number,
)


def _layout(rows: Sequence[Row]) -> Layout | None:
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


CSV = LoggerFormat("Rigol oscilloscope CSV", r"\A\W*X\b.*\n\W*(Sequence|Second)\b", _layout)
