"""What an engineer would measure on a bench, done in ngspice with the firmware's own timing."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hardware import parts, spice
from hardware.logic import Logic, only
from hardware.transducer import OVERTONE, THICKNESS, Mode, Transducer
from hardware.wiring import Component
from headrace.core.arrays import Floats
from headrace_firmware import transducers
from headrace_firmware.board import MAX_GAIN_DB
from headrace_firmware.boards import pico2_pins
from headrace_firmware.schedule import SETTLE_TICKS, TICKS_PER_CARRIER_CYCLE, Schedule, Shot
from headrace_firmware.station import WINDOW

LONGEST_PATH_M = 12.0
#: The amplitude to which the firmware sets the gain, and the most that the ADC takes.
TARGET_COUNTS = 180
FULL_SCALE_COUNTS = 512
BURST_CYCLES = 6
ADC_LATENCY_TICKS = 3
VOLTS_PER_COUNT = 2 / 1024

_ADC_NOISE_COUNTS = 0.5
_ADC_MIDDLE_V = 1.0
# Half of the 100 mV from peak to peak that is assumed of the converter.
_RIPPLE_V = 0.05
_STEPS_PER_TICK = 12
_TRIAL_GAIN_DB = 20
# Where in its window a pulse begins.
_ONSET_TICKS = 16
_SENDER, _RECEIVER = transducers.sender(0, 0), transducers.receiver(0, 0)
# The two transducers of an element, and one beside them.
_CORES = _SENDING, _HEARING, _NEIGHBOUR = f"T{_SENDER}", f"T{_RECEIVER}", f"T{_RECEIVER + 1}"


def decibels(ratio: complex) -> float:
    return float(20 * np.log10(abs(ratio)))


def envelope(counts: Floats, burst_cycles: int = BURST_CYCLES) -> Floats:
    """The carrier's amplitude over each span of a burst's length, as the firmware finds it."""
    span = burst_cycles * TICKS_PER_CARRIER_CYCLE
    mixed = counts * np.exp(-2j * np.pi * np.arange(counts.size) / TICKS_PER_CARRIER_CYCLE)
    return np.asarray(2 * np.abs(np.convolve(mixed, np.ones(span) / span, "valid")))


@dataclass(frozen=True)
class Record:
    """Probes against time. `ticks` count from the opening of the window."""

    ticks: Floats
    probes: spice.Vectors

    def at(self, probe: str, ticks: Floats) -> Floats:
        return np.interp(ticks, self.ticks, self.probes[probe])

    def counts(self, ticks: Floats) -> Floats:
        """The ADC's input, in counts from the middle of its range, neither rounded nor clipped."""
        return (self.at("adc", ticks) - _ADC_MIDDLE_V) / VOLTS_PER_COUNT

    def samples(self) -> Floats:
        """The window as the Pico reads it, late by the ADC's pipeline."""
        return self.counts(np.arange(float(round(self.ticks[-1]))) - ADC_LATENCY_TICKS)


