"""The demo as a user runs it: its errors over 20 seeds, and its cost beside the time measured.

Crossed paths stand beside parallel ones in the same water, solved by `best` and by the published
method. Give a folder as the argument to keep the runs.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

SEEDS = range(2001, 2021)
MOST_ERROR, MOST_U95, FEWEST_COVERED = 0.004, 0.009, 18
CROSSED = "Intake, 16 crossed paths"


@dataclass(frozen=True)
class Cost:
    result: dict[str, Any]
    wall_s: float
    cpu_s: float
    peak_mb: float


def run(*arguments: object) -> Cost:
    command = [sys.executable, "-m", "headrace", *map(str, arguments), "--json"]
    began_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        assert child.stdout
        result = json.load(child.stdout)
        usage = os.wait4(child.pid, 0)[2]
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(result, time.monotonic() - began_s, cpu_s, usage.ru_maxrss / 1e3)


def print_costs(folder: Path) -> None:
    print("| Run | Measuring time | Wall | CPU | Peak memory |")
    print("|---|--:|--:|--:|--:|")
    for duration_s in (60, 300):
        live = run("demo", "--duration", duration_s, "--out", folder / f"{duration_s}s")
        replay = run("process", live.result["recording"])
        if any(live.result[key] != value for key, value in replay.result.items()):
            sys.exit("The replay differs from the live run.")
        measured_s = sum(level["duration"] for level in live.result["levels"])
        for name, cost in ((f"`demo`, {duration_s} s a level", live), ("`process`", replay)):
            print(
                f"| {name} | {measured_s:.0f} s | {cost.wall_s:.1f} s | {cost.cpu_s:.1f} s "
                f"| {cost.peak_mb:.0f} MB |",
                flush=True,
            )


def results_of(seed: int, folder: Path) -> dict[str, dict[str, Any]]:
    def demo(name: str, *flags: str) -> dict[str, Any]:
        return run("demo", "--seed", seed, "--out", folder / f"{name}-{seed}", *flags).result

    parallel = demo("parallel", "--parallel")
    published = run("process", parallel["recording"], "--estimator", "revised").result
    return {
        CROSSED: demo("crossed"),
        "Intake, parallel paths, `best`": parallel,
        "Intake, parallel paths, published (`revised`)": {**parallel, **published},
        "Penstock, transit time": demo("transit", "--method", "transit-time"),
    }


def print_errors(runs: list[dict[str, dict[str, Any]]]) -> bool:
    """Returns whether the crossed paths met their targets."""
    print("\n| Measured by | Mean error | Worst error | Largest u95 | Covered | Graded good |")
    print("|---|--:|--:|--:|--:|--:|")
    met = False
    for name in runs[0]:
        results = [one[name] for one in runs]
        found = [(one["discharge"], one["truth"]) for one in results if one.get("discharge")]
        errors = [discharge["value"] / truth - 1 for discharge, truth in found]
        u95s = [discharge["u95"] / truth for discharge, truth in found]
        covered = sum(abs(error) <= u95 for error, u95 in zip(errors, u95s, strict=True))
        good = sum(one["quality"]["level"] == "good" for one in results)
        worst = max(errors, key=abs)
        print(
            f"| {name} | {sum(errors) / len(errors):+.2%} | {worst:+.2%} | {max(u95s):.2%} "
            f"| {covered} of {len(results)} | {good} |"
        )
        if name == CROSSED:
            within = abs(worst) <= MOST_ERROR and max(u95s) <= MOST_U95
            met = within and covered >= FEWEST_COVERED and len(found) == len(results)
    return met


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        print_costs(folder)
        if not print_errors([results_of(seed, folder) for seed in SEEDS]):
            sys.exit("The crossed paths missed a target.")


if __name__ == "__main__":
    main()
