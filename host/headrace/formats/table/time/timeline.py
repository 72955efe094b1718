"""Checks a record's times against its own rhythm: overlaps, clock changes and coarse clocks."""

from datetime import timedelta

import numpy as np

from headrace.core.arrays import Floats
from headrace.formats.table.ledger import Ledger, RowNumbers
from headrace.formats.table.spec import RowSelection, TableOptions
from headrace.formats.table.time.clock import DAY_S, FEWEST_FOR_RHYTHM, HOUR_S, Clock
from headrace.formats.table.time.time_numbers import UNEVEN_STEP
from headrace.formats.table.values.raw_table import RawTable

# Summer time moves a clock by an hour, and a 12-hour clock without AM and PM falls back by twelve.
# A column of dates that changes late loses a day.
_CLOCK_JUMPS = {
    -HOUR_S: "goes back by an hour, as at the end of summer time",
    HOUR_S: "goes forward by an hour, as at the start of summer time",
    -12 * HOUR_S: "goes back by 12 hours, as one without AM and PM does",
    24 * HOUR_S: "reads 12:00 at midnight, as one without AM and PM does",
    -24 * HOUR_S: "passes midnight while the date stays",
}
# Counts that start again: seconds of the day, and milliseconds or microseconds in 16 or 32 bits.
_COUNTER_SPANS_S = (DAY_S, 2**16 / 1e3, 2**32 / 1e3, 2**32 / 1e6)
# Clocks are changed on the hour, from midnight to 04:00, depending on the country.
_LAST_HOUR_OF_CHANGE = 4
# With steps this short, a pause of an hour to the step is too unlikely to be a pause.
_LONGEST_TELLING_STEP_S = 10
_MOST_CLOCK_CHANGES = 60
# A clock is set right seldom, and by a small share of the record. A longer way back is a new run.
_MOST_RESETS = 3
_LARGEST_RESET_SHARE = 0.1
_MOST_ROWS_BELOW = 8
# Times that repeat in less than this share of rows are accidents; in more, a coarse clock.
_RARE_REPEATS = 0.1
_FEWEST_TICKS = 4
# With fewer rows to a tick, they might be those of several loggers in turn.
_SURE_ROWS_PER_TICK = 5
_FEWEST_ROWS_PER_BARE_TICK = 3


def usual_step(seconds: Floats) -> float:
    """The median of the steps forward; NaN if there is none."""
    steps = np.diff(seconds)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else np.nan


def mend_timeline(
    gathered: RawTable,
    name: str,
    clock: Clock,
    options: TableOptions,
    ledger: Ledger,
    *,
    block_rows: RowNumbers,
    one_run: bool,
    is_wall_clock: bool,
) -> None:
    """Leave out rows that are there twice, and correct the times `name` where the clock jumps.

    `block_rows` are the first rows of the table's blocks.
    """
    if one_run:
        _drop_events(gathered, name, ledger)
        _drop_untimed_end(gathered, name, ledger)
    steps = np.diff(gathered.numbers[name])
    if not len(steps) or (steps.min() > 0 and (steps.max() < HOUR_S or not is_wall_clock)):
        return
    _drop_repeats(gathered, name, RowSelection.parse(options.keep), ledger)
    is_one_series = one_run and gathered.labels() is None
    if is_one_series and len(steps) > 1 and steps.max() <= 0 > steps.min():
        gathered.take(np.arange(len(gathered))[::-1])
        ledger.choose("The order of the rows", "the newest is first")
    if is_wall_clock:
        _undo_clock_jumps(gathered, name, clock, block_rows, options, ledger)
    if is_one_series and len(gathered) >= FEWEST_FOR_RHYTHM:
        if not is_wall_clock:
            _unwind_counter(gathered, name, ledger)
        _put_in_order(gathered, name, options, ledger)
        _share_out_ticks(gathered, name, ledger, is_wall_clock=is_wall_clock)


def _unwind_counter(gathered: RawTable, name: str, ledger: Ledger) -> None:
    """Count on where every step back is just a counter's span less the usual step."""
    seconds = gathered.numbers[name]
    steps, step_s = np.diff(seconds, prepend=seconds[0]), usual_step(seconds)
    for span_s in _COUNTER_SPANS_S if (is_back := steps < 0).any() else ():
        if (np.abs(steps[is_back] + span_s - step_s) < step_s / 2).all():
            seconds += span_s * np.cumsum(is_back)
            ledger.choose(f"The time starts again every {span_s:g} s", "counted on")


