"""The uneven water is the truth that solvers are judged by, so it is held against theory here."""

import dataclasses

import numpy as np
import pytest
from scipy import signal
from scipy.special import j0, j1

from headrace.core.errors import InputError
from headrace.simulate.intake_flow import BayFlow
from headrace.simulate.intake_water import IntakeWater, MountedLevel
from headrace.simulate.lateral_profile import WATERS, LateralProfile, PlaneWake
from headrace.simulate.moving_screens import level_record

ARRAY = np.array([(0.035, 0), (0, 0), (0.0175, 0.0303), (0.2, 0)])
FROZEN = LateralProfile(6.0, gusts=0.0, decay_m=np.inf)


def logs(water, positions, seconds, rate_hz=500, **settings):
    record = level_record(water, positions, rate_hz, seconds, 1, noise=0, **settings)
    values = np.log(record.amplitudes)
    return values - values.mean(axis=0)


def peak(first, second):
    """The lag in cycles by which `second` follows `first`, and their correlation there."""
    curve = signal.correlate(second, first) / (len(first) * first.std() * second.std())
    top = curve.argmax()
    before, height, after = curve[top - 1 : top + 2]
    return top - len(first) + 1 + (after - before) / (2 * (2 * height - before - after)), height


@pytest.mark.parametrize("face_m", [0.01, 0.04])
def test_the_correlation_is_that_of_a_spherical_wave_between_round_faces(face_m):
    k, share = np.linspace(0.5, 600, 1200)[:, None], (np.arange(100) + 0.5) / 100
    fresnel = np.sin(k**2 * 6 * share * (1 - share) / (4 * np.pi / (1480 / 307e3))) ** 2
    faces = [2 * j1(x) / x for x in (k * face_m * share / 2, k * face_m * (1 - share) / 2)]
    medium = (k**2 + 2 * np.pi * k) ** (-11 / 6) * np.exp(-((k / 500) ** (4 / 3)))
    medium *= np.exp(-((k * 0.005) ** 2) / 6)
    power = (k * medium * fresnel * (faces[0] * faces[1]) ** 2).sum(axis=1)
    lags = np.array([2, 5, 10, 15, 25])
    expected = power @ j0(k * lags * 2 / 500) / power.sum()

    heard = logs(FROZEN, ARRAY[:1], 60, face_m=face_m, crossed=False)[:, 0]

    assert heard.std() == pytest.approx(0.05, rel=0.03)
    measured = [np.mean(heard[lag:] * heard[:-lag]) / heard.var() for lag in lags]
    assert measured == pytest.approx(expected, abs=0.025)


def test_crossed_paths_hear_a_thin_wake_at_its_place_and_speed():
    wake = PlaneWake(station_m=1.5, half_width_m=0.1, deficit=0.0, turbulence=1e4)
    water = dataclasses.replace(FROZEN, wakes=(wake,), skew=0.4)
    heard = logs(water, ARRAY[[1, 3]], 10)

    # A quarter of the way across, these paths are half the elements' distance apart, and the water
    # is 10 % slow. The second is sampled a quarter of a period after the first.
    lag, _ = peak(heard[:, 0, 1], heard[:, 1, 0])
    assert (lag + 0.25) / 500 == pytest.approx(0.1 / 1.8, rel=0.01)


def test_the_pattern_moves_in_the_flows_direction():
    along = 0.1 * np.array([(0, 0), (np.cos(0.5), -np.sin(0.5))])
    heard = logs(FROZEN, along, 4, angle_deg=-np.degrees(0.5), speed_m_s=1.5, crossed=False)
    lag, height = peak(*heard.T)
    assert (lag + 0.5) / 500 == pytest.approx(0.1 / 1.5, rel=0.002)
    assert height > 0.96


def test_the_pattern_decays_over_the_stated_distance():
    water = dataclasses.replace(FROZEN, decay_m=0.25)
    _, height = peak(*logs(water, ARRAY[[1, 3]], 30, crossed=False).T)
    assert height == pytest.approx(np.exp(-((0.2 / 0.25) ** 2)), abs=0.04)


def test_gusts_blur_the_pattern_as_a_random_shift_would():
    single = logs(FROZEN, ARRAY[:1], 30, rate_hz=2000, crossed=False)[:, 0]
    shifts_m = np.hypot(*np.random.default_rng(0).normal(0, 0.08 * 0.2, (2, 200)))
    lags = np.ceil(shifts_m / 2 * 2000).astype(int)
    expected = np.mean([single[lag:] @ single[:-lag] for lag in lags]) / (single @ single)

    _, height = peak(
        *logs(dataclasses.replace(FROZEN, gusts=0.08), ARRAY[[1, 3]], 30)[:, [0, 1], [0, 1]].T
    )
    assert height == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("name", WATERS)
def test_the_section_carries_the_bays_discharge(name):
    flow = BayFlow.drawn(np.random.default_rng(1), 5.0, 8.0)
    uneven = flow.uneven(name, np.random.default_rng(2))
    section = uneven.section_m_s((np.arange(200) + 0.5) / 25, (np.arange(500) + 0.5) / 100)

    assert section.mean() * 40 == pytest.approx(flow.discharge_m3_s, rel=1e-3)
    assert (np.ptp(section[100]) > 0.05) == (name != "even")
    assert uneven.lateral != flow.uneven(name, np.random.default_rng(3)).lateral


def test_an_unknown_water_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="pier, ribs"):
        level_record("peer", ARRAY, 250, 1, 0)


def test_a_path_hears_the_same_water_however_it_is_asked_for():
    flow = BayFlow.drawn(np.random.default_rng(1), 6.0, 8.0)
    mounting = MountedLevel(
        "A", flow.uneven("mixed", np.random.default_rng(2)), 3, ARRAY, 6, np.ones(4)
    )
    water = IntakeWater(1, 1480.0, [{0: mounting, 1: mounting}])
    times_s = 5000 + (np.arange(1500)[:, None] + np.arange(3) / 3) / 250
    whole = water.scintillation(0)(times_s)

    part = water.paths(0, [(0, 0), (3, 1), (2, 2)])(times_s[700:])
    assert part[:, [0, 2]] == pytest.approx(whole[700:, [0, 2]], abs=1e-5)
    assert abs(np.corrcoef(whole[:, 0], water.scintillation(1)(times_s)[:, 0])[0, 1]) < 0.2
