"""One point of the test: its readings to correct beside its own report, or a new one to type in."""

import asyncio
from collections.abc import Callable, Iterable
from functools import partial

import click
from nicegui import ui

from headrace.campaign.edit import add_point, correct_campaign, leave_out, next_name
from headrace.campaign.file import Campaign, load_campaign
from headrace.campaign.keys import value_at
from headrace.campaign.schema import PointEntry
from headrace.campaign.tables import add_points
from headrace.console.campaign_files import CampaignDraft, solve_test
from headrace.console.number_field import PER_CENT
from headrace.console.pages import controls
from headrace.console.pages.board_form import BoardForm
from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, button, field, link, tag
from headrace.console.pages.frame import frame, reported
from headrace.console.pages.toml_fields import Editor, Fields
from headrace.console.request import parse
from headrace.console.site_draft import TEST_SITE
from headrace.console.state import ConsoleState
from headrace.console.toml_draft import TomlDraft
from headrace.console.transfers import point_report_url
from headrace.core.exhibits import Axis, Listing
from headrace.core.units import DISCHARGE, LENGTH, NUMBER, POWER, PRESSURE
from headrace.formats.site.intake import IntakeSite
from headrace.report.tables import listing_table

_READINGS = {
    "blade": ("Blade", NUMBER),
    "gate": ("Gate", NUMBER),
    "power": ("Power", POWER),
    "head": ("Head", LENGTH),
    "dp": ("Index dp", PRESSURE),
    "discharge": ("Discharge", DISCHARGE),
    "discharge_u95": ("u95 of discharge", DISCHARGE),
    "headwater": ("Headwater", LENGTH),
    "tailwater": ("Tailwater", LENGTH),
    "inlet_pressure": ("Inlet pressure", PRESSURE),
    "outlet_pressure": ("Outlet pressure", PRESSURE),
    "generator_efficiency": ("Generator efficiency", PER_CENT),
    "weight": ("Weight", NUMBER),
}
_USUAL = ("blade", "gate", "power", "head", "dp", "discharge")
_FILE = click.Option(
    ["--file"],
    type=click.Path(),
    help="A recording, or the JSON of any method's result. It gives the discharge.",
)
_TABLE = click.Option(
    ["--table"],
    type=click.Path(),
    required=True,
    help="A row for each point, with columns named as the fields here. Its labels are kept.",
)


def reading_fields(fields: Fields, campaign: Campaign, keys: Iterable[str]) -> None:
    """A field for each of a point's readings. Blade and gate are on the plant's own scales."""
    scales = {"blade": campaign.content.unit.blade_unit, "gate": campaign.content.unit.gate_unit}
    for key in keys:
        name, dimension = _READINGS[key]
        fields.labelled(key, f"{name} ({scales[key]})" if scales.get(key) else name, dimension)


async def point_page(state: ConsoleState, name: str) -> None:
    classes = "panes" if name else "panes asking"
    with frame(state, "Test", classes, "campaign#a-point"), reported(state, Message()):
        campaign = load_campaign(state.folder.root)
        if not name:
            _new_point(state, campaign)
            _table_of_points(state)
            return
        entry = campaign.entry(name)
        result = await asyncio.to_thread(solve_test, state.folder)
        point = next(point for point in result.details["points"] if point.name == name)
        with box("pane"):
            tag("h1", f"Point {name}: {point.state}")
            shown = [("Power", "W", point.power), ("Head", "m", point.head)]
            shown += [
                ("Discharge", "m3/s", point.discharge),
                ("Efficiency", "W/W", point.efficiency),
            ]
            axes, row = [Axis(label, unit) for label, unit, _ in shown], [one for *_, one in shown]
            controls.text_table(listing_table(Listing("", axes, [row]), state.units))
            if point.quality.messages:
                controls.quality_box(point.quality)
            if entry.unfinished:
                _resume_form(state, name)
            _Corrections(state, campaign, entry)
        if entry.files and point.state != "unreadable":
            tag("iframe", "", "report", src=point_report_url(name), title="Report")


def _back_after(state: ConsoleState, message: Message, change: Callable[[], object]) -> None:
    with reported(state, message):
        change()
        ui.navigate.to("/")


def _all_readings(fields: Fields, campaign: Campaign) -> None:
    usual = [key for key in _READINGS if key in _USUAL or fields.get(key) is not None]
    with box("fields three"):
        reading_fields(fields, campaign, usual)
        fields.labelled("remark", "Remark", classes="wide")
    with tag("details"):
        tag("summary", "More readings")
        with box("fields"):
            reading_fields(fields, campaign, [key for key in _READINGS if key not in usual])


