"""Weighted least squares of a pattern against a level's mean curves."""

import functools
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.best import model, whittle
from headrace.scintillation.estimators.best.model import Ladder, Pattern

# Limits on the search, set on frozen fields. They bound its time and do not move its minimum.
_MOST_STEPS = 6
#: As a share of the slowness, or in a logarithm.
_LONGEST_STEP = 0.4
_STEP_SHARES = (1, 0.3, 0.08)
#: A step that should lower χ² by less than this is so near the minimum that it needs no trial.
_TRUSTED_GAIN = 10
#: The tolerance grows with any misfit beyond this, where small gains are not worth their time.
_LOOSE_MISFIT = 200
#: The lag window smooths the residuals, so that chance gives each this much χ² at most, and not 1.
_CHANCE_COST = 0.55


@dataclass(frozen=True)
class Terms:
    """What is fitted, and what is believed about it beforehand.

    The linear amounts are those of the ladder's scales, then of `noises`, which belong to the
    signal's spectrum, then of `offsets`, which do not. `lowest` bounds them. `amount_priors` and
    `priors` are the standard deviations of the amounts and of the parameters about zero.
    """

    ladder: Ladder
    noises: Floats
    offsets: Floats
    lowest: Floats
    amount_priors: Floats
    priors: Floats


@dataclass(frozen=True)
class Problem:
    """`weights` whiten the errors of the curves `data`. The parameters `free` may move."""

    terms: Terms
    data: Floats
    weights: Floats
    free: tuple[int, ...] = model.FROZEN

    def whitened(self, curves: Floats) -> Floats:
        """A column for each set of curves."""
        return (self.weights @ whittle.observed(curves)).reshape(-1, len(curves))

    @functools.cached_property
    def fixed_columns(self) -> Floats:
        """The noises, the offsets and the data."""
        return self.whitened(np.concatenate([self.terms.noises, self.terms.offsets, [self.data]]))


class Fit:
    """The best amounts at one set of parameters. `cost` is χ², with the priors' penalties."""

    def __init__(self, problem: Problem, parameters: Floats) -> None:
        self.problem, self.parameters = problem, parameters
        terms = problem.terms
        self._pattern = Pattern(terms.ladder, parameters)
        self._basis = self._pattern.basis()
        columns = np.hstack([problem.whitened(self._basis), problem.fixed_columns])
        products = columns.T @ columns
        normal = products[:-1, :-1] + np.diag(terms.amount_priors**-2.0)
        self.amounts = bounded_solve(normal, products[:-1, -1], terms.lowest)
        self.residuals = columns @ np.append(-self.amounts, 1)
        penalties = np.concatenate([self.amounts / terms.amount_priors, parameters / terms.priors])
        self.cost = float(self.residuals @ self.residuals + penalties @ penalties)
        self._loose = np.flatnonzero(self.amounts > terms.lowest)
        self._columns, self._normal = columns, normal[self._loose][:, self._loose]

    @property
    def misfit(self) -> float:
        """The cost, a χ², beyond what chance explains."""
        return max(self.cost - _CHANCE_COST * len(self.residuals), 0)

    @property
    def shape_amounts(self) -> Floats:
        return self.amounts[: len(self._basis)]

    @property
    def delays(self) -> Floats:
        """Where each of the six curves peaks, in ping cycles."""
        separations = self.problem.terms.ladder.separations
        return np.concatenate([np.zeros(3), separations @ self.parameters[model.SLOWNESS]])

    @property
    def eddies(self) -> Floats:
        """The fitted curves of the pattern alone."""
        return np.tensordot(self.shape_amounts, self._basis, 1)

    @functools.cached_property
    def signal(self) -> Floats:
        """The fitted curves without the offsets."""
        shapes = np.concatenate([self._basis, self.problem.terms.noises])
        return np.tensordot(self.amounts[: len(shapes)], shapes, 1)

    def net(self, columns: Floats) -> Floats:
        """What is left of whitened columns once the amounts have taken up all they can."""
        taken = np.zeros((self._columns.shape[1], columns.shape[1]))
        taken[self._loose] = np.linalg.solve(self._normal, (self._columns.T @ columns)[self._loose])
        return np.asarray(columns - self._columns @ taken)

    def unit_columns(self) -> Floats:
        """Near-orthonormal columns that span what the amounts can take up."""
        return _orthonormal(self._columns[:, self._loose], self._normal)

    def linearised(self, free: tuple[int, ...]) -> "LinearisedFit":
        slopes = self.problem.whitened(self._pattern.derivatives(self.shape_amounts, free))
        net, values = self.net(slopes), self.parameters[list(free)]
        prior_precision = self.problem.terms.priors[list(free)] ** -2.0
        score = slopes.T @ self.residuals - prior_precision * values
        return LinearisedFit(self, free, net, slopes.T @ net + np.diag(prior_precision), score)


