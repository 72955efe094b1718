"""MicroPython's modules on a `Chip`, and the board's files loaded with them."""

import builtins
from pathlib import Path
from types import ModuleType, SimpleNamespace

import headrace_firmware
from firmware.tests.model import serial
from firmware.tests.model.chip import CYCLES_PER_MS, Reset
from firmware.tests.model.circuit import POWER, RS485_ENABLE, SYSTEM_HZ, Clock
from firmware.tests.model.dma import Misuse
from firmware.tests.model.pio import Lease, asm_pio

BOARDS = Path(headrace_firmware.__file__).parent / "boards"
# The others belong to the Pico's own regulator and lamp.
HEADER_PINS = {*range(23), 26, 27, 28}
WATCHDOG_LIMIT_MS = 8388
MOV_PINS_NULL = 0b101_00000_000_00_011
SET_PINS_0 = 0b111_00000_000_00000
TX_FIFO_WORDS = 4


def _pin_class(chip):
    class Pin:
        IN, OUT, PULL_UP = 0, 1, 1

        def __init__(self, number, mode=None, pull=None, *, value=None):
            if number not in HEADER_PINS:
                raise ValueError("invalid pin")
            self.number = number
            if mode is not None:
                self.give("out" if mode == Pin.OUT else "in")
            if value is not None:
                chip.levels[number] = value

        def give(self, function):
            if chip.functions.setdefault(self.number, function) != function:
                raise Misuse(f"pin {self.number} has two jobs")

        def on(self, level=1):
            self.give("out")
            if self.number == RS485_ENABLE and chip.levels[RS485_ENABLE] > level:
                chip.uart.on_release()
            chip.levels[self.number] = level

        def value(self):
            return int(chip.level(self.number))

        def off(self):
            self.on(0)

    return Pin


