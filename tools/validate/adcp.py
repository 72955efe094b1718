"""Profilers' discharges against QRev's on real files, and their intervals on simulated ones.

The procedure was developed on the two Teledyne measurements. The RiverSurveyor's reader was written
with its file at hand, but nothing was tuned to its result. The repeated outlier screen and the
allowance for an unstable extrapolation were developed on the two files from MHKiT.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from defusedxml import ElementTree

from headrace.core.result import Result
from headrace.jobs.moving_boat import BoatOptions, moving_boat_from_files
from host.tests.adcp import trials
from tools.validate._drawn_errors import FIELD, Evidence, beside_a_peer, monte_carlo, report

CASES = FIELD.parent / "cases" / "adcp"
PARTS = {"measured": "Middle"} | {p: p.title() for p in ("top", "bottom", "left", "right", "total")}
#: Each archived measurement's folder, its name, and what was done with it in development.
MEASUREMENTS = {
    "usgs-04180500-235": ("St. Joseph, RiverRay", "developed on"),
    "usgs-03274650-404": ("Whitewater, StreamPro", "developed on"),
    "usgs-03251980-20": ("Houston Creek, RiverSurveyor M9", "not tuned on"),
}
#: Single transects with QRev 4.23's discharge, and the error that is allowed. The first has a fit
#: so poor that only its interval is held.
TRANSECTS = {
    "winriver01": ("winriver01", 29_017, 1.0),
    "riverpro": ("RiverPro_test01", 1299.5, 0.015),
}
LIMIT = 0.015


def _solve(folder: Path) -> Result:
    return moving_boat_from_files(sorted(folder.glob("*.mmt")) or sorted(folder.glob("*.mat")))


def _qrev(folder: Path, path: str) -> list[float]:
    found = ElementTree.parse(next(folder.glob("*QRev.xml"))).findall(path)
    return [float(element.text or "nan") for element in found]


def _beside(source: str, result: Result, theirs: float, limit: float) -> Evidence:
    flow = result.quantities["discharge"]
    return beside_a_peer("Moving boat", source, flow.value, flow.u95, theirs, limit)


def evidence() -> Iterator[Evidence]:
    for name, (title, use) in MEASUREMENTS.items():
        if (folder := FIELD / "adcp" / name).is_dir():
            (theirs,) = _qrev(folder, "ChannelSummary/Discharge/Total")
            yield _beside(f"QRev 3.43: {title} ({use})", _solve(folder), theirs, LIMIT)
    for project, (record, theirs, limit) in TRANSECTS.items():
        if CASES.is_dir():
            files = [CASES / f"{project}.mmt", FIELD / "adcp" / "parser-mhkit" / f"{record}.PD0"]
            source = f"QRev 4.23: {record}.PD0 (developed on)"
            yield _beside(source, moving_boat_from_files(files), theirs, limit)
    yield monte_carlo("Moving boat", trials.moving_boat, 1024)
    yield monte_carlo("Side-looking", trials.side_looking, 1024)


def parts() -> Iterator[str]:
    yield f"\n| Measurement | {' | '.join(part.title() for part in PARTS)} | Worst transect |"
    yield f"|---|{'--:|' * (len(PARTS) + 1)}"
    for name, (title, _) in MEASUREMENTS.items():
        folder = FIELD / "adcp" / name
        ours = np.array([[t[part] for part in PARTS] for t in _solve(folder).transects]).T
        theirs = np.array([_qrev(folder, f"Transect/Discharge/{tag}") for tag in PARTS.values()])
        cells = (f"{a:.4g} ({b:.4g})" for a, b in zip(ours.mean(1), theirs.mean(1), strict=True))
        worst = np.abs(ours[-1] / theirs[-1] - 1).max()
        yield f"| {title} | {' | '.join(cells)} | {100 * worst:.1f} % |"
    yield "\n| Tanana, by | m³/s | Quality |\n|---|--:|---|"
    for reference in ("bottom", "gga", "vtg"):
        options = BoatOptions(reference=reference, declination_deg=15.7)
        result = moving_boat_from_files(sorted(FIELD.glob("adcp/tanana/*.PD0")), options)
        flow = result.quantities["discharge"].value
        yield f"| {reference} | {flow:.0f} | {result.quality.level} |"


if __name__ == "__main__":
    status = report(evidence())
    if FIELD.is_dir():
        print("\n".join(parts()))
    sys.exit(status)
