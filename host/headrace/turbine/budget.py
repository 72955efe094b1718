"""The uncertainty budgets of the turbine test: efficiency, index law and comparison.

Efficiency is η = P / ρgHQ, with H = Δz + Δp/ρg + cQ²/2g. One set of instruments reads every point,
so each instrument's error is summed over the points, with its sign, and does not average out. Only
the points' scatter does.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Bools, Floats
from headrace.core.budget import K95, Origin, Term, effective_dof, expanded_u95, origin_of
from headrace.core.water import density_u95
from headrace.turbine.plant import NetHead, Plant, generator_loss_w
from headrace.turbine.readings import Readings, TurbineTolerances

SCATTER = "scatter of the points"
_REFERENCE, _LINEARITY = "reference discharge", "linearity of the dp sensor"
# Assumed of one point, at 95 %. It counts as three degrees of freedom beside the scatter that is
# seen, because four loads leave too few of their own.
REPEATABILITY_U95 = 0.004
_ASSUMED_FREEDOM = 3
# Gravity at 95 %: from the equator to a pole it runs ±0.26 % about the standard value, and local
# anomalies seldom pass 100 mGal.
_GRAVITY_U95 = {"latitude unknown": 2.5e-3, "latitude known": 1e-4}
# Assumed of a dp transmitter at 95 %, from one end of the calibrated range to the other.
_DP_NONLINEARITY_U95 = 0.001
# By similarity, the power at one efficiency goes as the head to this power.
POWER_HEAD_EXPONENT = 1.5

#: A number for each point, or one for all.
_Each = Floats | float


@dataclass(frozen=True)
class SharedError:
    """One instrument's error, with an entry for each point.

    `share_u` is its standard uncertainty as a fraction of `values`. A unit relative error in the
    values moves ln η by `on_efficiency`, and the logarithm of the curve's power by `on_power`.
    """

    source: str
    values: Floats
    unit: str
    share_u: Floats
    on_efficiency: Floats
    on_power: Floats
    origin: Origin

    def of(self, rows: Bools) -> "SharedError":
        """The same, for some of the points."""
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def effect(self, influence: Floats, slope: ArrayLike = 0.0) -> Floats:
        """How far one standard error moves a number that moves by `influence[i]` with each ln η.

        A number that is read from a curve at a set power also moves when the curve slides sideways.
        `slope` is then its change with the logarithm of that power. Each row of `influence` is one
        such number.
        """
        slide = influence @ (self.on_power * self.share_u) / influence.sum(axis=-1)
        return np.asarray(influence @ (self.on_efficiency * self.share_u) - slope * slide)

    def term(self, influence: Floats, slope: float = 0.0) -> Term:
        """Its line in one number's budget, with the input's mean over the points that count."""
        weights = influence**2 / np.sum(influence**2)
        value, share_u = float(weights @ self.values), float(weights @ self.share_u)
        shape = self.share_u / share_u if share_u else np.ones(len(weights))
        change = float(replace(self, share_u=shape).effect(influence, slope))
        return Term.from_input(
            self.source,
            value=value,
            u=value * share_u,
            unit=self.unit,
            sensitivity=change / value if value else 0.0,
            origin=self.origin,
        )


def shared_errors(
    readings: Readings,
    plant: Plant,
    tolerances: TurbineTolerances,
    head: NetHead,
    shaft_power_w: Floats,
    density_kg_m3: float,
) -> list[SharedError]:
    """The errors that every point has, from the partial derivatives of ln η = ln P − ln ρgHQ."""
    assumed, ones = TurbineTolerances(), np.ones(len(readings))
    pressure, velocity = head.pressure_m / head.net_m, head.velocity_m / head.net_m
    converted = POWER_HEAD_EXPONENT if plant.rated_head_m is not None else 0.0

    def error(
        source: str, values: _Each, unit: str, u95: _Each, origin: Origin, **on: _Each
    ) -> SharedError:
        """`on` says how ln P, ln H and the rest of the denominator follow the input's logarithm."""
        power, net, rest = (ones * on.get(name, 0.0) for name in ("power", "head", "denominator"))
        arrays = ones * values, unit, ones * u95 / K95, power - net - rest, power - converted * net
        return SharedError(source, *arrays, origin)

    def origin(name: str) -> Origin:
        return origin_of(getattr(tolerances, name), getattr(assumed, name))

    def with_own(name: str) -> Floats:
        return np.asarray(np.hypot(getattr(tolerances, name), readings.relative_u95(name, 0)))

    discharge_u95 = shared_discharge_u95(readings, tolerances)
    density = density_u95(plant.temperature_c is not None)
    gravity = _GRAVITY_U95["latitude unknown" if plant.latitude_deg is None else "latitude known"]
    errors = [
        error("discharge", readings["discharge"], "m3/s", discharge_u95,
              _discharge_origin(readings, tolerances), head=2 * velocity, denominator=1),
        error("power", readings["power"], "W", with_own("power"), origin("power"),
              power=1 - generator_loss_w(readings, plant) / shaft_power_w),
        error("head", head.static_m, "m", with_own("head"), origin("head"), head=1 - velocity),
        error("density", density_kg_m3, "kg/m3", density, "assumed", head=-pressure, denominator=1),
        error("gravity", plant.gravity_m_s2, "m/s2", gravity, "assumed",
              head=-pressure - velocity, denominator=1),
    ]  # fmt: skip
    if (shaft_power_w != readings["power"]).any():
        losses = "generator losses", shaft_power_w, "W", tolerances.generator, origin("generator")
        errors.append(error(*losses, power=1))
    return errors


