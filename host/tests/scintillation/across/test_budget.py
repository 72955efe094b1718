"""The uncertainty of a crossed level: each allowance alone, and what a real fit says of itself."""

import functools
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from headrace.scintillation.across import parameters as par
from headrace.scintillation.across import uncertainty
from headrace.scintillation.across.first_guess import first_guess
from headrace.scintillation.across.fit import fit_layers
from headrace.scintillation.across.grid import Baselines
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.priors import Prior
from headrace.scintillation.across.series import condition
from headrace.scintillation.across.spectra import transform
from headrace.scintillation.geometry import Array
from headrace.simulate.lateral_profile import LateralProfile
from headrace.simulate.moving_screens import Acoustics, MovingScreens

PATHS = CrossedPaths(Array((0.035, 0.035, 0.035), tilt_deg=20), 4.0, trailing_m=0.2, face_m=0.02)
RATE_HZ, SPEED_M_S, ANGLE_DEG = 100, 1.0, 25
# The manual's 0.3 % of the speed, and 12 mm of the width.
LEAST_U95 = math.hypot(0.003, 0.012 / PATHS.length_m)


def _allowance(
    *,
    elements=(0, 1, 2, 3),
    off_deg=0,
    gusts=(1e-6, 1e-6),
    misfit=0.0,
    unseen=0.0,
    error=0.0,
    **given,
):
    """What is added, in quadrature, to the model term of calm and even water.

    `gusts` are along and across the flow, and `error` is the standard error of ln of each.
    """
    prior = Prior.about(2.0, math.radians(20 + off_deg), len(elements) ** 2, PATHS.length_m)
    parameters = prior.mean.copy()
    parameters[par.STRENGTH] += given.pop("strength", 0)
    parameters[par.SPEED] += given.pop("speed", 0)
    given |= {"log_gusts": math.log(gusts[0]), "log_cross_gusts": math.log(gusts[1])}
    for name, value in given.items():
        parameters[par.INDEX[name]] = value
    ends = np.array([(i, j) for i in elements for j in elements])
    likelihood = SimpleNamespace(
        paths=PATHS,
        record=SimpleNamespace(ends=ends),
        grid=SimpleNamespace(baselines=Baselines.between(ends, PATHS.positions_m)),
    )
    best = SimpleNamespace(
        parameters=parameters,
        layers=par.layers_of(parameters, PATHS.length_m),
        likelihood=likelihood,
        misfit=lambda: misfit,
    )
    unit = np.eye(len(parameters))
    fit = SimpleNamespace(best=best, prior=prior, fisher=unit, covariance=error**2 * unit)
    return math.sqrt(max(uncertainty.model_u95(fit, unseen) ** 2 - LEAST_U95**2, 0))


def test_calm_and_even_water_has_the_least_model_term():
    assert _allowance(misfit=0.05, off_deg=10) < 1e-5
    assert _allowance(unseen=0.001) == pytest.approx(0.00196, rel=0.001)


@pytest.mark.parametrize("elements", [(1, 2, 3), (0, 2, 3)])
def test_a_broken_triangle_doubles_it(elements):
    assert math.hypot(_allowance(elements=elements), LEAST_U95) == pytest.approx(2 * LEAST_U95)


def test_a_poor_fit_widens_it():
    assert _allowance(misfit=0.16) == pytest.approx(0.008)


@pytest.mark.parametrize("off_deg", [30, -30, 150])
def test_a_trailing_element_aside_from_the_flow_widens_it(off_deg):
    assert _allowance(off_deg=off_deg) == pytest.approx(0.25 * (0.1 - 0.04))
    assert _allowance(off_deg=off_deg, elements=(0, 1, 2)) < 1e-5


def test_a_triangle_alone_must_allow_for_half_of_the_gusts():
    expected = math.hypot(0.04 / 2, 0.04**2)
    assert _allowance(gusts=(0.04, 0.04), elements=(0, 1, 2)) == pytest.approx(expected)


@pytest.mark.parametrize("gusts", [0.02, 0.1])
def test_a_trailing_element_leaves_a_fourteenth_of_that(gusts):
    expected = math.hypot(gusts / 2 / 14, gusts**2)
    assert _allowance(gusts=(gusts, gusts)) == pytest.approx(expected, rel=0.002)


def test_gusts_that_run_along_the_flow_alone_may_be_ribs():
    # Of 0.055 along the flow, 0.033 is usual for 0.03 across it, which leaves 0.044.
    expected = math.hypot(0.65 * 0.044, 0.055**2)
    assert _allowance(gusts=(0.055, 0.03)) == pytest.approx(expected)
    assert _allowance(gusts=(0.055, 0.03), shift=1.5) == pytest.approx(expected)
    doubtful = _allowance(gusts=(0.055, 0.03 / math.e), error=math.sqrt(0.5))
    assert doubtful == pytest.approx(expected)
    unshifted = _allowance(gusts=(0.055, 0.03), shift=-0.5)
    assert unshifted == pytest.approx(_allowance(gusts=(0.055, 0.055)))


