"""Simulated measurements in which every input errs by a draw from its stated distribution."""

import numpy as np
from scipy import stats

from headrace.dilution import ConstantRate, Probe, Slug, calibrate_additions, gauge_dilution

T = np.arange(0, 900.0, 3)
TRAVEL = stats.gamma(5, 200, 15)
#: 10 kg of tracer in 4 m³/s, and 1 L/s of 100 kg/m³ for 350 s.
WAVE = 10 / 4 * TRAVEL.pdf(T)
PLATEAU = 0.1 / 4.001 * (TRAVEL.cdf(T) - TRAVEL.cdf(T - 350))
ADDED = np.arange(6) * 1e-6
ADDITIONS = 10 * ADDED / (5e-4 + ADDED)


def _gauging(z, random, shape, injection):
    injected, scale, mixed = 1 + z[:3] * [0.005, 0.01, 0.01] / 1.96
    # The additions' stock errs by `scale`, which the probe's own gain does not share.
    additions = 300 + ADDITIONS * scale / 5e-4 + random.normal(0, 0.6, len(ADDED))
    calibration = calibrate_additions(ADDED, additions, 5e-4, 10)
    readings = random.normal(300 + injected * mixed * shape / 5e-4, 0.4)
    return gauge_dilution([Probe(T, readings, calibration)], injection), 4


def slug_trial(z, random):
    return _gauging(z, random, WAVE, Slug(10))


def plateau_trial(z, random):
    return _gauging(z, random, PLATEAU, ConstantRate(1e-3, 100))


def two_probe_trial(z, random):
    """Each probe errs by 1.5 %, which is three times the allowance for mixing."""
    injected, scale = 1 + z[2:4] * [0.005, 0.01] / 1.96
    waves = np.outer(1 + 0.015 * z[:2], injected * scale * WAVE)
    probes = [Probe(T, random.normal(0.1 + wave, 2e-5)) for wave in waves]
    return gauge_dilution(probes, Slug(10)), 4
