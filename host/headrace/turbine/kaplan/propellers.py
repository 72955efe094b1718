"""The propeller curves: the efficiency against the gate, with the blades held at one angle.

Each is a polynomial in the gate, for ln η. Its height and slope are its own. Its higher terms are
those of the whole family, with a curvature that changes steadily with the blade angle, unless its
points show that they differ. Sharing them steadies a curve that has only a few points.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Bools, Floats
from headrace.turbine.budget import pooled_scatter
from headrace.turbine.curve import Sample, Scatter, count_distinct
from headrace.turbine.kaplan.regression import FREE, Regression, regress

LEAST_GATES = 3
MOST_BLADE_ANGLES = 30
# Gates within this share of the widest are repeats of one setting.
_SAME_GATE = 0.01
# Readings of one blade angle differ by up to 0.3 on a scale of degrees or per cent. On other scales
# that is held between these shares of the tested range. All assumed from plants' position displays.
_BLADE_JITTER, _BLADE_JITTER_SHARES = 0.3, (0.015, 0.1)
# Blades that move by less than this share of their reading have not been moved.
_FIXED_BLADE = 0.02
# Prior sizes of a term of ln η at the end of a sweep, from far below any test's scatter to the
# whole drop of a steep curve. The points choose among them.
_SIZES = (0.0003, 0.001, 0.003, 0.01, 0.03)
# One curve's departure from the family's term is given this share of that term's prior. Assumed,
# and not sensitive: 0.7 does as well on analytic hill charts.
_OWN_SHARE = 0.4
_SCATTER_ROUNDS = 4


def sweeps_of(blade: Floats, gate: Floats) -> list[Bools]:
    """The points of each blade angle that was held over three or more gates, by rising angle.

    >>> sweeps = sweeps_of(np.array([20, 20.1, 19.9, 24, 28, 28]), np.arange(50.0, 80, 5))
    >>> [sweep.nonzero()[0].tolist() for sweep in sweeps]
    [[0, 1, 2]]
    """
    return [rows for rows in blade_groups(blade) if count_gates(gate[rows]) >= LEAST_GATES]


def blade_groups(blade: Floats) -> list[Bools]:
    """The points of each blade angle. A run of angles with no gap in it is no one angle."""
    known = np.unique(blade[~np.isnan(blade)])
    if not known.size or np.ptp(known) <= _FIXED_BLADE * np.abs(known).max():
        return [~np.isnan(blade)] if known.size else []
    jitter = np.clip(_BLADE_JITTER, *np.ptp(known) * np.array(_BLADE_JITTER_SHARES))
    runs = np.split(known, np.flatnonzero(np.diff(known) > jitter) + 1)
    return [(blade >= run[0]) & (blade <= run[-1]) for run in runs if np.ptp(run) <= 2 * jitter]


def count_gates(gate: Floats) -> int:
    known = gate[~np.isnan(gate)]
    return count_distinct(known, _SAME_GATE * np.abs(known).max(initial=0))


@dataclass(frozen=True)
class Propeller:
    """One blade angle's sweep: its `rows` among the points, and ln(P/η) against the gate."""

    number: int
    blade: float
    rows: Bools
    gate_range: tuple[float, float]
    log_water_power: np.polynomial.Polynomial


@dataclass(frozen=True)
class Family:
    """The terms of the propeller curves' polynomials, in the gate over half a typical sweep."""

    propellers: tuple[Propeller, ...]

    @cached_property
    def half_sweep(self) -> float:
        return float(np.median([np.ptp(one.gate_range) for one in self.propellers])) / 2

    def basis(self, propeller: Propeller, gate: ArrayLike) -> Floats:
        """The columns: five terms for each propeller, and then four that all of them share."""
        t = (np.atleast_1d(gate) - np.mean(propeller.gate_range)) / self.half_sweep
        low, high = self.propellers[0].blade, self.propellers[-1].blade
        pitch = (2 * propeller.blade - low - high) / (high - low)
        own = np.zeros((len(t), len(self.propellers), 5))
        own[:, propeller.number] = np.vander(t, 5, increasing=True)
        return np.column_stack([own.reshape(len(t), -1), t**2, pitch * t**2, t**3, t**4])

    @cached_property
    def priors(self) -> Floats:
        return np.array(
            [
                [FREE, FREE, _OWN_SHARE * bend, _OWN_SHARE * skew, _OWN_SHARE * bluntness]
                * len(self.propellers)
                + [FREE, bend, skew, bluntness]
                for bend, skew, bluntness in itertools.product(_SIZES, repeat=3)
            ]
        )


@dataclass(frozen=True)
class PropellerCurves:
    """The fitted family."""

    family: Family
    fit: Regression
    scatter: Scatter

    @classmethod
    def through(
        cls, sample: Sample, blade: Floats, gate: Floats, sweeps: list[Bools]
    ) -> "PropellerCurves":
        """Every point of `sample` must lie in one of two or more `sweeps`."""
        log_water_power = np.log(sample.power_w / sample.efficiency)
        family = Family(
            tuple(
                Propeller(
                    number,
                    float(np.median(blade[rows])),
                    rows,
                    (float(gate[rows].min()), float(gate[rows].max())),
                    np.polynomial.Polynomial.fit(gate[rows], log_water_power[rows], 2),
                )
                for number, rows in enumerate(sweeps)
            )
        )
        design = np.zeros((len(gate), family.priors.shape[1]))
        for propeller in family.propellers:
            design[propeller.rows] = family.basis(propeller, gate[propeller.rows])
        values, stated = np.log(sample.efficiency), float(np.mean(sample.stated_u**2))
        scatter_u, _ = pooled_scatter(np.zeros(0), 0)
        for _ in range(_SCATTER_ROUNDS):
            fit = regress(design, values, max(scatter_u**2, stated), family.priors)
            deviations = np.expm1(values - design @ fit.coefficients)
            scatter = Scatter.of(deviations, np.sum(design * fit.solver.T, axis=1))
            scatter_u = scatter.u
        return cls(family, fit, scatter)

    def log_efficiency(self, propeller: Propeller, gate: ArrayLike) -> Floats:
        return self.family.basis(propeller, gate) @ self.fit.coefficients

    def log_power(self, propeller: Propeller, gate: ArrayLike) -> Floats:
        water = propeller.log_water_power(np.atleast_1d(gate))
        return np.asarray(self.log_efficiency(propeller, gate) + water)
