"""From simulated water to ADC samples: ringing transducers, echoes, crosstalk, gain and noise."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats
from headrace.simulate.intake_water import IntakeWater
from headrace_firmware import transducers
from headrace_firmware.schedule import TICKS_PER_CARRIER_CYCLE, Schedule, Shot
from headrace_firmware.transducers import locate
from headrace_protocol.messages import ELEMENTS

Samples = NDArray[np.uint16]

_QUALITY_FACTOR = 4.0
CABLE_DELAY_S = 1.5e-6
_ECHOES = 14
_BATCH_SAMPLES = 200_000
# By then a burst has rung down to a ten-thousandth.
_RING_DOWN_TICKS = 60
# Assumed: how much more the eddies move a pulse's phase than its amplitude.
_RADIANS_PER_NEPER = 3
# At no gain: a nominal element's pulse over one metre, and the amplifier's noise. In ADC counts.
# That noise is assumed of a plant. The reference circuit's own is 0.002.
PULSE_COUNTS_M = 55.0
AMPLIFIER_NOISE = 0.08
_ADC_NOISE = 0.5

# What ngspice shows of the reference circuit at 307 kHz. hardware/tests holds these to it.
#: The share of a transducer's signal that reaches each of the others of its level and wall.
CROSSTALK = 0.0008
#: A sender's radial mode rings on, and leaks into the bus. This is its amplitude when the burst
#: ends, as a share of a pulse's over one metre.
LEAKAGE = 0.0023
_LEAKAGE_CYCLES_PER_TICK = 0.27 / TICKS_PER_CARRIER_CYCLE
_LEAKAGE_DECAY_TICKS = 140
# `sim://?clipped=` makes an element far stronger than any real one. It leaks as a strong real one.
_STRONGEST_NEIGHBOUR = 2.0


def pulse(ticks: Floats, burst_cycles: int) -> NDArray[np.complex128]:
    """The analytic signal of a burst that has rung through two transducers, from its onset."""

    def rise(t: Floats) -> Floats:
        x = np.maximum(t, 0) * np.pi / (_QUALITY_FACTOR * TICKS_PER_CARRIER_CYCLE)
        return np.asarray(1 - (1 + x) * np.exp(-x))

    envelope = rise(ticks) - rise(ticks - burst_cycles * TICKS_PER_CARRIER_CYCLE)
    return np.asarray(envelope * np.exp(2j * np.pi * ticks / TICKS_PER_CARRIER_CYCLE))


def _ring_down(ticks: Floats) -> Floats:
    """What leaks from a sender, `ticks` after its burst, for a leakage of 1."""
    decay = np.exp(-ticks / _LEAKAGE_DECAY_TICKS)
    return np.asarray(decay * np.cos(2 * np.pi * _LEAKAGE_CYCLES_PER_TICK * ticks))


def digitise(
    signal: NDArray[np.float32], schedule: Schedule, generator: np.random.Generator
) -> Samples:
    """Amplify signals of shape (cycles, shots, window), add noise, and convert to 10 bits."""
    gain = 10 ** (np.array([[shot.gain_db] for shot in schedule.shots], np.float32) / 20)
    counts = generator.standard_normal(signal.shape, np.float32)
    counts *= np.hypot(AMPLIFIER_NOISE * gain, _ADC_NOISE)
    counts += signal * gain
    counts += 512.5
    return np.clip(counts, 0, 1023, out=counts).astype(np.uint16)


@dataclass(frozen=True)
class _Arrival:
    """A pulse that reaches the window of shot `heard` from shot `fired`, `cycles_ago` earlier."""

    heard: int
    fired: int
    echo: int
    cycles_ago: int
    #: The product of the two transducers' strengths, by which `shape` is to be multiplied.
    strength: float
    shape: NDArray[np.float32]


class ScintillationFrontEnd:
    """Every pulse and echo that falls into a window is heard, whichever element sent it.

    Each burst also leaks into the windows that follow it, and each path into its neighbours.
    """

    def __init__(self, water: IntakeWater, sending: Mapping[int, float] | None = None) -> None:
        self.water = water
        #: Each sender's strength by its address, as a share of a nominal one's; 1 if not listed.
        self.sending = dict(sending or {})

    def __call__(self, schedule: Schedule, tick_hz: float, start_s: float) -> Iterator[Samples]:
        generator = np.random.default_rng([self.water.seed, round(start_s * 1e6)])
        arrivals = list(self._arrivals(schedule, tick_hz))
        shots = schedule.shots
        levels = self._levels(shots)
        fired_at = np.array([shot.gate - shot.delay for shot in shots])
        mixing = self._mixing(shots)
        # A neighbour is heard at this path's ping, which is this many periods after its own.
        lead = (fired_at[:, None] - fired_at) / schedule.period
        leaked = self._leaked(schedule).astype(np.float32)
        buffers = max(_BATCH_SAMPLES // schedule.samples, 1) if schedule.cycles > 1 else 1
        cycles = buffers * schedule.cycles
        # For each arrival: its place in `flicker` by cycle, and its two waves in every window.
        sources = np.zeros((cycles, len(arrivals)), int)
        shapes = np.zeros((2, len(arrivals), len(shots), schedule.window), np.float32)
        for k, arrival in enumerate(arrivals):
            rows = np.roll(np.arange(cycles), arrival.cycles_ago)
            sources[:, k] = rows * len(shots) + arrival.fired
            shapes[:, k, arrival.heard] = arrival.shape
        waves = shapes.reshape(-1, len(shots) * schedule.window)
        # Eddies shift the phase too, and more with each crossing.
        radians = np.array([(2 * a.echo + 1) * _RADIANS_PER_NEPER for a in arrivals], np.float32)
        strengths = np.array([a.strength for a in arrivals], np.float32)
        direct = np.array([a.echo == 0 and a.heard == a.fired for a in arrivals], bool)
        for first in itertools.count(0, cycles):
            ticks = (first + np.arange(cycles))[:, None] * schedule.period + fired_at
            flicker = np.ones(ticks.shape)
            for own, amplitudes in levels:
                flicker[:, own] = amplitudes(start_s + ticks[:, own] / tick_hz)
            crosstalk = flicker @ mixing.T
            if cycles > 1:
                crosstalk += np.gradient(flicker, axis=0) @ (mixing * lead).T
            amplitude = flicker.astype(np.float32).take(sources)
            phase = radians * (amplitude - 1)
            # The coupling is capacitive, so crosstalk is in phase with a path's own pulse.
            amplitude = strengths * amplitude + direct * crosstalk.astype(np.float32).take(sources)
            weights = np.hstack([amplitude * np.cos(phase), amplitude * np.sin(phase)])
            signal = (weights @ waves).reshape(cycles, len(shots), -1)
            signal += leaked
            yield from digitise(signal, schedule, generator).reshape(buffers, -1)

    def _levels(self, shots: Sequence[Shot]) -> list[tuple[list[int], Callable[[Floats], Floats]]]:
        """For each level that is wired, the numbers of its shots and their paths' amplitudes."""
        levels, water = [], self.water
        for channel in sorted({locate(shot.sender)[0] for shot in shots}):
            if mounting := water.mounting(channel):
                own = [n for n, shot in enumerate(shots) if locate(shot.sender)[0] == channel]
                # An element that is not there is silent, so any other may stand in for its water.
                last = len(mounting.positions_m) - 1
                pairs = [
                    (min(locate(shots[n].sender)[1], last), min(locate(shots[n].receiver)[1], last))
                    for n in own
                ]
                crossed = len(pairs) > ELEMENTS
                levels.append(
                    (own, water.paths(channel, pairs) if crossed else water.scintillation(channel))
                )
        return levels

    def _mixing(self, shots: Sequence[Shot]) -> Floats:
        """Entry (i, j) is the strength with which the water of shot j is heard in shot i.

        A burst is also sent by the sender's neighbours, and also heard through the receiver's.
        Where such a crossed path is not among the shots, its two parallel paths stand in for it.
        """
        numbers = {(locate(s.sender), locate(s.receiver)): n for n, s in enumerate(shots)}
        mixing = np.zeros((len(shots), len(shots)))
        for ((channel, own_sender), (_, own_receiver)), number in numbers.items():
            mounting = self.water.mounting(channel)
            elements = range(len(mounting.sensitivity) if mounting else 0)
            for source, ear in itertools.product(elements, elements):
                if mounting and (source == own_sender) != (ear == own_receiver):
                    strength = min(mounting.sensitivity[ear], _STRONGEST_NEIGHBOUR)
                    strength *= self.sending.get(transducers.sender(channel, source), 1)
                    for pairs in ([(source, ear)], [(source, source), (ear, ear)]):
                        found = [numbers.get(((channel, i), (channel, j))) for i, j in pairs]
                        if known := [n for n in found if n is not None]:
                            mixing[number, known] += CROSSTALK * strength / len(known)
                            break
        return mixing

    def _leaked(self, schedule: Schedule) -> Floats:
        """The ringing of every sender in each window, of shape (shots, window), in counts."""
        gates = np.array([shot.gate for shot in schedule.shots])
        leaked = np.zeros((gates.size, schedule.window))
        for shot in schedule.shots:
            if self.water.mounting(locate(shot.sender)[0]):
                end = shot.gate - shot.delay + schedule.burst_cycles * TICKS_PER_CARRIER_CYCLE
                ticks = (gates[:, None] - end) % schedule.period + np.arange(schedule.window)
                leaked += self.sending.get(shot.sender, 1) * _ring_down(ticks)
        return LEAKAGE * PULSE_COUNTS_M * leaked

    def _arrivals(self, schedule: Schedule, tick_hz: float) -> Iterator[_Arrival]:
        water = self.water
        wired = [
            (number, shot, mounting)
            for number, shot in enumerate(schedule.shots)
            if (mounting := water.mounting(locate(shot.sender)[0]))
        ]
        tail = schedule.burst_cycles * TICKS_PER_CARRIER_CYCLE + _RING_DOWN_TICKS
        for (heard, listener, ear), (fired, shot, source) in itertools.product(wired, wired):
            sender, receiver = locate(shot.sender)[1], locate(listener.receiver)[1]
            there = sender < len(source.positions_m) and receiver < len(ear.positions_m)
            if ear.bay != source.bay or not there:
                continue
            strength = ear.sensitivity[receiver] * self.sending.get(shot.sender, 1)
            aside_m = math.dist(source.positions_m[sender], ear.positions_m[receiver])
            for echo in range(_ECHOES + 1):
                path_m = math.hypot((2 * echo + 1) * source.path_length_m, aside_m)
                flight = (path_m / water.sound_speed_m_s + CABLE_DELAY_S) * tick_hz
                onset = shot.gate - shot.delay + flight - listener.gate
                cycles_ago, onset = divmod(onset + tail, schedule.period)
                if onset - tail < schedule.window:
                    wave = pulse(np.arange(schedule.window) - onset + tail, schedule.burst_cycles)
                    wave *= PULSE_COUNTS_M * water.reflection**echo / path_m
                    shape = np.array([wave.imag, wave.real], np.float32)
                    yield _Arrival(heard, fired, echo, int(cycles_ago), strength, shape)
