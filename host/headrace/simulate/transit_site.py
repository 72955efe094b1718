"""Builds the conduit that a transit-time site file describes, in simulation."""

import dataclasses

import numpy as np

from headrace.core.section import Channel
from headrace.core.water import sound_speed_m_s
from headrace.formats.site.transit import TransitSite
from headrace.simulate.intake_site import Scenario, Simulation, build_electronics
from headrace.simulate.transit_water import Beam, ConduitFlow, TransitFrontEnd

# The most that a seed draws, all assumed: the profile's lean, the flow across the conduit as a
# share of the peak, and the error of the site file's temperature.
_LEAN, _CROSS_SHARE, _TEMPERATURE_C = 0.08, 0.01, 0.3


def simulate_conduit(site: TransitSite, scenario: Scenario) -> Simulation:
    """In the scenario, `dead` and `clipped` name paths, and `level` is an open channel's depth."""
    generator = np.random.default_rng(scenario.seed)
    names = {path.name for path in site.path}
    scenario.require_known(dead=names, clipped=names, swapped=set(), mute=set())
    section = site.section.shape()
    if isinstance(section, Channel):
        section = dataclasses.replace(section, depth_m=scenario.level or section.depth_m)
        scenario = scenario.model_copy(update={"level": section.depth_m})
    wanted = scenario.wanted_m3_s(section.area_m2, generator)
    unit = ConduitFlow(section, 1.0, generator.uniform(-_LEAN, _LEAN), 0.0)
    peak_m_s = wanted / unit.discharge_m3_s
    cross_m_s = peak_m_s * generator.uniform(-_CROSS_SHARE, _CROSS_SHARE)
    flow = dataclasses.replace(unit, peak_m_s=peak_m_s, cross_m_s=cross_m_s)
    beams = [
        Beam(
            path.elevation,
            path.length,
            path.angle if path.plane == "A" else -path.angle,
            scenario.sensitivity(path.name, generator),
        )
        for path in site.path
    ]
    temperature_c = max(
        site.water.temperature + generator.uniform(-_TEMPERATURE_C, _TEMPERATURE_C), 0
    )
    water = TransitFrontEnd(scenario.seed, flow, beams, sound_speed_m_s(temperature_c))
    electronics = build_electronics(water, site, scenario, 1)
    return Simulation(electronics, flow.discharge_m3_s)
