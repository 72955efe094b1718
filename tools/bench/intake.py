"""From levels to a discharge: error and coverage, swapped cables, uneven water and speed."""

import itertools
import tempfile
import time
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from headrace.acquire.measure import measure
from headrace.core.arrays import Floats
from headrace.formats.site.file import read_site
from headrace.formats.site.intake import IntakeSite
from headrace.scintillation.across.path_bias import LateralTraverse, path_bias
from headrace.scintillation.geometry import Tolerances
from headrace.scintillation.intake.cables import WIRINGS
from headrace.scintillation.intake.solve import Visit, solve_intake
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.simulate.intake_site import parse_scenario, simulate_intake
from headrace.simulate.lateral_profile import WATERS
from headrace.simulate.phase_screens import PathWater, Wake, screen_record
from headrace.simulate.turbulence import FrozenField, amplitude_series
from host.tests.scintillation.intake.profiles import FAMILIES, LAYOUTS, mean_of
from host.tests.scintillation.intake.runs import (
    ARRAY,
    CROWDED,
    HEIGHT_M,
    WIDTH_M,
    intake_of,
    rewire,
    velocity_of,
    visits_of,
)

SEED, RUNS = 2026, 100
#: No tolerance and no assumed path bias, which would hide a failure of the integration's terms.
_EXACT = Tolerances(**{field.name: 0.0 for field in fields(Tolerances)})


def integration() -> Iterator[str]:
    yield "| Profile | Levels | Rms error | Worst | Median u95 | Covered |\n" + "|---" * 6 + "|"
    cases = [("10, crowded", 0), ("10, crowded", 1), ("10, even", 0)]
    for (family, draw), (layout, dead) in itertools.product(FAMILIES.items(), cases):
        intake = replace(intake_of("A", LAYOUTS[layout]), tolerances=_EXACT)
        rng, found = np.random.default_rng(SEED), []
        for _ in range(RUNS):
            profile = draw(rng)
            visits = visits_of(intake, profile, rng=rng)
            kept = [visits[i] for i in rng.permutation(len(visits))[dead:]]
            discharge = solve_intake(intake, kept).quantities["discharge"]
            truth = WIDTH_M * HEIGHT_M * mean_of(profile)
            found.append((abs(discharge.value / truth - 1), discharge.u95 / truth))
        errors, u95 = 100 * np.array(found).T
        covered = 100 * np.mean(errors <= u95)
        yield (
            f"| {family} | {layout}{', one dead' * dead} | {np.sqrt(np.mean(errors**2)):.2f} % | "
            f"{errors.max():.2f} % | {np.median(u95):.2f} % | {covered:.1f} % |"
        )


def _diving_flow(rng: np.random.Generator) -> list[Visit]:
    """Three bays under roofs of 0° to 40°, with 1.5° of scatter in each level's direction."""
    roof_deg, power, visits = rng.uniform(0, 40), rng.uniform(1, 3), []
    for bay in "ABC":
        angles = -(roof_deg + rng.normal(0, 3)) * CROWDED**power + rng.normal(0, 1.5, 10)
        for n, slope in enumerate(np.tan(np.radians(angles)).tolist(), 1):
            visits.append(Visit(bay, n, 0, 60, velocity_of(2.0, 2 * slope)))
    return visits


def cables() -> Iterator[str]:
    yield "| Swapped levels of 30 | Named | Sound levels rejected | Worst error | Covered |"
    yield "|---" * 5 + "|"
    intake, rng = intake_of(), np.random.default_rng(SEED)
    for count in (0, 1, 3, 8):
        named, wronged, errors, covered = 0, 0, [], []
        for _ in range(RUNS):
            visits = _diving_flow(rng)
            picked = [visits[i] for i in rng.permutation(30)[:count]]
            swaps = {(v.bay, v.level): WIRINGS[rng.integers(1, 6)] for v in picked}
            result = solve_intake(intake, rewire(visits, swaps))
            out = {(v["bay"], v["level"]) for v in result.details["levels"] if v["axial"] is None}
            named, wronged = named + len(out & set(swaps)), wronged + len(out - set(swaps))
            if result.discharge:
                sound = solve_intake(intake, visits).quantities["discharge"].value
                errors.append(abs(result.discharge.value / sound - 1))
                covered.append(errors[-1] <= result.discharge.relative_u95)
        yield (
            f"| {count} | {named} of {count * RUNS} | {wronged} of {(30 - count) * RUNS} | "
            f"{100 * max(errors):.2f} % | {100 * np.mean(covered):.1f} % |"
        )


