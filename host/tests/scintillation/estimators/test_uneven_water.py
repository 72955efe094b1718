"""Parallel paths in water that is uneven or sheared: the interval covers, or the grade falls."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, ndimage

from headrace.scintillation.geometry import Array
from headrace.scintillation.intake.solve import solve_intake
from headrace.scintillation.level.checks import UNEVEN_WATER
from headrace.simulate.moving_screens import level_record
from headrace.simulate.phase_screens import PathWater, screen_record
from headrace.simulate.turbulence import ping_times_s
from host.tests.scintillation.estimators.waters import ARRAY, RATE_HZ, series, solve
from host.tests.scintillation.intake.runs import intake_of, term, visits_of


def error_and_interval(level, truth):
    return level.axial.value / truth - 1, math.hypot(level.axial.u95 / truth, level.model_u95)


def screens(water, seed):
    record = level_record(water, ARRAY.positions_m, RATE_HZ, 60, seed, angle_deg=-6, crossed=False)
    level = solve(record.amplitudes)
    return level, *error_and_interval(level, record.axial_m_s)


@pytest.mark.slow
@pytest.mark.parametrize("water", ["wakes", "pier", "ribs", "skew", "mixed"])
def test_the_interval_covers_the_bias_of_uneven_water(water):
    level, error, interval = screens(water, 41)
    assert error < -0.008
    assert abs(error) < interval < 0.1
    assert level.estimator_u95 < 0.01 < level.path_bias_u95
    if water in {"pier", "mixed"}:
        assert level.quality.level == "caution"
        assert "headrace measure --crossed" in level.quality.messages[0]


@pytest.mark.slow
def test_even_water_with_gusts_stays_good_and_narrow():
    levels, errors, intervals = zip(*(screens("even", seed) for seed in range(41, 47)), strict=True)
    assert {level.quality.level for level in levels} == {"good"}
    assert max(intervals) < 0.025
    assert np.sum(np.abs(errors) < intervals) >= 5


@pytest.mark.slow
@pytest.mark.parametrize("thickness_m", [0.6, 1.2])
def test_thick_wall_layers_are_not_blamed_on_vibration(thickness_m):
    water = PathWater(2.0, wall_layer_m=thickness_m)
    level = solve(screen_record(water, ARRAY.positions_m, RATE_HZ, 60, 44).amplitudes)
    error, interval = error_and_interval(level, 2.0)
    (message,) = level.quality.messages
    assert "wall layers" in message
    assert 0.01 < error < interval


def bay_with_spreads(allowances):
    """Ten levels, of which the lowest show a spread of speeds with these allowances."""
    intake = intake_of("A")
    visits = visits_of(intake)
    for n, u95 in enumerate(allowances):
        uneven = replace(visits[n].velocity, quality=UNEVEN_WATER, model_u95=u95, path_bias_u95=u95)
        visits[n] = replace(visits[n], velocity=uneven)
    return solve_intake(intake, visits)


def test_a_slight_spread_at_one_level_of_ten_is_charged_but_is_no_caution():
    even, lone = bay_with_spreads([]), bay_with_spreads([0.03])
    assert lone.quality.level == lone.levels[0].quality.level == "good"
    assert term(lone, "path bias, assumed") > 1.02 * term(even, "path bias, assumed")


@pytest.mark.parametrize(
    ("allowances", "place"), [([0.03] * 3, "Bay A, levels 1, 2, 3"), ([0.06], "Bay A, level 1")]
)
def test_a_common_or_large_spread_is_named_once_for_its_bay(allowances, place):
    assert bay_with_spreads(allowances).quality == UNEVEN_WATER.at(place)


def test_a_level_alone_shows_its_systematic_error(cli, tmp_path):
    record = level_record("pier", ARRAY.positions_m, RATE_HZ, 30, 41, crossed=False)
    np.savetxt(tmp_path / "a.csv", record.amplitudes, "%.4f", ",", header="a0,a1,a2", comments="")
    shown = cli("scintillation", tmp_path / "a.csv", "--spacing", "35mm", "--rate", RATE_HZ).out
    percent = float(
        re.search(r"systematic error adds up to ([\d.]+) %", " ".join(shown.split()))[1]
    )
    bias = solve(record.amplitudes).axial.value / record.axial_m_s - 1
    assert 2 < -100 * bias < percent


def rapidly_distorted(array):
    """Frozen eddies at 2 m/s along x, each strained by the shear for as long as its size lives."""
    step_m, shape = 0.008, (64, 16384)
    ky, kx = np.meshgrid(*(2 * np.pi * fft.fftfreq(n, step_m) for n in shape), indexing="ij")
    k = np.hypot(kx, ky) + 1e-9
    before = np.hypot(kx, ky + 1.0 * (k / 50 + 0.1) ** (-2 / 3) * kx)
    power = (before**2 + 100) ** (-11 / 6) * np.sin(np.minimum(k**2 / 2500, np.pi / 2)) ** 2
    generator = np.random.default_rng(3)
    noise = fft.fft2(generator.standard_normal(shape))
    field = fft.ifft2(noise * np.sqrt(power) * np.exp(-((k / 250) ** 2))).real
    x, y = array.positions_m.T
    places = np.array(np.broadcast_arrays(y, x - 2 * ping_times_s(RATE_HZ, 60))) / step_m
    heard = ndimage.map_coordinates(field / field.std(), places, mode="grid-wrap")
    return np.exp(0.05 * heard) + 0.005 * generator.standard_normal(heard.shape)


@pytest.mark.parametrize("tilt_deg", [-20, 40, 100])
def test_sheared_turbulence_is_named_and_the_advised_tilt_mends_it(tilt_deg):
    array = Array(ARRAY.spacings_m, tilt_deg)
    level = solve(rapidly_distorted(array), array=array)
    error, interval = error_and_interval(level, 2.0)
    assert abs(error) < interval
    assert "sheared" in level.quality.messages[0]

    advised = float(level.quality.messages[0].split("a tilt of ")[1].split("°")[0])
    assert advised == pytest.approx(tilt_deg + 20, abs=4)
    aligned = Array(ARRAY.spacings_m, tilt_deg + 20)
    level = solve(rapidly_distorted(aligned), array=aligned)
    assert level.quality.level == "good"
    assert level.axial.value == pytest.approx(2.0, rel=0.005)


def test_ellipses_that_merely_lean_are_not_taken_for_shear():
    level = solve(series(angle=-25, axis_ratio=0.5))
    assert level.quality.level == "good"
    assert level.model_u95 < 0.01


@pytest.fixture
def command(cli, cases):
    def run(name, flags):
        result = cli("scintillation", cases / "water" / name, *flags.split(), "--json").json
        return result["levels"][0], result["quality"]

    return run


def test_real_cloud_shadows_drift_at_their_owners_speed(command):
    level, quality = command(
        "cloud-shadows.csv",
        "--spacing 56mm --spacing-vertical 61.2mm --spacing-diagonal 50.4mm --tilt=-159.6 "
        "--rate 125",
    )
    assert abs(level["speed"]["value"] - 1.0) < level["speed"]["u95"] < 0.05
    assert quality["level"] == "good"


def test_manns_turbulence_is_right_with_a_side_along_the_flow(command):
    level, quality = command("sheared-tilt-0.csv", "--spacing 35mm --rate 250")
    assert level["axial"]["value"] == pytest.approx(2.0, rel=0.003)
    assert quality["level"] == "good"


def test_manns_turbulence_is_named_at_another_tilt(command):
    flags = "--spacing 35mm --rate 250 --tilt 40"
    level, quality = command("sheared-tilt-40.csv", flags)
    assert abs(level["axial"]["value"] / 2 - 1) < level["model_u95"]
    assert quality["level"] != "good"
    assert "Turn the array by +1" in " ".join(quality["messages"])
