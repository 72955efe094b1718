"""Measuring an intake by scintillation."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from headrace.acquire.collector import Collector
from headrace.acquire.itinerary import (
    Group,
    Round,
    channel_fields,
    frame_instruction,
    itinerary,
    level_targets,
)
from headrace.acquire.operator import Operator
from headrace.acquire.process import check_target, collect
from headrace.acquire.provenance import cite_recording
from headrace.acquire.run import SHORTEST_S, Crew, Errand, Plan, Run, Watch, muster
from headrace.acquire.visit_frames import describe_lanes
from headrace.board.connect import Connection
from headrace.board.visit import configuration
from headrace.core.result import Result
from headrace.formats.recording import Header, Recorder, Recording
from headrace.formats.site.intake import IntakeSite
from headrace_protocol.messages import START


def measure_on(
    connections: Sequence[Connection],
    site: IntakeSite,
    text: str,
    out: Path,
    plan: Plan,
    operator: Operator,
) -> Result:
    crews = _muster(connections, site, plan)
    header = Header.now(site.method, text, dataclasses.asdict(plan))
    collector = Collector(site, plan.estimator)
    with Recorder.create(out, header) as recorder:
        run = Run(recorder, collector.take, operator)
        _Tour(run, crews, site, plan, collector, operator).make()
    collector.close_all()
    return check_target(cite_recording(collector.result(), out, header))


def resume_on(
    connections: Sequence[Connection], site: IntakeSite, recording: Recording, operator: Operator
) -> None:
    header = recording.require_resumable(site)
    plan = Plan(**header.settings)
    collector = collect(recording, site, plan.estimator)
    if not itinerary(site, plan.sweeps, collector.is_complete):
        raise recording.complete_already()
    crews = _muster(connections, site, plan)
    collector.provenance.require_same_kind([crew.identity for crew in crews])
    start_s = max(collector.end_s, header.age_s)
    with Recorder.resume(recording.path) as recorder:
        run = Run(recorder, collector.take, operator, collector.last_visit + 1, start_s)
        _Tour(run, crews, site, plan, collector, operator).make()


def _muster(connections: Sequence[Connection], site: IntakeSite, plan: Plan) -> list[Crew]:
    return muster(connections, lambda n: configuration(site, site.path_lengths_m(n), plan.lean))


class _Tour:
    """Takes the boards through every round that is still to do."""

    def __init__(
        self,
        run: Run,
        crews: Sequence[Crew],
        site: IntakeSite,
        plan: Plan,
        collector: Collector,
        operator: Operator,
    ) -> None:
        self._run, self._crews, self._site = run, crews, site
        self.plan, self.collector, self.operator = plan, collector, operator
        self.targets = level_targets(site, plan.target, plan.sweeps) if plan.target else {}
        self._rounds = itinerary(site, plan.sweeps, collector.is_complete)
        # For each board, the seconds of each visit made or under way, and the visits to come.
        self._spent_s: dict[int, list[float]] = {crew.number: [] for crew in crews}
        self._visits = sum(one.visits for one in self._rounds)

    def make(self) -> None:
        stop = None
        for one in self._rounds:
            if one.stop != stop and not self._run.stopping:
                self._move_frame(stop := one.stop)
            crews = [crew for crew in self._crews if crew.number in one.groups]
            self._run.together(crews, functools.partial(self._work, one))

    def _move_frame(self, stop: int) -> None:
        if instruction := frame_instruction(self._site, stop):
            self.operator.move_frame(instruction)
        for crew in self._crews:
            crew.connection.frame_moved(stop)

    def _work(self, one: Round, crew: Crew) -> None:
        for group in one.groups[crew.number]:
            title = ", ".join(f"{placement.bay}{placement.level}" for placement in group)
            fields = {"duration_ms": round(1e3 * self.plan.duration_s), **channel_fields(group)}
            errand = Errand(
                f"Levels {title}", START, fields, one.sweep, one.stop, describe_lanes(group)
            )
            self._spent_s[crew.number].append(0.0)
            self._run.carry_out(crew, errand, functools.partial(_LevelWatch, self, crew, errand))
            if self._run.stopping:
                return
            self._report(one.sweep, group)

    def _report(self, sweep: int, group: Group) -> None:
        for placement in group:
            if (verdict := self.collector.verdict(sweep, placement)).level != "good":
                self.operator.notice(verdict)
        if self.operator.wants_interim:
            self.operator.interim(self.collector.result())

    def show_progress(self, crew: Crew, errand: Errand, measured_s: float) -> None:
        self._spent_s[crew.number][-1] = measured_s
        spent_s = max(self._spent_s.values(), key=sum)
        usual_s = sum(spent_s[:-1]) / (len(spent_s) - 1) if spent_s[1:] else self.plan.duration_s
        total_s = sum(spent_s[:-1]) + max(usual_s, spent_s[-1])
        total_s += usual_s * (self._visits - len(spent_s))
        sweep = f", sweep {errand.sweep + 1} of {self.plan.sweeps}" if self.plan.sweeps > 1 else ""
        self.operator.progress(sum(spent_s), total_s, errand.title + sweep)


class _LevelWatch(Watch):
    def __init__(self, tour: _Tour, crew: Crew, errand: Errand, visit: int) -> None:
        self._tour, self._crew, self._errand, self._visit = tour, crew, errand, visit
        self._cycle = -1
        self._shown_blocks = 0
        self._judge_at_blocks = 0
        self._enough = False

    def enough(self) -> bool:
        tour = self._tour
        frames = tour.collector.open[self._visit]
        blocks = frames.blocks_in_every_lane
        if frames.cycle != self._cycle:
            self._cycle = frames.cycle
            tour.show_progress(self._crew, self._errand, frames.measured_s)
        if tour.operator.wants_interim and blocks > self._shown_blocks:
            self._shown_blocks = blocks
            tour.operator.visiting(tour.collector.so_far(frames))
            tour.operator.interim(tour.collector.result())
        if tour.targets and frames.measured_s >= SHORTEST_S and blocks > self._judge_at_blocks:
            excess = self._excess(tour.targets)
            self._enough = excess <= 1
            # Variance falls as 1/time. Look again most of the way to where that reaches the target.
            self._judge_at_blocks = math.floor(blocks * max(1.0, 0.8 * excess))
        return self._enough

    def _excess(self, targets: Mapping[tuple[str, int], float]) -> float:
        """The variance of the visit's levels over what they may have, each counted by its share.

        More time does not mend a dead element, so its level does not hold the others up.
        """
        collector = self._tour.collector
        ratios, shares = [], []
        for visit in collector.so_far(collector.open[self._visit]):
            if visit.signal.level != "warning":
                allowed, axial = targets[visit.bay, visit.level], visit.velocity.axial
                ratios.append(min((axial.relative_u95 / allowed) ** 2, 100) if axial else 2.0)
                shares.append(allowed**-2)
        return sum(r * s for r, s in zip(ratios, shares, strict=True)) / (sum(shares) or 1)

    def shortfall(self) -> str:
        frames = self._tour.collector.open[self._visit]
        if 2 * frames.blocks_in_every_lane <= frames.blocks_planned:
            return "half of its blocks or more were lost on the line"
        return ""
