"""`headrace demo --test-day`"""

from dataclasses import replace
from pathlib import Path

import click

from headrace.campaign.demo import rehearse_test_day
from headrace.cli.progress import terminal_operator
from headrace.core.result import Result
from headrace.report.document import write_report


def rehearse(folder: Path, seed: int, duration_s: float | None) -> Result:
    """Rehearse a Kaplan test in a new folder, and write its report there as a PDF."""
    with terminal_operator() as operator:
        result = rehearse_test_day(folder, seed, duration_s, operator)
    report = folder / "report.pdf"
    write_report(result, report)
    click.echo(f"The campaign, its recordings and {report.name} are in {folder}.", err=True)
    paths = {"campaign": str(folder), "report": str(report)}
    return replace(result, details={**result.details, **paths})
