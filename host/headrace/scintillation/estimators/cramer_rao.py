"""The Cramér-Rao bound: the least scatter that any unbiased estimator can have on a field."""

from collections.abc import Callable

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.level.curves import Complexes


def cramer_rao_covariance(
    spectral_matrices: Callable[[Floats], Complexes], parameters: Floats, cycles: int
) -> Floats:
    """The bound on the covariance of `parameters`, from a Gaussian record of `cycles` cycles.

    `spectral_matrices` gives the series' spectral matrix S at evenly spaced frequencies from zero
    to half the ping rate. By Whittle's formula the information is

        F_jk = (cycles / 2) · mean over frequency of tr(S⁻¹ · ∂S/∂θ_j · S⁻¹ · ∂S/∂θ_k)

    Parameters must be scaled so that 1e-5 is a small step. The logarithm of the variance of white
    noise has the variance 2/n:

    >>> white = lambda log_variance: np.exp(log_variance[0]) * np.ones((8, 1, 1), complex)
    >>> cramer_rao_covariance(white, np.zeros(1), 200).round(6).tolist()
    [[0.01]]
    """
    step = 1e-5
    matrices = spectral_matrices(parameters)
    moved = [spectral_matrices(parameters + change) for change in step * np.eye(len(parameters))]
    slopes = np.linalg.solve(matrices, (np.array(moved) - matrices) / step)
    information = np.einsum("jfab,kfba->jk", slopes, slopes).real * cycles / 2 / len(matrices)
    return np.linalg.inv(information)
