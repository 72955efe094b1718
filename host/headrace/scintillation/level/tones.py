"""Mains hum and frame vibration: narrow peaks in the spectrum, which carry no flow."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from headrace.core.arrays import Bools, Floats
from headrace.scintillation.level.curves import FREQUENCIES, LAGS, PARZEN, to_spectra
from headrace.scintillation.level.stack import Stack
from headrace_dsp import MAX_LAG

# The limits here are judgements, checked on the simulator's hum, resonance and gain drift.
_MOST_TONES = 8
#: A tone stands over its floor by this many standard deviations, and by at least this factor.
_TONE_DEVIATIONS, _LEAST_FACTOR = 6, 1.8
#: Bins this many standard deviations over the floor are closed with a tone.
_RAISED_DEVIATIONS = 3
#: Subtracting a steady tone leaves less than this share of it.
_REMAINDER = 0.05
#: In the lowest bins, a tone has this many standard deviations, and this share, at the far lags.
_LASTING_DEVIATIONS, _LASTING_SHARE = 5, 0.5
#: A drifting gain keeps these shares of the correlation at lag 0 and at a middle lag, far out.
_DRIFT_LAGS, _MIDDLE_LAG, _DRIFT_SHARES = slice(90, 140), 50, (0.1, 0.5)
# In frequency bins. Below the lowest, slow water's own spectrum peaks like a tone.
_LOWEST = 5
_SHOULDER = 5
_NARROWEST_STOP = 3
_REACH = LAGS / MAX_LAG
# Turbulence has died away at these lags and a tone has not.
_NEAR_SHARE = 0.1
_FAR = np.sin(np.pi * np.maximum(np.abs(_REACH) - _NEAR_SHARE, 0) / (1 - _NEAR_SHARE)) ** 2


@dataclass(frozen=True)
class Tones:
    """The tones found, in cycles per ping cycle, and which frequency bins are clear of them.

    `left` is the share of the power that those bins hold once the tones are gone. They are
    `steady` if subtracting them left no peak behind.
    """

    frequencies: tuple[float, ...]
    clear: Bools
    left: float
    steady: bool


def remove_tones(stack: Stack) -> tuple[Stack, Tones]:
    """Subtract each tone from every curve, the strongest first.

    A tone that wanders or dies away leaves a remainder, so the band around it is closed as well.
    """
    scatter = math.sqrt(float(np.sum(PARZEN**2)) / stack.effective_cycles)
    threshold = max(math.exp(_TONE_DEVIATIONS * scatter), _LEAST_FACTOR)
    found: list[float] = []
    clear = np.ones(len(FREQUENCIES), bool)
    if _drifts(stack):
        stack = replace(stack, curves=_without(stack.curves, _REACH ** np.arange(4)[:, None]))
        clear[:_NARROWEST_STOP] = False
    power, floor = _power_and_floor(stack)
    total, steady = power.sum(), True
    while len(found) < _MOST_TONES:
        excess = np.where(clear & (power > threshold * floor), power - floor, 0)
        excess[1:_LOWEST] = (clear * _lasting(stack, power, scatter))[1:_LOWEST]
        peak = int(excess.argmax())
        if excess[peak] <= 0:
            break
        found.append(_refined(stack.mean, peak))
        stack = replace(stack, curves=_without(stack.curves, _waves(found[-1])))
        power, floor = _power_and_floor(stack)
        steady &= bool(power[peak] < max(threshold * floor[peak], _REMAINDER * excess[peak]))
        clear &= ~_stop_band(power > (1 + _RAISED_DEVIATIONS * scatter) * floor, peak)
    return stack, Tones(tuple(found), clear, float(power @ clear / total), steady)


def _drifts(stack: Stack) -> bool:
    """Whether a gain wandered too fast for the board's parabola, and left a tone near zero."""
    autos = stack.mean[:3, MAX_LAG:]
    limits = np.max(autos[:, [0, _MIDDLE_LAG]] * _DRIFT_SHARES, axis=1)
    return bool(np.any(autos[:, _DRIFT_LAGS].mean(axis=1) > limits))


def _lasting(stack: Stack, power: Floats, scatter: float) -> Floats:
    """The power that is still there at the far lags, where it is most of all the power."""
    far = to_spectra(stack.mean[:3].mean(axis=0) * _FAR).real
    return np.where(far > max(_LASTING_DEVIATIONS * scatter, _LASTING_SHARE) * power, far, 0)


def _power_and_floor(stack: Stack) -> tuple[Floats, Floats]:
    """The elements' mean spectrum, and at each bin the higher of the valleys on its two sides."""
    power = to_spectra(stack.mean[:3].mean(axis=0) * stack.taper * PARZEN).real
    power = np.maximum(power, 1e-6 * power.max())
    padded = np.pad(power, _SHOULDER, "reflect")
    # Taking out the drift digs a valley at zero, which must not count.
    padded[: _SHOULDER + 2] = np.inf
    valleys = sliding_window_view(padded, _SHOULDER + 1).min(axis=1)
    floor = np.maximum(valleys[:-_SHOULDER], valleys[_SHOULDER:])
    floor[:_LOWEST] = power[:_LOWEST]
    return power, floor


def _refined(curves: Floats, peak: int) -> float:
    far = curves[:3].sum(axis=0) * _FAR
    frequency = float(FREQUENCIES[peak])
    for span in (FREQUENCIES[1], FREQUENCIES[1] / 10):
        trials = frequency + span * np.linspace(-1, 1, 21)
        frequency = trials[np.argmax(np.cos(2 * np.pi * np.outer(trials, LAGS)) @ far)]
    return float(frequency)


def _waves(frequency: float) -> Floats:
    """A tone's curves, and their change for a slight error in its frequency."""
    phase = 2 * np.pi * frequency * LAGS
    return np.array([_REACH**n * wave(phase) for n in (0, 1) for wave in (np.cos, np.sin)])


def _without(curves: Floats, waves: Floats) -> Floats:
    root = np.sqrt(_FAR)
    fit = np.linalg.pinv(waves * root, rcond=1e-3) * root[:, None]
    return np.asarray(curves - (curves @ fit) @ waves)


def _stop_band(raised: Bools, peak: int) -> Bools:
    """The run of raised bins around `peak`, with a margin."""
    bins = np.arange(len(raised))
    level = bins[~raised]
    low = level[level <= peak].max(initial=0) - _NARROWEST_STOP
    high = level[level >= peak].min(initial=bins[-1]) + _NARROWEST_STOP
    return np.asarray((low <= bins) & (bins <= high))
