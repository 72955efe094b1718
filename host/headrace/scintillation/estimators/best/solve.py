"""The `best` estimator: one pattern fitted to all six correlations at once.

A frozen pattern is fitted first, because it is the most precise. Only where the residuals show
the need are the pattern's departures freed, a common signal ignored, or blocks left out.
"""

import math
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.scintillation.estimators.best import model as pattern
from headrace.scintillation.estimators.best import priors, whittle
from headrace.scintillation.estimators.best import residual_tests as evidence
from headrace.scintillation.estimators.best.fit import Fit, Tangent
from headrace.scintillation.estimators.best.model_error import model_error
from headrace.scintillation.estimators.best.model_selection import Selection, select_model
from headrace.scintillation.estimators.best.shared_signal import SHARED_SIGNALS, SharedSignal
from headrace.scintillation.estimators.best.weighting import Record
from headrace.scintillation.estimators.estimate import Estimate, coverage_factor
from headrace.scintillation.level.first_look import Survey, take_survey
from headrace.scintillation.level.stack import Pings, Stack
from headrace.scintillation.level.velocity import FittedEllipse

#: In standard deviations. Sheared turbulence, which the model fits only roughly, reaches 8.
_SHARED_DEVIATIONS = 10.0
#: In standard deviations. Clean, even water stays under 4.5, and bubbly water under 7.
_SLOW_WATER_DEVIATIONS = 7.0
#: Slow water and a shared signal both spoil the best pair's coherence, and so score nearly alike.
#: Wall layers gave the shared signal at most 1.05 times the score of slow water.
_SHARED_OVER_SLOW = 1.25
#: In χ² for each ping cycle. Wall layers left a frozen pattern a misfit of at most 0.25, and broad
#: vibration left the chosen model at least 0.07.
_GROSS_MISFIT, _LEFT_MISFIT = 0.35, 0.04


def solve_best(
    stack: Stack, clear: Bools, survey: Survey, pings: Pings, rate_hz: float, separations_m: Floats
) -> Estimate:
    """`clear` marks the frequencies to use."""
    spacing_m = float(np.hypot(*separations_m.T).mean())
    separations = separations_m / spacing_m

    plain = Record(stack, clear, priors.choose_terms(survey, separations, pings))
    first = plain.first_fit(priors.first_parameters(survey, separations))
    found = select_model(plain, first, bubbly=pings.bubbly)
    if _overlooks_shared(found):
        trials = [_with_shared(plain, shared, survey, pings) for shared in SHARED_SIGNALS]
        likelier = min(trials, key=lambda trial: trial[1].fit.cost - trial[1].gain)
        found = select_model(*likelier, bubbly=pings.bubbly)
    record, tangent = found.record, found.tangent

    theory, moves = _errors(tangent, record)
    if not (steady := evidence.steady_blocks(theory, moves, stack)).all():
        record = replace(record, stack=stack.only(steady))
        tangent = record.refit(tangent, tangent.free, rounds=1)
        theory, moves = _errors(tangent, record)

    unit_m_s = spacing_m * rate_hz
    covariance = theory * evidence.excess_scatter(theory, moves, record.stack) * unit_m_s**2
    ellipse = _ellipse(tangent.fit, spacing_m)
    slow_water = evidence.slow_water_deviations(found.wide) > _SLOW_WATER_DEVIATIONS
    error = model_error(found, separations, slow_water=slow_water)
    return Estimate(
        velocity_m_s=pattern.velocity(tangent.solution)[0] * unit_m_s,
        expanded=covariance * coverage_factor(math.inf) ** 2,
        model_u95=error.total,
        blocks_used=len(record.stack),
        quality=_quality(tangent.fit, record, ellipse),
        ellipse=ellipse,
        shear_u95=error.shear,
        path_bias_u95=error.path_bias,
        speed_spread=error.speed_spread,
    )


