"""The flags for the bias along a scintillation path."""

import functools
from collections.abc import Callable
from typing import Any

import click

from headrace.cli.options import INPUT
from headrace.core.errors import InputError


def path_bias_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags. The command receives `path_survey` (or None) and `correct_path_bias`."""

    @click.option(
        "--path-survey",
        type=INPUT,
        multiple=True,
        help="A crossed recording or its stored result; repeat the flag for a second load. Or a "
        "table across the bays: station, velocity, and turbulence or variance. The bias of the "
        "parallel paths that it gives goes into the budget.",
    )
    @click.option("--correct-path-bias", is_flag=True, help="Also take that bias out.")
    @functools.wraps(function)
    def with_path_bias(**flags: Any) -> Any:
        surveys = flags["path_survey"]
        flags["path_survey"] = surveys[0] if len(surveys) == 1 else surveys or None
        if flags["correct_path_bias"] and flags["path_survey"] is None:
            raise InputError("--correct-path-bias needs --path-survey, the survey to correct by.")
        return function(**flags)

    return with_path_bias
