"""What the fit adjusts, and the layers of water that it stands for.

The vector holds ln Cn² for each layer, then ln speed for each layer before the walls slow it,
then the `SCALARS`. After those, which make the water, come each path's ln gain, each path's ln
noise, the `NOISES`, and last the `CROSSTALK`.
"""

import math
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.wall_law import PRANDTL_EXPONENT, strip_means
from headrace.scintillation.across.layers import Layers

# The layers' edges as shares of the path. They are half as thick as a trailing element resolves,
# and thinner at the walls, where the speed changes fastest.
_NEAR_WALL = np.array([0, 0.006, 0.014, 0.025, 0.04, 0.06, 0.085])
EDGES = np.concatenate([_NEAR_WALL, np.linspace(0.115, 0.885, 25), 1 - _NEAR_WALL[::-1]])
SHARES = (EDGES[1:] + EDGES[:-1]) / 2
THICKNESS = np.diff(EDGES)


class Normal(NamedTuple):
    """A Gaussian prior."""

    mean: float
    sd: float

    def log_density(self, values: Floats) -> Floats:
        """The log of the density at each value, less a constant."""
        return -(((values - self.mean) / self.sd) ** 2) / 2


# Most are the property of `Layers` with the same name. Their priors are assumed, and wide enough
# that the record decides nearly all of them. That of `shift` is the theory's, and is narrow.
SCALARS = {
    "angle_rad": Normal(0.0, math.pi),
    "log_gusts": Normal(math.log(0.04), 1.0),
    "log_cross_gusts": Normal(math.log(0.04), 1.0),
    "log_decay": Normal(math.log(0.7), 1.5),
    "log_fading": Normal(math.log(0.1), 1.5),
    "haste": Normal(2 / 3, 0.3),
    "shift": Normal(1.0, 0.02),
    "slope": Normal(11 / 3, 0.7),
    "log_outer": Normal(math.log(10), 1.0),
    "log_inner": Normal(math.log(0.003), 1.0),
    "log_stretch": Normal(0.0, 0.4),
    "stretch_trend": Normal(0.0, 0.3),
    "lean": Normal(0.0, 0.5),
    "lean_trend": Normal(0.0, 0.3),
    "fourfold_cos": Normal(0.0, 0.3),
    "fourfold_sin": Normal(0.0, 0.3),
    "sixfold_cos": Normal(0.0, 0.3),
    "sixfold_sin": Normal(0.0, 0.3),
    "log_face": Normal(0.0, 0.3),
    "log_fresnel": Normal(0.0, 0.2),
    # How a property follows a layer's ln Cn², its ln speed, or its place from −1 to 1.
    "gusts_with_strength": Normal(0.25, 0.3),
    "gusts_with_speed": Normal(0.0, 1.0),
    "decay_with_strength": Normal(0.25, 0.3),
    "slope_with_strength": Normal(0.0, 0.2),
    "angle_with_speed": Normal(0.0, 0.1),
    "angle_across": Normal(0.0, 0.03),
    # The wall layers' mean ln thickness in m, half the difference, and the power of their law.
    "log_wall": Normal(math.log(0.15), 1.0),
    "wall_contrast": Normal(0.0, 0.4),
    "wall_power": Normal(1 / PRANDTL_EXPONENT, 0.03),
}

# Logs of each path's gain, and of its white noise over the others'. These too are assumed.
GAIN = Normal(0.0, 0.1)
PATH_NOISE = Normal(0.0, 0.7)
# Logs of the noise that each path has alone: white, as a share of the path's variance; shaped like
# the water's spectrum, as from gaps; and falling as 1/f, as from small bubbles.
NOISES = (Normal(math.log(0.01), 3.0), Normal(math.log(0.003), 2.0), Normal(math.log(0.03), 2.0))
# The share of an element's signal that reaches each other one on its wall. The reference circuit
# has 0.0008 with 2 pF between cables, and about 0.003 with 10 pF. Its sign follows its phase.
CROSSTALK = Normal(0.0, 0.003)

STRENGTH = slice(0, len(SHARES))
SPEED = slice(STRENGTH.stop, 2 * len(SHARES))
PROFILES = slice(0, SPEED.stop)
INDEX = {name: PROFILES.stop + k for k, name in enumerate(SCALARS)}
WALLS = slice(INDEX["log_wall"], INDEX["wall_power"] + 1)
WATER = slice(0, PROFILES.stop + len(SCALARS))
PROPERTIES = tuple(field.name for field in fields(Layers))
_STEP = 1e-6  # of a finite difference


def wall_thicknesses_m(parameters: Floats) -> tuple[Floats, Floats]:
    """The thicknesses of the layers at the senders' and the receivers' wall."""
    mean, contrast = (parameters[..., INDEX[name], None] for name in ("log_wall", "wall_contrast"))
    return np.exp(mean - contrast), np.exp(mean + contrast)


def layers_of(parameters: Floats, length_m: float) -> Layers:
    """The water that the parameters stand for. Any leading axes of `parameters` are kept."""
    value = {name: parameters[..., index, None] for name, index in INDEX.items()}
    strength, core = parameters[..., STRENGTH], parameters[..., SPEED]
    power = np.maximum(value["wall_power"], 0)
    near_m, far_m = wall_thicknesses_m(parameters)
    speed = core + np.log(
        strip_means(EDGES, near_m / length_m, power)
        * strip_means(1 - EDGES, far_m / length_m, power)
    )
    rough = strength - (strength @ THICKNESS)[..., None]
    fast = speed - (core @ THICKNESS)[..., None]
    gusty = value["gusts_with_strength"] * rough + value["gusts_with_speed"] * fast
    turned = value["angle_across"] * (2 * SHARES - 1) + value["angle_with_speed"] * fast
    value |= {
        "log_strength": strength,
        "log_speed": speed,
        "angle_rad": value["angle_rad"] + turned,
        "log_gusts": value["log_gusts"] + gusty,
        "log_cross_gusts": value["log_cross_gusts"] + gusty,
        "log_decay": value["log_decay"] + value["decay_with_strength"] * rough,
        "log_fading": value["log_fading"] + value["decay_with_strength"] * rough,
        "slope": value["slope"] + value["slope_with_strength"] * rough,
    }
    return Layers(**{name: np.broadcast_to(value[name], strength.shape) for name in PROPERTIES})


def layer_slopes(parameters: Floats, length_m: float) -> Layers:
    """The derivative of each property, by parameter of the water and by layer."""
    water = parameters[WATER]
    here = layers_of(water, length_m)
    moved = layers_of(water + _STEP * np.eye(len(water)), length_m)
    return Layers(**{n: (getattr(moved, n) - getattr(here, n)) / _STEP for n in PROPERTIES})
