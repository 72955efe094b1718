"""Finding bad readings."""

import numpy as np
from scipy.ndimage import median_filter

from headrace.adcp.ensembles import Vectors
from headrace.core.arrays import Bools, Floats

#: QRev's automatic filter: a fence this far from the median, and never nearer than the least.
FENCE_QUARTILE_RANGES = 5.0
LEAST_FENCE_M_S = 0.01
#: A running median over this many ensembles passes over a fault that lasts for four.
SPIKE_WINDOW = 9
#: Neither a boat nor a river changes by this much for a moment, and back. A judgement.
_JUMP_M_S, _JUMP_SHARE = 1.0, 0.5


def outlying(velocity_m_s: Floats) -> Bools:
    """Which values lie more than five interquartile ranges from the median. NaN does not.

    Outliers widen the quartiles and hide lesser ones, so the test is repeated on what remains.

    >>> outlying(np.array([0.0, 0.1, -0.1, 0.05, np.nan, 4.0])).tolist()
    [False, False, False, False, False, True]
    """
    kept = velocity_m_s[np.isfinite(velocity_m_s)]
    while kept.size:
        low, middle, high = np.percentile(kept, [25, 50, 75])
        inside = np.abs(kept - middle) <= max(FENCE_QUARTILE_RANGES * (high - low), LEAST_FENCE_M_S)
        if inside.all():
            return np.asarray((velocity_m_s < kept.min()) | (velocity_m_s > kept.max()))
        kept = kept[inside]
    return np.zeros(velocity_m_s.shape, bool)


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


def jumps(velocity_m_s: Vectors) -> Bools:
    """Which of a series of horizontal velocities are spikes, eastward or northward."""
    east, north = (
        spikes(part, _JUMP_M_S, _JUMP_SHARE) for part in (velocity_m_s.real, velocity_m_s.imag)
    )
    return east | north
