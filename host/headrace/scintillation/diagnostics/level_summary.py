"""What was found at each level, gathered for the JSON and the exhibits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from headrace.core.quantity import Quantity
from headrace.scintillation.diagnostics.diagnosis import (
    Diagnosis,
    OffsetAgainstShear,
    offset_against_shear,
)
from headrace.scintillation.intake.bays import BayFlow
from headrace.scintillation.intake.visits import Reading

_EVIDENCE_KEYS = {
    "checksum": "checksum",
    "peaks": "peaks",
    "delays": "delays_s",
    "delay_angle": "delay_angle_deg",
    "peak_angle": "peak_angle_deg",
    "quality_index": "quality_index",
    "passband": "passband_hz",
    "blocks_used": "blocks_used",
    "blocks_total": "blocks_total",
    "model_u95": "model_u95",
    "fitted_ellipse": "ellipse",
}


@dataclass(frozen=True)
class Finding:
    """A level's reading, its diagnosis, and what its bay's profile says of it."""

    reading: Reading
    diagnosis: Diagnosis | None
    interpolated: Quantity | None = None
    shear_per_s: float | None = None

    def to_details(self) -> dict[str, Any]:
        """One entry of the JSON's `levels`."""
        reading, evidence, diagnosis = self.reading, self.reading.evidence, self.diagnosis
        flow, prediction = reading.flow, diagnosis and diagnosis.prediction
        return {
            "bay": reading.bay,
            "level": reading.level,
            "elevation": reading.elevation_m,
            "status": reading.status,
            "quality": reading.quality,
            "speed": flow and flow.speed,
            "angle": flow and flow.angle,
            "axial": flow and flow.axial,
            "interpolated_axial": self.interpolated,
            "visits": len(reading.used),
            "duration": sum(visit.duration_s for visit in reading.used),
            **{key: getattr(evidence, name, None) for key, name in _EVIDENCE_KEYS.items()},
            "peak_offset": diagnosis and diagnosis.plane.offset_deg,
            "shear": self.shear_per_s,
            "ellipse": prediction and prediction.ellipse,
            "prediction_misfit": prediction and prediction.misfit,
            "locus": diagnosis and diagnosis.error.locus,
            "locus_acceptable": diagnosis and diagnosis.error.locus is not None,
            "checksum_error": diagnosis
            and {"angle": diagnosis.error.angle_deg, "speed": diagnosis.error.speed},
            "tilt": reading.array.tilt_deg,
            "advised_tilt": diagnosis and diagnosis.advised_tilt_deg,
            "path_bias": reading.path_bias,
        }


def gather_findings(
    readings: Sequence[Reading], diagnoses: Mapping[str, Diagnosis], bays: Sequence[BayFlow]
) -> list[Finding]:
    interpolated = {(b.bay.name, n): speed for b in bays for n, speed in b.interpolated.items()}
    shears = {
        reading.place: float(shear)
        for bay in bays
        for reading, shear in zip(
            bay.measured, bay.profile.gradient_at(bay.elevations_m), strict=True
        )
    }
    return [
        Finding(r, diagnoses.get(r.place), interpolated.get((r.bay, r.level)), shears.get(r.place))
        for r in readings
    ]


def shear_and_offset(findings: Sequence[Finding]) -> tuple[list[float], list[float]]:
    """The shear and the peak offset of each level that has both."""
    pairs = [
        (finding.shear_per_s, finding.diagnosis.plane.offset_deg)
        for finding in findings
        if finding.diagnosis and finding.shear_per_s is not None
    ]
    return [shear for shear, _ in pairs], [offset for _, offset in pairs]


def shear_trend(findings: Sequence[Finding]) -> OffsetAgainstShear | None:
    return offset_against_shear(*shear_and_offset(findings))
