"""The intake's budget, against a sum done by hand and against errors that are drawn at random."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from GTC import sqrt, ureal

from headrace.core.quantity import Quantity
from headrace.scintillation.across.survey import CrossedSurvey, LevelBias, SurveyedLevel
from headrace.scintillation.across.velocity import Sensitivities
from headrace.scintillation.diagnostics.locus import ChecksumError
from headrace.scintillation.geometry import Array, Bay, Intake, Level, Tolerances, place
from headrace.scintillation.intake.bays import solve_bay
from headrace.scintillation.intake.budget import discharge_budget
from headrace.scintillation.intake.drift import Drift
from headrace.scintillation.intake.profile import DEFAULT_WALLS
from headrace.scintillation.intake.solve import Visit, solve_intake
from headrace.scintillation.intake.visits import combine_visits
from host.tests.scintillation.intake.profiles import mean_of
from host.tests.scintillation.intake.runs import (
    ARRAY,
    CROWDED,
    HEIGHT_M,
    WIDTH_M,
    crossed_visits,
    intake_of,
    remeasured,
    seventh_power,
    term,
    velocity_of,
    visits_of,
)
from host.tests.worked_budget import assert_in_manual

K = 1.959964
DIVE = math.tan(math.radians(10))
SPEEDS = seventh_power(CROWDED)
FLOW = WIDTH_M * HEIGHT_M * mean_of(seventh_power)
# The levels are at equal steps of an angle, so the area of each is as that angle's sine.
AREAS = WIDTH_M * HEIGHT_M * np.pi / 22 * np.sin(np.pi * np.arange(1, 11) / 11)


def diving_visits(speeds=SPEEDS, **more):
    return [
        Visit("A", n, 60.0 * n, 60.0, velocity_of(u, -DIVE * u, 0.003, **more))
        for n, u in enumerate(speeds.tolist(), 1)
    ]


def axial_through_uncertain_sides():
    """The delays put the water so many sides along; the sides' lengths make that a speed."""
    h, v, d = (ureal(0.035, 0.0001 / K) for _ in range(3))
    x = (h**2 + v**2 - d**2) / (2 * h)
    along_second = -DIVE / sqrt(v**2 - x**2).x
    return (1 - along_second * x.x) / h.x * h + along_second * x


def worked_budget():
    """The manual's example: standard uncertainties in m³/s, with no code of ours."""
    y = CROWDED * HEIGHT_M
    power = math.log(SPEEDS[1] / SPEEDS[0]) / math.log(y[1] / y[0])
    layer = 0.05 / K * WIDTH_M * y[0] * SPEEDS[0] / (1 + power)
    shares = np.diff(np.r_[0, (CROWDED[1:] + CROWDED[:-1]) / 2, 1])
    gradients = SPEEDS / 7 * (1 / y - 1 / (HEIGHT_M - y))
    speeds = SPEEDS * math.hypot(1, DIVE)
    area = ureal(WIDTH_M, 0.005 / K) * ureal(HEIGHT_M, 0.01 / K)
    return {
        "scatter": 0.003 * np.linalg.norm(AREAS * speeds),
        "spacing": FLOW * axial_through_uncertain_sides().u,
        "tilt": FLOW * DIVE * math.radians(0.5) / K,
        "clock": FLOW * 50e-6 / K,
        "dimensions": math.hypot(
            FLOW * area.u / area.x, np.linalg.norm(AREAS * gradients) * 0.005 / K
        ),
        "integration between levels": area.x * 0.04 * speeds.mean() * np.linalg.norm(shares**2),
        "floor layer": math.sqrt(2) * layer,
        "roof layer": math.sqrt(2) * layer,
        "estimator model": FLOW * 0.003 / K,
        "checksum": 0,
        "path bias, assumed": FLOW * 0.01 / K,
    }


def test_the_worked_budget_term_by_term():
    result = solve_intake(intake_of("A"), diving_visits(model_u95=0.003))
    by_hand = worked_budget()
    assert {line.source: line.u for line in result.budget} == pytest.approx(by_hand, rel=0.012)
    total = sum(ureal(0, u) for u in by_hand.values())
    assert result.discharge.u95 == pytest.approx(K * total.u, rel=0.002)
    assert_in_manual(result, "scintillation.md")


def test_each_line_says_where_it_comes_from():
    intake = replace(intake_of("A"), tolerances=Tolerances(width_m=0.02, tilt_deg=1.0))
    budget = {line.source: line for line in solve_intake(intake, diving_visits()).budget}
    assert [name for name, line in budget.items() if not line.shared] == ["scatter"]
    assert [name for name, line in budget.items() if line.type == "A"] == ["scatter"]
    assert [n for n, line in budget.items() if line.origin == "given"] == ["tilt", "dimensions"]
    width, height, elevations = budget["dimensions"].parts
    assert (width.value, width.input_unit, width.origin) == (6, "m", "given")
    assert (width.input_u, width.sensitivity) == pytest.approx((0.02 / K, FLOW / 6), rel=1e-3)
    assert (height.value, height.origin) == (9, "assumed")
    raised = [seventh_power(CROWDED + step) for step in 1e-4 / HEIGHT_M * np.eye(10)]
    level, *flows = (solve_intake(intake, diving_visits(u)).discharge for u in [SPEEDS, *raised])
    slopes = [(flow.value - level.value) / 1e-4 for flow in flows]
    assert elevations.sensitivity == pytest.approx(np.linalg.norm(slopes), rel=0.06)
    assert (budget["spacing"].value, budget["tilt"].input_unit) == (pytest.approx(0.035), "deg")


