"""A campaign of 60 recorded points: how long it takes to solve again after a change, and to report.

`python -m tools.bench.campaign [FOLDER]`. Recording the points takes a few minutes, so a FOLDER
that holds them from an earlier run is used again. Each time is that of a whole command, from the
start of Python. The baseline solves every recording again, as a test had to before campaigns.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import headrace
from headrace.campaign.edit import replace_site
from headrace.campaign.file import create_campaign, is_campaign, load_campaign
from headrace.campaign.measure import measure_point
from headrace.campaign.rehearsal import rehearsal_site, simulated_unit

BLADES_DEG = range(11, 30, 2)
GATE_STEPS = (-9, -6, -2, 2, 6, 9)
SOLVE_LIMIT_S, REPORT_LIMIT_S = 2.0, 20.0


def record(folder: Path) -> None:
    if not is_campaign(folder):
        create_campaign(folder, values={"unit.rated_head": 10, "guarantee.efficiency": "91%"})
        replace_site(folder, rehearsal_site())
    campaign = load_campaign(folder)
    unit = simulated_unit(campaign, 0)
    plan = [(b, round(unit.best_gate_percent(b)) + s) for b in BLADES_DEG for s in GATE_STEPS]
    for blade, gate in plan[len(campaign.content.point) :]:
        measure_point(folder, ports=["sim://"], blade=blade, gate=gate)


def cpu_seconds(*words: object) -> float:
    before = os.times()
    command = [sys.executable, "-m", "headrace", "campaign", *map(str, words)]
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    return (
        after.children_user + after.children_system - before.children_user - before.children_system
    )


def main() -> int:
    # pip does this as it installs. In a checkout, Python may otherwise compile at every start.
    compileall.compile_dir(Path(headrace.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        recorded = Path(sys.argv[1] if sys.argv[1:] else Path(scratch, "recorded"))
        record(recorded)
        folder, why = shutil.copytree(recorded, Path(scratch, "test")), ("--reason", "Benchmark")
        steps: list[tuple[str, tuple[object, ...], float | None]] = [
            ("Baseline: every recording solved again", ("solve", folder, "--fresh"), None),
            ("Nothing changed", ("solve", folder), SOLVE_LIMIT_S),
            (
                "One point's gate corrected",
                ("correct", folder, "point.9.gate=51", *why),
                SOLVE_LIMIT_S,
            ),
            (
                "A level left out at one point",
                ("leave-out", folder, "--point", 30, "--level", "A", 4, *why),
                SOLVE_LIMIT_S,
            ),
            ("The report, as PDF", ("solve", folder, "--report", folder / "r.pdf"), REPORT_LIMIT_S),
        ]
        print("| 60 points | CPU time | Target |\n|---|--:|--:|")
        missed = False
        for name, words, limit_s in steps:
            seconds = cpu_seconds(*words)
            missed |= limit_s is not None and seconds > limit_s
            print(
                f"| {name} | {seconds:.1f} s | {f'{limit_s:g} s' if limit_s else ''} |", flush=True
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
