"""Whether a number can be trusted, and why not."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Grade = Literal["good", "caution", "warning"]
GRADES: tuple[Grade, ...] = ("good", "caution", "warning")


@dataclass(frozen=True)
class Quality:
    """A grade with its reasons.

    `caution` means that the number holds within its uncertainty but something needs a look.
    `warning` means that it must not be signed as it stands.

    Parameters
    ----------
    level : {"good", "caution", "warning"}
        The grade.
    messages : tuple of str
        Each finding, the gravest first.

    Examples
    --------
    >>> Quality("caution", ("Few blocks.",)).at("Bay A").messages
    ('Bay A: Few blocks.',)
    """

    level: Grade = "good"
    messages: tuple[str, ...] = ()

    def at(self, place: str) -> "Quality":
        """The same, with each message led by the place that it is about."""
        return Quality(self.level, tuple(f"{place}: {message}" for message in self.messages))


GOOD = Quality()


def caution(message: str) -> Quality:
    return Quality("caution", (message,))


def warning(message: str) -> Quality:
    return Quality("warning", (message,))


def graded(size: float, caution_at: float, warning_at: float, message: str) -> Quality:
    """A caution or a warning once `size` reaches its limit. What is not a number is a warning."""
    if size < caution_at:
        return GOOD
    return caution(message) if size < warning_at else warning(message)


def worst(checks: Iterable[Quality]) -> Quality:
    """The worst grade of several checks, with every message once and the gravest first.

    >>> worst([GOOD, caution("Few blocks."), warning("No flow.")])
    Quality(level='warning', messages=('No flow.', 'Few blocks.'))
    """
    ranked = sorted(checks, key=lambda check: -GRADES.index(check.level))
    messages = dict.fromkeys(message for check in ranked for message in check.messages)
    return Quality(ranked[0].level if ranked else "good", tuple(messages))
