"""How readings lie in a section: on verticals, on levels or on radii."""

import math
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.core.section import Pipe, Section
from headrace.velocity_area import shores

Rule = Literal["auto", "verticals", "segments", "radii"]

SAME_PLACE = 0.001
"""Positions closer than this share of the section's size are one and the same."""

# The tolerances below are judgements of how well meters are placed, as shares of the section.
_SAME_RING, _SAME_BEARING_RAD = 10 * SAME_PLACE, math.radians(3)
#: The gaps that may part two lines, widest first, and the most that one line's readings may spread.
_GAPS_TRIED, _WIDEST_LINE = (0.03, 0.01, 0.003), 0.06
#: Positions that are rounded to exactly `SAME_PLACE` apart must still be one.
_SAME_PLACE_ROUNDED = 1.01 * SAME_PLACE


def groups(values: Floats, tolerance: float) -> list[Ints]:
    """The indices of values that lie within `tolerance` of each other, lowest group first."""
    order = np.argsort(values, kind="stable")
    ranked, found, start = values[order], [], 0
    while start < len(order):
        end = int(np.searchsorted(ranked, ranked[start] + tolerance, side="right"))
        found.append(order[start:end])
        start = end
    return found


def in_lines(positions_m: Floats, size_m: float) -> list[Ints]:
    """The indices of the readings on each line, lowest first.

    Surveyed meters miss their line by millimetres, and a hung frame by centimetres. Tight clusters
    with wide gaps between them are taken as lines, if most of the lines stray like that.

    >>> [line.tolist() for line in in_lines(np.array([1.0, 2.02, 1.01, 1.99]), 3)]
    [[0, 2], [3, 1]]
    """
    order = np.argsort(positions_m, kind="stable")
    ranked = positions_m[order] / size_m
    gaps = np.diff(ranked)
    # Readings that are exactly in line need no search.
    for least in _GAPS_TRIED if np.any((gaps > 0) & (gaps <= _GAPS_TRIED[0])) else ():
        if (cuts := np.flatnonzero(gaps > least)).size:
            spreads = ranked[np.r_[cuts, -1]] - ranked[np.r_[0, cuts + 1]]
            room = np.minimum(np.r_[np.inf, gaps[cuts]], np.r_[gaps[cuts], np.inf])
            if (
                np.all(spreads < np.minimum(room / 2, _WIDEST_LINE))
                and np.median(spreads) > SAME_PLACE / 4
            ):
                return np.split(order, cuts + 1)
    return groups(positions_m, _SAME_PLACE_ROUNDED * size_m)


def choose_rule(section: Section, station_m: Floats, elevation_m: Floats) -> Rule:
    """The rule whose lines the readings lie on."""
    width_m = float(np.ptp(shores.banks(section)))
    verticals, levels = in_lines(station_m, width_m), in_lines(elevation_m, section.height_m)
    if isinstance(section, Pipe):
        radii = arms(section, station_m, elevation_m)
        readings = len({int(i) for _, arm in radii for i in arm})
        radii_m = np.hypot(*(np.array([station_m, elevation_m]) - section.diameter_m / 2))
        rings = len(groups(radii_m, _SAME_RING * section.diameter_m))
        if len(radii) * rings <= 2 * readings or min(len(verticals), len(levels)) > len(radii):
            return "radii"
        return "verticals" if len(verticals) < len(levels) else "segments"
    rectangular = math.isclose(section.area_m2, width_m * section.height_m)
    places = len(np.unique(station_m + 1j * elevation_m))
    full_grid = rectangular and len(verticals) * len(levels) <= places
    in_rows = places >= 2 * len(levels) and (len(levels) < len(verticals) or rectangular)
    return "segments" if in_rows and not full_grid else "verticals"


def arms(pipe: Pipe, station_m: Floats, elevation_m: Floats) -> list[tuple[float, Ints]]:
    """The bearing of each radius with the readings on it; one on the axis belongs to them all."""
    across, up = station_m - pipe.diameter_m / 2, elevation_m - pipe.diameter_m / 2
    on_axis = np.hypot(across, up) <= _SAME_RING * pipe.diameter_m
    centre, outer = np.flatnonzero(on_axis), np.flatnonzero(~on_axis)
    if not outer.size:
        return [(0.0, centre)]
    bearing = np.arctan2(up[outer], across[outer])
    ranked = np.sort(bearing)
    # Bearings are counted from the widest gap, so that no radius straddles the cut.
    first = ranked[(np.argmax(np.diff(ranked, append=ranked[0] + math.tau)) + 1) % len(ranked)]
    bearing = first + (bearing - first) % math.tau
    return [
        (float(bearing[i].mean()), np.r_[outer[i], centre])
        for i in groups(bearing, _SAME_BEARING_RAD)
    ]