def test_crossed_levels_bring_their_own_terms_and_no_assumed_bias():
    intake = intake_of("AB")
    result = solve_intake(intake, crossed_visits(intake, dive_deg=0))
    flow, parts = 2 * FLOW, np.tile(AREAS * SPEEDS, 2)
    single = np.linalg.norm(parts) * 4 / math.sqrt(2)
    by_hand = {
        "trailing element": flow * 4.5 * 0.0003,
        "spacing": math.hypot(flow * 3, single) * 0.0001,
        "tilt": flow * 0.001 * math.sqrt(2) * 0.5,
        "estimator model": flow * 0.005,
        "scatter": np.linalg.norm(parts) * 0.001 * K,
    }
    assert {name: term(result, name) for name in by_hand} == pytest.approx(by_hand, rel=0.012)
    assert not any(line.source.startswith("path bias") for line in result.budget)


def test_a_spread_of_speeds_raises_the_assumed_bias():
    visits = diving_visits(model_u95=0.05, path_bias_u95=0.04)
    result = solve_intake(intake_of("A"), visits)
    assert term(result, "path bias, assumed") == pytest.approx(0.04 * FLOW, rel=0.002)
    assert term(result, "estimator model") == pytest.approx(0.03 * FLOW, rel=0.002)
    assert result.quality.level == "caution"
    assert "path bias, assumed" in result.quality.messages[0]


@pytest.mark.parametrize("correct", [True, False])
def test_a_carried_survey_is_charged_part_by_part(correct):
    bias = LevelBias(-0.04, 0.005, 0.006)
    levels = [
        SurveyedLevel("A", y, u, bias) for y, u in zip(CROWDED * HEIGHT_M, SPEEDS, strict=True)
    ]
    survey = CrossedSurvey([levels], correct=correct)
    result = solve_intake(intake_of("A"), diving_visits(0.96 * SPEEDS), survey=survey)
    scale = 1 if correct else 0.96
    assert result.discharge.value == pytest.approx(scale * FLOW, rel=5e-4)
    unknown = math.hypot(
        0.005 * FLOW, 0.006 * np.linalg.norm(AREAS * SPEEDS), math.hypot(0.008, 0.003) * FLOW
    )
    left_in = 0 if correct else 0.04 * FLOW
    assert term(result, "path bias") == pytest.approx(scale * (unknown + left_in), rel=0.003)


def test_a_drift_is_charged_by_how_far_the_levels_are_from_the_middle_of_the_run():
    intake = intake_of("A")
    first = visits_of(intake, dive_deg=0)
    again = replace(first[4], start_s=3540, sweep=1, velocity=velocity_of(1.033 * SPEEDS[4]))
    result = solve_intake(intake, [*first, again])
    times_s = 60.0 * np.arange(10) + 30
    times_s[4] = (times_s[4] + 3570) / 2
    rate = result.drift["rate"]
    assert rate.value == pytest.approx(1e-5, rel=0.02)
    lever = AREAS * SPEEDS @ (1800 - times_s)
    assert term(result, "drift") == pytest.approx(lever * (rate.value + rate.u95), rel=0.01)


def test_an_interpolated_level_costs_its_area_times_its_uncertainty():
    result = solve_intake(intake_of("A"), diving_visits(), left_out={("A", 5): "weed"})
    area_m2 = WIDTH_M * HEIGHT_M * (CROWDED[5] - CROWDED[3]) / 2
    filled = result.levels[4].interpolated_axial
    assert isinstance(filled, Quantity)
    assert term(result, "interpolated levels") == pytest.approx(area_m2 * filled.u95)


@pytest.mark.slow
def test_the_interval_covers_95_in_100_intakes_built_within_their_tolerances():
    rng, known = np.random.default_rng(2611), Tolerances(0.03, 0.04, 0.01, 0.0003, 2.0, 2e-3, 0.01)
    intake = Intake("Test", (Bay("A", 6, 9, tuple(Level(9 * y, ARRAY) for y in CROWDED)),), known)

    def off(u95, size=None):
        return u95 / K * rng.standard_normal(size)

    covered = []
    for _ in range(400):
        width_m, height_m = 6 + off(known.width_m), 9 + off(known.height_m)
        built = Array(tuple(0.035 + off(known.spacing_m, 3)), off(known.tilt_deg))
        shares = CROWDED + off(known.elevation_m, 10) / height_m
        shared = 1 + off(known.clock) + off(known.path_bias) + off(0.003)
        speeds = seventh_power(shares) * shared * (1 + 0.003 * rng.standard_normal(10))
        visits = [
            replace(seen, velocity=replace(seen.velocity, model_u95=0.003))
            for visit in diving_visits(speeds)
            for seen in [remeasured(visit, built.positions_m, ARRAY)]
        ]
        found = solve_intake(intake, visits).discharge
        covered.append(abs(found.value - width_m * height_m * mean_of(seventh_power)) <= found.u95)
    assert 0.93 <= np.mean(covered) <= 0.98


