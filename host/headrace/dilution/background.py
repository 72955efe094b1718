"""What the probe would have read without the tracer, and where the wave starts and ends."""

import math
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.dilution.probe import Trace
from headrace.dilution.wave import WaveSearch, first_true

#: A wave has passed once its slope, over its own width, is below this share of its height.
SETTLED = 0.0005
#: A slow tail is followed until what is left of it is below this share of the wave.
_LEAST_TAIL = 0.0005
_FEWEST_FOR_A_SLOPE = 5
# These were tuned on the simulated and the real records of docs/validation/dilution.md. Lengths are
# in readings, or in the wave's width, which is `_time_scale`.
#: A slope is sure enough to be carried on at this many standard errors.
_DRIFT_SIGMAS = 5
#: A tail's height and its fall are real at this many standard errors.
_TAIL_SIGMAS = 3
#: The correlation of neighbouring residuals is taken to be at most this.
_MOST_CORRELATION = 0.99
#: The background is read this share of the wave's own flank away from it, on either side.
_CLEARANCE = 0.75
#: It is read over this many widths, and at least this many readings.
_LEVEL_WIDTHS, _LEVEL_READINGS = 4, 30
#: A wave's foot is the part under this share of its height.
_FOOT = 0.2
#: A plateau's width counts for no more than this many of its flanks.
_MOST_FLANKS = 4
#: A record that stops in the tail is judged by its last part, a width over this.
_ENDING_PARTS = 5
#: The background ends where the readings rise, or drop, by these shares of the wave's height, and
#: by this many standard deviations of their noise.
_OTHER_RISE, _OTHER_DROP, _OTHER_SIGMAS = 0.05, 0.1, 6
#: The search for the wave's end takes this many steps to a width.
_STEPS = 10
#: A level within this share of the wave's height of the one before it may be the background.
_NEAR = 0.3
#: A slow tail is sought over at least and at most this many widths.
_TAIL_WIDTHS = (5, 10)


@dataclass(frozen=True)
class FittedLine:
    """A straight line through a stretch of readings, with standard errors.

    `inflation` is what the correlation between neighbours multiplies those errors by, and `dof`
    their degrees of freedom. The line `drifts` if its slope is sure enough to be carried on.
    """

    time_s: float
    mean: float
    slope: float = 0.0
    scatter: float = 0.0
    u_mean: float = 0.0
    u_slope: float = 0.0
    inflation: float = 1.0
    drifts: bool = False
    dof: float = math.inf


def fit_level(trace: Trace, first: int, last: int) -> FittedLine:
    """The line through these readings. It `drifts` if its slope is sure enough to be carried on."""
    time = trace.time_s[first : last + 1]
    line = fit_line(time, trace.values[first : last + 1], trace.noise)
    change = abs(line.slope) * (time[-1] - time[0])
    sure = abs(line.slope) > _DRIFT_SIGMAS * line.u_slope and change > max(
        2 * trace.resolution, line.scatter
    )
    return replace(line, drifts=bool(sure))


def fit_line(time_s: Floats, values: Floats, noise: float) -> FittedLine:
    """Least squares. Errors grow by √((1 + r)/(1 − r)) where neighbouring residuals correlate."""
    count, dt, dy = len(values), time_s - time_s.mean(), values - values.mean()
    if count < _FEWEST_FOR_A_SLOPE:
        scatter = max(noise, float(dy.std()))
        return FittedLine(
            time_s.mean(), values.mean(), 0.0, scatter, scatter / count**0.5, dof=count
        )
    slope = float(dt @ dy / (dt @ dt))
    rest = dy - slope * dt
    scatter = float(np.sqrt(rest @ rest / (count - 2)))
    r = np.clip(rest[1:] @ rest[:-1] / (rest @ rest), 0, _MOST_CORRELATION) if scatter else 0.0
    inflation = float(np.sqrt(min((1 + r) / (1 - r), count)))
    u = scatter * inflation
    u_slope = u / np.sqrt(dt @ dt)
    dof = max(count / inflation**2, _FEWEST_FOR_A_SLOPE) - 2
    return FittedLine(
        time_s.mean(), values.mean(), slope, scatter, u / count**0.5, u_slope, inflation, dof=dof
    )


