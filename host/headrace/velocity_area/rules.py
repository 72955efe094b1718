"""The ways of integrating readings over a section: by verticals, area segments, radii or levels.

Each finds the mean velocity along lines of readings, then integrates those means across the lines.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.section import Channel, Pipe, Section
from headrace.velocity_area import shores
from headrace.velocity_area.arrangement import SAME_PLACE, Rule, arms, choose_rule, groups, in_lines
from headrace.velocity_area.line import Traverse
from headrace.velocity_area.wall import WallLaw, fit_facing_walls, fit_wall

#: A reading on a wall is put this share of its line inside it.
_INSIDE = 1e-9
#: For speed, more levels than this share their walls' laws, even between sloping banks.
_MOST_SEPARATE = 40


@dataclass(frozen=True, eq=False)
class ReadingLine:
    """A line of readings with its velocities. `place` is a station, an elevation or a bearing."""

    place: float
    traverse: Traverse
    velocity_m_s: Floats

    @property
    def integral(self) -> float:
        return float(self.traverse.weights @ self.velocity_m_s)


@dataclass(frozen=True, eq=False)
class Integration:
    """A discharge with its working.

    The integral of each of `lines` is its mean velocity, which counts for its part of `areas_m2`.
    `across` is the run of those means. The `ends` name the zones beyond a run's readings.
    """

    rule: str
    lines: Sequence[ReadingLine]
    line_ends: tuple[str, str]
    areas_m2: Floats
    means_m_s: Floats
    across: ReadingLine | None
    across_ends: tuple[str, str] = ("", "")

    @property
    def discharge_m3_s(self) -> float:
        return float(self.areas_m2 @ self.means_m_s)


def integrate(
    section: Section,
    station_m: Floats,
    elevation_m: Floats,
    velocity_m_s: Floats,
    *,
    rule: Rule = "auto",
    exponent: float | None = None,
) -> Integration:
    """Integrate point velocities, all of which lie inside the section."""
    if rule == "auto":
        rule = choose_rule(section, station_m, elevation_m)
    if rule == "radii":
        if not isinstance(section, Pipe):
            raise InputError("Only a pipe has radii. Choose the rule 'verticals' or 'segments'.")
        return _by_radii(section, station_m, elevation_m, velocity_m_s, exponent)
    by_rule = _by_verticals if rule == "verticals" else _by_segments
    return by_rule(section, station_m, elevation_m, velocity_m_s, exponent)


def over_levels(
    section: Section, elevation_m: Floats, mean_m_s: Floats, *, exponent: float | None = None
) -> Integration:
    """Integrate velocities that are means across the width, from the floor to the top."""
    height_m, is_open = section.height_m, isinstance(section, Channel)
    (run,) = _runs([(0.0, elevation_m / height_m, mean_m_s)], not is_open, exponent)
    corners = np.array(section.bed_m) / height_m if isinstance(section, Channel) else []
    across = _broadened(run, lambda at: section.width_at(at * height_m) * height_m, corners)
    weights = across.traverse.weights
    return Integration("levels", (), ("", ""), weights, run.velocity_m_s, across, _ends(section))


def _ends(section: Section) -> tuple[str, str]:
    return ("bed", "surface") if isinstance(section, Channel) else ("floor", "roof")


def _runs(
    lines: Sequence[tuple[float, Floats, Floats]], far_wall: bool, exponent: float | None
) -> list[ReadingLine]:
    """Lines from each line's place, fractions and velocities, with wall laws fitted to them all."""
    merged = []
    for _, at, velocity in lines:
        same = groups(at, SAME_PLACE)
        counts = np.array([len(i) for i in same])
        readings = np.array([at, velocity])[:, np.concatenate(same)]
        places, means = np.add.reduceat(readings, counts.cumsum() - counts, axis=1) / counts
        merged.append((np.clip(places, _INSIDE, 1 - _INSIDE * far_wall), means))
    far: WallLaw | None = None
    if far_wall:
        near, far = fit_facing_walls(merged, exponent=exponent)
    else:
        near = fit_wall(merged, exponent=exponent)
    pointed = far is not None and _is_pointed(merged, near, far)
    # The lines of a grid are alike, and one set of weights serves them all.
    traverses = {at.tobytes(): Traverse(at, near, far, pointed=pointed) for at, _ in merged}
    return [
        ReadingLine(line[0], traverses[at.tobytes()], velocity)
        for line, (at, velocity) in zip(lines, merged, strict=True)
    ]


def _is_pointed(lines: Sequence[tuple[Floats, Floats]], near: WallLaw, far: WallLaw) -> bool:
    """Whether each wall's law holding right up to the middle describes the lines plainly better."""
    pointed, rounded = (
        sum(Traverse(at, near, far, pointed=form).deviation(v) for at, v in lines if len(at) > 3)
        for form in (True, False)
    )
    return pointed < rounded / 2