class Pwm:
    def __init__(self, chip, pin):
        pin.give("pwm")
        self._chip, self._pin = chip, pin

    def freq(self, freq):
        self._divider = (SYSTEM_HZ + freq // 2) // freq
        if not 2 <= self._divider < 65534:
            raise Misuse("the divider would not be whole")

    def duty_u16(self, duty):
        high = (duty * self._divider + 32767) // 65535
        self._chip.clock = Clock(self._pin.number, self._divider, high)


class Watchdog:
    def __init__(self, chip, timeout):
        if timeout > WATCHDOG_LIMIT_MS:
            raise ValueError("timeout exceeds 8388")
        self._chip = chip
        chip.scratch4 = 0x6AB73121
        chip.watchdog_ms = timeout
        chip.watchdog_due = chip.cycle + timeout * CYCLES_PER_MS

    def feed(self):
        if self._chip.watchdog_due is not None:
            self._chip.watchdog_due = self._chip.cycle + self._chip.watchdog_ms * CYCLES_PER_MS


class PlayerMachine:
    """State machine 0."""

    def __init__(self, chip, pin_class):
        self._chip, self._pin_class = chip, pin_class
        self._fresh = False

    def init(self, program, *, in_base, out_base):
        if in_base.number != 0:
            raise Misuse("the emulator takes its input from pin 0")
        for pin in range(program.out_count):
            self._pin_class(out_base.number + pin).give("pio")
        self._chip.program = program
        self._out_base = out_base.number
        self.active(False)
        self.exec(MOV_PINS_NULL)
        self._fresh = True

    def active(self, value):
        chip = self._chip
        if value and not self._fresh:
            raise Misuse("the state machine would go on in the middle of an old step")
        self._fresh = self._fresh and not value
        chip.player = chip.player_kind(chip, chip.program, self._out_base) if value else None

    def exec(self, opcode):
        if opcode != MOV_PINS_NULL:
            raise Misuse(f"the model cannot execute {opcode:#x}")
        self._chip.drive(self._chip.cycle, 0)


class LeaseMachine:
    """State machine 1."""

    def __init__(self, chip, pin_class):
        self._chip = chip
        self._running = self._fresh = False
        self._waiting = []

    def init(self, program, *, freq, set_base):
        if set_base.number != POWER:
            raise Misuse("the model knows this state machine only on POWER")
        if not 1 <= SYSTEM_HZ / freq <= 65536:
            raise ValueError("freq out of range")
        set_base.give("pio")
        self._chip.lease_program = program
        self._chip.lease = Lease(self._chip, SYSTEM_HZ / freq)
        self._running, self._fresh, self._waiting = False, True, []

    def active(self, value):
        if value and not self._fresh:
            raise Misuse("the state machine would go on with an old lease")
        self._running, self._fresh = bool(value), self._fresh and not value
        if not value and not self._fresh:
            self._chip.lease.halt()
        while self._running and self._waiting:
            self._chip.lease.put(self._waiting.pop(0))

    def put(self, word):
        if self._running:
            self._chip.lease.put(word)
        elif len(self._waiting) == TX_FIFO_WORDS:
            raise Misuse("a put would wait for ever")
        else:
            self._waiting.append(word)

    def exec(self, opcode):
        if opcode != SET_PINS_0:
            raise Misuse(f"the model cannot execute {opcode:#x}")
        if not self._fresh:
            self._chip.lease.drop()


def _modules(chip):
    pin_class = _pin_class(chip)

    def adc(pin):
        if pin.number < 26:
            raise ValueError("Pin doesn't have ADC capabilities")
        pin.give("adc")

    def reset():
        chip.scratch4 = 0
        raise Reset("asked")

    def sleep_ms(duration_ms):
        for _ in range(duration_ms):
            chip.on_sleep()
            chip.run_ms(1)

    stream = SimpleNamespace(buffer=chip.usb)
    return {
        "machine": SimpleNamespace(
            Pin=pin_class,
            ADC=adc,
            PWM=lambda pin: Pwm(chip, pin),
            UART=chip.uart.open,
            WDT=lambda *, timeout: Watchdog(chip, timeout),
            WDT_RESET=3,
            mem32=chip,
            freq=lambda: SYSTEM_HZ,
            reset=reset,
            reset_cause=lambda: 3 if chip.reset_by_watchdog else 1,
            unique_id=lambda: bytes(range(8)),
        ),
        "rp2": SimpleNamespace(
            PIO=SimpleNamespace(OUT_LOW=2, SHIFT_RIGHT=1),
            DMA=chip.dma.claim,
            StateMachine=lambda number: (PlayerMachine, LeaseMachine)[number](chip, pin_class),
            asm_pio=asm_pio,
        ),
        "gc": SimpleNamespace(collect=lambda: None, mem_alloc=lambda: 0),
        "micropython": SimpleNamespace(kbd_intr=lambda byte: setattr(chip.usb, "interrupt", byte)),
        "select": SimpleNamespace(poll=serial.Poll, POLLIN=serial.POLLIN, POLLOUT=serial.POLLOUT),
        "sys": SimpleNamespace(stdin=stream, stdout=stream, path=[], print_exception=print),
        "time": SimpleNamespace(
            sleep_ms=sleep_ms,
            sleep_us=lambda duration_us: chip.run_ms(duration_us / 1000),
            ticks_diff=lambda new, old: (new - old + 2**29) % 2**30 - 2**29,
            ticks_ms=lambda: chip.cycle // CYCLES_PER_MS % 2**30,
        ),
        "uctypes": SimpleNamespace(addressof=chip.dma.memory.address_of),
    }


def load(chip, name):
    """A fresh copy of the module `name` in `boards`, which sees `chip` and nothing of CPython's."""
    modules = _modules(chip)

    def import_(path, *arguments):
        if path.startswith("headrace_firmware.boards.pico2") and path not in modules:
            modules[path] = execute(path.rpartition(".")[2])
        return modules.get(path) or builtins.__import__(path, *arguments)

    def execute(stem):
        module = ModuleType(stem)
        module.__builtins__ = vars(builtins) | {"__import__": import_}
        file = BOARDS / f"{stem}.py"
        exec(compile(file.read_text(encoding="utf-8"), file, "exec"), vars(module))
        return module

    return execute(name)
