"""Where the `best` estimator starts, and the little that it assumes."""

import math
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.best import model as pattern
from headrace.scintillation.estimators.best.fit import Terms
from headrace.scintillation.estimators.triangle import slowness_s_m
from headrace.scintillation.level.curves import LAGS, filtered
from headrace.scintillation.level.first_look import Survey
from headrace.scintillation.level.stack import Pings

_RUNG = 1.5
_MOST_FINE_RUNGS = 8
_FINEST_CYCLES = 0.25
_BROADEST_CYCLES = 200
_OWN_NOISE_CYCLES = 2.3 ** np.arange(6)


def first_parameters(survey: Survey, separations: Floats) -> Floats:
    """The delays' own slowness, and the direction across the flow that best explains the peaks."""
    slowness = slowness_s_m(survey.delays, separations)
    transit = max(float(np.hypot(*slowness)), 0.1)
    grid = np.meshgrid(np.radians(np.arange(-60, 61, 4)), np.geomspace(0.3, 3, 21))
    offsets, stretches = (axis.ravel() for axis in grid)
    angles = math.atan2(slowness[1], slowness[0]) + offsets
    lengths = transit * stretches * np.cos(offsets)
    across = lengths[:, None] * np.column_stack([-np.sin(angles), np.cos(angles)])
    expected = np.interp(np.abs(across @ separations.T), np.arange(len(survey.shape)), survey.shape)
    misfit = np.sum((expected - survey.heights) ** 2, axis=1) / (0.01**2 + survey.noise**2)
    oddness = (offsets / 0.5) ** 2 + (np.log(stretches) / 0.5) ** 2
    parameters = np.zeros(pattern.PARAMETERS)
    parameters[pattern.SLOWNESS] = slowness
    parameters[pattern.ACROSS] = across[np.argmin(misfit + oddness)]
    return parameters


def choose_terms(survey: Survey, separations: Floats, pings: Pings) -> Terms:
    transit = max(float(np.hypot(*slowness_s_m(survey.delays, separations))), 0.5)
    middle = float(np.clip(survey.width, 0.5, _BROADEST_CYCLES))
    scales = middle * _RUNG ** np.arange(-_MOST_FINE_RUNGS, 5)
    finest = max(min(middle, 2 * transit) / 14, _FINEST_CYCLES)
    scales = scales[(scales >= finest) & (scales <= _BROADEST_CYCLES)]
    # Pings that all three lose together give the pairs white noise too.
    noises = np.eye(6)[: 6 if pings.bridged.min() > 0.002 else 3, :, None] * (LAGS == 0)
    noises = filtered(noises, pings.sharpening)
    # Taking the drift out of a block shifts each of its curves by a constant.
    offsets = np.eye(6)[..., None] * np.ones_like(LAGS)

    # Eddies that pass within one ping look like noise. In fast water the two can be told apart
    # well enough only because neither has negative power, and small eddies have little.
    lowest = np.full(len(scales) + len(noises) + len(offsets), -np.inf)
    lowest[: len(scales)][scales < min(1, middle)] = 0
    lowest[len(scales) :][:3] = 0
    amount_priors = np.concatenate(
        [np.minimum(scales / middle, 1) ** 2, np.full(len(noises), 3), np.full(len(offsets), 0.1)]
    )

    priors = np.full(pattern.PARAMETERS, 1e3)
    priors[pattern.GAINS], priors[pattern.ZOOM] = 3, 0.1
    priors[[pattern.SPREAD, pattern.SWEEP]] = 0.03, 0.015
    priors[[pattern.DECAY, pattern.TURNOVER]] = 0.1 / transit, 0.1 / transit**2
    priors[[pattern.TWIST, pattern.FLARE]] = 0.3, 0.15
    ladder = pattern.Ladder(scales, middle, separations)
    return Terms(ladder, noises, offsets, lowest, amount_priors, priors)


def with_couplings(terms: Terms, shared: Floats) -> Terms:
    """Let elements 1 and 2 hear a shared signal with the curves `shared` more or less than 0."""
    return replace(
        terms,
        offsets=np.concatenate([terms.offsets, pattern.GAIN_POWERS[..., None] * shared]),
        lowest=np.append(terms.lowest, [-np.inf] * 2),
        amount_priors=np.append(terms.amount_priors, [0.3] * 2),
    )


def with_own_noise(terms: Terms) -> Terms:
    """Add noise with a memory that each element has alone, as from small bubbles or its cable.

    It lowers the peaks as the eddies' decay does, but unlike decay it does not hasten them.
    """
    shapes = np.exp(-np.minimum((LAGS / _OWN_NOISE_CYCLES[:, None]) ** 2, 60))
    added = (np.eye(6)[:3, None, :, None] * shapes[:, None]).reshape(-1, 6, len(LAGS))
    place = [len(terms.ladder.scales) + len(terms.noises)] * len(added)
    return replace(
        terms,
        noises=np.concatenate([terms.noises, added]),
        lowest=np.insert(terms.lowest, place, 0),
        amount_priors=np.insert(terms.amount_priors, place, 0.3),
    )
