"""From simulated water to ADC samples: ringing transducers, echoes, gain, noise and rails."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats
from headrace.simulate.intake_water import IntakeWater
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
PULSE_COUNTS_M = 55.0
_AMPLIFIER_NOISE = 0.08
_ADC_NOISE = 0.5


def pulse(ticks: Floats, burst_cycles: int) -> NDArray[np.complex128]:
    """The analytic signal of a burst that has rung through two transducers, from its onset."""

    def rise(t: Floats) -> Floats:
        x = np.maximum(t, 0) * np.pi / (_QUALITY_FACTOR * TICKS_PER_CARRIER_CYCLE)
        return np.asarray(1 - (1 + x) * np.exp(-x))

    envelope = rise(ticks) - rise(ticks - burst_cycles * TICKS_PER_CARRIER_CYCLE)
    return np.asarray(envelope * np.exp(2j * np.pi * ticks / TICKS_PER_CARRIER_CYCLE))


def digitise(
    signal: NDArray[np.float32], schedule: Schedule, generator: np.random.Generator
) -> Samples:
    """Amplify signals of shape (cycles, shots, window), add noise, and convert to 10 bits."""
    gain = 10 ** (np.array([[shot.gain_db] for shot in schedule.shots], np.float32) / 20)
    counts = generator.standard_normal(signal.shape, np.float32)
    counts *= np.hypot(_AMPLIFIER_NOISE * gain, _ADC_NOISE)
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
    shape: NDArray[np.float32]


class ScintillationFrontEnd:
    """Every pulse and echo that falls into a window is heard, whichever element sent it."""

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
        for first in itertools.count(0, cycles):
            ticks = (first + np.arange(cycles))[:, None] * schedule.period + fired_at
            flicker = np.ones(ticks.shape)
            for own, amplitudes in levels:
                flicker[:, own] = amplitudes(start_s + ticks[:, own] / tick_hz)
            amplitude = flicker.astype(np.float32).take(sources)
            phase = radians * (amplitude - 1)
            weights = np.hstack([amplitude * np.cos(phase), amplitude * np.sin(phase)])
            signal = (weights @ waves).reshape(cycles, len(shots), -1)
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
            strength = PULSE_COUNTS_M * ear.sensitivity[receiver] * self.sending.get(shot.sender, 1)
            aside_m = math.dist(source.positions_m[sender], ear.positions_m[receiver])
            for echo in range(_ECHOES + 1):
                path_m = math.hypot((2 * echo + 1) * source.path_length_m, aside_m)
                flight = (path_m / water.sound_speed_m_s + CABLE_DELAY_S) * tick_hz
                onset = shot.gate - shot.delay + flight - listener.gate
                cycles_ago, onset = divmod(onset + tail, schedule.period)
                if onset - tail < schedule.window:
                    wave = pulse(np.arange(schedule.window) - onset + tail, schedule.burst_cycles)
                    wave *= strength * water.reflection**echo / path_m
                    shape = np.array([wave.imag, wave.real], np.float32)
                    yield _Arrival(heard, fired, echo, int(cycles_ago), shape)
