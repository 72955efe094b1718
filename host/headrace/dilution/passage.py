"""What one probe saw of the tracer, and the checks that both kinds of injection share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import Term
from headrace.core.errors import InputError
from headrace.core.quality import Quality, graded
from headrace.dilution.background import Background
from headrace.dilution.probe import FEWEST_READINGS, Trace

# Each pair of limits is that of a caution and that of a warning. All are our choices.
#: The share of the window's readings that were bridged.
_BRIDGED_LIMITS = (0, 0.1)
#: The peak, over the range of the calibration's additions.
_BEYOND_ADDITIONS_LIMITS = (1.2, 5)
#: The range of an uncorrected sampling flow, as a share of it.
_EXTRACTION_LIMITS = (0.01, 0.1)


@dataclass(frozen=True, eq=False)
class Passage:
    """One probe's finding, from the readings at indices `first` to `last`.

    The budget's terms are fractions of the discharge. `tail` is the curve that stands in for what
    the record lacks.
    """

    trace: Trace
    background: Background
    first: int
    last: int
    discharge_m3_s: float
    budget: Sequence[Term]
    quality: Quality
    tail_share: float = 0.0
    tail: tuple[Floats, Floats] | None = None

    @property
    def window(self) -> slice:
        return slice(self.first, self.last + 1)

    @property
    def excess(self) -> Floats:
        """The readings in the window, less their background."""
        return self.trace.values[self.window] - self.background.at(self.trace.time_s[self.window])


def window_indices(trace: Trace, start_s: float | None, end_s: float | None) -> tuple[int, int]:
    """The first and last reading of the user's window."""
    logged = trace.logged_s
    first = 0 if start_s is None else int(np.searchsorted(logged, start_s))
    last = len(logged) - 1 if end_s is None else int(np.searchsorted(logged, end_s, "right")) - 1
    if last - first + 1 < FEWEST_READINGS:
        raise InputError(
            f"There are {max(last - first + 1, 0)} readings from the start to the end given, and "
            f"{FEWEST_READINGS} are needed. The record runs from {trace.at(0)} to {trace.at(-1)}."
        )
    return first, last


def check_readings(trace: Trace, first: int, last: int, excess: Floats) -> list[Quality]:
    """Spikes in the window, readings beyond the calibration, and an uncorrected sampling line."""
    probe, checks = trace.probe, []
    inside = (probe.time_s >= trace.logged_s[first]) & (probe.time_s <= trace.logged_s[last])
    if count := int((trace.spikes & inside).sum()):
        message = f"Spikes or dropouts were bridged in {count} of the window's readings."
        checks.append(graded(count / inside.sum(), *_BRIDGED_LIMITS, message))
    if known := probe.calibration.readings:
        reach = excess.max() / (max(known) - min(known))
        message = f"The tracer rises {reach:.1f} times as far as the calibration's additions did."
        checks.append(graded(reach, *_BEYOND_ADDITIONS_LIMITS, message))
    if probe.extraction_flow_m3_s is not None and probe.line_volume_m3 is None:
        flow = probe.extraction_flow_m3_s[inside & np.isfinite(probe.extraction_flow_m3_s)]
        swing = np.ptp(flow) / np.abs(flow).max() if flow.any() else 0.0
        message = (
            f"The extraction flow varies by {swing:.0%}. Give --line-volume to correct for it."
        )
        checks.append(graded(swing, *_EXTRACTION_LIMITS, message))
    return checks
