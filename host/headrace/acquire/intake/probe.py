"""What each path of an intake hears, for `check`."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

from headrace.acquire.intake.itinerary import Group, channel_fields, group_levels
from headrace.acquire.intake.path_signals import check_paths
from headrace.acquire.listening import (
    Hearing,
    PathCheck,
    Spot,
    check_length,
    gather,
    judge,
    traced_signal,
)
from headrace.acquire.operator import Operator
from headrace.acquire.run import Crew
from headrace.core.exhibits import Axis, Cell, Listing
from headrace.core.quality import Quality, worst
from headrace.formats.site.intake import IntakeSite, Placement
from headrace.scintillation.geometry import place
from headrace_protocol.messages import ELEMENTS, LANES, PROBE, PROBE_CROSSED, TRACE

# About how long the board takes, for the progress bar.
_PARALLEL_PROBE_S, _CROSSED_PROBE_S = 2.5, 4.0
_HEADINGS = ("Bay", "Level")


def probe_parallel(site: IntakeSite, crews: Sequence[Crew], operator: Operator) -> Hearing:
    levels: dict[Placement, list[PathCheck]] = {array: [] for array in site.arrays}
    for crew, group in _groups(site, crews, operator, LANES, _PARALLEL_PROBE_S):
        traces = gather(crew, PROBE, channel_fields(group), TRACE, ELEMENTS * len(group))
        for trace in traces:
            array, element = group[trace["lane"]], trace["element"]
            level = [other for other in traces if other["lane"] == trace["lane"]]
            path = judge(site, _spot(array), f"element {element}", trace, level)
            levels[array].append(dataclasses.replace(path, sender=element, receiver=element))
    return Hearing.of("Signals of elements 0, 1 and 2", _HEADINGS, list(levels.values()))


def probe_crossed(site: IntakeSite, crews: Sequence[Crew], operator: Operator) -> Hearing:
    levels: dict[Placement, list[PathCheck]] = {array: [] for array in site.arrays}
    verdicts: dict[Placement, Quality] = {}
    for crew, (array,) in _groups(site, crews, operator, 1, _CROSSED_PROBE_S):
        fields = {"channel": array.channel, "elements": array.elements}
        traces = gather(crew, PROBE_CROSSED, fields, TRACE, array.elements**2)
        positions_m, signals = site.paths_at(array).positions_m, []
        for trace in traces:
            sender, receiver = divmod(trace["element"], array.elements)
            length_m = math.hypot(array.path_length_m, *positions_m[sender] - positions_m[receiver])
            spot = dataclasses.replace(_spot(array), length_m=length_m)
            path = judge(site, spot, f"path {sender}→{receiver}", trace, traces)
            levels[array].append(dataclasses.replace(path, sender=sender, receiver=receiver))
            signals.append(traced_signal("", trace, traces))
        speeds = [path.sound_speed for path in levels[array] if path.sound_speed]
        lengths = [check_length(site, array.path_length_m, speed) for speed in speeds[:1]]
        verdicts[array] = worst([check_paths(signals), *lengths]).at(_spot(array).place)
    hearing = Hearing.of("", _HEADINGS, list(levels.values()))
    quality = worst(verdicts[array] for array in levels)
    return dataclasses.replace(hearing, quality=quality, listing=_listing(list(levels.values())))


def _groups(
    site: IntakeSite, crews: Sequence[Crew], operator: Operator, lanes: int, each_s: float
) -> Iterator[tuple[Crew, Group]]:
    groups = [
        (crew, group)
        for crew in crews
        for group in group_levels([a for a in site.arrays if a.board == crew.number], lanes)
    ]
    for done, visit in enumerate(groups):
        operator.progress(done * each_s, len(groups) * each_s, "Listening")
        yield visit


def _spot(array: Placement) -> Spot:
    return Spot(array.bay, array.array + 1, place(array.bay, array.array + 1), array.path_length_m)


def _listing(levels: Sequence[Sequence[PathCheck]]) -> Listing:
    """A row for each sender, with its paths to the receivers in their order."""
    rows: list[list[Cell]] = []
    for level in levels:
        for sender in sorted({path.sender or 0 for path in level}):
            bay, number, *heard = Hearing.row([path for path in level if path.sender == sender])
            rows.append([bay, number, sender, *heard])
    columns = [*map(Axis, _HEADINGS), Axis("Sender"), *Hearing.COLUMNS]
    return Listing("Signals from each sender at each receiver", columns, rows, Hearing.NOTE)
