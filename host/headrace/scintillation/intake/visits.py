"""From the visits that a run paid to each level, to one reading a level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import require_positive
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.scintillation.across.survey import ArraySensitivity, LevelBias
from headrace.scintillation.across.velocity import CrossedVelocity, ProfileAcross
from headrace.scintillation.geometry import Array, place, wrapped_deg
from headrace.scintillation.level.velocity import LevelVelocity

Status = Literal["measured", "unusable", "left out", "not measured"]


@dataclass(frozen=True)
class LevelFlow:
    """A usable velocity. Each `u95` is the random part alone."""

    speed: Quantity
    angle: Quantity
    axial: Quantity

    @classmethod
    def of(cls, found: LevelVelocity | CrossedVelocity | None) -> "LevelFlow | None":
        """What a solver found, or None if it is not fit to use."""
        if not (found and found.speed and found.angle and found.axial):
            return None
        parts = (found.speed, found.angle, found.axial)
        if found.quality.level == "warning" or not all(
            math.isfinite(q.value + q.u95) for q in parts
        ):
            return None
        return cls(*parts)

    @property
    def vertical_m_s(self) -> float:
        return self.speed.value * math.sin(math.radians(self.angle.value))

    def scaled(self, factor: float) -> "LevelFlow":
        speed, axial = (
            replace(q, value=q.value * factor, u95=q.u95 * factor) for q in (self.speed, self.axial)
        )
        return LevelFlow(speed, self.angle, axial)


@dataclass(frozen=True)
class Visit:
    """One stay on a level. Levels count from 1 at the floor.

    `velocity` is from the three parallel paths. Where the visit also has a usable `crossed`
    solution, that one counts. `signal` is the board's own verdict on the elements; a warning makes
    the visit unusable.
    """

    bay: str
    level: int
    start_s: float
    duration_s: float
    velocity: LevelVelocity
    sweep: int = 0
    signal: Quality = GOOD
    crossed: CrossedVelocity | None = None

    @property
    def is_crossed(self) -> bool:
        return LevelFlow.of(self.crossed) is not None

    @property
    def flow(self) -> LevelFlow:
        """The velocity of a usable visit."""
        flow = LevelFlow.of(self.crossed) or LevelFlow.of(self.velocity)
        assert flow
        return flow

    @property
    def quality(self) -> Quality:
        if self.signal.level == "warning":
            return self.signal
        if self.crossed and (self.is_crossed or not self.crossed.fits_array):
            return worst([self.signal, self.crossed.quality])
        quality = worst([self.signal, self.velocity.quality])
        if not LevelFlow.of(self.velocity):
            return Quality("warning", quality.messages or ("No velocity was found.",))
        if self.crossed:
            cause = " ".join(self.crossed.quality.messages)
            # Whatever spoils the crossed paths may have spoiled the parallel ones less visibly.
            return worst([caution(f"{cause} Only the parallel paths were used.".strip()), quality])
        return quality

    @property
    def usable(self) -> bool:
        return self.quality.level != "warning"

    @property
    def middle_s(self) -> float:
        return self.start_s + self.duration_s / 2


@dataclass(frozen=True)
class LevelReading:
    """All that is known of one level. Only a `measured` level has a `flow`.

    `surveyed` is the bias that a survey gives for its parallel paths, and `is_corrected` says
    whether that has been taken out of the flow.
    """

    bay: str
    level: int
    elevation_m: float | None
    array: Array
    visits: tuple[Visit, ...] = ()
    status: Status = "not measured"
    quality: Quality = GOOD
    flow: LevelFlow | None = None
    surveyed: LevelBias | None = None
    is_corrected: bool = False

    @property
    def place(self) -> str:
        return place(self.bay, self.level)

    @cached_property
    def used(self) -> list[Visit]:
        """The visits whose mean is the level's flow."""
        return _best_visits(self.visits) if self.flow else []

    @property
    def parallel(self) -> LevelVelocity | None:
        """The parallel paths' solution in the longest visit, which is a usable one if any is."""
        longest = max(self.visits, key=lambda v: (v.usable, v.duration_s), default=None)
        return longest.velocity if longest else None

    @property
    def crossed(self) -> CrossedVelocity | None:
        """The crossed solution of the longest visit, if the level's flow rests on crossed paths."""
        longest = max(self.used, key=lambda visit: visit.duration_s, default=None)
        return longest.crossed if longest and longest.is_crossed else None

    @cached_property
    def across(self) -> ProfileAcross | None:
        """The profile from wall to wall, as a mean over the visits."""
        if not (self.crossed and self.crossed.profile):
            return None
        stations_m, weights = self.crossed.profile.station_m, _weights(self.used)
        profiles = [v.crossed.profile for v in self.used if v.crossed and v.crossed.profile]

        def rows(name: str) -> Floats:
            return np.array(
                [np.interp(stations_m, p.station_m, getattr(p, name)) for p in profiles]
            )

        u95 = np.sqrt(weights**2 @ rows("velocity_u95_m_s") ** 2)
        return ProfileAcross(
            stations_m, weights @ rows("velocity_m_s"), weights @ rows("turbulence"), u95
        )

    @property
    def parallel_axial(self) -> Quantity | None:
        """What the parallel paths of a crossed level read, if they could be solved every time."""
        flows = [flow for visit in self.used if (flow := LevelFlow.of(visit.velocity))]
        if not self.crossed or len(flows) < len(self.used):
            return None
        return _mean_flow(flows, _weights(self.used)).axial

    @property
    def path_bias(self) -> float | None:
        """The fraction by which the parallel paths read high, as measured or as surveyed."""
        if self.flow and (parallel := self.parallel_axial) and self.flow.axial.value:
            return parallel.value / self.flow.axial.value - 1
        return self.surveyed.fraction if self.surveyed else None

    @property
    def sensitivity(self) -> ArraySensitivity | None:
        """The flow's sensitivity to the arrays, if it takes its scale from crossed paths."""
        if self.crossed:
            return ArraySensitivity.of(self.crossed.sensitivities)
        return self.surveyed.sensitivity if self.surveyed and self.is_corrected else None

    @property
    def estimator_u95(self) -> float:
        """The solver's systematic error, as a fraction, less any allowance for uneven water."""
        if self.crossed:
            return max(visit.crossed.model_u95 for visit in self.used if visit.crossed)
        return max(visit.velocity.estimator_u95 for visit in self.used or self.visits)

    @property
    def spread_u95(self) -> float:
        """The bias that the spread of speeds along the parallel paths may cause, as a fraction."""
        return max(visit.velocity.path_bias_u95 for visit in self.used or self.visits)

    @property
    def model_u95(self) -> float:
        """The whole systematic error of the level's own speed, as a fraction."""
        if self.crossed:
            return self.estimator_u95
        if not self.surveyed:
            return math.hypot(self.estimator_u95, self.spread_u95)
        left_in = 0 if self.is_corrected else abs(self.surveyed.fraction)
        return math.hypot(self.estimator_u95, left_in + self.surveyed.u95)

    @property
    def middle_s(self) -> float:
        """The mean time of the visits that are used."""
        return float(_weights(self.used) @ [visit.middle_s for visit in self.used])

    def without(self, advice: Quality) -> "LevelReading":
        """This reading with one caution withdrawn."""
        kept = tuple(m for m in self.quality.messages if m not in advice.messages)
        return replace(self, quality=Quality(self.quality.level, kept) if kept else GOOD)

    def rejected(self, status: Status, reason: str) -> "LevelReading":
        return replace(self, status=status, quality=warning(reason), flow=None)


