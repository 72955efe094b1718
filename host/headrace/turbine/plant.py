"""From what the gauges read to the head across the turbine and the power at its shaft."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.water import STANDARD_GRAVITY_M_S2, density_kg_m3
from headrace.turbine.readings import Readings

ASSUMED_TEMPERATURE_C = 15.0
# The fall of gravity with height above the sea, in m/s² a metre (the free-air correction).
_FREE_AIR_GRADIENT_S2 = 3.086e-6
# Near enough to find the water's pressure, on which its density hardly depends.
_ROUGH_DENSITY_KG_M3 = 1000.0
HIGHEST_HEAD_M = 3000.0


@dataclass(frozen=True)
class Plant:
    """What an efficiency test needs to know of the unit and its place.

    Parameters
    ----------
    rated_head_m : float, optional
        Points within 3 % of this head are converted to it, and the others stay off the curve.
    temperature_c : float, optional
        Of the water, for its density. Without it, 15 °C is assumed and the budget says so.
    latitude_deg, altitude_m : float, optional
        For local gravity. Without a latitude, standard gravity is assumed.
    inlet_area_m2, outlet_area_m2 : float, optional
        Of the sections where the head is measured. A side with no area has no velocity head.
    inlet_elevation_m, outlet_elevation_m : float, optional
        Of the pressure gauges, above the datum of the water levels.
    generator_efficiency : float, optional
        From 0.5 to 1. The power is divided by it to give that at the shaft.
    generator_loss_w : float
        A fixed loss, which is added to the power.

    Examples
    --------
    >>> round(Plant(rated_head_m=12, latitude_deg=60).gravity_m_s2, 3)
    9.819
    """

    rated_head_m: float | None = None
    temperature_c: float | None = None
    latitude_deg: float | None = None
    altitude_m: float = 0.0
    inlet_area_m2: float | None = None
    outlet_area_m2: float | None = None
    inlet_elevation_m: float | None = None
    outlet_elevation_m: float | None = None
    generator_efficiency: float | None = None
    generator_loss_w: float = 0.0

    def __post_init__(self) -> None:
        for name, value, low, high, unit in (
            ("rated head", self.rated_head_m, 0.1, HIGHEST_HEAD_M, "m"),
            ("water temperature", self.temperature_c, 0, 80, "°C"),
            ("latitude", self.latitude_deg, -90, 90, "°"),
            ("altitude", self.altitude_m, -500, 6000, "m"),
            ("inlet area", self.inlet_area_m2, 1e-4, 1e5, "m²"),
            ("outlet area", self.outlet_area_m2, 1e-4, 1e5, "m²"),
            ("inlet elevation", self.inlet_elevation_m, -6000, 6000, "m"),
            ("outlet elevation", self.outlet_elevation_m, -6000, 6000, "m"),
            ("generator efficiency", self.generator_efficiency, 0.5, 1, ""),
            ("generator loss", self.generator_loss_w, 0, 1e8, "W"),
        ):
            if value is not None:
                require_within(f"The {name}", value, low, high, unit)

    @property
    def gravity_m_s2(self) -> float:
        """Normal gravity at the latitude, less 3.086 µm/s² for each metre of altitude.

        >>> round(Plant(latitude_deg=45, altitude_m=1000).gravity_m_s2, 4)
        9.8031
        """
        import gsw

        known = self.latitude_deg is not None
        at_sea = float(gsw.grav(self.latitude_deg, 0)) if known else STANDARD_GRAVITY_M_S2
        return at_sea - _FREE_AIR_GRADIENT_S2 * self.altitude_m

    def density_kg_m3(self, head_m: float) -> float:
        """The density at the mean of the pressures on the turbine's two sides."""
        water_c = ASSUMED_TEMPERATURE_C if self.temperature_c is None else self.temperature_c
        mean_head_m = float(np.clip(head_m, 0, HIGHEST_HEAD_M)) / 2
        return density_kg_m3(water_c, mean_head_m * _ROUGH_DENSITY_KG_M3 * self.gravity_m_s2)


