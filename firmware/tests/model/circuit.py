"""What docs/hardware.md says is on the Pico's pins. The numbers are that page's own."""

from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np

from firmware.tests.model.dma import Misuse

SYSTEM_HZ = 150_000_000
CLOCK, ADDRESS, GAIN, LATCH, POSITIVE, NEGATIVE, GATE = range(10, 17)
PARITY, POWER, RS485_ENABLE = 17, 18, 22
GAIN_DB_PER_CODE = 0.2


@dataclass(frozen=True)
class Clock:
    """A square wave that rises at each multiple of `divider` cycles."""

    pin: int
    divider: int
    high: int

    def next_at(self, level, cycle):
        phase = cycle % self.divider
        if (phase < self.high) == bool(level):
            return cycle
        return cycle - phase + (self.divider if level else self.high)


@dataclass
class Selection:
    """From one latch to the next: one burst or one window. Times are cycles of the system clock."""

    latched: int
    transducer: int
    gain_db: float
    #: When the pulser changed, and to what: +1, -1 or 0.
    pulses: list[tuple[int, int]] = field(default_factory=list)
    #: The rising edges at which the ADC gave the samples that were taken.
    samples: list[int] = field(default_factory=list)
    gate: list[int] = field(default_factory=list)


class Circuit:
    def __init__(self):
        self.selections = []
        self.pins = 0
        #: From a selection and the cycles of its samples to their values.
        self.water = lambda selection, cycles: cycles // 7 % 1024
        #: Faults: the levels of pins that are shorted, and what the two registers make of a byte.
        self.stuck_pins = {}
        self.address_outputs = self.gain_outputs = lambda byte: byte
        self._cycles = [-1]
        self._levels = [0]

    def drive(self, cycle, pins, clock):
        changed, self.pins = pins ^ self.pins, pins
        if not changed:
            return
        if pins >> POSITIVE & pins >> NEGATIVE & 1:
            raise Misuse("both halves of the pulser are on")
        self._cycles.append(cycle)
        self._levels.append(pins)
        if (changed & pins) >> LATCH & 1:
            address, gain = (self._shifted(pin, cycle, clock) for pin in (ADDRESS, GAIN))
            address, gain = self.address_outputs(address), self.gain_outputs(gain)
            self.selections.append(Selection(cycle, address, round(gain * GAIN_DB_PER_CODE, 1)))
        if changed & (1 << POSITIVE | 1 << NEGATIVE):
            polarity = (pins >> POSITIVE & 1) - (pins >> NEGATIVE & 1)
            self.selections[-1].pulses.append((cycle, polarity))
        if changed >> GATE & 1:
            self.selections[-1].gate.append(cycle)

    def _shifted(self, pin, cycle, clock):
        """What a 74HC595 holds: its input at the last eight rising edges, the oldest highest."""
        last = cycle - cycle % clock.divider
        edges = (last - age * clock.divider for age in range(8))
        levels = (self._levels[max(bisect_right(self._cycles, edge) - 1, 0)] for edge in edges)
        return sum((level >> pin & 1) << age for age, level in enumerate(levels))

    def convert(self, cycle, count, clock):
        edges = cycle - cycle % clock.divider + clock.divider * np.arange(count)
        self.selections[-1].samples += edges.tolist()
        return self.water(self.selections[-1], edges).tolist()

    @property
    def odd_address(self):
        return bool(self.selections and self.selections[-1].transducer.bit_count() % 2)

    @property
    def bursts(self):
        return [selection for selection in self.selections if selection.pulses]

    @property
    def windows(self):
        return [selection for selection in self.selections if selection.samples]
