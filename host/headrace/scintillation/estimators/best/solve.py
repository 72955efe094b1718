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
from headrace.scintillation.estimators.best.model_selection import Explanation, simplest
from headrace.scintillation.estimators.best.shared_signal import SHARED_SIGNALS, SharedSignal
from headrace.scintillation.estimators.best.weighting import Record
from headrace.scintillation.estimators.estimate import Estimate, coverage_factor
from headrace.scintillation.level.first_look import Survey, take_survey
from headrace.scintillation.level.stack import Pings, Stack
from headrace.scintillation.level.velocity import FittedEllipse

# The systematic error that remains on the physical simulator, at 95 %.
_FROZEN_MODEL_U95 = 0.003
_DEPARTED_MODEL_U95 = 0.007
_BIAS_PER_SPREAD = 0.2


def solve_best(
    stack: Stack, clear: Bools, survey: Survey, pings: Pings, rate_hz: float, separations_m: Floats
) -> Estimate:
    """`clear` marks the frequencies to use."""
    spacing_m = float(np.hypot(*separations_m.T).mean())
    separations = separations_m / spacing_m

    plain = Record(stack, clear, priors.choose_terms(survey, separations, pings))
    first = plain.first_fit(priors.first_parameters(survey, separations))
    found = simplest(plain, first, bubbly=pings.bubbly)
    if found.overlooks_shared():
        trials = [_with_shared(plain, shared, survey, pings) for shared in SHARED_SIGNALS]
        likelier = min(trials, key=lambda trial: trial[1].fit.cost - trial[1].gain)
        found = simplest(*likelier, bubbly=pings.bubbly)
    record, tangent = found.record, found.tangent

    theory, moves = _errors(tangent, record)
    if not (steady := evidence.steady_blocks(theory, moves, stack)).all():
        record = replace(record, stack=stack.only(steady))
        tangent = record.refit(tangent, tangent.free, rounds=1)
        theory, moves = _errors(tangent, record)

    unit_m_s = spacing_m * rate_hz
    covariance = theory * evidence.excess_scatter(theory, moves, record.stack) * unit_m_s**2
    ellipse = _ellipse(tangent.fit, spacing_m)
    return Estimate(
        velocity_m_s=pattern.velocity(tangent.solution)[0] * unit_m_s,
        expanded=covariance * coverage_factor(math.inf) ** 2,
        model_u95=_model_u95(found),
        blocks_used=len(record.stack),
        quality=_quality(tangent.fit, record, ellipse),
        ellipse=ellipse,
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


def _model_u95(found: Explanation) -> float:
    """A frozen fit answers for departures too slight to prove, a full one for the path's weighting.

    A path weights its speeds by their turbulence, which can bias it by part of their spread.
    """
    wide = found.wide
    if found.frozen:
        velocity, slopes = pattern.velocity(wide.fit.parameters)
        shift = velocity @ slopes @ wide.step[:4] / (velocity @ velocity)
        return math.hypot(_FROZEN_MODEL_U95, shift, found.doubt)
    spread = math.sqrt(max(wide.solution[pattern.SPREAD], 0) / 2)
    return math.hypot(_DEPARTED_MODEL_U95, _BIAS_PER_SPREAD * spread, found.doubt)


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
