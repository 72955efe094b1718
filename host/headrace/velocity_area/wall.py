"""How the velocity falls to zero between a wall and the reading nearest to it.

The readings near the wall weigh a catalogue of layers. Their mean fills the unmeasured zone, and
their spread is its uncertainty, so a layer that no reading reaches is charged for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.velocity_area import wall_shapes
from headrace.velocity_area.wall_posterior import UNSEEN, Belief, Line
from headrace.velocity_area.wall_shapes import USUAL_EXPONENT

_EXPONENT_RANGE = (1.0, 100.0)
_SAME_DISTANCE = 0.05
_POWER_RANGE = (0.001, 1.0)
# Facing walls, and a wall and the exponent that is given for it, mostly agree to this in power.
_CHANCE_ALIKE, _ALIKE = 0.85, 0.005
# However well the readings fit, the water nearer the wall may stray by this share of its velocity.
_UNSEEN_SPREAD = 0.013
# Gauss nodes over a zone, crowded toward the wall.
_ROOTS, _MASSES = np.polynomial.legendre.leggauss(16)
_ZONE, _ZONE_WEIGHTS = ((_ROOTS + 1) / 2) ** 3, 1.5 * _MASSES * ((_ROOTS + 1) / 2) ** 2


@dataclass(frozen=True, eq=False)
class WallLaw:
    """The velocity at a distance d from a wall, over that of a reading at a: (d/a)^(1/exponent).

    Distances are fractions of the line's length. A fitted law follows the layers in `used` instead,
    and its exponent is the one that carries the same discharge. `believed` is what the readings
    suggest, which differs from `used` where an exponent is imposed.

    >>> WallLaw(exponent=2).ratio(np.array([0.025]), 0.1)
    array([0.5])
    """

    exponent: float = USUAL_EXPONENT
    fitted_exponent: float | None = None
    used: Belief | None = None
    believed: Belief = UNSEEN

    def ratio(self, distance: Floats, reading_at: float) -> Floats:
        """The velocity at each distance, over that of the reading."""
        if self.used is None:
            return np.asarray((distance / reading_at) ** (1 / self.exponent))
        return np.asarray(self.used.chance @ _ratios(self.used, distance, reading_at)[0])

    def relative_u(self, reading_at: float) -> float:
        """The relative standard uncertainty of the discharge between the wall and the reading."""
        mean = float(self.ratio(_ZONE * reading_at, reading_at) @ _ZONE_WEIGHTS)
        ratios, terms = _ratios(self.believed, _ZONE * reading_at, reading_at)
        slopes = np.einsum("kd,d,kdi->ki", ratios, _ZONE_WEIGHTS, terms)
        within = np.einsum("ki,kij,kj->k", slopes, self.believed.covariance, slopes)
        variance = self.believed.chance @ (within + (ratios @ _ZONE_WEIGHTS - mean) ** 2)
        return math.hypot(math.sqrt(variance) / mean, _UNSEEN_SPREAD)


def _ratios(belief: Belief, distance: Floats, reading_at: float) -> tuple[Floats, Floats]:
    """Each candidate's velocities over that of the reading, and their logarithms' terms."""
    terms = belief.terms(np.append(distance, reading_at))
    terms = terms[:, :-1] - terms[:, -1:]
    layer = terms[..., 0] * np.clip(belief.mean[:, :1], *_POWER_RANGE)
    core = np.clip(terms[..., 1:] @ belief.mean[:, 1:, None], -1, 0.5)[..., 0]
    return np.exp(layer + core), terms


def fit_wall(lines: Sequence[Line], *, exponent: float | None = None) -> WallLaw:
    """The law of the wall at which lines begin that end free. A given `exponent` is kept.

    >>> d = np.array([0.05, 0.1, 0.2, 0.3, 0.4])
    >>> round(fit_wall([(d, d ** (1 / 5))]).exponent, 1)
    5.0
    """
    near = _telling(lines, reach=0.75)
    return _law(_expected(exponent), near, exponent)


def fit_facing_walls(
    lines: Sequence[Line], *, exponent: float | None = None
) -> tuple[WallLaw, WallLaw]:
    """The laws at both ends of lines that run from wall to wall.

    Each wall is expected to be like the other until its own readings say otherwise. So a layer
    that lies inside a profiler's blanking is known from the far wall, where cells come closer.
    """
    mirrored = [(1 - at[::-1], velocity[::-1]) for at, velocity in lines]
    near, far = _telling(lines, reach=0.501), _telling(mirrored, reach=0.501)
    expected = _expected(exponent)

    def law(own: Sequence[Line], other: Sequence[Line]) -> WallLaw:
        alike = expected.after(other).layers(_ALIKE)
        return _law(expected.or_else(alike, _CHANCE_ALIKE), own, exponent)

    return law(near, far), law(far, near)


def _telling(lines: Sequence[Line], *, reach: float) -> list[Line]:
    """The speeds within reach of the wall, on each line that has two and flows one way."""
    found = []
    for distance, velocity in lines:
        near = distance <= reach
        speed = velocity[near] * np.sign(velocity.sum())
        if len(speed) >= 2 and speed.min() > 0.02 * np.abs(velocity).max():
            found.append((distance[near], speed))
    if len({len(distance) for distance, _ in found}) == 1:
        logs = np.log(found)
        if np.ptp(logs[:, 0], axis=0).max() < _SAME_DISTANCE:
            # The lines of a grid differ by the core flow, which their mean is rid of.
            distance, speed = np.exp(logs.mean(axis=0))
            return [(distance, speed)]
    return found


def _expected(exponent: float | None) -> Belief:
    if exponent is None:
        return UNSEEN
    shape = wall_shapes.POWER_LAWS
    power, spread = np.full((2, len(shape)), [[1 / exponent], [_ALIKE]])
    stated = Belief.of_layers(shape, wall_shapes.LIKELIHOODS[shape], power, spread)
    return UNSEEN.or_else(stated, _CHANCE_ALIKE)


def _law(expected: Belief, lines: Sequence[Line], exponent: float | None) -> WallLaw:
    if not lines:
        return WallLaw(exponent or USUAL_EXPONENT, believed=expected)
    belief = expected.after(lines)
    reading_at = float(np.median([distance[0] for distance, _ in lines]))
    mean = float(belief.chance @ _ratios(belief, _ZONE * reading_at, reading_at)[0] @ _ZONE_WEIGHTS)
    fitted = float(np.clip(mean / max(1 - mean, 1e-9), *_EXPONENT_RANGE))
    if exponent is None:
        return WallLaw(fitted, fitted, belief, belief)
    furthest = max(float(distance[0]) for distance, _ in lines)
    shape = np.where(wall_shapes.reaches(belief.shape, furthest), belief.shape, wall_shapes.PLAIN)
    imposed = np.column_stack([np.full(len(shape), 1 / exponent), belief.mean[:, 1:]])
    return WallLaw(exponent, fitted, replace(belief, shape=shape, mean=imposed), belief)
