"""Simulated water between the arrays: how long sound needs, and how its strength flickers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from headrace.core.arrays import Floats
from headrace.simulate.intake_flow import BayFlow
from headrace.simulate.lateral_profile import LateralProfile
from headrace.simulate.moving_screens import Acoustics, MovingScreens
from headrace.simulate.turbulence import FrozenField, flow_coordinates

#: The standard deviation of the log-amplitude, in nepers.
_DEPTH = 0.05
#: Assumed, for even water. Trash-rack wakes lean the eddies the same way at most levels, so the
#: bias that this gives a method does not average out.
_EDDY_SCALE_M, _AXIS_RATIO, _AXIS_DEG = (0.038, 0.046), (0.75, 0.9), (-60, -25)
_MOST_CHANNELS = 256
_PARALLEL = ((0, 0), (1, 1), (2, 2))


@dataclass(frozen=True)
class MountedLevel:
    """A pair of arrays as installed. Row k of `positions_m` is where element k's cable leads."""

    bay: str
    flow: BayFlow
    elevation_m: float
    positions_m: Floats
    path_length_m: float
    #: Of each element, as a share of a nominal one's. Zero is a dead element.
    sensitivity: Floats
    #: The far wall's elements, where they do not stand exactly opposite the senders.
    receivers_m: Floats | None = None
    face_m: float = 0.01

    @property
    def angle_deg(self) -> float:
        return self.flow.angle_deg(self.elevation_m)

    @property
    def speed_m_s(self) -> float:
        """The plain mean from wall to wall, in the flow's own direction."""
        axial_m_s = float(self.flow.axial_m_s(self.elevation_m))
        return axial_m_s / math.cos(math.radians(self.angle_deg))


@dataclass
class IntakeWater:
    """What is wired to one board. A test may change any of it between visits."""

    seed: int
    sound_speed_m_s: float
    #: By the frame's stop, then by channel.
    mountings: list[dict[int, MountedLevel]]
    stop: int = 0
    #: The share of a pulse's amplitude that the two walls send back, spreading aside.
    reflection: float = 0.5
    #: The flow's relative change in a second.
    drift_per_s: float = 0.0
    #: Multiplies the amplitudes of a channel at the times given: fish, bubbles, vibration.
    disturbance: Callable[[int, Floats], Floats] = field(default=lambda _, t: np.ones_like(t))
    carrier_hz: float = 307e3

    def mounting(self, channel: int) -> MountedLevel | None:
        return self.mountings[self.stop].get(channel)

    def scintillation(self, channel: int) -> Callable[[Floats], Floats]:
        """A level's amplitudes, near 1, as a function of each element's (n, 3) times."""
        mounting = self.mountings[self.stop][channel]
        if mounting.flow.lateral:
            return self.paths(channel, _PARALLEL)
        generator = np.random.default_rng([self.seed, self.stop, channel])
        eddies = FrozenField(
            int(generator.integers(2**62)),
            scale_m=generator.uniform(*_EDDY_SCALE_M),
            axis_ratio=generator.uniform(*_AXIS_RATIO),
            axis_deg=generator.uniform(*_AXIS_DEG),
        )
        speed_m_s = mounting.speed_m_s
        along_m, across_m = flow_coordinates(mounting.positions_m[:3], mounting.angle_deg)

        def amplitudes(times_s: Floats) -> Floats:
            carried_m = speed_m_s * times_s * (1 + self.drift_per_s * times_s / 2)
            flicker = np.exp(_DEPTH * eddies.sample(along_m - carried_m, across_m))
            return np.asarray(flicker * self.disturbance(channel, times_s))

        return amplitudes

    def paths(self, channel: int, pairs: Sequence[tuple[int, int]]) -> Callable[[Floats], Floats]:
        """The amplitudes, near 1, from each sender to each receiver in `pairs`.

        They are a function of each path's times, of shape (cycles, pairs). A flow with no profile
        across its bay is heard as the water `even`.
        """
        mounting = self.mountings[self.stop][channel]
        generator = np.random.default_rng([self.seed, *mounting.bay.encode()])
        seed, flow = int(generator.integers(2**62)), mounting.flow
        lateral = flow.lateral or LateralProfile.drawn("even", generator, flow.width_m)
        senders, receivers = np.transpose(pairs)
        far_m = mounting.positions_m if mounting.receivers_m is None else mounting.receivers_m
        screens = MovingScreens(
            lateral.at_height(mounting.elevation_m / flow.height_m),
            mounting.speed_m_s,
            mounting.angle_deg,
            mounting.positions_m[senders],
            far_m[receivers],
            # The bay's width stands for each path's length, so that its levels share screens.
            Acoustics(flow.width_m, self.sound_speed_m_s / self.carrier_hz, mounting.face_m),
            seed,
            level=self.stop * _MOST_CHANNELS + channel,
        )

        def amplitudes(times_s: Floats) -> Floats:
            drifted_s = times_s * (1 + self.drift_per_s * times_s / 2)
            flicker = np.exp(_DEPTH * screens.log_amplitudes(drifted_s))
            return np.asarray(flicker * self.disturbance(channel, times_s))

        return amplitudes
