"""The budget of a discharge by scintillation.

Only the scatter averages out. Arrays come from one jig, hang on one frame, are timed by one clock
and stand behind one trash rack, so every other error is summed over levels and bays first.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.budget import K95, Origin, Term, origin_of
from headrace.scintillation.across.survey import BiasSurvey
from headrace.scintillation.diagnostics.diagnosis import Diagnosis
from headrace.scintillation.geometry import Array, Tolerances
from headrace.scintillation.intake.bays import SolvedBay
from headrace.scintillation.intake.drift import Drift
from headrace.scintillation.intake.visits import LevelFlow, LevelReading

_DEFAULTS = Tolerances()
# The published estimate of the checksum's error follows it through the angle alone. The curve of
# the locus moves the delays too, which in simulation makes the whole up to 1.6 times as large.
_CHECKSUM_FACTOR = 2.0


def discharge_budget(
    bays: Sequence[SolvedBay],
    tolerances: Tolerances,
    diagnoses: Mapping[str, Diagnosis],
    drift: Drift | None,
    survey: BiasSurvey | None,
) -> list[Term]:
    """The terms for the sum of `bays`, in m³/s. `diagnoses` are keyed by each level's place."""
    levels = _Levels(bays)
    scatter = np.linalg.norm(levels.areas_m2 * [flow.axial.u95 for flow in levels.flows])
    terms = [
        levels.allowance("scatter", scatter * (drift.excess_scatter if drift else 1), "measured"),
        *_array_terms(levels, tolerances),
        _tolerance("clock", tolerances, "clock", None, "fraction", levels.discharges_m3_s.sum()),
        _dimensions(bays, tolerances),
        levels.allowance("integration between levels", sum(bay.integration_u95 for bay in bays)),
        *_layers(levels, bays),
        levels.shared_fraction("estimator model", lambda reading: reading.estimator_u95),
        levels.allowance("checksum", _checksum(levels, diagnoses)),
    ]
    if any(bay.interpolated for bay in bays):
        gaps = sum(sum(bay.interpolation_u95.values()) for bay in bays)
        terms.append(levels.allowance("interpolated levels", gaps))
    if drift:
        lever = levels.discharges_m3_s @ [r.middle_s - drift.middle_s for r in levels.readings]
        u95 = abs(float(lever)) * (abs(drift.rate.value) + drift.rate.u95)
        terms.append(levels.allowance("drift", u95, "measured"))
    if any(not reading.crossed for reading in levels.readings):
        terms.append(
            _surveyed_bias(levels, survey) if survey else _assumed_bias(levels, tolerances)
        )
    return terms


class _Levels:
    """The measured levels of some bays, with the area and the discharge that each stands for."""

    def __init__(self, bays: Sequence[SolvedBay]) -> None:
        self.readings = [reading for bay in bays for reading in bay.measured]
        self.flows = [flow for bay in bays for flow in bay.flows]
        self.areas_m2: Floats = np.concatenate([bay.areas_m2 for bay in bays])
        self.discharges_m3_s: Floats = self.areas_m2 * [flow.axial.value for flow in self.flows]

    def errors_m3_s(self, fraction_of: Callable[[LevelReading], float]) -> Floats:
        """What a fraction of each level's speed comes to in the discharge."""
        return np.asarray(self.discharges_m3_s * [fraction_of(r) for r in self.readings])

    def allowance(
        self, source: str, u95_m3_s: float, origin: Origin = "assumed", shared: bool | None = None
    ) -> Term:
        """The term for an error that has no single input, stated as a share of the discharge."""
        total = float(np.abs(self.discharges_m3_s).sum())
        fraction = u95_m3_s / K95 / total if total else 0.0
        return Term.relative(source, fraction, of=total, origin=origin, shared=shared)

    def shared_fraction(
        self, source: str, u95_of: Callable[[LevelReading], float], origin: Origin = "assumed"
    ) -> Term:
        """The term for an error that all levels share, given as a fraction of each one's speed."""
        return self.allowance(source, _shared(self.errors_m3_s(u95_of)), origin)


def _shared(errors: ArrayLike) -> float:
    """Errors summed with their signs, but never to less than if they were independent."""
    return max(abs(float(np.sum(errors))), float(np.linalg.norm(np.asarray(errors, float))))


def _tolerance(
    source: str,
    tolerances: Tolerances,
    field: str,
    value: float | None,
    unit: str,
    sensitivity: float,
) -> Term:
    """The term for one `field` of the tolerances."""
    u95 = getattr(tolerances, field)
    origin = origin_of(u95, getattr(_DEFAULTS, field))
    return Term.from_input(
        source, value=value, u=u95 / K95, unit=unit, sensitivity=sensitivity, origin=origin
    )


