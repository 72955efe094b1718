from pathlib import Path

import click

from headrace.cli.options import INPUT, ports_option
from headrace.cli.result_command import result_command
from headrace.core.result import Result


@result_command("check", "headrace check docs/examples/site.toml --port sim://")
@click.argument("site", type=INPUT)
@ports_option
def command(site: Path, ports: tuple[str, ...]) -> Result:
    """Show each path's signal before a test."""
    from headrace.acquire.check import check
    from headrace.cli.progress import terminal_operator

    with terminal_operator() as operator:
        return check(site, ports=ports, operator=operator)
