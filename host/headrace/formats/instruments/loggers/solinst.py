"""Solinst's Levelogger files: LEV, XLE, and the CSV export.

XLE is XML. In the CSV, each channel's name stands alone on a line above the header, with its unit
on one of the next lines.
"""

import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO

from defusedxml import DefusedXmlException, ElementTree

from headrace.core.errors import InputError
from headrace.formats.instruments.loggers import diver
from headrace.formats.table.logger_format import (
    Heading,
    Layout,
    LoggerFormat,
    Row,
    Sheet,
    first_row,
)
from headrace.formats.text import decode


def _csv_layout(rows: Sequence[Row]) -> Layout | None:
    header = first_row(rows, "Date Time ")
    if header is None or len(header.filled) < 3:
        return None
    lines = [row.text for row in rows if row.number < header.number and row.filled]

    def unit(name: str) -> str:
        after = "\n".join(lines[lines.index(name) + 1 :]) if name in lines else ""
        found = re.match(r"(?i)unit(?:\s*:[ \t]*|\n)(.*)", after)
        return found[1].strip() if found else ""

    names = (header.at(index) for index in range(len(header.cells)))
    return Layout(
        tuple(Heading(name, unit=unit(name)) for name in names), header.number, header.number + 1
    )


def _xle_sheets(file: BinaryIO, name: str) -> Iterator[Sheet]:
    """One sheet, whose row numbers are those of the logs."""
    # The files say nothing of their encoding, or the wrong thing, so the declaration is dropped.
    text = re.sub(r"<\?xml[^>]*>", "", decode(file.read(), name))
    try:
        body = ElementTree.fromstring(text)
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise InputError(f"{name}: this XLE file is damaged or cut short ({error}).") from error
    channels = {
        found[1].lower(): Heading(
            part.findtext("Identification", "").strip(), unit=part.findtext("Unit", "").strip()
        )
        for part in body
        if (found := re.fullmatch(r"(Ch\d+)_data_header", part.tag))
    }
    headings = {tag: Heading(tag) for tag in ("Date", "Time", "ms")} | channels
    rows = [
        Row(number, [log.findtext(tag, "").strip() for tag in headings])
        for number, log in enumerate(body.iterfind("Data/Log"), 1)
    ]
    yield Sheet(None, rows, layout=Layout(tuple(headings.values()), 0, 1))


LEV = LoggerFormat(
    "Solinst Levelogger LEV", rf"(?s){diver.MARK}.*\[Instrument info", diver.channel_layout
)
XLE = LoggerFormat("Solinst Levelogger XLE", r"<Body_xle", sheets=_xle_sheets)
CSV = LoggerFormat("Solinst Levelogger CSV", r"(?s)\A\W*Serial[_ ]number.*Project ID", _csv_layout)
