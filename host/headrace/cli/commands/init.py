from pathlib import Path

import click

from headrace.cli.options import OUTPUT, method_option
from headrace.cli.result_command import example_epilog


@click.command("init", epilog=example_epilog("headrace init my-site.toml"))
@click.argument("site", type=OUTPUT)
@method_option
def command(site: Path, method: str) -> None:
    """Write a commented site file to start from.

    It describes three bays of ten levels, or a penstock with eight paths, and works
    as it is on the simulator.
    """
    from headrace.formats.files import write_text
    from headrace.formats.site.file import example_site

    write_text(site, example_site(method))
    click.echo(f"Wrote {site}. Try it: headrace check {site} --port sim://", err=True)
