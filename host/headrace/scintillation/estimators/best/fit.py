"""Weighted least squares of a pattern against a level's mean curves."""

import functools
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.estimators.best import model as pattern
from headrace.scintillation.estimators.best import whittle
from headrace.scintillation.estimators.best.model import Ladder, Pattern
from headrace.scintillation.level.curves import Complexes

_MOST_STEPS = 6
_LONGEST_STEP = 0.4
_TRUSTED_GAIN = 10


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
    """`weights` come from the spectral `matrices`. `free` lists the parameters that may move."""

    terms: Terms
    data: Floats
    matrices: Complexes
    weights: Floats
    free: tuple[int, ...] = pattern.FROZEN

    def whitened(self, curves: Floats) -> Floats:
        """A column for each set of curves."""
        return (self.weights @ whittle.observed(curves)).reshape(-1, len(curves))

    @functools.cached_property
    def fixed_columns(self) -> Floats:
        """The noises, the offsets and the data."""
        return self.whitened(np.concatenate([self.terms.noises, self.terms.offsets, [self.data]]))


class Fit:
    """The best amounts at one set of parameters."""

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
        """The cost beyond chance, which leaves about half a unit for each residual."""
        return max(self.cost - 0.55 * len(self.residuals), 0)

    @property
    def shape_amounts(self) -> Floats:
        return self.amounts[: len(self._basis)]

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

    def linearised(self, free: tuple[int, ...]) -> "Tangent":
        slopes = self.problem.whitened(self._pattern.derivatives(self.shape_amounts, free))
        net, values = self.net(slopes), self.parameters[list(free)]
        stiffness = self.problem.terms.priors[list(free)] ** -2.0
        score = slopes.T @ self.residuals - stiffness * values
        return Tangent(self, free, net, slopes.T @ net + np.diag(stiffness), score)


@dataclass(frozen=True)
class Tangent:
    """A fit to first order in the parameters `free`."""

    fit: Fit
    free: tuple[int, ...]
    slopes: Floats
    information: Floats
    score: Floats

    @functools.cached_property
    def step(self) -> Floats:
        """The Gauss-Newton step in the free parameters, stopped at their bounds."""
        lowest = np.where(pattern.NEVER_NEGATIVE, -self.fit.parameters, -np.inf)
        return bounded_solve(self.information, self.score, lowest[list(self.free)])

    @property
    def gain(self) -> float:
        """How far the step should lower the cost."""
        return float(self.step @ (2 * self.score - self.information @ self.step))

    def moved(self, share: float) -> Floats:
        """The parameters after a share of the step, which is first cut to a safe length."""
        step, parameters = np.zeros(pattern.PARAMETERS), self.fit.parameters
        step[list(self.free)] = self.step
        reach = max(np.abs(step[:4]).max() / np.abs(parameters[:4]).max(), *np.abs(step[4:]))
        return parameters + share * step * _LONGEST_STEP / max(reach, _LONGEST_STEP)

    @property
    def solution(self) -> Floats:
        """The best parameters. A step this near the minimum needs no trial."""
        return self.moved(1 if self.gain < _TRUSTED_GAIN else 0)

    def without_pinned(self) -> "Tangent":
        """The same in only those parameters that the step does not leave on their bounds."""
        free = np.array(self.free)
        kept = ~pattern.NEVER_NEGATIVE[free] | (self.fit.parameters[free] + self.step > 0)
        parts = self.slopes[:, kept], self.information[kept][:, kept], self.score[kept]
        return Tangent(self.fit, tuple(free[kept].tolist()), *parts)

    def unit_slopes(self) -> Floats:
        """The same for the free parameters."""
        return _orthonormal(self.slopes, self.information)

    def influence(self, combinations: Floats) -> Floats:
        """For each row's sum of the free parameters, the curves g by which it follows g · data."""
        gradients = self.slopes @ np.linalg.solve(self.information, combinations.T)
        weights = self.fit.problem.weights.transpose(0, 2, 1)
        return whittle.influence(weights @ gradients.reshape(len(weights), 9, -1))


def _orthonormal(columns: Floats, products: Floats) -> Floats:
    return np.asarray(columns @ np.linalg.inv(np.linalg.cholesky(products)).T)


def descend(problem: Problem, parameters: Floats, settled: float) -> Tangent:
    """Gauss-Newton steps, each shortened until it helps, until one would gain under `settled`."""
    tangent = Fit(problem, parameters).linearised(problem.free)
    for _ in range(_MOST_STEPS):
        fit = tangent.fit
        # Where the model does not fit, small gains are not worth their time.
        if tangent.gain < settled * max(1, fit.misfit / 200):
            break
        trials = (Fit(problem, tangent.moved(share)) for share in (1, 0.3, 0.08))
        if (better := next((trial for trial in trials if trial.cost < fit.cost), None)) is None:
            break
        tangent = better.linearised(problem.free)
    return tangent


def bounded_solve(normal: Floats, pull: Floats, lowest: Floats) -> Floats:
    """Solve normal equations with x ≥ `lowest`, by Murty's principal pivoting.

    >>> bounded_solve(np.array([[2.0, 1], [1, 2]]), np.array([4.0, -1]), np.zeros(2)).tolist()
    [2.0, 0.0]
    """
    loose = np.ones(len(pull), bool)
    for turn in range(4 * len(pull)):
        x = np.where(loose, 0, lowest)
        x[loose] = np.linalg.solve(normal[loose][:, loose], (pull - normal @ x)[loose])
        wrong = np.flatnonzero(np.where(loose, x < lowest, pull > normal @ x))
        if not wrong.size:
            break
        # Changing all at once is quicker, but only one at a time is sure to end.
        loose[wrong if turn < 4 else wrong[0]] ^= True
    return np.maximum(x, lowest)
