"""From a table's time columns, or its stated step, to seconds and their clock."""

import re
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from headrace.core.account import Alternative
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.formats.table.cells import quoted
from headrace.formats.table.columns.assignment import step_of
from headrace.formats.table.columns.headers import HeaderFit, is_clock_hint
from headrace.formats.table.columns.time_columns import TimeColumns
from headrace.formats.table.ledger import Ledger, RowNumbers
from headrace.formats.table.opening.preamble import StatedStep, stated_start
from headrace.formats.table.rows.body import TableBlock
from headrace.formats.table.spec import Column
from headrace.formats.table.time.clock import DAY_S, HOUR_S, ORDERS, Clock, elapsed
from headrace.formats.table.time.stamps import DATE_FIELDS, FIELDS, Stamps, full_year
from headrace.formats.table.time.time_numbers import UNEVEN_STEP, TwoFieldsError, decode_numbers
from headrace.formats.table.values.gatherer import Gatherer
from headrace.formats.table.values.raw_table import RawTable

# A step agrees with a column of times if their spans differ by less than this share.
_AGREEMENT = 0.02
_PATTERNS = {
    "day-first": r"d[-/.]mm?[-/.]y",
    "month-first": r"m[-/.]dd?[-/.]y",
    "year-first": r"y[-/.]mm?[-/.]d",
}


