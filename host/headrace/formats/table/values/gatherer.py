"""Gathers the wanted columns from the rows under one header."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.units import CONCENTRATION, CONDUCTIVITY, Unit
from headrace.formats.table.cells import (
    STRIKES_OUT,
    Cell,
    CellError,
    Row,
    as_text,
    filled_width,
    is_marked,
    is_word,
    quoted,
)
from headrace.formats.table.columns.assignment import Assignment
from headrace.formats.table.columns.matching import Match, unit_beside
from headrace.formats.table.ledger import Ledger, RowNumbers, as_option, named_rows
from headrace.formats.table.opening.delimited import SPACES, TextChunk, join_date_and_time
from headrace.formats.table.opening.layout import Layout
from headrace.formats.table.opening.sheet import ArrayChunk, as_cell
from headrace.formats.table.rows.summaries import has_telling_word, summary_label, suspect_labels
from headrace.formats.table.spec import RowSelection, TableOptions
from headrace.formats.table.time.stamps import FIELDS, as_bytes, parse_stamps
from headrace.formats.table.values.clean_chunk import parse_clean
from headrace.formats.table.values.growing import Growing
from headrace.formats.table.values.numbers import LARGEST, Numbers, marks_shown
from headrace.formats.table.values.raw_table import RawTable
from headrace.formats.table.values.sentinels import NO_READING, find_marks

# The fast parser cuts a date and time at the longest in the first rows and this many characters.
_STAMP_SLACK = 5
_SHORTEST_STAMP = 12
_ROWS_FOR_SHAPE = 30


class Gatherer:
    """Takes rows in order. Clean chunks are read at once, the rest by cell.

    In what it gives, a time is still as the file has it, under the names "time", "time date",
    "time hour" and so on. `struck` has the rows with a remark against them, and that remark.
    """

    def __init__(
        self,
        name: str,
        layout: Layout,
        assigned: Assignment,
        sample: Sequence[Row],
        options: TableOptions,
    ) -> None:
        self.name, self.layout, self.assigned, self.options = name, layout, assigned, options
        self.width = len(layout.headings)
        self.units = {match.column.name: match.unit for match in assigned.every}
        self.decimal = {"point": ".", "comma": ",", None: None}[options.decimal]
        self.seen_marks = marks_shown(cell for row in sample for cell in row.cells)
        self.rows = Growing(np.int32)
        self.numbers: dict[int, Numbers] = {}
        self.texts: dict[int, list[str]] = {}
        self.stamps: dict[int, Growing] = {}
        self._waiting: list[Row] = []
        self._short_rows: list[int] = []
        self.struck: dict[int, str] = {}
        self._prepare()
        longest = (len(row.at(index)) for row in sample for index in self.stamps)
        self._stamp_type = f"S{max([_SHORTEST_STAMP, *longest]) + _STAMP_SLACK}"
        self.valued = [*self.numbers, *self.stamps]
        sample = sample[:_ROWS_FOR_SHAPE]
        # Where a row of data has values, and where it has no words.
        self.needed = [
            index
            for index in self.valued or range(self.width)
            if all(row.at(index) and not is_word(row.at(index)) for row in sample)
            or any(
                m.index == index and m.column.required and m.share is None for m in assigned.every
            )
        ]
        self._numbered = [
            index
            for index in range(self.width)
            if 2 * sum(row.at(index)[-1:].isdigit() for row in sample) > len(sample)
        ]
        self._others = [
            (index, 2 * sum(is_word(row.at(index)) for row in sample) < len(sample))
            for index in range(self.width)
            if index not in self.needed
        ]

    @property
    def unused_numbers(self) -> list[int]:
        """The columns that are not read, and that hold numbers in the first rows."""
        return [i for i, is_numeric in self._others if is_numeric and i not in self.texts]

    def _prepare(self) -> None:
        missing, time = self.layout.missing, self.assigned.time
        for match in self.assigned.every:
            if match.column.kind == "text":
                self.texts[match.index] = []
            elif time and match is time.main and time.is_stamps:
                self.stamps[match.index] = Growing(FIELDS)
            else:
                dimension = match.column.dimension
                self.numbers[match.index] = Numbers(dimension, match.unit, self.decimal, missing)
                if (units := unit_beside(match, self.layout.headings)) is not None:
                    self.texts[units] = []
        if time and time.date is not None:
            self.stamps[time.date] = Growing(FIELDS)
        for index in time.parts.values() if time else ():
            self.numbers.setdefault(index, Numbers(None, "", self.decimal, missing))

    def __len__(self) -> int:
        return len(self.rows) + len(self._waiting)

    def is_plain(self, cells: Sequence[Cell]) -> bool:
        """Whether a row is data beyond question. This runs for each row, so it only glances."""
        if not self.needed or len(cells) <= max(self.needed):
            return False
        for index in self.needed:
            cell = cells[index]
            if isinstance(cell, str) and not (
                cell[:1].isdigit() or (cell[:1] in "+-." and cell[-1:].isdigit())
            ):
                return False
        for index, is_numeric in self._others:
            cell = cells[index] if index < len(cells) else ""
            if (
                isinstance(cell, str)
                and cell
                and (summary_label(cell) or (is_numeric and is_word(cell)))
            ):
                return False
        return not is_marked(cells)

    @contextlib.contextmanager
    def placed(self, index: int, rows: RowNumbers) -> Iterator[None]:
        """Name the row and column of a cell that cannot be read."""
        try:
            yield
        except CellError as error:
            header = quoted(self.layout.headings[index].text)
            place = f"{self.name}, row {rows[error.index]}, column {header}"
            raise InputError(f"{place}: {error}") from error

    def add_row(self, row: Row) -> None:
        cells = row.cells
        if len(cells) != self.width:
            cells = self._fitted(row)
        self._waiting.append(Row(row.number, cells))

    def _fitted(self, row: Row) -> list[Cell]:
        """A row's cells, as many as the headers."""
        cells, width = row.cells, filled_width(row.cells)
        is_spaced = self.layout.delimiter == SPACES
        if is_spaced and width > self.width:
            cells = join_date_and_time(cells)
            width = len(cells)
        # A comment, or a note beyond an empty column, is no part of the row.
        is_beside = cells[self.width : self.width + 1] == [""] and all(map(row.at, self.needed))
        if width > self.width and (is_beside or is_marked(cells[self.width :])):
            width = self.width
        if width > self.width or (is_spaced and len(cells) < self.width):
            self.flush()
            advice = (
                "Between spaces, write NaN for a missing value, and quote text that has a space."
                if is_spaced
                else "Look for a stray separator, an unquoted decimal comma or a missing header."
            )
            raise InputError(
                f"{self.name}, row {row.number}: the row has {width} cells, but the table has "
                f"{self.width} columns. {advice}"
            )
        if len(cells) <= max(self.numbers, default=0):
            self._short_rows.append(row.number)
        return cells[: self.width] + [""] * (self.width - len(cells))

    def flush(self) -> None:
        """Read the cells of the rows that were added one by one."""
        if not self._waiting:
            return
        columns = list(zip(*(row.cells for row in self._waiting), strict=True))
        rows = np.array([row.number for row in self._waiting], np.int32)
        self._waiting = []
        self.rows.extend(rows)
        for index, numbers in self.numbers.items():
            with self.placed(index, self.rows.values):
                numbers.parse(columns[index])
        for index in set(range(self.width)) - set(self.valued):
            words = {c for c in set(columns[index]) if isinstance(c, str) and STRIKES_OUT.search(c)}
            if self.assigned.timed is None and "guarantee" not in self.options.role:
                words |= suspect_labels(columns[index], is_numbered=index in self._numbered)
            cells = zip(rows.tolist(), columns[index], strict=True) if words else ()
            self.struck |= {row: f"says {quoted(cell)}" for row, cell in cells if cell in words}
        wordy = {index: list(map(as_text, columns[index])) for index in (*self.texts, *self.stamps)}
        self._add_wordy(wordy, {index: as_bytes(wordy[index]) for index in self.stamps}, rows)

    def _add_wordy(
        self, texts: Mapping[int, list[str]], stamps: Mapping[int, NDArray[Any]], rows: RowNumbers
    ) -> None:
        for index, cells in self.texts.items():
            cells += texts[index]
        for index, fields in self.stamps.items():
            time, written = self.assigned.time, stamps[index]
            if time and time.has_dots and index == time.main.index:
                written = np.strings.replace(written, b".", b":", 2)
            with self.placed(index, rows):
                fields.extend(parse_stamps(written))

    def reserve(self, rows: int) -> None:
        for column in (
            self.rows,
            *(n.column for n in self.numbers.values()),
            *self.stamps.values(),
        ):
            column.reserve(len(self) + rows)

    def clean_columns(self, chunk: TextChunk | ArrayChunk) -> dict[int, NDArray[Any]] | None:
        """A chunk's wanted columns, if each of its rows is one of plain values."""
        self.flush()
        if not self.valued or self.stamps.keys() & self.texts.keys():
            return None
        if isinstance(chunk, ArrayChunk):
            return self._clean_arrays(chunk.columns)
        mark, delimiter = self._clean_mark(), self.layout.delimiter
        if not mark or mark == delimiter:
            return None
        wordy = dict.fromkeys(self.texts, "O") | dict.fromkeys(self.stamps, self._stamp_type)
        return parse_clean(chunk, delimiter, mark, self.width, self.numbers, wordy)

    def _clean_arrays(self, columns: Sequence[NDArray[Any]]) -> dict[int, NDArray[Any]] | None:
        numbers = {index: columns[index] for index in self.numbers if index < len(columns)}
        is_clean = (
            len(columns) == self.width
            and all(
                c.dtype.kind in "iuf" and not (np.abs(c, dtype=float) > LARGEST).any()
                for c in numbers.values()
            )
            and all(columns[index].dtype.kind == "M" for index in self.stamps)
            and not any(has_telling_word(c.tolist()) for c in columns if c.dtype.kind == "O")
        )
        if not is_clean:
            return None
        texts = {
            i: np.array([as_text(as_cell(c)) for c in columns[i].tolist()], object)
            for i in self.texts
        }
        return numbers | texts | {i: columns[i].astype("M8[us]").astype("S26") for i in self.stamps}

    def _clean_mark(self) -> str | None:
        """The decimal mark, if it is sure enough for a chunk to be read without a look at it."""
        marks = set().union(*(column.marks for column in self.numbers.values())) or self.seen_marks
        marks = {self.decimal} if self.decimal else marks or {self._usual_mark() or ""}
        return marks.copy().pop() if len(marks) == 1 else None

    def _usual_mark(self) -> str | None:
        return self.layout.decimal or (None if self.layout.delimiter == ";" else ".")

    def add_columns(self, columns: Mapping[int, NDArray[Any]], rows: RowNumbers) -> None:
        self.rows.extend(rows)
        for index, numbers in self.numbers.items():
            numbers.column.extend(columns[index])
        self._add_wordy({index: columns[index].tolist() for index in self.texts}, columns, rows)

    def finish(self, ledger: Ledger) -> RawTable:
        """The columns in SI, without the values that stand for no reading."""
        self.flush()
        self._check_short_rows(ledger)
        gathered, time = RawTable(self.rows.values, {}, {}, {}), self.assigned.time
        for match in self.assigned.matches:
            if match.column.kind == "text":
                gathered.texts[match.slot] = self.texts[match.index]
            else:
                with self.placed(match.index, gathered.rows):
                    gathered.numbers[match.slot] = self._converted(match, ledger)
        if time:
            named = {"time date": time.date} | {f"time {p}": i for p, i in time.parts.items()}
            for name, index in {"time": time.main.index, **named}.items():
                if index in self.stamps:
                    gathered.stamps[name] = self.stamps[index].values
                elif index is not None:
                    with self.placed(index, gathered.rows):
                        gathered.numbers[name] = self._settled(index)
            if (units := unit_beside(time.main, self.layout.headings)) in self.texts:
                with self.placed(time.main.index, gathered.rows):
                    _by_row_units(gathered.numbers["time"], self.texts[units or 0], time.main)
        return gathered

    def _check_short_rows(self, ledger: Ledger) -> None:
        """Some programs leave off a row's last empty cells; one short row at the end is a cut."""
        short, rows = self._short_rows, self.rows.values
        if short == [rows[-1]] and len(rows) > 1:
            advice = self.options.stated("", "rows", f"{rows[0]}-{rows[-2]}").advice
            raise InputError(
                f"{self.name}, row {short[0]}: the last row stops short, so the file seems cut "
                f"off. Complete that row, or leave it out with {advice}."
            )
        if short:
            ledger.note(
                f"Rows with too few cells ({len(short)}, from row {short[0]}) were taken to lack "
                "their last values."
            )

    def _settled(self, index: int) -> Floats:
        table = list(self.numbers.values())
        return self.numbers[index].settle(table, self._usual_mark(), self.seen_marks)

    def _converted(self, match: Match, ledger: Ledger) -> Floats:
        values, name = self._settled(match.index), match.column.name
        marks = find_marks(values, dropouts=match.column.dropouts)
        marks = marks[~RowSelection.parse(self.options.keep).among(self.rows.values[marks])]
        if len(marks):
            rows = self.rows.values[marks]
            shown = " or ".join(f"{mark:g}" for mark in np.unique(values[marks])[:3])
            header = quoted(self.layout.headings[match.index].text)
            what = f"{shown} in column {header}, {named_rows(rows)}"
            ledger.note(f"The {what}, {NO_READING}.")
            keep = self.options.stated("a reading", "keep", as_option(rows))
            ledger.choose(f"The {what}", "no reading", keep)
            # An empty cell in such a column means no correction, which nothing later would notice.
            if match.column.effect and not match.column.required:
                ledger.doubt(f"The {what}, {NO_READING}. Fill it in, or empty the cell.")
            values[marks] = np.nan
        if (units := unit_beside(match, self.layout.headings)) is not None:
            self.units[name] = _by_row_units(values, self.texts[units], match)
        elif (size := match.size) != Unit(1):
            values *= size.scale
            if size.offset:
                values += size.offset
        return values


def _by_row_units(values: Floats, units: list[str], match: Match) -> str:
    """Convert values whose unit stands beside each. A reading is brought to the first row's."""
    written = np.where(np.isnan(values), "", units)
    names: list[str] = [name for name in dict.fromkeys(written.tolist()) if name]
    dimension, base = match.column.dimension, 1.0
    if not names or (dimension is None and len(names) == 1):
        return names[0] if names else ""
    if dimension is None:
        dimension = CONDUCTIVITY if CONDUCTIVITY.find(names[0]) else CONCENTRATION
        base = (dimension.find(names[0]) or Unit(1)).scale
    if (bare := (written == "") & ~np.isnan(values)).any():
        raise CellError(int(bare.argmax()), "this value has no unit beside it. Fill it in.")
    for name in names:
        rows = written == name
        try:
            values[rows] = dimension.unit(name).to_si(values[rows]) / base
        except InputError as error:
            raise CellError(int(rows.argmax()), str(error)) from error
    return names[0]
