"""A candidate model of a level's correlations, and its rounds of fitting and reweighting.

The weights come from spectral matrices: at first the data's own, and then the last fit's. The
constants here change how fast and how surely the fit settles, and were set on frozen fields.
"""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.best import model, priors, whittle
from headrace.scintillation.estimators.best.fit import Fit, LinearisedFit, Problem, Terms, descend
from headrace.scintillation.estimators.best.shared_signal import SharedSignal
from headrace.scintillation.level.correlations import Correlations
from headrace.scintillation.level.curves import FLAT_TOP, LAGS, PARZEN, SKEW, Complexes

#: Noise added to the matrices' diagonals, as shares of the highest power and of each frequency's
#: own. Much of it widens the first fit's minimum; a little allows for an imperfect model.
_FIRST_FLOOR, _SHARED_FLOOR, _LAST_FLOOR = (2e-4, 0.05), (2e-5, 0.005), (2e-5, 1e-3)
#: The first fit, and each later round, ends when a step would lower χ² by less than this.
_FIRST_TOLERANCE, _TOLERANCES = 10, (8, 1)
#: In ping cycles from each peak: where a fit's curves are cut off, and the data's blurred.
_FITTED_REACH, _BLUR_REACH = 170, 50
#: The share of the blurred data in the weights, which covers what the model lacks.
_DATA_SHARE = 0.05


@dataclass(frozen=True)
class Candidate:
    """The terms to fit to `correlations`, under weights that are blind to any `shared` signal."""

    correlations: Correlations
    terms: Terms
    shared: SharedSignal | None = None

    def first_fit(self, start: Floats) -> LinearisedFit:
        """The frozen pattern that `start` leads to, weighted by the data's own spectra."""
        terms = priors.with_couplings(self.terms, self.most_shared()) if self.shared else self.terms
        matrices = _floored(self._measured(PARZEN), *_FIRST_FLOOR)
        return descend(self._problem(terms, matrices, model.FROZEN), start, _FIRST_TOLERANCE)

    def refit(self, fit: LinearisedFit, free: tuple[int, ...]) -> LinearisedFit:
        """Weight by the last fit's spectra and fit the parameters `free`, in two rounds."""
        for tolerance in _TOLERANCES:
            blurred = self._measured(np.exp(-((_from_peaks(fit.point) / _BLUR_REACH) ** 2)))
            matrices = (1 - _DATA_SHARE) * self.fitted(fit.point) + _DATA_SHARE * blurred
            terms = self.terms_after(fit.point)
            problem = self._problem(terms, _floored(matrices, *_LAST_FLOOR), free)
            fit = descend(problem, fit.solution, tolerance)
        return fit

    def fitted(self, fit: Fit, leakage: float = 1.0) -> Complexes:
        """A fit's spectral matrices, with a share of the leakage of the blocks' windows."""
        signal = fit.signal + self._shared_left(fit) if self.shared else fit.signal
        window = np.exp(-((_from_peaks(fit) / _FITTED_REACH) ** 8))
        return whittle.spectral_matrices(signal * window * self.correlations.stack.taper**leakage)

    def most_shared(self) -> Floats:
        """The curves of as much shared signal as the data could hold."""
        assert self.shared
        return self.shared.most_in(_floored(self._measured(PARZEN), *_SHARED_FLOOR))

    def terms_after(self, fit: Fit) -> Terms:
        """The terms, with the couplings of any shared signal that a fit has left."""
        if not self.shared:
            return self.terms
        return priors.with_couplings(self.terms, self._shared_left(fit))

    def _measured(self, lag_window: Floats) -> Complexes:
        stack = self.correlations.stack
        return whittle.spectral_matrices(stack.mean * stack.taper * lag_window)

    def _shared_left(self, fit: Fit) -> Floats:
        assert self.shared
        return self.shared.part_of((self.correlations.stack.mean - fit.signal) * FLAT_TOP)

    def _problem(self, terms: Terms, matrices: Complexes, free: tuple[int, ...]) -> Problem:
        stack, clear = self.correlations.stack, self.correlations.tones.clear
        weights = whittle.whitening(matrices, stack.effective_cycles, clear)
        if self.shared:
            weights = self.shared.ignored_by(weights, clear)
        return Problem(terms, stack.mean, weights, free)


def _floored(matrices: Complexes, of_peak: float, of_power: float) -> Complexes:
    floor = of_peak * matrices.real.max() + of_power * matrices.real
    return np.asarray(matrices + np.eye(3) * floor)


def _from_peaks(fit: Fit) -> Floats:
    """Each row's lags, counted from its peak. A window on these costs the pairs no coherence."""
    return np.asarray(LAGS - (fit.delays - SKEW)[:, None])
