"""What was found at each level and in each bay, as a result's typed details."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from headrace.core.keyed import Keyed
from headrace.core.quality import Quality
from headrace.core.quantity import Quantity
from headrace.scintillation.across.survey import ArraySensitivity
from headrace.scintillation.diagnostics.diagnosis import (
    Diagnosis,
    OffsetAgainstShear,
    offset_against_shear,
)
from headrace.scintillation.diagnostics.locus import Locus
from headrace.scintillation.geometry import Bay
from headrace.scintillation.intake.bays import SolvedBay
from headrace.scintillation.intake.visits import LevelReading, Status
from headrace.scintillation.level.velocity import FittedEllipse, Triple


@dataclass(frozen=True)
class AcrossDetails(Keyed):
    """Equal layers from wall to wall: their middles (m), axial velocity (m/s) and relative Cn²."""

    station: list[float]
    velocity: list[float]
    turbulence: list[float]
    velocity_u95: list[float]


@dataclass(frozen=True)
class WakeDetails(Keyed):
    """A wake's station (m), its depth as a fraction, and its width at half that depth (m)."""

    station: float
    deficit: float
    width: float


@dataclass(frozen=True)
class SideLayerDetails(Keyed):
    """The layer on the wall at `station`: its thickness and displacement thickness, in m."""

    station: float
    thickness: float
    displacement: float


@dataclass(frozen=True)
class LevelDetails(Keyed):
    """One level of a scintillation result, in SI and degrees. What it lacks is None.

    The `u95` of `speed`, `angle` and `axial` is random; `model_u95` is the systematic error, as a
    fraction. The manual's page on scintillation describes every field.
    """

    bay: str
    level: int
    elevation: float | None
    status: Status
    quality: Quality
    speed: Quantity | None
    angle: Quantity | None
    axial: Quantity | None
    interpolated_axial: Quantity | None
    visits: int
    duration: float
    model_u95: float | None
    shear: float | None
    tilt: float
    path_bias: float | None
    variance: float | None = None
    # From the correlations of the parallel paths.
    checksum: float | None = None
    peaks: Triple | None = None
    delays: Triple | None = None
    delay_angle: float | None = None
    peak_angle: float | None = None
    quality_index: float | None = None
    passband: tuple[float, float] | None = None
    blocks_used: int | None = None
    blocks_total: int | None = None
    fitted_ellipse: FittedEllipse | None = None
    speed_spread: float | None = None
    path_bias_u95: float | None = None
    # From their diagnosis.
    peak_offset: float | None = None
    ellipse: FittedEllipse | None = None
    prediction_misfit: float | None = None
    locus: Locus | None = None
    locus_acceptable: bool | None = None
    checksum_error: Mapping[str, float] | None = None
    advised_tilt: float | None = None
    # From crossed paths.
    across: AcrossDetails | None = None
    wakes: list[WakeDetails] | None = None
    wall_layers: list[SideLayerDetails] | None = None
    paths_used: list[str] | None = None
    parallel_axial: Quantity | None = None
    sensitivity: ArraySensitivity | None = None


@dataclass(frozen=True)
class BayDetails(Keyed):
    """One bay of a scintillation result. The exponents are those of its floor and roof layers."""

    bay: str
    width: float
    height: float
    discharge: Quantity | None
    quality: Quality
    floor_exponent: float | None
    roof_exponent: float | None

    @classmethod
    def of(
        cls, bay: Bay, solved: SolvedBay | None, discharge: Quantity | None, quality: Quality
    ) -> "BayDetails":
        floor, roof = None, None
        if solved:
            walls = solved.profile.floor, solved.profile.roof
            floor, roof = (1 / wall.power if wall.power else math.inf for wall in walls)
        return cls(bay.name, bay.width_m, bay.height_m, discharge, quality, floor, roof)


