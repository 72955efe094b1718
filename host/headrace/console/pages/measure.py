"""The page that starts a measurement, and then shows it."""

from nicegui import ui

from headrace.console.campaign_files import last_change
from headrace.console.pages import controls
from headrace.console.pages.board_form import BoardForm, no_site
from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, field, tag, text_input
from headrace.console.pages.frame import TICK_S, frame, reported
from headrace.console.pages.live import LiveView
from headrace.console.recordings import SUFFIX, site_of
from headrace.console.request import form_parameters, parse
from headrace.console.session import Session
from headrace.console.site_draft import site_choices
from headrace.console.state import ConsoleState

_OWN_FIELDS = ("site", "ports", "out", "resume")
_IN_VIEW = ("--duration", "--sweeps", "--target", "--crossed")


def measure_page(state: ConsoleState, new: bool, resume: str) -> None:
    """The last run, unless the boards are free and a `new` one, or one to `resume`, is wanted."""
    shown: Session | None = state.measuring

    def follow() -> None:
        """Whichever tab starts a run, every one of them shows it."""
        nonlocal shown
        if state.measuring and state.measuring is not shown:
            shown = state.measuring
            ui.navigate.history.replace("/measure")
            with body.clear():
                LiveView(state, shown)

    with frame(state, "Measure"):
        ui.timer(TICK_S, follow)
        with box("") as body:
            if shown and (shown.running or not (new or resume)):
                LiveView(state, shown)
            elif resume:
                _resume_form(state, resume)
            elif site_choices(state.folder):
                _start_form(state)
            else:
                no_site()


def _start_form(state: ConsoleState) -> None:
    parameters = [p for p in form_parameters("measure") if p.name not in _OWN_FIELDS]
    typed = {"name": state.folder.free_name("run", SUFFIX)}

    def start() -> None:
        with reported(state, message):
            flags = parse(parameters, settings.values, state.folder).params
            state.start_measurement(boards.site, boards.ports, typed["name"], flags)
            state.forms["measure"] = settings.values

    with controls.form(start, "narrow"):
        tag("h1", "New measurement")
        if last_change(state.folder):
            tag("p", "This run stands alone. Measure the test's points on its own page.", "hint")
        bar, message = box("bar"), Message()
        with bar:
            boards = BoardForm(state, message)
        with field("Recording", "A new file in the working folder."):
            text_input(typed["name"], lambda name: typed.update(name=name), aria_label="Recording")
        tag("p", "A setting that is left empty is as the site file has it.", "hint")
        settings = CommandForm(state, parameters, state.forms.get("measure", {}), _IN_VIEW)
        controls.submit_button("Start")


def _resume_form(state: ConsoleState, recording: str) -> None:
    def start() -> None:
        with reported(state, message):
            state.start_measurement(boards.site, boards.ports, recording, {"resume": True})

    with controls.form(start, "narrow"):
        tag("h1", f"Resume {recording}")
        tag("p", "It goes on as it was planned, with the levels that it lacks.")
        bar, message, site = box("bar"), Message(), ""
        with reported(state, message):
            site = site_of(state.folder, recording)
        if site:
            with bar:
                boards = BoardForm(state, message, site)
            controls.submit_button("Resume")
