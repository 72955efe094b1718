"""The means of the slow inputs over a run."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import Term, combine
from headrace.core.exhibits import Axis, Listing
from headrace.core.quality import GOOD, Quality, warning, worst
from headrace.core.quantity import Quantity
from headrace.formats.site.schema import SlowInput
from headrace_protocol.messages import SLOW_INPUTS

# Surges last several seconds, so shorter means than these would not be independent.
_BATCH_S = 15.0
_RAILS = (8, 4087)


def rail_check(sensor: SlowInput, counts: Floats) -> Quality:
    if np.any((counts < _RAILS[0]) | (counts > _RAILS[1])):
        return warning(
            f"The {sensor.name} input reaches an end of its range of 0 to 3.3 V. "
            "Check the sensor's wiring and its span."
        )
    return GOOD


class SlowInputs:
    def __init__(self) -> None:
        self._batches: dict[tuple[int, int], Floats] = defaultdict(
            lambda: np.zeros(SLOW_INPUTS + 1)
        )

    def add(self, board: int, time_s: float, sums: bytes) -> None:
        """Take the `slow` field of a STATUS."""
        self._batches[board, int(time_s // _BATCH_S)] += np.frombuffer(sums, "<i4")

    def means(self, sensors: Sequence[SlowInput]) -> tuple[dict[str, Quantity], Quality]:
        means, checks = {}, []
        for sensor in sensors:
            rows = [
                sums
                for (board, _), sums in sorted(self._batches.items())
                if board == sensor.board and sums[SLOW_INPUTS]
            ]
            if len(rows) < 2:
                continue
            samples = np.array(rows)[:, SLOW_INPUTS]
            counts = np.array(rows)[:, sensor.channel - 1] / samples
            mean = float(np.average(counts, weights=samples))
            variance = np.average((counts - mean) ** 2, weights=samples) / (len(rows) - 1)
            budget = [
                Term.standard("scatter", sensor.per_count * np.sqrt(variance), len(rows) - 1),
                Term("calibration", sensor.uncertainty),
            ]
            value = sensor.at_zero + sensor.per_count * mean
            means[str(sensor.name)] = combine(value, budget, sensor.unit)
            checks.append(rail_check(sensor, counts))
        return means, worst(checks)


def slow_listings(means: dict[str, Quantity]) -> list[Listing]:
    if not means:
        return []
    columns = [Axis(name, mean.unit) for name, mean in means.items()]
    return [Listing("Slow inputs, mean over the run", columns, [list(means.values())])]
