"""Times that are written as bare numbers, and yet are not seconds.

Each coding is known by the size of its numbers, or by the rhythm that only it gives the record.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats
from headrace.formats.table.cells import CellError
from headrace.formats.table.time.clock import DAY_S, FEWEST_FOR_RHYTHM, HOUR_S, UNIX_EPOCH, unwound
from headrace.formats.table.time.stamps import FIELDS, Stamps, full_year


@dataclass(frozen=True)
class Epoch:
    """A count of `tick_s` since `origin`. It lies within `span` for any date of a logger."""

    name: str
    tick_s: float
    origin: datetime
    span: tuple[float, float]
    at_origin: float = 0.0


# The spans run from about the year 2000 to between 2050 and 2100, and none overlaps another.
_SPREADSHEET = Epoch("a spreadsheet's days", DAY_S, datetime(1899, 12, 30), (36_526, 55_000))
_EPOCHS = (
    _SPREADSHEET,
    Epoch("MATLAB's days", DAY_S, UNIX_EPOCH, (730_486, 749_000), 719_529),
    Epoch("Julian days", DAY_S, UNIX_EPOCH, (2_451_544, 2_470_000), 2_440_587.5),
    Epoch("seconds since 1970", 1, UNIX_EPOCH, (9.4e8, 3.0e9)),
    Epoch("seconds since 1904", 1, datetime(1904, 1, 1), (3.0e9, 5.0e9)),
    Epoch("milliseconds since 1970", 1e-3, UNIX_EPOCH, (9.4e11, 4.1e12)),
    Epoch("microseconds since 1970", 1e-6, UNIX_EPOCH, (9.4e14, 4.1e15)),
    Epoch("Windows file times", 1e-7, datetime(1601, 1, 1), (1.25e17, 1.6e17)),
    Epoch(".NET ticks", 1e-7, UNIX_EPOCH, (6.3e17, 6.7e17), 621_355_968e9),
    Epoch("nanoseconds since 1970", 1e-9, UNIX_EPOCH, (9.4e17, 4.1e18)),
)
_LEAST_EPOCH_COUNT = min(epoch.span[0] for epoch in _EPOCHS if epoch.tick_s != DAY_S)
# The leading digits of the steps that people set: in seconds, and in seconds that make up minutes.
_DECIMAL_STEPS = np.array([1, 2, 2.5, 4, 5, 10])
_CLOCK_STEPS = np.array([*_DECIMAL_STEPS, 1.2, 1.5, 1.8, 3, 3.6, 6, 9])
# Twelve digits that start with 20 are taken to start with the century.
_PACKED_DATES = {
    "yyyymmddhhmmss": (2.0e13, 2.1e13),
    "yyyymmddhhmm": (2.013e11, 2.1e11),
    "yymmddhhmmss": (1e10, 6e11),
}
_STEP_TOLERANCE = 0.005
# No method can use a record of under 2 s, so a shorter span of bare numbers is in another unit.
_SHORTEST_RECORD = 2
_LONGEST_USUAL_STEP = 3
# A step of this many usual ones has lost a sample.
UNEVEN_STEP = 1.5
_SPOT_CHECK_STRIDE = 97


class TwoFieldsError(Exception):
    """Times have two fields, and may be hours and minutes or minutes and seconds.

    The arguments are the two patterns that would say which.
    """


@dataclass(frozen=True, eq=False)
class Decoded:
    """What a column of numbers turned out to be. `name` is empty for plain seconds.

    `kind` says what `values` are: seconds as they stand, seconds from `origin`, or `Stamps`.
    """

    kind: Literal["plain", "since", "stamps"]
    values: Floats | Stamps
    name: str = ""
    origin: datetime | None = None
    is_sure: bool = True


def decode_numbers(values: Floats, hint: str, tick_s: float | None, *, dated: bool) -> Decoded:
    """The meaning of a time column's numbers.

    `tick_s` is the size of the column's unit, if it has one; `hint` is what stands in a unit's
    place, such as "hhmmss". `dated` says that a column of dates stands beside it.

    >>> decode_numbers(np.array([115958.0, 120000.0]), "hhmmss", None, dated=False).values["s"]
    array([43198., 43200.])
    """
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if np.isnan(low):
        return Decoded("plain", values)
    if low <= 0 and high > _LEAST_EPOCH_COUNT and np.nanmedian(values) > _LEAST_EPOCH_COUNT:
        # A logger writes 0 while its clock cannot be read.
        values = np.where(values > 0, values, np.nan)
        low = np.fmin.reduce(values)
    packing = re.sub(r"\..*|\s", "", hint.casefold())
    for epoch in _EPOCHS:
        within = epoch.span[0] <= low and high <= epoch.span[1]
        if within and (tick_s == epoch.tick_s or (tick_s is None and _suits(epoch, values, hint))):
            return _since(epoch, values)
    if tick_s in (None, 60) and _is_minutes_dot_seconds(values, hint):
        return Decoded("plain", _dotted_seconds(values), "minutes, a dot and seconds")
    if tick_s is not None:
        return Decoded("plain", values if tick_s == 1 else values * tick_s)
    if packing in ("hhmmss", "hhmm", "mmss") or (packing := _packing(values, low, high, dated)):
        return Decoded("stamps", _unpacked(values, packing), packing)
    is_in_days = high - low < _SHORTEST_RECORD and low >= 0 and high <= _SHORTEST_RECORD
    if is_in_days and (":" in hint or dated or _has_rhythm_in(values, DAY_S)):
        return Decoded("stamps", _of_day(_rounded(values * DAY_S)), "fractions of a day")
    if 0 <= low <= high <= 24 and high - low < _SHORTEST_RECORD and _has_rhythm_in(values, HOUR_S):
        return Decoded("stamps", _of_day(values * HOUR_S), "decimal hours", is_sure=False)
    return Decoded("plain", values)


def epoch_tick_s(count: float) -> float:
    """The tick of the epoch that so large a count belongs to, or 0. Days are too few to tell.

    >>> epoch_tick_s(1_718_880_000_000), epoch_tick_s(45_463)
    (0.001, 0)
    """
    ticks = (epoch.tick_s for epoch in _EPOCHS if epoch.span[0] <= count <= epoch.span[1])
    return next((tick_s for tick_s in ticks if tick_s != DAY_S), 0)


def _suits(epoch: Epoch, values: Floats, hint: str) -> bool:
    """Days are told from as many seconds by their short span, their rhythm or their header."""
    if epoch.tick_s != DAY_S:
        return True
    is_short = 0 < np.fmax.reduce(values) - np.fmin.reduce(values) < _SHORTEST_RECORD
    return bool(is_short or re.search("[:/]|yy", hint) or _has_rhythm_in(values, DAY_S))


def _since(epoch: Epoch, values: Floats) -> Decoded:
    """Seconds stay as they are written, so that a user may name a moment by them."""
    if epoch.tick_s == 1:
        return Decoded("since", values, epoch.name, epoch.origin)
    first = values[np.argmax(~np.isnan(values))]
    seconds = (values - first) * epoch.tick_s
    origin = epoch.origin + timedelta(seconds=round((first - epoch.at_origin) * epoch.tick_s, 3))
    return Decoded(
        "since", _rounded(seconds) if epoch.tick_s == DAY_S else seconds, epoch.name, origin
    )


def _rounded(seconds: Floats) -> Floats:
    """Without the error of a day's fraction: 15 digits of a day number resolve 10 µs."""
    return np.round(seconds, 4)


