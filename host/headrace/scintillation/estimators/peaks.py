"""Each block's three peaks and delays, by appendix C of the 2011 report on scintillation."""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.outliers import grubbs_inliers
from headrace.scintillation.estimators.triangle import slowness_s_m
from headrace.scintillation.level.correlations import Correlations
from headrace.scintillation.level.curves import (
    FLAT_TOP,
    FREQUENCIES,
    LAGS,
    SKEW,
    Complexes,
    normalised,
    parabolic_peaks,
    to_curves,
    to_spectra,
)

Band = tuple[float, float]

#: Appendix C drops peaks lower than this.
LOWEST_PEAK = 0.2
#: The range of speeds that is reported at all: a judgement, wider than any intake's.
SLOWEST_M_S, FASTEST_M_S = 0.1, 12.0
#: Appendix C's band for a first speed, then wider ones of ours for slow water.
_FIRST_BANDS_HZ = ((6.5, 40.0), (1.0, 40.0), (0.3, 10.0))
#: Appendix C tries each passband on this many blocks.
_TRIAL_BLOCKS = 6
#: A block's peak is sought near the record's: within these multiples of the correlation's width
#: or of the longest delay, and within these limits in ping cycles. All are judgements.
_SEARCH_WIDTHS, _SEARCH_DELAYS, _SEARCH_CYCLES = 1.5, 0.5, (2, 50)
#: The table of passbands serves these speeds in m/s as it is. Its top is a quarter of this rate.
_TABLE_M_S, _TABLE_RATE_HZ = (0.5, 6), 240


@dataclass(frozen=True)
class Peaks:
    """`heights`, `delays_s` and `kept` have a row for each block and a column for each pair."""

    band_hz: Band
    heights: Floats
    delays_s: Floats
    kept: Bools

    @property
    def quality_index(self) -> float:
        """The mean height of the peaks kept, times the fraction kept."""
        return float(np.sum(self.heights * self.kept) / self.kept.size)


def passbands_hz(speed_m_s: float, rate_hz: float) -> list[Band]:
    """The thirteen passbands to try at a speed.

    Appendix C's table has a row n for each speed of n m/s: bands from n, 1.5·n, … 7·n Hz up to
    35 + 5·n Hz. Its five rows suit 1 to 5 m/s. Below 0.5 and from 6 m/s the nearest row is scaled
    with the speed, which keeps its wavenumbers. Aliases spoil the peaks above a quarter of the ping
    rate, so the scaling stops there.

    >>> passbands_hz(3.2, 250)[:2], passbands_hz(3.2, 250)[-1], passbands_hz(10.0, 500)[0]
    ([(3.0, 50.0), (4.5, 50.0)], (21.0, 50.0), (10.0, 120.0))
    """
    row = min(max(int(speed_m_s + 0.5), 1), 5)
    tabled = _TABLE_M_S[0] <= speed_m_s < _TABLE_M_S[1]
    scale = 1.0 if tabled else min(speed_m_s / row, max(rate_hz / _TABLE_RATE_HZ, 1))
    return [(scale * row * (1 + step / 2), scale * (35 + 5 * row)) for step in range(13)]


def find_peaks(correlations: Correlations) -> Peaks:
    """Choose the passband on the first few blocks, then measure all and drop the outliers."""
    stack, clear, look = correlations.stack, correlations.tones.clear, correlations.first_look
    rate_hz, separations_m = correlations.rate_hz, correlations.array.sides_m
    spectra = to_spectra(stack.curves * FLAT_TOP) * clear
    mean = to_spectra(stack.mean * FLAT_TOP)[None] * clear
    # In slow water chance makes peaks above the threshold at any lag, so the search stays near
    # the peaks of the whole record.
    reach = np.clip(
        max(_SEARCH_WIDTHS * look.width, _SEARCH_DELAYS * look.longest_delay), *_SEARCH_CYCLES
    )
    near = np.abs(LAGS + SKEW[3:, None] - look.delays[:, None]) <= reach

    def measure(some: Complexes, band_hz: Band) -> Peaks:
        crosses = normalised(to_curves(some * band_gain(band_hz, rate_hz)))[:, 3:]
        lags, heights = parabolic_peaks(crosses, np.where(near, crosses, -np.inf).argmax(axis=-1))
        return Peaks(band_hz, heights, (lags + SKEW[3:]) / rate_hz, heights > LOWEST_PEAK)

    guesses = [measure(mean, band_hz) for band_hz in _FIRST_BANDS_HZ]
    guess = next((g for g in guesses if g.kept.all()), max(guesses, key=lambda g: g.heights.sum()))
    slowness = float(np.hypot(*slowness_s_m(guess.delays_s[0], separations_m)))
    bands_hz = passbands_hz(1 / min(max(slowness, 1 / FASTEST_M_S), 1 / SLOWEST_M_S), rate_hz)
    trials = [measure(spectra[:_TRIAL_BLOCKS], band_hz) for band_hz in bands_hz]
    found = measure(spectra, max(trials, key=lambda trial: trial.quality_index).band_hz)

    kept = found.kept.copy()
    for pair in range(3):
        for values in (found.delays_s, found.heights):
            kept[:, pair] = grubbs_inliers(np.where(kept[:, pair], values[:, pair], np.nan))
    band_hz = found.band_hz[0], min(found.band_hz[1], rate_hz / 2)
    kept &= measure(mean, found.band_hz).kept
    return Peaks(band_hz, found.heights, found.delays_s, kept)


def band_gain(band_hz: Band, rate_hz: float) -> Floats:
    """The power that passes fourth-order Butterworth filters at the two edges of a band."""
    frequencies_hz = FREQUENCIES * rate_hz
    low, high = ((frequencies_hz / edge_hz) ** 8 for edge_hz in band_hz)
    return np.asarray(low / (1 + low) / (1 + high))
