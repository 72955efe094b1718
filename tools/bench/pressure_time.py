"""The pressure-time method on simulated closures, and its two friction models beside the paper."""

import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.pressure_time.conduit import Reach
from headrace.pressure_time.discharge import pressure_time_discharge
from headrace.simulate.water_hammer import Penstock, simulate_closure

RIG = Penstock([(40, 0.3)], (27, 36), head_m=9.75, cell_m=1)
PENSTOCK = Penstock([(400, 2.5)], (20, 380), head_m=120, cell_m=5, roughness_m=3e-4)
# Table 2 of the paper, in per cent, by tap distance and discharge. It does not say which method is
# taken from which; only standard less unsteady can fall with the Reynolds number as these do.
PAPER = {6: {0.16: 0.4, 0.3: 0.0, 0.4: -0.3}, 9: {0.16: 0.4, 0.3: 0.1, 0.4: -0.05}}
NOISY_RUNS, FAULTY_RUNS = 100, 50


def solve(record: tuple[Floats, Floats], *reaches: Reach, leakage_m3_s: float = 0.0) -> Result:
    return pressure_time_discharge(*record, reaches, temperature_c=20, leakage_m3_s=leakage_m3_s)


def errors_percent(result: Result, truth: float) -> list[float]:
    return [100 * (q / truth - 1) for q in result.details["by_friction"].values()]


def rig_rows() -> Iterator[str]:
    yield "| Taps (m) | Re (10⁶) | Unsteady (%) | Standard (%) | Difference (%) | Paper's (%) |"
    yield "|---|---|---|---|---|---|"
    for length, differences in PAPER.items():
        for flow, paper in differences.items():
            record = simulate_closure(replace(RIG, taps_m=(36 - length, 36)), flow, 5, after_s=5)
            result = solve(record, Reach(length, 0.3))
            unsteady, standard = errors_percent(result, flow)
            yield (
                f"| {length} | {result.details['reynolds'] / 1e6:.2f} | {unsteady:+.3f} "
                f"| {standard:+.3f} | {standard - unsteady:+.2f} | {paper:+.2f} |"
            )


def penstock_rows() -> Iterator[str]:
    def cushioned(stroke: float) -> float:
        return float(np.interp(stroke, [0, 0.4, 1], [1, 0.12, 0]))

    pipe = Reach(360, 2.5)
    stepped = replace(PENSTOCK, pipes_m=[(200, 3.0), (200, 2.2)])
    cases = {
        "Closed in 8 s": solve(simulate_closure(PENSTOCK, 20, 8), pipe),
        "Closed in 30 s": solve(simulate_closure(PENSTOCK, 20, 30, before_s=15), pipe),
        "Cushioned": solve(simulate_closure(PENSTOCK, 20, 16, opening=cushioned), pipe),
        "Two diameters, leaking": solve(
            simulate_closure(stepped, 20, 10, leakage_m3_s=0.3),
            *(Reach(180, 3.0), Reach(180, 2.2)),
            leakage_m3_s=0.3,
        ),
        "Simulated with constant f": solve(
            simulate_closure(PENSTOCK, 20, 8, friction="constant"), pipe
        ),
    }
    yield "| 400 m penstock | Unsteady (%) | Standard (%) |"
    yield "|---|---|---|"
    for name, result in cases.items():
        yield "| {} | {:+.3f} | {:+.3f} |".format(name, *errors_percent(result, 20))


def noise_rows() -> Iterator[str]:
    yield "| Noise, hum, offset | RMS error (%) | Worst (%) | Covered by the record's terms | CPU |"
    yield "|---|---|---|---|---|"
    for name, pipe, flow, closing_s, reach in (
        ("Rig", RIG, 0.3, 5, Reach(9, 0.3)),
        ("Penstock", PENSTOCK, 20, 8, Reach(360, 2.5)),
    ):
        times, dp = simulate_closure(pipe, flow, closing_s)
        random, errors, covered = np.random.default_rng(2024), [], 0
        began = time.process_time()
        for _ in range(NOISY_RUNS):
            hum = 0.03 * np.sin(2 * np.pi * random.uniform(49.8, 50.2) * times)
            spoilt = random.normal(random.uniform(-0.03, 0.03), 0.003, len(dp)) + hum
            result = solve((times, dp + dp.max() * spoilt), reach)
            errors.append(errors_percent(result, flow)[0])
            own = np.hypot.reduce([term.u95 for term in result.budget[:3]])
            covered += abs(errors[-1]) <= 100 * own / flow
        yield (
            f"| {name} | {np.sqrt(np.mean(np.square(errors))):.3f} | {np.abs(errors).max():.3f} "
            f"| {covered} of {NOISY_RUNS} | {(time.process_time() - began) / NOISY_RUNS:.2f} s |"
        )


def _judged(record: tuple[Floats, Floats]) -> tuple[bool, bool]:
    """Whether a closure of the penstock is graded good, and whether it is covered."""
    try:
        result = solve(record, Reach(360, 2.5))
    except InputError:
        return False, True
    found = result.quantities["discharge"]
    return result.quality.level == "good", abs(found.value - 20) <= found.u95


def fault_rows() -> Iterator[str]:
    """Each record has a random stroke and head, and noise and an offset of up to 0.5 %."""
    random, outcomes = np.random.default_rng(2025), defaultdict(list)

    def measured(dp: Floats, peak: float) -> Floats:
        noise = random.normal(0, random.uniform(0.001, 0.005), len(dp))
        return dp + peak * (noise + random.uniform(-0.005, 0.005))

    for _ in range(FAULTY_RUNS):
        pipe = replace(PENSTOCK, head_m=random.uniform(60, 300), cell_m=10)
        closing_s, power, ajar = random.uniform([7, 0.7, 0.005], [14, 1.6, 0.04])
        times, dp = simulate_closure(pipe, 20, closing_s, opening=partial(_stroke, power))
        creep = partial(np.interp, xp=[0, closing_s / 40, 1], fp=[1, ajar, 0])
        records = {
            "None": dp,
            "Top clipped, at 85 to 99 %": np.minimum(dp, random.uniform(0.85, 0.99) * dp.max()),
            "Bottom clipped, at 60 to 95 %": np.maximum(dp, random.uniform(0.6, 0.95) * dp.min()),
            "Gate creeps from 0.5 to 4 % open": simulate_closure(
                pipe, 20, 40, after_s=closing_s - 30, opening=creep
            )[1][: len(times)],
        }
        for fault, record in records.items():
            outcomes[fault].append(_judged((times[: len(record)], measured(record, dp.max()))))
    yield f"| Fault, {FAULTY_RUNS} records each | Good | Covered | Good but not covered |"
    yield "|---|--:|--:|--:|"
    for fault, judged in outcomes.items():
        good, covered = np.array(judged).T
        yield f"| {fault} | {good.sum()} | {covered.sum()} | {(good & ~covered).sum()} |"


def _stroke(power: float, share: float) -> float:
    return float(1 - share**power)


def main() -> None:
    for rows in (rig_rows, penstock_rows, noise_rows, fault_rows):
        print("\n".join(rows()), end="\n\n")


if __name__ == "__main__":
    main()
