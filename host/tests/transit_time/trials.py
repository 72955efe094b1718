"""Simulated measurements in which every input errs by a draw from its stated distribution."""

import math
from dataclasses import replace

import GTC
import numpy as np

from headrace.core.section import Channel, Pipe
from headrace.transit_time import quadrature
from headrace.transit_time.clamp_on.budget import ClampOnTolerances
from headrace.transit_time.clamp_on.refraction import ClampOnMeter
from headrace.transit_time.clamp_on.solve import solve_clamp_on
from headrace.transit_time.settings import TransitTimeSettings, TransitTimeTolerances
from headrace.transit_time.solve import solve_transit_time
from host.tests.transit_time import flows

PIPE, CHANNEL = Pipe(4), Channel.trapezoid(10, 4)
PIPE_PATHS = flows.crossed(PIPE, quadrature.layer_elevations_m(PIPE, 4))
CHANNEL_PATHS = flows.crossed(CHANNEL, [0.5, 1.5, 2.5, 3.4], (60, 60))
METER = ClampOnMeter(outside_diameter_m=0.8, wall_m=0.012)
# These tolerances make each input matter about as much as the allowances do.
KNOWN = {"angle_deg": 0.2, "section": 0.002, "conditions": 0.003, "delay_s": 4e-6}
KNOWN |= {"length_m": 0.01, "time_difference_s": 2e-8}


def river(y, z):
    return (z / 4) ** (1 / 7)


PIPE_M3_S = flows.discharge(PIPE, flows.penstock)
PANELS_M3_S = np.diff([0, *(flows.discharge(CHANNEL, river, z) for z in (0.5, 3.4, 4))])


def _multipath(z, random, section, paths, field):
    """The result from paths that are not as surveyed, and the errors of the size and conditions."""
    angle, size, unseen, delay, length, zero = z * list(KNOWN.values()) / 1.96
    built = [replace(p, length_m=p.length_m + length, angle_deg=p.angle_deg + angle) for p in paths]
    # Each path keeps its mean velocity: what a shorter one would miss is drawn as protrusion.
    along = np.diff(1 / flows.times(paths, field), axis=0)[0] / -2 * [p.length_m for p in paths]
    along *= math.cos(math.radians(built[0].angle_deg)) / math.cos(math.radians(paths[0].angle_deg))
    clean = np.array([p.length_m for p in built]) / (flows.SOUND + np.outer([1, -1], along))
    seen = flows.observe(built, clean + delay + np.array([[-zero], [zero]]) / 2, 8, random, 0.01)
    settings = TransitTimeSettings(tolerances=TransitTimeTolerances(**KNOWN))
    return solve_transit_time(paths, *seen, section, settings=settings), size, unseen


def pipe_trial(z, random):
    result, size, unseen = _multipath(z[2:], random, PIPE, PIPE_PATHS, flows.penstock)
    integration, protrusion = z[:2] * [0.005, 0.002] / 1.96
    return result, PIPE_M3_S * (1 + size) ** 2 * (1 + unseen + protrusion + integration)


def channel_trial(z, random):
    result, size, unseen = _multipath(z[2:], random, CHANNEL, CHANNEL_PATHS, river)
    surface, bottom = z[:2] * 0.1 / 1.96
    heights = random.normal(0, [0.0071, 0.0071, 0.0112]) / 1.96 / [0.5, 2.9, 0.6]
    return result, PANELS_M3_S @ (1 + heights + [bottom, 0, surface]) * (1 + size + unseen)


def marczak(celsius):
    """The speed of sound in pure water, by Marczak (1997)."""
    powers = (1402.385, 5.038813, -5.799136e-2, 3.287156e-4, -1.398845e-6, 2.78786e-9)
    return sum(factor * celsius**n for n, factor in enumerate(powers[1:], 1)) + powers[0]


def profile_factor(speed, bore, celsius):
    """The logarithmic law, with Haaland's friction factor for a roughness of 0.1 mm."""
    viscosity, factor = 0.02939e-3 * GTC.exp(507.88 / (celsius + 123.85)) / 999.7, 0.95
    for _ in range(6):
        inner = 6.9 * viscosity / (factor * speed * bore) + (1e-4 / 3.7 / bore) ** 1.11
        factor = 1 / (1 - 1 / (1.8 * GTC.log10(inner)) / 8**0.5 / 0.82)
    return factor


def clamped_times(meter=METER, speed=3.0, celsius=10, count=3):
    def shot(way):
        return flows.shoot(meter, marczak(celsius), lambda r: speed + 0 * r, way, 0.6)[0]

    return np.outer([shot(1), shot(-1)], np.ones(count))


def clamp_on_trial(z, random):
    known = ClampOnTolerances(
        outside_diameter_m=0.005, wall_m=0.002, temperature_c=2, wedge=0.01, time_difference_s=1e-8
    )
    outside, wall, _, warmer, wedge, zero, profile = z[:7] * list(vars(known).values()) / 1.96
    built = ClampOnMeter(
        outside_diameter_m=0.8 + outside, wall_m=0.012 + wall, wedge_sound_m_s=2470 * (1 + wedge)
    )
    seen = clamped_times(built, celsius=10 + warmer, count=6)
    seen[1] += zero + random.normal(0, 2e-8, 6)
    factor = profile_factor(3, built.bore_m, 10 + warmer) * (1 + profile)
    result = solve_clamp_on(METER, {"A": seen}, 10, tolerances=known)
    return result, 3 * factor * math.pi / 4 * built.bore_m**2
