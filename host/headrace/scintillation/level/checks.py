"""Whether a level can be trusted. Each message names the cause."""

import numpy as np

from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.scintillation.estimators.estimate import Estimate
from headrace.scintillation.estimators.peaks import FASTEST_M_S, LOWEST_PEAK, SLOWEST_M_S
from headrace.scintillation.estimators.triangle import turn_to_align_deg
from headrace.scintillation.geometry import Array
from headrace.scintillation.level.first_look import Survey
from headrace.scintillation.level.stack import Pings, Stack
from headrace.scintillation.level.tones import Tones
from headrace.scintillation.level.velocity import Estimator

PAIRS = ("1–0", "1–2", "2–0")
_SHORTEST_S = 17.0
_FEWEST_CYCLES = 3000
_UNRELATED = 0.1
#: An allowance for sheared turbulence above this is worth turning the array for.
_SHEARED_U95 = 0.015
#: An allowance for uneven water above this is more than gusts of 5 % in even water give.
_UNEVEN_U95 = 0.022

NO_DRIFT = warning(
    f"No drift between {SLOWEST_M_S} and {FASTEST_M_S:g} m/s stands out. The water may be still, "
    "or the elements may share one signal. Check the spacing and the ping rate too."
)
UNEVEN_WATER = caution(
    "The correlations show a spread of speeds along the path, as wakes and wall layers give, so "
    "the level may be biased. Survey the bay with `headrace measure --crossed`."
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
    if lost > 0.6:
        return warning(
            f"Element {element} is dead: it lost {_percent(lost)} of its pings. Check its cable, "
            "and that it is under water."
        )
    if pings.silent[element]:
        return warning(f"Element {element} is dead: its signal never changes. Check its cable.")
    if clipped > 0.002:
        grade = warning if clipped > 0.1 else caution
        return grade(
            f"Element {element} clipped on {_percent(clipped)} of its pings. Lower its gain."
        )
    if lost > 0.1:
        grade = warning if pings.bridged[element] > 0.35 else caution
        return grade(
            f"Element {element} lost {_percent(lost)} of its pings. Look for air or debris in "
            "the path."
        )
    return GOOD


def check_record(stack: Stack, pings: Pings, rate_hz: float) -> Quality:
    """Whether enough of the record is left."""
    recorded_s = pings.cycles / rate_hz
    usable = stack.effective_cycles if len(stack) else 0.0
    spoiled = usable < 0.7 * pings.cycles - 800
    cause = "lost pings" if pings.lost.max() > pings.disturbed.max() else "fish, debris or bubbles"
    if usable < _FEWEST_CYCLES or usable < _SHORTEST_S * rate_hz:
        if spoiled:
            return warning(
                f"The record is too short: {cause} left {usable / rate_hz:.0f} s of its "
                f"{recorded_s:.0f} s. Measure this level again."
            )
        needed_s = max(30, 1.5 * _FEWEST_CYCLES / rate_hz)
        return warning(
            f"The record is too short at {recorded_s:.1f} s. Measure for {needed_s:.0f} s or more."
        )
    if spoiled:
        return caution(
            f"{_percent(1 - usable / pings.cycles)} of the record was left out for {cause}."
        )
    return GOOD


def check_signal(survey: Survey, tones: Tones) -> Quality:
    """Whether the water carries a pattern past the array. If not, nothing can be measured."""
    heights = survey.heights
    floor = max(_UNRELATED, 5 * survey.noise)
    if max(survey.memory.max(), heights.max()) < floor or tones.left < 0.005:
        return warning(
            "The elements hear only noise: the water is still, or too smooth to scintillate."
        )
    for element, pair in enumerate((1, 2, 0)):
        if (
            survey.memory[element] < floor < np.delete(survey.memory, element).min() / 2
            and np.delete(heights, pair).max() < floor
        ):
            return warning(f"Element {element} is dead: it hears only noise. Check its cable.")
    if heights.max() < max(LOWEST_PEAK, floor) or np.median(heights) < max(0.05, 4 * survey.noise):
        return peaks_too_low(survey)
    return GOOD


def peaks_too_low(survey: Survey) -> Quality:
    return warning(
        f"The correlation peaks are too low to use ({_listed(survey)}). The water may be still, "
        "an element dead, or the eddies smaller than the array."
    )


def peak_too_low(survey: Survey) -> Quality:
    return caution(
        f"A correlation peak is too low to use by itself ({_listed(survey)}), so the velocity "
        "rests on the others. Check the elements, or mount them closer together."
    )


def _listed(survey: Survey) -> str:
    return ", ".join(f"{h:z.2f} for {pair}" for pair, h in zip(PAIRS, survey.heights, strict=True))


def in_range(estimate: Estimate) -> bool:
    """Whether an estimate is a measurement at all."""
    speed = estimate.speed
    return SLOWEST_M_S <= speed.value <= FASTEST_M_S and 1e-6 < speed.relative_u95 < 0.5


def check_precision(estimate: Estimate) -> Quality:
    relative = estimate.speed.relative_u95
    if relative < 0.05:
        return GOOD
    grade = warning if relative > 0.15 else caution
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


def check_tones(tones: Tones, rate_hz: float, estimator: Estimator) -> Quality:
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
