import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from headrace.core.errors import InputError
from headrace.dilution import Calibration, ConstantRate, Predilution, Probe, Slug, gauge_dilution
from headrace.dilution.delay import entry_times_s
from tools.bench.dilution import trial

T = np.arange(1200.0)
TRAVEL = stats.gamma(5, 200, 20)
WAVE = 0.1 + 10 / 4 * TRAVEL.pdf(T)
STEADY = ConstantRate(1e-3, 100)
PLATEAU = 0.1 + 1e-3 * 99.9 / 4.001 * (TRAVEL.cdf(T) - TRAVEL.cdf(T - 600))
NOISE = np.random.default_rng(3).normal(0, 2e-5, len(T))


def gauge(readings, injection=None, time=T, **settings):
    return gauge_dilution(
        [Probe(time[: len(readings)], readings)], injection or Slug(10), **settings
    )


@pytest.mark.parametrize(
    "case",
    [
        {"noise": 0.0},
        {"noise": 0.002},
        {"noise": 0.001, "drift": 0.05},
        {"noise": 0.003, "steady": True},
    ],
    ids=str,
)
def test_simulated_records_are_within_three_per_mille(case):
    errors, _, good, _ = trial(15, 7, **case)
    assert np.abs(errors).max() < 0.003
    assert good.all()


def test_the_uncertainty_covers():
    errors, u95, _, _ = trial(80, 8, noise=0.01)
    assert np.mean(np.abs(errors) <= u95) >= 0.88
    assert np.median(u95) < 3 * errors.std()


@pytest.mark.parametrize("end", [310, 340, 400, 450])
def test_a_wave_cut_short_is_not_good_and_its_uncertainty_holds_the_truth(end):
    result = gauge((WAVE + NOISE)[:end])
    assert result.quality.level != "good"
    assert "cut off" in " ".join(result.quality.messages)
    assert abs(result.discharge.value - 4) < result.discharge.u95


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        (WAVE[240:], "no steady background"),
        (WAVE + np.roll(WAVE, 500), "also rise"),
        (np.minimum(WAVE + NOISE, 0.115), "end of its range"),
        (np.where((T > 250) & (T < 330), np.nan, WAVE), "missing"),
    ],
    ids=["front lost", "two waves", "clipped", "gap"],
)
def test_a_damaged_wave_is_a_warning(readings, message):
    quality = gauge(readings).quality
    assert quality.level == "warning"
    assert message in " ".join(quality.messages)


@pytest.mark.parametrize("injection", [Slug(10), STEADY])
@pytest.mark.parametrize(
    "readings", [0.1 + NOISE, np.zeros(99), np.round(NOISE, 4), 0.3 - WAVE[:280], WAVE[:5]]
)
def test_a_record_without_a_wave_is_refused(readings, injection):
    with pytest.raises(InputError):
        gauge(readings, injection)


def test_a_wave_that_never_falls_is_refused():
    with pytest.raises(InputError, match="still high"):
        gauge(WAVE[:270])


def test_spikes_and_dropouts_are_bridged_and_listed():
    readings = WAVE + NOISE
    readings[350:353], readings[400:412] = 1.0, 0.0
    result = gauge(readings)
    assert result.discharge.value == pytest.approx(4, rel=0.003)
    assert (result.quality.level, result.left_out[0].why) == ("caution", "spikes or dropouts")


def test_the_users_window_picks_one_of_two_waves():
    result = gauge(WAVE + 2 * np.roll(WAVE, 500) + NOISE, windows_s=[(150, 690)])
    assert result.discharge.value == pytest.approx(4, rel=0.003)
    assert (result.details["probes"][0]["start"], result.quality.level) == (150, "good")


@pytest.mark.parametrize(("other", "level"), [(1.01, "good"), (1.06, "caution"), (1.3, "warning")])
def test_probes_check_the_mixing(other, level):
    result = gauge_dilution([Probe(T, WAVE), Probe(T, WAVE * other)], Slug(10))
    assert result.discharge.value == pytest.approx(8 / (1 + other), rel=1e-3)
    assert result.details["mixing_degree"] == pytest.approx(1 - (other - 1) / (other + 1) / 2)
    assert result.quality.level == level


@pytest.mark.parametrize(
    ("readings", "settings"),
    [
        (PLATEAU + NOISE, {}),
        (PLATEAU[:750], {}),
        (PLATEAU + NOISE, {"windows_s": [(550, 750)]}),
        ((PLATEAU + NOISE)[550:750], {"background": 0.1}),
        (np.where(T > 300, PLATEAU[700], 0.1), {}),
    ],
    ids=["whole", "no fall", "window", "plateau alone", "step"],
)
def test_plateau(readings, settings):
    result = gauge(readings, STEADY, **settings)
    assert result.discharge.value == pytest.approx(4, rel=1e-3)
    assert result.quality.level == "good"


@pytest.mark.parametrize("readings", [WAVE, PLATEAU[:340]], ids=["slug", "still rising"])
def test_what_is_no_plateau_is_a_warning(readings):
    assert gauge(readings, STEADY).quality.level == "warning"


A, V = 2e-5, 1.5e-3
# Each of the paper's cases: the extraction flow, and its integral in closed form.
FLOWS = {
    "constant": (lambda t: A + 0 * t, lambda t: A * t),
    "rising": (lambda t: A + 4e-8 * t, lambda t: A * t + 2e-8 * t**2),
    "falling": (lambda t: A - 1e-8 * t, lambda t: A * t - 5e-9 * t**2),
    "oscillating": (
        lambda t: A * (1 + 0.5 * np.sin(t / 40)),
        lambda t: A * (t - 20 * np.cos(t / 40)),
    ),
    "discrete": (
        lambda t: A * (1 + (t > 330.5) - 1.3 * (t > 420.5)),
        lambda t: A * (t + np.maximum(t - 330.5, 0) - 1.3 * np.maximum(t - 420.5, 0)),
    ),
}


