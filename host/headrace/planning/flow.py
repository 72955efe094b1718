"""What sensors would read in a field, tabulated once so that any layout is quick to try."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, RectBivariateSpline, make_interp_spline

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.section import Section
from headrace.planning import mesh
from headrace.planning.field import Field
from headrace.scintillation.across.path_bias import CARRIER_HZ, LateralTraverse, path_bias

PLANE_SIGNS = {"A": 1, "B": -1}
USUAL_SPACING_M = 0.035
_SOUND_M_S = 1480.0
_MODES = 4
#: Our choices for a variant, in multiples of its variation: the most that the walls' power moves,
#: and the size of its cross flow.
_WALL_VARIATION, _CROSS_VARIATION = 0.4, 0.2
#: The walls' shape is kept above this, so that it can be raised to any power.
_AT_THE_WALL = 1e-6
#: The degree of the splines between the mesh's nodes.
_DEGREE = 5


def along_paths(
    field: Field, section: Section, elevation_m: Floats, along_m: float, angle_deg: float, sign: int
) -> Floats:
    """u ± v·tan φ at the mesh's shares of each level's path; + is plane A and − plane B.

    That is the velocity along the path over cos φ. The paths cross the axis at `along_m`. A sign
    of 0 gives u straight across.
    """
    elevation_m = np.repeat(elevation_m[:, None], len(mesh.SHARES), axis=1)
    station_m = mesh.stations(section, mesh.SHARES, elevation_m)
    tangent = math.tan(math.radians(angle_deg))
    along = along_m + sign * (mesh.SHARES - 0.5) * section.width_at(elevation_m) / tangent
    velocity = field.velocity(np.stack([along, station_m, elevation_m], axis=-1).reshape(-1, 3))
    return np.asarray(velocity @ [1, sign * tangent]).reshape(elevation_m.shape)


@dataclass(frozen=True, eq=False)
class Flow:
    """Readings on the mesh as [sight, up, across]: straight across, in plane A and in plane B."""

    section: Section
    readings_m_s: Floats
    angle_deg: float

    @classmethod
    def of(cls, field: Field, section: Section, along_m: float, angle_deg: float) -> "Flow":
        levels_m = mesh.SHARES * section.height_m
        sights = [along_paths(field, section, levels_m, along_m, angle_deg, s) for s in (0, 1, -1)]
        return cls(section, np.array(sights), angle_deg)

    @cached_property
    def reference_m3_s(self) -> float:
        """The true discharge through the plane where the paths cross."""
        height_m = self.section.height_m
        areas_m2 = mesh.WEIGHTS * height_m * self.section.width_at(mesh.SHARES * height_m)
        return float(areas_m2 @ self.readings_m_s[0] @ mesh.WEIGHTS)

    def level_means(self, elevation_m: Floats) -> Floats:
        """The mean of each sight across each level, as [sight, level]."""
        return np.asarray(self._levels(mesh.turn_of(elevation_m / self.section.height_m))).T

    def point_velocities(self, station_m: Floats, elevation_m: Floats) -> Floats:
        left_m, width_m = mesh.chords(self.section, elevation_m)
        up, across = elevation_m / self.section.height_m, (station_m - left_m) / width_m
        return np.asarray(self._points.ev(mesh.turn_of(up), mesh.turn_of(across)))

    def scintillation_bias(self) -> float | None:
        """What a scintillation path at mid-height overreads, as a fraction, in even turbulence.

        None where too little water passes there for a bias to mean anything.
        """
        width_m = float(self.section.width_at(self.section.height_m / 2))
        speeds = tuple(self.readings_m_s[0, len(mesh.SHARES) // 2].tolist())
        try:
            traverse = LateralTraverse(tuple(mesh.SHARES * width_m), speeds, (1.0,) * len(speeds))
        except InputError:
            return None
        return path_bias(traverse, width_m, USUAL_SPACING_M, _SOUND_M_S / CARRIER_HZ)

    def varied(self, variation: float, random: np.random.Generator) -> "Flow":
        """The flow as another day might have it.

        Smooth random modes change the velocity by `variation` (rms), a cross flow a fifth of that
        size is added, and the walls' power moves by up to 0.4 times it: 1/6.1 to 1/8.1 for 5 %.
        """
        waves = np.cos(np.pi * np.outer(mesh.SHARES, np.arange(_MODES)))
        orders = np.add.outer(np.arange(_MODES), np.arange(_MODES))
        sizes = random.normal(size=orders.shape) * (orders > 0) / np.maximum(orders, 1)
        change = waves @ sizes @ waves.T
        change *= variation / math.sqrt(mesh.WEIGHTS @ change**2 @ mesh.WEIGHTS)
        elevation_m = np.outer(mesh.SHARES, np.full(len(mesh.SHARES), self.section.height_m))
        station_m = mesh.stations(self.section, mesh.SHARES, elevation_m)
        nearness = np.maximum(
            mesh.WallShape(1).factor(self.section, station_m, elevation_m), _AT_THE_WALL
        )
        readings = (
            self.readings_m_s
            * (1 + change)
            * nearness ** (_WALL_VARIATION * variation * random.uniform(-1, 1))
        )
        cross = (
            _CROSS_VARIATION
            * variation
            * (waves[:, :2] @ random.normal(size=2))[:, None]
            * readings[0]
        )
        slant = np.array([0, 1, -1]) * math.tan(math.radians(self.angle_deg))
        return replace(self, readings_m_s=readings + slant[:, None, None] * cross)

    @cached_property
    def _levels(self) -> "BSpline[np.float64]":
        return make_interp_spline(mesh.TURNS, (self.readings_m_s @ mesh.WEIGHTS).T, k=_DEGREE)

    @cached_property
    def _points(self) -> RectBivariateSpline:
        return RectBivariateSpline(
            mesh.TURNS, mesh.TURNS, self.readings_m_s[0], kx=_DEGREE, ky=_DEGREE
        )
