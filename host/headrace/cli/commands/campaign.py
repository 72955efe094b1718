"""`headrace campaign`"""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from headrace.cli.options import INPUT, OUTPUT, Amount, ports_option
from headrace.cli.result_command import ResultCommand, example_epilog
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.units import NUMBER, TIME

_Callback = Callable[..., Any]
_EXAMPLE = """headrace campaign init unit-2 --plant "Low Falls" --rated-head 12 --guarantee 91%
  headrace campaign add unit-2 --power 5.12MW --head 12.03 --discharge 47.1
  headrace campaign solve unit-2"""
# The flags of `init`, with the keys that they set.
_FIRST_VALUES = {
    "plant": ("test.plant", "The plant's name, for the title page."),
    "unit": ("test.unit", "The unit's name or number."),
    "client": ("test.client", "Whom the report is for."),
    "rated-head": ("unit.rated_head", "Points within 3 % are converted to this head."),
    "guarantee": ("guarantee.efficiency", "Guaranteed weighted average, as in 91%."),
}
_READINGS = {
    "blade": "The blade angle of a Kaplan unit, as the plant shows it.",
    "gate": "The gate opening, as the plant shows it.",
    "power": "As in 5.12MW.",
    "head": "The net head.",
    "dp": "The Winter-Kennedy pressure.",
    "discharge": "From another instrument.",
    "discharge-u95": "Its uncertainty, in m3/s or as in 1.2%.",
    "headwater": "The level upstream, in place of the head.",
    "tailwater": "The level downstream.",
    "inlet-pressure": "In place of the headwater.",
    "outlet-pressure": "In place of the tailwater.",
    "generator-efficiency": "At this load, as in 97.5%.",
    "weight": "In the weighted average.",
    "remark": "For the report.",
}

_folder = click.argument("folder", type=OUTPUT)
_point = click.option("--point", "name", metavar="NAME", help="The point's label.")
_reason = click.option("--reason", default="", help="Why. The report prints it.")


def _text_options(helps: dict[str, str]) -> Callable[[_Callback], _Callback]:
    """Flags whose values go into the file as they are typed, units and all."""

    def decorate(function: _Callback) -> _Callback:
        for flag, text in reversed(helps.items()):
            click.option(f"--{flag}", metavar="VALUE", help=text)(function)
        return function

    return decorate


@click.group("campaign", epilog=example_epilog(_EXAMPLE))
def command() -> None:
    """A whole turbine test in one folder, from the first point to the report.

    Every result is solved from the folder's campaign.toml and its recordings.
    """


@command.command("init")
@_folder
@click.option("--site", type=INPUT, help="A site file to copy in. Only the board needs one.")
@_text_options({flag: text for flag, (_, text) in _FIRST_VALUES.items()})
@click.option("--guarantee-table", type=INPUT, help="Guaranteed points: power, efficiency, weight.")
@click.option("--cam-as-found", type=INPUT, help="Table of the present cam: blade, gate.")
@click.option(
    "--set", "pairs", multiple=True, metavar="KEY=VALUE", help="Any other key. May repeat."
)
def init(folder: Path, site: Path | None, pairs: tuple[str, ...], **flags: Any) -> None:
    """Start a test in FOLDER."""
    from headrace.campaign.file import FILE_NAME, create_campaign
    from headrace.campaign.tables import values_from_tables

    values = {key: flags[flag.replace("-", "_")] for flag, (key, _) in _FIRST_VALUES.items()}
    values = dict(_key_and_value(f"{k}={value}") for k, value in values.items() if value)
    values |= values_from_tables(flags["guarantee_table"], flags["cam_as_found"])
    create_campaign(folder, site=site, values=values | dict(map(_key_and_value, pairs)))
    click.echo(f"Wrote {folder / FILE_NAME}. Its comments explain the keys.", err=True)


@command.command("check", cls=ResultCommand)
@_folder
@ports_option
def check(folder: Path, ports: tuple[str, ...]) -> Result:
    """Check every path and sensor of the campaign's site."""
    from headrace.acquire.check import check as check_site
    from headrace.campaign.file import load_campaign
    from headrace.cli.progress import terminal_operator

    with terminal_operator() as operator:
        return check_site(load_campaign(folder).require_site(), ports=ports, operator=operator)


@command.command("measure", cls=ResultCommand)
@_folder
@ports_option
@_point
@click.option("--index", "index_only", is_flag=True, help="Record only dp, head and power.")
@click.option("--resume", is_flag=True, help="Go on with the point that was broken off.")
@click.option("--duration", "duration_s", type=Amount(TIME), help="Of a level, or an index point.")
@click.option("--sweeps", type=int, help="Visits to each level. Two or more show a drifting flow.")
@click.option("--target", type=Amount(NUMBER), help="Stop at this random error, such as 0.1%.")
@click.option("--crossed/--parallel", default=None, help="Crossed paths measure across each bay.")
@_text_options(_READINGS)
def measure(folder: Path, **flags: Any) -> Result:
    """Measure the next point with the board, and show the test so far."""
    from headrace.campaign.measure import measure_point
    from headrace.cli.progress import terminal_operator

    with terminal_operator() as operator:
        settings = {name: flags.pop(name) for name in ("sweeps", "target", "crossed")}
        measure_point(folder, operator=operator, settings=settings, **_numbers(flags))
    return _solved(folder)


