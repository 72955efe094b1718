"""What the lines above a table say about it: a step, a start, or a unit."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from headrace.core.units import FREQUENCY, TIME, Dimension, Unit
from headrace.formats.table.cells import Row
from headrace.formats.table.logger_format import moment, number
from headrace.formats.table.time.clock import HOUR_S

_LONGEST_LINE = 500
_STEP = re.compile(
    r"(?i)(?<![^\W_])(?:"
    r"(?P<rate>(?:sampl\w*|scan|data|acquisition|log\w*)[ _]?(?:rate|freq\w*)|sampled at"
    r"|^\W*(?:rate|sampling)|f_?s|abtastrate|abtastfrequenz|messrate)"
    r"|(?:(?:sampl\w*|scan|log\w*|time|mess|abtast)[ _]?|^\W*)(?:intervall?|period|step|increment)"
    r"|delta[ _]?t|[dδ]t|every|alle)"
    r"\s*(?:[(\[](?P<before>[^)\]]+)[)\]])?[\s:=]*"
    r"(?P<number>\d+:\d\d:\d\d|[\d.,]*\d(?:e[-+]?\d+)?)\s?(?P<after>[^\s,;)]*)"
)
# The same with the number first, as in "at 2 s intervals" or "100 Hz sampling".
_STEP_FIRST = re.compile(
    r"(?i)(?<![\w.,])(?P<rate>)(?P<before>)(?P<number>[\d.,]*\d)[ -]?(?P<after>[a-z]+)"
    r" (?:intervals?|steps|sampl\w+|logging|apart)\b"
)
_START = re.compile(
    r"(?i)\W*(?:\w+ )?(?:start\w*|begin\w*|t0)(?:[ _/]?(?:date|time|at))*[\s:=]*(.*)"
)
_PER_SECOND = Dimension("rate", "Hz", {"S/s Sa/s sps samples/s 1/s": 1, "kS/s kSa/s": 1e3})


class StatedStep(NamedTuple):
    """The time between rows, the row that states it, and whether its unit was only assumed."""

    step_s: float
    row: int
    lacks_unit: bool = False


def stated_step(above: Sequence[Row]) -> StatedStep | None:
    """The step that the nearest line gives as an interval or as a rate.

    >>> [stated_step([Row(1, [text])]).step_s for text in ("Sample rate: 0.2 kHz", "dt = 10 ms")]
    [0.005, 0.01]
    """
    for row in reversed(above):
        line = row.text[:_LONGEST_LINE]
        found = _STEP.search(line) or _STEP_FIRST.search(line)
        if found and ":" in found["number"]:
            hours, minutes, seconds = map(int, found["number"].split(":"))
            return StatedStep(hours * HOUR_S + minutes * 60 + seconds, row.number)
        if found and (value := number(found["number"])):
            unit = (found["before"] or found["after"]).rstrip(".")
            if size := FREQUENCY.find(unit) or _PER_SECOND.find(unit):
                return StatedStep(1 / (value * size.scale), row.number)
            if size := TIME.find(unit):
                return StatedStep(value * size.scale, row.number)
            if not unit:
                return StatedStep(1 / value if found["rate"] else value, row.number, True)
    return None


def stated_start(above: Sequence[Row]) -> datetime | None:
    """The date and time that a line such as "Start time: 2024-06-20 11:55:00" gives."""
    lines = (_START.fullmatch(row.text[:_LONGEST_LINE]) for row in reversed(above))
    return next(filter(None, (moment(line[1]) for line in lines if line)), None)


def unit_in_prose(header: str, dimension: Dimension, line: str) -> str | None:
    """A unit other than SI that a line of text gives to a column.

    >>> [unit_in_prose("t_up", TIME, line) for line in ("Units: m, us", "Step: 5 ms")]
    ['us', None]
    """
    line, name = line[:_LONGEST_LINE], re.escape(header)
    words = re.findall(rf"(?i)(?<!\w){name}(?: is| are)?(?: in |\s?[:=(\[]\s*)([^\s,;)\]]+)", line)
    if not words and re.match(r"(?i)\W*(?:units\b|unit\s?[:=])", line):
        words = [word for word in re.split(r"[\s,;:=()\[\]]+", line) if word[1:] and word != "in"]
    units = {word: unit for word in words if (unit := dimension.find(word.rstrip(".")))}
    return None if Unit(1) in units.values() else next(iter(units), None)
