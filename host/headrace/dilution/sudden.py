"""Sudden injection: Q = M / ∫(C − C0) dt (Lanzersdorfer, equation 9)."""

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, graded, warning, worst
from headrace.dilution.background import Background, FittedLine, find_background, fit_line
from headrace.dilution.budget import excess_term, noise_term, probe_terms
from headrace.dilution.injection import Slug
from headrace.dilution.passage import Passage, check_readings, window_indices
from headrace.dilution.probe import Trace
from headrace.dilution.wave import WaveSearch, find_wave, first_true

# These were tuned on the simulated and the real records of docs/validation/dilution.md. Each pair
# of limits is that of a caution and that of a warning.
#: A wave is this many times as high as the background's scatter.
_CLEAR_SIGMAS = 5
#: The background's drift, a fitted tail, a tail that cannot be fitted, and gaps, each as a share of
#: the wave's area.
_DRIFT_LIMITS, _TAIL_LIMITS = (0.1, 0.5), (0.002, 0.05)
_UNFITTED_LIMITS, _GAP_LIMITS = (0, 0.01), (0.002, 0.03)
#: The tail is fitted to this share of the fall, and to at least this many readings.
_FITTED_FALL, _FEWEST_IN_TAIL = 0.25, 4
#: What remains at the end is slight under this share of the peak.
_SLIGHT = 0.001
#: A reading is off the background, and a tail is sinking, at these many standard errors.
_OFF_SIGMAS, _SINKING_SIGMAS = 4, 2
#: The times at which a fitted tail is drawn, in its time constants.
_DRAWN_TAIL = np.linspace(0, 4, 40)
#: A gap is a step this many times the usual one.
_GAP_STEPS = 3
#: Derived (Richardson): the trapezoid rule errs by this share of what doubling its step changes.
_OF_DOUBLED_STEP = 1 / 3
#: A wave should be this many readings wide at half its height.
_FEWEST_ACROSS = 5
#: A wave has begun at this share of its height.
_BEGUN = 0.02
#: A top may be level for this many readings, and this share of the width, beyond a rounded one.
_LEVEL_READINGS, _LEVEL_OF_WIDTH = 3, 0.05


def integrate_wave(
    trace: Trace, slug: Slug, start_s: float | None, end_s: float | None, level: float | None
) -> Passage:
    """The discharge from one probe's wave. `level` is a background that the user knows."""
    first, last = window_indices(trace, start_s, end_s)
    search = find_wave(trace, first, last)
    background = find_background(
        trace, search, None if start_s is None else first, None if end_s is None else last
    )
    first, last, ended = background.start, background.end, background.after is not None
    if level is not None:
        background = Background(first, last, FittedLine(0.0, level, scatter=trace.noise))
    time = trace.time_s[first : last + 1]
    excess = trace.values[first : last + 1] - background.at(time)
    seen, duration = float(np.trapezoid(excess, time)), float(time[-1] - time[0])
    if seen <= 0 or search.wave.height < _CLEAR_SIGMAS * background.before.scatter:
        raise InputError(
            f"There is no tracer wave from {trace.at(first)} to {trace.at(last)} that stands clear "
            "of the background. Check the column and the times."
        )
    tail, curve, tail_check = (0.0, None, GOOD) if ended else _tail(trace, time, excess, seen, last)
    area = seen + tail
    noise = max(background.before.scatter * background.before.inflation, trace.noise)
    sampling, sampling_check = _sampling(trace, time, excess, first, area)
    u_mean, mean = noise * float(np.linalg.norm(np.diff(time))) / duration, area / duration
    budget = [
        noise_term(trace, u_mean, background.before.dof, mean),
        *probe_terms(trace, background, float(time[0] + duration / 2), mean),
        excess_term("tail", tail / area),
        excess_term("sampling and gaps", sampling),
    ]
    drift = abs(background.slope) * duration**2 / 2 / area
    checks = [
        _one_wave(search.quality) if None not in (start_s, end_s) else search.quality,
        trace.probe.calibration.quality,
        tail_check,
        sampling_check,
        graded(
            drift,
            _DRIFT_LIMITS[0],
            np.inf if ended else _DRIFT_LIMITS[1],
            f"The background's drift amounts to {drift:.0%} of the wave.",
        ),
        *_check_shape(trace, search, excess, first, level is not None),
        *check_readings(trace, first, last, excess),
    ]
    discharge = slug.mass_kg / (trace.probe.calibration.factor * area)
    if curve is not None:
        curve = curve[0], curve[1] + background.at(curve[0])
    return Passage(
        trace, background, first, last, discharge, budget, worst(checks), tail / area, curve
    )


def _one_wave(rivals: Quality) -> Quality:
    """Between a start and an end that were both given, nothing is chosen: it is all summed."""
    message = "The readings rise more than once in the window. All was counted as one injection."
    return rivals if rivals == GOOD else Quality(rivals.level, (message,))


