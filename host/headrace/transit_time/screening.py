"""Which readings to believe: cycle skips, outliers, and how much a mean scatters."""

import math

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.budget import coverage_factor
from headrace.core.outliers import grubbs_inliers, grubbs_limit
from headrace.core.statistics import SIGMAS_PER_MAD, mean_of_known

# Readings are judged against their own few minutes, so that a long record may change its load.
BLOCK = 200
#: Our choices: a reading this many robust deviations from the median of at least this many is a
#: cycle skip, unless it is in a run of this many, which may be a change of flow.
_GROSS_SIGMAS = 5.0
_FEWEST_FOR_A_MEDIAN = 8
_REAL_RUN = 4
#: The batches whose means show the scatter that large eddies add.
_BATCHES = 10
#: Grubbs' test needs this many readings, and so does a batch.
_FEWEST = 3
#: Squared departures under this many (m/s)² are the computer's rounding.
_ROUNDING = 1e-16


def in_blocks(series: Floats) -> Floats:
    """Cut the last axis into nearly equal blocks, padded with NaN."""
    *rows, count = series.shape
    blocks = math.ceil(count / BLOCK)
    size = math.ceil(count / blocks)
    padded = np.full((*rows, blocks * size), np.nan)
    padded[..., :count] = series
    return padded.reshape(*rows, blocks, size)


def outliers(
    velocity_m_s: Floats, sound_m_s: Floats, least_velocity_m_s: float, least_sound_m_s: float
) -> tuple[Bools, Bools]:
    """One path's readings to reject, and those in doubt. Missed ones are NaN, and are neither.

    Many cycle skips would hide each other from Grubbs' test, so a test on the median comes first,
    for departures of at least the sizes given. A late arrival moves the sound speed as well as
    the velocity, and turbulence does not. So a run of unusual velocities at the usual sound speed
    may be a change of flow, and is only in doubt.
    """
    count = velocity_m_s.size
    mistimed = _gross(in_blocks(sound_m_s), least_sound_m_s)
    blocks = np.where(mistimed, np.nan, in_blocks(velocity_m_s))
    unusual = _gross(blocks, least_velocity_m_s)
    unusual |= _grubbs(np.where(unusual, np.nan, blocks))
    sustained = in_runs(unusual.ravel(), _REAL_RUN)
    return (mistimed.ravel() | (unusual.ravel() & ~sustained))[:count], sustained[:count]


def in_runs(flags: Bools, length: int) -> Bools:
    """The flags that belong to `length` or more in a row.

    >>> in_runs(np.array([True, False, True, True]), 2).tolist()
    [False, False, True, True]
    """
    at = np.flatnonzero(flags)
    run = np.cumsum(np.diff(at, prepend=-2) > 1)
    long = np.zeros(flags.size, bool)
    long[at[np.bincount(run)[run] >= length]] = True
    return long


def _median(blocks: Floats) -> Floats:
    """NaN sorts last, which makes this many times quicker than numpy's nanmedian."""
    known = np.count_nonzero(~np.isnan(blocks), axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(blocks), known // 2, axis=-1)


def _gross(blocks: Floats, least: float) -> Bools:
    distance = np.abs(blocks - _median(blocks))
    limit = np.maximum(_GROSS_SIGMAS * SIGMAS_PER_MAD * _median(distance), least)
    enough = np.count_nonzero(~np.isnan(blocks), axis=-1, keepdims=True) >= _FEWEST_FOR_A_MEDIAN
    return np.asarray((distance > limit) & enough)


def _grubbs(blocks: Floats) -> Bools:
    """Runs the full test on just the blocks that fail its first round."""
    known = ~np.isnan(blocks)
    counts = known.sum(axis=-1)
    squares = np.where(known, blocks - mean_of_known(blocks, axis=-1)[:, None], 0) ** 2
    variance = squares.sum(axis=-1) / np.maximum(counts - 1, 1)
    limits = np.array([grubbs_limit(max(count, _FEWEST)) for count in counts.tolist()])
    rejected = np.zeros(blocks.shape, bool)
    for block in np.flatnonzero(squares.max(axis=-1) > np.maximum(limits**2 * variance, _ROUNDING)):
        rejected[block] = known[block] & ~grubbs_inliers(blocks[block])
    return rejected


def standard_error(series: Floats) -> tuple[float, float]:
    """The standard error of a series' mean and its degrees of freedom; zero for a lone reading.

    Large eddies tie successive readings together, so the scatter of ten batch means is used where
    it gives more than that of the readings.
    """
    known = series[~np.isnan(series)]
    samples = [known]
    if known.size >= _FEWEST * _BATCHES:
        samples.append(np.array([batch.mean() for batch in np.array_split(known, _BATCHES)]))
    if known.size < 2:
        return 0.0, math.inf
    errors = [(math.sqrt(x.var(ddof=1) / x.size), x.size - 1) for x in samples]
    return max(errors, key=lambda error: error[0] * coverage_factor(error[1]))


def random_u95(series: Floats) -> float:
    """The standard error of a series' mean, expanded to 95 %."""
    u, dof = standard_error(series)
    return u * coverage_factor(dof)


def observations_needed(count: int, relative_u95: float, target: float) -> int:
    """n_min = n · (f/f_target)², from `count` observations whose mean scatters by f.

    Source: Lanzersdorfer (IGHEM 2012).

    >>> observations_needed(100, 0.30, 0.01)
    90000
    """
    return max(2, math.ceil(round(count * (relative_u95 / target) ** 2, 6)))