def test_the_weighting_within_layers_is_allowed_for_three_times():
    inside = par.SHARES + par.THICKNESS * np.linspace(-0.4995, 0.4995, 1000)[:, None]
    speed, strength = np.exp(-inside), np.exp(3 * inside)
    bias = np.average(speed, axis=0, weights=strength) / speed.mean(axis=0) - 1
    found = _allowance(speed=-par.SHARES, strength=3 * par.SHARES)
    assert found == pytest.approx(3 * abs(bias @ par.THICKNESS), rel=0.01)


def test_wakes_in_every_other_layer_are_allowed_for():
    wakes = np.arange(len(par.SHARES)) % 2
    bends = (2 * 0.1) * (2 * 1.0) * par.THICKNESS[1:-1].sum()
    assert _allowance(speed=-0.1 * wakes, strength=wakes) == pytest.approx(0.07 * bends)


@functools.cache
def _fit(trailing_m=0.2, twist_deg=0.0, surge=0.0):
    """The fit to 30 s of even water, past arrays that are built thus and taken to be `PATHS`.

    The flow is faster by the share `surge` in the first half, and as much slower in the second.
    """
    ends = np.array(list(np.ndindex(4, 4)))
    walls = [
        replace(PATHS, array=replace(PATHS.array, tilt_deg=20 + turn), trailing_m=trailing_m)
        for turn in (-twist_deg / 2, twist_deg / 2)
    ]
    screens = MovingScreens(
        LateralProfile(PATHS.length_m),
        SPEED_M_S,
        ANGLE_DEG,
        *(wall.positions_m[own] for wall, own in zip(walls, ends.T, strict=True)),
        Acoustics(PATHS.length_m, 1480 / 307e3, PATHS.face_m),
        seed=45,
    )
    times_s = (np.arange(30 * RATE_HZ)[:, None] + ends @ [4, 1] / 16) / RATE_HZ
    heard = screens.log_amplitudes(times_s - surge * np.abs(times_s - 15))
    heard += 0.1 * np.random.default_rng(45).standard_normal(heard.shape)
    amplitudes = np.exp(0.05 * heard).T
    series = {(i, j): condition(x, RATE_HZ) for (i, j), x in zip(ends, amplitudes, strict=True)}
    record = transform(series, 4, RATE_HZ)
    return fit_layers(record, PATHS, first_guess(record, PATHS.positions_m))


def _axial(fit):
    """The axial velocity, and the gradient of its logarithm in the parameters."""
    layers = fit.best.layers
    axial_m_s = (np.exp(layers.log_speed) * np.cos(layers.angle_rad)) @ par.THICKNESS
    return axial_m_s, uncertainty.velocity_slopes(fit).real @ par.THICKNESS / axial_m_s


def test_the_velocitys_slopes_are_those_of_scaling_and_turning_it():
    gradient = _axial(_fit())[1]
    assert gradient[par.SPEED].sum() == pytest.approx(1, rel=1e-4)
    turning = -math.tan(math.radians(ANGLE_DEG))
    assert gradient[par.INDEX["angle_rad"]] == pytest.approx(turning, rel=0.03)


def test_in_steady_water_the_errors_make_up_the_posteriors():
    fit = _fit()
    gradient = _axial(fit)[1]
    errors, variance = uncertainty.errors_of(fit, gradient), gradient @ fit.covariance @ gradient
    influence = fit.covariance @ gradient
    assert errors.prior**2 == pytest.approx(influence @ fit.prior.precision() @ influence, rel=0.01)
    assert 0.999 * variance < errors.random**2 + errors.prior**2 < 2 * variance


def test_a_surge_shows_in_the_random_error():
    fit = _fit(surge=0.02)
    # Twenty stretches, each 2 % off their mean.
    expected = 0.02 / math.sqrt(19)
    assert uncertainty.errors_of(fit, _axial(fit)[1]).random == pytest.approx(expected, rel=0.25)


def test_the_sensitivities_are_those_of_arrays_built_otherwise():
    axial_m_s, gradient = _axial(_fit())
    by = uncertainty.Misplacement(_fit()).sensitivities(gradient)
    assert by.trailing_per_m * 0.2 + by.spacing_per_m * 0.035 == pytest.approx(1, abs=0.06)
    longer = axial_m_s / _axial(_fit(trailing_m=0.201))[0] - 1
    assert longer == pytest.approx(by.trailing_per_m * 0.001, rel=0.2)
    twisted = axial_m_s / _axial(_fit(twist_deg=1.0))[0] - 1
    assert twisted == pytest.approx(by.twist_per_deg, abs=0.0003)


def test_a_twist_moves_each_walls_elements_by_half_of_it():
    by = uncertainty.Misplacement(_fit()).sensitivities(_axial(_fit())[1])
    walls = [replace(PATHS, array=replace(PATHS.array, tilt_deg=20 + x)) for x in (-5e-6, 5e-6)]
    moves_m = np.array([wall.positions_m - PATHS.positions_m for wall in walls])
    assert by.twist_per_deg == pytest.approx(np.sum(by.elements_per_m * moves_m) / 1e-5, rel=0.01)


def test_the_record_measures_the_trailing_distance():
    sound, long = (uncertainty.Misplacement(fit) for fit in (_fit(), _fit(trailing_m=0.201)))
    (error_m, sd_m), (long_m, _) = sound.trailing_error_m(), long.trailing_error_m()
    assert abs(error_m) < 3 * sd_m < 0.003
    assert long_m - error_m == pytest.approx(0.001, rel=0.15)
