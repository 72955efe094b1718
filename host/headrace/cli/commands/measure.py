from pathlib import Path
from typing import Any

import click

from headrace.cli.options import INPUT, Amount, ports_option, recording_option
from headrace.cli.path_bias_options import path_bias_options
from headrace.cli.result_command import result_command
from headrace.core.result import Result
from headrace.core.units import NUMBER, TIME
from headrace.scintillation.level.velocity import ESTIMATORS


@result_command("measure", "headrace measure docs/examples/site.toml --port sim:// --out run.hrec")
@click.argument("site", type=INPUT)
@ports_option
@recording_option
@click.option("--duration", "duration_s", type=Amount(TIME), help="Time on a level: 30 to 300 s.")
@click.option("--sweeps", type=int, help="Visits to each level. Two or more show a drifting flow.")
@click.option("--lean/--full", default=None, help="Lean leaves out the series, for a slow line.")
@click.option(
    "--target",
    type=Amount(NUMBER),
    help="Measure each level only until the random error of the discharge is under this, such as "
    "0.1%. Other errors do not shrink with time. --duration is then the longest stay.",
)
@click.option("--estimator", type=click.Choice(ESTIMATORS), default="best", help="For each level.")
@click.option("--resume", is_flag=True, help="Continue the recording --out, as it was planned.")
@click.option(
    "--crossed/--parallel",
    default=None,
    help="Crossed paths measure the profile across each bay, one level at a time. Use them where "
    "piers, ribs or wall layers make the water uneven.",
)
@path_bias_options
def command(site: Path, out: Path, **settings: Any) -> Result:
    """Measure an intake and record it.

    Flags replace what the site file says. Ctrl-C keeps what has been measured.
    """
    from headrace.acquire.measure import measure
    from headrace.cli.progress import terminal_operator

    with terminal_operator(out) as operator:
        return measure(site, out, operator=operator, **settings)