def _put_in_order(gathered: RawTable, name: str, options: TableOptions, ledger: Ledger) -> None:
    """Sort rows whose times fit between each other, and count on where a clock was set back."""
    seconds = gathered.numbers[name]
    steps, step_s = np.diff(seconds), usual_step(seconds)
    back = np.flatnonzero(steps < 0) + 1
    if (
        not len(back)
        or np.isnan(steps).any()
        or RowSelection.parse(options.keep).among(gathered.rows[back]).any()
    ):
        return
    order = np.argsort(seconds, kind="stable")
    sorted_steps = np.diff(seconds[order])
    # Rows that are only out of order open no gap when sorted. Those of a clock that was reset do.
    opens_gap = sorted_steps.max() > UNEVEN_STEP * max(steps.max(), step_s)
    if sorted_steps.min() > np.median(sorted_steps) / UNEVEN_STEP and not opens_gap:
        gathered.take(order)
        ledger.choose("The order of the rows", "by their times")
    elif len(back) <= _MOST_RESETS and -steps.min() < _LARGEST_RESET_SHARE * np.ptp(seconds):
        for at in back:
            reset_s = step_s - steps[at - 1]
            seconds[at:] += reset_s
            keep = options.stated("the times as they are written", "keep", gathered.rows[at])
            ledger.choose(f"The step back at row {gathered.rows[at]}", "undone", keep)
            ledger.doubt(
                f"At row {gathered.rows[at]} the time goes back, as if the clock was set by "
                f"{reset_s:.3g} s. Later rows are counted on at the usual step. If rows are there "
                "twice, remove them."
            )


def _drop_events(gathered: RawTable, name: str, ledger: Ledger) -> None:
    """Loggers note events, such as a coupler's removal, in rows of their own between readings."""
    readings = [values for column, values in gathered.numbers.items() if column != name]
    if not readings or not np.isnan(readings[0].max()):
        return
    is_empty = np.logical_and.reduce([np.isnan(values) for values in readings])
    empty, filled = np.flatnonzero(is_empty), np.flatnonzero(~is_empty)
    if len(filled) < 2:
        return
    seconds = gathered.numbers[name][filled]
    following = np.searchsorted(filled, empty)
    is_inside = (following > 0) & (following < len(filled))
    room = np.abs(np.diff(seconds))[np.clip(following - 1, 0, len(filled) - 2)]
    is_event = ~is_inside | (room <= UNEVEN_STEP * np.nanmedian(np.abs(np.diff(seconds))))
    gathered.drop(empty[is_event], "no reading, and none was due", ledger)


def _drop_untimed_end(gathered: RawTable, name: str, ledger: Ledger) -> None:
    """People work out means and the like under a record."""
    last = np.isnan(gathered.numbers[name][::-1][: _MOST_ROWS_BELOW + 1])
    if len(gathered) > len(last) and (count := int(last.argmin())):
        rows = np.arange(len(gathered) - count, len(gathered))
        gathered.drop(rows, "numbers below the record, without a time", ledger)


def _drop_repeats(gathered: RawTable, name: str, kept: RowSelection, ledger: Ledger) -> None:
    """Leave out each stretch in which time goes back, and copies of earlier rows make it up."""
    seconds = gathered.numbers[name]
    steps = np.diff(seconds, prepend=np.nan)
    # Under a coarse clock, or with a row for each path, a time that stands still is no step back.
    is_back = steps < 0 if np.mean(steps == 0) > _RARE_REPEATS else steps <= 0
    if not is_back.any() or len(gathered.numbers) < 2:
        return
    labels = gathered.labels()
    keys = [np.nan_to_num(values, nan=np.inf) for values in gathered.numbers.values()]
    keys += [] if labels is None else [labels.astype(float)]
    order = np.lexsort(keys)
    is_copy = np.zeros(len(seconds), bool)
    is_copy[order[1:]] = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in keys])
    is_repeat = np.zeros(len(seconds), bool)
    ends = np.flatnonzero(np.r_[~is_copy, True])
    for first in np.flatnonzero(is_back & is_copy):
        end = ends[np.searchsorted(ends, first)]
        # Mere chance does not copy every row until the time is made up, or the table ends.
        is_made_up = end == len(seconds) or seconds[end] >= seconds[first - 1]
        is_repeat[first:end] |= is_made_up
    # Where the later download stands first, the earlier one ends in copies.
    last = ends[-2] + 1
    is_repeat[last:] |= len(seconds) - last >= FEWEST_FOR_RHYTHM and (steps[last:] > 0).all()
    is_repeat &= ~kept.among(gathered.rows)
    why = "copies of earlier rows, as where downloads overlap"
    gathered.drop(np.flatnonzero(is_repeat), why, ledger)


