"""YSI's sondes and meters, as Kor and EcoWatch export them.

Kor writes a block for each run, under its means and its sensors' serial numbers. Its short headers
have the form "SPC-uS/cm-16L100552", and a temperature has only its unit. EcoWatch puts the order of
the date in its row of units, between rules.
"""

import re
from collections.abc import Sequence

from headrace.formats.table.logger_format import (
    Heading,
    Layout,
    LoggerFormat,
    Row,
    data_below,
    first_row,
)

_SHORT_NAMES = {
    "": "temperature",
    "c": "conductivity",
    "spc": "specific conductance",
    "dep": "depth",
}
_SHORT = re.compile(r"(?i)(|C|SPC|DEP)[- ]?(°[CF]|[uµμm]S/cm|(?<= )(?:m|ft))(?:-\w{8,10})?")


def _kor_layout(rows: Sequence[Row]) -> Layout | None:
    header = first_row(rows, r"(?:Date(?: \(\S+\))? Time|Time \(\S+(?: tt)?\) Date)\b")
    if header is None or len(header.filled) < 3 or not data_below(rows, header):
        return None
    headings = []
    for text in (header.at(index) for index in range(len(header.cells))):
        short = _SHORT.fullmatch(text)
        name = _SHORT_NAMES[short[1].casefold()] if short else ""
        headings.append(Heading(text, unit=short[2] if short else "", name=name))
    return Layout(tuple(headings), header.number, header.number + 1)


def _ecowatch_layout(rows: Sequence[Row]) -> Layout | None:
    names, units = first_row(rows, "Date ?Time "), first_row(rows, r"[mdy]/[mdy]/[mdy] ")
    if names is None or units is None or len(names.filled) != len(units.filled):
        return None
    data = data_below(rows, units)
    if data is None or len(names.filled) < 2:
        return None
    pairs = zip(names.filled, units.filled, strict=True)
    return Layout(
        tuple(Heading(name, unit=unit) for name, unit in pairs), names.number, data.number
    )


KOR = LoggerFormat(
    "YSI Kor export",
    r"Kor(EXO|DSS)? MEASUREMENT|SENSOR SERIAL NUMBER:|\b(SPC|C)-[uµm]S/cm",
    _kor_layout,
)
ECOWATCH = LoggerFormat("YSI EcoWatch export", r"\n\W*(m/d/y|d/m/y|y/m/d)\W", _ecowatch_layout)
