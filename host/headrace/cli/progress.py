"""The operator at a terminal: a progress bar, notices and prompts, all on standard error."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from headrace.acquire.operator import Operator
from headrace.acquire.slow_inputs import InputReading
from headrace.core.errors import InputError
from headrace.core.quality import Quality
from headrace.report.display import display_unit, printable


class _TerminalOperator(Operator):
    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self.bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}"),
            TextColumn("{task.fields[sensors]}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._task = self.bar.add_task("Connecting", total=None, left="", sensors="")
        self._activity = self._sensors = ""
        self._done_s = 0.0

    def _say(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)

    def progress(self, done_s: float, total_s: float, activity: str) -> None:
        minutes, seconds = divmod(round(max(total_s - done_s, 0)), 60)
        left = f"{minutes}:{seconds:02d} left"
        if done_s < self._done_s:
            self.readings([])  # Those of the last run are not this one's.
        self._done_s = done_s
        if activity != self._activity and not self._console.is_terminal:
            self._say(f"{activity} ({left}) {self._sensors}".rstrip())
        self._activity = activity
        self.bar.update(
            self._task, description=printable(activity), completed=done_s, total=total_s, left=left
        )

    def readings(self, readings: Sequence[InputReading]) -> None:
        parts = [f"{one.name} {_amount(one)}" for one in readings]
        if any(one.change is not None for one in readings):
            steady = all(one.steadiness.level == "good" for one in readings)
            parts.append("steady" if steady else "NOT STEADY")
        self._sensors = ", ".join(parts)
        self.bar.update(self._task, sensors=self._sensors)

    def notice(self, quality: Quality) -> None:
        for message in quality.messages:
            self._say(f"{quality.level.capitalize()}: {message}")

    def board_heard(self, port: str, heard: bool) -> None:
        lost = "the board has gone quiet. Check its cable; the run goes on when it is back."
        self._say(f"{port}: {'the board is back.' if heard else lost}")

    def move_frame(self, instruction: str) -> None:
        self.bar.stop()
        self._say(f"{instruction} Then press Enter.")
        if not sys.stdin.readline():
            raise InputError(
                "The frame must be moved, and standard input has ended. "
                "Run the same command in a terminal, with --resume."
            )
        self.bar.start()


def _amount(reading: InputReading) -> str:
    unit = display_unit(reading.unit, "si", abs(reading.value))
    return f"{float(unit.from_si(reading.value)):#.4g} {unit.symbol}"


@contextlib.contextmanager
def terminal_operator(recording: Path | None = None) -> Iterator[Operator]:
    """After Ctrl-C it says what has become of the `recording`."""
    operator = _TerminalOperator()
    try:
        with operator.bar:
            yield operator
    except KeyboardInterrupt:
        if recording and recording.exists():
            click.echo(
                f"{recording} holds what was measured; 'headrace process' reads it.", err=True
            )
        raise
