"""The crossed solver against simulators that share no formula with it."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, integrate

from headrace.core.errors import InputError
from headrace.core.wall_law import strip_means
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.solve import solve_crossed
from headrace.scintillation.geometry import Array
from headrace.scintillation.intake.visits import Visit
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.simulate.bad_water import SPOILERS
from headrace.simulate.moving_screens import level_record
from headrace.simulate.phase_screens import PathWater, Wake, crossed_screen_record

RATE_HZ = 220
TRIANGLE = Array((0.035, 0.035, 0.035))
PATHS = CrossedPaths(TRIANGLE, 6.0, trailing_m=0.2, face_m=0.01)
WATER = PathWater(
    2.0,
    angle_deg=6,
    wall_layer_m=0.5,
    wakes=(Wake(2.0, 0.35, 0.2, 5),),
    gusts=0.03,
    lifetime_s=2,
    smallest_m=0.008,
)
AXIAL_M_S = 2 * math.cos(math.radians(6))

slow = pytest.mark.slow


@functools.cache
def _lenses():
    return crossed_screen_record(WATER, PATHS.positions_m, RATE_HZ, 60, seed=41).amplitudes


@functools.cache
def _clean():
    return solve_crossed(_lenses(), RATE_HZ, PATHS)


def _u95(level):
    return math.hypot(level.axial.relative_u95, level.model_u95)


def _assert_covered(level, truth_m_s=AXIAL_M_S, widest=0.012):
    assert abs(level.axial.value / truth_m_s - 1) < _u95(level) < widest


def _said(level):
    return " ".join(level.quality.messages)


@slow
def test_the_plain_mean_is_found_where_parallel_paths_miss_it():
    level = _clean()
    assert level.quality.level == "good"
    assert level.axial.value == pytest.approx(AXIAL_M_S, rel=0.004)
    _assert_covered(level, widest=0.008)
    assert level.angle.value == pytest.approx(6, abs=0.5)
    assert level.speed.value == pytest.approx(2, rel=0.004)
    blocks = blocks_from_series(_lenses()[:, range(3), range(3)])
    parallel = solve_level(blocks, RATE_HZ, TRIANGLE, stagger=5 / 16)
    assert parallel.axial.value < 0.985 * AXIAL_M_S


@slow
def test_the_profile_shows_the_pier_and_the_walls():
    level = _clean()
    profile = level.profile
    assert profile.velocity_m_s.mean() == pytest.approx(level.axial.value)
    error = profile.velocity_m_s - WATER.speed_at(profile.station_m) * AXIAL_M_S / 2
    assert np.sqrt(np.mean(error**2)) < 0.03
    assert np.mean(np.abs(error) < profile.velocity_u95_m_s) > 0.7
    assert profile.turbulence.max() == pytest.approx(5, rel=0.25)
    (pier,) = level.wakes
    assert pier.station_m == pytest.approx(2.0, abs=0.1)
    assert pier.deficit == pytest.approx(0.2, abs=0.04)
    assert pier.width_m == pytest.approx(2 * 0.35 * math.sqrt(math.log(2)), rel=0.25)
    assert [wall.station_m for wall in level.wall_layers] == [0, 6]
    for wall in level.wall_layers:
        assert wall.displacement_m == pytest.approx(0.5 / 8, rel=0.25)


@slow
def test_the_sensitivities_are_those_of_solving_again():
    level = _clean()
    by = level.sensitivities
    assert by.trailing_per_m * 0.2 + by.spacing_per_m * 0.035 == pytest.approx(1, abs=0.06)
    moved = solve_crossed(_lenses(), RATE_HZ, replace(PATHS, trailing_m=0.201))
    change = moved.axial.value / level.axial.value - 1
    assert change == pytest.approx(by.trailing_per_m * 0.001, rel=0.35)


@slow
@pytest.mark.parametrize(
    ("water", "trailing_m", "speed_m_s", "angle_deg", "widest"),
    [
        ("even", 0.2, 3.4, -8, 0.008),
        ("skew", -0.2, 1.2, 175, 0.012),
        ("pier", 0.2, 0.35, 0, 0.025),
        ("pier", 0.2, 2.0, 35, 0.025),
        ("ribs", None, 2.0, 0, 0.04),
    ],
)
def test_other_flows_on_the_other_simulator(water, trailing_m, speed_m_s, angle_deg, widest):
    paths = replace(PATHS, trailing_m=trailing_m)
    flow = {"speed_m_s": speed_m_s, "angle_deg": angle_deg}
    record = level_record(water, paths.positions_m, RATE_HZ, 30, seed=42, **flow)
    level = solve_crossed(record.amplitudes, RATE_HZ, paths)
    _assert_covered(level, record.axial_m_s, widest)
    assert len(level.paths_used) == paths.elements**2
    if water == "even":
        assert not level.wakes
        assert not level.wall_layers
    if trailing_m is None:
        assert level.model_u95 > 0.012


@slow
@pytest.mark.parametrize("pitch_m", [0.3, 0.5])
def test_ribs_too_close_to_resolve_widen_the_interval(pitch_m):
    ribs = tuple(Wake(x, pitch_m / 6, 0.12, 3) for x in np.arange(pitch_m, 5.9, pitch_m))
    water = replace(WATER, wakes=ribs, wall_layer_m=0, gusts=0.02)
    record = crossed_screen_record(water, PATHS.positions_m, RATE_HZ, 60, seed=43)
    level = solve_crossed(record.amplitudes, RATE_HZ, PATHS)
    assert level.axial.value < 0.995 * AXIAL_M_S
    _assert_covered(level, widest=0.035)


@slow
@pytest.mark.parametrize(
    ("spoilers", "message"),
    [
        (("fish", "small bubbles", "gain drift", "60 Hz hum"), "hum at 40.0, 60.0"),
        (("debris", "large bubbles", "14 Hz resonance"), "All paths share a signal"),
        (("10 % of pings lost singly", "10 % of pings lost in runs"), "pings are lost"),
    ],
)
def test_bad_water_is_survived_and_named(spoilers, message):
    table, generator = _lenses().reshape(-1, 16), np.random.default_rng(1)
    for name in spoilers:
        table = SPOILERS[name](table, RATE_HZ, generator)
    level = solve_crossed(table.reshape(-1, 4, 4), RATE_HZ, PATHS)
    _assert_covered(level, widest=0.015)
    assert level.quality.level == "caution"
    assert message in _said(level)


@slow
@pytest.mark.parametrize(("senders", "receivers"), [(0.005, 0.005), (0, -0.008)])
def test_crosstalk_between_cables_is_taken_out(senders, receivers):
    count, others = len(_lenses()), 1 - np.eye(4)
    # A neighbour leaks in at the moment of this path's ping.
    lateness = np.arange(16).reshape(4, 4) / 16
    late = np.exp(2j * np.pi * fft.rfftfreq(count)[:, None, None] * lateness)
    own = fft.rfft(_lenses(), axis=0) / late
    mixed = own + senders * others @ own + receivers * own @ others
    level = solve_crossed(fft.irfft(mixed * late, count, axis=0), RATE_HZ, PATHS)
    assert level.quality.level == "good"
    assert level.axial.value == pytest.approx(_clean().axial.value, rel=0.0006)


@slow
def test_strong_gusts_in_a_piers_wake_are_covered():
    water = replace(WATER, speed_m_s=1.2, gusts=0.06, gust_exponent=0.45, lifetime_s=0.6)
    record = crossed_screen_record(water, PATHS.positions_m, 110, 120, seed=0)
    _assert_covered(solve_crossed(record.amplitudes, 110, PATHS), record.axial_m_s, widest=0.01)


@slow
def test_eddies_that_shear_has_slanted_do_not_lead_the_fit_astray():
    water = replace(WATER, speed_m_s=2.5, angle_deg=12, shear_per_s=3, gusts=0.08)
    record = crossed_screen_record(water, PATHS.positions_m, RATE_HZ, 60, seed=44)
    level = solve_crossed(record.amplitudes, RATE_HZ, PATHS)
    assert level.angle.value == pytest.approx(12, abs=2)
    assert level.axial.value == pytest.approx(record.axial_m_s, rel=min(_u95(level), 0.025))
    assert level.quality.level == "caution"


@slow
def test_shear_is_not_taken_for_a_missing_phase_shift():
    water = replace(WATER, speed_m_s=2.3, angle_deg=8, shear_per_s=-2, gusts=0.02, lifetime_s=4)
    water = replace(water, wall_layer_m=0)
    record = crossed_screen_record(water, PATHS.positions_m, RATE_HZ, 120, seed=47)
    level = solve_crossed(record.amplitudes, RATE_HZ, PATHS)
    assert level.axial.value == pytest.approx(record.axial_m_s, rel=_u95(level))


@slow
def test_the_boards_own_series_with_a_gain_for_each_path():
    gains = np.random.default_rng(2).uniform(2000, 30000, (4, 4))
    counts = np.rint(_lenses() * gains).astype(np.uint16)
    counts[3000:3128] = 0
    counts[::900, 1, 2] = 65535
    level = solve_crossed(counts, RATE_HZ, PATHS)
    assert level.quality.level == "good"
    assert level.axial.value == pytest.approx(_clean().axial.value, rel=0.002)


@slow
def test_dead_paths_are_named_and_the_rest_are_used():
    table = _lenses().copy()
    table[:, 1] = np.nan
    table[:, 0, 2] = 1 + 0.05 * np.random.default_rng(3).standard_normal(len(table))
    table[:, 3, 0] = 0.7
    level = solve_crossed(table, RATE_HZ, PATHS)
    _assert_covered(level, widest=0.015)
    assert level.quality.level == "caution"
    assert len(level.paths_used) == 10
    for part in ("sender 1, most pings are lost", "path 0→2, only noise", "3→0, the signal never"):
        assert part in _said(level)


@slow
def test_paths_in_a_line_cannot_tell_a_direction():
    table = _lenses().copy()
    table[:, 2] = table[:, :, 2] = 0
    level = solve_crossed(table, RATE_HZ, PATHS)
    assert level.axial is None
    assert "sender 2, receiver 2" in _said(level)
    assert level.fits_array


@slow
@pytest.mark.parametrize(
    ("senders", "receivers", "trailing_m", "message"),
    [
        ((0, 1, 2, 3), (2, 1, 0, 3), 0.2, "0 and 2 may be swapped on one wall"),
        ((2, 1, 0, 3), (2, 1, 0, 3), 0.2, "0 and 2 may be swapped on both walls"),
        ((0, 1, 2, 3), (0, 1, 2, 3), -0.2, "trailing distance"),
    ],
)
def test_miswiring_gives_no_number(senders, receivers, trailing_m, message):
    table = _lenses()[:, senders][:, :, receivers]
    level = solve_crossed(table, RATE_HZ, replace(PATHS, trailing_m=trailing_m))
    assert level.axial is None
    assert message in _said(level)
    blocks = blocks_from_series(_lenses()[:, range(3), range(3)])
    sound = solve_level(blocks, RATE_HZ, TRIANGLE, stagger=5 / 16)
    assert not Visit("A", 1, 0, 60, sound, crossed=level).usable


@slow
def test_a_wrong_trailing_distance_is_measured_and_covered():
    level = solve_crossed(_lenses(), RATE_HZ, replace(PATHS, trailing_m=0.204))
    assert level.quality.level == "caution"
    measured_mm = float(_said(level).split("element 3 is ")[1].split()[0])
    assert measured_mm == pytest.approx(200, abs=1)
    _assert_covered(level, widest=0.03)


@slow
def test_a_wrong_length_is_named():
    level = solve_crossed(_lenses(), RATE_HZ, replace(PATHS, length_m=6 / 0.3048))
    assert level.quality.level == "warning"
    assert float(_said(level).split("paths about ")[1].split()[0]) == pytest.approx(6, rel=0.25)


@pytest.mark.parametrize("seed", range(8))
def test_noise_of_any_kind_gives_no_number(seed):
    generator = np.random.default_rng(seed)
    noise = generator.standard_normal((generator.integers(2300, 5000), 4, 4))
    if seed & 1:
        noise = noise.cumsum(axis=0) / 10
    if seed & 2:
        noise = noise / 5 + noise[:, :1, :1]
    if seed & 4:
        noise[generator.random(noise.shape) < 0.2] = generator.choice([np.nan, np.inf])
    level = solve_crossed(np.exp(noise / 20), RATE_HZ, PATHS)
    assert level.axial is None
    assert level.quality.level == "warning"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (np.ones((0, 4, 4)), "too short"),
        (np.ones((5000, 4, 4)), "On every path, the signal never changes"),
        (np.zeros((5000, 4, 4), np.uint16), "On every path, most pings are lost"),
        (np.full((5000, 4, 4), 65535, np.uint16), "Lower the gain"),
    ],
)
def test_an_empty_record_says_why(table, message):
    level = solve_crossed(table, RATE_HZ, PATHS)
    assert level.axial is None
    assert message in _said(level)


def test_a_wrong_shape_or_geometry_is_refused():
    with pytest.raises(InputError, match=r"\(cycles, 4, 4\)"):
        solve_crossed(np.ones((5000, 3, 3)), RATE_HZ, PATHS)
    with pytest.raises(InputError, match="on top of another element"):
        replace(PATHS, trailing_m=0.035)


def test_the_trailing_element_turns_with_the_array():
    tilted = replace(PATHS, array=Array(TRIANGLE.spacings_m, 90))
    assert tilted.positions_m[[0, 3]] == pytest.approx(np.array([[0, 0.035], [0, 0.2]]))


def test_the_wall_law_is_the_mean_of_the_power_law():
    edges = np.array([0, 0.1, 0.4, 0.9])
    exact = [
        integrate.quad(lambda d: min(d / 0.3, 1) ** 0.2, a, b)[0] / (b - a)
        for a, b in itertools.pairwise(edges)
    ]
    assert strip_means(edges, np.array(0.3), np.array(0.2)) == pytest.approx(exact)
