import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import beta

from headrace.core.errors import InputError
from headrace.core.section import Channel, Duct, Pipe
from headrace.scintillation.intake.profile import WallLayers, bay_discharge, fit_profile
from host.tests.scintillation.intake.profiles import FAMILIES, LAYOUTS, mean_of

UNIT, CROWDED = Duct(1, 1), LAYOUTS["10, crowded"]


@pytest.mark.parametrize("family", [name for name in FAMILIES if "wakes" not in name])
def test_ten_crowded_levels_integrate_a_smooth_profile(family):
    rng = np.random.default_rng(41)
    for profile in (FAMILIES[family](rng) for _ in range(20)):
        found = bay_discharge(UNIT, CROWDED, profile(CROWDED))
        assert found == pytest.approx(mean_of(profile), rel=0.004)


@pytest.mark.parametrize("exponent", [5, 7, 12])
def test_a_given_exponent_is_used(exponent):
    y, power = LAYOUTS["10, even"], 1 / exponent
    found = bay_discharge(UNIT, y, (y * (1 - y)) ** power, walls=WallLayers("power", exponent))
    assert found == pytest.approx(beta(1 + power, 1 + power), rel=7e-4)


def test_each_wall_gets_its_own_fitted_exponent():
    profile = fit_profile(UNIT, CROWDED, CROWDED ** (1 / 6) * (1 - CROWDED) ** (1 / 9))
    assert (1 / profile.floor.power, 1 / profile.roof.power) == pytest.approx((6, 9), rel=0.08)


def test_a_pipe_is_weighted_by_its_chords():
    found = bay_discharge(Pipe(2), 2 * CROWDED, (CROWDED * (1 - CROWDED)) ** (1 / 7))
    assert found == pytest.approx(8 * beta(1.5 + 1 / 7, 1.5 + 1 / 7), rel=5e-4)


def test_a_free_surface_has_no_layer():
    profile = fit_profile(Channel.trapezoid(3, 1), CROWDED, CROWDED ** (1 / 7))
    assert profile.at([0, 1]) == pytest.approx([0, 1], abs=0.004)


def test_levels_a_hair_apart_do_not_magnify_their_noise():
    y = np.r_[CROWDED, CROWDED[4] + 0.0005]
    clean = (y * (1 - y)) ** (1 / 7)
    noisy = clean * np.r_[np.ones(10), 1.01]
    assert bay_discharge(UNIT, y, noisy) == pytest.approx(bay_discharge(UNIT, y, clean), rel=0.001)


@given(st.lists(st.tuples(st.floats(0.001, 0.999), st.floats(-9, 9)), min_size=1, max_size=12))
def test_reversing_the_flow_reverses_the_discharge(levels):
    y, u = np.array(levels).T
    assert bay_discharge(UNIT, y, -u) == pytest.approx(-bay_discharge(UNIT, y, u))


@pytest.mark.parametrize(("y", "u"), [([], []), ([0], [1]), ([1.5], [1]), ([0.5], [np.nan])])
def test_levels_that_make_no_profile_are_refused(y, u):
    with pytest.raises(InputError):
        bay_discharge(UNIT, y, u)
