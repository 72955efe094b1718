"""A crossed survey at one load, carried over to parallel runs at two others.

Each trial draws a water, surveys one level of it with 16 paths, and then measures that level with
parallel paths at a lower and a higher speed. The water does not stay as it was surveyed: each
wake's depth and turbulence and each wall layer's thickness change by up to `CHANGE`. How much real
water changes with the load has not been measured. Nothing was tuned on these trials.
"""

import math
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import headrace
from headrace.core.arrays import Floats
from headrace.scintillation.across.paths import CrossedPaths
from headrace.simulate.lateral_profile import WATERS, LateralProfile
from headrace.simulate.moving_screens import level_record

SEEDS = range(500, 504)
CHANGE = 0.15
LOAD_FACTORS = (0.7, 1.4)
SURVEY_S, RUN_S, RATE_HZ = 120, 60, 240
ARRAY = headrace.Array((0.035, 0.035, 0.035))
SECTION = headrace.Duct(6.0, 9.0)
PATHS = CrossedPaths(ARRAY, 6.0, trailing_m=0.2, face_m=0.01)
LEAST_COVERAGE = 0.92


def changed(water: LateralProfile, generator: np.random.Generator) -> LateralProfile:
    """The same obstacles and walls at another load."""

    def vary(value: float) -> float:
        return value * generator.uniform(1 - CHANGE, 1 + CHANGE)

    wakes = [
        replace(w, deficit=vary(w.deficit), turbulence=vary(w.turbulence)) for w in water.wakes
    ]
    near_m, far_m = map(vary, water.wall_layers_m)
    return replace(water, wakes=tuple(wakes), wall_layers_m=(near_m, far_m), skew=vary(water.skew))


def table_of(amplitudes: Floats) -> dict[str, Floats]:
    """A record's columns, named as a user's table names them."""
    paths = np.ndindex(amplitudes.shape[1:])
    columns = {"a" + "".join(map(str, path)): amplitudes[:, *path] for path in paths}
    return {"elevation": np.full(len(amplitudes), 4.5), **columns}


def trials(name: str, seed: int) -> Iterator[tuple[float, float, float]]:
    """At each other load: the error without the survey, that with it, and the level's u95."""
    generator = np.random.default_rng([seed, WATERS.index(name)])
    water = LateralProfile.drawn(name, generator, PATHS.length_m)
    surveyed_m_s = generator.uniform(1.5, 2.5)
    record = level_record(water, PATHS.positions_m, RATE_HZ, SURVEY_S, seed, speed_m_s=surveyed_m_s)
    survey = headrace.scintillation_from_table(
        table_of(record.amplitudes),
        ARRAY,
        RATE_HZ,
        section=SECTION,
        trailing_m=PATHS.trailing_m,
        face_m=PATHS.face_m,
    )
    for factor in LOAD_FACTORS:
        speed_m_s = factor * surveyed_m_s
        record = level_record(
            changed(water, generator),
            ARRAY.positions_m,
            RATE_HZ,
            RUN_S,
            int(generator.integers(2**31)),
            speed_m_s=speed_m_s,
            crossed=False,
        )
        (level,) = headrace.scintillation_from_table(
            table_of(record.amplitudes),
            ARRAY,
            RATE_HZ,
            section=SECTION,
            path_survey=survey,
            correct_path_bias=True,
        ).levels
        corrected = level.axial.value / speed_m_s
        u95 = math.hypot(level.axial.u95 / speed_m_s, level.model_u95)
        yield corrected * (1 + level.path_bias) - 1, corrected - 1, u95


def main() -> int:
    print("| Water | Runs | Rms error, uncorrected | Corrected | Worst | Median u95 | Covered |")
    print("|---|--:|--:|--:|--:|--:|--:|")

    def row(name: str, found: Floats) -> float:
        before, after, u95 = 100 * found.T
        covered = np.abs(after) <= u95
        figures = *np.sqrt(np.mean([before**2, after**2], axis=1)), np.abs(after).max()
        cells = " | ".join(f"{figure:.2f} %" for figure in (*figures, np.median(u95)))
        print(f"| {name} | {len(found)} | {cells} | {covered.sum()} |", flush=True)
        return float(covered.mean())

    every = []
    for name in WATERS:
        every.append(np.array([trial for seed in SEEDS for trial in trials(name, seed)]))
        row(name, every[-1])
    return int(row("all", np.vstack(every)) < LEAST_COVERAGE)


if __name__ == "__main__":
    sys.exit(main())
