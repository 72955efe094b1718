from pathlib import Path
from typing import Any

import click

from headrace.cli.options import INPUT, Amount, recording_option
from headrace.cli.result_command import result_command
from headrace.core.result import Result
from headrace.core.units import TIME


@result_command(
    "log", "headrace log docs/examples/site.toml --port sim:// --duration 30 --out closure.hrec"
)
@click.argument("site", type=INPUT)
@click.option("--port", metavar="URL", help="The board's port. A lone board on USB is found.")
@click.option("--board", type=int, default=1, help="The board's number in the site file.")
@click.option("--duration", "duration_s", type=Amount(TIME), required=True, help="Up to an hour.")
@recording_option
def command(site: Path, out: Path, **settings: Any) -> Result:
    """Record the slow inputs at 1 kHz, as a gate's closure needs.

    'headrace export' then writes the table that 'headrace pressure-time' reads.
    """
    from headrace.acquire.slow_log import log_inputs
    from headrace.cli.progress import terminal_operator

    with terminal_operator(out) as operator:
        return log_inputs(site, out, operator=operator, **settings)
