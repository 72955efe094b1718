"""What could make a discharge from point velocities wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.core.quality import Quality, caution, warning
from headrace.core.quantity import Quantity
from headrace.velocity_area.rules import Integration
from headrace.velocity_area.wall import STALLED_SHARE
from headrace.velocity_area.zones import Zone

# The limits below are judgements.
#: A wall's zone is in doubt where its u95 is over this share of the discharge.
_DOUBTFUL_ZONE = 0.01
#: The unmeasured share of a line that earns a caution, and a warning at a wall and at a surface.
_LONG_REACH, _TOO_LONG_AT_A_WALL, _TOO_LONG_AT_A_SURFACE = 0.35, 0.5, 0.65
#: A fitted exponent that is this share off the given one is named.
_OTHER_EXPONENT = 0.1
#: A spike is off by this share, and by this many times what this quantile of the readings is.
_SPIKE, _SPIKE_OVER_OTHERS, _OTHERS_QUANTILE = 0.15, 5, 0.85
#: A wild reading, and flow on a wall, each over the median velocity.
_WILD, _SLIPPING = 3.0, 0.3


def integration_checks(
    integration: Integration, unmeasured: Sequence[Zone], discharge: Quantity
) -> Iterator[Quality]:
    for zone in unmeasured:
        if zone.name != "axis":
            yield from _zone_checks(zone, discharge)
    if (count := len(integration.means_m_s)) < 3:
        lines = "levels" if integration.rule == "segments" else integration.rule
        grade = warning if count == 1 else caution
        yield grade(f"With fewer than three {lines}, the profile's shape is assumed, not measured.")
    yield from _spike_checks(integration)
    if discharge.value <= 0:
        yield warning("The discharge is not above zero. Check the sign of the velocities.")


def _zone_checks(zone: Zone, discharge: Quantity) -> Iterator[Quality]:
    if zone.reach > _LONG_REACH:
        too_long = _TOO_LONG_AT_A_WALL if zone.exponent else _TOO_LONG_AT_A_SURFACE
        yield (warning if zone.reach > too_long else caution)(
            f"The {zone.name} zone is unmeasured over {100 * zone.reach:.0f} % of a line. "
            "Check the section's size, or add readings nearer to it."
        )
    elif zone.exponent and zone.u95 > _DOUBTFUL_ZONE * abs(discharge.value) > 0:
        advice = "Check the section's size, or add readings nearer to it."
        if zone.fitted_exponent and abs(zone.fitted_exponent / zone.exponent - 1) > _OTHER_EXPONENT:
            advice = (
                f"The readings suggest the exponent {zone.fitted_exponent:.1f}, not "
                f"{zone.exponent:g}. Leave it out to have it fitted."
            )
        yield caution(
            f"The {zone.name} zone is in doubt by {100 * zone.u95 / abs(discharge.value):.1f} % "
            f"of the discharge. {advice}"
        )


def _spike_checks(integration: Integration) -> Iterator[Quality]:
    """A reading of a grid that fits neither its line nor its place on the other lines."""
    lines = integration.lines
    if len(lines) < 4 or len({len(line.velocity_m_s) for line in lines}) > 1:
        return
    grid = np.array([line.velocity_m_s for line in lines])
    if grid.shape[1] < 4 or not np.all(grid * grid[0, 0] > 0):
        return
    miss = np.log(np.abs(grid))
    for axis in (0, 1, 0, 1):
        miss -= np.median(miss, axis=axis, keepdims=True)
    if np.abs(miss).max() > max(
        _SPIKE, _SPIKE_OVER_OTHERS * np.quantile(np.abs(miss), _OTHERS_QUANTILE)
    ):
        odd = np.abs(miss).argmax()
        yield caution(
            f"The reading of {grid.flat[odd]:.4g} m/s is {100 * np.expm1(miss.flat[odd]):+.0f} % "
            "off what the others suggest. If its meter was fouled, leave its velocity empty."
        )


def reading_checks(velocity_m_s: Floats, used: Bools) -> Iterator[Quality]:
    if missing := int(np.isnan(velocity_m_s).sum()):
        yield caution(
            f"{missing} of {len(velocity_m_s)} readings have no velocity and were left out."
        )
    typical = float(np.median(velocity_m_s[used]))
    if stalled := int(
        np.sum(velocity_m_s[used] * np.sign(typical) <= STALLED_SHARE * abs(typical))
    ):
        yield caution(
            f"Velocity is nil or reversed at {stalled} of {used.sum()} readings. "
            "If a meter had stalled, leave its velocity empty."
        )
    if wild := int(np.sum(np.abs(velocity_m_s[used]) > _WILD * abs(typical))):
        yield caution(f"Velocity is over three times the median at {wild} of the readings.")
    if slipping := int(np.sum(np.abs(velocity_m_s[~used]) > _SLIPPING * abs(typical))):
        yield warning(
            f"{slipping} readings on a wall show flow, where water stands still, and were left "
            "out. Measure each position from the wall, not from the first meter."
        )
