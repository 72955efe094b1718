"""The chapters of a test's report, as tables and plots in SI."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from headrace.campaign.analysis import LEAST_LOADS, Analysis
from headrace.campaign.departures import Correction
from headrace.campaign.file import Campaign
from headrace.campaign.points import INDEX, CampaignPoint, Gathered
from headrace.campaign.set_up import METHODS, key_in_words, method_exhibits, sensor_exhibits
from headrace.core.exhibits import (
    Axis,
    Budget,
    Cell,
    Chapter,
    Exhibit,
    Listing,
    TitlePage,
    Verdict,
)
from headrace.core.keyed import Keyed
from headrace.turbine.exhibits import GUARANTEE_TITLE, POINTS_TITLE
from headrace.turbine.readings import place_of

_SIMULATED = "Simulated. This is a rehearsal, and no test of a real unit."


@dataclass(frozen=True)
class Signatory(Keyed):
    role: str
    name: str


@dataclass(frozen=True)
class TitleFacts(Keyed):
    """What the title page says. The days are those of the first and the last point."""

    plant: str
    unit: str
    client: str
    reference: str
    first_day: date | None
    last_day: date | None
    people: list[Signatory]


def title_facts(campaign: Campaign, gathered: Sequence[Gathered]) -> TitleFacts:
    test, times = campaign.content.test, filter(None, (point.entry.taken for point in gathered))
    days = [time.date() if isinstance(time, datetime) else time for time in times]
    people = [Signatory(person.role, person.name) for person in campaign.content.person]
    first, last = min(days, default=None), max(days, default=None)
    return TitleFacts(test.plant, test.unit, test.client, test.reference, first, last, people)


def campaign_exhibits(
    campaign: Campaign,
    gathered: Sequence[Gathered],
    analysis: Analysis,
    changes: Sequence[Correction],
    test: TitleFacts,
    simulated: bool,
) -> Iterator[Exhibit]:
    """The whole report, in its order."""
    found = analysis.efficiency.exhibits if analysis.efficiency else ()
    by_title = {getattr(exhibit, "title", ""): exhibit for exhibit in found}
    verdict = [
        e for title, e in by_title.items() if isinstance(e, Verdict) or title == GUARANTEE_TITLE
    ]
    yield _title_page(test, analysis.points, simulated)
    yield from verdict or _no_verdict(campaign, analysis)
    yield from method_exhibits(campaign, gathered, analysis)
    yield from sensor_exhibits(campaign, gathered)
    yield Chapter("Points")
    points = by_title.get(POINTS_TITLE)
    yield from _point_listings(
        campaign, analysis, points.note if isinstance(points, Listing) else ""
    )
    if curves := [e for e in found if e not in [*verdict, points] and not isinstance(e, Budget)]:
        has_cam = analysis.efficiency is not None and analysis.efficiency.details["cam"]
        yield Chapter("Curves and cam" if has_cam else "Curve")
        yield from curves
    if analysis.index and analysis.index.exhibits:
        law = "The Winter-Kennedy taps follow Q = k·dpⁿ, with Q in m³/s and dp in Pa."
        yield Chapter("Index law", law)
        yield from (
            replace(e, report_only=True) if isinstance(e, Listing) else e
            for e in analysis.index.exhibits
        )
    yield from _budgets(gathered, analysis)
    yield Chapter("Departures and remarks", "\n\n".join(_remarks(campaign, gathered, changes)))
    if changes:
        columns = [Axis(label) for label in ("When", "What", "From", "To", "Why")]
        rows = [
            ((c.when or "")[:16].replace("T", " "), key_in_words(c.key), c.old, c.new, c.reason)
            for c in changes
        ]
        yield Listing(
            "Changes since measuring began", columns, rows, "Bare numbers are in SI units."
        )


def _no_verdict(campaign: Campaign, analysis: Analysis) -> Iterator[Verdict]:
    if campaign.content.guarantee.promised is None:
        return
    if analysis.is_relative:
        basis = "No discharge has been measured, so the efficiencies are only relative."
    elif campaign.content.guarantee.points:
        basis = "No point has an efficiency."
    else:
        basis = (
            f"A guaranteed average needs {LEAST_LOADS} or more loads. "
            "A guarantee at one load is given as a point, with its power."
        )
    yield Verdict("No verdict yet", basis, "caution")


def _title_page(test: TitleFacts, points: Sequence[CampaignPoint], simulated: bool) -> TitlePage:
    days = dict.fromkeys(day.isoformat() for day in (test.first_day, test.last_day) if day)
    sources = dict.fromkeys(point.source for point in points if point.source and point.efficiency)
    facts = [
        ("Plant", test.plant),
        ("Unit", test.unit),
        ("Client", test.client),
        ("Reference", test.reference),
        ("Dates" if len(days) > 1 else "Date", " to ".join(days)),
        ("Discharge by", "; ".join(METHODS.get(source, (source,))[0] for source in sources)),
        ("Data", _SIMULATED * simulated),
    ]
    return TitlePage([fact for fact in facts if fact[1]], [(p.role, p.name) for p in test.people])


def _point_listings(campaign: Campaign, analysis: Analysis, note: str) -> Iterator[Listing]:
    unit, points = campaign.content.unit, analysis.points
    columns = {
        "name": Axis("Point"),
        "blade": Axis("Blade", unit.blade_unit, digits=3),
        "gate": Axis("Gate", unit.gate_unit, digits=3),
        "power": Axis("Power", "W"),
        "rated_power": Axis("At rated head", "W"),
        "head": Axis("Head", "m"),
        "dp": Axis("dp", "Pa"),
        "discharge": Axis("Discharge", "m3/s"),
        "efficiency": Axis("Relative efficiency" if analysis.is_relative else "Efficiency", "W/W"),
        "quality": Axis("Quality"),
    }
    keys = [key for key in columns if any(point[key] is not None for point in points)]
    rows: list[Sequence[Cell]] = [
        [p.state if key == "quality" and p.state != "complete" else p[key] for key in keys]
        for p in points
    ]
    if rows:
        yield Listing(POINTS_TITLE, [columns[key] for key in keys], rows, note)


def _remarks(
    campaign: Campaign, gathered: Sequence[Gathered], changes: Sequence[Correction]
) -> Iterator[str]:
    if not changes:
        yield "No value was changed after measuring began."
    yield from campaign.content.test.remarks
    for point in gathered:
        lead = f"At {place_of(point.entry.name)}"
        if point.entry.remark:
            yield f"{lead}: {point.entry.remark}"
        if typed := [name for name in point.overridden if not name.endswith("_u95")]:
            yield f"{lead}, typed readings stand in place of the recorded {' and '.join(typed)}."


def _budgets(gathered: Sequence[Gathered], analysis: Analysis) -> Iterator[Exhibit]:
    """For each method, the budget of the discharge at its most efficient point."""
    runs = {point.entry.name: point.run for point in gathered}
    ranked = sorted(analysis.points, key=lambda point: float(point.efficiency or -np.inf))
    best = {point.source: point for point in ranked if point.efficiency and point.source != INDEX}
    for source, point in best.items():
        if (run := runs[point.name]) and run.method == source and run.discharge and run.budget:
            title = f"Budget of the discharge at {place_of(point.name)}"
            yield Budget(title, run.discharge, run.budget)
    if analysis.index and analysis.efficiency:
        yield Budget("Budget of k", analysis.index.quantities["k"], analysis.index.budget)
