"""Whether a gauging could have happened. A slip of a unit gives one that could not.

A mass in the wrong unit can give another stream's plausible discharge, which nothing here can see.
"""

import math
from collections.abc import Iterator

import numpy as np

from headrace.core.quality import Quality, graded, warning
from headrace.core.units import CONDUCTIVITY
from headrace.dilution.passage import Passage

# Each pair of limits is that of a caution and that of a warning. All are our choices.
#: Common salt raises the conductivity by 1 S/m for about this many kg/m³ (0.48 mg/L per µS/cm).
_SALT_KG_M3_PER_S_M = 4.8
#: How many times larger or smaller than that a calibration is. Other salts are within twice.
_CALIBRATION_LIMITS = (4.0, 100.0)
#: The peak concentration. Sea water holds 35 kg/m³ of salt, and brine 360.
_PEAK_LIMITS_KG_M3 = (20.0, 100.0)
#: The discharge. Few turbines pass 1000 m³/s, and a tracer takes many kilometres to mix in it.
_LARGE_LIMITS_M3_S = (1000.0, 3000.0)
#: A dripping tap passes about this much.
_LEAST_M3_S = 1e-5
#: The time that a slug takes to pass, through all of which the discharge must be steady.
_LONG_LIMITS_S = (2 * 3600.0, 24 * 3600.0)
_SHORTEST_S = 0.5


def check_passage(passage: Passage, *, sudden: bool) -> Iterator[Quality]:
    """The calibration, the concentration, the duration and the discharge of one probe."""
    probe, excess, discharge = passage.trace.probe, passage.excess, passage.discharge_m3_s
    factor = probe.calibration.factor
    if unit := CONDUCTIVITY.find(probe.unit):
        usual = _SALT_KG_M3_PER_S_M * unit.scale
        yield graded(
            math.exp(abs(math.log(factor / usual))),
            *_CALIBRATION_LIMITS,
            f"The calibration is {factor:.3g} kg/m³ for each {probe.unit}, where salt has about "
            f"{usual:.2g}. Check its unit: a bare number is in kg/m³, and 0.48mg/L is 0.00048.",
        )
    peak = factor * excess.max()
    yield graded(
        peak,
        *_PEAK_LIMITS_KG_M3,
        f"The tracer would reach {peak:.3g} kg/m³, near sea water's salt or above it. Check the "
        "units of the readings and the calibration.",
    )
    if sudden:
        passing_s = float(np.trapezoid(excess, passage.trace.time_s[passage.window]) / excess.max())
        message = f"The tracer would take {passing_s:.3g} s to pass. Check the unit of the time."
        yield (
            warning(message)
            if passing_s < _SHORTEST_S
            else graded(passing_s, *_LONG_LIMITS_S, message)
        )
    message = (
        f"A discharge of {discharge:.3g} m³/s is beyond what tracers gauge. Check the units of the "
        "injection, the calibration and the time: bare numbers are in kg, m³ and s."
    )
    yield (
        warning(message)
        if discharge < _LEAST_M3_S
        else graded(discharge, *_LARGE_LIMITS_M3_S, message)
    )
