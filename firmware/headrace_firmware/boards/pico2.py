"""The Raspberry Pi Pico 2 on stock MicroPython. docs/hardware.md describes its pins.

A PWM slice clocks the fast ADC without a break. One state machine counts that clock's edges, so a
burst and a sample can never slip against each other. DMA feeds it steps and takes its samples.
"""

import gc
import time

import machine
import rp2
from machine import Pin, mem32

from headrace_firmware.board import CLOCK_RUNS, POWERED, Board
from headrace_firmware.boards import pico2_pins as wiring
from headrace_firmware.boards.pico2_dma import DoubleBuffer, Loop
from headrace_firmware.boards.pico2_power import Power
from headrace_firmware.boards.pico2_serial import Rs485, Usb
from headrace_firmware.boards.pico2_steps import TICK_BITS, steps
from headrace_firmware.schedule import TICKS_PER_CARRIER_CYCLE, Schedule
from headrace_protocol.messages import SLOW_INPUTS, SLOW_RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rp2.asm_pio import gpio, in_, jmp, label, not_y, out, pins, pull, push, wait, x, x_dec, y

    from headrace_firmware.board import Buffers

# State machine 0 of PIO 0, and its DMA requests.
_STEP_FIFO = 0x5020_0010
_SAMPLE_FIFO = 0x5020_0020
_STEP_REQUEST = 0
_SAMPLE_REQUEST = 4
_MOV_PINS_NULL = 0xA003

_ADC_CONTROL = 0x400A_0000
_ADC_FIFO_CONTROL = 0x400A_0008
_ADC_FIFO = 0x400A_000C
_ADC_DIVIDER = 0x400A_0010
_ADC_REQUEST = 48
_ADC_CLOCK_HZ = 48_000_000
_ADC_ON = 1
_ADC_RUN = 1 << 3
_ADC_ROUND_ROBIN = ((1 << SLOW_INPUTS) - 1) << 16
_ADC_FIFO_ON = 1
_ADC_FIFO_REQUESTS_EACH_SAMPLE = 1 << 3 | 1 << 24
_ADC_FIFO_EMPTY = 1 << 8
_ADC_CONVERSION_US = 2

# Python is far slower than the clock, so a running one reads high and low at random.
_CLOCK_LOOKS = 32

_WATCHDOG_MS = 8000
# The alias of the control register in which a one clears its bit.
_WATCHDOG_CONTROL_CLEAR = 0x400D_B000
_WATCHDOG_ENABLE = 1 << 30
# machine.reset() also restarts through the watchdog, but only machine.WDT leaves this mark.
_WATCHDOG_SCRATCH_4 = 0x400D_801C
_WATCHDOG_MARK = 0x6AB7_3121


