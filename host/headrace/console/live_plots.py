"""The plots of a run under way."""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from headrace.console.pictures import Picture
from headrace.core.exhibits import Arrows, Axis, Band, Line, Mark, Plot, Points
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.report.tables import exhibits_of, is_map
from headrace.scintillation.diagnostics.section_map import ELEVATION
from headrace.scintillation.intake.solve import METHOD, Visit
from headrace.scintillation.level.checks import PAIRS

Row = Literal["discharge", "maps", "profiles", "correlations"]
_MOST_POINTS = 240
_MOST_OTHER_PLOTS = 3
#: Correlations are plotted for as long as the water takes to move this far: a few spacings.
_PLOTTED_M = 0.12
_SLOWEST_PLOTTED_M_S = 0.1
#: Arrows are not counted in an axis's range, so it is made this much longer.
_ROOM_FOR_ARROWS = 1.25


class History:
    """The discharge so far. When it is full, every other point goes, so it never grows."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float, float]] = []
        self._gap_s = 0.0

    def add(self, time_s: float, discharge: Quantity | None) -> None:
        if discharge is None:
            return
        points = self._points
        if len(points) > 1 and points[-1][0] - points[-2][0] < self._gap_s:
            points.pop()
        points.append((time_s, discharge.value, discharge.u95))
        if len(points) > _MOST_POINTS:
            del points[-2::-2]
            self._gap_s = (points[-1][0] - points[0][0]) / len(points)

    def plot(self) -> Plot | None:
        if not self._points:
            return None
        time_s, value, u95 = np.array(self._points).T
        minutes = time_s / 60
        marks: list[Mark] = [
            Band(minutes, value - u95, value + u95),
            Line(minutes, value),
            Points(minutes[-1:], value[-1:], y_u95=u95[-1:]),
        ]
        axes = Axis("Time (min)"), Axis("Discharge", "m3/s")
        return Plot("Discharge, with its 95 % band", *axes, marks)


class LivePlots:
    """The latest picture for each place on the page. One that nobody looked at is never drawn."""

    def __init__(self) -> None:
        self.pictures: Mapping[tuple[Row, str], Picture] = {}
        self._measured: dict[str, list[tuple[float, Quantity, Quantity, Quantity]]] = {}
        self._changing = threading.Lock()

    def _show(self, row: Row, name: str, plot: Plot | None) -> None:
        if plot:
            with self._changing:
                self.pictures = {**self.pictures, (row, name): Picture(plot)}

    def show_correlations(self, visits: Sequence[Visit]) -> None:
        for visit in visits:
            self._show("correlations", visit.bay, _correlations(visit))

    def show_result(self, result: Result, history: History) -> None:
        self._show("discharge", "", history.plot())
        plots = exhibits_of(result, Plot)
        if result.method != METHOD:
            for number, plot in enumerate(plots[:_MOST_OTHER_PLOTS]):
                self._show("profiles", str(number), plot)
            return
        for plot in plots:
            if is_map(plot):
                self._show("maps", plot.title, plot)
        for bay in result.details["bays"]:
            levels = [level for level in result.details["levels"] if level["bay"] == bay["bay"]]
            measured = [
                (level["elevation"], level["axial"], level["speed"], level["angle"])
                for level in levels
                if level["axial"]
            ]
            if measured != self._measured.get(bay["bay"]):
                self._measured[bay["bay"]] = measured
                self._show("profiles", bay["bay"], _arrows(bay, measured))


def _arrows(
    bay: Mapping[str, Any], measured: Sequence[tuple[float, Quantity, Quantity, Quantity]]
) -> Plot:
    elevations_m = [elevation_m for elevation_m, *_ in measured]
    axial = [quantity.value for _, quantity, *_ in measured]
    upward = [speed.value * math.sin(math.radians(angle.value)) for *_, speed, angle in measured]
    marks: list[Mark] = [
        Line([0, 0], [0, bay["height"]], group=6),
        *(Line([0, u], [y, y], group=5) for u, y in zip(axial, elevations_m, strict=True)),
        Arrows(axial, elevations_m, axial, upward),
        Points(axial, elevations_m, x_u95=[quantity.u95 for _, quantity, *_ in measured]),
        Line(
            _ROOM_FOR_ARROWS * np.array([min(axial, default=0), math.nan, max(axial, default=1)]),
            [0] * 3,
        ),
    ]
    return Plot(f"Velocity in bay {bay['bay']}", Axis("Axial", "m/s"), ELEVATION, marks)


def _correlations(visit: Visit) -> Plot:
    velocity = visit.velocity
    reach_s = (
        _PLOTTED_M / max(velocity.speed.value, _SLOWEST_PLOTTED_M_S) if velocity.speed else math.inf
    )
    near = np.abs(velocity.lags_s) <= reach_s
    lags_ms, curves = 1000 * velocity.lags_s[near], velocity.correlations[3:, near]
    marks = [Line(lags_ms, curves[k], pair, k) for k, pair in enumerate(PAIRS)]
    title = f"Correlations at {visit.bay}{visit.level}"
    return Plot(title, Axis("Lag", "ms"), Axis("Correlation"), marks)