@dataclass(frozen=True)
class Background:
    """The line from the level before a wave to the level after it, if the wave was seen to end.

    The wave lies from index `start` to `end`.
    """

    start: int
    end: int
    before: FittedLine
    after: FittedLine | None = None

    @property
    def slope(self) -> float:
        if self.after:
            return (self.after.mean - self.before.mean) / (self.after.time_s - self.before.time_s)
        return self.before.slope if self.before.drifts else 0.0

    @property
    def dof(self) -> float:
        """The degrees of freedom of `u_at`."""
        return self.before.dof + (self.after.dof if self.after else 0)

    def at(self, time_s: Floats) -> Floats:
        return self.before.mean + self.slope * (time_s - self.before.time_s)

    def u_at(self, time_s: float) -> float:
        """The standard uncertainty of the line from the scatter of its readings."""
        lever = time_s - self.before.time_s
        if self.after:
            share = lever / (self.after.time_s - self.before.time_s)
            return float(np.hypot((1 - share) * self.before.u_mean, share * self.after.u_mean))
        return float(np.hypot(self.before.u_mean, self.before.u_slope * lever * bool(self.slope)))

    def unseen_at(self, time_s: float) -> float:
        """A bound on how far the true background may lie from the line, where the wave hides it."""
        if self.after:
            # A drift that keeps one slope before, across and after the wave hides little.
            bend = max(abs(s.slope - self.slope) + s.u_slope for s in (self.before, self.after))
            # Two straight pieces that differ so in slope meet a quarter of that × the span off it.
            return min(bend, abs(self.slope)) * (self.after.time_s - self.before.time_s) / 4
        slope = np.hypot(self.before.slope, self.before.u_slope)
        return float(abs(slope * (time_s - self.before.time_s)))


