"""How the velocity falls to zero between a wall and the reading nearest to it.

The readings near the wall weigh a catalogue of layers. Their mean fills the unmeasured zone, and
their spread is its uncertainty, so a layer that no reading reaches is charged for.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.wall_law import PRANDTL_EXPONENT, power_law
from headrace.velocity_area import wall_shapes
from headrace.velocity_area.wall_posterior import PRIOR, LayerMixture, WallReadings

# The constants below are judgements, made on the analytic flows of the velocity-area benchmark.
#: The ranges that a fitted exponent, a layer's power and the core flow's ln v are held within.
_EXPONENT_RANGE, _POWER_RANGE, _CORE_RANGE = (1.0, 100.0), (0.001, 1.0), (-1.0, 0.5)
#: Lines whose distances agree to this share are one grid.
_SAME_DISTANCE = 0.05
#: With this probability, facing walls agree in power to within this standard deviation. So do a
#: wall and the exponent that is given for it.
_PROBABLY_ALIKE, _ALIKE_U = 0.85, 0.005
#: However well the readings fit, the water nearer the wall may stray by this share of its velocity.
_UNSEEN_U = 0.013
#: A wall's law is fitted up to this share of a line that ends free, or up to and with the middle.
_FREE_REACH, _FACING_REACH = 0.75, 0.501
#: A reading under this share of its line's fastest is a stalled meter.
STALLED_SHARE = 0.02
# Gauss nodes over a zone, crowded toward the wall.
_ROOTS, _MASSES = np.polynomial.legendre.leggauss(16)
_ZONE, _ZONE_WEIGHTS = ((_ROOTS + 1) / 2) ** 3, 1.5 * _MASSES * ((_ROOTS + 1) / 2) ** 2


@dataclass(frozen=True, eq=False)
class WallLaw:
    """The velocity at a distance d from a wall, over that of a reading at a: (d/a)^(1/exponent).

    Distances are fractions of the line's length. A fitted law follows the layers in `used` instead,
    and its exponent is the one that carries the same discharge. `posterior` is what the readings
    suggest, which differs from `used` where an exponent is imposed.

    >>> WallLaw(exponent=2).ratio(np.array([0.025]), 0.1)
    array([0.5])
    """

    exponent: float = PRANDTL_EXPONENT
    fitted_exponent: float | None = None
    used: LayerMixture | None = None
    posterior: LayerMixture = PRIOR

    def ratio(self, distance: Floats, reading_at: float) -> Floats:
        """The velocity at each distance, over that of the reading."""
        if self.used is None:
            return power_law(distance, reading_at, self.exponent)
        return np.asarray(self.used.probability @ _ratios(self.used, distance, reading_at)[0])

    def relative_u(self, reading_at: float) -> float:
        """The relative standard uncertainty of the discharge between the wall and the reading."""
        mean = float(self.ratio(_ZONE * reading_at, reading_at) @ _ZONE_WEIGHTS)
        ratios, design = _ratios(self.posterior, _ZONE * reading_at, reading_at)
        slopes = np.einsum("kd,d,kdi->ki", ratios, _ZONE_WEIGHTS, design)
        within = np.einsum("ki,kij,kj->k", slopes, self.posterior.covariance, slopes)
        variance = self.posterior.probability @ (within + (ratios @ _ZONE_WEIGHTS - mean) ** 2)
        return math.hypot(math.sqrt(variance) / mean, _UNSEEN_U)


def _ratios(layers: LayerMixture, distance: Floats, reading_at: float) -> tuple[Floats, Floats]:
    """Each model's velocities over that of the reading, and the design of their logarithms."""
    design = layers.design(np.append(distance, reading_at))
    design = design[:, :-1] - design[:, -1:]
    layer = design[..., 0] * np.clip(layers.mean[:, :1], *_POWER_RANGE)
    core = np.clip(design[..., 1:] @ layers.mean[:, 1:, None], *_CORE_RANGE)[..., 0]
    return np.exp(layer + core), design


def fit_wall(lines: Sequence[WallReadings], *, exponent: float | None = None) -> WallLaw:
    """The law of the wall at which lines begin that end free. A given `exponent` is kept.

    >>> d = np.array([0.05, 0.1, 0.2, 0.3, 0.4])
    >>> round(fit_wall([(d, d ** (1 / 5))]).exponent, 1)
    5.0
    """
    near = _near_wall(lines, _FREE_REACH)
    return _law(_prior(exponent), near, exponent)


def fit_facing_walls(
    lines: Sequence[WallReadings], *, exponent: float | None = None
) -> tuple[WallLaw, WallLaw]:
    """The laws at both ends of lines that run from wall to wall.

    Each wall is expected to be like the other until its own readings say otherwise. So a layer
    that lies inside a profiler's blanking is known from the far wall, where cells come closer.
    """
    mirrored = [(1 - at[::-1], velocity[::-1]) for at, velocity in lines]
    near, far = _near_wall(lines, _FACING_REACH), _near_wall(mirrored, _FACING_REACH)
    prior = _prior(exponent)

    def law(own: Sequence[WallReadings], other: Sequence[WallReadings]) -> WallLaw:
        alike = prior.posterior(other).prior_for_a_like_wall(_ALIKE_U)
        return _law(prior.mixed_with(alike, _PROBABLY_ALIKE), own, exponent)

    return law(near, far), law(far, near)


def _near_wall(lines: Sequence[WallReadings], reach: float) -> list[WallReadings]:
    """The speeds within reach of the wall, on each line that has two and flows one way."""
    found = []
    for distance, velocity in lines:
        near = distance <= reach
        speed = velocity[near] * np.sign(velocity.sum())
        if len(speed) >= 2 and speed.min() > STALLED_SHARE * np.abs(velocity).max():
            found.append((distance[near], speed))
    if len({len(distance) for distance, _ in found}) == 1:
        logs = np.log(found)
        if np.ptp(logs[:, 0], axis=0).max() < _SAME_DISTANCE:
            # The lines of a grid differ by the core flow, which their mean is rid of.
            distance, speed = np.exp(logs.mean(axis=0))
            return [(distance, speed)]
    return found


def _prior(exponent: float | None) -> LayerMixture:
    if exponent is None:
        return PRIOR
    shape = wall_shapes.POWER_LAWS
    power, power_u = np.full((2, len(shape)), [[1 / exponent], [_ALIKE_U]])
    stated = LayerMixture.prior(shape, wall_shapes.PRIORS[0, shape], power, power_u)
    return PRIOR.mixed_with(stated, _PROBABLY_ALIKE)


def _law(prior: LayerMixture, lines: Sequence[WallReadings], exponent: float | None) -> WallLaw:
    if not lines:
        return WallLaw(exponent or PRANDTL_EXPONENT, posterior=prior)
    layers = prior.posterior(lines)
    reading_at = float(np.median([distance[0] for distance, _ in lines]))
    mean = float(
        layers.probability @ _ratios(layers, _ZONE * reading_at, reading_at)[0] @ _ZONE_WEIGHTS
    )
    fitted = float(np.clip(mean / max(1 - mean, 1e-9), *_EXPONENT_RANGE))
    if exponent is None:
        return WallLaw(fitted, fitted, layers, layers)
    furthest = max(float(distance[0]) for distance, _ in lines)
    shape = np.where(wall_shapes.reaches(layers.shape, furthest), layers.shape, wall_shapes.PLAIN)
    imposed = np.column_stack([np.full(len(shape), 1 / exponent), layers.mean[:, 1:]])
    return WallLaw(exponent, fitted, replace(layers, shape=shape, mean=imposed), layers)