def _broadened(
    run: ReadingLine, breadth: Callable[[Floats], Floats], corners: Floats | Sequence[float]
) -> ReadingLine:
    return replace(run, traverse=replace(run.traverse, breadth=breadth, corners=tuple(corners)))


def _by_verticals(
    section: Section, station: Floats, elevation: Floats, velocity: Floats, exponent: float | None
) -> Integration:
    left_m, right_m = shores.banks(section)
    width_m = right_m - left_m
    share = (elevation - shores.floor_at(section, station)) / shores.depth_at(section, station)
    verticals = in_lines(station, width_m)
    lines = _runs(
        [(_mean(station[i]), share[i], velocity[i]) for i in verticals],
        not isinstance(section, Channel),
        exponent,
    )
    at = (np.array([line.place for line in lines]) - left_m) / width_m
    means = np.array([line.integral for line in lines])
    (run,) = _runs([(0.0, at, means)], True, exponent)
    corners = np.array(section.outline()[0] if isinstance(section, Channel) else [])
    across = _broadened(
        run,
        lambda at: shores.depth_at(section, left_m + at * width_m) * width_m,
        (corners - left_m) / width_m,
    )
    weights, sides = across.traverse.weights, ("left wall", "right wall")
    return Integration("verticals", lines, _ends(section), weights, means, across, sides)


def _by_segments(
    section: Section, station: Floats, elevation: Floats, velocity: Floats, exponent: float | None
) -> Integration:
    rows, spans = [], []
    for level in in_lines(elevation, section.height_m):
        level_m = _mean(elevation[level])
        for left_m, right_m in shores.wet_stretches(section, level_m):
            at = (station[level] - left_m) / (right_m - left_m)
            if (within := (at > 0) & (at < 1)).any():
                rows.append((level_m, at[within], velocity[level][within]))
                spans.append((left_m, right_m))
    if isinstance(section, Channel) and _differ(spans) and len(rows) <= _MOST_SEPARATE:
        # A sloping bank's layer is as wide as the bank above the level, so no two are alike.
        lines = [run for row in rows for run in _runs([row], True, exponent)]
    else:
        lines = _runs(rows, True, exponent)
    if not shores.is_convex(section):
        readings = _on_verticals(section, lines, spans)
        return replace(_by_verticals(section, *readings, exponent), rule="segments")
    levels_m = np.array([line.place for line in lines])
    means = np.array([line.integral for line in lines])
    whole = over_levels(section, levels_m, means, exponent=exponent)
    return replace(whole, rule="segments", lines=lines, line_ends=("left wall", "right wall"))


def _mean(positions_m: Floats) -> float:
    """Exact where all are equal, so that a line along a berm's edge stays on its side."""
    return float(positions_m[0] + np.mean(positions_m - positions_m[0]))


def _differ(spans: Sequence[tuple[float, float]]) -> bool:
    return bool(np.ptp(spans, axis=0).max() > SAME_PLACE * np.ptp(spans))


def _on_verticals(
    section: Section, levels: Sequence[ReadingLine], spans: Sequence[tuple[float, float]]
) -> tuple[Floats, Floats, Floats]:
    """Levels read off at common stations, so that each berm and bar gets its own bed layer."""
    own = [a + run.traverse.at * (b - a) for run, (a, b) in zip(levels, spans, strict=True)]
    stations = max(own, key=np.ptp)
    for others in own:
        stations = np.union1d(stations, others[(others < stations[0]) | (others > stations[-1])])
    found = []
    for run, (left_m, right_m) in zip(levels, spans, strict=True):
        above_bed_m = run.place - shores.floor_at(section, stations)
        wet = stations[(stations > left_m) & (stations < right_m) & (above_bed_m > 0)]
        speeds = run.traverse.basis((wet - left_m) / (right_m - left_m)) @ run.velocity_m_s
        found.append([wet, np.full(len(wet), run.place), speeds])
    station, elevation, velocity = np.concatenate(found, axis=1)
    return station, elevation, velocity


def _by_radii(
    pipe: Pipe, station: Floats, elevation: Floats, velocity: Floats, exponent: float | None
) -> Integration:
    from_wall = shores.clearance(pipe, station, elevation) / (pipe.diameter_m / 2)
    radii = arms(pipe, station, elevation)
    runs = _runs([(bearing, from_wall[i], velocity[i]) for bearing, i in radii], False, exponent)
    lines = [_broadened(run, lambda at: 2 * (1 - at), ()) for run in runs]
    bearings = np.array([line.place for line in lines])
    gaps = np.diff(bearings, append=bearings[0] + math.tau)
    areas_m2 = pipe.area_m2 * (gaps + np.roll(gaps, 1)) / 2 / math.tau
    means = np.array([line.integral for line in lines])
    return Integration("radii", lines, ("wall", "axis"), areas_m2, means, None)
