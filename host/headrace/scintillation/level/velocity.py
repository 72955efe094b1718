"""What one level measured."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.quality import Quality
from headrace.core.quantity import Quantity

Estimator = Literal["best", "revised", "original"]
ESTIMATORS: tuple[Estimator, ...] = ("best", "revised", "original")

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class FittedEllipse:
    """The contour at which the fitted correlation field has fallen to 1/e.

    `inclination_deg` runs counter-clockwise from the flow to the major axis, -90 to 90.
    """

    major_m: float
    axis_ratio: float
    inclination_deg: float


@dataclass(frozen=True)
class LevelVelocity:
    """A level's velocity, with the correlations behind it.

    `speed`, `angle` (degrees from x, -180 to 180) and `axial` are None where the level is
    unusable. Their `u95` is the random part alone; `model_u95` is the estimator's systematic
    error as a fraction of the axial speed, which levels share. Of that, `path_bias_u95` allows for
    a spread of speeds along the path, and `estimator_u95` is the rest; their squares add.
    `speed_spread` is the spread's standard deviation over the speed, or None if none was fitted.

    `peaks` and `delays_s` belong to the pairs 1–0, 1–2 and 2–0, with the multiplexing skew taken
    out. `checksum` is U·(ΔT_V + ΔT_D − ΔT_H)/d. Both angles are in the intake's frame. Each of
    these is None where no peak was found.

    `correlations` has six rows over `lags_s`: the autocorrelations of elements 0, 1 and 2, then
    the three pairs. They are means over the blocks, filtered to `passband_hz`, normalised and
    free of skew.
    """

    speed: Quantity | None
    angle: Quantity | None
    axial: Quantity | None
    quality: Quality
    model_u95: float = 0.0
    checksum: float | None = None
    peaks: Triple | None = None
    delays_s: Triple | None = None
    delay_angle_deg: float | None = None
    peak_angle_deg: float | None = None
    quality_index: float = 0.0
    passband_hz: tuple[float, float] | None = None
    blocks_used: int = 0
    blocks_total: int = 0
    ellipse: FittedEllipse | None = None
    lags_s: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)
    correlations: Floats = field(
        default_factory=lambda: np.empty((6, 0)), compare=False, repr=False
    )
    path_bias_u95: float = 0.0
    speed_spread: float | None = None

    @property
    def estimator_u95(self) -> float:
        return math.sqrt(max(self.model_u95**2 - self.path_bias_u95**2, 0))
