"""A result in a notebook: its tables, its figures, and the summary that it shows of itself."""

from typing import TYPE_CHECKING

from headrace.core.exhibits import Plot, Verdict
from headrace.core.result import Result
from headrace.report.budgets import budget_table, main_budget
from headrace.report.sheets import by_title, result_sheets
from headrace.report.tables import GRADE_MEANINGS, exhibits_of, headlines

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def result_tables(result: Result) -> "dict[str, pd.DataFrame]":
    """The result's tables by title, in SI and unrounded. Each uncertainty has its own column."""
    import pandas as pd

    return {title: pd.DataFrame(sheet) for title, sheet in result_sheets(result).items()}


def result_figures(result: Result, units: str = "si") -> "dict[str, Figure]":
    """The result's drawing and plots by title, in "si" or "us" units."""
    from headrace.report.plots import plot_figure

    plots = [plot for plot in (result.drawing, *result.exhibits) if isinstance(plot, Plot)]
    return by_title((plot.title, plot_figure(plot, units)) for plot in plots)


def result_html(result: Result, units: str = "si") -> str:
    """An HTML fragment with the result's verdict, numbers, grade, drawing and budget."""
    from headrace.report.html import template
    from headrace.report.plots import plot_svg

    budget = main_budget(result)
    return template("notebook.html").render(
        result=result,
        verdicts=exhibits_of(result, Verdict),
        headlines=headlines(result, units),
        meaning=GRADE_MEANINGS[result.quality.level],
        drawing=plot_svg(result.drawing, units) if result.drawing else "",
        budget=budget_table(budget, units, brief=True) if budget else None,
    )
