"""The spectral matrices that weight the fit, and the rounds of fitting and reweighting."""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.scintillation.estimators.best import model as pattern
from headrace.scintillation.estimators.best import priors, whittle
from headrace.scintillation.estimators.best.fit import Fit, Problem, Tangent, Terms, descend
from headrace.scintillation.estimators.best.shared_signal import SharedSignal
from headrace.scintillation.level.curves import FLAT_TOP, LAGS, PARZEN, SKEW, Complexes
from headrace.scintillation.level.stack import Stack


@dataclass(frozen=True)
class Record:
    """A level's blocks and clear frequencies. The weights ignore any `shared` signal."""

    stack: Stack
    clear: Bools
    terms: Terms
    shared: SharedSignal | None = None

    def measured(self, blunting: float = 0.05) -> Complexes:
        """The data's own spectral matrices, blunted to widen the minimum."""
        matrices = whittle.spectral_matrices(self.stack.mean * self.stack.taper * PARZEN)
        return _floored(matrices, blunting / 250, blunting)

    def most_shared(self) -> Floats:
        """The curves of as much shared signal as the data could hold."""
        assert self.shared
        return self.shared.most_in(self.measured(blunting=0.005))

    def terms_after(self, fit: Fit) -> Terms:
        """The terms, with the couplings of any shared signal that a fit has left."""
        return priors.with_couplings(self.terms, self._left(fit)) if self.shared else self.terms

    def first_fit(self, start: Floats) -> Tangent:
        """The frozen pattern that `start` leads to."""
        terms = priors.with_couplings(self.terms, self.most_shared()) if self.shared else self.terms
        problem = self._problem(terms, self.measured(), pattern.FROZEN)
        return descend(problem, start, 10)

    def refit(self, tangent: Tangent, free: tuple[int, ...], rounds: int = 2) -> Tangent:
        """Weight by the last fit's spectra and fit again, `rounds` times."""
        for settled in (8, 1)[-rounds:]:
            problem = self._problem(self.terms_after(tangent.fit), self.expected(tangent.fit), free)
            tangent = descend(problem, tangent.solution, settled)
        return tangent

    def fitted(self, fit: Fit, leakage: float = 1.0) -> Complexes:
        """The fit's spectral matrices, with a share of the leakage of the blocks' windows."""
        signal = fit.signal + self._left(fit) if self.shared else fit.signal
        window = np.exp(-((_from_peaks(fit) / 170) ** 8)) * self.stack.taper**leakage
        return whittle.spectral_matrices(signal * window)

    def expected(self, fit: Fit) -> Complexes:
        """The same, with allowance for the lag window's leakage and for an imperfect model."""
        blur = np.exp(-((_from_peaks(fit) / 50) ** 2))
        blurred = whittle.spectral_matrices(self.stack.mean * self.stack.taper * blur)
        return _floored(0.95 * self.fitted(fit) + 0.05 * blurred, 2e-5, 1e-3)

    def _left(self, fit: Fit) -> Floats:
        assert self.shared
        return self.shared.part_of((self.stack.mean - fit.signal) * FLAT_TOP)

    def _problem(self, terms: Terms, matrices: Complexes, free: tuple[int, ...]) -> Problem:
        weights = whittle.whitening(matrices, self.stack.effective_cycles, self.clear)
        if self.shared:
            weights = self.shared.ignored_by(weights, self.clear)
        return Problem(terms, self.stack.mean, matrices, weights, free)


def _floored(matrices: Complexes, of_peak: float, of_power: float) -> Complexes:
    floor = of_peak * matrices.real.max() + of_power * matrices.real
    return np.asarray(matrices + np.eye(3) * floor)


def _from_peaks(fit: Fit) -> Floats:
    """Each row's lags, counted from its peak. A window on these costs the pairs no coherence."""
    delays = fit.problem.terms.ladder.separations @ fit.parameters[pattern.SLOWNESS]
    return np.asarray(LAGS - (np.concatenate([np.zeros(3), delays]) - SKEW)[:, None])
