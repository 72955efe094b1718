"""A pressure that ran past the end of its sensor's range."""

import math

import numpy as np
from scipy.ndimage import grey_closing, uniform_filter1d

from headrace.core.arrays import Floats
from headrace.pressure_time.analysis import Closure
from headrace.pressure_time.record import Window
from headrace.pressure_time.trend import FEWEST_IN_WINDOW

# These limits were tuned on the simulated closures of tools/bench/pressure_time.py.
#: Samples pile up where the extreme value is this many times as common as the next few.
_PILE_UP = 4
_NEXT_VALUES = 5
#: Swings under this share of the closure's peak are too small for their clipping to count.
_LEAST_SWING = 0.05
#: The pressure is smoothed over this share of the closure, or of a period if that is less.
_SMOOTHING_OF_CLOSURE = 1 / 60
_SMOOTHING_OF_PERIOD = 1 / 16
#: A top is flat where it stays within this many standard deviations of the smoothed noise.
_FLAT_SIGMAS = 6.0
#: A top that tilts or bends by this share of that band, leaving out this share of its length at
#: each end, is the water's own.
_LEVEL_OF_BAND, _SHOULDER = 0.15, 0.15
#: Noise alone bends a top by up to this many bands, over the root of its independent samples.
_NOISE_IN_TREND = 1.4
#: The slope into a flat top is taken over this share of its length.
_FLANK = 0.25
#: A rounded peak lies within the flat band too. Its tangents enclose this many bands × its length.
_ROUNDED_PEAK = 1.5
#: Where the ringing reaches this share of the peak, a flat top may be one of its square waves.
_HIGH_SWING = 0.8
#: The second harmonic counts by what it has over this many times the noise at these harmonics.
_OVER_BESIDE, _BESIDE_SECOND = 1.5, (1.4, 2.6)
#: The mean's shift over the second harmonic: a half for narrow cuts, doubled for wide ones and for
#: the swings before the steady window.
_SHIFT_OF_HARMONIC = 1.0


def clipped_level_pa(closure: Closure) -> float | None:
    """The pressure at which samples pile up, as they do when the logger itself saturates."""
    record, zero = closure.record, closure.balance.zero_pa
    closing, after = (record.within(window) - zero for window in (closure.closing, closure.after))
    for dp, sign in ((np.r_[closing, after], 1), (-after, -1)):
        counts = np.unique(dp, return_counts=True)[1]
        usual = counts[-1 - _NEXT_VALUES : -1].max(initial=2)
        large = len(counts) > 1 and dp.max() > _LEAST_SWING * closing.max(initial=0)
        if large and counts[-1] > _PILE_UP * usual:
            return float(sign * dp.max() + zero)
    return None


def clipped_discharge_m3_s(closure: Closure) -> float:
    """The most discharge that clipping could hide under noise.

    Noise that joins after a transmitter has saturated spreads the clipped samples over a band, so
    they do not pile up. The smoothed pressure still shows a flat top, or swings that are lopsided.
    """
    record, balance = closure.record, closure.balance
    smoothing_s = _SMOOTHING_OF_CLOSURE * closure.closing.duration_s
    if closure.ringing:
        smoothing_s = min(smoothing_s, _SMOOTHING_OF_PERIOD * closure.ringing.period_s)
    size = int(smoothing_s / record.step_s) + 1
    smooth = uniform_filter1d(uniform_filter1d(record.dp_pa - balance.zero_pa, size), size)
    weights = record.step_s * np.interp(record.time_s, balance.time_s, balance.sensitivity)
    return abs(_flat_tops(closure, smooth, weights, size)) + _lopsided(closure, smooth, weights)


def _flat_tops(closure: Closure, smooth: Floats, weights: Floats, size: int) -> float:
    """The discharge between the closure's flat tops and the tangents to their flanks."""
    time = closure.record.time_s
    top_pa = smooth[closure.whole.rows(time)].max()
    band_pa = _FLAT_SIGMAS * smooth[closure.before.rows(time)].std()
    # A brief dip of the noise does not end a flat top.
    flat = grey_closing(smooth, (2 * size + 1,)) > top_pa - band_pa
    flat &= (time > closure.before.end_s) & (time < closure.after.start_s)
    shortest = 0.0
    if closure.ringing and smooth[closure.after.rows(time)].max() > _HIGH_SWING * top_pa:
        shortest = closure.ringing.period_s / 2 / closure.record.step_s
    total = 0.0
    for first, stop in np.flatnonzero(np.diff(np.r_[0, flat, 0])).reshape(-1, 2).tolist():
        length = stop - first
        reach = np.arange(size, max(int(_FLANK * length), size) + 1)
        if length <= shortest or first < reach[-1] or stop + reach[-1] > len(smooth):
            continue
        rise = ((smooth[first] - smooth[first - reach]) / reach).max()
        fall = ((smooth[stop - 1] - smooth[stop - 1 + reach]) / reach).max()
        level_pa = band_pa * (_LEVEL_OF_BAND + _NOISE_IN_TREND * math.sqrt(size / length))
        if rise > 0 and fall > 0 and _trend_pa(smooth[first:stop]) < level_pa:
            area = length**2 / 2 / (1 / rise + 1 / fall) - _ROUNDED_PEAK * band_pa * length
            total += max(area, 0) * weights[first:stop].mean()
    return total


def _trend_pa(top: Floats) -> float:
    """The range of a parabola through a top, without its shoulders."""
    inner = top[int(_SHOULDER * len(top)) : len(top) - int(_SHOULDER * len(top))]
    basis = np.vander(np.linspace(-1, 1, len(inner)), 3)
    return float(np.ptp(basis @ np.linalg.lstsq(basis, inner)[0]))


def _lopsided(closure: Closure, smooth: Floats, weights: Floats) -> float:
    """The discharge by which swings that are cut off on one side shift the sensor's zero.

    A pipe that is shut at one end rings in odd harmonics, so each half period mirrors the last and
    their mean is level. Peaks that are cut off on one side add a second harmonic, whose amplitude
    is up to twice the shift of the mean.
    """
    if not (ringing := closure.ringing):
        return 0.0
    time, half_s = closure.record.time_s, ringing.period_s / 2
    rows = Window(closure.after.start_s, closure.after.end_s - half_s).rows(time)
    if rows.stop - rows.start < FEWEST_IN_WINDOW or closure.after.duration_s < 4 * half_s:
        return 0.0
    later = np.interp(time[rows] + half_s, time, smooth) * math.exp(ringing.decrement / 2)
    taper = np.hanning(len(later))
    even = (smooth[rows] + later) / 2
    even -= np.average(even, weights=taper)
    waves = np.exp(2j * np.pi * np.outer([2, *_BESIDE_SECOND], time[rows] / ringing.period_s))
    second, *beside = 2 * np.abs(waves @ (even * taper)) / taper.sum()
    shift_pa = max(second - _OVER_BESIDE * max(beside), 0) * _SHIFT_OF_HARMONIC
    return float(shift_pa * abs(weights[closure.after.rows(time)].sum()))
