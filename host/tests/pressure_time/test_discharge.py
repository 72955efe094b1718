import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.core.errors import InputError
from headrace.pressure_time.conduit import Reach
from headrace.simulate.water_hammer import Penstock, simulate_closure
from host.tests.pressure_time.closures import (
    PENSTOCK,
    PENSTOCK_REACH,
    RIG,
    as_measured,
    rigid_closure,
    solve,
)


@pytest.fixture(scope="module")
def penstock():
    fine = dataclasses.replace(PENSTOCK, cell_m=5)
    return simulate_closure(fine, 20, 8, before_s=6, after_s=12)


@pytest.fixture(scope="module")
def cushioned():
    def opening(stroke):
        return np.interp(stroke, [0, 0.4, 1], [1, 0.12, 0])

    return simulate_closure(PENSTOCK, 20, 16, after_s=15, opening=opening)


def graded(*arguments, **options):
    try:
        return solve(*arguments, **options).quality.level
    except InputError:
        return "refused"


def test_the_simulator_gives_joukowskys_rise_and_the_pipes_period():
    whole = dataclasses.replace(PENSTOCK, taps_m=(0, 400), roughness_m=0)
    time, dp = simulate_closure(whole, 2, 0.01, before_s=1, after_s=5, friction="constant")
    assert dp[110] - dp[0] == pytest.approx(998.2 * 1000 * 2 / 4.9087, rel=0.005)
    falls = time[1:][(dp[:-1] > 0) & (dp[1:] <= 0)]
    assert np.diff(falls) == pytest.approx(4 * 400 / 1000, abs=0.011)


@pytest.mark.parametrize(
    "reaches", [[Reach(50, 1.0)], [Reach(30, 1.2), Reach(25, 0.8)], [Reach(30, 0.9), Reach(9, 1.0)]]
)
@pytest.mark.parametrize("leakage", [0, 0.08])
def test_the_standard_method_is_exact_for_a_rigid_column(reaches, leakage):
    time, dp = rigid_closure(2.5, reaches, leakage)
    result = solve(time, dp - 321, reaches, friction="standard", leakage_m3_s=leakage)
    assert result.discharge.value == pytest.approx(2.5, rel=1e-4)
    assert result.details["sensor_zero"] == pytest.approx(-321, abs=1)
    assert result.details["friction_factor"] == pytest.approx(0.014, rel=1e-3)
    assert result.quality.level == "good"


@pytest.mark.slow
@pytest.mark.parametrize("discharge", [0.16, 0.4])
def test_the_papers_rig_comes_back_within_a_thousandth(discharge):
    result = solve(*simulate_closure(RIG, discharge, 5, before_s=3, after_s=3), [Reach(9, 0.3)])
    assert result.discharge.value == pytest.approx(discharge, rel=0.001)
    assert result.quality.level == "good"


def test_a_ringing_penstock_comes_back_through_hum_noise_and_offset(penstock):
    result = solve(penstock[0], as_measured(*penstock, seed=1))
    assert result.discharge.value == pytest.approx(20, rel=0.003)
    assert result.details["ringing_period"] == pytest.approx(1.6, rel=0.01)
    assert 4 < result.details["start"] <= 6
    assert 14 <= result.details["end"] < 17
    assert result.quality.level == "good"


def test_a_stepped_penstock_with_a_leaking_gate():
    stepped = Penstock([(200, 3.0), (200, 2.2)], (20, 380), 120, 10, roughness_m=3e-4)
    record = simulate_closure(stepped, 20, 10, after_s=12, leakage_m3_s=0.3)
    result = solve(*record, [Reach(180, 3.0), Reach(180, 2.2)], leakage_m3_s=0.3)
    assert result.discharge.value == pytest.approx(20, rel=0.001)


