"""The correlation ellipse, and the cross-correlations that it predicts.

Sections 7 to 9 and appendix B of "Flow Measurement by Acoustic Scintillation in Hydroelectric
Intakes" (2011).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from headrace.core.arrays import Floats
from headrace.scintillation.estimators import triangle
from headrace.scintillation.estimators.peaks import band_gain
from headrace.scintillation.geometry import Array
from headrace.scintillation.level.curves import FREQUENCIES
from headrace.scintillation.level.velocity import FittedEllipse, LevelVelocity

# The prediction is compared with the measurement within this many time scales of its peak.
_PEAK_REACH = 1.5
# Unfiltered time scales that are tried, over the filtered one.
_TRIAL_SCALES = np.geomspace(0.3, 4, 40)


def along_and_across(sides_m: Floats, angle_deg: float | Floats) -> tuple[Floats, Floats]:
    """Each side's length along a flow, and to its left. Sides are the last axis."""
    turn = np.radians(angle_deg)[..., None]
    x, y = sides_m.T
    return x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)


@dataclass(frozen=True, eq=False)
class PeakPlane:
    """The three peaks in the correlation plane, by equation 7.7.

    Each side reaches `along_m` downstream and `y_m` across. The water went `x_m` farther.
    """

    speed_m_s: float
    angle_deg: float
    along_m: Floats
    x_m: Floats
    y_m: Floats
    peaks: Floats
    checksum: float

    @property
    def offset_deg(self) -> float:
        """The peak offset: the delay angle minus the flow angle (equations 7.8 and 7.11)."""
        return math.degrees(math.atan2(self.x_m @ self.y_m, self.y_m @ self.y_m))


def peak_plane(velocity: LevelVelocity, array: Array) -> PeakPlane | None:
    """Where a level's peaks lie, or None if it lacks one."""
    fitted = velocity.angle if velocity.ellipse else None
    angle_deg = fitted.value if fitted else velocity.peak_angle_deg
    if angle_deg is None or velocity.peaks is None or velocity.delays_s is None:
        return None
    sides_m, delays_s, turn = array.sides_m, np.array(velocity.delays_s), math.radians(angle_deg)
    slowness = triangle.slowness_s_m(delays_s, sides_m) @ [math.cos(turn), math.sin(turn)]
    if not (slowness > 0 and all(peak > 0 for peak in velocity.peaks)):
        return None
    speed_m_s, (along_m, across_m) = float(1 / slowness), along_and_across(sides_m, angle_deg)
    return PeakPlane(
        speed_m_s,
        angle_deg,
        along_m,
        x_m=speed_m_s * delays_s - along_m,
        y_m=across_m,
        peaks=np.array(velocity.peaks),
        checksum=triangle.checksum(delays_s, speed_m_s, sides_m),
    )


def ellipse_from_scales(along_m: float, across_m: float, offset_deg: float) -> FittedEllipse:
    """The ellipse ((x + y·tan φ)/along)² + (y/across)² = 1, with x downstream.

    Its axes are the eigenvectors of that quadratic form, which replaces the search of equation B9.
    Eddies that lean downstream at the top have a positive inclination and a negative offset φ.

    >>> shape = ellipse_from_scales(0.04, 0.04, -20.0)
    >>> round(shape.axis_ratio, 3), round(shape.inclination_deg, 1)
    (0.696, 39.8)
    """
    form = np.array([[1, math.tan(math.radians(offset_deg))], [0, along_m / across_m]]) / along_m
    values, axes = np.linalg.eigh(form.T @ form)
    inclination_deg = (math.degrees(math.atan2(axes[1, 0], axes[0, 0])) + 90) % 180 - 90
    return FittedEllipse(
        float(values[0] ** -0.5), math.sqrt(values[0] / values[1]), inclination_deg
    )


@dataclass(frozen=True, eq=False)
class Prediction:
    """An ellipse, its three cross-correlations over the level's lags, and their rms misfit."""

    ellipse: FittedEllipse
    correlations: Floats
    misfit: float


def predict_correlations(velocity: LevelVelocity, plane: PeakPlane) -> Prediction | None:
    """The ellipse from the peaks and the autocorrelation, or None if they do not define one.

    In a Gaussian field each cross-correlation is the autocorrelation, delayed and scaled down, and
    it stays so through any filter. The ellipse gives the delay and the scale.
    """
    lags_s, auto = velocity.lags_s, velocity.correlations[:3]
    if not lags_s.size or (time_s := _time_scale_s(velocity)) is None:
        return None
    decay, log_top = np.polyfit(plane.y_m**2, np.log(plane.peaks), 1)
    if not decay < 0:
        return None
    lean_m = plane.y_m * math.tan(math.radians(plane.offset_deg))
    past_peak_s = lags_s - ((plane.along_m + lean_m) / plane.speed_m_s)[:, None]
    shape = CubicSpline(lags_s, auto.mean(axis=0), extrapolate=False)(past_peak_s)
    predicted = np.exp(log_top + decay * plane.y_m**2)[:, None] * shape
    near = np.isfinite(predicted) & (np.abs(past_peak_s) < _PEAK_REACH * time_s)
    if not near.any():
        return None
    misfit = math.sqrt(np.mean((predicted - velocity.correlations[3:])[near] ** 2))
    ellipse = ellipse_from_scales(plane.speed_m_s * time_s, (-decay) ** -0.5, plane.offset_deg)
    return Prediction(ellipse, predicted, misfit)


def _time_scale_s(velocity: LevelVelocity) -> float | None:
    """The lag at which the autocorrelation would fall to 1/e, had it not been filtered.

    The passband narrows the curve along the flow alone, and would pass for anisotropy.
    """
    ahead = velocity.lags_s >= 0
    falling = np.minimum.accumulate(velocity.correlations[:3, ahead].mean(axis=0))
    if not falling[-1] < 1 / math.e < falling[0]:
        return None
    seen_s = float(np.interp(-1 / math.e, -falling, velocity.lags_s[ahead]))
    if velocity.passband_hz is None:
        return seen_s
    grid_hz = 4 * velocity.passband_hz[1]
    scales_s, cycles = seen_s * _TRIAL_SCALES, np.pi * FREQUENCIES * grid_hz
    spectra = band_gain(velocity.passband_hz, grid_hz) * np.exp(-(np.outer(scales_s, cycles) ** 2))
    heights = spectra @ np.cos(2 * cycles * seen_s) / spectra.sum(axis=1)
    if not heights[0] < 1 / math.e < heights[-1]:
        return None
    return float(np.interp(1 / math.e, heights, scales_s))
