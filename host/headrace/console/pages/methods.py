"""The pages of the commands that need no board: the list, a form, and a result beside its form."""

import asyncio
import contextlib
import inspect
import re
from collections.abc import Sequence
from pathlib import PurePosixPath

import click
from nicegui import ui

from headrace.console.pages import controls
from headrace.console.pages.account import AccountView
from headrace.console.pages.command_form import CommandForm
from headrace.console.pages.controls import Message, box, link, set_attribute, tag
from headrace.console.pages.frame import frame, reported
from headrace.console.pages.links import method_url, result_url
from headrace.console.request import (
    PROCESS,
    Request,
    file_command,
    file_commands,
    form_parameters,
    request_on,
)
from headrace.console.state import ConsoleState
from headrace.console.transfers import download_url, view_url
from headrace.console.wording import without_flags
from headrace.core.errors import InputError
from headrace.register import REGISTER

_SECTION = ("--diameter", "--width", "--height", "--depth")
# Beside the flags that a command requires, and those of its example.
_IN_VIEW = {
    PROCESS: ("--site", "--leave-out"),
    "scintillation": ("--width", "--height"),
    "efficiency": ("--guarantee", "--guarantee-table"),
    "adcp": ("--draft", "--left-distance", "--right-distance"),
}


def methods_page(state: ConsoleState) -> None:
    with frame(state, "Methods"):
        for heading, names in file_commands().items():
            tag("h1", heading)
            with box("cards"):
                for name in names:
                    with link("", method_url(name), "card"):
                        tag("b", REGISTER[name].title)
                        tag("span", file_command(name).get_short_help_str(200))


def method_page(state: ConsoleState, name: str, files: Sequence[str]) -> None:
    with frame(state, "Methods", "panes asking", _page_of(name)):
        message = Message()
        with reported(state, message):
            command = file_command(name)
            values = {
                **state.forms.get(name, {}),
                **(request_on(name, files).values if files else {}),
            }
            with box("pane"):
                tag("h1", REGISTER[name].title)
                form = _form(state, Request(name, values), "Solve")
            with box("pane about"):
                AccountView(state, name, form)
                with box("help"):
                    for paragraph in _help(command):
                        tag("p", paragraph)
                    tag("p", "A number may name its own unit, as in 17.75ft, 35mm or 0.5%.", "hint")


async def result_page(state: ConsoleState, name: str) -> None:
    about = ""
    with contextlib.suppress(InputError, OSError):
        about = _page_of(state.results.request(name).command)
    with frame(state, "Runs", "panes", about):
        message = Message()
        with reported(state, message):
            request = state.results.request(name)
            report = await asyncio.to_thread(state.results.report, name, state.units)
            with box("pane"):
                tag("h1", name)
                _downloads(state, name, report)
                tag("h2", "Solve again")
                kept = "The recording is only read. " * (request.command == PROCESS)
                tag("p", f"{kept}This result stays, and a new one is stored beside it.", "hint")
                _form(state, request, "Solve again")
            if report:
                tag("iframe", "", "report", src=view_url(report[0]), title="Report")


def _page_of(command: str) -> str:
    return REGISTER[command].page if command in REGISTER else ""


def _downloads(state: ConsoleState, name: str, report: tuple[str, str] | None) -> None:
    with box("bar"):
        if report:
            link("Open report", view_url(report[0]), "button", target="_blank")
        for words, file in state.results.downloads(name, report[1] if report else "").items():
            link(words, download_url(file), "button" + " primary" * (words == "PDF"), download="")
    if report and report[1] != state.units:
        words = (
            f"This report is in {report[1].upper()} units. Solve again for {state.units.upper()}."
        )
        tag("p", words, "message note")
    if tables := state.results.tables(name):
        with tag("p", "Tables (CSV, in SI):", "tables"):
            for table in tables:
                title = PurePosixPath(table).stem.removeprefix(f"{name}-").replace("-", " ")
                link(title, download_url(table), download="")


def _help(command: click.Command) -> list[str]:
    text = without_flags(inspect.cleandoc(command.help or "")).replace("\b", "")
    text = re.sub(r"\b(FILE|TABLE|RESULT|FIELD)S?\b", lambda m: f"“{m[0].capitalize()}”", text)
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]


def _form(state: ConsoleState, request: Request, verb: str) -> CommandForm:
    command = file_command(request.command)

    async def solve() -> None:
        if submit.props.get("disabled"):
            return
        set_attribute(submit, "disabled", True)
        with reported(state, message):
            message.show("Solving…", "busy")
            values = settings.filled_in()
            name = await asyncio.to_thread(state.solve, Request(request.command, values))
            if not submit.is_deleted:
                ui.navigate.to(result_url(name))
        set_attribute(submit, "disabled", False)

    with controls.form(solve):
        in_view = {*_IN_VIEW.get(request.command, ()), *re.findall(r"--\S+", command.epilog or "")}
        if request.command not in _IN_VIEW and in_view.intersection(_SECTION):
            in_view.update(_SECTION)
        settings = CommandForm(state, form_parameters(request.command), request.values, in_view)
        with box("submit"):
            message = Message()
            submit = controls.submit_button(verb)
    if request.command != PROCESS:
        state.forms[request.command] = settings.values
    return settings
