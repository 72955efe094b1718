"""Polynomial regression of a velocity field on products of Legendre polynomials."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError

MOST_TERMS = 2000
_MOST_TERMS_TRIED = 170
_HIGHEST_ORDER_TRIED = 14
_CELLS_AT_ONCE = 2_000_000
_EXACT = 1e-9
#: Singular values under this share of the largest leave the polynomial unfixed.
_SINGULAR = 1e-11
#: Our choice: a lower order is taken if its error is within this many times the least.
_NEARLY_BEST = 1.05


@dataclass(frozen=True, eq=False)
class Basis:
    """Products up to a total order, over the box that the points fill, lowest orders first."""

    low: Floats
    span: Floats
    powers: Ints

    @classmethod
    def over(cls, points: Floats, distinct: Ints, order: int) -> "Basis":
        """Along an axis with n distinct values, no power above n − 1 can be told from the rest."""
        ranges = (range(min(order + 1, count)) for count in distinct)
        powers = sorted((p for p in itertools.product(*ranges) if sum(p) <= order), key=sum)
        span = np.ptp(points, axis=0)
        return cls(points.min(axis=0), np.where(span > 0, span, 1), np.array(powers))

    def design(self, points: Floats) -> Floats:
        scaled = 2 * (points - self.low) / self.span - 1
        columns = np.ones((len(points), len(self.powers)))
        for axis, powers in enumerate(self.powers.T):
            columns *= legvander(scaled[:, axis], powers.max())[:, powers]
        return columns

    def pieces(self, count: int) -> list[slice]:
        """Rows a few megabytes at a time, which keeps memory flat however many there are."""
        rows = max(_CELLS_AT_ONCE // len(self.powers), 2 * len(self.powers))
        return [slice(start, start + rows) for start in range(0, count, rows)]


@dataclass(frozen=True, eq=False)
class Polynomial:
    basis: Basis
    coefficients: Floats

    def __call__(self, points: Floats) -> Floats:
        parts = self.basis.pieces(len(points))
        return np.concatenate([self.basis.design(points[p]) @ self.coefficients for p in parts])


def fit_polynomial(basis: Basis, points: Floats, values: Floats, factor: Floats) -> Polynomial:
    """The polynomial that, times `factor`, comes nearest to the values, by QR in pieces."""
    terms = len(basis.powers)
    if terms > min(len(points), MOST_TERMS):
        raise InputError(
            f"That order has {terms} terms, for {len(points)} points (and the limit is "
            f"{MOST_TERMS} terms). Choose a lower order, or leave it to cross-validation."
        )
    upper = np.empty((0, terms + values.shape[1]))
    for part in basis.pieces(len(points)):
        rows = np.hstack([basis.design(points[part]) * factor[part, None], values[part]])
        upper = np.asarray(np.linalg.qr(np.vstack([upper, rows]), mode="r"))
    solution, _, rank, _ = np.linalg.lstsq(upper[:, :terms], upper[:, terms:], rcond=_SINGULAR)
    if rank < terms:
        raise InputError(
            "The points lie in too few rows to fix a polynomial of that order. Choose a lower one."
        )
    return Polynomial(basis, np.asarray(solution, float))


def highest_order(points: Floats, distinct: Ints) -> int:
    """The highest order that is worth trying on these points."""
    most = min(len(points) - 1, _MOST_TERMS_TRIED)
    orders = range(_HIGHEST_ORDER_TRIED, -1, -1)
    return next(n for n in orders if n == 0 or len(Basis.over(points, distinct, n).powers) <= most)


def left_out_errors(basis: Basis, points: Floats, values: Floats, factor: Floats) -> Floats:
    """For each order from 0, the rms miss at points that are each left out of the fit in turn.

    The orders' columns are nested, so one QR gives every fit and every leverage h, and the miss
    is the residual over 1 − h. An order that the points cannot fix has an infinite error.
    """
    q, r = np.linalg.qr(basis.design(points) * factor[:, None])
    orders, pivots = basis.powers.sum(axis=1), np.abs(np.diag(r))
    errors = np.full(orders.max() + 1, np.inf)
    residuals, leverage = values.copy(), np.zeros(len(points))
    for order in range(len(errors)):
        new = np.flatnonzero(orders == order)
        if new[-1] >= len(pivots) or pivots[new].min() <= _EXACT * pivots.max():
            break
        residuals -= q[:, new] @ (q[:, new].T @ values)
        leverage += np.sum(q[:, new] ** 2, axis=1)
        if leverage.max() > 1 - _EXACT:
            break
        errors[order] = np.sqrt(np.mean(np.sum(residuals**2, axis=1) / (1 - leverage) ** 2))
    return errors


def best_order(errors: Floats, speed_m_s: float) -> int:
    """The lowest order whose error is within 5 % of the least, or is rounding alone."""
    return int(np.argmax(errors <= max(_NEARLY_BEST * errors.min(), _EXACT * speed_m_s)))
