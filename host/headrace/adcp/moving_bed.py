"""Whether the bed moves, and the correction if it does.

Bottom track follows the sediment, so over a moving bed the boat seems to drift upstream and the
water seems slower than it is. A test measures that drift with the boat held still, or round a loop.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from headrace.adcp.ensembles import NO_VECTOR, Vectors
from headrace.adcp.transect import Crossing, Transect, prepare
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, worst
from headrace.core.statistics import fill_gaps, mean_of_known
from headrace.core.wall_law import MANNING_EXPONENT, power_law

Kind = Literal["stationary", "loop"]

#: QRev's limits of a moving bed: a share of the water's speed, and the drift in a loop.
MOVING_SHARE, _LEAST_LOOP_DRIFT_M_S = 0.01, 0.012
#: The height, as a share of the depth, of the velocity that the bed's is taken to follow.
_NEAR_BED_SHARE = 0.1
#: The USGS's advice on a test's length, and QRev's limits on the track that it may lose.
_ADVISED_S = {"stationary": 300, "loop": 180}
_LEAST_TRACKED_S, _MOST_LOST_IN_A_LOOP = 120, 0.2
#: A boat that drifts sideways by more than both of these was not held still. A judgement.
_MOST_WANDER_M, _MOST_WANDER_DEPTHS = 10.0, 3.0


@dataclass(frozen=True)
class BedTest(Keyed):
    """A test's finding, in m/s and s. `moving` is None if the test cannot tell."""

    file: str
    kind: Kind
    bed_velocity: float
    water_velocity: float
    near_bed_velocity: float
    duration: float
    moving: bool | None
    quality: Quality


def near_bed_velocity(transect: Transect) -> Vectors:
    """The velocity at a tenth of the depth, by the power law from the two lowest cells."""
    known = np.isfinite(transect.water_m_s)
    lowest = known & (known.cumsum(axis=1) > known.sum(axis=1, keepdims=True) - 2)
    height = (
        1 - mean_of_known(np.where(lowest, transect.cell_depth_m, np.nan), 1) / transect.depth_m
    )
    velocity = mean_of_known(np.where(lowest, transect.water_m_s, NO_VECTOR), 1)
    return np.asarray(velocity * power_law(_NEAR_BED_SHARE, height, MANNING_EXPONENT))


def _drift(transect: Transect, kind: Kind) -> complex:
    """The boat's apparent velocity: upstream is its real part, and sideways its imaginary."""
    water = transect.mean_water_m_s
    # A boat that is held still swings, and its profiler may have no compass.
    downstream = np.exp(1j * np.angle(water if kind == "stationary" else mean_of_known(water)))
    return complex(
        mean_of_known(-transect.boat_m_s * np.conj(downstream), None, transect.duration_s)
    )


def _fault(transect: Transect, kind: Kind, drift: complex, water_m_s: float) -> str | None:
    """Why a test shows nothing, if it does not."""
    if not transect.duration_s[transect.profiled].sum() >= _LEAST_TRACKED_S:
        return f"it has under {_LEAST_TRACKED_S} s of bottom track"
    if kind == "stationary":
        wander_m, depth_m = abs(drift.imag) * transect.duration_s.sum(), transect.depth_m.mean()
        wandered = wander_m > max(_MOST_WANDER_M, _MOST_WANDER_DEPTHS * depth_m)
        return "the boat was not held still" if wandered else None
    if 1 - transect.tracked.mean() > _MOST_LOST_IN_A_LOOP:
        return "bottom track was lost over more than a fifth of the loop"
    if not transect.ensembles.attitude.has_compass:
        return "a loop needs a compass, and the heading never changes"
    if abs(drift) > max(_LEAST_LOOP_DRIFT_M_S, MOVING_SHARE * water_m_s) and (
        abs(drift.imag) > drift.real
    ):
        return "the loop does not close, but not upstream, which points to the compass"
    return None


def assess(crossing: Crossing, kind: Kind) -> BedTest:
    """The bed moves if it does so at over 1 % of the water's velocity."""
    transect = prepare(crossing, "bottom")
    drift, duration_s = _drift(transect, kind), float(transect.duration_s.sum())
    # Weighting by time, not by distance, is right: the drift also builds up with time.
    near_bed, water = (
        float(mean_of_known(np.abs(velocity), None, transect.duration_s))
        for velocity in (near_bed_velocity(transect), transect.mean_water_m_s)
    )
    water += max(drift.real, 0)
    least = max(MOVING_SHARE * water, _LEAST_LOOP_DRIFT_M_S if kind == "loop" else 0)
    checks = []
    if fault := _fault(transect, kind, drift, water):
        checks.append(caution(f"The moving-bed test is not used: {fault}. Repeat it."))
    elif duration_s < _ADVISED_S[kind]:
        checks.append(caution(f"The moving-bed test lasted under {_ADVISED_S[kind]} s."))
    moving = None if fault else drift.real > least
    quality = worst(checks).at(crossing.name)
    return BedTest(crossing.name, kind, drift.real, water, near_bed, duration_s, moving, quality)


def bed_ratio(tests: Sequence[BedTest]) -> float:
    """The bed's velocity over the near-bed water's, fitted through the origin; 0 if it is still.

    A loop samples the whole width, so loops are used alone where there are any.
    """
    usable = [test for test in tests if test.moving is not None]
    usable = [test for test in usable if test.kind == "loop"] or usable
    if not any(test.moving for test in usable):
        return 0.0
    near_bed = np.array([test.near_bed_velocity for test in usable])
    bed = np.array([test.bed_velocity for test in usable])
    return max(float(near_bed @ bed / max(near_bed @ near_bed, 1e-12)), 0.0)


def corrected(transect: Transect, ratio: float) -> Transect:
    """The transect over fixed ground, where the bed moves at `ratio` of the water just above it."""
    bed = ratio * fill_gaps(near_bed_velocity(transect), transect.ensembles.time_s)
    water = transect.water_m_s + bed[:, None]
    return replace(transect, boat_m_s=transect.boat_m_s + bed, water_m_s=water)
