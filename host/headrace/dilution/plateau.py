"""Constant-rate injection: the discharge from the plateau of the readings."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, graded, warning, worst
from headrace.dilution.background import (
    Background,
    FittedLine,
    find_background,
    fit_level,
    fit_line,
)
from headrace.dilution.budget import excess_term, noise_term, probe_terms
from headrace.dilution.injection import ConstantRate
from headrace.dilution.passage import Passage, check_readings, window_indices
from headrace.dilution.probe import Trace
from headrace.dilution.wave import Wave, find_wave, first_true

# These were tuned on the simulated and the real records of docs/validation/dilution.md. Each pair
# of limits is that of a caution and that of a warning.
#: A plateau has at least this many readings.
_FEWEST_ON_TOP = 5
#: It stands this many standard errors above the background.
_CLEAR_SIGMAS = 5
#: A slope, or the difference of two, is real at this many standard errors. One that another stretch
#: bears out needs only the second figure.
_SLOPE_SIGMAS, _BORNE_OUT_SIGMAS = 3, 2
#: The plateau's change from start to end, its readings' scatter, and the background's drift under
#: it, each as a share of its height.
_TREND_LIMITS, _SCATTER_LIMITS, _DRIFT_LIMITS = (0.01, 0.03), (0.05, 0.15), (0.003, 0.05)
#: The readings are smoothed over their number divided by this.
_SMOOTHING_PARTS = 30
#: The top is what lies within this share of the highest reading. Its level is the median of all but
#: this share of it, which is still rising.
_TOP, _RISING = 0.15, 0.25
#: The plateau lies within this share of that level, less these shares of its length at each end.
_REACHED, _TRIM_FIRST, _TRIM_LAST = 0.001, 0.1, 0.05
#: A rise lasts between these shares of the plateau's height.
_RISE_FROM, _RISE_TO = 0.05, 0.95


def average_plateau(
    trace: Trace,
    injection: ConstantRate,
    start_s: float | None,
    end_s: float | None,
    level: float | None,
) -> Passage:
    """The discharge from one probe's plateau. `level` is a background that the user knows."""
    first, last = window_indices(trace, start_s, end_s)
    chosen = start_s is not None or end_s is not None
    background, wave, search_check = _surroundings(trace, first, last, level, chosen)
    if wave and (start_s is None or end_s is None):
        found = _find_plateau(trace, background, wave)
        first, last = found[0] if start_s is None else first, found[1] if end_s is None else last
    if last - first + 1 < _FEWEST_ON_TOP:
        raise InputError(
            f"There is no plateau: the readings peak at {trace.at(last)} and do not stay there. "
            "For a sudden injection give --mass; otherwise set --start and --end."
        )
    time = trace.time_s[first : last + 1]
    if level is None and background.after is None:
        background = _drifting_with(background, fit_level(trace, first, last))
    under = background.at(time)
    excess = trace.values[first : last + 1] - under
    line, duration = fit_line(time, excess, trace.noise), float(time[-1] - time[0])
    mean = float(np.trapezoid(excess, time)) / duration
    u_mean = np.hypot(trace.noise / len(time) ** 0.5, background.before.u_mean)
    if mean <= max(_CLEAR_SIGMAS * u_mean, trace.resolution):
        raise InputError(
            f"There is no tracer from {trace.at(first)} to {trace.at(last)}: the readings are not "
            "clear of the background. Check the column and the times."
        )
    calibration = trace.probe.calibration
    natural = calibration.factor * float(under.mean()) * calibration.absolute
    discharge = injection.discharge_m3_s(natural + calibration.factor * mean, natural)
    if injection.predilution:
        discharge *= injection.predilution.delivered_share(time[0], time[-1])
    trend, scatter = abs(line.slope) * duration / mean, line.scatter / mean
    sure_trend = trend * (abs(line.slope) > _SLOPE_SIGMAS * line.u_slope)
    budget = [
        noise_term(trace, line.u_mean, line.dof, mean),
        excess_term("plateau trend", sure_trend / 2),
        *probe_terms(trace, background, line.time_s, mean),
    ]
    checks = [
        search_check,
        calibration.quality,
        graded(
            sure_trend, *_TREND_LIMITS, f"The plateau changes by {trend:.1%} from start to end."
        ),
        graded(scatter, *_SCATTER_LIMITS, f"The plateau's readings scatter by {scatter:.0%}."),
        _check_drift(background, line.time_s, mean),
        _check_length(trace, background, wave, mean) if wave else GOOD,
        *check_readings(trace, first, last, excess),
    ]
    return Passage(trace, background, first, last, discharge, budget, worst(checks))


