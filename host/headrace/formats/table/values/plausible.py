"""Doubts about a finished column: values out of range, and rows that may not belong together."""

import re
from collections.abc import Mapping

import numpy as np

from headrace.core.quality import warning
from headrace.formats.table.cells import quoted
from headrace.formats.table.columns.headers import has_telltale
from headrace.formats.table.ledger import Ledger, as_option, named_rows
from headrace.formats.table.spec import NO_COLUMN, Column, RowSelection, TableOptions
from headrace.formats.table.values.raw_table import RawTable

_MOST_SPANS_ADVISED = 30


def check_range(column: Column, gathered: RawTable, header: str, ledger: Ledger) -> None:
    """Warn of values outside `column.plausible`. Zero is zero in any unit, and passes."""
    values = gathered.numbers.get(column.name)
    if values is None or column.plausible is None:
        return
    low, high = column.plausible
    if (odd := np.flatnonzero(((values < low) | (values > high)) & (values != 0))).size:
        unit = f" {column.dimension.si}".rstrip() if column.dimension else ""
        is_most = 2 * len(odd) > np.count_nonzero(~np.isnan(values))
        ledger.doubt(
            warning(
                f"In {named_rows(gathered.rows[odd])}, column {quoted(header)} is out of the "
                f"plausible range of {low:g} to {high:g}{unit}: row {gathered.rows[odd[0]]} has "
                f"{values[odd[0]]:g}{unit}. Check {'its unit' if is_most else 'for a slip'}."
            )
        )


def check_alike(
    column: Column, gathered: RawTable, header: str, options: TableOptions, ledger: Ledger
) -> None:
    """Doubt a `one_group` column whose rows differ. It may be filled in the first row alone."""
    cells = gathered.texts.pop(column.name)
    alike = np.array([cell.casefold() == cells[0].casefold() for cell in cells])
    if alike.all() or not any(cells[1:]):
        return
    # Where a name is written only as it changes, the rows down to the next name are alike.
    if cells[0] and not cells[1] and alike.sum() == 1:
        alike[: next(at for at in range(1, len(cells)) if cells[at])] = True
    other = int(alike.argmin())
    first = options.stated(
        "those like the first", "rows", as_option(gathered.rows[alike], _MOST_SPANS_ADVISED)
    )
    together = options.mapped("all together", column.name, NO_COLUMN)
    ledger.choose(f"Rows that differ in column {quoted(header)}", "all used", first, together)
    ledger.doubt(
        f"Column {quoted(header)} has {quoted(cells[0])} in row {gathered.rows[0]} and "
        f"{quoted(cells[other])} in row {gathered.rows[other]}, but all rows are used together. "
        f"Choose, as in {first.advice}. If they belong together, say so with {together.advice}."
    )


def check_struck(
    gathered: RawTable, struck: Mapping[int, str], options: TableOptions, ledger: Ledger
) -> None:
    """Doubt the rows in use that someone has hidden or marked as bad. `struck` says how."""
    if not struck:
        return
    is_struck = np.isin(gathered.rows, list(struck))
    is_struck &= ~RowSelection.parse(options.keep).among(gathered.rows)
    if len(rows := gathered.rows[is_struck]) and not is_struck.all():
        others = as_option(gathered.rows[~is_struck], _MOST_SPANS_ADVISED)
        without = options.stated("left out", "rows", others)
        keep = options.stated("sound", "keep", as_option(rows))
        ledger.choose(named_rows(rows).capitalize(), "used", without, keep)
        ledger.doubt(
            f"The result uses {named_rows(rows)}, though row {rows[0]} {struck[rows[0]]}. To do "
            f"without, give {without.advice}. If nothing is wrong, give {keep.advice}."
        )


def check_remarks(
    column: Column, gathered: RawTable, options: TableOptions, ledger: Ledger
) -> None:
    """Doubt a line between the data that sets a column which the table lacks: "Blade angle 17"."""
    if not column.effect or column.name in options.mapping:
        return
    for line in ledger.passed:
        is_between = gathered.rows[0] < line.first < gathered.rows[-1] and line.why == "a remark"
        if is_between and has_telltale(column, line.text) and re.search(r"\d", line.text):
            ledger.doubt(
                f"Row {line.first} says {quoted(line.text)}, but there is no column "
                f"'{column.name}'. If the rows differ in that, {column.effect}: give it a column. "
                f"If not, say so with {options.mapped('', column.name, NO_COLUMN).advice}."
            )
            return
