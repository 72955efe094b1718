"""A table's blocks are joined where they clearly continue, and named where they may not."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from headrace.core.account import Alternative
from headrace.core.arrays import Floats
from headrace.formats.table.cells import Row, is_value, quoted
from headrace.formats.table.columns.matching import found_names
from headrace.formats.table.ledger import Ledger, RowNumbers, as_option
from headrace.formats.table.rows.body import TableBlock
from headrace.formats.table.rows.summaries import summary_label
from headrace.formats.table.spec import Column, TableOptions
from headrace.formats.table.time.clock import FEWEST_FOR_RHYTHM, Clock
from headrace.formats.table.time.stamps import is_stamp
from headrace.formats.table.time.timeline import usual_step
from headrace.formats.table.values.raw_table import RawTable

# A pause parts two runs if it lasts so many steps, and this share of the shorter block.
_PAUSE_STEPS = 10
_PAUSE_SHARE = 0.5
# A run with less than this share of the longest one's rows is a trial of the logger.
_SHORTEST_RUN_SHARE = 0.2
# Time that goes back more often than this is in disorder, which the method will name.
_MOST_RUNS = 50
_MOST_RUNS_NAMED = 6
_ROWS_THAT_RESTART = 3
_FEWEST_ROWS_OF_A_TABLE = 3
# Lines between blocks that change nothing about the data.
_HARMLESS = re.compile(
    r"(?i)\b(?:date|day|page|cont(?:inued|'?d)|datum|tag|seite|jour|time|operator|observer"
    r"|morning|afternoon|evening|(?:mon|tues|wednes|thurs|fri|satur|sun)day)\b|^\W*$"
)
# Such a line matters all the same if it names a machine or a change to it: "Day 2, unit 2".
_CHANGE = re.compile(
    r"(?i)\b(?:unit|machine|turbine|runner|blades?|section|site|before|after)\b ?#?\w*"
)


def _span(rows: RowNumbers) -> str:
    return f"{rows.min()}-{rows.max()}"


def _pieces(gathered: RawTable, blocks: Sequence[TableBlock]) -> list[tuple[TableBlock, slice]]:
    """Each block that has rows, and where they are."""
    number = np.searchsorted([block.layout.first_row for block in blocks], gathered.rows, "right")
    edges = [0, *(np.flatnonzero(np.diff(number)) + 1).tolist(), len(gathered)]
    return [(blocks[number[a] - 1], slice(a, b)) for a, b in itertools.pairwise(edges)]


def drop_repeated_starts(gathered: RawTable, blocks: Sequence[TableBlock], ledger: Ledger) -> None:
    """Without times to tell, leave out a block's first rows if they copy the last before them."""
    if len(blocks) < 2 or len(gathered.numbers) < 2:
        return
    values = np.nan_to_num(np.column_stack(list(gathered.numbers.values())), nan=np.inf)
    labels = gathered.labels()
    values = values if labels is None else np.column_stack([values, labels])
    copies: list[int] = []
    for (_, before), (_, after) in itertools.pairwise(_pieces(gathered, blocks)):
        earlier, later = values[before], values[after]
        for at in np.flatnonzero((earlier == later[0]).all(axis=1))[:_MOST_RUNS_NAMED]:
            count = min(len(earlier) - at, len(later))
            if np.array_equal(earlier[at : at + count], later[:count]):
                copies += range(after.start, after.start + count)
                break
    gathered.drop(np.array(copies, int), "copies of the rows that end the block before", ledger)


def join_blocks(
    gathered: RawTable,
    blocks: Sequence[TableBlock],
    time: Column | None,
    clock: Clock,
    options: TableOptions,
    ledger: Ledger,
    *,
    is_logger: bool,
) -> None:
    """Say how the blocks were joined. Of several runs, where one is wanted, keep the first."""
    is_one_series = bool(time and time.one_run and gathered.labels() is None)
    pieces = (
        _pieces(gathered, blocks) if len(blocks) > 1 else [(blocks[0], slice(0, len(gathered)))]
    )
    if time and is_one_series and not options.rows:
        runs = _runs(gathered.numbers[time.name], [piece.start for _, piece in pieces])
        if len(runs) > 1:
            _keep_one(gathered, runs, time, clock, options, ledger)
            return
    if len(pieces) < 2:
        return
    whole = options.stated("all of them", "rows", _span(gathered.rows))
    spans = [_span(gathered.rows[piece]) for _, piece in pieces]
    alone = [
        options.stated(f"rows {span} alone", "rows", span) for span in spans[:_MOST_RUNS_NAMED]
    ]
    ledger.choose(f"The {len(pieces)} blocks, each under a header", "joined", *alone)
    known = {row.text for row in pieces[0][0].above}
    for index, (block, piece) in enumerate(() if options.rows else pieces[1:], 1):
        title = next(
            (
                row
                for row in block.above
                if row.text not in known and _matters(row, block, pieces[0][0])
            ),
            None,
        )
        if time:
            seconds = gathered.numbers[time.name]
            goes_back = (
                seconds[piece.start] < seconds[piece.start - 1] and gathered.labels() is None
            )
            why = "the time starts again" if goes_back else ""
        elif title and not is_logger:
            why = f"row {title.number} says {quoted(title.text)}"
        else:
            why = (
                "they start as the first block does"
                if _restarts(gathered, pieces[0][1], piece)
                else ""
            )
        if why:
            ledger.doubt(
                f"Rows {spans[index]} are joined to those above, though {why}. If they belong "
                f"together, say so with {whole.advice}. If not, choose, as in {alone[0].advice}."
            )
            return


