"""The budget's arithmetic, against GTC and the GUM's own example."""

import json
import math

import GTC
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace import Quantity, Result, Term, read_result
from headrace.core.budget import (
    DOUBTFUL_CLOCK_FRACTION,
    check_bare_fraction,
    check_width,
    combine,
    effective_dof,
    expanded_u95,
    origin_of,
    standard_uncertainty,
)

INPUTS = st.lists(
    st.tuples(
        st.floats(1e-3, 10),
        st.floats(0.1, 10) | st.floats(-10, -0.1),
        st.just(math.inf) | st.floats(1, 200),
    ),
    min_size=1,
    max_size=8,
)


@given(INPUTS)
def test_a_total_is_that_of_gtc_and_its_lines_add_in_squares(inputs):
    budget = [
        Term.from_input("x", value=1.0, u=u, unit="m", sensitivity=c, dof=dof)
        for u, c, dof in inputs
    ]
    oracle = sum(c * GTC.ureal(1.0, u, dof) for u, c, dof in inputs)
    total = combine(1.0, budget, "m")
    assert standard_uncertainty(budget) == pytest.approx(oracle.u)
    assert total.u95 == pytest.approx(oracle.u * GTC.reporting.k_factor(oracle.df), rel=1e-4)
    lines = Result("m", "t", {"length": total}, budget).budget
    assert math.hypot(*(term.u95 for term in lines)) == pytest.approx(total.u95)
    assert [term.u for term in lines] == [abs(u * c) for u, c, _ in inputs]


def test_the_example_of_gum_g_4_1():
    budget = [Term.standard("x", u, n - 1) for u, n in ((0.25, 10), (0.57, 5), (0.82, 15))]
    assert effective_dof(budget) == pytest.approx(19.0, abs=0.05)
    assert combine(100, budget, "").u95 == pytest.approx(2.2, abs=0.05)


def test_a_bound_is_a_rectangular_distribution():
    term = Term.bounded("resolution", 0.3, origin="measured", shared=True)
    assert term.u == pytest.approx(GTC.type_b.uniform(0.3))
    assert (term.type, term.origin, term.shared, term.dof) == ("B", "measured", True, math.inf)
    depth = Term.from_limit("depth", value=2, limit=0.1, unit="m", sensitivity=-3, shared=False)
    assert (depth.u, depth.input_u) == pytest.approx((term.u, GTC.type_b.uniform(0.1)))
    assert (depth.value, depth.input_unit, depth.sensitivity, depth.shared) == (2, "m", -3, False)


def test_what_is_measured_is_type_a_and_does_not_repeat():
    scatter, allowance = Term.standard("scatter", -0.2, 4), Term.standard("model", 0.2)
    assert (scatter.type, scatter.shared, scatter.origin) == ("A", False, "measured")
    assert (scatter.u, scatter.u95) == pytest.approx((0.2, 0.2 * 2.776), rel=1e-3)
    assert (allowance.type, allowance.shared, allowance.origin) == ("B", True, "assumed")
    assert Term("given", 1.96).u == pytest.approx(1, rel=1e-4)
    assert (origin_of(0.01, 0.01), origin_of(0.02, 0.01)) == ("assumed", "given")


def test_a_scaled_term_keeps_its_input():
    term = Term.relative("gain", 0.01, of=50, dof=3, origin="given", shared=False).scaled(-2)
    assert (term.u, term.sensitivity, term.input_u, term.input_unit) == (1, -100, 0.01, "fraction")
    assert (term.dof, term.origin, term.shared, term.value) == (3, "given", False, None)
    assert term.u95 == pytest.approx(3.182, abs=1e-3)


def test_an_empty_or_unknown_budget_has_no_degrees_of_freedom_to_lose():
    assert combine(1, [], "m").u95 == 0
    assert combine(1, [Term.standard("scatter", 0, 1), Term("width", 2)], "m").u95 == 2
    assert math.isnan(combine(1, [Term("scatter", math.nan)], "m").u95)


@pytest.mark.parametrize(("u95", "grade"), [(0.29, "good"), (0.31, "caution"), (1.1, "warning")])
def test_a_wide_interval_lowers_the_grade(u95, grade):
    budget = [Term("clock", 0.01), Term("power", u95, origin="given")]
    quality = check_width(Quantity(-10, u95, "W"), budget, 0.03, 0.1)
    assert quality.level == grade
    assert all("power" in message and "20 %" in message for message in quality.messages)


@pytest.mark.parametrize(("bare", "grade"), [(0.04, "good"), (0.05, "caution"), (0.1, "warning")])
def test_a_large_bare_fraction_is_a_likely_slip(bare, grade):
    assert check_bare_fraction("power", bare).level == grade


def test_a_stored_budget_comes_back_whole(tmp_path):
    budget = [
        Term.standard("scatter", 0.1, 3),
        Term.from_input("width", value=5, u=0.002, unit="m", sensitivity=-8, origin="given"),
        Term.gathered("probe", [Term.standard("gain", 0.03), Term.standard("noise", 0.04, 5)]),
    ]
    assert (budget[2].u, budget[2].dof) == pytest.approx((0.05, 5 / 0.8**4))
    result = Result("m", "t", {"discharge": combine(40, budget, "m3/s")}, budget)
    assert [term["dof"] for term in result.to_json()["budget"]] == [3, None, budget[2].dof]
    (tmp_path / "r.json").write_text(json.dumps(result.to_json()))
    assert read_result(tmp_path / "r.json").budget == result.budget


def test_a_budget_of_release_1_0_keeps_its_sizes_and_knows_its_random_terms(tmp_path):
    lines = [{"source": "scatter", "u95": 0.3}, {"source": "dimensions", "u95": 0.4}]
    stored = {"discharge": {"value": 40, "u95": 0.5}, "budget": lines}
    (tmp_path / "r.json").write_text(json.dumps(stored))
    budget = read_result(tmp_path / "r.json").budget
    assert [(term.u95, term.shared) for term in budget] == [(0.3, False), (0.4, True)]


def test_a_gathered_term_is_of_the_kind_of_its_largest_part():
    noise, gauge = Term.standard("noise", 1, 9), Term("gauge", 8)
    assert (noise.shared, gauge.shared) == (False, True)
    both = Term.gathered("head", [noise, gauge])
    assert (both.type, both.shared, both.origin) == ("B", True, "assumed")


def test_scaling_keeps_a_sensitivity_with_its_sign_and_invents_none():
    stated = Term.from_input("width", value=6, u=0.01, unit="m", sensitivity=20)
    assert (stated.scaled(-3).sensitivity, Term("other", 1).scaled(2).sensitivity) == (-60, None)


@pytest.mark.parametrize("dof", [2, 9, math.inf])
def test_many_budgets_at_once_are_each_that_of_gtc(dof):
    exact, scatter = [0.0, 0.3, 2.0], [0.5, 0.4, 0.0]
    sums = [GTC.ureal(0, e) + GTC.ureal(0, s, dof) for e, s in zip(exact, scatter, strict=True)]
    expected = [one.u * GTC.reporting.k_factor(one.df) for one in sums]
    assert expanded_u95(exact, scatter, dof) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("bare", "grade"), [(0.0008, "good"), (0.001, "caution")])
def test_a_clocks_bare_fraction_is_in_doubt_sooner(bare, grade):
    assert check_bare_fraction("clock", bare, DOUBTFUL_CLOCK_FRACTION).level == grade
