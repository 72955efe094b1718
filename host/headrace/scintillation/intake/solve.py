"""From the velocities at an intake's levels to its discharge."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import numpy as np

from headrace.core.budget import combine
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Omission, Result
from headrace.scintillation.across.path_bias import PathSurvey
from headrace.scintillation.diagnostics import exhibits
from headrace.scintillation.diagnostics.diagnosis import Diagnosis, diagnose
from headrace.scintillation.diagnostics.level_summary import gather_findings, shear_trend
from headrace.scintillation.geometry import Bay, Intake, place
from headrace.scintillation.intake.bays import BayFlow, levels_needed, solve_bay
from headrace.scintillation.intake.budget import discharge_budget
from headrace.scintillation.intake.cables import check_cables
from headrace.scintillation.intake.profile import DEFAULT_WALLS, WallLayers
from headrace.scintillation.intake.visits import Reading, Visit, combine_visits, estimate_drift

__all__ = ["Visit", "solve_intake", "solve_readings"]

METHOD = "scintillation"
_MOST_INTERPOLATED = 1 / 3
_NOTABLE_PATH_BIAS = 0.005


def solve_intake(
    intake: Intake,
    visits: Sequence[Visit],
    *,
    left_out: Mapping[tuple[str, int], str] = MappingProxyType({}),
    walls: WallLayers = DEFAULT_WALLS,
    survey: PathSurvey | None = None,
) -> Result:
    """The discharge of an intake from the visits so far, with its budget and its evidence.

    `left_out` maps (bay, level) to the reason for not using it. A level that is left out, unusable
    or not yet measured is interpolated and charged to the budget. While a bay has too few levels,
    the result has a warning and no discharge. `survey` gives the bias along the paths.
    """
    readings = _read_levels(intake, visits, left_out)
    readings = check_cables(readings, {bay.name: bay.height_m for bay in intake.bays})
    by_bay = [(bay, [r for r in readings if r.bay == bay.name]) for bay in intake.bays]
    if survey:
        by_bay = [(bay, _with_path_bias(bay, own, survey)) for bay, own in by_bay]
        readings = [reading for _, own in by_bay for reading in own]
    solved = {bay.name: flow for bay, own in by_bay if (flow := solve_bay(bay, own, walls))}
    flows, diagnoses, drift = list(solved.values()), _diagnose(readings), estimate_drift(readings)

    shares = {
        name: combine(
            flow.discharge_m3_s,
            discharge_budget([flow], intake.tolerances, diagnoses, drift, survey),
            "m3/s",
        )
        for name, flow in solved.items()
    }
    complete = len(solved) == len(intake.bays)
    budget = (
        discharge_budget(flows, intake.tolerances, diagnoses, drift, survey) if complete else []
    )
    total = combine(sum(flow.discharge_m3_s for flow in flows), budget, "m3/s")
    bay_checks = {
        bay.name: _check_bay(bay, own, solved.get(bay.name), total if complete else None)
        for bay, own in by_bay
    }
    checks = [*bay_checks.values(), drift.quality if drift else GOOD, _check_bias(readings, survey)]
    findings = gather_findings(readings, diagnoses, flows)
    return Result(
        method=METHOD,
        title=f"Acoustic scintillation: {intake.name}",
        quantities={"discharge": total} if complete else {},
        budget=budget,
        quality=worst([*checks, _check_total(total, flows) if complete else GOOD]),
        details={
            "bays": [
                _bay_details(bay, solved.get(bay.name), shares.get(bay.name), bay_checks[bay.name])
                for bay in intake.bays
            ],
            "levels": [finding.to_details() for finding in findings],
            "drift": drift and {k: getattr(drift, k) for k in ("rate", "change", "excess_scatter")},
            "peak_offset_against_shear": shear_trend(findings),
        },
        left_out=_omissions(readings),
        settings=_settings(intake, walls, survey),
        drawing=exhibits.drawing(intake, findings),
        exhibits=[
            *exhibits.bay_exhibits(intake, solved, shares, findings, drift),
            *exhibits.level_exhibits(findings),
        ],
    )


def solve_readings(name: str, readings: Sequence[Reading]) -> Result:
    """The levels' velocities alone, where the section is not known and there is no discharge."""
    # Evenly spread levels end half a gap below the roof; the check needs no better than that.
    top_m = max(reading.elevation_m or 0 for reading in readings)
    if top_m > 0 and len(readings) >= 3:
        readings = check_cables(readings, {reading.bay: 1.05 * top_m for reading in readings})
    findings = gather_findings(readings, _diagnose(readings), [])
    alone = len(readings) == 1
    return Result(
        method=METHOD,
        title=f"Acoustic scintillation: {name}",
        quality=worst(r.quality if alone else r.quality.at(r.place) for r in readings),
        details={"levels": [finding.to_details() for finding in findings]},
        left_out=_omissions(readings),
        exhibits=exhibits.level_exhibits(findings),
    )


def _read_levels(
    intake: Intake, visits: Sequence[Visit], left_out: Mapping[tuple[str, int], str]
) -> list[Reading]:
    levels = {(b.name, n): level for b in intake.bays for n, level in enumerate(b.levels, 1)}
    stays = defaultdict(list)
    for visit in visits:
        stays[visit.bay, visit.level].append(visit)
    for key in (*stays, *left_out):
        if key not in levels:
            known = ", ".join(f"{bay.name} (1 to {len(bay.levels)})" for bay in intake.bays)
            raise InputError(f"{place(*key)} is not in the intake, whose bays are {known}.")
    readings = []
    for key, level in levels.items():
        reading = combine_visits(*key, level.elevation_m, level.array, stays[key])
        if key in left_out:
            reading = reading.rejected("left out", f"Left out: {left_out[key].rstrip('.')}.")
        readings.append(reading)
    return readings


