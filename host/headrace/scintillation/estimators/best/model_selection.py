"""The choice of a model for a level's correlations, by forward selection.

The simplest model is a frozen pattern, and it is the most precise. Three effects may join it:

| Effect      | Stands for                                                | Adds               |
|-------------|-----------------------------------------------------------|--------------------|
| `UNSTEADY`  | Gusts, a spread of speeds along the path, eddies that die | 4 parameters       |
| `SHEARED`   | The same, and eddies that lean more as they grow          | those 4 and 2 more |
| `OWN_NOISE` | Slow noise that each element has alone, as from bubbles   | 18 amounts         |

**The rule.** Each effect that is not yet in the model gets a score test: how far would χ² fall if
it were? The effect whose fall is the greatest multiple of its critical value joins, and the model
is fitted again. This ends when no fall reaches its critical value. `_critical_values` gives them.
"""

import enum
import math
from dataclasses import dataclass, replace

from headrace.scintillation.estimators.best import model, priors
from headrace.scintillation.estimators.best.candidate import Candidate
from headrace.scintillation.estimators.best.fit import Fit, LinearisedFit


class Effect(enum.Flag):
    UNSTEADY = enum.auto()
    SHEARED = enum.auto()
    OWN_NOISE = enum.auto()


#: Tuned so that chance passes each in only a few per cent of simulated frozen fields.
CRITICAL_CHI_SQUARE = {Effect.UNSTEADY: 8.0, Effect.SHEARED: 14.0, Effect.OWN_NOISE: 16.0}
#: Bubbles large enough to be masked show that there are smaller ones too, so own noise needs less
#: proof. Tuned on the benchmark's large bubbles, whose error it halves.
_BUBBLY_CHI_SQUARE = 5.0
#: Own noise and dying eddies both lower the peaks. With both free the velocity is poorly fixed, so
#: own noise needs more proof to join second. Tuned on the lens simulator's short-lived eddies.
_SECOND_CAUSE_CHI_SQUARE = 48.0
#: Where the water crosses the array in fewer ping cycles than this, aliasing hides the finest
#: eddies and the error in their shape mimics every effect. Critical values then grow by the
#: factor. Tuned on Kolmogorov fields from 6.5 m/s up, whose error it cuts to a quarter.
_ALIASED_CYCLES, _ALIASED_FACTOR = 1.4, 4.0


@dataclass(frozen=True)
class Selection:
    """The chosen model, with its `fit`.

    `wide` is that fit linearised in all of the pattern's parameters, whether they were chosen or
    not. `frozen` is the fit with which the selection began.
    """

    effects: Effect
    candidate: Candidate
    fit: LinearisedFit
    wide: LinearisedFit
    frozen: Fit


def select_model(plain: Candidate, first: LinearisedFit) -> Selection:
    """Apply this module's rule, from the frozen pattern that `first` roughly fits."""
    noisy = replace(plain, terms=priors.with_own_noise(plain.terms))

    def trial(effect: Effect) -> LinearisedFit:
        """The present fit, under the same weights, with `effect` free as well."""
        point = fit.point
        if effect == Effect.OWN_NOISE:
            point = Fit(replace(point.problem, terms=noisy.terms_after(point)), point.parameters)
        return point.linearised(_free(chosen | effect))

    chosen, candidate, fit = Effect(0), plain, plain.refit(first, model.FROZEN)
    frozen = fit.point
    while ~chosen:
        critical = _critical_values(chosen, frozen, plain.correlations.pings.bubbly)
        strengths = {e: (fit.least_cost - trial(e).least_cost) / critical[e] for e in ~chosen}
        strongest = max(strengths, key=strengths.__getitem__)
        if strengths[strongest] < 1:
            break
        chosen |= strongest
        candidate = noisy if Effect.OWN_NOISE in chosen else plain
        fit = candidate.refit(fit, _free(chosen))
    return Selection(chosen, candidate, fit, trial(Effect.SHEARED), frozen)


def _critical_values(chosen: Effect, frozen: Fit, bubbly: bool) -> dict[Effect, float]:
    values = dict(CRITICAL_CHI_SQUARE)
    if chosen:
        values[Effect.OWN_NOISE] = _SECOND_CAUSE_CHI_SQUARE
    elif bubbly:
        values[Effect.OWN_NOISE] = _BUBBLY_CHI_SQUARE
    aliased = math.hypot(*frozen.parameters[model.SLOWNESS]) < _ALIASED_CYCLES
    return {effect: value * (_ALIASED_FACTOR if aliased else 1) for effect, value in values.items()}


def _free(effects: Effect) -> tuple[int, ...]:
    if Effect.SHEARED in effects:
        return model.FROZEN + model.DEPARTURES
    return model.FROZEN + (model.UNSTEADY if Effect.UNSTEADY in effects else ())
