"""A level's correlations, made ready: all that an estimator or a check is given."""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.geometry import Array
from headrace.scintillation.level.first_look import FirstLook
from headrace.scintillation.level.stack import Pings, Stack
from headrace.scintillation.level.tones import Tones


@dataclass(frozen=True)
class Correlations:
    """The usable blocks with their tones removed, and what is known before any model is fitted."""

    stack: Stack
    pings: Pings
    tones: Tones
    first_look: FirstLook
    rate_hz: float
    array: Array

    @property
    def spacing_m(self) -> float:
        """The mean length of the array's sides."""
        return float(np.hypot(*self.array.sides_m.T).mean())

    @property
    def separations(self) -> Floats:
        """The sides 1–0, 1–2 and 2–0 as vectors, in units of `spacing_m`."""
        return self.array.sides_m / self.spacing_m
