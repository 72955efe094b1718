"""Solving a whole test from its folder."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from headrace.acquire.provenance import titled
from headrace.campaign.analysis import LEAST_LOADS, Analysis, analyse
from headrace.campaign.departures import corrections, departure_checks
from headrace.campaign.exhibits import campaign_exhibits, title_facts
from headrace.campaign.file import Campaign, load_campaign
from headrace.campaign.next_point import suggest
from headrace.campaign.points import Gathered, gather, solve_recording
from headrace.core.budget import Term
from headrace.core.errors import InputError
from headrace.core.exhibits import Budget, Verdict
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Omission, Result
from headrace.formats.result_file import read_result
from headrace.jobs.runs import is_simulated, simulation_check
from headrace.turbine.curve import count_loads
from headrace.turbine.readings import place_of


def solve_campaign(
    folder: str | Path, *, fresh: bool = False, progress: Callable[[int, int], None] | None = None
) -> Result:
    """Solve a turbine test from its folder: each point, the index law, the curve and the verdict.

    Each recording is solved with the campaign's own site, so one correction reaches every number.
    A test that is empty or half done gives what is known so far, and a point that cannot be read
    is named and left aside.

    Parameters
    ----------
    folder
        The campaign's folder.
    fresh
        Solve every recording again. Otherwise one is solved only if something in it has changed.
    progress
        Called before each point, with the number that are done and the number in all.

    Returns
    -------
    Result
        Once they are known, the quantities `weighted_efficiency`, on which the verdict rests,
        `best_efficiency`, `best_power`, `cam_gain`, `k` and `n`. The details `points`, `curve`,
        `cam`, `verdict`, `verdict_text`, `guarantees`, `next`, `changes`, `test` and `simulated`.

    Examples
    --------
    >>> result = solve_campaign("docs/examples/campaign")
    >>> result.verdict, len(result.cam)
    ('met', 4)
    """
    campaign = load_campaign(folder)
    gathered = []
    for done, entry in enumerate(campaign.content.point):
        if progress:
            progress(done, len(campaign.content.point))
        gathered.append(gather(campaign, entry, fresh))
    return _result(campaign, gathered, analyse(campaign, gathered))


def _result(campaign: Campaign, gathered: Sequence[Gathered], analysis: Analysis) -> Result:
    parts = [result for result in (analysis.efficiency, analysis.index) if result]
    runs = [result for point in gathered for result in point.results]
    simulated = any(map(is_simulated, [*parts, *runs]))
    changes = corrections(campaign, gathered)
    test = title_facts(campaign, gathered)
    exhibits = list(campaign_exhibits(campaign, gathered, analysis, changes, test, simulated))
    verdicts = [f"{one.words}. {one.basis}" for one in exhibits if isinstance(one, Verdict)]
    quantities, budget = _headline(analysis)
    found = analysis.efficiency.details if analysis.efficiency else {}
    names = ", ".join(filter(None, [test.plant, test.unit]))
    checks = [*_source_checks(gathered), *_checks(analysis), *departure_checks(campaign, changes)]
    sources = [campaign.source] if campaign.source else []
    sources += [source for point in gathered for source in point.inputs]
    sources += [source for part in parts for source in part.inputs]
    return Result(
        "campaign",
        titled(f"Turbine test: {names}" if names else "Turbine test", simulated),
        quantities,
        budget,
        worst(checks),
        details={
            **{key: None for key in ("k", "n") if key not in quantities},
            "test": test,
            "points": analysis.points,
            **{key: found.get(key, []) for key in ("curve", "cam", "guarantees")},
            "verdict": found.get("verdict"),
            "verdict_text": " ".join(verdicts),
            "relative": analysis.is_relative,
            "next": suggest(campaign.content, analysis),
            "changes": changes,
            "simulated": simulated,
        },
        left_out=[*_omissions(gathered), *(one for part in parts for one in part.left_out)],
        inputs=list(dict.fromkeys(sources)),
        exhibits=exhibits,
        account=[account for run in runs for account in run.account],
    )


def point_result(folder: str | Path, name: str) -> Result:
    """The whole result of one point's run, with the campaign's corrections."""
    campaign = load_campaign(folder)
    entry = campaign.entry(name)
    if entry.result:
        return read_result(campaign.folder / entry.result)
    if not entry.recording:
        raise InputError(f"Point {name} has no recording or result: its readings are typed in.")
    result = solve_recording(campaign, entry)
    return replace(result, inputs=[*result.inputs, *filter(None, [campaign.source])])


def _headline(analysis: Analysis) -> tuple[dict[str, Quantity], Sequence[Term]]:
    """The quantities, led by the one that the verdict rests on, and that one's budget."""
    efficiency, index = analysis.efficiency, analysis.index
    law = {name: index.quantities[name] for name in ("k", "n")} if index else {}
    if efficiency is None:
        return law, index.budget if index else ()
    if analysis.is_relative:
        return dict(efficiency.quantities), ()
    weighted = next(exhibit for exhibit in efficiency.exhibits if isinstance(exhibit, Budget))
    quantities = {"weighted_efficiency": weighted.quantity, **efficiency.quantities, **law}
    return quantities, weighted.terms


def _checks(analysis: Analysis) -> Iterator[Quality]:
    yield from analysis.checks
    if analysis.efficiency:
        yield analysis.efficiency.quality
    powers = [point.power for point in analysis.points if point.efficiency]
    if (loads := count_loads(np.array(powers, float)) if powers else 0) < LEAST_LOADS:
        so_far = f"only {loads} load{'s' * (loads > 1)}" if loads else "no point with an efficiency"
        yield caution(f"The test has {so_far} so far.")
    for point in analysis.points:
        if point.efficiency is None and point.state != "left out":
            yield point.quality.at(place_of(point.name))


def _source_checks(gathered: Sequence[Gathered]) -> Iterator[Quality]:
    used = [point for point in gathered if point.state == "complete"]
    yield from simulation_check({place_of(p.entry.name): p.run for p in used if p.run})
    digests: dict[str, str] = {}
    for point in used:
        for source in point.inputs[: len(point.entry.files)]:
            if (first := digests.setdefault(source.sha256, point.entry.name)) != point.entry.name:
                yield warning(
                    f"Points {first} and {point.entry.name} are one measurement, entered twice."
                )


def _omissions(gathered: Sequence[Gathered]) -> Iterator[Omission]:
    """The points left out, and then what each run left out, once if several did."""
    places: dict[Omission, list[str]] = {}
    for point in gathered:
        if point.entry.left_out:
            yield Omission(place_of(point.entry.name), point.entry.left_out)
        elif point.state == "complete":
            for omission in (omission for result in point.results for omission in result.left_out):
                places.setdefault(omission, []).append(point.entry.name)
    for omission, names in places.items():
        yield Omission(f"{omission.what}, at point {', '.join(names)}", omission.why)
