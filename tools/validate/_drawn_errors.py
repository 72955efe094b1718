"""The table of evidence that the modules for profilers and current meters print."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from host.tests.worked_budget import run
from tools.rigs.places import ROOT

FIELD = ROOT.parent / "shared" / "data"
#: The tests use the seed 1, and the trials were written against that.
SEED = 2
_COVERAGE = (0.93, 0.98)


@dataclass(frozen=True)
class Evidence:
    """One row of the table, and whether it meets its limit."""

    method: str
    source: str
    error: str
    coverage: str
    met: bool


def monte_carlo(method: str, trial: Callable[..., Any], count: int) -> Evidence:
    """How often the 95 % interval holds the truth, with every error drawn as it is stated."""
    results, truths = run(trial, count, SEED)  # type: ignore[no-untyped-call]
    values, u95s = np.array([(r.discharge.value, r.discharge.u95) for r in results]).T
    covered, errors = np.mean(np.abs(values - truths) <= u95s), 100 * (values / truths - 1)
    return Evidence(
        method,
        f"Monte Carlo, {count} simulated trials",
        f"{errors.mean():+.2f} %, scatter {errors.std():.2f} %",
        f"{100 * covered:.1f} %",
        _COVERAGE[0] <= covered <= _COVERAGE[1],
    )


def beside_a_peer(
    method: str, source: str, value: float, u95: float, theirs: float, limit: float
) -> Evidence:
    """Our discharge against another program's or an instrument's, which is within `limit` of it."""
    error, covered = value / theirs - 1, abs(value - theirs) <= u95
    coverage = f"{'within' if covered else 'outside'} ±{100 * u95 / value:.1f} %"
    return Evidence(
        method, source, f"{100 * error:+.2f} %", coverage, covered and abs(error) <= limit
    )


def report(rows: Iterable[Evidence]) -> int:
    """Print the rows as they come, and return the exit status."""
    print("| Method | Evidence | Error | Coverage |\n|---|---|--:|--:|")
    missed = False
    for row in rows:
        missed |= not row.met
        mark = "" if row.met else " (missed)"
        print(f"| {row.method} | {row.source} | {row.error} | {row.coverage}{mark} |", flush=True)
    if not FIELD.is_dir():
        print("\nThe folder of field data is absent, so only simulated trials were run.")
    return int(missed)
