"""The most probable layers, found by Fisher scoring from an even start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.first_guess import FirstGuess, first_guess
from headrace.scintillation.across.likelihood import Binning, Evaluation, Likelihood
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.priors import Prior
from headrace.scintillation.across.series import Singles
from headrace.scintillation.across.spectra import Transform


@dataclass(frozen=True)
class _Stage:
    """Up to `steps` steps, until one gains less than `enough` in log-probability.

    The prior's texture is learnt before step `learn_at`, counted from 0. If `judges_shift`, the
    phase shift may be set free there too.
    """

    binning: Binning
    steps: int
    enough: float
    learn_at: int | None = None
    properties: tuple[str, ...] = par.PROPERTIES
    judges_shift: bool = True


# The properties that the rough stage fits.
_MAIN = ("log_strength", "log_speed", "angle_rad", "log_decay", "slope", "log_stretch", "lean")
# Large eddies come first, since their phase cannot be mistaken by a whole turn. The last bins
# keep the longest baseline's phase within a radian or two. The rest was tuned on seeds under 100
# of tools/bench/crossed.py, to converge in the least time.
_ROUGH = _Stage(Binning(8, growth=0.1, top_rad_m=140, floor=0.1), 6, enough=30, properties=_MAIN)
_STAGES = (
    _Stage(Binning(6, growth=0.1, top_rad_m=400, floor=0.03), 8, enough=10, learn_at=2),
    _Stage(
        Binning(4, growth=0.03, top_rad_m=400, floor=0.003, blind=False), 8, enough=1, learn_at=1
    ),
)
_FLOOR_GROWTH = 3.0  # for each try at a stage's start, until the rough stage's floor is reached
_ASTRAY = 0.2  # a rough fit's misfit that calls for a second start; a sound one has about 0.06
_EXPLAINED = 0.12  # the most misfit that a free phase shift may leave; tuned on sheared lenses
_SHAKEN = 1.35  # shared power over the model's in a bin, from which the last stage stays blind too
# No step moves a parameter by more than its prior's sd, nor by more than these.
_LONGEST_STEP = 1.0
_LONGEST_SPEED_STEP = 0.15
_LONGEST_TURN_RAD = 0.2
# A step that loses is tried so many times in all, each with this much more damping.
_ATTEMPTS = 5
_DAMPING_GROWTH = 5.0


@dataclass(frozen=True, eq=False)
class LayerFit:
    """The model at the best parameters, with its derivatives there or one short step before."""

    best: Evaluation
    jacobian: Singles
    fisher: Floats
    prior: Prior

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the parameters' posterior, if the wall layers were known."""
        free = np.ix_(*[np.delete(np.arange(len(self.fisher)), par.WALLS)] * 2)
        covariance = np.zeros_like(self.fisher)
        covariance[free] = np.linalg.inv((self.fisher + self.prior.precision())[free])
        return covariance

    @cached_property
    def score(self) -> Floats:
        """The slope of the log-likelihood."""
        return self.best.score(self.jacobian)

    @cached_property
    def gradient(self) -> Floats:
        """The slope of the log-posterior, which is nearly zero."""
        return self.score - self.prior.precision() @ (self.best.parameters - self.prior.mean)


def fit_layers(record: Transform, paths: CrossedPaths, guess: FirstGuess) -> LayerFit:
    """Fit the model to a record. Raises `LinAlgError` if no model comes near it."""
    rough = _rough_fit(record, paths, guess)
    if rough.best.misfit() > _ASTRAY:
        # Eddies that shear has drawn into slanting stripes seem to drift at right angles to them.
        along_array = first_guess(record, paths.positions_m, np.radians([paths.array.tilt_deg]))
        rough = min(rough, _rough_fit(record, paths, along_array), key=lambda f: f.best.misfit())
    fit = _refined(rough, _STAGES)
    if fit.prior.is_shift_free and fit.best.misfit() > _EXPLAINED:
        # The shift was not what was wrong, and a free one would turn shear into an error.
        return _refined(rough, [replace(stage, judges_shift=False) for stage in _STAGES])
    return fit


