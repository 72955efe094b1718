"""A result's tables for further work: in SI and unrounded, with a column for each uncertainty.

The CSV files, the workbook and the DataFrames all hold these.
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from headrace.core.budget import expanded
from headrace.core.exhibits import Axis, Budget, Cell, Listing
from headrace.core.quality import Quality
from headrace.core.quantity import Quantity
from headrace.core.result import Result, plain
from headrace.report.budgets import main_budget, with_parts
from headrace.report.tables import exhibits_of, omission_listing

#: Each column's values, by its heading.
Sheet = dict[str, list[Any]]
_Item = TypeVar("_Item")


def by_title(items: Iterable[tuple[str, _Item]]) -> dict[str, _Item]:
    """Items by their titles. A title that is taken gets a number.

    >>> by_title([("Level", 1), ("Level", 2)])
    {'Level': 1, 'Level (2)': 2}
    """
    found: dict[str, _Item] = {}
    for title, item in items:
        names = (f"{title} ({n})" if n > 1 else title for n in itertools.count(1))
        found[next(name for name in names if name not in found)] = item
    return found


def result_sheets(result: Result) -> dict[str, Sheet]:
    """Every table of a result, by its title."""
    return by_title((listing.title, _sheet(listing)) for listing in _listings(result))


def _listings(result: Result) -> Iterator[Listing]:
    if result.quantities:
        rows = [(key, one.value, one.u95, one.unit) for key, one in result.quantities.items()]
        yield Listing("Quantities", [*map(Axis, ("Quantity", "Value", "u95", "Unit"))], rows)
    yield from exhibits_of(result, Listing)
    if budget := main_budget(result):
        yield from _budget_listings(replace(budget, title="Budget"))
    for budget in exhibits_of(result, Budget):
        yield from _budget_listings(budget)
    if result.left_out:
        yield omission_listing(result)
    yield from (listing for account in result.account for listing in account.listings())


def _budget_listings(budget: Budget) -> Iterator[Listing]:
    unit = budget.quantity.unit
    columns = {
        **{"source": Axis("Source"), "u95": Axis("u95", unit), "u": Axis("u", unit)},
        **{"dof": Axis("dof"), "type": Axis("Type"), "shared": Axis("Shared")},
        **{"origin": Axis("Origin"), "value": Axis("Value"), "input_u": Axis("Input u")},
        **{"input_unit": Axis("Input unit"), "sensitivity": Axis("Sensitivity")},
    }
    rows = [[getattr(term, name) for name in columns] for term in expanded(budget.terms)]
    yield Listing(budget.title, list(columns.values()), rows)
    # The parts have a table of their own, so that a column of the budget adds up to its total.
    del columns["u95"]
    if parts := [
        [term.source, *(getattr(part, name) for name in columns)]
        for term in budget.terms
        for part, _ in with_parts(term.parts)
    ]:
        yield Listing(f"{budget.title}, parts", [Axis("Part of"), *columns.values()], parts)


def _sheet(listing: Listing) -> Sheet:
    columns: list[tuple[str, list[Any]]] = []
    for index, axis in enumerate(listing.columns):
        cells = [row[index] if index < len(row) else None for row in listing.rows]
        unit = f" ({axis.unit})" if axis.unit else ""
        columns.append((axis.label + unit, [_value(cell) for cell in cells]))
        quantities = [cell for cell in cells if isinstance(cell, Quantity)]
        # A column with no unit of its own may hold settings, which are exact.
        if quantities and (axis.unit or any(one.u95 for one in quantities)):
            u95 = [plain(cell.u95) if isinstance(cell, Quantity) else None for cell in cells]
            columns.append((f"{axis.label} u95{unit}", u95))
        if quantities and not axis.unit:
            columns.append((f"{axis.label} unit", [getattr(c, "unit", None) for c in cells]))
    return by_title(columns)


def _value(cell: Cell) -> Any:
    if isinstance(cell, Quality):
        return cell.level
    return plain(cell.value if isinstance(cell, Quantity) else cell)