@dataclass(frozen=True)
class LinearisedFit:
    """A fit to first order about `point`, in the parameters `free`."""

    point: Fit
    free: tuple[int, ...]
    slopes: Floats
    information: Floats
    score: Floats

    @functools.cached_property
    def step(self) -> Floats:
        """The Gauss-Newton step in the free parameters, stopped at their bounds."""
        lowest = np.where(model.NEVER_NEGATIVE, -self.point.parameters, -np.inf)
        return bounded_solve(self.information, self.score, lowest[list(self.free)])

    @property
    def gain(self) -> float:
        """How far the step should lower the cost."""
        return float(self.step @ (2 * self.score - self.information @ self.step))

    @property
    def least_cost(self) -> float:
        return self.point.cost - self.gain

    def moved(self, share: float) -> Floats:
        """The parameters after a share of the step, which is first cut to a safe length."""
        step, parameters = np.zeros(model.PARAMETERS), self.point.parameters
        step[list(self.free)] = self.step
        shares = np.abs(step)
        shares[model.GEOMETRY] /= np.abs(parameters[model.GEOMETRY]).max()
        return parameters + share * step * _LONGEST_STEP / max(shares.max(), _LONGEST_STEP)

    @property
    def solution(self) -> Floats:
        """The best parameters that are known."""
        return self.moved(1 if self.gain < _TRUSTED_GAIN else 0)

    def without_pinned(self) -> "LinearisedFit":
        """This fit in only those parameters that the step does not leave on their bounds."""
        free = np.array(self.free)
        kept = ~model.NEVER_NEGATIVE[free] | (self.point.parameters[free] + self.step > 0)
        parts = self.slopes[:, kept], self.information[kept][:, kept], self.score[kept]
        return LinearisedFit(self.point, tuple(free[kept].tolist()), *parts)

    def unit_slopes(self) -> Floats:
        """Near-orthonormal columns that span what the free parameters can take up."""
        return _orthonormal(self.slopes, self.information)

    def influence(self, combinations: Floats) -> Floats:
        """For each row's sum of the free parameters, the curves g by which it follows g · data."""
        gradients = self.slopes @ np.linalg.solve(self.information, combinations.T)
        weights = self.point.problem.weights.transpose(0, 2, 1)
        return whittle.influence(weights @ gradients.reshape(len(weights), 9, -1))


def _orthonormal(columns: Floats, products: Floats) -> Floats:
    return np.asarray(columns @ np.linalg.inv(np.linalg.cholesky(products)).T)


def descend(problem: Problem, parameters: Floats, tolerance: float) -> LinearisedFit:
    """Gauss-Newton steps, each shortened until it helps, until one would gain under `tolerance`."""
    fit = Fit(problem, parameters).linearised(problem.free)
    for _ in range(_MOST_STEPS):
        if fit.gain < tolerance * max(1, fit.point.misfit / _LOOSE_MISFIT):
            break
        trials = (Fit(problem, fit.moved(share)) for share in _STEP_SHARES)
        if (better := next((t for t in trials if t.cost < fit.point.cost), None)) is None:
            break
        fit = better.linearised(problem.free)
    return fit


def bounded_solve(normal: Floats, target: Floats, lowest: Floats) -> Floats:
    """Solve normal equations with x ≥ `lowest`, by Murty's principal pivoting.

    >>> bounded_solve(np.array([[2.0, 1], [1, 2]]), np.array([4.0, -1]), np.zeros(2)).tolist()
    [2.0, 0.0]
    """
    loose = np.ones(len(target), bool)
    for turn in range(4 * len(target)):
        x = np.where(loose, 0, lowest)
        x[loose] = np.linalg.solve(normal[loose][:, loose], (target - normal @ x)[loose])
        wrong = np.flatnonzero(np.where(loose, x < lowest, target > normal @ x))
        if not wrong.size:
            break
        # Changing all at once is quicker, but only one at a time is sure to end.
        loose[wrong if turn < 4 else wrong[0]] ^= True
    return np.maximum(x, lowest)
