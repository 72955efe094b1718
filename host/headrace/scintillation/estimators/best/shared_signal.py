"""A signal of any spectrum that all three elements share, such as the frame's vibration."""

from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.scintillation.estimators.best import whittle
from headrace.scintillation.level.curves import (
    FIRST,
    FREQUENCIES,
    SECOND,
    Complexes,
    to_curves,
    to_spectra,
)

#: In cycles per ping cycle, by judgement: a falling spectrum has aliases above the first, and a
#: tone above the second has harmonics that fold over.
_ALIASED_FROM, _FOLDING_TONE = 0.2, 0.16


@dataclass(frozen=True)
class SharedSignal:
    """Each element hears it `stagger` cycles after the one before.

    An `aliased` one lies between half the ping rate and the whole.
    """

    stagger: float
    aliased: bool = False

    @property
    def _phases(self) -> Complexes:
        return np.exp(
            2j * np.pi * self.stagger * np.outer(np.arange(3), FREQUENCIES - self.aliased)
        )

    @property
    def _spectra(self) -> Complexes:
        return np.asarray(self._phases[SECOND] * self._phases[FIRST].conj())

    def direction(self, weights: Floats) -> Floats:
        """The unit vector along which it moves the whitened numbers at each frequency."""
        return whittle.direction(weights, self._spectra)

    def ignored_by(self, weights: Floats, clear: Bools) -> Floats:
        """The same weights, made blind to it and to its alias.

        A falling spectrum has aliases only at high frequencies, but the harmonics of a high tone
        may fold to any. The tones lie where the frequencies are not `clear`.
        """
        weights = _without(weights, self.direction(weights))
        if self.stagger:
            alias = replace(self, aliased=True).direction(weights)
            reached = (FREQUENCIES > _ALIASED_FROM) | ~clear[FREQUENCIES > _FOLDING_TONE].all()
            weights = _without(weights, alias * reached[:, None])
        return weights

    def part_of(self, residuals: Floats) -> Floats:
        """Its curves, as far as the residuals of a fit show them."""
        power = (to_spectra(residuals) * self._spectra.conj()).real.mean(axis=0)
        return to_curves(np.maximum(power, 0) * self._spectra)

    def most_in(self, matrices: Complexes) -> Floats:
        """The curves of the strongest such signal that spectral matrices can hold (Capon's)."""
        forms = np.einsum(
            "if,fij,jf->f", self._phases.conj(), np.linalg.inv(matrices), self._phases
        )
        return to_curves(self._spectra / forms.real)


def _without(weights: Floats, direction: Floats) -> Floats:
    return np.asarray(weights - direction[:, :, None] * (direction[:, None] @ weights))


SHARED_SIGNALS = (SharedSignal(1 / 3), SharedSignal(0.0))
"""One that runs on in time, and one that holds still for each ping cycle."""
