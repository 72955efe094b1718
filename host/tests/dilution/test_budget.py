import math

import numpy as np
import pytest
from GTC import type_a
from scipy import stats

from headrace.core.budget import Term, combine
from headrace.core.errors import InputError
from headrace.dilution import (
    Calibration,
    ConstantRate,
    Probe,
    Slug,
    calibrate_additions,
    gauge_dilution,
)
from headrace.dilution.budget import mixing_term, ranked
from headrace.dilution.probe import clean
from headrace.dilution.sudden import integrate_wave
from host.tests.dilution.trials import (
    ADDED,
    ADDITIONS,
    TRAVEL,
    WAVE,
    T,
    plateau_trial,
    slug_trial,
    two_probe_trial,
)
from host.tests.worked_budget import Inputs, assert_covers, assert_in_manual, leaves, run

MEASURED = {"origin": "measured", "shared": False}


def terms_of(result):
    return {term.source: term for term in [*result.budget, *leaves(result.budget)]}


def noisy(readings, seed=0, size=2e-5):
    return readings + np.random.default_rng(seed).normal(0, size, len(readings))


def line(time, readings):
    """A straight line's mean, slope, their standard errors, and its readings' effective scatter."""
    fit = stats.linregress(time, readings)
    rest = readings - fit.intercept - fit.slope * time
    r = max(rest[1:] @ rest[:-1] / (rest @ rest), 0)
    inflation = math.sqrt((1 + r) / (1 - r))
    scatter = rest.std(ddof=2) * inflation
    dof = len(time) / inflation**2 - 2
    return (
        readings.mean(),
        scatter / len(time) ** 0.5,
        fit.slope,
        fit.stderr * inflation,
        scatter,
        dof,
    )


def test_the_manuals_budget_term_by_term(examples):
    time, reading = np.loadtxt(examples / "salt-wave.csv", delimiter=",", skiprows=2).T
    probe = Probe(time, reading, Calibration(0.00048), unit="uS/cm")
    result = gauge_dilution([probe], Slug(25), injection_u95=0.002)

    # Only the choice of the stretches is the solver's. All numbers are found again from them.
    chosen = integrate_wave(clean(probe), Slug(25), None, None, None).background
    first, last = time[[chosen.start, chosen.end]]
    t_before, t_after = chosen.before.time_s, chosen.after.time_s
    stretches = [
        np.abs(time - t) <= abs(t - edge) for t, edge in ((t_before, first), (t_after, last))
    ]
    before, after = (line(time[rows], reading[rows]) for rows in stretches)
    share = ((first + last) / 2 - t_before) / (t_after - t_before)
    level, slope = (
        (1 - share) * before[0] + share * after[0],
        (after[0] - before[0]) / (t_after - t_before),
    )
    inside = (time >= first) & (time <= last)
    excess = reading[inside] - before[0] - slope * (time[inside] - t_before)
    area = np.trapezoid(excess, time[inside])
    bend = min(max(abs(side[2] - slope) + side[3] for side in (before, after)), abs(slope))
    halves = [np.unique(np.r_[0, np.arange(k, len(excess), 2), len(excess) - 1]) for k in (0, 1)]
    coarse = max(abs(np.trapezoid(excess[i], time[inside][i]) / area - 1) for i in halves)

    given, statistical = Inputs(), {"kind": "A", "rel": 0.01, **MEASURED}
    noise = max(before[4], 1.4826 * np.median(np.abs(np.diff(reading, 2))) / 6**0.5)
    u_level = math.hypot((1 - share) * before[1], share * after[1])
    mean, u_mean = area / (last - first), noise / (len(excess) - 1) ** 0.5
    mean_excess = (
        given.standard("noise", mean, u_mean, "uS/cm", dof=before[5], **statistical)
        + level
        - given.standard(
            "background level", level, u_level, "uS/cm", dof=before[5] + after[5], **statistical
        )
        - given.rectangular(
            "background drift", None, bend * (t_after - t_before) / 4, "uS/cm", **MEASURED
        )
    )
    worked = given.normal("injection", 25, 0.05, "kg", "given") / (
        given.normal("calibration", 0.00048, 4.8e-6, "kg/m3")
        * mean_excess
        * (last - first)
        * (1 + given.normal("mixing (assumed)", None, 0.01, "fraction"))
        * (1 + given.rectangular("sampling and gaps", None, coarse / 3, "fraction", **MEASURED))
    )
    given.check(result, worked)
    assert [term.u for term in result.budget] == sorted(
        (term.u for term in result.budget), reverse=True
    )
    assert_in_manual(result, "dilution.md")


