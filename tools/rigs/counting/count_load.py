"""Runs on the qemu rig: the real firmware makes one visit, and this counts what it costs.

The board below stands in for DMA. It fills buffers from a file between turns of the main loop,
outside the count. Arguments: the folder of files, the bytes of heap to leave (0 for all), the
samples in each of the file's windows, and "locked" if any allocation while acquiring is to be an
error.
"""

import gc
import sys

import micropython  # type: ignore[import-not-found]
from rig import instructions  # type: ignore[import-not-found]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FOLDER = sys.argv[1]
HEAP_BYTES = int(sys.argv[2])
WINDOW = int(sys.argv[3])
LOCKED = "locked" in sys.argv[4:]
used_bytes = gc.mem_alloc  # type: ignore[attr-defined]
free_bytes = gc.mem_free  # type: ignore[attr-defined]
BALLAST = bytearray(used_bytes() + free_bytes() - HEAP_BYTES if HEAP_BYTES else 0)

from headrace_dsp import BLOCK  # noqa: E402
from headrace_firmware.board import Board  # noqa: E402
from headrace_firmware.instrument import Instrument  # noqa: E402

HOLD_EVERY_MS = 500


def stream(name: str, mode: str) -> "Any":
    return open(f"{FOLDER}/{name}.bin", mode)  # noqa: PTH123


class ReplayBoard(Board):
    def __init__(self) -> None:
        self._windows = stream("windows", "rb")
        self._line = stream("sent", "wb")
        self._hold = stream("hold", "rb").read()
        self._commands = stream("commands", "rb").read()
        self._unread = 0
        self._schedule: Any = None
        self._filled = self._slow_since_ms = self._slow_ms = self._now_ms = self._hold_ms = 0
        self.acquiring = self.busy = False
        self.cycles = self.allocated = 0

    def set_carrier(self, carrier_hz: int) -> int:
        self._ticks_per_ms = 4 * carrier_hz // 1000
        return 4 * carrier_hz

    def arm(self, schedule: "Any", buffers: "Any") -> None:
        self._schedule = schedule
        self._buffers = buffers
        self._filled = 0
        # The survey before a level takes one cycle at a time.
        if schedule.cycles > 1:
            self.acquiring = True
            self.allocated = -used_bytes()
            # A collection would hide what was allocated.
            gc.disable()
            if LOCKED:
                micropython.heap_lock()

    def arm_slow(self, buffers: "Any") -> None:
        self._slow_since_ms = self._now_ms
        self._slow_ms = len(buffers[0]) // 3

    def disarm(self) -> None:
        if self.acquiring:
            self.acquiring = False
            self.allocated += used_bytes()
            gc.enable()
            if LOCKED:
                micropython.heap_unlock()
        self._schedule = None

    def filled(self) -> int:
        return self._filled

    def slow_filled(self) -> int:
        return (self._now_ms - self._slow_since_ms) // self._slow_ms

    def read(self, buffer: bytearray) -> int:
        count = min(len(buffer), len(self._commands) - self._unread)
        for index in range(count):
            buffer[index] = self._commands[self._unread + index]
        self._unread += count
        return count

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        self._line.write(buffer, start, count)
        return count

    def milliseconds(self) -> int:
        return self._now_ms

    def pause(self, busy: bool) -> None:
        self.busy = busy

    def fill_buffer(self) -> bool:
        """Let one buffer's time pass. Returns False if the board is not armed."""
        schedule = self._schedule
        if schedule is None:
            return False
        buffer = self._buffers[self._filled % 2]
        if self.acquiring:
            self._windows.readinto(buffer, 2 * schedule.samples)
            self.cycles += schedule.cycles if self._filled >= schedule.warm_up else 0
        else:
            self._centre_pulses(buffer, schedule)
        self._filled += 1
        self._now_ms += schedule.cycles * schedule.period // self._ticks_per_ms
        if self._now_ms - self._hold_ms >= HOLD_EVERY_MS:
            self._hold_ms = self._now_ms
            self._commands = self._hold
            self._unread = 0
        return True

    def _centre_pulses(self, buffer: "Any", schedule: "Any") -> None:
        for index in range(schedule.samples):
            buffer[index] = 512
        for start in range((schedule.window - WINDOW) // 2, schedule.samples, schedule.window):
            self._windows.readinto(memoryview(buffer)[start : start + WINDOW])


def settle(instrument: Instrument, board: ReplayBoard) -> int:
    """Turn the main loop until it has nothing more to do, and return the instructions spent."""
    start = instructions()
    instrument.step()
    while board.busy:
        instrument.step()
    spent: int = (instructions() - start) & 0x3FFFFFFF
    return spent


def main() -> None:
    board = ReplayBoard()
    instrument = Instrument(board, "benchmark")
    peak_heap = costliest = idle = 0
    # Whole hops between blocks, once they have begun, are the steady load.
    marked = marked_cycles = since_mark = 0
    settle(instrument, board)
    while True:
        if not board.acquiring:
            gc.collect()
        peak_heap = max(peak_heap, used_bytes() - len(BALLAST))
        if not board.fill_buffer():
            break
        spent = settle(instrument, board)
        if board.acquiring and board.cycles > BLOCK:
            costliest = max(costliest, spent)
            idle = idle or settle(instrument, board)
            since_mark += spent
            if board.cycles % (BLOCK // 2) == 0:
                marked, marked_cycles, since_mark = marked + since_mark, board.cycles - BLOCK, 0
    print("instructions_per_cycle", marked // max(marked_cycles, 1))
    print("costliest_buffer_instructions", costliest)
    print("idle_turn_instructions", idle)
    print("peak_heap_bytes", peak_heap)
    print("bytes_allocated_while_acquiring", board.allocated)


main()
