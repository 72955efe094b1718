"""A plot as inline SVG, for the report and the console."""

import hashlib
import html
import io
import re
import threading
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from headrace.core.exhibits import Arrows, Contours, Mark, Plot
from headrace.report.display import display_unit, magnitude, printable, show_number
from headrace.report.marks import INK, Canvas, draw

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "headrace",
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",
    "font.size": 8.5,
    "axes.edgecolor": "#66727e",
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "grid.color": "#e2e6ea",
    "grid.linewidth": 0.5,
    "xtick.color": "#46525e",
    "ytick.color": "#46525e",
    "legend.frameon": False,
}
# matplotlib's settings belong to the process, and the console draws from several threads.
_DRAWING = threading.Lock()
_WIDTH_IN = 7.0
_PAPER_FONT, _SCREEN_FONTS = "'DejaVu Sans'", "'Segoe UI', system-ui, sans-serif"


def plot_svg(plot: Plot, units: str = "si") -> str:
    """An `<svg>` element that fills the width it is given. The title and note are not drawn."""
    text = io.StringIO()
    with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser sets the text, so a glyph that matplotlib's font lacks is no loss.
        warnings.simplefilter("ignore", UserWarning)
        if plot.small:
            matplotlib.rcParams["font.size"] = 7.5
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _figure(plot, units).savefig(text, format="svg", metadata=metadata)
    return _inline(text.getvalue(), plot.title)


def standalone_svg(element: str) -> str:
    """What `plot_svg` gave as a file of its own, in the font that matplotlib laid it out with."""
    opening = '<svg xmlns="http://www.w3.org/2000/svg"'
    return element.replace("<svg", opening, 1).replace(_SCREEN_FONTS, _PAPER_FONT)


class _ShownFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=130)
        return picture.getvalue()


def plot_figure(plot: Plot, units: str = "si") -> Figure:
    """A matplotlib figure that pyplot does not know of. The title and note are not drawn."""
    with _DRAWING, matplotlib.rc_context(_STYLE):
        return _figure(plot, units)


def _figure(plot: Plot, units: str) -> Figure:
    figure = _ShownFigure()
    axes = figure.add_axes((0, 0, 1, 1))
    arrows = [mark for mark in plot.marks if isinstance(mark, Arrows)]
    longest = max((magnitude(np.hypot(mark.u, mark.v)) for mark in arrows), default=0.0)
    canvas = Canvas(
        axes,
        display_unit(plot.x.unit, units, _extent(plot, "x", "start", "end")),
        display_unit(plot.y.unit, units, _extent(plot, "y", "low", "high")),
        units,
        plot.small,
        longest,
    )
    drawn = [(_legend_text(mark, canvas), draw(canvas, mark)) for mark in plot.marks]
    legend: dict[str, Artist] = {}
    for text, artist in drawn:
        if text and artist:
            legend.setdefault(text, artist)
    _dress(axes, plot, canvas)
    _lay_out(figure, axes, plot, _add_legend(figure, legend, plot.small))
    return figure


