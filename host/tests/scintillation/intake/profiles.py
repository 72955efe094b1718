"""Families of analytic velocity profiles, as functions of elevation over height."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from headrace.core.arrays import Floats

Curve = Callable[[Floats], Floats]

FINE = (1 - np.cos(np.pi * (np.arange(4000) + 0.5) / 4000)) / 2
FINE_WEIGHTS = np.sin(np.pi * (np.arange(4000) + 0.5) / 4000) * np.pi / 8000

LAYOUTS = {
    "10, crowded": (1 - np.cos(np.pi * (np.arange(10) + 1) / 11)) / 2,
    "10, even": (np.arange(10) + 0.5) / 10,
    "6, crowded": (1 - np.cos(np.pi * (np.arange(6) + 1) / 7)) / 2,
    "20, crowded": (1 - np.cos(np.pi * (np.arange(20) + 1) / 21)) / 2,
}


def sheared_core(rng: Generator) -> Curve:
    slope, bow = rng.uniform(-0.3, 0.3), rng.uniform(-0.08, 0.08)
    return lambda e: 1 + slope * (e - 0.5) + bow * np.sin(np.pi * e)


def power_law(rng: Generator) -> Curve:
    core, n = sheared_core(rng), rng.uniform(5, 12)
    return lambda e: core(e) * (2 * np.minimum(e, 1 - e)) ** (1 / n)


def log_law(rng: Generator) -> Curve:
    core, roughness = sheared_core(rng), 10 ** rng.uniform(-6, -3.5)
    return lambda e: core(e) * np.log1p(e * (1 - e) / roughness) / np.log(0.25 / roughness)


def finite_layers(rng: Generator) -> Curve:
    core, n, (floor, roof) = sheared_core(rng), rng.uniform(5, 12), rng.uniform(0.01, 0.2, 2)
    return lambda e: core(e) * np.minimum(np.minimum(e / floor, (1 - e) / roof), 1) ** (1 / n)


def rounded_layers(rng: Generator) -> Curve:
    core, n, (floor, roof) = sheared_core(rng), rng.uniform(5, 9), rng.uniform(0.02, 0.15, 2)
    return lambda e: core(e) * (np.tanh(e / floor) * np.tanh((1 - e) / roof)) ** (1 / n)


def wakes(rng: Generator, narrowest: float = 0.04, widest: float = 0.1) -> Curve:
    """Three wakes, 2 to 8 % deep, that fall to 1/e within the given shares of the height."""
    clear = finite_layers(rng)
    low, high = [0.1, 0.02, narrowest], [0.9, 0.08, widest]
    centre, depth, width = rng.uniform(low, high, (3, 3)).T[:, :, None]
    return lambda e: clear(e) * (1 - (depth * np.exp(-(((e - centre) / width) ** 2))).sum(axis=0))


FAMILIES: dict[str, Callable[[Generator], Curve]] = {
    "power law": power_law,
    "log law": log_law,
    "finite layers": finite_layers,
    "rounded layers": rounded_layers,
    "wakes": wakes,
    "narrow wakes": lambda rng: wakes(rng, 0.015, 0.04),
    "no layers": sheared_core,
}


def mean_of(profile: Curve) -> float:
    return float(profile(FINE) @ FINE_WEIGHTS)
