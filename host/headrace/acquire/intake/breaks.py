"""Whether the flow held while a run rested, was interrupted or was resumed."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from headrace.core.quality import GOOD, Quality, caution, graded, worst
from headrace.core.quantity import Quantity
from headrace.scintillation.intake.visits import Visit

_LONGEST_REST_S = 1800
# Assumed: in a steady unit, large eddies move a level's mean over half a minute by less than this.
_STEADY_CHANGE = 0.02


def check_rests(visits: Sequence[Visit]) -> Quality:
    """Levels on either side of a long rest may belong to different flows."""
    starts_s = sorted(visit.start_s for visit in visits)
    longest_s = max((b - a for a, b in itertools.pairwise(starts_s)), default=0)
    if longest_s < _LONGEST_REST_S:
        return GOOD
    return caution(f"The run rested for {longest_s / 60:.0f} minutes. Check that the flow held.")


def parallel_axial(visit: Visit) -> Quantity | None:
    """What a visit's parallel paths read, if that can be held against another visit's."""
    sound = "warning" not in (visit.signal.level, visit.velocity.quality.level)
    axial = visit.velocity.axial
    return axial if sound and axial and 0 < axial.relative_u95 < 1 else None


def check_repeats(attempts: Sequence[Sequence[Visit]]) -> Quality:
    """Compare the levels that were measured on both sides of a break. Each list is of one level."""
    changes = defaultdict(list)
    for visits in attempts:
        usable = [(v.start_s, axial) for v in visits if (axial := parallel_axial(v))]
        for (_, before), (start_s, after) in itertools.pairwise(sorted(usable, key=lambda u: u[0])):
            u95 = np.hypot(before.relative_u95, after.relative_u95)
            changes[start_s].append((after.value / before.value - 1, u95**-2))
    checks = []
    for start_s, levels in sorted(changes.items()):
        fractions, weights = np.transpose(sorted(levels))
        change, u95 = np.average(fractions, weights=weights), weights.sum() ** -0.5
        message = (
            f"The load moved during the run: the levels that were measured again at minute "
            f"{start_s / 60:.1f}, after a break, read {100 * change:+.1f} %. The discharge mixes "
            "both flows. Measure this point again."
        )
        checks.append(graded(abs(change) - u95, _STEADY_CHANGE, 2 * _STEADY_CHANGE, message))
    return worst(checks)
