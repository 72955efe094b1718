import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, signal

from headrace.core.errors import InputError
from headrace.pressure_time import budget
from headrace.pressure_time.analysis import analyse
from headrace.pressure_time.budget import ClosureTolerances
from headrace.pressure_time.conduit import Conduit, Reach
from headrace.pressure_time.record import PressureRecord, Window
from headrace.pressure_time.trend import Ringing
from host.tests.pressure_time.closures import PENSTOCK_REACH, solve
from host.tests.pressure_time.trials import (
    AREA,
    DIAMETER,
    LENGTH,
    VISCOSITY,
    brunone,
    closure_trial,
)
from host.tests.worked_budget import Inputs, assert_covers, assert_in_manual, leaves, run

DENSITY = 998.207
INERTIA = DENSITY * LENGTH / AREA


@pytest.fixture(scope="module")
def example(examples):
    time, kpa = np.loadtxt(examples / "closure.csv", delimiter=",", skiprows=2).T
    return time, 1000 * kpa


@pytest.fixture(scope="module")
def closure(example):
    conduit = Conduit(PENSTOCK_REACH, DENSITY, VISCOSITY)
    return analyse(
        PressureRecord.of(*example), conduit, Window(0, 7), Window(17.5, 32), 0.0, "unsteady"
    )


def term_of(terms, source):
    return next(term for term in leaves(terms) if term.source == source)


def test_the_manuals_budget_term_by_term(example):
    time, dp = example
    leakage, start, end = 0.05, 7, 17.5
    settings = {"leakage_m3_s": leakage, "start_s": start, "end_s": end}
    result = solve(time, dp, tolerances=ClosureTolerances(sensor=0.002), **settings)
    flow, standard = result.details["by_friction"].values()

    def shift(*parts):
        """The largest change of the result when it is solved again from a part of the record."""
        changes = []
        for first, start_s, end_s, last in parts:
            rows, moved = (time >= first) & (time <= last), {"start_s": start_s, "end_s": end_s}
            again = solve(time[rows], dp[rows], friction="standard", **settings | moved)
            changes.append(abs(again.discharge.value - standard))
        return max(changes)

    # White noise of a density S adds S·∫w² dt to the variance. A pulse counts whole in the closure,
    # and the lines through the two windows take it back out: this finds the weight w by trying.
    def weight(at_s):
        pulse = 2000 * np.maximum(1 - np.abs(time - at_s), 0)
        return (solve(time, dp + pulse, **settings).discharge.value - flow) / 2000

    spots = np.array([1, 2.5, 4, 5.5, 7, 10, 13, 16, 19, 22, 25, 28, 31])
    weights = np.sqrt(np.trapezoid([0, *(weight(at) ** 2 for at in spots), 0], [0, *spots, 32]))
    density = signal.periodogram(dp[time <= start], 100, "hann")[1][1:13].mean() / 2

    shear = integrate.quad(brunone, leakage, flow)[0] / 2
    measured = {"origin": "measured", "shared": False, "rel": 0.03}
    given = Inputs()
    impulse = (flow - leakage) * INERTIA
    worked = (
        impulse
        * given.normal("pressure sensor's gain", 1, 0.002, "", "given")
        * (1 + given.normal("clock", None, 1e-4, "fraction"))
        * (1 + given.normal("flow that is not one-dimensional", None, 0.004, "fraction"))
        * (math.pi / 4 * given.normal("area of the pipe", DIAMETER, 0.0025, "m") ** 2)
        / given.normal("length between the taps", LENGTH, 0.36, "m")
        / given.normal("density", DENSITY, 0.2995, "kg/m3")
        + given.normal("leakage", leakage, 0.01, "m3/s")
        - shear * (given.rectangular("unsteady shear", 1, 2, "", rel=0.01) - 1)
        + (flow + shear - standard)
        * (given.rectangular("change of the friction factor", 1, 1, "", rel=0.05) - 1)
        + weights * given.scatter("noise", math.sqrt(density), "Pa/√Hz", 12, rel=0.1)
        + given.rectangular(
            "steadiness before the closure",
            None,
            shift((0, 4.9, end, 32), (2.1, start, end, 32)),
            "m3/s",
            **measured,
        )
        + given.rectangular(
            "end point and sensor zero",
            None,
            shift((0, start, end, 27.65), (0, start, 21.85, 32)),
            "m3/s",
            **measured,
        )
    )
    given.check(result, worked)
    assert flow == pytest.approx(20.05, abs=0.01)
    assert_in_manual(result, "pressure-time.md")


