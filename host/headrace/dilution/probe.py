"""A probe's record, and the same with its faulty readings taken out."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from headrace.core.arrays import Bools, Floats
from headrace.core.errors import InputError
from headrace.core.statistics import robust_scatter
from headrace.dilution.calibration import Calibration
from headrace.dilution.delay import entry_times_s

FEWEST_READINGS = 10
LONGEST_SPIKE = 5
# These limits were tuned on the UBC and HOBO records of docs/validation/dilution.md.
#: A jump is this many times the usual step between two readings.
_JUMP_IN_STEPS = 8.0
#: A spike also lies this many times as far off as the readings around it range.
_SPIKE_IN_SWINGS = 3.0
#: A probe that reads under this share of its usual value may be out of the water.
_DRY_OF_USUAL = 0.5
#: A longer share of the record than this is no dropout.
_LONGEST_DROPOUT = 0.1
#: Differences under this share of the largest reading are the computer's rounding.
_ROUNDING = 1e-9
#: Fewer changes of the readings than this do not show the logger's step.
_FEWEST_STEPS = 5
#: The usual step is the median over this many times the readings that judge a spike.
_ROUGHNESS_SPAN = 3


def _in_seconds(time_s: float) -> str:
    return f"{time_s:.10g} s"


@dataclass(frozen=True, eq=False)
class Probe:
    """Readings at rising times, with NaN for a missing one.

    A probe outside the conduit has the flow and volume of its sampling line. `label` words a time
    for messages.
    """

    time_s: Floats
    readings: Floats
    calibration: Calibration = field(default_factory=lambda: Calibration(absolute=True))
    name: str = "probe"
    unit: str = ""
    extraction_flow_m3_s: Floats | None = None
    line_volume_m3: float | None = None
    label: Callable[[float], str] = _in_seconds


@dataclass(frozen=True, eq=False)
class Trace:
    """The usable readings. `logged_s` is when each was read, `time_s` when it left the conduit.

    `noise` is the standard deviation of one reading, and `resolution` the logger's step.
    """

    probe: Probe
    logged_s: Floats
    time_s: Floats
    values: Floats
    noise: float
    resolution: float
    spikes: Bools

    def at(self, index: int) -> str:
        return self.probe.label(float(self.logged_s[index]))


def clean(probe: Probe) -> Trace:
    """Leave out empty cells, dropouts and spikes, and undo the sampling line's delay."""
    time, readings = np.asarray(probe.time_s, float), np.asarray(probe.readings, float)
    if time.shape != readings.shape or not np.isfinite(time).all() or (np.diff(time) <= 0).any():
        raise InputError("Each reading needs a time, later than that of the one before.")
    kept = np.isfinite(readings)
    _require_enough(kept)
    spikes = np.zeros(len(time), bool)
    spikes[kept] = _spikes(readings[kept])
    kept &= ~spikes
    sampled = time
    if probe.line_volume_m3 is not None:
        if probe.extraction_flow_m3_s is None:
            raise InputError("The line's volume is of no use without the column extraction_flow.")
        sampled = entry_times_s(time, time, probe.extraction_flow_m3_s, probe.line_volume_m3)
        # While the pump stands, the probe reads the same water again.
        kept &= np.diff(sampled, prepend=-np.inf) > 0
    _require_enough(kept)
    values = readings[kept]
    return Trace(probe, time[kept], sampled[kept], values, *noise_and_resolution(values), spikes)


def _require_enough(kept: Bools) -> None:
    if kept.sum() < FEWEST_READINGS:
        raise InputError(
            f"There are {kept.sum()} usable readings; a wave needs {FEWEST_READINGS} or more."
        )


def noise_and_resolution(values: Floats) -> tuple[float, float]:
    """The scatter of one reading, from second differences, and the smallest step between two."""
    steps = np.abs(np.diff(values))
    steps = steps[steps > _ROUNDING * np.abs(values).max()]
    resolution = float(steps.min()) if len(steps) >= _FEWEST_STEPS else 0.0
    # A second difference has six times a reading's variance, and a rounding a twelfth of step².
    noise = robust_scatter(np.diff(values, 2)) / np.sqrt(6)
    return float(max(noise, resolution / np.sqrt(12), _ROUNDING * np.abs(values).max())), resolution


def _spikes(values: Floats) -> Bools:
    """Dropouts, and short runs far outside what the readings around them are doing."""
    noise, resolution = noise_and_resolution(values)
    size = 2 * LONGEST_SPIKE + 1
    median = ndimage.median_filter(values, size, mode="mirror")
    swing = ndimage.maximum_filter1d(median, size) - ndimage.minimum_filter1d(median, size)
    steps = np.abs(np.diff(values, prepend=values[0]))
    rough = np.maximum(
        ndimage.median_filter(steps, _ROUGHNESS_SPAN * size, mode="mirror"), max(noise, resolution)
    )
    spikes: Bools = np.abs(values - median) > _JUMP_IN_STEPS * rough + _SPIKE_IN_SWINGS * swing
    return spikes | _dropouts(values, rough)


def _dropouts(values: Floats, rough: Floats) -> Bools:
    """Stretches that the readings fall to and jump back from, or stand still in and jump from.

    The first is a broken wire or a probe out of the water, and the second a logger that froze.
    `rough` is the usual step between two readings at each place.
    """
    steps, least = np.diff(values), _JUMP_IN_STEPS * np.maximum(rough[:-1], rough[1:])
    dropouts = np.zeros(len(values), bool)
    low = (values == 0) | (values < _DRY_OF_USUAL * max(np.median(values), 0))
    for first, stop in _inner_runs(low):
        dropouts[first:stop] = (
            -steps[first - 1] > least[first - 1] and steps[stop - 1] > least[stop - 1]
        )
    for first, stop in _inner_runs(np.r_[False, steps == 0]):
        if stop - first > LONGEST_SPIKE and first > 1 and stop < len(steps):
            entry, leaving, next_step = np.abs(steps[[first - 2, stop - 1, stop]])
            dropouts[first:stop] |= leaving > _JUMP_IN_STEPS * max(entry, next_step, rough[stop])
    return dropouts


def _inner_runs(flags: Bools) -> list[list[int]]:
    """The first index and the stop of each short run of flags that touches neither end."""
    runs = np.flatnonzero(np.diff(np.r_[0, flags, 0])).reshape(-1, 2)
    short = runs[:, 1] - runs[:, 0] < _LONGEST_DROPOUT * len(flags)
    inner: list[list[int]] = runs[short & (runs[:, 0] > 0) & (runs[:, 1] < len(flags))].tolist()
    return inner
