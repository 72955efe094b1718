"""The Winter-Kennedy law, Q = k·Δpⁿ, fitted as a straight line through the logarithms."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Bools, Floats
from headrace.core.budget import K95, expanded_u95
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.result import Result
from headrace.turbine.budget import SCATTER, index_law_errors
from headrace.turbine.readings import Readings

# Pressure goes as the square of the speed. Sound taps lie within the second of that, at 95 %.
IDEAL_EXPONENT, EXPONENT_U95 = 0.5, 0.02
# The exponents that can still be of pressure taps, however faulty.
_POSSIBLE_EXPONENTS = (0.05, 5.0)
# Pressures whose logarithms spread by less than this are of one load.
_ONE_LOAD = 0.02
# A reading this far outside the calibrated range, in ln Δp, is a repeat of its end point.
_SAME_AS_END = 0.03
# Up to this far outside, which is 10 % of the discharge, the law is extended with a caution.
_NEAR_THE_RANGE = 0.2


@dataclass(frozen=True)
class IndexLaw:
    """k and n, for Δp in Pa and Q in m³/s, and the range of Δp that they were fitted on.

    Each of `errors` is an independent source, as a 2 × 2 covariance of (ln k, n).
    `scatter` is the standard deviation of one point's ln Q about the line, and `point_u` the
    random error that a point was charged, which is more where the points state more.
    """

    k: float
    n: float
    n_is_fixed: bool
    errors: dict[str, Floats]
    range_pa: tuple[float, float]
    degrees_of_freedom: int
    scatter: float
    point_u: float = 0.0

    @classmethod
    def of(cls, result: Result) -> "IndexLaw":
        """The law that a result of `index` states, whether it is new or stored."""
        try:
            k, n, details = result.quantities["k"].value, result.quantities["n"], result.details
            scale = np.outer([k, 1], [k, 1])
            whole = np.array(details["covariance"], float) / scale
            random = np.array(details.get("scatter_covariance", 0 * whole), float) / scale
            freedom, (low, high) = int(details["degrees_of_freedom"]), details["dp_range"]
            squares = sum(math.log1p(point["deviation"]) ** 2 for point in details["points"])
            scatter = math.sqrt(squares / freedom) if freedom else 0.0
        except (LookupError, TypeError, ValueError) as error:
            raise InputError("It holds no index law. Save one with 'index --json'.") from error
        errors = {SCATTER: random, "calibration": whole - random}
        return cls(k, n.value, not n.u95, errors, (low, high), freedom, scatter)

    @property
    def covariance(self) -> Floats:
        return np.asarray(np.sum(list(self.errors.values()), axis=0))

    def discharge_m3_s(self, dp_pa: ArrayLike) -> Floats:
        return np.asarray(self.k * np.asarray(dp_pa, float) ** self.n)

    def relative_u95(self, dp_pa: ArrayLike) -> Floats:
        """Of the law itself. The errors of k and n are close to opposite, and largely cancel."""
        return self._u95(dp_pa, 0.0, 0.0)

    def reading_u95(self, dp_pa: ArrayLike) -> Floats:
        """Of a discharge from one new reading: the law, the scatter, and any doubt of a fixed n."""
        fixed_n_u = self.beyond_range(dp_pa) * EXPONENT_U95 / K95 * self.n_is_fixed
        return self._u95(dp_pa, self.scatter, fixed_n_u)

    def beyond_range(self, dp_pa: ArrayLike) -> Floats:
        """How far each Δp lies outside the calibrated range, in its logarithm."""
        x = np.log(np.asarray(dp_pa, float))
        return np.asarray(np.abs(x - np.clip(x, *np.log(self.range_pa))))

    @property
    def outside_message(self) -> str:
        low, high = self.range_pa
        return f"dp is outside the calibrated range, {low:.5g} to {high:.5g} Pa."

    def fill(self, readings: Readings) -> tuple[Readings, Bools]:
        """Give each point that has a `dp` but no `discharge` the law's, and say which those are."""
        names, count = ("discharge", "discharge_u95", "discharge_scatter_u95"), len(readings)
        columns = {
            n: readings[n].copy() if n in readings else np.full(count, np.nan) for n in names
        }
        rows = np.isnan(columns["discharge"]) & (readings["dp"] > 0)
        dp = readings["dp"][rows]
        flow, u95 = self.discharge_m3_s(dp), self.reading_u95(dp)
        random = np.sqrt(np.maximum(u95**2 - self._u95(dp, 0.0, 0.0) ** 2, 0))
        random = np.minimum(random, K95 * self.scatter)
        for name, values in zip(names, (flow, flow * u95, flow * random), strict=True):
            columns[name][rows] = values
        qualities = [readings.quality(row) for row in range(count)]
        for row, beyond in zip(np.flatnonzero(rows), self.beyond_range(dp), strict=True):
            qualities[row] = worst([qualities[row], self._range_check(beyond)])
        return replace(readings, columns={**readings.columns, **columns}, qualities=qualities), rows

    def _range_check(self, beyond: float) -> Quality:
        if beyond <= _SAME_AS_END:
            return GOOD
        return (caution if beyond <= _NEAR_THE_RANGE else warning)(self.outside_message)

    def _u95(self, dp_pa: ArrayLike, repeat_u: float, other_u: ArrayLike) -> Floats:
        x = np.log(np.asarray(dp_pa, float))

        def u_of(covariance: Floats) -> Floats:
            (log_k, across), (_, n) = covariance
            return np.asarray(np.sqrt(np.abs(log_k + 2 * x * across + x**2 * n)))

        exact = np.hypot(u_of(self.covariance - self.errors[SCATTER]), other_u)
        random = np.hypot(u_of(self.errors[SCATTER]), repeat_u)
        return expanded_u95(exact, random, self.degrees_of_freedom or math.inf)


