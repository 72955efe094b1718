"""The budget of a discharge by scintillation.

Only the scatter averages out. Arrays come from one jig, hang on one frame, are timed by one clock
and stand behind one trash rack, so every other error is summed over levels and bays first.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.budget import Term
from headrace.scintillation.across.path_bias import BIAS_DOUBT, PathSurvey
from headrace.scintillation.diagnostics.diagnosis import Diagnosis
from headrace.scintillation.geometry import Array, Tolerances
from headrace.scintillation.intake.bays import BayFlow
from headrace.scintillation.intake.visits import Drift, Flow


def discharge_budget(
    bays: Sequence[BayFlow],
    tolerances: Tolerances,
    diagnoses: Mapping[str, Diagnosis],
    drift: Drift | None,
    survey: PathSurvey | None,
) -> list[Term]:
    """The terms for the sum of `bays`, in m³/s. `diagnoses` are keyed by each level's place."""
    readings = [reading for bay in bays for reading in bay.measured]
    flows = [flow for bay in bays for flow in bay.flows]
    areas = np.concatenate([bay.areas_m2 for bay in bays])
    parts = areas * [flow.axial.value for flow in flows]
    scatter = np.linalg.norm(areas * [flow.axial.u95 for flow in flows])
    by_side = areas[:, None] * [
        _spacing_sensitivities(r.array, flow) for r, flow in zip(readings, flows, strict=True)
    ]
    spacing = max(math.hypot(*map(_shared, by_side.T)), abs(by_side.sum()))
    vertical = _shared(areas * [flow.vertical_m_s for flow in flows])
    model = [max(visit.velocity.model_u95 for visit in r.used) for r in readings]
    checksum = _checksum(areas, flows, [diagnoses.get(r.place) for r in readings])
    terms = {
        "scatter": scatter * (drift.excess_scatter if drift else 1),
        "spacing": spacing * tolerances.spacing_m,
        "tilt": vertical * math.radians(tolerances.tilt_deg),
        "clock": abs(parts.sum()) * tolerances.clock,
        "dimensions": _dimensions(bays, tolerances),
        "integration between levels": sum(bay.integration_u95 for bay in bays),
        **_layers(bays),
        "estimator model": _shared(parts * model),
        "checksum": checksum,
    }
    if any(bay.interpolated for bay in bays):
        terms["interpolated levels"] = sum(sum(bay.interpolation_u95.values()) for bay in bays)
    if drift:
        lever = parts @ [reading.middle_s - drift.middle_s for reading in readings]
        terms["drift"] = abs(lever) * (abs(drift.rate.value) + drift.rate.u95)
    if survey:
        biases = parts * [reading.path_bias or 0 for reading in readings]
        kept = 0 if survey.correct else abs(biases.sum())
        terms["path bias"] = kept + BIAS_DOUBT * np.abs(biases).sum()
    else:
        terms["path bias, assumed"] = abs(parts.sum()) * tolerances.path_bias
    return [Term(source, float(u95)) for source, u95 in terms.items()]


def _shared(errors: ArrayLike) -> float:
    """Errors summed with their signs, but never to less than if they were independent."""
    return max(abs(float(np.sum(errors))), float(np.linalg.norm(np.asarray(errors, float))))


def _spacing_sensitivities(array: Array, flow: Flow) -> Floats:
    """∂u/∂d for each side, in 1/s. The delays fix the velocity as a mix of two sides.

    Element 1 and the direction of side 1–0 stay put, since the tilt has a term of its own.
    """
    horizontal, vertical, diagonal = array.spacings_m
    x, y = replace(array, tilt_deg=0.0).positions_m[2]
    dx = np.array([horizontal - x, vertical, -diagonal]) / horizontal
    dy = (np.array([0, vertical, 0]) - x * dx) / y
    first, second = np.linalg.solve(array.sides_m[:2].T, [flow.axial.value, flow.vertical_m_s])
    tilt = math.radians(array.tilt_deg)
    along = first * np.array([1, 0, 0]) + second * dx
    return np.asarray(along * math.cos(tilt) - second * dy * math.sin(tilt))


def _dimensions(bays: Sequence[BayFlow], tolerances: Tolerances) -> float:
    width = _shared([bay.discharge_m3_s / bay.bay.width_m for bay in bays])
    height = _shared([bay.discharge_m3_s / bay.bay.height_m for bay in bays])
    slopes = [bay.areas_m2 * bay.profile.gradient_at(bay.elevations_m) for bay in bays]
    return math.hypot(
        width * tolerances.width_m,
        height * tolerances.height_m,
        _shared(np.concatenate(slopes)) * tolerances.elevation_m,
    )


def _layers(bays: Sequence[BayFlow]) -> dict[str, float]:
    """One rule serves both walls, so their terms are widened until their squares add as one."""
    floor, roof = sum(bay.floor_u95 for bay in bays), sum(bay.roof_u95 for bay in bays)
    together = floor + roof
    return {"floor layer": math.sqrt(floor * together), "roof layer": math.sqrt(roof * together)}


def _checksum(areas: Floats, flows: Sequence[Flow], found: Sequence[Diagnosis | None]) -> float:
    """Errors from acceptable loci keep their signs; the others are bounds, and add to that.

    The report's estimate follows the error through the angle alone. The curve moves the delays
    too, which makes the whole up to 1.6 times as large, so the estimate is doubled.
    """
    errors = areas * [
        flow.speed.value * diagnosis.error.axial if diagnosis else 0
        for flow, diagnosis in zip(flows, found, strict=True)
    ]
    signed = np.array([bool(diagnosis and diagnosis.error.locus) for diagnosis in found])
    return 2 * _shared(errors[signed]) + float(np.abs(errors[~signed]).sum())
