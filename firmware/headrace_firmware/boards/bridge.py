"""A board whose electronics are another process, for running under real MicroPython in tests.

The serial line is a real stream. The clock and the ADC's samples come over a second pair of
streams, in step with the main loop, so a run does not depend on the speed of the machine.
"""

import gc
from array import array

from headrace_firmware.board import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from headrace_firmware.board import Buffers
    from headrace_firmware.schedule import Schedule

# A call is six 32-bit words, of which the first is one of these.
CARRIER, ARM, SHOT, ARM_SLOW, DISARM, RENEW, SENSE, PAUSE = range(8)
# So is the answer to PAUSE, which the newest of any buffers filled meanwhile follow.
MILLISECONDS, READABLE, WRITABLE, FILLED, SLOW_FILLED = range(5)
WORDS = 6


class BridgeBoard(Board):
    def __init__(self, name: str, line: "Any", calls: "Any", answers: "Any") -> None:
        self.name = name
        self.serial = name
        self._line = line
        self._calls = calls
        self._answers = answers
        self._call_words = array("i", [0] * WORDS)
        self._state = array("i", [0] * WORDS)
        self._written = 0
        self._window_bytes = 0

    def _call(self, kind: int, a: int = 0, b: int = 0, c: int = 0, d: int = 0, e: int = 0) -> None:
        words = self._call_words
        words[0] = kind
        words[1] = a
        words[2] = b
        words[3] = c
        words[4] = d
        words[5] = e
        self._calls.write(words)

    def set_carrier(self, carrier_hz: int) -> int:
        self._call(CARRIER, carrier_hz)
        self._answers.readinto(self._call_words)
        return self._call_words[0]

    def arm(self, schedule: "Schedule", buffers: "Buffers") -> None:
        for shot in schedule.shots:
            self._call(SHOT, shot.sender, shot.receiver, shot.gate, shot.delay, shot.gain_db)
        self._call(ARM, schedule.period, schedule.window, schedule.burst_cycles, schedule.cycles)
        self._windows = buffers
        self._window_bytes = 2 * schedule.samples
        self._state[FILLED] = 0

    def arm_slow(self, buffers: "Buffers") -> None:
        self._call(ARM_SLOW, len(buffers[0]))
        self._slow = buffers
        self._state[SLOW_FILLED] = 0

    def disarm(self) -> None:
        self._call(DISARM)

    def sense(self, state: int) -> bool:
        self._call(SENSE, state)
        self._answers.readinto(self._call_words)
        return bool(self._call_words[0])

    def renew(self, lease_ms: int) -> None:
        self._call(RENEW, lease_ms)

    def filled(self) -> int:
        return self._state[FILLED]

    def slow_filled(self) -> int:
        return self._state[SLOW_FILLED]

    def read(self, buffer: bytearray) -> int:
        count = min(len(buffer), self._state[READABLE])
        if count:
            self._line.readinto(buffer, count)
            self._state[READABLE] -= count
        return count

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        count = min(count, self._state[WRITABLE])
        if count:
            self._line.write(buffer, start, count)
            self._state[WRITABLE] -= count
            self._written += count
        return count

    def milliseconds(self) -> int:
        return self._state[MILLISECONDS]

    def pause(self, busy: bool) -> None:
        state = self._state
        filled = state[FILLED]
        slow_filled = state[SLOW_FILLED]
        self._call(PAUSE, busy, self._written, state[READABLE], filled, slow_filled)
        self._written = 0
        self._answers.readinto(state)
        if state[FILLED] > filled:
            self._answers.readinto(self._windows[(state[FILLED] - 1) % 2], self._window_bytes)
        if state[SLOW_FILLED] > slow_filled:
            self._answers.readinto(self._slow[(state[SLOW_FILLED] - 1) % 2])

    def heap_bytes(self) -> int:
        used: int = gc.mem_alloc()  # type: ignore[attr-defined]
        return used
