import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.core.errors import InputError
from headrace.core.quality import warning
from headrace.scintillation.geometry import Array, Tolerances
from headrace.scintillation.intake.solve import Visit, solve_intake
from host.tests.scintillation.intake.profiles import FAMILIES, mean_of
from host.tests.scintillation.intake.runs import (
    HEIGHT_M,
    WIDTH_M,
    intake_of,
    remeasured,
    rewire,
    seventh_power,
    term,
    velocity_of,
    visits_of,
)

INTAKE = intake_of()
VISITS = visits_of(INTAKE)
TRUTH = 3 * WIDTH_M * HEIGHT_M * mean_of(seventh_power)
EXACT = Tolerances(0, 0, 0, 0, 0, 0)


def covers(result, truth):
    return abs(result.discharge.value - truth) <= result.discharge.u95


def test_three_bays_add_up_to_a_good_discharge():
    result = solve_intake(INTAKE, VISITS)
    assert result.discharge.value == pytest.approx(TRUTH, rel=5e-4)
    assert result.quality.level == "good"
    document = json.loads(json.dumps(result.to_json(), allow_nan=False))
    bays = [bay["discharge"]["value"] for bay in document["bays"]]
    assert bays == pytest.approx([result.discharge.value / 3] * 3)
    assert {"bay", "elevation", "quality", "speed", "angle", "axial"} <= set(document["levels"][0])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("dead", [0, 2])
def test_the_uncertainty_covers_the_error(family, dead):
    rng, intake, covered = np.random.default_rng(77), replace(intake_of("A"), tolerances=EXACT), 0
    for _ in range(20):
        profile = FAMILIES[family](rng)
        visits = visits_of(intake, profile, rng=rng)
        result = solve_intake(intake, [visits[i] for i in rng.permutation(10)[dead:]])
        covered += covers(result, WIDTH_M * HEIGHT_M * mean_of(profile))
    assert covered >= 18


def test_only_the_scatter_averages_out_over_bays():
    one, three = (solve_intake(i, visits_of(i, model_u95=0.004)) for i in (intake_of("A"), INTAKE))
    for alone, together in zip(one.budget, three.budget, strict=True):
        factor = np.sqrt(3) if alone.source == "scatter" else 3
        assert together.u95 == pytest.approx(factor * alone.u95, rel=0.01), alone.source
    assert term(three, "estimator model") == pytest.approx(0.004 * TRUTH, rel=1e-3)
    assert term(three, "clock") == pytest.approx(50e-6 * TRUTH, rel=1e-3)


@pytest.mark.slow
def test_the_scatter_term_is_the_spread_of_repeated_runs():
    intake, rng = intake_of("A"), np.random.default_rng(5)
    results = [solve_intake(intake, visits_of(intake, rng=rng, scatter=0.01)) for _ in range(100)]
    spread = np.std([result.discharge.value for result in results])
    assert term(results[0], "scatter") == pytest.approx(1.96 * spread, rel=0.2)


@pytest.mark.parametrize("tilt_deg", [0, 90])
def test_the_spacing_and_tilt_terms_match_a_wrongly_measured_array(tilt_deg):
    array = Array((0.035, 0.033, 0.037), tilt_deg)
    intake = intake_of("A", array=array)
    visits = visits_of(intake)
    result = solve_intake(intake, visits)

    def shift(believed):
        moved = solve_intake(intake, [remeasured(v, array.positions_m, believed) for v in visits])
        return moved.discharge.value - result.discharge.value

    sides = [shift(Array(tuple(array.spacings_m + e), tilt_deg)) for e in 1e-4 * np.eye(3)]
    assert term(result, "spacing") == pytest.approx(
        max(np.linalg.norm(sides), sum(sides)), rel=0.02
    )
    tilted = [abs(shift(replace(array, tilt_deg=tilt_deg + turn))) for turn in (-0.5, 0.5)]
    assert term(result, "tilt") == pytest.approx(np.mean(tilted), rel=0.02)


