"""Faults of the sensor and the gate: each gives the right discharge, or is not called good."""

from dataclasses import replace

import numpy as np
import pytest

from headrace.pressure_time.conduit import Reach
from headrace.simulate.water_hammer import simulate_closure
from host.tests.pressure_time.closures import PENSTOCK, rigid_closure, solve


@pytest.fixture(scope="module")
def penstock():
    return simulate_closure(PENSTOCK, 20, 8, before_s=6, after_s=12)


def noisy(dp, seed=0, share=0.003):
    return dp + np.random.default_rng(seed).normal(0, share * dp.max(), len(dp))


def said(result):
    return " ".join(result.quality.messages)


def covers(result, truth=20):
    return abs(result.discharge.value - truth) <= result.discharge.u95


@pytest.mark.parametrize(
    ("rows", "held"),
    [
        (slice(1100, 1120), 0.0),
        (slice(1100, 1101), 0.0),
        (slice(300, 340), 0.0),
        (slice(1100, 1110), -250e3),
        (slice(900, 905), 1e6),
        (slice(1000, 1040), "last"),
        (slice(2400, None), 0.0),
    ],
    ids=["zero", "one zero", "before", "low rail", "high rail", "frozen", "padded"],
)
def test_a_dropout_is_bridged_and_listed(penstock, rows, held):
    time, dp = penstock[0], noisy(penstock[1])
    dp[rows] = dp[rows.start - 1] if held == "last" else held
    result = solve(time, dp)
    assert result.discharge.value == pytest.approx(20, rel=0.002)
    assert "dropped out" in result.left_out[0].why
    assert result.quality.level == ("good" if rows.stop is None else "caution")


def test_a_dropout_with_noise_of_its_own_is_named(penstock):
    time, dp = penstock[0], penstock[1].copy()
    dp[1100:1120] = 0
    result = solve(time, noisy(dp))
    assert result.quality.level == "warning"
    assert "jumps away at 11 s and back at 11.2 s" in said(result)


def test_square_waves_and_a_coarse_converter_are_no_dropouts(penstock):
    near_the_reservoir = simulate_closure(replace(PENSTOCK, taps_m=(20, 70), head_m=400), 20, 9)
    for result in (
        solve(*near_the_reservoir, [Reach(50, 2.5)]),
        solve(penstock[0], noisy(penstock[1], share=0.001).round(-3)),
    ):
        assert (result.quality.level, result.left_out) == ("good", [])


def test_a_closure_at_an_even_rate_is_no_dropout_and_is_not_clipped():
    time = np.arange(0, 24, 0.01)
    speed = np.interp(time, [8, 16], [4, 0])
    dp = 998.2 * 360 * (0.5 * (np.abs(time - 12) < 4) - 0.013 * speed**2 / 5)
    result = solve(time, noisy(dp), friction="standard")
    assert result.discharge.value == pytest.approx(4 * 4.9087, rel=0.002)
    assert result.quality.level == "good"


@pytest.mark.parametrize("noise", [0.001, 0.006])
@pytest.mark.parametrize(("top", "bottom"), [(0.96, 1), (0.9, 1), (1, 0.7)])
def test_clipping_under_noise_is_named_and_covered(penstock, top, bottom, noise):
    time, dp = penstock
    result = solve(time, noisy(np.clip(dp, bottom * dp.min(), top * dp.max()), share=noise))
    assert "clipped" in result.quality.messages[0]
    assert abs(result.discharge.value - 20) > 0.2
    assert covers(result)


@pytest.mark.slow
@pytest.mark.parametrize(("head_m", "ajar"), [(60, 0.01), (120, 0.015), (400, 0.02)])
def test_a_gate_that_creeps_through_the_whole_record_is_not_good(head_m, ajar):
    def opening(stroke):
        return float(np.interp(stroke, [0, 8 / 28, 1], [1, ajar, 0]))

    time, dp = simulate_closure(
        replace(PENSTOCK, head_m=head_m), 20, 28, after_s=-4, opening=opening
    )
    result = solve(time, noisy(dp))
    assert result.discharge.value < 19.8
    assert "still closing" in said(result)


@pytest.mark.slow
def test_a_sensor_that_reads_low_does_not_hide_a_creep():
    def opening(stroke):
        return float(np.interp(stroke, [0, 0.25, 1], [1, 0.015, 0]))

    time, dp = simulate_closure(replace(PENSTOCK, cell_m=10), 20, 40, after_s=-20, opening=opening)
    result = solve(time, noisy(dp) - 0.01 * dp.max())
    assert result.discharge.value < 19.7
    assert "still closing" in said(result)
    assert covers(result)


def test_a_leak_that_was_not_given_is_named():
    record = simulate_closure(replace(PENSTOCK, head_m=60), 20, 8, leakage_m3_s=0.3)
    assert "--leakage" in said(solve(*record))
    assert solve(*record, leakage_m3_s=0.3).quality.level == "good"


@pytest.mark.parametrize(
    ("time_scale", "dp_scale", "reach", "cause"),
    [
        (1000, 1e-3, Reach(50, 1), "time's unit"),
        (1e-3, 1000, Reach(50, 1), "time's unit"),
        (1, 1e-3, Reach(50, 1), "would run at"),
        (1, 1, Reach(50, 1000), "diameter is 1000 m"),
    ],
)
def test_a_slip_of_a_thousand_is_a_warning(time_scale, dp_scale, reach, cause):
    time, dp = rigid_closure(2.5, [Reach(50, 1)])
    result = solve(time[::5] * time_scale, dp[::5] * dp_scale, [reach])
    assert result.quality.level == "warning"
    assert cause in said(result)


def test_a_length_in_feet_is_too_long_for_the_ringing(penstock):
    assert "too fast for the water hammer" in said(solve(*penstock, [Reach(1181, 2.5)]))


@pytest.mark.parametrize(
    ("file", "truth", "level"),
    [
        ("water/closure-tsnet-unsteady.csv", 20.0036, "good"),
        ("tables/dropout-to-zero.csv", 20, "caution"),
    ],
)
def test_other_peoples_closures_are_covered(cli, cases, file, truth, level):
    pipe = ("--diameter", 2.5, "--length", 360, "--temperature", 20)
    result = cli("pressure-time", cases / file, *pipe, "--json").json
    assert abs(result["discharge"]["value"] - truth) < result["discharge"]["u95"] < 0.01 * truth
    assert result["quality"]["level"] == level


def test_the_pipes_own_swing_before_the_closure_is_no_noise(penstock):
    time, dp = penstock
    result = solve(time, noisy(dp) + 8000 * np.sin(2 * np.pi * time / 1.6))
    assert result.discharge.value == pytest.approx(20, rel=0.002)
    assert result.quality.level == "good"
