"""A measurement, as it goes and as it ended."""

import asyncio
from urllib.parse import quote

from nicegui import ui
from nicegui.elements.mixins.text_element import TextElement

from headrace.console.live_plots import Picture, Row
from headrace.console.pages import controls
from headrace.console.pages.controls import Message, box, button, link, set_attribute, svg, tag
from headrace.console.pages.frame import TICK_S, reported
from headrace.console.pages.links import result_url
from headrace.console.recordings import site_of
from headrace.console.session import Phase, Session
from headrace.console.state import ConsoleState
from headrace.console.wording import clock
from headrace.report.tables import headlines
from headrace.simulate.intake_site import is_simulated

_PHASES: dict[Phase, str] = {
    "pausing": "Paused. The levels under way will be measured again.",
    "stopping": "Stopping…",
    "finished": "Finished.",
    "stopped": "Stopped. What was measured is kept.",
    "failed": "Failed.",
}


class LiveView:
    def __init__(self, state: ConsoleState, session: Session) -> None:
        self._state, self._session, self._units = state, session, state.units
        with box("readout"):
            with box("figure"):
                self._name = tag("span", "", "name")
                self._value = tag("span", "", "value")
                self._relative = tag("span", "", "relative")
            with box("progress"):
                with box("title"):
                    self._activity = tag("b", role="status")
                    self._left = tag("b", "", "left")
                self._bar = tag("progress", aria_label="Progress")
                simulated = " · simulated" * is_simulated(session.ports[0])
                tag("span", f"{session.recording} · {session.site}{simulated}", "hint")
            with box("actions"):
                self._pause = button("Pause", self._toggle_pause)
                self._stop = button("Stop", session.stop.set, "danger")
                self._afterward = box("contents")
        self._message, self._verdict = Message(), box("verdict")
        with box("live"):
            with box("rows"):
                self._rows: dict[Row, ui.element] = {
                    row: box("plots") for row in ("arrows", "correlations")
                }
                self._no_plots = tag("p", "Plots appear as soon as there is a result.", "hint")
            with box("rows"):
                self._rows["discharge"] = box("plots")
                tag("h2", "Messages")
                self._notices = tag("ul", "", "notices", aria_label="Messages", tabindex=0)
        self._figures: dict[tuple[Row, str], tuple[Picture, TextElement, ui.html]] = {}
        self._listed: object = None
        self._ended = False
        self._show_numbers()
        # Two timers, so that no number waits for a plot to be drawn.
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
        share = 1 if phase == "finished" else session.done_s / (session.total_s or 1)
        set_attribute(self._bar, "value", share)
        self._pause.set_text("Go on" if phase == "pausing" else "Pause")
        self._no_plots.set_visibility(session.running and not session.plots.pictures)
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
                    tag("span", text)
            if not notices:
                tag("li", "None.", "hint")

    def _end(self) -> None:
        session, self._ended = self._session, True
        self._pause.set_visibility(False)
        self._stop.set_visibility(False)
        self._message.show(session.error)
        with self._afterward:
            if session.phase != "finished" and self._state.folder.path(session.recording).exists():
                button("Resume", self._resume, "primary")
            if session.phase == "failed" and session.done_s:
                link("Another port", f"/measure?resume={quote(session.recording)}", "button")
            if session.stored:
                primary = " primary" * (session.phase == "finished")
                link("Report", result_url(session.stored), f"button{primary}")
            link("New run", "/measure?new=true", "button")
        if session.result and session.stored:
            with self._verdict:
                controls.quality_box(session.result.quality)

    async def _show_plots(self) -> None:
        plots = self._session.plots
        for key in list(plots.pictures):
            picture, shown = plots.pictures[key], self._figures.get(key)
            if shown and shown[0] is picture:
                continue
            markup = await asyncio.to_thread(plots.draw, picture, self._units)
            if self._bar.is_deleted:
                return
            with self._rows[key[0]]:
                caption, drawing = shown[1:] if shown else _figure()
            caption.set_text(picture.plot.title)
            drawing.set_content(markup)
            self._figures[key] = (picture, caption, drawing)


def _figure() -> tuple[TextElement, ui.html]:
    with tag("figure"):
        return tag("figcaption"), svg()
