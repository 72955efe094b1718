"""Correlation curves and their spectra.

The last axis of a curve runs over `LAGS`, in ping cycles. The axis before it has six rows: the
autocorrelations of elements 0, 1 and 2, then the pairs 1–0, 1–2 and 2–0.
"""

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats
from headrace_dsp import MAX_LAG

Complexes = NDArray[np.complex128]

LAGS: Floats = np.arange(-MAX_LAG, MAX_LAG, dtype=float)
FREQUENCIES: Floats = np.arange(MAX_LAG + 1) / len(LAGS)
"""In cycles per ping cycle."""

FIRST = np.array([0, 1, 2, 1, 1, 2])
SECOND = np.array([0, 1, 2, 0, 2, 0])
SKEW: Floats = (SECOND - FIRST) / 3
"""How much later a row's second element is sampled than its first. A delay is a lag plus this."""

_CENTRING = (-1.0) ** np.arange(MAX_LAG + 1)
_REACH = np.abs(LAGS) / MAX_LAG

_TAPERED_SHARE = 0.6
FLAT_TOP: Floats = np.sin(np.pi / 2 * np.minimum((1 - _REACH) / _TAPERED_SHARE, 1)) ** 2
"""A lag window that leaves the peaks alone."""

PARZEN: Floats = np.where(_REACH < 0.5, 1 - 6 * _REACH**2 * (1 - _REACH), 2 * (1 - _REACH) ** 3)
"""A lag window that leaves a spectrum positive."""


def to_spectra(curves: Floats) -> Complexes:
    return np.asarray(np.fft.rfft(curves) * _CENTRING)


def to_curves(spectra: Complexes) -> Floats:
    return np.fft.irfft(spectra * _CENTRING)


def filtered(curves: Floats, gains: Floats) -> Floats:
    """The curves that series would have behind filters with these gains of power."""
    return to_curves(to_spectra(curves) * gains)


def normalised(curves: Floats) -> Floats:
    """Covariances as correlation coefficients."""
    deviations = np.sqrt(np.maximum(curves[..., :3, MAX_LAG], 1e-30))
    return np.asarray(curves / (deviations[..., FIRST] * deviations[..., SECOND])[..., None])


def parabolic_peaks(curves: Floats, index: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """The lag and height of the parabola through each curve at `index` and its two neighbours.

    >>> lag, height = parabolic_peaks(1 - (LAGS - 2.25) ** 2, np.array(MAX_LAG + 2))
    >>> float(lag), float(height)
    (2.25, 1.0)
    """
    around = np.take_along_axis(curves, index[..., None] + np.arange(-1, 2), axis=-1)
    before, top, after = np.moveaxis(around, -1, 0)
    slope, bend = (after - before) / 2, np.maximum(2 * top - before - after, 1e-12)
    offset = np.clip(slope / bend, -1, 1)
    return LAGS[index] + offset, top + offset * (slope - bend * offset / 2)