def _array_terms(levels: _Levels, tolerances: Tolerances) -> list[Term]:
    """Spacing, tilt and the trailing element.

    A level that is crossed, or corrected by a crossed survey, takes its scale from the crossed
    paths, and the errors of its parallel paths' spacing drop out.
    """

    def crossed(name: str) -> Floats:
        return levels.errors_m3_s(lambda r: r.sensitivity[name] if r.sensitivity else 0)

    by_side = levels.areas_m2[:, None] * [
        np.zeros(3) if reading.sensitivity else _spacing_sensitivities(reading.array, flow)
        for reading, flow in zip(levels.readings, levels.flows, strict=True)
    ]
    # A jig may be wrong in each side apart, or in its scale; the larger effect is taken.
    parallel = max(math.hypot(*map(_shared, by_side.T)), abs(by_side.sum()))
    # A spacing is the difference of two places, so each place has 1/√2 of its tolerance.
    single = float(np.linalg.norm(crossed("elements"))) / math.sqrt(2)
    spacing = math.hypot(parallel + _shared(crossed("spacing")), single)

    vertical = _shared(levels.areas_m2 * [flow.vertical_m_s for flow in levels.flows])
    # The twist between two walls is the difference of two tilts.
    tilt = math.hypot(math.radians(vertical), math.sqrt(2) * _shared(crossed("twist")))

    arrays = [reading.array for reading in levels.readings]
    spacing_m = float(np.mean([array.spacings_m for array in arrays]))
    tilt_deg = float(np.mean([array.tilt_deg for array in arrays]))
    terms = [
        _tolerance("spacing", tolerances, "spacing_m", spacing_m, "m", spacing),
        _tolerance("tilt", tolerances, "tilt_deg", tilt_deg, "deg", tilt),
    ]
    if trailing := _shared(crossed("trailing")):
        terms.append(_tolerance("trailing element", tolerances, "trailing_m", None, "m", trailing))
    return terms


def _spacing_sensitivities(array: Array, flow: LevelFlow) -> Floats:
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


def _dimensions(bays: Sequence[SolvedBay], tolerances: Tolerances) -> Term:
    def size(name: str, field: str) -> Term:
        sizes_m = np.array([getattr(solved.bay, field) for solved in bays])
        sensitivity = _shared([solved.discharge_m3_s for solved in bays] / sizes_m)
        return _tolerance(name, tolerances, field, float(sizes_m.mean()), "m", sensitivity)

    slopes = [bay.areas_m2 * bay.profile.gradient_at(bay.elevations_m) for bay in bays]
    elevations = _tolerance(
        "elevations", tolerances, "elevation_m", None, "m", _shared(np.concatenate(slopes))
    )
    parts = [size("width", "width_m"), size("height", "height_m"), elevations]
    return Term.gathered("dimensions", parts)


def _layers(levels: _Levels, bays: Sequence[SolvedBay]) -> list[Term]:
    """One rule serves both walls, so their terms are widened until their squares add as one."""
    floor, roof = sum(bay.floor_u95 for bay in bays), sum(bay.roof_u95 for bay in bays)
    together = floor + roof
    return [
        levels.allowance("floor layer", math.sqrt(floor * together)),
        levels.allowance("roof layer", math.sqrt(roof * together)),
    ]


def _checksum(levels: _Levels, diagnoses: Mapping[str, Diagnosis]) -> float:
    """The error from a curved locus of the peaks, where the speed rests on the parallel paths.

    Errors from acceptable loci keep their signs; the others are bounds, and add to that.
    """
    found = [None if r.crossed else diagnoses.get(r.place) for r in levels.readings]
    errors = levels.areas_m2 * [
        flow.speed.value * diagnosis.error.axial if diagnosis else 0
        for flow, diagnosis in zip(levels.flows, found, strict=True)
    ]
    signed = np.array([bool(diagnosis and diagnosis.error.locus) for diagnosis in found])
    return _CHECKSUM_FACTOR * _shared(errors[signed]) + float(np.abs(errors[~signed]).sum())


def _assumed_bias(levels: _Levels, tolerances: Tolerances) -> Term:
    """With no survey: the stated allowance, or more where a level shows a spread of speeds."""
    return levels.shared_fraction(
        "path bias, assumed",
        lambda reading: 0 if reading.crossed else max(tolerances.path_bias, reading.spread_u95),
        origin_of(tolerances.path_bias, _DEFAULTS.path_bias),
    )


def _surveyed_bias(levels: _Levels, survey: BiasSurvey) -> Term:
    """What the survey leaves unknown and, if it is not taken out, the bias itself."""

    def errors(name: str) -> Floats:
        return levels.errors_m3_s(lambda r: getattr(r.surveyed, name) if r.surveyed else 0)

    parts = [
        levels.allowance("survey's model", float(np.abs(errors("model_u95")).sum())),
        levels.allowance(
            "survey's scatter",
            float(np.linalg.norm(errors("scatter_u95"))),
            "measured",
            shared=True,
        ),
        levels.allowance("change with the load", float(np.abs(errors("change_u95")).sum())),
    ]
    term = Term.gathered("path bias", [parts[0], *(part for part in parts[1:] if part.u)])
    if survey.correct:
        return term
    # A known bias is not random, so it adds to the interval whole (GUM F.2.4.5).
    return levels.allowance("path bias", abs(errors("fraction").sum()) + term.u95)