def _axial_m_s(amplitudes: Floats) -> float:
    axial = solve_level(blocks_from_series(amplitudes), 250, ARRAY).axial
    return axial.value if axial else np.nan


def along_the_path() -> Iterator[str]:
    yield "| Along the path | Bias | Calculated | After correction |\n" + "|---" * 4 + "|"
    waters = {
        "uniform": PathWater(2),
        "wall layers of 0.15 m": PathWater(2, wall_layer_m=0.15),
        "wall layers of 0.5 m": PathWater(2, wall_layer_m=0.5),
        "30 % faster at one wall": PathWater(2, skew=0.3),
        "two wakes, 10 % deep": PathWater(2, wakes=(Wake(1.8), Wake(4.1))),
        "a pier's wake, 25 % deep": PathWater(2, wakes=(Wake(2.6, 0.5, 0.25, 4),)),
    }
    z = np.linspace(0.002, 5.998, 1500)
    for name, water in waters.items():
        records = (screen_record(water, ARRAY.positions_m, 250, 120, SEED + n) for n in range(6))
        ratio = np.mean([_axial_m_s(r.amplitudes) / r.axial_m_s for r in records])
        traverse = LateralTraverse(
            tuple(z), tuple(water.speed_at(z)), tuple(water.turbulence_at(z))
        )
        bias = path_bias(traverse, 6.0, 0.035, 1480 / 307e3)
        figures = (ratio - 1, bias, ratio / (1 + bias) - 1)
        yield f"| {name} | " + " | ".join(f"{100 * x:+z.2f} %" for x in figures) + " |"


def uneven_water() -> Iterator[str]:
    """Parallel paths with no survey: ten levels of 60 s, through the firmware and kernels."""
    yield "| Water | Runs | Error of the discharge | u95 | Covered | Good |\n" + "|---" * 6 + "|"
    levels = ", ".join(f"{{ elevation = {share * HEIGHT_M:.2f} }}" for share in CROWDED)
    bay = f'name = "A"\nwidth = {WIDTH_M}\nroof = {HEIGHT_M}\nlevels = [{levels}]\n'
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "site.toml")
        path.write_text(f'version = 1\nname = "Bay"\n[[bay]]\n{bay}', encoding="utf-8")
        site = read_site(path).site
        assert isinstance(site, IntakeSite)
        for water in WATERS:
            found = []
            for seed in range(SEED, SEED + (8 if water == "even" else 3)):
                url = f"sim://?water={water}&seed={seed}"
                result = measure(path, Path(folder, f"{water}{seed}"), ports=[url], duration_s=60)
                truth = simulate_intake(site, parse_scenario(url)).discharge_m3_s
                discharge, good = result.quantities["discharge"], result.quality.level == "good"
                found.append((discharge.value / truth - 1, discharge.u95 / truth, good))
            error, u95, graded_good = np.array(found).T
            yield (
                f"| {water} | {len(found)} | {error.min():+.1%} to {error.max():+.1%} | "
                f"{u95.min():.1%} to {u95.max():.1%} | {np.sum(np.abs(error) <= u95)} | "
                f"{graded_good.sum():.0f} |"
            )


def speed() -> Iterator[str]:
    yield "| 30 levels of 60 s | CPU time |\n|---|---|"
    start = time.process_time()
    series = [
        amplitude_series(
            FrozenField(n, axis_ratio=0.8, axis_deg=30), ARRAY.positions_m, 2, -5, 250, 60
        )
        for n in range(30)
    ]
    yield f"| Synthesis of frozen turbulence | {time.process_time() - start:.2f} s |"
    start = time.process_time()
    velocities = [solve_level(blocks_from_series(each), 250, ARRAY) for each in series]
    yield f"| Correlations and velocities | {time.process_time() - start:.2f} s |"
    visits = [Visit("ABC"[n // 10], n % 10 + 1, 0, 60, v) for n, v in enumerate(velocities)]
    start = time.process_time()
    for _ in range(10):
        solve_intake(intake_of(), visits)
    yield f"| Discharge, budget and exhibits | {(time.process_time() - start) / 10:.3f} s |"


def main() -> None:
    for table in (integration, cables, along_the_path, uneven_water, speed):
        print(*table(), "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
