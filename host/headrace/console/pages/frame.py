"""What every page has: the way to the others, the units, and whatever cannot wait."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from functools import partial

from nicegui import ui

from headrace.console.manual import help_url
from headrace.console.pages.controls import Message, box, button, link, tag
from headrace.console.session import Session
from headrace.console.state import ConsoleState
from headrace.console.wording import clock, explain

#: How often a page looks at the boards' job.
TICK_S = 0.1
#: How often it looks at what has been typed, or at a file that another program may change.
FOLLOW_S = 0.25
#: Each page's address, and its section of the manual.
_PAGES = {
    "Test": ("/", "console#the-test"),
    "Site": ("/site", "console#the-site"),
    "Check": ("/check", "measuring#what-check-shows"),
    "Measure": ("/measure", "console#during-a-run"),
    "Board": ("/board", "console#the-board"),
    "Runs": ("/runs", "console#runs-and-other-methods"),
    "Methods": ("/methods", "console#runs-and-other-methods"),
}


@contextlib.contextmanager
def frame(state: ConsoleState, title: str, classes: str = "", about: str = "") -> Iterator[None]:
    """The header, and the body under it. `about` is the manual's page, if not the title's own."""
    ui.page_title(f"{title} · headrace")
    with tag("header"):
        tag("b", "headrace")
        with tag("nav", aria_label="Pages"):
            for name, (target, _) in _PAGES.items():
                link(name, target, aria_current="page" if name == title else "false")
        status = link("", "/measure", "status")
        link("Help", help_url(about or _PAGES[title][1]), "manual", target="_blank")
        with box("units", role="group", aria_label="Units"):
            for units in ("si", "us"):
                pressed = str(units == state.units).lower()
                button(units.upper(), partial(setattr, state, "units", units), aria_pressed=pressed)
    alarm, shown_units = _Alarm(state), state.units

    def tick() -> None:
        if state.units != shown_units:
            timer.cancel()
            ui.navigate.reload()
        status.set_text(_status(state.measuring))
        alarm.update()

    tick()
    timer = ui.timer(TICK_S, tick)
    # What is done in a page before it has connected can reach us in the wrong order.
    page = box(f"page connecting {classes}")
    ui.context.client.on_connect(lambda: page.classes(remove="connecting"))
    with page:
        yield


@contextlib.contextmanager
def reported(state: ConsoleState, message: Message) -> Iterator[None]:
    """Show any failure of what is done inside as the message."""
    message.show("")
    try:
        yield
    except Exception as error:
        message.show(explain(error, state.folder))


class Errands:
    """A page's slow work, one piece at a time, under a message that stays in view."""

    def __init__(self, state: ConsoleState) -> None:
        self._state, self._busy = state, False
        with box("floating"):
            self.message = Message()

    async def run(self, words: str, job: Callable[[], str]) -> str:
        """What the job returns. It is empty if the job failed, or another is still at work."""
        answer = ""
        if not self._busy:
            self._busy = True
            with reported(self._state, self.message):
                self.message.show(words, "busy")
                answer = await asyncio.to_thread(job)
                self.message.show("")
            self._busy = False
        return answer


def _status(session: Session | None) -> str:
    if session is None:
        return ""
    left = f", {clock(session.total_s - session.done_s)} left" if session.total_s else ""
    words = {
        "running": f"Measuring{left}",
        "pausing": "Measurement paused",
        "stopping": "Stopping",
        "failed": "The measurement failed",
    }
    return words.get(session.phase, "")


class _Alarm:
    """A lost board, or a frame to move."""

    def __init__(self, state: ConsoleState) -> None:
        self._state = state
        self._lost = box("alarm lost", role="alert")
        with box("alarm prompt", role="alert") as self._prompt:
            self._words = tag("span")
            button("The frame is in place", self._confirm)
        self._instruction = ""

    def _confirm(self) -> None:
        if session := self._state.active:
            session.confirm_frame(self._instruction)

    def update(self) -> None:
        session = self._state.active
        lost = sorted(session.lost_ports) if session else []
        names = ", ".join("the simulator" if "://" in port else port for port in lost)
        self._lost.set_text(
            f"Board lost: nothing comes from {names}. Check its cable and power. "
            "The work goes on when it is back."
            if lost
            else ""
        )
        self._lost.set_visibility(bool(lost))
        self._instruction = session.instruction if session else ""
        self._words.set_text(self._instruction)
        self._prompt.set_visibility(bool(self._instruction))
