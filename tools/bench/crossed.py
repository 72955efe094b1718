"""Crossed paths beside parallel ones, on the same records of uneven water.

`python -m tools.bench.crossed [FIRST_SEED COUNT]`. Seeds under 400 were used for tuning.
Records take about 2 s each to make, and are kept in build/crossed: empty it if a simulator changes.
"""

import functools
import math
import resource
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.scintillation.across.solve import solve_crossed
from headrace.scintillation.across.velocity import CrossedVelocity
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.scintillation.level.velocity import Estimator, LevelVelocity
from headrace.simulate.bad_water import SPOILERS
from tools.bench._crossed_waters import (
    KINDS,
    Trial,
    askew_trial,
    lens_trial,
    rib_trial,
    screen_trial,
    sheared_trial,
)

Method = Callable[[Trial], CrossedVelocity | LevelVelocity]


def parallel(trial: Trial, estimator: Estimator) -> LevelVelocity:
    blocks = blocks_from_series(trial.amplitudes[:, range(3), range(3)])
    return solve_level(blocks, trial.rate_hz, trial.paths.array, estimator, stagger=5 / 16)


def sixteen(trial: Trial) -> CrossedVelocity:
    return solve_crossed(trial.amplitudes, trial.rate_hz, trial.paths)


def without(trial: Trial, senders: list[int], receivers: list[int]) -> Trial:
    amplitudes = trial.amplitudes.copy()
    amplitudes[:, senders] = amplitudes[:, :, receivers] = np.nan
    return replace(trial, amplitudes=amplitudes)


def nine(trial: Trial) -> CrossedVelocity:
    """The triangles' paths alone, which keep their places in the cycle of sixteen."""
    return sixteen(without(trial, [3], [3]))


METHODS: dict[str, Method] = {
    "Published (`revised`)": functools.partial(parallel, estimator="revised"),
    "Parallel `best`": functools.partial(parallel, estimator="best"),
    "9 paths": nine,
    "16 paths": sixteen,
}
SIMULATORS = {"lenses": lens_trial, "screens": screen_trial}
SUMMARY = ("Rms (%)", "Worst (%)", "Median u95 (%)", "Covered")


@dataclass(frozen=True)
class Score:
    """One solution against its truth. The error and the whole interval are in per cent."""

    kind: str
    error: float
    u95: float
    good: bool
    pier_m: float
    cpu_s: float


def score(method: Method, trial: Trial) -> Score:
    start_s = time.process_time()
    level = method(trial)
    cpu_s = time.process_time() - start_s
    if level.axial is None:
        return Score(trial.kind, math.nan, math.nan, False, math.nan, cpu_s)
    pier_m = math.nan
    if trial.pier_m and isinstance(level, CrossedVelocity):
        deepest = max(level.wakes, key=lambda wake: wake.deficit, default=None)
        pier_m = abs(deepest.station_m - trial.pier_m) if deepest else math.inf
    error = 100 * (level.axial.value / trial.axial_m_s - 1)
    u95 = 100 * math.hypot(level.axial.relative_u95, level.model_u95)
    return Score(trial.kind, error, u95, level.quality.level == "good", pier_m, cpu_s)


