"""A run: visits on one or more boards, recorded as they come, and repeated when they break."""

import dataclasses
import itertools
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Self

from headrace.acquire.operator import Operator
from headrace.board.connect import Connection
from headrace.board.link import POLL_S, NoAnswer
from headrace.board.visit import PATIENCE_S, Ending, VisitOutcome, attend, prepare
from headrace.core.errors import BoardError, InputError, require_within
from headrace.core.quality import caution
from headrace.formats.frames import Frame
from headrace.formats.recording import Completion, Recorder
from headrace.formats.site.schema import MAX_SWEEPS
from headrace.scintillation.level.velocity import ESTIMATORS, Estimator
from headrace_protocol.messages import CLOSED, LEVEL_MS, OPENED, Message

SHORTEST_S, LONGEST_S = (ms / 1e3 for ms in LEVEL_MS)
_ATTEMPTS = 4
_CTRL_C_POLL_S = 0.2


@dataclass(frozen=True)
class Plan:
    """How a run measures. The recording keeps it, and a resumed run follows it."""

    duration_s: float
    sweeps: int = 1
    lean: bool = False
    target: float | None = None
    estimator: Estimator = "best"
    crossed: bool = False

    def __post_init__(self) -> None:
        require_within("The duration of a level", self.duration_s, SHORTEST_S, LONGEST_S, "s")
        require_within("The number of sweeps", self.sweeps, 1, MAX_SWEEPS)
        if self.target is not None:
            require_within("The target (write it like 0.2%)", 100 * self.target, 0.001, 5, "%")
        if self.estimator not in ESTIMATORS:
            raise InputError(f"The estimator must be one of {', '.join(ESTIMATORS)}.")

    @property
    def settings(self) -> Mapping[str, Any]:
        """For a recording's header. That of a parallel run is as format 1 has it."""
        fields = dataclasses.asdict(self)
        return {key: value for key, value in fields.items() if key != "crossed" or value}


@dataclass(frozen=True)
class Errand:
    """One visit that is wanted. `lanes` says, for the recording, what each lane is wired to."""

    title: str
    command: Message
    fields: Mapping[str, int]
    sweep: int = 0
    stop: int = 0
    lanes: str = "[]"


class Watch:
    """Follows one attempt at an errand. This plain one only shows how far it has come."""

    def __init__(self, show_progress: Callable[[], None]) -> None:
        self._show_progress = show_progress

    def enough(self) -> bool:
        """Whether the visit may end early. Asked after every read of the port, so it is quick."""
        self._show_progress()
        return False

    def shortfall(self) -> str:
        """Why a visit that ran to its end must be made again, if it must."""
        return ""


class Crew:
    """One board in a run."""

    def __init__(
        self, number: int, connection: Connection, configuration: Mapping[str, int | bytes]
    ) -> None:
        self.number = number
        self.connection = connection
        self.configuration = configuration
        self.identity = prepare(connection.link, configuration)
        #: Numbers for the visits of a check, which are not recorded.
        self.checks = itertools.count(1)
        self._origin_s = connection.clock_s()

    @property
    def elapsed_s(self) -> float:
        return self.connection.clock_s() - self._origin_s


