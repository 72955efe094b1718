"""The choice of the simplest model that explains a level's correlations.

Peaks lower than a frozen pattern's have two possible causes: the pattern's departures, which shift
the peaks too, and noise that each element has alone, which does not. With both free the velocity
is poorly determined, so the likelier is tried first, and the other joins it only if needed.
"""

import functools
import math
from dataclasses import dataclass, replace

from headrace.scintillation.estimators.best import model as pattern
from headrace.scintillation.estimators.best import priors
from headrace.scintillation.estimators.best import residual_tests as evidence
from headrace.scintillation.estimators.best.fit import Fit, Tangent
from headrace.scintillation.estimators.best.weighting import Record

_EVERY = pattern.FROZEN + pattern.DEPARTURES
# Chance passes each of these in under 1 % of levels.
_DEPARTURE_CHI_SQUARE = 13.0
_OWN_NOISE_GAIN = 16.0
_SHARED_DEVIATIONS = 5.5

_ALIASED_CYCLES = 1.4


@dataclass(frozen=True)
class Explanation:
    """A fit, linearised in its own free parameters (`tangent`) and in all of them (`wide`).

    `doubt` is the fraction by which the speed would differ under a rival that fits as well.
    """

    record: Record
    tangent: Tangent
    wide: Tangent
    doubt: float = 0.0

    @property
    def frozen(self) -> bool:
        return self.tangent.free == pattern.FROZEN

    def departs(self) -> bool:
        cycles = self.record.stack.effective_cycles
        # Aliasing hides the finest eddies, and the error in their shape looks like a departure.
        aliased = math.hypot(*self.wide.fit.parameters[pattern.SLOWNESS]) < _ALIASED_CYCLES
        limit = _DEPARTURE_CHI_SQUARE * (3 if aliased else 1)
        return evidence.departure_chi_square(self.wide, cycles) > limit

    @functools.cached_property
    def _shared_deviations(self) -> float:
        return evidence.shared_deviations(self.wide)

    def overlooks_shared(self, margin: float = 1.0) -> bool:
        # Departures are modelled only roughly, and what they leave can look like one.
        limit = margin * _SHARED_DEVIATIONS * (1 if self.frozen else 3)
        return not self.record.shared and self._shared_deviations > limit


def simplest(record: Record, first: Tangent, *, bubbly: bool) -> Explanation:
    """Where masked bubbles show that there are smaller ones too, own noise is the likelier."""
    found = _refit(record, first, pattern.FROZEN)
    noisy = replace(record, terms=priors.with_own_noise(record.terms))
    with_noise, noise_gain = _tried(found.tangent, noisy)
    if (not found.departs() and noise_gain < _OWN_NOISE_GAIN) or found.overlooks_shared(margin=8):
        return found
    departure_gain = found.wide.gain
    close = abs(noise_gain - departure_gain) < 10 + 0.15 * departure_gain
    doubt = _speed_gap(found.wide, with_noise) if close else 0.0
    if noise_gain > (0.7 * departure_gain if bubbly else 1.1 * departure_gain + 4):
        found = _refit(noisy, found.tangent, pattern.FROZEN)
        needs_both = found.departs()
    else:
        found = _refit(record, found.tangent, _EVERY)
        needs_both = (
            _tried(found.tangent, noisy)[1] > 3 * _OWN_NOISE_GAIN + found.wide.fit.misfit / 2
        )
    if needs_both:
        found = _refit(noisy, found.tangent, _EVERY, rounds=1)
    return replace(found, doubt=doubt)


def _refit(record: Record, last: Tangent, free: tuple[int, ...], rounds: int = 2) -> Explanation:
    tangent = record.refit(last, free, rounds)
    return Explanation(
        record, tangent, tangent if free == _EVERY else tangent.fit.linearised(_EVERY)
    )


def _tried(tangent: Tangent, richer: Record) -> tuple[Tangent, float]:
    """The terms of `richer` under the same weights, and how far they should lower the cost."""
    fit = tangent.fit
    problem = replace(fit.problem, terms=richer.terms_after(fit))
    trial = Fit(problem, fit.parameters).linearised(tangent.free)
    return trial, (fit.cost - tangent.gain) - (trial.fit.cost - trial.gain)


def _speed_gap(one: Tangent, other: Tangent) -> float:
    speeds = [math.hypot(*pattern.velocity(tangent.moved(1))[0]) for tangent in (one, other)]
    return abs(math.log(speeds[0] / speeds[1]))
