"""What every command that yields a result has in common: its output flags and its example."""

import dataclasses
import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from headrace.cli.options import OUTPUT, SLIPS
from headrace.core.errors import InputError
from headrace.core.quality import worst
from headrace.core.result import Result
from headrace.formats.files import require_new


def example_epilog(example: str) -> str:
    return f"\b\nExample:\n  {example}"


def _naming_slips(callback: Callable[..., Result]) -> Callable[..., Result]:
    """Add the doubts that reading a command's flags raised to its grade, or to its refusal."""

    @functools.wraps(callback)
    def graded(**flags: Any) -> Result:
        slips = worst(click.get_current_context().meta.get(SLIPS, []))
        try:
            result = callback(**flags)
        except InputError as refusal:
            if slips.messages:
                raise InputError(" ".join([str(refusal), *slips.messages])) from refusal
            raise
        return dataclasses.replace(result, quality=worst([slips, result.quality]))

    return graded


class ResultCommand(click.Command):
    """A command whose callback returns a `Result` and prints nothing to standard output.

    The console runs the same callbacks, and builds its forms from the same parameters.
    """

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        assert self.callback
        self.callback = _naming_slips(self.callback)
        self.inputs = tuple(self.params)
        self.params += [
            click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object, in SI."),
            click.Option(
                ["--report"], type=OUTPUT, help="Write the report to this .html or .pdf file."
            ),
            click.Option(
                ["--workbook"], type=OUTPUT, help="Write every table to this .xlsx file, in SI."
            ),
            click.Option(
                ["--units"],
                type=click.Choice(["si", "us"], case_sensitive=False),
                default="si",
                help="Units of the printed tables and the report.",
            ),
        ]

    def invoke(self, ctx: click.Context) -> None:
        as_json, units = ctx.params.pop("as_json"), ctx.params.pop("units")
        report: Path | None = ctx.params.pop("report")
        workbook: Path | None = ctx.params.pop("workbook")
        if report:
            require_new(report)
        if workbook:
            from headrace.report.workbook import require_workbook

            require_workbook(workbook)
        result: Result = super().invoke(ctx)
        if report:
            from headrace.report.document import write_report

            write_report(result, report, units)
        if workbook:
            from headrace.report.workbook import write_workbook

            write_workbook(result, workbook)
        if as_json:
            click.echo(json.dumps(result.to_json(), indent=2, allow_nan=False))
        else:
            from headrace.cli.terminal import print_result

            print_result(result, units)


def result_command(name: str, example: str) -> Callable[[Callable[..., Result]], ResultCommand]:
    """Make a command of a function. A test runs `example` on the files in `docs/examples`."""
    return click.command(name, cls=ResultCommand, epilog=example_epilog(example))
