from pathlib import Path
from typing import Any

import click

from headrace.cli.options import INPUT, corrected_site_option
from headrace.cli.path_bias_options import path_bias_options
from headrace.cli.result_command import result_command
from headrace.core.result import Result
from headrace.scintillation.level.velocity import ESTIMATORS


@result_command("process", "headrace process docs/examples/run.hrec")
@click.argument("recording", type=INPUT)
@corrected_site_option
@click.option("--estimator", type=click.Choice(ESTIMATORS), help="In place of the live run's.")
@click.option(
    "--leave-out",
    type=(str, int, str),
    multiple=True,
    metavar="BAY LEVEL REASON",
    help="Interpolate a level instead of using it. The result keeps the reason.",
)
@path_bias_options
def command(
    recording: Path, leave_out: tuple[tuple[str, int, str], ...], **settings: Any
) -> Result:
    """Solve a recording again. The recording is only read."""
    from headrace.acquire.process import process_recording

    left_out = {(bay, level): reason for bay, level, reason in leave_out}
    return process_recording(recording, left_out=left_out, **settings)
