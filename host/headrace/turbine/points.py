"""The efficiency of each operating point, η = P / ρgHQ, and its conversion to the rated head."""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Omission
from headrace.turbine.budget import (
    POWER_HEAD_EXPONENT,
    discharge_scatter_u,
    points_u95,
    shared_errors,
)
from headrace.turbine.curve import Sample, Scatter
from headrace.turbine.plant import Plant, generator_columns, head_columns, net_head, shaft_power_w
from headrace.turbine.readings import Readings, TurbineTolerances

# Within this share of the rated head the efficiency is taken not to change: the rule of JEC 4002,
# as the Sejong test gives it.
HEAD_RANGE = 0.03
# The best large Francis turbines reach about this, and a unit at no load stays under the other.
_BEST_KNOWN, _IDLING = 0.965, 0.02


@dataclass(frozen=True)
class OperatingPoint(Keyed):
    """One point, in SI. The rated values are None where it is not converted to a rated head."""

    name: str
    power: float
    head: float
    discharge: Quantity
    efficiency: Quantity
    rated_power: float | None
    rated_discharge: float | None
    quality: Quality
    blade: float | None = None
    gate: float | None = None


@dataclass(frozen=True)
class PointSet:
    """The usable points. In `sample`, powers near the rated head are converted to it."""

    readings: Readings
    plant: Plant
    tolerances: TurbineTolerances
    power_w: Floats
    head_m: Floats
    density_kg_m3: float
    sample: Sample

    @property
    def convertible(self) -> Bools:
        return near_rated_head(self.head_m, self.plant)

    def points(self, scatter: Scatter) -> list[OperatingPoint]:
        """Each point, whose repeatability is the `scatter` about the curve or its own if larger."""
        sample, flow = self.sample, self.readings["discharge"]
        u95 = points_u95(sample.errors, np.maximum(scatter.u, sample.stated_u), scatter.freedom)
        flow_u95 = flow * self.readings.relative_u95("discharge", self.tolerances.discharge)
        rated_flow = flow * np.sqrt((self.plant.rated_head_m or 0) / self.head_m)
        converted = self.convertible & (self.plant.rated_head_m is not None)
        return [
            OperatingPoint(
                self.readings.name(i),
                float(self.power_w[i]),
                float(self.head_m[i]),
                Quantity(float(flow[i]), float(flow_u95[i]), "m3/s"),
                Quantity(float(eta), float(eta * u95[i]), "W/W"),
                float(sample.power_w[i]) if converted[i] else None,
                float(rated_flow[i]) if converted[i] else None,
                worst([self.readings.quality(i), *self._checks(eta, bool(converted[i]))]),
                self.readings.get("blade", i),
                self.readings.get("gate", i),
            )
            for i, eta in enumerate(sample.efficiency)
        ]

    def _checks(self, efficiency: float, converted: bool) -> list[Quality]:
        checks = []
        if efficiency >= 1:
            checks.append(warning("The efficiency is above 100 %. Check the units."))
        elif efficiency > _BEST_KNOWN:
            checks.append(caution("Hardly any turbine is this efficient. Check the discharge."))
        elif efficiency < _IDLING:
            checks.append(caution("The efficiency is below 2 %. Check the unit of the power."))
        if self.plant.rated_head_m is not None and not converted:
            checks.append(caution("The head is over 3 % from the rated head: not converted."))
        return checks


def near_rated_head(head_m: Floats, plant: Plant) -> Bools:
    """Which heads can be converted to the rated head; all of them if none is rated."""
    return np.round(np.abs(head_m / (plant.rated_head_m or head_m) - 1), 9) <= HEAD_RANGE


def rated_power_w(power_w: Floats, head_m: Floats, plant: Plant) -> Floats:
    """Each power at the rated head, by similarity. One that cannot be converted stays as it is."""
    rated = power_w * ((plant.rated_head_m or head_m) / head_m) ** POWER_HEAD_EXPONENT
    return np.where(near_rated_head(head_m, plant), rated, power_w)


def evaluate_points(
    readings: Readings, plant: Plant, tolerances: TurbineTolerances
) -> tuple[PointSet, list[Omission]]:
    """The points that have every reading and are under load, and a note of the others."""
    optional = generator_columns(readings) + ["weight"] * ("weight" in readings)
    used, missing = readings.complete("power", "discharge", *head_columns(readings), *optional)
    idle = (used["power"] <= 0) | (used["discharge"] <= 0)
    used, stopped = used.without(idle, "The power or the discharge is not above zero.")
    head, power = net_head(used, plant), shaft_power_w(used, plant)
    density = plant.density_kg_m3(float(np.median(head.net_m)))
    errors = shared_errors(used, plant, tolerances, head, power, density)
    sample = Sample(
        rated_power_w(power, head.net_m, plant),
        power / (density * plant.gravity_m_s2 * head.net_m * used["discharge"]),
        discharge_scatter_u(used) * np.abs(errors[0].on_efficiency),
        errors,
    )
    return PointSet(used, plant, tolerances, power, head.net_m, density, sample), missing + stopped
