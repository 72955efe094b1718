"""The one list of commands. The command line, the console and the manual all follow it.

A command is the object `command` in the module of its name under `cli/commands`. It is imported
only when it is asked for, so that the list itself costs nothing to load.
"""

import importlib
from dataclasses import dataclass

import click

WITH_A_BOARD = "With a board"
FROM_FILES = "From files"
TURBINE_TEST = "The turbine test"


@dataclass(frozen=True)
class Entry:
    """A command: its heading in lists, its title in the console, and its page of the manual."""

    heading: str
    title: str
    page: str
    #: Where its `command` is, if that is not the usual module.
    module: str | None = None


REGISTER = {
    "demo": Entry(WITH_A_BOARD, "Demo", "field-guide"),
    "init": Entry(WITH_A_BOARD, "New site", "field-guide"),
    "check": Entry(WITH_A_BOARD, "Signal check", "field-guide"),
    "measure": Entry(WITH_A_BOARD, "Measure", "field-guide"),
    "log": Entry(WITH_A_BOARD, "Log a closure", "pressure-time"),
    "process": Entry(WITH_A_BOARD, "Recording", "field-guide"),
    "export": Entry(WITH_A_BOARD, "Export", "formats"),
    "flash": Entry(WITH_A_BOARD, "Flash a board", "hardware"),
    "emulate": Entry(WITH_A_BOARD, "Emulate a board", "hardware"),
    "serve": Entry(WITH_A_BOARD, "Console", "console"),
    "scintillation": Entry(FROM_FILES, "Scintillation", "scintillation"),
    "transit-time": Entry(FROM_FILES, "Transit-time", "transit-time"),
    "clamp-on": Entry(FROM_FILES, "Clamp-on", "clamp-on"),
    "weights": Entry(FROM_FILES, "Weights", "transit-time"),
    "velocity-area": Entry(FROM_FILES, "Velocity-area", "velocity-area"),
    "index-velocity": Entry(FROM_FILES, "Index-velocity", "velocity-area"),
    "adcp": Entry(FROM_FILES, "ADCP", "adcp"),
    "dilution": Entry(FROM_FILES, "Dilution", "dilution"),
    "pressure-time": Entry(FROM_FILES, "Pressure-time", "pressure-time"),
    "inspect": Entry(FROM_FILES, "Inspect", "tables"),
    "campaign": Entry(TURBINE_TEST, "Test", "field-guide"),
    "index": Entry(TURBINE_TEST, "Winter-Kennedy index", "turbine"),
    "efficiency": Entry(TURBINE_TEST, "Efficiency", "turbine"),
    "compare": Entry(TURBINE_TEST, "Compare", "turbine"),
    "plan": Entry(TURBINE_TEST, "Plan", "planning"),
}


def by_heading() -> dict[str, list[str]]:
    """The commands' names under their headings, in the register's order."""
    headings: dict[str, list[str]] = {}
    for name, entry in REGISTER.items():
        headings.setdefault(entry.heading, []).append(name)
    return headings


def load_command(name: str) -> click.Command:
    """Import the registered command of this name."""
    module = REGISTER[name].module or f"headrace.cli.commands.{name.replace('-', '_')}"
    command: click.Command = importlib.import_module(module).command
    return command
