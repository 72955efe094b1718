"""Runs on the qemu rig: the real firmware makes one visit, and this counts what it costs.

The Pico 2's board file runs too, with its USB loop, on stand-ins for the hardware's modules.
Buffers are filled from a file between turns of the main loop, outside the count. Arguments: the
folder of files, the bytes of heap to leave (0 for all), the samples in each of the file's windows,
and "locked" if any allocation while acquiring is to be an error.
"""

import gc
import sys

import micropython  # type: ignore[import-not-found]
import stand_ins  # type: ignore[import-not-found]
from rig import instructions  # type: ignore[import-not-found]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FOLDER = sys.argv[1]
HEAP_BYTES = int(sys.argv[2])
WINDOW = int(sys.argv[3])
LOCKED = "locked" in sys.argv[4:]
HOLD_EVERY_MS = 500
POLLIN, POLLOUT = 1, 4
used_bytes = gc.mem_alloc  # type: ignore[attr-defined]
free_bytes = gc.mem_free  # type: ignore[attr-defined]


def stream(name: str, mode: str) -> "Any":
    return open(f"{FOLDER}/{name}.bin", mode)  # noqa: PTH123


class Host:
    """The far end of USB, which takes every packet at once, and the clock."""

    def __init__(self) -> None:
        self.buffer = self
        self.write = stream("sent", "wb").write
        self._hold = stream("hold", "rb").read()
        self._commands = stream("commands", "rb").read()
        self._taken = self._hold_ms = 0
        self.now_ms = 1

    def ticks_ms(self) -> int:
        return self.now_ms

    def __getitem__(self, address: int) -> int:
        """`machine.mem32`: USB's frame number, or else that the slow ADC's FIFO is empty."""
        return self.now_ms % 2048 if address == stand_ins.USB_SOF_RD else 1 << 8

    def __setitem__(self, address: int, value: int) -> None:
        pass

    def has_more(self) -> bool:
        return self._taken < len(self._commands)

    def readinto(self, byte: bytearray) -> None:
        byte[0] = self._commands[self._taken]
        self._taken += 1

    def wait(self, duration_ms: int) -> None:
        self.now_ms += duration_ms
        if self.now_ms - self._hold_ms >= HOLD_EVERY_MS:
            self._hold_ms, self._commands, self._taken = self.now_ms, self._hold, 0


class Poll:
    def register(self, stream: Host, event: int) -> None:
        self._event = event

    def ipoll(self, timeout_ms: int) -> "tuple[None, ...]":
        return (None,) if self._event == POLLOUT or HOST.has_more() else ()


HOST = Host()
SAMPLES = stream("windows", "rb")
sys.modules["machine"].mem32 = HOST  # type: ignore[attr-defined]
stand_ins.Module("select", poll=Poll, POLLIN=POLLIN, POLLOUT=POLLOUT)
stand_ins.clock(HOST.ticks_ms)
stand_ins.Module("sys", stdin=HOST, stdout=HOST)

# From here on the heap holds what it would on the board.
gc.collect()
BALLAST = bytearray(free_bytes() - HEAP_BYTES if HEAP_BYTES else 0)
RIG_BYTES = used_bytes()

from headrace_dsp import BLOCK  # noqa: E402
from headrace_firmware.instrument import Instrument  # noqa: E402

gc.collect()
BEFORE_BOARD_FILE_BYTES = used_bytes()

from headrace_firmware.boards.pico2 import Pico2  # noqa: E402


class ReplayBoard(Pico2):
    """Adds only what DMA would do, and the watch on the heap."""

    def __init__(self) -> None:
        super().__init__()
        self._schedule: Any = None
        self._tally: Any = self._windows._channels[1]
        self._slow_tally: Any = self._slow._channels[1]
        self._tally.read = self._slow_tally.read = 0
        self._slow_since_ms = self._slow_ms = 1
        self.acquiring = self.busy = False
        self.cycles = self.allocated = 0

    def set_carrier(self, carrier_hz: int) -> int:
        self._ticks_per_ms = 4 * carrier_hz // 1000
        return super().set_carrier(carrier_hz)

    def arm(self, schedule: "Any", buffers: "Any") -> None:
        super().arm(schedule, buffers)
        self._schedule = schedule
        self._buffers = buffers
        self._tally.read = 0

    def arm_slow(self, buffers: "Any") -> None:
        """The last step in starting a level. The survey before it has no slow inputs."""
        super().arm_slow(buffers)
        self._slow_since_ms = HOST.now_ms
        self._slow_ms = len(buffers[0]) // 3
        self.acquiring = True
        self.allocated = -used_bytes()
        # A collection would hide what was allocated.
        gc.disable()
        if LOCKED:
            micropython.heap_lock()

    def disarm(self) -> None:
        super().disarm()
        if self.acquiring:
            self.acquiring = False
            self.allocated += used_bytes()
            gc.enable()
            if LOCKED:
                micropython.heap_unlock()
        self._schedule = None

    def pause(self, busy: bool) -> None:
        super().pause(busy)
        self.busy = busy

    def fill_buffer(self) -> bool:
        """Let one buffer's time pass. Returns False if the board is not armed."""
        schedule = self._schedule
        if schedule is None:
            return False
        buffer = self._buffers[self._tally.read % 2]
        if self.acquiring:
            SAMPLES.readinto(buffer, 2 * schedule.samples)
            self.cycles += schedule.cycles if self._tally.read >= schedule.warm_up else 0
        else:
            self._centre_pulses(buffer, schedule)
        HOST.wait(schedule.cycles * schedule.period // self._ticks_per_ms)
        self._tally.read += 1
        self._slow_tally.read = (HOST.now_ms - self._slow_since_ms) // self._slow_ms
        return True

    def _centre_pulses(self, buffer: "Any", schedule: "Any") -> None:
        for index in range(schedule.samples):
            buffer[index] = 512
        for start in range((schedule.window - WINDOW) // 2, schedule.samples, schedule.window):
            SAMPLES.readinto(memoryview(buffer)[start : start + WINDOW])


def settle(instrument: Instrument, board: ReplayBoard) -> int:
    """Turn the main loop until all is done and sent, and return the instructions spent."""
    start = instructions()
    instrument.step()
    while board.busy or instrument._outbox.waiting():
        instrument.step()
    spent: int = (instructions() - start) & 0x3FFFFFFF
    return spent


def main() -> None:
    board = ReplayBoard()
    gc.collect()
    board_file_bytes = used_bytes() - BEFORE_BOARD_FILE_BYTES
    instrument = Instrument(board, "benchmark")
    peak_heap = costliest = idle = 0
    # Whole hops between blocks, once they have begun, are the steady load.
    marked = marked_cycles = since_mark = 0
    settle(instrument, board)
    while True:
        if not board.acquiring:
            gc.collect()
        peak_heap = max(peak_heap, used_bytes() - RIG_BYTES)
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
    print("peak_heap_bytes", peak_heap - board_file_bytes)
    print("peak_heap_with_board_file_bytes", peak_heap)
    print("bytes_allocated_while_acquiring", board.allocated)


main()
