"""From a probe's reading to a concentration."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.budget import coverage_factor
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, graded

#: Our limits of a caution and a warning for the fit's uncertainty, as a share of the factor.
_FIT_LIMITS = (0.03, 0.1)
#: A line through fewer points shows no scatter.
_FEWEST_ADDITIONS = 3
#: Stock of this many times the water's volume is a slip of its unit.
_MOST_ADDED = 10
#: A stream, from a thermometer's error below freezing to a power station's outfall.
_COLDEST_C, _WARMEST_C = -0.5, 50


@dataclass(frozen=True)
class Calibration:
    """`factor` is kg/m³ of tracer for each unit of the reading.

    `relative_u95` is what belongs to this probe alone. A calibration from additions keeps its
    readings and their concentrations. `absolute` says that a reading of zero means no tracer, as
    it does for a concentration but not for a conductivity.
    """

    factor: float = 1.0
    relative_u95: float = 0.0
    absolute: bool = False
    quality: Quality = GOOD
    readings: tuple[float, ...] = field(default=(), repr=False)
    concentrations_kg_m3: tuple[float, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        require_within("The calibration", self.factor, 1e-15, 1e9, "kg/m3 per unit of the reading")

    @property
    def dof(self) -> float:
        """The degrees of freedom of the straight line through the additions."""
        return len(self.readings) - 2 if self.readings else math.inf

    @property
    def relative_u(self) -> float:
        """The standard uncertainty of `factor`, as a fraction of it."""
        return self.relative_u95 / coverage_factor(self.dof)


def calibrate_additions(
    added_m3: ArrayLike, readings: ArrayLike, volume_m3: float, stock_kg_m3: float
) -> Calibration:
    """The straight line through readings of stream water as a stock solution is added to it.

    C = C_stock · v / (V + v), where v is the total added so far to the volume V. The stock is
    taken to be made with stream water, so that it leaves the background as it is.

    >>> added = np.array([0, 1, 2, 3]) * 1e-6
    >>> fit = calibrate_additions(added, 300 + 2e4 * added / (5e-4 + added), 5e-4, 10)
    >>> round(fit.factor, 9)
    0.0005
    """
    require_within("The calibration's volume", volume_m3, 1e-6, 10, "m3")
    require_within("The stock's concentration", stock_kg_m3, 1e-9, 2000, "kg/m3")
    added, x = np.asarray(added_m3, float), np.asarray(readings, float)
    if added.shape != x.shape or len(x) < _FEWEST_ADDITIONS or not np.isfinite([added, x]).all():
        raise InputError("A calibration needs three or more additions, each with a reading.")
    if added[0] < 0 or (np.diff(added) <= 0).any():
        raise InputError("The volume added must be the total so far, rising from row to row.")
    if added[-1] > _MOST_ADDED * volume_m3:
        raise InputError(
            f"{added[-1]:g} m3 of stock were added to {volume_m3:g} m3 of water. "
            "Name the unit of the additions, as in 'added (mL)'."
        )
    concentration = stock_kg_m3 * added / (volume_m3 + added)
    dx, dc = x - x.mean(), concentration - concentration.mean()
    if dx @ dc <= 0:
        raise InputError("The calibration's readings do not rise as tracer is added.")
    factor = float(dx @ dc / (dx @ dx))
    scatter = np.sqrt(np.sum((dc - factor * dx) ** 2) / (len(x) - 2) / (dx @ dx))
    u95 = float(coverage_factor(len(x) - 2) * scatter / factor)
    doubt = f"The additions fix the calibration only to {u95:.1%}. Look for a misread one."
    quality = graded(u95, *_FIT_LIMITS, doubt)
    return Calibration(factor, u95, False, quality, (*x.tolist(),), (*concentration.tolist(),))


def compensate_temperature(
    readings: ArrayLike, temperature_c: ArrayLike, coefficient_per_k: float, reference_c: float = 25
) -> Floats:
    """Readings as they would be at the reference temperature: R / (1 + α·(T − T_ref)).

    α is near 0.02 per K for the conductivity of fresh water, from 0 to 30 °C, and negative for the
    fluorescence of dyes.

    >>> compensate_temperature([240.0], [15.0], 0.02).round(6).tolist()
    [300.0]
    """
    require_within("The temperature coefficient", coefficient_per_k, -0.035, 0.035, "per K")
    require_within("The reference temperature", reference_c, 0, 28, "°C")
    temperature = np.asarray(temperature_c, float)
    if (odd := (temperature < _COLDEST_C) | (temperature > _WARMEST_C)).any():
        require_within("The water's temperature", temperature[odd][0], _COLDEST_C, _WARMEST_C, "°C")
    ratio = 1 + coefficient_per_k * (temperature - reference_c)
    return np.asarray(np.asarray(readings, float) / np.where(ratio > 0, ratio, np.nan))
