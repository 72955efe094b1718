"""Taking the boards through an intake's levels, and keeping the operator informed."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

from headrace.acquire.intake.breaks import parallel_axial
from headrace.acquire.intake.collector import Collector
from headrace.acquire.intake.itinerary import (
    Group,
    Round,
    channel_fields,
    frame_instruction,
    itinerary,
    level_targets,
)
from headrace.acquire.intake.visit_frames import VisitFrames, describe_lanes
from headrace.acquire.run import SHORTEST_S, Crew, Errand, Plan, Run, Sideline, Watch
from headrace.core.result import Result
from headrace.formats.site.intake import IntakeSite, Placement
from headrace_protocol.messages import CROSS, LANES, START

# The sensors that follow the discharge.
_LOAD_SENSORS = ("dp", "power")
# Variance falls as 1/time. A level is judged again this far along to where that meets its target.
_JUDGE_AGAIN_SHARE = 0.8
# As multiples of the variance allowed: the most that a level counts for, and one with no speed yet.
_MOST_EXCESS, _UNKNOWN_EXCESS = 100.0, 2.0


class Tour:
    """Every round that is still to do. `result` gives the run's result so far."""

    def __init__(
        self,
        run: Run,
        crews: Sequence[Crew],
        site: IntakeSite,
        plan: Plan,
        collector: Collector,
        result: Callable[[], Result],
    ) -> None:
        self._crews, self._site, self._plan = crews, site, plan
        self.run, self.collector, self.result = run, collector, result
        self.targets = level_targets(site, plan.target, plan.sweeps) if plan.target else {}
        self._rounds = self._plan_rounds()
        # For each board, the seconds of each visit made or under way, and the visits to come.
        self._spent_s: dict[int, list[float]] = {crew.number: [] for crew in crews}
        self._visits = sum(one.visits for one in self._rounds)

    def _plan_rounds(self) -> list[Round]:
        site, sweeps, is_complete = self._site, self._plan.sweeps, self.collector.is_complete
        lanes = 1 if self._plan.crossed else LANES
        first = itinerary(site, sweeps, is_complete)[0]
        again = {(first.sweep, placement) for placement in self._ties(first)}
        return itinerary(
            site, sweeps, lambda *level: is_complete(*level) and level not in again, lanes
        )

    def _ties(self, first: Round) -> list[Placement]:
        """The levels to measure again on resuming, where nothing else would show a new load."""
        if any(sensor.name in _LOAD_SENSORS for sensor in self._site.input):
            return []
        measured = {
            placement: visit.start_s
            for placement in self._site.placements
            if placement.stop == first.stop
            and (visit := self.collector.best(first.sweep, placement))
            and parallel_axial(visit)
        }
        # Those of a visit that was cut off are to be measured again in any case.
        latest_s = max(measured.values(), default=None)
        return [placement for placement, start_s in measured.items() if start_s == latest_s]

    def make(self) -> None:
        stop = None
        for one in self._rounds:
            if one.stop != stop and not self.run.stopping:
                self._move_frame(stop := one.stop)
            crews = [crew for crew in self._crews if crew.number in one.groups]
            self.run.together(crews, functools.partial(self._work, one))

    def _move_frame(self, stop: int) -> None:
        if instruction := frame_instruction(self._site, stop):
            # What the last levels show is worth knowing while the frame still stands there.
            self.run.aside(lambda: None).result()
            self.run.operator.move_frame(instruction)
        for crew in self._crews:
            crew.connection.frame_moved(stop)

    def _work(self, one: Round, crew: Crew) -> None:
        report = None
        for group in one.groups[crew.number]:
            errand = self._errand(one, group)
            self._spent_s[crew.number].append(0.0)
            self.run.carry_out(crew, errand, functools.partial(_LevelWatch, self, crew, errand))
            if self.run.stopping:
                return
            # A visit is solved during the next. A board that gets two ahead waits, between visits.
            if report:
                report.result()
            report = self.run.aside(functools.partial(self._report, one.sweep, group))

    def _errand(self, one: Round, group: Group) -> Errand:
        names = ", ".join(f"{placement.bay}{placement.level}" for placement in group)
        title = f"Level{'s' * (', ' in names)} {names}"
        command, fields = START, channel_fields(group)
        if self._plan.crossed:
            title, command = f"Level {names}, {group[0].elements ** 2} paths", CROSS
            fields = {"channel": group[0].channel, "elements": group[0].elements}
        fields["duration_ms"] = round(1e3 * self._plan.duration_s)
        lanes = describe_lanes(group, self._plan.crossed)
        return Errand(title, command, fields, one.sweep, one.stop, lanes)

    def _report(self, sweep: int, group: Group) -> None:
        self.collector.solve_closed()
        operator = self.run.operator
        visits = {p: visit for p in group if (visit := self.collector.best(sweep, p))}
        start_s = max((visit.start_s for visit in visits.values()), default=math.inf)
        checks = [visit.quality.at(str(placement)) for placement, visit in visits.items()]
        for quality in [*checks, self.collector.check_repeats(start_s)]:
            if quality.level != "good":
                operator.notice(quality)
        if operator.wants_interim:
            operator.interim(self.result())

    def show_progress(self, crew: Crew, errand: Errand, measured_s: float) -> None:
        plan = self._plan
        self._spent_s[crew.number][-1] = measured_s
        spent_s = max(self._spent_s.values(), key=sum)
        usual_s = sum(spent_s[:-1]) / (len(spent_s) - 1) if spent_s[1:] else plan.duration_s
        total_s = sum(spent_s[:-1]) + max(usual_s, spent_s[-1])
        total_s += usual_s * (self._visits - len(spent_s))
        sweep = f", sweep {errand.sweep + 1} of {plan.sweeps}" if plan.sweeps > 1 else ""
        self.run.operator.progress(sum(spent_s), total_s, errand.title + sweep)


