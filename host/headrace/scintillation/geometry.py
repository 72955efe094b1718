"""An intake and its arrays. x runs toward the turbine, y up, and angles from x toward y."""

import math
from dataclasses import dataclass, fields

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.section import Duct, Section

MOST_LEVELS = 200
# A triangle whose longest side is this share of half its perimeter is nearly a line.
_FLATTEST = 0.95


@dataclass(frozen=True)
class Array:
    """Three elements in a triangle.

    With x toward the turbine and y up, element 1 is at the origin, element 0 on the x axis and
    element 2 above them.

    Parameters
    ----------
    spacings_m : three floats
        The sides 1–0 (horizontal), 1–2 (vertical) and 2–0 (diagonal), each from 0.005 to 0.2 m.
    tilt_deg : float
        Turns the whole array counter-clockwise.

    Examples
    --------
    >>> Array((0.04, 0.04, 0.04)).positions_m.round(3).tolist()
    [[0.04, 0.0], [0.0, 0.0], [0.02, 0.035]]
    """

    spacings_m: tuple[float, float, float]
    tilt_deg: float = 0.0

    def __post_init__(self) -> None:
        for spacing_m in self.spacings_m:
            require_within("An element spacing", spacing_m, 0.005, 0.2, "m")
        require_within("The tilt", self.tilt_deg, -360, 360, "deg")
        if 2 * max(self.spacings_m) > _FLATTEST * sum(self.spacings_m):
            raise InputError(
                f"The spacings {self.spacings_m} m put the three elements nearly in a line, "
                "which cannot tell a flow's direction."
            )

    @property
    def positions_m(self) -> Floats:
        """Row k is (x, y) of element k."""
        horizontal, vertical, diagonal = self.spacings_m
        x = (horizontal**2 + vertical**2 - diagonal**2) / (2 * horizontal)
        upright = np.array([[horizontal, 0], [0, 0], [x, math.sqrt(vertical**2 - x**2)]])
        cos, sin = math.cos(math.radians(self.tilt_deg)), math.sin(math.radians(self.tilt_deg))
        return np.asarray(upright @ [[cos, sin], [-sin, cos]])

    @property
    def sides_m(self) -> Floats:
        """The vectors from element 1 to 0, from 1 to 2, and from 2 to 0."""
        positions = self.positions_m
        return positions[[0, 2, 0]] - positions[[1, 1, 2]]


@dataclass(frozen=True)
class Level:
    """A pair of arrays that face each other across a bay, at a height above its floor."""

    elevation_m: float
    array: Array


@dataclass(frozen=True)
class Bay:
    """A passage with its levels from the floor up: a closed rectangle, unless it has a `shape`."""

    name: str
    width_m: float
    height_m: float
    levels: tuple[Level, ...]
    shape: Section | None = None

    def __post_init__(self) -> None:
        height_m = self.section.height_m
        require_within(f"Bay {self.name}: the number of levels", len(self.levels), 1, MOST_LEVELS)
        for number, level in enumerate(self.levels, 1):
            if not 0 < level.elevation_m < height_m:
                raise InputError(
                    f"{place(self.name, number)}: the elevation is {level.elevation_m:g} m, "
                    f"outside the water. It must be above the floor (0) and below {height_m:g} m."
                )

    @classmethod
    def in_section(cls, name: str, section: Section, levels: tuple[Level, ...]) -> "Bay":
        """A bay of any shape. Its `width_m` is the mean width."""
        return cls(name, section.area_m2 / section.height_m, section.height_m, levels, section)

    @property
    def section(self) -> Section:
        return self.shape or Duct(self.width_m, self.height_m)


@dataclass(frozen=True)
class Tolerances:
    """How well a scintillation installation is known, each at 95 %. The defaults are assumptions.

    Parameters
    ----------
    width_m, height_m : float
        Of each bay.
    elevation_m : float
        Of each level.
    spacing_m : float
        Of each side of the arrays.
    tilt_deg : float
        Of each array.
    clock : float
        Of the ping rate, as a fraction.
    path_bias : float
        For flow that varies along parallel paths where no survey shows it, as a fraction.
    trailing_m : float
        Of the distance from element 1 to the trailing element.

    Examples
    --------
    >>> Tolerances(width_m=0.002).spacing_m
    0.0001
    """

    width_m: float = 0.005
    height_m: float = 0.01
    elevation_m: float = 0.005
    spacing_m: float = 0.0001
    tilt_deg: float = 0.5
    clock: float = 50e-6
    path_bias: float = 0.01
    trailing_m: float = 0.0003

    def __post_init__(self) -> None:
        for field in fields(self):
            require_within(f"The tolerance {field.name}", getattr(self, field.name), 0, 10)


@dataclass(frozen=True)
class Intake:
    """The bays that feed one turbine."""

    name: str
    bays: tuple[Bay, ...]
    tolerances: Tolerances = Tolerances()

    def __post_init__(self) -> None:
        names = [bay.name for bay in self.bays]
        if not names or len(set(names)) < len(names):
            raise InputError(f"An intake needs bays with different names, and has {names}.")


def place(bay: str, level: int) -> str:
    """How a message names a level.

    >>> place("B", 4)
    'Bay B, level 4'
    """
    return f"Bay {bay}, level {level}"


def wrapped_deg(angle_deg: Floats) -> Floats:
    """The same directions, from −180° to 180°."""
    return (angle_deg + 180) % 360 - 180