def test_a_plateau_with_a_trend_and_a_coarse_logger():
    time = np.arange(100.0)
    readings = 0.125 + 1e-4 * (time - 49.5) / 99 + 1e-6 * (-1) ** time
    result = gauge_dilution([Probe(time, readings)], ConstantRate(1e-3, 100), background=0.1)
    terms, flow = terms_of(result), result.discharge.value
    injection = terms["injection"]
    assert (injection.value, injection.input_unit, injection.origin) == (1e-3, "m3/s", "assumed")
    assert (injection.input_u, injection.sensitivity) == pytest.approx(
        (2.551e-6, 1000 * flow), 1e-3
    )
    assert terms["plateau trend"].u == pytest.approx(flow * 0.002 / 3**0.5, rel=0.01)
    assert (terms["noise"].u, terms["noise"].dof) == pytest.approx((flow * 4.04e-6, 98), rel=0.01)


@pytest.mark.parametrize(("noise_in_steps", "charged"), [(0.28, True), (0.4, False)])
def test_the_loggers_step_is_charged_unless_noise_averages_it_out(noise_in_steps, charged):
    readings = noisy(0.1 + WAVE, size=noise_in_steps * 1e-4).round(4)
    result = gauge_dilution([Probe(T, readings, unit="g/L")], Slug(10), windows_s=[(180, 600)])
    term = terms_of(result).get("resolution")
    assert bool(term) == charged
    if charged:
        assert (term.value, term.input_unit, term.origin) == (None, "g/L", "measured")
        assert term.u == pytest.approx(4 * 0.5e-4 * 420 / 2.5 / 3**0.5, rel=0.01)


def test_only_lines_far_below_any_printed_digit_are_left_out():
    terms = [Term.standard(name, u) for name, u in (("dropped", 4e-5), ("kept", 6e-5))]
    assert [term.source for term in ranked(terms, 100)] == ["kept"]


def test_the_whole_of_a_fitted_tail_is_its_limit():
    result = gauge_dilution([Probe(T[:120], 0.1 + WAVE[:120])], Slug(10))
    limit = result.details["probes"][0].tail_share * result.discharge.value
    assert limit == pytest.approx(4 * TRAVEL.sf(T[119]), rel=0.3)
    assert terms_of(result)["tail"].u == pytest.approx(limit / 3**0.5)


def test_the_additions_give_a_term_with_their_degrees_of_freedom():
    readings = noisy(300 + ADDITIONS / 5e-4, size=0.5)
    slope = type_a.line_fit(readings, ADDITIONS).slope
    probe = Probe(T, 300 + WAVE / 5e-4, calibrate_additions(ADDED, readings, 5e-4, 10))
    result = gauge_dilution([probe], Slug(10))
    term = terms_of(result)["calibration fit"]
    assert (term.value, term.input_u, term.dof) == pytest.approx((slope.x, slope.u, slope.df))
    assert term.sensitivity == pytest.approx(-result.discharge.value / slope.x)
    assert (term.type, term.shared, term.input_unit) == ("A", True, "kg/m3")


