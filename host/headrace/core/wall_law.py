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
