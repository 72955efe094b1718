"""The suggestion for the test's next point, and the one button that measures it."""

import click
from nicegui import ui

from headrace.campaign.edit import next_name
from headrace.campaign.file import Campaign
from headrace.campaign.schema import PointEntry
from headrace.console.pages import controls
from headrace.console.pages.board_form import BoardForm
from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, link, set_attribute, tag
from headrace.console.pages.frame import reported
from headrace.console.pages.links import point_url
from headrace.console.pages.point import reading_fields
from headrace.console.pages.toml_fields import Editor
from headrace.console.request import form_parameters, parse
from headrace.console.site_draft import TEST_SITE
from headrace.console.state import ConsoleState
from headrace.console.toml_draft import TomlDraft
from headrace.console.wording import without_flags
from headrace.core.errors import InputError
from headrace.core.result import Result

#: The flags of `measure` that a point may have.
_SETTINGS = ("duration_s", "sweeps", "target", "crossed")
_INDEX_ONLY = click.Option(
    ["--index-only"],
    is_flag=True,
    help="Record only dp, head and power. The calibrated taps give the discharge.",
)


class NextPoint:
    def __init__(self, state: ConsoleState) -> None:
        self._state = state
        self._parameters = [p for p in form_parameters("measure") if p.name in _SETTINGS]
        self._parameters.append(_INDEX_ONLY)
        self._submit: ui.element | None = None
        self.element = controls.form(self._start, "card next")

    def wait(self) -> None:
        """The test has changed, and what is offered may be measured already."""
        if self._submit:
            set_attribute(self._submit, "disabled", True)

    def offer(self, campaign: Campaign, result: Result) -> None:
        suggestion, state = result.details["next"], self._state
        states = {point.name: point.state for point in result.details["points"]}
        named = states.get(suggestion.point)
        self._resume = named == "unfinished"
        name = suggestion.point if named in ("planned", "unfinished") else next_name(campaign)
        self._draft = TomlDraft("")
        for key, value in {
            "name": name,
            "blade": suggestion.blade,
            "gate": suggestion.gate,
        }.items():
            self._draft.set(("point", key), value)
        fields = Editor.of(self._draft, state.units).fields(PointEntry, "point")
        sensed = {sensor.name for sensor in campaign.site.input} if campaign.site else set()
        with self.element.clear():
            tag("h2", suggestion.text)
            with tag("p", f"{without_flags(suggestion.why)} ", "why"):
                if named not in (None, "planned"):
                    link(f"Open point {suggestion.point}", point_url(suggestion.point))
            if not self._resume:
                with box("fields"):
                    fields.labelled("name", "Point")
                    typed = [key for key in ("power", "head") if key not in sensed]
                    reading_fields(fields, campaign, ["blade", "gate", *typed])
            bar, self._message = box("bar"), Message()
            with bar:
                self._boards = BoardForm(state, self._message, TEST_SITE)
                verb = f"Resume point {name}" if self._resume else "Measure this point"
                self._submit = controls.submit_button(verb)
            with box("title"):
                self._settings = CommandForm(state, self._parameters, state.forms.get("point", {}))
                link("Add a point from numbers or a file", "/point")

    def _start(self) -> None:
        state = self._state
        with reported(state, self._message):
            readings = self._draft.get(("point",))
            name = readings.pop("name", "")
            if not name:
                raise InputError("The point has no name. Give it one.")
            flags = parse(self._parameters, self._settings.values, state.folder).params
            own = {key: flags.pop(key) for key in ("index_only", "duration_s")}
            settings = {"resume": True} if self._resume else {**own, **readings, "settings": flags}
            state.start_point(self._boards.ports, name, settings)
            state.forms["point"] = self._settings.values
