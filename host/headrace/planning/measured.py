"""Measured path velocities beside those of virtual paths through a field."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.errors import InputError, require_within
from headrace.core.section import Section
from headrace.planning import mesh
from headrace.planning.field import Field
from headrace.planning.flow import PLANE_SIGNS, along_paths
from headrace.transit_time.paths import ANGLES_DEG


@dataclass(frozen=True)
class MeasuredPath:
    """A path's mean velocity along the conduit, as the meter gives it, cross flow and all."""

    plane: str
    elevation_m: float
    angle_deg: float
    velocity_m_s: float

    def __post_init__(self) -> None:
        if self.plane not in PLANE_SIGNS:
            raise InputError(f"The plane is '{self.plane}'; it must be A or B.")
        require_within("A path's angle", self.angle_deg, *ANGLES_DEG, "deg")
        require_within("A path's velocity", self.velocity_m_s, -50, 50, "m/s")


@dataclass(frozen=True)
class PathComparison:
    """One path in SI. `difference` is measured less scaled virtual, over the measured mean."""

    plane: str
    elevation: float
    measured: float
    virtual: float
    difference: float


def compare_paths(
    field: Field, section: Section, along_m: float, paths: Sequence[MeasuredPath]
) -> tuple[float, list[PathComparison]]:
    """The factor that brings the field to the measured mean, and each path after that.

    A test is seldom run at just the discharge that was computed, so it is shapes that are compared.
    """
    virtual = []
    for path in paths:
        require_within("A measured path's elevation", path.elevation_m, 1e-6, section.height_m, "m")
        level_m, sign = np.array([path.elevation_m]), PLANE_SIGNS[path.plane]
        readings = along_paths(field, section, level_m, along_m, path.angle_deg, sign)
        virtual.append(float(readings[0] @ mesh.WEIGHTS))
    mean = float(np.mean([path.velocity_m_s for path in paths]))
    if mean <= 0 or sum(virtual) <= 0:
        raise InputError("The paths' mean velocity is not above zero, as measured or in the field.")
    scale = mean * len(paths) / sum(virtual)
    return scale, [
        PathComparison(
            p.plane, p.elevation_m, p.velocity_m_s, v, (p.velocity_m_s - scale * v) / mean
        )
        for p, v in zip(paths, virtual, strict=True)
    ]
