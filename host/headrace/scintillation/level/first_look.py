"""A first look at the mean correlations, over all frequencies and with no model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from headrace.core.arrays import Bools, Floats
from headrace.scintillation.level.curves import (
    FLAT_TOP,
    FREQUENCIES,
    SKEW,
    filtered,
    normalised,
    parabolic_peaks,
)
from headrace_dsp import MAX_LAG

#: The longest delay sought on each of two sides, so that their sum stays within the curves.
_REACH = 100
#: Frequencies below this hold what is left of a gain's drift.
_DRIFT = 1.5 * FREQUENCIES[1]
#: If lag 2 keeps this share of lag 1, a Gaussian through both gives lag 0 without white noise.
_RESOLVED = 0.3


@dataclass(frozen=True)
class FirstLook:
    """The peaks and the width of a level's mean correlations. Times are in ping cycles.

    `delays` and `heights` are those of the three pairs' peaks, and `noise` the standard deviation
    of a height where there is no peak. `shape` is the mean autocorrelation from lag 0 on, without
    its white noise, and `width` the lag at which it has fallen to 1/e. `memory` is each element's
    autocorrelation at lag 1.
    """

    delays: Floats
    heights: Floats
    noise: float
    shape: Floats
    width: float
    memory: Floats

    @property
    def longest_delay(self) -> float:
        return float(np.abs(self.delays).max())


def first_look(mean: Floats, clear: Bools, cycles: float) -> FirstLook:
    """Look at the mean curves of a record of `cycles` cycles, at the `clear` frequencies."""
    gain = clear * (1 - np.exp(-((FREQUENCIES / _DRIFT) ** 4)))
    curves = normalised(filtered(mean * FLAT_TOP, gain))
    lags, heights = parabolic_peaks(curves[3:], _closed_peaks(curves[3:]))
    shape = curves[:3, MAX_LAG:].mean(axis=0)
    noise = math.sqrt((2 * float(shape @ shape) - 1) / cycles)
    if shape[2] > _RESOLVED * shape[1] > 0:
        shape[0] = min(shape[1] * (shape[1] / shape[2]) ** (1 / 3), 1)
    falling = np.minimum.accumulate(shape)
    width = float(np.interp(-shape[0] / math.e, -falling, np.arange(len(shape))))
    return FirstLook(lags + SKEW[3:], heights, noise, shape, width, curves[:3, MAX_LAG + 1])


def _closed_peaks(crosses: Floats) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """Where the three curves are highest together, given that ΔT_H = ΔT_V + ΔT_D.

    Two good peaks then point to a third that is lost in the noise.
    """
    score = crosses * np.abs(crosses)
    near = slice(MAX_LAG - _REACH, MAX_LAG + _REACH + 1)
    sums = sliding_window_view(score[0, MAX_LAG - 2 * _REACH :], 2 * _REACH + 1)[: 2 * _REACH + 1]
    total = sums + score[1, near, None] + score[2, near]
    vertical, diagonal = np.subtract(np.unravel_index(total.argmax(), total.shape), _REACH)
    index = MAX_LAG + np.array([vertical + diagonal, vertical, diagonal])
    around = np.take_along_axis(crosses, index[:, None] + np.arange(-1, 2), axis=1)
    return np.asarray(index + around.argmax(axis=1) - 1)
