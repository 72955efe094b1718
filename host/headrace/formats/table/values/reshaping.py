"""Gives a table that was laid out for the eye a whole row for each reading."""

from collections.abc import Sequence

import numpy as np

from headrace.core.errors import InputError
from headrace.formats.table.columns.matching import Match
from headrace.formats.table.ledger import Ledger, named_rows
from headrace.formats.table.spec import Column
from headrace.formats.table.values.raw_table import RawTable

# Empty cells in fewer rows than this share were more likely forgotten than meant as dittos.
_LEAST_DITTO_SHARE = 0.25


def stack(gathered: RawTable, spread: Sequence[Match], name: str) -> None:
    """Make a row of each value in columns that stand side by side, as "v 0.2" and "v 0.8" do."""
    column = spread[0].column
    if column.spread_over in gathered.numbers:
        raise InputError(
            f"{name}: '{column.name}' has several columns, and '{column.spread_over}' has one too. "
            f"Choose one, as in --map {column.name}={spread[0].index + 1}."
        )
    values = np.column_stack([gathered.numbers.pop(match.slot) for match in spread])
    is_known = ~np.isnan(values)
    is_row = is_known.copy()
    is_row[:, 0] |= ~is_known.any(axis=1)
    rows, places = np.nonzero(is_row)
    gathered.take(rows)
    shares = np.array([match.share for match in spread], float)
    gathered.numbers[column.name] = values[rows, places]
    gathered.numbers[column.spread_over] = np.where(is_known[rows, places], shares[places], np.nan)


def fill_dittos(gathered: RawTable, columns: Sequence[Column], ledger: Ledger) -> None:
    """Repeat the row above in the `ditto` columns, if they are written only where they change."""
    names = [column.name for column in columns if column.ditto and column.name in gathered.numbers]
    if not names:
        return
    values = np.column_stack([gathered.numbers[name] for name in names])
    is_ditto = np.asarray(np.isnan(values).all(axis=1))
    is_written_twice = (values[1:] == values[:-1]).all(axis=1).any()
    if is_ditto[0] or is_ditto.mean() < _LEAST_DITTO_SHARE or is_written_twice:
        return
    above = np.maximum.accumulate(np.where(is_ditto, 0, np.arange(len(values))))
    gathered.numbers |= {name: gathered.numbers[name][above] for name in names}
    what = f"The empty {' and '.join(names)} in {named_rows(gathered.rows[is_ditto])}"
    ledger.choose(what, "as in the row above")
