"""Statistics of series that have gaps and outliers. NaN marks a gap."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats

_Values = TypeVar("_Values", bound=NDArray[Any])

#: A normal distribution's standard deviation over its median absolute deviation, 1/Φ⁻¹(¾).
SIGMAS_PER_MAD = 1.4826


def robust_scatter(deviations: NDArray[Any], axis: int | None = None) -> Any:
    """The standard deviation that the median size of `deviations` implies, which outliers spare.

    The deviations are from zero: subtract their median first if it is not.

    >>> round(float(robust_scatter(np.array([-1.0, 1.0, 1.0, 50.0, -1.0]))), 2)
    1.48
    """
    return SIGMAS_PER_MAD * np.median(np.abs(deviations), axis=axis)


def mean_of_known(
    values: _Values, axis: int | None = None, weights: Floats | float = 1.0
) -> _Values:
    """The weighted mean of the finite values; NaN, without a warning, where there are none.

    >>> mean_of_known(np.array([[1.0, np.nan, 3.0], [np.nan] * 3]), axis=1).tolist()
    [2.0, nan]
    """
    known = np.isfinite(values)
    weight = np.where(known, weights, 0.0)
    total = weight.sum(axis=axis)
    weighted = (np.where(known, values, 0) * weight).sum(axis=axis)
    mean: _Values = weighted * (1 / np.where(total > 0, total, np.nan))
    return mean


def fill_gaps(values: _Values, along: NDArray[Any] | None = None) -> _Values:
    """A copy with its gaps bridged by straight lines, and its ends held.

    `along` is each value's rising position or time; the default is even steps. A series with no
    known value stays as it is.

    >>> fill_gaps(np.array([np.nan, 1.0, np.nan, 4.0]), np.array([0.0, 1, 2, 4])).tolist()
    [1.0, 1.0, 2.0, 4.0]
    """
    known = np.isfinite(values)
    along = np.arange(len(values)) if along is None else along
    filled = values.copy()
    if known.any():
        filled[~known] = np.interp(along[~known], along[known], values[known])
    return filled
