"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator
from typing import BinaryIO
from xml.etree import ElementTree

from headrace.core.errors import InputError
from headrace.formats.table.cells import Row
from headrace.formats.table.opening.sheet import Sheet, as_cell

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
LARGEST_UNPACKED_BYTES = 500_000_000
_MOST_COLUMNS = 16_384
_HIDDEN_ROW = re.compile(rb'<row(?=[^<>]* hidden="(?:1|true)")[^<>]*? r="(\d{1,7})"')
_ERROR_CELL = re.compile(
    rb'<c(?=[^<>]* t="e")[^<>]* r="([A-Z]{1,3})([1-9]\d{0,6})"[^<>]*>'
    rb"(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>(#[^<]{1,20})<"
)


def sheets(file: BinaryIO, name: str, wanted: str | None) -> Iterator[Sheet]:
    """The wanted sheet, or each visible one."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _require_modest(file, name)
        file.seek(0)
        book = CalamineWorkbook.from_filelike(file)
        titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        for title in [chosen_title(book.sheet_names, wanted, name)] if wanted else titles:
            rows = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            cells = [list(map(as_cell, row)) for row in rows]
            for row, column, shown in _failed_formulas(xml := _sheet_xml(file, title)):
                if row < len(cells) and column < _MOST_COLUMNS:
                    cells[row] += [""] * (column + 1 - len(cells[row]))
                    cells[row][column] = shown
            filled = [Row(number, row) for number, row in enumerate(cells, 1) if row]
            yield Sheet(title, filled, hidden_rows=list(map(int, _HIDDEN_ROW.findall(xml))))
    except (
        CalamineError,
        zipfile.BadZipFile,
        ElementTree.ParseError,
        NotImplementedError,
    ) as error:
        raise InputError(
            f"{name}: this is not a workbook that can be read ({error}). "
            "Save it again as .xlsx without a password, or as CSV."
        ) from error


def _sheet_xml(file: BinaryIO, title: str) -> bytes:
    """The source of an .xlsx sheet, for what the parser leaves out. Other formats give none."""
    if not zipfile.is_zipfile(file):
        return b""
    with zipfile.ZipFile(file) as archive:
        part = _sheet_part(archive, title)
        return archive.read(part) if part in archive.namelist() else b""


def _failed_formulas(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Row, column and text of each error, which the parser gives as an empty cell."""
    for letters, row, shown in _ERROR_CELL.findall(xml) if b' t="e"' in xml else ():
        column = sum((code - 64) * 26**place for place, code in enumerate(reversed(letters)))
        yield int(row) - 1, column - 1, shown.decode(errors="replace")


def _sheet_part(archive: zipfile.ZipFile, title: str) -> str:
    names = ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
    if not set(names) <= set(archive.namelist()):
        return ""
    book, links = (ElementTree.fromstring(archive.read(name)) for name in names)
    ids = [
        value
        for sheet in book.iterfind(".//{*}sheet")
        for name, value in sheet.items()
        if sheet.get("name") == title and name.endswith("}id")
    ]
    target = next((link.get("Target", "") for link in links if link.get("Id") in ids), "")
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _require_modest(file: BinaryIO, name: str) -> None:
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > LARGEST_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to {size / 1e6:.0f} MB; the limit is "
                f"{LARGEST_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
            )


def chosen_title(titles: list[str], wanted: str, name: str) -> str:
    """The title that the user means by a name or a number."""
    by_number = {str(number): title for number, title in enumerate(titles, 1)}
    known = by_number | {title.casefold(): title for title in titles}
    if wanted.casefold() not in known:
        raise InputError(f"{name}: there is no sheet '{wanted}'. It has: {', '.join(titles)}.")
    return known[wanted.casefold()]
