"""What a solution says of each layer and path. The field names are the JSON keys."""

from dataclasses import dataclass

from headrace.core.keyed import Keyed
from headrace.core.quality import Quality
from headrace.core.quantity import Quantity


@dataclass(frozen=True)
class LayerFinding(Keyed):
    """A layer's `elevation` in m, and its velocities along and across the axis in m/s.

    `cross` is None without a crossed pair, and `weight` in an open channel. A layer is `rebuilt` if
    one of its paths was dead at any time.
    """

    elevation: float
    axial: Quantity
    cross: Quantity | None
    weight: float | None
    rebuilt: bool
    quality: Quality


@dataclass(frozen=True)
class PathFinding(Keyed):
    """A path's geometry in m and degrees, its mean readings in m/s, and their counts.

    `velocity` and `sound_speed` are None for a path that is dead or dry. `k_r` and `k_f` are the
    protrusion's factors, which the velocity includes.
    """

    path: str
    plane: str
    elevation: float
    length: float
    angle: float
    velocity: Quantity | None
    sound_speed: Quantity | None
    used: int
    missed: int
    rejected: int
    k_r: float
    k_f: float
    quality: Quality


@dataclass(frozen=True)
class MeterDiagnostics(Keyed):
    """The figures by which a multipath meter shows its health.

    The sound speeds, in m/s, are the paths' median, their range, and the temperature's. The ratios
    are those of `ProfileRatios`. `observations_needed` would bring the scatter down to its target,
    and `z_min` is the least distance in m from a path to an open channel's bed or surface.
    """

    sound_speed: float
    sound_speed_spread: float
    sound_speed_expected: float | None
    flatness: float
    symmetry: float
    cross_flow: float
    observations: int
    observations_needed: int | None
    z_min: float | None


@dataclass(frozen=True)
class PanelDischarges(Keyed):
    """An open channel's discharge below, between and above its layers, in m³/s."""

    bottom: float
    middle: float
    surface: float
