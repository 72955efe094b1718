"""Finding bad readings, and filling the gaps that they leave."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from headrace.core.arrays import Bools, Floats

_Values = TypeVar("_Values", bound=NDArray[Any])

FENCE_QUARTILE_RANGES = 5.0
LEAST_FENCE_M_S = 0.01
SPIKE_WINDOW = 9


def outlying(velocity_m_s: Floats) -> Bools:
    """Which values lie more than five interquartile ranges from the median. NaN does not.

    >>> outlying(np.array([0.0, 0.1, -0.1, 0.05, np.nan, 4.0])).tolist()
    [False, False, False, False, False, True]
    """
    known = velocity_m_s[np.isfinite(velocity_m_s)]
    if not known.size:
        return np.zeros(velocity_m_s.shape, bool)
    low, middle, high = np.percentile(known, [25, 50, 75])
    fence = max(FENCE_QUARTILE_RANGES * (high - low), LEAST_FENCE_M_S)
    return np.asarray(np.abs(velocity_m_s - middle) > fence)


def spikes(series: Floats, least: float, share: float = 0.0) -> Bools:
    """Which values stand off their running median by over `least`, and over `share` of it.

    A median follows a step or a slope, so a steep bank is kept and a fish is not.

    >>> np.flatnonzero(spikes(np.array([2.0, 9, 2, 2, 2, 2, 2, 5, 5, 5, 5, 5]), 0.5)).tolist()
    [1]
    """
    known = np.isfinite(series)
    found = np.zeros(series.shape, bool)
    if known.sum() >= SPIKE_WINDOW:
        usual = median_filter(series[known], SPIKE_WINDOW, mode="mirror")
        found[known] = np.abs(series[known] - usual) > np.maximum(least, share * np.abs(usual))
    return found


def bridged(values: _Values, along: Floats) -> _Values:
    """A series with its gaps filled by straight lines, and its ends held. One value must be known.

    >>> bridged(np.array([np.nan, 1.0, np.nan, 4.0]), np.array([0.0, 1, 2, 4])).tolist()
    [1.0, 1.0, 2.0, 4.0]
    """
    known = np.isfinite(values)
    filled = values.copy()
    filled[~known] = np.interp(along[~known], along[known], values[known])
    return filled


def known_mean(values: _Values, axis: int | None = None, weights: Floats | float = 1.0) -> _Values:
    """The weighted mean of what is not NaN; NaN, without a warning, where nothing is."""
    known = np.isfinite(values)
    weight = np.where(known, weights, 0.0)
    total = weight.sum(axis=axis)
    weighted = (np.where(known, values, 0) * weight).sum(axis=axis)
    mean: _Values = weighted * (1 / np.where(total > 0, total, np.nan))
    return mean
