"""From a source of any kind to its first rows, its layout and the chunks that follow."""

import contextlib
import hashlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.files import open_input
from headrace.formats.table.cells import Row
from headrace.formats.table.columns.matching import found_names
from headrace.formats.table.logger_format import LoggerFormat
from headrace.formats.table.opening import workbook
from headrace.formats.table.opening.delimited import (
    DELIMITERS,
    SPACES,
    TextChunk,
    as_utf8,
    first_lines,
    split_rows,
    text_chunks,
)
from headrace.formats.table.opening.layout import HEAD_ROWS, Layout, find_layout
from headrace.formats.table.opening.sheet import ArrayChunk, Sheet, frame_sheet
from headrace.formats.table.source import TableSource, is_path, source_name
from headrace.formats.table.spec import Column, TableOptions
from headrace.formats.text import find_encoding, undecodable

LARGEST_BYTES = 2_000_000_000
_PIECE_BYTES = 1 << 18
# A logger's mark stands within so many characters of a file's start.
_MARK_CHARACTERS = 20_000


@dataclass(frozen=True)
class Opened:
    """A table's first layout, its rows that are split already, and the chunks that follow them.

    `format` is "csv" for any delimited text, "workbook", "memory", or "logger" for a maker's own.
    """

    name: str
    source: Source
    format: str
    layout: Layout
    rows: Sequence[Row]
    rest: Iterable[TextChunk | ArrayChunk] = ()
    logger: LoggerFormat | None = None
    size_bytes: int = 0
    encoding: str | None = None
    sheet: str | None = None
    other_sheets: Sequence[str] = ()
    hidden_rows: Sequence[int] = ()

    @property
    def title(self) -> str:
        """The format in words."""
        if self.logger:
            return self.logger.title
        if self.format == "csv":
            return f"text parted by {DELIMITERS[self.layout.delimiter]}s"
        return "workbook" if self.format == "workbook" else "table in memory"


def _loggers() -> Sequence[LoggerFormat]:
    # The makers' modules import this package, so it cannot import them as it loads.
    from headrace.formats.instruments.loggers import FORMATS

    return FORMATS


@contextlib.contextmanager
def open_table(
    table: TableSource, columns: Sequence[Column], options: TableOptions
) -> Iterator[Opened]:
    """A source's table. Of a workbook, it is the sheet that has the wanted columns."""
    name = source_name(table)
    if not is_path(table):
        sheet, source = frame_sheet(table, name)
        yield _best_sheet([sheet], name, source, "memory", columns, options)
        return
    with open_input(Path(table), LARGEST_BYTES) as file:
        digest, is_ascii = hashlib.sha256(), True
        for piece in _pieces(file):
            digest.update(piece)
            is_ascii &= piece.isascii()
        source, size_bytes = Source(Path(table).name, digest.hexdigest()), file.tell()
        start = next(_pieces(file))
        if start.startswith(workbook.SIGNATURES):
            sheets = workbook.sheets(file, name, options.sheet)
            yield _best_sheet(sheets, name, source, "workbook", columns, options)
            return
        letters = start[:_MARK_CHARACTERS].replace(b"\0", b"").decode("latin-1")
        for logger in _loggers():
            if logger.sheets and logger.is_marked_in(letters):
                file.seek(0)
                sheets = _wanted(list(logger.sheets(file, name)), name, options)
                yield replace(
                    _best_sheet(sheets, name, source, "logger", columns, options), logger=logger
                )
                return
        encoding = find_encoding([start] if is_ascii else _pieces(file), name, options.encoding)
        try:
            opened = _open_text(as_utf8(file, encoding, start), name, source, columns, options)
            yield replace(opened, encoding=encoding, size_bytes=size_bytes)
        except UnicodeError as error:
            raise undecodable(name, encoding) from error


def _pieces(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(_PIECE_BYTES), b"")


def _wanted(sheets: list[Sheet], name: str, options: TableOptions) -> Iterator[Sheet]:
    titles = [sheet.title or "" for sheet in sheets]
    chosen = workbook.chosen_title(titles, options.sheet, name) if options.sheet else None
    return (sheet for sheet in sheets if chosen in (None, sheet.title))


