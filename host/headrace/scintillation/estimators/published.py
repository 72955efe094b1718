"""The `original` and `revised` estimators, from the mean peaks and delays of the blocks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import coverage_factor
from headrace.core.quality import caution
from headrace.scintillation.estimators import triangle
from headrace.scintillation.estimators.estimate import Estimate
from headrace.scintillation.estimators.peaks import Peaks
from headrace.scintillation.level.correlations import Correlations

#: The systematic error on simulated Kolmogorov fields, at 95 %. It is the larger where the water
#: crosses the array in fewer than so many ping cycles.
_MODEL_U95, _ALIASED_MODEL_U95, _ALIASED_CYCLES = 0.02, 0.06, 1.5
#: A scatter needs two values.
_FEWEST_PEAKS = 2
#: For derivatives by finite differences, in seconds of delay and in peak height.
_STEP = 1e-8
#: Keeps a share of the axial speed finite in a flow that runs nearly straight up or down.
_LEAST_AXIAL_SHARE = 0.1


@dataclass(frozen=True)
class Published:
    """Both estimates, and the means that they came from."""

    heights: Floats
    delays_s: Floats
    original: Estimate
    revised: Estimate


def solve_published(correlations: Correlations, peaks: Peaks) -> Published | None:
    """Both published estimates from the blocks' peaks, or None if a pair has too few of them.

    `original` takes the velocity from the three mean delays. `revised` takes its direction from
    the three peaks' heights. Each interval comes from the scatter of the blocks.
    """
    stack, separations_m = correlations.stack, correlations.array.sides_m
    if peaks.kept.sum(axis=0).min() < _FEWEST_PEAKS:
        return None
    values = np.hstack([peaks.delays_s, peaks.heights])
    kept = np.tile(peaks.kept, 2) * stack.weights[:, None]
    means = np.average(values, axis=0, weights=kept)
    # Each block's influence on the means, scaled as if no block had been left out.
    influences = (values - means) * (kept > 0) / kept.sum(axis=0)
    used = int(peaks.kept.any(axis=1).sum())

    def solved(solve: Callable[[Floats, Floats], Floats]) -> tuple[Floats, Floats]:
        velocity = solve(means, separations_m)
        moved = np.array([solve(means + step, separations_m) for step in _STEP * np.eye(6)])
        covariance, freedom = stack.scatter(influences @ (moved - velocity) / _STEP)
        freedom = max(freedom * (peaks.kept.sum(axis=0).min() - 1) / (len(stack) - 1), 1)
        return velocity, coverage_factor(freedom) ** 2 * covariance

    revised = Estimate(*solved(_revised), _MODEL_U95, used)
    if correlations.spacing_m * correlations.rate_hz < _ALIASED_CYCLES * revised.speed.value:
        aliased = caution(
            "The water crosses the array in little more than one ping, which biases the published "
            "method. Use the `best` estimator."
        )
        revised = replace(revised, model_u95=_ALIASED_MODEL_U95, quality=aliased)
    velocity, expanded = solved(_original)
    axial = max(abs(velocity[0]), _LEAST_AXIAL_SHARE * math.hypot(*velocity))
    anisotropy = abs(velocity[0] - revised.axial.value) / axial
    original = Estimate(
        velocity, expanded, float(anisotropy) + revised.model_u95, used, revised.quality
    )
    return Published(means[3:], means[:3], original, revised)


def _original(means: Floats, separations_m: Floats) -> Floats:
    slowness = triangle.slowness_s_m(means[:3], separations_m)
    return triangle.velocity_m_s(slowness, math.atan2(slowness[1], slowness[0]))


def _revised(means: Floats, separations_m: Floats) -> Floats:
    slowness = triangle.slowness_s_m(means[:3], separations_m)
    delay_angle = math.atan2(slowness[1], slowness[0])
    angle = triangle.peak_angle_rad(means[3:], separations_m, delay_angle)
    return triangle.velocity_m_s(slowness, angle)
