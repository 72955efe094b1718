"""Saves a clean CSV again in each of the ways that people and their programs do."""

import csv
import io
import re
from pathlib import Path

import openpyxl

_NUMBER = re.compile(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?")
TITLE = [["Unit 2 acceptance test, Écluse Müller"], ["Serial number", "205309"], []]


def _text(rows, delimiter=",", end="\n", quoting=csv.QUOTE_MINIMAL):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    return out.getvalue()


def _each(change, rows):
    return [[change(cell) for cell in row] for row in rows]


def _commas(rows):
    """Decimal commas. A further 0 after three decimals keeps 1,234 from being ambiguous."""

    def comma(cell):
        return re.sub(r"(,\d{3})$", r"\g<1>0", cell.replace(".", ","))

    return _each(lambda cell: comma(cell) if _NUMBER.fullmatch(cell) else cell, rows)


def _unit_row(rows):
    parts = [re.fullmatch(r"(.*?)(?:\s*[(\[](.*)[)\]])?", header) for header in rows[0]]
    return [[part[1] for part in parts], [part[2] or "" for part in parts], *rows[1:]]


def _aligned(rows):
    cells = _each(lambda cell: f'"{cell}"' if " " in cell or not cell else cell, rows)
    width = max(len(cell) for row in cells for cell in row) + 2
    return "".join("".join(cell.rjust(width) for cell in row) + "\n" for row in cells)


def _workbook(rows, *, as_people_do=False):
    book = openpyxl.Workbook()
    sheet = book.active
    cells = _each(lambda cell: float(cell) if _NUMBER.fullmatch(cell) else cell or None, rows)
    if as_people_do:
        sheet.append(["Notes"])
        sheet.append(["Crew", 3])
        sheet = book.create_sheet("Data")
        cells = [[], *([None, *row] for row in [*TITLE, *cells]), [], [None, "Total", 99.0]]
    for row in cells:
        sheet.append(row)
    out = io.BytesIO()
    book.save(out)
    return out.getvalue()


def _among(rows, extra):
    return [rows[0], extra, *rows[1:3], extra, *rows[3:], extra]


WAYS = {
    "crlf": lambda rows: _text(rows, end="\r\n"),
    "cr": lambda rows: _text(rows, end="\r"),
    "no-last-newline": lambda rows: _text(rows).rstrip("\n"),
    "utf-8-bom": lambda rows: _text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: _text(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16-unmarked": lambda rows: _text(rows).encode("utf-16-be"),
    "cp1252": lambda rows: _text([*TITLE, *rows]).encode("cp1252"),
    "cp1251": lambda rows: _text([["Испытание агрегата номер два"], *rows]).encode(
        "cp1251", "replace"
    ),
    "tabs": lambda rows: _text(rows, "\t"),
    "spaces": lambda rows: _text(rows, " "),
    "aligned": _aligned,
    "padded": lambda rows: _text(_each(lambda cell: f" {cell} ", rows)),
    "quoted": lambda rows: _text(rows, quoting=csv.QUOTE_ALL),
    "trailing-comma": lambda rows: _text([[*row, ""] for row in rows]),
    "decimal-commas": lambda rows: _text(_commas(rows), ";"),
    "decimal-commas-tabs": lambda rows: _text(_commas(rows), "\t"),
    "decimal-commas-quoted": lambda rows: _text(_commas(rows)),
    "sep-line": lambda rows: "sep=;\n" + _text(_commas(rows), ";"),
    "upper-case": lambda rows: _text([[header.upper() for header in rows[0]], *rows[1:]]),
    "lower-case": lambda rows: _text([[header.lower() for header in rows[0]], *rows[1:]]),
    "preamble": lambda rows: _text([*TITLE, *rows]),
    "unit-row": lambda rows: _text(_unit_row(rows)),
    "empty-rows": lambda rows: _text(_among(rows, [])),
    "rows-of-commas": lambda rows: _text(_among(rows, [""] * len(rows[0]))),
    "comments": lambda rows: _text(_among(rows, ["# gate at 50 %", "1"])),
    "commented-header": lambda rows: "# " + _text(rows),
    "footer": lambda rows: _text([*rows, [], ["End of the export"]]),
    "reversed-columns": lambda rows: _text([row[::-1] for row in rows]),
    "index-column": lambda rows: _text([[n or "", *row] for n, row in enumerate(rows)]),
    "xlsx": _workbook,
    "xlsx-as-people-do": lambda rows: _workbook(rows, as_people_do=True),
}


def saved_as(way: str, clean: Path, folder: Path) -> Path:
    """A copy of the comma-separated table `clean` in `folder`, saved in one of the `WAYS`."""
    lines = clean.read_text(encoding="utf-8-sig").splitlines()
    content = WAYS[way](list(csv.reader(line for line in lines if line and line[0] != "#")))
    path = folder / clean.with_suffix(".xlsx" if way.startswith("xlsx") else ".csv").name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