class _LevelWatch(Watch):
    def __init__(self, tour: Tour, crew: Crew, errand: Errand, visit: int) -> None:
        super().__init__(self._show_time)
        self._tour, self._crew, self._errand, self._visit = tour, crew, errand, visit
        self._sideline = Sideline(tour.run, crew)
        self._cycle = -1
        self._shown_blocks = 0
        self._judge_at_blocks = 0
        self._enough = False

    def _show_time(self) -> None:
        frames = self._tour.collector.open[self._visit]
        if frames.cycle != self._cycle:
            self._cycle = frames.cycle
            self._tour.show_progress(self._crew, self._errand, frames.measured_s)

    def enough(self) -> bool:
        super().enough()
        tour, sideline = self._tour, self._sideline
        frames = tour.collector.open[self._visit]
        blocks = frames.blocks_in_every_lane
        due = tour.targets and frames.measured_s >= SHORTEST_S and blocks > self._judge_at_blocks
        if due and sideline.idle and not self._enough:
            sideline.start(functools.partial(self._judge, frames, blocks))
        if tour.run.operator.wants_interim and blocks > self._shown_blocks and sideline.idle:
            self._shown_blocks = blocks
            sideline.start(functools.partial(self._show, frames))
        return self._enough

    def _show(self, frames: VisitFrames) -> None:
        operator = self._tour.run.operator
        operator.visiting(self._tour.collector.so_far(frames))
        operator.interim(self._tour.result())

    def _judge(self, frames: VisitFrames, blocks: int) -> None:
        excess = self._excess(frames, self._tour.targets)
        self._judge_at_blocks = math.floor(blocks * max(1.0, _JUDGE_AGAIN_SHARE * excess))
        self._enough = excess <= 1

    def _excess(self, frames: VisitFrames, targets: Mapping[tuple[str, int], float]) -> float:
        """The variance of the visit's levels over what they may have, each counted by its share.

        More time does not mend a dead element, so its level does not hold the others up.
        """
        ratios, shares = [], []
        for visit in self._tour.collector.so_far(frames, across=True):
            if visit.signal.level != "warning":
                allowed = targets[visit.bay, visit.level]
                axial = visit.flow.axial if visit.is_crossed else visit.velocity.axial
                ratio = (axial.relative_u95 / allowed) ** 2 if axial else _UNKNOWN_EXCESS
                ratios.append(min(ratio, _MOST_EXCESS))
                shares.append(allowed**-2)
        return sum(r * s for r, s in zip(ratios, shares, strict=True)) / (sum(shares) or 1)

    def shortfall(self) -> str:
        return self._tour.collector.open[self._visit].shortfall()
