"""The demo: its errors over 20 seeds, and its cost beside the time measured.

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

import numpy as np

from headrace.acquire.demo import demonstrate
from headrace.acquire.operator import Operator
from headrace.acquire.process import process_recording
from headrace.core.result import Result

SEEDS = range(4001, 4021)
MOST_ERROR, MOST_U95, FEWEST_COVERED = 0.004, 0.009, 18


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
    """The command as a user runs it, from starting Python to the report."""
    live = run("demo", "--out", folder / "timed")
    replay = run("process", live.result["recording"])
    if any(live.result[key] != value for key, value in replay.result.items()):
        sys.exit("The replay differs from the live run.")
    measured_s = sum(level["duration"] for level in live.result["levels"])
    print(f"| For {measured_s:.0f} s of measuring | Wall | CPU | Peak memory |\n|---|--:|--:|--:|")
    for name, cost in (("`demo`", live), ("`process`", replay)):
        print(f"| {name} | {cost.wall_s:.1f} s | {cost.cpu_s:.1f} s | {cost.peak_mb:.0f} MB |")


def print_errors(name: str, results: list[Result], truths: list[float]) -> bool:
    """Print a row of the table, and return whether it meets the crossed paths' targets."""
    found = [(r.discharge, truth) for r, truth in zip(results, truths, strict=True) if r.discharge]
    errors, u95s = np.array([(q.value / truth - 1, q.u95 / truth) for q, truth in found]).T
    covered, worst = int(np.sum(np.abs(errors) <= u95s)), max(errors, key=abs)
    good = sum(result.quality.level == "good" for result in results)
    print(
        f"| {name} | {errors.mean():+.2%} | {worst:+.2%} | {u95s.max():.2%} "
        f"| {covered} of {len(results)} | {good} |",
        flush=True,
    )
    within = abs(worst) <= MOST_ERROR and u95s.max() <= MOST_U95
    return bool(within and covered >= FEWEST_COVERED and len(found) == len(results))


def print_accuracy(folder: Path) -> bool:
    """Return whether the crossed paths met their targets. These runs write no report."""

    def demos(name: str, method: str, crossed: bool | None) -> tuple[list[Result], list[float]]:
        results = [
            demonstrate(method, folder / f"{name}-{seed}", seed, None, Operator(), crossed=crossed)
            for seed in SEEDS
        ]
        return results, [result.details["truth"] for result in results]

    print("\n| Measured by | Mean error | Worst error | Largest u95 | Covered | Graded good |")
    print("|---|--:|--:|--:|--:|--:|")
    met = print_errors("Intake, 16 crossed paths", *demos("crossed", "scintillation", True))
    parallel, truths = demos("parallel", "scintillation", False)
    print_errors("Intake, parallel `best`", parallel, truths)
    recordings = [folder / f"parallel-{seed}" / "run.hrec" for seed in SEEDS]
    published = [process_recording(recording, estimator="revised") for recording in recordings]
    print_errors("Intake, published (`revised`)", published, truths)
    print_errors("Penstock, transit time", *demos("transit", "transit-time", None))
    return met


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if sys.argv[1:] else scratch)
        # First, because a child's peak memory is never less than its parent's was.
        print_costs(folder)
        met = print_accuracy(folder)
    if not met:
        sys.exit("The crossed paths missed a target.")


if __name__ == "__main__":
    main()
