"""ADCP discharges beside the truth, on simulated flows that are written as PD0 files."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from headrace.adcp.side_looking import Mounting
from headrace.core.result import Result
from headrace.core.section import Channel
from headrace.jobs.moving_boat import moving_boat_from_files
from headrace.jobs.side_looking import side_looking_from_files
from host.tests.adcp.waters import LEVELS_M, Canal, River, write_measurement

RUNS = 20

Trial = Callable[[Path, np.random.Generator], tuple[Result, float]]


def boat(folder: Path, random: np.random.Generator) -> tuple[Result, float]:
    river = River(random.uniform(3, 10), random.uniform(0, 0.35), random.choice([0, 0.05]))
    seed = int(random.integers(10_000))
    project = write_measurement(folder, river, seed=seed, noise=0.15, lost=0.04)  # type: ignore[no-untyped-call]
    return moving_boat_from_files(project), river.discharge()  # type: ignore[no-untyped-call]


def wall(folder: Path, random: np.random.Generator) -> tuple[Result, float]:
    canal = Canal(random.uniform(5, 10), random.choice([0, 1.0]), random.uniform(-0.15, 0.15))
    seed = int(random.integers(10_000))
    content = canal.record(np.repeat(LEVELS_M, 24), noise=0.1, seed=seed)  # type: ignore[no-untyped-call]
    (path := folder / "canal.PD0").write_bytes(content)
    section = Channel.trapezoid(canal.width, canal.depth, canal.slope)
    result = side_looking_from_files(path, section, mounting=Mounting(offset_m=0.2))
    return result, canal.discharge()  # type: ignore[no-untyped-call]


def simulated(name: str, trial: Trial) -> str:
    random, rows = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(RUNS):
            result, truth = trial(Path(folder), random)
            found = result.quantities["discharge"]
            rows.append((found.value / truth - 1, found.u95 / truth))
    error, u95 = 100 * np.array(rows).T
    return (
        f"| {name} | {error.mean():+.2f} % | {np.abs(error).max():.2f} % | {u95.mean():.1f} % | "
        f"{np.sum(np.abs(error) <= u95)} of {RUNS} |"
    )


def main() -> None:
    print("| Simulated | Mean error | Largest error | Mean u95 | Covered |\n|---|--:|--:|--:|--:|")
    print(simulated("Moving boat", boat))
    print(simulated("Side-looking", wall))


if __name__ == "__main__":
    main()