class TimeBase:
    """Replaces the raw parts of the time in `gathered` by seconds, under the column's name."""

    def __init__(
        self,
        column: Column,
        gathered: RawTable,
        blocks: Sequence[TableBlock],
        gatherer: Gatherer,
        ledger: Ledger,
    ) -> None:
        self.column, self.gathered, self.blocks = column, gathered, blocks
        self.gatherer, self.ledger, self.options = gatherer, ledger, gatherer.options
        self.starts = np.searchsorted(gathered.rows, [block.layout.first_row for block in blocks])
        self.is_wall_clock = self._is_stepped = False
        self.clock = Clock()

    def build(self) -> None:
        gathered, time = self.gathered, self.gatherer.assigned.time
        if time is None:
            seconds = self._from_steps(None)
        elif time.is_count:
            seconds = self._from_steps(
                gathered.numbers["time"] - np.fmin.reduce(gathered.numbers["time"])
            )
        else:
            try:
                with self.gatherer.placed(time.main.index, gathered.rows):
                    seconds = self._from_columns(time)
            except TwoFieldsError as error:
                ways = " or ".join(self._way(pattern).advice for pattern in error.args)
                header = quoted(self.gatherer.layout.headings[time.main.index].text)
                raise InputError(
                    f"{self.gatherer.name}, row {gathered.rows[0]}, column {header}: the times "
                    f"could be hours and minutes, or minutes and seconds. Give {ways}."
                ) from None
        gathered.stamps.clear()
        parts = [name for name in gathered.numbers if name == "time" or name.startswith("time ")]
        others = {name: v for name, v in gathered.numbers.items() if name not in parts}
        gathered.numbers = {self.column.name: seconds, **others}

    def _way(self, unit: str, label: str = "") -> Alternative:
        time = self.gatherer.assigned.time
        target = f"{time.main.index + 1} " if time and not time.is_count else ""
        return self.options.mapped(label or unit, self.column.name, f"{target}[{unit}]")

    def _from_columns(self, time: TimeColumns) -> Floats:
        numbers, stamps = self.gathered.numbers, self.gathered.stamps.get("time")
        unit = time.main.unit
        hint = unit.casefold() if is_clock_hint(unit) else ""
        if time.main.index in time.parts.values():
            stamps = _from_parts(numbers)
        elif stamps is None:
            tick_s = time.main.size.scale if unit and not hint else None
            decoded = decode_numbers(numbers["time"], hint, tick_s, dated=time.date is not None)
            if decoded.name:
                self.ledger.choose("What the times are", decoded.name, self._way("s", "seconds"))
            if not decoded.is_sure:
                self.ledger.doubt(
                    f"The times have no unit, and are read as {decoded.name}. "
                    f"Say which unit they are in, as in {self._way('h').advice}."
                )
            if decoded.kind == "plain":
                seconds = self._from_steps(decoded.values.view(float), has_unit=tick_s is not None)
                if tick_s is None and not (decoded.name or self._is_stepped):
                    self._check_seconds(seconds, is_mapped=time.main.fit is HeaderFit.MAPPED)
                return seconds
            if decoded.origin:
                seconds = decoded.values.view(float)
                self.clock = Clock((decoded.origin,), first_s=float(np.fmin.reduce(seconds)))
                # Days are a wall clock's, and change with it. Other epochs count in UTC.
                self.is_wall_clock = "days" in decoded.name
                return seconds
            stamps, hint = decoded.values.view(FIELDS), hint.replace("mmss", "mm:ss")
        return self._from_stamps(time, stamps, hint)

    def _check_seconds(self, seconds: Floats, *, is_mapped: bool) -> None:
        """Doubt bare numbers that, as seconds, make too short or too coarse a record."""
        span_s = np.fmax.reduce(seconds) - np.fmin.reduce(seconds)
        step_s = span_s / max(len(seconds) - 1, 1)
        # The user may have mapped a count of readings, to give their interval by another flag.
        if span_s < self.column.shortest_s and not (is_mapped and step_s == 1):
            fault, likely = f"lasts only {span_s:.3g} s", "min"
        elif step_s == 1 > self.column.longest_step_s:
            fault, likely = "has a row only every 1 s, so they may count the readings", "STEP s"
        elif step_s > self.column.longest_step_s:
            fault = f"has a row only every {step_s:.4g} s"
            likely = "ms" if step_s / 1000 <= self.column.longest_step_s else "us"
        else:
            if step_s == 1:
                counted = self._way("2 s", "a count of readings, such as one every 2 s")
                self.ledger.choose("What times that rise by 1 are", "seconds", counted)
            return
        units = ("s", "ms" if "STEP" in likely else likely)
        self.ledger.choose("The unit of the times", "s", *map(self._way, units))
        self.ledger.doubt(
            f"The times have no unit. Read as seconds, the record {fault}. "
            f"Say which unit they are in, as in {self._way(likely).advice}."
        )

    def _from_stamps(self, time: TimeColumns, stamps: Stamps, hint: str) -> Floats:
        dates = self.gathered.stamps.get("time date")
        dial_s = self._dial(stamps, hint, dated=dates is not None)
        if dates is not None and dial_s == DAY_S and (is_dated := dates["year"] > 0).any():
            if not is_dated.all():
                # A date may be written only where it changes.
                last = np.maximum.accumulate(np.where(is_dated, np.arange(len(dates)), -1))
                dates = dates[np.where(last < 0, is_dated.argmax(), last)]
            for name in DATE_FIELDS:
                stamps[name] = dates[name]
        if "fraction" in time.parts:
            stamps["s"] += np.nan_to_num(self.gathered.numbers["time fraction"]) * time.fraction_s
        stated, usual = self.options.date_order, self._usual_order(time)
        seconds, self.clock, order = elapsed(stamps, stated, dial_s, usual)
        self.is_wall_clock = not stamps["zoned"].any()
        if order:
            others = [
                Alternative(other, "--date-order", other) for other in ORDERS if other != order
            ]
            self.ledger.choose("The order in dates", order, *others)
        return seconds

    def _dial(self, stamps: Stamps, hint: str, *, dated: bool) -> int:
        """Settle times of two fields, and say how long it takes the clock to go round."""
        paired, seconds = stamps["paired"], stamps["s"]
        if stamps["year"][0] > 0 and not paired.any():
            return DAY_S
        if paired.any() and "m:s" not in hint.replace("h:mm:s", ""):
            whole = ~paired & ~np.isnan(seconds)
            steps = np.diff(seconds[paired])
            if whole.any():
                near = np.interp(np.flatnonzero(paired), np.flatnonzero(whole), seconds[whole])
                has_hours = (
                    np.abs(seconds[paired] * 60 - near).sum() < np.abs(seconds[paired] - near).sum()
                )
            elif seconds[paired].max() > 24 * 60 and "h:m" not in hint:
                has_hours = False
            elif "h:m" in hint or dated or (steps < -23 * 60).any():
                has_hours = True
            else:
                raise TwoFieldsError("hh:mm", "mm:ss")
            if "h:m" not in hint:
                taken, other = ("hh:mm", "mm:ss") if has_hours else ("mm:ss", "hh:mm")
                self.ledger.choose("What times of two fields are", taken, self._way(other))
            if has_hours:
                seconds[paired] *= 60
                return DAY_S
        # A spreadsheet's format mm:ss.0 drops the hours.
        lacks_hours = np.fmax.reduce(seconds) < HOUR_S and (
            paired.any() or not dated or (np.diff(seconds) < 0).any()
        )
        return HOUR_S if lacks_hours and (paired.any() or (np.diff(seconds) < 0).any()) else DAY_S

    def _usual_order(self, time: TimeColumns) -> str | None:
        """The dates' order by the logger or the header. YSI's says MM/DD/YYYY in any locale."""
        heading = self.gatherer.layout.headings[time.main.index if time.date is None else time.date]
        text = f"{heading.text} {heading.unit}".lower()
        written = next(
            (order for order, pattern in _PATTERNS.items() if re.search(pattern, text)), None
        )
        return self.gatherer.layout.date_order or written

    def _from_steps(self, written: Floats | None, *, has_unit: bool = False) -> Floats:
        """Seconds from what each block states, and from the numbers `written`, if there are any."""
        rows, matches = self.gathered.rows, self.gatherer.assigned.matches
        seconds = np.empty(len(rows)) if written is None else written
        is_stated = (time := self.gatherer.assigned.time) is not None and time.main.is_stated
        step, origin = None, None
        for block, first, end in zip(
            self.blocks, self.starts, [*self.starts[1:], len(rows)], strict=True
        ):
            own = step_of(self.column, block.layout, block.above, matches, self.options)
            part, step = seconds[first:end], own or step
            if first == end:
                continue
            if step and not is_stated:
                headings = block.layout.headings
                zero = headings[min(matches[0].index, len(headings) - 1) if matches else -1].first_s
                is_paged = first and (not own or not own.row)
                zero = seconds[first - 1] + step.step_s if is_paged else zero
                # A count of samples may go on from page to page, or start again on each.
                zero -= part[0] * step.step_s if is_paged and written is not None else 0
                if (
                    self._apply(
                        step, part, rows[first:end], zero, None if written is None else has_unit
                    )
                    and not first
                ):
                    self._is_stepped = True
                    self._say(step)
            start = block.layout.start or (stated_start(block.above) if step else None)
            if start and origin is None and not np.isnan(part[0]):
                origin = start - timedelta(seconds=part[0])
            elif start and origin and first and part[0] <= seconds[first - 1]:
                _continue(
                    part,
                    (start - origin).total_seconds(),
                    seconds[first - 1],
                    step.step_s if step else 0,
                )
        self.clock = Clock((origin,), first_s=float(seconds[0])) if origin else Clock()
        return seconds

    def _apply(
        self, step: StatedStep, part: Floats, rows: RowNumbers, zero_s: float, has_unit: bool | None
    ) -> bool:
        """Put the step's times in `part` if it has none, or only a count or a rounding of them."""
        if has_unit is None:
            stride = np.diff(rows).min() if len(rows) > 1 else 1
            part[:] = zero_s + (rows - rows[0]) / stride * step.step_s
            return True
        if (time := self.gatherer.assigned.time) and time.is_count:
            # Only a leap forward is lost samples. A count that starts again is a packet's own.
            counts = np.nan_to_num(part[0]) + np.r_[0, np.cumsum(np.fmax(np.diff(part), 1))]
            part[:] = zero_s + counts * step.step_s
            return True
        steps = np.diff(part)
        if len(steps) < 2 or np.isnan(steps).any():
            return False
        ratio = (part[-1] - part[0]) / len(steps) / step.step_s
        if not has_unit and np.median(steps) == 1 and step.step_s != 1:
            part[:] = zero_s + part * step.step_s
        elif not has_unit and abs(ratio / 1000 - 1) < _AGREEMENT:
            part /= 1000
        elif (
            abs(ratio - 1) < _AGREEMENT
            and steps.min() >= 0
            and np.ptp(steps) > step.step_s / 4
            and np.abs(part - part[0] - np.arange(len(part)) * step.step_s).max() <= steps.max()
        ):
            part[:] = part[0] + np.arange(len(part)) * step.step_s
        else:
            return False
        return True

    def _say(self, step: StatedStep) -> None:
        source = "the header" if not step.row else f"row {step.row}"
        if step.row or not self.options.mapping.get(self.column.name):
            self.ledger.choose("The time between rows", f"{step.step_s:.7g} s, from {source}")
        if step.lacks_unit:
            advice = self._way(f"{step.step_s:g} s").advice
            self.ledger.doubt(
                f"Row {step.row} states the sampling without a unit. It is taken to mean a step of "
                f"{step.step_s:g} s. Say what the step is, as in {advice}."
            )


