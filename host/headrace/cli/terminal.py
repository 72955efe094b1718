"""A result in the terminal. Every string goes to rich as `Text`, so none is read as markup."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from headrace.core.account import Account
from headrace.core.exhibits import Listing, Verdict
from headrace.core.quality import Quality
from headrace.core.result import Result
from headrace.report.budgets import budget_table, main_budget
from headrace.report.columns import fit_columns
from headrace.report.display import printable
from headrace.report.tables import GRADE_MEANINGS, TextTable, exhibits_of, headlines, listing_table

# The terminal is for a glance. The report and the JSON have everything.
_MOST_ROWS, _MOST_LINES, _MOST_UNUSED, _MOST_ALTERNATIVES = 100, 20, 6, 2
_STYLES = {"good": "bold cyan", "caution": "bold yellow", "warning": "bold red", None: ""}


def print_result(result: Result, units: str = "si") -> None:
    """Print the verdict, the numbers, the grade, the tables, and what was read and left out."""
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(Text(printable(result.title), "bold"))
    console.print()
    for verdict in exhibits_of(result, Verdict):
        console.print(Text(printable(verdict.words), _STYLES[verdict.grade]))
        console.print(Text(printable(verdict.basis) + "\n"))
    console.print(_headline(result, units))
    if result.quality.messages:
        console.print(_bullets(result.quality.messages))
    listings = [listing for listing in exhibits_of(result, Listing) if not listing.report_only]
    for listing in listings:
        _print_table(console, listing_table(listing, units))
    if budget := main_budget(result):
        _print_table(console, budget_table(budget, units, brief=True))
    unlisted = (a for a in result.account if not any(one in listings for one in a.listings()))
    _print_lines(console, "Read", [line for one in unlisted for line in _account_lines(one)])
    _print_lines(console, "Left out", [f"{one.what}: {one.why}" for one in result.left_out])


def _print_lines(console: Console, title: str, lines: list[str]) -> None:
    if (more := len(lines) - _MOST_LINES) > 0:
        lines[_MOST_LINES:] = [f"and {more} more, which --json and --report list"]
    if lines:
        console.print(Text(f"\n{title}", "bold"))
        console.print(_bullets(lines))


def _headline(result: Result, units: str) -> RenderableType:
    grid = Table.grid(padding=(0, 2))
    for place, line in enumerate(headlines(result, units)):
        remark = f"  ({line.relative} at 95 %)" if line.relative and place == 0 else ""
        grid.add_row(Text(line.name), Text.assemble((line.text, "bold"), remark))
    grid.add_row("Quality", _grade(result.quality))
    return grid


def _grade(quality: Quality) -> Text:
    advice = f"  {GRADE_MEANINGS['warning']}" if quality.level == "warning" else ""
    return Text.assemble((quality.level, _STYLES[quality.level]), advice)


def _bullets(lines: Sequence[str]) -> RenderableType:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("  -", Text(printable(line)))
    return grid


def _account_lines(account: Account) -> Iterator[str]:
    """One line for what was used, one for each kind of thing that was not, and one a choice."""
    used = [
        f"{use.header or use.number} as {use.used_as}" for use in account.columns if use.used_as
    ]
    rows = [f"{account.rows_used} rows"] if account.rows else []
    yield f"{account.file}: {', '.join([account.format, *rows, *used])}."
    unused = {
        "Rows": [f"{rows.label} ({rows.why})" for rows in account.rows if not rows.used],
        "Columns": [use.header or str(use.number) for use in account.columns if not use.used_as],
    }
    for what, names in unused.items():
        if names:
            more = len(names) - _MOST_UNUSED
            listed = ", ".join(names[:_MOST_UNUSED]) + f" and {more} more" * (more > 0)
            yield f"{what} not used: {listed}."
    for choice in account.choices:
        others = " or ".join(other.advice for other in choice.alternatives[:_MOST_ALTERNATIVES])
        yield f"{choice.what}: {choice.taken}" + f" (else {others})" * bool(others)


def _print_table(console: Console, text: TextTable) -> None:
    console.print(Text(f"\n{text.title}", "bold"))
    shown = replace(text, rows=text.rows[:_MOST_ROWS])
    for count, widths in enumerate(fit_columns(shown, console.width)):
        if count:
            console.print()
        console.print(_table(shown, widths))
    if (more := len(text.rows) - _MOST_ROWS) > 0:
        console.print(Text(f"and {more} more rows, which --json lists"))
    if text.note:
        console.print(Text(text.note, "dim"))


def _table(text: TextTable, widths: Mapping[int, int]) -> Table:
    table = Table(
        box=box.SIMPLE,
        show_edge=False,
        pad_edge=False,
        padding=(0, 0, 0, 1),
        show_footer=bool(text.total),
    )
    for place, width in widths.items():
        column = text.columns[place]
        table.add_column(
            Text(f"{column.label}\n{column.unit}".strip()),
            Text(text.total[place] if text.total else ""),
            justify="right" if column.numeric else "left",
            overflow="fold",
            width=width,
        )
    for row in text.rows:
        table.add_row(*(Text(row[place].text, _STYLES[row[place].grade]) for place in widths))
    return table
