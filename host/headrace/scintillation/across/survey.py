"""Surveys of the bias of parallel paths, and how a crossed one carries over to other loads.

A crossed record gives a level's speed twice: as the plain mean from wall to wall, and as its
parallel paths read it. Their ratio is the parallel paths' bias. Wakes and wall layers keep their
shape as the load changes, so that ratio can correct a quick parallel run at another load.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, astuple, dataclass
from typing import Any

import numpy as np

from headrace.core.account import Account
from headrace.core.errors import InputError
from headrace.core.keyed import Keyed
from headrace.core.quality import GOOD, Quality, caution
from headrace.core.result import Source
from headrace.scintillation.across.velocity import Sensitivities
from headrace.scintillation.geometry import Bay

# Assumed, and held against simulated water (docs/validation/intake.md): at another load the bias
# may change by this share of itself, and by this fraction of the speed, each at 95 %.
LOAD_CHANGE_SHARE = 0.2
LOAD_CHANGE_U95 = 0.003
# Assumed: beyond this factor from the surveyed speeds the change may be twice as large.
NEAR_SPEED_FACTOR = 1.6
_FAR_CHANGE_FACTOR = 2.0
# A level within this share of the height of a surveyed one is taken to be that level.
_SAME_ELEVATION = 0.02


@dataclass(frozen=True)
class ArraySensitivity(Keyed):
    """By what fraction a crossed level's speed is wrong if the arrays are not as given.

    `trailing` is for each metre that element 3 stands further from element 1, and `spacing` for
    each metre added to every side of the triangles. `twist` is for each degree by which one wall's
    array is turned against the other's. `elements` is the root sum of squares for each metre by
    which each element, on its own, is out of place.
    """

    trailing: float
    spacing: float
    twist: float
    elements: float

    @classmethod
    def of(cls, found: Sensitivities) -> "ArraySensitivity":
        elements = float(np.linalg.norm(found.elements_per_m))
        return cls(found.trailing_per_m, found.spacing_per_m, found.twist_per_deg, elements)


@dataclass(frozen=True)
class LevelBias:
    """The `fraction` by which a level's parallel paths read high, and how well that is known.

    Each uncertainty is at 95 %, as a fraction of the speed. Levels share the error of the survey's
    model and that of a change with the load, but each has its own scatter. A crossed survey also
    brings the `sensitivity` to its arrays.
    """

    fraction: float
    model_u95: float
    scatter_u95: float = 0.0
    change_u95: float = 0.0
    sensitivity: ArraySensitivity | None = None
    quality: Quality = GOOD

    @property
    def u95(self) -> float:
        return math.hypot(self.model_u95, self.scatter_u95, self.change_u95)


@dataclass(frozen=True)
class BiasSurvey(ABC):
    """What is known of the parallel paths' bias. It is always charged; `correct` takes it out.

    `inputs`, `account` and `quality` are those of the files that the survey was read from.
    """

    _: KW_ONLY
    correct: bool = False
    inputs: Sequence[Source] = ()
    account: Sequence[Account] = ()
    quality: Quality = GOOD
    simulated: bool = False

    @abstractmethod
    def bias_at(self, bay: Bay, elevation_m: float, axial_m_s: float) -> LevelBias:
        """The bias of a level whose parallel paths read `axial_m_s`."""

    def settings(self) -> dict[str, Any]:
        """What a result must state of the survey, to be got again."""
        return {"correct_path_bias": self.correct} | (
            {"simulated_survey": True} if self.simulated else {}
        )


@dataclass(frozen=True)
class SurveyedLevel:
    """A level of a crossed run, whose parallel paths read `axial_m_s`."""

    bay: str
    elevation_m: float
    axial_m_s: float
    bias: LevelBias


@dataclass(frozen=True)
class CrossedSurvey(BiasSurvey):
    """The levels of a crossed run at each of one or more `loads`.

    The bias is interpolated in elevation within each run, and then in speed between the runs.
    """

    loads: Sequence[Sequence[SurveyedLevel]]

    def bias_at(self, bay: Bay, elevation_m: float, axial_m_s: float) -> LevelBias:
        runs = [own for load in self.loads if (own := [v for v in load if v.bay == bay.name])]
        if not runs:
            raise InputError(
                f"The crossed survey has no usable level of bay {bay.name}. "
                "Survey that bay, or solve without the survey."
            )
        rows = np.array([_at_elevation(run, elevation_m, bay.height_m) for run in runs])
        speeds, *columns = rows[np.argsort(rows[:, 0])].T
        speed = abs(axial_m_s)
        fraction, model, scatter, unsurveyed, *sensitivity = (
            float(np.interp(speed, speeds, column)) for column in columns
        )
        # What two loads show of the change counts where it is more than what is assumed.
        seen = float(np.ptp(columns[0])) / 2
        change = math.hypot(max(LOAD_CHANGE_SHARE * abs(fraction), seen), LOAD_CHANGE_U95)
        quality = GOOD
        if not speeds[0] / NEAR_SPEED_FACTOR <= speed <= speeds[-1] * NEAR_SPEED_FACTOR:
            change *= _FAR_CHANGE_FACTOR
            quality = caution(
                f"The speed differs from that of the crossed survey by more than a factor of "
                f"{NEAR_SPEED_FACTOR:g}, which widens the uncertainty. Survey near this load too."
            )
        model = math.hypot(model, unsurveyed)
        return LevelBias(fraction, model, scatter, change, ArraySensitivity(*sensitivity), quality)


def _at_elevation(run: Sequence[SurveyedLevel], elevation_m: float, height_m: float) -> list[float]:
    """Speed, bias, its model error and scatter, an allowance, and then the four sensitivities.

    The allowance is for an elevation that was not surveyed: the range of the bay's biases, or the
    whole bias where only one level shows it.
    """
    levels = sorted(run, key=lambda level: level.elevation_m)
    elevations_m = np.array([level.elevation_m for level in levels])
    fractions = [level.bias.fraction for level in levels]
    is_surveyed = np.abs(elevations_m - elevation_m).min() <= _SAME_ELEVATION * height_m
    allowance = 0.0 if is_surveyed else float(np.ptp(fractions)) or abs(fractions[0])
    rows = [
        [
            abs(level.axial_m_s),
            level.bias.fraction,
            level.bias.model_u95,
            level.bias.scatter_u95,
            allowance,
            *astuple(level.bias.sensitivity or ArraySensitivity(0, 0, 0, 0)),
        ]
        for level in levels
    ]
    return [float(np.interp(elevation_m, elevations_m, column)) for column in np.transpose(rows)]
