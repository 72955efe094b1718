"""The curve of axial speed over a bay's height, and the discharge under it.

The curve is u(y) = g(y) · y^a · (H − y)^b. The powers carry the floor and roof layers, and g is a
natural cubic spline through what is left. Past the outer levels only the near wall's power acts.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.section import Channel, Section
from headrace.core.wall_law import PRANDTL_EXPONENT

WallRule = Literal["fitted", "power"]
#: The range of n in the 1/n power laws of turbulent boundary layers, from rough to smooth.
FITTED_EXPONENTS = (5.0, 12.0)
# A judgement: the two nearest levels show a wall's layer if they lie within these shares of the
# height from it.
_LAYER_REACH = (0.15, 0.35)
# Two levels are averaged if their gap is under both this share of the height and this share of
# the gaps beside it, or in any case if it is under the last share of the height.
_TWIN_OF_HEIGHT, _TWIN_OF_GAPS, _SAME_ELEVATION = 0.02, 0.15, 1e-4
# The step of the numerical gradient, as a share of the height.
_STEP = 1e-5

# Nodes at equal steps of an angle crowd toward both walls, where the profile is steep.
_TURN = np.pi * (np.arange(512) + 0.5) / 512
_NODES, _WEIGHTS = (1 - np.cos(_TURN)) / 2, np.sin(_TURN) / np.sin(_TURN).sum()


@dataclass(frozen=True)
class WallLayers:
    """How the speed falls from the outer levels to the floor and roof: as distance^(1/exponent).

    A free surface has no layer.

    Parameters
    ----------
    rule : {"fitted", "power"}
        `power` uses `exponent` as given. `fitted` takes each wall's exponent from its two nearest
        levels, held to the 5 to 12 of turbulent boundary layers, and falls back on `exponent` where
        those levels are too far from the wall to tell.
    exponent : float
        From 2 to 100.

    Examples
    --------
    >>> WallLayers("power", 9)
    WallLayers(rule='power', exponent=9)
    """

    rule: WallRule = "fitted"
    exponent: float = PRANDTL_EXPONENT

    def __post_init__(self) -> None:
        if self.rule not in ("fitted", "power"):
            raise InputError(f"'{self.rule}' is not a wall-layer rule: use fitted or power.")
        require_within("The wall-layer exponent", self.exponent, 2, 100)


DEFAULT_WALLS = WallLayers()


@dataclass(frozen=True)
class Wall:
    """One wall's layer: the `power` (1/exponent) in use, and that which its levels show."""

    power: float
    shown_power: float | None = None


@dataclass(frozen=True, eq=False)
class Profile:
    """A curve through axial speeds at rising elevations."""

    section: Section
    elevations_m: Floats
    axial_m_s: Floats
    floor: Wall
    roof: Wall

    def wall_factor(self, elevation_m: Floats) -> Floats:
        """The part of the curve that the floor and roof layers account for."""
        share = elevation_m / self.section.height_m
        return np.asarray(share**self.floor.power * (1 - share) ** self.roof.power)

    def at(self, elevation_m: ArrayLike) -> Floats:
        """The axial speed at any elevations, in m/s."""
        height_m, known_m = self.section.height_m, self.elevations_m
        y = np.clip(np.asarray(elevation_m, float), 0, height_m)
        inner = np.clip(y, known_m[0], known_m[-1])
        core = self.axial_m_s / self.wall_factor(known_m)
        if known_m.size > 1:
            core = CubicSpline(known_m, core, bc_type="natural")(inner)
        below = np.minimum(y / known_m[0], 1) ** self.floor.power
        above = np.minimum((height_m - y) / (height_m - known_m[-1]), 1) ** self.roof.power
        return np.asarray(core * self.wall_factor(inner) * below * above)

    def gradient_at(self, elevation_m: Floats) -> Floats:
        """The rise of the axial speed with elevation, in 1/s."""
        step_m = _STEP * self.section.height_m
        higher, lower = self.at([elevation_m + step_m, elevation_m - step_m])
        return np.asarray((higher - lower) / (2 * step_m))

    def discharge_m3_s(self, low_m: float = 0.0, high_m: float | None = None) -> float:
        """The discharge between two elevations, by default from floor to roof."""
        span_m = (self.section.height_m if high_m is None else high_m) - low_m
        y = low_m + span_m * _NODES
        return float(span_m * _WEIGHTS @ (self.at(y) * self.section.width_at(y)))


def fit_profile(
    section: Section,
    elevations_m: ArrayLike,
    axial_m_s: ArrayLike,
    *,
    walls: WallLayers = DEFAULT_WALLS,
) -> Profile:
    """The curve through one or more levels, given in any order."""
    y, u = np.asarray(elevations_m, float), np.asarray(axial_m_s, float)
    height_m = section.height_m
    if y.ndim != 1 or y.shape != u.shape or not y.size or not np.isfinite(u).all():
        raise InputError("A profile needs one or more elevations, each with an axial speed.")
    if not ((y > 0) & (y < height_m)).all():
        raise InputError(f"Each elevation must be above the floor (0) and below {height_m:g} m.")
    order = np.argsort(y)
    y, u = _merge_twins(y[order], u[order], height_m)
    floor = _wall(y / height_m, u, walls)
    free = isinstance(section, Channel)
    roof = Wall(0.0, 0.0) if free else _wall(1 - y[::-1] / height_m, u[::-1], walls)
    return Profile(section, y, u, floor, roof)


def bay_discharge(
    section: Section,
    elevations_m: ArrayLike,
    axial_m_s: ArrayLike,
    *,
    walls: WallLayers = DEFAULT_WALLS,
) -> float:
    """Q = ∫ u(y) · width(y) dy in m³/s, from speeds that are each a mean across the width.

    A 1/7 power law in a channel carries 7/8 of its surface speed:

    >>> y = np.array([0.1, 0.4, 1.0, 1.99])
    >>> round(bay_discharge(Channel.trapezoid(4, 2), y, (y / 2) ** (1 / 7)), 3)
    7.0
    """
    return fit_profile(section, elevations_m, axial_m_s, walls=walls).discharge_m3_s()


def _merge_twins(y: Floats, u: Floats, height_m: float) -> tuple[Floats, Floats]:
    """Average levels at nearly one elevation: a spline through both would magnify their noise."""
    gaps = np.diff(np.r_[0, y, height_m])
    beside = _TWIN_OF_GAPS * np.maximum(gaps[:-2], gaps[2:])
    apart = np.clip(beside, _SAME_ELEVATION * height_m, _TWIN_OF_HEIGHT * height_m)
    group = np.r_[0, np.cumsum(gaps[1:-1] >= apart)]
    counts = np.bincount(group)
    return np.bincount(group, y) / counts, np.bincount(group, u) / counts


def _wall(distances: Floats, speeds: Floats, walls: WallLayers) -> Wall:
    """The layer of the wall that `distances`, as shares of the height, are measured from."""
    if distances.size < 2 or (distances[:2] > _LAYER_REACH).any():
        return Wall(1 / walls.exponent)
    if speeds[0] * speeds[1] <= 0:
        return Wall(1 / walls.exponent, math.inf)
    shown = math.log(speeds[1] / speeds[0]) / math.log(distances[1] / distances[0])
    if walls.rule == "power":
        return Wall(1 / walls.exponent, shown)
    return Wall(min(max(shown, 1 / FITTED_EXPONENTS[1]), 1 / FITTED_EXPONENTS[0]), shown)
