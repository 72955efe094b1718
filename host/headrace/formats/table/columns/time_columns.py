"""Which columns of a table make up its time."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from headrace.core.units import TIME
from headrace.formats.table.cells import is_value
from headrace.formats.table.columns.headers import HeaderFit, is_clock_hint, key, unit_in
from headrace.formats.table.columns.matching import Chooser, Match, is_count, matches_of, surest
from headrace.formats.table.logger_format import number
from headrace.formats.table.spec import Column
from headrace.formats.table.time.clock import DAY_S, HOUR_S
from headrace.formats.table.time.stamps import is_dated, is_stamp
from headrace.formats.table.time.time_numbers import epoch_tick_s

_DATE = Column("date", "reading", ("datum", "fecha", "dato", "data"))
# Headers of a second's fraction, as `key` leaves them, and what one of each is in seconds.
_FRACTIONS = {
    r"ms|msecs?|millis(?:econds?)?|millitm|timems": 1e-3,
    r"[uμ]s|usecs?|microseconds?": 1e-6,
    r"100ms": 0.1,
    r"(?:time)?fract?(?:ion|ional)?(?:of)?(?:s|secs?|seconds?)|subseconds?": 1.0,
}
_COUNT = re.compile(
    r"(?:sample|scan|record|index|idx|count(?:er)?|seq(?:uence)?)?(?:n[or]?|number)?"
)
_DOTTED = re.compile(r"[012]?\d\.[0-5]\d\.[0-5]\d(?:[.,]\d+)?")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d)")
# A clock bears out a count of seconds if their spans agree to its own rounding and this share.
_ROUNDING_S = 1.0
_AGREEMENT = 0.005
_PARTS = {
    "year": r"year|yyyy|yr|jahr",
    "month": r"month|mon|mo|monat",
    "day": r"day|dd|tag",
    "day of the year": r"doy|dayofyear|julianday|jday",
    "hour": r"hours?|hh|hr|stunde",
    "hour and minute": r"hhmm|hourmin(?:ute)?|hrmin",
    "minute": r"minutes?|min|mm",
    "second": r"seconds?|secs?|ss|sekunde",
}


@dataclass(frozen=True)
class TimeColumns:
    """The `main` column of times, and the others that add to it, by index.

    `date` holds dates. `parts` hold numbers: those that `_PARTS` names, or a "fraction" of a second
    in units of `fraction_s`. `has_dots` is for times such as 11.55.00, which look like dates.
    With `is_count`, the main column only numbers samples whose step is stated.
    """

    main: Match
    is_stamps: bool
    date: int | None = None
    parts: Mapping[str, int] = field(default_factory=dict)
    fraction_s: float = 1.0
    has_dots: bool = False
    is_count: bool = False


def choose_time(
    column: Column, matches: Sequence[Match], chooser: Chooser, data: Sequence[Match]
) -> TimeColumns | None:
    """The time among these `matches`, or by its cells. `data` are the columns taken already."""
    taken = {match.index for match in data}
    keys = {i: key(h.text) for i, h in enumerate(chooser.headings) if i not in taken}
    is_mapped = bool(matches) and matches[0].fit is HeaderFit.MAPPED
    parts = {
        part: index
        for part, pattern in _PARTS.items()
        for index in keys
        if re.fullmatch(pattern, keys[index])
    }
    dates = [
        match.index
        for match in matches_of(_DATE, chooser.headings)
        if match.index in keys and _mostly(chooser.cells(match.index), is_dated)
    ]
    fraction, fraction_s = _fraction(keys, chooser)
    rivals = [m for m in matches if is_mapped or (m.index != fraction and chooser.cells(m.index))]
    rivals = rivals or list(matches[:1] if fraction is not None and not dates else ())
    lead = parts.get("hour") if "minute" in parts else parts.get("hour and minute")
    lead = parts.get("minute") if lead is None and "second" in parts else lead
    if lead is not None and all(match.index in parts.values() for match in rivals):
        main = Match(column, lead, "", HeaderFit.NAME)
    else:
        by_cells, by_unit = _by_cells(column, chooser, keys, dates), _by_unit(column, chooser, keys)
        rivals = rivals or by_cells or by_unit
        if not rivals:
            return None
        main = _best(column, rivals, chooser, data)
        if not is_mapped:
            main = _clock_for_count(main, [*rivals, *by_cells, *by_unit], chooser)
        parts = {}
    cells = chooser.cells(main.index)
    is_stamps = _mostly(cells, is_stamp)
    others = [index for index in dates if index != main.index]
    # A spreadsheet gives a time of day the date on which its own calendar starts.
    has_dots = bool(cells) and all(map(_DOTTED.fullmatch, cells))
    has_dots &= bool(others) or len({cell[-2:] for cell in cells}) > 2
    has_date = (
        is_stamps
        and not has_dots
        and any(is_dated(c) and not c.startswith(("1899", "1900")) for c in cells)
    )
    date = None if has_date else min(others, key=lambda i: abs(i - main.index), default=None)
    is_whole = has_dots or not any(re.search(r"[.,]\d*[1-9]\d*$", cell) for cell in cells)
    if fraction not in (None, main.index) and (is_stamps or parts or date is not None) and is_whole:
        parts["fraction"] = fraction or 0
    return TimeColumns(main, is_stamps or has_dots, date, parts, fraction_s, has_dots)


def count_of_samples(column: Column, chooser: Chooser, data: Sequence[Match]) -> TimeColumns | None:
    """A column that numbers the samples. Times a stated step, it keeps the place of lost rows."""
    for index, heading in enumerate(chooser.headings):
        cells = chooser.cells(index)
        is_free = all(match.index != index for match in data)
        if is_free and _COUNT.fullmatch(key(heading.text)) and heading.text and is_count(cells):
            steps = [int(after) - int(before) for before, after in itertools.pairwise(cells)]
            if 2 * steps.count(1) > len(steps):
                return TimeColumns(
                    Match(column, index, "", HeaderFit.FALLBACK), False, is_count=True
                )
    return None


def _mostly(cells: Sequence[str], test: Callable[[str], bool]) -> bool:
    return 2 * sum(map(test, cells)) > sum(map(is_value, cells))


def _fraction(keys: Mapping[int, str], chooser: Chooser) -> tuple[int | None, float]:
    """The column that holds a second's fraction, and its unit."""
    for (pattern, size_s), index in itertools.product(_FRACTIONS.items(), keys):
        if re.fullmatch(pattern, keys[index]):
            values = [number(cell) or 0 for cell in chooser.cells(index)]
            # A total may stand among them, but a count of milliseconds is no fraction.
            if values and sum(not 0 <= value * size_s < 1 for value in values) <= len(values) // 10:
                return index, size_s
    return None, 1.0


