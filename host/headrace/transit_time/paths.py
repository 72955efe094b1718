"""The acoustic paths of a meter, and how they pair into layers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError, require_within
from headrace.core.section import Channel, Section
from headrace.transit_time.quadrature import MOST_LAYERS

PLANES = ("A", "B")
NO_PATH = -1
#: More than any cables and electronics add to a time, and than t_up − t_down is in still water.
LONGEST_DELAY_S, LARGEST_ZERO_S = 1e-3, 1e-5
#: A path must slant across the flow by an angle in this range.
ANGLES_DEG = (5, 85)
#: A transducer protrudes by no more than this share of its path.
_MOST_PROTRUSION = 0.25
#: Our choice: two paths are one layer within this share of the section's height, and this share of
#: the least spacing in a plane.
_PAIRED_OF_HEIGHT, _PAIRED_OF_SPACING = 0.06, 0.4
#: Two paths of one plane that are nearer than this are at one elevation.
_SAME_ELEVATION_M = 1e-4


@dataclass(frozen=True)
class AcousticPath:
    """A pair of transducers of a multipath meter, and the level line between them.

    Parameters
    ----------
    name : str
        What messages call it.
    plane : {"A", "B"}
        Plane B mirrors plane A, so that a pair of them cancels the cross flow.
    elevation_m : float
        Its height above the floor, in m.
    length_m : float
        From face to face, in m.
    angle_deg : float
        Between the path and the conduit's axis, from 5° to 85° in either plane.
    delay_s : float
        What cables and electronics add to each time, in s.
    zero_offset_s : float
        t_up − t_down in still water, in s.
    protrusions_m : tuple of float
        The distance along the path from each face to the wall, in m. It is negative in a recess.
    k_f : float, optional
        The factor that corrects for the flow's distortion around the transducers.

    Examples
    --------
    >>> round(AcousticPath("1", "A", elevation_m=1, length_m=4, angle_deg=30).span_m, 3)
    2.0
    """

    name: str
    plane: str
    elevation_m: float
    length_m: float
    angle_deg: float
    delay_s: float = 0.0
    zero_offset_s: float = 0.0
    protrusions_m: tuple[float, float] = (0.0, 0.0)
    k_f: float | None = None

    def __post_init__(self) -> None:
        place = f"Path {self.name}"
        if self.plane not in PLANES:
            raise InputError(f"{place}: the plane is '{self.plane}'; it must be A or B.")
        if not ANGLES_DEG[0] <= self.angle_deg <= ANGLES_DEG[1]:
            hint = " Is it in radians?" if 0 < self.angle_deg < math.pi / 2 else ""
            raise InputError(
                f"{place}: the angle is {self.angle_deg:g}°; it must be from 5° to 85° to the "
                f"conduit's axis, and positive in both planes.{hint}"
            )
        require_within(f"{place}: the elevation", self.elevation_m, -1e6, 1e6, "m")
        require_within(f"{place}: the length", self.length_m, 0.001, 1e6, "m")
        require_within(f"{place}: the delay", self.delay_s, 0, LONGEST_DELAY_S, "s")
        require_within(
            f"{place}: the zero offset", self.zero_offset_s, -LARGEST_ZERO_S, LARGEST_ZERO_S, "s"
        )
        for protrusion_m in self.protrusions_m:
            limit_m = _MOST_PROTRUSION * self.length_m
            require_within(f"{place}: a protrusion length", protrusion_m, -limit_m, limit_m, "m")
        if self.k_f is not None:
            require_within(f"{place}: k_f", self.k_f, 0.8, 1.2)

    @property
    def span_m(self) -> float:
        """The distance across the conduit that the path covers, from wall to wall."""
        return (self.length_m + sum(self.protrusions_m)) * math.sin(math.radians(self.angle_deg))

    def velocity_per_second(self, sound_speed_m_s: float) -> float:
        """The axial velocity that one second of t_up − t_down stands for: c²/(2L·cos φ)."""
        return sound_speed_m_s**2 / (2 * self.length_m * math.cos(math.radians(self.angle_deg)))


@dataclass(frozen=True, eq=False)
class PathLayout:
    """Paths in layers, lowest first. `slots[plane, layer]` is a path's index, or `NO_PATH`."""

    paths: tuple[AcousticPath, ...]
    slots: Ints
    slot_elevations_m: Floats
    slot_tangents: Floats

    @property
    def elevations_m(self) -> Floats:
        return np.asarray(self.slot_elevations_m.mean(axis=0))

    @property
    def layer_of_path(self) -> Ints:
        _, layers = np.nonzero(self.slots != NO_PATH)
        return np.asarray(layers[np.argsort(self.slots[self.slots != NO_PATH])])

    def in_layer(self, layer: int) -> list[int]:
        return [int(index) for index in self.slots[:, layer] if index != NO_PATH]


def arrange(paths: Sequence[AcousticPath], section: Section) -> PathLayout:
    """Pair the paths of the two planes that lie at nearly one elevation."""
    require_within("The number of paths", len(paths), 1, 2 * MOST_LAYERS)
    for path in paths:
        _require_inside(path, section)
    reach_m = min(
        _PAIRED_OF_HEIGHT * section.height_m, _PAIRED_OF_SPACING * _least_spacing_m(paths)
    )
    layers: list[dict[str, int]] = []
    previous_m = -math.inf
    for index, path in sorted(enumerate(paths), key=lambda item: item[1].elevation_m):
        if path.elevation_m - previous_m > reach_m or len(layers[-1]) == 2:
            layers.append({})
        layers[-1][path.plane] = index
        previous_m = path.elevation_m
    slots = np.array([[layer.get(plane, NO_PATH) for layer in layers] for plane in PLANES])
    standing_in = np.where(slots == NO_PATH, slots[::-1], slots)
    elevations = np.array([path.elevation_m for path in paths], float)
    tangents = np.tan(np.radians([path.angle_deg for path in paths]))
    return PathLayout(tuple(paths), slots, elevations[standing_in], tangents[standing_in])


def _require_inside(path: AcousticPath, section: Section) -> None:
    """A path over an open channel's surface is merely dry."""
    is_open = isinstance(section, Channel)
    if path.elevation_m > 0 and (is_open or path.elevation_m < section.height_m):
        return
    cause = (
        "Elevations are measured up from the floor, not from the centre line."
        if path.elevation_m <= 0
        else "Check the section's size, and that the elevation is above the floor and in its unit."
    )
    raise InputError(
        f"Path {path.name}: its elevation of {path.elevation_m:g} m is outside the section, "
        f"which runs from 0 to {section.height_m:g} m. {cause}"
    )


def _least_spacing_m(paths: Sequence[AcousticPath]) -> float:
    least_m = math.inf
    for plane in PLANES:
        rising = sorted((p for p in paths if p.plane == plane), key=lambda p: p.elevation_m)
        for lower, upper in pairwise(rising):
            least_m = min(least_m, upper.elevation_m - lower.elevation_m)
            if least_m < _SAME_ELEVATION_M:
                raise InputError(
                    f"Paths {lower.name} and {upper.name} are both in plane {plane} at "
                    f"{lower.elevation_m:g} m. If they cross, one of them is in the other plane."
                )
    return least_m
