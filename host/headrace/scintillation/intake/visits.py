"""From the visits that a run paid to each level, to one reading a level and the flow's drift."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from headrace.core.budget import K95
from headrace.core.errors import require_positive
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.scintillation.geometry import Array, place, wrapped_deg
from headrace.scintillation.level.velocity import LevelVelocity

Status = Literal["measured", "unusable", "left out", "not measured"]


@dataclass(frozen=True)
class Visit:
    """One stay on a level. Levels count from 1 at the floor.

    `signal` is the board's own verdict on the elements; a warning makes the visit unusable.
    """

    bay: str
    level: int
    start_s: float
    duration_s: float
    velocity: LevelVelocity
    sweep: int = 0
    signal: Quality = GOOD

    @property
    def quality(self) -> Quality:
        velocity = self.velocity
        if self.signal.level == "warning":
            return self.signal
        quality = worst([self.signal, velocity.quality])
        parts = (velocity.speed, velocity.angle, velocity.axial)
        if quality.level == "warning" or all(q and math.isfinite(q.value + q.u95) for q in parts):
            return quality
        return Quality("warning", quality.messages or ("No velocity was found.",))

    @property
    def usable(self) -> bool:
        return self.quality.level != "warning"

    @property
    def middle_s(self) -> float:
        return self.start_s + self.duration_s / 2


@dataclass(frozen=True)
class Flow:
    """A usable velocity. Each `u95` is the random part alone."""

    speed: Quantity
    angle: Quantity
    axial: Quantity

    @classmethod
    def of(cls, visit: Visit) -> "Flow":
        speed, angle, axial = visit.velocity.speed, visit.velocity.angle, visit.velocity.axial
        assert speed
        assert angle
        assert axial
        return cls(speed, angle, axial)

    @property
    def vertical_m_s(self) -> float:
        return self.speed.value * math.sin(math.radians(self.angle.value))

    def scaled(self, factor: float) -> "Flow":
        speed, axial = (
            replace(q, value=q.value * factor, u95=q.u95 * factor) for q in (self.speed, self.axial)
        )
        return Flow(speed, self.angle, axial)


@dataclass(frozen=True)
class Reading:
    """All that is known of one level. Only a `measured` level has a `flow`."""

    bay: str
    level: int
    elevation_m: float | None
    array: Array
    visits: tuple[Visit, ...] = ()
    status: Status = "not measured"
    quality: Quality = GOOD
    flow: Flow | None = None
    path_bias: float | None = None

    @property
    def place(self) -> str:
        return place(self.bay, self.level)

    @property
    def used(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.usable] if self.flow else []

    @property
    def evidence(self) -> LevelVelocity | None:
        """The visit whose correlations stand for the level: the longest, and usable if any is."""
        best = max(self.visits, key=lambda v: (v.usable, v.duration_s), default=None)
        return best.velocity if best else None

    @property
    def middle_s(self) -> float:
        """The mean time of the visits that are used."""
        used = self.used
        return float(np.average([v.middle_s for v in used], weights=[v.duration_s for v in used]))

    def rejected(self, status: Status, reason: str) -> "Reading":
        return replace(self, status=status, quality=warning(reason), flow=None)


def combine_visits(
    bay: str, level: int, elevation_m: float | None, array: Array, visits: Sequence[Visit]
) -> Reading:
    """A level's mean over time. Weights are durations, so that a drift hits all levels alike."""
    reading = Reading(bay, level, elevation_m, array, tuple(visits))
    if not visits:
        return reading.rejected("not measured", "It has not been measured.")
    used = [visit for visit in visits if visit.usable]
    if not used:
        return replace(reading, status="unusable", quality=worst(v.quality for v in visits))
    for visit in used:
        require_positive(f"{reading.place}: the duration of a visit", visit.duration_s, "s")
    checks = [visit.quality for visit in used]
    checks += [
        caution(f"Its visit in sweep {v.sweep + 1} was not used. {' '.join(v.quality.messages)}")
        for v in visits
        if not v.usable
    ]
    return replace(reading, status="measured", quality=worst(checks), flow=_mean_flow(used))


def _mean_flow(visits: Sequence[Visit]) -> Flow:
    flows = [Flow.of(visit) for visit in visits]
    if len(flows) == 1:
        return flows[0]
    weights = np.array([v.duration_s for v in visits]) / sum(v.duration_s for v in visits)

    def mean(parts: list[Quantity]) -> Quantity:
        values, first = np.array([q.value for q in parts]), parts[0]
        if first.unit == "deg":
            turn = weights @ wrapped_deg(values - first.value)
            value = wrapped_deg(np.asarray(first.value + turn))
        else:
            value = weights @ values
        u95 = np.linalg.norm(weights * [q.u95 for q in parts])
        return Quantity(float(value), float(u95), first.unit)

    return Flow(*(mean([getattr(f, part) for f in flows]) for part in ("speed", "angle", "axial")))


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
        if abs(self.change.value) > max(0.01, self.change.u95):
            checks.append(
                caution(
                    f"The flow drifted by {100 * self.change.value:+.1f} % during the run. "
                    "The discharge is its mean over the run."
                )
            )
        if self.excess_scatter > 2:
            checks.append(
                caution(
                    f"Repeated visits differ {self.excess_scatter:.1f} times as much as a steady "
                    "flow would allow, and the scatter is widened to match. Check that the unit's "
                    "load was held."
                )
            )
        return worst(checks)


def estimate_drift(readings: Sequence[Reading]) -> Drift | None:
    """Fit u = u_level · (1 + rate · t) to the visits. None unless some level was visited twice."""
    levers, departures, repeats = [], [], 0
    for reading in readings:
        used = reading.used
        if len(used) < 2:
            continue
        axial = [Flow.of(visit).axial for visit in used]
        weights = np.array([K95 / max(q.u95, 1e-9) for q in axial])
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
