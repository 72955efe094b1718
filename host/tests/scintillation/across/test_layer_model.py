"""The layers' cross-spectra against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.grid import Baselines, Grid
from headrace.scintillation.across.model import Scattering
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.priors import Prior
from headrace.scintillation.geometry import Array

PATHS = CrossedPaths(Array((0.035, 0.035, 0.035)), 6.0, trailing_m=0.2, face_m=0.02)
HZ = np.arange(10.0, 40.0)
LAYER = 4  # near a wall, where the Fresnel fringes are too wide to be smoothed


def _water(**values):
    layers = par.layers_of(Prior.about(2.0, 0.0, 16, 6.0).mean, 6.0)
    return replace(layers, **{name: np.full(len(par.SHARES), x) for name, x in values.items()})


def _grid(layers):
    ends = np.array([[0, 0], [2, 2], [3, 3]])
    baselines = Baselines.between(ends, PATHS.positions_m)
    return Grid(PATHS, baselines, par.EDGES, HZ, np.zeros(len(HZ)), layers, 0.5)


def _brute_force(hz, apart_m, gusts, harmonics=(0, 0, 0, 0), layer=LAYER):
    """One layer's cross-spectrum, as an average of frozen patterns over a Gaussian of speeds."""
    deviations = np.linspace(-4, 4, 161)[:, None]
    speeds = 2 * (1 + gusts * deviations)
    along, across = 2 * np.pi * hz / speeds, np.arange(-800.0, 800.0)
    k2, s = along**2 + across**2, par.SHARES[layer]
    power = (k2 + 10**2) ** (-11 / 6) * np.exp(-k2 * 0.003**2 - deviations**2 / 2) / speeds
    power *= np.sin(k2 * 6 * s * (1 - s) / (2 * PATHS.wavenumber_rad_m)) ** 2
    power *= np.exp(-k2 * 0.02**2 * (s**2 + (1 - s) ** 2) / 16)
    waves = [wave(n * np.arctan2(across, along)) for n in (4, 6) for wave in (np.cos, np.sin)]
    power *= np.exp(np.tensordot(harmonics, waves, 1))
    return np.sum(power * np.exp(-1j * (along * apart_m.real + across * apart_m.imag)))


def _gusty(gusts, **values):
    still = dict.fromkeys(("log_cross_gusts", "log_decay", "log_fading"), -12)
    return _water(log_speed=np.log(2), log_gusts=np.log(gusts), **still, **values)


@pytest.mark.parametrize(
    ("gusts", "harmonics", "tolerance"),
    [(1e-4, (0, 0, 0, 0), 0.01), (1e-4, (0.5, -0.4, 0.3, 0.2), 0.01), (0.08, (0, 0, 0, 0), 0.09)],
)
def test_a_layers_coherence_is_that_of_the_formula(gusts, harmonics, tolerance):
    names = ("fourfold_cos", "fourfold_sin", "sixfold_cos", "sixfold_sin")
    layers = _gusty(gusts, **dict(zip(names, harmonics, strict=True)))
    grid = _grid(layers)
    terms = Scattering(grid, layers).terms[LAYER]
    auto = terms[:, grid.baselines.index[0, 0]]
    for baseline, apart_m in enumerate(grid.apart_m(layers)[LAYER]):
        for node in (3, 12, 25):
            cross, power = (_brute_force(HZ[node], x, gusts, harmonics) for x in (apart_m, 0j))
            assert terms[node, baseline] / auto[node] == pytest.approx(cross / power, abs=tolerance)


@pytest.mark.parametrize(("gusts", "tolerance"), [(0.01, 0.01), (0.1, 0.05)])
def test_gusts_smooth_the_fringes_of_the_spectrum(gusts, tolerance):
    layers, middle = _gusty(gusts), len(par.SHARES) // 2
    grid = _grid(layers)
    power = Scattering(grid, layers).terms[middle, :, grid.baselines.index[0, 0]].real
    ratio = np.log(power / [_brute_force(hz, 0j, gusts, layer=middle).real for hz in HZ])
    ripple = ratio - np.polyval(np.polyfit(HZ, ratio, 1), HZ)
    assert ripple.std() < tolerance


@pytest.mark.parametrize(
    ("heard", "error", "is_free"),
    [(0.0, 0.05, True), (0.75, 0.05, False), (0.0, 0.6, False), (2.0, 0.05, False)],
)
def test_the_shift_is_the_theorys_unless_the_record_shows_much_less(heard, error, is_free):
    prior, shift = Prior.about(2.0, 0.0, 16, 6.0), par.INDEX["shift"]
    fisher, score = np.eye(len(prior.mean)), np.zeros(len(prior.mean))
    fisher[shift, shift] = error**-2
    score[shift] = (heard - 1) / error**2
    judged = prior.with_shift_judged(prior.mean, score, fisher)
    best = prior.mean + np.linalg.solve(
        fisher + judged.precision(), score + judged.precision() @ (judged.mean - prior.mean)
    )
    assert best[shift] == pytest.approx(heard if is_free else 1, abs=0.15)


def test_each_derivative_is_the_models_own_change():
    layers = _water(angle_rad=0.1, lean=0.2, shift=0.0)
    grid = _grid(layers)
    derivatives = dict(Scattering(grid, layers).derivatives(par.PROPERTIES))
    assert set(derivatives) == set(par.PROPERTIES)
    for name, derivative in derivatives.items():
        step = 0.002 if name in ("log_speed", "angle_rad") else 0.02
        up, down = (
            Scattering(grid, replace(layers, **{name: getattr(layers, name) + x})).terms
            for x in (step, -step)
        )
        error = np.linalg.norm((up - down) / (2 * step) - derivative)
        assert error < 0.02 * np.linalg.norm(derivative), name
