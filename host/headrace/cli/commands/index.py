"""`headrace index`"""

from pathlib import Path
from typing import Any

import click

from headrace.cli.options import INPUT, Amount, corrected_site_option
from headrace.cli.result_command import result_command
from headrace.cli.table_options import table_options
from headrace.cli.tolerance_options import tolerance_options
from headrace.core.result import Result
from headrace.core.units import NUMBER


@result_command("index", "headrace index docs/examples/turbine-test.csv")
@click.argument("files", type=INPUT, nargs=-1, required=True)
@click.option("--n", type=Amount(NUMBER), help="Fix the exponent, usually at 0.5.")
@click.option("--apply", type=INPUT, help="Table of new dp readings to turn into discharges.")
@corrected_site_option
@tolerance_options(discharge="1")
@table_options
def command(files: tuple[Path, ...], n: float | None, apply: Path | None, **flags: Any) -> Result:
    """Calibrate Winter-Kennedy taps: k and n of Q = k * dp^n.

    FILES is one table with the columns dp and discharge, or a recording or stored result of each
    load. With power and head in place of discharge, it gives the relative efficiency.
    """
    from headrace.jobs.index import index_from_files
    from headrace.turbine.readings import TurbineTolerances

    return index_from_files(
        files,
        n=n,
        apply_to=apply,
        tolerances=TurbineTolerances(**flags["tolerances"]),
        table_options=flags["table_options"],
        site=flags["site"],
    )
