"""Whether the flow stayed the same while a side-looking profiler went from level to level."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headrace.adcp.placing import CellRow
from headrace.core.arrays import Floats
from headrace.core.budget import coverage_factor
from headrace.core.statistics import mean_of_known

#: A level's record is cut into this many batches, each of which is taken to outlast its eddies.
BATCHES = 5
#: A smaller change is within any other term of the budget. A judgement.
_LEAST_CHANGE = 0.02
#: A change counts if it exceeds its own 95 % interval by this factor. Chance alone does that about
#: once in a hundred tests, and more often where the eddies outlast a batch.
_MARGIN = 1.4


@dataclass(frozen=True)
class FlowChange:
    """A change of the flow, as a share of it, and what shows it."""

    share: float
    evidence: str


def batch_means(series: Floats) -> Floats:
    """The means of a series' consecutive batches, or its values if it has fewer. One gives none.

    >>> batch_means(np.arange(10.0)).tolist()
    [0.5, 2.5, 4.5, 6.5, 8.5]
    """
    if len(known := series[np.isfinite(series)]) < 2:
        return np.zeros(0)
    return np.array([batch.mean() for batch in np.array_split(known, min(BATCHES, len(known)))])


def _repeats(rows: Sequence[CellRow]) -> Iterator[FlowChange]:
    """Levels at one depth, compared over the cells that both kept."""
    for first, last in itertools.combinations(rows, 2):
        if first.group != last.group:
            continue
        low_m = max(first.station_m.min(), last.station_m.min()) - first.level.reach_m / 2
        high_m = min(first.station_m.max(), last.station_m.max()) + first.level.reach_m / 2
        series = [
            mean_of_known(
                row.samples_m_s[:, (row.station_m >= low_m) & (row.station_m <= high_m)], 1
            )
            for row in (first, last)
        ]
        before, after = (float(mean_of_known(one)) for one in series)
        if not abs(before) > 0 or math.isnan(after):
            continue
        batches = [means for one in series if (means := batch_means(one)).size]
        variance = sum(means.var(ddof=1) / means.size for means in batches)
        factor = coverage_factor(sum(means.size - 1 for means in batches) or math.inf)
        if abs(after - before) > _MARGIN * factor * math.sqrt(variance):
            share = after / before - 1
            evidence = f"the repeat of the level at {first.level.depth_m:.2f} m depth differs"
            yield FlowChange(share, f"{evidence} by {100 * share:+.1f} %")


def _trend(rows: Sequence[CellRow]) -> Iterator[FlowChange]:
    """One slope through the batches of every level, carried over the time that they all took."""
    times, shares = [], []
    for row in rows:
        series, time_s = mean_of_known(row.samples_m_s, 1), row.level.time_s
        if time_s is not None:
            known = np.isfinite(series + time_s)
            if (means := batch_means(series[known])).size and means.mean():
                times.append(batch_means(time_s[known]))
                shares.append(means / means.mean() - 1)
    if len(times) < 2:
        return
    share = np.concatenate(shares)
    offset_s = np.concatenate([time_s - time_s.mean() for time_s in times])
    if not (spread := offset_s @ offset_s):
        return
    slope, dof = offset_s @ share / spread, len(share) - len(times) - 1
    slope_u = math.sqrt(np.sum((share - slope * offset_s) ** 2) / dof / spread)
    if abs(slope) > _MARGIN * coverage_factor(dof) * slope_u:
        change = float(slope * np.ptp(np.concatenate(times)))
        evidence = f"the trend within the levels comes to {100 * change:+.1f} % over them all"
        yield FlowChange(change, evidence)


def flow_change(rows: Sequence[CellRow]) -> FlowChange | None:
    """The largest change that a repeated level or a common trend shows beyond chance, if any."""
    changes = [one for one in (*_repeats(rows), *_trend(rows)) if abs(one.share) >= _LEAST_CHANGE]
    return max(changes, key=lambda change: abs(change.share), default=None)
