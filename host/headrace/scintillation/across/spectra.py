"""The cross-spectra of all the paths, in bins of frequency."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from headrace.core.arrays import Bools, Floats, Ints
from headrace.scintillation.across.series import PathSeries, Singles

Complexes = NDArray[np.complex128]

LOWEST_HZ = 1.0  # below this, taking out the drift has taken the water's signal too

# A tone is a stretch of `_TONE_HZ` whose power stands above the median of `_BACKGROUND_HZ` around
# it, both by `_TONE_RATIO` and by `_TONE_DEVIATIONS` of chance. Slow water's own spectrum peaks
# like a tone below `_LOWEST_TONE_HZ`.
_TONE_RATIO = 2.0
_LOWEST_TONE_HZ = 3.0
_TONE_HZ = 0.25
_BACKGROUND_HZ = 5.0
_TONE_DEVIATIONS = 4.5
_TONE_MARGIN = 2  # stretches closed on each side, for the tone's skirts


@dataclass(frozen=True, eq=False)
class Transform:
    """The Fourier coefficients of the record, by frequency and path, as if all pinged at once.

    `ends` has each path's sender and receiver, and `lateness` its place in the ping cycle, from 0
    to 1. `overlap` is the coherence that two paths keep, for the gaps that they do not share.
    `usable` is the share of the record outside gaps, and `clear` marks the frequencies to use.
    """

    coefficients: NDArray[np.complex64]
    frequencies_hz: Floats
    clear: Bools
    tones_hz: tuple[float, ...]
    rate_hz: float
    ends: Ints
    lateness: Floats
    overlap: Floats
    usable: float

    @property
    def usable_s(self) -> float:
        """How much of the record lies outside gaps."""
        return self.usable / float(self.frequencies_hz[1])


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """`matrices[bin, p, q]` is the mean of X_p·X_q* over the `counts` frequencies of a bin.

    `coefficients` has each bin's X, by frequency and path.
    """

    matrices: Complexes
    counts: Floats
    centres_hz: Floats
    widths_hz: Floats
    coefficients: list[NDArray[np.complex64]]


def transform(
    paths: Mapping[tuple[int, int], PathSeries], elements: int, rate_hz: float
) -> Transform:
    """Transform the whole record at once, and find the tones in it."""
    ends, series = np.array(list(paths)), list(paths.values())
    cycles = len(series[0].values)
    length = fft.next_fast_len(cycles, real=True)
    windows = np.stack([path.window for path in series])
    shared = (windows @ windows.T).astype(float)
    own = np.diag(shared)
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)
    lateness = (ends[:, 0] * elements + ends[:, 1]) / elements**2
    per_cycle_rad = (2 * np.pi * frequencies_hz[:, None] / rate_hz).astype(np.float32)
    # A bridge is the mean of a ping's neighbours, which dulls the high frequencies.
    dulled = 1 - np.array([path.bridged for path in series]) * (1 - np.cos(per_cycle_rad))
    coefficients = phasors(-per_cycle_rad * lateness)
    coefficients *= fft.rfft(np.stack([path.values for path in series]), length).T
    coefficients /= (dulled * np.sqrt(own)).astype(np.float32)
    clear, tones_hz = _find_tones(coefficients, frequencies_hz)
    overlap = shared / np.sqrt(np.outer(own, own))
    usable = float(own.mean()) / length
    return Transform(
        coefficients, frequencies_hz, clear, tones_hz, rate_hz, ends, lateness, overlap, usable
    )


def phasors(angle_rad: Floats | Singles) -> NDArray[np.complex64]:
    """exp(i·angle) in single precision, several times as fast as the complex exponential."""
    angle = np.asarray(angle_rad, np.float32)
    result = np.empty(angle.shape, np.complex64)
    np.cos(angle, out=result.real)
    np.sin(angle, out=result.imag)
    return result


def _find_tones(
    coefficients: NDArray[np.complex64], frequencies_hz: Floats
) -> tuple[Bools, tuple[float, ...]]:
    """Which frequencies are clear of hum and narrow vibration, and where those were."""
    count = max(round(_TONE_HZ / frequencies_hz[1]), 1)
    power = (np.abs(coefficients) ** 2).mean(axis=1)
    stretch = np.arange(len(power)) // count
    level = np.bincount(stretch, power) / np.bincount(stretch)
    background = ndimage.median_filter(level, round(_BACKGROUND_HZ / _TONE_HZ) | 1, mode="nearest")
    centres_hz = frequencies_hz[::count] + frequencies_hz[1] * (count - 1) / 2
    raised = level > background * max(_TONE_RATIO, np.exp(_TONE_DEVIATIONS / np.sqrt(count + 1)))
    raised &= centres_hz > _LOWEST_TONE_HZ
    closed = ndimage.binary_dilation(raised, iterations=_TONE_MARGIN)
    runs, found = ndimage.label(closed)
    peaks = [np.argmax(level * (runs == run + 1)) for run in range(found)]
    clear = ~closed[stretch] & (frequencies_hz >= LOWEST_HZ)
    return clear, tuple(float(centres_hz[peak]) for peak in peaks)


def cross_spectra(record: Transform, edges_hz: Floats, delays_s: Floats) -> CrossSpectra:
    """Average the products of the coefficients between each two edges.

    Each path is first moved back by its entry in `delays_s`, about the centre of the bin, so that
    a long delay between two paths does not wind their phase round within a bin.
    """
    rows = np.flatnonzero(record.clear)
    bounds = np.unique(np.searchsorted(record.frequencies_hz[rows], edges_hz))
    bins = [rows[start:stop] for start, stop in itertools.pairwise(bounds)]
    inside_hz = [record.frequencies_hz[bin_] for bin_ in bins]
    aligned = [
        record.coefficients[bin_] * phasors(np.outer(hz - hz.mean(), 2 * np.pi * delays_s))
        for bin_, hz in zip(bins, inside_hz, strict=True)
    ]
    return CrossSpectra(
        matrices=np.array([x.T @ x.conj() / len(x) for x in aligned], complex),
        counts=np.diff(bounds) * record.usable,
        centres_hz=np.array([hz.mean() for hz in inside_hz]),
        widths_hz=np.array([np.sqrt(12 * hz.var()) for hz in inside_hz]),
        coefficients=aligned,
    )
