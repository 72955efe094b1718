"""Where a section's water ends, along a level or a vertical."""

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.section import Channel, Duct, Pipe, Section

#: A bed that bends outward by less than this angle, about 1°, is only roughly surveyed.
_LEAST_BERM_RAD = 0.02


def wet_stretches(section: Section, elevation_m: float) -> list[tuple[float, float]]:
    """The stations between which a level lies in water; a bar in the bed splits it in two.

    >>> wet_stretches(Channel.trapezoid(4, 2, side_slope=1), 1.0)
    [(1.0, 7.0)]
    """
    if isinstance(section, Duct):
        return [(0.0, section.width_m)]
    if isinstance(section, Pipe):
        half_m = float(section.width_at(elevation_m)) / 2
        return [(section.diameter_m / 2 - half_m, section.diameter_m / 2 + half_m)]
    x = np.array(section.stations_m)[np.r_[0, : len(section.bed_m), -1]]
    under = np.r_[-1.0, elevation_m - np.array(section.bed_m), -1.0]
    at = np.flatnonzero((under[:-1] > 0) != (under[1:] > 0))
    shores = x[at] + np.diff(x)[at] * under[at] / (under[at] - under[at + 1])
    return [(float(a), float(b)) for a, b in shores.reshape(-1, 2) if b > a]


def banks(section: Section) -> tuple[float, float]:
    """The stations of the water's two outer edges."""
    if isinstance(section, Channel):
        stretches = wet_stretches(section, section.depth_m)
        return stretches[0][0], stretches[-1][1]
    return 0.0, section.diameter_m if isinstance(section, Pipe) else section.width_m


def depth_at(section: Section, station_m: Floats) -> Floats:
    """The length of the vertical at each station, in m."""
    if isinstance(section, Channel):
        return section.depth_at(station_m)
    if isinstance(section, Pipe):
        return section.width_at(station_m)
    return np.full(np.shape(station_m), float(section.height_m))


def floor_at(section: Section, station_m: Floats) -> Floats:
    """The elevation of the foot of the vertical at each station, in m."""
    lacking = section.height_m - depth_at(section, station_m)
    return lacking / 2 if isinstance(section, Pipe) else lacking


def clearance(section: Section, station_m: Floats, elevation_m: Floats) -> Floats:
    """How far points lie inside the walls, in m: zero on a wall, negative outside the water."""
    if isinstance(section, Pipe):
        radius_m = section.diameter_m / 2
        return np.asarray(radius_m - np.hypot(station_m - radius_m, elevation_m - radius_m))
    left_m, right_m = banks(section)
    below_top = section.height_m - elevation_m
    above_floor = elevation_m - floor_at(section, station_m)
    if isinstance(section, Channel):
        below_top = np.where(below_top < -1e-6 * section.height_m, below_top, np.inf)
        # At the station of a vertical face the bed has two elevations, and between them is wall.
        hair_m = 1e-8 * (right_m - left_m)
        sides = [elevation_m - floor_at(section, station_m + step) for step in (-hair_m, hair_m)]
        above_floor = np.clip(0, np.minimum(*sides), np.maximum(*sides))
    return np.asarray(np.min([station_m - left_m, right_m - station_m, above_floor, below_top], 0))


def is_convex(section: Section) -> bool:
    """Whether the section has no berm or bar, so that one wall law describes each level."""
    if not isinstance(section, Channel):
        return True
    steps = np.diff(np.array(section.outline()), axis=1)
    steps = steps[:, np.hypot(*steps) > 0]
    steps /= np.hypot(*steps)
    return bool(
        np.all(steps[0, :-1] * steps[1, 1:] - steps[1, :-1] * steps[0, 1:] > -_LEAST_BERM_RAD)
    )
