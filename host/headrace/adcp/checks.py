"""What could make a moving-boat measurement wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from headrace.adcp.discharge import TransectDischarge
from headrace.adcp.settings import Reference
from headrace.adcp.transect import Transect
from headrace.adcp.uncertainty import mean_total
from headrace.core.quality import Quality, caution, warning
from headrace.core.water import sound_speed_m_s

ADVISED_DURATION_S = 720
_SOME_FILLED, _MUCH_FILLED = 0.1, 0.3
_SOME_SCATTER, _MUCH_SCATTER = 0.05, 0.15
_LARGE_EDGE, _LITTLE_MEASURED = 0.1, 0.4
_LEAST_STRAIGHTNESS, _LEAST_WIDTH = 0.4, 0.88
_SOUND_SPEED_TOLERANCE = 0.005


def transect_checks(transect: Transect, parts: TransectDischarge) -> Iterator[Quality]:
    size = max(abs(parts.total), 1e-12)
    if abs(transect.steps_m.sum()) <= _LEAST_STRAIGHTNESS * np.abs(transect.steps_m).sum():
        yield warning("The boat ended near where it began, so this is not one crossing.")
    if parts.total <= 0:
        yield warning(
            f"The discharge is not above zero. Check that it began at the {parts.start_bank} bank, "
            "looking downstream."
        )
    if (filled := parts.filled / size) > _SOME_FILLED:
        yield (warning if filled > _MUCH_FILLED else caution)(
            f"{100 * filled:.0f} % of the discharge is interpolated over bad or lost data."
        )
    if max(abs(parts.left), abs(parts.right)) > _LARGE_EDGE * size:
        yield caution("An edge holds over a tenth of the discharge. Go closer to the bank.")
    if abs(parts.measured) < _LITTLE_MEASURED * size:
        yield caution("Under 40 % of the discharge was measured. Use smaller cells.")


def setting_checks(transect: Transect, reference: Reference) -> Iterator[Quality]:
    settings, ensembles = transect.crossing.settings, transect.crossing.ensembles
    if settings.left.distance_m is None or settings.right.distance_m is None:
        yield warning(
            "A distance to a bank is missing, so the flow at that edge is left out. "
            "Give the .mmt file, or --left-distance and --right-distance."
        )
    if transect.draft_m == 0:
        yield warning("The transducer's depth is zero, so the top layer is too thin. Give --draft.")
    elif settings.draft_m is None:
        yield caution(f"The draft is the profiler's own, {transect.draft_m:g} m. Give --draft.")
    temperature_c = float(np.clip(np.median(ensembles.temperature_c), 0, 80))
    used, fresh = float(np.median(ensembles.sound_speed_m_s)), sound_speed_m_s(temperature_c)
    if settings.sound_speed_m_s is None and abs(used / fresh - 1) > _SOUND_SPEED_TOLERANCE:
        yield caution(
            f"The profiler took sound to travel at {used:.0f} m/s; in fresh water at its "
            f"temperature that is {fresh:.0f} m/s. Unless the water is salt, give --sound-speed."
        )
    if reference == "bottom":
        return
    if np.ptp(ensembles.attitude.heading_deg) == 0:
        yield warning("A GPS reference needs a compass, and the heading never changes.")
    if settings.declination_deg == 0:
        yield caution("A GPS reference needs the magnetic declination. Give --declination.")
    fixed = np.isfinite(ensembles.fixes.latitude_deg)
    if reference == "gga" and ensembles.fixes.differential[fixed].mean() < 0.9:
        yield caution("Many fixes have no differential correction. Prefer the reference vtg.")


def measurement_checks(transects: Sequence[TransectDischarge]) -> Iterator[Quality]:
    totals = np.array([transect.total for transect in transects])
    from_left = sum(transect.start_bank == "left" for transect in transects)
    if len(totals) == 1:
        yield caution("One transect shows no scatter. Measure in pairs, one each way.")
        return
    if 2 * from_left != len(totals):
        yield caution("The transects are not in pairs, one each way, so a bias may not cancel.")
    if (scatter := totals.std(ddof=1) / max(abs(mean_total(transects)), 1e-12)) > _SOME_SCATTER:
        yield (warning if scatter > _MUCH_SCATTER else caution)(
            f"The transects scatter by {100 * scatter:.1f} %. "
            "Check that the flow was steady, and add more."
        )
    widths_m = np.array([transect.width for transect in transects])
    for index in np.flatnonzero(widths_m < _LEAST_WIDTH * np.median(widths_m)).tolist():
        yield caution(
            f"Transect {index + 1}: It is {widths_m[index]:.3g} m wide, where most are "
            f"{np.median(widths_m):.3g} m. Check that it is whole, and its distances to the banks."
        )
    if (duration_s := sum(transect.duration for transect in transects)) < ADVISED_DURATION_S:
        yield caution(
            f"The transects last {duration_s:.0f} s in all; {ADVISED_DURATION_S} s is advised "
            "to average out the turbulence."
        )
