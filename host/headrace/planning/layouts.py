"""Where each rule puts its sensors, and the discharge that they would give.

The rules `equal-area` and `equal-spacing` are the area times the plain mean of the readings
(Christian's equations 10 to 14). All others go through the code that solves real measurements.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.section import Channel, Pipe, Section
from headrace.planning import mesh
from headrace.planning.flow import Flow
from headrace.scintillation.intake.profile import bay_discharge
from headrace.transit_time import quadrature
from headrace.transit_time.panels import panel_discharges
from headrace.velocity_area.rules import integrate

Sensor = Literal["current-meter", "single-path", "crossed-path", "scintillation"]
SENSORS: tuple[Sensor, ...] = ("current-meter", "single-path", "crossed-path", "scintillation")
MOST_ROWS = 12
MOST_LEVELS = 30

_PLAIN_MEANS = ("equal-area", "equal-spacing")
#: An open channel's area is tabulated at this many heights.
_HEIGHTS = 2001


@dataclass(frozen=True, eq=False)
class SensorLayout:
    """The sensors of one bay: meters at stations and elevations, or levels at elevations."""

    sensor: Sensor
    rule: str
    elevations_m: Floats
    stations_m: Floats | None = None

    @property
    def count(self) -> int:
        return len(self.elevations_m) * (2 if self.sensor == "crossed-path" else 1)

    def discharge_m3_s(self, flow: Flow) -> float:
        if self.stations_m is not None:
            return self._integrate(flow, flow.point_velocities(self.stations_m, self.elevations_m))
        straight, plane_a, plane_b = flow.level_means(self.elevations_m)
        if self.sensor == "crossed-path":
            return self._integrate(flow, (plane_a + plane_b) / 2)
        return self._integrate(flow, plane_a if self.sensor == "single-path" else straight)

    def plane_discharges_m3_s(self, flow: Flow) -> list[float]:
        """What planes A and B would each give alone; nothing for other sensors."""
        if not self.sensor.endswith("path"):
            return []
        return [self._integrate(flow, plane) for plane in flow.level_means(self.elevations_m)[1:]]

    def error(self, flow: Flow) -> float:
        """The signed error as a fraction of the true discharge."""
        return self.discharge_m3_s(flow) / flow.reference_m3_s - 1

    def _integrate(self, flow: Flow, velocity: Floats) -> float:
        section, elevations_m = flow.section, self.elevations_m
        if self.rule in _PLAIN_MEANS:
            return section.area_m2 * float(velocity.mean())
        if self.stations_m is not None:
            return integrate(section, self.stations_m, elevations_m, velocity).discharge_m3_s
        if self.sensor == "scintillation":
            return bay_discharge(section, elevations_m, velocity)
        if isinstance(section, Channel):
            return float(panel_discharges(section, elevations_m, velocity).sum())
        return quadrature.integrate_layers(section, elevations_m, velocity, self.rule)


def rules_of(sensor: Sensor, section: Section) -> list[str]:
    """The rules that a sensor can follow, the one that is usually best first."""
    if sensor == "current-meter":
        return ["gauss", "equal-area", "equal-spacing"]
    if sensor == "scintillation":
        return ["crowded", "even"]
    if isinstance(section, Channel):
        return ["panels", "equal-spacing"]
    usual = quadrature.default_rule(section)
    return [usual, *(rule for rule in quadrature.KAPPAS if rule != usual), "equal-spacing"]


def rows_of(sensor: Sensor) -> range:
    """The numbers of levels, or of meters to a side, that are tried."""
    return range(1, (MOST_LEVELS if sensor == "scintillation" else MOST_ROWS) + 1)


def shares_of(rule: str, rows: int) -> Floats:
    """A rule's positions from 0 to 1.

    >>> shares_of("equal-area", 2).tolist(), shares_of("equal-spacing", 3).tolist()
    ([0.25, 0.75], [0.25, 0.5, 0.75])
    """
    centres = (np.arange(rows) + 0.5) / rows
    if rule in ("equal-area", "even"):
        return centres
    if rule == "equal-spacing":
        return np.arange(1, rows + 1) / (rows + 1)
    if rule == "crowded":
        return np.sin(math.pi / 2 * centres) ** 2
    named = rule if rule in quadrature.KAPPAS else "gauss-legendre"
    return (quadrature.positions(named, rows) + 1) / 2


def place(section: Section, sensor: Sensor, rule: str, up: Floats, across: Floats) -> SensorLayout:
    """Sensors at shares of the height, and meters also at shares of each level.

    In a pipe the meters stand on rings, `up` is the share of the area inside each, and there is a
    radius for each of `across`.
    """
    if sensor != "current-meter":
        return SensorLayout(sensor, rule, up * section.height_m)
    if isinstance(section, Pipe):
        radii = up if rule == "equal-spacing" else np.sqrt(up)
        bearings = np.exp(2j * math.pi * (np.arange(len(across)) + 0.5) / len(across))
        spots = (1 + 1j + np.outer(radii, bearings).ravel()) * section.diameter_m / 2
        return SensorLayout(sensor, rule, spots.imag, spots.real)
    levels_m = up * section.height_m
    if rule == "equal-area" and isinstance(section, Channel):
        heights_m = np.linspace(0, section.height_m, _HEIGHTS)
        levels_m = np.interp(up * section.area_m2, section.area_below(heights_m), heights_m)
    elevations_m = np.repeat(levels_m, len(across))
    stations_m = mesh.stations(section, np.tile(across, len(up)), elevations_m)
    return SensorLayout(sensor, rule, elevations_m, stations_m)


def sweep(section: Section) -> Iterator[SensorLayout]:
    """Every sensor, rule and count."""
    for sensor in SENSORS:
        for rule in rules_of(sensor, section):
            for rows in rows_of(sensor):
                shares = shares_of(rule, rows)
                yield place(section, sensor, rule, shares, shares)
