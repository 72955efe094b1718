"""The flags that commands share."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from headrace.core.budget import DOUBTFUL_FRACTION, check_bare_fraction
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.section import Section, section_from
from headrace.core.units import LENGTH, NUMBER, Dimension

INPUT = click.Path(path_type=Path, readable=False)
OUTPUT = click.Path(path_type=Path, readable=False, writable=True)
#: Where a command's context keeps the doubts about its flags, until there is a result to grade.
SLIPS = "headrace.slips"


class Amount(click.ParamType[float]):
    """A number that may name its unit. The command receives it in SI.

    In a relative `--…-u95`, a bare number from the size `doubtful` is named as a likely slip.
    """

    def __init__(self, dimension: Dimension, doubtful: float = DOUBTFUL_FRACTION) -> None:
        self.dimension, self.doubtful = dimension, doubtful
        self.name = dimension.name if dimension.si else "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            amount = self.dimension.parse(value) if isinstance(value, str) else float(value)
        except InputError as error:
            self.fail(str(error), param, ctx)
        if ctx and param and self._is_bare_relative_uncertainty(param.opts[0], value):
            slip = check_bare_fraction(param.opts[0], amount, self.doubtful)
            ctx.meta.setdefault(SLIPS, []).append(slip)
        return amount

    def _is_bare_relative_uncertainty(self, flag: str, value: Any) -> bool:
        is_bare = isinstance(value, str) and not value.strip().endswith(("%", "percent", "pct"))
        return is_bare and self.dimension is NUMBER and flag.endswith("-u95")


def section_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the section's flags. The command receives `section`, which is None if none is given."""

    @click.option("--diameter", type=Amount(LENGTH), help="Inside diameter of a pipe.")
    @click.option("--width", type=Amount(LENGTH), help="Width of a rectangle, or of a bed.")
    @click.option("--height", type=Amount(LENGTH), help="Height of a closed rectangle.")
    @click.option("--depth", type=Amount(LENGTH), help="Depth of water in an open channel.")
    @click.option("--side-slope", type=Amount(NUMBER), help="Run of a bank for each 1 of rise.")
    @click.option(
        "--bed",
        type=INPUT,
        help="Table of a surveyed bed: station, or easting and northing, and elevation.",
    )
    @functools.wraps(function)
    def with_section(**flags: Any) -> Any:
        names = ("diameter", "width", "height", "depth", "side_slope", "bed")
        given = {name: value for name in names if (value := flags.pop(name)) is not None}
        if sorted(given) == ["bed", "depth"]:
            return _on_surveyed_bed(function, given["bed"], given["depth"], flags)
        if given and (section := section_from(given)) is None:
            named = " ".join(f"--{name.replace('_', '-')}" for name in given)
            raise InputError(f"{named} does not describe a section. {SECTION_HELP}")
        return function(section=section if given else None, **flags)

    return with_section


def _on_surveyed_bed(
    function: Callable[..., Result], bed: Path, depth_m: float, flags: dict[str, Any]
) -> Result:
    from headrace.formats.inputs.bed import read_bed_table
    from headrace.formats.table import TableOptions
    from headrace.jobs.citing import cite_tables

    # The table's own flags are gathered further in, so those that reach the bed are read here.
    context = click.get_current_context(silent=True)
    options = TableOptions.from_flags(context.params if context else {})
    channel, table = read_bed_table(bed, depth_m, options.for_table("bed"))
    result = function(section=channel, **flags)
    return dataclasses.replace(cite_tables(result, [table]), inputs=[*result.inputs, table.source])


SECTION_HELP = (
    "Give --diameter for a pipe, --width and --height for a closed rectangle, "
    "or --depth with --width or --bed for an open channel."
)


def require_section(section: Section | None) -> Section:
    if section is None:
        raise InputError(f"The section is missing. {SECTION_HELP}")
    return section


ports_option = click.option(
    "--port",
    "ports",
    multiple=True,
    metavar="URL",
    help="A board's port, such as COM3, or sim:// for the simulator. Repeat it for each board. "
    "A lone board on USB is found without it.",
)
recording_option = click.option(
    "--out", type=OUTPUT, required=True, help="The recording, which must be a new file."
)
method_option = click.option(
    "--method",
    type=click.Choice(["scintillation", "transit-time"]),
    default="scintillation",
    help="How the board measures.",
)
corrected_site_option = click.option(
    "--site", type=INPUT, help="A corrected site file, in place of the one in the recording."
)
