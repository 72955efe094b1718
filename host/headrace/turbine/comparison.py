"""Results side by side: their differences, whether they agree, and their weighted mean."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import Term, combine, standard_uncertainty
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Band, Exhibit, Line, Listing, Plot, Points
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.turbine.budget import birge_excess, weighted_sum_budget

MOST_RESULTS = 100
# A budget is that of a quantity if their totals agree to this share, as rounded ones do.
_SAME_TOTAL = 0.05
# Between these sizes, squares and their inverses fit a float.
_SMALLEST, _LARGEST = 1e-30, 1e30
# An agreement within more than this share of the value shows nothing about a turbine. Assumed.
_WIDE_AGREEMENT = 0.15


@dataclass(frozen=True)
class ResultPair(Keyed):
    """The second result less the first. `normalised` is that over its uncertainty at 95 %."""

    first: str
    second: str
    difference: Quantity
    normalised: float
    agree: bool


@dataclass(frozen=True)
class _Entrant:
    """A result's quantity with its budget, and the method whose shared errors it has."""

    name: str = field(compare=False)
    method: str
    quantity: Quantity
    budget: Sequence[Term]

    @property
    def own_u(self) -> float:
        """The part of its standard uncertainty that a repeat does not share."""
        return standard_uncertainty(
            t for t in weighted_sum_budget([self.budget], [1]) if not t.shared
        )


def compare_results(results: Mapping[str, Result], *, quantity: str | None = None) -> Result:
    """Compare named results on the discharge, or on another `quantity` that they all have.

    They agree if no two differ by more than the uncertainty of their difference. Results of one
    method are taken to be repeats with one installation. The terms that their budgets mark as
    shared then cancel in a difference, and do not average out in the mean.
    """
    if not 2 <= len(results) <= MOST_RESULTS:
        raise InputError(f"A comparison takes 2 to {MOST_RESULTS} results, not {len(results)}.")
    key = quantity or _common_key(results)
    entrants = [_entrant(name, result, key) for name, result in results.items()]
    if len(units := {entrant.quantity.unit for entrant in entrants}) > 1:
        raise InputError(f"The results give '{key}' in different units: {sorted(units)}.")
    pairs = [_pair(a, b) for a, b in itertools.combinations(entrants, 2)]
    agree = all(pair.agree for pair in pairs)
    weights, budget = _mean_budget(entrants, pairs)
    mean = combine(float(weights @ [e.quantity.value for e in entrants]), budget, units.pop())
    checks = [result.quality.at(name) for name, result in results.items()]
    entries = [
        {
            "name": name,
            "method": r.method,
            key: r.quantities[key],
            "weight": w,
            "quality": r.quality,
        }
        for (name, r), w in zip(results.items(), weights, strict=True)
    ]
    return Result(
        "compare",
        f"Weighted mean of {len(results)} results, which {'agree' if agree else 'do not agree'}",
        {key: mean},
        budget,
        worst([*checks, *_checks(entrants, pairs, mean)]),
        details={"agree": agree, "results": entries, "pairs": pairs},
        settings={"quantity": key},
        exhibits=_exhibits(results, key, mean, weights.tolist(), pairs),
    )


def _common_key(results: Mapping[str, Result]) -> str:
    first = next(iter(results.values())).quantities
    if any("discharge" in result.quantities for result in results.values()):
        return "discharge"
    return next(iter(first), "discharge")


def _entrant(name: str, result: Result, key: str) -> _Entrant:
    if (found := result.quantities.get(key)) is None:
        held = ", ".join(result.quantities) or "no quantity"
        raise InputError(f"{name} has no '{key}' to compare. It has {held}.")
    if not (abs(found.value) < _LARGEST and _SMALLEST < found.u95 < _LARGEST):
        raise InputError(
            f"{name}: '{key}' is {found.value:g} with a u95 of {found.u95:g}. "
            "A comparison needs a number with an uncertainty above zero."
        )
    total = math.hypot(*(term.u95 for term in result.budget))
    is_its_budget = (
        key == next(iter(result.quantities)) and abs(total / found.u95 - 1) < _SAME_TOTAL
    )
    budget = [term.scaled(found.u95 / total) for term in result.budget] if is_its_budget else []
    return _Entrant(name, result.method, found, budget or [Term("whole", found.u95)])


def _are_repeats(entrants: Sequence[_Entrant]) -> bool:
    """Whether they are of one method, and each budget says what differs between repeats."""
    return len({entrant.method for entrant in entrants}) == 1 and all(e.own_u for e in entrants)


def _pair(a: _Entrant, b: _Entrant) -> ResultPair:
    budget = [*a.budget, *b.budget]
    if _are_repeats([a, b]):
        budget = weighted_sum_budget([a.budget, b.budget], [-1, 1])
    difference = combine(b.quantity.value - a.quantity.value, budget, a.quantity.unit)
    normalised = difference.value / difference.u95
    return ResultPair(a.name, b.name, difference, normalised, abs(normalised) <= 1)


