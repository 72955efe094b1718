"""An RP2350 on a virtual clock. Addresses and bits are those of the Pico SDK's register headers."""

from firmware.tests.model import circuit
from firmware.tests.model.circuit import SYSTEM_HZ, Circuit
from firmware.tests.model.dma import Controller, Misuse
from firmware.tests.model.pio import Decoded
from firmware.tests.model.serial import Uart, Usb

PIO0_TXF0, PIO0_RXF0, DREQ_PIO0_TX0, DREQ_PIO0_RX0 = 0x5020_0010, 0x5020_0020, 0, 4
ADC_CS, ADC_FCS, ADC_FIFO, ADC_DIV = (0x400A_0000 + offset for offset in (0, 8, 12, 16))
DREQ_ADC = 48
WATCHDOG_CTRL_CLEAR, WATCHDOG_SCRATCH4 = 0x400D_8000 + 0x3000, 0x400D_801C
USB_SOF_RD = 0x5011_0048
CYCLES_PER_MS = SYSTEM_HZ // 1000
#: Each release of MicroPython for the RP2350. The last was read in its preview.
RELEASES = (
    (1, 24, 0),
    (1, 24, 1),
    (1, 25, 0),
    (1, 26, 0),
    (1, 26, 1),
    (1, 27, 0),
    (1, 28, 0),
    (1, 29, 0),
)


class Reset(BaseException):
    """The chip starts again."""


class SlowAdc:
    FIFO_DEPTH = 8

    def __init__(self, chip):
        self._chip = chip
        self.registers = {ADC_CS: 0, ADC_FCS: 0, ADC_DIV: 0}
        self.fifo = []
        #: From the input and the time in seconds to a count.
        self.counts = lambda channel, time_s: 1000 * (channel + 1)
        self._due = None

    def read(self, address):
        if address == ADC_FIFO:
            return self.fifo.pop(0)
        return self.registers[address] | (address == ADC_FCS and not self.fifo) << 8

    def write(self, address, value):
        self.registers[address] = value
        if address == ADC_CS:
            if self._due is not None and not value & 8 and self.registers[ADC_FCS] & 1:
                self.fifo.append(4095)  # the conversion that was under way
            self._due = self._chip.cycle if value & 9 == 9 else None

    def run(self, until):
        while self._due is not None and self._due < until:
            control = self.registers[ADC_CS]
            channel = control >> 12 & 15
            if self._chip.functions.get(26 + channel) != "adc":
                raise Misuse(f"input {channel} is not analogue")
            if self.registers[ADC_FCS] & 1 and len(self.fifo) < self.FIFO_DEPTH:
                self.fifo.append(self.counts(channel, self._due / SYSTEM_HZ))
            if self.registers[ADC_FCS] & 0x0F00_0008 == 0x0100_0008:
                self.fifo = self._chip.dma.take(DREQ_ADC, ADC_FIFO, self.fifo)
            turns = [n % 9 for n in range(channel + 1, channel + 10) if control >> 16 + n % 9 & 1]
            self.registers[ADC_CS] = control & ~0xF000 | (turns or [channel])[0] << 12
            self._due += max(1 + self.registers[ADC_DIV] / 256, 96) * SYSTEM_HZ / 48e6


class Chip:
    def __init__(self, player=Decoded, release=RELEASES[-1]):
        self.release = release
        self.player_kind = player
        self.cycle = 0
        self.functions = {}
        self.levels = {}
        self.clock = None
        self.player = None
        #: The state machine that holds POWER up, once it has been started.
        self.lease = None
        self.dma = Controller(release)
        self.circuit = Circuit()
        self.adc = SlowAdc(self)
        self.usb = Usb(self)
        self.uart = Uart(self)
        self.watchdog_ms = self.watchdog_due = None
        self.scratch4 = 0
        self.reset_by_watchdog = False
        #: Called whenever the firmware sleeps, so that a test can be the host.
        self.on_sleep = lambda: None

    @property
    def powered(self):
        return self.level(circuit.POWER)

    def level(self, pin):
        """What a pin reads."""
        if pin in self.circuit.stuck_pins:
            return self.circuit.stuck_pins[pin]
        if pin == circuit.POWER and self.lease:
            return self.lease.high
        if pin == circuit.PARITY:
            return self.circuit.odd_address
        if self.clock and pin == self.clock.pin:
            # Python needs several microseconds for each reading.
            self.run_ms(0.0047)
            return self.cycle % self.clock.divider < self.clock.high
        return bool(self.levels.get(pin))

    def run_ms(self, elapsed_ms):
        until = self.cycle + round(elapsed_ms * CYCLES_PER_MS)
        if self.watchdog_due is not None and until >= self.watchdog_due:
            raise Reset("watchdog")
        if self.player and circuit.CLOCK not in self.circuit.stuck_pins:
            self.player.run(until)
        self.adc.run(until)
        self.uart.run(elapsed_ms)
        self.cycle = until
        self.usb.run(elapsed_ms)

    def restarted(self):
        """The chip after a `Reset`, which only the watchdog's registers outlast."""
        chip = Chip(self.player_kind, self.release)
        chip.scratch4, chip.reset_by_watchdog = self.scratch4, True
        return chip

    def __getitem__(self, address):
        """`machine.mem32`."""
        if address == USB_SOF_RD:
            return self.usb.frame
        return self.scratch4 if address == WATCHDOG_SCRATCH4 else self.adc.read(address)

    def __setitem__(self, address, value):
        if address == WATCHDOG_SCRATCH4:
            self.scratch4 = value
        elif (address, value) == (WATCHDOG_CTRL_CLEAR, 1 << 30):
            self.watchdog_due = None
        elif address in self.adc.registers:
            self.adc.write(address, value)
        else:
            raise Misuse(f"no register at {address:#x} takes {value:#x}")

    def next_step(self):
        if (word := self.dma.word_for(DREQ_PIO0_TX0, PIO0_TXF0)) is None:
            raise Misuse("the state machine stalled for want of a step")
        return word

    def push(self, samples):
        if self.dma.take(DREQ_PIO0_RX0, PIO0_RXF0, samples):
            raise Misuse("the state machine stalled on its samples")

    def drive(self, cycle, pins):
        self.circuit.drive(cycle, pins, self.clock)

    def convert(self, cycle, count):
        if any(self.functions.get(pin) != "in" for pin in range(10)):
            raise Misuse("a data pin is still isolated")
        return self.circuit.convert(cycle, count, self.clock)
