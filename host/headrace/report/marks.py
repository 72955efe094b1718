"""Each kind of mark, drawn on matplotlib axes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, assert_never

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.exhibits import (
    Arrows,
    Band,
    Contours,
    Label,
    Line,
    Mark,
    Outline,
    Points,
    Span,
)
from headrace.report.display import DisplayUnit, display_unit, magnitude, printable
from headrace.report.thinning import outline_indices, scatter_indices

# Okabe and Ito's colours, less the yellow. Each group has its own marker too, for grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "os^Dv<>"
INK = "#1b2733"
_WATER = "#e3f0f8"
#: Pale where the water is slow and deep blue where it is fast, evenly so in grey print too.
_FIELD_COLOURS = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.88, 256)))
# The rest were chosen by eye, for a plot of the page's width.
_COLOUR_STEPS, _MOST_GRID_LINES = 32, 120
#: From this many vertices a line is drawn thin, and from this many points each is drawn small.
_DENSE_LINE, _DENSE_POINTS = 1000, 200
_SCATTER_CELLS = 100
_LABEL_DROP_PT, _MARGIN_FOR_LABELS = 9, 0.12
#: Past this, an axis's own arithmetic overflows.
_LARGEST_DRAWN = 1e100


@dataclass(frozen=True)
class ColourScale:
    """The edges of a map's bands of colour, in `unit`."""

    unit: DisplayUnit
    levels: Floats
    #: The ends beyond which there are values. The colour bar comes to a point there.
    extend: str


@dataclass(frozen=True)
class Canvas:
    """Axes, with the units of their numbers and the longest arrow that they will hold, in SI."""

    axes: Axes
    x_unit: DisplayUnit
    y_unit: DisplayUnit
    units: str
    small: bool
    longest_arrow: float
    colours: ColourScale | None

    def x(self, values: ArrayLike) -> Floats:
        return _finite(self.x_unit.from_si(values))

    def y(self, values: ArrayLike) -> Floats:
        return _finite(self.y_unit.from_si(values))

    @property
    def stretches(self) -> int:
        """About the plot's width in pixels, which is all that a long series needs."""
        return 150 if self.small else 700


def _finite(values: Floats) -> Floats:
    """The values as an array, with a gap for each that no axis could hold."""
    return np.atleast_1d(np.where(np.abs(values) < _LARGEST_DRAWN, values, np.nan))


def draw(canvas: Canvas, mark: Mark) -> Artist | None:
    """Draw a mark, and return what stands for it in the legend."""
    match mark:
        case Line():
            return _line(canvas, mark)
        case Points():
            return _points(canvas, mark)
        case Band():
            return _band(canvas, mark)
        case Span():
            start, end = canvas.x([mark.start, mark.end])
            return canvas.axes.axvspan(start, end, color="#8a97a3", alpha=0.18, lw=0, zorder=0.6)
        case Arrows():
            return _arrows(canvas, mark)
        case Contours():
            _contours(canvas, mark)
        case Outline():
            x, y = canvas.x(mark.x), canvas.y(mark.y)
            canvas.axes.fill(x, y, color=_WATER, lw=0, zorder=0.2)
            canvas.axes.fill(x, y, fill=False, edgecolor=INK, lw=1.1, zorder=1.5)
        case Label():
            _label(canvas, mark)
        case _:
            assert_never(mark)
    return None


def _colour(group: int) -> str:
    return COLOURS[group % len(COLOURS)]


def _label(canvas: Canvas, label: Label) -> None:
    at = canvas.x(label.x)[0], canvas.y(label.y)[0]
    canvas.axes.update_datalim([at])
    # A pale ground keeps the words legible over a map.
    ground = {"boxstyle": "round,pad=0.2", "fc": "white", "lw": 0, "alpha": 0.85}
    canvas.axes.annotate(
        printable(label.text),
        at,
        (0, -_LABEL_DROP_PT * label.below),
        textcoords="offset points",
        ha="center",
        va="center",
        zorder=5,
        bbox=ground if canvas.colours else None,
    )
    if label.below:
        canvas.axes.set_ymargin(_MARGIN_FOR_LABELS)


def _line(canvas: Canvas, line: Line) -> Artist:
    x, y = canvas.x(line.x), canvas.y(line.y)
    kept = outline_indices(x, y, stretches=canvas.stretches)
    width = 0.7 if len(kept) > _DENSE_LINE else 1.0 if canvas.small else 1.3
    style = "--" if line.dashed else "-"
    if canvas.colours and not line.label:
        return canvas.axes.plot(x[kept], y[kept], style, color="white", lw=0.6, alpha=0.6)[0]
    return canvas.axes.plot(x[kept], y[kept], style, color=_colour(line.group), lw=width)[0]


