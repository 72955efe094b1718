"""Blocks of correlations, as the board sends them or as its kernels make them from a table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

import headrace_dsp as dsp
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.statistics import robust_scatter

HOP = dsp.BLOCK // 2
#: A table's last cycles earn a block of their own from this many up: a judgement.
_SHORTEST_TAIL = 128
#: On the board's 16-bit scale the median is put here, and nothing is more nepers above it.
_MEDIAN_COUNTS, _HIGHEST_NEPERS = 4096, 3
#: Standard deviations in nepers that such counts hold well, and the one that logarithms are given.
_DEPTH_RANGE, _LOGARITHMIC_DEPTH = (0.02, 0.3), 0.1
#: A column with more than this share below zero is logarithmic: a judgement.
_NEGATIVE_SHARE = 0.1
#: A limit shows as more readings than this at the very top, and twice as many as just below it.
_FEWEST_PILED = 10


@dataclass(frozen=True, eq=False)
class Block:
    """The correlations of ping cycles 1024·index to 1024·index + 2048, and how they were made.

    `padding` counts the cycles past the end of a table, which the report takes for lost pings.
    """

    index: int
    correlations: NDArray[np.int32]
    report: NDArray[np.int32]
    padding: int = 0


def blocks_from_series(amplitudes: ArrayLike) -> list[Block]:
    """Run the board's kernels on rows of three peak amplitudes.

    An array of `uint16` is taken as the board's own series, and gives the board's own blocks.
    Anything else may be in any unit, with NaN or 0 for a lost ping. A column that swings below
    zero is taken as logarithmic already, and one whose greatest value recurs as clipped there.
    """
    series = np.asarray(amplitudes)
    if series.ndim != 2 or series.shape[1] != 3:
        raise InputError(
            f"The amplitudes have the shape {series.shape}; give a row for each ping cycle and a "
            "column for each of the three elements."
        )
    rows = len(series)
    if series.dtype == np.uint16:
        count = max(rows // HOP - 1, 0)
    else:
        count = max((rows - _SHORTEST_TAIL) // HOP, min(rows, 1))
        series = np.column_stack([_board_counts(column) for column in series.astype(float).T])
    padded = np.full((max((count + 1) * HOP, rows), 3), dsp.LOST, np.uint16)
    padded[:rows] = series
    samples, work = np.empty(3 * dsp.BLOCK, np.int16), np.empty(dsp.WORK_BYTES // 4, np.int32)
    blocks = []
    for index in range(count):
        report = np.empty(dsp.CONDITION_VALUES, np.int32)
        correlations = np.empty(dsp.CORRELATION_VALUES, np.int32)
        dsp.condition(padded, 3, index * HOP, 0, 1, samples, report, work)
        dsp.correlate(samples, work, correlations)
        blocks.append(Block(index, correlations, report, max(index * HOP + dsp.BLOCK - rows, 0)))
    return blocks


def _board_counts(column: Floats) -> NDArray[np.uint16]:
    """One element's amplitudes on the board's scale.

    Fluctuations too weak or too strong for 16 bits are raised to a power. That only scales the
    logarithm, which no estimator minds.
    """
    heard = np.isfinite(column)
    logarithmic = is_logarithmic(column[heard])
    if not logarithmic:
        heard &= column > 0
    counts = np.full(len(column), dsp.LOST, np.uint16)
    if not heard.any():
        return counts
    values = column[heard]
    logs = values / np.abs(values).max() if logarithmic else np.log(values)
    logs -= np.median(logs)
    depth = float(robust_scatter(logs))
    if depth > 1e-12:
        logs *= (_LOGARITHMIC_DEPTH if logarithmic else np.clip(depth, *_DEPTH_RANGE)) / depth
    scaled = np.rint(_MEDIAN_COUNTS * np.exp(np.minimum(logs, _HIGHEST_NEPERS)))
    counts[heard] = np.where(
        values >= ceiling(values), dsp.CLIPPED, scaled.clip(1, dsp.CLIPPED - 1)
    )
    return counts


def is_logarithmic(values: Floats) -> bool:
    """Whether negative values are readings. A logger's mark for a lost ping has one value."""
    negative = values[values < 0]
    return len(negative) > _NEGATIVE_SHARE * len(values) and len(np.unique(negative)) > 2


def ceiling(values: Floats) -> float:
    """The level at which readings pile up against a limit, or infinity."""
    levels, counts = np.unique(values, return_counts=True)
    piled = len(levels) > 3 and counts[-1] > max(_FEWEST_PILED, 2 * counts[-3:-1].max())
    return float(levels[-1]) if piled else np.inf