def _matters(row: Row, block: TableBlock, first: TableBlock) -> bool:
    stated = set().union(*map(_changes, first.above))
    is_title = row.number < (block.layout.header_row or 0) and not any(
        map(summary_label, row.filled)
    )
    is_harmless = _HARMLESS.search(row.text) and _changes(row) <= stated
    return is_title and not (is_harmless or all(map(is_stamp, row.filled)))


def _changes(row: Row) -> set[str]:
    return {found.casefold() for found in _CHANGE.findall(row.text)}


def _restarts(gathered: RawTable, first: slice, later: slice) -> bool:
    values = next(iter(gathered.numbers.values()), np.zeros(0))
    one, other = values[first][:_ROWS_THAT_RESTART], values[later][:_ROWS_THAT_RESTART]
    return len(set(one)) > 1 and np.array_equal(one, other)


def _runs(seconds: Floats, block_starts: Sequence[int]) -> list[slice]:
    """The stretches between which the time starts again, or pauses at a new block."""
    restarts = np.flatnonzero(seconds[1:] < seconds[:-1]) + 1
    edges = sorted({*block_starts, *restarts[:_MOST_RUNS].tolist(), len(seconds)})
    if len(edges) == 2 or len(restarts) > _MOST_RUNS or len(seconds) < FEWEST_FOR_RHYTHM:
        return [slice(0, len(seconds))]
    pieces = list(itertools.starmap(slice, itertools.pairwise(edges)))
    step_s, runs = usual_step(seconds), pieces[:1]
    for piece in pieces[1:]:
        gap_s = seconds[piece.start] - seconds[piece.start - 1]
        shorter_s = min(seconds[part.stop - 1] - seconds[part.start] for part in (runs[-1], piece))
        if gap_s < 0 or gap_s > max(_PAUSE_STEPS * step_s, _PAUSE_SHARE * shorter_s):
            runs.append(piece)
        else:
            runs[-1] = slice(runs[-1].start, piece.stop)
    return runs


def _keep_one(
    gathered: RawTable,
    runs: Sequence[slice],
    time: Column,
    clock: Clock,
    options: TableOptions,
    ledger: Ledger,
) -> None:
    longest = max(run.stop - run.start for run in runs)
    taken = next(run for run in runs if run.stop - run.start >= _SHORTEST_RUN_SHARE * longest)
    seconds, rows = gathered.numbers[time.name], gathered.rows

    def way(run: slice) -> Alternative:
        label = f"rows {_span(rows[run])}, from {clock.label(np.nan_to_num(seconds[run.start]))}"
        return options.stated(label, "rows", _span(rows[run]))

    ways = [way(run) for run in runs[:_MOST_RUNS_NAMED]]
    other = way(next(run for run in runs if run is not taken))
    ledger.choose(f"Which of {len(runs)} runs", way(taken).label, *ways)
    ledger.doubt(
        f"The table holds {len(runs)} runs, or its clock was reset. Only {way(taken).label}, "
        f"are used. Say which is meant: this one with {way(taken).advice}, or another, as in "
        f"{other.advice}."
    )
    gathered.drop(np.r_[: taken.start, taken.stop : len(gathered)], "another run", ledger)


def name_unread(
    blocks: Sequence[TableBlock],
    first: TableBlock,
    columns: Sequence[Column],
    options: TableOptions,
    ledger: Ledger,
) -> None:
    """Account for the blocks that lack the wanted columns, and doubt those that may be data."""
    width = len(first.layout.headings)
    wanted = [column for column in columns if column.required and column.kind != "time"]
    for block in (block for block in blocks if block.rows):
        rows, headings = np.array(block.rows, np.int32), block.layout.headings
        ledger.pass_over_all(rows, "another table")
        names = quoted(", ".join(heading.text for heading in headings if heading.text))
        ledger.note(f"Rows {_span(rows)} are another table, under {names}.")
        if not options.rows and (found_names(wanted, headings, {}) or len(headings) >= width):
            alone = options.stated("that table", "rows", _span(rows))
            cause = str(block.refusal).partition(f"row {block.layout.header_row}")[2].lstrip(":, ")
            ledger.choose(f"The table in rows {_span(rows)}", "not used", alone)
            ledger.doubt(
                f"Rows {_span(rows)} are not used. They stand under another header, {names}, and "
                f"{cause.partition('. ')[0].rstrip('.')}. If they are data, give them the first "
                "block's header. If not, name the rows to use with "
                f"{options.stated('', 'rows', f'{first.layout.first_row}-{rows[0] - 1}').advice}."
                if rows[0] > first.layout.first_row
                else f"Rows {_span(rows)}, under {names}, are not used. If they are data, give "
                "them the header of the block below."
            )
    stray = [
        row.number for row in first.above if sum(map(is_value, row.cells)) >= max(2, width - 1)
    ]
    if len(stray) >= _FEWEST_ROWS_OF_A_TABLE and first.layout.merit[1:] and not options.rows:
        below = options.stated("", "rows", f"{first.layout.first_row}-")
        ledger.doubt(
            f"Rows {as_option(np.array(stray))} look like data, but stand above the header and are "
            f"not used. If they are data, give them that header. If not, give {below.advice}."
        )
