"""The CSV that Keysight's and Agilent's InfiniiVision oscilloscopes save.

The header is "x-axis" and the channels' numbers, over a row of units.
"""

from collections.abc import Sequence

from headrace.formats.table.logger_format import Heading, Layout, LoggerFormat, Row, first_row


def _layout(rows: Sequence[Row]) -> Layout | None:
    names, units = first_row(rows, "x-axis "), first_row(rows, "second ")
    if names is None or units is None or len(names.filled) < 2:
        return None
    headings = tuple(
        Heading(
            f"CH{name}" if name.isdecimal() else name, unit=units.at(at), name="" if at else "time"
        )
        for at, name in enumerate(names.filled)
    )
    return Layout(headings, names.number, units.number + 1)


CSV = LoggerFormat("Keysight oscilloscope CSV", r"\A\W*x-axis\b", _layout)