def terms_of(visits, intake=None, diagnoses=None, drift=None, survey=None):
    """Each term's u95, straight from the budget, so that its inputs can be set by hand."""
    intake = intake or intake_of("A")
    (bay,) = intake.bays
    readings = [
        combine_visits("A", visit.level, level.elevation_m, level.array, [visit])
        for visit, level in zip(visits, bay.levels, strict=True)
    ]
    solved = [solve_bay(bay, readings, DEFAULT_WALLS)]
    budget = discharge_budget(solved, intake.tolerances, diagnoses or {}, drift, survey)
    return {line.source: line.u95 for line in budget}


def half_crossed():
    """Crossed paths at the five lower levels, and parallel ones above."""
    intake = intake_of("A")
    return crossed_visits(intake, dive_deg=0)[:5] + visits_of(intake, dive_deg=0)[5:]


def test_the_checksum_keeps_its_sign_only_where_a_locus_was_found():
    def diagnosis(locus, axial):
        return SimpleNamespace(error=ChecksumError(locus, 0, 0, axial))

    errors = {1: ("found", 0.5), 6: ("found", 0.004), 7: ("found", 0.002), 8: (None, -0.003)}
    diagnoses = {place("A", level): diagnosis(*error) for level, error in errors.items()}
    parts = AREAS * SPEEDS
    by_hand = 2 * (0.004 * parts[5] + 0.002 * parts[6]) + 0.003 * parts[7]
    found = terms_of(half_crossed(), diagnoses=diagnoses)["checksum"]
    assert found == pytest.approx(by_hand, rel=0.012), "the crossed level 1 is not charged"


def test_where_only_some_levels_are_crossed_each_kind_is_charged_for_its_half():
    found, lower = terms_of(half_crossed()), (AREAS * SPEEDS)[:5]
    assert found["path bias, assumed"] == pytest.approx(0.01 * FLOW / 2, rel=0.002)
    single = np.linalg.norm(lower) * 4 / math.sqrt(2)
    spacing = math.hypot(FLOW / 2 * (1 / 0.035 + 3), single) * 0.0001
    assert found["spacing"] == pytest.approx(spacing, rel=0.002)


def test_each_element_out_of_place_adds_in_squares():
    intake, alone = intake_of("A"), Sensitivities(elements_per_m=np.full((2, 4, 2), 5.0))
    visits = [
        replace(visit, crossed=replace(visit.crossed, sensitivities=alone))
        for visit in crossed_visits(intake, dive_deg=0)
    ]
    by_hand = np.linalg.norm(AREAS * SPEEDS) * 20 * 0.0001 / math.sqrt(2)
    assert terms_of(visits)["spacing"] == pytest.approx(by_hand, rel=0.012)


def test_a_survey_is_not_charged_to_crossed_levels_and_repeats_share_its_scatter():
    bias = LevelBias(0.0, 0.02, 0.004)
    survey = CrossedSurvey([[SurveyedLevel("A", y, 2.0, bias) for y in CROWDED * HEIGHT_M]])
    survey = replace(survey, correct=True)
    (line,) = (
        line
        for line in solve_intake(intake_of("A"), half_crossed(), survey=survey).budget
        if line.source == "path bias"
    )
    assert line.parts[0].u95 == pytest.approx(0.02 * FLOW / 2, rel=0.002)
    assert all(part.shared for part in line.parts)


def test_an_unsteady_flow_widens_the_scatter():
    still = Quantity(0, 0, "1/s")
    plain, unsteady = (
        terms_of(diving_visits(), drift=Drift(still, still, excess, 0)) for excess in (1, 2.5)
    )
    assert unsteady["scatter"] == pytest.approx(2.5 * plain["scatter"])


@pytest.mark.parametrize("tilt_deg", [25.0, 110.0])
def test_the_spacing_of_a_tilted_uneven_triangle_is_charged_as_moving_its_elements_shows(tilt_deg):
    array, step_m = Array((0.035, 0.028, 0.044), tilt_deg), 1e-7
    intake, (visit, *_) = intake_of("A", array=array), diving_visits(np.ones(10))
    slopes = [
        (1 - remeasured(visit, built.positions_m, array).flow.axial.value) / step_m
        for step in step_m * np.eye(3)
        for built in [replace(array, spacings_m=tuple(array.spacings_m + step))]
    ]
    by_hand = FLOW * max(np.linalg.norm(slopes), abs(sum(slopes))) * 0.0001
    assert terms_of(diving_visits(), intake)["spacing"] == pytest.approx(by_hand, rel=0.001)