def _rough_fit(record: Transform, paths: CrossedPaths, guess: FirstGuess) -> LayerFit:
    """The main properties, fitted to the large eddies from even water that moves as guessed."""
    prior = Prior.about(guess.speed_m_s, guess.angle_rad, len(record.ends), paths.length_m)
    parameters = prior.mean.copy()
    likelihood = Likelihood(record, paths, parameters, _ROUGH.binning)
    power = Evaluation(likelihood, parameters).signal.diagonal(axis1=1, axis2=2).real.mean(axis=1)
    parameters[par.STRENGTH] += np.log(np.median(likelihood.power / power))
    return _climb(Evaluation(likelihood, parameters), prior, _ROUGH)


def _refined(fit: LayerFit, stages: Sequence[_Stage]) -> LayerFit:
    """A fit taken through these stages, on ever finer bins."""
    record, paths = fit.best.likelihood.record, fit.best.likelihood.paths
    for stage in stages:
        shaken = bool(fit.best.shared_power().max() > _SHAKEN)
        binning = replace(stage.binning, blind=stage.binning.blind or shaken)
        start = _start(record, paths, fit.best.parameters, binning)
        start.likelihood.discount(start)
        fit = _climb(start, fit.prior, stage)
    return fit


def _start(
    record: Transform, paths: CrossedPaths, parameters: Floats, binning: Binning
) -> Evaluation:
    """The model on a stage's bins, with a higher floor if it needs one to be a covariance.

    Its series for a strong blur can put a coherence a little above 1.
    """
    try:
        return Evaluation(Likelihood(record, paths, parameters, binning), parameters)
    except np.linalg.LinAlgError:
        if binning.floor >= _ROUGH.binning.floor:
            raise
    return _start(record, paths, parameters, replace(binning, floor=_FLOOR_GROWTH * binning.floor))


def _climb(here: Evaluation, prior: Prior, stage: _Stage) -> LayerFit:
    """Take one stage's steps from `here`."""
    for step in range(stage.steps):
        jacobian = here.jacobian(stage.properties)
        score, fisher = here.score(jacobian), (jacobian.T @ jacobian).astype(float)
        if step == stage.learn_at:
            prior = prior.learnt(here.parameters, score, fisher)
            if stage.judges_shift:
                prior = prior.with_shift_judged(here.parameters, score, fisher)
        here, gain = _step(here, prior, score, fisher)
        if gain < stage.enough and step >= (stage.learn_at or 0):
            break
    return LayerFit(here, jacobian, fisher, prior)


def _step(
    here: Evaluation, prior: Prior, score: Floats, fisher: Floats
) -> tuple[Evaluation, float]:
    """One step of Levenberg and Marquardt, and what it gained in log-probability."""
    precision = prior.precision()

    def cost(point: Evaluation) -> float:
        apart = point.parameters - prior.mean
        return point.cost + float(apart @ precision @ apart) / 2

    gradient = score - precision @ (here.parameters - prior.mean)
    longest = np.minimum(prior.sd, _LONGEST_STEP)
    longest[par.SPEED], longest[par.INDEX["angle_rad"]] = _LONGEST_SPEED_STEP, _LONGEST_TURN_RAD
    damping = 0.0
    for _ in range(_ATTEMPTS):
        move = _bounded(fisher + precision + np.diag(damping / longest**2), gradient, longest)
        try:
            there = Evaluation(here.likelihood, here.parameters + move)
            if (gain := cost(here) - cost(there)) > 0:
                return there, gain
        except np.linalg.LinAlgError:
            pass
        damping = _DAMPING_GROWTH * damping + max(_DAMPING_GROWTH, float(gradient @ move) / 2)
    return here, 0.0


def _bounded(curvature: Floats, gradient: Floats, longest: Floats) -> Floats:
    """Newton's step, with only those parameters damped that would move too far."""
    damping = np.zeros_like(longest)
    for _ in range(2 * _ATTEMPTS):
        move = np.linalg.solve(curvature + np.diag(damping / longest**2), gradient)
        if not (over := np.abs(move) > longest).any():
            break
        damping[over] = _DAMPING_GROWTH * damping[over] + 1
    return np.asarray(move.clip(-longest, longest))
