"""The discharge of an open channel in bottom, middle and surface panels.

Source: Lanzersdorfer, "Discharge measurements at Chievo Dam power plant using 24 ultrasonic
paths" (IGHEM 2012), equations 2 and 19 to 24. Each panel has the true area of the section.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.section import Channel
from headrace.core.wall_law import PRANDTL_EXPONENT

#: 0.75, which gives the bottom panel the power law's mean. The paper's 0.5 reads 14 % less.
BOTTOM_FACTOR = (PRANDTL_EXPONENT - 1) / (PRANDTL_EXPONENT + 1)
SURFACE_FACTOR = 0.5
#: Areas are found for this many pairs of a depth and a surveyed point at once.
_CELLS_AT_ONCE = 100_000


def clearance_m(path_length_m: float, carrier_hz: float, sound_speed_m_s: float) -> float:
    """The least distance from a path to the bed or surface, z_min = √(L·λ/2 + λ²/4).

    Any nearer, and the reflection arrives within one period of the pulse.

    >>> round(clearance_m(14.434, 500e3, 1450.0), 4)
    0.1447
    """
    wavelength_m = sound_speed_m_s / carrier_hz
    return math.sqrt(path_length_m * wavelength_m / 2 + wavelength_m**2 / 4)


def panel_discharges(
    channel: Channel,
    elevations_m: ArrayLike,
    axial_m_s: ArrayLike,
    *,
    depth_m: Floats | None = None,
    bottom_factor: float = BOTTOM_FACTOR,
    surface_factor: float = SURFACE_FACTOR,
) -> Floats:
    """The bottom, middle and surface discharges in m³/s, from layers in rising order.

    The bed moves at `bottom_factor` times the lowest layer. The surface velocity continues the
    slope of the top two layers for no more than their spacing, and weighs `surface_factor`
    against the top layer's 1. `axial_m_s` may have a column for each of `depth_m`.

    >>> channel = Channel.trapezoid(10, 3)
    >>> panel_discharges(channel, [1, 2], [1.0, 1.3], bottom_factor=0.5).round(6).tolist()
    [7.5, 11.5, 14.0]
    """
    z, v = np.asarray(elevations_m, float), np.asarray(axial_m_s, float)
    depth = np.asarray(channel.depth_m if depth_m is None else depth_m)
    below_m2 = channel.area_below(z)
    bottom = below_m2[0] * v[0] * (1 + bottom_factor) / 2
    middle = np.diff(below_m2) @ (v[:-1] + v[1:]) / 2
    at_surface = v[-1]
    if z.size > 1:
        at_surface = v[-1] + (v[-1] - v[-2]) * np.minimum((depth - z[-1]) / (z[-1] - z[-2]), 1)
    top_m_s = (surface_factor * at_surface + v[-1]) / (surface_factor + 1)
    return np.array([bottom, middle, (_area_m2(channel, depth) - below_m2[-1]) * top_m_s])


def _area_m2(channel: Channel, depth_m: Floats) -> Floats:
    """In pieces, so that a long record over a detailed survey stays small in memory."""
    depths, back = np.unique(depth_m, return_inverse=True)
    pieces = np.array_split(depths, 1 + depths.size * len(channel.bed_m) // _CELLS_AT_ONCE)
    return np.asarray(np.concatenate([channel.area_below(piece) for piece in pieces])[back])