def _continue(part: Floats, first_s: float, before_s: float, step_s: float) -> None:
    """Move a block whose time starts again to where its stamp puts it, but for jitter."""
    is_next = abs(first_s - before_s - step_s) <= UNEVEN_STEP * step_s
    part += (before_s + step_s if is_next else first_s) - part[0]


def _from_parts(numbers: dict[str, Floats]) -> Stamps:
    """Stamps from a column each for the hour, the minute and so on."""
    parts = {name.removeprefix("time "): values for name, values in numbers.items()}
    packed = parts.get("hour and minute", np.zeros(1))
    hour, minute = parts.get("hour", packed // 100), parts.get("minute", packed % 100)
    stamps = np.zeros(len(minute), FIELDS)
    stamps["s"] = hour * HOUR_S + minute * 60 + parts.get("second", 0)
    if "day of the year" in parts:
        stamps["s"] += (parts["day of the year"] - 1) * DAY_S
        parts["month"] = parts["day"] = np.ones(len(minute))
    if {"year", "month", "day"} <= parts.keys():
        year, month, day = (np.nan_to_num(parts[name]) for name in ("year", "month", "day"))
        stamps["year"] = np.where(year < 100, full_year(year), year).clip(0, 3000)
        stamps["month"], stamps["day"] = month.clip(0, 99), day.clip(0, 99)
    return stamps
