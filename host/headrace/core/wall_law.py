"""The power law of a turbulent boundary layer: speed grows as distance^(1/exponent)."""

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats

#: Prandtl's, for pipes and intakes.
PRANDTL_EXPONENT = 7.0
#: That which follows from Manning's formula, for rivers.
MANNING_EXPONENT = 6.0


def power_law(distance: ArrayLike, reference: ArrayLike, exponent: float) -> Floats:
    """The speed at a `distance` from a wall, over that at the distance `reference`.

    >>> float(power_law(0.025, 0.1, exponent=2))
    0.5
    """
    return np.asarray(np.divide(distance, reference) ** (1 / exponent))


def strip_means(edges: Floats, thickness: Floats, power: Floats) -> Floats:
    """The mean speed between each two `edges`, over that outside a layer of this `thickness`.

    The edges are distances from the wall. `power` is 1/exponent, and zero is no layer at all.

    >>> strip_means(np.array([0.0, 1.0, 2.0]), np.array(1.0), np.array(1 / 7)).tolist()
    [0.875, 1.0]
    """
    inside = np.minimum(edges / thickness, 1)
    passed = thickness * (inside ** (1 + power) / (1 + power) - inside) + edges
    return np.asarray(np.diff(passed) / np.diff(edges))
