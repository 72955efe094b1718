from pathlib import Path

import click

from headrace.cli.options import INPUT, ports_option
from headrace.cli.result_command import result_command
from headrace.core.result import Result


@result_command("check", "headrace check docs/examples/site.toml --port sim://")
@click.argument("site", type=INPUT, required=False)
@ports_option
@click.option(
    "--crossed/--parallel",
    default=None,
    help="Listen from each sender to each receiver. That is the default for a site file with "
    "trailing elements or crossed = true.",
)
@click.option(
    "--self-test",
    is_flag=True,
    help="Test the board's own electronics and its link instead. SITE is then optional.",
)
def command(
    site: Path | None, ports: tuple[str, ...], crossed: bool | None, self_test: bool
) -> Result:
    """Show each path's signal and each sensor's reading before a test."""
    from headrace.acquire.check import check
    from headrace.acquire.self_test import self_test as test_boards
    from headrace.cli.progress import terminal_operator

    if self_test and crossed is not None:
        raise click.UsageError("--self-test fires no path, so it takes no --crossed or --parallel.")
    with terminal_operator() as operator:
        if self_test:
            return test_boards(site, ports=ports, operator=operator)
        if site is None:
            raise click.UsageError("Missing argument 'SITE'. Only --self-test goes without.")
        return check(site, ports=ports, operator=operator, crossed=crossed)
