"""Whether a level can be trusted. Each message names the cause."""

import numpy as np

from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.scintillation.estimators.estimate import Estimate
from headrace.scintillation.estimators.peaks import FASTEST_M_S, LOWEST_PEAK, SLOWEST_M_S
from headrace.scintillation.estimators.triangle import turn_to_align_deg
from headrace.scintillation.geometry import Array
from headrace.scintillation.level.correlations import Correlations
from headrace.scintillation.level.first_look import FirstLook
from headrace.scintillation.level.stack import MOST_BRIDGED, Pings, Stack
from headrace.scintillation.level.velocity import Estimator

PAIRS = ("1–0", "1–2", "2–0")

# The limits here are judgements, checked on simulated bad water.
#: Shares of an element's pings: for a caution, and for a warning.
_LOST_LIMITS, _CLIPPED_LIMITS = (0.1, 0.6), (0.002, 0.1)
#: A record needs this much that is usable. Advice asks for a time, or a multiple of those cycles.
_SHORTEST_S, _FEWEST_CYCLES, _ADVISED_S, _ADVISED_FACTOR = 17.0, 3000, 30, 1.5
#: A record is spoiled if less than this share is usable, beyond the cycles that its ends cost.
_USABLE_SHARE, _END_CYCLES = 0.7, 800
#: A correlation is none below this value or this many standard deviations: the highest of the
#: three, and the middle one.
_UNRELATED, _UNRELATED_MIDDLE = (0.1, 5), (0.05, 4)
#: Where tones leave less than this share of the power, they were all that there was.
_LEAST_LEFT = 0.005
#: A peak below this may fall under the published method's limit in most blocks.
_LOW_PEAK = 2 * LOWEST_PEAK
#: The speed's relative u95: for a caution and a warning, and the range of a measurement at all.
_IMPRECISE_LIMITS, _PLAUSIBLE_U95 = (0.05, 0.15), (1e-6, 0.5)
#: An allowance for sheared turbulence above this is worth turning the array for.
_SHEARED_U95 = 0.015
#: An allowance for uneven water above this is worth a survey. Simulated even water with gusts of
#: up to 4 % passes it at about 1 level in 30.
_UNEVEN_U95 = 0.025

NO_DRIFT = warning(
    f"No drift between {SLOWEST_M_S} and {FASTEST_M_S:g} m/s stands out. The water may be still, "
    "or the elements may share one signal. Check the spacing and the ping rate too."
)
UNEVEN_WATER = caution(
    "The correlations show a spread of speeds along the path, as wakes and wall layers give, so "
    "the velocity may be biased. Survey the bay with `headrace measure --crossed`."
)


def check_elements(pings: Pings) -> Quality:
    """A warning here means that nothing can be measured."""
    if pings.silent.all():
        return warning(
            "No element's signal changes: the water is still, or the array is not connected."
        )
    return worst(_check_element(pings, element) for element in range(3))


def _check_element(pings: Pings, element: int) -> Quality:
    lost, clipped = pings.lost[element], pings.clipped[element]
    if lost > _LOST_LIMITS[1]:
        return warning(
            f"Element {element} is dead: it lost {_percent(lost)} of its pings. Check its cable, "
            "and that it is under water."
        )
    if pings.silent[element]:
        return warning(f"Element {element} is dead: its signal never changes. Check its cable.")
    if clipped > _CLIPPED_LIMITS[0]:
        grade = warning if clipped > _CLIPPED_LIMITS[1] else caution
        return grade(
            f"Element {element} clipped on {_percent(clipped)} of its pings. Lower its gain."
        )
    if lost > _LOST_LIMITS[0]:
        grade = warning if pings.bridged[element] > MOST_BRIDGED else caution
        return grade(
            f"Element {element} lost {_percent(lost)} of its pings. Look for air or debris in "
            "the path."
        )
    return GOOD


def check_record(stack: Stack, pings: Pings, rate_hz: float) -> Quality:
    """Whether enough of the record is left."""
    recorded_s = pings.cycles / rate_hz
    usable = stack.effective_cycles if len(stack) else 0.0
    spoiled = usable < _USABLE_SHARE * pings.cycles - _END_CYCLES
    cause = "lost pings" if pings.lost.max() > pings.disturbed.max() else "fish, debris or bubbles"
    if usable < _FEWEST_CYCLES or usable < _SHORTEST_S * rate_hz:
        if spoiled:
            return warning(
                f"The record is too short: {cause} left {usable / rate_hz:.0f} s of its "
                f"{recorded_s:.0f} s. Measure this level again."
            )
        needed_s = max(_ADVISED_S, _ADVISED_FACTOR * _FEWEST_CYCLES / rate_hz)
        return warning(
            f"The record is too short at {recorded_s:.1f} s. Measure for {needed_s:.0f} s or more."
        )
    if spoiled:
        return caution(
            f"{_percent(1 - usable / pings.cycles)} of the record was left out for {cause}."
        )
    return GOOD


