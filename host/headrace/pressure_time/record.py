"""A pressure record and its running integral, in which hum and noise have shrunk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.pressure_time.dropouts import find_dropouts

FEWEST_SAMPLES = 100
_MOST_KNOTS = 20_000
#: No test gives a larger pressure or time, or a shorter step.
_LARGEST_PA, _LATEST_S, _SHORTEST_STEP_S = 1e9, 1e11, 1e-9


@dataclass(frozen=True)
class PressureRecord:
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
    def of(cls, time_s: ArrayLike, dp_pa: ArrayLike) -> "PressureRecord":
        time, dp = np.asarray(time_s, float), np.asarray(dp_pa, float)
        if time.ndim != 1 or time.shape != dp.shape:
            raise InputError("The times and the pressures must be two series of one length.")
        whole = np.isfinite(time) & np.isfinite(dp)
        time, dp = time[whole], dp[whole]
        if len(time) < FEWEST_SAMPLES:
            raise InputError(
                f"The record has {len(time)} samples; a closure needs {FEWEST_SAMPLES} or more."
            )
        if np.abs(dp).max() > _LARGEST_PA or np.abs(time).max() > _LATEST_S:
            raise InputError("The record has a time or a pressure that no test could give.")
        if (back := np.flatnonzero(np.diff(time) < _SHORTEST_STEP_S)).size:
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