def _surroundings(
    trace: Trace, first: int, last: int, level: float | None, chosen: bool
) -> tuple[Background, Wave | None, Quality]:
    """The background of the wave that holds the window. With `level`, there need be no wave."""
    end = len(trace.values) - 1
    try:
        search = find_wave(trace, 0, end)
        if chosen and not (search.wave.onset <= last and first <= (search.wave.fall or end)):
            search = find_wave(trace, first, last)
    except InputError as error:
        if level is None:
            raise InputError(
                f"{error} For a record of the plateau alone, give --background."
            ) from error
        return Background(first, last, FittedLine(0.0, level, scatter=trace.noise)), None, GOOD
    background, check = (
        find_background(trace, search, None, None),
        GOOD if chosen else search.quality,
    )
    if level is not None:
        known = FittedLine(0.0, level, scatter=trace.noise)
        background = Background(background.start, background.end, known)
    elif not search.wave.has_foot:
        check = warning("No steady background precedes the plateau. Give it with --background.")
    return background, search.wave, check


def _find_plateau(trace: Trace, background: Background, wave: Wave) -> tuple[int, int]:
    """From where the readings first reach the level of their top to where they last leave it."""
    span = slice(wave.rise, wave.fall or len(trace.values))
    excess = trace.values[span] - background.at(trace.time_s[span])
    smooth = ndimage.uniform_filter1d(
        excess, max(len(excess) // _SMOOTHING_PARTS, 1), mode="nearest"
    )
    top = smooth[smooth >= smooth.max() - _TOP * abs(smooth.max())]
    level = np.median(top[int(_RISING * len(top)) :])
    reached = np.flatnonzero(smooth >= level - _REACHED * abs(level))
    length = reached[-1] - reached[0]
    first, last = reached[0] + int(_TRIM_FIRST * length), reached[-1] - int(_TRIM_LAST * length)
    return wave.rise + int(first), wave.rise + int(last)


def _drifting_with(background: Background, top: FittedLine) -> Background:
    """A drift tilts the plateau too, and shows better there than in a short stretch before it.

    A plateau has other reasons to tilt, so the drift is taken out only if both stretches show it.
    """
    before = background.before
    apart = float(np.hypot(before.u_slope, top.u_slope))
    if abs(top.slope - before.slope) >= _SLOPE_SIGMAS * apart:
        return background
    slope = before.slope + (top.slope - before.slope) * (before.u_slope / apart) ** 2
    u_slope = before.u_slope * top.u_slope / apart
    sure = (
        abs(slope) > _SLOPE_SIGMAS * u_slope
        and before.slope * np.sign(slope) > _BORNE_OUT_SIGMAS * before.u_slope
    )
    pooled = replace(before, slope=slope, u_slope=u_slope, drifts=bool(sure))
    return replace(background, before=pooled)


def _check_drift(background: Background, middle_s: float, mean: float) -> Quality:
    before, share = background.before, background.unseen_at(middle_s) / mean
    if background.after or abs(before.slope) < _SLOPE_SIGMAS * before.u_slope:
        return GOOD
    message = (
        f"The background seems to drift by {share:.1%} of the plateau, and the record ends before "
        "it shows again. Record until the tracer has gone."
    )
    return graded(share, _DRIFT_LIMITS[0], np.inf if before.drifts else _DRIFT_LIMITS[1], message)


def _check_length(trace: Trace, background: Background, wave: Wave, mean: float) -> Quality:
    """A plateau must outlast its own rise, or it is only the top of a wave."""
    span = slice(wave.onset, wave.fall or len(trace.values))
    share = (trace.values[span] - background.at(trace.time_s[span])) / mean
    arrival = first_true(share > _RISE_TO, len(share))
    if (share > _RISE_TO).sum() >= (share[:arrival] > _RISE_FROM).sum():
        return GOOD
    return warning(
        "The readings stay at the top for less time than they took to rise, so this may not be a "
        "plateau. Inject for longer, or evaluate the whole wave with --mass."
    )
