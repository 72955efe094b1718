"""Straight lines through the steady parts of a pressure's running integral.

Where the flow is steady the integral is a straight line, whose slope is the pressure. The step
between two such lines is the impulse that stopped the water.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.pressure_time.record import PressureRecord, Window

FEWEST_IN_WINDOW = 8
# These were tuned on the simulated closures of tools/bench/pressure_time.py.
#: A swing is sought in at least this many knots, thinned to at most this many.
_FEWEST_FOR_A_SWING, _MOST_FOR_A_SWING = 40, 2000
#: What a line leaves is the computer's rounding under this share of the series.
_ROUNDING = 1e-9
#: The first guess at the period comes from a spectrum that is padded to this many times its length.
_PADDING = 8
#: Fewer cycles than this in a window cannot be told from a drift.
_FEWEST_CYCLES = 1.8
#: The first guess at the decay over a window, its limit, and the fit's most steps.
_FIRST_DECAY, _MOST_DECAY, _MOST_STEPS = 0.5, 30, 15
#: A swing is kept if it leaves under this share of what the line left.
_MOST_LEFT = 0.45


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

    def departure(self, record: PressureRecord) -> Floats:
        """The integral less the line, over the whole record."""
        y = record.integral_pa_s
        return np.asarray(y - self.level @ y - self.slope @ y * (record.knots_s - self.centre_s))


def fit_trend(record: PressureRecord, window: Window, known: Ringing | None = None) -> Trend:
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
    even = np.linspace(0, 1, min(len(x), _MOST_FOR_A_SWING))
    taper, series = np.sin(np.pi * even), np.interp(even, x, y)

    def misfit(swing: Floats | None) -> Floats:
        basis = _basis(even, swing) * taper[:, None]
        return np.asarray(series * taper - basis @ np.linalg.lstsq(basis, series * taper)[0])

    straight = misfit(None)
    size = np.linalg.norm(straight)
    if len(x) < _FEWEST_FOR_A_SWING or size <= _ROUNDING * np.linalg.norm(series):
        return None
    cycles = np.abs(np.fft.rfft(straight, _PADDING * len(even))).argmax() / _PADDING
    if cycles < _FEWEST_CYCLES:
        return None
    bounds = [cycles - 1, 0], [cycles + 1, _MOST_DECAY]
    series = series / size
    fit = least_squares(misfit, [cycles, _FIRST_DECAY], bounds=bounds, max_nfev=_MOST_STEPS)
    return np.asarray(fit.x) if np.linalg.norm(fit.fun) < _MOST_LEFT else None
