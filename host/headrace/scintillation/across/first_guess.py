"""A rough speed and direction, found by search, from which the fit starts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from headrace.core.arrays import Floats, Ints
from headrace.scintillation.across.spectra import Transform
from headrace.scintillation.estimators.peaks import FASTEST_M_S, SLOWEST_M_S

LEAST_CONTRAST = 10.0  # pure noise reaches about 5 somewhere in the search

_BIN_HZ = 0.25  # resolves delays of up to 2 s
_BANDS_HZ = (20.0, 150.0)  # their tops: slow water has only noise above the first
_LAGS_PER_PERIOD = 8  # of the highest frequency, so that the nearest lag will do
_SPEED_STEP = 0.07  # half the width of the peak that a trailing element gives, in ln(speed)
# A step moves the trailing element by about one `_PATTERN_M`.
_EVERY_AXIS_RAD = np.radians(np.arange(0, 180, 10))
_SHARES = np.array([0.2, 0.5, 0.8])  # of the path, which stand for all its layers
_PATTERN_M = 0.03  # two paths this far apart across the flow share little fine structure
_SMOOTHING_BINS = 9  # over which the power is taken for whitening


@dataclass(frozen=True)
class FirstGuess:
    """`contrast` is how far the best drift stands out, in standard deviations of pure noise."""

    speed_m_s: float
    angle_rad: float
    contrast: float


def first_guess(
    record: Transform, positions_m: Floats, axes_rad: Floats = _EVERY_AXIS_RAD
) -> FirstGuess:
    """The drift whose delays fall best on the peaks of the paths' cross-correlations.

    It is sought both ways along each of `axes_rad`. Only the odd part of each correlation is used,
    since a signal that all paths share is even.
    """
    guesses = (_search(record, positions_m, axes_rad, top_hz) for top_hz in _BANDS_HZ)
    return max(guesses, key=lambda guess: guess.contrast)


def _search(record: Transform, positions_m: Floats, axes_rad: Floats, top_hz: float) -> FirstGuess:
    first, second = np.triu_indices(len(record.ends), 1)
    curves, noise, lags_per_s = _odd_correlations(record, first, second, top_hz)
    senders, receivers = (positions_m[record.ends] @ [1, 1j]).T
    crossings = senders + _SHARES[:, None] * (receivers - senders)
    angles_rad = np.concatenate([axes_rad, axes_rad + np.pi])
    speeds_m_s = np.exp(np.arange(math.log(SLOWEST_M_S), math.log(FASTEST_M_S), _SPEED_STEP))
    lags_per_m = lags_per_s / speeds_m_s[:, None, None]
    longest = curves.shape[1] // 2
    scores = []
    for angle_rad in axes_rad:
        apart = (crossings[:, first] - crossings[:, second]) * np.exp(-1j * angle_rad)
        weights = np.exp(-((apart.imag / _PATTERN_M) ** 2))
        lags = np.rint(apart.real * lags_per_m).astype(int).clip(-longest, longest)
        heights = (curves[np.arange(len(first)), lags] * weights).sum(axis=(1, 2))
        scores.append(heights / np.linalg.norm(weights.sum(axis=0)))
    both_ways = np.concatenate([scores, -np.array(scores)])
    direction, speed = np.unravel_index(both_ways.argmax(), both_ways.shape)
    contrast = float(both_ways.max() / noise)
    return FirstGuess(float(speeds_m_s[speed]), float(angles_rad[direction]), contrast)


def _odd_correlations(
    record: Transform, first: Ints, second: Ints, top_hz: float
) -> tuple[Floats, float, float]:
    """Each pair's whitened curve, their scatter in noise, and their lags per second."""
    count = max(round(_BIN_HZ / record.frequencies_hz[1]), 1)
    bins = int(np.searchsorted(record.frequencies_hz, top_hz)) // count
    kept = record.coefficients[: bins * count] * record.clear[: bins * count, None]
    kept = kept.reshape(bins, count, -1)
    matrices = kept.transpose(0, 2, 1) @ kept.conj()
    power = np.einsum("fpp->f", matrices).real / len(record.ends)
    background = ndimage.maximum_filter1d(power, _SMOOTHING_BINS) + np.finfo(np.float32).tiny
    quadrature = matrices[:, first, second].imag.T / background
    length = fft.next_fast_len(bins * _LAGS_PER_PERIOD, real=True)
    # Half a bin's offset in frequency is left in: it moves a peak by a few per cent at most.
    curves = fft.irfft(1j * quadrature, length) * length / 2
    noise = math.sqrt(float(np.sum((power / background) ** 2)) / (4 * count))
    return (
        curves,
        max(noise, np.finfo(float).tiny),
        length * count * float(record.frequencies_hz[1]),
    )