def _by_cells(
    column: Column, chooser: Chooser, keys: Mapping[int, str], dates: Sequence[int]
) -> list[Match]:
    """Whatever their headers, the columns that hold times of day, or failing those the dates."""
    stated = chooser.options.mapping.get(column.name, "")
    if stated and not stated.startswith("["):
        return []
    timed = [
        index
        for index in keys
        if _mostly(chooser.cells(index), lambda cell: ":" in cell and is_stamp(cell))
        and (column.required or index in dates)
    ]
    units = {index: unit_in(chooser.headings[index].text) for index in timed or dates}
    units = dict.fromkeys(units, stated.strip("[]")) if stated else units
    return [
        Match(column, index, unit if is_clock_hint(unit) else "", HeaderFit.FALLBACK, bool(stated))
        for index, unit in units.items()
    ]


def _by_unit(column: Column, chooser: Chooser, keys: Mapping[int, str]) -> list[Match]:
    """Rising columns that hold an epoch, or are headed by a unit alone, as "millis" or "DOY"."""
    is_sought = column.required and column.name not in chooser.options.mapping
    units = {
        index: "d" if re.fullmatch(_PARTS["day of the year"], name) else name
        for index, name in keys.items()
        if is_sought and name not in ("d", "h")
    }
    return [
        Match(column, index, unit if TIME.find(unit) else "", HeaderFit.FALLBACK)
        for index, unit in units.items()
        if _runs_on(cells := chooser.cells(index))
        and cells[0] != cells[-1]
        and (TIME.find(unit) or epoch_tick_s(number(cells[0]) or 0))
    ]


