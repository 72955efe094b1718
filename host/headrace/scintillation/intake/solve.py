"""From the velocities at an intake's levels to its discharge."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType

from headrace.core.budget import Term, combine
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, worst
from headrace.core.result import Omission, Result
from headrace.scintillation.across.survey import BiasSurvey
from headrace.scintillation.diagnostics import exhibits, section_map
from headrace.scintillation.diagnostics.diagnosis import Diagnosis, diagnose
from headrace.scintillation.diagnostics.level_summary import (
    BayDetails,
    shear_trend,
    summarise_levels,
)
from headrace.scintillation.geometry import Bay, Intake, place
from headrace.scintillation.intake import checks
from headrace.scintillation.intake.bays import SolvedBay, solve_bay
from headrace.scintillation.intake.budget import discharge_budget
from headrace.scintillation.intake.cables import check_cables
from headrace.scintillation.intake.drift import estimate_drift
from headrace.scintillation.intake.profile import DEFAULT_WALLS, WallLayers
from headrace.scintillation.intake.visits import LevelReading, Visit, combine_visits, unused_because
from headrace.scintillation.level.checks import UNEVEN_WATER

__all__ = ["Visit", "solve_intake", "solve_readings"]

METHOD = "scintillation"
# Evenly spread levels end half a gap below the roof; the check of the cables needs no better.
_ROOF_OVER_TOP_LEVEL = 1.05


def solve_intake(
    intake: Intake,
    visits: Sequence[Visit],
    *,
    left_out: Mapping[tuple[str, int], str] = MappingProxyType({}),
    walls: WallLayers = DEFAULT_WALLS,
    survey: BiasSurvey | None = None,
) -> Result:
    """The discharge of an intake from the visits so far, with its budget, tables and plots.

    Each level's visits are averaged, a curve through a bay's levels is integrated over its
    section, and the bays are summed.

    `left_out` maps (bay, level) to the reason for not using it. A level that is left out, unusable
    or not yet measured is interpolated and charged to the budget. While a bay has too few levels,
    the result has a warning and no discharge. `survey` gives the bias of the levels that were
    measured with parallel paths alone.
    """
    readings = _read_levels(intake, visits, left_out)
    readings = check_cables(readings, {bay.name: bay.height_m for bay in intake.bays})
    readings = checks.without_chance_spreads(readings)
    if survey:
        bays = {bay.name: bay for bay in intake.bays}
        readings = [_surveyed(reading, bays[reading.bay], survey) for reading in readings]
    by_bay = [(bay, [r for r in readings if r.bay == bay.name]) for bay in intake.bays]
    solved = {bay.name: found for bay, own in by_bay if (found := solve_bay(bay, own, walls))}
    diagnoses, drift = _diagnose(readings), estimate_drift(readings)

    def budget_of(*bays: SolvedBay) -> list[Term]:
        return discharge_budget(bays, intake.tolerances, diagnoses, drift, survey)

    shares = {n: combine(bay.discharge_m3_s, budget_of(bay), "m3/s") for n, bay in solved.items()}
    budget, total = [], None
    if len(solved) == len(intake.bays):
        budget = budget_of(*solved.values())
        total = combine(sum(bay.discharge_m3_s for bay in solved.values()), budget, "m3/s")
    grades = {b.name: checks.check_bay(b, own, solved.get(b.name), total) for b, own in by_bay}
    quality = worst(
        [
            *grades.values(),
            drift.quality if drift else GOOD,
            checks.check_survey(readings, survey) if survey else GOOD,
            checks.check_total(total, budget, list(solved.values())) if total else GOOD,
        ]
    )
    summaries = summarise_levels(readings, diagnoses, list(solved.values()))
    return Result(
        method=METHOD,
        title=f"Acoustic scintillation: {intake.name}",
        quantities={"discharge": total} if total else {},
        budget=budget,
        quality=quality,
        details={
            "bays": [
                BayDetails.of(bay, solved.get(bay.name), shares.get(bay.name), grades[bay.name])
                for bay in intake.bays
            ],
            "levels": [summary.details() for summary in summaries],
            "drift": drift and {k: getattr(drift, k) for k in ("rate", "change", "excess_scatter")},
            "peak_offset_against_shear": shear_trend(summaries),
        },
        left_out=_omissions(readings),
        settings={
            "wall_rule": walls.rule,
            "exponent": walls.exponent,
            "tolerances": intake.tolerances,
            **(survey.settings() if survey else {}),
        },
        inputs=survey.inputs if survey else (),
        drawing=exhibits.drawing(intake, summaries),
        exhibits=[
            *section_map.measured_map(intake, solved),
            *exhibits.bay_exhibits(intake, solved, shares, summaries, drift),
            *exhibits.level_exhibits(summaries),
        ],
        account=survey.account if survey else (),
    )


def solve_readings(name: str, readings: Sequence[LevelReading]) -> Result:
    """The levels' velocities alone, where the section is not known and there is no discharge."""
    top_m = max(reading.elevation_m or 0 for reading in readings)
    if top_m > 0 and len(readings) >= 3:
        heights_m = {reading.bay: _ROOF_OVER_TOP_LEVEL * top_m for reading in readings}
        readings = check_cables(readings, heights_m)
    summaries = summarise_levels(readings, _diagnose(readings), [])
    alone = len(readings) == 1
    return Result(
        method=METHOD,
        title=f"Acoustic scintillation: {name}",
        quality=worst(r.quality if alone else r.quality.at(r.place) for r in readings),
        details={"levels": [summary.details() for summary in summaries]},
        left_out=_omissions(readings),
        exhibits=exhibits.level_exhibits(summaries),
    )


def _read_levels(
    intake: Intake, visits: Sequence[Visit], left_out: Mapping[tuple[str, int], str]
) -> list[LevelReading]:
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


def _surveyed(reading: LevelReading, bay: Bay, survey: BiasSurvey) -> LevelReading:
    """A level that rests on parallel paths, with the survey's bias noted or taken out."""
    if reading.crossed or not reading.flow or reading.elevation_m is None:
        return reading
    bias = survey.bias_at(bay, reading.elevation_m, reading.flow.axial.value)
    # The advice to survey has been followed.
    return replace(
        reading.without(UNEVEN_WATER),
        surveyed=bias,
        is_corrected=survey.correct,
        flow=reading.flow.scaled(1 / (1 + bias.fraction) if survey.correct else 1),
    )


def _diagnose(readings: Sequence[LevelReading]) -> dict[str, Diagnosis]:
    return {reading.place: found for reading in readings if (found := diagnose(reading))}


def _omissions(readings: Sequence[LevelReading]) -> list[Omission]:
    omissions = []
    for reading in readings:
        if reading.flow:
            omissions += [
                Omission(f"{reading.place}, sweep {v.sweep + 1}", " ".join(unused_because(v)))
                for v in reading.visits
                if not any(v is kept for kept in reading.used)
            ]
        elif reading.status != "not measured":
            omissions.append(Omission(reading.place, " ".join(reading.quality.messages)))
    return omissions
