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


def _brute_force(hz, apart_m, gusts):
    """The coherence of one layer, as an average of frozen patterns over a Gaussian of speeds."""
    deviations = np.linspace(-4, 4, 161)[:, None]
    speeds = 2 * (1 + gusts * deviations)
    along, across = 2 * np.pi * hz / speeds, np.arange(-800.0, 800.0)
    k2, s = along**2 + across**2, par.SHARES[LAYER]
    power = (k2 + 10**2) ** (-11 / 6) * np.exp(-k2 * 0.003**2 - deviations**2 / 2) / speeds
    power *= np.sin(k2 * 6 * s * (1 - s) / (2 * PATHS.wavenumber_rad_m)) ** 2
    power *= np.exp(-k2 * 0.02**2 * (s**2 + (1 - s) ** 2) / 16)
    return (
        np.sum(power * np.exp(-1j * (along * apart_m.real + across * apart_m.imag))) / power.sum()
    )


@pytest.mark.parametrize(("gusts", "tolerance"), [(1e-4, 0.01), (0.08, 0.09)])
def test_a_layers_coherence_is_that_of_the_formula(gusts, tolerance):
    still = dict.fromkeys(("log_cross_gusts", "log_decay", "log_fading"), -12)
    layers = _water(log_speed=np.log(2), log_gusts=np.log(gusts), shift=1, **still)
    grid = _grid(layers)
    terms = Scattering(grid, layers).terms[LAYER]
    auto = terms[:, grid.baselines.index[0, 0]]
    for baseline, apart_m in enumerate(grid.apart_m(layers)[LAYER]):
        for node in (3, 12, 25):
            expected = _brute_force(HZ[node], apart_m, gusts)
            assert terms[node, baseline] / auto[node] == pytest.approx(expected, abs=tolerance)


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
