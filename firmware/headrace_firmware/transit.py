"""A visit in transit-time mode: every path fires with the flow and then against it, in turn."""

import gc
from array import array

import headrace_dsp as dsp
from headrace_firmware import transducers
from headrace_firmware.schedule import FINE, SETTLE_TICKS, Schedule, Shot, gate_delay
from headrace_firmware.settings import Settings
from headrace_firmware.slow import SlowMeans
from headrace_firmware.station import PATHS, Station
from headrace_firmware.survey import (
    GAIN_TRIALS,
    SEARCH_WINDOW,
    SETTLED_GAIN_DB,
    Heard,
    corrected_gain_db,
    listen,
    send_trace,
)
from headrace_protocol import faults
from headrace_protocol.messages import TIMES, TRANSIT_PATHS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_firmware.station import Task

_WINDOW = 192
_MOST_CYCLES_PER_SECOND = 10
_SURVEYED_TOGETHER = PATHS // 2


class _Path:
    """Both directions share one gain, since an amplifier's delay changes with its gain."""

    def __init__(self, channel: int, flight: int) -> None:
        self.channel = channel
        self.arrivals = [flight, flight]
        self.gain_db = 24


def _schedule(paths: list[_Path], window: int, settings: Settings, shortest: int = 0) -> Schedule:
    """Each shot waits two crossings and a millisecond, which keeps echoes from the next window."""
    shots = []
    fire = SETTLE_TICKS
    for path in paths:
        ends = (transducers.sender(path.channel, 0), transducers.receiver(path.channel, 0))
        for reverse in (0, 1):
            delay = gate_delay(path.arrivals[reverse], window, settings.burst_cycles)
            shots.append(Shot(ends[reverse], ends[1 - reverse], fire + delay, delay, path.gain_db))
            fire += 2 * path.arrivals[reverse] + window + settings.tick_hz // 1000
    return Schedule(max(fire, shortest), window, settings.burst_cycles, 1, shots)


def _survey(station: Station, settings: Settings, paths: list[_Path]) -> "Task":
    for _ in range(GAIN_TRIALS):
        schedule = _schedule(paths, SEARCH_WINDOW, settings, settings.tick_hz // 30)
        yield from listen(station, schedule)
        again = False
        for number, path in enumerate(paths):
            shots = (2 * number, 2 * number + 1)
            both = [Heard(station, shot, schedule.shots[shot].delay) for shot in shots]
            if both[0].clear and both[1].clear:
                path.arrivals = [heard.arrival // FINE for heard in both]
            gain_db = min(corrected_gain_db(path.gain_db, heard) for heard in both)
            again = again or abs(gain_db - path.gain_db) > SETTLED_GAIN_DB
            path.gain_db = gain_db
        if not again:
            return


def _trace(station: Station, settings: Settings, paths: list[_Path], visit: int) -> "Task":
    """Send each path's two waveforms, for the operator to see and for the recording to keep."""
    schedule = _schedule(paths, _WINDOW, settings, settings.tick_hz // 30)
    yield from listen(station, schedule)
    lag = station.pulse_lag(settings.burst_cycles)
    for number, shot in enumerate(schedule.shots):
        heard = Heard(station, number, shot.delay)
        flight = heard.arrival // FINE - lag
        opening = (visit, paths[number // 2].channel, number % 2, settings.tick_hz, flight)
        send_trace(station, opening, schedule, number, heard, [])


def prepare(settings: Settings) -> list[_Path]:
    channels = [channel for channel, length in enumerate(settings.lengths_mm) if length]
    if not 1 <= len(channels) <= TRANSIT_PATHS:
        raise faults.Fault(faults.OUT_OF_RANGE)
    return [_Path(channel, settings.flight_ticks(channel)) for channel in channels]


def measure(
    station: Station, settings: Settings, paths: list[_Path], visit: int, duration_ms: int
) -> "Task":
    for first in range(0, len(paths), _SURVEYED_TOGETHER):
        group = paths[first : first + _SURVEYED_TOGETHER]
        yield from _survey(station, settings, group)
        yield from _trace(station, settings, group, visit)
    schedule = _schedule(paths, _WINDOW, settings, settings.tick_hz // _MOST_CYCLES_PER_SECOND)
    task = _Timing(station, settings, schedule, visit).run(settings.periods(duration_ms, schedule))
    gc.collect()
    yield from task


class _Timing:
    def __init__(
        self, station: Station, settings: Settings, schedule: Schedule, visit: int
    ) -> None:
        self._station = station
        self._tick_hz = settings.tick_hz
        self._schedule = schedule
        self._visit = visit
        self._paths = len(schedule.shots) // 2
        self._slow = SlowMeans(station)
        lag = station.pulse_lag(settings.burst_cycles)
        #: A pulse's time of flight is this, plus its place in its window.
        self._gates = array("i", [shot.delay - lag for shot in schedule.shots])

    def run(self, cycles: int) -> "Task":
        station = self._station
        board = station.board
        station.arm(self._schedule)
        self._slow.start()
        first = self._schedule.warm_up
        number = first
        while number < first + cycles:
            self._slow.gather()
            if board.filled() > number:
                self._send_times(number, number - first)
                number += 1
                station.note_progress()
            station.require_progress()
            yield board.filled() > number
        board.disarm()

    def _send_times(self, number: int, cycle: int) -> None:
        """A cycle that the ADC lapped is not sent, and the next one's number shows the gap."""
        station = self._station
        readings = station.correlations
        burst = self._schedule.burst_cycles
        dsp.transit(station.windows[number % 2], _WINDOW, burst, self._paths, readings)
        if station.board.filled() > number + 1:
            return
        packer = station.outbox.begin(TIMES)
        packer.integer(self._visit)
        packer.integer(cycle)
        packer.integer(self._schedule.period)
        packer.integer(self._tick_hz)
        packer.binary(self._gates, 0, 8 * self._paths)
        packer.binary(readings, 0, 4 * dsp.TRANSIT_VALUES * self._paths)
        packer.binary(station.slow_sums, 0, 4 * len(station.slow_sums))
        station.outbox.send()
        dsp.clear(station.slow_sums)
