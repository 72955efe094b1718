"""The page that installs the firmware on a board, and logs a gate's closure with it."""

from functools import partial

from nicegui import ui

from headrace.console.boards import usb_boards
from headrace.console.pages import controls
from headrace.console.pages.board_form import BoardForm
from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, button, field, link, set_attribute, tag
from headrace.console.pages.frame import TICK_S, frame, reported
from headrace.console.recordings import SUFFIX
from headrace.console.request import form_parameters, parse
from headrace.console.site_draft import site_choices
from headrace.console.state import ConsoleState

_OWN_FIELDS = ("site", "port", "out")


def board_page(state: ConsoleState) -> None:
    with frame(state, "Board"), box("split even"):
        _FlashForm(state)
        with box("card"):
            tag("h1", "Log a closure")
            tag(
                "p",
                "The board records its slow inputs 1,000 times a second, as the pressure-time "
                "method needs. Start before the gate moves, and log well past its closing.",
            )
            if site_choices(state.folder):
                _log_form(state)
            else:
                link("Describe the site and its sensor", "/site", "button primary")


class _FlashForm:
    def __init__(self, state: ConsoleState) -> None:
        self._state, self._port = state, ""
        with controls.form(self._start, "card"):
            tag("h1", "Flash a board")
            tag(
                "p",
                "This installs the firmware on a Raspberry Pi Pico 2 that has MicroPython, and "
                "checks every file. If it is cut short, do it again.",
            )
            with box("bar"):
                self._ports = field("Board to flash")
                button("Look again", self._look)
                self._submit = controls.submit_button("Flash")
            self._message, self._outcome = Message(), Message()
            self._progress = tag("progress", aria_label="Progress of the flash")
        self._look()
        self._tick()
        ui.timer(TICK_S, self._tick)

    def _look(self) -> None:
        choices = usb_boards()
        self._port = next(iter(choices), "")
        with self._ports.clear():
            tag("span", "Board to flash", "name")
            choose = partial(setattr, self, "_port")
            controls.choice_input(choices, self._port, choose, aria_label="Board to flash")
        self._message.show("" if choices else "No board was found. Plug one in by USB.", "note")

    def _start(self) -> None:
        with reported(self._state, self._message):
            self._state.start_flash(self._port)

    def _tick(self) -> None:
        session = self._state.flashing
        running = bool(session and session.running)
        self._progress.set_visibility(running)
        set_attribute(self._submit, "disabled", running or not self._port)
        if session:
            set_attribute(self._progress, "value", session.share_done)
            grade = "warning" if session.error else "busy" if running else "good"
            self._outcome.show(session.error or session.activity, grade)


def _log_form(state: ConsoleState) -> None:
    parameters = [p for p in form_parameters("log") if p.name not in _OWN_FIELDS]
    typed = {"name": state.folder.free_name("closure", SUFFIX)}

    def start() -> None:
        with reported(state, message):
            flags = parse(parameters, settings.values, state.folder).params
            state.start_log(boards.site, boards.ports[0], typed["name"], flags)
            state.forms["log"] = settings.values
            ui.navigate.to("/measure")

    with controls.form(start, "stack"):
        bar, message = box("bar"), Message()
        with bar:
            boards = BoardForm(state, message, one_board=True)
        with field("Recording", "A new file in the working folder."):
            controls.text_input(
                typed["name"], lambda name: typed.update(name=name), aria_label="Recording"
            )
        settings = CommandForm(state, parameters, state.forms.get("log", {}))
        controls.submit_button("Start the log")
