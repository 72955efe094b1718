import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file
from scipy.signal import resample, resample_poly

from dsp_c.tests.transit_trials import read, ringing, trial

LOST, CLIPPED, UNLIKE, CYCLE = 1, 2, 4, 8


@pytest.mark.slow
@pytest.mark.parametrize("ringing_at", [0.25, 0.24])
@pytest.mark.parametrize("snr_db", [20, 30, 40, 50])
def test_the_difference_is_unbiased_and_near_the_cramer_rao_bound(snr_db, ringing_at):
    errors, doubts, bound = trial(snr_db, snr_db, 12_000, ringing_at)
    assert np.mean(doubts == 0) > 0.97
    errors = errors[doubts == 0]
    assert abs(errors.mean()) < 3.5 * bound / np.sqrt(errors.size)
    assert 0.9 * bound < np.sqrt(np.mean(errors**2)) < 1.5 * bound


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.floats(50, 100), st.floats(50, 100), st.floats(60, 490), st.floats(-15, 15))
def test_it_meets_the_peak_of_a_double_precision_correlation(first, second, height, offset):
    pair = np.rint(np.array([[300], [height]]) * ringing([first, second]))
    correlation = resample(np.correlate(pair[1], pair[0], "full"), 383 * 512)
    (reading,) = read(pair[None] + round(offset))
    assert reading[0] == 0
    assert reading[2] / 65536 == pytest.approx(correlation.argmax() / 512 - 191, abs=0.003)


def test_in_deep_noise_a_skipped_cycle_is_rarely_passed():
    errors, doubts, _ = trial(1, 14, 6000)
    skipped = np.abs(errors) > 2
    assert skipped.sum() > 20
    assert np.mean(skipped[doubts == 0]) < skipped.mean() / 4


def test_each_kind_of_bad_pulse_is_named():
    good, noise = 200 * ringing(80.0), np.random.default_rng(2).normal(0, 3, (2, 192))
    others = [0 * good, 4 * good, -good, good + 0.9 * np.roll(good, 30)]
    doubts = read(np.array([[good, other] + noise for other in others]))[:, 0]  # noqa: RUF005
    assert (doubts & [LOST, CLIPPED, CYCLE, UNLIKE]).all()


def anemometer_pair(field_data, name):
    """Both echoes at four samples to a cycle of 27.3 kHz, each timed from its own excitation."""
    path = field_data / "transit-time" / "anemometer-waveforms" / f"{name}.nc"
    with netcdf_file(path, mmap=False) as file:
        frame = file.variables["frame"][:].astype(float)
    edges = np.flatnonzero((frame[1:] > 1000) & (frame[:-1] <= 1000)) + 1
    echoes = np.array([frame[edge + 300 : edge + 1900] for edge in edges[::3]])
    return 0.8 * resample_poly(echoes, 1092, 9375, axis=1)[:, :160]


def test_recorded_waveforms_from_an_anemometer(field_data):
    """Its two directions ring differently, so in still air the envelopes stand half a cycle apart.

    The phase is right, and the kernel declines to say which cycle it belongs to.
    """
    still = anemometer_pair(field_data, "frame_v_zero")
    (reading,) = read(still[None], burst=10)
    assert abs((reading[2] / 65536 + 2) % 4 - 2) < 0.15
    assert reading[5] / 32768 > 0.98
    assert reading[0] == CYCLE

    delayed = np.fft.irfft(np.fft.rfft(still[0]) * np.exp(-2j * np.pi * np.arange(81) * 5.37 / 160))
    (reading,) = read(np.array([[still[0], delayed]]), burst=10)
    assert (reading[0], reading[2] / 65536) == (0, pytest.approx(5.37, abs=0.005))

    assert read(anemometer_pair(field_data, "frame_no_echo")[None], burst=10)[0, 0] & LOST
