"""The transmitter's POWER pin, which falls by itself unless Python keeps renewing it.

A state machine of its own counts the lease down, so it lapses however long Python is held up.
"""

import rp2
from machine import Pin

from headrace_firmware.boards import pico2_pins as wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import jmp, label, mov, noblock, osr, pins, pull, set, x, x_dec

_STATE_MACHINE = 1
# The loop has four instructions, so at this rate it counts microseconds.
_INSTRUCTION_HZ = 4_000_000
_COUNTS_PER_MS = 1000
_SET_PINS_LOW = 0xE000


@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def hold() -> None:
    """Each word keeps the pin high for that many more turns, in place of those that were left."""
    label("off")
    set(pins, 0)
    pull()
    set(pins, 1)
    label("on")
    mov(x, osr)
    jmp(x_dec, "more")
    jmp("off")
    label("more")
    # With no word waiting, this takes X.
    pull(noblock)
    jmp("on")


class Power:
    def __init__(self) -> None:
        self.pin = Pin(wiring.TRANSMITTER_POWER)
        self._machine = rp2.StateMachine(_STATE_MACHINE)
        self._running = False
        self._reset()

    def _reset(self) -> None:
        """Stopped, at its first instruction, with an empty FIFO and its pin low."""
        self._machine.init(hold, freq=_INSTRUCTION_HZ, set_base=self.pin)

    def start(self) -> None:
        """Be ready for leases. The pin stays low until the first."""
        self._reset()
        self._machine.active(True)
        self._running = True

    def renew(self, lease_ms: int) -> None:
        # The FIFO is emptied within a microsecond while the machine runs, so this never waits.
        if self._running:
            self._machine.put(lease_ms * _COUNTS_PER_MS)

    def stop(self) -> None:
        self._running = False
        self._machine.active(False)
        self._machine.exec(_SET_PINS_LOW)
