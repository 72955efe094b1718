"""Sorts a table's rows into blocks of data, their headers, and all that stands between."""

import io
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from headrace.core.errors import InputError
from headrace.formats.table.cells import (
    Row,
    filled_width,
    is_comment,
    is_marked,
    is_value,
    is_word,
)
from headrace.formats.table.columns.assignment import assign
from headrace.formats.table.columns.headers import Heading, key
from headrace.formats.table.columns.matching import found_names
from headrace.formats.table.ledger import Ledger
from headrace.formats.table.opening.delimited import TextChunk, split_rows, text_chunks
from headrace.formats.table.opening.layout import HEAD_ROWS, Layout, find_layout, is_akin, is_data
from headrace.formats.table.opening.open_table import Opened
from headrace.formats.table.opening.sheet import ArrayChunk
from headrace.formats.table.rows.odd_rows import OddRows
from headrace.formats.table.rows.summaries import summary_label
from headrace.formats.table.spec import Column, RowSelection, TableOptions
from headrace.formats.table.values.gatherer import Gatherer

# Below this, reading by cell takes less time than loading the fast parser does.
LARGE_FILE_BYTES = 500_000
_SMALLEST_CHUNK = 30_000
_PIECES_OF_A_CHUNK = 8
_ROOM_TO_SPARE = 1.05
# A later block's data starts within so many rows of the last row of words in its header.
_HEADER_DEPTH = 12
OUTSIDE = "not among the rows that were asked for"


@dataclass
class TableBlock:
    """The rows under one header, and the lines `above` it.

    A block is read by its `gatherer`, which it shares with the one before if their headers agree.
    Without one it has a `refusal`, and `rows` are those of its data.
    """

    layout: Layout
    above: Sequence[Row]
    gatherer: Gatherer | None = None
    refusal: InputError | None = None
    rows: list[int] = field(default_factory=list)


