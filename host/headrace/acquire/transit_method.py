"""Measuring a conduit or a channel by transit time."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import headrace_dsp as dsp
from headrace.acquire.listening import Hearing, PathCheck, Spot, gather, judge
from headrace.acquire.method import BoardMethod, Corrections
from headrace.acquire.operator import Operator
from headrace.acquire.run import Crew, Errand, Run, Sideline, Watch
from headrace.acquire.transit_observations import Observations
from headrace.board.visit import configuration
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.formats.export import write_columns
from headrace.formats.frames import Frame
from headrace.formats.recording import Completion
from headrace.formats.site.file import parse_site_as
from headrace.formats.site.transit import TRANSIT_TIME, TransitSite
from headrace_protocol.messages import CLOSED, OPENED, TIMES, TRACE, TRANSIT, TRANSIT_MS

# The discharge so far is solved again after this much more measuring.
_INTERIM_EVERY_S = 5.0
_ENDS = ("the downstream end", "the upstream end")


class TransitMethod(BoardMethod[TransitSite]):
    """One board times every path both ways, for `sweeps` visits of `duration_s` each."""

    kind = ability = TRANSIT_TIME

    def __init__(
        self, site: TransitSite, settings: Mapping[str, Any], corrections: Corrections | None = None
    ) -> None:
        if settings.get("target") is not None:
            raise InputError("A target is for scintillation. Give a duration instead.")
        if settings.get("crossed"):
            raise InputError("Crossed paths are for scintillation, and this site is transit-time.")
        kept = {key: settings[key] for key in ("duration_s", "sweeps") if key in settings}
        super().__init__(site, kept, corrections)
        self._starts_s: dict[int, float] = {}
        self._frames: dict[tuple[int, int], Frame] = {}
        self._finished: set[int] = set()
        self._measured_s = 0.0

    @classmethod
    def parse_site(cls, text: str, origin: str) -> TransitSite:
        return parse_site_as(TransitSite, text, origin)

    def configuration(self, board: int) -> Mapping[str, int | bytes]:
        return configuration(self.site, self.site.path_lengths_m())

    @property
    def complete(self) -> bool:
        return bool(len(self._finished) >= self.settings["sweeps"])

    def conduct(self, run: Run, crews: Sequence[Crew]) -> None:
        duration_s, sweeps = self.settings["duration_s"], self.settings["sweeps"]
        sideline, shown_s = Sideline(run, crews[0]), self._measured_s

        def show_interim() -> None:
            # Too few observations, or too few paths, are the final result's to report.
            with contextlib.suppress(InputError):
                run.operator.interim(self.result())

        def show() -> None:
            nonlocal shown_s
            done_s = self._measured_s
            run.operator.progress(done_s, max(duration_s * sweeps, done_s), "Timing every path")
            if run.operator.wants_interim and sideline.idle and done_s > shown_s + _INTERIM_EVERY_S:
                shown_s = done_s
                sideline.start(show_interim)

        def work(crew: Crew) -> None:
            for sweep in range(len(self._finished), sweeps):
                errand = Errand("Timing", TRANSIT, {"duration_ms": round(1e3 * duration_s)}, sweep)
                run.carry_out(crew, errand, lambda _: Watch(show))

        run.together(crews, work)

    def take(self, frame: Frame) -> None:
        super().take(frame)
        if frame.message is OPENED:
            self._starts_s[frame["visit"]] = frame["start_ms"] / 1e3
        elif frame.message is CLOSED and frame["complete"] != Completion.BROKEN:
            self._finished.add(frame["visit"])
        elif frame.message is TIMES and (frame["visit"], frame["cycle"]) not in self._frames:
            paths = len(frame["readings"]) // (4 * dsp.TRANSIT_VALUES)
            if paths != len(self.site.path):
                raise InputError(
                    f"The recording has {paths} paths and the site file {len(self.site.path)}. "
                    "A corrected site must keep them all, in their order."
                )
            self._frames[frame["visit"], frame["cycle"]] = frame
            self._measured_s += frame["period_ticks"] / frame["tick_hz"]

    def _observations(self) -> Observations:
        return Observations(self.site, list(self._frames.copy().values()), self._starts_s)

    def result(self) -> Result:
        return self.provenance.annotate(self._observations().result())

    def listen(self, crews: Sequence[Crew], operator: Operator) -> Hearing:
        """A path is listed by its name and its channel, and its two ends as elements 0 and 1."""
        paths = self.site.path
        ends: list[list[PathCheck]] = [[] for _ in paths]
        fields = {"duration_ms": TRANSIT_MS[0]}
        for trace in gather(crews[0], TRANSIT, fields, TRACE, len(_ENDS) * len(paths)):
            lane, listener = trace["lane"], _ENDS[trace["element"]]
            spot = Spot(paths[lane].name, lane + 1, f"Path {paths[lane].name}", paths[lane].length)
            ends[lane].append(judge(self.site, spot, listener, trace))
        return Hearing.of("Signals with the flow and against it", ("Path", "Channel"), ends)

    def export(self, replay: Callable[[], Result], folder: Path) -> Result:
        result = replay()
        write_columns(folder / "times.csv", self._observations().columns())
        return result
