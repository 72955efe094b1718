"""From bytes to a gauging, whichever instrument wrote them."""

import re
from dataclasses import replace
from pathlib import Path

from headrace.core.account import Account, RowRange
from headrace.core.errors import InputError
from headrace.core.quality import caution, worst
from headrace.core.result import Source
from headrace.formats.files import read_input
from headrace.formats.instruments.gauging import (
    aquacalc,
    flowtracker,
    flowtracker2,
    hfc,
    mf_pro,
    ott,
)
from headrace.formats.text import decode, find_encoding
from headrace.velocity_area.verticals import Gauging, Vertical

LARGEST_BYTES = 100_000_000
HEAD_BYTES = 8192

# Each format's name, the marks that its first lines all hold, and its reader. The first mark
# stands once in a gauging.
_TEXT_FORMATS = (
    ("flowtracker", (r"Discharge_Equation", r"Unit_System"), flowtracker.parse),
    ("flowtracker2", (r'"SerializationFormat"', r'"FT2"|"Stations"'), flowtracker2.parse),
    ("aquacalc-5000", (r"MEAS\. SYSTEM", r"AquaCalc\s*5000"), aquacalc.parse_5000),
    ("aquacalc-pro", (r"Measure standard", r"AquaCalc\s*Pro"), aquacalc.parse_pro),
    ("ott", (r"Discharge\sMeasurement\sSummary", r"Nr\.\sof\sverticals"), ott.parse),
    ("ott-mf-pro", (r"Profile\sName\W*:", r"Flow\sCalculation\W*:"), mf_pro.parse),
    ("hfc", (r"STN\.NUM", r"-+PANEL\s+\d"), hfc.parse),
)


def gauging_format(content: bytes) -> str | None:
    """The name of the instrument's format, or None.

    >>> gauging_format(b"station,elevation,velocity") is None
    True
    """
    if content.startswith(b"PK"):
        return "flowtracker2" if flowtracker2.MEMBER.encode() in content else None
    try:
        encoding = find_encoding([content[:HEAD_BYTES]], "")
    except InputError:
        return None
    head = content[:HEAD_BYTES].decode(encoding, "replace")
    if head.lstrip("\ufeff \t\r\n").startswith("{"):
        # The members of a JSON object may come in any order.
        head = content.decode(encoding, "replace")
    for name, marks, _ in _TEXT_FORMATS:
        if all(re.search(mark, head, re.IGNORECASE) for mark in marks):
            return name
    return None


def parse_gauging(content: bytes, name: str) -> Gauging:
    """The verticals in the content of the instrument's file `name`, in SI."""
    kind = gauging_format(content)
    if kind is None:
        raise InputError(f"{name}: this is not a FlowTracker, AquaCalc, OTT or HFC file.")
    if content.startswith(b"PK"):
        content = flowtracker2.unpack(content, name, LARGEST_BYTES)
    _, marks, parse = next(known for known in _TEXT_FORMATS if known[0] == kind)
    text = decode(content, name).replace("\xa0", " ").replace("−", "-")
    if kind != "flowtracker2" and len(re.findall(marks[0], text, re.IGNORECASE)) > 1:
        raise InputError(f"{name}: the file holds more than one gauging. Give each its own file.")
    try:
        gauging = parse(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    if gauging.stated_discharge is None:
        unchecked = caution("The file states no total to check against. It may be unfinished.")
        return replace(gauging, quality=worst([gauging.quality, unchecked]))
    return gauging


def _fate(vertical: Vertical) -> str:
    if vertical.edge or not vertical.depth_m:
        return "a water's edge"
    if vertical.velocity_m_s is None:
        return "a vertical with no reading, which takes its neighbours' velocity"
    return f"a vertical of {vertical.points} point{'s' * (vertical.points != 1)}"


def gauging_account(gauging: Gauging, file: str, file_format: str) -> Account:
    """What became of each vertical, counted in the order of the file."""
    first = {vertical: n for n, vertical in reversed(list(enumerate(gauging.verticals, 1)))}
    rows = [
        RowRange(
            number,
            number,
            first[vertical] == number,
            _fate(vertical) if first[vertical] == number else f"vertical {first[vertical]} again",
            f"station {vertical.station_m:.6g} m",
        )
        for number, vertical in enumerate(gauging.verticals, 1)
    ]
    return Account(file, file_format, rows=rows, quality=gauging.quality)


def read_gauging(path: Path | str) -> tuple[Gauging, Source]:
    """An instrument's file, with the name and hash that a result cites it by."""
    content, source = read_input(Path(path), LARGEST_BYTES)
    return parse_gauging(content, str(path)), source
