"""An efficiency curve against power, and the uncertainty of anything that is read from it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.core.budget import K95, Term, combine, coverage_factor, expanded_u95
from headrace.core.quantity import Quantity
from headrace.turbine.budget import SCATTER, SharedError, pooled_scatter, scatter_term

GRID_POINTS = 1001
# Powers within this share of the greatest are repeats of one load.
_SAME_LOAD = 0.04
# Of the load in 1/η, in the order in which they are taken up.
_EXPONENTS = (0, -1, 1, 2, 3)
# The points and the loads from which a fourth and a fifth term leave enough to check them.
_POINTS_FOR_FOUR_TERMS, _LOADS_FOR_FIVE_TERMS = 6, 10
_SLOPE_STEP = 1e-4


@dataclass(frozen=True)
class Sample:
    """The points that a curve is fitted to. `stated_u` is the random error that each claims."""

    power_w: Floats
    efficiency: Floats
    stated_u: Floats
    errors: Sequence[SharedError]


@dataclass(frozen=True)
class Scatter:
    """The points about a fit: their relative `deviations`, and each one's `leverage` on the fit.

    `u` is the standard deviation of one point, with `freedom` degrees of freedom.
    """

    deviations: Floats
    leverage: Floats
    u: float
    freedom: float

    @classmethod
    def of(cls, deviations: Floats, leverage: Floats) -> "Scatter":
        parameters = round(float(leverage.sum()), 6)
        return cls(deviations, leverage, *pooled_scatter(deviations, parameters))


@dataclass(frozen=True)
class EfficiencyCurve(ABC):
    """What a single curve and a Kaplan unit's envelope have in common."""

    sample: Sample
    scatter: Scatter
    range_w: tuple[float, float]

    @abstractmethod
    def at(self, power_w: ArrayLike) -> Floats:
        """The efficiency at each power."""

    @abstractmethod
    def gradients(self, power_w: ArrayLike) -> Floats:
        """How the efficiency at each power moves with the fit's coefficients."""

    @property
    @abstractmethod
    def solver(self) -> Floats:
        """How the coefficients move with the logarithm of each point's efficiency."""

    @property
    @abstractmethod
    def covariances(self) -> dict[str, Floats]:
        """Of the coefficients, for each source of error in the fit."""

    def mean(
        self, power_w: ArrayLike, weights: ArrayLike = 1.0, *, at_set_power: bool = True
    ) -> tuple[Quantity, list[Term]]:
        """The weighted mean of the curve at these powers, with its budget.

        A feature of the curve, such as its peak, is not `at_set_power`: it slides with the curve.
        """
        power = np.atleast_1d(np.asarray(power_w, float))
        shares = np.broadcast_to(np.asarray(weights, float), power.shape)
        shares = shares / shares.sum()
        gradient = shares @ self.gradients(power)
        slope = float(shares @ self._slopes(power)) if at_set_power else 0.0
        budget = [error.term(gradient @ self.solver, slope) for error in self.sample.errors]
        budget += self._fit_budget(gradient)
        return combine(float(shares @ self.at(power)), budget, "W/W"), budget

    def band_u95(self, power_w: Floats) -> Floats:
        """The uncertainty that `mean` gives at each of many powers."""
        gradients, slopes = self.gradients(power_w), self._slopes(power_w)
        influence = gradients @ self.solver
        fit = {
            source: np.sqrt(np.abs(np.sum(gradients @ covariance * gradients, axis=1)))
            for source, covariance in self.covariances.items()
        }
        scatter_u = fit.pop(SCATTER)
        others = [*(error.effect(influence, slopes) for error in self.sample.errors), *fit.values()]
        return expanded_u95(np.linalg.norm(others, axis=0), scatter_u, self.scatter.freedom)

    def _slopes(self, power_w: Floats) -> Floats:
        """dη / d ln P at each power."""
        rise = self.at(power_w * (1 + _SLOPE_STEP)) - self.at(power_w * (1 - _SLOPE_STEP))
        return rise / (2 * _SLOPE_STEP)

    def _fit_budget(self, gradient: Floats) -> list[Term]:
        """The fit's own terms, for a number that moves by `gradient` with the coefficients."""
        u = {name: math.sqrt(abs(gradient @ c @ gradient)) for name, c in self.covariances.items()}
        scatter = scatter_term(u.pop(SCATTER), self.scatter.u, self.scatter.freedom)
        return [scatter, *(Term.standard(name, size, shared=False) for name, size in u.items())]

    def best_power(self) -> Quantity:
        """Where the curve peaks, within the range in which the scatter cannot tell it is lower."""
        grid = np.linspace(*self.range_w, GRID_POINTS)
        covariance = np.sum(list(self.covariances.values()), axis=0)
        best, u95 = peak(
            grid, self.at(grid), self.gradients(grid), covariance, self.scatter.freedom
        )
        return self.with_power_error(float(grid[best]), u95)

    def with_power_error(self, power_w: float, fit_u95: float) -> Quantity:
        """A power on the curve's axis, with the errors that all points share."""
        shares = [np.mean(error.on_power * error.share_u) for error in self.sample.errors]
        return Quantity(power_w, math.hypot(fit_u95, K95 * power_w * math.hypot(*shares)), "W")


