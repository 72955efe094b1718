"""The account of an input: what became of each of its rows and columns, and why.

A reader that picks what it recognises and says nothing of the rest gives confident wrong numbers.
So each reader gives an `Account`, which goes into the result, the report and `inspect`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from headrace.core.exhibits import Axis, Cell, Listing
from headrace.core.quality import GOOD, Quality


@dataclass(frozen=True)
class RowRange:
    """Rows `first` to `last`, counted from 1 as an editor or a spreadsheet does.

    `why` says what they are, or why they are not `used`. `text` quotes the first of them. Where
    rows of two kinds alternate too often to be listed, one range stands for all of a kind, and
    `count` says how many they are.
    """

    first: int
    last: int
    used: bool
    why: str
    text: str = ""
    count: int | None = None

    def __len__(self) -> int:
        return self.count or self.last - self.first + 1

    @property
    def label(self) -> str:
        span = str(self.first) if self.first == self.last else f"{self.first}-{self.last}"
        return f"{self.count} of {span}" if self.count else span


@dataclass(frozen=True)
class ColumnUse:
    """A column, by its `number` from 1, with its header and its unit as they are written.

    `used_as` is the name under which the method got it. It is None for a column that is not used,
    and `why` then gives the reason.
    """

    number: int
    header: str
    unit: str
    used_as: str | None
    why: str = ""


@dataclass(frozen=True)
class Alternative:
    """Another way to read an input, and the flag and value that ask for it.

    >>> Alternative("column 2, 'Head (m)'", "--map", "head=2").advice
    '--map head=2'
    """

    label: str
    option: str
    value: str

    @property
    def advice(self) -> str:
        """The flag and its value as they are typed, in any shell."""
        plain = all(letter.isalnum() or letter in "=._-" for letter in self.value)
        return f"{self.option} {self.value}" if plain else f'{self.option} "{self.value}"'


@dataclass(frozen=True)
class Choice:
    """Something that the reader decided: `what` was in question, and the answer `taken`."""

    what: str
    taken: str
    alternatives: Sequence[Alternative] = ()


@dataclass(frozen=True)
class Account:
    """How one input was read.

    `role` is empty for a command's main input, and otherwise names the side table, such as "bed".
    `rows` and `columns` cover the whole input, in order. `quality` holds the doubts that remain,
    and no result from the input has a better grade.
    """

    file: str
    format: str
    role: str = ""
    rows: Sequence[RowRange] = ()
    columns: Sequence[ColumnUse] = ()
    choices: Sequence[Choice] = ()
    quality: Quality = GOOD

    @property
    def rows_used(self) -> int:
        return sum(len(rows) for rows in self.rows if rows.used)

    def listings(self) -> list[Listing]:
        """The account as tables for people. Those that would be empty are left out."""
        rows: list[list[Cell]] = [
            [rows.label, "yes" if rows.used else "no", rows.why, rows.text] for rows in self.rows
        ]
        columns: list[list[Cell]] = [
            [str(use.number), use.header, use.unit, use.used_as or "not used", use.why]
            for use in self.columns
        ]
        choices: list[list[Cell]] = [
            [choice.what, choice.taken, "; ".join(other.advice for other in choice.alternatives)]
            for choice in self.choices
        ]
        parts = (
            ("Rows", ("Rows", "Used", "What they are", "First of them"), rows),
            ("Columns", ("Column", "Header", "Unit", "Used as", "Remark"), columns),
            ("Choices", ("Question", "Taken", "To change it"), choices),
        )
        return [
            Listing(f"{title} of {self.file}", [Axis(name) for name in heads], cells)
            for title, heads, cells in parts
            if cells
        ]
