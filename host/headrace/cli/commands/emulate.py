import contextlib
from pathlib import Path

import click

from headrace.cli.options import INPUT
from headrace.cli.result_command import example_epilog


@click.command(
    "emulate", epilog=example_epilog("headrace emulate docs/examples/site.toml --port COM4")
)
@click.argument("site", type=INPUT)
@click.option("--port", required=True, metavar="URL", help="The port to serve, such as COM4.")
@click.option(
    "--scenario",
    default="sim://",
    metavar="URL",
    help="The water and its faults, as for the simulator: sim://?speed=1.5&dead=A2.1.",
)
@click.option("--board", type=click.IntRange(1), default=1, help="Which of the site's boards.")
def command(site: Path, port: str, scenario: str, board: int) -> None:
    """Be a simulated board on a real serial port, to try a cable.

    Run 'check' or 'measure --lean' with the same site file at the cable's other end. Their results
    are marked as simulated. Ctrl-C ends it.
    """
    from headrace.board.emulate import emulate
    from headrace.formats.site.file import read_site
    from headrace.simulate.intake_site import Simulation

    described = read_site(site).site
    if board > described.boards:
        raise click.BadParameter(f"the site has {described.boards} board(s).", param_hint="--board")

    def announce(simulation: Simulation) -> None:
        click.echo(f"{port}: a simulated board {board} is listening. Ctrl-C ends it.")
        if simulation.water and simulation.water.mountings[1:]:
            click.echo("Its frame cannot travel, and stays at the first stop.")
        elif simulation.discharge_m3_s:
            click.echo(f"The true discharge is {simulation.discharge_m3_s:.2f} m3/s.")

    with contextlib.suppress(KeyboardInterrupt):
        emulate(described, port, scenario, board, on_ready=announce)
