"""Typical flows, for planning where no field has been measured or computed."""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.section import Section
from headrace.core.wall_law import PRANDTL_EXPONENT
from headrace.planning import mesh
from headrace.planning.field import Field, FieldFit
from headrace.velocity_area import shores

#: Our choices, in half heights from the middle: the wake's centre and its width, and the height at
#: which the cross flow changes sign.
_WAKE_CENTRE, _WAKE_WIDTH, _SWIRL_CENTRE = 0.2, 0.25, -0.3


@dataclass(frozen=True)
class Shape:
    """Power-law walls around a core that is tilted, has a wake, or turns about the axis.

    Each is a fraction of the core's speed: from the middle to a wall for the two tilts and the
    swirl, and at its deepest for the wake, which is that of a beam at 0.6 of the height.
    """

    exponent: float = PRANDTL_EXPONENT
    upward: float = 0.0
    sideways: float = 0.0
    wake: float = 0.0
    swirl: float = 0.0


SHAPES = {
    "developed": Shape(),
    "rough walls": Shape(exponent=5),
    "fast at the top": Shape(exponent=8, upward=0.15),
    "smooth walls": Shape(exponent=10),
    "fast at the floor": Shape(exponent=9, upward=-0.2),
    "after a bend": Shape(exponent=8, sideways=0.15, upward=0.05, swirl=0.06),
    "behind a beam": Shape(exponent=9, wake=0.1),
}


def typical_field(section: Section, shape: Shape) -> Field:
    """The shape in a section, with 1 m/s in its core."""
    left_m, right_m = shores.banks(section)

    def velocity(at: Floats) -> Floats:
        across = 2 * (at[:, 1] - left_m) / (right_m - left_m) - 1
        up = 2 * at[:, 2] / section.height_m - 1
        wake = shape.wake * np.exp(-(((up - _WAKE_CENTRE) / _WAKE_WIDTH) ** 2))
        core = 1 + shape.upward * up + shape.sideways * across - wake
        walls = mesh.WallShape(shape.exponent).factor(section, at[:, 1], at[:, 2])
        return np.column_stack([core * walls, shape.swirl * (up - _SWIRL_CENTRE) * walls])

    return Field(velocity, FieldFit("built-in", wall_exponent=shape.exponent))
