"""Plays the firmware's own steps into the netlist's logic chips, as they are wired."""

from collections.abc import Iterator, Mapping, Sequence

from hardware import parts
from hardware.wiring import Component
from headrace_firmware.boards import pico2_pins
from headrace_firmware.boards.pico2_steps import TICK_BITS, steps
from headrace_firmware.schedule import Schedule

Levels = dict[str, bool]

_HIGH = ("+3V3", "+3V3A")
_CHIPS = (parts.SHIFT_REGISTER, parts.DECODER, parts.PARITY, parts.FLIP_FLOPS, parts.MULTIPLEXER)


def only(components: Sequence[Component], kind: parts.Kind) -> Component:
    """The one part of a kind."""
    (component,) = (each for each in components if each.kind == kind)
    return component


class Logic:
    """The level of each net that the Pico or a logic chip drives."""

    def __init__(self, components: Sequence[Component]) -> None:
        self.levels: Levels = dict.fromkeys(_HIGH, True) | {"GND": False}
        self._pico = only(components, parts.PICO)
        self._chips = {
            kind: [
                {name: each.nets[number] for number, name in kind.pins.items()}
                for each in components
                if each.kind == kind
            ]
            for kind in _CHIPS
        }
        self._shifted = [[False] * 8 for _ in self._chips[parts.SHIFT_REGISTER]]
        self._pins = {f"GP{n}": self._pico.net(f"GP{n}") for n in range(pico2_pins.RS485_TX)}
        for kind, chips in self._chips.items():
            self.levels |= {chip[pin]: False for chip in chips for pin in kind.outputs.split()}
        self.levels |= {self._pico.net(pin): False for pin in parts.PICO.outputs.split()}
        self.drive({})

    def drive(self, gpio: Mapping[int, int]) -> None:
        """Set some of the Pico's pins, by GPIO number, and let the chips follow."""
        levels = self.levels
        new = {self._pins[f"GP{number}"]: bool(level) for number, level in gpio.items()}
        rose = {net for net, level in new.items() if level and not levels[net]}
        levels |= new
        for chip, bits in zip(self._chips[parts.SHIFT_REGISTER], self._shifted, strict=True):
            if chip["RCLK"] in rose and not levels[chip["/OE"]]:
                levels |= {chip[f"Q{n}"]: bit for n, bit in enumerate(bits)}
            if chip["SRCLK"] in rose and levels[chip["/SRCLR"]]:
                bits[:] = [levels[chip["SER"]], *bits[:-1]]
        for chip in self._chips[parts.DECODER]:
            enabled = levels[chip["E3"]] and not (levels[chip["/E1"]] or levels[chip["/E2"]])
            chosen = self._number(chip, 3)
            levels |= {chip[f"Y{n}"]: enabled and n == chosen for n in range(8)}
        for chip in self._chips[parts.PARITY]:
            levels[chip["ODD"]] = sum(levels[chip[f"I{n}"]] for n in range(9)) % 2 == 1
        for chip in self._chips[parts.FLIP_FLOPS]:
            taken = {n: levels[chip[f"D{n}" if chip[f"CLK{n}"] in rose else f"Q{n}"]] for n in "12"}
            for n, level in taken.items():
                held = (level and levels[chip[f"/CLR{n}"]]) or not levels[chip[f"/PRE{n}"]]
                levels |= {chip[f"Q{n}"]: held, chip[f"/Q{n}"]: not held}

    def _number(self, chip: Mapping[str, str], bits: int) -> int:
        return sum(self.levels[chip[f"A{bit}"]] << bit for bit in range(bits))

    def connected(self) -> list[str]:
        """The nets that the multiplexers join to their common pins."""
        chips = self._chips[parts.MULTIPLEXER]
        return [chip[f"S{self._number(chip, 4) + 1}"] for chip in chips if self.levels[chip["EN"]]]

    def play(self, schedule: Schedule) -> Iterator[None]:
        """Go through a period, and stop at the start of each tick, when the clock has fallen."""
        for word in steps(schedule):
            pins, ticks = divmod(word >> 1, 1 << TICK_BITS)
            played = {pico2_pins.ADDRESS + n: pins >> n & 1 for n in range(pico2_pins.PLAYED_PINS)}
            for _ in range(ticks + 1):
                self.drive(played | {pico2_pins.ADC_CLOCK: 0})
                yield
                self.drive({pico2_pins.ADC_CLOCK: 1})
