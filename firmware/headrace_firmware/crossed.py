"""A crossed visit to one level: each of its N senders fires for each of its N receivers.

Path I→J is number I·N + J, and the paths' windows are evenly spread over a period in that order.
Every amplitude goes to the host. The three parallel paths are also correlated here, as in any other
visit, for the live reading.

All N² windows listen in the same water, so each could hear any ping's echo. The n-th echo falls
n round trips after its own window. Of any m such steps round the spacing of the windows, one lands
within 1/(m + 1) of that spacing from a window (Dirichlet's theorem). So the windows are made as
short as the pulse allows, and the rate is the one that keeps the most echoes out of them.
"""

import gc

from headrace_firmware import transducers
from headrace_firmware.schedule import (
    FINE,
    RATES_PER_STEP,
    SETTLE_TICKS,
    TICKS_PER_CARRIER_CYCLE,
    Lane,
    Schedule,
    Shot,
    WindowPlan,
    clear_echoes,
    firing_ticks,
)
from headrace_firmware.scintillation import Acquisition
from headrace_firmware.settings import Settings
from headrace_firmware.station import (
    BUFFER_CYCLES,
    BUFFER_SAMPLES,
    REPORT_CYCLES,
    RING_CYCLES,
    WINDOW,
    Station,
)
from headrace_firmware.survey import (
    GAIN_TRIALS,
    PROBED_ECHOES,
    SETTLED_GAIN_DB,
    Heard,
    Tuning,
    corrected_gain_db,
    listen,
    send_trace,
)
from headrace_protocol import faults
from headrace_protocol.messages import CROSSED_RATE_HZ, ECHOES, ELEMENTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_firmware.schedule import Planning
    from headrace_firmware.station import Task

# How far a pulse may move in its window during a visit: 1 °C over 6 m at 307 kHz.
_DRIFT_TICKS = 12
# A crossed path is longer than a parallel one. This finds one up to 0.1 m longer at 600 kHz.
_SEARCH_WINDOW = 384
# While surveying, windows are 5 to 10 ms apart, which leaves room for all the echoes between them.
_SURVEY_WINDOWS_PER_SECOND = 200
_SURVEY_PERIODS_TRIED = 256


