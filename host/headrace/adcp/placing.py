"""Where in the section a side-looking profiler's cells lie, and which of them are sound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.adcp.levels import ProfilerLevel
from headrace.adcp.screening import outlying
from headrace.adcp.settings import Bank
from headrace.adcp.stays import SAME_LEVEL_M
from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.errors import InputError, require_within
from headrace.core.result import Omission
from headrace.core.section import Channel
from headrace.core.statistics import mean_of_known
from headrace.core.wall_law import PRANDTL_EXPONENT
from headrace.velocity_area import shores

#: An echo that rises again by this much, about 6 dB, has met something. A judgement.
_ECHO_RISE_COUNTS = 15
#: With fewer samples, the quartiles of a cell are too unsure to find outliers by.
_FEWEST_TO_SCREEN = 10
#: The power of the height that a real profile's slope keeps within.
_POWERS = (-0.5, 1.0)


@dataclass(frozen=True, kw_only=True)
class Mounting:
    """Where a side-looking profiler stands.

    Parameters
    ----------
    wall : {"left", "right"}
        The wall that it is on, looking downstream.
    offset_m : float
        From that wall to the transducer's face, in m.
    aspect_ratio : float
        A beam spreads, so a cell is cut if its range is over this many times its distance from the
        surface or the bed. At 40, that is a ray 1.4° off the beam's axis.

    Examples
    --------
    >>> Mounting(wall="right", offset_m=0.2).aspect_ratio
    40.0
    """

    wall: Bank = "left"
    offset_m: float = 0.0
    aspect_ratio: float = 40.0

    def __post_init__(self) -> None:
        require_within("The offset from the wall", self.offset_m, 0, 100, "m")
        require_within("The aspect ratio", self.aspect_ratio, 1, 1000)


@dataclass(frozen=True)
class CellRow:
    """A level's cells that are `kept`, placed in the section, with their samples.

    Repeats at one depth have the same `group` and `elevation_m`. `cell_elevation_m` is where each
    cell truly lay, which differs from that if the profiler was pitched.
    """

    level: ProfilerLevel
    group: int
    elevation_m: float
    station_m: Floats
    cell_elevation_m: Floats
    samples_m_s: Floats
    kept: Bools
    cut: Sequence[Omission]

    @property
    def velocity_m_s(self) -> Floats:
        return mean_of_known(self.samples_m_s, 0)


def _groups(levels: Sequence[ProfilerLevel], channel: Channel) -> tuple[Ints, Floats]:
    """Each level's group of repeats, and that group's elevation."""
    for level in levels:
        if not 0 < level.depth_m < channel.depth_m:
            raise InputError(
                f"{level.name}: a level {level.depth_m:.3g} m under the surface is not in water "
                f"that is {channel.depth_m:g} m deep. Check --depth and the level's depth."
            )
    depths_m = np.array([level.depth_m for level in levels])
    rising = np.sort(depths_m)
    groups = np.searchsorted(rising[1:][np.diff(rising) > SAME_LEVEL_M], depths_m, side="right")
    return groups, channel.depth_m - (np.bincount(groups, depths_m) / np.bincount(groups))[groups]


def _past_an_echo(level: ProfilerLevel) -> Bools:
    """Echoes fade with range, so where one rises again its beam has met something."""
    if level.echo_counts is None:
        return np.zeros(len(level.distance_m), bool)
    rise = level.echo_counts - np.minimum.accumulate(level.echo_counts, axis=0)
    return np.logical_or.accumulate(rise.max(axis=1) > _ECHO_RISE_COUNTS)


def _place(
    level: ProfilerLevel, group: int, elevation_m: float, channel: Channel, mounting: Mounting
) -> CellRow:
    from_left, pitch = mounting.wall == "left", math.radians(level.pitch_deg)
    left_m, right_m = shores.wet_stretches(channel, elevation_m)[0 if from_left else -1]
    out_m = mounting.offset_m + level.distance_m * math.cos(pitch)
    station_m = left_m + out_m if from_left else right_m - out_m
    height_m = elevation_m + level.distance_m * math.sin(pitch)
    clear_m = (right_m - left_m - mounting.offset_m) * math.cos(math.radians(level.beam_angle_deg))
    room_m = np.minimum(channel.depth_m - height_m, height_m - shores.floor_at(channel, station_m))
    samples = level.velocity_m_s.copy()
    if len(samples) >= _FEWEST_TO_SCREEN:
        for cell in samples.T:
            cell[outlying(cell)] = np.nan
    faults = {
        "in the far wall or its side lobe": level.distance_m + level.reach_m > clear_m,
        "the beam grazes the surface or the bed": level.distance_m > mounting.aspect_ratio * room_m,
        "at or past a rise in the echo": _past_an_echo(level),
        "most samples are bad": 2 * np.isfinite(samples).sum(axis=0) < len(samples),
    }
    kept, cut = np.ones(len(station_m), bool), []
    for why, bad in faults.items():
        if count := int((bad & kept).sum()):
            cut.append(Omission(f"{count} of the cells at {level.depth_m:.2f} m depth", why))
        kept &= ~bad
    return CellRow(
        level, group, elevation_m, station_m[kept], height_m[kept], samples[:, kept], kept, cut
    )


def place_cells(
    levels: Sequence[ProfilerLevel], channel: Channel, mounting: Mounting
) -> list[CellRow]:
    """Each level's cells at their stations and elevations, less those that cannot be trusted."""
    groups, elevations_m = _groups(levels, channel)
    places = zip(levels, groups.tolist(), elevations_m.tolist(), strict=True)
    return [_place(*place, channel, mounting) for place in places]


def levelled(rows: Sequence[CellRow]) -> list[CellRow]:
    """The rows of a pitched profiler, each brought to the mean elevation of its cells.

    A cell's velocity is carried up or down by the power of the height that the rows' means follow
    there. The changes above and below the mean nearly cancel, so an error in that power matters
    little.
    """
    if not any(row.level.pitch_deg for row in rows):
        return list(rows)
    _, group = np.unique([row.group for row in rows], return_inverse=True)
    means = np.array([(row.cell_elevation_m.mean(), row.velocity_m_s.mean()) for row in rows])
    height_m, velocity = (np.bincount(group, column) / np.bincount(group) for column in means.T)
    power = np.full(len(height_m), 1 / PRANDTL_EXPONENT)
    if len(height_m) > 1 and np.all(velocity * velocity[0] > 0) and np.all(np.diff(height_m) < 0):
        power = np.gradient(np.log(np.abs(velocity)), np.log(height_m)).clip(*_POWERS)
    return [
        replace(
            row,
            elevation_m=float(height_m[at]),
            samples_m_s=row.samples_m_s * (height_m[at] / row.cell_elevation_m) ** power[at],
        )
        for row, at in zip(rows, group, strict=True)
    ]
