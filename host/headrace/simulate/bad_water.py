"""What spoils amplitudes, with a column for each path. Each function returns a spoiled copy."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from headrace.core.arrays import Floats
from headrace.simulate.turbulence import ping_times_s

Spoiler = Callable[[Floats, float, Generator], Floats]

#: Assumed: a shadow reaches each element within this time of the rest, and a bubble's mean loss.
_SHADOW_SKEW_S, _BUBBLE_NEPERS = 0.05, 0.3


def _times_s(amplitudes: Floats, rate_hz: float) -> Floats:
    cycles, paths = amplitudes.shape
    return ping_times_s(rate_hz, cycles / rate_hz, paths)


def shadows(
    amplitudes: Floats,
    rate_hz: float,
    generator: Generator,
    *,
    nepers: float,
    length_s: float,
    sharpness: int = 2,
    every_s: float = 15.0,
) -> Floats:
    """Fish or debris that dim each element in turn. A `sharpness` of 2 is a Gaussian dip."""
    times_s = _times_s(amplitudes, rate_hz)
    count = round(times_s.max() / every_s)
    middles_s = generator.uniform(0, times_s.max(), (count, 1, 1))
    skews_s = generator.uniform(-_SHADOW_SKEW_S, _SHADOW_SKEW_S, (count, 1, amplitudes.shape[1]))
    reach = np.minimum(np.abs(times_s - (middles_s + skews_s)) / (length_s / 2), 3)
    return np.asarray(amplitudes * np.exp(-nepers * np.exp(-(reach**sharpness)).sum(axis=0)))


def lost_pings(
    amplitudes: Floats, rate_hz: float, generator: Generator, *, share: float, run: int = 1
) -> Floats:
    """About `share` of each element's pings go missing, `run` at a time."""
    return np.where(_bursts(generator, amplitudes.shape, share / run, run) > 0, np.nan, amplitudes)


def bubbles(
    amplitudes: Floats, rate_hz: float, generator: Generator, *, per_s: float, run: int
) -> Floats:
    """Each dims one element for `run` pings."""
    losses = _bursts(generator, amplitudes.shape, per_s / rate_hz, run)
    return amplitudes * np.exp(-_BUBBLE_NEPERS * losses)


def _bursts(generator: Generator, shape: tuple[int, ...], chance: float, run: int) -> Floats:
    starts = (generator.random(shape) < chance) * generator.exponential(1, shape)
    return np.asarray(np.sum([np.roll(starts, shift, axis=0) for shift in range(run)], axis=0))


def hum(
    amplitudes: Floats, rate_hz: float, generator: Generator, *, hertz: float, depth: float
) -> Floats:
    """A tone and its next two harmonics, common to all elements."""
    phase = 2 * np.pi * hertz * _times_s(amplitudes, rate_hz)
    wave = sum(np.sin(n * phase + generator.uniform(0, 2 * np.pi)) / n**2 for n in (1, 2, 3))
    return amplitudes * (1 + depth * wave)


def resonance(
    amplitudes: Floats,
    rate_hz: float,
    generator: Generator,
    *,
    hertz: float,
    width_hz: float,
    depth: float,
) -> Floats:
    """A frame that the flow shakes at random, with the standard deviation `depth` in nepers."""
    paths = amplitudes.shape[1]
    offsets = (np.fft.rfftfreq(amplitudes.size, 1 / (paths * rate_hz)) - hertz) / (width_hz / 2)
    noise = np.fft.rfft(generator.standard_normal(amplitudes.size))
    shaking = np.fft.irfft(noise / (1 + offsets**2), amplitudes.size).reshape(-1, paths)
    return np.asarray(amplitudes * np.exp(depth * shaking / shaking.std()))


def gain_drift(
    amplitudes: Floats, rate_hz: float, generator: Generator, *, nepers: float, period_s: float
) -> Floats:
    """Each element's gain swings by ±`nepers`, out of step with the others'."""
    turns = _times_s(amplitudes, rate_hz) / period_s + generator.random(amplitudes.shape[1])
    return np.asarray(amplitudes * np.exp(nepers * np.sin(2 * np.pi * turns)))


SPOILERS: dict[str, Spoiler] = {
    "fish": partial(shadows, nepers=2, length_s=1),
    "faint fish": partial(shadows, nepers=0.25, length_s=0.5),
    "debris": partial(shadows, nepers=1, length_s=0.4, sharpness=40),
    "10 % of pings lost singly": partial(lost_pings, share=0.1),
    "10 % of pings lost in runs": partial(lost_pings, share=0.1, run=40),
    "small bubbles": partial(bubbles, per_s=5, run=1),
    "large bubbles": partial(bubbles, per_s=0.5, run=6),
    "60 Hz hum": partial(hum, hertz=60, depth=0.1),
    "11 Hz vibration": partial(hum, hertz=11.3, depth=0.1),
    "14 Hz resonance": partial(resonance, hertz=14, width_hz=3, depth=0.05),
    "gain drift": partial(gain_drift, nepers=0.5, period_s=30),
}
"""One of each kind, sized against scintillation of 0.05 nepers."""
