"""What one crossed level measured."""

from dataclasses import dataclass, field

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.quality import Quality
from headrace.core.quantity import Quantity


@dataclass(frozen=True, eq=False)
class ProfileAcross:
    """The water from wall to wall, at the middles of layers of equal thickness.

    `station_m` is measured from the senders' wall. `velocity_m_s` is each layer's mean axial
    velocity, so the plain mean of the list is the level's, and `velocity_u95_m_s` is its
    uncertainty. `turbulence` is the strength of the scattering, Cn², as a multiple of its median.
    """

    station_m: Floats
    velocity_m_s: Floats
    turbulence: Floats
    velocity_u95_m_s: Floats


@dataclass(frozen=True)
class MeasuredWake:
    """A dip in the profile, whose middle is `station_m` from the senders' wall.

    The water there is slower than that beside it by the fraction `deficit`. `width_m` is the
    full width at half that depth, as blurred by the array.
    """

    station_m: float
    deficit: float
    width_m: float


@dataclass(frozen=True)
class WallLayer:
    """Slow water along the wall at `station_m`, which is 0 or the paths' length.

    The layer passes as much water as if `displacement_m` of the bay's width stood still.
    """

    station_m: float
    thickness_m: float
    displacement_m: float


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """By what fraction the true axial velocity exceeds the result, if the arrays are not as given.

    `trailing_per_m` is for element 3 being further along the x axis, on both walls. `spacing_per_m`
    is for every side of both triangles being longer. `twist_per_deg` is for the receivers' array
    being turned counter-clockwise against the senders', about the mean tilt. `elements_per_m` is
    for each single element, by wall (senders, receivers), element and axis (x, y).
    """

    trailing_per_m: float = 0.0
    spacing_per_m: float = 0.0
    twist_per_deg: float = 0.0
    elements_per_m: Floats = field(default_factory=lambda: np.zeros((2, 0, 2)), repr=False)


@dataclass(frozen=True, eq=False)
class CrossedVelocity:
    """A level's velocity as the plain mean from wall to wall, with its profile.

    `speed`, `angle` (degrees from x, −180 to 180), `axial` and `profile` are None where the level
    is unusable. Each `u95` is the random part alone; `model_u95` is the solver's systematic error,
    as a fraction of the axial speed. `paths_used` lists each path in the fit as (sender,
    receiver), and `used_s` is how much of the record was fit to use. `fits_array` is False where
    the paths contradict the array as given, which puts the parallel paths among them in doubt too.
    """

    speed: Quantity | None
    angle: Quantity | None
    axial: Quantity | None
    quality: Quality
    model_u95: float = 0.0
    profile: ProfileAcross | None = None
    wakes: tuple[MeasuredWake, ...] = ()
    wall_layers: tuple[WallLayer, ...] = ()
    sensitivities: Sensitivities = field(default_factory=Sensitivities)
    paths_used: tuple[tuple[int, int], ...] = ()
    used_s: float = 0.0
    fits_array: bool = True