def _discharge_origin(readings: Readings, tolerances: TurbineTolerances) -> Origin:
    if np.isfinite(readings.relative_u95("discharge", np.nan)).any():
        return "given"
    return origin_of(tolerances.discharge, TurbineTolerances().discharge)


def shared_discharge_u95(readings: Readings, tolerances: TurbineTolerances) -> Floats:
    """The part of each discharge's relative uncertainty that a repeat would have too."""
    whole = readings.relative_u95("discharge", tolerances.discharge)
    return np.sqrt(np.maximum(whole**2 - (K95 * discharge_scatter_u(readings)) ** 2, 0))


def discharge_scatter_u(readings: Readings) -> Floats:
    """The relative standard uncertainty that each discharge states for its own random error."""
    if "discharge_scatter_u95" not in readings:
        return np.zeros(len(readings))
    return np.nan_to_num(readings["discharge_scatter_u95"] / readings["discharge"]) / K95


def pooled_scatter(deviations: Floats, parameters: float) -> tuple[float, float]:
    """One point's relative standard deviation about a fit, and its degrees of freedom.

    >>> scatter, freedom = pooled_scatter(np.array([0.003, -0.003, 0.0]), 1)
    >>> round(scatter, 5), freedom
    (0.00247, 5)
    """
    freedom = len(deviations) - parameters + _ASSUMED_FREEDOM
    squares = np.sum(deviations**2) + _ASSUMED_FREEDOM * (REPEATABILITY_U95 / K95) ** 2
    return math.sqrt(squares / freedom), freedom


def scatter_term(u: float, point_u: float, freedom: float) -> Term:
    """The line of a budget in which each point's relative scatter, `point_u`, comes to `u`."""
    origin: Origin = "measured" if freedom > _ASSUMED_FREEDOM else "assumed"
    return Term.relative(SCATTER, point_u, of=u / point_u, dof=freedom, origin=origin, shared=False)


def points_u95(errors: Sequence[SharedError], repeatability_u: Floats, freedom: float) -> Floats:
    """The relative uncertainty of each point's efficiency, at 95 %."""
    shared = np.hypot.reduce([error.on_efficiency * error.share_u for error in errors])
    return expanded_u95(shared, repeatability_u, freedom)


