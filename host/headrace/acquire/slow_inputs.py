"""The sensors on the slow inputs: their readings now, their means over a run, and the load."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.acquire.sensor_checks import check_span, check_steadiness, relative_change
from headrace.core.arrays import Floats
from headrace.core.budget import Term, combine
from headrace.core.exhibits import Axis, Exhibit, Line, Listing, Plot
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, worst
from headrace.core.quantity import Quantity
from headrace.formats.site.schema import SlowInput
from headrace_protocol.messages import SLOW_INPUTS, SLOW_RATE_HZ

# Surges last several seconds, so shorter means than these would not be independent.
_BATCH_S = 15.0
# A batch at the end of a visit may be cut short, and then says too little of the load.
_SHORTEST_BATCH_S = 5.0
# A live reading is the mean of this many reports, which is 1 to 5 s, and is renewed this often.
_RECENT_REPORTS = 10
_RENEW_S = 1.0
# Fewer batches than this make no plot.
_LEAST_PLOTTED = 4


@dataclass(frozen=True)
class InputReading(Keyed):
    """A sensor's `value` over the last few seconds, in the SI `unit`.

    `quality` says whether it has kept within its span. `change` is how far its 15 s means have
    moved since the run began, as a fraction, or None at first. `steadiness` grades that.
    """

    name: str
    value: float
    unit: str
    quality: Quality
    change: float | None
    steadiness: Quality


@dataclass(frozen=True)
class SlowSummary:
    """Each sensor's mean over a run, and the random part of its `u95`."""

    means: dict[str, Quantity]
    scatter_u95: dict[str, float]
    quality: Quality
    steadiness: Quality
    exhibits: list[Exhibit]


