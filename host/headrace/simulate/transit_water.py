"""Simulated flow in a conduit or channel, and the pulses that cross it with and against it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.section import Channel, Pipe, Section
from headrace.simulate.front_end import CABLE_DELAY_S, PULSE_COUNTS_M, Samples, digitise, pulse
from headrace_firmware.schedule import Schedule
from headrace_protocol.messages import ELEMENTS

#: Assumed: the scatter of a chord's speed between pings, and a wall's echo with its delay.
_TURBULENCE, _ECHO, _ECHO_TICKS = 0.01, 0.1, 20 * math.pi
# Equal steps in this angle crowd toward both walls, where the profile is steep.
_TURN = (np.arange(400) + 0.5) * np.pi / 400
_NODES, _WEIGHTS = -np.cos(_TURN), np.sin(_TURN) / np.sin(_TURN).sum()


@dataclass(frozen=True)
class ConduitFlow:
    """A power-law profile that leans toward the top, with a uniform flow across it."""

    section: Section
    peak_m_s: float
    lean: float
    cross_m_s: float

    def chord_mean_m_s(self, elevation_m: Floats) -> Floats:
        up = 2 * elevation_m[:, None] / self.section.height_m - 1
        if isinstance(self.section, Pipe):
            shape = ((1 - up**2) * (1 - _NODES**2)) ** (1 / 9)
        elif isinstance(self.section, Channel):
            shape = ((1 + up) / 2) ** (1 / 7) * (1 - _NODES**2) ** (1 / 12)
        else:
            shape = (1 - up**2) ** (1 / 7) * (1 - _NODES**2) ** (1 / 9)
        return np.asarray(self.peak_m_s * (shape * (1 + self.lean * up)) @ _WEIGHTS)

    @property
    def discharge_m3_s(self) -> float:
        y = self.section.height_m * (1 + _NODES) / 2
        strips = self.section.width_at(y) * self.chord_mean_m_s(y)
        return float(self.section.height_m * strips @ _WEIGHTS)


@dataclass(frozen=True)
class Beam:
    """A path as installed. Plane B has a negative angle, and a dead path no sensitivity."""

    elevation_m: float
    length_m: float
    angle_deg: float
    sensitivity: float


@dataclass
class TransitFrontEnd:
    """Channel n is `beams[n]`. Each pulse is followed by a weak one off a nearby wall."""

    seed: int
    flow: ConduitFlow
    beams: Sequence[Beam]
    sound_speed_m_s: float

    def __call__(self, schedule: Schedule, tick_hz: float, start_s: float) -> Iterator[Samples]:
        generator = np.random.default_rng([self.seed, round(start_s * 1e6)])
        channels = [shot.path // ELEMENTS for shot in schedule.shots]
        beams = [self.beams[channel] for channel in channels]
        elevation_m = np.array([beam.elevation_m for beam in beams])
        length_m = np.array([beam.length_m for beam in beams])
        angle = np.radians([beam.angle_deg for beam in beams])
        wet = elevation_m < self.flow.section.height_m
        strength = wet * PULSE_COUNTS_M / length_m * [beam.sensitivity for beam in beams]
        axial = self.flow.chord_mean_m_s(np.where(wet, elevation_m, 0))
        way = np.array([-1 if shot.reverse else 1 for shot in schedule.shots])
        gates = np.array([[shot.delay] for shot in schedule.shots]) + np.arange(schedule.window)
        while True:
            gusts = 1 + _TURBULENCE * generator.standard_normal(len(self.beams))[channels]
            along = axial * gusts * np.cos(angle) + self.flow.cross_m_s * np.sin(angle)
            across = axial * gusts * np.sin(angle) - self.flow.cross_m_s * np.cos(angle)
            speed = np.sqrt(self.sound_speed_m_s**2 - across**2) + way * along
            ticks = gates - (length_m / speed + CABLE_DELAY_S)[:, None] * tick_hz
            late = ticks - _ECHO_TICKS
            waves = pulse(ticks, schedule.burst_cycles) + _ECHO * pulse(late, schedule.burst_cycles)
            signal = (strength[:, None] * waves.imag).astype(np.float32)
            yield digitise(signal[None], schedule, generator).ravel()
