"""A Kaplan unit with a hill chart, from which a rehearsal's readings follow.

The blades mostly set the discharge. Each blade angle has one gate opening at which the water leaves
the runner without swirl, and the loss grows with the square of the logarithm of the mismatch. The
shape is typical of published hill charts, but it is no real machine's.
"""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.errors import require_within

BLADE_RANGE_DEG = (8.0, 32.0)
GATE_RANGE_PERCENT = (20.0, 100.0)

# All invented. "Pitch" is the blade angle as a share of its range.
_SWIRL_FREE_GATE_PERCENT = (44.0, 46.0, -7.0)  # a polynomial in the pitch
_LEAST_FLOW_SHARE = 0.45  # of the rated discharge, at the least pitch
_GATE_EXPONENT = 0.55  # of the discharge, at one blade angle
_BEST_PITCH = 0.55
_PITCH_LOSS = 0.09  # times the square of the pitch's distance from the best
_SWIRL_LOSS = (0.9, 0.5)  # times the square and the cube of the gate's log mismatch
_HEAD_LOSS = 0.3  # times the square of the head's relative distance from the rated
# What a seed draws from.
_PEAK_RANGE = (0.925, 0.94)
_EXPONENT_RANGE = (0.49, 0.51)
_CAM_SHIFT_PERCENT = (-2.0, 2.0)
_CAM_WEAR_PERCENT = (3.0, 5.0)
_PITCH_STEP = 1e-5


@dataclass(frozen=True)
class UnitState:
    """What perfect instruments would read. The power is that at the shaft."""

    discharge_m3_s: float
    efficiency: float
    power_w: float
    dp_pa: float


@dataclass(frozen=True)
class KaplanUnit:
    """A unit, with Winter-Kennedy taps that follow Q = k·Δpⁿ and a cam that has worn.

    `weight_n_m3` is the water's ρg, and `rated_dp_pa` the taps' pressure at the rated discharge.
    """

    rated_discharge_m3_s: float
    rated_head_m: float
    rated_dp_pa: float
    weight_n_m3: float
    peak_efficiency: float
    n: float
    cam_shift_percent: float
    cam_wear_percent: float

    @classmethod
    def drawn(
        cls, seed: int, discharge_m3_s: float, head_m: float, dp_pa: float, weight_n_m3: float
    ) -> "KaplanUnit":
        """A unit of this size, whose peak, taps and cam the seed picks."""
        ranges = _PEAK_RANGE, _EXPONENT_RANGE, _CAM_SHIFT_PERCENT, _CAM_WEAR_PERCENT
        drawn = np.random.default_rng(seed).uniform(*np.transpose(ranges))
        return cls(discharge_m3_s, head_m, dp_pa, weight_n_m3, *map(float, drawn))

    @property
    def k(self) -> float:
        return float(self.rated_discharge_m3_s / self.rated_dp_pa**self.n)

    def at(self, blade_deg: float, gate_percent: float, head_m: float | None = None) -> UnitState:
        """The unit's state, at the rated head unless another is given."""
        require_within("The simulated unit's blade angle", blade_deg, *BLADE_RANGE_DEG, "°")
        require_within("The simulated unit's gate", gate_percent, *GATE_RANGE_PERCENT, "%")
        head_m, pitch = head_m or self.rated_head_m, _pitch(blade_deg)
        head_share = head_m / self.rated_head_m
        flow_share = _flow_share(pitch) * (gate_percent / self._gate(pitch)) ** _GATE_EXPONENT
        discharge = self.rated_discharge_m3_s * flow_share * math.sqrt(head_share)
        efficiency = self._efficiency(pitch, flow_share) - _HEAD_LOSS * (head_share - 1) ** 2
        power = max(efficiency, 0) * self.weight_n_m3 * head_m * discharge
        return UnitState(discharge, efficiency, power, (discharge / self.k) ** (1 / self.n))

    def best_gate_percent(self, blade_deg: float) -> float:
        """The true cam: the gate at which no other blade angle does better with the same water."""
        from scipy.optimize import brentq

        pitch = _pitch(blade_deg)

        def gain_from_pitch(gate_share: float) -> float:
            flow_share = _flow_share(pitch) * gate_share**_GATE_EXPONENT
            more, less = (
                self._efficiency(pitch + s, flow_share) for s in (_PITCH_STEP, -_PITCH_STEP)
            )
            return more - less

        return self._gate(pitch) * float(brentq(gain_from_pitch, 0.8, 1.25))

    def gate_as_found_percent(self, blade_deg: float) -> float:
        """The gate that the worn cam gives a blade angle."""
        return self.best_gate_percent(blade_deg) + self.cam_wear_percent

    def _gate(self, pitch: float) -> float:
        swirl_free = np.polynomial.polynomial.polyval(pitch, _SWIRL_FREE_GATE_PERCENT)
        return float(swirl_free) + self.cam_shift_percent

    def _efficiency(self, pitch: float, flow_share: float) -> float:
        mismatch = math.log(flow_share / _flow_share(pitch)) / _GATE_EXPONENT
        swirl = _SWIRL_LOSS[0] * mismatch**2 + _SWIRL_LOSS[1] * mismatch**3
        return self.peak_efficiency - _PITCH_LOSS * (pitch - _BEST_PITCH) ** 2 - swirl


def _pitch(blade_deg: float) -> float:
    low, high = BLADE_RANGE_DEG
    return (blade_deg - low) / (high - low)


def _flow_share(pitch: float) -> float:
    return _LEAST_FLOW_SHARE + (1 - _LEAST_FLOW_SHARE) * pitch
