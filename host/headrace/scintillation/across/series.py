"""Amplitudes to log-amplitudes that are free of drift, fish, bubbles and lost pings.

The rules are those of the board's kernel (`condition.c`). That works on three paths and 2,048
cycles at a time, and closes one window over all three. Sixteen paths would leave such a window
hardly ever open, so here each path has a window of its own, over the whole record.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

import headrace_dsp as dsp
from headrace.core.arrays import Bools, Floats
from headrace.core.statistics import fill_gaps
from headrace.scintillation.level.blocks import ceiling, is_logarithmic

Singles = NDArray[np.float32]

# As in the board's kernel. Sizes are in medians of the absolute value, and lengths in pings.
_OUTLIER_MEDIANS = 8
_SKIRT_MEDIANS = 2
_JUMP_MEDIANS = 9
_LONGEST_BRIDGE = 3
_RAMP = 9
_STRIDE = 7  # a median needs only every seventh ping

_ROUGH_DRIFT_S = 4.0  # a median this long outlasts a fish
_DRIFT_S = 1.0  # a mean this long follows a gain that swings in 30 s, and leaves all above 1 Hz
_MOST_LOST = 0.6  # a path that loses more of its pings is dead, as for parallel paths
_MOST_CLIPPED = 0.1  # likewise
_MOST_BRIDGED = 0.35  # a judgement: beyond it, too little of the fine pattern is real
_ROUNDING = 1e-9  # a smaller share of the largest value is no signal
_END_RAMP_S = 1.5  # long enough to keep a strong tone's leakage within half a hertz of it

LOST, CLIPPED, STUCK = (
    "most pings are lost",
    "over a tenth of the pings clip",
    "the signal never changes",
)


@dataclass(frozen=True, eq=False)
class PathSeries:
    """One path's log-amplitude with a variance of 1, and how it was mended.

    `window` is 0 in a long gap and 1 in sound water, and `values` carries it. The rest are shares
    of the pings. `bridged` ones were replaced by a straight line.
    """

    values: Singles
    window: Singles
    lost: float
    clipped: float
    bridged: float


def condition(amplitudes: NDArray[np.generic], rate_hz: float) -> PathSeries | str:
    """Mend one path's amplitudes, or say why they are of no use."""
    logs, lost, clipped = _logarithm(amplitudes)
    if lost.mean() > _MOST_LOST:
        return LOST
    if clipped.mean() > _MOST_CLIPPED:
        return CLIPPED
    missing = lost | clipped
    logs = np.where(missing, 0, logs - _rough_drift(logs, missing, rate_hz))
    typical = float(np.median(np.abs(logs[~missing][::_STRIDE])))
    if not typical > _ROUNDING * np.abs(logs).max():
        return STUCK
    bad = missing | _shadows(np.abs(logs) / typical)
    logs -= _drift(logs, bad, rate_hz)
    bad |= _jumps(logs, bad, typical)
    gap = _long_runs(bad)
    bridged = bad & ~gap
    if bad.mean() > _MOST_LOST or bridged.mean() > _MOST_BRIDGED:
        return LOST
    if bad.any():
        logs = fill_gaps(np.where(bad, np.nan, logs))
    window = _window(gap, rate_hz)
    values = logs * window
    if not (power := float(values @ values)) > 0:
        return LOST
    values *= np.sqrt(float(window @ window) / power)
    return PathSeries(
        values.astype(np.float32), window, *(float(x.mean()) for x in (lost, clipped, bridged))
    )


def _logarithm(amplitudes: NDArray[np.generic]) -> tuple[Floats, Bools, Bools]:
    """The logarithm of the amplitudes, and which were lost and which clipped."""
    values = amplitudes.astype(float)
    if amplitudes.dtype == np.uint16:
        return np.log(np.maximum(values, 1)), values == dsp.LOST, values == dsp.CLIPPED
    heard = np.isfinite(values)
    logarithmic = is_logarithmic(values[heard])
    if not logarithmic:
        heard &= values > 0
    values[~heard] = 1
    clipped = heard & (values >= ceiling(values[heard]))
    return values if logarithmic else np.log(values), ~heard, clipped


