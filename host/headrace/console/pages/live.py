"""A measurement, as it goes and as it ended."""

from functools import partial
from urllib.parse import quote

from nicegui import ui

from headrace.console.live_plots import Row
from headrace.console.pages import controls
from headrace.console.pages.controls import box, button, link, set_attribute, tag
from headrace.console.pages.figure import FigureView
from headrace.console.pages.frame import TICK_S, Errands, reported
from headrace.console.pages.links import method_url, result_url
from headrace.console.pages.readings import show_readings
from headrace.console.recordings import closure_table, site_of
from headrace.console.session import Phase, Session
from headrace.console.site_draft import TEST_SITE
from headrace.console.state import ConsoleState
from headrace.console.wording import clock, without_flags
from headrace.report.tables import headlines
from headrace.simulate.intake_site import is_simulated

_PHASES: dict[Phase, str] = {
    "pausing": "Paused. The levels under way will be measured again.",
    "stopping": "Stopping…",
    "finished": "Finished.",
    "stopped": "Stopped. What was measured is kept.",
    "failed": "Failed.",
}
_HEIGHTS_PX: dict[Row, int] = {"maps": 240, "profiles": 150, "correlations": 130, "discharge": 150}


class LiveView:
    def __init__(self, state: ConsoleState, session: Session) -> None:
        self._state, self._session, self._units = state, session, state.units
        with box("readout"):
            with box("figure" + " hidden" * (session.kind == "log")):
                self._name = tag("span", "", "name")
                self._value = tag("span", "", "value")
                self._relative = tag("span", "", "relative")
            with box("progress"):
                with box("title"):
                    self._activity = tag("b", role="status")
                    self._left = tag("b", "", "left")
                self._bar = tag("progress", aria_label="Progress")
                simulated = " · simulated" * is_simulated(session.ports[0])
                site = "the test's site" if session.site == TEST_SITE else session.site
                what = f"Point {session.point}" if session.point else session.recording
                tag("span", f"{what} · {site}{simulated}", "hint")
            with box("actions"):
                self._pause = button("Pause", self._toggle_pause)
                self._pause.set_visibility(session.kind == "run")
                self._stop = button("Stop", session.stop.set, "danger")
                self._afterward = box("contents")
        self._readings = box("")
        self._errands = Errands(state)
        self._message, self._verdict = self._errands.message, box("verdict")
        with box("live"):
            with box("rows"):
                self._rows: dict[Row, ui.element] = {
                    row: box(f"plots {row}") for row in ("maps", "profiles", "correlations")
                }
                self._no_plots = tag("p", "Plots appear as soon as there is a result.", "hint")
            with box("rows"):
                self._rows["discharge"] = box("plots")
                tag("h2", "Messages")
                self._notices = tag("ul", "", "notices", aria_label="Messages", tabindex=0)
        self._figures: dict[tuple[Row, str], FigureView] = {}
        self._listed: object = None
        self._sensors: object = None
        self._ended = False
        self._show_numbers()
        ui.timer(TICK_S, self._show_numbers)
        ui.timer(TICK_S, self._show_plots)

    def _toggle_pause(self) -> None:
        # By what the button says, so that two presses of Pause do not undo each other.
        if self._pause.text == "Pause":
            self._session.pause.set()
        else:
            self._session.pause.clear()

    def _resume(self) -> None:
        session = self._session
        with reported(self._state, self._message):
            site = site_of(self._state.folder, session.recording)
            self._state.start_measurement(site, session.ports, session.recording, {"resume": True})

    def _show_numbers(self) -> None:
        session, phase = self._session, self._session.phase
        lines = headlines(session.result, self._units) if session.result else []
        so_far = " so far" * (phase != "finished")
        self._name.set_text((lines[0].name if lines else "Discharge") + so_far)
        self._value.set_text(lines[0].text if lines else "–")
        waiting = "Too little is measured yet." if session.running else "There is none."
        self._relative.set_text(f"{lines[0].relative} at 95 %" if lines else waiting)
        self._activity.set_text(_PHASES.get(phase, session.activity))
        timed = session.running and session.total_s
        self._left.set_text(f"{clock(session.total_s - session.done_s)} left" if timed else "")
        set_attribute(self._bar, "value", session.share_done)
        self._pause.set_text("Go on" if phase == "pausing" else "Pause")
        self._no_plots.set_visibility(session.running and not session.plots.pictures)
        if session.sensors is not self._sensors:
            self._sensors = sensors = session.sensors
            with self._readings.clear():
                show_readings(sensors, self._units, timed=session.kind == "run")
        if session.notices is not self._listed:
            self._list_notices()
        if not (session.running or self._ended):
            self._end()

    def _list_notices(self) -> None:
        self._listed = notices = self._session.notices
        with self._notices.clear():
            for time, level, text in notices:
                with tag("li"):
                    controls.grade(level, f"{time:%H:%M:%S} ")
                    tag("span", without_flags(text))
            if not notices:
                tag("li", "None.", "hint")

    def _end(self) -> None:
        session, self._ended = self._session, True
        self._pause.set_visibility(False)
        self._stop.set_visibility(False)
        self._message.show(session.error)
        with self._afterward:
            if session.point:
                link("Back to the test", "/", "button primary")
            else:
                self._ways_on()
        if session.result and session.stored:
            with self._verdict:
                controls.quality_box(session.result.quality)

    def _ways_on(self) -> None:
        session, is_log = self._session, self._session.kind == "log"
        finished, exists = (
            session.phase == "finished",
            self._state.folder.path(session.recording).exists(),
        )
        if is_log and session.stored:
            button("Solve as a closure", self._solve_closure, "primary")
        if exists and not (finished or is_log):
            button("Resume", self._resume, "primary")
        if session.phase == "failed" and session.done_s and not is_log:
            link("Another port", f"/measure?resume={quote(session.recording)}", "button")
        if session.stored:
            primary = " primary" * (finished and not is_log)
            link("Report", result_url(session.stored), f"button{primary}")
        link("New run", "/measure?new=true", "button")

    async def _solve_closure(self) -> None:
        job = partial(closure_table, self._state.folder, self._session.recording)
        if table := await self._errands.run("Writing the table…", job):
            ui.navigate.to(method_url("pressure-time", [table]))

    def _show_plots(self) -> None:
        for (row, name), picture in self._session.plots.pictures.items():
            if (row, name) not in self._figures:
                with self._rows[row]:
                    self._figures[row, name] = FigureView(self._units, _HEIGHTS_PX[row])
            self._figures[row, name].show(picture)
