"""A transect's ensembles on an unbroken clock: the misdated left out, and the missing marked."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from headrace.adcp.ensembles import Ensembles
from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.errors import InputError

#: Profilers that adapt their pings vary their step by up to half. Beyond this, something is amiss.
_LONGEST_STEP_IN_USUAL = 3
#: A median over this many ensembles is not led astray by two wrong clocks in a row.
_CLOCK_WINDOW = 5
#: With more wrong clocks than one and than this share, the file is not one unbroken crossing.
_MOST_MISDATED = 0.05
#: A long pause is filled with this many ensembles at most, which is enough to interpolate it.
_MOST_BLANKS_IN_A_GAP = 50
#: The clock's resolution.
_TICK_S = 0.01


def _usual_step_s(time_s: Floats) -> float:
    return max(float(np.median(np.diff(time_s))), _TICK_S)


def _well_dated(ensembles: Ensembles) -> Bools:
    """Which ensembles have a clock that is set, near their neighbours', and not running back."""
    kept: Bools = np.isfinite(ensembles.time_s)
    if kept.sum() >= _CLOCK_WINDOW:
        time_s = ensembles.time_s[kept]
        off_s = np.abs(time_s - median_filter(time_s, _CLOCK_WINDOW, mode="mirror"))
        kept[kept] = off_s <= _LONGEST_STEP_IN_USUAL * _usual_step_s(time_s)
    kept[kept] = ensembles.time_s[kept] >= np.maximum.accumulate(ensembles.time_s[kept])
    if (wrong := np.flatnonzero(~kept)).size > max(1, _MOST_MISDATED * len(kept)):
        raise InputError(
            f"has a clock that is unset or runs back at ensemble {ensembles.ordinal[wrong[0]]}. "
            "Give each transect in a file of its own"
        )
    return kept


def _missing_before(ensembles: Ensembles) -> Ints:
    """How many ensembles are missing before each: the count skips, or the clock jumps."""
    steps = np.diff(ensembles.time_s) / _usual_step_s(ensembles.time_s)
    skips = (np.diff(ensembles.number) > 1) | (np.diff(ensembles.ordinal) > 1)
    missing = np.where(skips | (steps > _LONGEST_STEP_IN_USUAL), steps.round() - 1, 0)
    return np.asarray(np.r_[0, missing].clip(0, _MOST_BLANKS_IN_A_GAP), np.int64)


def unbroken(ensembles: Ensembles) -> Ensembles:
    """The record with a blank ensemble, whose ordinal is 0, wherever one is missing or misdated.

    The ensemble after a gap would otherwise stand for the whole of it.
    """
    dated = ensembles.take(_well_dated(ensembles))
    missing = _missing_before(dated)
    if not missing.any():
        return dated
    record = dated.take(np.repeat(np.arange(len(dated)), missing + 1))
    places = np.cumsum(missing + 1) - 1
    blank = ~np.isin(np.arange(len(record)), places)
    bottom, fixes = record.bottom, record.fixes
    for readings in (
        *(record.cells.velocity_m_s, bottom.velocity_m_s, bottom.range_m, bottom.vertical_range_m),
        *(fixes.time_of_day_s, fixes.latitude_deg, fixes.velocity_m_s),
    ):
        readings[blank] = np.nan
    return replace(
        record,
        ordinal=np.where(blank, 0, record.ordinal),
        time_s=np.interp(np.arange(len(record)), places, dated.time_s),
    )
