"""Crossed levels in an intake: which solution counts, the map, and surveys carried over."""

import json
from dataclasses import replace

import numpy as np
import pytest

from headrace import InputError, Quality
from headrace.core.exhibits import Contours, Label
from headrace.core.quality import warning
from headrace.formats.inputs.path_survey import read_survey
from headrace.scintillation.diagnostics.section_map import MEASURED_TITLE, TRUE_TITLE, with_truth
from headrace.scintillation.intake.solve import solve_intake
from host.tests.scintillation.intake.profiles import mean_of
from host.tests.scintillation.intake.runs import (
    HEIGHT_M,
    WIDTH_M,
    crossed_visits,
    intake_of,
    pier_shape,
    seventh_power,
    term,
    visits_of,
)

INTAKE = intake_of("AB")
TRUTH = 2 * WIDTH_M * HEIGHT_M * mean_of(seventh_power)
CROSSED = crossed_visits(INTAKE, parallel_bias=-0.04)


def at_load(scale):
    return lambda share: scale * seventh_power(share)


def survey_of(*runs, estimator="best"):
    return read_survey(
        runs, correct=True, carrier_hz=307e3, estimator=estimator, solve_recording=None
    )


def plot(result, title):
    return next(exhibit for exhibit in result.exhibits if exhibit.title == title)


def test_the_plain_mean_counts_and_the_parallel_paths_show_their_bias():
    result = solve_intake(INTAKE, CROSSED)
    assert result.discharge.value == pytest.approx(TRUTH, rel=5e-4)
    assert result.quality.level == "good"
    level = result.levels[3]
    assert level.path_bias == pytest.approx(-0.04)
    assert np.mean(level.across.velocity) == pytest.approx(level.axial.value)
    stored = json.loads(json.dumps(result.to_json(), allow_nan=False))["levels"][3]
    assert {"station", "velocity", "turbulence"} <= stored["across"].keys()
    assert (stored["model_u95"], stored["wakes"][0]["station"]) == (0.005, 2.0)


def spoiled(visit, **changes):
    crossed = replace(visit.crossed, axial=None, quality=warning("Element 3 is misplaced."))
    return replace(visit, crossed=crossed, **changes)


def test_a_level_whose_crossed_paths_fail_falls_back_and_says_so():
    result = solve_intake(INTAKE, [spoiled(CROSSED[0]), *CROSSED[1:]])
    assert result.quality.messages == (
        "Bay A, level 1: Element 3 is misplaced. Only the parallel paths were used.",
    )
    assert result.levels[0].across is None
    assert 0 < term(result, "path bias, assumed") < 0.001 * TRUTH


def test_a_parallel_visit_is_never_averaged_with_a_crossed_one():
    result = solve_intake(INTAKE, [*CROSSED, spoiled(CROSSED[0], sweep=1, duration_s=300)])
    assert result.discharge == solve_intake(INTAKE, CROSSED).discharge
    assert [omission.what for omission in result.left_out] == ["Bay A, level 1, sweep 2"]


def test_the_map_is_the_water_and_the_truth_shares_its_colours():
    def true_m_s(bay, stations_m, elevations_m):
        return np.outer(seventh_power(elevations_m / HEIGHT_M), pier_shape(stations_m))

    result = with_truth(solve_intake(INTAKE, CROSSED), INTAKE, true_m_s)
    measured, true = (
        [mark for mark in plot(result, title).marks if isinstance(mark, Contours)]
        for title in (MEASURED_TITLE, TRUE_TITLE)
    )
    assert len(measured) == len(true) == 2
    assert measured[1].x.min() > measured[0].x.max()
    assert measured[1].z[10:-10] == pytest.approx(true[1].z[10:-10], rel=0.02)
    assert measured[0].limits == true[0].limits
    labels = [m for m in plot(result, MEASURED_TITLE).marks if isinstance(m, Label)]
    assert [label.x for label in labels if label.text == "−20 %"] == pytest.approx([2, 8.9])


