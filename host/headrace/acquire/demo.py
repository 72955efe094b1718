"""A whole measurement with no hardware, held against the simulator's truth."""

import dataclasses
import itertools
from pathlib import Path

from headrace.acquire.measure import measure
from headrace.acquire.operator import Operator
from headrace.acquire.run import Plan
from headrace.board.connect import simulate
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Listing
from headrace.core.result import Result
from headrace.formats.files import make_folder, write_text
from headrace.formats.site.file import example_site, read_site, site_text
from headrace.formats.site.intake import USUAL_SPACINGS_M
from headrace.formats.site.transit import TRANSIT_TIME
from headrace.scintillation.diagnostics.section_map import with_truth
from headrace.scintillation.geometry import Array, Bay, Intake, Level
from headrace.simulate.intake_site import parse_scenario

DEMO_WATER = "mixed"
_TRAILING_M = 0.2
# As shares of the height. Within 0.12 m of the floor, its echo would overlap the pulse.
# The rest are nearly even, which integrated analytic profiles better than crowding them did.
_ELEVATIONS = (0.014, 0.09, 0.19, 0.295, 0.4, 0.5, 0.6, 0.705, 0.81, 0.91, 0.986)
_ROOF_SLOPE_DEG = 20
_BAYS = (("A", 5.92, 9.0), ("B", 6.1, 9.05))


def demo_intake() -> Intake:
    """Two bays of eleven levels. Each array is tilted with the flow, which dives under the roof."""
    bays = []
    for name, width_m, height_m in _BAYS:
        levels = [
            Level(
                round(share * height_m, 2), Array(USUAL_SPACINGS_M, -round(_ROOF_SLOPE_DEG * share))
            )
            for share in _ELEVATIONS
        ]
        bays.append(Bay(name, width_m, height_m, tuple(levels)))
    return Intake("Demo intake", tuple(bays))


def new_folder() -> Path:
    names = (f"headrace-demo-{number}" for number in itertools.count(1))
    return next(folder for folder in map(Path, names) if not folder.exists())


def demonstrate(
    method: str,
    out: Path,
    seed: int,
    duration_s: float | None,
    operator: Operator,
    *,
    water: str | None = None,
    crossed: bool | None = None,
) -> Result:
    """Measure a simulated site, with its files in the new folder `out`.

    The intake has uneven `water`, stands off its drawings, and is measured with crossed paths
    unless `crossed` is False.
    """
    url = f"sim://?seed={seed}"
    if method != TRANSIT_TIME:
        url += f"&water={water or DEMO_WATER}&as_built=true"
        text = site_text(demo_intake(), _TRAILING_M)
    elif water or crossed:
        raise InputError("--water and --crossed are for the intake, not for transit time.")
    else:
        text = example_site(method)
    scenario = parse_scenario(url)
    if duration_s is not None:
        Plan(duration_s)
    make_folder(out)
    site, recording = out / "site.toml", out / "run.hrec"
    write_text(site, text)
    result = measure(
        site, recording, ports=[url], duration_s=duration_s, operator=operator, crossed=crossed
    )
    truth = simulate(read_site(site).site, scenario)

    def true_m_s(bay: Bay, stations_m: Floats, elevations_m: Floats) -> Floats:
        """The bay as built, drawn within its outline as drawn."""
        flow = truth.flows[bay.name]
        shares_up, shares_across = elevations_m / bay.height_m, stations_m / bay.width_m
        return flow.section_m_s(shares_up * flow.height_m, shares_across * flow.width_m)

    return beside_truth(with_truth(result, demo_intake(), true_m_s), truth.discharge_m3_s)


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