def table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [heads, ["---"] + ["--:"] * (len(heads) - 1), *rows]
    print("", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


def worst(scores: Sequence[Score]) -> str:
    return f"{max((s.error for s in scores if math.isfinite(s.error)), key=abs):+.2f}"


def summary(scores: Sequence[Score]) -> list[str]:
    errors, u95s = np.array([(s.error, s.u95) for s in scores]).T
    return [
        f"{np.sqrt(np.nanmean(errors**2)):.2f}",
        worst(scores),
        f"{np.nanmedian(u95s):.2f}",
        f"{np.sum(np.abs(errors) <= u95s)} of {len(scores)}",
    ]


def accuracy(seeds: range) -> None:
    pooled: dict[str, list[Score]] = {name: [] for name in METHODS}
    for simulator, make in SIMULATORS.items():
        scores: dict[str, list[Score]] = {name: [] for name in METHODS}
        for trial in (make(kind, seed) for kind in KINDS for seed in seeds):
            for name, method in METHODS.items():
                scores[name].append(score(method, trial))
        table(
            [f"On {simulator}", *SUMMARY],
            [[name, *summary(each)] for name, each in scores.items()],
        )
        table(
            [f"Worst on {simulator} (%)", *METHODS],
            [
                [kind, *(worst([s for s in each if s.kind == kind]) for each in scores.values())]
                for kind in KINDS
            ],
        )
        for name in ("9 paths", "16 paths"):
            placed_m = np.nanmax([s.pier_m for s in scores[name]])
            print(f"\n{name}: every pier is placed within {placed_m:.2f} m.")
        pooled = {name: pooled[name] + scores[name] for name in METHODS}
    table(["On both", *SUMMARY], [[name, *summary(each)] for name, each in pooled.items()])
    crossed = pooled["16 paths"]
    print(f"\n{sum(s.good for s in crossed)} of {len(crossed)} levels of 16 paths are graded good.")
    times_s = [s.cpu_s for s in crossed]
    print(f"They took a median of {np.median(times_s):.2f} s, and at most {max(times_s):.2f} s.")


def short_records(seed: int) -> None:
    trials = [make(kind, seed) for make in SIMULATORS.values() for kind in KINDS]
    rows = []
    for duration_s in (30, 60):
        cut = [replace(t, amplitudes=t.amplitudes[: round(duration_s * t.rate_hz)]) for t in trials]
        rows.append([f"{duration_s} s", *summary([score(sixteen, trial) for trial in cut])])
    table(["16 paths for", *SUMMARY], rows)


def bad_water(seed: int) -> None:
    rows = []
    trials = [make("mixed", seed) for make in SIMULATORS.values()]
    for name, spoil in SPOILERS.items():
        generator, scores = np.random.default_rng(seed), []
        for trial in trials:
            spoiled = spoil(trial.amplitudes.reshape(-1, 16), trial.rate_hz, generator)
            scores.append(score(sixteen, replace(trial, amplitudes=spoiled.reshape(-1, 4, 4))))
        rows.append([name, *summary(scores)])
    table(["Bad water", *SUMMARY], rows)


def dead_elements(seed: int) -> None:
    """With element 2 dead on both walls the rest stand in a line, and give no number."""
    trials = [make(kind, seed) for make in SIMULATORS.values() for kind in ("mixed", "ribs")]
    faults: dict[str, list[tuple[list[int], list[int]]]] = {
        "One sender": [([k], []) for k in range(4)],
        "One receiver": [([], [k]) for k in range(4)],
        "Element 0 or 1 on both walls": [([k], [k]) for k in range(2)],
    }
    rows = [
        [name, *summary([score(sixteen, without(t, *dead)) for t in trials for dead in cases])]
        for name, cases in faults.items()
    ]
    table(["Dead", *SUMMARY], rows)


def close_ribs(seed: int) -> None:
    rows = []
    for ribs in (7, 11, 19):
        trials = [rib_trial(ribs, seed + k) for k in range(6)]
        for name in ("9 paths", "16 paths"):
            scores = [score(METHODS[name], trial) for trial in trials]
            rows.append(
                [f"{trials[0].paths.length_m / (ribs + 1):.2f} m, {name}", *summary(scores)]
            )
    table(["Ribs this far apart", *SUMMARY], rows)


def shear_and_angle(seed: int) -> None:
    makers: dict[str, Callable[[str, int], Trial]] = {
        "Shear of 1 m/s per metre": functools.partial(sheared_trial, shear_per_s=1),
        "Shear of 2 m/s per metre": functools.partial(sheared_trial, shear_per_s=2),
        "Flow 15° to 30° off the array": askew_trial,
    }
    rows = []
    for name, make in makers.items():
        scores = [score(sixteen, make(kind, seed + k)) for kind in KINDS for k in range(2)]
        good = [s for s in scores if s.good]
        missed = sum(abs(s.error) > s.u95 for s in good)
        rows.append([name, *summary(scores), str(len(good)), str(missed)])
    table(["16 paths in", *SUMMARY, "Graded good", "Good, yet not covered"], rows)


def cost(seed: int) -> None:
    """Both lengths are cut from one record. Each time is the median of three."""
    long, rows = screen_trial("mixed", seed, 300), []
    for duration_s in (120, 300):
        trial = replace(long, amplitudes=long.amplitudes[: round(duration_s * long.rate_hz)])
        for name in list(METHODS)[1:]:
            cpu_s = np.median([score(METHODS[name], trial).cpu_s for _ in range(3)])
            rows.append([f"{name}, {duration_s} s", f"{cpu_s:.2f}"])
    table(["One level", "CPU (s)"], rows)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"\nThe whole process has needed at most {peak_mb:.0f} MB.")


def main() -> None:
    first, count = map(int, sys.argv[1:] or (400, 10))
    cost(first)
    accuracy(range(first, first + count))
    close_ribs(first + count)
    for study in (short_records, dead_elements, bad_water, shear_and_angle):
        study(first)


if __name__ == "__main__":
    main()