@dataclass(frozen=True)
class LossCurve(EfficiencyCurve):
    """The curve of a single-regulated unit, by least squares on 1/η = a/P + b + c·P + ….

    A turbine's losses are close to a polynomial in its power, so this stays true at part load,
    where a parabola in η does not.
    """

    inverse: Floats

    @classmethod
    def through(cls, sample: Sample) -> "LossCurve":
        power, loads = sample.power_w, count_loads(sample.power_w)
        terms = 3 if len(power) < _POINTS_FOR_FOUR_TERMS else 4 + (loads >= _LOADS_FOR_FIVE_TERMS)
        # Each row is scaled so that the fit weighs relative errors alike.
        design = _basis(power / power.max(), min(loads, terms)) * sample.efficiency[:, None]
        inverse = np.asarray(np.linalg.pinv(design), float)
        scatter = Scatter.of(design @ inverse.sum(axis=1) - 1, np.sum(design * inverse.T, axis=1))
        return cls(sample, scatter, (float(power.min()), float(power.max())), inverse)

    def _basis(self, power_w: ArrayLike) -> Floats:
        return _basis(np.atleast_1d(power_w) / self.range_w[1], len(self.inverse))

    def at(self, power_w: ArrayLike) -> Floats:
        return np.asarray(1 / (self._basis(power_w) @ self.inverse.sum(axis=1)))

    def gradients(self, power_w: ArrayLike) -> Floats:
        return -self._basis(power_w) * self.at(power_w)[:, None] ** 2

    @property
    def solver(self) -> Floats:
        return -self.inverse

    @property
    def covariances(self) -> dict[str, Floats]:
        variances = np.maximum(self.scatter.u, self.sample.stated_u) ** 2
        return {SCATTER: (self.inverse * variances) @ self.inverse.T}


def _basis(load: Floats, terms: int) -> Floats:
    return np.asarray(load[:, None] ** np.array(_EXPONENTS[:terms], float))


def peak(
    grid: Floats, values: Floats, gradients: Floats, covariance: Floats, freedom: float
) -> tuple[int, float]:
    """The index of a fitted curve's highest value, and the uncertainty of its place at 95 %.

    On a parabola whose slope is uncertain, the peak is off by d when the drop to d is half of what
    the error in the slope adds over d. The same test serves for curves of any shape.
    """
    best = int(values.argmax())
    apart = gradients - gradients[best]
    drop_u = np.sqrt(np.abs(np.sum(apart @ covariance * apart, axis=1)))
    level = values[best] - values <= coverage_factor(freedom) * drop_u / 2
    return best, float(np.abs(grid[level] - grid[best]).max())


def count_distinct(values: Floats, width: float) -> int:
    """How many different values there are, if those within `width` of each other count as one."""
    ordered, row, count = np.sort(values), 0, 0
    while row < len(ordered):
        row = int(np.searchsorted(ordered, ordered[row] + width, "right"))
        count += 1
    return count


def count_loads(power_w: Floats) -> int:
    """How many different loads there are; powers within 4 % of the greatest count as one.

    >>> count_loads(np.array([310.0, 312, 460, 620, 618, 770]))
    4
    """
    return count_distinct(power_w, _SAME_LOAD * power_w.max())
