"""The shapes that a boundary layer may have, and the prior probability of each.

A shape is φ(d), where ln v = power · φ(d) plus the trend of the core flow. Distances d are
fractions of a line's length. The priors are judgements, made with the analytic flows of the
velocity-area benchmark at hand. Clean readings soon outweigh them.
"""

import numpy as np

from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.wall_law import PRANDTL_EXPONENT

#: The prior standard deviation of the power about Prandtl's 1/7: exponents of 4 to 20 are common.
_POWER_U = 0.05

#: The thicknesses of power laws that end sharply, and of those that end roundly.
_THICKNESSES = np.geomspace(0.015, 0.5, 24)
_SHARP_THICKNESSES = np.r_[1.0, _THICKNESSES]
_ROUND_THICKNESSES = np.r_[np.geomspace(0.04, 0.5, 9), 1.0]
#: Logarithmic layers, each named by the exponent of the power law that has its slope at a distance.
_LOG_EXPONENTS, _LOG_NAMED_AT = np.geomspace(2.2, 15, 12), 0.1
#: Nearer the wall a log law is steeper than the power that is quoted for the whole of it. These are
#: the mean and the standard deviation of the prior over those powers.
_LOG_POWER, _LOG_POWER_U = 1.2 / PRANDTL_EXPONENT, 0.07
#: The lengths over which blunt layers, 1 − exp(−d/length), rise.
_BLUNT_LENGTHS = np.geomspace(0.02, 0.5, 8)
#: The relative standard deviation of a log law's own power, and of a blunt layer's.
_LOG_SHARE_U, _BLUNT_SHARE_U = 0.1, 0.25
#: The prior probability of each family of shapes.
_WHOLE, _SHARP, _ROUND, _LOG, _BLUNT = 0.35, 0.2, 0.25, 0.198, 0.002

PLAIN = 0
"""The index of the power law that holds along the whole line."""


def shapes_at(distance: Floats) -> Floats:
    """φ as [shape, distance]: power laws that end sharply or roundly, log laws, and blunt ones."""
    d = np.maximum(distance, 1e-12)[None]
    inside = np.minimum(d / _ROUND_THICKNESSES[:, None], 1)
    exponent = _LOG_EXPONENTS[:, None]
    return np.concatenate(
        [
            np.log(np.minimum(d, _SHARP_THICKNESSES[:, None])),
            np.log(inside * (2 - inside)),
            exponent * np.log(np.log1p(d * np.exp(exponent) / _LOG_NAMED_AT)),
            PRANDTL_EXPONENT * np.log(-np.expm1(-d / _BLUNT_LENGTHS[:, None])),
        ]
    )


def _family(share: float, weight: Floats, power: Floats | float, power_u: Floats | float) -> Floats:
    return np.array(np.broadcast_arrays(share * weight / weight.sum(), power, power_u))


def _catalogue() -> Floats:
    usual, log_powers = 1 / PRANDTL_EXPONENT, 1 / _LOG_EXPONENTS
    log_weights = log_powers * np.exp(-(((log_powers - _LOG_POWER) / _LOG_POWER_U) ** 2) / 2)
    families = [
        _family(_WHOLE, np.ones(1), usual, _POWER_U),
        _family(_SHARP, _THICKNESSES, usual, _POWER_U),
        _family(_ROUND, np.minimum(_ROUND_THICKNESSES, 0.5) ** 2, usual, _POWER_U),
        _family(_LOG, log_weights, log_powers, _LOG_SHARE_U * log_powers),
        _family(_BLUNT, np.ones(len(_BLUNT_LENGTHS)), usual, _BLUNT_SHARE_U * usual),
    ]
    return np.concatenate(families, axis=1)


#: Three rows by shape: its prior probability, and the mean and standard deviation of its power.
PRIORS = _catalogue()
_POWER_THICKNESSES = np.r_[_SHARP_THICKNESSES, _ROUND_THICKNESSES]
POWER_LAWS = np.arange(len(_POWER_THICKNESSES))


def reaches(shape: Ints, distance: float) -> Bools:
    """Which of the shapes are power laws that hold from the wall out to the distance."""
    return np.isin(shape, np.flatnonzero(distance <= _POWER_THICKNESSES))
