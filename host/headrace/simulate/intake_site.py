"""Builds the intake that a site file describes, in simulation, as a `sim://` URL asks."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from pydantic import Field, ValidationError, field_validator

from headrace.core import units
from headrace.core.errors import InputError
from headrace.core.water import sound_speed_m_s
from headrace.formats.site.intake import IntakeSite, Placement
from headrace.formats.site.schema import SiteFile, SiteTable, amount
from headrace.simulate.as_built import AsBuilt
from headrace.simulate.electronics import USB_BYTES_PER_S, Electronics, FrontEnd
from headrace.simulate.front_end import ScintillationFrontEnd
from headrace.simulate.intake_flow import BayFlow
from headrace.simulate.intake_water import IntakeWater, MountedLevel
from headrace.simulate.lateral_profile import WATERS
from headrace_firmware.transducers import sender
from headrace_protocol.messages import ELEMENTS, SLOW_INPUTS

_BITS_PER_BYTE = 10
_CLIPPING_SENSITIVITY = 300.0
_HOUR_S = 3600
# How far, at most, the simulated site is from what was asked or written down. All are assumed.
_SPEED_SHARE, _SENSITIVITY_DB, _TEMPERATURE_C, _PATH_LENGTH_M = 0.03, 4, 4, 0.02


class Scenario(SiteTable):
    """The settings of a `sim://` URL. Elements are named like `B4.2`, and levels like `B4`.

    An element that is `dead` has lost its receiver, and one that is `mute` its sender. Without a
    `water`, the flow is even across each bay. A site `as_built` stands off its drawings.
    """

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
    water: str = ""
    as_built: bool = False
    mute: str = ""

    @field_validator("water")
    @classmethod
    def _is_known(cls, water: str) -> str:
        if water not in WATERS:
            raise ValueError(f"there is no water '{water}'. Choose from {', '.join(WATERS)}")
        return water

    def wanted_m3_s(self, area_m2: float, generator: np.random.Generator) -> float:
        if self.discharge is not None:
            return self.discharge
        return self.speed * area_m2 * generator.uniform(1 - _SPEED_SHARE, 1 + _SPEED_SHARE)

    def sensitivity(self, name: str, generator: np.random.Generator) -> float:
        """Transducers differ by a few decibels, unless the scenario has one dead or clipping."""
        usual = 10 ** (generator.uniform(-_SENSITIVITY_DB, _SENSITIVITY_DB) / 20)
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
            volts[sensor.channel - 1] = sensor.volts_at(value)
    electronics.slow_volts = lambda times_s: np.broadcast_to(volts, (times_s.size, SLOW_INPUTS))
    return electronics


@dataclass(frozen=True)
class Simulation:
    electronics: Electronics
    #: Through the whole site, when the clock is at zero.
    discharge_m3_s: float = 0.0
    water: IntakeWater | None = None
    #: The true flow in each bay of an intake, by the bay's name.
    flows: Mapping[str, BayFlow] = field(default_factory=dict)

    def move_frame(self, stop: int) -> None:
        if self.water:
            self.water.stop = stop


def simulate_intake(site: IntakeSite, scenario: Scenario, board: int = 1) -> Simulation:
    """One board's share of the intake. Boards with the same scenario stand in the same flow."""
    generator = np.random.default_rng(scenario.seed)
    built = AsBuilt(site, scenario.seed if scenario.as_built else None)
    flows = _flows(site, scenario, built, generator)
    # The site file's temperature is never quite the water's, so the board must find each pulse.
    temperature_c = max(
        site.water.temperature + generator.uniform(-_TEMPERATURE_C, _TEMPERATURE_C), 0
    )
    stops = max(placement.stop for placement in site.placements) + 1
    mountings: list[dict[int, MountedLevel]] = [{} for _ in range(stops)]
    levels = {_name(placement) for placement in site.placements}
    elements = {name for placement in site.placements for name in _elements(placement)}
    scenario.require_known(dead=elements, mute=elements, clipped=elements, swapped=levels)
    sending = {}
    for placement in site.placements:
        if placement.board == board:
            mounting = _mount(site, scenario, built, placement, flows[placement.bay])
            mountings[placement.stop][placement.channel] = mounting
            for element, name in enumerate(_elements(placement)):
                if name in scenario.mute.split(","):
                    sending[sender(placement.channel, element)] = 0.0
    water = IntakeWater(
        scenario.seed * 100 + board,
        sound_speed_m_s(temperature_c),
        mountings,
        reflection=scenario.reflection,
        drift_per_s=scenario.drift / _HOUR_S,
        carrier_hz=site.transducers.carrier,
    )
    electronics = build_electronics(ScintillationFrontEnd(water, sending), site, scenario, board)
    discharge_m3_s = sum(flow.discharge_m3_s for flow in flows.values())
    return Simulation(electronics, discharge_m3_s, water, flows)


def _flows(
    site: IntakeSite, scenario: Scenario, built: AsBuilt, generator: np.random.Generator
) -> dict[str, BayFlow]:
    flows = {}
    for number, bay in enumerate(site.bay):
        flow = BayFlow.drawn(generator, *built.section_m(number))
        if scenario.water:
            flow = flow.uneven(scenario.water, np.random.default_rng([scenario.seed, 0, 1, number]))
        flows[bay.name] = flow
    wanted = scenario.wanted_m3_s(sum(bay.width * bay.height_m for bay in site.bay), generator)
    scale = wanted / sum(flow.discharge_m3_s for flow in flows.values())
    return {name: dataclasses.replace(f, core_m_s=f.core_m_s * scale) for name, f in flows.items()}


def _name(placement: Placement) -> str:
    return f"{placement.bay}{placement.array + 1}"


def _elements(placement: Placement) -> list[str]:
    return [f"{_name(placement)}.{element}" for element in range(placement.elements)]


def _mount(
    site: IntakeSite, scenario: Scenario, built: AsBuilt, placement: Placement, flow: BayFlow
) -> MountedLevel:
    generator = np.random.default_rng([scenario.seed, placement.board, placement.channel])
    names = _elements(placement)
    # The trailing element draws last, so that fitting one changes nothing else.
    sensitivity = [scenario.sensitivity(name, generator) for name in names[:ELEMENTS]]
    length_m = placement.path_length_m + generator.uniform(-_PATH_LENGTH_M, _PATH_LENGTH_M)
    sensitivity += [scenario.sensitivity(name, generator) for name in names[ELEMENTS:]]
    cables = list(range(placement.elements))
    if _name(placement) in scenario.swapped.split(","):
        cables[:ELEMENTS] = 2, 1, 0
    return MountedLevel(
        placement.bay,
        flow,
        built.elevation_m(placement),
        built.positions_m(placement, 0)[cables],
        length_m,
        np.array(sensitivity),
        built.positions_m(placement, 1)[cables],
        site.transducers.face,
    )
