"""A pressure record as its running integral, and straight lines through its steady parts.

Integration shrinks hum and noise. Where the flow is steady the integral is a straight line, whose
slope is the pressure, and the step between two such lines is the impulse that stopped the water.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.pressure_time.dropouts import find_dropouts

FEWEST_SAMPLES = 100
FEWEST_IN_WINDOW = 8
_MOST_KNOTS = 20_000


@dataclass(frozen=True)
class Record:
    """The samples that have both numbers, and their integral at no more than 20,000 knots.

    The integral is of the pressure less `median_pa`. `missing` counts the rows without a time or a
    pressure, and `dropouts_s` has the times of those in which the sensor had dropped out.
    """

    time_s: Floats
    dp_pa: Floats
    missing: int
    dropouts_s: Floats
    median_pa: float
    knots_s: Floats
    integral_pa_s: Floats

    @classmethod
    def of(cls, time_s: ArrayLike, dp_pa: ArrayLike) -> "Record":
        time, dp = np.asarray(time_s, float), np.asarray(dp_pa, float)
        if time.ndim != 1 or time.shape != dp.shape:
            raise InputError("The times and the pressures must be two series of one length.")
        whole = np.isfinite(time) & np.isfinite(dp)
        time, dp = time[whole], dp[whole]
        if len(time) < FEWEST_SAMPLES:
            raise InputError(
                f"The record has {len(time)} samples; a closure needs {FEWEST_SAMPLES} or more."
            )
        if max(np.abs(dp).max(), np.abs(time).max() / 100) > 1e9:
            raise InputError("The record has a time or a pressure that no test could give.")
        if (back := np.flatnonzero(np.diff(time) < 1e-9)).size:
            raise InputError(
                f"The time does not rise after {time[back[0]]:.10g} s. Give one closure, in "
                "order, with enough decimals to tell its samples apart."
            )
        dropouts = find_dropouts(dp)
        if (~dropouts).sum() < FEWEST_SAMPLES:
            raise InputError("The pressure holds one value for nearly all of the record.")
        dropouts_s, time, dp = time[dropouts], time[~dropouts], dp[~dropouts]
        median = float(np.median(dp))
        integral = cumulative_trapezoid(dp - median, time, initial=0)
        block = -(-len(time) // _MOST_KNOTS)
        knots, means = (
            series[: len(time) // block * block].reshape(-1, block).mean(axis=1)
            for series in (time, integral)
        )
        return cls(time, dp, int((~whole).sum()), dropouts_s, median, knots, means)

    @cached_property
    def step_s(self) -> float:
        """The usual time between two samples."""
        return float(np.median(np.diff(self.time_s)))

    def within(self, window: "Window") -> Floats:
        """The pressures in a window."""
        return self.dp_pa[window.rows(self.time_s)]


@dataclass(frozen=True)
class Window:
    """A range of time in which the flow is steady, or rings about a steady value."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def middle_s(self) -> float:
        return (self.start_s + self.end_s) / 2

    def rows(self, time_s: Floats) -> slice:
        first = int(np.searchsorted(time_s, self.start_s))
        return slice(first, int(np.searchsorted(time_s, self.end_s, "right")))

    def part(self, start: float, end: float) -> "Window":
        """The window between two fractions of this one."""
        return Window(self.start_s + start * self.duration_s, self.start_s + end * self.duration_s)


@dataclass(frozen=True)
class Ringing:
    """The water hammer's swing, whose amplitude falls as exp(−`decrement`) in each period."""

    period_s: float
    decrement: float


@dataclass(frozen=True)
class Trend:
    """Weights over all knots that give a window's line: its `level` at `centre_s`, and `slope`.

    They are those of a least-squares fit under a Hann taper, which shuts out hum and overtones,
    with a damped sine beside the line where the water hammer's `ringing` was found.
    `residuals_pa_s` are what that fit leaves at the window's own knots.
    """

    centre_s: float
    level: Floats
    slope: Floats
    ringing: Ringing | None
    scatter_pa_s: float
    residuals_pa_s: Floats

    def departure(self, record: Record) -> Floats:
        """The integral less the line, over the whole record."""
        y = record.integral_pa_s
        return np.asarray(y - self.level @ y - self.slope @ y * (record.knots_s - self.centre_s))


def fit_trend(record: Record, window: Window, known: Ringing | None = None) -> Trend:
    """The line through a window. A `known` ringing serves one too short to show its own."""
    rows = window.rows(record.knots_s)
    time, y = record.knots_s[rows], record.integral_pa_s[rows]
    if len(time) < FEWEST_IN_WINDOW:
        raise InputError(
            f"The record has too few samples from {window.start_s:.6g} to {window.end_s:.6g} s. "
            "It needs steady flow before the closure, and several swings of the pressure after."
        )
    span = time[-1] - time[0]
    x = (time - time[0]) / span
    swing = _swing(x, y)
    if swing is None and known:
        swing = span / known.period_s * np.array([1, known.decrement])
    taper = np.sin(np.pi * x)
    basis = _basis(x, swing)
    weights = np.linalg.pinv(basis * taper[:, None]) * taper
    level, slope = np.zeros((2, len(record.knots_s)))
    level[rows], slope[rows] = weights[0], weights[1] / span
    residuals = y - basis @ (weights @ y)
    scatter = np.sqrt(np.average(residuals**2, weights=taper**2))
    ringing = None if swing is None else Ringing(float(span / swing[0]), float(swing[1] / swing[0]))
    return Trend(float(time[0] + span / 2), level, slope, ringing, float(scatter), residuals)


def _basis(x: Floats, swing: Floats | None) -> Floats:
    columns = [np.ones_like(x), x - 0.5]
    if swing is not None:
        cycles, decay = swing
        wave = np.exp((2j * np.pi * cycles - decay) * x)
        columns += [wave.real, wave.imag]
    return np.column_stack(columns)


def _swing(x: Floats, y: Floats) -> Floats | None:
    """Cycles and decay, per window, of a damped sine that explains most of what a line does not."""
    even = np.linspace(0, 1, min(len(x), 2000))
    taper, series = np.sin(np.pi * even), np.interp(even, x, y)

    def misfit(swing: Floats | None) -> Floats:
        basis = _basis(even, swing) * taper[:, None]
        return np.asarray(series * taper - basis @ np.linalg.lstsq(basis, series * taper)[0])

    straight = misfit(None)
    if len(x) < 40 or (size := np.linalg.norm(straight)) <= 1e-9 * np.linalg.norm(series):
        return None
    cycles = np.abs(np.fft.rfft(straight, 8 * len(even))).argmax() / 8
    if cycles < 1.8:
        return None
    bounds = [cycles - 1, 0], [cycles + 1, 30]
    series = series / size
    fit = least_squares(misfit, [cycles, 0.5], bounds=bounds, max_nfev=15)
    return np.asarray(fit.x) if np.linalg.norm(fit.fun) < 0.45 else None
