"""From a source to a table and its account, stage by stage."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from headrace.core.account import Account, Alternative, ColumnUse
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.quality import worst
from headrace.core.units import CONCENTRATION, CONDUCTIVITY
from headrace.formats.table.cells import Row, quoted
from headrace.formats.table.columns.headers import key
from headrace.formats.table.columns.matching import found_names, unit_beside
from headrace.formats.table.ledger import Ledger, as_option, named_rows
from headrace.formats.table.opening.open_table import Opened, open_table
from headrace.formats.table.rows.body import Body, TableBlock
from headrace.formats.table.rows.joining import drop_repeated_starts, join_blocks, name_unread
from headrace.formats.table.rows.odd_rows import SUMMARY, Suspect
from headrace.formats.table.rows.summaries import summaries_among, unlabelled_summaries
from headrace.formats.table.source import TableSource, source_name
from headrace.formats.table.spec import Column, RowSelection, TableOptions
from headrace.formats.table.table import Table
from headrace.formats.table.time.clock import Clock
from headrace.formats.table.time.time_base import TimeBase
from headrace.formats.table.time.timeline import mend_timeline
from headrace.formats.table.values.gatherer import Gatherer
from headrace.formats.table.values.plausible import (
    check_alike,
    check_range,
    check_remarks,
    check_struck,
)
from headrace.formats.table.values.raw_table import RawTable, joined
from headrace.formats.table.values.reshaping import fill_dittos, stack
from headrace.formats.table.values.stated_corrections import check_corrections, check_scale


def read_table(
    path: TableSource, columns: Sequence[Column], options: TableOptions | None = None
) -> Table:
    """The wanted columns of a file, a DataFrame or a mapping of arrays, in SI.

    What is in doubt is either refused with `InputError`, or named in the table's account.
    """
    options = options or TableOptions()
    columns = [replace(c, required=False) if c.kind == "unused" else c for c in columns]
    names = [column.name for column in columns]
    if unknown := [name for name in options.mapping if name not in names and "." not in name]:
        raise InputError(
            f"--map names '{unknown[0]}', which is not a column that is read from "
            f"{source_name(path)}. Use one of: {', '.join(names)}."
        )
    with open_table(path, columns, options) as opened:
        return read_opened(opened, columns, options)


def columns_found(
    path: TableSource, columns: Sequence[Column], options: TableOptions | None = None
) -> set[str]:
    """The names of those columns that a table has a header for."""
    options = options or TableOptions()
    with open_table(path, columns, options) as opened:
        return found_names(columns, opened.layout.headings, options.mapping)


def read_opened(opened: Opened, columns: Sequence[Column], options: TableOptions) -> Table:
    """The stages of the reader, in order."""
    ledger = Ledger()
    body = Body(opened, columns, options, ledger)
    body.read()
    blocks = [b for b in body.blocks if b.gatherer is not None and len(b.gatherer)]
    gatherers = list(
        {id(b.gatherer): b.gatherer for b in blocks if b.gatherer is not None}.values()
    )
    if not gatherers:
        refusals = (block.refusal for block in body.blocks if block.rows or not options.rows)
        among = f" among rows {options.rows}" if options.rows else " under the header"
        raise next(
            filter(None, refusals), InputError(f"{opened.name}: there are no rows of data{among}.")
        )
    first = gatherers[0]
    gathered = _gather(gatherers, ledger)
    name_unread(body.blocks, blocks[0], columns, options, ledger)
    _drop_summaries(gathered, blocks, body.odd.suspects, first, ledger)

    time, clock = first.assigned.timed, Clock()
    if time:
        base = TimeBase(time, gathered, blocks, first, ledger)
        base.build()
        clock = base.clock
        starts = np.array([block.layout.first_row for block in blocks], np.int32)
        mend_timeline(
            gathered,
            time.name,
            clock,
            options,
            ledger,
            block_rows=starts,
            one_run=time.one_run,
            is_wall_clock=base.is_wall_clock,
        )
    else:
        drop_repeated_starts(gathered, blocks, ledger)
    join_blocks(gathered, blocks, time, clock, options, ledger, is_logger=opened.logger is not None)

    headers: dict[str, str] = {}
    units: dict[str, str] = {}
    for gatherer in reversed(gatherers):
        units |= gatherer.units
        headers |= {
            m.column.name: gatherer.layout.headings[m.index].text for m in gatherer.assigned.every
        }
    if time and not first.assigned.time:
        headers[time.name], units[time.name] = time.name, "s"
    uses = _column_uses(first, gathered)
    rows = ledger.row_ranges(gathered.rows, body.last_row)
    struck = {row: remark for gatherer in gatherers for row, remark in gatherer.struck.items()}
    check_struck(gathered, dict.fromkeys(opened.hidden_rows, "is hidden") | struck, options, ledger)
    fill_dittos(gathered, columns, ledger)
    for column in columns:
        if spread := [
            m for m in first.assigned.matches if m.column is column and m.share is not None
        ]:
            stack(gathered, spread, opened.name)
            headers[column.spread_over], units[column.spread_over] = headers[column.name], ""
    for column in columns:
        check_range(column, gathered, headers.get(column.name, ""), ledger)
        if column.name not in headers:
            check_remarks(column, gathered, options, ledger)
        elif column.one_group:
            check_alike(column, gathered, headers.pop(column.name), options, ledger)
    if opened.logger is None:
        lines = [row for block in blocks for row in block.above]
        lines += [
            Row(r.first, [r.text]) for r in ledger.passed if r.why in ("a remark", "a comment")
        ]
        check_corrections(lines, columns, headers, options, ledger)
        check_scale(lines, first.assigned.matches, options, ledger)
    if opened.other_sheets:
        others = [options.stated(f"'{title}'", "sheet", title) for title in opened.other_sheets]
        ledger.choose("Which sheet", f"'{opened.sheet}'", *others)
    file = opened.source.file
    quality = worst(ledger.doubts).at(file)
    account = Account(file, opened.title, options.role, rows, uses, ledger.choices, quality)
    return Table(
        opened.name,
        opened.source,
        gathered.numbers,
        gathered.texts,
        headers,
        units,
        gathered.rows,
        clock,
        account,
        tuple(ledger.notes),
    )


def _gather(gatherers: Sequence[Gatherer], ledger: Ledger) -> RawTable:
    """The columns of all blocks. A reading that changes its unit is brought to the first."""
    parts = [gatherer.finish(ledger) for gatherer in gatherers]
    first = gatherers[0]
    for gatherer, part in zip(gatherers, parts, strict=True):
        ledger.absorb(gatherer.assigned.ledger)
        for match in gatherer.assigned.matches:
            name, row = match.column.name, gatherer.layout.header_row
            unit, usual = gatherer.units[name], first.units.get(name, gatherer.units[name])
            if match.column.kind == "text" or key(unit) == key(usual):
                continue
            if not (unit and usual):
                ledger.doubt(
                    f"Of the headers in rows {first.layout.header_row} and {row}, only one gives "
                    f"'{name}' a unit, {unit or usual}. Give it in both."
                )
            elif match.column.kind == "reading":
                kinds = (d for d in (CONDUCTIVITY, CONCENTRATION) if d.find(unit) and d.find(usual))
                if (kind := next(kinds, None)) is None:
                    alone = first.options.stated("", "rows", as_option(parts[0].rows))
                    raise InputError(
                        f"{gatherer.name}, row {row}: '{name}' is in {unit} here, but in {usual} "
                        f"above. Choose a block, as in {alone.advice}."
                    )
                part.numbers[name] *= kind.unit(unit).scale / kind.unit(usual).scale
    return joined(parts)


def _drop_summaries(
    gathered: RawTable,
    blocks: Sequence[TableBlock],
    suspects: dict[int, Suspect],
    first: Gatherer,
    ledger: Ledger,
) -> None:
    """Leave out the rows that are labelled as summaries, or that their numbers show to be."""
    options, firsts = first.options, [block.layout.first_row for block in blocks]

    def measured() -> list[Floats]:
        return [v for name, v in gathered.numbers.items() if name.partition(" ")[0] != "time"]

    def drop(indices: list[int]) -> Alternative:
        rows = gathered.rows[indices]
        keep = options.stated("data", "keep", as_option(rows))
        ledger.choose(named_rows(rows).capitalize(), f"left out, as {SUMMARY}", keep)
        for row in rows.tolist():
            text = suspects[row].text if row in suspects else ""
            ledger.pass_over(row, row, SUMMARY, text)
            ledger.note(f"Row {row} is not data: {quoted(text) if text else SUMMARY}.")
        gathered.take(np.delete(np.arange(len(gathered)), indices))
        return keep

    if suspects and measured():
        labels = dict(
            zip(
                np.searchsorted(gathered.rows, list(suspects)).tolist(),
                (suspect.label for suspect in suspects.values()),
                strict=True,
            )
        )
        if found := summaries_among(
            measured(), labels, np.searchsorted(gathered.rows, firsts).tolist()
        ):
            drop(found)
    if first.assigned.timed is None:
        edges = [*np.searchsorted(gathered.rows, firsts).tolist(), len(gathered)]
        kept = RowSelection.parse(options.keep)
        ends = (unlabelled_summaries(measured(), a, b) for a, b in itertools.pairwise(edges))
        if found := [at for end in ends for at in end if gathered.rows[at] not in kept]:
            rows = named_rows(gathered.rows[found])
            ledger.doubt(
                f"The numbers in {rows} sum up those above, and are left out. If they were "
                f"measured, give {drop(found).advice}."
            )


def _column_uses(gatherer: Gatherer, gathered: RawTable) -> list[ColumnUse]:
    """What became of each column of the first block."""
    assigned, headings = gatherer.assigned, gatherer.layout.headings
    uses = [
        ColumnUse(
            i + 1, h.text, h.stated_unit, None, assigned.reasons.get(i, "It is not asked for.")
        )
        for i, h in enumerate(headings)
    ]

    def use(index: int, name: str, why: str, unit: str = "") -> None:
        uses[index] = ColumnUse(index + 1, headings[index].text, unit, name, why)

    if time := assigned.time:
        for part, index in {**time.parts, "date": time.date}.items():
            if index is not None:
                use(index, time.main.column.name, f"It gives the {part}.")
    for match in assigned.every:
        name, values = match.column.name, gathered.numbers.get(match.slot, np.zeros(1))
        empty = np.count_nonzero(np.isnan(values)) if np.isnan(values.max()) else 0
        why = f"No value in {empty} of its rows." if empty else ""
        use(match.index, name, why, gatherer.units[name])
        if (beside := unit_beside(match, headings)) is not None:
            use(beside, name, "It gives each row's unit.")
    return uses
