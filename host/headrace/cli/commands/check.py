from pathlib import Path

import click

from headrace.cli.options import INPUT, ports_option
from headrace.cli.result_command import result_command
from headrace.core.result import Result


@result_command("check", "headrace check docs/examples/site.toml --port sim://")
@click.argument("site", type=INPUT)
@ports_option
@click.option(
    "--crossed/--parallel",
    default=None,
    help="Listen from each sender to each receiver. That is the default for a site file with "
    "trailing elements or crossed = true.",
)
def command(site: Path, ports: tuple[str, ...], crossed: bool | None) -> Result:
    """Show each path's signal and each sensor's reading before a test."""
    from headrace.acquire.check import check
    from headrace.cli.progress import terminal_operator

    with terminal_operator() as operator:
        return check(site, ports=ports, operator=operator, crossed=crossed)
