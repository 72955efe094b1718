"""How simulated water varies across a bay: wakes, a pier, ribs, wall layers and skew."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.errors import InputError

WATERS = ("even", "wakes", "pier", "ribs", "walls", "skew", "mixed")

#: Nikuradse's sand roughness puts the zero of the wall law at a thirtieth of the grain.
_GRAINS_PER_ZERO = 30
_SIDE_WALL_ROUGHNESS_M = 0.002  # formed concrete
#: A wake's turbulence reaches a little beyond its slow water.
_TURBULENT_WIDTHS = 1.2
#: The middles of equal strips across the bay, enough for a mean that is right to 0.001 %.
_SHARES = (np.arange(8192) + 0.5) / 8192

Range = tuple[float, float]


@dataclass(frozen=True)
class _Obstacle:
    """The ranges from which a wake is drawn. They are assumed, not measured."""

    half_width_m: Range
    deficit: Range
    turbulence: Range


_BEAM = _Obstacle(half_width_m=(0.35, 0.55), deficit=(0.08, 0.14), turbulence=(2.5, 4))
_PIER = _Obstacle(half_width_m=(0.7, 1.0), deficit=(0.17, 0.26), turbulence=(4, 8))
_RIB = _Obstacle(half_width_m=(0.25, 0.35), deficit=(0.09, 0.14), turbulence=(2.5, 4))
_RIB_PITCH_M = (0.9, 1.3)


@dataclass(frozen=True)
class PlaneWake:
    """The far wake of an upright member, with Schlichting's profile (1 − |η|^1.5)².

    It ends `half_width_m` to either side of `station_m`. At its middle the water is slower by the
    fraction `deficit`, and Cn² is `turbulence` times that of the clear water.
    """

    station_m: float
    half_width_m: float
    deficit: float
    turbulence: float

    def strength(self, station_m: Floats, widths: float = 1.0) -> Floats:
        eta = np.abs(station_m - self.station_m) / (widths * self.half_width_m)
        return np.asarray((1 - np.minimum(eta, 1) ** 1.5) ** 2)


def wall_layer(distance_m: Floats, thickness_m: float, roughness_m: float) -> Floats:
    """The speed near a rough wall, as a share of the core's: a logarithm that levels off."""
    zero_m = roughness_m / _GRAINS_PER_ZERO
    felt_m = thickness_m * np.tanh(distance_m / thickness_m)
    return np.asarray(np.log1p(felt_m / zero_m) / math.log1p(thickness_m / zero_m))


