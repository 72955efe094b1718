"""Running a command on what a form holds, through the command's own parameters and callback."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click

from headrace.console.folder import Folder
from headrace.core.account import Account
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.formats.table import TABLE_FLAGS, TableOptions
from headrace.jobs.accounts import account_of
from headrace.register import WITH_A_BOARD, by_heading, load_command

PROCESS = "process"
#: Of one parameter's files. Further ones are read alike, and the report has them all.
_MOST_ACCOUNTS = 4
#: For each parameter's name, a row of words for each time that it is given.
Values = Mapping[str, Sequence[Sequence[str]]]


def form_parameters(name: str) -> Sequence[click.Parameter]:
    """The inputs of a command that gives a result, less its flags for output. Others have none."""
    return getattr(load_command(name), "inputs", ())


def file_commands() -> dict[str, list[str]]:
    """The names of the commands that need no board, under their headings."""
    return {
        heading: [name for name in names if form_parameters(name)]
        for heading, names in by_heading().items()
        if heading != WITH_A_BOARD
    }


def file_command(name: str) -> click.Command:
    """The command of this name, if a form may run it."""
    if name != PROCESS and not any(name in names for names in file_commands().values()):
        raise InputError(f"There is no method '{name}'.")
    return load_command(name)


def part_types(parameter: click.Parameter) -> Sequence[click.ParamType[Any]]:
    """The type of each word in one of the parameter's rows."""
    if isinstance(parameter.type, click.Tuple):
        return parameter.type.types
    return [parameter.type] * max(parameter.nargs, 1)


def is_path(kind: click.ParamType[Any]) -> bool:
    return isinstance(kind, click.Path | click.File)


def is_output(kind: click.ParamType[Any]) -> bool:
    return isinstance(kind, click.Path) and kind.writable


def is_input(parameter: click.Parameter) -> bool:
    """Whether the parameter names a file to read."""
    return is_path(parameter.type) and not is_output(parameter.type)


def parse(parameters: Sequence[click.Parameter], values: Values, folder: Folder) -> click.Context:
    """Click's reading of a form, with every path confined to the working folder."""
    options: list[str] = []
    arguments: list[str] = []
    for parameter in parameters:
        words = arguments if isinstance(parameter, click.Argument) else options
        for row in values.get(str(parameter.name), ()):
            if any(row):
                words += _words(parameter, row, folder)
    command = click.Command("form", params=list(parameters), add_help_option=False)
    return command.make_context("form", [*options, "--", *arguments])


def _words(parameter: click.Parameter, row: Sequence[str], folder: Folder) -> Iterator[str]:
    kinds = part_types(parameter)
    if len(row) != len(kinds):
        raise InputError(f"{parameter.opts[0]} takes {len(kinds)} value(s).")
    if isinstance(parameter, click.Option) and parameter.is_flag:
        yield parameter.opts[0] if row[0] == "yes" else "".join(parameter.secondary_opts[:1])
        return
    if isinstance(parameter, click.Option):
        yield parameter.opts[0]
    for kind, word in zip(kinds, row, strict=True):
        yield str(folder.path(word)) if is_path(kind) else word


@dataclass(frozen=True)
class Request:
    """A command that needs no board, and what its form holds."""

    command: str
    values: Values

    def run(self, folder: Folder) -> Result:
        command = file_command(self.command)
        assert command.callback
        with parse(form_parameters(self.command), self.values, folder) as context:
            result: Result = context.invoke(command.callback, **context.params)
        return result

    def reading(self) -> "Request":
        """Only what decides how the files are read: the files themselves, and the table's flags."""
        inputs = {p.name for p in form_parameters(self.command) if is_input(p)}
        given = {name: rows for name, rows in self.values.items() if rows}
        wanted = {*inputs, *TABLE_FLAGS, "column"} if inputs & given.keys() else set()
        return Request(self.command, {name: given[name] for name in given if name in wanted})

    def accounts(self, folder: Folder) -> list[Account]:
        """How the command would read each of its files, before anything is solved."""
        parameters = [p for p in form_parameters(self.command) if p.name in self.values]
        flags = parse(parameters, self.values, folder).params
        options, column = TableOptions.from_flags(flags), flags.get("column", ())
        files = [
            (
                folder.path(row[0]),
                "" if isinstance(parameter, click.Argument) else parameter.opts[0],
            )
            for parameter in filter(is_input, parameters)
            for row in self.values[str(parameter.name)][:_MOST_ACCOUNTS]
        ]
        return [account_of(path, self.command, options, flag, column) for path, flag in files]

    @property
    def files(self) -> list[str]:
        """The files that the command is about."""
        first = form_parameters(self.command)[0]
        rows = self.values.get(str(first.name), ()) if is_path(first.type) else ()
        return [row[0] for row in rows if any(row)]


def request_on(command: str, files: Sequence[str]) -> Request:
    """A command on these files, with every setting at its default."""
    return Request(command, {str(form_parameters(command)[0].name): [[f] for f in files]})
