"""What each level's correlations say about its turbulence, and how that follows the shear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.scintillation.diagnostics.ellipse import (
    PeakPlane,
    Prediction,
    peak_plane,
    predict_correlations,
)
from headrace.scintillation.diagnostics.locus import ChecksumError, advised_tilt_deg, checksum_error
from headrace.scintillation.intake.visits import LevelReading


@dataclass(frozen=True)
class Diagnosis:
    """A level's peaks, ellipse, locus and best tilt."""

    plane: PeakPlane
    prediction: Prediction | None
    error: ChecksumError
    advised_tilt_deg: float


def diagnose(reading: LevelReading) -> Diagnosis | None:
    """None for a level that is not used, or that lacks one of its three peaks."""
    parallel, array = reading.parallel, reading.array
    if not (reading.flow and parallel and (plane := peak_plane(parallel, array))):
        return None
    return Diagnosis(
        plane,
        predict_correlations(parallel, plane),
        checksum_error(plane, array),
        advised_tilt_deg(array, plane.angle_deg),
    )


@dataclass(frozen=True)
class OffsetAgainstShear:
    """The straight line through peak offset (deg) against shear (1/s), over `levels` levels.

    Shear that leans the eddies over gives a strongly negative `correlation` (section 13).
    """

    correlation: float
    slope_deg_s: float
    levels: int


def offset_against_shear(
    shears_per_s: Sequence[float], offsets_deg: Sequence[float]
) -> OffsetAgainstShear | None:
    """None with fewer than four levels, or where either does not vary."""
    if len(shears_per_s) < 4 or min(np.ptp(shears_per_s), np.ptp(offsets_deg)) < 1e-6:
        return None
    (variance, covariance), (_, spread) = np.cov(shears_per_s, offsets_deg)
    correlation = covariance / np.sqrt(variance * spread)
    return OffsetAgainstShear(float(correlation), float(covariance / variance), len(offsets_deg))
