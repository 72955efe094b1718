"""Operating points from a continuous log."""

import numpy as np

from headrace.core.errors import InputError, require_within
from headrace.core.result import Omission
from headrace.turbine.readings import Readings

# The most that a reading may stray from its period's mean. Assumed.
STEADY_WITHIN = 0.015
_LEAST_ROWS = 3


def steady_points(log: Readings, period_s: float) -> tuple[Readings, list[Omission]]:
    """The mean of each period of `time` in which power and discharge hold within ±1.5 %."""
    require_within("The averaging period", period_s, 1, 86_400, "s")
    flow = "discharge" if "discharge" in log else "dp"
    spare = {"dp", "blade", "gate"} - {flow}
    needed = [name for name in log.columns if name not in spare and not name.endswith("_u95")]
    log, omissions = log.complete(*needed)
    time = log["time"]
    log.refuse(np.diff(time, prepend=-np.inf) < 0, "time", "must not fall")
    numbers, starts, counts = np.unique(
        (time - time[0]) // period_s, return_index=True, return_counts=True
    )
    if counts.max() < _LEAST_ROWS:
        raise InputError(f"No {period_s:g} s of the log hold three rows. Average for longer.")
    means = {name: np.add.reduceat(log[name], starts) / counts for name in log.columns}
    steady = counts >= max(_LEAST_ROWS, counts.max() / 2)
    for name in ("power", flow):
        swing = np.maximum.reduceat(np.abs(log[name] - np.repeat(means[name], counts)), starts)
        steady &= swing <= STEADY_WITHIN * means[name]
    names = [f"{t:.10g} to {t + period_s:.10g} s" for t in time[0] + numbers * period_s]
    points, unsteady = Readings(means, names, units=log.units).without(
        ~steady, "The load is not steady."
    )
    return points, omissions + unsteady
