"""Finding the closure: where the steady flow ends, and where the water has stopped."""

import numpy as np

from headrace.core.errors import InputError
from headrace.pressure_time.record import PressureRecord, Window
from headrace.pressure_time.trend import fit_trend

NO_CLOSURE = (
    "No closure was found. The record must hold steady flow, one whole closure and the swings "
    "after it, and dp must be downstream minus upstream, so that it rises as the gate closes."
)
#: The flow counts as unchanged while it is within this share of the whole change.
_SETTLED = 3e-4
#: A gate starts and seats gently, so each window keeps this share of the closure away from it.
_MARGIN = 0.15
# These were tuned on the simulated closures of tools/bench/pressure_time.py.
#: A window lasts up to this many closing times, and may always last this long.
_WINDOW_CLOSINGS, _WINDOW_S = 3, 10.0
#: The first guess at the sensor's zero is from the record beyond this share of it.
_LATE = 0.8
#: The heart of the closure is where the pressure is above this share of its mean there.
_HEART = 0.25
#: Each edge is sought within this many of the heart's durations, in this many passes.
_SOUGHT, _PASSES = 20, 4
#: The ringing is read from this far into the tail, and the margin takes at most this share of it.
_RINGING_FROM, _MOST_OF_TAIL = 0.1, 0.2


def find_windows(
    record: PressureRecord, start_s: float | None = None, end_s: float | None = None
) -> tuple[Window, Window]:
    """The windows before and after the closure, whose start or end may be given."""
    first, last = float(record.knots_s[0]), float(record.knots_s[-1])
    for name, given in (("start", start_s), ("end", end_s)):
        if given is not None and not first < given < last:
            raise InputError(
                f"The {name} is {given:.10g} s, outside the record: {first:.10g} to {last:.10g} s."
            )
    if start_s is None or end_s is None:
        rise, impulse = _steepest_rise(record)
        start_s = _start(record, rise, impulse) if start_s is None else start_s
        end_s = _end(record, rise, impulse) if end_s is None else end_s
    if (closing := end_s - start_s) <= 0:
        raise InputError(f"The closure's end, {end_s:.10g} s, is not after its start.")
    # Farther off, a drifting sensor or load costs more than the longer mean gains.
    reach = max(_WINDOW_CLOSINGS * closing, _WINDOW_S)
    return Window(max(first, start_s - reach), start_s), Window(end_s, min(last, end_s + reach))


def _steepest_rise(record: PressureRecord) -> tuple[Window, float]:
    """The heart of the closure, and the impulse in it."""
    time, integral = record.knots_s, record.integral_pa_s
    late = Window(time[0], time[-1]).part(_LATE, 1)
    zero = float(fit_trend(record, late).slope @ integral)
    threshold = zero
    for _ in range(_PASSES):
        excess = integral - threshold * (time - time[0])
        end = int((excess - np.minimum.accumulate(excess)).argmax())
        start = int(excess[: end + 1].argmin())
        if start == end:
            raise InputError(NO_CLOSURE)
        rise = Window(float(time[start]), float(time[end]))
        impulse = float(integral[end] - integral[start]) - zero * rise.duration_s
        threshold = zero + _HEART * impulse / rise.duration_s
    if start == 0 or end == len(time) - 1:
        raise InputError(NO_CLOSURE)
    return rise, impulse


def _start(record: PressureRecord, rise: Window, impulse: float) -> float:
    time = record.knots_s
    first = max(float(time[0]), rise.start_s - _SOUGHT * rise.duration_s)
    start = (first + rise.start_s) / 2
    for _ in range(_PASSES):
        trend = fit_trend(record, Window(first, start))
        steady = trend.departure(record) < max(_SETTLED * impulse, 2 * trend.scatter_pa_s)
        moves = float(time[steady & (time <= rise.start_s)].max(initial=first))
        start = max(moves - _MARGIN * (rise.end_s - moves), (first + moves) / 2)
    return start


def _end(record: PressureRecord, rise: Window, impulse: float) -> float:
    time = record.knots_s
    last = min(float(time[-1]), rise.end_s + _SOUGHT * rise.duration_s)
    end = (rise.end_s + last) / 2
    # Half of a short tail holds too few swings to show their period.
    ringing = fit_trend(record, Window(rise.end_s, last).part(_RINGING_FROM, 1)).ringing
    for _ in range(_PASSES):
        trend = fit_trend(record, Window(end, last), ringing)
        departure = trend.departure(record)
        if trend.ringing:
            # A swing can touch zero flow while the gate is still closing; a period's mean cannot.
            area = np.cumsum(departure * np.gradient(time))
            period_s = trend.ringing.period_s
            departure = (np.interp(time + period_s, time, area) - area) / period_s
        stopped = departure > -max(_SETTLED * impulse, trend.scatter_pa_s)
        stops = float(time[stopped & (time >= rise.end_s)].min(initial=last))
        end = min(stops + _MARGIN * (stops - rise.start_s), stops + _MOST_OF_TAIL * (last - stops))
    return end
