"""The trend of the flow over a run that visits its levels more than once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.budget import K95
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.quantity import Quantity
from headrace.scintillation.intake.visits import LevelReading

# Judgements: a change of this fraction over a run matters to a test, and visits that differ by
# this many times their own scatter are not from a steady flow.
_NOTABLE_CHANGE = 0.01
_UNSTEADY_EXCESS = 2.0
# Keeps the weight of a visit with no stated scatter finite.
_LEAST_U95_M_S = 1e-9


@dataclass(frozen=True)
class Drift:
    """The flow's trend over a run of several sweeps, as a fraction of the flow.

    `rate` is per second and `change` is from the start of the run to its end. `excess_scatter` is
    how many times more the visits scatter about that trend than their own uncertainties allow.
    """

    rate: Quantity
    change: Quantity
    excess_scatter: float
    middle_s: float

    @property
    def quality(self) -> Quality:
        checks = [GOOD]
        if abs(self.change.value) > max(_NOTABLE_CHANGE, self.change.u95):
            checks.append(
                caution(
                    f"The flow drifted by {100 * self.change.value:+.1f} % during the run. "
                    "The discharge is its mean over the run."
                )
            )
        if self.excess_scatter > _UNSTEADY_EXCESS:
            checks.append(
                caution(
                    f"Repeated visits differ {self.excess_scatter:.1f} times as much as a steady "
                    "flow would allow, and the scatter is widened to match. Check that the unit's "
                    "load was held."
                )
            )
        return worst(checks)


def estimate_drift(readings: Sequence[LevelReading]) -> Drift | None:
    """Fit u = u_level · (1 + rate · t) to the visits. None unless some level was visited twice."""
    levers, departures, repeats = [], [], 0
    for reading in readings:
        used = reading.used
        if len(used) < 2:
            continue
        axial = [visit.flow.axial for visit in used]
        weights = np.array([K95 / max(q.u95, _LEAST_U95_M_S) for q in axial])
        speeds, times = np.array([q.value for q in axial]), np.array([v.middle_s for v in used])
        mean_m_s = np.average(speeds, weights=weights**2)
        levers.append(weights * mean_m_s * (times - np.average(times, weights=weights**2)))
        departures.append(weights * (speeds - mean_m_s))
        repeats += len(used) - 1
    if not levers:
        return None
    lever, departure = np.concatenate(levers), np.concatenate(departures)
    if not (information := float(lever @ lever)):
        return None
    rate = float(lever @ departure) / information
    misfit = float(((departure - rate * lever) ** 2).sum()) / (repeats - 1) if repeats > 1 else 1
    excess = math.sqrt(max(misfit, 1))
    u95 = K95 * excess / math.sqrt(information)
    visits = [visit for reading in readings for visit in reading.used]
    start_s, end_s = min(v.start_s for v in visits), max(v.start_s + v.duration_s for v in visits)
    change = Quantity(rate * (end_s - start_s), u95 * (end_s - start_s), "")
    return Drift(Quantity(rate, u95, "1/s"), change, excess, (start_s + end_s) / 2)