@pytest.mark.slow
def test_the_terms_read_from_the_record_cover_its_noise(penstock):
    clean, covered, widths, errors = solve(*penstock).discharge.value, 0, [], []
    for seed in range(100, 130):
        result = solve(penstock[0], as_measured(*penstock, seed, noise=0.01))
        widths.append(np.hypot.reduce([term.u95 for term in result.budget[:3]]))
        errors.append(result.discharge.value - clean)
        covered += abs(errors[-1]) <= widths[-1]
    assert covered >= 27
    assert np.median(widths) < 4 * np.std(errors)


def test_a_cushioned_stroke_is_followed_to_its_end(cushioned):
    result = solve(*cushioned)
    assert result.discharge.value == pytest.approx(20, rel=0.001)
    assert result.details["end"] > 21


@pytest.mark.parametrize("end_s", [9, 13, 16, 20, 22.5])
def test_a_record_that_stops_before_the_gate_does_is_never_passed(cushioned, end_s):
    time, dp = cushioned
    assert graded(time[time < end_s], dp[time < end_s]) in ("warning", "refused")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t, p: (t, -p),
        lambda t, p: (t, p / 1000),
        lambda t, p: (t * 1000, p),
        lambda t, p: (t, np.minimum(p, 0.8 * p.max())),
        lambda t, p: (t, np.maximum(p, 0.5 * p.min())),
        lambda t, p: (t[t > 7], p[t > 7]),
        lambda t, p: (t, np.where((t > 6.2) & (t < 9), np.nan, p)),
        lambda t, p: (t, np.where(np.arange(len(t)) == 2000, 1e7, p)),
        lambda t, p: (t, 0 * p),
        lambda t, p: (t[:50], p[:50]),
        lambda t, p: (t[::-1], p),
    ],
    ids=["sign", "kPa", "ms", "top", "bottom", "late", "gap", "spike", "flat", "short", "reversed"],
)
def test_a_spoilt_record_is_never_passed(penstock, spoil):
    assert graded(*spoil(penstock[0], as_measured(*penstock, seed=2))) in ("warning", "refused")


def test_a_few_empty_cells_are_bridged_and_listed(penstock):
    time, dp = penstock[0], penstock[1].copy()
    dp[2000:2004] = np.nan
    result = solve(time, dp)
    assert result.discharge.value == pytest.approx(20, rel=0.001)
    assert result.left_out[0].what == "4 of the rows"


def test_a_given_start_and_end_are_used(penstock):
    result = solve(*penstock, start_s=5, end_s=16)
    assert (result.details["start"], result.details["end"]) == (5, 16)
    assert result.discharge.value == pytest.approx(20, rel=0.001)
    assert graded(*penstock, start_s=9) in ("warning", "refused")
    assert graded(*penstock, end_s=99) == "refused"


@pytest.mark.slow
@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(100, 600), st.integers(0, 2), st.floats(1e-3, 1e5))
def test_noise_alone_is_never_passed(seed, count, integrations, size):
    dp = np.random.default_rng(seed).normal(0, size, count)
    for _ in range(integrations):
        dp = np.cumsum(dp) / 10
    assert graded(np.arange(count) / 50, dp, PENSTOCK_REACH) in ("warning", "refused")


def test_a_gate_that_creeps_shut_after_the_record_ends_is_not_good():
    def creeping(stroke):
        return float(np.interp(stroke, [0, 0.3, 1], [1, 0.03, 0]))

    time, dp = simulate_closure(PENSTOCK, 20, 30, opening=creeping)
    result = solve(time[time < 30], dp[time < 30])
    assert result.discharge.value < 19.5
    assert "still closing" in result.quality.messages[0]


def test_clipping_shows_under_noise_that_joins_after_it(penstock):
    time, dp = penstock
    noise = np.random.default_rng(0).normal(0, 0.002 * dp.max(), len(dp))
    assert "clipped" in solve(time, np.minimum(dp, 0.8 * dp.max()) + noise).quality.messages[0]


def test_three_swings_after_the_closure_are_enough(penstock):
    time, dp = penstock
    result = solve(time[time < 19], dp[time < 19])
    assert result.discharge.value == pytest.approx(20, rel=0.003)
    assert result.quality.level != "warning"
