"""The mean flow in a simulated intake, and so the truth that a measurement is held against."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.simulate.lateral_profile import LateralProfile, wall_layer

# All assumed, not measured. Layers and the wake's place and width are shares of the height.
_CORE_M_S, _SHEAR, _WAKE_AT = (0.92, 1.08), (-0.25, 0.25), (0.3, 0.7)
_LAYERS, _ROUGHNESS_M, _ROOF_SLOPE_DEG = (0.05, 0.11), (0.001, 0.005), (18, 28)
_WAKE_DEFICIT, _WAKE_WIDTH = 0.04, 0.16
#: The flow's dive grows as the height to this power.
_DIVE_POWER = 1.4
#: Equal steps in this angle crowd toward the floor and roof, where the profile is steep.
_TURN = (np.arange(4000) + 0.5) * np.pi / 4000


@dataclass(frozen=True)
class BayFlow:
    """A sheared core with a wake in it, between two rough-wall layers, under a sloping roof.

    Within a layer the speed follows the logarithm of the distance from the wall, and it joins the
    core smoothly at the layer's edge. The flow is even across the bay unless it has a `lateral`
    profile, which shares each level's flow out and leaves its mean as it is.
    """

    width_m: float
    height_m: float
    core_m_s: float
    shear: float
    wake_at: float
    layers_m: tuple[float, float]
    roughness_m: float
    roof_slope_deg: float
    lateral: LateralProfile | None = None

    @classmethod
    def drawn(cls, generator: np.random.Generator, width_m: float, height_m: float) -> "BayFlow":
        """A bay with a core speed near 1 m/s, and the rest as chance has it."""
        floor, roof = generator.uniform(*_LAYERS, 2) * height_m
        return cls(
            width_m,
            height_m,
            core_m_s=generator.uniform(*_CORE_M_S),
            shear=generator.uniform(*_SHEAR),
            wake_at=generator.uniform(*_WAKE_AT),
            layers_m=(floor, roof),
            roughness_m=generator.uniform(*_ROUGHNESS_M),
            roof_slope_deg=generator.uniform(*_ROOF_SLOPE_DEG),
        )

    def uneven(self, name: str, generator: np.random.Generator) -> "BayFlow":
        """The same discharge in one of `WATERS`, with its sizes and places as chance has them."""
        lateral = LateralProfile.drawn(name, generator, self.width_m)
        return dataclasses.replace(self, lateral=lateral)

    def axial_m_s(self, elevation_m: ArrayLike) -> Floats:
        """The speed toward the turbine, averaged across the bay."""
        y = np.asarray(elevation_m, float)
        share = y / self.height_m
        wake = _WAKE_DEFICIT * np.exp(-(((share - self.wake_at) / _WAKE_WIDTH) ** 2))
        core = self.core_m_s * (1 + self.shear * (share - 0.5) - wake)
        floor = wall_layer(y, self.layers_m[0], self.roughness_m)
        roof = wall_layer(self.height_m - y, self.layers_m[1], self.roughness_m)
        return np.asarray(core * floor * roof)

    def section_m_s(self, elevations_m: ArrayLike, stations_m: ArrayLike) -> Floats:
        """The speed toward the turbine, by elevation and then by station from the senders' wall."""
        elevations = np.atleast_1d(np.asarray(elevations_m, float))
        lateral = self.lateral or LateralProfile(self.width_m)
        shapes = [lateral.at_height(y / self.height_m).speed(stations_m) for y in elevations]
        return np.asarray(self.axial_m_s(elevations)[:, None] * np.vstack(shapes))

    def angle_deg(self, elevation_m: float) -> float:
        """Level along the floor, and diving with the roof at the top."""
        return float(-self.roof_slope_deg * (elevation_m / self.height_m) ** _DIVE_POWER)

    @property
    def discharge_m3_s(self) -> float:
        speeds = self.axial_m_s(self.height_m * (1 - np.cos(_TURN)) / 2)
        return float(self.width_m * self.height_m * np.pi / 2 * np.mean(speeds * np.sin(_TURN)))
