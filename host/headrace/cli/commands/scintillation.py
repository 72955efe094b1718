"""`headrace scintillation`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from headrace.cli.options import INPUT, Amount, section_options
from headrace.cli.path_bias_options import path_bias_options
from headrace.cli.result_command import result_command
from headrace.cli.table_options import table_options
from headrace.core.budget import DOUBTFUL_CLOCK_FRACTION
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.core.units import ANGLE, FREQUENCY, LENGTH, NUMBER
from headrace.formats.table import TableOptions

if TYPE_CHECKING:
    from headrace.scintillation.level.velocity import Estimator

_LENGTH, _ANGLE, _FREQUENCY, _NUMBER = map(Amount, (LENGTH, ANGLE, FREQUENCY, NUMBER))


@result_command(
    "scintillation",
    "headrace scintillation docs/examples/scintillation.csv --spacing 35mm --rate 125",
)
@click.argument("table", type=INPUT)
@click.option("--spacing", type=_LENGTH, required=True, help="From element 1 to element 0.")
@click.option("--rate", type=_FREQUENCY, required=True, help="Ping cycles (rows) a second.")
@click.option(
    "--estimator",
    type=click.Choice(["best", "revised", "original"], case_sensitive=False),
    default="best",
    show_default=True,
    help="How correlations become a velocity.",
)
@click.option("--spacing-vertical", type=_LENGTH, help="From element 1 to 2, if not --spacing.")
@click.option("--spacing-diagonal", type=_LENGTH, help="From element 2 to 0, if not --spacing.")
@click.option("--tilt", type=_ANGLE, default=0.0, help="Counter-clockwise turn of the arrays.")
@click.option("--length", type=_LENGTH, help="Length of crossed paths.  [default: the width]")
@click.option("--trailing", type=_LENGTH, help="From element 1 to the trailing element 3.")
@click.option(
    "--face",
    type=_LENGTH,
    default="15mm",
    show_default=True,
    help="Diameter of an element, for crossed paths.",
)
@section_options
@click.option(
    "--exponent",
    type=_NUMBER,
    help="Fix the floor and roof layers at the power 1/N. By default it is fitted to the levels.",
)
@click.option("--spacing-u95", type=_LENGTH, help="Uncertainty of each spacing.  [default: 0.1mm]")
@click.option("--trailing-u95", type=_LENGTH, help="Uncertainty of --trailing.  [default: 0.3mm]")
@click.option("--tilt-u95", type=_ANGLE, help="Uncertainty of the tilt.  [default: 0.5]")
@click.option(
    "--rate-u95",
    type=Amount(NUMBER, DOUBTFUL_CLOCK_FRACTION),
    help="Uncertainty of the rate.  [default: 0.005%]",
)
@click.option(
    "--path-bias-u95",
    type=_NUMBER,
    help="Uncertainty of the bias along the paths, with no survey.  [default: 1%]",
)
@click.option("--width-u95", type=_LENGTH, help="Uncertainty of the width.  [default: 5mm]")
@click.option("--height-u95", type=_LENGTH, help="Uncertainty of the height.  [default: 10mm]")
@click.option("--elevation-u95", type=_LENGTH, help="Uncertainty of elevations.  [default: 5mm]")
@path_bias_options
@click.option(
    "--carrier",
    type=_FREQUENCY,
    default="307kHz",
    show_default=True,
    help="Frequency of the sound, for crossed paths and a path survey.",
)
@table_options
def command(
    table: Path,
    spacing: float,
    rate: float,
    estimator: "Estimator",
    spacing_vertical: float | None,
    spacing_diagonal: float | None,
    tilt: float,
    length: float | None,
    trailing: float | None,
    face: float,
    section: Section | None,
    exponent: float | None,
    path_survey: Path | tuple[Path, ...] | None,
    correct_path_bias: bool,
    carrier: float,
    table_options: TableOptions,
    **u95: float | None,
) -> Result:
    """Velocity and discharge from a table of peak amplitudes.

    TABLE has a row for each ping cycle, with the columns a0, a1 and a2 of three parallel paths.
    For crossed paths, column aIJ is sender I at receiver J: a00 to a22, or to a33 with a trailing
    element. Optional columns bay and elevation tell levels apart, and tilt gives each its own.
    With the section of one bay, the levels are integrated to a discharge.
    """
    from headrace.jobs.scintillation import scintillation_from_table
    from headrace.scintillation.geometry import Array, Tolerances
    from headrace.scintillation.intake.profile import WallLayers

    vertical = spacing if spacing_vertical is None else spacing_vertical
    diagonal = spacing if spacing_diagonal is None else spacing_diagonal
    fields = {"tilt_u95": "tilt_deg", "rate_u95": "clock", "path_bias_u95": "path_bias"}
    tolerances = {
        fields.get(flag, flag.replace("_u95", "_m")): value
        for flag, value in u95.items()
        if value is not None
    }
    return scintillation_from_table(
        table,
        Array((spacing, vertical, diagonal), tilt),
        rate,
        estimator=estimator,
        section=section,
        walls=WallLayers() if exponent is None else WallLayers("power", exponent),
        tolerances=Tolerances(**tolerances),
        path_survey=path_survey,
        correct_path_bias=correct_path_bias,
        carrier_hz=carrier,
        table_options=table_options,
        length_m=length,
        trailing_m=trailing,
        face_m=face,
    )
