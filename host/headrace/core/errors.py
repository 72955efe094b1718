"""The two ways in which a job fails. Each message says where, what, and what to do."""

import math


class InputError(ValueError):
    """A file, a flag or an argument cannot be used. The command line exits with 2.

    The message names the place and the cause.

    Examples
    --------
    >>> import headrace
    >>> try:
    ...     headrace.Pipe(-2.0)
    ... except headrace.InputError as error:
    ...     print(error)
    The diameter is -2 m; it must be from 0.001 to 10000 m.
    """


class BoardError(RuntimeError):
    """The board or its link failed; what was measured is kept. The command line exits with 3.

    Examples
    --------
    >>> issubclass(BoardError, RuntimeError)
    True
    """


def require_within(name: str, value: float, low: float, high: float, unit: str = "") -> None:
    """Refuse a value outside `low` to `high`, or one that is not a number.

    >>> require_within("The temperature", 288.0, 0, 40, "°C")
    Traceback (most recent call last):
    headrace.core.errors.InputError: The temperature is 288 °C; it must be from 0 to 40 °C.
    """
    if not low <= value <= high:
        suffix = f" {unit}" if unit else ""
        raise InputError(
            f"{name} is {value:g}{suffix}; it must be from {low:g} to {high:g}{suffix}."
        )


def require_positive(name: str, value: float, unit: str = "") -> None:
    """Refuse a value that is not a finite number above zero."""
    if not 0 < value < math.inf:
        raise InputError(f"{name} is {f'{value:g} {unit}'.strip()}; it must be above zero.")