def _rough_drift(logs: Floats, missing: Bools, rate_hz: float) -> Floats:
    """A line through the medians of stretches of the pings that were heard."""
    cycles = np.flatnonzero(~missing)[::_STRIDE]
    length = min(round(_ROUGH_DRIFT_S * rate_hz / _STRIDE), len(cycles))
    starts = np.linspace(0, len(cycles) - length, 2 * len(cycles) // length).astype(int)
    stretches = cycles[starts[:, None] + np.arange(length)]
    medians = np.sort(logs[stretches])[:, length // 2]
    return np.asarray(np.interp(np.arange(len(logs)), stretches.mean(axis=1), medians))


def _drift(logs: Floats, bad: Bools, rate_hz: float) -> Floats:
    """The running mean of the sound pings, under a triangular weight."""
    sums = np.stack([np.where(bad, 0, logs), ~bad])
    for _ in range(2):
        sums = ndimage.uniform_filter1d(sums, round(_DRIFT_S * rate_hz) | 1, mode="constant")
    return np.asarray(sums[0] / np.maximum(sums[1], 1 / rate_hz))


def _shadows(medians: Floats) -> Bools:
    """The outliers. A fish fades in and out, so a long run of them takes its skirts with it."""
    outliers = medians > _OUTLIER_MEDIANS
    cores = _long_runs(outliers)
    if not cores.any():
        return outliers
    runs, _ = ndimage.label(medians > _SKIRT_MEDIANS)
    spans = ndimage.find_objects(runs)
    for run in np.unique(runs[cores]):
        (span,) = spans[run - 1]
        margin = (span.stop - span.start) // 4
        outliers[max(span.start - margin, 0) : span.stop + margin] = True
    return outliers


def _jumps(logs: Floats, bad: Bools, typical: float) -> Bools:
    """Pings that stand out from their neighbours, as a bubble's do in slow water."""
    kinks = np.zeros_like(logs)
    kinks[1:-1] = logs[1:-1] - (logs[:-2] + logs[2:]) / 2
    kinks[_widened(bad, 1)] = 0
    sample = np.abs(kinks[::_STRIDE][kinks[::_STRIDE] != 0])
    if not sample.size:
        return np.zeros_like(bad)
    limit = max(_JUMP_MEDIANS * float(np.median(sample)), typical)
    sizes = np.abs(kinks)
    jumps = (sizes > limit) & (sizes >= np.roll(sizes, 1)) & (sizes >= np.roll(sizes, -1))
    # A spike of one ping bends both its neighbours alike. Any other jump cannot be bridged.
    steps = jumps & (2 * np.abs(np.roll(kinks, 1) - np.roll(kinks, -1)) > sizes)
    return jumps | _widened(steps, _LONGEST_BRIDGE - 1)


def _widened(marks: Bools, pings: int) -> Bools:
    wide = marks.copy()
    for shift in range(1, pings + 1):
        wide[shift:] |= marks[:-shift]
        wide[:-shift] |= marks[shift:]
    return wide


def _long_runs(marks: Bools) -> Bools:
    """The marks that lie in runs too long to bridge."""
    starts = marks.copy()
    for shift in range(1, _LONGEST_BRIDGE + 1):
        starts[:-shift] &= marks[shift:]
    return marks & _widened(starts, _LONGEST_BRIDGE)


def _window(gap: Bools, rate_hz: float) -> Singles:
    """Zero in each gap and at both ends, with a smooth ramp on either side."""
    ramps = ndimage.uniform_filter1d((~_widened(gap, _RAMP // 2)).astype(np.float32), _RAMP)
    end = np.linspace(0, 1, round(_END_RAMP_S * rate_hz))
    ramps[: len(end)] *= end
    ramps[-len(end) :] *= end[::-1]
    return np.asarray(ramps**2 * (3 - 2 * ramps), np.float32)
