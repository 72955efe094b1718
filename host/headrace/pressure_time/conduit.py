"""The water between the two taps: its inertia and its friction."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from headrace.core.arrays import Floats
from headrace.core.errors import require_within
from headrace.core.friction import LAMINAR_REYNOLDS, friction_factor
from headrace.core.section import LARGEST_M, SMALLEST_M, Pipe

#: Vardy and Brown's shear decay coefficient in laminar flow, and the highest Reynolds number of
#: their formula for turbulent flow.
_LAMINAR_DECAY, _HIGHEST_REYNOLDS = 0.00476, 1e8
#: The roughest wall on Moody's chart, as a share of the diameter.
_ROUGHEST = 0.05
#: The speeds at which the unsteady shear's impulse is tabulated.
_TABULATED_M_S = np.r_[0, np.geomspace(1e-5, 100, 400)]


@dataclass(frozen=True)
class Reach:
    """A length of pipe of one inside diameter, between the taps of a pressure-time test.

    Parameters
    ----------
    length_m : float
        Its length along the axis, in m.
    diameter_m : float
        Its inside diameter, in m. For a cone, give the geometric mean of its two ends.

    Examples
    --------
    >>> round(Reach(length_m=360, diameter_m=2.5).area_m2, 3)
    4.909
    """

    length_m: float
    diameter_m: float

    def __post_init__(self) -> None:
        require_within("The length", self.length_m, SMALLEST_M, LARGEST_M, "m")
        require_within("The diameter", self.diameter_m, SMALLEST_M, LARGEST_M, "m")

    @property
    def area_m2(self) -> float:
        return Pipe(self.diameter_m).area_m2


def brunone_coefficient(reynolds: ArrayLike) -> Floats:
    """k = √C*/2, with Vardy's C* = 7.41 / Re^log10(14.3 / Re^0.05), or 0.00476 while laminar.

    >>> brunone_coefficient([1000, 1e6]).round(4).tolist()
    [0.0345, 0.0037]
    """
    re = np.clip(np.asarray(reynolds, float), 1, _HIGHEST_REYNOLDS)
    turbulent = 7.41 / re ** np.log10(14.3 / re**0.05)
    decay = np.where(re < LAMINAR_REYNOLDS, _LAMINAR_DECAY, turbulent)
    return np.asarray(np.sqrt(decay) / 2)


@dataclass(frozen=True)
class Conduit:
    """The reaches from the upstream tap to the downstream one, full of water."""

    reaches: Sequence[Reach]
    density_kg_m3: float
    viscosity_m2_s: float

    @property
    def inertia_kg_m4(self) -> float:
        """ρ Σ L/A: the impulse, in Pa·s, that stops 1 m³/s."""
        return self.density_kg_m3 * sum(reach.length_m / reach.area_m2 for reach in self.reaches)

    @property
    def length_m(self) -> float:
        return sum(reach.length_m for reach in self.reaches)

    @property
    def equivalent_diameter_m(self) -> float:
        """The diameter of an even pipe of the same length and inertia."""
        return math.sqrt(self.length_m / sum(r.length_m / r.diameter_m**2 for r in self.reaches))

    @property
    def narrowest(self) -> Reach:
        return min(self.reaches, key=lambda reach: reach.diameter_m)

    def reynolds(self, flow_m3_s: ArrayLike, reach: Reach) -> Floats:
        speed = np.abs(np.asarray(flow_m3_s, float)) / reach.area_m2
        return np.asarray(speed * reach.diameter_m / self.viscosity_m2_s)

    def kinetic_rise_pa(self, flow_m3_s: Floats) -> Floats:
        """The dynamic pressure at the downstream tap less that at the upstream one."""
        first, last = self.reaches[0].area_m2, self.reaches[-1].area_m2
        return self.density_kg_m3 / 2 * (last**-2 - first**-2) * flow_m3_s**2

    def _resistance(self, reach: Reach) -> float:
        return self.density_kg_m3 * reach.length_m / (2 * reach.diameter_m * reach.area_m2**2)

    def mean_friction_factor(self, flow_m3_s: float, loss_pa: float) -> float:
        """The one f that would give this loss."""
        return loss_pa / flow_m3_s**2 / sum(map(self._resistance, self.reaches))

    def loss_pa(self, flow_m3_s: ArrayLike, roughness_m: float) -> Floats:
        """The steady loss, Σ f ρ L u|u| / 2D."""
        flow = np.asarray(flow_m3_s, float)
        resistance = sum(
            self._resistance(reach)
            * friction_factor(self.reynolds(flow, reach), roughness_m / reach.diameter_m)
            for reach in self.reaches
        )
        return np.asarray(resistance * flow * np.abs(flow))

    def roughness_m(self, flow_m3_s: float, loss_pa: float) -> float:
        """The roughness that gives this loss, from smooth to a twentieth of the diameter."""
        from scipy.optimize import brentq

        def excess(roughness_m: float) -> float:
            return float(self.loss_pa(flow_m3_s, roughness_m)) - loss_pa

        roughest = _ROUGHEST * self.narrowest.diameter_m
        if excess(0) >= 0:
            return 0.0
        return roughest if excess(roughest) <= 0 else float(brentq(excess, 0, roughest))

    def shear_impulse_pa_s(self, flow_m3_s: ArrayLike) -> Floats:
        """What unsteady shear, k ρ L/2 · du/dt, adds up to between rest and this flow."""
        flow = np.asarray(flow_m3_s, float)
        return np.asarray(np.sign(flow) * np.interp(np.abs(flow), *self._shear_impulses))

    @functools.cached_property
    def _shear_impulses(self) -> tuple[Floats, Floats]:
        flows = _TABULATED_M_S * self.narrowest.area_m2
        inertia = (self.density_kg_m3 / 2) * sum(
            brunone_coefficient(self.reynolds(flows, reach)) * reach.length_m / reach.area_m2
            for reach in self.reaches
        )
        return flows, np.asarray(cumulative_trapezoid(np.asarray(inertia), flows, initial=0))
