"""Tests of whether a fit has missed something."""

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.scintillation.estimators.best import model, whittle
from headrace.scintillation.estimators.best.fit import Tangent
from headrace.scintillation.estimators.best.shared_signal import SHARED_SIGNALS
from headrace.scintillation.level.curves import FREQUENCIES, to_spectra
from headrace.scintillation.level.stack import Stack

_STRAY_DEVIATIONS = 5.0
#: The speed, as a share of the core's, of the wall layers' water that a path still hears.
_SLOW_WATER_SPEED = 0.75

_BINS = np.arange(len(FREQUENCIES))
_BANDS = np.maximum(
    np.vstack([1 - np.abs(_BINS - _BINS[::step, None]) / (2 * step) for step in (2, 8, 32, 128)]), 0
)


def shared_deviations(wide: Tangent) -> float:
    """How far the residuals point to a shared signal, in the band where they do so most."""
    weights = wide.fit.problem.weights
    return _deviations(wide, [signal.direction(weights) for signal in SHARED_SIGNALS])


def slow_water_deviations(wide: Tangent) -> float:
    """How far the residuals point to a part of the pattern that moves slower than the rest."""
    fit = wide.fit
    delays = fit.problem.terms.ladder.separations @ fit.parameters[model.SLOWNESS]
    late = np.concatenate([np.zeros(3), delays]) * (1 / _SLOW_WATER_SPEED - 1)
    spectra = to_spectra(fit.eddies) * np.exp(-2j * np.pi * np.outer(late, FREQUENCIES))
    return _deviations(wide, [whittle.direction(fit.problem.weights, spectra)])


def _deviations(wide: Tangent, directions: list[Floats]) -> float:
    """The largest score, in standard deviations, of power along any direction in any band."""
    fit = wide.fit
    residuals = fit.residuals - wide.slopes @ wide.step
    columns = np.column_stack([residuals, fit.unit_columns(), wide.unit_slopes()])

    def deviations(direction: Floats) -> float:
        bands = _BANDS @ (direction[:, None] @ columns.reshape(len(direction), 9, -1))[:, 0]
        variance = 1.02 * np.sum(_BANDS**2, axis=1) - np.sum(bands[:, 1:] ** 2, axis=1)
        return float(np.max(bands[:, 0] / np.sqrt(np.maximum(variance, 1e-9))))

    return max(map(deviations, directions))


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
