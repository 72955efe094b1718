"""The envelope of the propeller curves: the best efficiency that the unit has at each power.

The envelope touches each propeller curve where the two have the same slope. Where the envelope
rises, that is before the propeller curve's own peak, and where it falls, after it. So the tangent
points and the curve through them are found in turn, until they agree.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Floats
from headrace.turbine.budget import SCATTER
from headrace.turbine.curve import GRID_POINTS, EfficiencyCurve, Sample
from headrace.turbine.kaplan.propellers import Propeller, PropellerCurves
from headrace.turbine.kaplan.regression import FREE, Regression, regress

MISFIT = "shape of the envelope"
# Prior sizes of the terms of ln η in powers of ln P. The square's is that of a unit which loses 4
# points at 45 % of its best power, and each higher one is smaller by a third. Assumed.
_PRIOR = np.array([FREE, FREE, 0.06, 0.04, 0.027, 0.018])
# The same shapes over a half and a quarter of that range of power are allowed, at lower odds.
_SQUEEZES, _SQUEEZE_ODDS = np.array([1.0, 2.0, 4.0]), (0.9, 0.09, 0.01)
_ROUNDS = 8
#: How far past its tested gates a propeller curve is followed, as a share of their range.
EXTRAPOLATION = 0.5


@dataclass(frozen=True)
class Tangent:
    """Where a propeller curve comes nearest to the envelope, within its tested gates.

    `free_gate` is the same without that limit, and `shortfall` its further gain in ln η.
    """

    propeller: Propeller
    gate: float
    log_power: float
    free_gate: float
    shortfall: float


@dataclass(frozen=True)
class Envelope(EfficiencyCurve):
    """ln η as a polynomial in ln P, fitted to the tangent points."""

    curves: PropellerCurves
    tangents: tuple[Tangent, ...]
    fit: Regression
    #: How ln η at each tangent point moves with the coefficients of the propeller curves.
    tangent_basis: Floats

    @classmethod
    def over(cls, sample: Sample, curves: PropellerCurves) -> "Envelope":
        propellers = curves.family.propellers
        slopes = np.zeros(len(propellers))
        for _ in range(_ROUNDS):
            tangents = tuple(
                _tangent(curves, p, s) for p, s in zip(propellers, slopes, strict=True)
            )
            envelope = cls._through(sample, curves, tangents)
            # Half steps, since a flat propeller curve's tangent point moves far with the slope.
            slopes = (slopes + envelope.log_slopes(envelope.tangent_power_w)) / 2
        return envelope

    @classmethod
    def _through(
        cls, sample: Sample, curves: PropellerCurves, tangents: tuple[Tangent, ...]
    ) -> "Envelope":
        power_w = np.exp([tangent.log_power for tangent in tangents])
        range_w = float(power_w.min()), float(power_w.max())
        basis = np.vstack([curves.family.basis(t.propeller, t.gate) for t in tangents])
        noise = basis @ curves.fit.covariance @ basis.T
        noise += np.diag([tangent.shortfall**2 for tangent in tangents])
        priors = _PRIOR * _SQUEEZES[:, None] ** np.arange(len(_PRIOR))
        values = basis @ curves.fit.coefficients
        fit = regress(_basis(power_w, range_w), values, noise, priors, _SQUEEZE_ODDS)
        return cls(sample, curves.scatter, range_w, curves, tangents, fit, basis)

    @property
    def tangent_power_w(self) -> Floats:
        return np.exp([tangent.log_power for tangent in self.tangents])

    def basis(self, power_w: ArrayLike) -> Floats:
        return _basis(power_w, self.range_w)

    def slope_basis(self, power_w: ArrayLike) -> Floats:
        """The derivative of `basis` with respect to ln P."""
        lower = np.roll(self.basis(power_w), 1, axis=1)
        return np.asarray(lower * np.arange(len(_PRIOR)))

    def log_slopes(self, power_w: ArrayLike) -> Floats:
        """d ln η / d ln P at each power."""
        return self.slope_basis(power_w) @ self.fit.coefficients

    def at(self, power_w: ArrayLike) -> Floats:
        return np.exp(self.basis(power_w) @ self.fit.coefficients)

    def gradients(self, power_w: ArrayLike) -> Floats:
        return self.basis(power_w) * self.at(power_w)[:, None]

    @cached_property
    def solver(self) -> Floats:
        return self.fit.solver @ self.tangent_basis @ self.curves.fit.solver

    @cached_property
    def covariances(self) -> dict[str, Floats]:
        through = self.fit.solver @ self.tangent_basis
        scatter = through @ self.curves.fit.covariance @ through.T
        return {SCATTER: scatter, MISFIT: self.fit.covariance - scatter}


def gate_grid(propeller: Propeller) -> Floats:
    """The gates over which a propeller curve is followed. Both tested ends are among them."""
    low, high = propeller.gate_range
    reach = EXTRAPOLATION * (high - low)
    return np.linspace(low - reach, high + reach, GRID_POINTS)


def _tangent(curves: PropellerCurves, propeller: Propeller, slope: float) -> Tangent:
    grid = gate_grid(propeller)
    log_power = curves.log_power(propeller, grid)
    height = curves.log_efficiency(propeller, grid) - slope * log_power
    low, high = np.abs(grid[:, None] - propeller.gate_range).argmin(axis=0)
    best = free = low + int(height[low : high + 1].argmax())
    # Past the tested gates a polynomial may turn up again, so only a rising end is followed.
    if best == low:
        free = int(height[: low + 1].argmax())
    elif best == high:
        free = high + int(height[high:].argmax())
    shortfall = float(height[free] - height[best])
    return Tangent(
        propeller, float(grid[best]), float(log_power[best]), float(grid[free]), shortfall
    )


def _basis(power_w: ArrayLike, range_w: tuple[float, float]) -> Floats:
    centred = np.log(np.atleast_1d(power_w)) - np.log(range_w).mean()
    return np.asarray(np.vander(centred, len(_PRIOR), increasing=True))
