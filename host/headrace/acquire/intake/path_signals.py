"""From the signals of a crossed level's paths to the transducer that is at fault."""

import dataclasses
import math
from collections.abc import Sequence

from headrace.board.signal import Signal
from headrace.core.quality import GOOD, Quality, warning, worst


def check_paths(signals: Sequence[Signal]) -> Quality:
    """Grade the N² paths of a level, of which I→J is number I·N + J.

    A receiver or a sender whose paths are all silent is named once, in place of those paths.

    >>> heard, silent = Signal("", 180, 1, 0), Signal("", 9, 6, 0)
    >>> check_paths([heard, heard, silent] * 3).messages
    ('the receiver of element 2 hears nothing from any sender. Check its cable.',)
    """
    elements = range(math.isqrt(len(signals)))
    paths = {divmod(number, len(elements)): signal for number, signal in enumerate(signals)}
    deaf = [j for j in elements if not any(paths[i, j].heard for i in elements)]
    mute = [i for i in elements if not any(paths[i, j].heard for j in elements)]
    if len(deaf) == len(elements):
        return warning("every path hears nothing. Check the level's cables and its path length.")
    checks = [
        warning(f"the receiver of element {j} hears nothing from any sender. Check its cable.")
        for j in deaf
    ]
    checks += [
        warning(f"no receiver hears the sender of element {i}. Check its cable.") for i in mute
    ]
    for (i, j), signal in paths.items():
        if i not in mute and j not in deaf and signal.quality != GOOD:
            checks.append(dataclasses.replace(signal, name=f"path {i}→{j}").quality)
    return worst(checks)
