"""The choice of a model for a level's correlations, by forward selection.

The simplest model is a frozen pattern, and it is the most precise. Three effects may join it:

| Effect      | Stands for                                                | Adds               |
|-------------|-----------------------------------------------------------|--------------------|
| `UNSTEADY`  | Gusts, a spread of speeds along the path, eddies that die | 4 parameters       |
| `SHEARED`   | The same, and eddies that lean more as they grow          | those 4 and 2 more |
| `OWN_NOISE` | Slow noise that each element has alone, as from bubbles   | 18 amounts         |

**The rule.** Each effect that is not yet in the model gets a score test: how far would χ² fall if
it were? The effect whose fall is the greatest multiple of its critical value joins, and the model
is fitted again. This ends when no fall reaches its critical value.
"""

import enum
import math
from dataclasses import dataclass, replace

from headrace.scintillation.estimators.best import model, priors
from headrace.scintillation.estimators.best.fit import Fit, Tangent
from headrace.scintillation.estimators.best.weighting import Record


class Effect(enum.Flag):
    UNSTEADY = enum.auto()
    SHEARED = enum.auto()
    OWN_NOISE = enum.auto()


#: On frozen fields, chance passes each of these in about 2 % of levels or fewer.
CRITICAL_CHI_SQUARE = {Effect.UNSTEADY: 8.0, Effect.SHEARED: 14.0, Effect.OWN_NOISE: 16.0}
#: Bubbles large enough to be masked show that there are smaller ones too, so own noise needs less
#: proof. Tuned on the benchmark's large bubbles, whose error it halves.
_BUBBLY_CHI_SQUARE = 5.0
#: Own noise and dying eddies both lower the peaks. With both free the velocity is poorly fixed, so
#: own noise needs more proof to join second. Tuned on the lens simulator's short-lived eddies.
_SECOND_CAUSE_CHI_SQUARE = 48.0
#: Where the water crosses the array in fewer ping cycles than this, aliasing hides the finest
#: eddies and the error in their shape mimics every effect. Critical values then grow by the
#: factor. Tuned on the Kolmogorov field at 8.5 m/s.
_ALIASED_CYCLES, _ALIASED_FACTOR = 1.4, 4.0


@dataclass(frozen=True)
class Selection:
    """The chosen model, and two views of its fit.

    `tangent` is linearised in the model's own parameters, and `wide` in all of the pattern's.
    `frozen` is the fit with which the selection began.
    """

    effects: Effect
    record: Record
    frozen: Fit
    tangent: Tangent
    wide: Tangent


def select_model(plain: Record, first: Tangent, *, bubbly: bool) -> Selection:
    """Apply the rule, from the frozen pattern that `first` roughly fits."""
    noisy = replace(plain, terms=priors.with_own_noise(plain.terms))

    def record(effects: Effect) -> Record:
        return noisy if Effect.OWN_NOISE in effects else plain

    def trial(effects: Effect) -> Tangent:
        """The present fit, under the same weights, with `effects` free as well."""
        fit = tangent.fit
        if Effect.OWN_NOISE in effects & ~chosen:
            fit = Fit(replace(fit.problem, terms=noisy.terms_after(fit)), fit.parameters)
        return fit.linearised(_free(chosen | effects))

    chosen, tangent = Effect(0), plain.refit(first, model.FROZEN)
    frozen = tangent.fit
    while ~chosen:
        critical = _critical_values(chosen, frozen, bubbly)
        strengths = {e: (_least(tangent) - _least(trial(e))) / critical[e] for e in ~chosen}
        strongest = max(strengths, key=strengths.__getitem__)
        if strengths[strongest] < 1:
            break
        chosen |= strongest
        tangent = record(chosen).refit(tangent, _free(chosen))
    return Selection(chosen, record(chosen), frozen, tangent, trial(Effect.SHEARED))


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
    return model.FROZEN + (model.DEPARTURES[:4] if Effect.UNSTEADY in effects else ())


def _least(tangent: Tangent) -> float:
    return tangent.fit.cost - tangent.gain
