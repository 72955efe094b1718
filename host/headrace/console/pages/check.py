"""The page that shows what each path hears."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nicegui import ui

from headrace.acquire.check import PathCheck
from headrace.console.pages import controls
from headrace.console.pages.board_form import BoardForm, no_site
from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, button, set_attribute, tag
from headrace.console.pages.figure import FigureView
from headrace.console.pages.frame import TICK_S, frame, reported
from headrace.console.pages.readings import show_readings
from headrace.console.pictures import Picture
from headrace.console.request import form_parameters, parse
from headrace.console.session import Session
from headrace.console.site_draft import site_choices
from headrace.console.state import ConsoleState
from headrace.console.wording import without_flags
from headrace.core.exhibits import Axis, Line, Listing, Plot, Points
from headrace.core.quality import worst
from headrace.core.result import Result
from headrace.report.tables import listing_table

_OWN_FIELDS = ("site", "ports", "self_test")
_PLOT_HEIGHT_PX = 130
_KEY = "Tiles have each element's peak, from 0 at the left. Choose a level."
_CROSSED_KEY = "Tiles have a row for each sender and a column for each receiver. Choose a level."
# A tile has room for one word of the message, which stands in full beside the plots.
_FAULTS = {"hears nothing": "Dead", "clips": "Clipped", "is weak": "Weak", "fits a path": "Length"}


def check_page(state: ConsoleState) -> None:
    with frame(state, "Check"):
        if site_choices(state.folder):
            _CheckPage(state)
        else:
            no_site()


class _CheckPage:
    def __init__(self, state: ConsoleState) -> None:
        self._state = state
        bar, self._message = controls.form(self._start, "bar"), Message()
        with bar:
            self._boards = BoardForm(state, self._message)
            self._parameters = [p for p in form_parameters("check") if p.name not in _OWN_FIELDS]
            in_view = [parameter.opts[0] for parameter in self._parameters]
            self._settings = CommandForm(
                state, self._parameters, state.forms.get("check", {}), in_view
            )
            self._submit = controls.submit_button("Check every path")
        self._progress = tag("progress", aria_label="Progress of the check")
        self._findings = box("")
        self._shown: Session | None = None
        ui.timer(TICK_S, self._tick)

    def _start(self) -> None:
        with reported(self._state, self._message):
            flags = parse(self._parameters, self._settings.values, self._state.folder).params
            self._state.start_check(self._boards.site, self._boards.ports, flags)
            self._state.forms["check"] = self._settings.values

    def _tick(self) -> None:
        session = self._state.checking
        running = bool(session and session.running)
        self._progress.set_visibility(running)
        set_attribute(self._submit, "disabled", running)
        if session and running:
            set_attribute(self._progress, "value", session.share_done)
            self._findings.set_visibility(False)
        elif session and session is not self._shown:
            self._shown = session
            self._message.show(session.error)
            self._findings.clear().set_visibility(True)
            if session.result:
                with self._findings:
                    levels = _Levels(session.result, self._state.units)
                levels.open_worst()


def _name(path: PathCheck) -> str:
    return str(path.element) if path.sender is None else f"{path.sender}→{path.receiver}"


def _fault(path: PathCheck) -> str:
    said = " ".join(path.quality.messages)
    return next((word for key, word in _FAULTS.items() if key in said), path.quality.level)


class _Levels:
    """A tile for each element, laid out as in the intake, beside one level in full."""

    def __init__(self, result: Result, units: str) -> None:
        paths: Sequence[PathCheck] = result.details["paths"]
        self._units = units
        self._levels = [list(g) for _, g in itertools.groupby(paths, lambda p: (p.bay, p.level))]
        self._waveforms = [exhibit for exhibit in result.exhibits if isinstance(exhibit, Plot)]
        listing = next(exhibit for exhibit in result.exhibits if isinstance(exhibit, Listing))
        self._buttons: dict[int, ui.element] = {}
        faulty = sum(path.quality.level != "good" for path in paths)
        crossed = any(path.sender != path.receiver for path in paths)
        things = "paths" if crossed else "elements"
        show_readings(result.details["input_readings"], units, timed=False)
        # What is said of a path stands beside its level, and of a sensor under its tile.
        said = worst(one.quality for one in (*paths, *result.details["input_readings"])).messages
        for message in result.quality.messages:
            if message not in said:
                tag("p", without_flags(message), f"message {result.quality.level}")
        with box("split"):
            with box(""):
                with box("title"):
                    tag("h1", result.title)
                    words = f"{faulty} of {len(paths)} {things} need a look"
                    good = f"All {len(paths)} {things} are good"
                    controls.grade(
                        worst(path.quality for path in paths).level, words if faulty else good
                    )
                with box("bays"):
                    for bay in dict.fromkeys(path.bay for path in paths):
                        self._bay(bay, f"{listing.columns[0].label} {bay}")
                tag("p", _CROSSED_KEY if crossed else _KEY, "hint")
            self._detail = box("card")

    def _bay(self, name: str, title: str) -> None:
        levels = [
            (index, level) for index, level in enumerate(self._levels) if level[0].bay == name
        ]
        with box("bay"):
            tag("h2", title)
            for index, level in reversed(levels):
                words = f"{self._waveforms[index].title}: {', '.join(map(_fault, level))}"
                with button("", partial(self._open, index), "level", aria_label=words) as row:
                    tag("b", str(level[0].level))
                    across = len({path.receiver for path in level} - {None}) or len(level)
                    with tag("span", "", "tiles").style(f"--across: {across}"):
                        for path in level:
                            good = path.quality.level == "good"
                            text = f"{path.peak:.0f}" if good else _fault(path)
                            tag("span", text, f"tile {path.quality.level}")
                self._buttons[index] = row

    def open_worst(self) -> None:
        grades = [{path.quality.level for path in level} for level in self._levels]
        ranks = [("warning" in found, "caution" in found) for found in grades]
        self._open(ranks.index(max(ranks)))

    def _open(self, index: int) -> None:
        level = self._levels[index]
        for other, row in self._buttons.items():
            set_attribute(row, "aria-pressed", str(other == index).lower())
        with self._detail.clear():
            tag("h2", self._waveforms[index].title)
            for path in level:
                for message in path.quality.messages:
                    tag("p", message, f"message {path.quality.level}")
            with box("plots"):
                for plot in (replace(self._waveforms[index], title="Waveforms"), _echoes(level)):
                    FigureView(self._units, _PLOT_HEIGHT_PX).show(Picture(plot))
            controls.text_table(listing_table(_figures(level), self._units))


def _figures(level: Sequence[PathCheck]) -> Listing:
    columns = [Axis("Path"), Axis("Peak", digits=3), Axis("Noise", digits=2), Axis("Gain (dB)")]
    columns += [Axis("Sound", "m/s"), Axis("Quality")]
    rows = [(_name(p), p.peak, p.noise, p.gain_db, p.sound_speed, p.quality) for p in level]
    return Listing("Signal", columns, rows, "Peak and noise are in ADC counts.")


def _echoes(level: Sequence[PathCheck]) -> Plot:
    marks: list[Line | Points] = []
    for path in (path for path in level if path.sender == path.receiver):
        numbers = range(1, len(path.echoes) + 1)
        marks.append(Line(numbers, path.echoes, group=path.element))
        marks.append(Points(numbers, path.echoes, _name(path), path.element))
    return Plot("Echoes", Axis("Echo", "count"), Axis("Of the peak", "fraction"), marks, small=True)