def _with_path_bias(bay: Bay, readings: Sequence[Reading], survey: PathSurvey) -> list[Reading]:
    spacing_m = float(np.mean([level.array.spacings_m for level in bay.levels]))
    biases = survey.biases(bay.name, bay.width_m, spacing_m, [v.elevation_m for v in bay.levels])
    return [
        replace(
            reading,
            path_bias=bias,
            flow=reading.flow and reading.flow.scaled(1 / (1 + bias) if survey.correct else 1),
        )
        for reading, bias in zip(readings, biases.tolist(), strict=True)
    ]


def _diagnose(readings: Sequence[Reading]) -> dict[str, Diagnosis]:
    return {reading.place: found for reading in readings if (found := diagnose(reading))}


def _check_bay(
    bay: Bay, readings: Sequence[Reading], flow: BayFlow | None, total: Quantity | None
) -> Quality:
    checks = [reading.quality.at(reading.place) for reading in readings if reading.flow]
    for reading in readings:
        if reading.status in ("unusable", "left out"):
            words = " ".join(reading.quality.messages)
            if flow and total and total.value:
                cost = 100 * flow.interpolation_u95[reading.level] / abs(total.value)
                words += (
                    f" The level was interpolated, which is uncertain by {cost:.2f} % of the total."
                )
            checks.append(caution(words).at(reading.place))
    if waiting := [str(r.level) for r in readings if r.status == "not measured"]:
        checks.append(caution(f"Bay {bay.name}: not measured: level {', '.join(waiting)}."))
    if flow is None:
        usable = sum(reading.flow is not None for reading in readings)
        too_few = warning(
            f"Bay {bay.name}: {usable} of {len(readings)} levels can be used and "
            f"{levels_needed(bay)} are needed, so there is no discharge."
        )
        return worst([too_few, *checks])
    return worst([*checks, _check_coverage(flow).at(f"Bay {bay.name}")])


def _check_coverage(flow: BayFlow) -> Quality:
    """Whether the levels see enough of the height for the curve to be more than a guess."""
    known = flow.profile.elevations_m / flow.bay.height_m
    gap, beyond = np.diff(np.r_[0, known, 1]).max(), max(known[0], 1 - known[-1])
    if flow.interpolated_share > _MOST_INTERPOLATED:
        return warning(f"{flow.interpolated_share:.0%} of the height rests on interpolated levels.")
    if known.size < 3 or beyond > 0.35 or gap > 0.5:
        return warning(
            f"{gap:.0%} of the height has no level, so the profile is mostly assumed. "
            "Measure at five or more elevations, from floor to roof."
        )
    if known.size < 5 or beyond > 0.15 or gap > 0.3:
        return caution(f"{gap:.0%} of the height has no level, so a wake there would be missed.")
    return GOOD


def _check_total(total: Quantity, flows: Sequence[BayFlow]) -> Quality:
    axial = [flow.axial for bay in flows for flow in bay.flows]
    if any(q.value > q.u95 for q in axial) and any(q.value < -q.u95 for q in axial):
        return warning(
            "The water runs toward the turbine at some levels and away from it at others. "
            "Check for swapped cables. If the flow does separate, measure at another section."
        )
    if not total.relative_u95 < 1:
        return warning("The discharge cannot be told from zero.")
    if total.relative_u95 > 0.03:
        return caution(f"The uncertainty is {100 * total.relative_u95:.1f} %. See the budget.")
    return GOOD


def _check_bias(readings: Sequence[Reading], survey: PathSurvey | None) -> Quality:
    bias = max((reading.path_bias or 0 for reading in readings), key=abs)
    if not survey or abs(bias) < _NOTABLE_PATH_BIAS:
        return GOOD
    done = "It was corrected" if survey.correct else "It is in the budget, and was not corrected"
    return caution(
        f"The survey across the paths gives a bias of up to {100 * bias:+.1f} %. {done}."
    )


def _omissions(readings: Sequence[Reading]) -> list[Omission]:
    omissions = []
    for reading in readings:
        if reading.flow:
            omissions += [
                Omission(f"{reading.place}, sweep {v.sweep + 1}", " ".join(v.quality.messages))
                for v in reading.visits
                if not v.usable
            ]
        elif reading.status != "not measured":
            omissions.append(Omission(reading.place, " ".join(reading.quality.messages)))
    return omissions


def _bay_details(
    bay: Bay, flow: BayFlow | None, discharge: Quantity | None, quality: Quality
) -> dict[str, Any]:
    walls = {"floor": flow.profile.floor, "roof": flow.profile.roof} if flow else {}
    exponents = {name: 1 / wall.power if wall.power else math.inf for name, wall in walls.items()}
    return {
        "bay": bay.name,
        "width": bay.width_m,
        "height": bay.height_m,
        "discharge": discharge,
        "quality": quality,
        "floor_exponent": exponents.get("floor"),
        "roof_exponent": exponents.get("roof"),
    }


def _settings(intake: Intake, walls: WallLayers, survey: PathSurvey | None) -> dict[str, Any]:
    settings = {
        "wall_rule": walls.rule,
        "exponent": walls.exponent,
        "tolerances": intake.tolerances,
    }
    if survey:
        settings |= {"correct_path_bias": survey.correct, "survey_carrier_hz": survey.carrier_hz}
    return settings
