"""From frames to an intake's result. A live run and a replay both go through here."""

import dataclasses
import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from headrace.acquire.intake.breaks import check_repeats, check_rests
from headrace.acquire.intake.visit_frames import CrossedFrames, VisitFrames, open_visit
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, worst
from headrace.core.result import Omission, Result
from headrace.formats.frames import Frame
from headrace.formats.recording import Completion
from headrace.formats.site.intake import IntakeSite, Placement
from headrace.scintillation.across.solve import solve_crossed
from headrace.scintillation.across.survey import BiasSurvey
from headrace.scintillation.geometry import place
from headrace.scintillation.intake.profile import WallLayers
from headrace.scintillation.intake.solve import Visit, solve_intake
from headrace.scintillation.level.solve import solve_level
from headrace.scintillation.level.velocity import Estimator, LevelVelocity
from headrace_protocol.messages import CLOSED, ELEMENTS, OPENED

#: A sweep, a bay and a level.
_Key = tuple[int, str, int]


@dataclass(frozen=True)
class Gap(Keyed):
    """What a level's visit lacks: blocks that never came, and ping cycles that were lost."""

    bay: str
    level: int
    sweep: int
    blocks: list[int]
    cycles: int


@dataclass(frozen=True)
class _Solved:
    visit: Visit
    complete: bool
    gap: Gap

    @property
    def rank(self) -> tuple[bool, float, float]:
        return self.complete, self.visit.duration_s, self.visit.start_s


