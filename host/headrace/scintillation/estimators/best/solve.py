"""The `best` estimator: one drifting pattern, fitted to all six correlations at once."""

import math
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import coverage_factor
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.scintillation.estimators.best import model, priors, residual_tests, whittle
from headrace.scintillation.estimators.best.candidate import Candidate
from headrace.scintillation.estimators.best.fit import Fit, LinearisedFit
from headrace.scintillation.estimators.best.model_error import model_error
from headrace.scintillation.estimators.best.model_selection import select_model
from headrace.scintillation.estimators.best.shared_signal import SHARED_SIGNALS, SharedSignal
from headrace.scintillation.estimators.estimate import Estimate
from headrace.scintillation.level.correlations import Correlations
from headrace.scintillation.level.first_look import first_look
from headrace.scintillation.level.velocity import FittedEllipse

#: For a second look, this share of the strongest possible shared signal is taken out. If the delays
#: then grow by the factor, it had pulled the peaks to zero. Both are judgements; under
#: simulated broad vibration the second look saves 4 levels in 90.
_SHARE_REMOVED, _PULLED_FACTOR = 0.97, 1.5
#: Derived: each block's ends lie in the middle of its neighbours, which halves their leakage.
_OVERLAPPED_LEAKAGE = 0.5
#: The misfit, in χ² for each ping cycle, and the ellipse's axis ratio, that earn a caution and a
#: warning. They lie between the simulated waters that flow and those that are only stirred.
_MISFIT_LIMITS, _AXIS_RATIO_LIMITS = (0.15, 0.6), (0.25, 0.15)
#: A fit that is blind to a shared signal and still has this misfit was up to 10 % wrong, under
#: simulated broad vibration.
_SWAMPED_MISFIT = 0.01


def solve_best(correlations: Correlations) -> Estimate:
    """The velocity of the pattern that best explains a level's six mean correlations.

    The fit is Whittle's maximum likelihood of the pattern in `model`, in three steps:

    1. `select_model` starts from a frozen pattern, and adds the effects that the data prove.
    2. If the residuals show a signal that all elements share, step 1 is repeated blind to it.
    3. The random error follows from the fitted spectra, and the systematic from `model_error`.

    It has been tried from 0.3 to 8.5 m/s, with a 35 mm array at 250 Hz. Correlations that no
    pattern can explain may raise `numpy.linalg.LinAlgError`.
    """
    chosen = select_model(*_first_fit(correlations))
    if residual_tests.shows_shared_signal(chosen):
        starts = [_first_fit(correlations, shared) for shared in SHARED_SIGNALS]
        chosen = select_model(*min(starts, key=lambda start: start[1].least_cost))
    candidate, fit = chosen.candidate, chosen.fit
    unit_m_s = correlations.spacing_m * correlations.rate_hz
    ellipse, error = _ellipse(fit.point, correlations.spacing_m), model_error(chosen)
    return Estimate(
        velocity_m_s=model.velocity(fit.solution)[0] * unit_m_s,
        expanded=_covariance(candidate, fit) * (unit_m_s * coverage_factor()) ** 2,
        model_u95=error.total,
        blocks_used=len(correlations.stack),
        quality=_quality(candidate, fit.point, ellipse),
        ellipse=ellipse,
        shear_u95=error.shear,
        path_bias_u95=error.path_bias,
        speed_spread=error.speed_spread,
    )


def _first_fit(
    correlations: Correlations, shared: SharedSignal | None = None
) -> tuple[Candidate, LinearisedFit]:
    """A rough fit of a frozen pattern from the peaks, blind to any `shared` signal."""
    candidate = Candidate(correlations, priors.choose_terms(correlations), shared)
    if shared:
        stack = correlations.stack
        rest = stack.mean - _SHARE_REMOVED * candidate.most_shared()
        second = first_look(rest, correlations.tones.clear, stack.effective_cycles)
        if second.longest_delay > _PULLED_FACTOR * correlations.first_look.longest_delay:
            correlations = replace(correlations, first_look=second)
            candidate = Candidate(correlations, priors.choose_terms(correlations), shared)
    return candidate, candidate.first_fit(priors.first_parameters(correlations))


def _covariance(candidate: Candidate, fit: LinearisedFit) -> Floats:
    """The velocity's covariance in theory, widened if the blocks scatter by more than that."""
    fit, stack = fit.without_pinned(), candidate.correlations.stack
    slopes = model.velocity(fit.point.parameters)[1]
    influence = fit.influence(np.pad(slopes, ((0, 0), (0, len(fit.free) - slopes.shape[1]))))
    matrices = candidate.fitted(fit.point, _OVERLAPPED_LEAKAGE)
    covariance = whittle.covariance(influence, matrices, stack.effective_cycles)
    by_block = np.tensordot(stack.curves, influence, ((1, 2), (1, 2)))
    return covariance * residual_tests.excess_scatter(covariance, by_block, stack)


def _ellipse(fit: Fit, spacing_m: float) -> FittedEllipse:
    scales = fit.problem.terms.ladder.scales * math.exp(fit.parameters[model.ZOOM])
    radii = np.geomspace(scales[0] / 4, 2 * scales[-1], 200)
    shape = np.minimum.accumulate(np.exp(-((radii[:, None] / scales) ** 2)) @ fit.shape_amounts)
    radius = np.interp(-fit.shape_amounts.sum() / math.e, -shape, radii)
    _, (steep, gentle), (_, major) = np.linalg.svd(fit.parameters[model.GEOMETRY].reshape(2, 2))
    x, y = model.velocity(fit.parameters)[0]
    inclination = math.remainder(math.atan2(major[1], major[0]) - math.atan2(y, x), math.pi)
    return FittedEllipse(
        float(spacing_m * radius / gentle), float(gentle / steep), math.degrees(inclination)
    )


def _quality(candidate: Candidate, fit: Fit, ellipse: FittedEllipse) -> Quality:
    common = caution("A signal common to all elements, such as frame vibration, was filtered out.")
    grades = [common if candidate.shared else GOOD]
    misfit, ratio = fit.misfit / candidate.correlations.stack.effective_cycles, ellipse.axis_ratio
    if candidate.shared and misfit > _SWAMPED_MISFIT:
        grades.append(
            warning("What the elements have in common swamps the eddies. Stiffen the frame.")
        )
    if misfit > _MISFIT_LIMITS[0] or ratio < _AXIS_RATIO_LIMITS[0]:
        grade = warning if misfit > _MISFIT_LIMITS[1] or ratio < _AXIS_RATIO_LIMITS[1] else caution
        grades.append(
            grade(
                "The correlations are not those of eddies carried by a steady flow. Look for "
                "still or separated water, or for crosstalk between the cables."
            )
        )
    return worst(grades)