class SlowInputs:
    """Gathers the boards' reports. Each is the sum of every channel's counts, then their number."""

    def __init__(self, sensors: Sequence[SlowInput], *, must_be_steady: bool = True) -> None:
        self.sensors = sensors
        self.must_be_steady = must_be_steady
        #: Is told each report's time, and its mean for each sensor on its board.
        self.on_report: Callable[[float, dict[str, float]], None] = lambda time_s, values: None
        self._lock = threading.RLock()
        self._batches: dict[int, dict[int, Floats]] = defaultdict(dict)
        self._recent: dict[int, deque[Floats]] = defaultdict(lambda: deque(maxlen=_RECENT_REPORTS))
        #: Each sensor's least and greatest counts.
        self._extremes: dict[str, tuple[float, float]] = {}
        self._latest_s = self._renewed_s = -math.inf

    def add_sums(self, board: int, time_s: float, sums: bytes) -> None:
        """Take the `slow` field of a STATUS or a TIMES."""
        report = np.frombuffer(sums, "<i4", SLOW_INPUTS + 1).astype(float)
        if report[-1]:
            self._add(board, time_s, report, report[None, :-1] / report[-1])

    def add_samples(self, board: int, time_s: float, samples: bytes) -> None:
        """Take the `samples` field of a SLOW."""
        counts = np.frombuffer(samples, "<u2").reshape(-1, SLOW_INPUTS).astype(float)
        self._add(board, time_s, np.append(counts.sum(axis=0), len(counts)), counts)

    def _add(self, board: int, time_s: float, report: Floats, counts: Floats) -> None:
        wired = [sensor for sensor in self.sensors if sensor.board == board]
        if not wired:
            return
        with self._lock:
            batches, batch = self._batches[board], int(time_s // _BATCH_S)
            batches[batch] = batches.get(batch, 0) + report
            self._recent[board].append(report)
            self._latest_s = max(self._latest_s, time_s)
            for sensor in wired:
                own = counts[:, sensor.channel - 1]
                seen = [*self._extremes.get(sensor.name, ()), own.min(), own.max()]
                self._extremes[sensor.name] = (min(seen), max(seen))
        self.on_report(time_s, {one.name: float(mean_reading(one, report)) for one in wired})

    def news(self) -> list[InputReading]:
        """The readings, if they are due to be shown again; otherwise none."""
        with self._lock:
            if self._latest_s <= self._renewed_s + _RENEW_S:
                return []
            self._renewed_s = self._latest_s
            return self.readings()

    def readings(self) -> list[InputReading]:
        with self._lock:
            return [self._reading(one) for one in self.sensors if one.name in self._extremes]

    def _reading(self, sensor: SlowInput) -> InputReading:
        times_s, values = self._history(sensor)
        return InputReading(
            sensor.name,
            float(mean_reading(sensor, np.sum(self._recent[sensor.board], axis=0))),
            sensor.unit,
            check_span(sensor, *self._extremes[sensor.name]),
            relative_change(sensor, values),
            check_steadiness(sensor, times_s, values),
        )

    def _sums(self, board: int) -> tuple[Floats, Floats]:
        """The middle of each batch in time, and its sums."""
        numbers, rows = zip(*sorted(self._batches[board].items()), strict=True)
        return (np.array(numbers) + 0.5) * _BATCH_S, np.array(rows)

    def _history(self, sensor: SlowInput) -> tuple[Floats, Floats]:
        times_s, sums = self._sums(sensor.board)
        whole = sums[:, -1] >= _SHORTEST_BATCH_S * SLOW_RATE_HZ
        return times_s[whole], mean_reading(sensor, sums[whole])

    def summary(self) -> SlowSummary:
        means, scatter_u95, plots = {}, {}, list[Exhibit]()
        with self._lock:
            readings = self.readings()
            for sensor in self.sensors:
                if len(self._batches[sensor.board]) < 2:
                    continue
                sums = self._sums(sensor.board)[1]
                values, mean = mean_reading(sensor, sums), mean_reading(sensor, sums.sum(axis=0))
                variance = np.average((values - mean) ** 2, weights=sums[:, -1]) / (len(sums) - 1)
                scatter = Term.standard("scatter", np.sqrt(variance), len(sums) - 1)
                budget = [scatter, Term("calibration", sensor.uncertainty)]
                means[str(sensor.name)] = combine(float(mean), budget, sensor.unit)
                scatter_u95[str(sensor.name)] = min(scatter.u95, means[sensor.name].u95)
                if self.must_be_steady and len(sums) >= _LEAST_PLOTTED:
                    axes = Axis("Time", "s"), Axis(sensor.name, sensor.unit)
                    marks = [Line(*self._history(sensor))]
                    plots.append(Plot(f"{sensor.name} during the run", *axes, marks, small=True))
        return SlowSummary(
            means,
            scatter_u95,
            worst(reading.quality for reading in readings),
            worst(reading.steadiness for reading in readings),
            [*_means_listing(means, readings), *plots],
        )


def mean_reading(sensor: SlowInput, sums: Floats) -> Floats:
    """A sensor's mean in SI, from reports or their totals, which lie along the last axis."""
    return sensor.reading(sums[..., sensor.channel - 1] / sums[..., -1])


def readings_listing(readings: Sequence[InputReading]) -> list[Listing]:
    if not readings:
        return []
    columns = [*(Axis(one.name, one.unit) for one in readings), Axis("Quality")]
    quality = worst(one.quality for one in readings)
    return [Listing("Slow inputs now", columns, [[*(one.value for one in readings), quality]])]


def _means_listing(means: dict[str, Quantity], readings: Sequence[InputReading]) -> list[Listing]:
    if not means:
        return []
    columns = [Axis(name, mean.unit) for name, mean in means.items()]
    changes = [f"{r.name} {100 * r.change:.1f} %" for r in readings if r.change is not None]
    note = f"The range of the 15 s means: {', '.join(changes)}." if changes else ""
    return [Listing("Slow inputs, mean over the run", columns, [list(means.values())], note)]
