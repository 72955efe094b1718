"""ADCP discharges beside QRev's on USGS measurements, and beside the truth on simulated ones."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from defusedxml import ElementTree

from headrace.adcp.side_looking import Mounting
from headrace.core.result import Result
from headrace.core.section import Channel
from headrace.jobs.moving_boat import BoatOptions, moving_boat_from_files
from headrace.jobs.side_looking import side_looking_from_files
from host.tests.adcp.waters import LEVELS_M, Canal, River, write_measurement

FIELD = Path(__file__).resolve().parents[3] / "shared" / "data" / "adcp"
PARTS = {"measured": "Middle"} | {p: p.title() for p in ("top", "bottom", "left", "right", "total")}
RUNS = 20

Trial = Callable[[Path, np.random.Generator], tuple[Result, float]]


def beside_qrev(folder: Path) -> Iterator[str]:
    qrev = ElementTree.parse(next(folder.glob("*QRev.xml")))
    project = next(folder.glob("*.mmt"))
    result = moving_boat_from_files(project)
    yield f"\n| {folder.name} | headrace (m³/s) | QRev | Difference | Worst transect |"
    yield "|---|--:|--:|--:|--:|"
    for part, name in PARTS.items():
        ours = np.array([transect[part] for transect in result.details["transects"]])
        theirs = np.array([float(e.text or 0) for e in qrev.findall(f"Transect/Discharge/{name}")])
        yield (
            f"| {part} | {ours.mean():.5g} | {theirs.mean():.5g} | "
            f"{100 * (ours.mean() / theirs.mean() - 1):+.2f} % | "
            f"{100 * np.abs(ours / theirs - 1).max():.1f} % |"
        )
    exponent = 1 / float(qrev.findtext("Processing/Extrapolation/Exponent") or "nan")
    alike = moving_boat_from_files(project, BoatOptions(exponent=exponent))
    yield (
        f"\nu95 {100 * result.quantities['discharge'].relative_u95:.1f} %, exponent "
        f"{result.details['extrapolation']['exponent']:.3g}. With QRev's {exponent:.3g}, "
        f"the total is {alike.quantities['discharge'].value:.5g}."
    )


def tanana() -> Iterator[str]:
    yield "\n| Tanana, by | m³/s | Quality |\n|---|--:|---|"
    for reference in ("bottom", "gga", "vtg"):
        options = BoatOptions(reference=reference, declination_deg=15.7)
        result = moving_boat_from_files(sorted(FIELD.glob("tanana/*.PD0")), options)
        flow = result.quantities["discharge"].value
        yield f"| {reference} | {flow:.0f} | {result.quality.level} |"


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
    if not FIELD.is_dir():
        print("\nThe folder of field data is absent.")
        return
    for folder in sorted(FIELD.glob("usgs-*")):
        print("\n".join(beside_qrev(folder)))
    print("\n".join(tanana()))


if __name__ == "__main__":
    main()
