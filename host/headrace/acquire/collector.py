"""From frames to an intake's result. A live run and a replay both go through here."""

import dataclasses
import itertools
import threading
from collections.abc import Mapping
from dataclasses import dataclass

from headrace.acquire.provenance import Provenance
from headrace.acquire.visit_frames import VisitFrames, wiring
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.result import Omission, Result
from headrace.formats.frames import Frame
from headrace.formats.recording import Completion
from headrace.formats.site.intake import IntakeSite, Placement
from headrace.scintillation.across.path_bias import PathSurvey
from headrace.scintillation.geometry import place
from headrace.scintillation.intake.profile import WallLayers
from headrace.scintillation.intake.solve import Visit, solve_intake
from headrace.scintillation.level.solve import solve_level
from headrace.scintillation.level.velocity import Estimator
from headrace_protocol.messages import CLOSED, OPENED, STATUS

_Key = tuple[int, str, int]
_LONGEST_BREAK_S = 1800


@dataclass(frozen=True)
class Gap:
    """What a level's visit lacks: blocks that never came, and ping cycles that the board lost."""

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
    def rank(self) -> tuple[bool, float]:
        return self.complete, self.visit.duration_s


class Collector:
    """Solves each visit when it closes and lets its blocks go, so memory stays flat."""

    def __init__(self, site: IntakeSite, estimator: Estimator) -> None:
        self._site = site
        self._estimator = estimator
        self._wired = {(p.bay, p.array, p.stop): p for p in site.placements}
        self._lock = threading.RLock()
        self._solved: dict[_Key, _Solved] = {}
        self._provisional: dict[tuple[int, int], tuple[int, _Solved]] = {}
        self.provenance = Provenance(site.input)
        self._broken: list[Omission] = []
        self._orphans: set[int] = set()
        self._seen: set[int] = set()
        self.open: dict[int, VisitFrames] = {}
        self.end_s = 0.0

    @property
    def last_visit(self) -> int:
        return max(self._seen | self._orphans, default=0)

    def take(self, frame: Frame) -> None:
        with self._lock:
            number = frame.fields.get("visit")
            self.provenance.take(frame)
            if frame.message is OPENED and number not in self._seen:
                self._seen.add(frame["visit"])
                self.open[frame["visit"]] = VisitFrames(frame, self._placements(frame))
            elif number in self.open and frame.message is CLOSED:
                self._close(self.open[number], Completion(frame["complete"]), frame["reason"])
            elif number in self.open:
                frames = self.open[number]
                if frames.take(frame) and frame.message is STATUS:
                    time_s = frames.start_s + frames.measured_s
                    self.provenance.slow.add(frames.board, time_s, frame["slow"])
            elif number is not None and number not in self._seen:
                self._orphans.add(number)

    def close_all(self) -> None:
        """The frames have run out, so a visit that is still open was cut off."""
        with self._lock:
            for frames in list(self.open.values()):
                self._close(frames, Completion.BROKEN, "the recording breaks off")

    def is_complete(self, sweep: int, placement: Placement) -> bool:
        solved = self._solved.get((sweep, placement.bay, placement.level))
        return solved is not None and solved.complete

    def verdict(self, sweep: int, placement: Placement) -> Quality:
        visit = self._solved[sweep, placement.bay, placement.level].visit
        return visit.quality.at(str(placement))

    def so_far(self, frames: VisitFrames) -> list[Visit]:
        """The levels of an open visit, from the blocks that have come."""
        with self._lock:
            return [self._solve(frames, lane).visit for lane in range(len(frames.placements))]

    def _placements(self, opened: Frame) -> list[Placement]:
        for bay, array, stop in wiring(opened):
            if (bay, array, stop) not in self._wired:
                at_stop = f" at frame stop {stop + 1}" if stop else ""
                raise InputError(
                    f"The recording holds level {array + 1} of bay {bay}{at_stop}, which the site "
                    "file lacks. A corrected site must keep the bays' names and all their levels."
                )
        return [self._wired[key] for key in wiring(opened)]

    def _solve(self, frames: VisitFrames, lane: int, ran_out: bool = False) -> _Solved:
        placement, blocks = frames.placements[lane], frames.blocks(lane)
        count, solved = self._provisional.get((frames.number, lane), (-1, None))
        if solved is None or count != len(blocks):
            array = self._site.level_at(placement).array
            velocity = solve_level(blocks, frames.rate_hz, array, self._estimator)
        else:
            velocity = solved.visit.velocity
        visit = Visit(
            placement.bay,
            placement.level,
            frames.start_s,
            frames.measured_s,
            velocity,
            frames.sweep,
            frames.signal(lane),
        )
        missing = frames.missing_blocks(lane, ran_out)
        gap = Gap(placement.bay, placement.level, frames.sweep, missing, frames.lost_cycles)
        solved = _Solved(visit, False, gap)
        self._provisional[frames.number, lane] = (len(blocks), solved)
        return solved

    def _close(self, frames: VisitFrames, completion: Completion, reason: str) -> None:
        complete = completion is not Completion.BROKEN
        del self.open[frames.number]
        self.end_s = max(self.end_s, frames.start_s + frames.measured_s)
        if not complete:
            places = "; ".join(map(str, frames.placements))
            what = f"The rest of a visit, after {frames.measured_s:.0f} s ({places})"
            self._broken.append(Omission(what, reason))
        for lane, placement in enumerate(frames.placements):
            if frames.rate_hz and (complete or frames.blocks(lane)):
                solved = self._solve(frames, lane, completion is Completion.RAN_OUT)
                solved = dataclasses.replace(solved, complete=complete)
                key = (frames.sweep, placement.bay, placement.level)
                if key not in self._solved or solved.rank >= self._solved[key].rank:
                    self._solved[key] = solved
            self._provisional.pop((frames.number, lane), None)

    def result(
        self,
        left_out: Mapping[tuple[str, int], str] | None = None,
        survey: PathSurvey | None = None,
    ) -> Result:
        """The result so far, with open visits as they stand."""
        walls = WallLayers(self._site.walls.rule, self._site.walls.exponent)
        with self._lock:
            solved = dict(self._solved)
            for frames in self.open.values():
                for lane, placement in enumerate(frames.placements):
                    if frames.blocks(lane):
                        key = (frames.sweep, placement.bay, placement.level)
                        solved[key] = self._solve(frames, lane)
            ordered = [solved[key] for key in sorted(solved)]
            visits = [one.visit for one in ordered]
            result = solve_intake(
                self._site.intake, visits, left_out=left_out or {}, walls=walls, survey=survey
            )
            return self._annotate(result, ordered)

    def _annotate(self, result: Result, solved: list[_Solved]) -> Result:
        gaps = [one.gap for one in solved if one.gap.blocks or one.gap.cycles]
        checks = [
            result.quality,
            *map(_gap_check, gaps),
            _break_check([one.visit for one in solved]),
        ]
        if self._orphans:
            checks.append(caution(f"{len(self._orphans)} visit(s) lost their opening frames."))
        result = dataclasses.replace(
            result,
            quality=worst(checks),
            details={**result.details, "gaps": gaps},
            left_out=[*result.left_out, *sorted(self._broken, key=lambda o: (o.what, o.why))],
            settings={**result.settings, "estimator": self._estimator},
        )
        return self.provenance.annotate(result)


def _break_check(visits: list[Visit]) -> Quality:
    """Levels on either side of a long break may belong to different flows."""
    starts_s = sorted(visit.start_s for visit in visits)
    longest_s = max((b - a for a, b in itertools.pairwise(starts_s)), default=0)
    if longest_s < _LONGEST_BREAK_S:
        return GOOD
    return caution(f"The run rested for {longest_s / 60:.0f} minutes. Check that the flow held.")


def _gap_check(gap: Gap) -> Quality:
    losses = [f"{len(gap.blocks)} block(s) never arrived"] if gap.blocks else []
    losses += [f"the board lost {gap.cycles} ping cycles"] if gap.cycles else []
    return caution(f"{place(gap.bay, gap.level)}: {' and '.join(losses)}. The rest was used.")
