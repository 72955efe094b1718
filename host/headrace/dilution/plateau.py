"""Constant-rate injection: the discharge from the plateau (Lanzersdorfer, equation 11)."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, graded, warning, worst
from headrace.dilution.background import Background, Level, find_background, fit_level, fit_line
from headrace.dilution.budget import excess_term, noise_term, probe_terms
from headrace.dilution.injection import ConstantRate
from headrace.dilution.passage import Passage, check_readings, window_indices
from headrace.dilution.probe import Trace
from headrace.dilution.wave import Wave, find_wave, first_true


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
    if last - first < 4:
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
    if mean <= max(
        5 * np.hypot(trace.noise / len(time) ** 0.5, background.before.u_mean), trace.resolution
    ):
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
    sure_trend = trend * (abs(line.slope) > 3 * line.u_slope)
    budget = [
        noise_term(trace, line.u_mean, line.dof, mean),
        excess_term("plateau trend", sure_trend / 2),
        *probe_terms(trace, background, line.time_s, mean),
    ]
    checks = [
        search_check,
        calibration.quality,
        graded(sure_trend, 0.01, 0.03, f"The plateau changes by {trend:.1%} from start to end."),
        graded(scatter, 0.05, 0.15, f"The plateau's readings scatter by {scatter:.0%}."),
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
        return Background(first, last, Level(0.0, level, scatter=trace.noise)), None, GOOD
    background, check = (
        find_background(trace, search, None, None),
        GOOD if chosen else search.quality,
    )
    if level is not None:
        known = Level(0.0, level, scatter=trace.noise)
        background = Background(background.start, background.end, known)
    elif not search.wave.has_foot:
        check = warning("No steady background precedes the plateau. Give it with --background.")
    return background, search.wave, check


def _find_plateau(trace: Trace, background: Background, wave: Wave) -> tuple[int, int]:
    """From where the readings first reach the level of their top to where they last leave it."""
    span = slice(wave.rise, wave.fall or len(trace.values))
    excess = trace.values[span] - background.at(trace.time_s[span])
    smooth = ndimage.uniform_filter1d(excess, max(len(excess) // 30, 1), mode="nearest")
    top = smooth[smooth >= smooth.max() - 0.15 * abs(smooth.max())]
    level = np.median(top[len(top) // 4 :])
    reached = np.flatnonzero(smooth >= level - 0.001 * abs(level))
    length = reached[-1] - reached[0]
    return wave.rise + int(reached[0] + length // 10), wave.rise + int(reached[-1] - length // 20)


def _drifting_with(background: Background, top: Level) -> Background:
    """A drift tilts the plateau too, and shows better there than in a short stretch before it.

    A plateau has other reasons to tilt, so the drift is taken out only if both stretches show it.
    """
    before = background.before
    apart = float(np.hypot(before.u_slope, top.u_slope))
    if abs(top.slope - before.slope) >= 3 * apart:
        return background
    slope = before.slope + (top.slope - before.slope) * (before.u_slope / apart) ** 2
    u_slope = before.u_slope * top.u_slope / apart
    sure = abs(slope) > 3 * u_slope and before.slope * np.sign(slope) > 2 * before.u_slope
    pooled = replace(before, slope=slope, u_slope=u_slope, drifts=bool(sure))
    return replace(background, before=pooled)


def _check_drift(background: Background, middle_s: float, mean: float) -> Quality:
    before, share = background.before, background.unseen_at(middle_s) / mean
    if background.after or abs(before.slope) < 3 * before.u_slope:
        return GOOD
    message = (
        f"The background seems to drift by {share:.1%} of the plateau, and the record ends before "
        "it shows again. Record until the tracer has gone."
    )
    return graded(share, 0.003, np.inf if before.drifts else 0.05, message)


def _check_length(trace: Trace, background: Background, wave: Wave, mean: float) -> Quality:
    """A plateau must outlast its own rise, or it is only the top of a wave."""
    span = slice(wave.onset, wave.fall or len(trace.values))
    share = (trace.values[span] - background.at(trace.time_s[span])) / mean
    arrival = first_true(share > 0.95, len(share))
    if (share > 0.95).sum() >= (share[:arrival] > 0.05).sum():
        return GOOD
    return warning(
        "The readings stay at the top for less time than they took to rise, so this may not be a "
        "plateau. Inject for longer, or evaluate the whole wave with --mass."
    )
