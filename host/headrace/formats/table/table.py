"""A table that has been read."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from headrace.core.account import Account
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.quality import worst
from headrace.core.result import Source
from headrace.formats.table.cells import quoted
from headrace.formats.table.time.clock import Clock
from headrace.formats.table.values.sentinels import NO_READING


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns that the file has, by name, all of one length.

    `name` is the file, with its sheet if it is a workbook. `row_numbers` count as an editor or a
    spreadsheet does. `headers` and `units` are as written. `account` says what became of every row
    and column, and `notes` what a reader of the result should know was passed over.
    """

    name: str
    source: Source
    numbers: Mapping[str, Floats]
    texts: Mapping[str, list[str]]
    headers: Mapping[str, str]
    units: Mapping[str, str]
    row_numbers: NDArray[np.int32]
    clock: Clock
    account: Account
    notes: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def __getitem__(self, column: str) -> Floats:
        """A column of numbers or times, with NaN where a cell is empty."""
        return self.numbers[column]

    def get(self, column: str) -> Floats | None:
        """A column of numbers or times, or None if the file lacks it."""
        return self.numbers.get(column)

    def text(self, column: str) -> list[str]:
        """A column of text, trimmed."""
        return self.texts[column]

    @property
    def start(self) -> datetime | None:
        """The date and time at 0 s, if the file leaves no doubt of it."""
        return self.clock.start

    def place(self, row: int, column: str | None = None) -> str:
        """Where the user finds the row at index `row` of the arrays."""
        place = f"{self.name}, row {self.row_numbers[row]}"
        return f"{place}, column '{self.headers[column]}'" if column else place

    def require_filled(self, *columns: str) -> None:
        """Refuse the first empty cell of these columns. Those that the file lacks are passed."""
        for column in filter(self.__contains__, columns):
            if column in self.numbers:
                empty = np.isnan(self.numbers[column])
            else:
                empty = np.array([not cell for cell in self.texts[column]])
            if empty.any():
                header = f"column {quoted(self.headers[column])}"
                marks = [note for note in self.notes if header in note]
                message = f"{self.place(int(empty.argmax()), column)}: the cell is empty."
                with recalling_doubts([self]):
                    raise InputError(" ".join([message, *marks, "Fill it in, or remove the row."]))


@contextlib.contextmanager
def recalling_doubts(tables: Sequence[Table]) -> Iterator[None]:
    """End any refusal inside the block with the doubts about these tables: one may be its cause."""
    try:
        yield
    except InputError as error:
        marks = (note for table in tables for note in table.notes if NO_READING in note)
        doubts = [*worst(table.account.quality for table in tables).messages, *marks]
        if unsaid := [doubt for doubt in doubts if doubt not in str(error)]:
            raise InputError("\n".join([str(error), *unsaid])) from error
        raise
