"""What every tab shares: the folder, the units, the site being written, and the boards' job."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from headrace.acquire.check import check
from headrace.acquire.measure import measure
from headrace.acquire.slow_log import log_inputs
from headrace.board.flash import flash
from headrace.board.flash_bundle import pico2_bundle
from headrace.campaign.measure import measure_point
from headrace.console.folder import Folder
from headrace.console.recordings import SUFFIX
from headrace.console.request import PROCESS, Request, Values, request_on
from headrace.console.result_store import ResultStore
from headrace.console.session import Kind, Session
from headrace.console.site_draft import TEST_SITE, SiteDraft, site_of_job
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.formats.files import fingerprint, require_new

_DOING: dict[Kind, str] = {
    "check": "being checked",
    "run": "measuring",
    "log": "logging",
    "flash": "being flashed",
}


class ConsoleState:
    """The boards do one job at a time. The latest of each kind is kept for its page to show."""

    def __init__(self, root: Path) -> None:
        self.folder = Folder(root)
        self.results = ResultStore(self.folder)
        self.units = "si"
        self.draft: SiteDraft | None = None
        #: The site and ports that were last used, and what each command's form last held.
        self.site = ""
        self.ports: Sequence[str] = ()
        self.forms: dict[str, Values] = {}
        self.checking: Session | None = None
        self.measuring: Session | None = None
        self.flashing: Session | None = None

    @property
    def active(self) -> Session | None:
        sessions = (self.measuring, self.checking, self.flashing)
        return next((session for session in sessions if session and session.running), None)

    def solve(self, request: Request) -> str:
        """Run a command and store its result. Returns the result's name."""
        if self.active and self.active.recording in request.files:
            raise InputError(f"{self.active.recording} is being recorded. Wait until it is done.")
        return self.results.store(request.run(self.folder), request, self.units)

    def latest_result(self, recording: str) -> str | None:
        """The name of the newest stored result of a recording as it now is."""
        return self.results.latest_of(fingerprint(self.folder.path(recording)))

    def open_recording(self, name: str) -> str:
        """The latest result of a recording. If there is none, it is solved."""
        return self.latest_result(name) or self.solve(request_on(PROCESS, [name]))

    def start_check(self, site: str, ports: Sequence[str], settings: Mapping[str, Any]) -> None:
        """`settings` are those of `check`."""
        session = Session("check", site, ports)

        def job() -> None:
            described = site_of_job(self.folder, site)
            session.result = check(described, ports=ports, operator=session, **settings)

        self.checking = self._start(session, job)

    def start_measurement(
        self, site: str, ports: Sequence[str], name: str, settings: Mapping[str, Any]
    ) -> None:
        """`settings` are those of `measure`, and may ask to resume."""
        out = self.folder.new_path(name, SUFFIX)
        if not settings.get("resume"):
            require_new(out)
        session = Session("run", site, ports, self.folder.name(out))

        def job() -> None:
            described = site_of_job(self.folder, site)
            self._keep(session, measure(described, out, ports=ports, operator=session, **settings))

        self.measuring = self._start(session, job)

    def start_point(self, ports: Sequence[str], name: str, settings: Mapping[str, Any]) -> None:
        """Measure a point of the test. `settings` are those of `measure_point`, readings too."""
        session = Session("run", TEST_SITE, ports, point=name)

        def job() -> None:
            measure_point(self.folder.root, ports=ports, name=name, operator=session, **settings)

        self.measuring = self._start(session, job)

    def start_log(self, site: str, port: str, name: str, settings: Mapping[str, Any]) -> None:
        """`settings` are those of `log_inputs`."""
        require_new(out := self.folder.new_path(name, SUFFIX))
        session = Session("log", site, [port], self.folder.name(out))

        def job() -> None:
            described = site_of_job(self.folder, site)
            self._keep(session, log_inputs(described, out, port=port, operator=session, **settings))

        self.measuring = self._start(session, job)

    def start_flash(self, port: str) -> None:
        session = Session("flash", "", [port])

        def job() -> None:
            bundle = pico2_bundle()

            def installed(path: str) -> None:
                session.progress(session.done_s + 1, len(bundle.files) + 1, f"Installed {path}")

            done = flash(port, bundle, on_file=installed)
            session.activity = (
                f"{done.port}: {done.board} {done.serial} runs build {done.build} on MicroPython "
                f"{done.micropython}."
            ) + f" Its main.py is kept as {done.kept_main}." * bool(done.kept_main)

        self.flashing = self._start(session, job)

    def _keep(self, session: Session, result: Result) -> None:
        session.interim(result)
        session.activity = "Writing the report"
        request = request_on(PROCESS, [session.recording])
        session.stored = self.results.store(result, request, self.units)

    def _start(self, session: Session, job: Callable[[], None]) -> Session:
        if self.active:
            doing = _DOING[self.active.kind]
            raise InputError(f"The boards are {doing}. Wait until that has ended.")
        self.ports = session.ports
        session.start(job, self.folder)
        return session

    def close(self) -> None:
        if session := self.active:
            session.close()
