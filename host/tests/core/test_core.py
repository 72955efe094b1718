import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from headrace.core import water
from headrace.core.friction import friction_factor
from headrace.core.outliers import grubbs_limit
from headrace.core.quantity import Quantity
from headrace.core.section import Channel


@given(st.floats(-1e9, 1e9), st.floats(1e-6, 1e6))
def test_rounding_keeps_two_digits_of_the_uncertainty(value, u95):
    shown, shown_u95 = map(float, Quantity(value, u95, "").rounded())
    assert shown_u95 == pytest.approx(u95, rel=0.051)
    assert abs(shown - value) <= 0.051 * u95 + 2 * math.ulp(value)


@given(st.lists(st.tuples(st.floats(0.1, 5), st.floats(0, 4)), min_size=2), st.floats(0.1, 5))
def test_a_surveyed_channel_has_the_area_of_its_outline_and_of_its_widths(points, depth_m):
    steps, bed = np.array(points).T
    channel = Channel(tuple(np.cumsum(steps)), tuple(np.round(bed - bed.min(), 3)), depth_m)
    x, y = channel.outline()
    assert channel.area_m2 == pytest.approx(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)
    middles = (np.arange(4000) + 0.5) / 4000 * depth_m
    assert channel.area_m2 == pytest.approx(channel.width_at(middles).mean() * depth_m, rel=0.02)


def test_grubbs_rejects_one_normal_sample_in_twenty():
    x = np.random.default_rng(1).standard_normal((20_000, 10))
    extreme = np.abs(x - x.mean(1, keepdims=True)).max(1) / x.std(1, ddof=1)
    assert np.mean(extreme > grubbs_limit(10)) == pytest.approx(0.05, abs=0.005)


@pytest.mark.parametrize(
    ("celsius", "density", "sound", "viscosity"),
    [(5, 999.967, 1426.2, 1.518e-6), (30, 995.649, 1509.2, 0.801e-6)],
)
def test_water_meets_the_steam_tables(celsius, density, sound, viscosity):
    assert water.density_kg_m3(celsius) == pytest.approx(density, abs=0.005)
    assert water.sound_speed_m_s(celsius) == pytest.approx(sound, abs=0.15)
    assert water.kinematic_viscosity_m2_s(celsius) == pytest.approx(viscosity, rel=0.012)


def test_pressure_packs_water_and_speeds_its_sound():
    # At 20 °C the compressibility is 0.459 per GPa, and sound gains 1.66 m/s for each MPa.
    assert water.density_kg_m3(20, 2e6) / water.density_kg_m3(20) - 1 == pytest.approx(
        9.18e-4, 0.01
    )
    assert water.sound_speed_m_s(20, 2e6) - water.sound_speed_m_s(20) == pytest.approx(3.32, 0.02)
    assert constants.g == water.STANDARD_GRAVITY_M_S2


@pytest.mark.parametrize("reynolds", [4000, 1e5, 1e8])
def test_a_smooth_pipes_friction_meets_prandtls_law_and_is_laminar_below(reynolds):
    root = friction_factor(reynolds) ** 0.5
    assert 1 / root == pytest.approx(2 * np.log10(reynolds * root / 2.51), rel=0.01)
    assert friction_factor(2000) == pytest.approx(64 / 2000)
