"""A whole measurement with no hardware, held against the simulator's truth."""

import dataclasses
import itertools
from pathlib import Path

from headrace.acquire.measure import measure
from headrace.acquire.operator import Operator
from headrace.acquire.run import Plan
from headrace.board.connect import simulate
from headrace.core.exhibits import Axis, Listing
from headrace.core.result import Result
from headrace.formats.files import make_folder, write_text
from headrace.formats.site.file import example_site, read_site
from headrace.simulate.intake_site import parse_scenario


def new_folder() -> Path:
    names = (f"headrace-demo-{number}" for number in itertools.count(1))
    return next(folder for folder in map(Path, names) if not folder.exists())


def demonstrate(
    method: str, out: Path, seed: int, duration_s: float | None, operator: Operator
) -> Result:
    """Measure a method's example site on the simulator, with its files in the new folder `out`."""
    url = f"sim://?seed={seed}"
    scenario = parse_scenario(url)
    if duration_s is not None:
        Plan(duration_s)
    make_folder(out)
    site = out / "site.toml"
    write_text(site, example_site(method))
    result = measure(site, out / "run.hrec", ports=[url], duration_s=duration_s, operator=operator)
    return beside_truth(result, simulate(read_site(site).site, scenario).discharge_m3_s)


def beside_truth(result: Result, truth_m3_s: float) -> Result:
    found = result.discharge
    error = found.value / truth_m3_s - 1 if found else None
    comparison = Listing(
        "Against the simulator's truth",
        [
            Axis("Measured", "m3/s"),
            Axis("Truth", "m3/s", digits=5),
            Axis("Error", "fraction", digits=2),
        ],
        [[found, truth_m3_s, error]],
    )
    return dataclasses.replace(
        result,
        details={**result.details, "truth": truth_m3_s},
        exhibits=[comparison, *result.exhibits],
    )
