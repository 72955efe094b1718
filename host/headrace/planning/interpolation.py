"""Direct interpolation of a dense field, in time and memory that grow with its points alone."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

from headrace.core.arrays import Floats, Ints

_NEIGHBOURS_PER_AXIS = 6
_RIDGE = 1e-6
#: A neighbour weighs 1/(d² + this)², with d as a share of the farthest one's distance.
_SOFTENING = 0.01
#: An axis with no more than this many times its even share of distinct values is one of planes.
_FEW_PLANES = 4
#: Keeps a distance above zero.
_TINY = 1e-12


class LocalPlanes:
    """A plane through the nearest points, weighted toward the nearest of them."""

    def __init__(self, points: Floats, values: Floats, distinct: Ints) -> None:
        self._axes = distinct > 1
        self._scale = _steps(distinct[self._axes], len(points)) / np.ptp(points, axis=0)[self._axes]
        self._points, self._values = points[:, self._axes] * self._scale, values
        self._tree = KDTree(self._points, balanced_tree=False)

    def __call__(self, points: Floats, *, skip_nearest: bool = False) -> Floats:
        at = points[:, self._axes] * self._scale
        count = min(_NEIGHBOURS_PER_AXIS * at.shape[1], len(self._points) - 1)
        distance, near = self._tree.query(at, list(range(1 + skip_nearest, count + 2)))
        reach = np.maximum(np.max(distance, axis=1, keepdims=True), _TINY)
        weights = 1 / ((distance / reach) ** 2 + _SOFTENING) ** 2
        offsets = (self._points[near] - at[:, None]) / reach[..., None]
        design = np.concatenate([np.ones((*weights.shape, 1)), offsets], axis=2)
        weighted = np.swapaxes(design * (weights / weights.sum(1, keepdims=True))[..., None], 1, 2)
        # Neighbours that lie in one plane say nothing of the slope out of it, which stays nil.
        normal = weighted @ design + np.diag([0] + [_RIDGE] * at.shape[1])
        return np.asarray(np.linalg.solve(normal, weighted @ self._values[near])[:, 0])


def _steps(distinct: Ints, count: int) -> Floats:
    """About how many points lie along each axis, so that a mesh of few planes is seen as even."""
    steps, left = np.empty(len(distinct)), float(count)
    for done, axis in enumerate(np.argsort(distinct)):
        share = left ** (1 / (len(distinct) - done))
        steps[axis] = distinct[axis] if distinct[axis] <= _FEW_PLANES * share else share
        left = max(left / steps[axis], 1)
    return steps


def on_grid(points: Floats, values: Floats, distinct: Ints) -> Callable[[Floats], Floats] | None:
    """Multilinear interpolation, if the points fill a rectilinear grid."""
    if math.prod(distinct.tolist()) != len(points):
        return None
    axes = distinct > 1
    lines = [np.unique(column, return_inverse=True) for column in points[:, axes].T]
    grid = np.full((*(len(line) for line, _ in lines), values.shape[1]), np.nan)
    grid[tuple(index for _, index in lines)] = values
    if np.isnan(grid).any():
        return None
    interpolate = RegularGridInterpolator([line for line, _ in lines], grid)
    low, high = points[:, axes].min(axis=0), points[:, axes].max(axis=0)
    return lambda at: np.asarray(interpolate(np.clip(at[:, axes], low, high)), float)