def test_parallel_paths_alone_draw_no_map():
    titles = [exhibit.title for exhibit in solve_intake(INTAKE, visits_of(INTAKE)).exhibits]
    assert MEASURED_TITLE not in titles


def test_a_stored_survey_corrects_another_load_at_a_cost(tmp_path):
    crossed = solve_intake(INTAKE, CROSSED)
    (tmp_path / "survey.json").write_text(json.dumps(crossed.to_json()), encoding="utf-16")
    visits = visits_of(INTAKE, at_load(0.96 * 1.3))
    result = solve_intake(INTAKE, visits, survey=survey_of(tmp_path / "survey.json"))
    assert result.discharge.value == pytest.approx(1.3 * TRUTH, rel=5e-4)
    assert result.discharge == solve_intake(INTAKE, visits, survey=survey_of(crossed)).discharge
    assert crossed.discharge.relative_u95 < result.discharge.relative_u95 < 0.015
    assert term(result, "trailing element") == pytest.approx(
        1.3 * term(crossed, "trailing element")
    )
    assert (result.quality.level, result.inputs[0].file) == ("good", "survey.json")


def test_two_loads_are_interpolated_by_speed():
    low = solve_intake(INTAKE, crossed_visits(INTAKE, at_load(0.5), parallel_bias=-0.02))
    survey = survey_of(solve_intake(INTAKE, CROSSED), low)
    result = solve_intake(INTAKE, visits_of(INTAKE, at_load((0.49 + 0.96) / 2)), survey=survey)
    assert [level.path_bias for level in result.levels] == pytest.approx([-0.03] * 20)
    change = next(line for line in result.budget if line.source == "path bias").parts[-1]
    assert change.u95 / result.discharge.value == pytest.approx(np.hypot(0.01, 0.003), rel=0.003)


def test_a_load_far_from_the_survey_is_named_and_costs_more():
    survey = survey_of(solve_intake(INTAKE, CROSSED))
    near, far = (
        solve_intake(INTAKE, visits_of(INTAKE, at_load(scale)), survey=survey)
        for scale in (0.7, 0.5)
    )
    assert (near.quality.level, far.quality.level) == ("good", "caution")
    assert "Survey near this load" in far.quality.messages[0]
    assert far.discharge.relative_u95 > 1.3 * near.discharge.relative_u95


def test_a_level_that_the_survey_lacks_is_less_sure():
    biased = [
        crossed_visits(INTAKE, parallel_bias=-0.005 * visit.level)[n]
        for n, visit in enumerate(CROSSED)
    ]
    survey = survey_of(solve_intake(INTAKE, biased, left_out={("A", 5): "weed"}))
    levels = solve_intake(INTAKE, visits_of(INTAKE), survey=survey).levels
    assert levels[4].path_bias == pytest.approx(-0.025, abs=5e-4)
    assert levels[4].model_u95 > 0.045 > 3 * levels[14].model_u95


def test_a_survey_that_must_not_be_signed_taints_the_run():
    run = replace(solve_intake(INTAKE, CROSSED), quality=Quality("warning", ("Unsteady.",)))
    result = solve_intake(INTAKE, visits_of(INTAKE), survey=survey_of(run))
    assert result.quality.level == "warning"


def test_what_is_no_survey_of_this_run_is_refused():
    crossed, one_bay = solve_intake(INTAKE, CROSSED), solve_intake(intake_of("A"), CROSSED[:10])
    with pytest.raises(InputError, match="no crossed level"):
        survey_of(solve_intake(INTAKE, visits_of(INTAKE)))
    with pytest.raises(InputError, match="not of 'revised'"):
        survey_of(crossed, estimator="revised")
    with pytest.raises(InputError, match="no usable level of bay B"):
        solve_intake(INTAKE, visits_of(INTAKE), survey=survey_of(one_bay))
    with pytest.raises(InputError, match="not as headrace wrote them"):
        survey_of(replace(crossed, details={"levels": [{"parallel_axial": 2}]}))
