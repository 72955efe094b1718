"""The budget of a discharge from point velocities, or from means across the width."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.budget import K95, Term, origin_of
from headrace.core.errors import require_within
from headrace.core.section import Pipe, Section
from headrace.velocity_area.interpolated_variance import interpolated_deviation
from headrace.velocity_area.rules import Integration
from headrace.velocity_area.zones import Zone

#: The relative standard deviation of a reading or of a line's mean, where there are too few to
#: show it. Our assumption.
ASSUMED_SCATTER = 0.03
#: The 95 % error of the correction for blockage, as a share of it. Our assumption.
BLOCKAGE_U95 = 2 / 3
_SCATTER = "scatter and interpolation"


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """How well the instrument and the section are known, each at 95 %.

    Parameters
    ----------
    velocity : float
        The calibration error that all the readings share, as a fraction.
    width_m : float
        The error of the width or the diameter, in m.
    height_m : float
        The error of the height or the depth, in m.

    Examples
    --------
    >>> Accuracy(velocity=0.005).width_m
    0.005
    """

    velocity: float = 0.01
    width_m: float = 0.005
    height_m: float = 0.01

    def __post_init__(self) -> None:
        require_within("The velocity's uncertainty", 100 * self.velocity, 0, 20, "%")
        require_within("The width's uncertainty", self.width_m, 0, 10, "m")
        require_within("The depth's uncertainty", self.height_m, 0, 10, "m")


USUAL_ACCURACY = Accuracy()


def area_term(section: Section, accuracy: Accuracy) -> Term:
    """The uncertainty of the section's area in m², with a part for each of its dimensions."""

    def part(name: str, value_m: float, tolerance: str, sensitivity_m: float) -> Term:
        u95_m = getattr(accuracy, tolerance)
        origin = origin_of(u95_m, getattr(USUAL_ACCURACY, tolerance))
        return Term.from_input(
            name, value=value_m, u=u95_m / K95, unit="m", sensitivity=sensitivity_m, origin=origin
        )

    if isinstance(section, Pipe):
        parts = [part("diameter", section.diameter_m, "width_m", math.pi * section.diameter_m / 2)]
    else:
        top_m = float(section.width_at(section.height_m))
        parts = [
            part("width", top_m, "width_m", section.height_m),
            part("height", section.height_m, "height_m", top_m),
        ]
    return Term.gathered("section", parts)


def _scatter_term(deviation_m_s: float, area_m2: float, dof: float = math.inf) -> Term:
    """Readings that each stray by the deviation, and whose areas add in squares to `area_m2`."""
    return Term.from_input(
        _SCATTER,
        value=None,
        u=deviation_m_s,
        unit="m/s",
        sensitivity=area_m2,
        dof=dof,
        shared=False,
    )


def _between_lines(integration: Integration) -> Term:
    """From how far each line's mean lies off the straight line through its neighbours'."""
    means, across = integration.means_m_s, integration.across
    area_m2 = float(np.linalg.norm(integration.areas_m2))
    assumed_m_s = ASSUMED_SCATTER * float(np.abs(means).mean())
    if len(means) < 3:
        return _scatter_term(assumed_m_s, area_m2)
    if across:
        deviation, dof = across.traverse.deviation(across.velocity_m_s), len(means) - 2
    else:
        around = means[np.r_[-1, : len(means), 0]]
        deviation = interpolated_deviation(np.arange(len(around), dtype=float), around)
        dof = len(means) - 1
    measured = _scatter_term(deviation, area_m2, dof)
    if dof > 1:
        return measured
    # Student's t of 12.7 would allow for a scatter beyond any that meters show.
    capped = _scatter_term(math.hypot(deviation, assumed_m_s), area_m2)
    return min(measured, capped, key=lambda term: term.u95)


def _along_lines(integration: Integration) -> Term:
    """From how far each reading lies off the straight line through its neighbours on its line."""
    deviations, areas, dof = [], [], 0
    for area_m2, line in zip(integration.areas_m2, integration.lines, strict=False):
        deviation = line.traverse.deviation(line.velocity_m_s)
        deviations.append(ASSUMED_SCATTER * line.integral if math.isnan(deviation) else deviation)
        areas.append(area_m2 * np.linalg.norm(line.traverse.weights))
        dof += max(len(line.velocity_m_s) - 2, 0)
    area_m2 = math.hypot(*areas)
    pooled = math.hypot(*np.multiply(deviations, areas)) / area_m2 if area_m2 else 0.0
    return _scatter_term(pooled, area_m2, dof or math.inf)


def _zone_term(source: str, zones: Sequence[Zone]) -> Term:
    """A law that is wrong at one wall is likely to be wrong alike at the others, so errors add."""
    value, u95 = sum(zone.discharge for zone in zones), sum(zone.u95 for zone in zones)
    return Term.from_input(source, value=value, u=u95 / K95, unit="m3/s", sensitivity=1)


def point_terms(
    section: Section,
    integration: Integration,
    zones: Sequence[Zone],
    accuracy: Accuracy,
    blockage: float,
) -> list[Term]:
    """The terms in m³/s. `blockage` is the share of the discharge that is taken off for the meters.

    The scatter along the lines and that between them both hold the readings' noise, so the larger
    is taken and not their sum.
    """
    flow = integration.discharge_m3_s * (1 - blockage)
    origin = origin_of(accuracy.velocity, USUAL_ACCURACY.velocity)
    terms = [
        Term.relative("velocity calibration", accuracy.velocity / K95, of=flow, origin=origin),
        area_term(section, accuracy).scaled(flow / section.area_m2),
        max(_between_lines(integration), _along_lines(integration), key=lambda term: term.u95),
        _zone_term("layers at the walls", [zone for zone in zones if zone.exponent]),
        *(_zone_term(f"{zone.name} zone", [zone]) for zone in zones if not zone.exponent),
    ]
    if blockage:
        terms.append(
            Term.from_input(
                "blockage correction",
                value=blockage,
                u=BLOCKAGE_U95 / K95 * blockage,
                unit="fraction",
                sensitivity=-integration.discharge_m3_s,
            )
        )
    return terms