@dataclass(frozen=True)
class LateralProfile:
    """The speed and turbulence from the senders' wall, at station 0, to the wall at `width_m`."""

    width_m: float
    wakes: tuple[PlaneWake, ...] = ()
    #: The thickness of the layer on the senders' wall and on the receivers'. Zero is none.
    wall_layers_m: tuple[float, float] = (0.0, 0.0)
    #: Cn² at a wall with a layer, as a multiple of that of the clear water.
    wall_turbulence: float = 3.0
    #: The change in speed from wall to wall, as a fraction of the mean.
    skew: float = 0.0
    #: Cn² at the receivers' wall over that at the senders', wakes and layers aside.
    turbulence_ratio: float = 1.0
    #: The share by which wakes and skew grow from the floor to the roof.
    growth: float = 0.0
    #: The clear water's gusts in each direction, as a share of the mean speed.
    gusts: float = 0.03
    #: How far the clear water travels while its pattern's correlation falls to 1/e.
    decay_m: float = 1.5
    #: The eddies' short axis over their long one, which lies `axis_deg` from the flow.
    axis_ratio: float = 1.0
    axis_deg: float = 0.0

    @classmethod
    def drawn(cls, name: str, generator: np.random.Generator, width_m: float) -> "LateralProfile":
        """One of `WATERS`, with its sizes and places as chance has them.

        Every range below is assumed, not measured. A wake's place is a share of the width.
        """
        if name not in WATERS:
            raise InputError(f"'{name}' is not a simulated water. Use one of {', '.join(WATERS)}.")
        uniform = generator.uniform
        even = cls(
            width_m,
            growth=uniform(-0.5, 0.5),
            gusts=uniform(0.02, 0.04),
            decay_m=uniform(1.0, 2.5),
            axis_ratio=uniform(0.8, 0.95),
            axis_deg=uniform(-60, -25),
        )
        side = float(generator.choice([-1, 1]))

        def wakes(obstacle: _Obstacle, *shares: float) -> tuple[PlaneWake, ...]:
            ranges = dataclasses.astuple(obstacle)
            return tuple(PlaneWake(s * width_m, *(uniform(*r) for r in ranges)) for s in shares)

        def layers_m(thinnest_m: float, thickest_m: float) -> tuple[float, float]:
            return uniform(thinnest_m, thickest_m), uniform(thinnest_m, thickest_m)

        match name:
            case "wakes":
                pair = wakes(_BEAM, uniform(0.22, 0.4), uniform(0.6, 0.78))
                return dataclasses.replace(even, wakes=pair)
            case "pier":
                return dataclasses.replace(even, wakes=wakes(_PIER, uniform(0.3, 0.7)))
            case "ribs":
                gaps = max(round(width_m / uniform(*_RIB_PITCH_M)), 2)
                shares = (np.arange(1, gaps) + uniform(-0.2, 0.2)) / gaps
                return dataclasses.replace(even, wakes=wakes(_RIB, *shares.tolist()))
            case "walls":
                return dataclasses.replace(
                    even, wall_layers_m=layers_m(0.3, 0.6), wall_turbulence=uniform(1.5, 4)
                )
            case "skew":
                return dataclasses.replace(
                    even, skew=side * uniform(0.2, 0.32), turbulence_ratio=uniform(3, 6) ** -side
                )
            case "mixed":
                pier = wakes(_PIER, 0.5 + side * uniform(0.03, 0.18))
                return dataclasses.replace(
                    even,
                    wakes=pier + wakes(_BEAM, 0.5 - side * uniform(0.2, 0.3)),
                    wall_layers_m=layers_m(0.15, 0.35),
                    wall_turbulence=uniform(1.5, 4),
                    skew=uniform(-0.12, 0.12),
                    turbulence_ratio=2 ** uniform(-1, 1),
                )
        return even

    def at_height(self, share: float) -> "LateralProfile":
        """The profile at a share of the way from the floor to the roof. This one is at a half."""
        factor = 1 + self.growth * (share - 0.5)
        wakes = tuple(dataclasses.replace(w, deficit=w.deficit * factor) for w in self.wakes)
        return dataclasses.replace(self, wakes=wakes, skew=self.skew * factor, growth=0.0)

    def speed(self, station_m: ArrayLike) -> Floats:
        """The mean speed at each station, as a share of its plain mean from wall to wall."""
        mean = self._shape(_SHARES * self.width_m).mean()
        return np.asarray(self._shape(np.asarray(station_m, float)) / mean)

    def turbulence(self, station_m: ArrayLike) -> Floats:
        """Cn² at each station, as a multiple of that of the clear water in the bay's middle."""
        station_m = np.asarray(station_m, float)
        level = self.turbulence_ratio ** (station_m / self.width_m - 0.5)
        for wake in self.wakes:
            level = level + (wake.turbulence - 1) * wake.strength(station_m, _TURBULENT_WIDTHS)
        for distance_m, thickness_m in self._walls(station_m):
            level = level + (self.wall_turbulence - 1) / np.cosh(distance_m / thickness_m) ** 2
        return np.asarray(level)

    def _shape(self, station_m: Floats) -> Floats:
        shape = 1 + self.skew * (station_m / self.width_m - 0.5)
        for wake in self.wakes:
            shape = shape * (1 - wake.deficit * wake.strength(station_m))
        for distance_m, thickness_m in self._walls(station_m):
            shape = shape * wall_layer(distance_m, thickness_m, _SIDE_WALL_ROUGHNESS_M)
        return shape

    def _walls(self, station_m: Floats) -> list[tuple[Floats, float]]:
        walls = zip((station_m, self.width_m - station_m), self.wall_layers_m, strict=True)
        return [(distance_m, thickness_m) for distance_m, thickness_m in walls if thickness_m > 0]
