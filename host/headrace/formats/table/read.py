"""From a path to a table."""

import contextlib
import hashlib
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TextIO

from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.files import open_input
from headrace.formats.table import workbook
from headrace.formats.table.body import Body
from headrace.formats.table.cells import Row, as_text, filled_width, is_comment
from headrace.formats.table.delimited import DELIMITERS, Block, blocks, first_lines, split_rows
from headrace.formats.table.headers import (
    Match,
    assign,
    candidates,
    unit_beside,
    unit_in,
    unit_in_prose,
)
from headrace.formats.table.layout import HEAD_ROWS, Layout, find_layout
from headrace.formats.table.source import TableSource, is_path, source_name
from headrace.formats.table.spec import Column, TableOptions
from headrace.formats.table.table import Table
from headrace.formats.text import find_encoding, undecodable

LARGEST_BYTES = 2_000_000_000
_PIECE_BYTES = 1 << 18
_SAMPLE_ROWS = 50


@dataclass(frozen=True)
class Preview:
    """What a table holds. `format` is "csv" for any delimited text, or "workbook".

    The headers are empty strings, and `header_row` is None, where the file has no header.
    """

    format: str
    headers: tuple[str, ...]
    units: tuple[str, ...]
    header_row: int | None
    rows: int
    first_rows: tuple[tuple[str, ...], ...]
    delimiter: str | None
    encoding: str | None
    sheet: str | None
    source: Source


@dataclass(frozen=True)
class _Opened:
    """A table's layout, its rows that are split already, and the text that follows them."""

    name: str
    layout: Layout
    rows: Sequence[Row]
    rest: Iterable[Block] = ()
    encoding: str | None = None
    sheet: str | None = None

    def data(self, rows: Iterable[Row]) -> Iterator[Row]:
        first = self.layout.first_row
        return (
            row
            for row in rows
            if row.number >= first and filled_width(row.cells) and not is_comment(row.cells)
        )

    def sample(self) -> list[Row]:
        return list(itertools.islice(self.data(self.rows), _SAMPLE_ROWS))


def read_table(
    path: TableSource, columns: Sequence[Column], options: TableOptions | None = None
) -> Table:
    """The wanted columns of a file, in SI. Raises `InputError` for whatever is in doubt."""
    options = options or TableOptions()
    columns = [column for column in columns if column.kind != "unused"]
    names = [column.name for column in columns]
    if unknown := [name for name in options.mapping if name not in names and "." not in name]:
        raise InputError(
            f"--map names '{unknown[0]}', which is not a column that is read from {path}. "
            f"Use one of: {', '.join(names)}."
        )
    with _open(path, columns, options) as (opened, source):
        layout = opened.layout
        if layout.header_row is None and not (options.names or options.mapping):
            wanted = ",".join(column.name for column in columns if column.required)
            raise InputError(
                f"{opened.name}: no row of headers that fits the data stands above row "
                f"{layout.first_row}. Add one, or name the columns in order, "
                f"as in --names {wanted}."
            )
        place = f"{opened.name}, row {layout.header_row}" if layout.header_row else opened.name
        matches = assign(columns, layout.headings, options.mapping, place)
        _refuse_units_in_prose(opened, matches)
        body = Body(opened.name, layout, matches, opened.sample(), options)
        body.add_rows(opened.rows)
        body.add_text(opened.rest, Path(path).stat().st_size if is_path(path) else 0)
        return body.finish(source)


def _refuse_units_in_prose(opened: _Opened, matches: Sequence[Match]) -> None:
    """A bare number is SI, but not to the reader of a title such as "dp in kPa"."""
    layout = opened.layout
    above = itertools.takewhile(lambda row: row.number < layout.first_row, opened.rows)
    lines = {row.number: " ".join(map(as_text, row.cells))[:500] for row in above}
    lines.pop(layout.header_row or 0, None)
    for match, (number, line) in itertools.product(matches, lines.items()):
        unit = unit_in_prose(match, layout.headings[match.index], line)
        if unit and unit_beside(match, layout.headings) is None:
            name = match.column.name
            raise InputError(
                f"{opened.name}, row {number}: the text names {unit}, but the column '{name}' has "
                f"no unit and would be read as SI. Put the unit in its header, or give --map "
                f'"{name}=[{unit}]".'
            )


