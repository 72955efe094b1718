"""The terms that a side-looking profiler adds to those of any grid of points."""

import math
from collections.abc import Sequence

import numpy as np

from headrace.adcp.placing import CellRow
from headrace.adcp.steadiness import FlowChange, batch_means
from headrace.core.budget import K95, Term
from headrace.core.statistics import mean_of_known

#: The error that all the levels' depths share, from a sensor's zero or a tape. Our assumption.
LEVEL_DEPTH_U95_M = 0.02
#: The error of a tilt sensor or of a spirit level. Our assumption.
PITCH_U95_DEG = 0.2


def _averaging_time(rows: Sequence[CellRow], discharge_m3_s: float) -> list[Term]:
    """The scatter of the mean velocity, from that of the batches of each level's record."""
    batches = [batch_means(mean_of_known(row.samples_m_s, 1)) for row in rows]
    variances = [means.var(ddof=1) / means.size for means in batches if means.size]
    speed_m_s = abs(np.concatenate([row.velocity_m_s for row in rows]).mean())
    if not variances or not speed_m_s:
        return []
    term = Term.from_input(
        "averaging time",
        value=speed_m_s,
        u=math.sqrt(np.mean(variances) / len(rows)),
        unit="m/s",
        sensitivity=discharge_m3_s / speed_m_s,
        dof=sum(means.size for means in batches) - len(variances),
    )
    return [term]


def profiler_terms(
    rows: Sequence[CellRow], discharge_m3_s: float, per_rise_m2_s: float, change: FlowChange | None
) -> list[Term]:
    """The terms in m³/s, where the discharge changes by `per_rise_m2_s` for each metre that every
    cell is placed higher.

    A pitch places the cells higher by their mean range × its sine. Sensors of depth that disagree,
    a tilt of unknown direction and a change of the flow are each the limit of a rectangle.
    """
    levels = [row.level for row in rows]
    depth_m, doubt_m, pitch_deg, tilt_deg = np.mean(
        [(one.depth_m, one.depth_doubt_m, one.pitch_deg, one.tilt_deg) for one in levels], axis=0
    )
    range_m = np.concatenate([row.level.distance_m[row.kept] for row in rows]).mean()
    terms = [
        *_averaging_time(rows, discharge_m3_s),
        Term.from_input(
            "depth of the levels",
            value=depth_m,
            u=math.hypot(LEVEL_DEPTH_U95_M / K95, doubt_m / math.sqrt(3)),
            unit="m",
            sensitivity=-per_rise_m2_s,
        ),
        Term.from_input(
            "pitch",
            value=pitch_deg,
            u=math.hypot(PITCH_U95_DEG / K95, tilt_deg / math.sqrt(3)),
            unit="deg",
            sensitivity=per_rise_m2_s * range_m * math.radians(1),
        ),
    ]
    if change:
        u = change.share / math.sqrt(3)
        terms.append(Term.relative("change of the flow", u, of=discharge_m3_s, shared=False))
    return terms