def test_a_dead_level_is_interpolated_flagged_and_charged():
    visits = list(VISITS)
    visits[13] = replace(
        visits[13], velocity=velocity_of(9.0), signal=warning("Element 2 is dead.")
    )
    result, whole = solve_intake(INTAKE, visits), solve_intake(INTAKE, VISITS)
    level = result.details["levels"][13]
    assert result.discharge.value == pytest.approx(TRUTH, rel=5e-4)
    assert result.discharge.u95 > whole.discharge.u95
    assert result.quality.level == "caution"
    assert result.quality.messages[0].startswith("Bay B, level 4: Element 2 is dead. The level was")
    assert (level["axial"], level["status"]) == (None, "unusable")
    assert level["interpolated_axial"].value == pytest.approx(VISITS[13].velocity.axial.value, 1e-3)


def test_a_level_that_is_left_out_keeps_its_reason():
    result = solve_intake(INTAKE, VISITS, left_out={("C", 10): "weed on the array"})
    assert [(o.what, o.why) for o in result.left_out] == [
        ("Bay C, level 10", "Left out: weed on the array.")
    ]
    assert covers(result, TRUTH)


@pytest.mark.parametrize("order", [1, -1])
def test_every_stage_of_a_run_gives_an_honest_result(order):
    def sheared(share):
        return seventh_power(share) * (1.15 - 0.3 * share)

    visits = sorted(visits_of(INTAKE, sheared), key=lambda visit: visit.level)[::order]
    for count in range(len(visits)):
        result = solve_intake(INTAKE, visits[:count])
        json.dumps(result.to_json(), allow_nan=False)
        assert (result.discharge is None) == (count < 9)
        assert result.quality.level in (("warning",) if count <= 15 else ("warning", "caution"))
        assert count < 9 or covers(result, 3 * WIDTH_M * HEIGHT_M * mean_of(sheared))


def test_reverse_flow_mirrors_forward_flow():
    forward = solve_intake(INTAKE, VISITS)
    reverse = solve_intake(INTAKE, visits_of(INTAKE, lambda share: -seventh_power(share)))
    assert reverse.discharge.value == pytest.approx(-forward.discharge.value)
    assert reverse.discharge.u95 == pytest.approx(forward.discharge.u95)
    assert reverse.quality.level == "good"


def test_water_that_turns_back_under_the_roof_is_not_taken_for_a_swap():
    visits = [replace(v, velocity=velocity_of(-0.3)) if v.level == 10 else v for v in VISITS]
    result = solve_intake(INTAKE, visits)
    assert result.quality.level == "warning"
    assert not result.left_out


@pytest.mark.parametrize(("shares", "grade"), [([0.5], "warning"), ([0.2, 0.5, 0.8], "caution")])
def test_few_levels_are_never_good(shares, grade):
    intake = intake_of("A", shares)
    result = solve_intake(intake, visits_of(intake))
    assert result.quality.level == grade
    assert covers(result, TRUTH / 3)


def sweeps(change, wobble=0.0):
    rng = np.random.default_rng(3)
    for sweep in range(4):
        for visit in visits_of(INTAKE, dive_deg=0, rng=rng, scatter=0.003):
            start_s = visit.start_s + 600 * sweep
            factor = 1 + change * ((start_s + 30) / 2400 - 0.5) + wobble * rng.standard_normal()
            velocity = velocity_of(visit.velocity.axial.value * factor)
            yield replace(visit, start_s=start_s, sweep=sweep, velocity=velocity)


@pytest.mark.parametrize(("change", "grade"), [(0, "good"), (0.04, "caution")])
def test_sweeps_give_the_mean_flow_and_its_drift(change, grade):
    result = solve_intake(INTAKE, list(sweeps(change)))
    found = result.details["drift"]["change"]
    assert found.value == pytest.approx(change, abs=found.u95)
    assert found.u95 < 0.003
    assert result.discharge.value == pytest.approx(TRUTH, rel=0.001)
    assert result.quality.level == grade
    assert term(result, "scatter") < 0.6 * term(solve_intake(INTAKE, VISITS), "scatter")