def _tail(
    trace: Trace, time: Floats, excess: Floats, seen: float, last: int
) -> tuple[float, tuple[Floats, Floats] | None, Quality]:
    """The area that an exponential through the last of the wave has beyond the window's end."""
    peak = int(excess.argmax())
    count = max(int(_FITTED_FALL * (len(time) - peak)), _FEWEST_IN_TAIL)
    t, y = time[-count:], excess[-count:]
    ending = fit_line(t, y, trace.noise)
    remains = ending.mean + ending.slope * (t[-1] - ending.time_s)
    slight = abs(remains) < _SLIGHT * excess[peak]
    sinks = (
        remains > 0
        and ending.slope < -_SINKING_SIGMAS * ending.u_slope
        and len(time) - peak > _FEWEST_IN_TAIL
    )
    if (slight and not sinks) or abs(remains) < max(_OFF_SIGMAS * ending.u_mean, trace.resolution):
        return 0.0, None, GOOD
    cut = f"The wave is cut off at {trace.at(last)}, at {remains / excess[peak]:.1%} of its peak"
    if sinks:
        decay_s = -ending.mean / ending.slope
        if y.min() > 0:
            slope, intercept = np.polyfit(t - t[-1], np.log(y), 1, w=y / y.max())
            decay_s, remains = (-1 / slope, np.exp(intercept)) if slope < 0 else (decay_s, remains)
        tail = float(max(remains, 0) * decay_s)
        share = tail / (seen + tail)
        message = f"{cut}. A fitted tail adds {share:.1%} of its area. Record for longer."
        curve = t[-1] + _DRAWN_TAIL * decay_s, remains * np.exp(-_DRAWN_TAIL)
        return (
            tail,
            curve,
            graded(share, _TAIL_LIMITS[0] if slight else 0, _TAIL_LIMITS[1], message),
        )
    if remains > excess[peak] / 2:
        raise InputError(
            f"The readings are still high at {trace.at(last)}, where the record or the window "
            "ends. A sudden injection needs the wave's fall; for a plateau give --injection-rate."
        )
    doubt = abs(remains) * (time[-1] - time[0]) / seen
    message = (
        f"The readings do not return to the background by {trace.at(last)}, which leaves "
        f"{doubt:.1%} of the wave's area in doubt. Set the window with --start and --end."
    )
    return 0.0, None, graded(doubt, *_UNFITTED_LIMITS, message)


def _sampling(
    trace: Trace, time: Floats, excess: Floats, first: int, area: float
) -> tuple[float, Quality]:
    """The share of the area that straight lines between the readings may miss."""
    steps = np.diff(time)
    halves = [np.r_[0, np.arange(offset, len(time), 2), len(time) - 1] for offset in (0, 1)]
    coarse = max(abs(np.trapezoid(excess[i], time[i]) - np.trapezoid(excess, time)) for i in halves)
    gaps = np.flatnonzero(steps > _GAP_STEPS * np.median(steps))
    # A chord misses a share that grows as the square of the gap over the wave's width.
    width_s = area / excess.max()
    missed = np.maximum(excess[gaps], excess[gaps + 1]).clip(0) * steps[gaps]
    missed *= np.minimum(steps[gaps] / width_s, 1) ** 2
    spacing = 0.0 if len(gaps) else _OF_DOUBLED_STEP * coarse
    share = float(spacing + missed.sum()) / area
    if len(gaps):
        where = trace.at(first + int(gaps[missed.argmax()]))
        return share, graded(
            share, *_GAP_LIMITS, f"Readings are missing in the wave after {where}."
        )
    count = int((excess > excess.max() / 2).sum())
    narrow = caution(f"The wave is only {count} readings wide. Log faster.")
    return share, narrow if count < _FEWEST_ACROSS else GOOD


def _check_shape(
    trace: Trace, search: WaveSearch, excess: Floats, first: int, level_known: bool
) -> list[Quality]:
    checks, wave = [], search.wave
    if excess[0] > _BEGUN * wave.height + _OFF_SIGMAS * trace.noise or not (
        wave.has_foot or level_known
    ):
        checks.append(
            warning(
                f"The wave has begun by {trace.at(first)}, or no steady background precedes it. "
                "Start earlier."
            )
        )
    if wave.abrupt:
        checks.append(
            caution(
                f"The readings jump at {trace.at(wave.rise)}. Check that the probe was not moved."
            )
        )
    top = trace.values[first : first + len(excess)]
    level_run = first_true(top[top.argmax() :] != top.max(), 0)
    width = (excess > excess.max() / 2).sum()
    # A rounded peak stays within one step of its top for about √(step/height) of its width.
    rounded = 2 * np.sqrt(trace.resolution / wave.height)
    if level_run > _LEVEL_READINGS + width * (_LEVEL_OF_WIDTH + rounded):
        checks.append(
            warning(f"The wave is flat at {top.max():g}. The probe may be at the end of its range.")
        )
    return checks
