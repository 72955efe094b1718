import dataclasses
from pathlib import Path
from typing import Any

import click

from headrace.cli.options import OUTPUT, Amount, method_option
from headrace.cli.result_command import result_command
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.units import TIME


@result_command("demo", "headrace demo --seed 7 --water pier --parallel --duration 30")
@click.option("--seed", type=click.IntRange(0, 2**62), default=0, help="Picks the simulated flow.")
@click.option("--out", type=OUTPUT, help="A new folder for the site file, recording and report.")
@click.option("--duration", "duration_s", type=Amount(TIME), help="Time on a level: 30 to 300 s.")
@method_option
@click.option(
    "--water",
    metavar="NAME",
    help="The flow across each bay: mixed (the default), even, wakes, pier, ribs, walls or skew.",
)
@click.option("--crossed/--parallel", default=None, help="Parallel paths show their bias here.")
@click.option(
    "--test-day", is_flag=True, help="Rehearse a whole test of a Kaplan unit, up to its PDF report."
)
def command(
    method: str,
    seed: int,
    out: Path | None,
    duration_s: float | None,
    test_day: bool,
    **intake: Any,
) -> Result:
    """Measure a simulated site through the real firmware.

    It is a two-bay intake with uneven water, measured with crossed paths, or for
    transit time a penstock with eight paths.
    """
    from headrace.acquire.demo import demonstrate, new_folder
    from headrace.cli.progress import terminal_operator
    from headrace.report.document import write_report

    folder = out or new_folder()
    if test_day:
        if method != "scintillation" or any(flag is not None for flag in intake.values()):
            raise InputError(
                "The test day has its own site. Leave out --method, --water and --crossed."
            )
        from headrace.cli.rehearsal import rehearse

        return rehearse(folder, seed, duration_s)
    with terminal_operator(folder / "run.hrec") as operator:
        result = demonstrate(method, folder, seed, duration_s, operator, **intake)
    report = folder / "report.html"
    write_report(result, report)
    click.echo(f"The site file, the recording and {report.name} are in {folder}.", err=True)
    return dataclasses.replace(result, details={**result.details, "report": str(report)})
