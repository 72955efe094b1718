"""Tests of whether a fit has missed something."""

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.best import whittle
from headrace.scintillation.estimators.best.fit import LinearisedFit
from headrace.scintillation.estimators.best.model_selection import Selection
from headrace.scintillation.estimators.best.shared_signal import SHARED_SIGNALS
from headrace.scintillation.level.curves import FREQUENCIES, to_spectra
from headrace.scintillation.level.stack import Stack

#: In standard deviations. Sheared turbulence, which the model fits only roughly, seldom passes 8.
_SHARED_DEVIATIONS = 10.0
#: In standard deviations. Clean, even water stays under 4.5, and bubbly water under 7.
_SLOW_WATER_DEVIATIONS = 7.0
#: Slow water and a shared signal both spoil the best pair's coherence, and so score nearly alike.
#: Simulated wall layers gave the shared signal at most 1.2 times the score of slow water.
_SHARED_OVER_SLOW = 1.25
#: In χ² for each ping cycle. Simulated wall layers left the chosen model a misfit of at most 0.02,
#: and any vibration that scored like them left it at least 0.04.
_GROSS_MISFIT = 0.03
#: In standard deviations, against a frozen pattern. Such vibration scored at least 16, and sheared
#: turbulence, which misfits as grossly, at most 13.
_GROSS_DEVIATIONS = 15.0
#: Keeps a score finite in a band whose variance the fit has all but used up.
_VARIANCE_MARGIN = 1.02
#: The chance with which a steady flow's blocks are taken to scatter too much, on each axis.
_SCATTER_SIGNIFICANCE = 0.03
#: The speed, as a share of the core's, of the wall layers' water that a path still hears.
_SLOW_WATER_SPEED = 0.75

_BINS = np.arange(len(FREQUENCIES))
#: Overlapping triangular bands of four widths, from a narrow resonance's to the whole spectrum.
_BANDS = np.maximum(
    np.vstack([1 - np.abs(_BINS - _BINS[::step, None]) / (2 * step) for step in (2, 8, 32, 128)]), 0
)


def shows_shared_signal(selection: Selection) -> bool:
    """Whether the residuals show a signal that all elements share, and not merely slow water.

    A strong one throws every model far off, and then shows best against the frozen pattern.
    """
    wide, frozen = selection.wide, selection.frozen
    cycles = selection.candidate.correlations.stack.effective_cycles
    if wide.point.misfit > _GROSS_MISFIT * cycles:
        return _shared_score(frozen.linearised(wide.free)) > _GROSS_DEVIATIONS
    score = _shared_score(wide)
    return score > _SHARED_DEVIATIONS and score > _SHARED_OVER_SLOW * _slow_water_score(wide)


def shows_slow_water(selection: Selection) -> bool:
    """Whether the residuals show a part of the pattern that moves slower than the rest."""
    return _slow_water_score(selection.wide) > _SLOW_WATER_DEVIATIONS


def _shared_score(wide: LinearisedFit) -> float:
    weights = wide.point.problem.weights
    return _deviations(wide, [signal.direction(weights) for signal in SHARED_SIGNALS])


def _slow_water_score(wide: LinearisedFit) -> float:
    fit = wide.point
    late = np.outer(fit.delays * (1 / _SLOW_WATER_SPEED - 1), FREQUENCIES)
    spectra = to_spectra(fit.eddies) * np.exp(-2j * np.pi * late)
    return _deviations(wide, [whittle.direction(fit.problem.weights, spectra)])


def _deviations(wide: LinearisedFit, directions: list[Floats]) -> float:
    """The largest score, in standard deviations, of power along any direction in any band."""
    fit = wide.point
    residuals = fit.residuals - wide.slopes @ wide.step
    columns = np.column_stack([residuals, fit.unit_columns(), wide.unit_slopes()])

    def deviations(direction: Floats) -> float:
        bands = _BANDS @ (direction[:, None] @ columns.reshape(len(direction), 9, -1))[:, 0]
        variance = _VARIANCE_MARGIN * np.sum(_BANDS**2, axis=1) - np.sum(bands[:, 1:] ** 2, axis=1)
        return float(np.max(bands[:, 0] / np.sqrt(np.maximum(variance, 1e-9))))

    return max(map(deviations, directions))


def excess_scatter(theory: Floats, by_block: Floats, stack: Stack) -> float:
    """The blocks' variance over the theory's, as in unsteady flow; 1 if chance explains it."""
    from scipy.special import chdtri

    if len(stack) < 3:
        return 1.0
    scatter, freedom = stack.scatter(by_block)
    ratio = float(np.max(scatter.diagonal() / theory.diagonal()))
    return ratio if ratio > chdtri(freedom, _SCATTER_SIGNIFICANCE) / freedom else 1.0
