"""Numbers that stand for no reading: loggers' marks, and a sensor's drops to zero."""

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats

NO_READING = "stands for no reading"
# Rows of nines; the ends of Campbell's FP2 format (6999, 7999) and of 16-bit integers; HOBO's
# -888.88; catman's overflow; a DS18B20 thermometer's -127; 16 bits in tenths; and LAS's -999.25.
_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99_999, 999_999, 9_999_999)
MARKS = np.array(
    [
        *(-nines for nines in _NINES),
        *_NINES[3:],
        *(6999, -6999, 7999, -7999, -8888, -888.88, -32_767, -32_768, 32_767, 65_535, -1e6, -127),
        *(6553.5, 3276.7, -3276.7, -3276.8, -999.25),
    ]
)
# SCPI instruments write 9.9e37 for an overload, and others the largest single-precision number.
_SMALLEST_HUGE = 1e30
# A mark is also a number that a sensor can read. It is taken for a mark only if it lies beyond the
# other values by their whole range and by this share of itself...
_FAR_SHARE = 0.3
# ...or if, in a series, the record leaps to it and back by this many of its larger steps.
_LEAP_STEPS = 6
_LARGER_STEP_PERCENTILE = 90
_SHORTEST_SERIES = 30
# Any value this long unchanged is held, in a series that otherwise seldom repeats.
_HELD_SAMPLES = 3
_SELDOM = 0.05
# Amplitudes and conductivities pass through 999 too often for a leap to it to mean anything.
_LARGEST_ORDINARY = 999.99
_MOST_STEPS = 5_000
# Any whole number is a mark if it lies beyond all other values by this many times their range.
_WILD_RANGES = 10


def find_marks(values: Floats, *, dropouts: bool) -> NDArray[np.intp]:
    """The indices of the values that are no readings.

    >>> find_marks(np.array([211.9, -9999, 212.4, 7999]), dropouts=False)
    array([1, 3])
    >>> find_marks(np.array([6200.0, 7999, 9100]), dropouts=False)
    array([], dtype=int64)
    """
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    marks = [*MARKS[(low <= MARKS) & (high >= MARKS)], *_wild(values, low, high)]
    if high < _SMALLEST_HUGE and high not in marks:
        # These count only where they lie above every reading, so the search for them is spared.
        marks = [mark for mark in marks if not 0 < mark <= _LARGEST_ORDINARY]
    marks += [0] if dropouts else []
    hits = {mark: np.flatnonzero(is_hit) for mark in marks if (is_hit := values == mark).any()}
    found = [
        np.flatnonzero(np.abs(values) >= _SMALLEST_HUGE)
        if max(high, -low) >= _SMALLEST_HUGE
        else np.zeros(0, np.intp)
    ]
    if not hits:
        return found[0]
    others = values.copy()
    others[np.concatenate([*found, *hits.values()])] = np.nan
    least, most = np.fmin.reduce(others), np.fmax.reduce(others)
    for mark, at in hits.items():
        beyond = max(least - mark, mark - most)
        is_far = beyond > max(most - least, _FAR_SHARE * abs(mark)) or mark < 0 <= least
        if mark and (is_far or (np.isnan(least) and mark <= -999)):
            found.append(at)
        elif len(values) >= _SHORTEST_SERIES and not 0 < mark <= _LARGEST_ORDINARY:
            found.append(_leaps(others, at, mark))
    return np.sort(np.concatenate(found))


def _wild(values: Floats, low: float, high: float) -> list[float]:
    """A series' extremes, if they are whole numbers absurdly far from the rest: unlisted marks."""
    whole = [end for end in (low, high) if abs(end) > _LARGEST_ORDINARY and end % 1 == 0]
    if len(values) < _SHORTEST_SERIES or not whole:
        return []

    def is_wild(end: float, among: Floats) -> bool:
        rest = among[(among != end) & ~np.isin(among, MARKS) & ~np.isnan(among)]
        spread = np.ptp(rest) if len(rest) else 0
        return bool(spread and np.abs(rest - end).min() > max(_WILD_RANGES * spread, abs(end) / 2))

    # A spot check spares a clean column the full one.
    spots = values[:: max(1, len(values) // _MOST_STEPS)]
    return [end for end in whole if is_wild(end, spots) and is_wild(end, values)]


def _leaps(others: Floats, at: NDArray[np.intp], mark: float) -> NDArray[np.intp]:
    """Those of the indices `at` whose run of marks the series leaps to and from, or holds."""
    steps = np.abs(np.diff(others[: _MOST_STEPS + 1]))
    steps = steps[~np.isnan(steps)]
    if not len(steps):
        return at[:0]
    is_first = np.diff(at, prepend=-2) > 1
    firsts, lasts = at[is_first], at[np.r_[is_first[1:], True]]
    before = np.where(firsts > 0, others[firsts - 1], np.nan) - mark
    after = others[np.minimum(lasts + 1, len(others) - 1)] - mark
    leap = _LEAP_STEPS * (np.percentile(steps, _LARGER_STEP_PERCENTILE) or steps.max())
    is_mark = (np.fmin(np.abs(before), np.abs(after)) > leap) & ~(before * after < 0)
    if mark and np.mean(steps == 0) < _SELDOM:
        is_mark |= lasts - firsts + 1 >= _HELD_SAMPLES
    return np.compress(is_mark[np.cumsum(is_first) - 1], at)
