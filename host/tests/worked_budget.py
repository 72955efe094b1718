"""Holds a result's budget against the same measurement, worked out with GTC.

A test writes the method's equation in GTC's uncertain numbers. GTC then finds each sensitivity,
the total and its degrees of freedom with no help from headrace.
"""

import math
from pathlib import Path

import numpy as np
import pytest
from GTC import reporting, ureal
from scipy.stats import norm, qmc

MANUAL = Path(__file__).parents[2] / "docs"
NORMAL_95 = 1.959964


class Inputs:
    """The inputs of one worked budget, by the names of their terms."""

    def __init__(self):
        self.lines = {}

    def standard(
        self, name, value, u, unit, origin, *, dof=math.inf, kind="B", shared=True, rel=1e-3
    ):
        """An input with a standard uncertainty. A `value` of None is an error about zero."""
        number = ureal(value or 0.0, float(u), dof)
        self.lines[name] = number, value, (unit, origin, kind, shared), rel
        return number

    def normal(self, name, value, u95, unit, origin="assumed", **more):
        return self.standard(name, value, u95 / NORMAL_95, unit, origin, **more)

    def rectangular(self, name, value, limit, unit, origin="assumed", **more):
        return self.standard(name, value, limit / math.sqrt(3), unit, origin, **more)

    def scatter(self, name, u, unit, dof, **more):
        more = {"kind": "A", "shared": False} | more
        return self.standard(name, None, u, unit, "measured", dof=dof, **more)

    def check(self, result, worked, quantity="discharge"):
        """Every term is one of these inputs, with its size, and the total is GTC's."""
        terms = {term.source: term for term in leaves(result.budget)}
        assert sorted(terms) == sorted(self.lines)
        for name, (number, value, labels, rel) in self.lines.items():
            term = terms[name]
            assert (term.input_unit, term.origin, term.type, term.shared) == labels, name
            assert term.value == (None if value is None else pytest.approx(value, rel=rel)), name
            assert (term.input_u, term.dof) == pytest.approx((number.u, number.df), rel=rel), name
            sensitivity = reporting.sensitivity(worked, number)
            assert term.sensitivity == pytest.approx(sensitivity, rel=rel), name
            assert term.u == pytest.approx(abs(sensitivity) * number.u, rel=2 * rel), name
        found = result.quantities[quantity]
        assert found.value == pytest.approx(worked.x, rel=1e-3)
        assert found.u95 == pytest.approx(reporting.k_factor(worked.df) * worked.u, rel=5e-3)
        assert math.hypot(*(term.u95 for term in result.budget)) == pytest.approx(found.u95)


def leaves(terms):
    return [leaf for term in terms for leaf in (leaves(term.parts) if term.parts else [term])]


def manual_table(result):
    """The rows of a budget as the manual prints them."""
    rows = []
    for term in leaves(result.budget):
        unit = "" if term.input_unit == "fraction" else f" {term.input_unit}".replace("m3", "m³")
        cells = [
            term.source,
            "" if term.value is None else f"{term.value:.4g}{unit}",
            f"{100 * term.input_u:.2g} %"
            if term.input_unit == "fraction"
            else f"{term.input_u:.2g}{unit}",
            term.origin,
            f"{term.sensitivity:.3g}",
            "∞" if math.isinf(term.dof) else f"{term.dof:.0f}",
            f"{term.u:.2g}",
        ]
        rows.append(f"| {' | '.join(cell.strip() for cell in cells)} |")
    return "\n".join(rows)


def assert_in_manual(result, page):
    text, (value, u95) = (MANUAL / page).read_text("utf-8"), result.discharge.rounded()
    assert manual_table(result) in text, f"{page} must hold:\n{manual_table(result)}"
    assert f"{value} ± {u95} m³/s" in text


def run(trial, count, seed):
    """Results and truths of `trial(z, random)`, where z is eight standard normal errors.

    A Sobol' sequence spreads those errors evenly, so that few trials fix the coverage.
    """
    random = np.random.default_rng(seed)
    draws = norm.ppf(qmc.Sobol(8, seed=random).random(count))
    results, truths = zip(*(trial(z, random) for z in draws), strict=True)
    return results, np.array(truths)


def assert_covers(results, truths):
    """The 95 % intervals hold the truth in 93 to 98 % of trials: not too narrow, nor too wide."""
    found = np.array([(result.discharge.value, result.discharge.u95) for result in results])
    assert 0.93 <= np.mean(np.abs(found[:, 0] - truths) <= found[:, 1]) <= 0.98
