"""An uncertainty budget as a table, with all that a reader needs to redo its sum."""

import math
from collections.abc import Collection, Iterable, Iterator

from headrace.core.budget import Term, coverage_factor, effective_dof, standard_uncertainty
from headrace.core.exhibits import Budget
from headrace.core.result import Result
from headrace.report.display import (
    DisplayUnit,
    capitalised,
    display_unit,
    handy_unit,
    printable,
    show_number,
)
from headrace.report.tables import TextCell, TextColumn, TextTable, exhibits_of

#: Three digits let a reader's product or sum agree with ours to half a per cent.
_DIGITS = 3
#: From here on, Student's t is within 0.2 % of the normal distribution's.
_MANY_DEGREES = 1000
_BRIEF = ("Source", "Origin", "u95", "Relative", "Share")
_WORDS = ("Source", "Origin", "Type")
HOW_TO_READ = (
    "Input u is the standard uncertainty of the input, and u is that times the sensitivity. "
    "Type A comes from the statistics of the readings, and B from other knowledge. "
    "The u add in squares, and a share is of the total's square."
)


def main_budget(result: Result) -> Budget | None:
    """The budget of a result's first quantity, or None if there is none."""
    if not (result.budget and result.quantities):
        return None
    key, quantity = next(iter(result.quantities.items()))
    return Budget(f"Uncertainty budget: {key.replace('_', ' ')}", quantity, result.budget)


def all_budgets(result: Result) -> list[Budget]:
    """The budget of the first quantity, and then any others that the result shows."""
    main = main_budget(result)
    others = [
        one for one in exhibits_of(result, Budget) if not main or one.quantity != main.quantity
    ]
    return [main, *others] if main else others


def with_parts(terms: Iterable[Term], depth: int = 0) -> Iterator[tuple[Term, int]]:
    """Each term and then the parts that it gathers, each with its depth below the budget."""
    for term in terms:
        yield term, depth
        yield from with_parts(term.parts, depth + 1)


def budget_table(budget: Budget, units: str, *, brief: bool = False) -> TextTable:
    """The terms, largest first, and their total. A `brief` table leaves out the inputs."""
    unit = display_unit(budget.quantity.unit, units, abs(budget.quantity.value))
    terms = sorted(budget.terms, key=lambda term: -term.u)
    total_u, dof = standard_uncertainty(terms), effective_dof(terms)
    factor = coverage_factor(dof)

    def share(u: float) -> float:
        return (u / total_u) ** 2 if 0 < total_u < math.inf else 0.0

    def sizes(u: float) -> dict[str, str]:
        scale, value = unit.size.scale, abs(budget.quantity.value)
        return {
            "u": show_number(u / scale, _DIGITS + 1, beside=total_u / scale),
            "u95": show_number(factor * u / scale, _DIGITS, beside=factor * total_u / scale),
            "Relative": show_number(100 * factor * u / value if value else math.nan, 3, beside=1),
            "Share": f"{100 * share(u):.0f}",
        }

    def row(term: Term, depth: int) -> dict[str, str]:
        name = "– " * depth + term.source if depth else capitalised(term.source)
        cells = {"Source": printable(name), "Origin": term.origin, "Type": term.type}
        cells |= {"dof": _degrees(term.dof), **_input(term, unit, units), **sizes(term.u)}
        return cells | dict.fromkeys(("u95", "Relative", "Share") if depth else (), "")

    lines = [(term, depth) for term, depth in with_parts(terms) if not (brief and depth)]
    rows = [row(*line) for line in lines]
    total = {"Source": "Total", "dof": _degrees(dof), **sizes(total_u)}
    columns = _columns(unit, _BRIEF if brief else {key for row in [total, *rows] for key in row})
    note = (
        f"u95 is u times the coverage factor k = {factor:.3f}, which is Student's t for the "
        f"total's {_degrees(dof)} degrees of freedom (dof), by Welch-Satterthwaite."
    )
    if len(lines) > len(terms):
        note += " Lines that begin with a dash add in squares to the line that they follow."
    return TextTable(
        printable(budget.title),
        columns,
        [[TextCell(row.get(column.label, "")) for column in columns] for row in rows],
        f"Terms are at 95 % (k = {factor:.2f}) and add in squares." if brief else note,
        [0.0 if depth else share(term.u) for term, depth in lines],
        [total.get(column.label, "") for column in columns],
    )


def _columns(unit: DisplayUnit, wanted: Collection[str]) -> list[TextColumn]:
    symbol = "points" if unit.symbol == "%" else printable(unit.symbol)
    units = {
        **dict.fromkeys(("Source", "Origin", "Type", "Value", "Input u"), ""),
        **{"Sensitivity": symbol, "u": symbol, "dof": "", "u95": symbol},
        **{"Relative": "%", "Share": "%"},
    }
    return [TextColumn(key, units[key], key not in _WORDS) for key in units if key in wanted]


def _degrees(dof: float) -> str:
    if math.isinf(dof):
        return "∞"
    return f"{dof:.3g}" if dof < _MANY_DEGREES - 1 else f"> {_MANY_DEGREES}"


def _input(term: Term, result_unit: DisplayUnit, units: str) -> dict[str, str]:
    """The input's cells. The sensitivity is per the very unit that its uncertainty is shown in."""
    if term.input_u is None or term.sensitivity is None:
        return {}
    # A density's uncertainty is small enough for mg/L, in which nobody would look for it.
    is_density = term.input_unit == "kg/m3" and term.value
    unit = handy_unit(term.input_unit, units, abs(term.value or 0) if is_density else term.input_u)
    sensitivity = term.sensitivity * unit.size.scale / result_unit.size.scale
    per = f"({unit.symbol})" if "/" in unit.symbol else unit.symbol
    cells = {
        "Input u": unit.after(show_number(term.input_u / unit.size.scale, _DIGITS)),
        "Sensitivity": show_number(sensitivity, _DIGITS) + f" /{per}" * bool(per),
    }
    if term.value is not None:
        unit = handy_unit(term.input_unit, units, abs(term.value))
        cells["Value"] = unit.after(f"{float(unit.from_si(term.value)):.5g}")
    return {key: printable(text).strip() for key, text in cells.items()}
