"""In-Situ's Aqua TROLL and Level TROLL logs, as Win-Situ and VuSitu export them.

A long report on the instrument, with tables of its own, stands above the data. Conductivity in
"µS" is in µS/cm, and a reading that failed ends with "(ERR)".
"""

import re
from collections.abc import Iterator, Sequence
from html.parser import HTMLParser
from typing import BinaryIO

from headrace.core.errors import InputError
from headrace.formats.table.logger_format import Heading, Layout, LoggerFormat, Row, Sheet
from headrace.formats.text import decode

_FAILED = re.compile(r".*\(ERR\)")


def _layout(rows: Sequence[Row]) -> Layout | None:
    # The log's notes have the header "Date and Time, Note".
    headers = (row for row in rows if re.fullmatch(r"(?i)Date(?: and |/| )Time", row.at(0)))
    header = next((row for row in headers if row.at(1) and row.at(1).casefold() != "note"), None)
    if header is None:
        return None
    headings = [Heading(header.at(0), name="time")]
    for text in header.filled[1:]:
        name = re.sub(r"\s*\(\d+\)$", "", re.sub(r"\(([µμum]S)\)", r"(\1/cm)", text))
        headings.append(Heading(text, name=name if name != text else ""))
    return Layout(tuple(headings), header.number, header.number + 1, missing=_FAILED)


class _Cells(HTMLParser):
    """The text of each cell of a page's tables, row by row."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._is_in_cell = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            self.rows[-1].append("")
            self._is_in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._is_in_cell &= tag not in ("td", "th", "tr")

    def handle_data(self, data: str) -> None:
        if self._is_in_cell and self.rows[-1]:
            self.rows[-1][-1] += data


def _html_sheets(file: BinaryIO, name: str) -> Iterator[Sheet]:
    page = _Cells()
    page.feed(decode(file.read(), name))
    rows = [
        Row(number, [" ".join(cell.split()) for cell in cells] or [""])
        for number, cells in enumerate(page.rows, 1)
    ]
    if (layout := _layout(rows)) is None:
        raise InputError(f"{name}: this In-Situ report has no table of readings.")
    yield Sheet(None, rows, layout=layout)


HTML = LoggerFormat("In-Situ VuSitu report", r"(?s)\A\W*<.*\bisi-[a-z]", sheets=_html_sheets)
CSV = LoggerFormat("In-Situ log", r"Win-?Situ|VuSitu|(Aqua|Level|Rugged) ?TROLL", _layout)