def test_each_tolerance_is_assumed_until_it_is_given(closure):
    stepped = replace(closure.conduit, reaches=[Reach(100, 2.0), Reach(300, 3.0)])
    closure = replace(closure, conduit=stepped, leakage_m3_s=0.5, friction="standard")
    names = ("pressure sensor's gain", "length between the taps", "area of the pipe", "leakage")
    stopped = closure.balance.discharge_m3_s - 0.5
    for tolerances, origin, u95 in (
        (ClosureTolerances(), "assumed", [0.0025 * stopped, 0.001 * stopped, 0.002 * stopped, 0.1]),
        (
            ClosureTolerances(0.01, 0.02, 0.03, 1),
            "given",
            [*stopped * np.r_[0.01, 0.02, 0.06], 0.5],
        ),
    ):
        terms = budget.stated_terms(closure, tolerances, temperature_known=False)
        assert [term_of(terms, name).origin for name in names] == [origin] * 4
        assert [1.96 * term_of(terms, name).u for name in names] == pytest.approx(u95, rel=1e-4)
    assert term_of(terms, "area of the pipe").value == pytest.approx((400 / (25 + 300 / 9)) ** 0.5)
    assert 1.96 * term_of(terms, "density").u == pytest.approx(0.0015 * stopped, rel=1e-4)
    assert term_of(terms, "unsteady shear").value == 0


@pytest.mark.parametrize(
    "slip", [{"sensor": 0.105}, {"length": -0.001}, {"diameter": 0.2}, {"leakage": 1.005}], ids=str
)
def test_an_impossible_tolerance_is_refused(slip):
    with pytest.raises(InputError, match=f"uncertainty of the {next(iter(slip))} is"):
        ClosureTolerances(**slip)
    assert ClosureTolerances(0, 0.1, 0.1, 1)


@pytest.mark.parametrize(("times_k", "limit"), [(None, 3.5), (0, 2), (2.9, 2), (5, 4), (20, 7)])
def test_ringing_that_dies_fast_widens_the_friction_term(closure, times_k, limit):
    balance = closure.balance
    k = brunone(balance.flow_m3_s[balance.time_s >= 17.5].std())
    ringing = None if times_k is None else Ringing(1.6, times_k * k)
    terms = budget.stated_terms(
        replace(closure, ringing=ringing), ClosureTolerances(), temperature_known=True
    )
    assert term_of(terms, "unsteady shear").input_u == pytest.approx(limit / 3**0.5, rel=1e-3)


def test_gaps_are_charged_by_the_range_of_the_pressure_beside_them(example):
    time, dp = example
    kept = ~((np.abs(time - 9.2) < 0.095) | (np.abs(time - 8.5) < 0.045))
    ranges = [
        np.ptp(dp[kept & (np.abs(time - at) < r + 1e-6)]) for at, r in ((9.2, 0.3), (8.5, 0.15))
    ]
    limit = math.hypot(0.2 * ranges[0], 0.1 * ranges[1]) / 2 / INERTIA
    result = solve(time[kept], dp[kept], start_s=7, end_s=17.5)
    assert term_of(result.budget, budget.GAPS).u == pytest.approx(limit / 3**0.5, rel=0.04)


def test_a_creep_is_charged_unless_the_gate_is_known_to_be_shut(closure):
    silent = replace(closure, ringing=None)
    limit = closure.balance.zero_pa * (32 - 7) / INERTIA
    terms = budget.record_terms(silent, known_shut=False)
    assert term_of(terms, budget.CREEP).u == pytest.approx(limit / 3**0.5, rel=1e-3)
    assert budget.CREEP not in [
        term.source for term in budget.record_terms(silent, known_shut=True)
    ]


@pytest.mark.parametrize(("share", "listed"), [(0.0008, False), (0.0012, True)])
def test_a_mere_hint_of_a_fault_is_not_listed(closure, share, listed):
    balance = replace(closure.balance, zero_pa=share * 20 * INERTIA / (32 - 7))
    hinted = replace(closure, ringing=None, balances={"unsteady": balance})
    sources = [term.source for term in budget.record_terms(hinted, known_shut=False)]
    assert (budget.CREEP in sources) == listed


def test_a_wide_interval_is_not_good(example):
    quality = solve(*example, tolerances=ClosureTolerances(sensor=0.025)).quality
    assert quality.level == "caution"
    assert "sensor's gain" in quality.messages[0]


@pytest.mark.slow
def test_the_interval_covers_when_every_input_is_drawn_from_its_distribution():
    assert_covers(*run(closure_trial, 128, 1))
