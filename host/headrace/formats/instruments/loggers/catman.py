"""The ASCII export of HBM's catman.

Under "MAXLINES" come a row of names, a row of units, and rows that give each channel's start
("T0 =") and step ("dt ="), filters and calibration. Time is a channel like any other, one for each
rate, and it is rounded like any other, so the step is needed too.
"""

import re
from collections.abc import Sequence

from headrace.core.units import TIME
from headrace.formats.table.logger_format import (
    Heading,
    Layout,
    LoggerFormat,
    Row,
    first_row,
    moment,
    number,
)

_TIME_CHANNEL = re.compile(r"(?i)(?:time|zeit|temps)\b(?:\s*\d+)?(?:\s+-.*)?")


def _layout(rows: Sequence[Row]) -> Layout | None:
    if (last_tag := first_row(rows, "MAXLINES")) is None:
        return None
    below = [row for row in rows if row.number > last_tag.number]
    filled = [row for row in below if row.filled]
    if len(filled) < 3 or (
        len(filled[0].filled) < 2
        and not re.search(r"CHANNELS: 1\b", " ".join(r.text for r in rows[:8]))
    ):
        return None
    names, units = filled[0], next(row for row in below if row.number > filled[0].number)
    # Rows of the header can be all numbers too, so an empty row must stand above the data.
    gaps = [row.number for row in below if not row.filled and row.number > units.number]
    numeric = [row for row in filled if all(number(cell) is not None for cell in row.filled)]
    data = next((row for row in numeric if not gaps or row.number > gaps[0]), None)
    if data is None:
        return None
    steps = first_row(below, r"dt\s*=") or Row(0, [""])
    starts = first_row(below, r"T0\s*=") or Row(0, [""])
    headings = tuple(
        Heading(
            name,
            unit=units.at(index),
            name="time" if _TIME_CHANNEL.fullmatch(name) else "",
            step_s=_step(steps.at(index)),
        )
        for index, name in enumerate(names.filled)
    )
    return Layout(headings, names.number, data.number, start=moment(starts.at(0).partition("=")[2]))


def _step(cell: str) -> float | None:
    found = re.fullmatch(r"(?i)dt\s*=\s*([\d.,E+-]+)\s*(\S+)", cell)
    value, unit = (number(found[1]), TIME.find(found[2])) if found else (None, None)
    return value * unit.scale if value and unit else None


ASCII = LoggerFormat("HBM catman ASCII export", r"\A\W*HBM_CATMAN_DATAFILE", _layout)