def _add_legend(figure: Figure, legend: dict[str, Artist], small: bool) -> int:
    """Put the legend above the axes, where it hides nothing, and return its number of rows."""
    if not legend:
        return 0
    room, widths = 38 if small else 105, [len(label) + 5 for label in legend]
    across = len(legend) if sum(widths) <= room else max(1, room // max(widths))
    figure.legend(
        legend.values(),
        legend.keys(),
        loc="upper right" if small else "upper center",
        ncols=across,
        borderaxespad=0,
        columnspacing=0.7 if small else 1.2,
        handlelength=1.1 if small else 1.5,
        handletextpad=0.4,
    )
    return -(-len(legend) // across)


def _extent(plot: Plot, *names: str) -> float:
    parts = (getattr(mark, name, 0.0) for mark in plot.marks for name in names)
    return max(map(magnitude, parts), default=0.0)


def _legend_text(mark: Mark, canvas: Canvas) -> str:
    label = printable(getattr(mark, "label", ""))
    if isinstance(mark, Arrows) and label and (longest := magnitude(np.hypot(mark.u, mark.v))):
        unit = display_unit(mark.unit, canvas.units, longest)
        return f"{label}, up to {show_number(longest / unit.size.scale, 3)} {unit.symbol}"
    return label


def _dress(axes: Axes, plot: Plot, canvas: Canvas) -> None:
    axes.set_xlabel(canvas.x_unit.heading(plot.x.label), labelpad=2 if plot.small else 4)
    axes.set_ylabel(canvas.y_unit.heading(plot.y.label), labelpad=2 if plot.small else 4)
    if plot.x.log and axes.dataLim.x1 > 0:
        axes.set_xscale("log")
    if plot.y.log and axes.dataLim.y1 > 0:
        axes.set_yscale("log")
    axes.autoscale_view()
    for axis, heading in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log":
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_locator(NullLocator())
            if high < 30 * low:
                axis.set_major_locator(MaxNLocator(4 if plot.small else 6, steps=[1, 2, 5, 10]))
        elif heading.unit == "count":
            axis.set_major_locator(MaxNLocator(4 if plot.small else 10, integer=True))
        elif plot.small:
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_inverted(heading.downward)
    axes.tick_params(length=2.5, width=0.6, pad=2)
    axes.grid(not plot.to_scale and not plot.small)


def _lay_out(figure: Figure, axes: Axes, plot: Plot, legend_rows: int) -> None:
    """Set the margins, in inches, by rule: a layout engine would draw every plot twice."""
    has_bar = any(isinstance(mark, Contours) for mark in plot.marks)
    width, height = (_WIDTH_IN / 3, 1.1) if plot.small else (_WIDTH_IN, 1.9)
    left, bottom = (0.55, 0.36) if plot.small else (0.8, 0.45)
    right = (0.6 if plot.small else 0.95) if has_bar else 0.15
    if plot.to_scale:
        (x0, x1), (y0, y1) = axes.get_xlim(), axes.get_ylim()
        true_height = (width - left - right) * abs((y1 - y0) / (x1 - x0))
        height = float(np.clip(true_height, 0.6 * height, 1.4 * height))
        if true_height > height / 3:
            axes.set_aspect("equal", "box" if true_height < 4 * height else "datalim")
        else:
            # Drawn true, a wide river or a long pipe would be a line.
            stretch = f"heights drawn × {height / true_height:.0f}"
            axes.text(1, 1, stretch, ha="right", va="bottom", transform=axes.transAxes, size=7)
    total = bottom + height + 0.12 + 0.18 * legend_rows
    figure.set_size_inches(width, total)
    axes.set_position((left / width, bottom / total, 1 - (left + right) / width, height / total))
    if plot.small:
        # Fixed places spare matplotlib from measuring every tick label.
        axes.xaxis.set_label_coords(0.5, -0.2 / height)
        axes.yaxis.set_label_coords(-0.42 / (width - left - right), 0.5)
    axes.set_title("", y=1)  # A title with no set height has matplotlib measure the axes again.


def _inline(document: str, title: str) -> str:
    """The element alone, with nothing in it that could clash with the rest of a page."""
    body = document[document.index(">", document.index("<svg")) + 1 :]
    view_box = re.findall(r'viewBox="[^"]*"', document)[0]
    prefix = hashlib.sha256(body.encode()).hexdigest()[:8]

    def tidy(tag: re.Match[str]) -> str:
        text = re.sub(r'^<g id="[^"]*"', "<g", tag[0]).replace("xlink:href", "href")
        text = re.sub(r'( id="|href="#|url\(#)', rf"\1s{prefix}", text)
        text = text.replace(_PAPER_FONT, _SCREEN_FONTS)
        return re.sub(r"\s+", " ", re.sub(r"(\d\.\d\d)\d+(?=\s)(?![^(]*\))", r"\1", text))

    body = re.sub(r"<style.*?</style>", "", body, count=1, flags=re.DOTALL)
    body = re.sub(r">\s+<", "><", re.sub(r"<[^>]+>", tidy, body))
    return (
        f'<svg {view_box} role="img" aria-label="{html.escape(printable(title))}" '
        f'style="display: block; width: 100%; stroke-linejoin: round">{body.strip()}'
    )
