"""Intakes and visits made from known velocities, without any acoustics."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95
from headrace.core.quality import GOOD
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.scintillation.across.velocity import (
    CrossedVelocity,
    MeasuredWake,
    ProfileAcross,
    Sensitivities,
)
from headrace.scintillation.geometry import Array, Bay, Intake, Level
from headrace.scintillation.intake.solve import Visit
from headrace.scintillation.level.velocity import LevelVelocity
from host.tests.scintillation.intake.profiles import LAYOUTS, Curve

ARRAY = Array((0.035, 0.035, 0.035))
WIDTH_M, HEIGHT_M = 6.0, 9.0
CROWDED = LAYOUTS["10, crowded"]


def intake_of(names: str = "ABC", shares: Floats = CROWDED, array: Array = ARRAY) -> Intake:
    levels = tuple(Level(share * HEIGHT_M, array) for share in shares)
    return Intake("Test", tuple(Bay(name, WIDTH_M, HEIGHT_M, levels) for name in names))


def velocity_of(
    axial: float, vertical: float = 0.0, scatter: float = 0.003, **more: Any
) -> LevelVelocity:
    speed, angle = float(np.hypot(axial, vertical)), float(np.degrees(np.arctan2(vertical, axial)))
    u95 = K95 * scatter * speed
    parts = Quantity(speed, u95, "m/s"), Quantity(angle, 0.5, "deg"), Quantity(axial, u95, "m/s")
    return LevelVelocity(*parts, GOOD, **more)


def seventh_power(share: Floats) -> Floats:
    return 2.5 * (share * (1 - share)) ** (1 / 7)


def visits_of(
    intake: Intake,
    profile: Curve = seventh_power,
    *,
    dive_deg: float = 20.0,
    rng: np.random.Generator | None = None,
    scatter: float = 0.003,
    **more: Any,
) -> list[Visit]:
    """One sweep. With `rng`, each level's speed is off by `scatter`, as it says it may be."""
    visits = []
    for bay in intake.bays:
        shares = np.array([level.elevation_m for level in bay.levels]) / bay.height_m
        speeds = profile(shares) * (1 + scatter * rng.standard_normal(shares.size) if rng else 1)
        for i, (share, axial) in enumerate(zip(shares, speeds.tolist(), strict=True)):
            vertical = -axial * np.tan(np.radians(dive_deg * share**1.5))
            velocity = velocity_of(axial, vertical, scatter, **more)
            visits.append(Visit(bay.name, i + 1, 60.0 * i, 60.0, velocity))
    return visits


def pier_shape(stations_m: Floats) -> Floats:
    """A wake 20 % deep at station 2 m, scaled so that the mean across the bay is 1."""
    return (1 - 0.2 * np.exp(-(((stations_m - 2) / 0.5) ** 2))) / (1 - 0.1 * np.sqrt(np.pi) / 6)


def crossed_visits(
    intake: Intake, profile: Curve = seventh_power, *, parallel_bias: float = 0.0, **more: Any
) -> list[Visit]:
    """One crossed sweep behind a pier, whose parallel paths read high by `parallel_bias`."""
    stations_m = (np.arange(60) + 0.5) / 10
    sensitivities = Sensitivities(4.5, 3.0, 0.001, np.ones((2, 4, 2)))
    parallel = visits_of(intake, lambda share: (1 + parallel_bias) * profile(share), **more)
    visits = []
    for visit, true in zip(
        parallel, visits_of(intake, profile, scatter=0.001, **more), strict=True
    ):
        flow = true.flow
        speeds = flow.axial.value * pier_shape(stations_m)
        across = ProfileAcross(stations_m, speeds, np.ones(60), 0.02 * speeds)
        wakes = (MeasuredWake(2.0, 0.2, 0.8),)
        crossed = CrossedVelocity(
            flow.speed, flow.angle, flow.axial, GOOD, 0.005, across, wakes, (), sensitivities
        )
        visits.append(replace(visit, crossed=crossed))
    return visits


def term(result: Result, source: str) -> float:
    return next(term.u95 for term in result.budget if term.source == source)


def remeasured(visit: Visit, true_m: Floats, believed: Array) -> Visit:
    """What a solver that believes in one array makes of the delays between elements at `true_m`."""
    flow = visit.flow
    change = believed.sides_m[:2].T @ np.linalg.inv((true_m[[0, 2]] - true_m[1]).T)
    seen = change @ [flow.axial.value, flow.vertical_m_s]
    return replace(visit, velocity=velocity_of(*seen.tolist()))


def rewire(visits: list[Visit], wirings: Mapping[tuple[str, int], Sequence[int]]) -> list[Visit]:
    """At each (bay, level) that is named, plug channel k into corner wiring[k]."""
    return [
        remeasured(visit, ARRAY.positions_m[list(wiring)], ARRAY)
        if (wiring := wirings.get((visit.bay, visit.level)))
        else visit
        for visit in visits
    ]
