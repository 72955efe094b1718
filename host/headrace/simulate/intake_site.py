"""Builds the intake that a site file describes, in simulation, as a `sim://` URL asks."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from pydantic import Field, ValidationError

from headrace.core import units
from headrace.core.errors import InputError
from headrace.core.water import sound_speed_m_s
from headrace.formats.site.intake import IntakeSite, Placement
from headrace.formats.site.schema import SiteFile, Table, amount
from headrace.simulate.electronics import USB_BYTES_PER_S, Electronics, FrontEnd
from headrace.simulate.front_end import ScintillationFrontEnd
from headrace.simulate.intake_flow import BayFlow
from headrace.simulate.intake_water import IntakeWater, Mounting
from headrace_protocol.messages import ELEMENTS, SLOW_INPUTS, SLOW_VOLTS_PER_COUNT

_BITS_PER_BYTE = 10
_CLIPPING_SENSITIVITY = 300.0


class Scenario(Table):
    """The settings of a `sim://` URL. Elements are named like `B4.2`, and levels like `B4`."""

    seed: int = Field(0, ge=0, lt=2**63)
    speed: Annotated[float, amount(units.VELOCITY, -10, 10)] = 2.0
    discharge: Annotated[float, amount(units.DISCHARGE, -1e5, 1e5)] | None = None
    drift: Annotated[float, amount(units.NUMBER, -1, 1)] = 0.0
    reflection: float = Field(0.5, ge=0, le=1)
    dead: str = ""
    clipped: str = ""
    swapped: str = ""
    dp: Annotated[float, amount(units.PRESSURE, -1e9, 1e9)] | None = None
    head: Annotated[float, amount(units.LENGTH, -1e4, 1e4)] | None = None
    level: Annotated[float, amount(units.LENGTH, -1e4, 1e4)] | None = None
    power: Annotated[float, amount(units.POWER, -1e10, 1e10)] | None = None
    baud: int = Field(USB_BYTES_PER_S * _BITS_PER_BYTE, ge=9600)
    pace: float = Field(0.0, ge=0)

    def wanted_m3_s(self, area_m2: float, generator: np.random.Generator) -> float:
        if self.discharge is not None:
            return self.discharge
        return self.speed * area_m2 * generator.uniform(0.97, 1.03)

    def sensitivity(self, name: str, generator: np.random.Generator) -> float:
        """Transducers differ by a few decibels, unless the scenario has one dead or clipping."""
        usual = 10 ** (generator.uniform(-4, 4) / 20)
        if name in self.dead.split(","):
            return 0.0
        return _CLIPPING_SENSITIVITY if name in self.clipped.split(",") else usual

    def require_known(self, **names: set[str]) -> None:
        for setting, known in names.items():
            if unknown := set(filter(None, getattr(self, setting).split(","))) - known:
                like = f" Write it like {min(known)}." if known else ""
                raise InputError(f"sim://: {setting}={min(unknown)} is not in the site.{like}")


def is_simulated(url: str) -> bool:
    return url.lower().startswith("sim://")


def parse_scenario(url: str) -> Scenario:
    try:
        return Scenario.model_validate(dict(parse_qsl(urlsplit(url).query)))
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(
            f"{url}: {error['loc'][0]}: {error['msg'].removeprefix('Value error, ').rstrip('.')}. "
            f"The simulator's settings are {', '.join(Scenario.model_fields)}."
        ) from failure


def build_electronics(
    front_end: FrontEnd, site: SiteFile, scenario: Scenario, board: int
) -> Electronics:
    """A board with the site's sensors on it. One that the scenario does not set is at mid-range."""
    electronics = Electronics(front_end, str(board), scenario.baud / _BITS_PER_BYTE)
    volts = np.zeros(SLOW_INPUTS)
    for sensor in site.input:
        if sensor.board == board:
            value = getattr(scenario, sensor.name)
            value = sum(sensor.values) / 2 if value is None else value
            counts = (value - sensor.at_zero) / sensor.per_count
            volts[sensor.channel - 1] = counts * SLOW_VOLTS_PER_COUNT
    electronics.slow_volts = lambda times_s: np.broadcast_to(volts, (times_s.size, SLOW_INPUTS))
    return electronics


@dataclass(frozen=True)
class Simulation:
    electronics: Electronics
    #: Through the whole site, when the clock is at zero.
    discharge_m3_s: float = 0.0
    water: IntakeWater | None = None

    def move_frame(self, stop: int) -> None:
        if self.water:
            self.water.stop = stop


def simulate_intake(site: IntakeSite, scenario: Scenario, board: int = 1) -> Simulation:
    """One board's share of the intake. Boards with the same scenario stand in the same flow."""
    generator = np.random.default_rng(scenario.seed)
    flows = _flows(site, scenario, generator)
    # The site file's temperature is never quite the water's, so the board must find each pulse.
    temperature_c = max(site.water.temperature + generator.uniform(-4, 4), 0)
    stops = max(placement.stop for placement in site.placements) + 1
    mountings: list[dict[int, Mounting]] = [{} for _ in range(stops)]
    levels = {_name(placement) for placement in site.placements}
    elements = {f"{level}.{k}" for level in levels for k in range(ELEMENTS)}
    scenario.require_known(dead=elements, clipped=elements, swapped=levels)
    for placement in site.placements:
        if placement.board == board:
            mountings[placement.stop][placement.channel] = _mount(site, scenario, placement, flows)
    water = IntakeWater(
        scenario.seed * 100 + board,
        sound_speed_m_s(temperature_c),
        mountings,
        reflection=scenario.reflection,
        drift_per_s=scenario.drift / 3600,
    )
    electronics = build_electronics(ScintillationFrontEnd(water), site, scenario, board)
    return Simulation(electronics, sum(flow.discharge_m3_s for flow in flows.values()), water)


def _flows(
    site: IntakeSite, scenario: Scenario, generator: np.random.Generator
) -> dict[str, BayFlow]:
    flows = {bay.name: BayFlow.drawn(generator, bay.width, bay.height_m) for bay in site.bay}
    wanted = scenario.wanted_m3_s(sum(bay.width * bay.height_m for bay in site.bay), generator)
    scale = wanted / sum(flow.discharge_m3_s for flow in flows.values())
    return {name: dataclasses.replace(f, core_m_s=f.core_m_s * scale) for name, f in flows.items()}


def _name(placement: Placement) -> str:
    return f"{placement.bay}{placement.array + 1}"


def _mount(
    site: IntakeSite, scenario: Scenario, placement: Placement, flows: Mapping[str, BayFlow]
) -> Mounting:
    generator = np.random.default_rng([scenario.seed, placement.board, placement.channel])
    names = [f"{_name(placement)}.{element}" for element in range(ELEMENTS)]
    sensitivity = np.array([scenario.sensitivity(name, generator) for name in names])
    level = site.level_at(placement)
    positions_m = level.array.positions_m
    if _name(placement) in scenario.swapped.split(","):
        positions_m = positions_m[[2, 1, 0]]
    length_m = placement.path_length_m + generator.uniform(-0.02, 0.02)
    flow = flows[placement.bay]
    return Mounting(placement.bay, flow, level.elevation_m, positions_m, length_m, sensitivity)