def _overlooks_shared(found: Selection) -> bool:
    """Whether the residuals show a shared signal, and slow water cannot be what they show.

    A strong one throws every model far off, and then shows best against the frozen pattern.
    """
    cycles, frozen = found.record.stack.effective_cycles, found.frozen
    if frozen.misfit > _GROSS_MISFIT * cycles and found.tangent.fit.misfit > _LEFT_MISFIT * cycles:
        return evidence.shared_deviations(frozen.linearised(found.wide.free)) > _SHARED_DEVIATIONS
    shared = evidence.shared_deviations(found.wide)
    return shared > _SHARED_DEVIATIONS and (
        shared > _SHARED_OVER_SLOW * evidence.slow_water_deviations(found.wide)
    )


def _with_shared(
    plain: Record, shared: SharedSignal, survey: Survey, pings: Pings
) -> tuple[Record, Tangent]:
    """A first fit that ignores a shared signal."""
    record, separations = replace(plain, shared=shared), plain.terms.ladder.separations
    # A strong one pulls the peaks to zero delay, so look again with it gone.
    rest = plain.stack.mean - 0.97 * record.most_shared()
    second = take_survey(rest, plain.clear, plain.stack.effective_cycles)
    if np.abs(second.delays).max() > 1.5 * np.abs(survey.delays).max():
        survey = second
        record = replace(record, terms=priors.choose_terms(survey, separations, pings))
    return record, record.first_fit(priors.first_parameters(survey, separations))


def _errors(tangent: Tangent, record: Record) -> tuple[Floats, Floats]:
    """The velocity's covariance in theory, and how far each block alone would move it."""
    tangent = tangent.without_pinned()
    slopes = pattern.velocity(tangent.fit.parameters)[1]
    influence = tangent.influence(np.pad(slopes, ((0, 0), (0, len(tangent.free) - 4))))
    # Each block's ends lie in the middle of its neighbours, which halves their leakage.
    matrices = record.fitted(tangent.fit, leakage=0.5)
    theory = whittle.covariance(influence, matrices, record.stack.effective_cycles)
    return theory, np.tensordot(record.stack.curves, influence, ((1, 2), (1, 2)))


def _ellipse(fit: Fit, spacing_m: float) -> FittedEllipse:
    scales = fit.problem.terms.ladder.scales * math.exp(fit.parameters[pattern.ZOOM])
    radii = np.geomspace(scales[0] / 4, 2 * scales[-1], 200)
    shape = np.minimum.accumulate(np.exp(-((radii[:, None] / scales) ** 2)) @ fit.shape_amounts)
    radius = np.interp(-fit.shape_amounts.sum() / math.e, -shape, radii)
    _, (steep, gentle), (_, major) = np.linalg.svd(fit.parameters[:4].reshape(2, 2))
    x, y = pattern.velocity(fit.parameters)[0]
    inclination = math.remainder(math.atan2(major[1], major[0]) - math.atan2(y, x), math.pi)
    return FittedEllipse(
        float(spacing_m * radius / gentle), float(gentle / steep), math.degrees(inclination)
    )


def _quality(fit: Fit, record: Record, ellipse: FittedEllipse) -> Quality:
    common = caution("A signal common to all elements, such as frame vibration, was filtered out.")
    findings = [common if record.shared else GOOD]
    misfit = fit.misfit / record.stack.effective_cycles
    if record.shared and misfit > 0.01 and fit.parameters[pattern.NEVER_NEGATIVE].any():
        findings.append(
            warning("What the elements have in common swamps the eddies. Stiffen the frame.")
        )
    if misfit > 0.15 or ellipse.axis_ratio < 0.25:
        grade = warning if misfit > 0.6 or ellipse.axis_ratio < 0.15 else caution
        findings.append(
            grade(
                "The correlations are not those of eddies carried by a steady flow. Look for "
                "still or separated water, or for crosstalk between the cables."
            )
        )
    return worst(findings)
