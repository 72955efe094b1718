"""Whether water could flow as a result says. A slip of unit gives a neat and impossible number."""

import math
from collections.abc import Iterator

from headrace.core.quality import Quality, caution, graded, warning
from headrace.core.water import STANDARD_GRAVITY_M_S2

#: No reading is this fast. The water leaving a draft tube or a spillway's gate is slower.
FASTEST_M_S = 30.0
#: Mean velocities at which meters and profilers hardly respond, and which no conduit reaches.
_SLOWEST_MEAN_M_S, _FASTEST_MEAN_M_S = 0.01, 15.0
#: Open water that is faster than its waves, at a Froude number over 1, is too rough to gauge.
_FROUDE_NUMBERS = (1.0, 2.0)
#: Width over mean depth, from a narrow intake's bay to a braided river. A judgement.
_ASPECT_RATIOS = (0.1, 500.0)
#: The Congo and the Amazon are deeper than this in places, and no channel at a plant is.
_DEEPEST_MEAN_M = 50.0


def plausibility_checks(
    discharge_m3_s: float, area_m2: float, surface_width_m: float | None = None
) -> Iterator[Quality]:
    """Doubts about a flow's speed, and about the shape of an open channel that is so wide.

    >>> [check.level for check in plausibility_checks(0.0125, 15.0, 12.0) if check.messages]
    ['warning']
    """
    if not area_m2 > 0:
        return
    speed = abs(discharge_m3_s) / area_m2
    if speed and not _SLOWEST_MEAN_M_S <= speed <= _FASTEST_MEAN_M_S:
        yield warning(
            f"The mean velocity is {speed:.2g} m/s, which is not plausible. "
            "Check the units of the velocities and of the section."
        )
    if not surface_width_m or surface_width_m < 0:
        return
    depth_m = area_m2 / surface_width_m
    froude = speed / math.sqrt(STANDARD_GRAVITY_M_S2 * depth_m)
    yield graded(
        froude,
        *_FROUDE_NUMBERS,
        f"At {speed:.2g} m/s and {depth_m:.2g} m deep, the flow is supercritical (Froude number "
        f"{froude:.1f}). Check the units of the velocities and the depths.",
    )
    narrowest, widest = _ASPECT_RATIOS
    if depth_m > _DEEPEST_MEAN_M or not narrowest <= surface_width_m / depth_m <= widest:
        yield caution(
            f"The channel is {surface_width_m:.4g} m wide and {depth_m:.3g} m deep on average, "
            "which is not plausible. Check the units of the stations and the depths."
        )
