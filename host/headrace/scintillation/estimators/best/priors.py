"""Where the `best` estimator starts, and the little that it assumes.

Times are in ping cycles, and amounts are shares of an element's variance. A prior is a standard
deviation about zero. All are judgements, checked on frozen fields and on the lens simulator.
"""

import math
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.best import model
from headrace.scintillation.estimators.best.fit import Terms
from headrace.scintillation.estimators.triangle import slowness_s_m
from headrace.scintillation.level.correlations import Correlations
from headrace.scintillation.level.curves import LAGS, filtered

#: The grid searched for the flow's direction: turns from the delays' own, and the eddies' stretch.
_TURNS_RAD, _STRETCHES = np.radians(np.arange(-60, 61, 4)), np.geomspace(0.3, 3, 21)
#: The prior on that turn and on the stretch's logarithm, and the least error of a peak's height.
_SHAPE_PRIOR, _HEIGHT_ERROR = 0.5, 0.01
#: A transit of the array is taken to last at least this long: for the start, and for the priors.
_QUICKEST_START, _QUICKEST_TRANSIT = 0.1, 0.5

#: The ladder's scales, as multiples of the correlation's width.
_RUNGS = 1.5 ** np.arange(-8, 5)
#: Scales are kept between these, and above a share of the width or of two transits.
_FINEST_CYCLES, _BROADEST_CYCLES, _FINEST_SHARE = 0.25, 200, 1 / 14
_NARROWEST_WIDTH = 0.5
_OWN_NOISE_CYCLES = 2.3 ** np.arange(6)
#: Where every element bridged this share of its pings, some were lost by all three together.
_JOINT_LOSS = 0.002

_WHITE_NOISE_PRIOR, _OWN_NOISE_PRIOR, _OFFSET_PRIOR, _COUPLING_PRIOR = 3, 0.3, 0.1, 0.3
_NO_PRIOR, _GAIN_PRIOR, _ZOOM_PRIOR = 1e3, 3, 0.1
#: On each of the model's `DEPARTURES`, with time in transits of the array.
_DEPARTURE_PRIORS = np.array([0.03, 0.015, 0.1, 0.1, 0.3, 0.15])


def first_parameters(correlations: Correlations) -> Floats:
    """The delays' own slowness, and the direction across the flow that best explains the peaks."""
    look, separations = correlations.first_look, correlations.separations
    slowness = slowness_s_m(look.delays, separations)
    transit = max(float(np.hypot(*slowness)), _QUICKEST_START)
    turns, stretches = (axis.ravel() for axis in np.meshgrid(_TURNS_RAD, _STRETCHES))
    angles = math.atan2(slowness[1], slowness[0]) + turns
    lengths = transit * stretches * np.cos(turns)
    across = lengths[:, None] * np.column_stack([-np.sin(angles), np.cos(angles)])
    expected = np.interp(np.abs(across @ separations.T), np.arange(len(look.shape)), look.shape)
    misfit = np.sum((expected - look.heights) ** 2, axis=1) / (_HEIGHT_ERROR**2 + look.noise**2)
    penalty = (turns**2 + np.log(stretches) ** 2) / _SHAPE_PRIOR**2
    parameters = np.zeros(model.PARAMETERS)
    parameters[model.SLOWNESS] = slowness
    parameters[model.ACROSS] = across[np.argmin(misfit + penalty)]
    return parameters


def choose_terms(correlations: Correlations) -> Terms:
    """The scales, white noises and offsets of a frozen pattern, with their bounds and priors."""
    look, separations, pings = correlations.first_look, correlations.separations, correlations.pings
    transit = max(float(np.hypot(*slowness_s_m(look.delays, separations))), _QUICKEST_TRANSIT)
    middle = float(np.clip(look.width, _NARROWEST_WIDTH, _BROADEST_CYCLES))
    scales = middle * _RUNGS
    finest = max(min(middle, 2 * transit) * _FINEST_SHARE, _FINEST_CYCLES)
    scales = scales[(scales >= finest) & (scales <= _BROADEST_CYCLES)]
    # Pings that all three lose together give the pairs white noise too.
    noises = np.eye(6)[: 6 if pings.bridged.min() > _JOINT_LOSS else 3, :, None] * (LAGS == 0)
    noises = filtered(noises, pings.sharpening)
    # Taking the drift out of a block shifts each of its curves by a constant.
    offsets = np.eye(6)[..., None] * np.ones_like(LAGS)

    # Eddies that pass within one ping look like noise. In fast water the two can be told apart
    # well enough only because neither has negative power, and small eddies have little.
    lowest = np.full(len(scales) + len(noises) + len(offsets), -np.inf)
    lowest[: len(scales)][scales < min(1, middle)] = 0
    lowest[len(scales) :][:3] = 0
    others = np.repeat([_WHITE_NOISE_PRIOR, _OFFSET_PRIOR], [len(noises), len(offsets)])
    amount_priors = np.concatenate([np.minimum(scales / middle, 1) ** 2, others])

    priors = np.full(model.PARAMETERS, _NO_PRIOR)
    priors[model.GAINS], priors[model.ZOOM] = _GAIN_PRIOR, _ZOOM_PRIOR
    priors[list(model.DEPARTURES)] = _DEPARTURE_PRIORS
    priors[[model.DECAY, model.TURNOVER]] /= transit, transit**2
    ladder = model.Ladder(scales, middle, separations)
    return Terms(ladder, noises, offsets, lowest, amount_priors, priors)


def with_couplings(terms: Terms, shared: Floats) -> Terms:
    """Let elements 1 and 2 hear a shared signal with the curves `shared` more or less than 0."""
    return replace(
        terms,
        offsets=np.concatenate([terms.offsets, model.GAIN_POWERS[..., None] * shared]),
        lowest=np.append(terms.lowest, [-np.inf] * 2),
        amount_priors=np.append(terms.amount_priors, [_COUPLING_PRIOR] * 2),
    )


def with_own_noise(terms: Terms) -> Terms:
    """Add noise with a memory that each element has alone, as from small bubbles or its cable.

    It lowers the peaks as the eddies' decay does, but unlike decay it does not hasten them.
    """
    shapes = np.exp(-np.minimum((LAGS / _OWN_NOISE_CYCLES[:, None]) ** 2, model.LARGEST_EXPONENT))
    added = (np.eye(6)[:3, None, :, None] * shapes[:, None]).reshape(-1, 6, len(LAGS))
    place = [len(terms.ladder.scales) + len(terms.noises)] * len(added)
    return replace(
        terms,
        noises=np.concatenate([terms.noises, added]),
        lowest=np.insert(terms.lowest, place, 0),
        amount_priors=np.insert(terms.amount_priors, place, _OWN_NOISE_PRIOR),
    )
