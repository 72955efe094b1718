"""Measuring a transit-time site with the board."""

import functools
from pathlib import Path

from headrace.acquire.operator import Operator
from headrace.acquire.provenance import cite_recording
from headrace.acquire.run import Crew, Errand, Plan, Run, Watch, muster
from headrace.acquire.transit_frames import TransitFrames
from headrace.board.connect import Connection
from headrace.board.visit import configuration
from headrace.core.result import Result
from headrace.formats.frames import Frame
from headrace.formats.recording import Completion, Header, Recorder, Recording
from headrace.formats.site.transit import TRANSIT_TIME, TransitSite
from headrace_protocol.messages import CLOSED, TRANSIT


def measure_transit_on(
    connection: Connection, site: TransitSite, text: str, out: Path, plan: Plan, operator: Operator
) -> Result:
    crews = muster([connection], lambda _: configuration(site, site.path_lengths_m()))
    header = Header.now(TRANSIT_TIME, text, {"duration_s": plan.duration_s, "sweeps": plan.sweeps})
    frames = TransitFrames(site)
    with Recorder.create(out, header) as recorder:
        run = Run(recorder, frames.take, operator)
        run.together(crews, functools.partial(_work, run, header, 0, frames, operator))
    return cite_recording(frames.result(), out, header)


def resume_transit_on(
    connection: Connection, site: TransitSite, recording: Recording, operator: Operator
) -> None:
    header = recording.require_resumable(site)
    frames, visits, done = TransitFrames(site), {0}, set()

    def take(frame: Frame) -> None:
        frames.take(frame)
        visits.add(frame.fields.get("visit", 0))
        if frame.message is CLOSED and frame["complete"] != Completion.BROKEN:
            done.add(frame["visit"])

    recording.replay(take)
    if len(done) >= header.settings["sweeps"]:
        raise recording.complete_already()
    crews = muster([connection], lambda _: configuration(site, site.path_lengths_m()))
    frames.provenance.require_same_kind([crews[0].identity])
    start_s = max(header.age_s, *frames.times_s[-1:], 0.0)
    with Recorder.resume(recording.path) as recorder:
        run = Run(recorder, frames.take, operator, max(visits) + 1, start_s)
        run.together(crews, functools.partial(_work, run, header, len(done), frames, operator))


def _work(
    run: Run, header: Header, first: int, frames: TransitFrames, operator: Operator, crew: Crew
) -> None:
    duration_s, sweeps = header.settings["duration_s"], header.settings["sweeps"]

    class Progress(Watch):
        def enough(self) -> bool:
            total_s = max(duration_s * sweeps, frames.measured_s)
            operator.progress(frames.measured_s, total_s, "Timing every path")
            return False

    for sweep in range(first, sweeps):
        errand = Errand("Timing", TRANSIT, {"duration_ms": round(1e3 * duration_s)}, sweep)
        run.carry_out(crew, errand, lambda _: Progress())
