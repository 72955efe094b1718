"""What each estimator hands back."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.quality import GOOD, Quality
from headrace.core.quantity import Quantity
from headrace.scintillation.level.velocity import FittedEllipse


@dataclass(frozen=True)
class Estimate:
    """A velocity (x, y). `expanded` is its covariance times the square of the 95 % factor."""

    velocity_m_s: Floats
    expanded: Floats
    model_u95: float
    blocks_used: int
    quality: Quality = GOOD
    ellipse: FittedEllipse | None = None
    #: The parts of `model_u95` that allow for sheared turbulence and for uneven water.
    shear_u95: float = 0.0
    path_bias_u95: float = 0.0
    speed_spread: float | None = None

    @property
    def speed(self) -> Quantity:
        speed_m_s = float(np.hypot(*self.velocity_m_s))
        return Quantity(speed_m_s, self._u95(self.velocity_m_s / speed_m_s), "m/s")

    @property
    def angle(self) -> Quantity:
        x, y = self.velocity_m_s
        u95 = math.degrees(self._u95(np.array([-y, x]) / (x**2 + y**2)))
        return Quantity(math.degrees(math.atan2(y, x)), min(u95, 180.0), "deg")

    @property
    def axial(self) -> Quantity:
        return Quantity(float(self.velocity_m_s[0]), self._u95(np.array([1.0, 0.0])), "m/s")

    def _u95(self, direction: Floats) -> float:
        return math.sqrt(max(float(direction @ self.expanded @ direction), 0))
