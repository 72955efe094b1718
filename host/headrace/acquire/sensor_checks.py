"""Whether a sensor is within its span, and whether it shows a steady unit."""

import math

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.quality import GOOD, Quality, caution, graded, warning
from headrace.core.statistics import robust_scatter
from headrace.formats.site.schema import SlowInput
from headrace_protocol.messages import SLOW_VOLTS_PER_COUNT

# Within eight counts of either end, the 12-bit ADC no longer follows its input.
_RAIL_COUNTS = (8, 4087)
# As shares of the span. A sound 4–20 mA transmitter saturates at 3.8 and 20.5 mA, and one that
# goes further has failed or lost its loop. Noise on a reading at an end stays under the third.
_SATURATED_UNDER, _SATURATED_OVER, _NOISE_MARGIN = 0.2 / 16, 0.5 / 16, 0.004
# A loop that carries under a quarter of its lowest current is taken for open.
_OPEN_LOOP_SHARE = 0.25

# Our own limits on the range of a run's 15 s means: about ±1 % of discharge, which goes as the
# power, and as the square root of dp. Twice as much is a warning. A water level is not judged.
_STEADY_RANGE = {"power": 0.02, "dp": 0.04, "head": 0.02}
# A unit at rest reads near zero, so a change is reckoned against at least this share of the span.
_LEAST_SHARE_OF_SPAN = 0.05
# From this many means on, their own noise can be told from a step, and is allowed for.
_LEAST_FOR_NOISE = 6


def check_span(sensor: SlowInput, least_counts: float, most_counts: float) -> Quality:
    """Grade the extremes that a sensor has reached."""
    low, high = sensor.limits
    least, most = sorted(sensor.reading(np.array([least_counts, most_counts])).tolist())
    under, over = (low - least) / (high - low), (most - high) / (high - low)
    found = f"The {sensor.name} input reads {_written(sensor, least if under > over else most)}"
    outside = f"{found}, outside its span of {_written(sensor, low, high)}."
    is_outside = max(under, over) > _NOISE_MARGIN
    lowest_volts = least_counts * SLOW_VOLTS_PER_COUNT
    if is_outside and lowest_volts < _OPEN_LOOP_SHARE * min(sensor.volts):
        return warning(
            f"{outside} That is {lowest_volts:.2f} V, as from a broken 4–20 mA loop. "
            "Check the sensor's wiring and supply."
        )
    if least_counts < _RAIL_COUNTS[0] or most_counts > _RAIL_COUNTS[1]:
        return warning(
            f"The {sensor.name} input reaches an end of its range of 0 to 3.3 V. "
            "Check the sensor's wiring and its span."
        )
    if not is_outside:
        return GOOD
    failed = under > _SATURATED_UNDER or over > _SATURATED_OVER
    return (warning if failed else caution)(
        f"{outside} Check the sensor. If it does read that far, give its span in the site file."
    )


def relative_change(sensor: SlowInput, means: Floats) -> float | None:
    """The range of a sensor's means, as a fraction of their mean; None for fewer than two."""
    return float(np.ptp(means)) / _scale(sensor, means) if len(means) > 1 else None


def check_steadiness(sensor: SlowInput, times_s: Floats, means: Floats) -> Quality:
    """Grade the range of a sensor's means over a run, less what their own noise explains."""
    change, limit = relative_change(sensor, means), _STEADY_RANGE.get(sensor.name)
    if change is None or limit is None:
        return GOOD
    noise_range = 0.0
    if len(means) >= _LEAST_FOR_NOISE:
        steps = np.diff(means)
        noise = robust_scatter(steps - np.median(steps)) / math.sqrt(2) / _scale(sensor, means)
        # The greatest of n normal values seldom passes √(2 ln n) standard deviations.
        noise_range = 2 * math.sqrt(2 * math.log(len(means))) * noise
    first, last = sorted([means.argmin(), means.argmax()])
    message = (
        f"The load moved during the run: {sensor.name} went from "
        f"{_written(sensor, means[first], means[last])} ({100 * change:.1f} %) between minutes "
        f"{times_s[first] / 60:.1f} and {times_s[last] / 60:.1f}. "
        "Hold the unit steady and measure this point again."
    )
    # Noise excuses at most the limit itself, so that a unit that hunts is still named.
    return graded(change - min(noise_range, limit), limit, 2 * limit, message)


def _written(sensor: SlowInput, *values: float) -> str:
    """A reading or a range, with its unit. A power is in kW, as a plant shows it."""
    scale, unit = (1e3, "kW") if sensor.unit == "W" else (1.0, sensor.unit)
    numbers = (np.format_float_positional(v / scale, 5, fractional=False, trim="-") for v in values)
    return f"{' to '.join(numbers)} {unit}"


def _scale(sensor: SlowInput, means: Floats) -> float:
    low, high = sensor.limits
    return max(abs(float(means.mean())), _LEAST_SHARE_OF_SPAN * (high - low))
