"""The flow through each vertical: the measured layer, and the unmeasured top and bottom."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from headrace.adcp.ensembles import Vectors
from headrace.adcp.transect import Transect
from headrace.core.arrays import Bools, Floats
from headrace.core.errors import require_within
from headrace.core.statistics import mean_of_known
from headrace.core.wall_law import MANNING_EXPONENT

Top = Literal["power", "constant", "three-point"]
Bed = Literal["power", "no-slip"]

#: As in QRev: the share of the depth that the no-slip law is fitted to, and the cells that a
#: vertical needs for a three-point top.
NO_SLIP_SHARE, _FEWEST_CELLS_FOR_A_SLOPE = 0.2, 6


@dataclass(frozen=True)
class Extrapolation:
    """How profiles are carried to the surface and the bed. Velocity grows as height^(1/exponent).

    `power` is fitted to all of a vertical's cells, and `no-slip` to those in its lowest fifth or
    else its last. `constant` holds the top cell's velocity, and `three-point` the slope of three.
    """

    top: Top = "power"
    bottom: Bed = "power"
    exponent: float = MANNING_EXPONENT

    def __post_init__(self) -> None:
        require_within("The exponent N, of the power 1/N,", self.exponent, 1, 100)

    def __str__(self) -> str:
        return f"{self.top} top, {self.bottom} bottom, power 1/{self.exponent:.3g}"


def _power_law_scale(flow: Vectors, low_m: Floats, high_m: Floats, use: Bools, p: float) -> Vectors:
    """A such that A·z^p is the flow below height z, and the cells in `use` carry what they do."""
    return np.asarray((flow * use).sum(axis=1) / ((high_m**p - low_m**p) * use).sum(axis=1))


def _sloped_top(water: Vectors, depth_m: Floats, use: Bools, thickness_m: Floats) -> Vectors:
    """The mean velocity of the top layer, on the straight line through the cells in `use`."""
    depth = np.where(use, depth_m, np.nan)
    offset = np.nan_to_num(depth - mean_of_known(depth, 1)[:, None])
    slope = (water * offset).sum(axis=1) / np.maximum((offset**2).sum(axis=1), 1e-12)
    middle = (water * use).sum(axis=1) / use.sum(axis=1)
    return np.asarray(middle + slope * (thickness_m / 2 - mean_of_known(depth, 1)))


def layer_flows(transect: Transect, extrapolation: Extrapolation) -> Vectors:
    """∫ velocity dz in m²/s over the top, measured and bottom layers of each profiled ensemble."""
    rows = transect.profiled
    known = np.isfinite(transect.water_m_s[rows])
    water, depth_m = np.where(known, transect.water_m_s[rows], 0), transect.depth_m[rows]
    cell_depth_m = transect.cell_depth_m[rows]
    size_m = np.where(known, transect.cell_size_m[rows], 0)
    height_m = np.where(known, depth_m[:, None] - cell_depth_m, 0)
    low_m, high_m, flow = height_m - size_m / 2, height_m + size_m / 2, water * size_m
    floor_m, ceiling_m = np.where(known, low_m, np.inf).min(axis=1), high_m.max(axis=1)
    rank, count = known.cumsum(axis=1), known.sum(axis=1, keepdims=True)

    p = 1 + 1 / extrapolation.exponent
    whole = _power_law_scale(flow, low_m, high_m, known, p)
    if extrapolation.top == "power":
        top = whole * (depth_m**p - ceiling_m**p)
    else:
        sloped = (extrapolation.top == "three-point") & (count >= _FEWEST_CELLS_FOR_A_SLOPE)
        upper, thickness_m = known & (rank <= np.where(sloped, 3, 1)), depth_m - ceiling_m
        top = _sloped_top(water, cell_depth_m, upper, thickness_m) * thickness_m
    lower = known
    if extrapolation.bottom == "no-slip":
        lower = known & ((height_m <= NO_SLIP_SHARE * depth_m[:, None]) | (rank == count))
    bottom = _power_law_scale(flow, low_m, high_m, lower, p) * floor_m**p
    return np.array([top, flow.sum(axis=1), bottom])
