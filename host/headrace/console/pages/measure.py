"""The page that starts a measurement, and then shows it."""

from nicegui import ui

from headrace.cli.main import load_command
from headrace.cli.result_command import ResultCommand
from headrace.console.pages import controls
from headrace.console.pages.board_form import BoardForm, no_site
from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, field, tag, text_input
from headrace.console.pages.frame import TICK_S, frame, reported
from headrace.console.pages.live import LiveView
from headrace.console.recordings import SUFFIX, site_of
from headrace.console.request import parse
from headrace.console.session import Session
from headrace.console.state import Desk

_OWN_FIELDS = ("site", "ports", "out", "resume")
_IN_VIEW = ("--duration", "--sweeps", "--target")


def measure_page(desk: Desk, new: bool, resume: str) -> None:
    """The last run, unless the boards are free and a `new` one, or one to `resume`, is wanted."""
    shown: Session | None = desk.measuring

    def follow() -> None:
        """Whichever tab starts a run, every one of them shows it."""
        nonlocal shown
        if desk.measuring and desk.measuring is not shown:
            shown = desk.measuring
            ui.navigate.history.replace("/measure")
            with body.clear():
                LiveView(desk, shown)

    with frame(desk, "Measure"):
        ui.timer(TICK_S, follow)
        with box("") as body:
            if shown and (shown.running or not (new or resume)):
                LiveView(desk, shown)
            elif resume:
                _resume_form(desk, resume)
            elif desk.folder.sites():
                _start_form(desk)
            else:
                no_site()


def _start_form(desk: Desk) -> None:
    command = load_command("measure")
    assert isinstance(command, ResultCommand)
    parameters = [p for p in command.inputs if p.name not in _OWN_FIELDS]
    typed = {"name": desk.folder.free_name("run", SUFFIX)}

    def start() -> None:
        with reported(desk, message):
            flags = parse(parameters, settings.values, desk.folder).params
            desk.start_measurement(boards.site, boards.ports, typed["name"], flags)
            desk.forms["measure"] = settings.values

    with controls.form(start, "narrow"):
        tag("h1", "New measurement")
        bar, message = box("bar"), Message()
        with bar:
            boards = BoardForm(desk, message)
        with field("Recording", "A new file in the working folder."):
            text_input(typed["name"], lambda name: typed.update(name=name), aria_label="Recording")
        tag("p", "A setting that is left empty is as the site file has it.", "hint")
        settings = CommandForm(desk, parameters, desk.forms.get("measure", {}), _IN_VIEW)
        controls.submit_button("Start")


def _resume_form(desk: Desk, recording: str) -> None:
    def start() -> None:
        with reported(desk, message):
            desk.start_measurement(boards.site, boards.ports, recording, {"resume": True})

    with controls.form(start, "narrow"):
        tag("h1", f"Resume {recording}")
        tag("p", "It goes on as it was planned, with the levels that it lacks.")
        bar, message, site = box("bar"), Message(), ""
        with reported(desk, message):
            site = site_of(desk.folder, recording)
        if site:
            with bar:
                boards = BoardForm(desk, message, site)
            controls.submit_button("Resume")