@command.command("add", cls=ResultCommand)
@_folder
@click.argument("file", type=INPUT, required=False)
@_point
@click.option("--table", type=INPUT, help="A table with a row for each point, as for 'efficiency'.")
@_text_options(_READINGS)
def add(folder: Path, table: Path | None, **flags: Any) -> Result:
    """Add a point, or readings to a point, without the board.

    FILE is a recording, or what any method's --json printed. With only --blade and --gate, the
    point is planned for 'measure'.
    """
    from headrace.campaign.edit import add_point
    from headrace.campaign.tables import add_points

    is_given = any(value is not None for value in flags.values())
    if bool(table) == is_given:
        raise InputError("Give a file or readings for one point, or --table alone for several.")
    if table:
        add_points(folder, table)
    else:
        add_point(folder, **_numbers(flags))
    return _solved(folder)


@command.command("correct", cls=ResultCommand)
@_folder
@click.argument("pairs", metavar="KEY=VALUE...", nargs=-1)
@_reason
@click.option("--guarantee-table", type=INPUT, help="Guaranteed points: power, efficiency, weight.")
@click.option("--cam-as-found", type=INPUT, help="Table of the present cam: blade, gate.")
@click.option("--site", type=INPUT, help="A site file to take the place of the campaign's.")
def correct(folder: Path, pairs: tuple[str, ...], reason: str, **tables: Path | None) -> Result:
    """Change values, as in site.bay.B.width=5.0 or point.7.power=9.1MW, and solve again.

    KEY= removes a value. KEY alone gives the reason for a value that was edited in the file.
    """
    from headrace.campaign import edit
    from headrace.campaign.file import load_campaign
    from headrace.campaign.keys import value_at
    from headrace.campaign.tables import values_from_tables
    from headrace.formats.site.file import read_site_text

    document = load_campaign(folder).document
    values = values_from_tables(tables["guarantee_table"], tables["cam_as_found"])
    values |= dict(_key_and_value(p) if "=" in p else (p, value_at(document, p)) for p in pairs)
    if not values and not tables["site"]:
        raise InputError("Say what to change, as in site.bay.B.width=5.0.")
    if tables["site"]:
        edit.replace_site(folder, read_site_text(tables["site"])[0], reason)
    edit.correct_campaign(folder, values, reason)
    return _solved(folder)


@command.command("leave-out", cls=ResultCommand)
@_folder
@_point
@click.option("--level", type=(str, int), metavar="BAY LEVEL", help="A level, to be interpolated.")
@_reason
def leave_out(folder: Path, name: str | None, level: tuple[str, int] | None, reason: str) -> Result:
    """Leave out a point, a level at one point, or a level at all of them."""
    from headrace.campaign import edit

    bay, number = level or (None, None)
    edit.leave_out(folder, reason, point=name, bay=bay, level=number)
    return _solved(folder)


@command.command("remark")
@_folder
@click.argument("text")
@_point
def remark(folder: Path, text: str, name: str | None) -> None:
    """Add a remark on the test, or on a point, to the report."""
    from headrace.campaign.edit import add_remark

    add_remark(folder, text, point=name)


@command.command("site")
@_folder
def site(folder: Path) -> None:
    """Print the campaign's site as a site file, for commands such as 'log'."""
    from headrace.campaign.file import load_campaign

    click.echo(load_campaign(folder).require_site().text, nl=False)


@command.command("solve", cls=ResultCommand)
@_folder
@click.option("--point", "name", metavar="NAME", help="Show this point's own run instead.")
@click.option("--fresh", is_flag=True, help="Solve every recording again, changed or not.")
def solve(folder: Path, name: str | None, fresh: bool) -> Result:
    """Solve the whole test: points, index law, curve, cam and verdict."""
    from headrace.campaign.solve import point_result

    return _solved(folder, fresh) if name is None else point_result(folder, name)


def _solved(folder: Path, fresh: bool = False) -> Result:
    """The test so far. What to measure next is for the person at the terminal, not the report."""
    from headrace.campaign.solve import solve_campaign
    from headrace.report.display import printable

    result = solve_campaign(folder, fresh=fresh)
    advice = printable(f"Next: {result.details['next'].text} {result.details['next'].why}")
    click.get_current_context().call_on_close(lambda: click.echo(f"\n{advice}", err=True))
    return result


def _key_and_value(pair: str) -> tuple[str, Any]:
    """KEY=VALUE. The value is TOML if it can be, and otherwise text; that of a name always is."""
    import tomllib

    key, sign, text = (part.strip() for part in pair.partition("="))
    if not key or not sign:
        raise InputError(f"'{pair}': write it as KEY=VALUE, as in unit.latitude=47.")
    is_text = key.startswith(("test.", "person.")) or key.endswith((".name", ".remark", ".serial"))
    with contextlib.suppress(tomllib.TOMLDecodeError):
        if not is_text or text.startswith("["):
            return key, tomllib.loads(f"value = {text}")["value"]
    return key, text or None


def _numbers(flags: dict[str, Any]) -> dict[str, Any]:
    """A reading with no unit is stored as a number, and one with a unit as it was typed."""
    readings = {flag.replace("-", "_") for flag in _READINGS} - {"remark"}
    return {
        name: _key_and_value(f"{name}={value}")[1] if name in readings and value else value
        for name, value in flags.items()
    }
