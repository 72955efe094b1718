"""What a test is: its plant, guarantee, unit, people and sensors. A few of them start it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from nicegui import ui
from pydantic import BaseModel

from headrace.campaign import schema
from headrace.campaign.file import create_campaign
from headrace.console.campaign_files import CampaignDraft
from headrace.console.number_field import PER_CENT
from headrace.console.pages import controls
from headrace.console.pages.controls import Message, box, button, field, heading_row, link, tag
from headrace.console.pages.frame import frame, reported
from headrace.console.pages.toml_fields import Editor
from headrace.console.site_draft import site_choices
from headrace.console.state import ConsoleState
from headrace.console.toml_draft import Place, TomlDraft
from headrace.console.wording import label
from headrace.core.units import ANGLE, AREA, LENGTH, NUMBER, POWER, TEMPERATURE, Dimension

_TABLES = ("test", "guarantee", "unit", "uncertainty", "cam", "person", "sensor")
_UNIT = {
    "rated_head": (LENGTH, "Points within 3 % of it are converted to it."),
    "temperature": (TEMPERATURE, "Of the water, if not the site's."),
    "generator_efficiency": (PER_CENT, "Empty if the power is that at the shaft."),
    "generator_loss": (POWER, "A fixed loss, added to the power."),
    "inlet_area": (AREA, "With the outlet's, for the velocity heads."),
    "outlet_area": (AREA, "Leave both empty if the head is net."),
    "inlet_elevation": (LENGTH, "Of the inlet's pressure gauge."),
    "outlet_elevation": (LENGTH, "Of the outlet's pressure gauge."),
    "latitude": (ANGLE, "With the altitude, for local gravity."),
    "altitude": (LENGTH, "Above the sea."),
    "blade_unit": (NUMBER, "The scale on which the blade is read."),
    "gate_unit": (NUMBER, "The scale on which the gate is read."),
}


def start_form(state: ConsoleState) -> None:
    """For a folder that has no test yet."""
    draft, sites = TomlDraft(""), site_choices(state.folder)
    editor, chosen = Editor.of(draft, state.units), {"site": next(iter(sites), "")}

    def start() -> None:
        with reported(state, message):
            tables: dict[str, dict[str, Any]] = draft.get(())
            values = {f"{name}.{k}": v for name, table in tables.items() for k, v in table.items()}
            site = state.folder.path(chosen["site"]) if chosen["site"] else None
            create_campaign(state.folder.root, site=site, values=values)
            state.site = ""
            ui.navigate.to("/")

    with controls.form(start, "narrow"):
        tag("h1", "Start a turbine test")
        tag(
            "p",
            "A test gathers the load points of one unit into one curve, one verdict and one "
            "report. All of this can be filled in or corrected later.",
        )
        with box("fields"):
            for key in ("plant", "unit", "client"):
                editor.fields(schema.Identity, "test").labelled(key, label(key))
            _guaranteed_average(editor)
            editor.fields(schema.Machine, "unit").labelled(
                "rated_head", "Rated head", *_UNIT["rated_head"]
            )
            with field("Site", "It is copied into the test."):
                choices = {**sites, "": "Describe it later"}
                keep = partial(chosen.__setitem__, "site")
                controls.choice_input(choices, chosen["site"], keep, aria_label="Site")
        message = Message()
        controls.submit_button("Start the test")
        with tag("p", "For one discharge alone, no test is needed: ", "hint"):
            link("describe a site", "/site")
            tag("span", " and measure it, or ")
            link("solve a file", "/methods")
            tag("span", ".")


def details_page(state: ConsoleState) -> None:
    with frame(state, "Test", about="campaign#keys"), reported(state, Message()):
        _DetailsPage(state)


class _DetailsPage:
    def __init__(self, state: ConsoleState) -> None:
        self._state, self._reason = state, ""
        self._draft = CampaignDraft.of(state.folder, _TABLES)
        self._editor = Editor(self._draft, state.units, self._draft.set, self._draw)
        with controls.form(self._save):
            self._body = box("split even")
            with box("submit"):
                self._message = Message()
                with box("bar"):
                    with field("Reason for the change"):
                        keep = partial(setattr, self, "_reason")
                        controls.text_input("", keep, aria_label="Reason for the change")
                    controls.submit_button("Save")
                    link("Back to the test", "/", "button")
        self._draw()

    def _draw(self) -> None:
        with self._body.clear():
            with box("stack"):
                _numbers(self._editor)
            with box("stack"):
                _title_page(self._editor)

    def _save(self) -> None:
        with reported(self._state, self._message):
            self._draft.save(self._state.folder, self._reason)
            ui.navigate.to("/")


def _guaranteed_average(editor: Editor) -> None:
    hint = "The weighted average efficiency."
    editor.fields(schema.Guarantee, "guarantee").labelled("efficiency", "Guarantee", PER_CENT, hint)


def _numbers(editor: Editor) -> None:
    tag("h1", "Guarantee")
    with box("fields three"):
        _guaranteed_average(editor)
    columns = {"power": POWER, "efficiency": PER_CENT, "weight": NUMBER}
    _rows(editor, schema.GuaranteedPoint, ("guarantee", "points"), "guaranteed load", columns)
    tag("h1", "Unit")
    with box("fields three"):
        for key, (dimension, hint) in _UNIT.items():
            editor.fields(schema.Machine, "unit").labelled(key, label(key), dimension, hint)
    tag("h1", "Uncertainty that all points share, at 95 %")
    with box("fields four"):
        for key in schema.SharedUncertainty.model_fields:
            hint = "Only of a typed one." * (key == "discharge")
            fields = editor.fields(schema.SharedUncertainty, "uncertainty")
            fields.labelled(key, label(key), PER_CENT, hint)


def _title_page(editor: Editor) -> None:
    tag("h1", "Title page")
    with box("fields"):
        for key in ("plant", "unit", "client", "reference"):
            editor.fields(schema.Identity, "test").labelled(key, label(key))
    _rows(editor, schema.Person, ("person",), "signatory", dict.fromkeys(("role", "name"), NUMBER))
    tag("h1", "Sensors")
    columns = dict.fromkeys(schema.SensorRecord.model_fields, NUMBER)
    _rows(editor, schema.SensorRecord, ("sensor",), "sensor", columns)
    tag("h1", "Cam as found, of a Kaplan or bulb unit")
    columns = dict.fromkeys(("blade", "gate"), NUMBER)
    _rows(editor, schema.CamSetting, ("cam", "as_found"), "cam setting", columns)
    tag("h1", "Remarks")
    place = ("test", "remarks")

    def remark(text: str) -> None:
        editor.typed(place, [line.strip() for line in text.splitlines() if line.strip()])

    with field("One to a line"):
        controls.text_area("\n".join(editor.draft.get(place) or ()), remark, aria_label="Remarks")


def _rows(
    editor: Editor,
    model: type[BaseModel],
    place: Place,
    what: str,
    columns: Mapping[str, Dimension],
) -> None:
    """A list of tables in the test's file, as a grid with a row for each."""
    if count := editor.draft.count(place):
        with tag("table", "", "grid"):
            heading_row(*(editor.heading(label(key), unit) for key, unit in columns.items()), "")
            with tag("tbody"):
                for index in range(count):
                    name = f"{label(what)} {index + 1}"
                    with tag("tr"):
                        editor.fields(model, *place, index).cells(name, columns)
                        editor.remover(name, place, index)
    button(f"Add a {what}", partial(editor.append, place, {}), "slim")
