"""The shapes that water flows through. Stations run from the left, elevations from the floor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within

SMALLEST_M = 0.001
LARGEST_M = 10_000.0


def _require_size(name: str, size_m: float) -> None:
    require_within(name, size_m, SMALLEST_M, LARGEST_M, "m")


@dataclass(frozen=True)
class Pipe:
    """A full circular conduit.

    Parameters
    ----------
    diameter_m : float
        The inside diameter.

    Examples
    --------
    >>> round(Pipe(2.0).area_m2, 4)
    3.1416
    """

    diameter_m: float

    def __post_init__(self) -> None:
        _require_size("The diameter", self.diameter_m)

    @property
    def height_m(self) -> float:
        return self.diameter_m

    @property
    def area_m2(self) -> float:
        return math.pi * self.diameter_m**2 / 4

    def width_at(self, elevation_m: ArrayLike) -> Floats:
        """The chord at each elevation, in m."""
        y = np.clip(np.asarray(elevation_m, float), 0, self.diameter_m)
        return np.asarray(2 * np.sqrt(y * (self.diameter_m - y)))

    def outline(self) -> tuple[Floats, Floats]:
        """Stations and elevations around the water."""
        turn = np.linspace(0, 2 * math.pi, 181)
        return self.diameter_m * (1 + np.cos(turn)) / 2, self.diameter_m * (1 + np.sin(turn)) / 2


@dataclass(frozen=True)
class Duct:
    """A full closed rectangle.

    Parameters
    ----------
    width_m, height_m : float
        Its inside dimensions.

    Examples
    --------
    >>> Duct(6.0, 9.0).area_m2
    54.0
    """

    width_m: float
    height_m: float

    def __post_init__(self) -> None:
        _require_size("The width", self.width_m)
        _require_size("The height", self.height_m)

    @property
    def area_m2(self) -> float:
        return self.width_m * self.height_m

    def width_at(self, elevation_m: ArrayLike) -> Floats:
        """The width at each elevation, in m."""
        return np.full(np.shape(elevation_m), float(self.width_m))

    def outline(self) -> tuple[Floats, Floats]:
        """Stations and elevations around the water."""
        return np.array([0.0, 0, 1, 1]) * self.width_m, np.array([1.0, 0, 0, 1]) * self.height_m


@dataclass(frozen=True)
class Channel:
    """An open channel: the bed from bank to bank, and the depth over its lowest point.

    Beyond the ends of the bed the banks are taken to rise vertically.

    Parameters
    ----------
    stations_m : tuple of float
        Distances from the left bank. They never fall; two equal ones make a vertical wall.
    bed_m : tuple of float
        The bed's elevation at each station, above its lowest point.
    depth_m : float
        The depth of the water over that point.

    Examples
    --------
    >>> Channel.trapezoid(width_m=4, depth_m=2, side_slope=1.5).area_m2
    14.0
    """

    stations_m: tuple[float, ...]
    bed_m: tuple[float, ...]
    depth_m: float

    def __post_init__(self) -> None:
        _require_size("The depth", self.depth_m)
        if len(self.stations_m) < 2 or len(self.stations_m) != len(self.bed_m):
            raise InputError("A surveyed bed needs two or more stations, each with an elevation.")
        if not np.isfinite([self.stations_m, self.bed_m]).all():
            raise InputError("The surveyed bed has a station or an elevation that is missing.")
        if (back := np.flatnonzero(np.diff(self.stations_m) < 0)).size:
            raise InputError(
                f"The bed turns back at station {self.stations_m[back[0]]:g} m. "
                "List its points in order from one bank to the other."
            )
        _require_size("The width", self.stations_m[-1] - self.stations_m[0])
        if min(self.bed_m) != 0:
            raise InputError(
                f"The bed's lowest point is at {min(self.bed_m):g} m. "
                "Elevations are measured from that point, so it must be at 0."
            )

    @classmethod
    def trapezoid(cls, width_m: float, depth_m: float, side_slope: float = 0.0) -> "Channel":
        """A flat bed `width_m` wide, with banks that run `side_slope` across for each 1 up."""
        _require_size("The width", width_m)
        require_within("The side slope", side_slope, 0, 100)
        run = side_slope * depth_m
        return cls((0.0, run, run + width_m, 2 * run + width_m), (depth_m, 0, 0, depth_m), depth_m)

    @property
    def height_m(self) -> float:
        return self.depth_m

    @property
    def area_m2(self) -> float:
        return float(self.area_below(self.depth_m))

    def _wetted(self, elevation_m: ArrayLike) -> tuple[Floats, Floats]:
        """The wetted width of each stretch of bed, and the mean depth over that width."""
        y = np.asarray(elevation_m, float)[..., None]
        low = np.minimum(self.bed_m[:-1], self.bed_m[1:])
        rise = np.abs(np.diff(self.bed_m))
        share = np.where(rise > 0, np.clip((y - low) / np.where(rise > 0, rise, 1), 0, 1), y >= low)
        return share * np.diff(self.stations_m), y - low - share * rise / 2

    def width_at(self, elevation_m: ArrayLike) -> Floats:
        """The wetted width at each elevation, in m."""
        return np.asarray(self._wetted(elevation_m)[0].sum(axis=-1))

    def area_below(self, elevation_m: ArrayLike) -> Floats:
        """The area of water under each elevation, in m²."""
        widths, depths = self._wetted(elevation_m)
        return np.asarray((widths * depths).sum(axis=-1))

    def depth_at(self, station_m: ArrayLike) -> Floats:
        """The depth of water at each station, in m."""
        bed = np.interp(np.asarray(station_m, float), self.stations_m, self.bed_m)
        return np.asarray(np.maximum(self.depth_m - bed, 0))

    def outline(self) -> tuple[Floats, Floats]:
        """Stations and elevations around the water."""
        x, y = np.array(self.stations_m, float), np.array(self.bed_m, float) - self.depth_m
        shores = np.flatnonzero(y[:-1] * y[1:] < 0)
        at = x[shores] - y[shores] * np.diff(x)[shores] / np.diff(y)[shores]
        x, y = np.insert(x, shores + 1, at), np.minimum(np.insert(y, shores + 1, 0), 0)
        return np.r_[x[0], x, x[-1]], np.r_[0, y, 0] + self.depth_m


Section = Pipe | Duct | Channel


def section_from(sizes: Mapping[str, float]) -> Section | None:
    """The section that these sizes, and no others, describe."""
    match sorted(sizes):
        case ["diameter"]:
            return Pipe(sizes["diameter"])
        case ["height", "width"]:
            return Duct(sizes["width"], sizes["height"])
        case ["depth", "width"] | ["depth", "side_slope", "width"]:
            return Channel.trapezoid(sizes["width"], sizes["depth"], sizes.get("side_slope", 0))
    return None
