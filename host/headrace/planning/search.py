"""The fewest sensors that meet a target, on flows that their positions were not fitted to."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from headrace.core.arrays import Floats
from headrace.core.errors import require_within
from headrace.core.section import Channel, Pipe, Section
from headrace.planning.flow import Flow
from headrace.planning.layouts import Sensor, SensorLayout, place, rows_of, rules_of, shares_of
from headrace.velocity_area import shores

_FITTED_VARIANTS = 16
# A further flow of the same kind is worse than the worst of 60 about once in 61 times.
_UNSEEN_VARIANTS = 60
_NEAREST_SHARE = 0.1
#: Our choices: the bounds of the spread and of the tilt, and the search's tolerance and most steps.
_WARP_BOUNDS, _TOLERANCE, _MOST_STEPS = ([0.5, -1.5], [2, 1.5]), 0.02, 8
#: Meters in a pipe are carried by two diameters, and one more for so many rings, up to so many.
_RINGS_PER_DIAMETER, _MOST_DIAMETERS = 3, 4


@dataclass(frozen=True, kw_only=True)
class Target:
    """What a design of sensors must meet.

    Parameters
    ----------
    error : float
        The largest error of integration that is allowed in a bay, as a fraction.
    sensor : {"scintillation", "current-meter", "single-path", "crossed-path"}
        The kind of sensor to design for.
    variation : float
        How much the real flow may differ from the fields given, as an rms fraction.
    clearance_m : float
        No sensor is put nearer to a wall than this many m, or a tenth of the section if less.
    seed : int
        Chooses the random variants of the fields.

    Examples
    --------
    >>> Target(error=0.003).sensor
    'scintillation'
    """

    error: float
    sensor: Sensor = "scintillation"
    variation: float = 0.05
    clearance_m: float = 0.1
    seed: int = 0

    def __post_init__(self) -> None:
        require_within("The target error (write it like 0.5%)", 100 * self.error, 0.001, 10, "%")
        require_within("The variation", 100 * self.variation, 0.1, 30, "%")
        require_within("The clearance", self.clearance_m, 0.001, 100, "m")
        require_within("The seed", self.seed, 0, 2**32)


@dataclass(frozen=True, eq=False)
class Design:
    """A layout with its signed errors on the flows that it was fitted to, and on the others."""

    layout: SensorLayout
    fitted_errors: Floats
    unseen_errors: Floats

    @property
    def worst_error(self) -> float:
        return float(np.abs(np.r_[self.fitted_errors, self.unseen_errors]).max())


def fewest_sensors(fitted: Sequence[Flow], unseen: Sequence[Flow], target: Target) -> Design:
    """The first count that meets the target everywhere, or failing that the nearest to it.

    Each group of flows is joined by its own random variants. Positions are the usual rule's, drawn
    toward or away from the walls and tilted: two numbers, too few to learn any one flow by heart.
    """
    random = np.random.default_rng(target.seed)
    checks = [*unseen, *_variants([*unseen, *fitted], _UNSEEN_VARIANTS, target, random)]
    fits = [*fitted, *_variants(fitted, _FITTED_VARIANTS, target, random)]
    designs = []
    for rows in rows_of(target.sensor):
        layout = _best_positions(fits, rows, target)
        designs.append(Design(layout, _errors(layout, fits), _errors(layout, checks)))
        if designs[-1].worst_error <= target.error:
            break
    return min(designs, key=lambda design: design.worst_error)


def _variants(
    flows: Sequence[Flow], count: int, target: Target, random: np.random.Generator
) -> list[Flow]:
    originals = itertools.islice(itertools.cycle(flows), count)
    return [flow.varied(target.variation, random) for flow in originals]


def _errors(layout: SensorLayout, flows: Sequence[Flow]) -> Floats:
    return np.array([layout.error(flow) for flow in flows])


def _best_positions(flows: Sequence[Flow], rows: int, target: Target) -> SensorLayout:
    section = flows[0].section

    def misses(warp: Floats) -> Floats:
        return _errors(_warped(section, rows, warp, target), flows) / target.error

    found = least_squares(
        misses, [1.0, 0.0], bounds=_WARP_BOUNDS, ftol=_TOLERANCE, max_nfev=_MOST_STEPS
    )
    return _warped(section, rows, found.x, target)


def _warped(section: Section, rows: int, warp: Floats, target: Target) -> SensorLayout:
    rule = rules_of(target.sensor, section)[0]
    spread = warp[0] * logit(shares_of(rule, rows))
    width_m = float(np.ptp(shores.banks(section)))
    if isinstance(section, Channel):
        width_m = max(float(section.width_at(target.clearance_m)), target.clearance_m)
    margins = [
        min(target.clearance_m / size, _NEAREST_SHARE) for size in (section.height_m, width_m)
    ]
    if isinstance(section, Pipe) and target.sensor == "current-meter":
        margins[0] = 1 - math.pow(1 - 2 * margins[0], 2)
    up, across = _within(expit(spread + warp[1]), margins[0]), _within(expit(spread), margins[1])
    if isinstance(section, Pipe):
        across = np.zeros(2 * min(2 + (rows - 1) // _RINGS_PER_DIAMETER, _MOST_DIAMETERS))
    return place(section, target.sensor, rule, up, across)


def _within(shares: Floats, margin: float) -> Floats:
    """The shares, squeezed if need be to keep a margin from both ends."""
    low, high = np.clip(shares[[0, -1]], margin, 1 - margin)
    return np.asarray(np.interp(shares, shares[[0, -1]], [low, high]))
