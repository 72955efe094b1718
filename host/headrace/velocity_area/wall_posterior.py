"""Bayesian model averaging over the shapes that a boundary layer may have.

Each candidate model is a linear regression, ln v = power·φ(d) + slope·d + bend·d² + an intercept
for each line, where φ is a shape of `wall_shapes` and d the distance from the wall. The three
coefficients have a normal prior, so their posterior and the model's marginal likelihood have closed
forms (Bishop, *Pattern Recognition and Machine Learning*, 2006, chapter 3). The noise's variance is
unknown, and is summed over a grid.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.velocity_area import wall_shapes

WallReadings = tuple[Floats, Floats]
"""Distances from a wall along one line, rising, and the velocities there."""

#: An even, a gently uneven and a very uneven core flow: its prior probability, and the prior
#: standard deviations of the slope and the bend. They are judgements.
_CORES = np.array([(0.3, 0.003, 0.003), (0.6, 0.2, 0.2), (0.1, 1.0, 2.0)])
#: The readings' relative scatter about the true shape, from exact data to a poor profiler's. Each
#: of these has the same prior probability.
_NOISE_DEVIATIONS = np.geomspace(3e-4, 0.15, 14)
#: For speed, a model is dropped below this share of the likeliest's probability, and only so many
#: readings of a line and so many lines are used.
_NEGLIGIBLE, _MOST_READINGS, _MOST_LINES = 1e-3, 24, 24


@dataclass(frozen=True, eq=False)
class LayerMixture:
    """A prior or a posterior: each model's shape and probability, and the mean and covariance of
    its power, slope and bend."""

    shape: Ints
    probability: Floats
    mean: Floats
    covariance: Floats

    @classmethod
    def prior(cls, shape: Ints, weight: Floats, power: Floats, power_u: Floats) -> "LayerMixture":
        """Each layer under each kind of core flow, with independent coefficients."""
        layer, core = (i.ravel() for i in np.indices((len(shape), len(_CORES))))
        return cls(
            shape[layer],
            weight[layer] * _CORES[core, 0] / weight.sum(),
            np.outer(power[layer], [1, 0, 0]),
            np.column_stack([power_u[layer], _CORES[core, 1:]])[:, :, None] ** 2 * np.eye(3),
        )

    def prior_for_a_like_wall(self, difference_u: float) -> "LayerMixture":
        """The same layers under an unknown core flow, with powers that may differ by so much."""
        shape, which = np.unique(self.shape, return_inverse=True)
        weight = np.bincount(which, self.probability).astype(float)
        power = np.bincount(which, self.probability * self.mean[:, 0]) / weight
        squares = self.covariance[:, 0, 0] + (self.mean[:, 0] - power[which]) ** 2
        variance = np.bincount(which, self.probability * squares) / weight + difference_u**2
        return LayerMixture.prior(shape, weight, power, np.sqrt(variance))

    def mixed_with(self, other: "LayerMixture", probability: float) -> "LayerMixture":
        """A mixture in which the other has the given probability."""
        parts = [
            replace(self, probability=self.probability * (1 - probability)),
            replace(other, probability=other.probability * probability),
        ]
        joined = (np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(self))
        return LayerMixture(*joined)

    def design(self, distance: Floats) -> Floats:
        """The design matrices, as [model, distance, coefficient]."""
        shapes = wall_shapes.shapes_at(distance)[self.shape]
        return np.stack(np.broadcast_arrays(shapes, distance, distance**2), axis=-1)

    def posterior(self, lines: Sequence[WallReadings]) -> "LayerMixture":
        """This prior, updated by lines of positive velocities.

        The coefficients are scaled to a unit prior variance, and turned to the eigenvectors of the
        design's Gram matrix. There, for an eigenvalue λ and a noise variance σ², the posterior
        precision is 1 + λ/σ². So one decomposition serves every σ.
        """
        if not lines:
            return self
        lines = [_thinned(line) for line in lines[:: math.ceil(len(lines) / _MOST_LINES)]]
        counts = np.array([len(distance) for distance, _ in lines])
        distance, velocity = np.concatenate(lines, axis=1)
        # Centring each line removes its intercept.
        design = _centred(self.design(distance), counts)
        residual = _centred(np.log(velocity)[None, :, None], counts) - design @ self.mean[..., None]
        prior_u = np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))
        scaled = np.swapaxes(design * prior_u[:, None], 1, 2)
        eigenvalues, eigenvectors = np.linalg.eigh(scaled @ np.swapaxes(scaled, 1, 2))
        projection = np.swapaxes(scaled @ residual, 1, 2) @ eigenvectors

        # A shape's own error is the same on every line, so it must not average out over them.
        noise = np.maximum(_NOISE_DEVIATIONS**2, _NOISE_DEVIATIONS[0] ** 2 * len(lines))
        # These are indexed by model, noise variance and eigenvector.
        precision = 1 + np.maximum(eigenvalues, 0)[:, None] / noise[:, None]
        shift = projection / noise[:, None] / precision
        chi_squared = (np.sum(residual**2, axis=1) - np.sum(projection * shift, axis=2)) / noise
        log_determinant = np.log(precision).sum(2) + (len(distance) - len(lines)) * np.log(noise)
        log_likelihood = -(chi_squared + log_determinant) / 2
        joint = self.probability[:, None] * np.exp(log_likelihood - log_likelihood.max())
        probability = joint.sum(axis=1)
        kept = probability > _NEGLIGIBLE * probability.max()

        by_noise = (joint[kept] / probability[kept, None])[..., None]
        basis = prior_u[kept, :, None] * eigenvectors[kept]
        variance = np.sum(by_noise / precision[kept], axis=1)
        return LayerMixture(
            self.shape[kept],
            probability[kept] / probability[kept].sum(),
            self.mean[kept] + (basis @ np.sum(by_noise * shift[kept], axis=1)[..., None])[..., 0],
            (basis * variance[:, None]) @ np.swapaxes(basis, 1, 2),
        )


def _thinned(line: WallReadings) -> WallReadings:
    """A long line's readings, all of the nearest and ever fewer of the rest."""
    distance, velocity = line
    kept = np.unique(np.geomspace(1, len(distance), _MOST_READINGS).round().astype(int)) - 1
    return line if len(distance) <= _MOST_READINGS else (distance[kept], velocity[kept])


def _centred(values: Floats, counts: Ints) -> Floats:
    """Each line's values less their mean, along the second axis."""
    means = np.add.reduceat(values, np.cumsum(counts) - counts, axis=1) / counts[:, None]
    return np.asarray(values - np.repeat(means, counts, axis=1))


#: The prior of any wall.
PRIOR = LayerMixture.prior(np.arange(wall_shapes.PRIORS.shape[1]), *wall_shapes.PRIORS)
