"""Discharge from a side-looking profiler that is held at several depths on a channel's wall.

The method is Gandhi, Verma and Patnaik's: the mean velocity of each cell is a point reading, and
those are integrated as current meters' would be.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from headrace.adcp.levels import SAME_LEVEL_M, Level
from headrace.adcp.screening import known_mean, outlying
from headrace.adcp.settings import Bank
from headrace.core.arrays import Bools, Floats
from headrace.core.budget import Term, combine
from headrace.core.errors import InputError, require_within
from headrace.core.exhibits import Axis, Line, Listing, Plot
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.result import Omission, Result
from headrace.core.section import Channel
from headrace.velocity_area import shores
from headrace.velocity_area.points import USUAL_ACCURACY, Accuracy, integrate_points

MOST_LEVELS = 200
_ECHO_RISE_COUNTS = 15
_BATCHES = 5
_MOST_TILT_DEG, _MOST_SKEW_DEG = 2.0, 10.0


@dataclass(frozen=True, kw_only=True)
class Mounting:
    """The profiler's face stands `offset_m` off the `wall` that it is on, looking downstream.

    A beam spreads, so a cell is cut if it is further away than `aspect_ratio` times its distance
    from the surface or the bed. At 40, that is a ray 1.4° off the beam's axis.
    """

    wall: Bank = "left"
    offset_m: float = 0.0
    aspect_ratio: float = 40.0

    def __post_init__(self) -> None:
        require_within("The offset from the wall", self.offset_m, 0, 100, "m")
        require_within("The aspect ratio", self.aspect_ratio, 1, 1000)


FLUSH_ON_THE_LEFT = Mounting()


@dataclass(frozen=True)
class _Row:
    """A level's cells that are kept, placed in the section."""

    level: Level
    elevation_m: float
    station_m: Floats
    samples_m_s: Floats
    kept: Bools
    cut: Sequence[Omission]

    @property
    def velocity_m_s(self) -> Floats:
        return known_mean(self.samples_m_s, 0)


def _elevations_m(levels: Sequence[Level], channel: Channel) -> Floats:
    """Repeats at one depth share an elevation, so that they are averaged."""
    for level in levels:
        if not 0 < level.depth_m < channel.depth_m:
            raise InputError(
                f"{level.name}: a level {level.depth_m:.3g} m under the surface is not in water "
                f"that is {channel.depth_m:g} m deep. Check --depth and the level's depth."
            )
    depths_m = np.array([level.depth_m for level in levels])
    rising = np.sort(depths_m)
    groups = np.searchsorted(rising[1:][np.diff(rising) > SAME_LEVEL_M], depths_m, side="right")
    return channel.depth_m - (np.bincount(groups, depths_m) / np.bincount(groups))[groups]


def _past_an_echo(level: Level) -> Bools:
    """Echoes fade with range, so where one rises again its beam has met something."""
    if level.echo_counts is None:
        return np.zeros(len(level.distance_m), bool)
    rise = level.echo_counts - np.minimum.accumulate(level.echo_counts, axis=0)
    return np.logical_or.accumulate(rise.max(axis=1) > _ECHO_RISE_COUNTS)


def _place(level: Level, elevation_m: float, channel: Channel, mounting: Mounting) -> _Row:
    from_left = mounting.wall == "left"
    left_m, right_m = shores.wet_stretches(channel, elevation_m)[0 if from_left else -1]
    out_m = mounting.offset_m + level.distance_m
    station_m = left_m + out_m if from_left else right_m - out_m
    clear_m = (right_m - left_m - mounting.offset_m) * math.cos(math.radians(level.beam_angle_deg))
    room_m = np.minimum(level.depth_m, elevation_m - shores.floor_at(channel, station_m))
    samples = level.velocity_m_s.copy()
    for cell in samples.T:
        cell[outlying(cell) & (len(cell) >= 2 * _BATCHES)] = np.nan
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
    return _Row(level, elevation_m, station_m[kept], samples[:, kept], kept, cut)


def _averaging_term(rows: Sequence[_Row], discharge_m3_s: float) -> list[Term]:
    """From the scatter of five stretches of each level's record, which outlast its eddies."""
    errors = []
    for row in rows:
        series = known_mean(row.samples_m_s, 1)
        if len(series := series[np.isfinite(series)]) >= _BATCHES:
            means = [batch.mean() for batch in np.array_split(series, _BATCHES)]
            errors.append(np.var(means, ddof=1) / _BATCHES)
    speed = abs(np.concatenate([row.velocity_m_s for row in rows]).mean())
    if not errors or not speed:
        return []
    error = discharge_m3_s * math.sqrt(np.mean(errors) / len(rows)) / speed
    return [Term.standard("averaging time", error, (_BATCHES - 1) * len(errors))]