@dataclass(frozen=True)
class LevelSummary:
    """A level's reading, its diagnosis, and what its bay's profile says of it."""

    reading: LevelReading
    diagnosis: Diagnosis | None
    interpolated: Quantity | None = None
    shear_per_s: float | None = None

    def details(self) -> LevelDetails:
        reading, flow = self.reading, self.reading.flow
        return LevelDetails(
            bay=reading.bay,
            level=reading.level,
            elevation=reading.elevation_m,
            status=reading.status,
            quality=reading.quality,
            speed=flow.speed if flow else None,
            angle=flow.angle if flow else None,
            axial=flow.axial if flow else None,
            interpolated_axial=self.interpolated,
            visits=len(reading.used),
            duration=sum(visit.duration_s for visit in reading.used),
            model_u95=reading.model_u95 if reading.visits else None,
            shear=self.shear_per_s,
            tilt=reading.array.tilt_deg,
            path_bias=reading.path_bias,
            **_parallel_fields(reading),
            **(_diagnosis_fields(self.diagnosis) if self.diagnosis else {}),
            **_crossed_fields(reading),
        )


def _parallel_fields(reading: LevelReading) -> dict[str, Any]:
    if not (found := reading.parallel):
        return {}
    return {
        "checksum": found.checksum,
        "peaks": found.peaks,
        "delays": found.delays_s,
        "delay_angle": found.delay_angle_deg,
        "peak_angle": found.peak_angle_deg,
        "quality_index": found.quality_index,
        "passband": found.passband_hz,
        "blocks_used": found.blocks_used,
        "blocks_total": found.blocks_total,
        "fitted_ellipse": found.ellipse,
        "speed_spread": found.speed_spread,
        "path_bias_u95": found.path_bias_u95,
    }


def _diagnosis_fields(diagnosis: Diagnosis) -> dict[str, Any]:
    prediction, error = diagnosis.prediction, diagnosis.error
    return {
        "peak_offset": diagnosis.plane.offset_deg,
        "ellipse": prediction and prediction.ellipse,
        "prediction_misfit": prediction and prediction.misfit,
        "locus": error.locus,
        "locus_acceptable": error.locus is not None,
        "checksum_error": {"angle": error.angle_deg, "speed": error.speed},
        "advised_tilt": diagnosis.advised_tilt_deg,
    }


def _crossed_fields(reading: LevelReading) -> dict[str, Any]:
    crossed, across = reading.crossed, reading.across
    if not (crossed and across):
        return {}
    series = (across.station_m, across.velocity_m_s, across.turbulence, across.velocity_u95_m_s)
    return {
        "across": AcrossDetails(*(values.tolist() for values in series)),
        "wakes": [WakeDetails(w.station_m, w.deficit, w.width_m) for w in crossed.wakes],
        "wall_layers": [
            SideLayerDetails(layer.station_m, layer.thickness_m, layer.displacement_m)
            for layer in crossed.wall_layers
        ],
        "paths_used": [f"a{sender}{receiver}" for sender, receiver in crossed.paths_used],
        "parallel_axial": reading.parallel_axial,
        "sensitivity": reading.sensitivity,
    }


def summarise_levels(
    readings: Sequence[LevelReading], diagnoses: Mapping[str, Diagnosis], bays: Sequence[SolvedBay]
) -> list[LevelSummary]:
    interpolated = {(b.bay.name, n): speed for b in bays for n, speed in b.interpolated.items()}
    shears = {
        reading.place: float(shear)
        for bay in bays
        for reading, shear in zip(
            bay.measured, bay.profile.gradient_at(bay.elevations_m), strict=True
        )
    }
    return [
        LevelSummary(
            r, diagnoses.get(r.place), interpolated.get((r.bay, r.level)), shears.get(r.place)
        )
        for r in readings
    ]


def shear_and_offset(summaries: Sequence[LevelSummary]) -> tuple[list[float], list[float]]:
    """The shear and the peak offset of each level that has both."""
    pairs = [
        (summary.shear_per_s, summary.diagnosis.plane.offset_deg)
        for summary in summaries
        if summary.diagnosis and summary.shear_per_s is not None
    ]
    return [shear for shear, _ in pairs], [offset for _, offset in pairs]


def shear_trend(summaries: Sequence[LevelSummary]) -> OffsetAgainstShear | None:
    return offset_against_shear(*shear_and_offset(summaries))