def combine_visits(
    bay: str, level: int, elevation_m: float | None, array: Array, visits: Sequence[Visit]
) -> LevelReading:
    """A level's mean over time. Weights are durations, so that a drift hits all levels alike."""
    reading = LevelReading(bay, level, elevation_m, array, tuple(visits))
    if not visits:
        return reading.rejected("not measured", "It has not been measured.")
    if not (used := _best_visits(visits)):
        return replace(reading, status="unusable", quality=worst(v.quality for v in visits))
    for visit in used:
        require_positive(f"{reading.place}: the duration of a visit", visit.duration_s, "s")
    checks = [visit.quality for visit in used]
    checks += [
        caution(f"Its visit in sweep {v.sweep + 1} was not used. {' '.join(unused_because(v))}")
        for v in visits
        if not any(v is kept for kept in used)
    ]
    flow = _mean_flow([visit.flow for visit in used], _weights(used))
    return replace(reading, status="measured", quality=worst(checks), flow=flow)


def unused_because(visit: Visit) -> tuple[str, ...]:
    """Why a visit is not in its level's mean, when others are."""
    if not visit.usable:
        return visit.quality.messages
    cause = visit.crossed.quality.messages if visit.crossed else ()
    return (*cause, "It has no crossed solution, as other visits have.")


def _best_visits(visits: Sequence[Visit]) -> list[Visit]:
    """The usable visits; of those only the crossed ones, if there are any."""
    usable = [visit for visit in visits if visit.usable]
    return [visit for visit in usable if visit.is_crossed] or usable


def _weights(visits: Sequence[Visit]) -> Floats:
    durations_s = np.array([visit.duration_s for visit in visits], float)
    return np.asarray(durations_s / durations_s.sum())


def _mean_flow(flows: Sequence[LevelFlow], weights: Floats) -> LevelFlow:
    if len(flows) == 1:
        return flows[0]

    def mean(name: str) -> Quantity:
        parts: list[Quantity] = [getattr(flow, name) for flow in flows]
        values, first = np.array([q.value for q in parts]), parts[0]
        if first.unit == "deg":
            turn = weights @ wrapped_deg(values - first.value)
            value = wrapped_deg(np.asarray(first.value + turn))
        else:
            value = weights @ values
        u95 = np.linalg.norm(weights * [q.u95 for q in parts])
        return Quantity(float(value), float(u95), first.unit)

    return LevelFlow(mean("speed"), mean("angle"), mean("axial"))
