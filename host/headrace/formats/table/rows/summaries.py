"""Rows that sum up others: totals, means and extremes, with a label or without."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats
from headrace.formats.table.cells import STRIKES_OUT

_STATISTIC = (
    r"(?:grand |sub)?totals?|totale|sum|summe|somme|suma|gesamt|mean|averages?|avg|ave|median"
    r"|mittel(?:wert)?|durchschnitt|moyenne|media|promedio|middel|medel|snitt|gemiddelde"
    r"|std|st(?:d|andard)?\.? ?dev(?:iation)?|sd|sigma|σ|stabw|standardabweichung|écart.type"
    r"|variance|rms|count|[ø⌀]|overall|weighted|uncertainty|accuracy|tolerance"
)
# An extreme may also be the name of an operating point, as in "Max load".
_EXTREME = r"(?:max|min)(?:imum|imo)?|máx\w*|mín\w*|highest|lowest|range|best|optimum"
_WORD = re.compile(rf"(?<![^\W_])(?:{_STATISTIC}|{_EXTREME})(?![^\W\d_])", re.IGNORECASE)
_BARE = re.compile(
    rf"\W*(?:(?:{_STATISTIC})|(?P<extreme>{_EXTREME}))(?: values?)?\W*", re.IGNORECASE
)
_ANY_STATISTIC = re.compile(rf"(?<![^\W_])(?:{_STATISTIC})(?![^\W\d_])", re.IGNORECASE)
# The label of a row that holds what was promised or computed, and not what was measured.
_NOT_MEASURED = re.compile(
    r"(?i)\W*(?:rated|rating|design|guarantee[ds]?|nominal|nameplate|specified|spec|contract\w*"
    r"|expected|predicted|target|model|theor\w+|nenn\w*|garanti\w*|auslegung\w*|soll\w*)\b"
    r"(?:\W+(?:points?|values?|data|conditions?|duty|test|curve|\d+))*(?: ?\(.*\))?\W*(?P<more>.*)"
)
_LONGEST_LABEL = 40
# A labelled row may be rounded; an unlabelled one must agree to the digits that people keep.
_LABELLED_TOLERANCE = 0.005
_UNLABELLED_TOLERANCE = 5e-4
# Subtotals are put in by hand, so in short tables. The chance is a judgement.
_MOST_ROWS_SUBTOTALLED = 100
_LEAST_CHANCE = 3e-4
# Of normal scatter, about r / (range / 4) lies within r of the mean.
_HALF_WIDTHS_IN_A_RANGE = 4
_MOST_UNLABELLED = 4
_FEWEST_SUMMED = 3
# In a longer series, the mean or the sum of the rest is at once a time out of order.
_MOST_ROWS_SUMMED = 500

Label = Literal["statistic", "extreme", "phrase"]


@functools.lru_cache(maxsize=4096)
def summary_label(cell: str) -> Label | None:
    """Whether a cell is a statistic's name, an extreme's, or a short phrase with either.

    >>> [summary_label(cell) for cell in ("MEAN VALUE:", "Max.", "Avg day 1", "Maxwell")]
    ['statistic', 'extreme', 'phrase', None]
    """
    if len(cell) > _LONGEST_LABEL or not _WORD.search(cell):
        return None
    bare = _BARE.fullmatch(cell)
    return "phrase" if not bare else "extreme" if bare["extreme"] else "statistic"


def has_telling_word(cells: Iterable[object]) -> bool:
    """Whether any of a column's cells might be a summary's label, or might strike out its row."""
    worded = "\n".join(c for c in cells if isinstance(c, str) and not c[:1].isdigit())
    return any(words.search(worded) for words in (_WORD, STRIKES_OUT, _NOT_MEASURED))


def suspect_labels(cells: Iterable[object], *, is_numbered: bool) -> set[str]:
    """Those of a column's cells that say that their row is no measurement.

    "Rated load" may name a measured point, and counts only where the others are numbered.

    >>> suspect_labels(["half load", "rated load", "Design point"], is_numbered=False)
    {'Design point'}
    """
    words = {cell for cell in cells if isinstance(cell, str)}
    return {
        word
        for word in words
        if ((found := _NOT_MEASURED.match(word)) and (is_numbered or not found["more"]))
        or (is_numbered and word in ("n", "N"))
    }


def summaries_among(
    columns: Sequence[Floats], labels: Mapping[int, str], starts: Sequence[int]
) -> list[int]:
    """Which of the rows that `labels` names, by index, sum up others.

    `starts` are the first rows of the table's blocks. A statistic's name is enough, unless nearly
    every row has one. An extreme or a phrase must be borne out by the numbers.
    """
    values = np.column_stack(columns)
    is_plain = np.ones(len(values), bool)
    is_plain[list(labels)] = False
    if not is_plain.any():
        return []
    is_mostly_plain = 2 * is_plain.sum() > len(values)
    found, after = [], 0
    for row, label in sorted(labels.items()):
        block = max(start for start in (0, *starts) if start <= row)
        if is_plain[row - 1]:
            after = int(np.flatnonzero(np.r_[True, ~is_plain[:row]])[-1])
        groups = (values[a:b][is_plain[a:b]] for a, b in ((after, row), (block, row), (0, None)))
        is_named = summary_label(label) == "statistic" or (
            _ANY_STATISTIC.search(label) and is_mostly_plain
        )
        # Loads are seldom called Max and Min in a row, and never agree in every digit.
        beside = {labels.get(at, "")[:3].casefold() for at in (row - 1, row, row + 1)}
        is_pair = {"min", "max"} <= beside and label[:3].casefold() in ("min", "max")
        is_copy = values.shape[1] > 1 and (values[is_plain] == values[row]).all(axis=1).any()
        is_named = is_named or is_copy or (is_pair and is_mostly_plain)
        if is_named or any(_sums_up(values[row], group, extremes=True) for group in groups):
            found.append(row)
    # Quartiles, which are labelled like loads, stand between a table's closing minimum and maximum.
    ends = [labels[row][:3].casefold() for row in found[-2:]]
    if ends == ["min", "max"] and found[-1] == len(values) - 1 and found[-2] - 1 in found:
        found[-1:] = range(found[-2] + 1, len(values))
    return found


def unlabelled_summaries(columns: Sequence[Floats], first: int, end: int) -> list[int]:
    """The rows of a block, by index, that are the mean, sum or spread of those above."""
    if len(columns) < 2 or end - first > _MOST_ROWS_SUMMED:
        return []
    values = np.column_stack([column[first:end] for column in columns])
    for count in range(min(_MOST_UNLABELLED, len(values) - _FEWEST_SUMMED), 0, -1):
        above, last = values[:-count], values[-count:]
        if all(_sums_up(row, above, extremes=count > 1, labelled=False) for row in last):
            return [*(first + at for at in _subtotals(above)), *range(end - count, end)]
    return [first + at for at in _subtotals(values)]


def _subtotals(values: Floats) -> list[int]:
    """The rows that are the mean or the sum of those since the last such row, or of all before.

    They count only if chance would hardly give them, or if they close groups of one size.
    """
    found: list[int] = []
    chance, roundings = 1.0, _roundings(values)
    for at, row in enumerate(values if len(values) <= _MOST_ROWS_SUBTOTALLED else ()):
        known = ~np.isnan(row)
        since = values[found[-1] + 1 if found else 0 : at]
        for rows in (since, np.delete(values[:at], found, axis=0))[: 1 + bool(found)]:
            if (own := _chance(row[known], rows[:, known], roundings[at, known])) < 1:
                found.append(at)
                chance *= own * len(values)
                break
    is_regular = (
        len(found) > 1 and len({*np.diff([-1, *found])}) == 1 and found[-1] == len(values) - 1
    )
    return found if chance < _LEAST_CHANCE or is_regular else []


def _chance(row: Floats, rows: Floats, rounding: Floats) -> float:
    """How likely a row is to lie so near the mean or the sum of others; 1 if it does not."""
    if len(rows) < 2 or len(row) < 2:
        return 1
    if (np.abs(row - rows.mean(axis=0)) <= rounding).all():
        widths = np.ptp(rows, axis=0) / _HALF_WIDTHS_IN_A_RANGE
    # Among rows in proportion, such as 1, 2, 3, one is often the sum of others.
    elif (np.abs(row - rows.sum(axis=0)) <= rounding).all() and not _are_in_proportion(rows):
        widths = np.abs(row) / _HALF_WIDTHS_IN_A_RANGE
    else:
        return 1
    is_telling = widths > rounding
    return float(np.prod(rounding[is_telling] / widths[is_telling]))


def _roundings(values: Floats) -> Floats:
    """How far each number may be from what it was rounded from: half its last digit, in bounds."""
    digits = 10.0 ** -np.arange(5)[:, None, None]
    is_whole = np.abs(values / digits - np.round(values / digits)) < 1e-6
    half = (digits * is_whole).max(axis=0) / 2
    return np.clip(
        half, *(t * np.abs(values) for t in (_UNLABELLED_TOLERANCE, _LABELLED_TOLERANCE))
    )


def _are_in_proportion(rows: Floats) -> bool:
    sizes = np.linalg.svd(rows / np.abs(rows).max(axis=0).clip(1e-30), compute_uv=False)
    return bool(sizes[1] <= 1e-6 * sizes[0])


def _sums_up(row: Floats, rows: Floats, *, extremes: bool, labelled: bool = True) -> bool:
    """Whether each number of a row is one and the same statistic of its column."""
    known = ~np.isnan(row) & ~np.isnan(rows).all(axis=0)
    if len(rows) < 2 or not known.any():
        return False
    row, rows = row[known], rows[:, known]
    high, low = np.nanmax(rows, axis=0), np.nanmin(rows, axis=0)
    # Without a label, numbers that hardly vary, or a row that merely repeats one, prove nothing.
    varies = high - low > 100 * _UNLABELLED_TOLERANCE * np.abs(high)
    if not labelled and (varies.sum() < min(2, len(row)) or (rows == row).all(axis=1).any()):
        return False
    count = np.count_nonzero(~np.isnan(rows), axis=0)
    spread = np.nanstd(rows, axis=0)
    statistics = [np.nanmean(rows, axis=0), np.nansum(rows, axis=0), spread, count]
    statistics += [spread * np.sqrt(count / np.maximum(count - 1, 1))]
    statistics += [high, low, high - low, np.nanmedian(rows, axis=0)] if extremes else []
    tolerance = _LABELLED_TOLERANCE if labelled else _UNLABELLED_TOLERANCE
    return any(np.allclose(row, statistic, tolerance, 0) for statistic in statistics)