def columns_found(
    path: TableSource, columns: Sequence[Column], options: TableOptions | None = None
) -> set[str]:
    """The names of those columns that a file has a header for."""
    options = options or TableOptions()
    with _open(path, columns, options) as (opened, _):
        found = candidates(columns, opened.layout.headings, options.mapping)
    return {name for name, matches in found.items() if matches}


def preview_table(path: TableSource, options: TableOptions | None = None) -> Preview:
    """A table's headers, size and first rows, whatever its columns mean."""
    with _open(path, (), options or TableOptions()) as (opened, source):
        layout = opened.layout
        later = (split_rows(block, layout.delimiter, opened.name) for block in opened.rest)
        rows = itertools.chain(opened.rows, itertools.chain.from_iterable(later))
        return Preview(
            "csv" if opened.sheet is None else "workbook",
            tuple(heading.text for heading in layout.headings),
            tuple(heading.unit or unit_in(heading.text) for heading in layout.headings),
            layout.header_row,
            sum(1 for _ in opened.data(rows)),
            tuple(tuple(map(as_text, row.cells)) for row in opened.sample()[:5]),
            DELIMITERS.get(layout.delimiter),
            opened.encoding,
            opened.sheet,
            source,
        )


@contextlib.contextmanager
def _open(
    path: TableSource, columns: Sequence[Column], options: TableOptions
) -> Iterator[tuple[_Opened, Source]]:
    name = source_name(path)
    if not is_path(path):
        import pandas

        saved = pandas.DataFrame(path).to_csv(index=False)
        source = Source(name, hashlib.sha256(saved.encode()).hexdigest())
        yield _open_text(io.StringIO(saved), name, "utf-8", columns, options), source
        return
    with open_input(Path(path), LARGEST_BYTES) as file:
        digest = hashlib.sha256()
        for piece in _pieces(file):
            digest.update(piece)
        source = Source(Path(path).name, digest.hexdigest())
        if next(_pieces(file)).startswith(workbook.SIGNATURES):
            yield _open_workbook(file, name, columns, options), source
            return
        encoding = find_encoding(_pieces(file), name, options.encoding)
        file.seek(0)
        try:
            with io.TextIOWrapper(file, encoding) as text:
                yield _open_text(text, name, encoding, columns, options), source
        except UnicodeError as error:
            raise undecodable(name, encoding) from error


def _pieces(file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(_PIECE_BYTES), b"")


def _open_text(
    text: TextIO,
    name: str,
    encoding: str,
    columns: Sequence[Column],
    options: TableOptions,
) -> _Opened:
    head = first_lines(text, name, HEAD_ROWS)
    layouts = [
        find_layout(list(split_rows(head, delimiter, name)), delimiter, columns, options)
        for delimiter in DELIMITERS
        if delimiter == "\t" or delimiter in head.text
    ]
    layout = max(filter(None, layouts), key=lambda layout: layout.merit, default=None)
    if layout is None:
        raise _no_data(name)
    rows = list(split_rows(head, layout.delimiter, name, len(layout.headings)))
    return _Opened(name, layout, rows, blocks(text, name, head.lines + 1), encoding)


def _open_workbook(
    file: BinaryIO, name: str, columns: Sequence[Column], options: TableOptions
) -> _Opened:
    """The one sheet that has the wanted columns, or failing that the sheet that comes nearest."""
    found = [
        _Opened(f"{name}, sheet '{title}'", layout, rows, sheet=title)
        for title, rows in workbook.sheets(file, name, options.sheet)
        if (layout := find_layout(rows[:HEAD_ROWS], "", columns, options))
    ]
    if not found:
        raise _no_data(name)
    required = [column for column in columns if column.required]
    fitting = [
        sheet
        for sheet in found
        if required and all(candidates(required, sheet.layout.headings, options.mapping).values())
    ]
    if len(fitting) > 1:
        titles = ", ".join(f"'{sheet.sheet}'" for sheet in fitting)
        raise InputError(
            f"{name}: the sheets {titles} each hold such a table. Choose with --sheet."
        )
    return max(fitting or found, key=lambda sheet: sheet.layout.merit)


def _no_data(name: str) -> InputError:
    return InputError(
        f"{name}: there is no row of numbers in the first {HEAD_ROWS} rows. "
        "A table needs a row of headers, and rows of data under it."
    )
