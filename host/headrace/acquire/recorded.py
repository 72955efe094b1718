"""A method's run into a recording, and back out of one."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from headrace.acquire.method import BoardMethod
from headrace.acquire.operator import Operator
from headrace.acquire.provenance import is_simulator
from headrace.acquire.run import Crew, Run
from headrace.board.connect import Connection
from headrace.board.visit import require_ability
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.result import Result
from headrace.formats.files import fingerprint
from headrace.formats.frames import Frame
from headrace.formats.recording import Header, Recorder, Recording

Method = BoardMethod[Any]


def muster(method: Method, connections: Sequence[Connection]) -> list[Crew]:
    """Identify and configure every board, before any file is made."""
    crews = [Crew(n, one, method.configuration(n)) for n, one in enumerate(connections, 1)]
    for crew in crews:
        require_ability(crew.connection.link, crew.identity, method.ability)
    return crews


def record(
    method: Method, connections: Sequence[Connection], text: str, out: Path, operator: Operator
) -> Result:
    """Run a method, and keep its frames and the site file's `text` in the new recording `out`."""
    crews = muster(method, connections)
    header = Header.now(method.kind, text, method.settings)
    with Recorder.create(out, header, method.recording_version) as recorder:
        _conduct(method, crews, recorder, operator, 0.0)
    method.break_off()
    return _cited(method, out, header, GOOD)


def resume(
    method: Method, connections: Sequence[Connection], recording: Recording, operator: Operator
) -> None:
    """Append the visits that a recording lacks. `method` has its settings, and no frames yet."""
    assert recording.header
    _take_all(method, recording)
    if method.complete:
        raise recording.complete_already()
    crews = muster(method, connections)
    method.provenance.require_same_kind([crew.identity for crew in crews])
    start_s = max(method.provenance.end_s, recording.header.age_s)
    with Recorder.resume(recording.path) as recorder:
        _conduct(method, crews, recorder, operator, start_s)


def replay(method: Method, recording: Recording) -> Result:
    """The result of a recording, which is read once."""
    _take_all(method, recording)
    return _cited(method, recording.path, recording.header, recording.damage)


def _take_all(method: Method, recording: Recording) -> None:
    def take(frame: Frame) -> None:
        method.take(frame)
        method.digest()

    recording.replay(take)
    method.break_off()
    method.digest()


def _conduct(
    method: Method, crews: Sequence[Crew], recorder: Recorder, operator: Operator, start_s: float
) -> None:
    slow = method.provenance.slow
    said: set[tuple[str, str]] = set()

    def take(frame: Frame) -> None:
        method.take(frame)
        if readings := slow.news():
            operator.readings(readings)
            for reading in readings:
                steadiness = reading.steadiness if slow.must_be_steady else GOOD
                for kind, quality in (("span", reading.quality), ("load", steadiness)):
                    if quality != GOOD and (reading.name, kind) not in said:
                        said.add((reading.name, kind))
                        operator.notice(quality)

    first_visit = method.provenance.last_visit + 1
    with _awake(crews, operator), Run(recorder, take, operator, first_visit, start_s) as run:
        method.conduct(run, crews)


@contextlib.contextmanager
def _awake(crews: Sequence[Crew], operator: Operator) -> Iterator[None]:
    """Keep the laptop from sleeping while real boards measure. If that fails, the run goes on."""
    with contextlib.ExitStack() as stack:
        if not all(is_simulator(crew.identity) for crew in crews):
            try:
                from wakepy import keep

                mode = keep.running(on_fail="error")
                mode.__enter__()
                stack.callback(_let_sleep, mode)
            except Exception:
                advice = "This computer could not be kept awake. Turn its sleep off for the test."
                operator.notice(caution(advice))
        yield


def _let_sleep(mode: contextlib.AbstractContextManager[Any]) -> None:
    with contextlib.suppress(Exception):
        mode.__exit__(None, None, None)


def _cited(method: Method, path: Path, header: Header | None, damage: Quality) -> Result:
    """The method's result, with the recording's name and hash, and how it was measured."""
    result, water = method.result(), method.site.water
    planned = {**header.settings, "started": header.started.isoformat()} if header else {}
    return dataclasses.replace(
        result,
        quality=worst([result.quality, method.site.slips, damage]),
        details={**result.details, "recording": str(path)},
        settings={**planned, "water_temperature_c": water.stated_c, **result.settings},
        inputs=[fingerprint(path), *result.inputs],
    )
