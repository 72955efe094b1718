"""The one interface between the general reader and the formats of loggers' makers.

A format says where its header is and what the header means. Everything else, from decimal marks to
clock changes, is left to the general reader, which knows no maker. To add a format, write a module
in `headrace.formats.instruments.loggers` and list its `LoggerFormat` there.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from headrace.formats.table.cells import CellError, Row, is_value
from headrace.formats.table.columns.headers import Heading
from headrace.formats.table.opening.layout import Layout
from headrace.formats.table.opening.sheet import Sheet
from headrace.formats.table.time.clock import elapsed
from headrace.formats.table.time.stamps import as_bytes, parse_stamps

__all__ = [
    "Heading",
    "Layout",
    "LoggerFormat",
    "Row",
    "Sheet",
    "data_below",
    "first_row",
    "last_row",
    "moment",
    "number",
]


@dataclass(frozen=True)
class LoggerFormat:
    """A maker's format, known by the regular expression `mark` in the start of a file.

    A format of delimited text gives `layout`. It takes the rows down to a block's first data, and
    perhaps beyond, and gives None if they are not as it expects: the general reader then tries. It
    is called for each block, and also when the file has been through a spreadsheet.

    Any other format gives `sheets`, which takes the open file and its name for messages.
    """

    title: str
    mark: str
    layout: Callable[[Sequence[Row]], Layout | None] = lambda _: None
    sheets: Callable[[BinaryIO, str], Iterator[Sheet]] | None = None

    def is_marked_in(self, start: str) -> bool:
        return re.search(self.mark, start, re.IGNORECASE) is not None


def first_row(rows: Iterable[Row], pattern: str) -> Row | None:
    """The first row whose cells, joined by spaces, start with this regular expression."""
    return next((row for row in rows if re.match(pattern, row.text, re.IGNORECASE)), None)


def last_row(rows: Sequence[Row], pattern: str, above: Row) -> Row:
    """The nearest such row above another, or an empty one."""
    earlier = (row for row in reversed(rows) if row.number < above.number)
    return first_row(earlier, pattern) or Row(0, [""])


def data_below(rows: Sequence[Row], header: Row) -> Row | None:
    """The first row under a header that starts with a value."""
    below = (row for row in rows if row.number > header.number and row.filled)
    return next((row for row in below if is_value(row.filled[0])), None)


def number(cell: str) -> float | None:
    """The number in a cell of a header, with either decimal mark."""
    is_number = re.fullmatch(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,2})?", cell)
    return float(cell.replace(",", ".")) if is_number else None


def moment(text: str) -> datetime | None:
    """The date and time in a header's text, if it leaves no doubt of them."""
    try:
        return elapsed(parse_stamps(as_bytes([text.strip()])), None)[1].start
    except CellError:
        return None
