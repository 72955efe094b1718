import math

import numpy as np

from headrace.scintillation.geometry import Array
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.simulate.turbulence import FrozenField, amplitude_series

ARRAY = Array((0.035, 0.035, 0.035))
RATE_HZ = 250.0
LEANING = {"axis_ratio": 0.7, "axis_deg": 40}


def series(seed=1, speed=2.0, angle=-12.0, seconds=120, array=ARRAY, rate_hz=RATE_HZ, **field):
    eddies = FrozenField(seed, **LEANING | field)
    return amplitude_series(eddies, array.positions_m, speed, angle, rate_hz, seconds)


def solve(amplitudes, estimator="best", array=ARRAY, rate_hz=RATE_HZ):
    return solve_level(blocks_from_series(amplitudes), rate_hz, array, estimator)


def axial(speed=2.0, angle=-12.0):
    return speed * math.cos(math.radians(angle))


def with_column(amplitudes, element, values):
    changed = amplitudes.copy()
    changed[:, element] = values
    return changed


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
