"""Bayesian linear regression, averaged over several priors.

Each coefficient has a normal prior about zero. A term that the points do not call for is shrunk
away, and yet its doubt stays in the posterior, so the interval allows for a curve's unknown shape.
The priors are weighed by their marginal likelihoods (Bishop 2006, sections 3.3 to 3.5).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats

#: The prior standard deviation of a coefficient of ln η that the points alone are to settle.
FREE = 10.0


@dataclass(frozen=True)
class Regression:
    """The posterior's mean and covariance. The mean is `solver` times the values."""

    coefficients: Floats
    covariance: Floats
    solver: Floats


def regress(
    design: Floats, values: Floats, noise: float | Floats, priors: Floats, odds: ArrayLike = 1.0
) -> Regression:
    """Fit `values` = `design` @ coefficients.

    `noise` is the variance of each value, or the values' covariance matrix. Each row of `priors`
    holds a standard deviation for every coefficient, and `odds` are the rows' prior weights.

    >>> line = np.vander([0.0, 1.0, 2.0], 2)
    >>> regress(line, np.array([1.0, 3.0, 5.0]), 1e-6, np.full((1, 2), FREE)).coefficients.round(3)
    array([2., 1.])
    """
    weighted = design.T / noise if np.ndim(noise) == 0 else np.linalg.solve(noise, design).T
    precisions = weighted @ design + np.eye(design.shape[1]) / priors[:, None, :] ** 2
    covariances = np.linalg.inv(precisions)
    means = covariances @ (weighted @ values)
    log_evidence = (means @ (weighted @ values) - np.linalg.slogdet(precisions)[1]) / 2
    log_evidence -= np.log(priors).sum(axis=1)
    weights = np.exp(log_evidence - log_evidence.max()) * odds
    weights /= weights.sum()
    within = np.tensordot(weights, covariances, 1)
    apart = means - weights @ means
    return Regression(weights @ means, within + (apart.T * weights) @ apart, within @ weighted)
