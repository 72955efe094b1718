"""What is believed of a boundary layer, and how readings change that by Bayes' rule.

Each candidate says that ln v = power · φ(d) + slope · d + bend · d² + a constant for each line,
where the three numbers are normally distributed. That is linear, so the evidence has a closed form.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.velocity_area import wall_shapes

Line = tuple[Floats, Floats]
"""Distances from a wall, rising, and the velocities there."""

# An even, a gently uneven and a very uneven core flow: its chance, and spreads of slope and bend.
_CORES = np.array([(0.3, 0.003, 0.003), (0.6, 0.2, 0.2), (0.1, 1.0, 2.0)])
# The readings' relative scatter about the true shape is any of these, with equal chance.
_SCATTERS = np.geomspace(3e-4, 0.15, 14)
_NEGLIGIBLE = 1e-3
_MOST_READINGS = 24
_MOST_LINES = 24


@dataclass(frozen=True, eq=False)
class Belief:
    """Candidates: each one's shape and chance, and the mean and covariance of its three numbers."""

    shape: Ints
    chance: Floats
    mean: Floats
    covariance: Floats

    @classmethod
    def of_layers(cls, shape: Ints, chance: Floats, power: Floats, spread: Floats) -> "Belief":
        """Each layer under each kind of core flow."""
        layer, core = (i.ravel() for i in np.indices((len(shape), len(_CORES))))
        spreads = np.column_stack([spread[layer], _CORES[core, 1:]])
        return cls(
            shape[layer],
            chance[layer] * _CORES[core, 0] / chance.sum(),
            np.outer(power[layer], [1, 0, 0]),
            spreads[:, :, None] ** 2 * np.eye(3),
        )

    def layers(self, leeway: float) -> "Belief":
        """The same layers under an unknown core flow, each power less sure by `leeway`."""
        shape, which = np.unique(self.shape, return_inverse=True)
        chance = np.bincount(which, self.chance).astype(float)
        power = np.bincount(which, self.chance * self.mean[:, 0]) / chance
        squares = self.covariance[:, 0, 0] + (self.mean[:, 0] - power[which]) ** 2
        spread = np.sqrt(np.bincount(which, self.chance * squares) / chance + leeway**2)
        return Belief.of_layers(shape, chance, power, spread)

    def or_else(self, other: "Belief", chance: float) -> "Belief":
        """This belief, or with the given chance the other."""
        parts = [
            replace(self, chance=self.chance * (1 - chance)),
            replace(other, chance=other.chance * chance),
        ]
        return Belief(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(self)))

    def terms(self, distance: Floats) -> Floats:
        """What the three numbers multiply, as [candidate, distance, number]."""
        shapes = wall_shapes.shapes_at(distance)[self.shape]
        return np.stack(np.broadcast_arrays(shapes, distance, distance**2), axis=-1)

    def after(self, lines: Sequence[Line]) -> "Belief":
        """The belief once these lines, of positive velocities, are seen. Priors are diagonal."""
        if not lines:
            return self
        lines = [_thinned(line) for line in lines[:: math.ceil(len(lines) / _MOST_LINES)]]
        counts = np.array([len(distance) for distance, _ in lines])
        distance, velocity = np.concatenate(lines, axis=1)
        terms = _centred(self.terms(distance), counts)
        miss = _centred(np.log(velocity)[None, :, None], counts) - terms @ self.mean[..., None]
        spreads = np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))
        scaled = np.swapaxes(terms * spreads[:, None], 1, 2)
        strength, axes = np.linalg.eigh(scaled @ np.swapaxes(scaled, 1, 2))
        pull = np.swapaxes(scaled @ miss, 1, 2) @ axes

        # A shape's own error is the same on every line, so it must not average out over them.
        noise = np.maximum(_SCATTERS**2, _SCATTERS[0] ** 2 * len(lines))[:, None]
        total = np.maximum(strength, 0)[:, None] + noise
        unexplained = np.sum(miss**2, axis=1) - np.sum(pull**2 / total, axis=2)
        freedom = len(distance) - len(lines)
        surprise = (unexplained / noise.T + np.log(total / noise).sum(2)) + freedom * np.log(
            noise.T
        )
        joint = self.chance[:, None] * np.exp((surprise.min() - surprise) / 2)
        chance = joint.sum(axis=1)
        kept = chance > _NEGLIGIBLE * chance.max()

        scatter = (joint[kept] / chance[kept, None])[..., None]
        basis = spreads[kept, :, None] * axes[kept]
        shift = np.sum(scatter * pull[kept] / total[kept], axis=1)
        doubt = np.sum(scatter * noise / total[kept], axis=1)
        return Belief(
            self.shape[kept],
            chance[kept] / chance[kept].sum(),
            self.mean[kept] + (basis @ shift[..., None])[..., 0],
            (basis * doubt[:, None]) @ np.swapaxes(basis, 1, 2),
        )


def _thinned(line: Line) -> Line:
    """A long line's readings, all of the nearest and ever fewer of the rest."""
    distance, velocity = line
    if len(distance) <= _MOST_READINGS:
        return line
    kept = np.unique(np.geomspace(1, len(distance), _MOST_READINGS).round().astype(int)) - 1
    return distance[kept], velocity[kept]


def _centred(values: Floats, counts: Ints) -> Floats:
    """Each line's values less their mean, along the second axis."""
    means = np.add.reduceat(values, np.cumsum(counts) - counts, axis=1) / counts[:, None]
    return np.asarray(values - np.repeat(means, counts, axis=1))


UNSEEN = Belief.of_layers(
    np.arange(len(wall_shapes.POWERS)),
    wall_shapes.LIKELIHOODS,
    wall_shapes.POWERS,
    wall_shapes.POWER_SPREADS,
)
"""What is believed of any wall before a reading is seen."""
