"""What could make a moving-boat measurement wrong."""

from collections.abc import Iterator, Sequence

import numpy as np

from headrace.adcp import sound_speed
from headrace.adcp.discharge import TransectDischarge, mean_total
from headrace.adcp.ensembles import Ensembles
from headrace.adcp.settings import Reference, TransectSettings
from headrace.adcp.transect import Transect
from headrace.core.quality import Quality, caution, graded, warning
from headrace.velocity_area.plausibility import plausibility_checks

#: The USGS's advice on the time that all the transects should take.
ADVISED_DURATION_S = 720
# The limits below are judgements. A pair is the shares that earn a caution and a warning.
_FILLED, _SCATTER = (0.1, 0.3), (0.05, 0.15)
#: Shares of the discharge: the most at one edge, and the least that is measured.
_LARGE_EDGE, _LITTLE_MEASURED = 0.1, 0.4
#: The distance made good over the track's length, and a transect's width over the median.
_LEAST_STRAIGHTNESS, _LEAST_WIDTH = 0.4, 0.88
#: The share of GPS fixes that should be corrected.
_LEAST_DIFFERENTIAL = 0.9
#: Below this mean speed of the boat, QRev warns that a GPS's own velocities are inaccurate.
_SLOWEST_FOR_VTG_M_S = 0.24
#: The speed of sound changes by this share in about 2 °C.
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
    filled = parts.filled / size
    message = f"{100 * filled:.0f} % of the discharge is interpolated over bad or lost data."
    yield graded(filled, *_FILLED, message)
    if max(abs(parts.left), abs(parts.right)) > _LARGE_EDGE * size:
        yield caution("An edge holds over a tenth of the discharge. Go closer to the bank.")
    if abs(parts.measured) < _LITTLE_MEASURED * size:
        yield caution("Under 40 % of the discharge was measured. Use smaller cells.")
    yield from plausibility_checks(parts.total, parts.area)


def _edge_checks(settings: TransectSettings) -> Iterator[Quality]:
    for bank, edge in (("left", settings.left), ("right", settings.right)):
        if edge.discharge_m3_s is not None:
            continue
        if edge.distance_m is None:
            yield warning(
                "A distance to a bank is missing, so the flow at that edge is left out. "
                "Give the .mmt file, or --left-distance and --right-distance."
            )
        elif edge.distance_m == 0:
            yield caution(
                f"The distance to the {bank} bank is 0 m, so that edge carries no flow. A boat "
                f"cannot measure up to a bank: give --{bank}-distance."
            )


def sound_speed_checks(ensembles: Ensembles) -> Iterator[Quality]:
    """Whether the profiler's speed of sound is that of its own temperature and salinity."""
    used = float(np.median(ensembles.sound_speed_m_s))
    if (expected := sound_speed.expected_m_s(ensembles)) is None:
        yield caution("The profiler's thermometer has failed. Give --sound-speed.")
    elif abs(used / expected - 1) > _SOUND_SPEED_TOLERANCE:
        yield caution(
            f"The profiler took sound to travel at {used:.0f} m/s; at its own temperature and "
            f"salinity that is {expected:.0f} m/s. Give --sound-speed."
        )


def setting_checks(transect: Transect, reference: Reference) -> Iterator[Quality]:
    settings, ensembles = transect.crossing.settings, transect.crossing.ensembles
    yield from _edge_checks(settings)
    if transect.draft_m == 0:
        yield warning("The transducer's depth is zero, so the top layer is too thin. Give --draft.")
    elif settings.draft_m is None:
        yield caution(f"The draft is the profiler's own, {transect.draft_m:g} m. Give --draft.")
    if settings.sound_speed_m_s is None:
        yield from sound_speed_checks(ensembles)
    if reference == "bottom":
        return
    if not ensembles.attitude.has_compass:
        yield warning("A GPS reference needs a compass, and the heading never changes.")
    if settings.declination_deg == 0:
        yield caution("A GPS reference needs the magnetic declination. Give --declination.")
    if reference == "vtg" and np.abs(transect.boat_m_s).mean() < _SLOWEST_FOR_VTG_M_S:
        yield caution("The boat was too slow for a GPS's velocities. Compare another reference.")
    fixed = np.isfinite(ensembles.fixes.latitude_deg)
    if reference == "gga" and ensembles.fixes.differential[fixed].mean() < _LEAST_DIFFERENTIAL:
        yield caution("Many fixes have no differential correction. Prefer the reference vtg.")


def measurement_checks(transects: Sequence[TransectDischarge]) -> Iterator[Quality]:
    totals = np.array([transect.total for transect in transects])
    from_left = sum(transect.start_bank == "left" for transect in transects)
    if len(totals) == 1:
        yield caution("One transect shows no scatter. Measure in pairs, one each way.")
        return
    if 2 * from_left != len(totals):
        yield caution("The transects are not in pairs, one each way, so a bias may not cancel.")
    scatter = totals.std(ddof=1) / max(abs(mean_total(transects)), 1e-12)
    yield graded(
        scatter,
        *_SCATTER,
        f"The transects scatter by {100 * scatter:.1f} %. "
        "Check that the flow was steady, and add more.",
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
