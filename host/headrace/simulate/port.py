"""The far end of `sim://`: the real firmware, in this process, on simulated electronics."""

import time
from collections.abc import Callable
from typing import Protocol

from headrace.board.link import POLL_S
from headrace.core.version import VERSION
from headrace.simulate.electronics import Electronics
from headrace_firmware.instrument import Instrument


class Processor(Protocol):
    def step(self) -> None:
        """Run one turn of the firmware's main loop."""


def in_process(electronics: Electronics) -> Processor:
    return Instrument(electronics, VERSION)


class SimulatedPort:
    """A serial port whose reads run the board. At a `pace` of 1 it keeps to real time."""

    def __init__(
        self,
        electronics: Electronics,
        boot: Callable[[Electronics], Processor] = in_process,
        pace: float = 0.0,
    ) -> None:
        self.electronics = electronics
        self._boot = boot
        self._pace = pace
        self._processor = boot(electronics)
        self._due_s = electronics.now_s
        self._wall_due_s = 0.0

    def reset(self) -> None:
        self.electronics.disarm()
        self._processor = self._boot(self.electronics)

    def run(self, duration_s: float) -> None:
        """Let the board work while the host does nothing."""
        self._due_s += duration_s
        while self.electronics.now_s < self._due_s:
            self._processor.step()
        if self._pace:
            self._wall_due_s = max(self._wall_due_s + duration_s / self._pace, time.monotonic())
            time.sleep(max(self._wall_due_s - time.monotonic(), 0))

    def read(self, size: int, /) -> bytes:
        self.run(POLL_S)
        data = bytes(self.electronics.to_host[:size])
        del self.electronics.to_host[:size]
        return data

    def write(self, data: bytes, /) -> int:
        self.electronics.to_board += data
        return len(data)

    def close(self) -> None:
        """The board lives on, as a real one with its own power does."""
