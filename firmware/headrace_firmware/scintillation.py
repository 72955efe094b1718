"""A visit to as many as three levels: pings to amplitudes to block correlations."""

import gc

import headrace_dsp as dsp
from headrace_firmware.schedule import Lane, Schedule, WindowPlan, plan
from headrace_firmware.settings import Settings
from headrace_firmware.slow import SlowMeans
from headrace_firmware.station import BUFFER_CYCLES, REPORT_CYCLES, RING_CYCLES, WINDOW, Station
from headrace_firmware.survey import Tuning
from headrace_protocol.messages import BLOCK, ELEMENTS, RATE_HZ, SERIES, STATUS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from headrace_firmware.schedule import Planning
    from headrace_firmware.station import Task

_NOMINAL_RATE_HZ = 250
_HOP = dsp.BLOCK // 2


def measure(
    station: Station, settings: Settings, lanes: list[Lane], visit: int, duration_ms: int
) -> "Task":
    yield from Tuning(station, settings, lanes).run()
    schedule, clear_echoes = yield from choose_rate(settings, lanes)
    task = Acquisition(station, settings, schedule, clear_echoes, visit, duration_ms).run()
    gc.collect()
    yield from task


def choose_rate(settings: Settings, lanes: list[Lane]) -> "Planning":
    per_turn = settings.tick_hz // ELEMENTS
    turns = (per_turn // RATE_HZ[1] + 1, per_turn // _NOMINAL_RATE_HZ, per_turn // RATE_HZ[0])
    if settings.period_ticks:
        forced = settings.period_ticks // ELEMENTS
        turns = (forced, forced, forced)
    return plan(lanes, WindowPlan(WINDOW, settings.burst_cycles, BUFFER_CYCLES), turns)


class Acquisition:
    """Once the board is armed, nothing here allocates: a collection would cost a buffer."""

    def __init__(
        self,
        station: Station,
        settings: Settings,
        schedule: Schedule,
        clear_echoes: int,
        visit: int,
        duration_ms: int,
    ) -> None:
        self._station = station
        self._settings = settings
        self._schedule = schedule
        self._clear_echoes = clear_echoes
        self._visit = visit
        self._paths = len(schedule.shots)
        self._share_ring()
        # Lean mode leaves out a series only if the blocks stand for all of it.
        self._sends_series = not settings.lean or self._series is not self._ring
        self._gains_db = bytes(shot.gain_db for shot in schedule.shots)
        self._silence = bytes(2 * schedule.cycles * self._paths)
        self._slow = SlowMeans(station)
        cycles = settings.periods(duration_ms, schedule)
        self._cycles = (cycles + _HOP - 1) // _HOP * _HOP
        self._cycle = 0
        self._lost_cycles = 0
        self._block = -1
        self._next_lane = self._lanes

    def _share_ring(self) -> None:
        """Lay out `_series`, which takes every amplitude, and `_ring`, which is correlated."""
        self._lanes = self._paths // ELEMENTS
        self._ring = memoryview(self._station.ring)[: RING_CYCLES * self._paths]
        self._series = self._ring

    def _keep(self, first: int) -> None:
        """Bring a buffer's amplitudes, from `_series[first]` on, into the ring if it is another."""

    def run(self) -> "Task":
        station = self._station
        board = station.board
        dsp.clear(station.tally)
        station.arm(self._schedule)
        self._slow.start()
        number = self._schedule.warm_up
        while self._cycle < self._cycles:
            if board.filled() <= number:
                station.require_progress()
                yield False
                continue
            self._take_buffer(number)
            number += 1
            self._slow.gather()
            if self._cycle % REPORT_CYCLES == 0:
                self._send_report()
            if self._cycle >= dsp.BLOCK and self._cycle % _HOP == 0:
                self._block += 1
                self._next_lane = 0
            self._send_next_block()
            station.note_progress()
            yield board.filled() > number
        board.disarm()
        while self._next_lane < self._lanes:
            self._send_next_block()
            yield True

    def _take_buffer(self, number: int) -> None:
        """Find a buffer's peaks. If the ADC lapped it, its pings are lost but keep their time."""
        station = self._station
        schedule = self._schedule
        paths = self._paths
        count = schedule.cycles * paths
        series = self._series
        first = self._cycle * paths % len(series)
        if station.board.filled() == number + 1:
            samples = station.windows[number % 2]
            burst = schedule.burst_cycles
            dsp.peaks(samples, schedule.window, burst, count, paths, series, first, station.tally)
        if station.board.filled() > number + 1:
            dsp.copy(series, 2 * first, self._silence, 0, 2 * count)
            self._lost_cycles += schedule.cycles
        self._keep(first)
        self._cycle += schedule.cycles

    def _send_report(self) -> None:
        station = self._station
        if self._sends_series:
            first = self._cycle - REPORT_CYCLES
            packer = station.outbox.begin(SERIES)
            packer.integer(self._visit)
            packer.integer(first)
            packer.integer(self._schedule.period)
            packer.integer(self._settings.tick_hz)
            start = first * self._paths % len(self._series)
            packer.binary(self._series, 2 * start, 2 * REPORT_CYCLES * self._paths)
            station.outbox.send()
        packer = station.outbox.begin(STATUS)
        packer.integer(self._visit)
        packer.integer(self._cycle)
        packer.integer(self._cycles)
        packer.integer(self._schedule.period)
        packer.integer(self._settings.tick_hz)
        packer.integer(self._clear_echoes)
        packer.integer((self._lost_cycles + BUFFER_CYCLES - 1) // BUFFER_CYCLES)
        packer.binary(self._gains_db, 0, self._paths)
        packer.binary(station.tally, 0, 4 * dsp.TALLY_VALUES * self._paths)
        packer.binary(station.slow_sums, 0, 4 * len(station.slow_sums))
        station.outbox.send()
        dsp.clear(station.tally)
        dsp.clear(station.slow_sums)

    def _send_next_block(self) -> None:
        """Correlate one lane, which takes well under a buffer's time; three might not."""
        lane = self._next_lane
        if lane == self._lanes:
            return
        self._next_lane += 1
        station = self._station
        first = self._block * _HOP % RING_CYCLES
        block = station.block
        lanes = self._lanes
        dsp.condition(
            self._ring, ELEMENTS * lanes, first, lane, lanes, block, station.report, station.work
        )
        dsp.correlate(block, station.work, station.correlations)
        packer = station.outbox.begin(BLOCK)
        packer.integer(self._visit)
        packer.integer(lane)
        packer.integer(self._block)
        packer.integer(self._schedule.period)
        packer.integer(self._settings.tick_hz)
        packer.binary(station.report, 0, 4 * dsp.CONDITION_VALUES)
        packer.binary(station.correlations, 0, 4 * dsp.CORRELATION_VALUES)
        station.outbox.send()