def _of_day(seconds: Floats) -> Stamps:
    stamps = np.zeros(len(seconds), FIELDS)
    stamps["s"] = seconds
    return stamps


def _has_rhythm_in(values: Floats, tick_s: float) -> bool:
    """Whether the step is one that a person would set if the unit is `tick_s`, and only then."""
    steps = np.abs(np.diff(values[~np.isnan(values)]))
    if len(steps) < FEWEST_FOR_RHYTHM or not steps.any():
        return False
    step = steps[steps <= _LONGEST_USUAL_STEP * np.median(steps[steps > 0])].mean()

    def is_among(step: float, leads: Floats) -> bool:
        lead = step / 10 ** np.floor(np.log10(step))
        return bool(np.abs(lead / leads - 1).min() < _STEP_TOLERANCE)

    return is_among(step * tick_s, _CLOCK_STEPS) and not is_among(step, _DECIMAL_STEPS)


def _packing(values: Floats, low: float, high: float, dated: bool) -> str:
    """The pattern, such as "hhmmss", of numbers that are a clock's digits run together."""
    if low < 0 or high < 100:
        return ""
    # Plain seconds show themselves at once, so a long record is looked at whole only if need be.
    if any(
        ((part % 100 >= 60) | (part % 10_000 >= 6000)).any()
        for part in (values[::_SPOT_CHECK_STRIDE], values)
    ):
        return ""
    for packing, (least, most) in _PACKED_DATES.items():
        if least <= low and high <= most:
            return packing
    if high >= 240_000:
        return ""
    known = values[~np.isnan(values)]
    is_steadier = _unevenness(unwound(_seconds_in(known), DAY_S)) < _unevenness(known)
    if high >= 10_000 and (is_steadier or dated):
        return "hhmmss"
    if is_steadier and len(known) >= FEWEST_FOR_RHYTHM:
        raise TwoFieldsError("hhmm", "mmss")
    return ""


def _dotted_seconds(values: Floats) -> Floats:
    return np.round(values // 1 * 60 + values % 1 * 100, 6)


def _is_minutes_dot_seconds(values: Floats, hint: str) -> bool:
    """Whether 1.58 is followed by 2.00 at the usual step, or the header says mm.ss."""
    if any(((part % 1).round(6) >= 0.6).any() for part in (values[::_SPOT_CHECK_STRIDE], values)):
        return False
    known = values[~np.isnan(values)]
    is_steadier = (
        len(known) >= FEWEST_FOR_RHYTHM
        and (known % 1).any()
        and (_unevenness(_dotted_seconds(known)) < _unevenness(known))
    )
    return bool(is_steadier or re.match(r"m(?:m|in)[.,]s", hint))


def _unevenness(seconds: Floats) -> int:
    """How many steps are far from the usual one."""
    steps = np.diff(seconds)
    usual = np.median(np.abs(steps[steps != 0])) if steps.any() else 0
    return int(np.count_nonzero(np.abs(steps) > UNEVEN_STEP * usual))


def _seconds_in(hhmmss: Floats) -> Floats:
    return hhmmss // 10_000 * HOUR_S + hhmmss // 100 % 100 * 60 + hhmmss % 100


def _unpacked(values: Floats, packing: str) -> Stamps:
    values = values * 100 if packing.endswith("hhmm") else values
    if (wrong := (values % 100 >= 61) | (values % 10_000 >= 6000) | (values < 0)).any():
        raise CellError(int(wrong.argmax()), f"this is not a time written as {packing}.")
    stamps = _of_day(np.round(_seconds_in(values % 1e6), 6))
    if packing.startswith("yy"):
        date = np.nan_to_num(values // 1e6).astype(int)
        year = date // 10_000
        stamps["year"] = year if packing.startswith("yyyy") else full_year(year)
        stamps["month"], stamps["day"] = date // 100 % 100, date % 100
    return stamps