def _points(canvas: Canvas, points: Points) -> Artist:
    x, y = np.broadcast_arrays(canvas.x(points.x), canvas.y(points.y))
    kept, colour = scatter_indices(x, y, cells=_SCATTER_CELLS), _colour(points.group)

    def half_widths(u95: ArrayLike | None, unit: DisplayUnit) -> Any:
        if u95 is None:
            return None
        return np.broadcast_to(_finite(np.abs(np.asarray(u95, float))), x.shape)[kept] / (
            unit.size.scale
        )

    across, up = half_widths(points.x_u95, canvas.x_unit), half_widths(points.y_u95, canvas.y_unit)
    if len(kept) and (across is not None or up is not None):
        canvas.axes.errorbar(x[kept], y[kept], up, across, fmt="none", ecolor=colour, lw=0.8)
    return canvas.axes.plot(
        x[kept],
        y[kept],
        MARKERS[points.group % len(MARKERS)],
        color=colour,
        markerfacecolor="white" if points.hollow else colour,
        markeredgecolor=colour if points.hollow or len(kept) > _DENSE_POINTS else "white",
        markeredgewidth=1.0 if points.hollow else 0.4,
        markersize=2 if len(kept) > _DENSE_POINTS else 3.5 if canvas.small else 5.5,
        zorder=3,
    )[0]


def _band(canvas: Canvas, band: Band) -> Artist:
    x, low, high = np.broadcast_arrays(canvas.x(band.x), canvas.y(band.low), canvas.y(band.high))
    kept = outline_indices(low, high, stretches=canvas.stretches)
    return canvas.axes.fill_between(
        x[kept], low[kept], high[kept], color=_colour(band.group), alpha=0.18, lw=0
    )


def _arrows(canvas: Canvas, arrows: Arrows) -> Artist:
    """Arrows whose longest is half an inch, so that their angles hold on axes of any scale."""
    x, y = canvas.x(arrows.x), canvas.y(arrows.y)
    u, v = (_finite(np.asarray(part, float)) for part in (arrows.u, arrows.v))
    x, y, u, v = np.broadcast_arrays(x, y, u, v)
    kept, colour = np.isfinite(x + y + u + v), _colour(arrows.group)
    if kept.any() and canvas.longest_arrow:
        canvas.axes.quiver(
            *(part[kept] for part in (x, y, u, v)),
            color=colour,
            units="inches",
            width=0.014,
            headwidth=4,
            scale_units="inches",
            scale=canvas.longest_arrow / (0.25 if canvas.small else 0.5),
            clip_on=False,
            zorder=4,
        )
        canvas.axes.set_xmargin(0.12)
    return canvas.axes.plot([], [], color=colour, marker=">", markersize=4, lw=1)[0]


def colour_scale(fields: Sequence[Contours], units: str) -> ColourScale | None:
    """The one scale of a plot's fields: their stated limits, or else all of their values."""
    stated = [limit for field in fields for limit in field.limits or ()]
    values = _finite(np.concatenate([[], *(np.ravel(field.z) for field in fields)]))
    if not np.isfinite(values).any():
        return None
    low, high = (min(stated), max(stated)) if stated else (np.nanmin(values), np.nanmax(values))
    unit = display_unit(fields[0].axis.unit, units, magnitude([low, high]))
    steps = MaxNLocator(_COLOUR_STEPS, steps=[1, 2, 2.5, 5, 10])
    levels, shown = np.asarray(steps.tick_values(*unit.from_si([low, high]))), unit.from_si(values)
    under, over = np.nanmin(shown) < levels[0], np.nanmax(shown) > levels[-1]
    return ColourScale(unit, levels, [["neither", "max"], ["min", "both"]][int(under)][int(over)])


def _contours(canvas: Canvas, field: Contours) -> None:
    if (scale := canvas.colours) is None or min(np.shape(field.z)) < 2:
        return
    z = _finite(scale.unit.from_si(field.z))
    if not np.isfinite(z).any():
        return
    spread = (np.linspace(0, n - 1, _MOST_GRID_LINES).round().astype(int) for n in z.shape)
    kept = np.ix_(*map(np.unique, spread))
    x, y = canvas.x(field.x)[kept], canvas.y(field.y)[kept]
    filled = canvas.axes.contourf(
        x, y, z[kept], scale.levels, cmap=_FIELD_COLOURS, extend=scale.extend, zorder=0.4
    )
    # Without an edge of its own colour, each band is parted from the next by a pale hairline.
    filled.set(edgecolor="face", linewidth=0.3)
    filled.sticky_edges.x[:] = filled.sticky_edges.y[:] = []
    if not canvas.axes.child_axes:
        bar = canvas.axes.inset_axes((1.02, 0, 0.025, 1))
        label, (low, high) = scale.unit.heading(field.axis.label), scale.levels[[0, -1]]
        # A tick beyond the scale would be drawn at its end, and misname that colour.
        round_values = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high))
        ticks = round_values[np.isclose(round_values, round_values.clip(low, high))]
        canvas.axes.figure.colorbar(filled, cax=bar, label=label, ticks=ticks)
        bar.tick_params(length=2.5, width=0.6, pad=2)