def _undo_clock_jumps(
    gathered: RawTable,
    name: str,
    clock: Clock,
    block_rows: RowNumbers,
    options: TableOptions,
    ledger: Ledger,
) -> None:
    """Count on where the clock leaps by just so much that the rhythm holds without the leap."""
    known = np.flatnonzero(~np.isnan(gathered.numbers[name]))
    shown, rows = gathered.numbers[name][known], gathered.rows[known]
    steps, step_s, kept = np.diff(shown), usual_step(shown), RowSelection.parse(options.keep)
    has_labels = gathered.labels() is not None
    for jump_s, what in _CLOCK_JUMPS.items():
        found = np.flatnonzero(np.abs(steps - jump_s - step_s) <= step_s / 2) + 1
        for at in found if len(found) <= _MOST_CLOCK_CHANGES and step_s < HOUR_S else ():
            after = clock.origins[0] + timedelta(seconds=shown[at])
            is_on_the_hour = after.minute * 60 + after.second <= step_s
            is_in_the_night = is_on_the_hour and after.hour <= _LAST_HOUR_OF_CHANGE
            # A new block or another probe may well start an hour earlier or later.
            is_within_run = not has_labels and rows[at] not in block_rows
            is_telling = jump_s < 0 or step_s <= _LONGEST_TELLING_STEP_S
            if jump_s > HOUR_S and not (is_on_the_hour and after.hour == 12):
                continue
            if rows[at] in kept or not (is_in_the_night or (is_within_run and is_telling)):
                continue
            gathered.numbers[name][known[at] :] -= jump_s
            keep = options.stated("the times as they are written", "keep", rows[at])
            ledger.choose(f"The clock change at row {rows[at]}", "undone", keep)
            ledger.doubt(
                f"At row {rows[at]} the clock {what}: from {clock.label(shown[at - 1])} to "
                f"{clock.label(shown[at])}. This clock change is undone, so later times are "
                f"counted on the earlier clock. To take them as written, give {keep.advice}."
            )


def _share_out_ticks(gathered: RawTable, name: str, ledger: Ledger, *, is_wall_clock: bool) -> None:
    """Give rows their own times where the clock is coarser than the samples, and these are even.

    A spreadsheet that saves a logger's file as CSV drops the seconds, for example.
    """
    seconds = gathered.numbers[name]
    steps = np.diff(seconds)
    ticks = np.flatnonzero(steps) + 1
    if not steps.min() >= 0 or np.mean(steps == 0) <= _RARE_REPEATS or len(ticks) < _FEWEST_TICKS:
        return
    step_s, first_s = np.polyfit(ticks, seconds[ticks], 1)
    per_tick = usual_step(seconds) / step_s
    is_even = np.abs(seconds[ticks] - first_s - step_s * ticks).max() <= step_s
    ends = max(ticks[0], len(seconds) - ticks[-1])
    if (
        not is_even
        or ends > per_tick + 2
        or not (is_wall_clock or per_tick >= _FEWEST_ROWS_PER_BARE_TICK)
    ):
        return
    gathered.numbers[name] = first_s + step_s * np.arange(len(seconds))
    taken = f"evenly spaced, {step_s:.6g} s apart"
    ledger.choose(f"The times of rows that share one, {per_tick:.3g} at a time", taken)
    if per_tick < _SURE_ROWS_PER_TICK:
        ledger.doubt(
            f"Each time stands in about {per_tick:.2g} rows, which are taken as {taken}. If they "
            "are those of several loggers, give each its own file."
        )
