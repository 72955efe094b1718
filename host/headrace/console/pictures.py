"""Plots that are drawn for the room that a page has for them, once however many tabs show them."""

import threading
from dataclasses import replace

from headrace.core.exhibits import Plot
from headrace.report.plots import PAGE, THIRD, plot_svg

#: At this scale a plot's type is 13 px, like the hints around it.
_PIXELS_PER_INCH = 110
#: Widths within a step share a drawing, which the browser scales to fit.
_STEP_PX = 40
_NARROWEST_PX, _WIDEST_PX = 240, 4000
#: A plot narrower than this gets the few ticks and the tight margins of a small one.
_SMALL_PX = 480
_KEPT_DRAWINGS = 4


def drawn_width_px(room_px: float) -> int:
    """The width at which to draw for this much room.

    >>> drawn_width_px(1315), drawn_width_px(20)
    (1280, 240)
    """
    return int(min(max(room_px // _STEP_PX * _STEP_PX, _NARROWEST_PX), _WIDEST_PX))


class Picture:
    """A plot, and its latest drawings."""

    def __init__(self, plot: Plot) -> None:
        self.plot = plot
        self.drawings: dict[tuple[str, int, int], str] = {}
        self._lock = threading.Lock()

    def svg(self, units: str, width_px: int, height_px: int) -> str:
        """The plot's element. `height_px` is that of its axes, unless they are to scale."""
        key, small = (units, width_px, height_px), width_px < _SMALL_PX
        with self._lock:
            if key not in self.drawings:
                size = replace(
                    THIRD if small else PAGE,
                    width_in=width_px / _PIXELS_PER_INCH,
                    height_in=height_px / _PIXELS_PER_INCH,
                    type_pt=PAGE.type_pt,
                )
                svg = plot_svg(replace(self.plot, small=small), units, size)
                self.drawings = dict([*self.drawings.items(), (key, svg)][-_KEPT_DRAWINGS:])
            return self.drawings[key]
