"""The person at the laptop, as a running job sees them."""

import threading
from collections.abc import Sequence

from headrace.acquire.slow_inputs import InputReading
from headrace.core.quality import Quality
from headrace.core.result import Result
from headrace.scintillation.intake.visits import Visit


class Operator:
    """The person at the laptop. Subclass it, and override the methods that you want to hear from.

    They are called from the run's own threads. `interim` and `visiting` may take their time; the
    others hold up the board's line, and must return quickly.

    Set `stop` to end a measurement with what it has. While `pause` is set the boards rest, and the
    levels that they were on are measured again afterwards.

    Examples
    --------
    >>> class Printer(Operator):
    ...     def progress(self, done_s, total_s, activity):
    ...         print(f"{activity}: {done_s:.0f} of {total_s:.0f} s")
    >>> Printer().progress(30, 600, "Levels A1, B1")
    Levels A1, B1: 30 of 600 s
    """

    #: Whether to solve after every block and call `interim`, which costs a fraction of a second.
    wants_interim = False

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.pause = threading.Event()

    def progress(self, done_s: float, total_s: float, activity: str) -> None:
        """Seconds of measuring done and planned. With a target, `total_s` shrinks as it goes."""

    def notice(self, quality: Quality) -> None:
        """Something that is worth acting on before the run is over."""

    def readings(self, readings: Sequence[InputReading]) -> None:
        """What each of the site's sensors reads now, and whether it is steady. Once a second."""

    def board_heard(self, port: str, heard: bool) -> None:
        """A board has gone quiet, or has come back."""

    def visiting(self, visits: Sequence[Visit]) -> None:
        """The levels that one board is on, from their blocks so far. For the console only."""

    def interim(self, result: Result) -> None:
        """The result of what has been measured so far."""

    def move_frame(self, instruction: str) -> None:
        """Return once the travelling frame is where `instruction` says."""
        raise NotImplementedError("A travelling frame needs an operator who overrides move_frame.")
