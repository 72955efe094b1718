"""The time that a target saves, beside fixed visits solved with the published estimator."""

import tempfile
from pathlib import Path

import numpy as np

from headrace.acquire.measure import measure
from headrace.core.result import Result
from headrace.formats.site.file import example_site, read_site
from headrace.formats.site.intake import IntakeSite
from headrace.simulate.intake_site import parse_scenario, simulate_intake

SEEDS = range(3001, 3004)
FIXED_S = 120


def figures(result: Result, site: IntakeSite, url: str) -> list[float]:
    """Minutes, the budget's scatter, the levels' rms error, and the share of levels covered."""
    water = simulate_intake(site, parse_scenario(url)).water
    assert water
    assert result.discharge
    levels = result.to_json()["levels"]
    mountings = [water.mountings[0][placement.channel] for placement in site.placements]
    truth = np.array([mounting.flow.axial_m_s(mounting.elevation_m) for mounting in mountings])
    found, u95 = np.array([[level["axial"]["value"], level["axial"]["u95"]] for level in levels]).T
    return [
        sum(level["duration"] for level in levels) / len(site.bay) / 60,
        next(term.u95 for term in result.budget if term.source == "scatter")
        / result.discharge.value,
        float(np.sqrt(np.mean((found / truth - 1) ** 2))),
        float(np.mean(np.abs(found - truth) <= u95)),
    ]


def main() -> None:
    rows: dict[str, list[list[float]]] = {}
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "site.toml")
        path.write_text(example_site("scintillation"), encoding="utf-8")
        site = read_site(path).site
        assert isinstance(site, IntakeSite)
        for seed in SEEDS:
            url, out = f"sim://?seed={seed}", Path(name, str(seed))
            fixed = measure(path, out, ports=[url], duration_s=FIXED_S, estimator="revised")
            baseline = figures(fixed, site, url)
            rows.setdefault(f"`revised`, {FIXED_S} s a level", []).append(baseline)
            for label, share in (("the same scatter", 1.0), ("half that scatter", 0.5)):
                target = share * baseline[1]
                timed = measure(path, out.with_name(f"{seed}-{share}"), ports=[url], target=target)
                rows.setdefault(f"`best`, to {label}", []).append(figures(timed, site, url))
    print("| Run | Minutes | Scatter of the discharge | Rms error of a level | Levels covered |")
    print("|---|--:|--:|--:|--:|")
    for label, runs in rows.items():
        minutes, scatter, error, covered = np.mean(runs, axis=0)
        print(f"| {label} | {minutes:.1f} | {scatter:.3%} | {error:.2%} | {covered:.0%} |")


if __name__ == "__main__":
    main()
