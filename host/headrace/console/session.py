"""A job on the boards. It runs in a thread of its own, and any number of pages look on."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Literal

from headrace.acquire.operator import Operator
from headrace.acquire.slow_inputs import InputReading
from headrace.console.folder import Folder
from headrace.console.live_plots import History, LivePlots
from headrace.console.wording import explain
from headrace.core.quality import Grade, Quality, caution
from headrace.core.result import Result
from headrace.scintillation.intake.solve import Visit

Kind = Literal["check", "run", "log", "flash"]
Phase = Literal["running", "pausing", "stopping", "finished", "stopped", "failed"]
_MOST_NOTICES = 100
#: How soon a run that waits for the frame notices Stop.
_WAKE_S = 0.1


class Session(Operator):
    """All that the job has said. Each attribute is replaced whole, so a page may read at any time.

    `recording` is the file that it writes, and `point` the test's point that it measures, if any.
    `stored` names the result, once it is stored.
    """

    def __init__(
        self, kind: Kind, site: str, ports: Sequence[str], recording: str = "", point: str = ""
    ) -> None:
        super().__init__()
        self.kind, self.site, self.ports = kind, site, tuple(ports)
        self.recording, self.point = recording, point
        self.wants_interim = kind == "run"
        self.done_s = self.total_s = 0.0
        self.activity = "Connecting"
        self.instruction = self.error = self.stored = ""
        self.lost_ports: frozenset[str] = frozenset()
        self.notices: tuple[tuple[datetime, Grade, str], ...] = ()
        self.sensors: Sequence[InputReading] = ()
        self.result: Result | None = None
        self.plots = LivePlots()
        self._history = History()
        self._frame_moved = threading.Event()
        self._ending: Phase | None = None
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()

    @property
    def running(self) -> bool:
        return self._ending is None

    @property
    def phase(self) -> Phase:
        if self._ending:
            return self._ending
        return "stopping" if self.stop.is_set() else "pausing" if self.pause.is_set() else "running"

    @property
    def share_done(self) -> float:
        return 1.0 if self.phase == "finished" else self.done_s / (self.total_s or 1)

    def start(self, job: Callable[[], None], folder: Folder) -> None:
        def work() -> None:
            try:
                job()
                ending: Phase = "stopped" if self.stop.is_set() else "finished"
            except Exception as error:
                self.error, ending = explain(error, folder), "failed"
            self.lost_ports, self._ending = frozenset(), ending

        self._thread = threading.Thread(target=work, name="measurement")
        self._thread.start()

    def close(self) -> None:
        """Stop the boards, and wait until the recording is closed."""
        self.stop.set()
        if self._thread:
            self._thread.join()

    def progress(self, done_s: float, total_s: float, activity: str) -> None:
        self.done_s, self.total_s, self.activity = done_s, total_s, activity

    def notice(self, quality: Quality) -> None:
        with self._lock:
            notices = deque(self.notices, _MOST_NOTICES)
            notices.extendleft((datetime.now(), quality.level, text) for text in quality.messages)
            self.notices = tuple(notices)

    def readings(self, readings: Sequence[InputReading]) -> None:
        self.sensors = tuple(readings)

    def board_heard(self, port: str, heard: bool) -> None:
        with self._lock:
            self.lost_ports = self.lost_ports - {port} if heard else self.lost_ports | {port}
        self.notice(Quality("good", ("The board is back.",)) if heard else caution("Board lost."))

    def visiting(self, visits: Sequence[Visit]) -> None:
        self.plots.show_correlations(visits)

    def interim(self, result: Result) -> None:
        with self._lock:
            self.result = result
            self._history.add(self.done_s, result.discharge)
            self.plots.show_result(result, self._history)

    def move_frame(self, instruction: str) -> None:
        self._frame_moved.clear()
        self.instruction, self.activity = instruction, "Waiting for the frame"
        while not (self._frame_moved.wait(_WAKE_S) or self.stop.is_set()):
            pass
        self.instruction = ""

    def confirm_frame(self, instruction: str) -> None:
        """The frame is where `instruction` says. An answer to an earlier prompt does not count."""
        if instruction == self.instruction:
            self._frame_moved.set()