def _laid_out(
    splits: dict[str, Sequence[Row]], start: str, columns: Sequence[Column], options: TableOptions
) -> tuple[Layout | None, LoggerFormat | None]:
    """The best layout of the first rows as each delimiter splits them, and whose it is."""
    for logger in () if options.names else _loggers():
        if logger.is_marked_in(start[:_MARK_CHARACTERS]):
            for delimiter, rows in splits.items():
                if layout := logger.layout(rows):
                    found = len(found_names(columns, layout.headings, options.mapping))
                    return replace(layout, delimiter=delimiter, merit=(found,)), logger
    layouts = {mark: find_layout(rows, mark, columns, options) for mark, rows in splits.items()}
    tabbed, spaced = layouts.get("\t"), layouts.get(SPACES)
    # Parted at spaces, a table with tabs loses its empty cells, and its units would slip sideways.
    if (
        tabbed
        and spaced
        and tabbed.header_row
        and tabbed.headings[1:]
        and tabbed.merit[:2] >= spaced.merit[:2]
    ):
        del layouts[SPACES]
    return max(filter(None, layouts.values()), key=lambda layout: layout.merit, default=None), None


def _open_text(
    text: BinaryIO, name: str, source: Source, columns: Sequence[Column], options: TableOptions
) -> Opened:
    head = first_lines(text, name, HEAD_ROWS)
    splits: dict[str, Sequence[Row]] = {
        delimiter: list(split_rows(head, delimiter, name))
        for delimiter in DELIMITERS
        if delimiter in head.text
    }
    # A table of one column has no separator, and none splits it less than one that is absent.
    splits.setdefault("\t", list(split_rows(head, "\t", name)))
    layout, logger = _laid_out(splits, head.text, columns, options)
    if layout is None:
        raise _no_data(name)
    rows = list(split_rows(head, layout.delimiter, name, len(layout.headings)))
    return Opened(
        name, source, "csv", layout, rows, text_chunks(text, name, head.lines + 1), logger
    )


def _best_sheet(
    sheets: Iterable[Sheet],
    name: str,
    source: Source,
    kind: str,
    columns: Sequence[Column],
    options: TableOptions,
) -> Opened:
    """The one sheet that has the wanted columns, or failing that the sheet that comes nearest."""
    found = []
    for sheet in sheets:
        first = sheet.arrays.part(0, HEAD_ROWS).rows() if sheet.arrays else ()
        rows, layout, logger = [*sheet.rows, *first], sheet.layout, None
        if layout is None:
            start = "\n".join(row.text for row in itertools.islice(rows, HEAD_ROWS))
            layout, logger = _laid_out({"": rows[:HEAD_ROWS]}, start, columns, options)
        if layout:
            rest = [sheet.arrays.part(HEAD_ROWS)] if sheet.arrays else []
            place = f"{name}, sheet '{sheet.title}'" if sheet.title else name
            opened = Opened(place, source, kind, layout, rows, rest, logger, sheet=sheet.title)
            found.append(replace(opened, hidden_rows=sheet.hidden_rows))
    if not found:
        raise _no_data(name)
    # A time can be built from a stated step, so a sheet need not have a column of it.
    required = {column.name for column in columns if column.required and column.kind != "time"}
    fitting = [
        sheet
        for sheet in found
        if required and required <= found_names(columns, sheet.layout.headings, options.mapping)
    ]
    timed = [sheet for sheet in fitting if _has_times(sheet.layout, columns, options)]
    if len(fitting := timed or fitting) > 1:
        titles = ", ".join(f"'{sheet.sheet}'" for sheet in fitting)
        advice = options.stated("", "sheet", fitting[0].sheet).advice
        raise InputError(
            f"{name}: the sheets {titles} each hold such a table. Choose, as in {advice}."
        )
    best = max(fitting or found, key=lambda sheet: sheet.layout.merit)
    return replace(best, other_sheets=[s.sheet for s in found if s.sheet and s is not best])


def _has_times(layout: Layout, columns: Sequence[Column], options: TableOptions) -> bool:
    times = [column for column in columns if column.required and column.kind == "time"]
    return bool(found_names(times, layout.headings, options.mapping))


def _no_data(name: str) -> InputError:
    return InputError(
        f"{name}: there is no row of numbers in the first {HEAD_ROWS} rows. "
        "A table needs a row of headers, and rows of data under it."
    )
