"""A result in a notebook: its tables, its figures, and the summary that it shows of itself."""

from typing import TYPE_CHECKING

from headrace.core.exhibits import Plot
from headrace.core.result import Result
from headrace.report.sheets import by_title, result_sheets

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
    """An HTML fragment with the result's numbers, grade and budget."""
    from html import escape

    from headrace.report.tables import headlines

    lines = [f"{line.name}: {line.text}" for line in headlines(result, units)]
    lines += [f"Quality: {result.quality.level}", *result.quality.messages]
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<div><b>{escape(result.title)}</b><ul>{items}</ul></div>"