class Body:
    """Takes a table's rows in order, and leaves `blocks` and what the `ledger` says of the rest.

    A row that is not plainly data is held back until what follows shows whether it is an odd row
    of this block, or belongs to the head of the next.
    """

    def __init__(
        self, opened: Opened, columns: Sequence[Column], options: TableOptions, ledger: Ledger
    ) -> None:
        self.opened, self.columns, self.options, self.ledger = opened, columns, options, ledger
        self.selection = RowSelection.parse(options.rows)
        self.blocks: list[TableBlock] = []
        self.last_row = 0
        self.odd = OddRows(options, ledger)
        self._held: list[Row] = []
        self._since_words = _HEADER_DEPTH

    def read(self) -> None:
        layout, rows = self.opened.layout, self.opened.rows
        head = [row for row in rows if row.number < layout.first_row]
        self._begin(layout, head, _sample(rows[len(head) : HEAD_ROWS]))
        self._add_rows(rows[len(head) :])
        for count, chunk in enumerate(self.opened.rest):
            if (
                count == 0
                and isinstance(chunk, TextChunk)
                and (gatherer := self.blocks[-1].gatherer) is not None
            ):
                share = len(chunk.utf8) / self.opened.size_bytes
                gatherer.reserve(int(_ROOM_TO_SPARE * chunk.lines / share))
            self._add_chunk(chunk)
        self._settle(self._held)

    def _add_chunk(self, chunk: TextChunk | ArrayChunk) -> None:
        """A chunk that is not clean is divided, so that one odd line slows only its neighbours."""
        is_text = isinstance(chunk, TextChunk)
        count = chunk.lines if isinstance(chunk, TextChunk) else len(chunk)
        gatherer = self.blocks[-1].gatherer
        is_worth = count and (not is_text or self.opened.size_bytes > LARGE_FILE_BYTES)
        is_open = self._since_words < _HEADER_DEPTH
        columns = (
            gatherer.clean_columns(chunk)
            if gatherer is not None and is_worth and not is_open
            else None
        )
        if gatherer is not None and columns is not None:
            self._settle(self._held)
            gatherer.flush()
            rows = np.arange(chunk.number, chunk.number + count, dtype=np.int32)
            self.last_row = chunk.number + count - 1
            if self.selection:
                named = self.selection.among(rows)
                self.ledger.pass_over_all(rows[~named], OUTSIDE)
                rows, columns = rows[named], {i: column[named] for i, column in columns.items()}
            if len(rows):
                gatherer.add_columns(columns, rows)
        elif isinstance(chunk, ArrayChunk):
            self._add_rows(chunk.rows())
        else:
            self._add_text(chunk)

    def _add_text(self, chunk: TextChunk) -> None:
        size = max(len(chunk.utf8) // _PIECES_OF_A_CHUNK, _SMALLEST_CHUNK)
        pieces = [chunk]
        if len(chunk.utf8) > 2 * _SMALLEST_CHUNK:
            pieces = list(text_chunks(io.BytesIO(chunk.utf8), self.opened.name, chunk.number, size))
        if len(pieces) > 1:
            for piece in pieces:
                self._add_chunk(piece)
            return
        layout = self.blocks[-1].layout
        self._add_rows(split_rows(chunk, layout.delimiter, self.opened.name, len(layout.headings)))

    def _add_rows(self, rows: Iterable[Row]) -> None:
        for row in rows:
            self.last_row = max(self.last_row, row.number)
            if self._since_words < _HEADER_DEPTH and is_data(row) and self._opens_block(row):
                continue
            block = self.blocks[-1]
            if block.gatherer is None and self._resumes(row):
                block = self.blocks[-1]
            if self._is_plain(block, row):
                if self._held:
                    self._settle(self._held)
                self._since_words = _HEADER_DEPTH
                self._take(block, row)
                continue
            self._held.append(row)
            self._since_words = 0 if self._may_be_header(row) else self._since_words + 1
            if len(self._held) > 2 * HEAD_ROWS:
                self._settle(self._held[:HEAD_ROWS])
        if (gatherer := self.blocks[-1].gatherer) is not None:
            gatherer.flush()

    def _is_plain(self, block: TableBlock, row: Row) -> bool:
        if block.gatherer is not None:
            return block.gatherer.is_plain(row.cells)
        return not is_marked(row.cells) and 2 * sum(map(is_value, row.cells)) > len(row.filled)

    def _may_be_header(self, row: Row) -> bool:
        names = [heading.text for heading in self.blocks[-1].layout.headings if heading.text]
        if self.options.names or not row.filled:
            return False
        is_wordy = sum(map(is_word, row.cells)) >= min(2, len(names) or 2)
        return (is_wordy and not any(map(is_value, row.cells))) or row.filled == names

    def _take(self, block: TableBlock, row: Row) -> None:
        if self.selection and row.number not in self.selection:
            self.ledger.pass_over(row.number, row.number, OUTSIDE)
        elif block.gatherer is None:
            block.rows.append(row.number)
        else:
            block.gatherer.add_row(row)

    def _settle(self, rows: Sequence[Row]) -> None:
        """Judge these, the first of the held rows, as rows of the present block."""
        block, is_apart = self.blocks[-1], False
        rows, self._held = list(rows), self._held[len(rows) :]
        for row in rows:
            if not row.filled:
                is_apart = True
            elif block.gatherer is None or (self.selection and row.number not in self.selection):
                if is_data(row) or block.gatherer is not None:
                    self._take(block, row)
                else:
                    self.ledger.pass_over(row.number, row.number, "a remark", row.text)
            elif self.odd.is_data(row, block.gatherer, is_apart=is_apart):
                self._take(block, row)

    def _opens_block(self, row: Row) -> bool:
        """Start a new block if the held rows end with a header, under which `row` is data."""
        rows, before = [*self._held, row], self.blocks[-1].layout
        logger = self.opened.logger
        layout = logger.layout(rows) if logger else None
        if layout is None:
            last = rows[-2 * _HEADER_DEPTH :]
            layout = find_layout(last, before.delimiter, self.columns, self.options)
            if layout is None or not self._is_header(layout, rows):
                return False
        stated = {
            name: getattr(layout, name) or getattr(before, name) for name in ("decimal", "missing")
        }
        layout = replace(layout, delimiter=before.delimiter, **stated)
        self._settle(list(itertools.takewhile(self._ends_block, self._held)))
        head = [held for held in self._held if held.number < layout.first_row]
        data, self._held = [*self._held[len(head) :], row], []
        self._since_words = _HEADER_DEPTH
        self._begin(layout, head, [first for first in data if is_data(first)])
        self._add_rows(data)
        return True

    def _ends_block(self, row: Row) -> bool:
        """Whether a held row above a new header is still one of the old block's data."""
        gatherer = self.blocks[-1].gatherer
        if gatherer is None or not row.filled:
            return False
        cells = [row.at(index) for index in gatherer.valued]
        is_whole = len(row.cells) >= gatherer.width or all(cells)
        return (
            is_whole
            and not any(map(is_word, cells))
            and sum(map(is_value, cells)) >= min(2, len(cells))
            and (len(cells) > 1 or not is_word(row.cells[0]))
        )

    def _is_header(self, layout: Layout, rows: Sequence[Row]) -> bool:
        """Whether a row of words is a header, and not a remark that happens to have separators."""
        if layout.header_row is None or not layout.merit[1]:
            return False
        required = [column for column in self.columns if column.required]
        found = found_names(required, layout.headings, {})
        if is_akin(layout.headings, self.blocks[-1].layout.headings) or len(found) >= max(
            1, min(2, len(required))
        ):
            return True
        header = next(row for row in rows if row.number == layout.header_row)
        is_apart = header is not rows[0] or any(heading.stated_unit for heading in layout.headings)
        is_asked = not self.selection or header.number in self.selection
        is_plain = len(header.filled) > 1 and not is_marked(header.cells)
        return is_apart and is_asked and is_plain and self.opened.logger is None

    def _resumes(self, row: Row) -> bool:
        """Go back to the block before, if what seemed a narrow table was only a note within it."""
        if len(self.blocks) < 2 or (gatherer := self.blocks[-2].gatherer) is None:
            return False
        note = self.blocks[-1]
        if filled_width(row.cells) <= len(note.layout.headings) or not gatherer.is_plain(row.cells):
            return False
        self._settle(self._held)
        self.ledger.pass_over_all(np.array(self.blocks.pop().rows, np.int32), "a remark")
        return True

    def _begin(self, layout: Layout, head: Sequence[Row], sample: Sequence[Row]) -> None:
        above = [row for row in head if row.number != layout.header_row and row.filled]
        for row in head:
            if row.filled and row.number > 0:
                is_header = layout.header_row is not None and row.number >= layout.header_row
                self.ledger.pass_over(
                    row.number, row.number, "header" if is_header else "above the header", row.text
                )
        used = [b.gatherer for b in self.blocks if b.gatherer is not None and len(b.gatherer)]
        block = TableBlock(_with_units_of(layout, used[-1].layout) if used else layout, above)
        if used and _names_of(block.layout.headings) == _names_of(used[-1].layout.headings):
            block.gatherer = used[-1]
        else:
            try:
                block.gatherer = self._gatherer(block, sample, used[0] if used else None)
            except InputError as error:
                block.refusal = error
        if block.gatherer is not None:
            self.odd.learn(sample)
        self.blocks.append(block)

    def _gatherer(
        self, block: TableBlock, sample: Sequence[Row], first: Gatherer | None
    ) -> Gatherer:
        name, layout, options = self.opened.name, block.layout, self.options
        leads = [Heading(cell) for cell in {row.at(0) for row in sample} if is_word(cell)]
        if len(found_names(self.columns, leads, {})) > max([1, *layout.merit[:1]]):
            raise InputError(
                f"{name}: the names stand down the first column, from row {sample[0].number}. "
                "Transpose the table, so that each quantity has a column."
            )
        if layout.header_row is None and not (options.names or options.mapping) and self.columns:
            raise _no_header(name, layout, self.columns, options)
        if first is not None:
            options = _following(first, layout, options)
        assigned = assign(self.columns, layout, block.above, sample, options, name)
        gatherer = Gatherer(name, layout, assigned, sample, self.options)
        if first is not None and _kind_of_time(first) != _kind_of_time(gatherer):
            raise InputError(f"{name}, row {layout.header_row}: the times are written another way.")
        return gatherer


def _sample(rows: Sequence[Row]) -> list[Row]:
    """The first rows of a block's data, down to the first line of words after them."""
    filled = [row for row in rows if row.filled and not is_comment(row.cells)]
    data = list(itertools.dropwhile(lambda row: not is_data(row), filled))
    sample = list(itertools.takewhile(is_data, data))
    if len(sample) < len(data):
        # The lines above a further header may look like data, but have words in other places.
        shape = list(map(is_word, sample[0].cells))
        while any(is_word(cell) > was for cell, was in zip(sample[-1].cells, shape, strict=False)):
            sample.pop()
    labelled = [row for row in sample if summary_label(row.filled[0])]
    sample = [row for row in sample if row not in labelled] or sample
    width = np.median([len(row.filled) for row in sample] or 0)
    return [row for row in sample if 2 * len(row.filled) > width]


def _kind_of_time(gatherer: Gatherer) -> object:
    time = gatherer.assigned.time
    return time and (
        time.is_stamps,
        time.date is None,
        time.is_stamps or time.main.size,
        *time.parts,
    )


def _names_of(headings: Sequence[Heading]) -> list[tuple[str, str]]:
    return [(heading.text, heading.unit) for heading in headings]


def _with_units_of(layout: Layout, before: Layout) -> Layout:
    """A header that is repeated without its row of units keeps them."""
    if [h.text for h in layout.headings] != [h.text for h in before.headings]:
        return layout
    pairs = zip(layout.headings, before.headings, strict=True)
    headings = (
        replace(new, unit=new.unit or old.unit, name=new.name or old.name) for new, old in pairs
    )
    return replace(layout, headings=tuple(headings))


def _following(first: Gatherer, layout: Layout, options: TableOptions) -> TableOptions:
    """Options under which a later block takes the headers that the first took, if it has them."""
    mapping = dict(options.mapping)
    keys = [key(heading.text) for heading in layout.headings]
    for match in first.assigned.every:
        name, taken = match.column.name, key(first.layout.headings[match.index].text)
        unit = f" [{match.unit}]" if match.is_stated else ""
        if taken and keys.count(taken) == 1 and match.share is None:
            mapping[name] = f"{keys.index(taken) + 1}{unit}"
        elif first.layout.header_row is not None and re.match(
            r"\d+(?: ?\[|$)", mapping.get(name, "")
        ):
            mapping[name] = first.layout.headings[match.index].text
    return replace(options, mapping=mapping)


def _no_header(
    name: str, layout: Layout, columns: Sequence[Column], options: TableOptions
) -> InputError:
    wanted = [column.name for column in columns if column.required]
    by_number = " ".join(options.mapped("", n, at).advice for at, n in enumerate(wanted, 1))
    return InputError(
        f"{name}: no row of headers that fits the data stands above row {layout.first_row}. Add "
        f"one, or name the columns in order, as in "
        f"{by_number if options.role else '--names ' + ','.join(wanted)}."
    )
