"""How deep a side-looking profiler was, and when it was held still."""

import itertools

import numpy as np

from headrace.adcp.ensembles import Ensembles
from headrace.adcp.sound_speed import liquid_c
from headrace.core.arrays import Floats, Ints
from headrace.core.statistics import fill_gaps
from headrace.core.water import STANDARD_GRAVITY_M_S2, density_kg_m3

#: Depths this close are one level. A carriage is set to about a centimetre.
SAME_LEVEL_M = 0.04
#: Two sensors of depth that differ by more than this cannot both be right.
AGREEMENT_M = 0.05
#: A profiler whose pressure is zero in all but this share of its ensembles has no such sensor.
_LEAST_PRESSURE_SHARE = 0.1
#: Ripples widen a stay to this many lower quartiles of the steps between ensembles, which is 4.5
#: standard deviations. The quartile holds even where most steps are moves.
_RIPPLE_QUARTILES, _FEWEST_FOR_A_RIPPLE, _WIDEST_STAY_M = 10, 10, 0.2
#: A depth that changes more slowly than 0.3 m in an hour is the water's, and not the carriage's.
_FASTEST_STAGE_M_S = 0.3 / 3600
#: A run that is shorter than this share of the longer stays, and than this count, is a move.
_SHORTEST_STAY_SHARE, _ALWAYS_A_STAY = 0.15, 10


def sensed_depths_m(ensembles: Ensembles, stretch: Floats) -> tuple[Floats | None, float]:
    """Each ensemble's depth, and how far the surface track lies beyond the pressure's depth.

    The pressure is used unless the two disagree. Then the surface track is, since it has no zero
    that drifts or follows the weather. `stretch` corrects it for the speed of sound. There is no
    depth if both sensors are absent.
    """
    density = density_kg_m3(liquid_c(float(np.median(ensembles.temperature_c))))
    by_pressure = ensembles.pressure_pa / (density * STANDARD_GRAVITY_M_S2)
    by_surface = ensembles.surface_range_m * stretch
    has_pressure = np.count_nonzero(by_pressure) > _LEAST_PRESSURE_SHARE * len(ensembles)
    if 2 * (tracked := np.isfinite(by_surface)).sum() < len(ensembles) and has_pressure:
        return by_pressure, 0.0
    if not has_pressure:
        return (fill_gaps(by_surface) if tracked.any() else None), 0.0
    # The surface track may already have been corrected, so agreement either way is agreement.
    for range_m in (ensembles.surface_range_m, by_surface):
        excess_m = (range_m - by_pressure)[tracked]
        if np.percentile(np.abs(excess_m), 75) <= AGREEMENT_M:
            return by_pressure, 0.0
    worst_m = max(np.percentile(excess_m, [25, 75]).tolist(), key=abs)
    return np.where(tracked, by_surface, by_pressure + np.median(excess_m)), worst_m


def _level_runs(depth_m: Floats, tolerance_m: float) -> list[Ints]:
    """Runs in which each depth is within the tolerance of the mean of those before it."""
    starts, total_m = [0], 0.0
    for index, depth in enumerate(depth_m.tolist()):
        if index and abs(depth - total_m / (index - starts[-1])) > tolerance_m:
            starts.append(index)
            total_m = 0.0
        total_m += depth
    return np.split(np.arange(len(depth_m)), starts[1:])


def _is_travel(depth_m: Floats, time_s: Floats) -> bool:
    """Whether every step goes one way, further than ripples do and faster than the water does."""
    steps_m, least_m = np.diff(depth_m), _FASTEST_STAGE_M_S * (time_s[-1] - time_s[0])
    one_way = np.all(steps_m > 0) or np.all(steps_m < 0)
    return bool(one_way and abs(steps_m.sum()) > max(SAME_LEVEL_M / 2, least_m))


def stays(depth_m: Floats, time_s: Floats) -> list[Ints]:
    """The runs of ensembles in which the profiler was held still under water.

    The moves between them are dropped. A slow rise or fall of the water does not end a stay.

    >>> depth_m = np.array([1.0] * 4 + [1.3, 1.6] + [2.0] * 4)
    >>> [run.tolist() for run in stays(depth_m, 60.0 * np.arange(10))]
    [[0, 1, 2, 3], [6, 7, 8, 9]]
    """
    steps_m = np.abs(np.diff(depth_m))
    ripple_m = np.percentile(steps_m, 25) if len(depth_m) >= _FEWEST_FOR_A_RIPPLE else 0.0
    tolerance_m = float(np.clip(_RIPPLE_QUARTILES * ripple_m, SAME_LEVEL_M, _WIDEST_STAY_M))
    moves = [
        later[0]
        for earlier, later in itertools.pairwise(_level_runs(depth_m, tolerance_m))
        if steps_m[earlier[-1]] > tolerance_m
        or not abs(depth_m[later].mean() - depth_m[earlier].mean())
        <= _FASTEST_STAGE_M_S * (time_s[later].mean() - time_s[earlier].mean())
    ]
    runs = np.split(np.arange(len(depth_m)), moves)
    wet = [run for run in runs if depth_m[run].mean() > SAME_LEVEL_M]
    # A profiler that never stopped has read each depth as it passed.
    if not (wet := [run for run in wet if not _is_travel(depth_m[run], time_s[run])] or wet):
        return []
    lengths = [len(run) for run in wet]
    longer = float(np.percentile(np.repeat(lengths, lengths), 75))
    shortest = max(min(_SHORTEST_STAY_SHARE * longer, _ALWAYS_A_STAY), min(longer, 2))
    return [run for run in wet if len(run) >= shortest]
