from pathlib import Path
from typing import Any

import click

from headrace.cli.accuracy_options import accuracy_options
from headrace.cli.options import INPUT, Amount, require_section, section_options
from headrace.cli.result_command import result_command
from headrace.cli.table_options import table_options
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.core.units import ANGLE, LENGTH, NUMBER, VELOCITY
from headrace.formats.table import TableOptions

_MOUNTING = ("wall", "offset_m", "aspect_ratio")
_SIDE_ONLY = (*_MOUNTING, "level_depths_m", "beam_angle_deg")
_METRES = Amount(LENGTH)


def _choice(*names: str) -> click.Choice[str]:
    return click.Choice(names, case_sensitive=False)


def _refuse(names: set[str], advice: str) -> None:
    """A flag of the other method would be ignored, and its user misled."""
    for option in command.params:
        if option.name in names:
            raise InputError(f"{option.opts[0]} {advice}")


@result_command("adcp", "headrace adcp docs/examples/adcp/river.mmt")
@click.argument("files", nargs=-1, required=True, type=INPUT, metavar="FILE...")
@click.option(
    "--reference",
    type=_choice("bottom", "gga", "vtg"),
    help="Source of the boat's velocity. By default, bottom track.",
)
@click.option("--draft", "draft_m", type=_METRES, help="Depth of the transducer on the boat.")
@click.option(
    "--left-distance",
    "left_distances_m",
    type=_METRES,
    multiple=True,
    help="Distance to the left bank: once, or once for each transect.",
)
@click.option(
    "--right-distance",
    "right_distances_m",
    type=_METRES,
    multiple=True,
    help="Distance to the right bank, likewise.",
)
@click.option(
    "--left-coefficient",
    type=Amount(NUMBER),
    help="Shape of the left edge: 0.91 for a wall. By default, 0.3535 for a slope.",
)
@click.option("--right-coefficient", type=Amount(NUMBER), help="Shape of the right edge, likewise.")
@click.option("--edge-ensembles", type=int, help="Ensembles averaged at an edge. By default, 10.")
@click.option(
    "--start-bank",
    type=_choice("left", "right"),
    help="Where the first transect began. By default, the flow tells.",
)
@click.option(
    "--declination",
    "declination_deg",
    type=Amount(ANGLE),
    help="Magnetic declination, east positive.",
)
@click.option(
    "--sound-speed",
    "sound_speed_m_s",
    type=Amount(VELOCITY),
    help="True speed of sound, if the profiler's was wrong.",
)
@click.option(
    "--excluded",
    "excluded_m",
    type=_METRES,
    help="Drop the cells that begin this near the transducer.",
)
@click.option(
    "--top",
    type=_choice("power", "constant", "three-point"),
    help="Extrapolation to the surface. By default, from the data.",
)
@click.option(
    "--bottom",
    type=_choice("power", "no-slip"),
    help="Extrapolation to the bed. By default, from the data.",
)
@click.option(
    "--exponent",
    type=Amount(NUMBER),
    help="N of the power law 1/N. By default, fitted to the readings.",
)
@click.option(
    "--stationary-test",
    "stationary_tests",
    type=INPUT,
    multiple=True,
    help="File of a stationary moving-bed test. May repeat.",
)
@click.option(
    "--loop-test",
    "loop_tests",
    type=INPUT,
    multiple=True,
    help="File of a loop moving-bed test. May repeat.",
)
@click.option(
    "--side-looking", is_flag=True, help="The files are levels from a profiler on a channel's wall."
)
@section_options
@click.option(
    "--level-depth",
    "level_depths_m",
    type=_METRES,
    multiple=True,
    help="Side-looking: depth under the surface, once for each file.",
)
@click.option(
    "--wall",
    type=_choice("left", "right"),
    help="Side-looking: the profiler's wall, looking downstream. By default, left.",
)
@click.option(
    "--offset",
    "offset_m",
    type=_METRES,
    help="Side-looking: distance from that wall to the transducer.",
)
@click.option(
    "--aspect-ratio",
    type=Amount(NUMBER),
    help="Side-looking: most range over the room to the surface or bed. By default, 40.",
)
@click.option(
    "--beam-angle",
    "beam_angle_deg",
    type=Amount(ANGLE),
    help="Side-looking: beam angle, where a file lacks it. For a table, 20 by default.",
)
@accuracy_options
@table_options
def command(
    files: tuple[Path, ...],
    side_looking: bool,
    section: Section | None,
    table_options: TableOptions,
    **flags: Any,
) -> Result:
    """Discharge from an ADCP, on a moving boat or looking sideways.

    Each FILE is a transect (PD0, or RiverSurveyor .mat), or their WinRiver II .mmt. The flags
    overrule the files' settings. With --side-looking and a section, each is a PD0 file, a SonTek
    export (.vel or .mat) or a table (distance, velocity, and depth or elevation), and together they
    cover several depths.
    """
    accuracy = flags.pop("accuracy")
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    if not side_looking:
        from headrace.jobs.moving_boat import BoatOptions, moving_boat_from_files
        from headrace.velocity_area.point_budget import USUAL_ACCURACY

        _refuse(given.keys() & _SIDE_ONLY, "is for a profiler on a wall. Add --side-looking.")
        if section or table_options.settings() or accuracy != USUAL_ACCURACY:
            raise InputError(
                "A section, a table and the --…-u95 flags are for a profiler on a wall. "
                "Add --side-looking."
            )
        return moving_boat_from_files(files, BoatOptions(**given))

    from headrace.adcp.placing import Mounting
    from headrace.jobs.side_looking import side_looking_from_files

    _refuse(
        given.keys() - {*_SIDE_ONLY, "exponent", "sound_speed_m_s"},
        "is for a moving boat. Leave it out.",
    )
    mounting = Mounting(**{name: given.pop(name) for name in _MOUNTING if name in given})
    return side_looking_from_files(
        files,
        require_section(section),
        mounting=mounting,
        accuracy=accuracy,
        table_options=table_options,
        **given,
    )