def _clock_for_count(main: Match, clocks: Sequence[Match], chooser: Chooser) -> Match:
    """Another clock in place of a bare 1, 2, 3, if it shows that those are no seconds."""
    cells = chooser.cells(main.index)
    if main.unit or not is_count(cells) or int(cells[-1]) - int(cells[0]) != len(cells) - 1:
        return main
    for clock in (clock for clock in clocks if clock.index != main.index):
        span_s, steps = _span_s(clock, chooser), len(chooser.cells(clock.index)) - 1
        if span_s and abs(span_s - steps) > _ROUNDING_S + _AGREEMENT * steps:
            count = replace(main, fit=HeaderFit.FALLBACK)
            return chooser.choose(main.column, [replace(clock, fit=HeaderFit.SYNONYM), count])[0]
    return main


def _span_s(clock: Match, chooser: Chooser) -> float:
    """The time that a column's first cells span, or 0 if it does not tell seconds."""
    cells = chooser.cells(clock.index)
    ends = [*cells[:1], *cells[-1:]]
    if len(times := [time for cell in ends if (time := _TIME_OF_DAY.search(cell))]) == 2:
        first, last = (int(t[1]) * HOUR_S + int(t[2]) * 60 + int(t[3]) for t in times)
        # A clock of 12 hours goes round twice a day.
        return (last - first) % (DAY_S / 2)
    if len(values := [value for cell in ends if (value := number(cell)) is not None]) < 2:
        return 0
    unit = TIME.find(clock.unit or chooser.headings[clock.index].unit)
    return (values[1] - values[0]) * (unit.scale if unit else epoch_tick_s(values[0]))


def _best(column: Column, rivals: list[Match], chooser: Chooser, data: Sequence[Match]) -> Match:
    """Of several times, that of the data's own channel, or the one that best tells rows apart."""
    headings, first = chooser.headings, min((match.index for match in data), default=0)
    usable = [match for match in rivals if match.fit < HeaderFit.AMONG_OTHER_WORDS]
    tied = surest(rivals)
    best = None
    if len(tied) > 1 and all(headings[match.index].name for match in tied):
        best = min(
            tied,
            key=lambda m: (
                headings[m.index].step_s != headings[first].step_s,
                m.index > first,
                abs(first - m.index),
            ),
        )
    elif len(usable) > 1 and all(_runs_on(chooser.cells(match.index)) for match in tied):
        ranks = {
            match.index: (len(set(cells)), -match.fit, _mostly(cells, is_stamp))
            for match in usable
            if _runs_on(cells := chooser.cells(match.index))
            and (match in tied or match.unit or _mostly(cells, is_stamp) or not is_count(cells))
        }
        finest = [m for m in usable if ranks.get(m.index) == max(ranks.values())]
        # Two clocks that tell the same rows apart, as local time and UTC do, are as good as one.
        best = finest[0] if len(finest) == 1 or ranks[finest[0].index][2] else None
    if best:
        rivals = [best, *(replace(m, fit=HeaderFit(best.fit + 1)) for m in usable if m is not best)]
    return chooser.choose(replace(column, required=True), rivals)[0]


def _runs_on(cells: Sequence[str]) -> bool:
    """Whether cells could be a record's times: stamps, or numbers that never fall."""
    values = [value for cell in cells if (value := number(cell)) is not None]
    return bool(cells) and all(before <= after for before, after in itertools.pairwise(values))