def find_background(
    trace: Trace, search: WaveSearch, start: int | None, end: int | None
) -> Background:
    """The background of a wave. `start` and `end` are the user's, where given."""
    wave, scale = search.wave, _time_scale(search)
    front = max(wave.onset - int(_CLEARANCE * (wave.rise - wave.onset)) - 1, wave.onset // 2)
    reach = (
        max(_LEVEL_WIDTHS * scale, _LEVEL_READINGS) if start is None else max(front - start, scale)
    )
    before = fit_level(
        trace, front - min(reach, _quiet_run(trace, search, front, -1, scale)), front
    )
    found_start, start = start is None, front if start is None else start
    last = len(search.smooth) - 1
    if wave.fall is None:
        return Background(start, last, before)
    limit = wave.fall + _quiet_run(trace, search, wave.fall, 1, scale)
    settled = _settled(trace, search, before, wave.fall, limit, scale)
    if settled is None:
        open_ended = Background(start, limit if end is None else end, before)
        ending = fit_level(
            trace,
            max(limit - max(scale // _ENDING_PARTS, _FEWEST_FOR_A_SLOPE - 1), wave.fall),
            limit,
        )
        is_back = ending.mean <= open_ended.at(np.array(ending.time_s))
        return replace(open_ended, after=ending) if is_back else open_ended
    # The last of a tail hides in the noise, so the background is taken well after it seems to end.
    back = max(settled, min(settled + int(_CLEARANCE * (settled - wave.fall)), limit - scale))
    after = fit_level(trace, back, min(back + max(_LEVEL_WIDTHS * scale, _LEVEL_READINGS), limit))
    if front <= reach and _is_front(before, after):
        doubt = (before.mean - after.mean) / 2
        before = replace(after, time_s=before.time_s, scatter=trace.noise, u_mean=doubt)
        start = 0 if found_start else start
    return Background(start, back if end is None else end, before, after)


def _is_front(before: FittedLine, after: FittedLine) -> bool:
    """Whether a record's first readings already climb into the wave, above the level after it."""
    fall = (before.mean - after.mean) / (after.time_s - before.time_s)
    return before.drifts and before.slope > fall > 2 * abs(after.slope)


def _time_scale(search: WaveSearch) -> int:
    """The wave's width in readings; for a long plateau, a few times its flanks."""
    wave = search.wave
    if wave.fall is None:
        return max(wave.peak - wave.onset, _FEWEST_FOR_A_SLOPE)
    low = search.smooth[wave.fall :] < wave.base + _FOOT * wave.height
    flank = max(wave.rise - wave.onset, first_true(low, len(low)))
    return max(min(wave.fall - wave.rise, _MOST_FLANKS * flank), _FEWEST_FOR_A_SLOPE)


def _quiet_run(trace: Trace, search: WaveSearch, origin: int, direction: int, scale: int) -> int:
    """How many readings lie from `origin` to another wave, a lifted probe or a pause in the log."""
    wave, y = search.wave, search.smooth[origin::direction]
    steps = np.abs(np.diff(trace.time_s[: len(search.smooth)][origin::direction], prepend=np.nan))
    width_s = trace.time_s[wave.fall or wave.peak] - trace.time_s[wave.onset]
    margin = _OTHER_SIGMAS * search.noise + 2 * trace.resolution
    # On the wave's own flank, a rise is only its unevenness.
    lowest = np.minimum.accumulate(y)
    rises = (y - lowest > _OTHER_RISE * wave.height + margin) & (
        lowest < wave.base + _FOOT * wave.height
    )
    drops = y < wave.base - _OTHER_DROP * wave.height - margin
    ends = [len(y), first_true(steps > 2 * width_s, len(y))]
    for flags, lead in ((rises, scale), (drops, scale // _STEPS)):
        if flags.any():
            ends.append(max(int(flags.argmax()) - lead, int(flags.argmax()) // 2, 1))
    return min(ends) - 1


def _settled(
    trace: Trace, search: WaveSearch, before: FittedLine, fall: int, limit: int, scale: int
) -> int | None:
    """The first index from which the readings run along the line that joins them to `before`."""
    height = search.wave.height
    scale_s = scale * float(np.median(np.diff(trace.time_s[search.wave.onset : limit + 1])))
    shortest, flat_from = max(scale // 2, _FEWEST_FOR_A_SLOPE), limit
    for first in range(fall + 1, limit - shortest + 1, max(scale // _STEPS, 1)):
        level = fit_level(trace, first, min(first + scale, limit))
        change = level.mean - before.mean
        drift = change / (level.time_s - before.time_s)
        # The wave's own curvature must not count as noise, so this is the error of noise alone.
        u_slope = level.u_slope * min(1, 2 * trace.noise / (level.scatter * level.inflation or 1))
        level_enough = abs(level.slope - drift) < SETTLED * height / scale_s + u_slope
        near = abs(change - search.tilt * (level.time_s - before.time_s)) < _NEAR * height
        if level_enough and near:
            # Toward the record's end the stretch keeps its length, or any tail would pass.
            flat_from = min(flat_from, first)
            since = max(flat_from, min(first, limit - _TAIL_WIDTHS[0] * scale))
            beyond = fit_level(trace, since, min(since + _TAIL_WIDTHS[1] * scale, limit))
            if not _is_tail(before, beyond, height * scale_s):
                return first
    return None


def _is_tail(before: FittedLine, beyond: FittedLine, area: float) -> bool:
    """Whether readings above the background still sink toward it, as no steady drift would.

    Tracer that pools hold back leaves too slowly for its slope to show over the wave's own width.
    """
    excess = beyond.mean - before.mean
    high = excess > _TAIL_SIGMAS * np.hypot(before.u_mean, beyond.u_mean)
    if not high or beyond.slope >= -_TAIL_SIGMAS * beyond.u_slope:
        return False
    return excess**2 / -beyond.slope > _LEAST_TAIL * area