class Collector:
    """Solves each visit once it has closed, and lets its frames go, so memory stays flat.

    `take` only files a frame, and may be called by each board's thread while another one solves.
    """

    def __init__(self, site: IntakeSite, estimator: Estimator) -> None:
        self._site = site
        self._estimator = estimator
        self._filing = threading.RLock()
        self._solving = threading.RLock()
        self.open: dict[int, VisitFrames] = {}
        self._closed: deque[tuple[VisitFrames, Completion]] = deque()
        #: Every attempt at a level in a sweep. The best one counts.
        self._attempts: dict[_Key, list[_Solved]] = {}
        #: By visit and lane, the parallel paths' last solution and its number of blocks.
        self._parallel: dict[tuple[int, int], tuple[int, LevelVelocity]] = {}
        self._broken: list[Omission] = []
        self._orphans: set[int] = set()
        self._seen: set[int] = set()
        #: If set, it is given each closed visit, with its series.
        self.on_series: Callable[[VisitFrames], None] | None = None

    def take(self, frame: Frame) -> None:
        with self._filing:
            number = frame.fields.get("visit")
            if frame.message is OPENED and number not in self._seen:
                self._seen.add(frame["visit"])
                self.open[frame["visit"]] = open_visit(frame, self._site, bool(self.on_series))
            elif number in self.open and frame.message is CLOSED:
                self._close(self.open[number], Completion(frame["complete"]), frame["reason"])
            elif number in self.open:
                self.open[number].take(frame)
            elif number is not None and number not in self._seen:
                self._orphans.add(number)

    def close_all(self) -> None:
        with self._filing:
            for frames in list(self.open.values()):
                self._close(frames, Completion.BROKEN, "the recording breaks off")

    def _close(self, frames: VisitFrames, completion: Completion, reason: str) -> None:
        self._closed.append((frames, completion))
        del self.open[frames.number]
        if completion is Completion.BROKEN:
            places = "; ".join(map(str, frames.placements))
            what = f"The rest of a visit, after {frames.measured_s:.0f} s ({places})"
            self._broken.append(Omission(what, reason))

    def solve_closed(self) -> None:
        with self._solving:
            while self._closed:
                frames, completion = self._closed.popleft()
                complete = completion is not Completion.BROKEN
                for lane, placement in enumerate(frames.placements):
                    if frames.rate_hz and (complete or frames.blocks(lane)):
                        gap = _gap(frames, lane, completion is Completion.RAN_OUT)
                        key = (frames.sweep, placement.bay, placement.level)
                        solved = _Solved(self._visit(frames, lane, True), complete, gap)
                        self._attempts.setdefault(key, []).append(solved)
                    self._parallel.pop((frames.number, lane), None)
                if self.on_series:
                    self.on_series(frames)

    def best(self, sweep: int, placement: Placement) -> Visit | None:
        """The attempt at a level that counts, of those that have been solved."""
        attempts = self._attempts.get((sweep, placement.bay, placement.level))
        return _best(attempts).visit if attempts else None

    def is_complete(self, sweep: int, placement: Placement) -> bool:
        attempts = self._attempts.get((sweep, placement.bay, placement.level), [])
        return any(attempt.complete for attempt in attempts)

    def check_repeats(self, since_s: float = 0.0) -> Quality:
        """Whether the levels that were measured again, from `since_s` on, read as they had."""
        with self._solving:
            repeats = [[one.visit for one in attempts] for attempts in self._attempts.values()]
        return check_repeats([v for v in repeats if max(one.start_s for one in v) >= since_s])

    def so_far(self, frames: VisitFrames, *, across: bool = False) -> list[Visit]:
        """The levels of an open visit. Crossed paths take a second, so only if `across`."""
        with self._solving:
            return [self._visit(frames, lane, across) for lane in range(len(frames.placements))]

    def _visit(self, frames: VisitFrames, lane: int, across: bool) -> Visit:
        placement, blocks = frames.placements[lane], frames.blocks(lane)
        count, velocity = self._parallel.get((frames.number, lane), (-1, None))
        if velocity is None or count != len(blocks):
            array = self._site.level_at(placement).array
            velocity = solve_level(blocks, frames.rate_hz, array, self._estimator, frames.stagger)
            self._parallel[frames.number, lane] = (len(blocks), velocity)
        visit = Visit(
            placement.bay,
            placement.level,
            frames.start_s,
            frames.measured_s,
            velocity,
            frames.sweep,
            frames.signal(lane),
        )
        # The published estimators know only parallel paths.
        if across and self._estimator == "best" and isinstance(frames, CrossedFrames):
            return self._with_crossed(visit, frames)
        return visit

    def _with_crossed(self, visit: Visit, frames: CrossedFrames) -> Visit:
        paths = self._site.paths_at(frames.placements[0])
        if frames.elements == ELEMENTS:
            paths = dataclasses.replace(paths, trailing_m=None)
        crossed = solve_crossed(frames.series(), frames.rate_hz, paths)
        visit = dataclasses.replace(visit, crossed=crossed)
        if (
            visit.is_crossed
            and visit.signal.level == "warning"
            and frames.echoes.level != "warning"
        ):
            # The paths at fault were left out, and the solver has made do with the rest.
            return dataclasses.replace(visit, signal=Quality("caution", visit.signal.messages))
        return visit

    def result(self, left_out: Mapping[tuple[str, int], str], survey: BiasSurvey | None) -> Result:
        """The result so far, with open visits as they stand."""
        with self._filing:
            under_way = list(self.open.values())
        with self._solving:
            self.solve_closed()
            solved = {key: _best(attempts) for key, attempts in self._attempts.items()}
            for frames in under_way:
                for lane, placement in enumerate(frames.placements):
                    key = (frames.sweep, placement.bay, placement.level)
                    if frames.blocks(lane) and not (key in solved and solved[key].complete):
                        visit = self._visit(frames, lane, False)
                        solved[key] = _Solved(visit, False, _gap(frames, lane, False))
        ordered = [solved[key] for key in sorted(solved)]
        visits = [one.visit for one in ordered]
        walls = WallLayers(self._site.walls.rule, self._site.walls.exponent)
        result = solve_intake(
            self._site.intake, visits, left_out=left_out, walls=walls, survey=survey
        )
        gaps = [one.gap for one in ordered if one.gap.blocks or one.gap.cycles]
        checks = [
            result.quality,
            *map(_check_gap, gaps),
            check_rests(visits),
            self.check_repeats(),
        ]
        if self._orphans:
            checks.append(caution(f"{len(self._orphans)} visit(s) lost their opening frames."))
        return dataclasses.replace(
            result,
            quality=worst(checks),
            details={**result.details, "gaps": gaps},
            left_out=[*result.left_out, *sorted(self._broken, key=lambda o: (o.what, o.why))],
            settings={**result.settings, "estimator": self._estimator},
        )


def _best(attempts: list[_Solved]) -> _Solved:
    return max(attempts, key=lambda attempt: attempt.rank)


def _gap(frames: VisitFrames, lane: int, ran_out: bool) -> Gap:
    placement, missing = frames.placements[lane], frames.missing_blocks(lane, ran_out)
    return Gap(placement.bay, placement.level, frames.sweep, missing, frames.lost_cycles)


def _check_gap(gap: Gap) -> Quality:
    losses = [f"{len(gap.blocks)} block(s) never arrived"] if gap.blocks else []
    losses += [f"{gap.cycles} ping cycles were lost"] if gap.cycles else []
    return caution(f"{place(gap.bay, gap.level)}: {' and '.join(losses)}. The rest was used.")
