"""Tests of whether a fit has missed something."""

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.scintillation.estimators.best import model as pattern
from headrace.scintillation.estimators.best import whittle
from headrace.scintillation.estimators.best.fit import Tangent, bounded_solve
from headrace.scintillation.estimators.best.shared_signal import SHARED_SIGNALS, SharedSignal
from headrace.scintillation.level.curves import FREQUENCIES
from headrace.scintillation.level.stack import Stack

_STRAY_DEVIATIONS = 5.0

_BINS = np.arange(len(FREQUENCIES))
_BANDS = np.maximum(
    np.vstack([1 - np.abs(_BINS - _BINS[::step, None]) / (2 * step) for step in (2, 8, 32, 128)]), 0
)


def shared_deviations(wide: Tangent) -> float:
    """How far the residuals point to a shared signal, in the band where they do so most."""
    fit = wide.fit
    residuals = fit.residuals - wide.slopes @ wide.step
    columns = np.column_stack([residuals, fit.unit_columns(), wide.unit_slopes()])

    def deviations(signal: SharedSignal) -> float:
        direction = signal.direction(fit.problem.weights)[:, None]
        bands = _BANDS @ (direction @ columns.reshape(len(direction), 9, -1))[:, 0]
        variance = 1.02 * np.sum(_BANDS**2, axis=1) - np.sum(bands[:, 1:] ** 2, axis=1)
        return float(np.max(bands[:, 0] / np.sqrt(np.maximum(variance, 1e-9))))

    return max(map(deviations, SHARED_SIGNALS))


def departure_chi_square(wide: Tangent, cycles: float) -> float:
    """The score test of a frozen pattern, one-sided where a departure cannot be negative."""
    departures = np.eye(pattern.PARAMETERS)[list(pattern.DEPARTURES)]
    covariance = whittle.covariance(wide.influence(departures), wide.fit.problem.matrices, cycles)
    wanted = departures @ np.linalg.solve(wide.information, wide.score)
    precision = np.linalg.inv(covariance + np.diag(1e-6 * covariance.diagonal() + 1e-30))
    lowest = np.where(departures @ pattern.NEVER_NEGATIVE, 0, -np.inf)
    allowed = bounded_solve(np.asarray(precision, float), np.asarray(precision @ wanted), lowest)
    return float(allowed @ precision @ allowed)


def steady_blocks(theory: Floats, moves: Floats, stack: Stack) -> Bools:
    """Which blocks agree with the rest, within the theory's scatter or their own if greater."""
    shares = np.sqrt(stack.cycles / stack.effective_cycles)[:, None]
    deviations = np.abs(moves - np.median(moves, axis=0)) * shares
    typical = np.maximum(np.sqrt(theory.diagonal()), 1.4826 * np.median(deviations, axis=0))
    steady: Bools = (deviations <= _STRAY_DEVIATIONS * typical).all(axis=1)
    return steady if steady.sum() > max(2, len(stack) / 2) else np.ones(len(stack), bool)


def excess_scatter(theory: Floats, moves: Floats, stack: Stack) -> float:
    """The blocks' variance over the theory's, as in unsteady flow; 1 if chance explains it."""
    from scipy.special import chdtri

    if len(stack) < 3:
        return 1.0
    scatter, freedom = stack.scatter(moves)
    ratio = float(np.max(scatter.diagonal() / theory.diagonal()))
    return ratio if ratio > chdtri(freedom, 0.03) / freedom else 1.0
