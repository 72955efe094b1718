"""Fitting a table to a width in characters, for the terminal and for paper.

Words may wrap, but a number that is folded or cut short reads as another number. So a table that
is too wide is split by its columns.
"""

from collections.abc import Sequence

from rich.cells import cell_len

from headrace.report.tables import TextTable

#: Characters between two columns.
GAP = 2
#: A longer word, such as a file's name, is folded.
LONGEST_WORD = 20
#: Text in a narrower column would have a word to each line.
_NARROWEST_TEXT = 12


def fit_columns(table: TextTable, room: int) -> list[dict[int, int]]:
    """For each part of the table, its columns' widths by their places. Column 0 leads each."""
    least = [_least_width(table, place) for place in range(len(table.columns))]
    groups = [[0]] if least else []
    for place in range(1, len(least)):
        needed = sum(least[other] + GAP for other in [*groups[-1], place]) - GAP
        if needed > room and len(groups[-1]) > 1:
            groups.append([0])
        groups[-1].append(place)
    return [_widened(table, {place: least[place] for place in group}, room) for group in groups]


def _texts(table: TextTable, place: int) -> Sequence[str]:
    return [*(row[place].text for row in table.rows), *table.total[place : place + 1]]


def _least_width(table: TextTable, place: int) -> int:
    column, texts = table.columns[place], _texts(table, place)
    words = " ".join([column.label, *texts]).split()
    longest_word = min(max(map(cell_len, words), default=1), LONGEST_WORD)
    longest_cell = max(map(cell_len, texts), default=0)
    return max(
        longest_word,
        cell_len(column.unit),
        longest_cell if column.numeric else min(longest_cell, _NARROWEST_TEXT),
    )


def _widened(table: TextTable, widths: dict[int, int], room: int) -> dict[int, int]:
    """What is spare is shared evenly, and what one column does not need goes to the others."""
    spare = max(room - sum(widths.values()) - GAP * (len(widths) - 1), 0)
    wanted = {
        place: max(map(cell_len, [table.columns[place].label, *_texts(table, place)])) - width
        for place, width in widths.items()
    }
    for served, place in enumerate(sorted(wanted, key=wanted.__getitem__)):
        extra = min(max(wanted[place], 0), spare // (len(widths) - served))
        widths[place] += extra
        spare -= extra
    return widths