def head_columns(readings: Container[str]) -> list[str]:
    """The columns that give the head: itself, or a level or a pressure on each side."""
    if "head" in readings:
        return ["head"]
    sides = [
        [column for column in pair if column in readings]
        for pair in (("inlet_pressure", "headwater"), ("outlet_pressure", "tailwater"))
    ]
    if not all(sides):
        raise InputError(
            "There is no column 'head'. Give it, or 'inlet_pressure' or 'headwater' "
            "together with 'outlet_pressure' or 'tailwater'."
        )
    return [side[0] for side in sides]


@dataclass(frozen=True)
class NetHead:
    """H = (z₁ − z₂) + (p₁ − p₂)/ρg + (v₁² − v₂²)/2g, in its three parts; 1 is the inlet."""

    elevation_m: Floats
    pressure_m: Floats
    velocity_m: Floats

    @property
    def static_m(self) -> Floats:
        return self.elevation_m + self.pressure_m

    @property
    def net_m(self) -> Floats:
        return self.static_m + self.velocity_m


def net_head(readings: Readings, plant: Plant) -> NetHead:
    """The head across the turbine. With no discharge there are no velocity heads."""
    g = plant.gravity_m_s2
    elevation, pressure_pa = _gauge_differences(readings, plant)
    rough_m = float(np.median(elevation + pressure_pa / (_ROUGH_DENSITY_KG_M3 * g)))
    inlet, outlet = (a**-2 if a else 0.0 for a in (plant.inlet_area_m2, plant.outlet_area_m2))
    discharge = readings["discharge"] if "discharge" in readings else np.zeros(len(readings))
    velocity = discharge**2 * (inlet - outlet) / (2 * g)
    head = NetHead(elevation, pressure_pa / (plant.density_kg_m3(rough_m) * g), velocity)
    faulty = (head.net_m < 0.01) | (head.net_m > HIGHEST_HEAD_M)
    heads = Readings({"the net head": head.net_m}, readings.names)
    heads.refuse(faulty, "the net head", f"must be from 0.01 to {HIGHEST_HEAD_M:g} m")
    return head


def _gauge_differences(readings: Readings, plant: Plant) -> tuple[Floats, Floats]:
    """The inlet's elevation less the outlet's, in m, and the same of their pressures, in Pa."""
    columns, none = head_columns(readings), np.zeros(len(readings))
    if columns == ["head"]:
        return readings["head"], none
    mixed = sum(column.endswith("pressure") for column in columns) == 1
    elevations = plant.inlet_elevation_m, plant.outlet_elevation_m
    sides = []
    for column, elevation in zip(columns, elevations, strict=True):
        if not column.endswith("pressure"):
            sides.append((readings[column], none))
        elif elevation is None and (mixed or elevations != (None, None)):
            side = column.removesuffix("_pressure")
            raise InputError(f"The {side} elevation is missing. Give that of its pressure gauge.")
        else:
            sides.append((none + (elevation or 0.0), readings[column]))
    return sides[0][0] - sides[1][0], sides[0][1] - sides[1][1]


def shaft_power_w(readings: Readings, plant: Plant) -> Floats:
    """The generator's output over its efficiency, plus any fixed loss."""
    efficiency: Floats | float = plant.generator_efficiency or 1.0
    if "generator_efficiency" in readings:
        if plant.generator_efficiency is not None:
            raise InputError("The generator efficiency is both a column and a setting. Keep one.")
        efficiency = readings["generator_efficiency"]
        faulty = (efficiency < 0.5) | (efficiency > 1)
        readings.refuse(faulty, "generator_efficiency", "must be from 0.5 to 1, or be headed (%)")
    return readings["power"] / efficiency + generator_loss_w(readings, plant)


def generator_loss_w(readings: Readings, plant: Plant) -> Floats:
    if "generator_loss" not in readings:
        return np.full(len(readings), plant.generator_loss_w)
    if plant.generator_loss_w:
        raise InputError("The generator loss is both a column and a setting. Keep one.")
    readings.refuse(readings["generator_loss"] < 0, "generator_loss", "must be zero or more")
    return readings["generator_loss"]


def generator_columns(readings: Readings) -> list[str]:
    return [column for column in ("generator_efficiency", "generator_loss") if column in readings]
