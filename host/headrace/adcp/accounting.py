"""What became of each ensemble of a profiler's file."""

import itertools
from collections.abc import Mapping

import numpy as np

from headrace.core.account import RowRange
from headrace.core.arrays import Ints

UNREAD = "no leader, so no clock or set-up"


def ensemble_ranges(used: Mapping[str, Ints], unused: Mapping[str, Ints]) -> list[RowRange]:
    """Runs of ensembles that share a fate, from the ordinals that each fate befell.

    The first fate that lists an ensemble holds, the used before the unused. An ensemble that none
    lists could not be read.

    >>> runs = ensemble_ranges({"level": np.array([1, 2, 4])}, {"moving": np.array([2, 3])})
    >>> [(run.label, run.why) for run in runs]
    [('1-2', 'level'), ('3', 'moving'), ('4', 'level')]
    """
    fates = [*used.items(), *unused.items()]
    fate = np.full(max(int(ordinals.max(initial=0)) for _, ordinals in fates) + 1, len(fates))
    for index, (_, ordinals) in reversed(list(enumerate(fates))):
        fate[ordinals] = index
    reasons = [*used, *unused, UNREAD]
    starts = [1, *(np.flatnonzero(np.diff(fate[1:])) + 2).tolist(), len(fate)]
    return [
        RowRange(first, after - 1, bool(fate[first] < len(used)), reasons[fate[first]])
        for first, after in itertools.pairwise(starts)
    ]