def test_an_unsteady_flow_widens_the_scatter():
    steady, unsteady = (solve_intake(INTAKE, list(sweeps(0, wobble))) for wobble in (0, 0.01))
    assert term(unsteady, "scatter") > 2.5 * term(steady, "scatter")
    assert "load" in " ".join(unsteady.quality.messages)


def test_a_spoiled_visit_leaves_the_level_to_its_other_visits():
    spoiled = replace(VISITS[0], velocity=velocity_of(9.0), sweep=1, signal=warning("Clipped."))
    result = solve_intake(INTAKE, [*VISITS, spoiled])
    assert result.discharge == solve_intake(INTAKE, VISITS).discharge
    assert [omission.what for omission in result.left_out] == ["Bay A, level 1, sweep 2"]


def test_a_level_that_the_intake_lacks_is_refused():
    with pytest.raises(InputError, match="Bay A, level 11 is not in the intake"):
        solve_intake(INTAKE, VISITS, left_out={("A", 11): "typing slip"})


SWAPS = {(1, 0, 2): "0 and 1", (0, 2, 1): "1 and 2", (2, 1, 0): "0 and 2", (1, 2, 0): "all three"}


@pytest.mark.parametrize("wiring", SWAPS)
@pytest.mark.parametrize("levels", [[1], [5], [10], [4, 5, 6], [1, 2, 9]])
@pytest.mark.parametrize(("bays", "sign"), [("A", 1), ("ABC", -1)])
def test_swapped_cables_are_named_and_left_out(wiring, levels, bays, sign):
    intake = intake_of(bays)
    visits = visits_of(intake, lambda share: sign * seventh_power(share))
    result = solve_intake(intake, rewire(visits, {("A", n): wiring for n in levels}))
    assert [o.what for o in result.left_out] == [f"Bay A, level {n}" for n in levels]
    assert all("Swapped cables" in o.why and SWAPS[wiring] in o.why for o in result.left_out)
    assert covers(result, sign * TRUTH * len(bays) / 3)


@pytest.mark.parametrize("wiring", SWAPS)
def test_a_whole_bay_of_swapped_cables_gives_no_discharge(wiring):
    result = solve_intake(INTAKE, rewire(VISITS, {("B", n): wiring for n in range(1, 11)}))
    assert result.discharge is None
    assert {o.what[:5] for o in result.left_out} == {"Bay B"}


@pytest.mark.parametrize("wiring", [(0, 2, 1), (2, 1, 0), (1, 2, 0)])
def test_the_same_swap_at_every_level_shows_at_the_floor(wiring):
    result = solve_intake(INTAKE, rewire(VISITS, {(v.bay, v.level): wiring for v in VISITS}))
    assert result.quality.level == "warning"
    assert "swapped cables" in " ".join(result.quality.messages).lower()


@pytest.mark.parametrize("dive_deg", [-30, 0, 45])
def test_a_steep_roof_is_not_taken_for_a_swap(dive_deg):
    assert solve_intake(INTAKE, visits_of(INTAKE, dive_deg=dive_deg)).quality.level == "good"


def test_an_array_turned_without_saying_so_is_a_warning():
    visits = list(VISITS)
    visits[4] = remeasured(visits[4], Array((0.035,) * 3, 90).positions_m, Array((0.035,) * 3))
    result = solve_intake(INTAKE, visits)
    assert result.quality.level == "warning"
    assert "tilt" in result.details["levels"][4]["quality"].messages[0]


@given(
    st.lists(
        st.tuples(st.floats(0.001, 0.999), st.floats(-9, 9), st.floats(-9, 9), st.integers(0, 3)),
        min_size=1,
        max_size=8,
    )
)
def test_any_levels_at_all_give_a_result(levels):
    intake = intake_of("A", [share for share, *_ in levels])
    visits = [
        Visit("A", n, 60.0 * sweep, 60, velocity_of(axial + 0.01 * sweep, vertical), sweep)
        for n, (_, axial, vertical, sweeps) in enumerate(levels, 1)
        for sweep in range(sweeps)
    ]
    result = solve_intake(intake, visits)
    json.dumps(result.to_json(), allow_nan=False)
    assert result.quality.level == "warning" or np.isfinite(result.discharge.u95)