class Bench:
    """A circuit with three transducers on it."""

    def __init__(self, components: Sequence[Component], transducer: Transducer) -> None:
        self.components = components
        self.transducer = transducer
        self.tick_s = 1 / (TICKS_PER_CARRIER_CYCLE * transducer.carrier_hz)
        amplifier = only(components, parts.AMPLIFIER)
        self._probes = {
            "adc": f"v({spice.node(only(components, parts.ADC).net('AIN'))})",
            "gain": f"v({spice.node(amplifier.net('GAIN'))})",
            "input": f"v({spice.node(amplifier.net('INH'))})",
            "bus": "v(bus)",
            "rail": "v(railp)",
            "drive": "v(drivep)",
            "thickness": f"i(v{_SENDING}_thickness)",
            "overtone": f"i(v{_SENDING}_overtone)",
            "neighbour": f"i(v{_NEIGHBOUR}_thickness)",
        }

    def _deck(
        self, schedule: Schedule, ticks: slice, armed: bool, forces: Mapping[str, dict[Mode, str]]
    ) -> list[str]:
        """The deck for some `ticks` of two periods of the schedule."""
        logic = Logic(self.components)
        logic.drive({pico2_pins.TRANSMITTER_POWER: armed})
        played = itertools.chain(logic.play(schedule), logic.play(schedule))
        states = [(dict(logic.levels), logic.connected()) for _ in played][ticks]
        levels = {net: [state[net] for state, _ in states] for net in logic.levels if net}
        connected = {core: [core in cores for _, cores in states] for core in _CORES}
        return spice.deck(self.components, self.transducer, self.tick_s, levels, connected, forces)

    def ping(
        self,
        gain_db: int,
        *,
        gap: int = 0,
        window: int = WINDOW,
        burst_cycles: int = BURST_CYCLES,
        receiver: int = _RECEIVER,
        armed: bool = True,
        forces: dict[Mode, str] | None = None,
    ) -> Record:
        """A burst, `gap` idle ticks, and then a window that settles as long as any other."""
        delay = burst_cycles * TICKS_PER_CARRIER_CYCLE + gap + SETTLE_TICKS
        period = SETTLE_TICKS + delay + window
        shot = Shot(_SENDER, receiver, SETTLE_TICKS, delay, gain_db)
        schedule = Schedule(period, window, burst_cycles, 1, [shot])
        ticks = slice(period - delay, 2 * period - delay)
        cards = self._deck(schedule, ticks, armed, {_HEARING: forces or {}})
        step_s = self.tick_s / _STEPS_PER_TICK
        found = spice.run(
            cards, f"tran {step_s} {period * self.tick_s} 0 {step_s}", [*self._probes.values()]
        )
        named = {name: found[probe] for name, probe in self._probes.items()}
        return Record(found["x"] / self.tick_s - (period - window), named)

    @cached_property
    def burst(self) -> Record:
        """A burst with a window as soon as the pins allow, at full gain, with nothing to hear."""
        return self.ping(MAX_GAIN_DB)

    def pulse(self, path_m: float, gain_db: int) -> Record:
        """A window that a burst's sound reaches."""
        lead = SETTLE_TICKS + BURST_CYCLES * TICKS_PER_CARRIER_CYCLE
        since = np.arange(0, WINDOW - _ONSET_TICKS, 2 / _STEPS_PER_TICK)
        times_s = (SETTLE_TICKS + lead + _ONSET_TICKS + since) * self.tick_s
        forces = {}
        for mode in (THICKNESS, OVERTONE):
            amperes = self.burst.at(mode.name, since - lead)
            volts = self.transducer.transfer_ohm(mode, path_m) * (amperes - amperes[0])
            forces[mode] = spice.waveform(times_s, volts)
        return self.ping(gain_db, armed=False, forces=forces)

    @cached_property
    def farthest(self) -> Record:
        """The pulse of the longest path, at a gain at which nothing clips."""
        return self.pulse(LONGEST_PATH_M, _TRIAL_GAIN_DB)

    def amplitude_counts(self, path_m: float) -> float:
        """What the firmware reads of a path's pulse at no gain, scaled from the longest path's."""
        transfer_ohm = self.transducer.transfer_ohm
        peak = envelope(self.farthest.samples()).max() / 10 ** (_TRIAL_GAIN_DB / 20)
        nearer = transfer_ohm(THICKNESS, path_m) / transfer_ohm(THICKNESS, LONGEST_PATH_M)
        return float(peak * nearer)

    def bus_volts(self) -> float:
        """The peak of the longest path's pulse on the bus."""
        return float(np.abs(self.farthest.at("bus", np.arange(0, WINDOW, 0.1))).max())

    def needed_gain_db(self, path_m: float = LONGEST_PATH_M) -> int:
        """What brings the pulse of a path to the firmware's target."""
        return round(decibels(TARGET_COUNTS / self.amplitude_counts(path_m)))

    def _longest_path(self) -> tuple[int, float]:
        """The gain that the firmware can give it, and its amplitude then, in counts."""
        gain_db = min(self.needed_gain_db(), MAX_GAIN_DB)
        return gain_db, self.amplitude_counts(LONGEST_PATH_M) * 10 ** (gain_db / 20)

    def signal_to_noise_db(self) -> float:
        """At the longest path: the rms carrier over the rms noise of one sample."""
        gain_db, amplitude = self._longest_path()
        return decibels(amplitude / np.sqrt(2) / self.noise_counts(gain_db))

    def latency_ticks(self) -> int:
        """How far the envelope's peak trails the flight and half the burst."""
        return int(envelope(self.farthest.samples()).argmax()) - _ONSET_TICKS

    def third_harmonic_db(self) -> float:
        """In a received pulse, at the ADC, against the carrier."""
        ticks = np.arange(0, WINDOW, 1 / _STEPS_PER_TICK)
        counts = self.farthest.counts(ticks)
        phase = 2 * np.pi * ticks / TICKS_PER_CARRIER_CYCLE
        return decibels((counts @ np.exp(3j * phase)) / (counts @ np.exp(1j * phase)))

    def left_over(self, gap: int, burst_cycles: int = BURST_CYCLES) -> float:
        """What a burst leaves in the envelope of the next window, against the farthest pulse."""
        window = (burst_cycles + 6) * TICKS_PER_CARRIER_CYCLE
        gain_db, amplitude = self._longest_path()
        record = self.ping(gain_db, gap=gap, window=window, burst_cycles=burst_cycles)
        return float(envelope(record.samples(), burst_cycles).max() / amplitude)

    def listening(self, gain_db: int, core: str = _HEARING) -> list[str]:
        """The deck in the middle of a window, with a tone of 1 V on the transducer at `core`."""
        shot = Shot(_SENDER, _RECEIVER, SETTLE_TICKS, 2 * SETTLE_TICKS, gain_db)
        schedule = Schedule(4 * SETTLE_TICKS, 1, BURST_CYCLES, 1, [shot])
        ticks = slice(SETTLE_TICKS, SETTLE_TICKS + 1)
        return self._deck(schedule, ticks, True, {core: {THICKNESS: "DC 0 AC 1"}})

    def response(self, gain_db: int, core: str = _HEARING) -> spice.Vectors:
        """The response of the ADC's input and of the bus at the carrier and at three times it."""
        carrier_hz, adc = self.transducer.carrier_hz, self._probes["adc"]
        analysis = f"ac lin 3 {carrier_hz} {3 * carrier_hz}"
        found = spice.run(self.listening(gain_db, core), analysis, [adc, "v(bus)"])
        return {"adc": found[adc][::2], "bus": found["v(bus)"][::2]}

    def ripple_db(self, rail: str) -> float:
        """What the converter's ripple on a rail leaves at the ADC, against the farthest pulse.

        It is taken at its worst, which is all at the carrier.
        """
        source, hertz = f"V{spice.node(rail)} ", self.transducer.carrier_hz
        cards = [
            f"{card} AC {_RIPPLE_V}" if card.startswith(source) else card.removesuffix(" AC 1")
            for card in self.listening(0)
        ]
        probe = self._probes["adc"]
        volts = spice.run(cards, f"ac lin 1 {hertz} {hertz}", [probe])[probe][0]
        return decibels(volts / VOLTS_PER_COUNT / self.amplitude_counts(LONGEST_PATH_M))

    def gain_db(self, setting_db: int) -> float:
        """From the bus to the ADC, at the carrier."""
        found = self.response(setting_db)
        return decibels(found["adc"][0] / found["bus"][0])

    def rejection_db(self) -> float:
        """How much less the receiver makes of the third harmonic than of the carrier."""
        found = self.response(0)
        carrier, third = found["adc"] / found["bus"]
        return decibels(carrier / third)

    def noise_counts(self, gain_db: int) -> float:
        """The rms noise of one sample, from all frequencies, with the ADC's own."""
        analysis = f"noise {self._probes['adc']} v{_HEARING}_thickness dec 40 1k 120meg"
        found = spice.run(self.listening(gain_db), analysis, ["onoise_spectrum"])
        volts = np.sqrt(np.trapezoid(found["onoise_spectrum"] ** 2, found["x"]))
        return float(np.hypot(volts / VOLTS_PER_COUNT, _ADC_NOISE_COUNTS))

    def crosstalk(self) -> tuple[float, float]:
        """What a neighbour sends, and what is heard of it, as shares of the chosen one's."""
        sent = np.ptp(self.burst.probes["neighbour"]) / np.ptp(self.burst.probes["thickness"])
        heard = self.response(0, _NEIGHBOUR)["adc"][0] / self.response(0)["adc"][0]
        return float(sent), float(abs(heard))
