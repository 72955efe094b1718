"""Swapped cables. They mirror an array, and the mirrored flow looks valid until it is compared.

The prior for the flow's direction is a Gaussian process over height and bays. Each level may be
wired as drawn, wired in one of five wrong ways, or simply an outlier, and each fault has a penalty
in log-likelihood. The search finds the most probable wiring of all the levels together, so that
faults side by side do not hide each other.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats, Ints
from headrace.core.budget import K95
from headrace.core.quality import Quality, caution, warning, worst
from headrace.scintillation.geometry import Array, wrapped_deg
from headrace.scintillation.intake.visits import LevelFlow, LevelReading

WIRINGS = tuple(itertools.permutations(range(3)))
_ODD = len(WIRINGS)
# In log-likelihood: a swap must mend 2.8 standard deviations, and an outlier lies beyond 4.
_PENALTIES = np.array([0, *[4] * (_ODD - 1), 8])

# The prior's standard deviations, in degrees. They are judgements, made wide enough for roofs that
# slope by up to 45°. For the whole intake and for one bay alone, they are of a constant angle, of
# one that grows with the height, of one that grows with its cube, and of smooth bends.
_INTAKE_PRIOR_DEG, _BAY_PRIOR_DEG = (12, 25, 15, 6), (3, 5, 0, 3)
_BEND_LENGTH = 0.3  # as a share of the height
_LEVEL_PRIOR_DEG = 2.5
_STARTING_DIVES_DEG = (-45, -30, -15, 15, 30, 45)

# Judgements. Within this share of the height, the water cannot point far off the floor.
_NEAR_FLOOR, _STEEPEST_AT_FLOOR_DEG = 0.15, 40
_WIDEST_DEPARTURE_DEG = 30
# A swap is named only if no more than this share of the levels are outliers.
_MOST_OUTLIERS = 0.2
# Water under this share of its bay's median speed may really turn back.
_SLOW_WATER = 0.4


def rewired_deg(array: Array, measured_deg: float) -> Floats:
    """The true direction under each of `WIRINGS`, given the one that was measured.

    The solver finds how far the water moves in units of the triangle's sides. That holds whichever
    corner each channel is at, so the true velocity is the same mix of the true sides.

    >>> rewired_deg(Array((0.035, 0.035, 0.035)), -10.0).round().tolist()
    [-10.0, -50.0, -170.0, -130.0, 110.0, 70.0]
    """
    positions, turn = array.positions_m, np.radians(measured_deg)
    mix = np.linalg.solve((positions[1:] - positions[0]).T, [np.cos(turn), np.sin(turn)])
    corners = positions[np.array(WIRINGS)]
    x, y = (mix @ (corners[:, 1:] - corners[:, :1])).T
    return np.asarray(np.degrees(np.arctan2(y, x)))


def check_cables(
    readings: Sequence[LevelReading], heights_m: Mapping[str, float]
) -> list[LevelReading]:
    """The readings, with those rejected whose direction a swap explains, and odd ones flagged."""
    known = [(r, r.flow, r.elevation_m) for r in readings if r.flow and r.elevation_m is not None]
    if not known:
        return list(readings)
    shares = np.array([elevation_m / heights_m[r.bay] for r, _, elevation_m in known])
    angles = np.array([rewired_deg(r.array, _direction_deg(r, flow)) for r, flow, _ in known])
    noise = np.diag([_LEVEL_PRIOR_DEG**2 + (flow.angle.u95 / K95) ** 2 for _, flow, _ in known])
    bays = np.array([reading.bay for reading, _, _ in known])
    precision = np.asarray(np.linalg.inv(_covariance(bays, shares) + noise), float)
    wirings, expected_deg = _likeliest_wirings(angles, shares, precision)
    # A swap can be named only against neighbours that agree among themselves.
    orderly = len(known) >= 3 and np.mean(wirings == _ODD) <= _MOST_OUTLIERS
    judged = {}
    for i, (reading, flow, _) in enumerate(known):
        settled_deg = expected_deg[i] if wirings[i] else angles[i, 0]
        seen = (
            f"The flow points at {angles[i, 0]:z.0f}° where the other levels suggest "
            f"{expected_deg[i]:z.0f}°."
        )
        if shares[i] < _NEAR_FLOOR and abs(abs(settled_deg) - 90) < 90 - _STEEPEST_AT_FLOOR_DEG:
            # The other levels bear this out, so leaving one level out would mend nothing.
            verdict = warning(
                f"The flow near the floor points at {settled_deg:z.0f}°, though it must run along "
                "it. Check every array for swapped cables, and its tilt."
            )
            judged[reading.place] = _flagged(reading, verdict)
        elif orderly and 0 < wirings[i] < _ODD and _speed_fits(reading, flow, readings):
            cause = f"Swapped cables of {_moved(WIRINGS[wirings[i]])} would do that. Check them."
            judged[reading.place] = reading.rejected("unusable", f"{seen} {cause}")
        elif wirings[i]:
            far = abs(wrapped_deg(angles[i, 0] - expected_deg[i])) > _WIDEST_DEPARTURE_DEG
            grade = warning if orderly and far else caution
            verdict = grade(f"{seen} Check the array's tilt, and look for swapped cables.")
            judged[reading.place] = _flagged(reading, verdict)
    return [judged.get(reading.place, reading) for reading in readings]


def _flagged(reading: LevelReading, verdict: Quality) -> LevelReading:
    return replace(reading, quality=worst([reading.quality, verdict]))


def _moved(wiring: tuple[int, ...]) -> str:
    moved = [channel for channel, corner in enumerate(wiring) if channel != corner]
    return f"elements {moved[0]} and {moved[1]}" if len(moved) == 2 else "all three elements"


def _speed_fits(reading: LevelReading, flow: LevelFlow, readings: Sequence[LevelReading]) -> bool:
    """A swap keeps the speed, whereas water that really turns back is slow."""
    others = [r.flow.speed.value for r in readings if r.flow and r.bay == reading.bay]
    return bool(flow.speed.value > _SLOW_WATER * np.median(others))


def _covariance(bays: NDArray[np.str_], shares: Floats) -> Floats:
    """Of the direction, in deg²: a dive toward the roof, bends, and bays that differ."""
    bends = np.exp(-((shares[:, None] - shares) ** 2) / (2 * _BEND_LENGTH**2))
    slope = np.outer(shares, shares)
    kernels = np.stack([np.ones_like(slope), slope, slope**3, bends], axis=-1)
    common, own = (kernels @ np.square(prior) for prior in (_INTAKE_PRIOR_DEG, _BAY_PRIOR_DEG))
    return np.asarray(common + (bays[:, None] == bays) * own)


def _direction_deg(reading: LevelReading, flow: LevelFlow) -> float:
    """The level's angle, less any turn that anisotropy gave it, which a swap would not mirror."""
    parallel = reading.parallel
    if not parallel or not parallel.angle or parallel.ellipse or parallel.peak_angle_deg is None:
        return flow.angle.value
    return flow.angle.value - parallel.angle.value + parallel.peak_angle_deg