def _checks(row: _Row) -> Iterator[Quality]:
    level = row.level
    if not row.kept.any():
        yield caution("No cell is left. Check the section's width and the offset.")
        return
    if level.beams > 3:
        yield caution("Of its four beams, 1 and 2 are taken to lie level. Check that they did.")
    elif level.tilt_deg > _MOST_TILT_DEG:
        yield caution(f"The profiler is tilted by {level.tilt_deg:.1f}°. Level it.")
    if level.cross_velocity_m_s is not None:
        cross = float(known_mean(level.cross_velocity_m_s[:, row.kept]))
        skew_deg = math.degrees(math.atan2(abs(cross), abs(row.velocity_m_s.mean())))
        if skew_deg > _MOST_SKEW_DEG:
            yield (warning if skew_deg > 3 * _MOST_SKEW_DEG else caution)(
                f"The flow is {skew_deg:.0f}° off square to the profiler. "
                "Check that it points straight across."
            )


def _exhibits(rows: Sequence[_Row], sign: float) -> tuple[Listing, Plot]:
    table = Listing(
        "Levels",
        [Axis("File"), Axis("Depth", "m"), Axis("Samples"), Axis("Cells"), Axis("Mean", "m/s")],
        [
            [
                r.level.name,
                r.level.depth_m,
                *r.samples_m_s.shape,
                sign * float(r.velocity_m_s.mean()),
            ]
            for r in rows
        ],
    )
    lines = [
        Line(row.station_m, sign * row.velocity_m_s, f"{row.level.depth_m:.2f} m deep", group)
        for group, row in enumerate(rows)
    ]
    return table, Plot("Cells of each level", Axis("Station", "m"), Axis("Velocity", "m/s"), lines)


def side_looking_discharge(
    levels: Sequence[Level],
    channel: Channel,
    *,
    mounting: Mounting = FLUSH_ON_THE_LEFT,
    exponent: float | None = None,
    accuracy: Accuracy = USUAL_ACCURACY,
) -> Result:
    """The discharge, positive whichever way the profiler faces the flow.

    The blanking distance and the cut cells are covered by each wall's law, fitted or 1/`exponent`.
    """
    require_within("The number of levels", len(levels), 1, MOST_LEVELS)
    elevations_m = _elevations_m(levels, channel).tolist()
    placed = [_place(*pair, channel, mounting) for pair in zip(levels, elevations_m, strict=True)]
    if not (rows := [row for row in placed if row.kept.any()]):
        raise InputError(
            f"{levels[0].name}: no good cell lies clear of the walls, the bed and the surface. "
            "Check the section, the offset and the unit of distance."
        )
    velocity_m_s = np.concatenate([row.velocity_m_s for row in rows])
    sign = math.copysign(1, np.median(velocity_m_s))
    result = integrate_points(
        channel,
        np.concatenate([row.station_m for row in rows]),
        np.concatenate([np.full(len(row.station_m), row.elevation_m) for row in rows]),
        sign * velocity_m_s,
        exponent=exponent,
        accuracy=accuracy,
    )
    flow = result.quantities["discharge"].value
    budget = [*result.budget, *_averaging_term(rows, flow)]
    checks = [worst(_checks(row)).at(f"Level at {row.level.depth_m:.2f} m") for row in placed]
    described = [
        {
            "file": row.level.name,
            "depth": row.level.depth_m,
            "elevation": row.elevation_m,
            "samples": len(row.samples_m_s),
            "stations": row.station_m,
            "velocities": sign * row.velocity_m_s,
        }
        for row in rows
    ]
    return replace(
        result,
        method="adcp-side-looking",
        title=f"Side-looking ADCP, by {result.details['rule']}",
        quantities={**result.quantities, "discharge": combine(flow, budget, "m3/s")},
        budget=budget,
        quality=worst([result.quality, *checks]),
        details={**result.details, "levels": described},
        left_out=[*result.left_out, *(omission for row in placed for omission in row.cut)],
        settings={**result.settings, **asdict(mounting)},
        exhibits=[*_exhibits(rows, sign), *result.exhibits],
    )
