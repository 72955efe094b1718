"""The board file of `sim://`: hardware on a virtual clock, which moves while the loop rests."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from headrace.core.arrays import Floats
from headrace.simulate.bench_signals import bench_signals, is_self_test
from headrace.simulate.front_end import Samples
from headrace_firmware.board import CLOCK_RUNS, MILLISECOND_MASK, POWERED, Board
from headrace_firmware.schedule import TICKS_PER_CARRIER_CYCLE, Schedule
from headrace_protocol.messages import SLOW_INPUTS, SLOW_RATE_HZ, SLOW_VOLTS_PER_COUNT

if TYPE_CHECKING:
    from headrace_firmware.board import Buffers

#: From a schedule, the tick rate and the time of arming to one buffer of samples after another.
FrontEnd = Callable[[Schedule, float, float], Iterator[Samples]]

SIMULATED = "simulator"
USB_BYTES_PER_S = 100_000
_SYSTEM_CLOCK_HZ = 150_000_000
_HOST_BUFFER_BYTES = 16_384
_LONGEST_REST_S = 0.07
_SLOW_NOISE_COUNTS = 1.5


class _Dma:
    """Fills two buffers in turn, whether or not anyone has read them."""

    def __init__(
        self, source: Iterator[Samples], buffers: "Buffers", start_s: float, every_s: float
    ) -> None:
        self._source = source
        self._buffers = [np.frombuffer(buffer, np.uint16) for buffer in buffers]
        self._start_s = start_s
        self._every_s = every_s
        self.filled = 0

    @property
    def due_s(self) -> float:
        return self._start_s + (self.filled + 1) * self._every_s

    def catch_up(self, now_s: float) -> None:
        while self.due_s <= now_s:
            samples = next(self._source)
            self._buffers[self.filled % 2][: samples.size] = samples
            self.filled += 1


class Electronics(Board):
    name = SIMULATED

    def __init__(
        self, front_end: FrontEnd, serial: str = "1", bytes_per_s: float = USB_BYTES_PER_S
    ) -> None:
        self.front_end = front_end
        self.serial = serial
        self.bytes_per_s = bytes_per_s
        #: The voltages on the slow inputs, of shape (n, 3), at n times.
        self.slow_volts: Callable[[Floats], Floats] = lambda t: np.zeros((t.size, SLOW_INPUTS))
        self.now_s = 0.0
        self.clock_offset_ms = 0
        self.to_board = bytearray()
        self.to_host = bytearray()
        self.schedule: Schedule | None = None
        self._tick_hz = 0.0
        self._sendable = self._lease_ends_s = 0.0
        self._fast: _Dma | None = None
        self._slow: _Dma | None = None

    @property
    def transmitting(self) -> bool:
        return self._fast is not None

    def set_carrier(self, carrier_hz: int) -> int:
        divider = round(_SYSTEM_CLOCK_HZ / (TICKS_PER_CARRIER_CYCLE * carrier_hz))
        self._tick_hz = _SYSTEM_CLOCK_HZ / divider
        return round(self._tick_hz)

    def arm(self, schedule: Schedule, buffers: "Buffers") -> None:
        self.schedule = schedule
        self._lease_ends_s = 0.0
        front_end = bench_signals if is_self_test(schedule) else self.front_end
        source = front_end(schedule, self._tick_hz, self.now_s)
        every_s = schedule.cycles * schedule.period / self._tick_hz
        self._fast = _Dma(source, buffers, self.now_s, every_s)

    def arm_slow(self, buffers: "Buffers") -> None:
        rows = len(buffers[0]) // SLOW_INPUTS
        source = self._slow_samples(self.now_s, rows)
        self._slow = _Dma(source, buffers, self.now_s, rows / SLOW_RATE_HZ)

    def _slow_samples(self, start_s: float, rows: int) -> Iterator[Samples]:
        generator = np.random.default_rng(round(start_s * 1e6))
        times_s = start_s + np.arange(rows) / SLOW_RATE_HZ
        while True:
            counts = self.slow_volts(times_s) / SLOW_VOLTS_PER_COUNT
            counts = counts + _SLOW_NOISE_COUNTS * generator.standard_normal(counts.shape)
            yield np.clip(np.rint(counts), 0, 4095).astype(np.uint16).ravel()
            times_s = times_s + rows / SLOW_RATE_HZ

    def disarm(self) -> None:
        self._fast = self._slow = None

    def sense(self, state: int) -> bool:
        if state == CLOCK_RUNS:
            return self._tick_hz > 0
        if state == POWERED:
            return self.transmitting and self.now_s < self._lease_ends_s
        return bool(self.schedule and self.schedule.shots[-1].receiver.bit_count() % 2)

    def renew(self, lease_ms: int) -> None:
        self._lease_ends_s = self.now_s + lease_ms / 1e3

    def filled(self) -> int:
        return self._fast.filled if self._fast else 0

    def slow_filled(self) -> int:
        return self._slow.filled if self._slow else 0

    def read(self, buffer: bytearray) -> int:
        count = min(len(buffer), len(self.to_board))
        buffer[:count] = self.to_board[:count]
        del self.to_board[:count]
        return count

    @property
    def writable(self) -> int:
        return min(int(self._sendable), _HOST_BUFFER_BYTES - len(self.to_host))

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        count = min(count, self.writable)
        self.to_host += buffer[start : start + count]
        self._sendable -= count
        return count

    def milliseconds(self) -> int:
        return (int(self.now_s * 1000) + self.clock_offset_ms) & MILLISECOND_MASK

    def pause(self, busy: bool) -> None:
        if not busy:
            rested_s = self.now_s + _LONGEST_REST_S
            self.advance_to(min(rested_s, self._fast.due_s) if self._fast else rested_s)

    def advance_to(self, now_s: float) -> None:
        """Let time pass. A line that stood idle earns no credit for later."""
        self._sendable = self._sendable % 1 + (now_s - self.now_s) * self.bytes_per_s
        self.now_s = now_s
        for dma in (self._fast, self._slow):
            if dma:
                dma.catch_up(now_s)
