"""A whole test day with no hardware, held against the simulated unit's hill chart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from headrace.acquire.operator import Operator
from headrace.acquire.run import Plan
from headrace.campaign.edit import add_point, correct_campaign, replace_site
from headrace.campaign.file import create_campaign, load_campaign
from headrace.campaign.measure import measure_point
from headrace.campaign.rehearsal import rehearsal_site, simulated_unit
from headrace.campaign.solve import solve_campaign
from headrace.core.exhibits import Axis, Cell, Chapter, Listing
from headrace.core.keyed import Keyed
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.formats.files import make_folder
from headrace.simulate.kaplan import KaplanUnit

_BLADES_DEG = (10, 15, 20, 25, 30)
# Each sweep, in per cent of the stroke from the cam as found.
_GATE_STEPS = (-10, -6, -3, 0, 4)
# The blade angles whose powers are guaranteed, with their weights, and the maker's margin.
_GUARANTEED, _MARGIN = {13: 2, 20: 5, 27: 3}, 0.006
_INDEX_DURATION_S = 30.0
_SET_UP = {
    "test.plant": "Rehearsal Falls",
    "test.unit": "Kaplan unit 1",
    "test.client": "None: this is a rehearsal",
    "unit.rated_head": 10,
    "unit.latitude": 47,
    "unit.generator_efficiency": "97.5%",
}


@dataclass(frozen=True)
class TrueCamPoint(Keyed):
    blade: float
    gate: float
    power: float
    efficiency: float


@dataclass(frozen=True)
class UnitTruth(Keyed):
    """The simulated unit's index law, and its cam at the tested blade angles."""

    k: float
    n: float
    cam: list[TrueCamPoint]


def rehearse_test_day(
    out: Path, seed: int, duration_s: float | None = None, operator: Operator | None = None
) -> Result:
    """Test a simulated Kaplan unit in the new folder `out`, from the pings to the verdict.

    The gate is swept at five blade angles. As on a real day, the discharge is measured only on the
    cam as found and at the two extremes, and the taps that this calibrates serve for the rest.
    `duration_s` is the time on each level.
    """
    if duration_s is not None:
        Plan(duration_s)
    make_folder(out)
    create_campaign(out, values=_SET_UP)
    replace_site(out, rehearsal_site())
    unit = simulated_unit(load_campaign(out), seed)
    cam = [{"blade": b, "gate": round(unit.gate_as_found_percent(b))} for b in _BLADES_DEG]
    correct_campaign(out, {"cam.as_found": cam, "guarantee.points": list(_guarantee(unit))})
    plan = [(at["blade"], at["gate"] + step, step) for at in cam for step in _GATE_STEPS]
    for blade, gate, _ in plan:
        add_point(out, blade=blade, gate=gate)
    operator = operator or Operator()
    for row, (_, _, step) in enumerate(plan):
        index_only = step != 0 and 0 < row < len(plan) - 1
        measure_point(
            out,
            ports=[f"sim://?seed={seed}"],
            index_only=index_only,
            duration_s=_INDEX_DURATION_S if index_only else duration_s,
            operator=operator,
        )
        if operator.stop.is_set():
            break
    return _beside_truth(solve_campaign(out), unit)


def _on_cam(unit: KaplanUnit, blade: float) -> TrueCamPoint:
    state = unit.at(blade, gate := unit.best_gate_percent(blade))
    return TrueCamPoint(blade, gate, state.power_w, state.efficiency)


def _guarantee(unit: KaplanUnit) -> Iterator[dict[str, object]]:
    for blade, weight in _GUARANTEED.items():
        true = _on_cam(unit, blade)
        power, efficiency = f"{true.power / 1e6:.1f}MW", f"{100 * (true.efficiency - _MARGIN):.1f}%"
        yield {"power": power, "efficiency": efficiency, "weight": weight}


def _beside_truth(result: Result, unit: KaplanUnit) -> Result:
    cam = result.details["cam"]
    truth = UnitTruth(unit.k, unit.n, [_on_cam(unit, point.blade) for point in cam])
    pairs: list[tuple[str, Quantity | None, float]] = [
        ("k", result.quantities.get("k"), truth.k),
        ("n", result.quantities.get("n"), truth.n),
    ]
    for found, true in zip(cam, truth.cam, strict=True):
        pairs.append((f"Gate at blade {true.blade:g}°", found.gate, true.gate))
        pairs.append((f"Efficiency at blade {true.blade:g}°", found.efficiency, true.efficiency))
    rows: list[list[Cell]] = [
        [name, q, Quantity(float(f"{true:.4g}"), 0, q.unit), abs(q.value - true) <= q.u95]
        for name, q, true in pairs
        if q is not None
    ]
    columns = [Axis("Quantity"), Axis("Found"), Axis("Truth"), Axis("Within its interval")]
    chapter = Chapter("The simulator's truth", "The solution had no access to these values.")
    listing = Listing("Against the hill chart", columns, rows)
    details = {**result.details, "truth": truth}
    return replace(result, details=details, exhibits=[*result.exhibits, chapter, listing])
