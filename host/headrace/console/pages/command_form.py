"""The form of a command, made from its parameters."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import PurePosixPath

import click

from headrace.console.number_field import NumberField
from headrace.console.pages.controls import (
    box,
    button,
    choice_input,
    field,
    tag,
    text_input,
    tick_input,
)
from headrace.console.pages.drop import drop_zone
from headrace.console.request import Values, is_input, is_output, is_path, part_types
from headrace.console.result_store import RESULTS
from headrace.console.state import ConsoleState
from headrace.console.wording import label, without_flags
from headrace.core.units import NUMBER

#: Row numbers that were chosen for one table would cut another at random.
_OF_ONE_FILE = ("rows", "keep")


class CommandForm:
    """Arguments, required flags and those in `first` are in view, and the rest are folded away."""

    def __init__(
        self,
        state: ConsoleState,
        parameters: Sequence[click.Parameter],
        values: Values,
        first: Collection[str] = (),
    ) -> None:
        self._units = state.units
        files = state.folder.files() if any(is_path(p.type) for p in parameters) else []
        self._files = [f for f in files if f.endswith(".json") or not f.startswith(f"{RESULTS}/")]
        self.values = {
            str(p.name): [list(row) for row in values.get(str(p.name), ()) if any(row)]
            for p in parameters
        }
        self._parameters, self._first, self._body = parameters, first, box("settings")
        self._draw()

    def filled_in(self) -> Values:
        """A copy of what the form holds now, without its empty rows."""
        return {name: [list(row) for row in rows if any(row)] for name, rows in self.values.items()}

    def give(self, flag: str, word: str) -> None:
        """Fill in a flag. One that repeats keeps its other rows, less any for the same NAME=."""
        parameter = next(p for p in self._parameters if flag in p.opts)
        name, rows = word.partition("=")[0].lower(), self.filled_in()[str(parameter.name)]
        others = [row for row in rows if row[0].partition("=")[0].strip().lower() != name]
        self.values[str(parameter.name)][:] = [*(others if parameter.multiple else ()), [word]]
        self._draw()

    def _draw(self) -> None:
        # A setting that is in force is never out of sight.
        given = self.filled_in()
        folded = [
            p
            for p in self._parameters
            if isinstance(p, click.Option)
            and not (p.required or p.opts[0] in self._first or given[str(p.name)])
        ]
        with self._body.clear():
            self._fields([p for p in self._parameters if p not in folded])
            if folded:
                with tag("details"):
                    tag("summary", f"More settings ({len(folded)})")
                    self._fields(folded)

    def _fields(self, parameters: Sequence[click.Parameter]) -> None:
        with box("fields"):
            for parameter in parameters:
                rows = self.values[str(parameter.name)]
                rows[:] = [row for row in rows if len(row) == len(part_types(parameter))]
                if parameter.multiple or parameter.nargs == -1 or is_input(parameter):
                    self._repeated(parameter, rows)
                else:
                    rows[:] = rows[:1] or [[""] * len(part_types(parameter))]
                    with field(self._name(parameter), _hint(parameter)):
                        self._row(parameter, rows[0])

    def _entry(self, kind: object) -> NumberField:
        return NumberField(getattr(kind, "dimension", NUMBER), self._units)

    def _name(self, parameter: click.Parameter) -> str:
        return self._entry(parameter.type).unit.heading(label(parameter.opts[0]))

    def _repeated(self, parameter: click.Parameter, rows: list[list[str]]) -> None:
        many = parameter.multiple or parameter.nargs == -1
        name, width = self._name(parameter), len(part_types(parameter))

        def redraw() -> None:
            rows[:] = rows or [[""] * width]
            with listed.clear():
                for index, row in enumerate(rows):
                    with box("repeat"):
                        self._row(parameter, row)
                        if len(rows) > 1 or width > 1:
                            button("×", partial(remove, index), "slim", aria_label="Remove")

        def remove(index: int) -> None:
            del rows[index : index + 1]
            redraw()

        def add() -> None:
            rows.append([""] * width)
            redraw()

        def received(names: list[str]) -> None:
            self._files = [*names, *self._files]
            # A .mmt says which of the files that came with it belong to the measurement.
            names = [name for name in names if name.lower().endswith(".mmt")] or names
            rows[:] = [[name] for name in (names if many else names[:1])]
            stale = [key for key in _OF_ONE_FILE if self.filled_in().get(key)]
            if names and stale and isinstance(parameter, click.Argument):
                self.values.update({key: [] for key in stale})
                self._draw()
            else:
                redraw()

        wide = "wide" if is_input(parameter) or width > 1 else ""
        with box(f"field {wide}", role="group", aria_label=name):
            tag("span", name, "name")
            tag("span", _hint(parameter), "hint")
            if is_input(parameter):
                small = isinstance(parameter, click.Option) or bool(rows)
                drop_zone(name, received, many=many, small=small)
            listed = box("rows")
            if many:
                button("Add another", add, "plain")
        redraw()

    def _row(self, parameter: click.Parameter, row: list[str]) -> None:
        kinds = part_types(parameter)
        parts = (parameter.metavar or "").split()
        for index, kind in enumerate(kinds):
            part = label(parts[index]) if len(parts) == len(kinds) > 1 else ""
            self._control(parameter, kind, row, index, part)

    def _control(
        self, parameter: click.Parameter, kind: object, row: list[str], index: int, part: str
    ) -> None:
        keep, name = partial(row.__setitem__, index), part or self._name(parameter)
        default = parameter.default if isinstance(parameter.default, str | int | float) else ""
        if isinstance(parameter, click.Option) and parameter.is_flag:
            if parameter.secondary_opts:
                choices = {"": "Not set", "yes": name, "no": label(parameter.secondary_opts[0])}
                choice_input(choices, row[index], keep, aria_label=name)
            else:
                tick_input(bool(row[index]), lambda on: keep("yes" * on), aria_label=name)
        elif isinstance(kind, click.Choice):
            choices = {str(choice): str(choice) for choice in kind.choices if choice != default}
            choice_input(
                {"": str(default or "Not set"), **choices}, row[index], keep, aria_label=name
            )
        elif is_input(parameter):
            files = {file: _file_label(file) for file in filter(None, [row[index], *self._files])}
            choices = {"": "Or one from the working folder…", **files}
            choice_input(choices, row[index], keep, aria_label=name)
        else:
            entry = self._entry(kind)
            usual = f"{default:g}" if isinstance(default, float) else str(default)
            text_input(
                entry.shown(row[index]),
                lambda typed: keep(entry.stored(typed)),
                aria_label=name,
                placeholder=part or entry.shown(usual),
            )


def _hint(parameter: click.Parameter) -> str:
    text = without_flags(getattr(parameter, "help", None) or "").replace(" May repeat.", "")
    return f"{text} Give a new file's name." if is_output(parameter.type) else text


def _file_label(name: str) -> str:
    path = PurePosixPath(name)
    return f"{path.name}  ({path.parent})" if "/" in name else name
