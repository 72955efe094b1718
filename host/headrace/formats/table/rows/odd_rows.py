"""What a row is that stands among the data and does not look like them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from headrace.formats.table.cells import (
    Row,
    has_hash_label,
    is_marked,
    is_value,
    is_word,
    quoted,
)
from headrace.formats.table.columns.headers import is_unit
from headrace.formats.table.ledger import Ledger
from headrace.formats.table.opening.delimited import SPACES
from headrace.formats.table.rows.summaries import summary_label
from headrace.formats.table.spec import RowSelection, TableOptions
from headrace.formats.table.time.stamps import is_dated, is_stamp
from headrace.formats.table.values.gatherer import Gatherer

SUMMARY = "a summary of other rows"
_RULE = re.compile(r"[-=_:*]{3,}|```\w*")
_PROSE = re.compile(r"[^\W\d_]{3}.* |^[^\W\d_]{3,}\W?$")


class Suspect(NamedTuple):
    """A row that may be a summary: the label that makes it seem so, and all its text."""

    label: str
    text: str


class OddRows:
    """Judges rows one by one, and tells the ledger of those that are no data.

    A row that is labelled like a summary and filled like data passes for now. `suspects` keeps it
    by its number, for the numbers to decide once all are read.
    """

    def __init__(self, options: TableOptions, ledger: Ledger) -> None:
        self.options, self.ledger = options, ledger
        self.kept = RowSelection.parse(options.keep)
        self.suspects: dict[int, Suspect] = {}
        self._labels: set[str] = set()

    def learn(self, sample: Sequence[Row]) -> None:
        """Note how the rows of data begin."""
        self._labels |= {row.at(0) for row in sample if not is_marked(row.cells) and row.filled[1:]}

    def is_data(self, row: Row, gatherer: Gatherer, *, is_apart: bool) -> bool:
        """Whether to read a row as data. `is_apart` says that an empty row stands above it."""
        if row.number in self.kept:
            if is_marked(row.cells) and 0 in gatherer.valued:
                row.cells[0] = row.at(0).lstrip("#/%! ")
            return True
        is_filled = all(is_value(row.at(index)) for index in gatherer.needed)
        if is_marked(row.cells) and not self._is_labelled(row, gatherer, is_filled=is_filled):
            return False
        if label := _summary_label(row, gatherer):
            if is_filled and gatherer.numbers:
                self.suspects[row.number] = Suspect(label, row.text)
            elif summary_label(label) != "phrase" or not _has_time(row, gatherer):
                return self._pass_over(row, SUMMARY)
        is_date_line = len(row.filled) == 1 and is_dated(row.filled[0]) and ":" not in row.text
        if _is_remark(row, gatherer) or (is_date_line and not any(map(is_dated, self._labels))):
            return self._pass_over(row, "a remark")
        if _is_setting(row, gatherer, is_apart=is_apart):
            if not (is_apart or is_stamp(row.filled[1]) or row.filled[0].endswith((":", "="))):
                self.ledger.doubt(
                    f"Row {row.number}, {quoted(row.text)}, has a word in place of a number and is "
                    "not used. Correct it, or remove it."
                )
            return self._pass_over(row, "a remark")
        return True

    def _pass_over(self, row: Row, why: str) -> bool:
        self.suspects.pop(row.number, None)
        self.ledger.pass_over(row.number, row.number, why, row.text)
        self.ledger.note(f"Row {row.number} is not data: {quoted(row.text)}.")
        return False

    def _is_labelled(self, row: Row, gatherer: Gatherer, *, is_filled: bool) -> bool:
        """Whether a row's mark is part of its label. If not, it is passed over as a comment.

        A row whose label is like the others' once the mark is gone may have been struck out.
        """
        bare = row.at(0).lstrip("#/%! ")
        is_label = (
            is_filled
            and 0 not in gatherer.valued
            and len(row.cells) >= gatherer.width - 1
            and (has_hash_label(row.cells) or bool(re.match(r"#\w", row.at(0))))
            and bare not in self._labels
            and not (is_stamp(bare) and self._labels)
        )
        keep = self.options.stated("data", "keep", row.number)
        if is_label and bare.isdecimal() and any(label.isdecimal() for label in self._labels):
            self.ledger.doubt(
                f"Row {row.number} is used, with the label {quoted(row.at(0))}. If the # was meant "
                f"to strike it out, remove the row. If not, say so with {keep.advice}."
            )
        if not is_label:
            self.ledger.pass_over(row.number, row.number, "a comment", row.text)
            struck = Row(row.number, [bare, *row.cells[1:]])
            if gatherer.valued and all(is_value(struck.at(index)) for index in gatherer.needed):
                self.ledger.choose(f"Row {row.number}, {quoted(row.text)}", "a comment", keep)
        return is_label


def _summary_label(row: Row, gatherer: Gatherer) -> str | None:
    """A phrase counts only before the numbers: after them, it is somebody's comment."""
    for index, cell in enumerate(row.cells):
        if isinstance(cell, str) and (kind := summary_label(cell)):
            is_ahead = index <= min(gatherer.numbers, default=index)
            if is_ahead or kind != "phrase":
                return cell
    return None


def _has_time(row: Row, gatherer: Gatherer) -> bool:
    time = gatherer.assigned.time
    return time is not None and is_value(row.at(time.main.index))


def _is_remark(row: Row, gatherer: Gatherer) -> bool:
    """Whether a row is a repeated header, a rule, or a line of prose."""
    filled, headings = row.filled, gatherer.layout.headings
    if all(map(_RULE.fullmatch, filled)) or filled == [h.text for h in headings if h.text]:
        return True
    if [cell.strip("()[]") for cell in filled] == [h.unit for h in headings if h.unit]:
        return True
    if gatherer.layout.delimiter == SPACES:
        return len(filled) != gatherer.width and 2 * sum(map(is_value, filled)) < len(filled)
    if filled[0].endswith(":") and any(is_word(row.at(index)) for index in gatherer.valued):
        return True
    if not all(map(is_word, filled)):
        return False
    used = [*gatherer.valued, *gatherer.texts]
    if not any(map(row.at, used)):
        return True
    is_alone = len(filled) == 1 and row.cells[0] != "" and 0 not in gatherer.texts
    is_short = len(row.cells) < gatherer.width or all(" " in cell for cell in filled)
    return bool(_PROSE.search(filled[0])) and gatherer.width > 1 and (is_alone or is_short)


def _is_setting(row: Row, gatherer: Gatherer, *, is_apart: bool) -> bool:
    """Whether a row is a name and a value, such as "Area, 13.2, m2", in a wider table."""
    filled = row.filled[:2] if len(row.filled) == 3 and is_unit(row.filled[2]) else row.filled
    if len(filled) != 2 or not is_word(filled[0]) or not is_value(filled[1]):
        return False
    is_marked_so = filled[0].endswith((":", "=")) or is_stamp(filled[1]) > bool(gatherer.stamps)
    is_short = not all(map(row.at, gatherer.needed))
    counts = gatherer.unused_numbers if is_short else ()
    is_misplaced = any(is_word(row.at(index)) for index in (*gatherer.valued, *counts))
    is_trailer = is_apart and len(gatherer.needed) > 1
    return is_marked_so or (gatherer.width > 2 and (is_misplaced or is_trailer))
