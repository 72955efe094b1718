"""From dates and times to seconds, and back."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.units import TIME
from headrace.formats.table.cells import CellError
from headrace.formats.table.time.stamps import Stamps, as_bytes, full_year, parse_stamps

HOUR_S = 3600
DAY_S = 86_400
UNIX_EPOCH = datetime(1970, 1, 1)
ORDERS = ("day-first", "month-first", "year-first")
# A clock that falls back by more than this share of its dial has gone round.
_WRAP_SHARE = 0.75
# It takes so many rows to show a record's rhythm.
FEWEST_FOR_RHYTHM = 8
_LONGEST_STEP_OF_USUAL = 10


@dataclass(frozen=True)
class Clock:
    """How a table's seconds relate to the calendar.

    `origins` are the date and time at 0 s: none for plain seconds, and several where the parts of
    the date could change places without changing any interval. Times with a zone are in UTC.
    `dial_s` is an hour for a clock that shows only minutes and seconds. The first row is at
    `first_s`.
    """

    origins: tuple[datetime, ...] = ()
    has_date: bool = True
    dial_s: int = DAY_S
    first_s: float = 0.0

    @property
    def start(self) -> datetime | None:
        return self.origins[0] if len(self.origins) == 1 and self.has_date else None

    def label(self, seconds: float) -> str:
        """A moment as the user would look for it in the file."""
        if not self.origins:
            return f"{seconds:.10g} s"
        moment = self.origins[0] + timedelta(seconds=round(seconds))
        if self.dial_s == HOUR_S:
            return f"{moment:%M:%S}"
        return f"{moment:%Y-%m-%d %H:%M:%S}" if self.start else f"{moment:%H:%M:%S}"

    def seconds_at(self, text: str) -> float:
        """The table's seconds at a moment given as seconds, a time of day, or a date and time.

        >>> Clock((datetime(2021, 8, 25, 9),)).seconds_at("25/08/2021 09:02:30")
        150.0
        """
        if ":" not in text:
            return TIME.parse(text)
        if not self.origins:
            raise InputError(f"'{text}' is a time of day, but the table has seconds. Give seconds.")
        try:
            stamp = parse_stamps(as_bytes([text.strip()]))
        except CellError as error:
            raise InputError(str(error)) from error
        seconds = stamp["s"][0] * (60 if stamp["paired"][0] and self.dial_s == DAY_S else 1)
        origins = [(origin - UNIX_EPOCH).total_seconds() for origin in self.origins]
        if not stamp["year"][0] or not self.has_date:
            return float(self.first_s + (seconds - origins[0] - self.first_s) % self.dial_s)
        moments = [_days(stamp, order)[0] * DAY_S + seconds for order in ORDERS]
        offsets = np.array([moment - origin for moment in moments for origin in origins])
        if all(map(math.isnan, offsets)):
            raise InputError(f"'{text}' is not a date of the calendar.")
        return float(offsets[np.nanargmin(np.abs(offsets - self.first_s))])


def _days(stamps: Stamps, order: str) -> Floats:
    """Days since 1970, with NaN where the calendar has no such date."""
    # Dates change seldom, so each run of one date is worked out once.
    dates = stamps.view(np.int64)[::2]
    starts = np.flatnonzero(np.r_[True, dates[1:] != dates[:-1]])
    runs = stamps[starts]
    year, month, day = (runs[name].astype(int) for name in ("year", "month", "day"))
    if order == "month-first":
        month, day = np.where(runs["either"], [day, month], [month, day])
    elif order == "year-first":
        year, day = np.where(runs["short"], [full_year(day), year % 100], [year, day])
    months = (year - 1970) * 12 + month - 1
    first, following = ((months + n).astype("M8[M]").astype("M8[D]").astype(int) for n in (0, 1))
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.repeat(np.where(real, first + day - 1, np.nan), np.diff(starts, append=len(stamps)))


def elapsed(
    stamps: Stamps, order: str | None, dial_s: int = DAY_S, usual: str | None = None
) -> tuple[Floats, Clock, str]:
    """Seconds from the first stamp, their clock, and the order of the date if it had to be found.

    `order` is the user's. Without it, the calendar and the record's rhythm settle the order, then
    the one that is `usual` in such a file; failing all three, the dates are refused.
    """
    of_day = np.ascontiguousarray(stamps["s"])
    known = ~np.isnan(of_day)
    if not known.any():
        return of_day, Clock(), ""
    first = int(known.argmax())
    dated = stamps["year"] > 0
    for what, has in (("date", dated), ("time zone", stamps["zoned"])):
        if (odd := known & (has != has[first])).any():
            raise CellError(int(odd.argmax()), f"only some times have a {what}. Write all alike.")
    if not dated[first]:
        origin = UNIX_EPOCH + timedelta(seconds=of_day[first])
        return unwound(of_day, dial_s) - of_day[first], Clock((origin,), False, dial_s), ""
    readings = _by_order(stamps, known, order)
    origins = {
        name: UNIX_EPOCH + timedelta(d[first], of_day[first]) for name, d in readings.items()
    }
    for values in readings.values():
        values -= values[first]
        values *= DAY_S
        values += of_day
        values -= of_day[first]
    orders = _likeliest(readings, usual)
    if not orders:
        raise CellError(
            first,
            "the dates could have the day or the month first. "
            "Say which with --date-order day-first or --date-order month-first.",
        )
    clock = Clock(tuple(dict.fromkeys(origins[name] for name in orders)))
    is_open = (
        not order and orders[0] != usual and (stamps["either"][first] or stamps["short"][first])
    )
    return readings[orders[0]], clock, orders[0] if is_open and clock.start else ""


def _by_order(stamps: Stamps, known: NDArray[np.bool_], order: str | None) -> dict[str, Floats]:
    """The days under each order of the date in which every date exists."""
    possible = zip(ORDERS, (True, stamps["either"].any(), stamps["short"].any()), strict=True)
    orders = [order] if order else [name for name, is_possible in possible if is_possible]
    readings = {name: _days(stamps, name) for name in orders}
    faults = {name: np.isnan(days) & known for name, days in readings.items()}
    if all(fault.any() for fault in faults.values()):
        raise CellError(
            max(int(fault.argmax()) for fault in faults.values()),
            "the calendar has no such date, with day and month in the order of the other rows "
            "or of --date-order. Correct it.",
        )
    return {name: days for name, days in readings.items() if not faults[name].any()}


def _likeliest(readings: dict[str, Floats], usual: str | None) -> list[str]:
    """The orders that give the record's intervals, or none if that is in doubt.

    An order under which the record runs on evenly beats one under which it leaps by months. A year
    comes first only if nothing else fits.
    """
    even = [name for name, seconds in readings.items() if len(readings) > 1 and _is_even(seconds)]
    if usual and usual in (even or readings):
        return [usual]
    late_year = [name for name in readings if name != "year-first"]
    for names in (even, list(readings), late_year):
        if names and all(np.array_equal(readings[n], readings[names[0]], True) for n in names):
            return names
    return []


def _is_even(seconds: Floats) -> bool:
    steps = np.abs(np.diff(seconds[~np.isnan(seconds)]))
    if len(steps) + 1 < FEWEST_FOR_RHYTHM:
        return False
    return bool(steps.max() < max(DAY_S / 2, _LONGEST_STEP_OF_USUAL * np.median(steps)))


def unwound(seconds: Floats, dial_s: float) -> Floats:
    """The readings of a clock that goes round, counted on."""
    known = ~np.isnan(seconds)
    turns = np.zeros(len(seconds))
    steps = np.diff(seconds[known], prepend=seconds[known][:1])
    wraps = np.abs(steps) > _WRAP_SHARE * dial_s
    # Only a record that runs backwards passes midnight upwards.
    backwards = 2 * np.count_nonzero(steps < 0) > len(steps)
    turns[known] = (
        np.cumsum(wraps & (steps > 0)) * -1 if backwards else np.cumsum(wraps & (steps < 0))
    )
    return seconds + turns * dial_s
