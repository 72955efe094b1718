"""The order in which an intake's levels are visited, and how well each must be known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.formats.site.intake import IntakeSite, Placement
from headrace_protocol.messages import LANES, UNUSED

Group = tuple[Placement, ...]


@dataclass(frozen=True)
class Round:
    """What each board does while the frame stands at one stop in one sweep."""

    sweep: int
    stop: int
    groups: dict[int, list[Group]]

    @property
    def visits(self) -> int:
        return max(map(len, self.groups.values()))


def group_levels(placements: Sequence[Placement], lanes: int = LANES) -> list[Group]:
    """One board's levels, `lanes` at a time. Two in one bay would hear each other's pings."""
    bays: dict[str, list[Placement]] = {}
    for placement in placements:
        bays.setdefault(placement.bay, []).append(placement)
    groups = []
    while fullest := sorted(filter(None, bays.values()), key=len, reverse=True)[:lanes]:
        groups.append(tuple(levels.pop(0) for levels in fullest))
    return groups


def channel_fields(group: Group) -> dict[str, int]:
    channels = [placement.channel for placement in group] + [UNUSED] * LANES
    return {f"channel_{lane}": channels[lane] for lane in range(LANES)}


def itinerary(
    site: IntakeSite, sweeps: int, is_done: Callable[[int, Placement], bool], lanes: int = LANES
) -> list[Round]:
    """Sweeps go up and down in turn, so that a steady drift meets every level at one mean time."""
    rounds = []
    stops = sorted({placement.stop for placement in site.placements})
    for sweep in range(sweeps):
        way = -1 if sweep % 2 else 1
        for stop in stops[::way]:
            due = [p for p in site.placements[::way] if p.stop == stop and not is_done(sweep, p)]
            boards = sorted({placement.board for placement in due})
            groups = {n: group_levels([p for p in due if p.board == n], lanes) for n in boards}
            if groups:
                rounds.append(Round(sweep, stop, groups))
    return rounds


def frame_instruction(site: IntakeSite, stop: int) -> str:
    """What to ask of the operator, or nothing where no frame travels."""
    lifts = [
        f"{bay.frame_stops[stop]:g} m in bay {bay.name}"
        for bay in site.bay
        if 1 < len(bay.frame_stops) > stop
    ]
    return f"Move the frame to stop {stop + 1}: lifted {', '.join(lifts)}." if lifts else ""


def level_targets(site: IntakeSite, target: float, sweeps: int) -> dict[tuple[str, int], float]:
    """The relative scatter to reach in each visit, for the discharge's to be `target`.

    A level that stands for a share w of the area adds (w·r)² to the discharge's variance, and needs
    a time in proportion to 1/r². The least time in all is at r = target/√w.
    """
    area_m2 = sum(bay.width_m * bay.height_m for bay in site.intake.bays)
    targets = {}
    for bay in site.intake.bays:
        y = np.array([level.elevation_m for level in bay.levels])
        strips_m = np.diff([0, *(y[1:] + y[:-1]) / 2, bay.height_m])
        for level, share in enumerate(strips_m * bay.width_m / area_m2, 1):
            targets[bay.name, level] = target * math.sqrt(sweeps / share)
    return targets
