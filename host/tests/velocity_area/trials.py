"""Measurements whose every error is drawn from the distribution that the manual states for it.

Each trial takes standard normal draws for its main errors and a generator for the rest. It runs
the real solver, and returns the result with the truth.
"""

import numpy as np

from headrace.core.section import Channel
from headrace.velocity_area.gauging import gauging_discharge
from headrace.velocity_area.index_velocity import index_velocity_rating
from headrace.velocity_area.points import integrate_points
from headrace.velocity_area.verticals import Gauging, Vertical
from host.tests.adcp.waters import Canal

K = 1.96


def unmeasured_water(result, walls, surface):
    """The water beyond the readings strays by 1.3 % at the walls, and by 0.1 × its share on top."""
    return sum(
        zone.discharge * (0.013 * walls if zone.exponent else 0.1 * zone.reach * surface)
        for zone in result.zones
    )


def point_grid(z, random):
    """Seven verticals of five meters, each with 1 % of noise of its own."""
    canal = Canal(random.uniform(5, 10), skew=random.uniform(-0.1, 0.1))
    x, y = np.meshgrid([0.4, 1.2, 3, 5, 7, 8.8, 9.6], [0.2, 0.6, 1.2, 2, 2.7])
    read = canal.velocity(x, y) * (1 + 0.01 / K * z[0]) * random.normal(1, 0.01, x.shape)
    section = Channel.trapezoid(10 + 0.005 / K * z[1], 3 + 0.01 / K * z[2])
    result = integrate_points(section, x, y, read)
    return result, canal.discharge() + unmeasured_water(result, z[3], z[4])


def _river(count):
    """Stations, depths and velocities of a parabolic channel, whose discharge is 16 m³/s."""
    x = np.linspace(0, 12, count + 2)
    shape = x * (12 - x) / 36
    return x, 2 * shape, np.full(len(x), 1.0)


def _gauge(x, depth, velocity, uncertainty, points):
    verticals = [Vertical(*row, points=points) for row in zip(x, depth, velocity, strict=True)]
    return gauging_discharge(Gauging(verticals), uncertainty=uncertainty)


def gauging_by_components(z, random):
    """Twenty verticals of two points."""
    x, depth, velocity = _river(20)
    # A vertical's width is the mean of two spans.
    x = np.r_[0, np.cumsum(np.diff(x) * random.normal(1, 0.005 * 2**0.5, 21))]
    depth = depth * random.normal(1, 0.005, 22)
    velocity = velocity * random.normal(1, 0.035, 22) + random.normal(0, 0.03 / 2**0.5, 22)
    result = _gauge(x, depth, velocity * (1 + 0.01 * z[0]), "iso748", 2)
    return result, 16 * (1 + 0.32 * 20**-0.88 * z[1])


def gauging_by_scatter(z, random):
    """Thirty verticals, whose noise the solver is not told."""
    x, depth, velocity = _river(30)
    depth = depth + (depth > 0) * random.normal(0, 0.05, 32)
    velocity = (velocity + random.normal(0, 0.08, 32)) * (1 + 0.01 * z[0])
    return _gauge(x, depth, velocity, "ive", 1), 16.0


def index_rating(z, random):
    """Six measurements, and one reading with the same scatter about the line."""
    index = np.linspace(0.4, 1.6, 6)
    measured = (0.9 * index + 0.02 + random.normal(0, 0.02, 6)) * (1 + 0.02 / K * z[0])
    result = index_velocity_rating(
        Channel.trapezoid(5, 2), index, 10 * measured, form="linear", read_index_m_s=1.5
    )
    return result, 10 * (0.9 * 1.5 + 0.02 + 0.02 * z[1])
