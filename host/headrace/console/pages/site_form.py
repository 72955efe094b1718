"""The site form: its tabs, and the sheets that every site has."""

from collections.abc import Callable
from functools import partial

from headrace.console.number_field import NumberField
from headrace.console.pages import intake_sheets, transit_sheets
from headrace.console.pages.controls import box, button, heading_row, set_attribute, tag
from headrace.console.pages.toml_fields import Editor
from headrace.console.toml_draft import Place, TomlDraft
from headrace.core.units import FREQUENCY, NUMBER, TEMPERATURE
from headrace.formats.site.schema import SLOW_DIMENSIONS, SiteFile, SlowInput, Transducers, Water
from headrace.formats.site.transit import TRANSIT_TIME

_Sheet = Callable[[Editor], None]
#: A sheet's name, or the index of a bay.
_Tab = str | int


class SiteForm:
    def __init__(self, draft: TomlDraft, units: str) -> None:
        self._draft = draft
        self._editor = Editor(draft, units, self._typed, self._redraw)
        self._tab: _Tab = "General"
        self._revision, self._sensors = draft.revision, self._editor.names("input")
        self._tabs, self._body = box("tabs", role="group", aria_label="Parts"), box("sheet")
        self._redraw()

    def follow(self) -> None:
        """Keep labels true to what has been typed, and fields to what another tab has changed."""
        if (self._revision, self._sensors) != (self._draft.revision, self._editor.names("input")):
            self._redraw()
        for tab, element in self._buttons.items():
            element.set_text(self._label(tab))

    def _typed(self, place: Place, value: object) -> None:
        up_to_date = self._revision == self._draft.revision
        self._draft.set(place, value)
        if up_to_date:
            self._revision = self._draft.revision

    def _label(self, tab: _Tab) -> str:
        return tab if isinstance(tab, str) else f"Bay {self._draft.get(('bay', tab, 'name')) or ''}"

    def _redraw(self) -> None:
        transit = self._draft.get(("method",)) == TRANSIT_TIME
        method = transit_sheets if transit else intake_sheets
        self._sheets: dict[_Tab, _Sheet] = {"General": partial(_general, method.settings)}
        if transit:
            self._sheets["Paths"] = transit_sheets.paths
        for index in range(self._draft.count(("bay",))):
            self._sheets[index] = partial(intake_sheets.bay, index=index)
        self._sheets["Slow inputs"] = _inputs
        self._sheets["Uncertainty"] = partial(_uncertainty, method.uncertainty)
        with self._tabs.clear():
            self._buttons = {
                t: button(self._label(t), partial(self._open, t)) for t in self._sheets
            }
            if not transit:
                button("Add a bay", self._add_bay, "plain")
        self._open(self._tab if self._tab in self._sheets else "General")

    def _open(self, tab: _Tab) -> None:
        self._tab = tab
        self._revision, self._sensors = self._draft.revision, self._editor.names("input")
        for other, element in self._buttons.items():
            set_attribute(element, "aria-pressed", str(other == tab).lower())
        with self._body.clear():
            self._sheets[tab](self._editor)

    def _add_bay(self) -> None:
        self._tab = self._draft.count(("bay",))
        intake_sheets.add_bay(self._editor)


def _general(settings: _Sheet, editor: Editor) -> None:
    with box("fields three"):
        editor.fields(SiteFile).labelled("name", "Site name", classes="wide")
        editor.fields(Water, "water").labelled("temperature", "Water temperature", TEMPERATURE)
        transducers = editor.fields(Transducers, "transducers")
        transducers.labelled("carrier", "Carrier", FREQUENCY, "The transducers' frequency.")
        transducers.labelled("burst_cycles", "Burst", hint="Cycles in a ping.")
        settings(editor)
    tag("p", "A grey value is the default. A number may name its own unit, as in 35mm.", "hint")


def _uncertainty(fields: _Sheet, editor: Editor) -> None:
    tag("p", "How well each is known, at 95 %.")
    with box("fields three"):
        fields(editor)


def _inputs(editor: Editor) -> None:
    taken = editor.names("input")
    tag("p", "Each sensor has two points of its calibration, and its uncertainty at 95 %.")
    with tag("table", "", "grid inputs"):
        heading_row(
            *("Measures", "Board", "Channel", "Volts 1", "Volts 2", "Value 1", "Value 2"),
            *("u95", "Unit", ""),
        )
        with tag("tbody"):
            for index, measured in enumerate(taken):
                with tag("tr"):
                    _input(editor, index, measured)

    def add() -> None:
        free = next((name for name in SLOW_DIMENSIONS if name not in editor.names("input")), "dp")
        editor.append(("input",), {"name": free, "channel": len(taken) + 1})

    button("Add an input", add, "slim")


def _input(editor: Editor, index: int, measured: object) -> None:
    sensor, name = editor.fields(SlowInput, "input", index), f"Input {index + 1}"
    dimension = next((d for key, d in SLOW_DIMENSIONS.items() if key == measured), NUMBER)
    sensor.cells(name, {"name": NUMBER, "board": NUMBER, "channel": NUMBER})
    sensor.parts("volts", [f"{name} volts {n}" for n in (1, 2)])
    sensor.parts("values", [f"{name} value {n}" for n in (1, 2)], dimension)
    sensor.cells(name, {"uncertainty": dimension})
    tag("td", NumberField(dimension, editor.units).unit.symbol)
    editor.remover(name, ("input",), index)