def _mean_budget(
    entrants: Sequence[_Entrant], pairs: Sequence[ResultPair]
) -> tuple[Floats, list[Term]]:
    """The weights and the budget of the mean: first of each method's results, then of the methods.

    So a method gains little weight by being repeated, and none by a copy. Where results disagree,
    the part of the mean's uncertainty that they contradict grows by the Birge ratio.
    """
    method_of = {entrant.name: entrant.method for entrant in entrants}
    at_odds = [{method_of[pair.first], method_of[pair.second]} for pair in pairs if not pair.agree]
    methods = sorted(set(method_of.values()))
    values = np.array([entrant.quantity.value for entrant in entrants])
    is_copy = np.array([entrant in entrants[:row] for row, entrant in enumerate(entrants)])
    shares, terms, excess = np.zeros((len(methods), len(entrants))), [], np.zeros(len(methods))
    for row, method in enumerate(methods):
        own = np.array([entrant.method == method for entrant in entrants]) & ~is_copy
        group = list(itertools.compress(entrants, own))
        whole_u = np.array([standard_uncertainty(entrant.budget) for entrant in group])
        shares[row, own] = weights = _inverse_variance_weights(whole_u)
        terms.append(Term.gathered(method, weighted_sum_budget([e.budget for e in group], weights)))
        if {method} in at_odds and _are_repeats(group):
            own_u = np.array([entrant.own_u for entrant in group])
            excess[row] = birge_excess(values[own], own_u, float(np.linalg.norm(weights * own_u)))
        elif {method} in at_odds:
            excess[row] = birge_excess(values[own], whole_u, terms[-1].u)
    method_u = np.hypot([term.u for term in terms], excess)
    weights = _inverse_variance_weights(method_u)
    budget = [term.scaled(weight) for term, weight in zip(terms, weights, strict=True)]
    if at_odds:
        between = 0.0
        if any(len(pair) > 1 for pair in at_odds):
            between = birge_excess(
                shares @ values, method_u, float(np.linalg.norm(weights * method_u))
            )
        u = math.hypot(between, *(weights * excess))
        budget.append(Term.standard("disagreement", u, origin="measured"))
    return weights @ shares, budget


def _inverse_variance_weights(u: Floats) -> Floats:
    precisions = (u.min() / u) ** 2
    return np.asarray(precisions / precisions.sum())


def _checks(
    entrants: Sequence[_Entrant], pairs: Sequence[ResultPair], mean: Quantity
) -> Iterator[Quality]:
    by_name = {entrant.name: entrant for entrant in entrants}
    farthest = max(pairs, key=lambda pair: abs(pair.normalised))
    if not farthest.agree:
        repeats = _are_repeats([by_name[farthest.first], by_name[farthest.second]])
        yield warning(
            f"{farthest.first} and {farthest.second} differ by {abs(farthest.normalised):.2f} "
            "times what their uncertainties allow"
            + (", once the errors that repeats of one method share are taken out" * repeats)
            + ". Find the cause before using the mean."
        )
    for pair in pairs:
        a, b = by_name[pair.first], by_name[pair.second]
        names = f"{pair.first} and {pair.second}"
        if pair.agree and a.method == b.method and not _are_repeats([a, b]):
            yield caution(
                f"{names} are of one method, but no budget says which errors they share. "
                "They are compared as if independent, which passes repeats too easily."
            )
            return
        if pair.agree and pair.difference.u95 > _WIDE_AGREEMENT * abs(mean.value):
            yield caution(f"{names} agree, but within so wide an interval that it shows little.")
            return


def _exhibits(
    results: Mapping[str, Result],
    key: str,
    mean: Quantity,
    weights: Sequence[float],
    pairs: Sequence[ResultPair],
) -> list[Exhibit]:
    axis = Axis(key.replace("_", " ").capitalize() if key[1:] else key, mean.unit)
    found = [result.quantities[key] for result in results.values()]
    ends = [0.5, len(found) + 0.5]
    marks: list[Band | Line | Points] = [
        Band(ends, mean.value - mean.u95, mean.value + mean.u95),
        Line(ends, [mean.value] * 2, "Weighted mean", dashed=True),
    ]
    for place, (name, q) in enumerate(zip(results, found, strict=True), 1):
        marks.append(Points([place], [q.value], name, place, y_u95=[q.u95]))
    rows = [
        (name, r.method, q, q.value / mean.value - 1 if mean.value else None, weight, r.quality)
        for (name, r), q, weight in zip(results.items(), found, weights, strict=True)
    ]
    shares = [Axis("Off mean", "fraction", digits=2), Axis("Weight", "fraction", digits=2)]
    return [
        Plot("The results and their mean", Axis("Result", "count"), axis, marks),
        Listing("Results", [Axis("Result"), Axis("Method"), axis, *shares, Axis("Quality")], rows),
        Listing(
            "Differences",
            [Axis("From"), Axis("To"), Axis("Difference", mean.unit), Axis("Agree")],
            [(pair.first, pair.second, pair.difference, pair.agree) for pair in pairs],
        ),
    ]
