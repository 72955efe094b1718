"""The turbine test against published figures, analytic hill charts and Monte Carlo trials."""

import math
import sys
from collections.abc import Iterator

import numpy as np

from headrace.core.budget import K95
from headrace.turbine.budget import SCATTER
from headrace.turbine.efficiency import turbine_efficiency
from headrace.turbine.index import calibrate_index
from headrace.turbine.plant import Plant
from headrace.turbine.readings import Readings, TurbineTolerances
from host.tests.turbine import test_budget as worked
from tools.validate import _gum_line as gum
from tools.validate import _hill_charts as charts
from tools.validate._drawn_errors import Evidence, report
from tools.validate._turbine_trials import TRIALS, coverage

# The fit was developed with the seed 1, and the tests use 1 and 100.
SEED = 2028
CHARTS, DRAWS = 100, 2000
GATE_LIMIT, EFFICIENCY_LIMIT = 1.5, 0.0025
GTC_LIMIT = 0.001

# The Sejong test's tables 1 and 3: each discharge by scintillation, and by the authors' index law.
SEJONG_MEASURED = np.array([15.5, 15.7, 21.2, 21.4, 27.2, 27.1, 35.6, 35.4])
SEJONG_INDEX = np.array([15.5, 15.5, 21.5, 21.5, 27.3, 27.2, 35.4, 35.1])
SEJONG_K, SEJONG_N = 40.369, 0.4852


def sejong() -> Evidence:
    """The paper lists no pressures, but its law and its index discharges give them back."""
    dp = (SEJONG_INDEX / SEJONG_K) ** (1 / SEJONG_N)
    found = calibrate_index(Readings({"dp": dp, "discharge": SEJONG_MEASURED})).quantities
    k, n = found["k"], found["n"]
    met = abs(k.value - SEJONG_K) < k.u95 and abs(n.value - SEJONG_N) < n.u95
    error = f"k {100 * (k.value / SEJONG_K - 1):+.2f} %, n {n.value - SEJONG_N:+.4f}"
    within = f"within ±{100 * k.relative_u95:.1f} % and ±{n.u95:.4f}"
    return Evidence("Index law", "The Sejong test's k and n, from its tables", error, within, met)


def gum_line() -> Evidence:
    """The example's straight line, as an index law whose n is one half plus its slope."""
    x = gum.READINGS
    readings = Readings({"dp": np.exp(x), "discharge": np.exp(gum.CORRECTIONS + x / 2)})
    result = calibrate_index(readings)
    k, n = (result.quantities[name].value for name in ("k", "n"))
    (kk, kn), (_, nn) = result.details["scatter_covariance"]
    scatter = next(term for term in result.budget if term.source == SCATTER)
    found = round(math.log(k), 4), round(scatter.u / k, 4), round(n - 0.5, 5), round(nn**0.5, 5)
    met = (*found, round(kn / (kk * nn) ** 0.5, 3)) == (-0.1712, 0.0029, 0.00218, 0.00067, -0.930)
    source = f"{gum.SOURCE}: line, uncertainties and correlation"
    return Evidence(
        "Index law", source, "none in any printed digit" if met else f"{found}", "", met
    )


def gtc_load() -> Evidence:
    """The manual's load, with its efficiency and interval worked out again by the library GTC."""
    _, efficiency, scatter = worked.worked_load(known=False)  # type: ignore[no-untyped-call]
    theirs = efficiency * (1 + scatter / math.sqrt(len(worked.POWERS)))
    ours = worked.solved_load(known=False).best_efficiency  # type: ignore[no-untyped-call]
    u95 = worked.expanded(theirs)  # type: ignore[no-untyped-call]
    errors = ours.value / theirs.x - 1, ours.u95 / u95 - 1
    error = "{:+.3f} %, and {:+.3f} % of its interval".format(*np.multiply(100, errors))
    return Evidence("Efficiency", "GTC, on one load", error, "", max(map(abs, errors)) < GTC_LIMIT)


def hill_charts() -> Iterator[Evidence]:
    """With no instrument errors allowed, so that the intervals are those of the fit alone."""
    plant, exact = Plant(temperature_c=15, latitude_deg=45.5), TurbineTolerances(0, 0, 0, 0)
    for form in charts.FORMS:
        random, rows = np.random.default_rng(SEED), []
        for _ in range(CHARTS):
            test = charts.swept_test(form(random), random)
            result = turbine_efficiency(Readings(test.columns), plant=plant, tolerances=exact)
            rows.append(
                [
                    (p.gate.value - gate, p.gate.u95, p.efficiency.value - eta, p.efficiency.u95)
                    for p, gate, eta in zip(
                        result.details["cam"], test.gates, test.efficiencies, strict=True
                    )
                ]
            )
        gate, gate_u95, efficiency, efficiency_u95 = np.abs(np.transpose(rows, (2, 0, 1)))
        tuned = "developed on" if form in charts.TUNED_ON else "not developed on"
        source = f"{CHARTS} charts of {form.__name__.replace('_', ' ')} ({tuned})"
        for name, errors, u95, limit, scale, unit in (
            ("Cam's gate", gate, gate_u95, GATE_LIMIT, 1, "% of the stroke"),
            ("On-cam efficiency", efficiency, efficiency_u95, EFFICIENCY_LIMIT, 100, "points"),
        ):
            within, rms = np.mean(errors.max(axis=1) <= limit), np.sqrt(np.mean(errors**2))
            error = f"rms {scale * rms:.2f} {unit}; all five within {scale * limit:g} in "
            error += f"{100 * within:.0f} % of tests"
            covered = f"{100 * np.mean(errors <= u95):.0f} %"
            # The target is met if it is the error's 95 % limit.
            yield Evidence(name, source, error, covered, K95 * rms <= limit)


def monte_carlo() -> Iterator[Evidence]:
    for trial in TRIALS:
        for name, share in coverage(trial, DRAWS, SEED).items():
            source = f"Monte Carlo, {DRAWS} simulated trials"
            yield Evidence(name, source, "", f"{100 * share:.1f} %", 0.93 <= share <= 0.98)


def evidence() -> Iterator[Evidence]:
    yield from (sejong(), gum_line(), gtc_load())
    yield from hill_charts()
    yield from monte_carlo()


if __name__ == "__main__":
    sys.exit(report(evidence()))
