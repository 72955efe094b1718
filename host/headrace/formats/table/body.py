"""The rows under a header, gathered into columns."""

import contextlib
import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from headrace.core.account import Account, ColumnUse, RowRange
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.core.units import CONCENTRATION, CONDUCTIVITY, Unit
from headrace.formats.table import cells as looks
from headrace.formats.table.cells import Cell, CellError, Row, as_text, filled_width, quoted
from headrace.formats.table.clean_block import parse_clean
from headrace.formats.table.delimited import SPACES, Block, blocks, join_date_and_time, split_rows
from headrace.formats.table.growing import Growing
from headrace.formats.table.headers import Match, date_beside, dimension_of, unit_beside
from headrace.formats.table.layout import Layout
from headrace.formats.table.numbers import Numbers, marks_shown
from headrace.formats.table.spec import TableOptions
from headrace.formats.table.table import Table
from headrace.formats.table.times import (
    FIELDS,
    Clock,
    Texts,
    as_bytes,
    elapsed,
    is_stamp,
    join_dates,
    parse_stamps,
)

MOST_NOTES = 10
_EXCEL_DAYS = (36_526, 55_000)
# Below this, reading by cell takes less time than loading the fast parser does.
LARGE_FILE_BYTES = 500_000
_SMALLEST_BLOCK = 30_000