def check_signal(correlations: Correlations) -> Quality:
    """Whether the water carries a pattern past the array. If not, nothing can be measured."""
    look = correlations.first_look
    heights = look.heights
    floor, middle_floor = (
        max(least, n * look.noise) for least, n in (_UNRELATED, _UNRELATED_MIDDLE)
    )
    if max(look.memory.max(), heights.max()) < floor or correlations.tones.left < _LEAST_LEFT:
        return warning(
            "The elements hear only noise: the water is still, or too smooth to scintillate."
        )
    for element, pair in enumerate((1, 2, 0)):
        if (
            look.memory[element] < floor < np.delete(look.memory, element).min() / 2
            and np.delete(heights, pair).max() < floor
        ):
            return warning(f"Element {element} is dead: it hears only noise. Check its cable.")
    if heights.max() < max(LOWEST_PEAK, floor) or np.median(heights) < middle_floor:
        return _no_usable_peak(look)
    return GOOD


def without_peaks(look: FirstLook) -> Quality:
    """Why the published method found too few peaks."""
    return _no_usable_peak(look) if look.heights.min() < _LOW_PEAK else NO_DRIFT


def _no_usable_peak(look: FirstLook) -> Quality:
    return warning(
        f"The correlation peaks are too low to use ({_listed(look)}). The water may be still, "
        "an element dead, or the eddies smaller than the array."
    )


def check_lowest_peak(look: FirstLook) -> Quality:
    """For a level that `best` solved where the published method found too few peaks."""
    if look.heights.min() >= _LOW_PEAK:
        return GOOD
    return caution(
        f"A correlation peak is too low to use by itself ({_listed(look)}), so the velocity "
        "rests on the others. Check the elements, or mount them closer together."
    )


def _listed(look: FirstLook) -> str:
    return ", ".join(f"{h:z.2f} for {pair}" for pair, h in zip(PAIRS, look.heights, strict=True))


def in_range(estimate: Estimate) -> bool:
    """Whether an estimate is a measurement at all."""
    speed = estimate.speed
    least, most = _PLAUSIBLE_U95
    return SLOWEST_M_S <= speed.value <= FASTEST_M_S and least < speed.relative_u95 < most


def check_precision(estimate: Estimate) -> Quality:
    relative = estimate.speed.relative_u95
    if relative < _IMPRECISE_LIMITS[0]:
        return GOOD
    grade = warning if relative > _IMPRECISE_LIMITS[1] else caution
    return grade(f"The speed is known only to {_percent(relative)}. Measure this level for longer.")


def check_water(estimate: Estimate, array: Array) -> Quality:
    """Whether the water is too sheared or too uneven for parallel paths.

    Shear mimics a spread of speeds, so it is the one named where both show.
    """
    if estimate.shear_u95 < _SHEARED_U95:
        return UNEVEN_WATER if estimate.path_bias_u95 > _UNEVEN_U95 else GOOD
    turn_deg = turn_to_align_deg(array.sides_m, estimate.angle.value)
    return caution(
        "The turbulence is sheared and no side of the array lies along the flow, so the speed may "
        f"be wrong by {_percent(estimate.shear_u95)}. Turn the array by {turn_deg:+.0f}°, to a "
        f"tilt of {array.tilt_deg + turn_deg:z.0f}°, and measure again."
    )


def check_tones(correlations: Correlations, estimator: Estimator) -> Quality:
    tones, rate_hz = correlations.tones, correlations.rate_hz
    if not tones.frequencies:
        return GOOD
    listed = ", ".join(f"{frequency * rate_hz:.1f}" for frequency in sorted(tones.frequencies))
    if not tones.steady and estimator != "best":
        return warning(
            f"Frame vibration near {listed} Hz wanders too much to be filtered out. Use the `best` "
            "estimator."
        )
    return caution(f"Frame vibration or mains hum at {listed} Hz was filtered out.")


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.{0 if fraction >= 0.1 else 1}f} %"
