"""`best` on Mann's sheared turbulence, from hipersim and hcipy, at tilts all round the array.

The truth is the speed at which the frozen box is carried past. It fails if a level that is graded
good is wrong by 2 %, if under 85 % are covered, or if a side along the flow is wrong by 1 %. The
first run installs the two solvers under build/ and takes a few minutes.
"""

import math
import sys

import numpy as np

from headrace.scintillation.estimators.triangle import turn_to_align_deg
from headrace.scintillation.geometry import Array
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from tools.validate._mann_water import Box, parallel_record

RATE_HZ = 250.0
BOXES = (Box(31, 0.15, 3.9, 0.02), Box(32, 0.06, 3.0, 0.3), Box(33, 0.4, 3.9, 0.1))
TILTS_DEG = (0, 60, 3, 55, 12, 45, 25, 40, 90)
SPEEDS_M_S = (1.3, 2.0, 2.9, 2.3)
#: Rows of the table, by the angle in degrees from the flow to the nearest side of the array.
GROUPS = ((0, 0), (3, 5), (12, 30))


def trial(box: Box, component: str, number: int) -> tuple[float, float, float, bool]:
    """The array's angle to the flow, the error, the whole interval, and whether it is good."""
    array = Array((0.035, 0.035, 0.035), TILTS_DEG[number])
    speed_m_s = SPEEDS_M_S[(box.seed + number) % len(SPEEDS_M_S)]
    amplitudes = parallel_record(box, component, array.positions_m, speed_m_s, RATE_HZ, number)
    level = solve_level(blocks_from_series(amplitudes), RATE_HZ, array)
    off_deg = round(abs(turn_to_align_deg(array.sides_m, 0)))
    if level.axial is None:
        return off_deg, math.nan, math.nan, False
    interval = math.hypot(level.axial.u95 / speed_m_s, level.model_u95)
    return off_deg, level.axial.value / speed_m_s - 1, interval, level.quality.level == "good"


def main() -> int:
    trials = [
        trial(box, component, number)
        for box in BOXES
        for component in box.components
        for number in range(len(TILTS_DEG))
    ]
    off_deg, error, interval, good = np.array(trials).T
    size, good = np.abs(error), good > 0
    covered = size <= interval
    print("| Method | Evidence | Error | Coverage |\n|---|---|---|---|")
    for least, most in GROUPS:
        own = (least <= off_deg) & (off_deg <= most)
        side = f"{least} to {most}° off" if most else "along"
        print(
            f"| Scintillation, parallel `best` | Mann's turbulence, {own.sum()} records with a "
            f"side {side} the flow | Rms {100 * np.sqrt(np.nanmean(size[own] ** 2)):.1f} %, worst "
            f"{100 * np.nanmax(size[own]):.1f} %; of the {np.sum(good & own)} graded good, worst "
            f"{100 * size[good & own].max(initial=0):.1f} % | {covered[own].sum()} of {own.sum()}, "
            f"with a median interval of {100 * np.nanmedian(interval[own]):.1f} % |"
        )
    passed = size[good].max() < 0.02 and covered.mean() >= 0.85 and size[off_deg == 0].max() < 0.01
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
