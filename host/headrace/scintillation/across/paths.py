"""The geometry of a crossed level: every sender on one wall, heard by every receiver opposite."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.scintillation.geometry import Array

# No two elements fit closer together than this, as for the sides of the triangle.
_CLOSEST_M = 0.005


@dataclass(frozen=True)
class CrossedPaths:
    """Two like arrays that face each other across a bay, `length_m` apart.

    Elements 0 to 2 are the triangle `array`. With `trailing_m`, element 3 stands that far along
    the x axis from element 1, upstream if it is negative, and turns with the array's tilt.
    `face_m` is an element's diameter. Path I→J runs from sender I to receiver J.

    >>> CrossedPaths(Array((0.035, 0.035, 0.035)), 6.0, trailing_m=0.2).positions_m[3].tolist()
    [0.2, 0.0]
    """

    array: Array
    length_m: float
    trailing_m: float | None = None
    face_m: float = 0.015
    carrier_hz: float = 307e3
    sound_speed_m_s: float = 1480.0

    def __post_init__(self) -> None:
        require_within("The paths' length", self.length_m, 0.5, 50, "m")
        require_within("An element's face", self.face_m, 0, 0.1, "m")
        require_within("The carrier", self.carrier_hz, 20e3, 5e6, "Hz")
        require_within("The speed of sound", self.sound_speed_m_s, 1300, 1700, "m/s")
        if self.trailing_m is not None:
            require_within("The trailing element's distance", self.trailing_m, -1, 1, "m")
            positions = self.positions_m
            if np.hypot(*(positions[:3] - positions[3]).T).min() < _CLOSEST_M:
                raise InputError(
                    f"A trailing distance of {self.trailing_m:g} m puts element 3 on top of "
                    "another element. It is measured from element 1, and is usually 0.2 m."
                )

    @property
    def elements(self) -> int:
        """How many elements each wall has."""
        return 3 if self.trailing_m is None else 4

    @property
    def positions_m(self) -> Floats:
        """Row k is (x, y) of element k, on either wall."""
        if self.trailing_m is None:
            return self.array.positions_m
        tilt = math.radians(self.array.tilt_deg)
        trailing = self.trailing_m * np.array([math.cos(tilt), math.sin(tilt)])
        return np.vstack([self.array.positions_m, trailing])

    @property
    def wavenumber_rad_m(self) -> float:
        """The wavenumber of the carrier."""
        return 2 * math.pi * self.carrier_hz / self.sound_speed_m_s