@pytest.mark.parametrize("one_fit", [True, False])
def test_probes_average_out_only_the_errors_that_are_their_own(one_fit):
    fits = [
        calibrate_additions(ADDED, noisy(300 + ADDITIONS / 5e-4, seed, 0.5), 5e-4, 10)
        for seed in (1, 1 if one_fit else 2)
    ]
    probes = [
        Probe(T, noisy(300 + gain * WAVE / 5e-4, seed, 0.05) + T / 900, fit, f"probe {seed}")
        for seed, gain, fit in zip((3, 4), (0.9, 1.1), fits, strict=True)
    ]
    alone = [gauge_dilution([probe], Slug(10)) for probe in probes]
    both = gauge_dilution(probes, Slug(10))
    terms, flow = terms_of(both), both.discharge.value
    for source, independent in (
        ("noise", True),
        ("background level", True),
        ("background drift", False),
        ("calibration fit", not one_fit),
    ):
        # Q = 2/(1/Q₁ + 1/Q₂), so dQ/dQᵢ = (Q/Qᵢ)²/2.
        parts = [terms_of(one)[source].u * (flow / one.discharge.value) ** 2 / 2 for one in alone]
        assert terms[source].u == pytest.approx(math.hypot(*parts) if independent else sum(parts))
    assert [part.source for part in terms["noise"].parts] == ["noise, probe 3", "noise, probe 4"]
    drifts = [terms_of(one)["background drift"].input_u for one in alone]
    assert terms["background drift"].input_u in drifts
    assert terms["calibration"].u == pytest.approx(0.01 * flow / 1.96, rel=1e-4)


@pytest.mark.parametrize(("gains", "u95"), [((0.99, 1.01), 0.01), ((0.98, 1, 1.005, 1.015), 0.02)])
def test_the_mixing_of_several_probes(gains, u95):
    probes = [Probe(T, 0.1 + gain * WAVE) for gain in gains]
    result = gauge_dilution(probes, Slug(10), calibration_u95=0.02, mixing_u95=u95)
    given, count = Inputs(), len(gains)
    origin = "assumed" if u95 == 0.01 else "given"
    spread = type_a.estimate(gains)
    worked = given.normal("injection", 10, 0.05, "kg") / (
        2.5
        * given.normal("calibration", 1, 0.02, "kg/m3", "given")
        * (
            1
            + given.scatter(
                "spread between the probes", spread.u, "fraction", spread.df, shared=True
            )
        )
        * (
            1
            + given.normal(
                "mixing that the probes miss",
                None,
                u95 / (count - 1) ** 0.5,
                "fraction",
                origin,
                dof=count,
            )
        )
    )
    stated = [
        term for term in result.budget if term.source in ("injection", "calibration", "mixing")
    ]
    given.check(type(result)("dilution", "", result.quantities, stated), worked)


@pytest.mark.parametrize("name", ["injection", "calibration", "mixing"])
def test_a_stated_uncertainty_is_limited_and_a_wide_one_is_not_good(name):
    def gauge(u95):
        return gauge_dilution([Probe(T, 0.1 + WAVE)], Slug(10), **{f"{name}_u95": u95})

    assert [gauge(u95).quality.level for u95 in (0, 0.06, 0.5)] == ["good", "caution", "warning"]
    assert gauge(0.06).budget[0].origin == "given"
    for u95 in (-0.01, 0.51):
        with pytest.raises(InputError, match=f"uncertainty of the {name}"):
            gauge(u95)


@pytest.mark.slow
@pytest.mark.parametrize("trial", [slug_trial, plateau_trial, two_probe_trial])
def test_the_interval_covers_when_every_input_is_drawn_from_its_distribution(trial):
    assert_covers(*run(trial, 256, 1))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "others", "mixing_u95"), [(2, 1, 0.01), (2, 0.1, 0.01), (2, 0.01, 0), (3, 1, 0.01)]
)
def test_few_probes_cover_an_error_of_mixing_beyond_the_allowance(count, others, mixing_u95):
    """Each probe errs by 1.5 %. The other terms have their default size, or are far smaller."""
    random, u, covered = np.random.default_rng(13), others * math.hypot(0.005, 0.01) / 1.96, []
    for seen in 1 + random.normal(0, 0.015, (1500, count)):
        flow = (1 + random.normal(0, u)) / seen.mean()
        terms = [Term.standard("others", u), mixing_term(flow, seen / seen.mean(), mixing_u95)]
        covered.append(abs(flow - 1) <= combine(flow, terms, "").u95)
    assert 0.93 <= np.mean(covered) <= 0.98


def test_a_fault_of_one_probe_stays_in_the_budget_of_two():
    cut, whole = Probe(T[:120], 0.1 + WAVE[:120]), Probe(T, 0.1 + WAVE)
    alone, both = (terms_of(gauge_dilution(probes, Slug(10))) for probes in ([cut], [whole, cut]))
    assert both["tail"].u == pytest.approx(alone["tail"].u / 2, rel=0.02)
