"""A gauging as a row of verticals, and its sum by the mid-section or the mean-section method."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality
from headrace.velocity_area.plausibility import FASTEST_M_S

Summation = Literal["mid-section", "mean-section"]
MOST_VERTICALS = 5000


@dataclass(frozen=True)
class Vertical:
    """One station of a gauging.

    `depth_m` is that of the flowing water, so it leaves out `ice_m`, the draft of ice and slush.
    `velocity_m_s` is the mean normal to the section with every correction applied. Where it is
    None, the vertical takes `factor` times the velocity of its measured neighbours. No water flows
    between two `edge` verticals in a row: that is a pier or an island. `points` counts the
    readings behind the mean, and `standard_error_m_s` is that of one of them.
    """

    station_m: float
    depth_m: float
    velocity_m_s: float | None = None
    factor: float = 1.0
    edge: bool = False
    ice_m: float = 0.0
    points: int = 1
    standard_error_m_s: float | None = None

    def __post_init__(self) -> None:
        require_within("A station", self.station_m, -1e7, 1e7, "m")
        place = f"at station {self.station_m:g} m"
        require_within(f"The depth of water {place}", self.depth_m, 0, 500, "m")
        require_within(f"The ice {place}", self.ice_m, 0, 50, "m")
        require_within(
            f"The velocity {place}", self.velocity_m_s or 0, -FASTEST_M_S, FASTEST_M_S, "m/s"
        )
        require_within(f"The correction factor {place}", self.factor, -2, 2)
        require_within(
            f"The standard error {place}", self.standard_error_m_s or 0, 0, FASTEST_M_S, "m/s"
        )


@dataclass(frozen=True)
class Stated:
    """A total that the instrument wrote, and the step of its last digit."""

    value: float
    step: float


@dataclass(frozen=True)
class Rounding:
    """The steps to which a file rounds its stations; `panel` is a fraction of each panel's area."""

    station_m: float = 0.0
    depth_m: float = 0.0
    velocity_m_s: float = 0.0
    panel: float = 0.0


@dataclass(frozen=True)
class Gauging:
    """Verticals from one bank to the other, with what their instrument made of them."""

    verticals: Sequence[Vertical]
    summation: Summation = "mid-section"
    instrument: str = ""
    site: str = ""
    stated_discharge: Stated | None = None
    stated_area: Stated | None = None
    rounding: Rounding = Rounding()
    quality: Quality = GOOD


@dataclass(frozen=True, eq=False)
class Panels:
    """The verticals as arrays, each with its share of the width, area and discharge."""

    verticals: Sequence[Vertical]
    station_m: Floats
    depth_m: Floats
    velocity_m_s: Floats
    width_m: Floats
    area_m2: Floats
    discharge_m3_s: Floats
    measured: Bools
    channels: Sequence[slice]


def sum_panels(verticals: Sequence[Vertical], summation: Summation) -> Panels:
    """Share the section among its verticals.

    Mid-section: qᵢ = vᵢ·dᵢ·(xᵢ₊₁ − xᵢ₋₁)/2. Mean-section: each panel between two verticals carries
    its width times their mean depth times their mean velocity.

    >>> row = [Vertical(0, 0, 0), Vertical(1, 2, 1.0), Vertical(3, 0, 0)]
    >>> sum_panels(row, "mid-section").discharge_m3_s.tolist()
    [0.0, 3.0, 0.0]
    """
    require_within("The number of verticals", len(verticals), 2, MOST_VERTICALS)
    backward = verticals[0].station_m > verticals[-1].station_m
    # A row that was pasted twice would count as another vertical, and shrink the uncertainty.
    distinct = dict.fromkeys(verticals[::-1] if backward else verticals)
    ordered = sorted(distinct, key=lambda v: v.station_m)
    station, depth = np.array([(v.station_m, v.depth_m) for v in ordered], float).T
    edge = np.array([v.edge or v.depth_m + v.ice_m == 0 for v in ordered])
    wet = ~(edge[:-1] & edge[1:])
    cuts = [0, *(np.flatnonzero(~wet) + 1).tolist(), len(ordered)]
    channels = [slice(start, end) for start, end in itertools.pairwise(cuts)]
    velocity = np.concatenate([_velocities(ordered[part]) for part in channels])
    spans = np.diff(station) * wet
    width = _halves(spans)
    area = width * depth if summation == "mid-section" else _halves(spans * _middles(depth))
    measured = np.array([v.velocity_m_s is not None for v in ordered]) & ~edge & (depth > 0)
    if not (measured & (area > 0)).any():
        raise InputError("No vertical has a width, a depth and a measured velocity.")
    flow = area * velocity
    return Panels(ordered, station, depth, velocity, width, area, flow, measured, channels)


def _middles(values: Floats) -> Floats:
    return (values[:-1] + values[1:]) / 2


def _halves(panels: Floats) -> Floats:
    return _middles(np.r_[0, panels, 0])


def _velocities(channel: Sequence[Vertical]) -> Floats:
    known = [v for v in channel if v.velocity_m_s is not None and v.depth_m > 0 and not v.edge]

    def velocity(vertical: Vertical) -> float:
        if vertical.depth_m == 0:
            return 0.0
        if vertical.velocity_m_s is not None:
            return vertical.velocity_m_s
        left = [v for v in known if v.station_m <= vertical.station_m][-1:]
        right = [v for v in known if v.station_m >= vertical.station_m][:1]
        beside = [v.velocity_m_s or 0 for v in left + right]
        return vertical.factor * sum(beside) / len(beside) if beside else 0.0

    return np.array([velocity(vertical) for vertical in channel], float)
