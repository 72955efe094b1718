"""The cam: the best gate for each blade angle, and what it gains over the cam as found.

An error that all points share stretches the chart without changing which gate gives the most power
from the same water. So the gate's uncertainty is that of the fit alone, on the plant's own scale.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import coverage_factor
from headrace.core.keyed import Keyed
from headrace.core.quality import GOOD, Quality, caution
from headrace.core.quantity import Quantity
from headrace.turbine.curve import peak
from headrace.turbine.kaplan.envelope import Envelope, Tangent, gate_grid
from headrace.turbine.readings import Readings

# How far past the tested gates, or the blades of its own table, the cam as found is still judged,
# as a share of their range.
_REACH = 0.15


@dataclass(frozen=True)
class CamPoint(Keyed):
    """One tested blade angle on the envelope.

    `gate` is None if no gate was read. `tested_gates` are the least and the greatest. `gain` is
    the envelope's efficiency less that at `gate_as_found`, at the same power.
    """

    blade: float
    gate: Quantity | None
    power: Quantity
    efficiency: Quantity
    tested_gates: tuple[float, float] | None
    gate_as_found: float | None
    gain: Quantity | None
    quality: Quality


def cam_of(
    envelope: Envelope, gate_unit: str | None, as_found: Readings | None
) -> tuple[list[CamPoint], Quantity | None]:
    """The cam, and its mean gain over that `as_found`. With no gates read, `gate_unit` is None."""
    cam, gains = [], []
    for tangent, power_w in zip(envelope.tangents, envelope.tangent_power_w.tolist(), strict=True):
        propeller = tangent.propeller
        gate_u95 = _gate_u95(envelope, tangent)
        ends = np.clip(
            [tangent.gate - gate_u95, tangent.gate + gate_u95], *gate_grid(propeller)[[0, -1]]
        )
        power_u95 = power_w * np.ptp(envelope.curves.log_power(propeller, ends)) / 2
        found = _gate_as_found(as_found, propeller.blade) if gate_unit is not None else None
        gain = None if found is None else _gain(envelope, tangent, found)
        gains += [] if gain is None else [gain]
        cam.append(
            CamPoint(
                propeller.blade,
                None if gate_unit is None else Quantity(tangent.gate, gate_u95, gate_unit),
                envelope.with_power_error(power_w, power_u95),
                envelope.mean(power_w, at_set_power=False)[0],
                None if gate_unit is None else propeller.gate_range,
                found,
                None if gain is None else _mean_gain(envelope, [gain]),
                _bracket_check(tangent, gate_u95),
            )
        )
    return cam, _mean_gain(envelope, gains) if gains else None


def cam_checks(cam: Sequence[CamPoint], as_found: Readings | None) -> Iterator[Quality]:
    for point in cam:
        yield point.quality.at(f"Blade {point.blade:g}")
    if as_found is not None and (lacking := [f"{p.blade:g}" for p in cam if p.gain is None]):
        yield caution(
            f"The cam as found is outside what was tested at blade {', '.join(lacking)}, so no "
            "gain is given there. Check that both are on the same scales."
        )
    steps = np.diff([point.power.value for point in cam])
    if (steps > 0).any() and (steps < 0).any():
        yield caution(
            "The power on the cam does not rise steadily with the blade. Check the angles."
        )


def _joint_covariance(envelope: Envelope) -> Floats:
    """Of the propeller curves' coefficients, and then of the envelope's, which follow from them."""
    own = envelope.curves.fit.covariance
    across = envelope.fit.solver @ envelope.tangent_basis @ own
    return np.block([[own, across.T], [across, envelope.fit.covariance]])


def _gate_u95(envelope: Envelope, tangent: Tangent) -> float:
    """The propeller curve less the envelope's tangent line peaks at the cam's gate."""
    curves, propeller, power_w = envelope.curves, tangent.propeller, math.exp(tangent.log_power)
    grid = gate_grid(propeller)
    if tangent.shortfall == 0:
        grid = grid[np.abs(grid - tangent.gate) <= np.ptp(propeller.gate_range) / 2]
    along = curves.log_power(propeller, grid) - tangent.log_power
    gradients = np.hstack(
        [curves.family.basis(propeller, grid), -along[:, None] * envelope.slope_basis(power_w)]
    )
    height = gradients @ np.concatenate([curves.fit.coefficients, envelope.fit.coefficients])
    best, u95 = peak(grid, height, gradients, _joint_covariance(envelope), curves.scatter.freedom)
    shape_u95 = _skew_shift(grid, height, float(grid[best])) if tangent.shortfall == 0 else 0.0
    return math.hypot(u95, shape_u95) + abs(float(grid[best]) - tangent.gate)


def _skew_shift(gate: Floats, height: Floats, best_gate: float) -> float:
    """How far a curve's skew moves its peak from that of a parabola through it.

    A few gates show that a curve leans, but not in what way, so this is allowed for its shape.
    """
    bend, slope, _ = np.polyfit(gate - best_gate, height, 2)
    return float(min(abs(slope / (2 * bend)), np.ptp(gate) / 2)) if bend else 0.0


def _bracket_check(tangent: Tangent, gate_u95: float) -> Quality:
    low, high = tangent.propeller.gate_range
    side = "above" if tangent.gate > (low + high) / 2 else "below"
    if tangent.shortfall:
        return caution(
            f"The efficiency still rises at the end of the sweep, so the best gate lies {side} "
            "those tested. The last tested point stands for it; add one beyond."
        )
    if not low <= tangent.gate - gate_u95 <= tangent.gate + gate_u95 <= high:
        return caution(f"The best gate may lie {side} those tested. Widen the sweep.")
    return GOOD


def _gate_as_found(as_found: Readings | None, blade: float) -> float | None:
    """By straight lines between the rows of the cam's table."""
    if as_found is None:
        return None
    blades, index = np.unique(as_found["blade"], return_inverse=True)
    gates = np.bincount(index, as_found["gate"]) / np.bincount(index)
    if not _within(blade, (blades[0], blades[-1])):
        return None
    if len(blades) == 1:
        return float(gates[0])
    pair = slice(
        first := int(np.clip(np.searchsorted(blades, blade), 1, len(blades) - 1)) - 1, first + 2
    )
    return float(np.polyval(np.polyfit(blades[pair], gates[pair], 1), blade))


def _within(value: float, ends: tuple[float, float]) -> bool:
    return abs(value - (ends[0] + ends[1]) / 2) <= (0.5 + _REACH) * (ends[1] - ends[0])


def _gain(envelope: Envelope, tangent: Tangent, gate_as_found: float) -> Floats | None:
    """How the gain moves with the coefficients of both fits, in each of which it is linear."""
    propeller, fits = tangent.propeller, envelope.curves
    if not _within(gate_as_found, propeller.gate_range):
        return None
    gates = [tangent.gate, gate_as_found]
    power_w = np.exp(fits.log_power(propeller, gates))
    drop = np.subtract(*fits.family.basis(propeller, gates))
    along_envelope = -np.subtract(*envelope.basis(power_w))
    return np.asarray(np.concatenate([drop, along_envelope]) * envelope.at(power_w[1]))


def _mean_gain(envelope: Envelope, gradients: Sequence[Floats]) -> Quantity:
    gradient = np.mean(gradients, axis=0)
    coefficients = np.concatenate([envelope.curves.fit.coefficients, envelope.fit.coefficients])
    u = math.sqrt(abs(gradient @ _joint_covariance(envelope) @ gradient))
    return Quantity(
        float(gradient @ coefficients), coverage_factor(envelope.scatter.freedom) * u, "W/W"
    )
