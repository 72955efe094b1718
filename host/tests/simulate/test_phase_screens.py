import numpy as np
import pytest

from headrace.simulate.phase_screens import (
    PathWater,
    Wake,
    crossed_screen_record,
    diffracted,
    screen_record,
)
from headrace.simulate.turbulence import FrozenField

TRIANGLE = np.array([[0.035, 0], [0, 0], [0.0175, 0.0303]])
# At this speed the water takes five rows from element 1 to element 0, which is sampled earlier.
SPEED_M_S = 0.035 / ((5 - 1 / 3) / 250)


def logs(duration_s=30, **water):
    record = screen_record(PathWater(SPEED_M_S, **water), TRIANGLE, 250, duration_s, 1, noise=0)
    return np.log(record.amplitudes)


def downstream_correlation(series):
    return np.corrcoef(series[:-5, 1], series[5:, 0])[0, 1]


def test_an_eddy_diffracts_as_a_wave_stepped_through_it_does():
    shape, distance_m, wavenumber = np.array([[9e-4, 3e-4], [3e-4, 6e-4]]), 1.2, 1300
    r = np.stack(np.meshgrid(*[(np.arange(256) - 128) * 0.004] * 2), axis=-1)
    phase = 1e-3 * np.exp(-(r @ np.linalg.inv(shape) * r).sum(axis=-1))
    k = 2 * np.pi * np.fft.fftfreq(256, 0.004)
    step = np.exp(-1j * (k**2 + k[:, None] ** 2) * distance_m / (2 * wavenumber))
    wave = np.fft.ifft2(np.fft.fft2(np.exp(1j * phase)) * step)
    (gain,), (curvature,) = diffracted(shape[None], np.array([2j * distance_m / wavenumber]))
    closed = -1e-3 * (gain * np.exp(-(r @ curvature * r).sum(axis=-1))).imag
    assert np.abs(closed).max() > 3e-4
    assert np.abs(np.log(np.abs(wave)) - closed).max() < 1e-6


def test_uniform_water_is_frozen_and_each_departure_loosens_it():
    assert downstream_correlation(logs()) > 0.9999
    for change in ({"gusts": 0.1}, {"skew": 0.5}, {"wakes": (Wake(3, 1, 0.3),)}):
        assert 0.9 < downstream_correlation(logs(**change)) < 0.998


def test_eddies_decay_in_about_their_lifetime():
    delay_s = 0.035 / SPEED_M_S
    assert 0.1 < downstream_correlation(logs(lifetime_s=delay_s)) < 0.45


def test_small_eddies_give_the_covariance_of_equation_2_1():
    series = logs(40, smallest_m=0.004)[:, 0]
    k, lags = np.linspace(-1500, 1500, 1501), np.array([2, 4, 8, 14])
    spectrum = FrozenField(0, shape="kolmogorov").cross_spectrum(k, [0])[:, 0, 0].real
    expected = np.cos(np.outer(lags * SPEED_M_S / 250, k)) @ spectrum / spectrum.sum()
    found = [np.corrcoef(series[:-lag], series[lag:])[0, 1] for lag in lags]
    assert found == pytest.approx(expected, abs=0.06)


def test_the_true_speed_is_the_mean_along_the_path():
    water = PathWater(2, skew=0.2, wall_layer_m=0.4, wakes=(Wake(2),))
    speeds = water.speed_at((np.arange(60_000) + 0.5) / 10_000)
    assert speeds.mean() == pytest.approx(2, rel=1e-4)
    assert speeds.max() > 2.1


def test_crossed_paths_see_a_thin_sheet_where_they_cross_it():
    """All the turbulence is a quarter of the way across, so 0→0 leads 0→1 by a quarter of 0.2 m."""
    water = PathWater(1.0, wakes=(Wake(1.5, 0.15, 0.0, 1000),), largest_m=0.05)
    record = crossed_screen_record(water, [(0, 0), (0.2, 0)], 100, 8, seed=1)
    logs = np.log(record.amplitudes).reshape(-1, 4)
    lags = [np.correlate(later, logs[:, 0], "full").argmax() - 799 for later in logs.T]
    assert lags == pytest.approx(np.array([0, 5, 15, 20]) - np.arange(4) / 4, abs=0.8)
