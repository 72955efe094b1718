"""Sixteen crossed paths in Mann's sheared turbulence, from hipersim and hcipy.

Each of 64 frozen layers is carried past at the speed of an uneven profile, whose plain mean is the
truth. It fails if a level is wrong by 1 %, or if under 90 % are covered. The first run installs
the two solvers under build/ and takes a few minutes.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.solve import solve_crossed
from headrace.scintillation.geometry import Array
from headrace.simulate.lateral_profile import WATERS, LateralProfile
from headrace.simulate.moving_screens import LAYERS, layer_means
from tools.validate._mann_water import Box, crossed_record

RATE_HZ = 250.0
# The solver was tuned on boxes with seeds under 50.
BOXES = (
    Box(51, 0.15, 3.9, 0.02, "vw", LAYERS),
    Box(52, 0.06, 3.0, 0.3, "uv", LAYERS),
    Box(53, 0.4, 3.9, 0.1, "uw", LAYERS),
)
#: The box is 123 m long, so at these speeds a record lasts 50 to 120 s.
SPEEDS_M_S = (1.0, 2.2)
MOST_TILT_DEG = 12


def trials(box: Box, component: str) -> Iterator[tuple[float, float, bool]]:
    """In each water: the error, the whole interval, and whether the level is graded good."""
    generator = np.random.default_rng([box.seed, ord(component)])
    for number, water in enumerate(WATERS):
        speed_m_s = generator.uniform(*SPEEDS_M_S)
        array = Array((0.035, 0.035, 0.035), generator.uniform(-MOST_TILT_DEG, MOST_TILT_DEG))
        paths = CrossedPaths(array, box.length_m, trailing_m=0.2, face_m=box.step_m)
        shares, turbulence = layer_means(LateralProfile.drawn(water, generator, box.length_m))
        layers = (speed_m_s * shares, turbulence)
        amplitudes = crossed_record(box, component, paths.positions_m, layers, RATE_HZ, number)
        level = solve_crossed(amplitudes, RATE_HZ, paths)
        if level.axial is None:
            yield math.nan, math.nan, False
            continue
        interval = math.hypot(level.axial.relative_u95, level.model_u95)
        yield level.axial.value / speed_m_s - 1, interval, level.quality.level == "good"


def main() -> int:
    found = [row for box in BOXES for name in box.components for row in trials(box, name)]
    error, interval, good = np.array(found).T
    size = np.abs(error)
    covered = size <= interval
    print("| Method | Evidence | Error | Coverage |\n|---|---|---|---|")
    print(
        f"| Scintillation, 16 crossed paths | Mann's turbulence, {size.size} records, "
        f"{good.sum():.0f} graded good | Rms {100 * np.sqrt(np.mean(size**2)):.2f} %, worst "
        f"{100 * error[size.argmax()]:+.2f} % | {covered.sum()} of {size.size}, with a median "
        f"interval of {100 * np.median(interval):.2f} % |"
    )
    return 0 if size.max() < 0.01 and covered.mean() >= 0.9 else 1


if __name__ == "__main__":
    sys.exit(main())