class CrossedLevel:
    """A level's lane, and the arrival in ticks and the gain of each of its N² paths."""

    def __init__(self, lane: Lane, elements: int) -> None:
        self.lane = lane
        self.elements = elements
        self.paths = elements * elements
        self.arrivals = [lane.arrival] * self.paths
        self.gains_db = [sorted(lane.gains_db)[ELEMENTS // 2]] * self.paths


def plan_crossed(level: CrossedLevel, request: WindowPlan, periods: range) -> "Planning":
    """The schedule at the first of `periods` that the most echoes miss, and how many do."""
    lane, paths = level.lane, level.paths
    delays = [request.delay(arrival, lane.round_trip) for arrival in level.arrivals]
    guard = request.guard + max(delays) - min(delays)
    lanes = [lane]
    best = 0
    most = -1
    for tried, period in enumerate(periods, 1):
        if tried % RATES_PER_STEP == 0:
            yield True
        clear = clear_echoes(period, paths, lanes, guard)
        if clear > most and _bursts_fit(period, delays, request):
            best = period
            most = clear
            if most == ECHOES:
                break
    if not best:
        raise faults.Fault(faults.NO_SCHEDULE)
    shots = [
        Shot(
            transducers.sender(lane.channel, path // level.elements),
            transducers.receiver(lane.channel, path % level.elements),
            SETTLE_TICKS + path * best // paths,
            delays[path],
            level.gains_db[path],
        )
        for path in range(paths)
    ]
    return Schedule(best, request.window, request.burst_cycles, request.cycles, shots), most


def _bursts_fit(period: int, delays: list[int], request: WindowPlan) -> bool:
    """Whether each burst falls between two windows, and no two between the same two."""
    paths = len(delays)
    # In 1/paths of a tick, so that windows are `period` apart. Gates are rounded by up to a tick.
    earliest = (firing_ticks(request.burst_cycles) + 1) * paths
    latest = period - (SETTLE_TICKS + request.window + 1) * paths
    gap = min(delays) * paths // period * period
    return gap + earliest <= min(delays) * paths and max(delays) * paths <= gap + latest


def choose_rate(settings: Settings, level: CrossedLevel) -> "Planning":
    """The schedule of the visit itself, and how many echoes miss its windows."""
    window = settings.burst_cycles * TICKS_PER_CARRIER_CYCLE + 2 * _DRIFT_TICKS
    fits = BUFFER_CYCLES * level.paths * window <= BUFFER_SAMPLES
    request = WindowPlan(
        window, settings.burst_cycles, BUFFER_CYCLES if fits else BUFFER_CYCLES // 2
    )
    slowest, fastest = CROSSED_RATE_HZ
    periods = range(settings.tick_hz // fastest + 1, settings.tick_hz // slowest + 1)
    if settings.period_ticks:
        periods = range(settings.period_ticks, settings.period_ticks + 1)
    return plan_crossed(level, request, periods)


class CrossedTuning:
    """Finds each path's pulse and gain, and sends what each hears with no echo in its window."""

    def __init__(self, station: Station, settings: Settings, lane: Lane, elements: int) -> None:
        self._station = station
        self._settings = settings
        self._heard: list[Heard] = []
        self.level = CrossedLevel(lane, elements)

    def run(self, visit: int, echoes: int = PROBED_ECHOES) -> "Task":
        """Each TRACE also gives the strength of the path's first `echoes`."""
        station, lane = self._station, self.level.lane
        yield from Tuning(station, self._settings, [lane]).run()
        self.level = CrossedLevel(lane, self.level.elements)
        for _ in range(GAIN_TRIALS):
            yield from self._listen(_SEARCH_WINDOW, 0)
            if not self._adjust():
                break
        echo_peaks = []
        for echo in range(1, echoes + 1):
            yield from self._listen(WINDOW, echo)
            echo_peaks.append([heard.peak for heard in self._heard])
        yield from self._listen(WINDOW, 0)
        for path, heard in enumerate(self._heard):
            flight = lane.round_trip // (2 * FINE) + self.level.arrivals[path] - lane.arrival
            opening = (visit, 0, path, self._settings.tick_hz, flight)
            peaks = [peaks[path] for peaks in echo_peaks]
            send_trace(station, opening, self._schedule, path, heard, peaks)

    def _adjust(self) -> bool:
        """Returns whether any gain moved so far that it should be tried again."""
        level = self.level
        again = False
        for path, heard in enumerate(self._heard):
            if heard.clear:
                level.arrivals[path] = heard.arrival // FINE
            gain_db = corrected_gain_db(level.gains_db[path], heard)
            again = again or abs(gain_db - level.gains_db[path]) > SETTLED_GAIN_DB
            level.gains_db[path] = gain_db
        return again

    def _listen(self, window: int, echo: int) -> "Task":
        shortest = self.level.paths * (self._settings.tick_hz // _SURVEY_WINDOWS_PER_SECOND)
        periods = range(shortest, 2 * shortest, shortest // _SURVEY_PERIODS_TRIED)
        request = WindowPlan(window, self._settings.burst_cycles, 1, echo)
        self._schedule, _ = yield from plan_crossed(self.level, request, periods)
        yield from listen(self._station, self._schedule)
        self._heard = [
            Heard(self._station, path, shot.delay) for path, shot in enumerate(self._schedule.shots)
        ]


class CrossedAcquisition(Acquisition):
    """The ring keeps only the parallel paths. The room that frees holds all paths for a report."""

    def _share_ring(self) -> None:
        ring = memoryview(self._station.ring)
        self._lanes = 1
        self._ring = ring[: RING_CYCLES * ELEMENTS]
        self._series = ring[len(self._ring) : len(self._ring) + REPORT_CYCLES * self._paths]
        shots = self._schedule.shots
        #: From one parallel path to the next: N + 1.
        self._step = sum(shot.sender == shots[0].sender for shot in shots) + 1

    def _keep(self, first: int) -> None:
        ring = self._ring
        series = self._series
        step = self._step
        at = self._cycle % RING_CYCLES * ELEMENTS
        for _ in range(self._schedule.cycles):
            ring[at] = series[first]
            ring[at + 1] = series[first + step]
            ring[at + 2] = series[first + 2 * step]
            at += ELEMENTS
            first += self._paths


def measure(
    station: Station, settings: Settings, lane: Lane, elements: int, visit: int, duration_ms: int
) -> "Task":
    survey = CrossedTuning(station, settings, lane, elements)
    yield from survey.run(visit, 0)
    schedule, clear = yield from choose_rate(settings, survey.level)
    task = CrossedAcquisition(station, settings, schedule, clear, visit, duration_ms).run()
    del survey
    gc.collect()
    yield from task
