"""Monte Carlo trials of the turbine's intervals. Each draws every error that a budget states."""

from collections.abc import Callable

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95, Term, combine
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.turbine.comparison import compare_results
from headrace.turbine.efficiency import turbine_efficiency
from headrace.turbine.index import calibrate_index
from headrace.turbine.plant import Plant
from headrace.turbine.readings import Readings

Hits = dict[str, bool]

_POWER_W = np.repeat([3.1e6, 4.6e6, 6.2e6, 7.7e6], 2)
_PLANT = Plant(inlet_area_m2=14, outlet_area_m2=35, generator_efficiency=0.97)
_DP_PA = np.repeat([1400.0, 2700, 4400, 7600], 2)
_K, _N = 0.4626, 0.4852
_INDEX_SCATTER = 0.004


def _holds(found: Quantity, truth: float) -> bool:
    return abs(found.value - truth) <= found.u95


def _hill(power_w: float | Floats) -> Floats:
    """A parabola in efficiency, which is not the shape that is fitted."""
    return np.asarray(0.917 - 0.62 * (power_w / 1e7 - 0.61) ** 2)


def efficiency_trial(random: np.random.Generator) -> Hits:
    """Eight points under 12 m, where the velocity heads are up to a tenth of the net head."""
    u95 = [0.01, 0.005, 0.003, 0.002, 0.0015, 0.0025]
    discharge, power, head, generator, density, gravity = 1 + random.normal(0, u95) / K95
    # The repeatability is itself only assumed, as 0.4 % at 95 % with three degrees of freedom.
    scatter = 0.004 / K95 * np.sqrt(3 / random.chisquare(3))
    g = 9.80665 * gravity
    flow = _POWER_W / (_hill(_POWER_W) * 999.13 * density * g * 12)
    readings = {
        "power": _POWER_W * 0.97 * generator * power * (1 + random.normal(0, scatter, 8)),
        "head": (12 - flow**2 * (14**-2 - 35**-2) / (2 * g)) * head,
        "discharge": flow * discharge,
    }
    promised = Readings({"power": [3.5e6, 6e6], "efficiency": [0.8, 0.8]})
    result = turbine_efficiency(Readings(readings), plant=_PLANT, guarantee=promised)
    found = result.quantities
    return {
        "A point's efficiency": _holds(result.details["points"][6].efficiency, float(_hill(7.7e6))),
        "Best efficiency": _holds(found["best_efficiency"], 0.917),
        "Best power": _holds(found["best_power"], 6.1e6),
        "Weighted efficiency": _holds(
            found["weighted_efficiency"], _hill(promised["power"]).mean()
        ),
    }


def index_trial(random: np.random.Generator) -> Hits:
    reference, bow = random.normal(0, [0.01, 0.001]) / K95

    def read(dp_pa: Floats) -> Floats:
        return np.asarray(dp_pa * (1 + bow * np.log(dp_pa / 1400) / np.log(7600 / 1400)))

    flow = _K * _DP_PA**_N * (1 + reference + random.normal(0, _INDEX_SCATTER, 8))
    new = Readings({"dp": read(np.array([3000.0]))})
    result = calibrate_index(Readings({"dp": read(_DP_PA), "discharge": flow}), apply_to=new)
    truth = _K * 3000**_N * (1 + random.normal(0, _INDEX_SCATTER))
    return {
        "k": _holds(result.quantities["k"], _K),
        "n": _holds(result.quantities["n"], _N),
        "A new index reading": _holds(result.details["readings"][0].discharge, truth),
    }


def comparison_trial(random: np.random.Generator) -> Hits:
    """Two repeats by one method, and one result by another, all of 100 m³/s."""
    biases = {"one": random.normal(0, 0.5), "other": random.normal(0, 0.7)}
    results = {}
    for name, method, shared in (("a", "one", 0.5), ("b", "one", 0.5), ("c", "other", 0.7)):
        blocks = 100 + biases[method] + random.normal(0, 0.5, 12)
        scatter = Term.standard("scatter", blocks.std(ddof=1) / np.sqrt(12), 11)
        budget = [scatter, Term.standard("installation", shared)]
        results[name] = Result(
            method, "", {"discharge": combine(blocks.mean(), budget, "")}, budget
        )
    result = compare_results(results)
    repeats, methods, _ = result.details["pairs"]
    return {
        "Repeats agree": repeats.agree,
        "Two methods agree": methods.agree,
        "Their mean": _holds(result.quantities["discharge"], 100),
    }


TRIALS = (efficiency_trial, index_trial, comparison_trial)


def coverage(
    trial: Callable[[np.random.Generator], Hits], count: int, seed: int
) -> dict[str, float]:
    """The share of `count` trials in which each interval holds the truth."""
    random = np.random.default_rng(seed)
    hits = [trial(random) for _ in range(count)]
    return {name: float(np.mean([one[name] for one in hits])) for name in hits[0]}
