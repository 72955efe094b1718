"""Numbers as people write them, and the decimal mark that a table uses."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.units import Dimension, Unit
from headrace.formats.table.cells import MISSING, Cell, CellError, quoted
from headrace.formats.table.values.growing import Growing

OTHER_MARK = {".": ",", ",": "."}
LARGEST = 1e100

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SIGNS = str.maketrans("−–’\xa0\u202f\u2009", "--'   ") | _FULL_WIDTH
_ACCOUNTING = re.compile(r"^\(([\d.,' ]+)\)$|^([\d.,' ]+)-$")
_SIMPLE = re.compile(r"[-+]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eEdD][-+]?\d+)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])(?:\d{3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")
_WITH_UNIT = re.compile(r"([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,].*)")


class Numbers:
    """Gathers one column, chunk by chunk, in the unit of its header.

    A cell like 1,234 is stored as if its mark were decimal. `settle` corrects it or refuses it,
    once the whole table has shown which mark that is.
    """

    def __init__(
        self,
        dimension: Dimension | None,
        unit: str,
        decimal: str | None,
        missing: re.Pattern[str] | None = None,
    ) -> None:
        self.dimension, self.unit, self.decimal, self.missing = dimension, unit, decimal, missing
        self.has_units_in_cells = False
        self.marks: set[str] = set()
        self.groups_thousands = False
        self.column = Growing(np.float64)
        self._index = 0
        self._doubtful = {mark: array("q") for mark in OTHER_MARK}
        self._first_doubt: dict[str, str] = {}

    def parse(self, cells: Iterable[Cell]) -> None:
        values = []
        for index, cell in enumerate(cells, len(self.column)):
            self._index = index
            values.append(self._number(cell) if isinstance(cell, str) else cell)
            if abs(values[-1]) > LARGEST:
                raise self._bad(cell, "is too large to be a reading")
        self.column.extend(values)

    def _bad(self, cell: Cell, cause: str) -> CellError:
        advice = "Correct it, or empty the cell if there is no reading."
        return CellError(self._index, f"{quoted(cell)} {cause}. {advice}")

    def _number(self, cell: str) -> float:
        if len(cell) > 400:
            raise self._bad(cell, "is not a number")
        if (value := self._plain(cell)) is not None:
            return value
        if cell.casefold() in MISSING or (self.missing and self.missing.fullmatch(cell)):
            return math.nan
        text = re.sub(r"(?<=^[-+]) +|\s+#.*|^'|^=\"(?=.*\"$)|\"$", "", cell.translate(_SIGNS))
        if (value := self._plain(_ACCOUNTING.sub(r"-\1\2", text))) is not None:
            return value
        if (match := _WITH_UNIT.fullmatch(text)) and (scale := self._scale_of(match[2], cell)):
            value = self._plain(match[1])
            if value is not None:
                self.has_units_in_cells = True
                return scale.to_si(value)
        raise self._bad(cell, "is not a number")

    def _scale_of(self, unit: str, cell: str) -> Unit | None:
        """From a unit written in a cell to the column's."""
        if unit == self.unit:
            return Unit(1)
        size = self.dimension.find(unit) if self.dimension else None
        if size and self.dimension and self.unit:
            if size != self.dimension.find(self.unit):
                raise self._bad(cell, f"is not in {self.unit}, the unit of its column")
            return Unit(1)
        return size

    def _plain(self, text: str) -> float | None:
        if match := _SIMPLE.fullmatch(text):
            if mark := match[1] or match[2]:
                if _TWO_WAYS.fullmatch(text):
                    self._doubtful[mark].append(self._index)
                    self._first_doubt.setdefault(mark, text)
                else:
                    self._note(mark, text)
            return float(text.replace(",", ".").lower().replace("d", "e"))
        if match := _GROUPED.fullmatch(text):
            if mark := match[2] or OTHER_MARK.get(match[1]):
                self._note(mark, text)
            self.groups_thousands |= match[1] in OTHER_MARK
            return float(text.replace(match[1], "").replace(",", "."))
        return None

    def _note(self, mark: str, text: str) -> None:
        if self.decimal not in (None, mark):
            raise self._bad(
                text, f"does not have the decimal mark '{self.decimal}' that was stated"
            )
        self.marks.add(mark)

    def settle(self, table: Sequence["Numbers"], usual: str | None, seen: set[str]) -> Floats:
        """The column's values.

        `usual` is the mark to take if no cell shows one, and `seen` are those of other columns.
        """
        values: Floats = self.column.values
        marks = self.marks or seen.union(*(column.marks for column in table))
        marks = marks or set(usual or "")
        decimal = self.decimal or (next(iter(marks)) if len(marks) == 1 else None)
        grouped = self.decimal or any(column.groups_thousands for column in table)
        for mark, text in self._first_doubt.items():
            if mark == decimal:
                continue
            indices = np.frombuffer(self._doubtful[mark], np.int64)
            if decimal is None or not grouped:
                raise CellError(
                    int(indices[0]),
                    f"'{text}' could be {text.replace(mark, '')} or "
                    f"{float(text.replace(',', '.')):g} with decimals. "
                    "Name the decimal mark with --decimal point or --decimal comma.",
                )
            values[indices] = np.round(values[indices] * 1000, 6)
        return values


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove.

    >>> marks_shown(["1.234", "0,5", "12", "text"])
    {','}
    """
    texts = (cell for cell in cells if isinstance(cell, str) and not _TWO_WAYS.fullmatch(cell))
    matches = (_SIMPLE.fullmatch(text) for text in texts if len(text) < 60)
    return {mark for match in matches if match and (mark := match[1] or match[2])}
