"""The mean velocity of a vertical from readings at set fractions of its depth."""

from collections.abc import Sequence

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.wall_law import MANNING_EXPONENT
from headrace.velocity_area.line import Traverse
from headrace.velocity_area.wall import WallLaw

# Weights by fraction of the depth below the surface; 0 and 1 stand for readings just clear of each.
_METHODS: dict[tuple[float, ...], tuple[float, ...]] = {
    (0.6,): (1.0,),
    (0.2, 0.8): (0.5, 0.5),
    (0.2, 0.6, 0.8): (0.25, 0.5, 0.25),
    (0.0, 0.6): (0.31, 0.634),  # Kreps, whose lower reading is at 0.62
    (0.0, 0.2, 0.6, 0.8, 1.0): (0.1, 0.3, 0.3, 0.2, 0.1),
    (0.0, 0.2, 0.4, 0.6, 0.8, 1.0): (0.1, 0.2, 0.2, 0.2, 0.2, 0.1),
}
#: What one reading under ice is multiplied by, by its fraction (SonTek's FlowTracker2 manual).
ICE_FACTORS = {0.5: 0.88, 0.6: 0.92}
#: A river's law at its bed, and how far inside the water a reading at its limit is put.
_BED_LAW, _CLEARANCE = WallLaw(MANNING_EXPONENT), 0.005

Point = tuple[float, float]
"""A fraction of the depth below the surface or the ice, and the velocity there."""


def conventional_mean(points: Sequence[Point], *, under_ice: bool = False) -> float | None:
    """The mean by the one- to six-point method that the readings fit, or None if they fit none.

    >>> conventional_mean([(0.2, 1.2), (0.8, 0.8)])
    1.0
    >>> conventional_mean([(0.5, 1.0)], under_ice=True)
    0.88
    """
    fractions, velocities = _averaged(points)
    key = tuple(0.6 if fraction == 0.62 else fraction for fraction in fractions.tolist())
    if under_ice and len(key) == 1 and key[0] in ICE_FACTORS:
        return float(velocities[0]) * ICE_FACTORS[key[0]]
    return float(velocities @ _METHODS[key]) if key in _METHODS else None


def profile_mean(points: Sequence[Point], *, under_ice: bool = False) -> float:
    """The mean of readings at any fractions, with a 1/6 power law at the bed and under ice.

    >>> round(profile_mean([(f, (1 - f) ** (1 / 6)) for f in (0.1, 0.3, 0.7)]), 4)
    0.8571
    """
    fractions, velocities = _averaged(points)
    at = np.clip(1 - fractions[::-1], _CLEARANCE, 1 - _CLEARANCE)
    return float(Traverse(at, _BED_LAW, _BED_LAW if under_ice else None).weights @ velocities[::-1])


def _averaged(points: Sequence[Point]) -> tuple[Floats, Floats]:
    fractions, velocities = np.array(points, float).T
    distinct, which = np.unique(fractions.round(2), return_inverse=True)
    return distinct, np.bincount(which, velocities) / np.bincount(which)
