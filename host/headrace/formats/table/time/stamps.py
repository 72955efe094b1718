"""Dates and times. Cells of one shape are read together, so a million take no longer than text."""

import functools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.formats.table.cells import MISSING, CellError, quoted

_LONGEST = 64
_MONTHS = (
    *("jan ene", "feb fév", "mar mär mrz", "apr avr abr", "may mai maj", "jun juin"),
    *("jul juil", "aug aoû ago", "sep", "oct okt", "nov", "dec dez déc dic"),
)
# Two-digit years below this are of the 21st century, as POSIX has it to within a year.
_CENTURY_PIVOT = 70
_YEARS = (1800, 2999)
# These match a cell's shape, in which every digit is 0. Swedish loggers write fm and em.
_DATES = (
    r"(?P<year>0000)[-/.] ?(?P<month>00?)[-/.] ?(?P<day>00?)\.?",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<day>00?)\. ?(?P<month>00?)\. ?(?P<year>0000|00)",
    r"(?P<first>00?)[-/](?P<second>00?)[-/](?P<year>0000|00)",
    r"(?P<day>00?)\.?[- /]?(?P<name>[^\W\d]{3,9})\.?[- /]?(?P<year>0000|00)",
    r"(?P<name>[^\W\d]{3,9})\.? (?P<day>00?),? (?P<year>0000)",
    r"(?P<year>0000)[- /](?P<name>[^\W\d]{3,9})[- /](?P<day>00?)",
)
_FRACTION = r"(?:[.,:](?P<fraction>0{1,20}))?"
_AFTER = (
    r"\s*(?:(?P<am>a\.? ?m\.?|fm)|(?P<pm>p\.? ?m\.?|em))?"
    r"\s?(?:(?P<zone>z|utc|gmt)|[a-z]{1,2}[sde]t|mes?z)?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>00):?(?P<zone_minute>00)?)?"
)
_TIME = rf"(?P<hour>0{{1,4}})[:h](?P<minute>00?)(?:[:m](?P<seconds>00?))?{_FRACTION}s?{_AFTER}"
# After a date, a time is known even with dots, dashes or nothing between its fields.
_PACKED = rf"(?P<hour>00)[-.]?(?P<minute>00)[-.]?(?P<seconds>00){_FRACTION}{_AFTER}"
_WEEKDAY = r"(?:[^\W\d]{2,9}\.?,? )?"
_SHAPES = (
    *(rf"{_WEEKDAY}{date}(?:(?:t|,?\s+|_| - ){_TIME})?" for date in _DATES),
    *(rf"{date}[t _]{_PACKED}" for date in _DATES),
    *(rf"{_TIME},?\s+{date}" for date in _DATES),
    rf"{_WEEKDAY}(?P<name>[^\W\d]{{3}}) +(?P<day>00?) {_TIME} (?P<year>0000)",
    rf"(?P<minute>00?) ?(?:m|min|') ?(?P<seconds>00?){_FRACTION} ?(?:s|sec|\")?",
    rf"(?:(?P<days>0{{1,3}}) days?,? )?{_TIME}",
)
# `either`: day and month may change places. `short`: so may the year, which has two digits.
# `paired`: a time of two fields, stored as minutes and seconds, that may be hours and minutes.
# All but the seconds fit in the first eight bytes, which can be compared as one number.
FIELDS = np.dtype(
    [
        *(("year", "i2"), ("month", "i1"), ("day", "i1")),
        *(("either", "?"), ("short", "?"), ("paired", "?"), ("zoned", "?"), ("s", "f8")),
    ],
    align=True,
)
DATE_FIELDS = ("year", "month", "day", "either", "short")
Stamps = NDArray[np.void]
Texts = NDArray[np.bytes_]


def is_stamp(cell: str) -> bool:
    """Whether a cell has the shape of a time of day, or of a date with separators."""
    return not cell.isdecimal() and _shape_match(re.sub(r"\d", "0", cell[:_LONGEST])) is not None


def is_dated(cell: str) -> bool:
    """Whether a cell has the shape of a date, with or without a time."""
    shape = _shape_match(re.sub(r"\d", "0", cell[:_LONGEST]))
    return bool(shape and "year" in shape.groupdict())


