"""Profilers' measurements with every error drawn from its stated distribution.

See `host.tests.worked_budget.run`, which runs them.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from headrace.adcp.levels import ProfilerLevel
from headrace.adcp.moving_boat import moving_boat_discharge
from headrace.adcp.placing import Mounting
from headrace.adcp.settings import Edge, TransectSettings
from headrace.adcp.side_looking import side_looking_discharge
from headrace.adcp.transect import Crossing
from headrace.core.result import Source
from headrace.core.section import Channel
from headrace.formats.instruments.pd0 import parse_pd0
from host.tests.adcp.waters import DOWNSTREAM, LEVELS_M, River
from host.tests.velocity_area.trials import K, unmeasured_water


@cache
def _crossing(from_left):
    content = River().crossing(from_left, count=40, frame="earth")
    return parse_pd0(content, Source("", "")).ensembles


def moving_boat(z, random):
    """Three transects that scatter by 2 %, over a bed that was not tested."""
    edge = Edge(River.edge * (1 + 0.3 / K * z[2]))
    crossings = []
    for number in range(3):
        record = _crossing(number % 2 == 0)
        track = record.bottom.velocity_m_s.copy()
        water = record.cells.velocity_m_s - track[:, None]
        gain = (1 + 0.015 * z[0]) * (1 + 0.02 * z[3 + number])
        read = gain * water + track[:, None] + random.normal(0, 0.02, water.shape)
        # The track follows a bed that moves at a share of the water's mean speed, 0.9 m/s.
        track[:, :3] += 0.03 / K * z[1] * 0.9 * DOWNSTREAM
        record = replace(
            record,
            cells=replace(record.cells, velocity_m_s=read),
            bottom=replace(record.bottom, velocity_m_s=track),
        )
        crossings.append(Crossing(str(number), record, TransectSettings(River.draft, edge, edge)))
    return moving_boat_discharge(crossings), River().discharge()


def side_looking(z, random):
    """Five levels of five samples, each with 3 cm/s of noise.

    The walls' layers have a power of 1/7 ± 0.05, and may end anywhere, even in the blanking.
    """
    power, thickness = np.clip(1 / 7 + 0.05 * z[7], 0.03, 0.3), random.uniform(0.15, 5)
    distance = np.arange(1.0, 9, 0.8)
    rise = distance * np.radians(0.2 / K * z[5]) - 0.02 / K * z[6]
    levels = []
    for depth in LEVELS_M:
        from_wall = np.minimum(0.2 + distance, 9.8 - distance)
        true = 1.5 * (np.minimum(from_wall / thickness, 1) * (3 - depth + rise) / 3) ** power
        read = true * (1 + 0.01 / K * z[0]) + random.normal(0, 0.03, (5, len(distance)))
        levels.append(ProfilerLevel("", depth, distance, read, 0.4, 20))
    section = Channel.trapezoid(10 + 0.005 / K * z[1], 3 + 0.01 / K * z[2])
    result = side_looking_discharge(levels, section, mounting=Mounting(offset_m=0.2))
    truth = 1.5 * 3 / (1 + power) * (10 - 2 * thickness * power / (1 + power))
    return result, truth + unmeasured_water(result, z[3], z[4])