def _likeliest_wirings(angles: Floats, shares: Floats, precision: Floats) -> tuple[Ints, Floats]:
    """Each level's wiring, and the direction that the others lead one to expect of it."""
    candidates = []
    for axis_deg in (0, 180):
        options = wrapped_deg(angles - axis_deg)
        starts = {(0,) * len(shares)} | {
            tuple(np.abs(options - dive * shares[:, None] ** power).argmin(axis=1))
            for dive, power in itertools.product(_STARTING_DIVES_DEG, (1, 2))
        }
        for start in sorted(starts):
            cost, wirings, expected = _descend(options, np.array(start), precision)
            candidates.append((cost, wirings, wrapped_deg(expected + axis_deg)))
    return min(candidates, key=lambda candidate: candidate[0])[1:]


def _descend(options: Floats, wirings: Ints, precision: Floats) -> tuple[float, Ints, Floats]:
    """Make the one change that gains most, until none gains. An odd level takes any direction."""
    rows, own_precision = np.arange(len(wirings)), np.diag(precision)
    for _ in range(2 * len(rows)):
        odd = wirings == _ODD
        chosen = np.where(odd, 0, options[rows, wirings % _ODD])
        if odd.any():
            chosen[odd] = -np.linalg.solve(precision[odd][:, odd], precision[odd] @ chosen)
        expected = chosen - precision @ chosen / own_precision
        misfits = np.column_stack([options - expected[:, None], np.zeros(len(rows))])
        costs = own_precision[:, None] * misfits**2 / 2 + _PENALTIES
        gains = costs[rows, wirings] - costs.min(axis=1)
        total = float(chosen @ precision @ chosen / 2 + _PENALTIES[wirings].sum())
        if np.isclose(gains[level := gains.argmax()], 0):
            break
        wirings[level] = costs[level].argmin()
    return total, wirings, expected
