"""Where each stage of the reader writes down what it did, for the account."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from headrace.core.account import Alternative, Choice, RowRange
from headrace.core.quality import Quality, caution
from headrace.formats.table.cells import shortened

# Beyond these, ranges of one kind are listed as one, and notes are left to the account.
_MOST_RANGES = 100
_MOST_NOTES = 10
_MOST_SPANS_NAMED = 6

RowNumbers = NDArray[np.int32]


class Ledger:
    """The rows passed over, the choices and doubts, and the `notes` for a result's `left_out`."""

    def __init__(self) -> None:
        self.passed: list[RowRange] = []
        self.choices: list[Choice] = []
        self.doubts: list[Quality] = []
        self.notes: list[str] = []

    def pass_over(self, first: int, last: int, why: str, text: str = "") -> None:
        before = self.passed[-1] if self.passed else None
        if before and (before.why, before.last + 1) == (why, first):
            self.passed[-1] = RowRange(before.first, last, False, why, before.text)
        else:
            self.passed.append(RowRange(first, last, False, why, shortened(text)))

    def pass_over_all(self, rows: RowNumbers, why: str) -> None:
        for first, last in spans(rows):
            self.pass_over(first, last, why)

    def note(self, sentence: str) -> None:
        if len(self.notes) < _MOST_NOTES:
            self.notes.append(sentence)

    def choose(self, what: str, taken: str, *alternatives: Alternative) -> None:
        if len(self.choices) < _MOST_RANGES:
            self.choices.append(Choice(what, taken, alternatives))

    def doubt(self, message: str | Quality) -> None:
        """Lower the grade: to `caution`, unless the message comes with a grade of its own."""
        if len(self.doubts) < _MOST_NOTES:
            self.doubts.append(caution(message) if isinstance(message, str) else message)

    def absorb(self, other: "Ledger") -> None:
        """Take over another's choices and doubts, each once."""
        self.choices += [choice for choice in other.choices if choice not in self.choices]
        self.doubts += other.doubts

    def row_ranges(self, used: RowNumbers, last_row: int) -> list[RowRange]:
        """Every row up to `last_row`. One that was neither used nor passed over is empty."""
        known = [RowRange(first, last, True, "data") for first, last in spans(used)] + self.passed
        ranges, following = [], 1
        for rows in sorted(known, key=lambda rows: rows.first):
            if rows.first > following:
                ranges.append(RowRange(following, rows.first - 1, False, "empty"))
            ranges.append(rows)
            following = max(following, rows.last + 1)
        if following <= last_row:
            ranges.append(RowRange(following, last_row, False, "empty"))
        return ranges if len(ranges) <= _MOST_RANGES else _by_kind(ranges)


def _by_kind(ranges: Iterable[RowRange]) -> list[RowRange]:
    kinds: dict[str, list[RowRange]] = {}
    for rows in ranges:
        kinds.setdefault(rows.why, []).append(rows)
    return [
        RowRange(first.first, rest[-1].last, first.used, why, first.text, sum(map(len, alike)))
        if (rest := alike[1:])
        else first
        for why, alike in itertools.islice(kinds.items(), _MOST_RANGES)
        for first in alike[:1]
    ]


def spans(rows: RowNumbers) -> list[tuple[int, int]]:
    """The first and last of each unbroken run among row numbers, in any order."""
    if not len(rows):
        return []
    steps = np.diff(rows)
    breaks = np.flatnonzero(steps != 1)
    if (steps[breaks] < 1).any():
        return spans(np.unique(rows))
    firsts, lasts = rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, len(rows) - 1]]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def as_option(rows: RowNumbers, most_spans: int = _MOST_SPANS_NAMED) -> str:
    """Rows as `--rows` and `--keep` take them. Very scattered ones become one span.

    >>> as_option(np.array([2, 3, 4, 9]))
    '2-4,9'
    """
    found = spans(rows)
    found = found if len(found) <= most_spans else [(found[0][0], found[-1][1])]
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in found)


def named_rows(rows: RowNumbers) -> str:
    """Rows for a sentence.

    >>> named_rows(np.array([7])), named_rows(np.array([2, 3, 4, 9]))
    ('row 7', 'rows 2-4, 9')
    """
    if len(spans(rows)) > _MOST_SPANS_NAMED:
        return f"{len(rows)} of rows {as_option(rows)}"
    return f"row{'s' * (len(rows) > 1)} {as_option(rows).replace(',', ', ')}"
