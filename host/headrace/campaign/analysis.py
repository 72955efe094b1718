"""Putting a campaign's points together: the index law, and then the efficiency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from headrace.campaign.file import Campaign
from headrace.campaign.points import INDEX, CampaignPoint, Gathered
from headrace.core.errors import InputError
from headrace.core.keyed import Keyed
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.formats.result_file import read_result
from headrace.jobs.citing import blaming
from headrace.jobs.runs import stated_temperature_c
from headrace.turbine.curve import count_loads
from headrace.turbine.efficiency import turbine_efficiency
from headrace.turbine.index import calibrate_index
from headrace.turbine.index_law import IndexLaw
from headrace.turbine.plant import Plant, head_columns
from headrace.turbine.readings import Readings

#: Fewer loads than this make no curve, and no average that a guarantee can be held against.
LEAST_LOADS = 3


@dataclass(frozen=True)
class Analysis:
    """Every point, and the results of `index` and `efficiency` where there are enough of them."""

    points: list[CampaignPoint]
    index: Result | None = None
    efficiency: Result | None = None
    checks: list[Quality] = field(default_factory=list)

    @property
    def is_relative(self) -> bool:
        return self.efficiency is not None and "best_efficiency" not in self.efficiency.quantities


def plant_of(campaign: Campaign) -> Plant:
    """The unit, with the site's water temperature unless it has its own."""
    plant = campaign.content.unit.plant
    if plant.temperature_c is None:
        return replace(plant, temperature_c=stated_temperature_c(campaign.site))
    return plant


def analyse(campaign: Campaign, gathered: Sequence[Gathered]) -> Analysis:
    """Calibrate the taps, give their discharge to points that lack one, and draw the curve."""
    index, checks = _calibration(campaign, [p for p in gathered if p.state == "complete"])
    if index is not None:
        law = IndexLaw.of(index)
        gathered = [_with_index_discharge(point, law) for point in gathered]
    measured = [point for point in gathered if point.state == "complete"]
    needed = _needed(measured)
    lacking = {p.entry.name: tuple(n for n in needed if n not in p.readings) for p in measured}
    usable = [point for point in measured if not lacking[point.entry.name]]
    efficiency = None
    try:
        efficiency = _efficiency(campaign, usable, needed) if usable else None
    except InputError as error:
        checks.append(warning(f"There is no curve. {error}"))
    solved = {point.name: point for point in efficiency.details["points"]} if efficiency else {}
    points = [
        _summary(campaign, point, lacking.get(point.entry.name, ()), solved.get(point.entry.name))
        for point in gathered
    ]
    return Analysis(points, index, efficiency, checks)


def _readings(campaign: Campaign, points: Sequence[Gathered], *unused: str) -> Readings:
    names = dict.fromkeys(name for point in points for name in point.readings if name not in unused)
    defaults = {"weight": 1.0, "generator_efficiency": campaign.content.unit.generator_efficiency}
    return Readings(
        {n: [p.readings.get(n, defaults.get(n) or math.nan) for p in points] for n in names},
        [point.entry.name for point in points],
        [point.quality for point in points],
        {"blade": campaign.content.unit.blade_unit, "gate": campaign.content.unit.gate_unit},
    )


def _calibration(
    campaign: Campaign, measured: Sequence[Gathered]
) -> tuple[Result | None, list[Quality]]:
    """An earlier test's law, or that of the points which have both a discharge and a dp."""
    settings = campaign.content.index
    if settings.result:
        with blaming(settings.result):
            IndexLaw.of(stored := read_result(campaign.folder / settings.result))
        return stored, [stored.quality.at("The index law")]
    both = [p for p in measured if min(p.readings.get(n, 0) for n in ("dp", "discharge")) > 0]
    if len(both) < (2 if settings.n is None else 1):
        return None, []
    # Each point's own doubts are reported once, with the efficiency.
    readings = replace(_readings(campaign, both), qualities=())
    try:
        tolerances = campaign.content.uncertainty.tolerances
        index = calibrate_index(readings, n=settings.n, tolerances=tolerances)
    except InputError as error:
        return None, [caution(f"There is no index law yet. {error}")]
    return index, [index.quality.at("The index law")]


def _with_index_discharge(point: Gathered, law: IndexLaw) -> Gathered:
    if "discharge" in point.readings or not point.readings.get("dp", 0) > 0:
        return point
    filled, _ = law.fill(Readings({"dp": [point.readings["dp"]]}, qualities=[point.quality]))
    readings = point.readings | {name: float(filled[name][0]) for name in filled.columns}
    return replace(point, readings=readings, quality=filled.quality(0), source=INDEX)


def _needed(measured: Sequence[Gathered]) -> list[str]:
    """The readings that every point must have, with the head given as most of them give it."""
    ways = [_head_readings(point) for point in measured]
    head = max(filter(None, ways), key=ways.count, default=["head"])
    known = {name for point in measured for name in point.readings}
    return ["power", *head, "dp" if "dp" in known and "discharge" not in known else "discharge"]


def _head_readings(point: Gathered) -> list[str]:
    try:
        return head_columns(point.readings)
    except InputError:
        return []


def _efficiency(campaign: Campaign, usable: Sequence[Gathered], needed: Sequence[str]) -> Result:
    content, plant = campaign.content, plant_of(campaign)
    heads = {"head", "headwater", "tailwater", "inlet_pressure", "outlet_pressure"}
    readings = _readings(campaign, usable, *(heads - set(needed)))
    if "generator_efficiency" in readings:
        plant = replace(plant, generator_efficiency=None)
    promised = content.guarantee.promised
    if isinstance(promised, float) and count_loads(readings["power"]) < LEAST_LOADS:
        promised = None
    return turbine_efficiency(
        readings,
        plant=plant,
        guarantee=promised,
        tolerances=content.uncertainty.tolerances,
        cam_as_found=content.cam.readings,
        n=content.index.n,
    )


def _summary(
    campaign: Campaign, point: Gathered, lacks: tuple[str, ...], solved: Keyed | None
) -> CampaignPoint:
    entry, read, discharge = point.entry, point.readings, None
    if "discharge" in read:
        assumed = read["discharge"] * campaign.content.uncertainty.discharge
        discharge = Quantity(read["discharge"], read.get("discharge_u95", assumed), "m3/s")
    found: dict[str, Any] = {**read, "quality": point.quality, **(solved or {})}
    summary = CampaignPoint(
        entry.name,
        "incomplete" if lacks else point.state,
        point.source,
        **{name: found.get(name) for name in ("blade", "gate", "power", "head", "dp")},
        discharge=discharge,
        efficiency=found.get("efficiency") or found.get("relative_efficiency"),
        quality=found["quality"],
        remark=entry.remark,
        file=next(iter(entry.files), None),
        lacks=lacks,
        rated_power=found.get("rated_power"),
    )
    return replace(summary, quality=worst([summary.quality, _state_check(summary)]))


def _state_check(point: CampaignPoint) -> Quality:
    if point.state == "unfinished":
        return caution("Its measurement was broken off, so it is not used.")
    if point.lacks:
        return caution(f"It has no {' or '.join(point.lacks)}, so it is not on the curve.")
    return GOOD