# The assembler hides the module's globals, so the constants come in as defaults.
@rp2.asm_pio(out_init=[rp2.PIO.OUT_LOW] * wiring.PLAYED_PINS, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
def play(
    clock: int = wiring.ADC_CLOCK,
    tick_bits: int = TICK_BITS,
    pin_count: int = wiring.PLAYED_PINS,
    sample_bits: int = wiring.ADC_BITS,
) -> None:
    """Plays steps. All happens on the clock's falling edge, half a tick from the ADC's own."""
    label("step")
    pull()
    out(y, 1)
    out(x, tick_bits)
    wait(1, gpio, clock)
    wait(0, gpio, clock)
    out(pins, pin_count)
    label("tick")
    jmp(not_y, "count")
    in_(pins, sample_bits)
    push()
    label("count")
    jmp(x_dec, "hold")
    jmp("step")
    label("hold")
    wait(1, gpio, clock)
    wait(0, gpio, clock)
    jmp("tick")


class Pico2(Board):
    """Whoever makes one must first stop byte 3 on USB from interrupting, with `kbd_intr(-1)`."""

    name = "Raspberry Pi Pico 2"

    def __init__(self) -> None:
        self._power = Power()
        self.serial = machine.unique_id().hex()
        marked = mem32[_WATCHDOG_SCRATCH_4] == _WATCHDOG_MARK
        if marked and machine.reset_cause() == machine.WDT_RESET:
            self.boot_cause = "watchdog"
        # The RP2350's pads are cut off from the chip until they are set up.
        for bit in range(wiring.ADC_BITS):
            Pin(wiring.ADC_DATA + bit, Pin.IN)
        for channel in range(SLOW_INPUTS):
            machine.ADC(Pin(wiring.SLOW_INPUT + channel))
        self._parity = Pin(wiring.ADDRESS_PARITY, Pin.IN)
        self._clock_pin = Pin(wiring.ADC_CLOCK)
        self._clock = machine.PWM(self._clock_pin)
        self._player = rp2.StateMachine(0)
        self._reset_player()
        self._steps = Loop(_STEP_FIFO, _STEP_REQUEST)
        self._windows = DoubleBuffer(_SAMPLE_FIFO, _SAMPLE_REQUEST)
        self._slow = DoubleBuffer(_ADC_FIFO, _ADC_REQUEST)
        self._usb = Usb()
        self._rs485 = Rs485()
        self._read_from: Usb | Rs485 = self._usb
        self._answer_on: Usb | Rs485 = self._usb
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)

    @property
    def on_usb(self) -> bool:
        return self._answer_on is self._usb

    def _reset_player(self) -> None:
        """Stopped, at its first instruction, with empty FIFOs and its pins low."""
        self._player.init(play, in_base=Pin(wiring.ADC_DATA), out_base=Pin(wiring.ADDRESS))

    def set_carrier(self, carrier_hz: int) -> int:
        system_hz: int = machine.freq()
        divider = _nearest(system_hz, TICKS_PER_CARRIER_CYCLE * carrier_hz)
        tick_hz = _nearest(system_hz, divider)
        # At these rates MicroPython counts whole system clocks, and finds the same divider.
        self._clock.freq(tick_hz)
        self._clock.duty_u16(1 << 15)
        return tick_hz

    def arm(self, schedule: Schedule, buffers: "Buffers") -> None:
        self._stop_pinging()
        words = steps(schedule)
        self._reset_player()
        self._windows.start(buffers, schedule.samples)
        self._steps.start(words)
        self._power.start()
        self._player.active(True)

    def arm_slow(self, buffers: "Buffers") -> None:
        self._stop_slow()
        # One sample left from before would put every input in its neighbour's place.
        time.sleep_us(2 * _ADC_CONVERSION_US)
        while not mem32[_ADC_FIFO_CONTROL] & _ADC_FIFO_EMPTY:
            mem32[_ADC_FIFO]
        mem32[_ADC_FIFO_CONTROL] = _ADC_FIFO_ON | _ADC_FIFO_REQUESTS_EACH_SAMPLE
        mem32[_ADC_DIVIDER] = (_ADC_CLOCK_HZ // (SLOW_INPUTS * SLOW_RATE_HZ) - 1) << 8
        self._slow.start(buffers, len(buffers[0]))
        mem32[_ADC_CONTROL] = _ADC_ON | _ADC_ROUND_ROBIN
        mem32[_ADC_CONTROL] = _ADC_ON | _ADC_ROUND_ROBIN | _ADC_RUN

    def disarm(self) -> None:
        """It allocates nothing, so it also works when memory has run out."""
        self._stop_pinging()
        self._stop_slow()

    def _stop_pinging(self) -> None:
        self._power.stop()
        self._player.active(False)
        # A stopped state machine holds its pins, even in the middle of a burst.
        self._player.exec(_MOV_PINS_NULL)
        self._steps.stop()
        self._windows.stop()

    def _stop_slow(self) -> None:
        mem32[_ADC_CONTROL] = _ADC_ON
        self._slow.stop()

    def sense(self, state: int) -> bool:
        if state != CLOCK_RUNS:
            return bool((self._power.pin if state == POWERED else self._parity).value())
        highs = 0
        for look in range(_CLOCK_LOOKS):
            highs += self._clock_pin.value()
            # Evenly spaced looks could keep step with the clock, and all see one level.
            sum(range(look))
        return 0 < highs < _CLOCK_LOOKS

    def renew(self, lease_ms: int) -> None:
        self._power.renew(lease_ms)

    def filled(self) -> int:
        return self._windows.filled()

    def slow_filled(self) -> int:
        return self._slow.filled()

    def read(self, buffer: bytearray) -> int:
        # USB goes first, because it has no noise that could keep the other line waiting.
        count = self._usb.read(buffer)
        self._read_from = self._usb if count else self._rs485
        return count or self._rs485.read(buffer)

    def heard(self) -> None:
        self._answer_on = self._read_from

    def write(self, buffer: bytearray, start: int, count: int) -> int:
        return self._answer_on.write(buffer, start, count)

    def milliseconds(self) -> int:
        return time.ticks_ms()  # type: ignore[return-value]

    def pause(self, busy: bool) -> None:
        self._watchdog.feed()
        self._rs485.tend()
        if not busy:
            time.sleep_ms(1)

    def heap_bytes(self) -> int:
        return gc.mem_alloc()

    def release(self) -> None:
        """Also stop the watchdog, which machine.WDT cannot do and the REPL would not feed."""
        self._rs485.close()
        mem32[_WATCHDOG_CONTROL_CLEAR] = _WATCHDOG_ENABLE
        mem32[_WATCHDOG_SCRATCH_4] = 0


def _nearest(dividend: int, divisor: int) -> int:
    return (dividend + divisor // 2) // divisor
