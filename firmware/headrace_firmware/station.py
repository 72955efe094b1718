"""What every kind of visit works with: the board, the line, and memory that is taken once."""

from array import array

import headrace_dsp as dsp
from headrace_firmware.board import LEASE_MS, MILLISECOND_MASK, Board
from headrace_firmware.line import Outbox
from headrace_firmware.schedule import TICKS_PER_CARRIER_CYCLE, Schedule
from headrace_protocol import faults
from headrace_protocol.messages import CROSSED_ELEMENTS, ELEMENTS, LANES, SLOW_INPUTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    #: A visit in progress. It yields after each short step: True if it has more to do at once.
    Task = Iterator[bool]

PATHS = LANES * ELEMENTS
WINDOW = 96
BUFFER_CYCLES = 16
BUFFER_SAMPLES = BUFFER_CYCLES * PATHS * WINDOW
#: Cycles between reports. The ring holds one such stretch beyond a block, so that the block stays
#: whole while its lanes are correlated one at a time.
REPORT_CYCLES = 128
RING_CYCLES = dsp.BLOCK + REPORT_CYCLES
SLOW_SAMPLES = 100 * SLOW_INPUTS
# A buffer of 24 paths, each 30 m long, takes two seconds.
_STALL_MS = 4000

# Where each sum stands in a path's tally.
PINGS, CLIPPED, LOST, PEAK, ARRIVAL, NOISE = range(6)


def _zeros(typecode: str, count: int) -> "array[int]":
    # From a range the array is sized once; from a list or bytes it would need twice the memory.
    values = array(typecode, range(count))
    dsp.clear(values)
    return values


class Station:
    def __init__(self, board: Board) -> None:
        self.board = board
        self.ring = _zeros("H", RING_CYCLES * PATHS)
        # No kernel that needs scratch memory runs while a frame is packed, so they share it.
        self.work = bytearray(dsp.WORK_BYTES)
        self.outbox = Outbox(board, self.work)
        self.windows = (_zeros("H", BUFFER_SAMPLES), _zeros("H", BUFFER_SAMPLES))
        self.block = _zeros("h", ELEMENTS * dsp.BLOCK)
        self.correlations = _zeros("i", dsp.CORRELATION_VALUES)
        self.report = _zeros("i", dsp.CONDITION_VALUES)
        self.tally = _zeros("i", max(PATHS, CROSSED_ELEMENTS[1] ** 2) * dsp.TALLY_VALUES)
        self.slow = (_zeros("H", SLOW_SAMPLES), _zeros("H", SLOW_SAMPLES))
        #: The sum of each slow input's samples, then their number.
        self.slow_sums = _zeros("i", SLOW_INPUTS + 1)
        self._progress_ms = 0
        #: Whether the transmitter is to have power. Only the self-test goes without.
        self.transmits = True

    def since(self, then_ms: int) -> int:
        return (self.board.milliseconds() - then_ms) & MILLISECOND_MASK

    def arm(self, schedule: Schedule) -> None:
        self.board.arm(schedule, self.windows)
        self.renew(LEASE_MS)
        self.note_progress()

    def renew(self, at_most_ms: int) -> None:
        if self.transmits:
            self.board.renew(min(LEASE_MS, at_most_ms))

    def pulse_lag(self, burst_cycles: int) -> int:
        """How far an envelope's peak trails the time of flight, in ticks."""
        return self.board.latency_ticks + burst_cycles * TICKS_PER_CARRIER_CYCLE // 2

    def note_progress(self) -> None:
        self._progress_ms = self.board.milliseconds()

    def require_progress(self) -> None:
        """End the visit if samples have stopped coming, rather than wait for ever."""
        if self.since(self._progress_ms) > _STALL_MS:
            raise faults.Fault(faults.ADC_STALLED)
