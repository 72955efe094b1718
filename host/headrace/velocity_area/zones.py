"""The water that an integration did not measure: beside each wall, and at a surface or an axis."""

from dataclasses import dataclass

import numpy as np

from headrace.core.budget import K95
from headrace.core.keyed import Keyed
from headrace.velocity_area.rules import Integration, ReadingLine


@dataclass(frozen=True)
class Zone(Keyed):
    """The water beyond the outermost readings on one side, in SI.

    `reach` is its largest share of a line's length. A surface or an axis has no exponent.
    """

    name: str
    discharge: float
    u95: float
    reach: float
    exponent: float | None
    fitted_exponent: float | None


def zones(integration: Integration) -> list[Zone]:
    """Each unmeasured zone. The lines' laws err alike, so their errors add with their signs."""
    found = []
    if integration.lines:
        weighted = list(zip(integration.areas_m2.tolist(), integration.lines, strict=True))
        found += _ends(integration.line_ends, weighted)
    if integration.across:
        found += _ends(integration.across_ends, [(1.0, integration.across)])
    return found


def _ends(names: tuple[str, str], runs: list[tuple[float, ReadingLine]]) -> list[Zone]:
    parts = np.sum([area * run.traverse.zone_weights @ run.velocity_m_s for area, run in runs], 0)
    us = np.sum([area * np.array(run.traverse.zone_u(run.velocity_m_s)) for area, run in runs], 0)
    reaches = np.max([(run.traverse.at[0], 1 - run.traverse.at[-1]) for _, run in runs], 0)
    laws = zip(*((run.traverse.near, run.traverse.far) for _, run in runs), strict=True)
    return [
        Zone(
            name,
            float(part),
            K95 * abs(float(u)),
            float(reach),
            _typical([law.exponent for law in own if law]),
            _typical([law.fitted_exponent for law in own if law and law.fitted_exponent]),
        )
        for name, part, u, reach, own in zip(names, parts[::2], us, reaches, laws, strict=True)
    ]


def _typical(exponents: list[float]) -> float | None:
    return float(np.median(exponents)) if exponents else None