def index_law_errors(
    solver: Floats, log_dp: Floats, n: float, shared_u95: Floats, scatter_u: Floats
) -> dict[str, Floats]:
    """Each source's covariance of (ln k, n), which `solver` gives from the points' ln Q."""
    reference = solver @ shared_u95 / K95
    across_range = (log_dp - log_dp.min()) / (np.ptp(log_dp) or 1)
    tilt = solver @ (n * _DP_NONLINEARITY_U95 / K95 * across_range)
    return {
        SCATTER: (solver * scatter_u**2) @ solver.T,
        _REFERENCE: np.outer(reference, reference),
        _LINEARITY: np.outer(tilt, tilt),
    }


def index_law_inputs(
    readings: Readings, tolerances: TurbineTolerances, point_u: float, freedom: int
) -> list[Term]:
    """The sources of `index_law_errors`, each as a share of its own reading."""
    reference_u = float(shared_discharge_u95(readings, tolerances).mean()) / K95
    return [
        Term.relative(SCATTER, point_u, of=1, dof=freedom or math.inf, shared=False),
        Term.relative(
            _REFERENCE, reference_u, of=1, origin=_discharge_origin(readings, tolerances)
        ),
        Term.relative(_LINEARITY, _DP_NONLINEARITY_U95 / K95, of=1),
    ]


def law_budget(
    errors: Mapping[str, Floats], inputs: Sequence[Term], gradient: ArrayLike
) -> list[Term]:
    """The budget of a number that moves by `gradient` with (ln k, n)."""
    along = np.asarray(gradient, float)
    return [
        term.scaled(math.sqrt(abs(along @ errors[term.source] @ along)) / (term.u or math.inf))
        for term in inputs
    ]


def weighted_sum_budget(budgets: Sequence[Sequence[Term]], weights: ArrayLike) -> list[Term]:
    """The budget of Σ wᵢ·xᵢ, for repeats xᵢ by one method with one installation.

    Shared terms of one name add with the weights' signs, so they cancel in a difference and stay
    whole in a mean. The others add in squares.

    >>> run = [Term.standard("width", 0.4), Term.standard("scatter", 0.1, 9)]
    >>> [(term.source, round(term.u, 3)) for term in weighted_sum_budget([run, run], [1, -1])]
    [('width', 0.0), ('scatter', 0.141)]
    """
    alike: dict[tuple[str, bool], list[tuple[Term, float]]] = {}
    for budget, weight in zip(budgets, np.asarray(weights, float), strict=True):
        for term in _leaves(budget):
            alike.setdefault((term.source, term.shared), []).append((term, weight))
    return [_summed(terms) for terms in alike.values()]


def _leaves(budget: Sequence[Term]) -> list[Term]:
    """The terms, with any that gathers shared and unshared inputs taken apart."""
    return [
        part
        for term in budget
        for part in (_leaves(term.parts) if len({p.shared for p in term.parts}) > 1 else [term])
    ]


def _summed(terms: Sequence[tuple[Term, float]]) -> Term:
    first, scaled = terms[0][0], [term.scaled(weight) for term, weight in terms]
    if len(scaled) == 1:
        return scaled[0]
    u, dof = math.hypot(*(term.u for term in scaled)), effective_dof(scaled)
    if first.shared:
        u, dof = sum(term.u * weight for term, weight in terms), min(t.dof for t in scaled)
    return Term.standard(first.source, u, dof, origin=first.origin, shared=first.shared)


def birge_excess(values: Floats, own_u: Floats, mean_u: float) -> float:
    """What to add in squares to a mean's uncertainty, to multiply it by the Birge ratio.

    That ratio is the values' scatter over the scatter which their `own_u` would explain.
    """
    mean = np.average(values, weights=(own_u.min() / own_u) ** 2)
    ratio_squared = np.sum(((values - mean) / own_u) ** 2) / (len(values) - 1)
    return mean_u * math.sqrt(max(ratio_squared - 1, 0))
