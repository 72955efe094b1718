import math

import numpy as np
import pytest

from headrace.scintillation.estimators.best import model
from headrace.scintillation.estimators.cramer_rao import cramer_rao_covariance
from headrace.scintillation.geometry import Array
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.simulate.phase_screens import PathWater, screen_record
from host.tests.scintillation.estimators.waters import ARRAY, RATE_HZ, axial, rms, series, solve
from tools.bench.estimators import SHAPES, Scene


@pytest.mark.parametrize("estimator", ["best", "revised"])
@pytest.mark.parametrize("angle", [-170, -90, -45, 0, 30, 100, 180])
def test_every_direction_on_an_uneven_tilted_array(estimator, angle):
    array = Array((0.032, 0.038, 0.035), tilt_deg=90)
    level = solve(series(3, 1.6, angle, array=array, rate_hz=231), estimator, array, 231)
    assert level.quality.level == "good"
    assert level.speed.value == pytest.approx(1.6, rel=0.012)
    assert math.remainder(level.angle.value - angle, 360) == pytest.approx(0, abs=1.2)
    assert level.axial.value == pytest.approx(axial(1.6, angle), abs=0.03)


@pytest.mark.slow
def test_the_error_is_near_the_bound_and_the_intervals_cover():
    errors, bounds, covered = [], [], []
    for number in range(12):
        scene = Scene.drawn(SHAPES[number % 2], (0.9, 2.0, 5.0)[number % 3], 90 + number)
        bound = scene.bound(120)
        for seed in range(20 * number, 20 * number + 16):
            found = solve(scene.amplitudes(seed, 120), array=scene.array).axial
            errors.append(found.value / scene.axial_m_s - 1)
            covered.append(abs(found.value - scene.axial_m_s) < found.u95)
            bounds.append(bound)
    assert abs(np.mean(errors)) < 0.0015
    assert 0.85 < rms(errors) / rms(bounds) < 1.15
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("estimator", ["best", "revised"])
@pytest.mark.slow
def test_intervals_cover_from_six_blocks(estimator):
    found = [solve(series(seed, seconds=28.7), estimator).axial for seed in range(120)]
    assert 0.9 <= np.mean([abs(level.value - axial()) < level.u95 for level in found]) <= 0.99


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("speed", [0.3, 8.5])
@pytest.mark.slow
def test_best_beats_revised_at_the_ends_of_the_range(shape, speed):
    errors = {"best": [], "revised": []}
    for seed in range(40):
        angle = 10 - seed
        blocks = blocks_from_series(series(seed, speed, angle, shape=shape))
        for estimator, found in errors.items():
            level = solve_level(blocks, RATE_HZ, ARRAY, estimator)
            found.append(level.axial.value / axial(speed, angle) - 1)
    assert rms(errors["best"]) < rms(errors["revised"])


def test_the_ellipse_is_the_fields():
    ellipse = solve(series(angle=150, axis_ratio=0.65, axis_deg=-55)).ellipse
    assert ellipse.axis_ratio == pytest.approx(0.65, abs=0.02)
    assert ellipse.inclination_deg == pytest.approx(-55, abs=3)
    assert ellipse.major_m == pytest.approx(0.04 / math.sqrt(0.65), rel=0.03)


@pytest.mark.parametrize("water", [{"lifetime_s": 0.15}, {"lifetime_s": 0.2, "gusts": 0.06}])
def test_dying_eddies_bias_revised_and_not_best(water):
    record = screen_record(PathWater(1.5, -5, **water), ARRAY.positions_m, RATE_HZ, 120, 9)
    best, revised = (solve(record.amplitudes, estimator) for estimator in ("best", "revised"))
    assert revised.axial.value / record.axial_m_s > 1.015
    assert best.axial.value == pytest.approx(record.axial_m_s, rel=0.008)
    assert best.model_u95 > solve(series()).model_u95


def test_an_unsteady_flow_widens_the_interval():
    speeds = (1.96, 2.04, 2.0, 1.94, 2.06, 2.0)
    parts = [series(seed, speed, seconds=20) for seed, speed in enumerate(speeds)]
    assert solve(np.vstack(parts)).axial.u95 > 1.5 * solve(series()).axial.u95


def test_blocks_may_be_missing_repeated_or_out_of_order():
    blocks = blocks_from_series(series())
    whole = solve_level(blocks, RATE_HZ, ARRAY)
    assert solve_level([*blocks[::-1], blocks[3]], RATE_HZ, ARRAY).axial == whole.axial
    # Every other block holds all the pings but the last, and every fourth only half of them.
    assert solve_level(blocks[::2], RATE_HZ, ARRAY).axial.u95 < 1.1 * whole.axial.u95
    sparse = solve_level(blocks[::4], RATE_HZ, ARRAY)
    assert sparse.axial.u95 == pytest.approx(math.sqrt(2) * whole.axial.u95, rel=0.15)


def test_the_patterns_derivatives_match_its_differences():
    ladder = model.Ladder(np.array([2.0, 4.0, 9.0]), 4.0, ARRAY.sides_m / 0.035)
    at = np.array([4, 1, 0.5, 3.5, 0.1, -0.2, 0.05, 0.02, 0.01, 0.01, 0.002, 0.2, -0.1])
    amounts, every = np.array([0.3, 1, -0.2]), model.FROZEN + model.DEPARTURES

    def curves(parameters):
        return np.tensordot(amounts, model.Pattern(ladder, parameters).basis(), 1)

    differences = [(curves(at + step) - curves(at - step)) / 2e-7 for step in 1e-7 * np.eye(13)]
    slopes = model.Pattern(ladder, at).derivatives(amounts, every)
    np.testing.assert_allclose(slopes, differences, atol=1e-5)


def test_the_bound_on_a_delay_is_knapp_and_carters():
    omega, coherence, cycles = np.pi * (np.arange(200) + 0.5) / 200, 0.8, 5000

    def matrices(delay):
        cross = coherence * np.exp(1j * omega * delay[0])
        return np.array([[np.ones(200), cross], [cross.conj(), np.ones(200)]]).transpose(2, 0, 1)

    expected = 3 * (1 - coherence**2) / (coherence**2 * np.pi**2 * cycles)
    assert cramer_rao_covariance(matrices, np.ones(1), cycles) == pytest.approx(expected, rel=1e-3)