def _new_point(state: ConsoleState, campaign: Campaign) -> None:
    draft = TomlDraft("")
    draft.set(("point", "name"), next_name(campaign))
    fields = Editor.of(draft, state.units).fields(PointEntry, "point")

    def add() -> None:
        file = parse([_FILE], chooser.values, state.folder).params["file"]
        add_point(state.folder.root, file=file, **draft.get(("point",)))

    with box("pane"), controls.form(lambda: _back_after(state, message, add)):
        tag("h1", "Add a point")
        tag("p", "With only a blade and a gate, it is planned for later.", "hint")
        fields.labelled("name", "Point")
        _all_readings(fields, campaign)
        chooser = CommandForm(state, [_FILE], {}, _FILE.opts)
        with box("submit"):
            message = Message()
            controls.submit_button("Add the point")


def _table_of_points(state: ConsoleState) -> None:
    def add() -> None:
        add_points(state.folder.root, parse([_TABLE], chooser.values, state.folder).params["table"])

    with box("pane about"), controls.form(lambda: _back_after(state, message, add)):
        tag("h1", "Or a table of points")
        chooser = CommandForm(state, [_TABLE], {})
        message = Message()
        controls.submit_button("Add its rows")


def _resume_form(state: ConsoleState, name: str) -> None:
    def resume() -> None:
        state.start_point(boards.ports, name, {"resume": True})

    bar = controls.form(lambda: _back_after(state, message, resume), "bar")
    message = Message()
    with bar:
        boards = BoardForm(state, message, TEST_SITE)
        controls.submit_button("Resume")


class _Corrections:
    """Every change needs its reason, which the report prints."""

    def __init__(self, state: ConsoleState, campaign: Campaign, entry: PointEntry) -> None:
        self._state, self._entry, self._key = state, entry, f"point.{entry.name}"
        self._draft = CampaignDraft({self._key: value_at(campaign.document, self._key)})
        self._reason = self._level = ""
        with controls.form(lambda: self._apply(self._save)):
            tag("h2", "Correct it")
            tag("p", "A reading that is typed here takes the place of a recorded one.", "hint")
            _all_readings(
                Editor.of(self._draft, state.units).fields(PointEntry, self._key), campaign
            )
            if entry.recording and isinstance(campaign.site, IntakeSite):
                self._levels(campaign.site)
            with box("submit"):
                self._message = Message()
                with field("Reason"):
                    keep = partial(setattr, self, "_reason")
                    controls.text_input("", keep, aria_label="Reason")
                with box("bar"):
                    controls.submit_button("Save")
                    words = "Take the point back" if entry.left_out else "Leave the point out"
                    button(words, lambda: self._apply(self._toggle), "danger")
                    link("Back", "/", "button")

    def _levels(self, site: IntakeSite) -> None:
        out = [(one.bay, one.level) for one in self._entry.levels_left_out]
        levels = {str(p): (p.bay, p.level) for p in site.placements}
        self._levels_by_name = {name: at for name, at in levels.items() if at not in out}
        with field("Leave a level out of this point"):
            choices = {"": "None", **{name: name for name in self._levels_by_name}}
            keep = partial(setattr, self, "_level")
            controls.choice_input(choices, "", keep, aria_label="Leave a level out")
        for index, one in enumerate(self._entry.levels_left_out):
            with box("title"):
                tag("p", f"Bay {one.bay}, level {one.level} is left out: {one.reason}")
                button("Take it back", partial(self._apply, partial(self._restore, index)), "slim")

    def _apply(self, change: Callable[[], None]) -> None:
        _back_after(self._state, self._message, change)

    def _save(self) -> None:
        self._draft.save(self._state.folder, self._reason)
        if self._level:
            bay, level = self._levels_by_name[self._level]
            root, point = self._state.folder.root, self._entry.name
            leave_out(root, self._reason, point=point, bay=bay, level=level)

    def _toggle(self) -> None:
        if self._entry.left_out:
            correct_campaign(self._state.folder.root, {f"{self._key}.left_out": None}, self._reason)
        else:
            leave_out(self._state.folder.root, self._reason, point=self._entry.name)

    def _restore(self, index: int) -> None:
        levels = [one.model_dump() for one in self._entry.levels_left_out]
        del levels[index]
        correct_campaign(
            self._state.folder.root, {f"{self._key}.levels_left_out": levels}, self._reason
        )
