"""Fully developed flow in a pipe, as far as a path's mean velocity depends on it."""

import math

from headrace.core.friction import LAMINAR_REYNOLDS, friction_factor

TURBULENT_REYNOLDS = 4000.0
_VON_KARMAN = 0.41
#: Derived: a parabola's mean over the area, 1/2, over its mean along a diameter, 2/3.
_LAMINAR_FACTOR = 0.75


def _turbulent_friction(reynolds: float, relative_roughness: float) -> float:
    return float(friction_factor(max(reynolds, TURBULENT_REYNOLDS), relative_roughness))


def profile_exponent(reynolds: float) -> float:
    """ζ of the profile (1 − r²/R²)^ζ in a smooth pipe, taken as √f like the power law's exponent.

    >>> round(profile_exponent(5e6), 3)
    0.095
    """
    return math.sqrt(_turbulent_friction(reynolds, 0))


def profile_factor(reynolds: float, relative_roughness: float = 0.0) -> float:
    """The mean velocity over the area, divided by that along a diameter.

    Under the logarithmic law the two lie 1.5 u*/κ and u*/κ below the peak, so the factor is
    1/(1 + √(f/8)/2κ). It is 3/4 in laminar flow, and is interpolated from Re = 2300 to 4000.

    >>> round(profile_factor(1e6), 3), profile_factor(1000)
    (0.956, 0.75)
    """
    shear = math.sqrt(_turbulent_friction(reynolds, relative_roughness) / 8)
    turbulent = 1 / (1 + shear / (2 * _VON_KARMAN))
    share = (reynolds - LAMINAR_REYNOLDS) / (TURBULENT_REYNOLDS - LAMINAR_REYNOLDS)
    return _LAMINAR_FACTOR + (turbulent - _LAMINAR_FACTOR) * min(max(share, 0), 1)
