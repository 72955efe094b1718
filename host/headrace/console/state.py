"""What every tab shares: the folder, the units, the site being written, and the boards' job."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from headrace.acquire.check import check
from headrace.acquire.measure import measure
from headrace.console.folder import Folder
from headrace.console.recordings import SUFFIX
from headrace.console.request import PROCESS, Request, Values, request_on
from headrace.console.result_store import ResultStore
from headrace.console.session import Session
from headrace.console.site_draft import SiteDraft
from headrace.core.errors import InputError
from headrace.formats.files import fingerprint, require_new


class ConsoleState:
    def __init__(self, root: Path) -> None:
        self.folder = Folder(root)
        self.results = ResultStore(self.folder)
        self.units = "si"
        self.draft: SiteDraft | None = None
        #: The site file and ports that were last used, and what each command's form last held.
        self.site = ""
        self.ports: Sequence[str] = ()
        self.forms: dict[str, Values] = {}
        self.checking: Session | None = None
        self.measuring: Session | None = None

    @property
    def active(self) -> Session | None:
        return next((s for s in (self.measuring, self.checking) if s and s.running), None)

    def solve(self, request: Request) -> str:
        """Run a command and store its result. Returns the result's name."""
        if self.active and self.active.recording in request.files:
            raise InputError(f"{self.active.recording} is being recorded. Wait until it is done.")
        return self.results.store(request.run(self.folder), request, self.units)

    def open_recording(self, name: str) -> str:
        """The latest result of a recording as it now is. If there is none, it is solved."""
        stored = self.results.latest_of(fingerprint(self.folder.path(name)))
        return stored or self.solve(request_on(PROCESS, [name]))

    def start_check(self, site: str, ports: Sequence[str]) -> None:
        session, path = Session(site, ports), self.folder.path(site)

        def job() -> None:
            session.result = check(path, ports=ports, operator=session)

        self.checking = self._start(session, job)

    def start_measurement(
        self, site: str, ports: Sequence[str], name: str, settings: Mapping[str, Any]
    ) -> None:
        """`settings` are those of `measure`, and may ask to resume."""
        path, out = self.folder.path(site), self.folder.new_path(name, SUFFIX)
        if not settings.get("resume"):
            require_new(out)
        session = Session(site, ports, self.folder.name(out))

        def job() -> None:
            result = measure(path, out, ports=ports, operator=session, **settings)
            session.interim(result)
            session.activity = "Writing the report"
            request = request_on(PROCESS, [session.recording])
            session.stored = self.results.store(result, request, self.units)

        self.measuring = self._start(session, job)

    def _start(self, session: Session, job: Callable[[], None]) -> Session:
        if self.active:
            doing = "measuring" if self.active.recording else "being checked"
            raise InputError(f"The boards are {doing}. Wait until that has ended.")
        self.ports = session.ports
        session.start(job, self.folder)
        return session

    def close(self) -> None:
        if session := self.active:
            session.close()
