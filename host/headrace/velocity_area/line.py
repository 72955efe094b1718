"""The velocity along one line of readings: a vertical, a level, or a radius.

Between readings, a natural cubic spline runs through the velocities divided by the walls' power
laws, so a power-law profile is exact however few the readings are. Once the laws are chosen, all
of it is linear in the readings, and an integral is a weighted sum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from headrace.core.arrays import Floats
from headrace.core.wall_law import power_law
from headrace.velocity_area.interpolated_variance import interpolated_deviation
from headrace.velocity_area.wall import WallLaw

#: Gauss nodes for each piece of a line. Pieces shrink toward a wall, where a power law is steep.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_TOWARD_WALL = 4.0 ** -np.arange(1, 7)
# Standard deviation of the mean velocity over an unmeasured free end, per unit of its share of
# the line. A dip of 10 % at the surface over the top fifth of the depth is two of these.
_FREE_END_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Traverse:
    """Readings at rising fractions of the way from a wall (0) to the far end (1).

    The far end is another wall or, where `far` is None, free: a water surface or a pipe's axis.
    `breadth` is the area for each unit of the way, in m², and `corners` are where it has a kink.
    Between two walls, their laws are multiplied; if `pointed`, each holds up to the middle only.

    >>> at = np.array([0.2, 0.5, 0.8])
    >>> round(float(Traverse(at, WallLaw(7), None).weights @ at ** (1 / 7)), 5)
    0.875
    """

    at: Floats
    near: WallLaw
    far: WallLaw | None
    breadth: Callable[[Floats], Floats] = np.ones_like
    corners: Sequence[float] = ()
    pointed: bool = False

    @property
    def weights(self) -> Floats:
        """What each reading counts for in the integral."""
        return np.asarray(self.zone_weights.sum(axis=0))

    @property
    def zone_weights(self) -> Floats:
        """Rows of weights for the near zone, the measured stretch and the far zone."""
        return self._spline_weights if self._is_tame else self._integrate(smooth=False)

    def basis(self, where: Floats) -> Floats:
        """The matrix that turns the readings into the velocities at `where`."""
        return self._basis(where, smooth=self._is_tame)

    def zone_u(self, velocity: Floats) -> tuple[float, float]:
        """Standard uncertainties of the integrals over the near and far zones, with their signs."""
        near, _, far = self.zone_weights @ velocity
        gap = 1 - float(self.at[-1])
        far_u = self.far.relative_u(gap) if self.far else _FREE_END_SPREAD * gap
        return float(near * self.near.relative_u(self.at[0])), float(far * far_u)

    def deviation(self, velocity: Floats) -> float:
        """How far readings stray from their neighbours' line, in m/s; NaN with fewer than three."""
        envelope = self._envelope(self.at)
        if len(self.at) < 3:
            return math.nan
        return interpolated_deviation(self.at, velocity / envelope) * float(envelope.mean())

    @cached_property
    def _spline_weights(self) -> Floats:
        return self._integrate(smooth=True)

    @cached_property
    def _is_tame(self) -> bool:
        # Through very uneven readings a spline swings, which shows as a negative weight.
        return bool(self._spline_weights[1].min() >= 0)

    def _integrate(self, *, smooth: bool) -> Floats:
        first, last = self.at[0], self.at[-1]
        graded = np.r_[first * _TOWARD_WALL, 1 - (1 - last) * _TOWARD_WALL]
        edges = np.unique(np.clip(np.r_[0, 0.5, 1, self.at, graded, self.corners], 0, 1))
        half = np.diff(edges)[:, None] / 2
        nodes = (edges[:-1, None] + half * (1 + _NODES)).ravel()
        areas = (half * _NODE_WEIGHTS).ravel() * self.breadth(nodes)
        zones = np.array([nodes < first, (nodes >= first) & (nodes <= last), nodes > last])
        return np.asarray((zones * areas) @ self._basis(nodes, smooth=smooth))

    def _envelope(self, where: Floats) -> Floats:
        reach = 0.5 if self.pointed else 1
        far = power_law(np.minimum(1 - where, reach), 1, self.far.exponent) if self.far else 1
        return np.asarray(power_law(np.minimum(where, reach), 1, self.near.exponent) * far)

    def _basis(self, where: Floats, *, smooth: bool) -> Floats:
        at, count = self.at, len(self.at)
        reduced = np.diag(1 / self._envelope(at))
        envelope = self._envelope(where)[:, None]
        if count == 1:
            return np.asarray(envelope * reduced)
        curve = (
            CubicSpline(at, reduced, bc_type="natural")
            if smooth
            else make_interp_spline(at, reduced, k=1)
        )
        basis: Floats = envelope * curve(np.clip(where, at[0], at[-1]))
        before, beyond = where < at[0], where > at[-1]
        basis[before] = np.outer(self.near.ratio(where[before], at[0]), np.eye(1, count))
        if self.far:
            ratio = self.far.ratio(1 - where[beyond], 1 - at[-1])
            basis[beyond] = np.outer(ratio, np.eye(1, count, count - 1))
        elif (anchors := np.flatnonzero(at[-1] - at >= max((1 - at[-1]) / 2, 1e-9))).size:
            # The trend is taken over at least half the gap, or it would magnify the noise.
            trend = (reduced[-1] - reduced[anchors[-1]]) / (at[-1] - at[anchors[-1]])
            basis[beyond] += envelope[beyond] * np.outer(where[beyond] - at[-1], trend)
        return basis