class Body:
    """Takes a table's rows in order. Clean blocks are read at once, the rest by cell."""

    def __init__(
        self,
        name: str,
        layout: Layout,
        matches: Sequence[Match],
        sample: Sequence[Row],
        options: TableOptions,
    ) -> None:
        self.name, self.layout, self.matches, self.options = name, layout, matches, options
        self.width = len(layout.headings)
        self.decimal = {"point": ".", "comma": ",", None: None}[options.decimal]
        self.seen_marks = marks_shown(cell for row in sample for cell in row.cells)
        self.row_numbers = Growing(np.int32)
        self.notes: list[str] = []
        self.short_rows: list[int] = []
        self.numbers: dict[int, Numbers] = {}
        self.texts: dict[int, list[str]] = {}
        self.stamps: dict[int, Growing] = {}
        self.stamp_width = 0
        self.dates: dict[int, int | None] = {}
        for match in matches:
            self._prepare(match, sample)

    def _prepare(self, match: Match, sample: Sequence[Row]) -> None:
        index, kind = match.index, match.column.kind
        shown = [as_text(row.cells[index]) for row in sample if index < len(row.cells)]
        if kind == "text":
            self.texts[index] = []
        elif kind == "time" and 2 * sum(map(is_stamp, shown)) > sum(map(looks.is_value, shown)):
            self.stamps[index] = Growing(FIELDS)
            self.stamp_width = max(*map(len, shown), 12) + 5
            undated = all(re.match(r"\d+:", cell) for cell in shown if is_stamp(cell))
            self.dates[index] = date_beside(match, self.layout.headings) if undated else None
        else:
            self.numbers[index] = Numbers(dimension_of(match.column), match.unit, self.decimal)
            if (units := unit_beside(match, self.layout.headings)) is not None:
                self.texts[units] = []

    @contextlib.contextmanager
    def _placed(self, index: int, offset: int = 0) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            row = self.row_numbers.values[offset + error.index]
            header = quoted(self.layout.headings[index].text)
            raise InputError(f"{self.name}, row {row}, column {header}: {error}") from error

    def add_text(self, text: Iterable[Block], file_bytes: int) -> None:
        for count, block in enumerate(text):
            if count == 0:
                rows = len(self.row_numbers) + int(
                    1.05 * block.lines * file_bytes / len(block.text)
                )
                numbers = [numbers.column for numbers in self.numbers.values()]
                for column in (self.row_numbers, *numbers, *self.stamps.values()):
                    column.reserve(rows)
            self._add_block(block, file_bytes > LARGE_FILE_BYTES)

    def _add_block(self, block: Block, fast: bool) -> None:
        """A block that is not clean is divided, so that one odd line slows only its neighbours."""
        if fast and self._add_clean(block):
            return
        parts = [block]
        if len(block.text) > 2 * _SMALLEST_BLOCK:
            size = max(len(block.text) // 8, _SMALLEST_BLOCK)
            parts = list(blocks(io.StringIO(block.text), self.name, block.number, size))
        if len(parts) == 1:
            self.add_rows(split_rows(block, self.layout.delimiter, self.name, self.width))
        else:
            for part in parts:
                self._add_block(part, fast)

    def add_rows(self, rows: Iterable[Row]) -> None:
        offset, kept, numbered = len(self.row_numbers), [], []
        for row in rows:
            if row.number >= self.layout.first_row and (cells := self._data_cells(row)):
                numbered.append(row.number)
                kept.append(cells)
        self.row_numbers.extend(numbered)
        if kept:
            columns = list(zip(*kept, strict=True))
            for index, numbers in self.numbers.items():
                with self._placed(index):
                    numbers.parse(columns[index])
            for index in self.texts:
                self._add_texts(index, list(map(as_text, columns[index])))
            timed = {i: as_bytes(list(map(as_text, columns[i]))) for i in self._timed()}
            self._add_stamps(timed, offset)

    def _timed(self) -> set[int]:
        return {*self.stamps, *(index for index in self.dates.values() if index is not None)}

    def _add_texts(self, index: int, cells: list[str]) -> None:
        trimmed = {cell: sys.intern(cell.strip()) for cell in set(cells)}
        self.texts[index] += map(trimmed.__getitem__, cells)

    def _add_stamps(self, columns: Mapping[int, Texts], offset: int) -> None:
        for index, stamps in self.stamps.items():
            date, cells = self.dates[index], columns[index]
            hint = next(match.unit for match in self.matches if match.index == index)
            with self._placed(index, offset):
                cells = cells if date is None else join_dates(columns[date], cells)
                stamps.extend(parse_stamps(cells, hint))

    def _data_cells(self, row: Row) -> list[Cell] | None:
        """A row's cells, as many as the headers; None if it is not a row of data."""
        cells, width = row.cells, filled_width(row.cells)
        if not width or looks.is_comment(cells):
            return None
        if isinstance(cells[0], str) and not cells[0][:1].isdigit() and self._is_remark(row):
            if len(self.notes) < MOST_NOTES:
                text = " ".join(map(as_text, cells)).strip()
                self.notes.append(f"Row {row.number} is not data: {quoted(text)}.")
            return None
        if self.layout.delimiter == SPACES and width > self.width:
            cells = join_date_and_time(cells)
            width = len(cells)
        if width > self.width and looks.is_comment(cells[self.width :]):
            width = self.width
        if width > self.width or (self.layout.delimiter == SPACES and len(cells) < self.width):
            advice = (
                "Between spaces, write NaN for a missing value, and quote text that has a space."
                if self.layout.delimiter == SPACES
                else "Look for a stray separator, an unquoted decimal comma or a missing header."
            )
            raise InputError(
                f"{self.name}, row {row.number}: the row has {width} cells, but the table has "
                f"{self.width} columns. {advice}"
            )
        if len(cells) <= max(self.numbers, default=0):
            self.short_rows.append(row.number)
        return cells[: self.width] + [""] * (self.width - len(cells))

    def _is_remark(self, row: Row) -> bool:
        """Whether a row is a total, a repeated header, a rule, or a line of prose."""
        filled = [as_text(cell) for cell in row.cells if cell != ""]
        headings = self.layout.headings
        if looks.is_summary(row.cells) or all(
            re.fullmatch(r"[-=_:*]{3,}|```\w*", c) for c in filled
        ):
            return True
        if filled == [h.text for h in headings if h.text]:
            return True
        if [cell.strip("()[]") for cell in filled] == [h.unit for h in headings if h.unit]:
            return True
        if self.layout.delimiter == SPACES:
            return len(filled) != self.width and 2 * sum(map(looks.is_value, filled)) < len(filled)
        prose = re.search(r"[^\W\d_]{3}.* |^[^\W\d_]{3,}$", filled[0]) and not is_stamp(filled[0])
        if filled[0].casefold() in looks.MISSING or any(map(looks.is_value, filled)):
            return False
        alone = len(filled) == 1 and row.cells[0] != "" and 0 not in self.texts
        return bool(prose) and self.width > 1 and (alone or len(row.cells) < self.width)

    def _clean_mark(self) -> str | None:
        """The decimal mark, if it is sure enough for a block to be read without a look at it."""
        marks = set().union(*(column.marks for column in self.numbers.values())) or self.seen_marks
        marks = {self.decimal} if self.decimal else marks or {self._usual_mark() or ""}
        return marks.copy().pop() if len(marks) == 1 else None

    def _usual_mark(self) -> str | None:
        return None if self.layout.delimiter == ";" else "."

    def _add_clean(self, block: Block) -> bool:
        """Add a block if each line is a row of plain values, and say whether it was."""
        mark, delimiter, timed = self._clean_mark(), self.layout.delimiter, self._timed()
        if not mark or mark == delimiter or not self.numbers or timed & self.texts.keys():
            return False
        wordy = dict.fromkeys(self.texts, "O") | dict.fromkeys(timed, f"S{self.stamp_width}")
        columns = parse_clean(block, delimiter, mark, self.width, self.numbers, wordy)
        if columns is None:
            return False
        offset = len(self.row_numbers)
        self.row_numbers.extend(np.arange(block.number, block.number + block.lines, dtype=np.int32))
        for index, numbers in self.numbers.items():
            numbers.column.extend(columns[index])
        for index in self.texts:
            self._add_texts(index, columns[index].tolist())
        self._add_stamps(columns, offset)
        return True

    def finish(self, source: Source) -> Table:
        if not self.row_numbers:
            raise InputError(f"{self.name}: there are no rows of data under the header.")
        self._check_short_rows()
        numbers, units, clock = {}, {m.column.name: m.unit for m in self.matches}, Clock()
        for match in self.matches:
            name = match.column.name
            with self._placed(match.index):
                if match.index in self.stamps:
                    stamps = self.stamps.pop(match.index).values
                    numbers[name], clock = elapsed(stamps, self._date_order(match))
                elif match.index in self.numbers:
                    numbers[name], units[name] = self._converted(match)
        return Table(
            self.name,
            source,
            numbers,
            {m.column.name: self.texts[m.index] for m in self.matches if m.column.kind == "text"},
            {m.column.name: self.layout.headings[m.index].text for m in self.matches},
            units,
            self.row_numbers.values,
            clock,
            self._account(source),
            tuple(self.notes),
        )

    def _account(self, source: Source) -> Account:
        used = {match.index: match for match in self.matches}
        columns = [
            ColumnUse(index + 1, heading.text, used[index].unit, used[index].column.name)
            if index in used
            else ColumnUse(index + 1, heading.text, "", None, "The command does not ask for it.")
            for index, heading in enumerate(self.layout.headings)
        ]
        first, last = self.row_numbers.values[[0, -1]].tolist()
        rows = [RowRange(first, last, True, "data")]
        return Account(source.file, "table", self.options.role, rows, columns)

    def _check_short_rows(self) -> None:
        """Some programs leave off a row's last empty cells; one short row at the end is a cut."""
        if self.short_rows == [self.row_numbers.values[-1]] and len(self.row_numbers) > 1:
            raise InputError(
                f"{self.name}, row {self.short_rows[0]}: the last row stops short, so the file "
                "seems cut off. Complete that row, or remove it."
            )
        if self.short_rows:
            self.notes.append(
                f"Rows with too few cells ({len(self.short_rows)}, from row {self.short_rows[0]}) "
                "were taken to lack their last values."
            )

    def _date_order(self, match: Match) -> str | None:
        """As the user gave it, or as a pattern such as dd/mm/yyyy in the header does."""
        date = self.dates[match.index]
        heading = self.layout.headings[match.index if date is None else date]
        pattern = re.search(
            r"(dd)[-/]mm[-/]y|mm[-/]dd[-/]y", f"{heading.text} {heading.unit}".lower()
        )
        written = pattern and ("day-first" if pattern[1] else "month-first")
        return self.options.date_order or written

    def _converted(self, match: Match) -> tuple[Floats, str]:
        table = list(self.numbers.values())
        values = self.numbers[match.index].settle(table, self._usual_mark(), self.seen_marks)
        if (units := unit_beside(match, self.layout.headings)) is not None:
            return _by_row_units(values, self.texts[units], match)
        dimension = dimension_of(match.column)
        if match.column.kind == "time":
            _require_seconds(values, match.unit)
        if dimension and match.unit and (unit := dimension.unit(match.unit)) != Unit(1):
            values *= unit.scale
            values += unit.offset
        return values, match.unit


def _require_seconds(values: Floats, unit: str) -> None:
    """Refuse a spreadsheet's dates that have lost their format, and would pass for seconds."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    is_days = not unit and _EXCEL_DAYS[0] < low < high < min(low + 2, _EXCEL_DAYS[1])
    if is_days or (unit and re.search("[:/]|yy", unit)):
        raise CellError(
            0,
            "the times look like a spreadsheet's count of days. Format them as dates and times, "
            "or put their unit in the header, as in 'time (s)' or 'time (d)'.",
        )


def _by_row_units(values: Floats, units: list[str], match: Match) -> tuple[Floats, str]:
    """Values whose unit stands beside each. A reading is brought to the first row's unit."""
    written = np.where(np.isnan(values), "", units)
    names = [name for name in dict.fromkeys(written.tolist()) if name]
    if not names:
        return values, ""
    dimension, base = dimension_of(match.column), 1.0
    if dimension is None:
        if len(names) == 1:
            return values, names[0]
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
    return values, names[0]
