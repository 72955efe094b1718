"""The discharge of one transect, in its five parts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.adcp.ensembles import NO_VECTOR, Vectors
from headrace.adcp.layers import Extrapolation, layer_flows
from headrace.adcp.settings import EDGE_COEFFICIENTS, Bank, Edge
from headrace.adcp.transect import Transect
from headrace.core.arrays import Floats
from headrace.core.keyed import Keyed
from headrace.core.quality import GOOD, Quality
from headrace.core.statistics import fill_gaps

#: An edge whose coefficient is nearer a wall's than a slope's has the area of a rectangle.
_WALL_FROM = sum(EDGE_COEFFICIENTS.values()) / 2


@dataclass(frozen=True)
class TransectDischarge(Keyed):
    """A transect's discharges in m³/s, positive downstream, with its size in m, m² and s.

    `total` is the sum of the five parts before it. `filled` is how much rests on interpolation.
    """

    file: str
    measured: float
    top: float
    bottom: float
    left: float
    right: float
    total: float
    filled: float
    start_bank: Bank
    width: float
    area: float
    duration: float
    ensembles: int
    quality: Quality = GOOD


def mean_total(transects: Sequence[TransectDischarge]) -> float:
    return float(np.mean([transect.total for transect in transects]))


def rightward_flux(flow: Vectors, step_m: Vectors | complex) -> Floats:
    """The cross product: flow through a step of the boat, positive if it moves to the flow's right.

    A boat that goes 2 m east over 3 m²/s flowing north has left the left bank, and passed 6 m³/s:

    >>> float(rightward_flux(np.array(3j), 2))
    6.0
    """
    return np.asarray((flow * np.conj(step_m)).imag)


def course(transect: Transect) -> complex:
    """The unit vector from the start of a transect to its end."""
    return complex(np.exp(1j * np.angle(transect.steps_m.sum())))


def _edge_m3_s(transect: Transect, edge: Edge, start_bank: Bank, bank: Bank) -> float:
    """C · L · d · V, from the mean depth and velocity of the profiles nearest the bank."""
    if edge.discharge_m3_s is not None:
        return edge.discharge_m3_s
    rows = np.flatnonzero(transect.profiled)[:: 1 if bank == start_bank else -1]
    held = int(np.logical_and.accumulate(~transect.underway[rows]).sum())
    rows = rows[: held or transect.crossing.settings.edge_ensembles]
    velocity = transect.mean_water_m_s[rows].mean()
    rightward = course(transect) * (1 if start_bank == "left" else -1)
    speed = np.copysign(abs(velocity), rightward_flux(velocity, rightward))
    area_m2 = (edge.distance_m or 0) * transect.depth_m[rows].mean()
    return float(edge.coefficient * area_m2 * speed) + 0.0


def _filled_share(transect: Transect) -> Floats:
    """How much of each ensemble was interpolated: its bad cells, or all of it."""
    layer = np.isfinite(transect.water_m_s).sum(axis=1)
    heard = transect.sound_cells.sum(axis=1) / np.maximum(layer, 1) * transect.sounded
    return np.asarray(1 - heard)


def transect_discharge(transect: Transect, extrapolation: Extrapolation) -> TransectDischarge:
    """Sum a transect. An ensemble with no profile takes the velocity of its neighbours."""
    settings, steps_m, depth_m = transect.crossing.settings, transect.steps_m, transect.depth_m
    per_depth = np.full((3, len(depth_m)), NO_VECTOR)
    per_depth[:, transect.profiled] = (
        layer_flows(transect, extrapolation) / depth_m[transect.profiled]
    )
    path_m = np.cumsum(np.abs(steps_m))
    flux = np.array(
        [rightward_flux(fill_gaps(part, path_m) * depth_m, steps_m) for part in per_depth]
    )

    start_bank = settings.start_bank or ("left" if flux.sum() >= 0 else "right")
    sign = 1 if start_bank == "left" else -1
    top, measured, bottom = (sign * flux.sum(axis=1)).tolist()
    left = _edge_m3_s(transect, settings.left, start_bank, "left")
    right = _edge_m3_s(transect, settings.right, start_bank, "right")
    advance_m = (steps_m * np.conj(course(transect))).real
    return TransectDischarge(
        file=transect.crossing.name,
        measured=measured,
        top=top,
        bottom=bottom,
        left=left,
        right=right,
        total=measured + top + bottom + left + right,
        filled=float(np.abs(flux.sum(axis=0)) @ _filled_share(transect)),
        start_bank=start_bank,
        width=float(advance_m.sum())
        + sum(e.distance_m or 0 for e in (settings.left, settings.right)),
        area=float(advance_m @ depth_m) + _edge_area_m2(transect, start_bank),
        duration=float(transect.duration_s.sum()),
        ensembles=int(np.count_nonzero(transect.ensembles.ordinal)),
    )


def _edge_area_m2(transect: Transect, start_bank: Bank) -> float:
    """Edges are triangles, unless their coefficient is nearer that of a wall."""
    edges, depths_m = transect.crossing.settings.ends(start_bank), transect.depth_m[[0, -1]]
    return sum(
        (edge.distance_m or 0) * float(depth) * (1 if edge.coefficient > _WALL_FROM else 0.5)
        for edge, depth in zip(edges, depths_m, strict=True)
    )