def exact_entries(passed):
    return np.array([optimize.brentq(lambda s, t=t: passed(t) - passed(s) - V, -200, t) for t in T])


@pytest.mark.parametrize("case", FLOWS)
def test_the_time_transformation_restores_the_wave(case):
    flow, passed = FLOWS[case]
    entries = exact_entries(passed)
    np.testing.assert_allclose(entry_times_s(T, T, flow(T), V)[150:], entries[150:], atol=0.2)
    readings = 0.1 + 10 / 4 * stats.norm(300, 30).pdf(entries)
    corrected = Probe(T, readings, extraction_flow_m3_s=flow(T), line_volume_m3=V)
    assert gauge_dilution([corrected], Slug(10)).discharge.value == pytest.approx(4, rel=3e-4)
    plain = gauge_dilution([Probe(T, readings, extraction_flow_m3_s=flow(T))], Slug(10))
    is_right = plain.discharge.value == pytest.approx(4, rel=0.01)
    assert is_right == (plain.quality.level == "good") == (case == "constant")


def test_the_delay_of_a_linear_flow_is_equation_18():
    b, entry = 4e-8, T[:900]
    delay = -(entry + A / b) + np.sqrt((entry + A / b) ** 2 + 2 * V / b)
    np.testing.assert_allclose(entry_times_s(entry + delay, T, A + b * T, V), entry, atol=1e-8)


@pytest.mark.parametrize("case", FLOWS)
def test_a_varying_predilution_flow_is_corrected(case):
    flow, passed = FLOWS[case]
    entries = exact_entries(passed)
    delivered = (entries > 100) * flow(T) / flow(entries)
    readings = np.roll(1e-3 * 100 / 4.001 * delivered, 30) * (T > 30)
    injection = ConstantRate(1e-3, 100, Predilution(T, flow(T), V, 30))
    result = gauge(readings, injection, windows_s=[(300, 900)], background=0.0)
    assert result.discharge.value == pytest.approx(4, rel=2e-3)


@given(
    st.lists(st.sampled_from([0.0, 1.0, 2.0, 50.0, -3.0, 1e9, np.nan]), min_size=2, max_size=30),
    st.integers(1, 12),
    st.sampled_from([Slug(10), ConstantRate(1, 1e6)]),
)
def test_any_record_gives_a_finite_result_or_a_refusal(levels, repeat, injection):
    readings = np.interp(np.arange(len(levels) * repeat) / repeat, range(len(levels)), levels)
    try:
        discharge = gauge(readings, injection).discharge
    except InputError:
        return
    assert 0 < discharge.value < np.inf
    assert 0 < discharge.u95 < np.inf


@pytest.mark.parametrize("window", [(None, None), (150, 800)])
@pytest.mark.parametrize("peaks", [-1, 0.5, 3])
def test_a_steady_drift_drops_out_though_it_outgrows_the_wave(peaks, window):
    result = gauge(WAVE + NOISE + peaks * np.ptp(WAVE) * T / T[-1], windows_s=[window])
    assert result.discharge.value == pytest.approx(4, rel=0.003)
    assert result.quality.level == "caution"


def test_a_slow_tail_is_not_taken_for_drift():
    held = stats.exponnorm(20, 200, 20).pdf(T)
    result = gauge(0.1 + 10 / 4 * (0.9 * stats.norm(200, 20).pdf(T) + 0.1 * held) + NOISE)
    assert result.discharge.value == pytest.approx(4, rel=0.01)


def test_a_record_that_starts_on_the_waves_foot_takes_the_background_after_it():
    result = gauge(0.1 + 10 / 4 * stats.norm(100, 30).pdf(T))
    assert result.discharge.value == pytest.approx(4, rel=0.001)


@pytest.mark.parametrize("per_s", [-8e-7, 5e-7, 2e-6])
def test_a_drifting_plateau_that_the_record_cuts_off_is_not_good(per_s):
    result = gauge((PLATEAU + 4 * NOISE + per_s * T)[:780], STEADY)
    assert "seems to drift" in " ".join(result.quality.messages)
    assert abs(result.discharge.value - 4) < result.discharge.u95


@pytest.mark.parametrize("fault", ["dry", "frozen"])
def test_a_dry_probe_and_a_frozen_logger_are_bridged(fault):
    readings = WAVE + NOISE
    readings[310:330] = 0.002 + NOISE[:20] if fault == "dry" else readings[309]
    result = gauge(readings)
    assert result.discharge.value == pytest.approx(4, rel=0.003)
    assert "20 of the readings" in result.left_out[0].what


@pytest.mark.parametrize(
    ("time", "factor", "mass_kg", "cause"),
    [
        (T, 0.48, 10, "where salt has about 0.00048"),
        (T, 0.48e-6, 10, "where salt has about 0.00048"),
        (T * 1000, 0.00048, 10, "unit of the time"),
        (T / 1000, 0.00048, 10, "unit of the time"),
        (T, 0.00048, 10_000, "beyond what tracers gauge"),
    ],
)
def test_a_slip_of_a_thousand_is_a_warning(time, factor, mass_kg, cause):
    probe = Probe(time, (WAVE + NOISE) / 0.00048, Calibration(factor), unit="uS/cm")
    quality = gauge_dilution([probe], Slug(mass_kg)).quality
    assert quality.level == "warning"
    assert cause in " ".join(quality.messages)


def test_milligrams_a_litre_taken_for_kilograms_a_cubic_metre_are_not_good():
    assert "near sea water's salt" in gauge(1000 * WAVE).quality.messages[0]