@functools.lru_cache(maxsize=256)
def _shape_match(shape: str) -> re.Match[str] | None:
    if len(shape) < len("0:00") or "0" not in shape or re.fullmatch(r"[-+]?0*[.,]0*", shape):
        return None
    matches = (re.fullmatch(rf"[\s']*{form}[\s']*", shape, re.IGNORECASE) for form in _SHAPES)
    return next(filter(None, matches), None)


def as_bytes(cells: Sequence[str]) -> Texts:
    """Cells in the form that `parse_stamps` takes."""
    plain = (cell[:_LONGEST].replace("\u202f", " ").replace("\0", "?") for cell in cells)
    return np.array(
        [b"" if c.casefold() in MISSING else c.encode("latin-1", "replace") for c in plain]
    )


def parse_stamps(texts: Texts) -> Stamps:
    """The fields of each cell. The seconds are NaN where a cell is empty."""
    codes = texts.view(np.uint8).reshape(len(texts), -1)
    digits = codes - np.uint8(ord("0"))
    digits *= digits < 10
    shapes = codes - digits
    alike = (shapes[1:] == shapes[:-1]).all()
    shapes = shapes.view(texts.dtype).ravel()
    stamps = np.zeros(len(texts), FIELDS)
    pending = np.ones(len(texts), bool)
    while pending.any():
        first = int(pending.argmax())
        shape = shapes[first].decode("latin-1")
        rows = slice(None) if alike else shapes == shapes[first]
        pending[rows] = False
        if shape.strip().casefold() in MISSING:
            stamps["s"][rows] = np.nan
            continue
        try:
            fields = _fields(shape, digits[rows])
        except CellError as error:
            index = int(np.arange(len(texts))[rows][error.index])
            raise CellError(index, f"{quoted(texts[index].decode('latin-1'))} {error}") from error
        if alike:
            return fields
        stamps[rows] = fields
    return stamps


def full_year(two_digits: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(two_digits + np.where(two_digits < _CENTURY_PIVOT, 2000, 1900))


def _fields(shape: str, digits: NDArray[np.uint8]) -> Stamps:
    """The fields of cells that share one shape."""
    if (match := _shape_match(shape)) is None:
        raise CellError(0, "is not a date or a time. Write it like 2024-05-31 14:05:00.")
    has = {name: text for name, text in match.groupdict().items() if text}

    def field(name: str) -> NDArray[Any]:
        if name not in has:
            return np.zeros(1, np.int16)
        first, end = match.span(name)
        value: NDArray[Any] = digits[:, first].astype(float if name == "fraction" else np.int16)
        for place in range(first + 1, end):
            value *= 10
            value += digits[:, place]
        return value

    stamps = np.zeros(len(digits), FIELDS)
    hour, minute, seconds = field("hour"), field("minute"), field("seconds")
    wrong = np.zeros(len(digits), bool) | (minute > 59) | (seconds > 60)
    if "year" in has:
        is_short = len(has["year"]) == 2
        year = full_year(field("year")) if is_short else field("year")
        stamps["year"] = year
        stamps["month"] = _month(has["name"]) if "name" in has else field("month") + field("second")
        stamps["day"] = field("day") + field("first")
        for flag, is_set in (("either", "first" in has), ("short", is_short and "name" not in has)):
            if is_set:
                stamps[flag] = True
        wrong |= (hour > 24) | (year < _YEARS[0]) | (year > _YEARS[1])
    if has.keys() & {"am", "pm"}:
        wrong |= hour > 12
        hour = hour % 12 + 12 * ("pm" in has)
    elif not has.keys() & {"year", "seconds"}:
        stamps["paired"] = "fraction" not in has
        hour, minute, seconds = 0 * hour, hour, minute
    if wrong.any():
        raise CellError(int(wrong.argmax()), "is not a possible date or time. Correct it.")
    minutes = (hour + field("days") * np.int32(24)) * np.int32(60) + minute
    if "sign" in has:
        minutes -= (field("zone_hour") * 60 + field("zone_minute")) * int(f"{has['sign']}1")
    stamps["s"] = minutes * 60 + seconds
    if "fraction" in has:
        stamps["s"] += field("fraction") / 10.0 ** len(has["fraction"])
    if has.keys() & {"zone", "sign"}:
        stamps["zoned"] = True
    return stamps


def _month(name: str) -> int:
    for number, starts in enumerate(_MONTHS, 1):
        if name.casefold().startswith(tuple(starts.split())):
            return number
    raise CellError(0, "names no known month. Write it like 2024-05-31 14:05:00.")
