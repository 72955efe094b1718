"""Discharge from point velocities, or from means across the width, with its budget and checks."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Bools, Floats
from headrace.core.budget import Term, check_width, combine
from headrace.core.errors import InputError, require_within
from headrace.core.quality import caution, warning, worst
from headrace.core.result import Omission, Result
from headrace.core.section import Channel, Section
from headrace.velocity_area import exhibits, rules, shores
from headrace.velocity_area.arrangement import Rule
from headrace.velocity_area.plausibility import FASTEST_M_S, plausibility_checks
from headrace.velocity_area.point_budget import USUAL_ACCURACY, Accuracy, area_term, point_terms
from headrace.velocity_area.point_checks import integration_checks, reading_checks
from headrace.velocity_area.rules import Integration
from headrace.velocity_area.zones import zones

__all__ = ["USUAL_ACCURACY", "Accuracy", "integrate_levels", "integrate_points"]

MOST_READINGS = 100_000
#: A point on a sloping or curved wall may be rounded this share of the height into it, and one
#: that is within the second share is on the wall.
_ROUNDING, _ON_THE_WALL = 1e-3, 1e-6
#: The share of the discharge that meters overread, for each unit of the section that their supports
#: and their propellers block, and the most blockage for which that holds.
_SUPPORT_EFFECT, _PROPELLER_EFFECT, _MOST_BLOCKAGE = 0.12, 0.03, 0.06
#: The 95 % intervals that earn a caution and a warning. A sound grid gives under 2 %.
_WIDE = (0.05, 0.15)

#: An instrument's own terms of the budget, from the discharge in m³/s and the rule that gave it.
FurtherTerms = Callable[[float, Rule], Sequence[Term]]


def integrate_points(
    section: Section,
    station_m: ArrayLike,
    elevation_m: ArrayLike,
    velocity_m_s: ArrayLike,
    *,
    exponent: float | None = None,
    rule: Rule = "auto",
    support_area_m2: float = 0.0,
    propeller_area_m2: float = 0.0,
    accuracy: Accuracy = USUAL_ACCURACY,
    further_terms: FurtherTerms | None = None,
) -> Result:
    """The discharge from velocities at points: current meters, or the cells of a profiler.

    The points are integrated by splines along each vertical, level or radius, and then across.
    Stations run from the left wall (in a trapezoid, from the water's edge) and elevations from the
    lowest point. Readings at one place are averaged, and NaN velocities are left out. Velocity
    grows from each wall as distance^(1/`exponent`); without one, each wall's is fitted. The two
    areas are those that the meters' supports and all their propellers turn to the flow.

    >>> x, y = np.meshgrid(np.linspace(0.5, 3.5, 7), [0.2, 0.6, 1.0, 1.4, 1.8])
    >>> u = (y / 2) ** (1 / 7) * (1 - abs(x / 2 - 1)) ** (1 / 7)
    >>> round(integrate_points(Channel.trapezoid(4, 2), x, y, u).discharge.value, 1)
    6.1
    """
    station, elevation, velocity = _columns(station_m, elevation_m, velocity_m_s)
    _check_exponent(exponent)
    places = [
        f"station {x:g} m, elevation {y:g} m" for x, y in zip(station, elevation, strict=True)
    ]
    clearance = shores.clearance(section, station, elevation) / section.height_m
    used, left_out = _usable(places, clearance, velocity)
    readings = station[used], elevation[used], velocity[used]
    integration = rules.integrate(section, *readings, rule=rule, exponent=exponent)
    blockage = _blockage(section, support_area_m2, propeller_area_m2)
    result = _result(section, integration, accuracy, blockage, further_terms)
    checks = [result.quality, *reading_checks(velocity, used)]
    if (support_area_m2 + propeller_area_m2) / section.area_m2 > _MOST_BLOCKAGE:
        checks.append(
            warning(
                f"The meters block more than {100 * _MOST_BLOCKAGE:g} % of the section, "
                "which is beyond the range of the blockage correction."
            )
        )
    return replace(
        result,
        quality=worst(checks),
        left_out=left_out,
        settings={
            **result.settings,
            "exponent": exponent,
            "rule": rule,
            "support_area_m2": support_area_m2,
            "propeller_area_m2": propeller_area_m2,
        },
        drawing=exhibits.section_drawing(section, *readings),
    )


def integrate_levels(
    section: Section,
    elevation_m: ArrayLike,
    velocity_m_s: ArrayLike,
    *,
    exponent: float | None = None,
    accuracy: Accuracy = USUAL_ACCURACY,
) -> Result:
    """The discharge from velocities that are each the mean from wall to wall at an elevation.

    >>> y = np.array([0.2, 0.6, 1.0, 1.4, 1.8])
    >>> round(integrate_levels(Channel.trapezoid(4, 2), y, (y / 2) ** (1 / 7)).discharge.value, 3)
    7.0
    """
    elevation, velocity = _columns(elevation_m, velocity_m_s)
    _check_exponent(exponent)
    share = elevation / section.height_m
    is_open = isinstance(section, Channel)
    clearance = np.minimum(share, np.where(is_open & (share <= 1 + _ON_THE_WALL), 1, 1 - share))
    used, left_out = _usable([f"elevation {y:g} m" for y in elevation], clearance, velocity)
    integration = rules.over_levels(section, elevation[used], velocity[used], exponent=exponent)
    result = _result(section, integration, accuracy, 0.0)
    checks = [result.quality, *reading_checks(velocity, used)]
    if len(integration.means_m_s) < used.sum():
        checks.append(
            caution(
                "Velocities that share an elevation were averaged as repeated means across the "
                "width. If they are points along a level, give each its station."
            )
        )
    return replace(
        result,
        quality=worst(checks),
        left_out=left_out,
        settings={**result.settings, "exponent": exponent},
        drawing=exhibits.level_drawing(section, elevation[used]),
    )


def _columns(*columns: ArrayLike) -> list[Floats]:
    arrays = [np.asarray(column, float).ravel() for column in columns]
    if len({len(array) for array in arrays}) != 1:
        raise InputError("Each velocity needs one position: the arrays differ in length.")
    require_within("The number of readings", len(arrays[0]), 1, MOST_READINGS)
    for position in arrays[:-1]:
        if (missing := np.flatnonzero(~np.isfinite(position))).size:
            raise InputError(f"Reading {missing[0] + 1} has no position. Give it one or delete it.")
    return arrays


def _check_exponent(exponent: float | None) -> None:
    if exponent is not None:
        require_within("The exponent (N of the power 1/N)", exponent, 1, 1000)


def _usable(
    places: Sequence[str], clearance: Floats, velocity: Floats
) -> tuple[Bools, list[Omission]]:
    if (outside := np.flatnonzero(clearance < -_ROUNDING)).size:
        raise InputError(
            f"The reading at {places[outside[0]]} lies outside the water. Check the section and "
            "the units: stations run from the left edge, and elevations up from the lowest point."
        )
    if (fast := np.flatnonzero(np.abs(velocity) > FASTEST_M_S)).size:
        raise InputError(
            f"The velocity at {places[fast[0]]} is {velocity[fast[0]]:g} m/s, beyond "
            f"{FASTEST_M_S:g} m/s. Name its unit in the header, or leave a missing one empty."
        )
    on_a_wall = (clearance <= _ON_THE_WALL) | ((clearance < _ROUNDING) & (velocity == 0))
    used: Bools = ~on_a_wall & ~np.isnan(velocity)
    if not used.any():
        raise InputError("No reading has both a velocity and a place clear of the walls.")
    return used, [
        Omission(places[i], "no velocity" if np.isnan(velocity[i]) else "on a wall")
        for i in np.flatnonzero(~used).tolist()
    ]


def _blockage(section: Section, support_m2: float, propeller_m2: float) -> float:
    require_within("The supports' area", support_m2, 0, section.area_m2 / 4, "m2")
    require_within("The propellers' area", propeller_m2, 0, section.area_m2 / 4, "m2")
    return (_SUPPORT_EFFECT * support_m2 + _PROPELLER_EFFECT * propeller_m2) / section.area_m2


def _result(
    section: Section,
    integration: Integration,
    accuracy: Accuracy,
    blockage: float,
    further_terms: FurtherTerms | None = None,
) -> Result:
    flow = integration.discharge_m3_s * (1 - blockage)
    unmeasured = zones(integration)
    budget = point_terms(section, integration, unmeasured, accuracy, blockage)
    if further_terms:
        budget += further_terms(flow, cast(Rule, integration.rule))
    discharge = combine(flow, budget, "m3/s")
    area = combine(section.area_m2, [area_term(section, accuracy)], "m2")
    surface_m = float(section.width_at(section.height_m)) if isinstance(section, Channel) else None
    checks = [
        *integration_checks(integration, unmeasured, discharge),
        *plausibility_checks(flow, section.area_m2, surface_m),
        check_width(discharge, budget, *_WIDE),
    ]
    return Result(
        "velocity-area",
        f"Velocity-area, by {integration.rule}",
        {"discharge": discharge, "area": area},
        budget,
        worst(checks),
        {
            "rule": integration.rule,
            "mean_velocity": flow / section.area_m2,
            "blockage_correction": -blockage,
            "zones": unmeasured,
        },
        settings={"section": section, "accuracy": asdict(accuracy)},
        exhibits=exhibits.integration_exhibits(section, integration, unmeasured),
    )
