"""A valve closing on a pipe fed by a reservoir, by the method of characteristics.

The water is elastic, so the pipe rings. Wall friction is Colebrook and White's. `unsteady` adds
Brunone's term with both its local and its convective acceleration, in Vítkovský's form.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.water import STANDARD_GRAVITY_M_S2, density_kg_m3, kinematic_viscosity_m2_s

#: Below this Reynolds number the flow is laminar, and Vardy's shear decay coefficient constant.
_LAMINAR_REYNOLDS, _LAMINAR_DECAY = 2300, 0.00476


@dataclass(frozen=True)
class Penstock:
    """Pipes as (length, diameter) from the reservoir down, and two taps' distances from it.

    Every length is a whole number of cells, so that no wave is interpolated.
    """

    pipes_m: Sequence[tuple[float, float]]
    taps_m: tuple[float, float]
    head_m: float
    cell_m: float
    roughness_m: float = 2e-5
    wave_speed_m_s: float = 1000.0
    temperature_c: float = 20.0

    def cells(self, length_m: float) -> int:
        count = round(length_m / self.cell_m)
        if not math.isclose(count * self.cell_m, length_m):
            raise InputError(f"{length_m:g} m is not a whole number of {self.cell_m:g} m cells.")
        return count


def simulate_closure(
    penstock: Penstock,
    discharge_m3_s: float,
    closing_s: float,
    *,
    before_s: float = 5.0,
    after_s: float = 10.0,
    opening: Callable[[float], float] = lambda stroke: 1 - stroke,
    leakage_m3_s: float = 0.0,
    friction: Literal["constant", "unsteady"] = "unsteady",
) -> tuple[Floats, Floats]:
    """Times, and the piezometric pressure at the downstream tap less that at the upstream one.

    `opening` gives the valve's share of its first area as the stroke goes from 0 to 1.
    """
    pipe = _Grid(penstock, discharge_m3_s, unsteady=friction == "unsteady")
    valve_head_m = float(pipe.head[-1])
    if valve_head_m <= 0:
        raise InputError("Friction takes the whole head before the valve. Raise the head.")
    wide_open = discharge_m3_s / math.sqrt(valve_head_m)
    shut = leakage_m3_s / math.sqrt(penstock.head_m)
    upstream, downstream = map(penstock.cells, penstock.taps_m)
    time = np.arange(0, before_s + closing_s + after_s, pipe.step_s)
    rise = np.full(len(time), pipe.head[downstream] - pipe.head[upstream])
    for row in np.flatnonzero(time > before_s):
        stroke = min((time[row] - before_s) / closing_s, 1.0)
        pipe.advance(shut + (wide_open - shut) * opening(stroke))
        rise[row] = pipe.head[downstream] - pipe.head[upstream]
    return time, rise * density_kg_m3(penstock.temperature_c) * STANDARD_GRAVITY_M_S2


class _Grid:
    """Energy head and flow at the nodes. `head` gives the piezometric head that a tap reads."""

    def __init__(self, penstock: Penstock, discharge_m3_s: float, unsteady: bool) -> None:
        lengths, diameters = zip(*penstock.pipes_m, strict=True)
        diameter = np.repeat(diameters, [penstock.cells(length) for length in lengths])
        area, g = math.pi * diameter**2 / 4, STANDARD_GRAVITY_M_S2
        self.step_s = penstock.cell_m / penstock.wave_speed_m_s
        self.unsteady = unsteady
        self.impedance = penstock.wave_speed_m_s / (g * area)
        self.resistance = penstock.cell_m / (2 * g * diameter * area**2)
        self.reynolds_per_flow = diameter / area / kinematic_viscosity_m2_s(penstock.temperature_c)
        self.roughness = penstock.roughness_m / diameter
        self.velocity_head = 1 / (2 * g * np.r_[area, area[-1]] ** 2)
        self.flow = self.previous = np.full(len(area) + 1, discharge_m3_s, float)
        self.inverse_root = np.full(len(area), 8.0)
        for _ in range(20):
            self._refine_friction(self.reynolds_per_flow * discharge_m3_s)
        loss = self.resistance * (discharge_m3_s / self.inverse_root) ** 2
        self.energy: Floats = penstock.head_m - np.r_[0, np.cumsum(loss)]
        self.head = self.energy - self.velocity_head * self.flow**2

    def _refine_friction(self, reynolds: Floats) -> None:
        """One pass of Colebrook and White's equation; the flow changes little in a step."""
        viscous = 2.51 * self.inverse_root / np.maximum(reynolds, _LAMINAR_REYNOLDS)
        self.inverse_root = -2 * np.log10(self.roughness / 3.7 + viscous)

    def _losses(self) -> Floats:
        """The head that each cell takes from a wave that crosses it."""
        flow = (self.flow[:-1] + self.flow[1:]) / 2
        if not self.unsteady:
            return np.asarray(self.resistance * flow * np.abs(flow) / self.inverse_root**2)
        reynolds = np.abs(flow) * self.reynolds_per_flow
        self._refine_friction(reynolds)
        turbulent = np.maximum(reynolds, _LAMINAR_REYNOLDS)
        # Vardy and Brown's fit for smooth pipes.
        decay = 7.41 / turbulent ** np.log10(14.3 / turbulent**0.05)
        brunone = np.sqrt(np.where(reynolds < _LAMINAR_REYNOLDS, _LAMINAR_DECAY, decay)) / 2
        local = flow - (self.previous[:-1] + self.previous[1:]) / 2
        convective = np.sign(flow) * np.abs(self.flow[1:] - self.flow[:-1])
        steady = self.resistance * flow * np.abs(flow) / self.inverse_root**2
        return np.asarray(steady + brunone / 2 * self.impedance * (local + convective))

    def advance(self, valve: float) -> None:
        """One step, with a valve that passes `valve` × √(the piezometric head before it)."""
        b, loss = self.impedance, self._losses()
        down = self.energy[:-1] + b * self.flow[:-1] - loss
        up = self.energy[1:] - b * self.flow[1:] + loss
        flow = np.empty_like(self.flow)
        flow[0] = (self.energy[0] - up[0]) / b[0]
        flow[1:-1] = (down[:-1] - up[1:]) / (b[:-1] + b[1:])
        drive = max(down[-1] - self.velocity_head[-1] * self.flow[-1] ** 2, 0)
        half = valve * b[-1] / 2
        flow[-1] = valve * (math.sqrt(half**2 + drive) - half)
        self.energy[1:] = down - b * flow[1:]
        self.previous, self.flow = self.flow, flow
        self.head = self.energy - self.velocity_head * flow**2
