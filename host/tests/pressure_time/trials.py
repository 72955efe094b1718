"""Simulated measurements in which every input errs by a draw from its stated distribution."""

import math

import numpy as np
from scipy.stats import norm

from headrace.pressure_time.discharge import pressure_time_discharge
from host.tests.pressure_time.closures import PENSTOCK_REACH

VISCOSITY, LENGTH, DIAMETER = 1.003e-6, 360, 2.5
AREA = math.pi * DIAMETER**2 / 4
TIME = np.arange(0, 24, 0.05)
PHASE = math.pi * np.clip((TIME - 8) / 8, 0, 1)


def brunone(flow):
    reynolds = np.maximum(np.abs(flow) / AREA * DIAMETER / VISCOSITY, 2300)
    return np.sqrt(7.41 / reynolds ** np.log10(14.3 / reynolds**0.05)) / 2


def haaland(speed):
    return (1.8 * np.log10(6.9 * VISCOSITY / (speed * DIAMETER) + (1.2e-4 / 3.7) ** 1.11)) ** -2


def closure_trial(z, random):
    """A rigid column that slows as a cosine, from 20 m³/s to its leakage."""
    u95 = np.array([0.004, 0.0025, 0.001, 0.0015, 0.001, 0.2, 1e-4])
    model, gain, diameter, density, length, leak, clock = 1 + z[1:] * u95 / 1.96
    shear, change = 1 + 3.5 * (2 * norm.cdf(z[0]) - 1), random.uniform(0, 2)
    area, stopped = AREA * diameter**2, 20 - 0.1 * leak
    flow = 20 - stopped * (1 - np.cos(PHASE)) / 2
    slowing, speed = stopped * math.pi / 16 * np.sin(PHASE) / area, flow / area
    f = haaland(speed[0]) + change * (haaland(speed) - haaland(speed[0]))
    push = model * slowing * (1 + shear * brunone(flow) / 2) - f * speed**2 / (2 * DIAMETER)
    dp = gain * 999.1 * density * LENGTH * length * push + random.normal(500, 600, len(TIME))
    settings = {"leakage_m3_s": 0.1, "start_s": 7.5, "end_s": 16.5}
    return pressure_time_discharge(TIME * clock, dp, PENSTOCK_REACH, **settings), 20
