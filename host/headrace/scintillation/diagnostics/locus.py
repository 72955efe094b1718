"""The locus of the correlation peaks, and the error that its curve causes.

Sections 11 and 12 of "Flow Measurement by Acoustic Scintillation in Hydroelectric Intakes" (2011).
The solvers take the peaks to lie on a straight line from the origin. A checksum other than zero
says that they do not.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from headrace.core.arrays import Floats
from headrace.scintillation.diagnostics.ellipse import PeakPlane, along_and_across
from headrace.scintillation.estimators.triangle import turn_to_align_deg
from headrace.scintillation.geometry import Array

# The locus is sought up to this exponent n·y, by which it is all but a corner.
_SHARPEST_BEND = 12.0
# Stands for an exponent of zero, where equation 11.4 is 0/0.
_NO_BEND = 1e-12
# Peaks whose distances across the flow differ by under this share of the largest coincide.
_SAME_DISTANCE = 1e-3
_SEARCH_DEG = np.linspace(-10, 10, 81)
# The published bound on the errors at most plants, and the checksum up to which it holds.
_USUAL_ANGLE_DEG, _USUAL_SPEED, _USUAL_CHECKSUM = 0.5, 0.005, 0.1


@dataclass(frozen=True)
class Locus:
    """Equation 11.4: x/y = tan φ₀ + β · (exp(n·y) − 1), for y ≥ 0 in metres."""

    tan_offset: float
    beta: float
    exponent_per_m: float

    def x_m(self, y_m: Floats) -> Floats:
        """The locus at either sign of y: the plane is symmetric about its origin."""
        return y_m * (self.tan_offset + self.beta * np.expm1(self.exponent_per_m * np.abs(y_m)))

    def length_m(self, y_m: Floats) -> Floats:
        """The distance along the locus from the origin (equation 12.1, not its expansion)."""
        grid = np.linspace(0, np.abs(y_m).max(), 200)
        steps = np.hypot(np.diff(grid), np.diff(self.x_m(grid)))
        return np.asarray(np.interp(np.abs(y_m), grid, np.r_[0, steps.cumsum()]))


def fit_locus(plane: PeakPlane) -> Locus | None:
    """The locus through the three peaks, or None unless both x and x/y run one way along it."""
    order = np.argsort(np.abs(plane.y_m))
    y = np.abs(plane.y_m[order])
    if min(y[0], y[1] - y[0]) < _SAME_DISTANCE * y[2]:
        return None
    tangents = plane.x_m[order] / plane.y_m[order]
    rise = tangents - tangents[0]

    def mismatch(bend: float) -> float:
        """Equation 11.5, where `bend` is n times the largest y."""
        grown = np.expm1((bend or _NO_BEND) * (y - y[0]) / y[2])
        return float(rise[2] * grown[1] / grown[2] - rise[1])

    if not mismatch(-_SHARPEST_BEND) * mismatch(_SHARPEST_BEND) < 0:
        return None
    exponent = (brentq(mismatch, -_SHARPEST_BEND, _SHARPEST_BEND) or _NO_BEND) / y[2]
    grown = np.expm1(exponent * y)
    beta = rise[2] / (grown[2] - grown[0])
    locus = Locus(float(tangents[0] - beta * grown[0]), float(beta), float(exponent))
    steps = np.diff(np.r_[0, tangents * y])
    return locus if (steps > 0).all() or (steps < 0).all() else None


@dataclass(frozen=True)
class ChecksumError:
    """What a straight locus reads too high: in degrees, and as fractions of the speed.

    Without an acceptable `locus` these are bounds of unknown sign, scaled from those that were
    published for four plants.
    """

    locus: Locus | None
    angle_deg: float
    speed: float
    axial: float


def checksum_error(plane: PeakPlane, array: Array) -> ChecksumError:
    """Solve the peaks again with their distances taken along the curve, and compare."""
    turn, sides_m = math.radians(plane.angle_deg), array.sides_m
    if locus := fit_locus(plane):
        near_deg, logs = np.array([plane.angle_deg]), np.log(plane.peaks)[None]
        straight = _peak_angles_deg(logs, sides_m, near_deg, np.abs)
        angle_deg = float((straight - _peak_angles_deg(logs, sides_m, near_deg, locus.length_m))[0])
        if math.isfinite(angle_deg):
            # U = U′/cos(θ′ − θ), so an error in θ reaches the speed through the peak offset.
            speed = -math.tan(math.radians(plane.offset_deg)) * math.radians(angle_deg)
            axial = speed * math.cos(turn) - math.radians(angle_deg) * math.sin(turn)
            return ChecksumError(locus, angle_deg, speed, axial)
    scale = abs(plane.checksum) / _USUAL_CHECKSUM
    angle_deg, speed = _USUAL_ANGLE_DEG * scale, _USUAL_SPEED * scale
    axial = abs(speed * math.cos(turn)) + abs(math.radians(angle_deg) * math.sin(turn))
    return ChecksumError(None, angle_deg, speed, axial)


def advised_tilt_deg(array: Array, flow_angle_deg: float) -> float:
    """The nearest tilt that lays one side of the array along the flow.

    That side's peak is then at the origin and the other two coincide, so the checksum and its
    error vanish whatever the locus. The lowest peak is at its highest too.

    >>> round(advised_tilt_deg(Array((0.035, 0.035, 0.035)), -20.0), 6)
    -20.0
    """
    return array.tilt_deg + turn_to_align_deg(array.sides_m, flow_angle_deg)


def angle_errors_by_tilt(
    locus: Locus, array: Array, flow_angle_deg: float, tilts_deg: Floats
) -> Floats:
    """The error in the flow angle that this locus would cause at each tilt (figure 12.10)."""
    seen_deg = flow_angle_deg - (tilts_deg - array.tilt_deg)
    logs = -(locus.length_m(along_and_across(array.sides_m, seen_deg)[1]) ** 2)
    return _peak_angles_deg(logs, array.sides_m, seen_deg, np.abs) - seen_deg


def _peak_angles_deg(
    log_peaks: Floats, sides_m: Floats, near_deg: Floats, distance: Callable[[Floats], Floats]
) -> Floats:
    """For each row of peaks, the angle at which ln f is a straight line in distance², or NaN."""
    trials_deg = near_deg[:, None] + _SEARCH_DEG
    squares = distance(along_and_across(sides_m, trials_deg)[1]) ** 2
    bend = np.cross(squares, log_peaks[:, None]).sum(axis=-1)
    crossings = bend[:, :-1] * bend[:, 1:] <= 0
    rows, i = (
        np.arange(len(bend)),
        np.where(crossings, np.abs(_SEARCH_DEG[:-1]), np.inf).argmin(axis=1),
    )
    before, after = bend[rows, i], bend[rows, i + 1]
    found = crossings[rows, i] & (before != after)
    share = np.divide(before, before - after, out=np.full(len(rows), np.nan), where=found)
    return np.asarray(trials_deg[rows, i] + share * (_SEARCH_DEG[1] - _SEARCH_DEG[0]))
