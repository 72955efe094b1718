"""The `headrace` command: finds a subcommand, runs it, and turns failures into exit codes."""

import gc
import io
import os
import sys

import click

from headrace.core.errors import BoardError, InputError
from headrace.core.version import VERSION
from headrace.register import REGISTER, by_heading, load_command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(REGISTER)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return load_command(cmd_name) if cmd_name in REGISTER else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, names in by_heading().items():
            with formatter.section(heading):
                formatter.write_dl([(n, load_command(n).get_short_help_str(75)) for n in names])


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  headrace demo",
)
@click.version_option(VERSION, message="headrace %(version)s")
def headrace() -> None:
    """Measure the water that goes through a hydro turbine, and say how sure that is.

    Bare numbers are SI, with angles in degrees. A number may name its unit, as in 17.75ft.
    """


def run(arguments: list[str]) -> int:
    """Run a command line, and return its exit code."""
    try:
        return int(headrace.main(arguments, "headrace", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return 2
    except click.Abort:
        click.echo("Stopped.", err=True)
        return 130
    except (InputError, BoardError) as error:
        click.echo(f"Error: {error}", err=True)
        return 3 if isinstance(error, BoardError) else 2
    except OSError as error:
        click.echo(f"Error: {error.filename or 'a file'}: {error.strerror}.", err=True)
        return 2


def main() -> None:
    # Our matrices are small, and a pool of threads only doubles their cost.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a code page that lacks some of our symbols.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # Searching the libraries' objects for garbage, as they load and at the exit, takes a fifth of a
    # short command's time. Young objects are searched less often, and old ones about as usual.
    gc.set_threshold(50_000, 1, 1)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
