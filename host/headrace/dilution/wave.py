"""Finding the tracer's passage in a record that may also hold handling, drift and other waves."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from headrace.core.arrays import Bools, Floats
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, warning
from headrace.dilution.probe import Trace, noise_and_resolution

_MOST_PEAKS = 200
# These were tuned on the simulated and the real records of docs/validation/dilution.md.
#: The readings are smoothed until their noise is this share of their range, but over no more than
#: their number divided by this.
_SMOOTH_NOISE, _SMOOTHING_PARTS = 0.003, 60
#: A wave is higher than all of these times the smoothed noise, the raw noise, the logger's step and
#: the usual reading.
_LEAST_HEIGHTS = np.array([10, 3, 4, 1e-3])
#: A peak is a wave of its own if its prominence is this share of its height.
_APART = 1 / 3
#: A gradual wave of this share of the tallest one's height is preferred to an abrupt one.
_PREFERRED = 0.2
#: A steady drift is sought in the means of this many parts of the record. At least this share of
#: them must rest on its line, to within this share of its change.
_TILT_PARTS, _RESTING, _ON_THE_LINE = 40, 0.2, 0.05
#: That change must be this many times the margin.
_TILT_MARGINS = 3
#: Readings are level within this many standard deviations of their noise.
_LEVEL_SIGMAS = 4
#: A foot is sought at this many distances from the peak. It is as long as its distance divided by
#: this, and has at least as many readings.
_FOOT_TRIALS, _FOOT_PARTS = 150, 3
#: It lies at least this share of the way down, and ranges by under this share of that drop.
_FOOT_DEPTH, _FOOT_RANGE = 0.15, 0.015
#: A wave sets in at this share of its height.
_ONSET = 0.001
#: Another wave counts from this share of the chosen one's height, and is grave from this share of
#: its width. So many are named.
_RIVAL, _MOST_NAMED = 0.1, 5


@dataclass(frozen=True)
class Wave:
    """A rise above the level `base`. Its points are indices into a trace.

    `rise` and `fall` are at half the height; `fall` is None if the record ends first. A wave is
    `abrupt` if most of its rise is one step, as when a probe is put into the water.
    """

    onset: int
    rise: int
    peak: int
    fall: int | None
    base: float
    height: float
    has_foot: bool
    abrupt: bool


@dataclass(frozen=True, eq=False)
class WaveSearch:
    """The wave that was chosen, the smoothed readings with their noise, and any doubt.

    `smooth` and the wave's `base` have a steady drift of `tilt`, per second, taken out.
    """

    wave: Wave
    smooth: Floats
    noise: float
    tilt: float
    quality: Quality


def first_true(flags: Bools, otherwise: int) -> int:
    return int(flags.argmax()) if flags.any() else otherwise


def find_wave(trace: Trace, first: int, last: int) -> WaveSearch:
    """The tallest wave that peaks between two indices. Nothing after `last` is looked at."""
    time, logged = trace.time_s[: last + 1], trace.values[: last + 1]
    noise, _ = noise_and_resolution(logged[first:])
    tilt = _tilt(time, logged, noise)
    values = logged - tilt * (time - time[0])
    spread = float(np.ptp(values[first:]))
    needed = (noise / (_SMOOTH_NOISE * spread)) ** 2 if spread else 1
    size = int(min(needed, (last - first) / _SMOOTHING_PARTS)) | 1
    smooth = ndimage.uniform_filter1d(values, size, mode="reflect") if size > 1 else values
    smooth_noise = noise / np.sqrt(size)
    least = max(_LEAST_HEIGHTS * [smooth_noise, noise, trace.resolution, abs(np.median(values))])

    # The low point at the end makes a peak of a wave that the record cuts off.
    peaks, found = signal.find_peaks(np.r_[smooth[first:], smooth.min()], prominence=least)
    waves: list[Wave] = []
    for index in np.argsort(-found["prominences"], kind="stable")[:_MOST_PEAKS]:
        peak = peaks[index] + first
        if not any(w.rise <= peak <= (w.fall or last) and not w.abrupt for w in waves):
            wave = _wave_at(values, smooth, int(peak), smooth_noise, least)
            stands_apart = found["prominences"][index] > _APART * wave.height
            waves += [wave] if wave.height > least and stands_apart else []
    if not waves:
        raise InputError(
            f"There is no tracer wave from {trace.at(first)} to {trace.at(last)}: the readings "
            f"stay between {logged[first:].min():g} and {logged[first:].max():g}, and never rise "
            "clear of their noise. Check the column, the times, and that the probe was in water."
        )
    tallest = max(wave.height for wave in waves)
    best = max(waves, key=lambda w: (not w.abrupt and w.height > _PREFERRED * tallest, w.height))
    return WaveSearch(best, smooth, smooth_noise, tilt, _rivals(trace, best, waves))


def _tilt(time_s: Floats, values: Floats, noise: float) -> float:
    """The slope from end to end, if the readings rest on that line; otherwise zero.

    A steady drift can outgrow the wave, and would then be taken for one.
    """
    size = max(len(values) // _TILT_PARTS, 1)
    t, y = (x[: len(x) // size * size].reshape(-1, size).mean(axis=1) for x in (time_s, values))
    change = y[-1] - y[0]
    slope = float(change / (t[-1] - t[0]))
    above = y - y[0] - slope * (t - t[0])
    margin = _ON_THE_LINE * abs(change) + _LEVEL_SIGMAS * noise / np.sqrt(size)
    rests = above.min() > -margin and np.mean(above < margin) > _RESTING
    return slope if rests and abs(change) > _TILT_MARGINS * margin else 0.0


def _wave_at(values: Floats, smooth: Floats, peak: int, noise: float, least: float) -> Wave:
    """Look back from a peak, ever farther, for a stretch that is level beside the drop to it."""
    higher = first_true(smooth[peak::-1] > smooth[peak] + least, peak + 1)
    earliest = peak + 1 - higher
    base, has_foot = float(smooth[earliest : peak + 1].min()), False
    room = peak - earliest - 2
    for reach in (
        np.unique(np.geomspace(2, room, _FOOT_TRIALS).round().astype(int)) if room >= 2 else ()
    ):
        stretch = smooth[
            max(earliest, peak - reach - max(reach // _FOOT_PARTS, _FOOT_PARTS)) : peak - reach + 1
        ]
        drop = smooth[peak] - np.median(stretch)
        deep = drop > max(least, _FOOT_DEPTH * (smooth[peak] - base))
        if deep and np.ptp(stretch) < _FOOT_RANGE * drop + _LEVEL_SIGMAS * noise:
            base, has_foot = float(np.median(stretch)), True
            break
    height = float(smooth[peak] - base)
    back, ahead = smooth[peak::-1] - base, smooth[peak:] - base
    rise = peak - first_true(back <= height / 2, peak)
    onset = peak - first_true(back <= _ONSET * height, peak)
    fall = peak + first_true(ahead <= height / 2, 0)
    abrupt = np.diff(values[onset : peak + 1]).max(initial=0) > height / 2 + least
    return Wave(onset, rise, peak, fall if fall > peak else None, base, height, has_foot, abrupt)


def _rivals(trace: Trace, best: Wave, waves: list[Wave]) -> Quality:
    end = best.fall or len(trace.values)
    others = [
        w for w in waves if not best.onset <= w.peak <= end and w.height > _RIVAL * best.height
    ]
    if not others:
        return GOOD
    times = ", ".join(
        trace.at(peak) for peak in sorted({wave.peak for wave in others})[:_MOST_NAMED]
    )
    widths = [(wave.fall or wave.peak) - wave.rise for wave in others if not wave.abrupt]
    grade = warning if max(widths, default=0) > _RIVAL * (end - best.rise) else caution
    return grade(
        f"The wave that peaks at {trace.at(best.peak)} was used, but the readings also rise at "
        f"{times}. Choose this injection's wave with --start and --end."
    )
