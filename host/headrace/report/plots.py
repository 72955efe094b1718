"""A plot as inline SVG, for the report and the console."""

import contextlib
import hashlib
import html
import io
import re
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from headrace.core.exhibits import Arrows, Contours, Mark, Plot
from headrace.report.display import display_unit, magnitude, printable, show_number
from headrace.report.marks import INK, Canvas, colour_scale, draw

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "headrace",
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.family": "DejaVu Sans",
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
_PAPER_FONT, _SCREEN_FONTS = "'DejaVu Sans'", "'Segoe UI', system-ui, sans-serif"
#: A letter of the legend is about this many times as wide as its type is high.
_LETTER_ASPECT = 0.56
_LEGEND_ROW_IN, _TOP_MARGIN_IN, _COLOUR_BAR_IN = 0.18, 0.12, 0.65
#: A log axis that spans less than this ratio has too few powers of ten to label.
_SHORT_LOG_AXIS = 30


@dataclass(frozen=True)
class Size:
    """A plot's whole width and its axes' height, with the margins that its type needs.

    The picture is scaled to the room that it is given, so a wider one has smaller type for it.
    """

    width_in: float
    height_in: float
    type_pt: float = 8.5
    left_in: float = 0.8
    bottom_in: float = 0.45
    right_in: float = 0.15


#: The width of a page, and a third of it.
PAGE = Size(7.0, 2.2)
THIRD = Size(7.0 / 3, 1.1, type_pt=7.5, left_in=0.55, bottom_in=0.36)


def plot_svg(plot: Plot, units: str = "si", size: Size | None = None) -> str:
    """An `<svg>` element that fills the width it is given. The title and note are not drawn."""
    text = io.StringIO()
    with _styled(size := size or _usual_size(plot)), warnings.catch_warnings():
        # The browser sets the text, so a glyph that matplotlib's font lacks is no loss.
        warnings.simplefilter("ignore", UserWarning)
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        _figure(plot, units, size).savefig(text, format="svg", metadata=metadata)
    return _inline(text.getvalue(), plot.title)


def _usual_size(plot: Plot) -> Size:
    return THIRD if plot.small else PAGE


@contextlib.contextmanager
def _styled(size: Size) -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context({**_STYLE, "font.size": size.type_pt}):
        yield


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
    with _styled(PAGE):
        return _figure(replace(plot, small=False), units, PAGE)


def _figure(plot: Plot, units: str, size: Size) -> Figure:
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
        colour_scale([mark for mark in plot.marks if isinstance(mark, Contours)], units),
    )
    drawn = [(_legend_text(mark, canvas), draw(canvas, mark)) for mark in plot.marks]
    legend: dict[str, Artist] = {}
    for text, artist in drawn:
        if text and artist:
            legend.setdefault(text, artist)
    _dress(axes, plot, canvas)
    _lay_out(figure, axes, plot, size, _add_legend(figure, legend, size, plot.small))
    return figure


def _add_legend(figure: Figure, legend: dict[str, Artist], size: Size, small: bool) -> int:
    """Put the legend above the axes, where it hides nothing, and return its number of rows."""
    if not legend:
        return 0
    room = int(72 * size.width_in / (_LETTER_ASPECT * size.type_pt))
    # An entry's sample and the gaps beside it take as much as five letters.
    widths = [len(label) + 5 for label in legend]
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
    if canvas.colours and not any(isinstance(mark, Arrows) for mark in plot.marks):
        axes.margins(x=0.02)
    axes.autoscale_view()
    for axis, heading in ((axes.xaxis, plot.x), (axes.yaxis, plot.y)):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log":
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_locator(NullLocator())
            if high < _SHORT_LOG_AXIS * low:
                axis.set_major_locator(MaxNLocator(4 if plot.small else 6, steps=[1, 2, 5, 10]))
        elif heading.unit == "count":
            axis.set_major_locator(MaxNLocator(4 if plot.small else 10, integer=True))
        else:
            axis.set_major_locator(MaxNLocator(4 if plot.small else "auto", steps=[1, 2, 5, 10]))
        axis.set_inverted(heading.downward)
    axes.tick_params(length=2.5, width=0.6, pad=2)
    axes.grid(not plot.to_scale and not plot.small)


def _lay_out(figure: Figure, axes: Axes, plot: Plot, size: Size, legend_rows: int) -> None:
    """Set the margins by rule: a layout engine would draw every plot twice."""
    has_bar = bool(axes.child_axes)
    width_in = size.width_in - size.left_in - size.right_in - _COLOUR_BAR_IN * has_bar
    height_in = _keep_shape(axes, width_in, size.height_in) if plot.to_scale else size.height_in
    total_in = size.bottom_in + height_in + _TOP_MARGIN_IN + _LEGEND_ROW_IN * legend_rows
    figure.set_size_inches(size.width_in, total_in)
    left, bottom = size.left_in / size.width_in, size.bottom_in / total_in
    axes.set_position((left, bottom, width_in / size.width_in, height_in / total_in))
    if plot.small:
        # Fixed places, just inside the margins, spare matplotlib from measuring every tick label.
        axes.xaxis.set_label_coords(0.5, -0.55 * size.bottom_in / height_in)
        axes.yaxis.set_label_coords(-0.76 * size.left_in / width_in, 0.5)
    axes.set_title("", y=1)  # A title with no set height has matplotlib measure the axes again.


def _keep_shape(axes: Axes, width_in: float, usual_height_in: float) -> float:
    """Give both axes one scale where that leaves a picture to see. Returns the height to take."""
    (x0, x1), (y0, y1) = axes.get_xlim(), axes.get_ylim()
    true_height_in = width_in * abs((y1 - y0) / (x1 - x0))
    height_in = float(np.clip(true_height_in, usual_height_in / 2, 1.4 * usual_height_in))
    if true_height_in > height_in / 3:
        axes.set_aspect("equal", "box" if true_height_in < 4 * height_in else "datalim")
    else:
        # Drawn true, a wide river or a long pipe would be a line.
        stretch = f"heights drawn × {height_in / true_height_in:.0f}"
        axes.text(1, 1, stretch, ha="right", va="bottom", transform=axes.transAxes, size=7)
    return height_in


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
