"""The flags that say how well point velocities and their section are known."""

import functools
from collections.abc import Callable
from typing import Any

import click

from headrace.cli.options import Amount
from headrace.core.units import LENGTH, NUMBER

_FIELDS = {"velocity_u95": "velocity", "width_u95": "width_m", "height_u95": "height_m"}


def accuracy_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """The command receives `accuracy`."""

    @click.option(
        "--velocity-u95",
        type=Amount(NUMBER),
        default="1%",
        show_default=True,
        help="Uncertainty of the calibration that the readings share.",
    )
    @click.option(
        "--width-u95",
        type=Amount(LENGTH),
        default="5mm",
        show_default=True,
        help="Uncertainty of the width or diameter.",
    )
    @click.option(
        "--height-u95",
        type=Amount(LENGTH),
        default="10mm",
        show_default=True,
        help="Uncertainty of the height or depth.",
    )
    @functools.wraps(function)
    def with_accuracy(**flags: Any) -> Any:
        from headrace.velocity_area.point_budget import Accuracy

        accuracy = Accuracy(**{field: flags.pop(flag) for flag, field in _FIELDS.items()})
        return function(accuracy=accuracy, **flags)

    return with_accuracy
