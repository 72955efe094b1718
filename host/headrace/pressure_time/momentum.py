"""The momentum balance of the water between the taps.

    ρ Σ(L/A) · dQ/dt = −(Δp − zero + Δ(ρu²/2) + ξ)

The flow is steady before the closure and rings about the leakage after it. Those two facts give
the initial loss ξ₀ and the sensor's zero. The loss depends on the flow, so the balance is iterated.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.integrate import cumulative_trapezoid

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.pressure_time.conduit import Conduit
from headrace.pressure_time.record import PressureRecord
from headrace.pressure_time.trend import Trend
from headrace.pressure_time.windows import NO_CLOSURE

Friction = Literal["unsteady", "standard"]
_MOST_PASSES = 200
#: The iteration has converged when no flow changes by this share of the discharge.
_CONVERGED = 1e-7
#: It has run away at this speed, or when a flow is this many times the discharge.
_RUNAWAY_M_S, _RUNAWAY_FLOW = 1e3, 100
#: Friction outweighs inertia where its impulse over the record is this many times the closure's.
#: That was tuned on simulated closures.
_STIFF = 20


@dataclass(frozen=True)
class Balance:
    """A solution. Its series are at `time_s`, from the first window's start to the last's end.

    `sensitivity` is the discharge that 1 Pa·s at each time would add.
    """

    discharge_m3_s: float
    zero_pa: float
    initial_loss_pa: float
    time_s: Floats
    flow_m3_s: Floats
    loss_pa: Floats
    sensitivity: Floats


def solve_balance(
    record: PressureRecord,
    conduit: Conduit,
    before: Trend,
    after: Trend,
    leakage_m3_s: float,
    friction: Friction,
) -> Balance:
    """The flow through a closure, from the lines through the steady windows on either side."""
    used = slice(np.flatnonzero(before.level)[0], np.flatnonzero(after.level)[-1] + 1)
    time, integral = record.knots_s[used] - before.centre_s, record.integral_pa_s[used]
    levels, slopes = (
        np.array([getattr(trend, part)[used] for trend in (before, after)])
        for part in ("level", "slope")
    )
    inertia = conduit.inertia_kg_m4

    # The first guess takes the loss to vanish at the height of the closure.
    rise = after.departure(record)[used]
    lowest = int(rise[: np.flatnonzero(levels[1])[0] + 1].argmin())
    flow = leakage_m3_s - np.where(np.arange(len(time)) < lowest, rise[lowest], rise) / inertia
    discharge, loss = float(flow[0]), 0.0
    for _ in range(_MOST_PASSES):
        if not leakage_m3_s < discharge < _RUNAWAY_M_S * conduit.narrowest.area_m2:
            break
        shape = _loss_shape(conduit, flow, discharge, loss, friction)
        pushed = integral + cumulative_trapezoid(conduit.kinetic_rise_pa(flow), time, initial=0)
        unknowns = np.column_stack([-time, cumulative_trapezoid(shape, time, initial=0)])
        steadying = -np.linalg.pinv(slopes @ unknowns) @ slopes
        zero, loss = map(float, steadying @ pushed)
        impulse = pushed + unknowns @ [zero, loss]
        if friction == "unsteady":
            impulse += conduit.shear_impulse_pa_s(flow)
        # Half a step keeps the iteration stable where friction outweighs inertia.
        change = leakage_m3_s + (levels[1] @ impulse - impulse) / inertia - flow
        flow = flow + change * (0.5 if loss * time[-1] > _STIFF * inertia * discharge else 1)
        discharge = float(levels[0] @ flow)
        if np.abs(change).max() < _CONVERGED * discharge and discharge > leakage_m3_s:
            step = levels[1] - levels[0]
            weights = (step + step @ unknowns @ steadying) / inertia
            return Balance(
                discharge,
                zero + record.median_pa,
                loss,
                record.knots_s[used],
                flow,
                loss * shape,
                np.cumsum(weights[::-1])[::-1],
            )
        if np.abs(flow).max() > _RUNAWAY_FLOW * abs(discharge):
            break
    raise InputError(f"{NO_CLOSURE} Check the units of dp, the length and the diameter too.")


def _loss_shape(
    conduit: Conduit, flow: Floats, discharge: float, loss_pa: float, friction: Friction
) -> Floats:
    """The steady loss at each flow, as a share of that at the discharge."""
    if friction == "standard":
        return flow * np.abs(flow) / discharge**2
    roughness = conduit.roughness_m(discharge, loss_pa)
    return conduit.loss_pa(flow, roughness) / conduit.loss_pa(discharge, roughness)