def fit_index_law(
    dp_pa: Floats,
    discharge_m3_s: Floats,
    shared_u95: Floats,
    n: float | None = None,
    stated_u: ArrayLike = 0.0,
) -> IndexLaw:
    """Least squares on ln Q, for k and n, or for k alone if `n` is given.

    `shared_u95` is the relative error that the discharges share. `stated_u` is the random error
    that each one claims, which stands in where the scatter about the line is less.

    >>> dp = np.array([1000.0, 4000.0, 9000.0])
    >>> law = fit_index_law(dp, 0.4 * dp**0.5, np.full(3, 0.01))
    >>> round(law.k, 6), round(law.n, 6)
    (0.4, 0.5)
    """
    x, y = np.log(dp_pa), np.log(discharge_m3_s)
    if n is None and np.ptp(x) < _ONE_LOAD:
        raise InputError(
            "n cannot be fitted at one load. Add points at other loads, or fix n, usually at 0.5."
        )
    if n is None:
        solver, fixed = np.linalg.pinv(np.column_stack([np.ones_like(x), x])), 0.0
    else:
        solver, fixed = np.array([np.full(len(x), 1 / len(x)), np.zeros(len(x))]), n
    log_k, exponent = solver @ (y - fixed * x) + [0, fixed]
    if not _POSSIBLE_EXPONENTS[0] < exponent < _POSSIBLE_EXPONENTS[1]:
        raise InputError(
            f"The points give n = {exponent:.3g}, where taps give about 0.5. "
            "Check that each discharge stands beside its own dp."
        )
    freedom = len(x) - (2 if n is None else 1)
    scatter = math.sqrt(np.sum((y - log_k - exponent * x) ** 2) / freedom) if freedom else 0.0
    # With no point to spare, the whole stated uncertainty may as well be scatter.
    scatter_u = np.maximum(stated_u, np.full(len(x), scatter) if freedom else shared_u95 / K95)
    return IndexLaw(
        math.exp(log_k),
        float(exponent),
        n is not None,
        index_law_errors(solver, x, exponent, shared_u95, scatter_u),
        (float(dp_pa.min()), float(dp_pa.max())),
        freedom,
        scatter,
        float(np.sqrt(np.mean(scatter_u**2))),
    )
