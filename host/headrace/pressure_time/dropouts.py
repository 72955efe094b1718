"""Stretches in which the sensor or its logger gave no true pressure.

A broken loop or a lost packet reads as zero, as the end of the range or as the last good sample.
Each of these is one value held exactly, which a live pressure signal does not do.
"""

from itertools import pairwise

import numpy as np

from headrace.core.arrays import Bools, Floats, Ints

# These limits are our choices, tried on the simulated closures of tools/bench/pressure_time.py.
#: The samples on each side of a stretch that show what the signal does there.
_NEIGHBOURS = 30
#: A jump is a step this many times the usual one beside it, and this share of the record's range.
_JUMP_IN_STEPS = 8.0
_JUMP_OF_RANGE = 0.02
#: A noisy signal does not repeat a value for this many samples.
_FROZEN_SAMPLES = 10
#: White noise changes direction at two samples in three. A signal that does so at this share of
#: its samples is noisy.
_NOISY_TURNS = 0.4
#: Beside a frozen stretch, fewer than this share of the samples repeat the one before.
_FEW_REPEATS = 0.15
#: A top that is held for this share of the record may be a closure at an even rate.
_LONGEST_TOP = 0.02
#: A jump recurs if one of this share of its size lies a period away, to within this share of it.
_LIKE_JUMP, _PERIOD_SLACK = 0.4, 0.05
#: More held stretches than this come from a coarse converter; only the longest are looked at.
_MOST_STRETCHES = 2000


def find_dropouts(dp_pa: Floats) -> Bools:
    """The samples that hold one value where the signal jumps away from it or is noisy.

    >>> dp = np.linspace(100.0, 200.0, 50)
    >>> dp[20:23] = 0
    >>> np.flatnonzero(find_dropouts(dp)).tolist()
    [20, 21, 22]
    """
    low, high = dp_pa.min(), dp_pa.max()
    noisy = _begins_noisy(dp_pa)
    dropouts = np.zeros(len(dp_pa), bool)
    for first, stop in _held_stretches(dp_pa):
        held = dp_pa[first]
        sides = [dp_pa[max(first - _NEIGHBOURS, 0) : first][::-1], dp_pa[stop : stop + _NEIGHBOURS]]
        sides = [side for side in sides if len(side) > 2]
        jumps = [_jump(side, held, high - low) for side in sides]
        interior = len(sides) == 2
        is_pulse = held == high and stop - first > _LONGEST_TOP * len(dp_pa)
        left_and_rejoined = interior and abs(sum(jumps)) == 2 and not is_pulse
        # A value that is held at either extreme may be a clipped peak, which is another fault.
        frozen = noisy and stop - first >= _FROZEN_SAMPLES and low < held < high
        dropouts[first:stop] = left_and_rejoined or (frozen and all(map(_seldom_repeats, sides)))
    return dropouts


def find_excursion(dp_pa: Floats, period_samples: float | None) -> slice | None:
    """The stretch of largest area between a jump and the next one, where that one jumps back.

    Its values are not held, so it may be real, and it is only reported. Jumps that come again
    one period of the ringing later or earlier are fronts of the water hammer.
    """
    least_pa = _JUMP_OF_RANGE * np.ptp(dp_pa)
    steps = np.diff(dp_pa)
    rows = [
        row
        for row in np.argsort(-np.abs(steps))[:_NEIGHBOURS].tolist()
        if abs(steps[row]) > max(least_pa, _JUMP_IN_STEPS * _usual_step(steps, row))
        and not (period_samples and _recurs(steps, row, period_samples))
    ]
    rows.sort()
    pairs = [(a, b) for a, b in pairwise(rows) if steps[a] * steps[b] < 0]
    if not pairs:
        return None
    away, back = max(pairs, key=lambda pair: abs(steps[pair[0]]) * (pair[1] - pair[0]))
    return slice(away + 1, back + 1)


def _usual_step(steps: Floats, row: int) -> float:
    return float(np.median(np.abs(steps[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS])))


def _recurs(steps: Floats, row: int, period_samples: float) -> bool:
    distance = np.abs(np.arange(len(steps)) - row) / period_samples
    return bool((steps[np.abs(distance - 1) < _PERIOD_SLACK] / steps[row] > _LIKE_JUMP).any())


def _held_stretches(dp_pa: Floats) -> Ints:
    """The first row and the stop of each run of equal values. One sample of zero counts too."""
    edges = np.flatnonzero(np.diff(dp_pa, prepend=np.nan, append=np.nan))
    runs = np.column_stack([edges[:-1], edges[1:]])
    runs = runs[(np.diff(edges) > 1) | (dp_pa[edges[:-1]] == 0)]
    return np.asarray(runs[np.argsort(runs[:, 0] - runs[:, 1], kind="stable")[:_MOST_STRETCHES]])


def _jump(side: Floats, held: float, range_pa: float) -> int:
    """+1 or −1 if the samples beside a stretch, nearest first, begin with a jump; otherwise 0."""
    step = side[0] - held
    usual = np.median(np.abs(np.diff(side)))
    return int(np.sign(step)) * bool(
        abs(step) > max(_JUMP_IN_STEPS * usual, _JUMP_OF_RANGE * range_pa)
    )


def _begins_noisy(dp_pa: Floats) -> bool:
    """Whether the pressure goes up and down, by more than the converter's step, from its start."""
    opening = dp_pa[np.argmax(dp_pa != dp_pa[0]) :][: 2 * _NEIGHBOURS]
    steps = np.diff(opening)
    turns = np.count_nonzero(steps[1:] * steps[:-1] < 0)
    return bool(turns > _NOISY_TURNS * len(steps)) and _seldom_repeats(opening)


def _seldom_repeats(side: Floats) -> bool:
    return bool(np.mean(np.diff(side) == 0) < _FEW_REPEATS)
