"""Whether an intake's levels are enough for its discharge to be signed."""

from collections.abc import Sequence

import numpy as np

from headrace.core.budget import Term, check_width
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.scintillation.across.survey import BiasSurvey
from headrace.scintillation.geometry import Bay
from headrace.scintillation.intake.bays import SolvedBay, levels_needed
from headrace.scintillation.intake.visits import LevelReading
from headrace.scintillation.level.checks import UNEVEN_WATER

# The limits below are judgements. Those on the levels' cover are shares of the height: fewest
# levels, most height bare at the floor or roof, and widest gap.
_GOOD_COVER = (5, 0.15, 0.3)
_LEAST_COVER = (3, 0.35, 0.5)
_MOST_INTERPOLATED = 1 / 3
_NOTABLE_PATH_BIAS = 0.005
# An intake that is measured as the manual advises has under 2.5 %.
_WIDE_U95, _IMPLAUSIBLE_U95 = 0.03, 0.1
# Chance gives about 1 level in 30 of simulated even water a spread of speeds, and an allowance for
# it under this. Wakes stand from floor to roof, and so show at more than this share of the levels.
_CHANCE_SPREAD_U95, _CHANCE_SHARE = 0.04, 0.2


def without_chance_spreads(readings: Sequence[LevelReading]) -> list[LevelReading]:
    """Withdraw the advice to survey where only a bay's odd level shows a slight spread of speeds.

    The level keeps its allowance in the budget.
    """

    def is_chance(reading: LevelReading) -> bool:
        share = np.mean([_is_uneven(r) for r in readings if r.flow and r.bay == reading.bay])
        return bool(share <= _CHANCE_SHARE and reading.spread_u95 < _CHANCE_SPREAD_U95)

    return [r.without(UNEVEN_WATER) if _is_uneven(r) and is_chance(r) else r for r in readings]


def _is_uneven(reading: LevelReading) -> bool:
    return reading.flow is not None and UNEVEN_WATER.messages[0] in reading.quality.messages


def check_bay(
    bay: Bay, readings: Sequence[LevelReading], solved: SolvedBay | None, total: Quantity | None
) -> Quality:
    """The grade of each of a bay's levels, and whether the levels cover its height."""
    checks = [r.without(UNEVEN_WATER).quality.at(r.place) for r in readings if r.flow]
    if uneven := [str(r.level) for r in readings if _is_uneven(r)]:
        levels = f"level{'s' * (len(uneven) > 1)} {', '.join(uneven)}"
        checks.append(UNEVEN_WATER.at(f"Bay {bay.name}, {levels}"))
    for reading in readings:
        if reading.status in ("unusable", "left out"):
            words = " ".join(reading.quality.messages)
            if solved and total and total.value:
                cost = 100 * solved.interpolation_u95[reading.level] / abs(total.value)
                words += (
                    f" The level was interpolated, which is uncertain by {cost:.2f} % of the total."
                )
            checks.append(caution(words).at(reading.place))
    if waiting := [str(r.level) for r in readings if r.status == "not measured"]:
        checks.append(caution(f"Bay {bay.name}: not measured: level {', '.join(waiting)}."))
    if solved is None:
        usable = sum(reading.flow is not None for reading in readings)
        too_few = warning(
            f"Bay {bay.name}: {usable} of {len(readings)} levels can be used and "
            f"{levels_needed(bay)} are needed, so there is no discharge."
        )
        return worst([too_few, *checks])
    return worst([*checks, _check_cover(solved).at(f"Bay {bay.name}")])


def _check_cover(solved: SolvedBay) -> Quality:
    """Whether the levels see enough of the height for the curve to be more than a guess."""
    known = solved.profile.elevations_m / solved.bay.height_m
    gap, bare = np.diff(np.r_[0, known, 1]).max(), max(known[0], 1 - known[-1])

    def meets(fewest: int, most_bare: float, widest_gap: float) -> bool:
        return bool(known.size >= fewest and bare <= most_bare and gap <= widest_gap)

    if solved.interpolated_share > _MOST_INTERPOLATED:
        share = solved.interpolated_share
        return warning(f"{share:.0%} of the height rests on interpolated levels.")
    if not meets(*_LEAST_COVER):
        return warning(
            f"{gap:.0%} of the height has no level, so the profile is mostly assumed. "
            "Measure at five or more elevations, from floor to roof."
        )
    if not meets(*_GOOD_COVER):
        return caution(f"{gap:.0%} of the height has no level, so a wake there would be missed.")
    return GOOD


def check_total(total: Quantity, budget: Sequence[Term], bays: Sequence[SolvedBay]) -> Quality:
    """Whether the water runs one way, and the interval is narrow enough to be of use."""
    axial = [flow.axial for bay in bays for flow in bay.flows]
    if any(q.value > q.u95 for q in axial) and any(q.value < -q.u95 for q in axial):
        return warning(
            "The water runs toward the turbine at some levels and away from it at others. "
            "Check for swapped cables. If the flow does separate, measure at another section."
        )
    if not total.relative_u95 < 1:
        return warning("The discharge cannot be told from zero.")
    return check_width(total, budget, _WIDE_U95, _IMPLAUSIBLE_U95)


def check_survey(readings: Sequence[LevelReading], survey: BiasSurvey) -> Quality:
    """Name a bias that is left in the result, or that was taken out by calculation alone."""
    biases = [reading.surveyed for reading in readings if reading.surveyed]
    checks = [survey.quality, *(bias.quality for bias in biases)]
    largest = max((bias.fraction for bias in biases), key=abs, default=0)
    is_measured = all(bias.sensitivity for bias in biases)
    if abs(largest) >= _NOTABLE_PATH_BIAS and not (survey.correct and is_measured):
        done = (
            "It was corrected."
            if survey.correct
            else "It is in the budget, and was not corrected: add --correct-path-bias."
        )
        found = f"The survey across the paths gives a bias of up to {100 * largest:+.1f} %."
        checks.append(caution(f"{found} {done}"))
    return worst(checks)