class Run:
    """Every frame goes to the recorder and then to `take`, which is all that a replay sees.

    A board's thread must never stop reading, or the board drops frames and then shuts down. So
    whatever is slow is done `aside`. Leaving the `with` block waits for that.
    """

    def __init__(
        self,
        recorder: Recorder,
        take: Callable[[Frame], None],
        operator: Operator,
        first_visit: int = 1,
        start_s: float = 0.0,
    ) -> None:
        self._recorder = recorder
        self._take = take
        self.operator = operator
        self._visits = itertools.count(first_visit)
        self._start_s = start_s
        self._aborted = threading.Event()
        self._solver = ThreadPoolExecutor(1, "solver")
        self._failures: list[BaseException] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._solver.shutdown(cancel_futures=kind is not None)
        if self._failures and kind is None:
            raise self._failures[0]

    def aside(self, job: Callable[[], None]) -> Future[None]:
        """Do a job in the run's one spare thread, after those before it. A failure ends the run."""

        def guarded() -> None:
            try:
                job()
            except BaseException as failure:
                self._failures.append(failure)
                self._aborted.set()

        return self._solver.submit(guarded)

    @property
    def stopping(self) -> bool:
        return self._aborted.is_set() or self.operator.stop.is_set()

    def record(self, frame: Frame) -> None:
        self._recorder.write(frame)
        self._take(frame)

    def together(self, crews: Sequence[Crew], work: Callable[[Crew], None]) -> None:
        """Work each board in its own thread. A failure of one, or Ctrl-C, stops them all."""

        def guarded(crew: Crew) -> None:
            link = crew.connection.link
            link.on_hearing = self.operator.board_heard
            link.keep_trying = lambda: link.heard or not self.stopping
            try:
                work(crew)
            except NoAnswer:
                if not self.stopping:
                    self._aborted.set()
                    raise
            except BaseException:
                self._aborted.set()
                raise

        with ThreadPoolExecutor(len(crews)) as pool:
            try:
                futures = [pool.submit(guarded, crew) for crew in crews]
                # An endless wait would not hear Ctrl-C on Windows.
                while wait(futures, timeout=_CTRL_C_POLL_S).not_done:
                    pass
            except BaseException:
                self._aborted.set()
                raise
        try:
            for future in futures:
                future.result()
        except BoardError as error:
            raise BoardError(
                f"{error} What was measured is in {self._recorder.path}; "
                "'headrace measure' goes on from there with --resume."
            ) from error

    def carry_out(self, crew: Crew, errand: Errand, watch: Callable[[int], Watch]) -> None:
        """Make the visit, again if it is interrupted. `watch` is given each attempt's number."""
        failures = 0
        while self._wait_while_paused(crew):
            visit = next(self._visits)
            ending = self._attempt(crew, errand, visit, watch(visit))
            if ending.outcome is VisitOutcome.FINISHED:
                return
            if ending.outcome is VisitOutcome.INTERRUPTED:
                failures += 1
                link = crew.connection.link
                if failures == _ATTEMPTS:
                    raise BoardError(
                        f"{link.name}: {errand.title} failed {failures} times: {ending.reason}."
                    )
                self.operator.notice(caution(f"{errand.title}: {ending.reason}. Trying again."))
                crew.identity = prepare(link, crew.configuration, PATIENCE_S)

    def _wait_while_paused(self, crew: Crew) -> bool:
        while self.operator.pause.is_set() and not self.stopping:
            crew.connection.link.poll()
            time.sleep(POLL_S / 4)
        return not self.stopping

    def _attempt(self, crew: Crew, errand: Errand, visit: int, watch: Watch) -> Ending:
        link = crew.connection.link
        began_s, lost_before = crew.elapsed_s, link.lost_frames
        self.record(crew.identity)
        self._note(
            OPENED,
            visit=visit,
            board=crew.number,
            sweep=errand.sweep,
            stop=errand.stop,
            start_ms=round(1e3 * (self._start_s + began_s)),
            lanes=errand.lanes,
        )

        def go_on() -> bool:
            return not (self.stopping or self.operator.pause.is_set() or watch.enough())

        ending = attend(link, errand.command, {"visit": visit, **errand.fields}, self.record, go_on)
        completion = Completion.BROKEN
        if ending.outcome is VisitOutcome.STOPPED and watch.enough():
            ending, completion = Ending(VisitOutcome.FINISHED), Completion.ENOUGH
        elif ending.outcome is VisitOutcome.FINISHED and (shortfall := watch.shortfall()):
            ending = Ending(VisitOutcome.INTERRUPTED, shortfall)
        elif ending.outcome is VisitOutcome.FINISHED:
            completion = Completion.RAN_OUT
        self._note(
            CLOSED,
            visit=visit,
            complete=int(completion),
            duration_ms=round(1e3 * (crew.elapsed_s - began_s)),
            lost_frames=link.lost_frames - lost_before,
            reason=ending.reason or ending.outcome.value,
        )
        return ending

    def _note(self, message: Message, **fields: int | str) -> None:
        self._take(self._recorder.note(message, **fields))


class Sideline:
    """A board's slow jobs during a visit, of which it has one at most under way."""

    def __init__(self, run: Run, crew: Crew) -> None:
        self._run, self._real_time = run, crew.connection.real_time
        self._job: Future[None] | None = None

    @property
    def idle(self) -> bool:
        return self._job is None or self._job.done()

    def start(self, job: Callable[[], None]) -> None:
        self._job = self._run.aside(job)
        # A simulated board would race ahead of the job, and a run would not repeat.
        if not self._real_time:
            self._job.result()
