"""Whether the gate had shut when the water seemed to have stopped.

A gate that creeps shut slows the water steadily, which looks just like a sensor's zero that is
high, together with as much extra friction before the closure. But an open gate lets the water
hammer out. With a wave speed a and a head H, a remaining speed v takes the share 2av/gH from the
swing in each period. So the ringing's damping limits the flow that the gate can still pass.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from headrace.core.water import STANDARD_GRAVITY_M_S2
from headrace.pressure_time.analysis import Closure
from headrace.pressure_time.record import Window
from headrace.pressure_time.trend import Ringing

#: Derived: the largest wall shear in use is Vardy and Brown's. Their weighting function adds up to
#: 2√C*, which is this many times the model's √C*/4.
MOST_WALL_DAMPING = 8.0
#: Assumed: the speed of the pressure wave, and the range of heads that the method is used under.
_WAVE_SPEED_M_S = 1000.0
_LOWEST_HEAD_M, _HIGHEST_HEAD_M = 30.0, 800.0
# These limits were tuned on the simulated closures of tools/bench/pressure_time.py.
#: The wall alone may damp the ringing this many times as fast as it does in the model.
_WALL_DAMPING = 1.5
#: Where damping speaks for a creep, the creep may go on this many times as long as was recorded.
_UNRECORDED_CREEP = 2.0
#: Ringing that loses this much more in each period than is explained is let out by the gate.
_OPEN_DECREMENT = 0.1
#: A swing counts if it dips below the zero by this share of the peak, and by this much noise.
_LEAST_DIP = 0.02
_DIP_SIGMAS = 6.0
#: The last swing is sought from this far through the closure, smoothed over this share of it.
_LAST_STROKE = 0.6
_SMOOTHING_OF_CLOSURE = 1 / 60


def suspect_offset_pa(closure: Closure) -> float:
    """The part of the sensor's zero that could be a steady slowing of the water.

    It cannot be more than the friction before the closure exceeds a smooth pipe's.
    """
    return max(min(closure.balance.zero_pa, _extra_friction_pa(closure)), 0.0)


def _extra_friction_pa(closure: Closure) -> float:
    balance = closure.balance
    return balance.initial_loss_pa - float(closure.conduit.loss_pa(balance.discharge_m3_s, 0))


def creep_discharge_m3_s(closure: Closure) -> float:
    """The most discharge that a creeping gate could hide, by the offset and by the damping.

    A sensor that reads low hides the offset. So damping that no wall could cause counts whatever
    the zero is, as far as the extra friction leaves room for it.
    """
    per_pa = (closure.after.end_s - closure.closing.start_s) / closure.conduit.inertia_kg_m4
    by_offset = suspect_offset_pa(closure) * per_pa
    if (ringing := closure.ringing) is None:
        return by_offset

    def limit(offset_m3_s: float, wall_damping: float) -> float:
        unexplained = _unexplained_decrement(closure, ringing, wall_damping)
        return min(
            _UNRECORDED_CREEP * offset_m3_s, unexplained / _damping(closure, _HIGHEST_HEAD_M)
        )

    by_friction = _extra_friction_pa(closure) * per_pa
    return max(limit(by_offset, _WALL_DAMPING), limit(by_friction, MOST_WALL_DAMPING))


def swing_dies(closure: Closure) -> bool:
    """Whether the closure set the water swinging, and the swing died faster than is explained."""
    if closure.ringing:
        return _unexplained_decrement(closure, closure.ringing, _WALL_DAMPING) > _OPEN_DECREMENT
    if closure.leakage_m3_s:
        return False
    record, closing = closure.record, closure.closing
    size = int(_SMOOTHING_OF_CLOSURE * len(record.within(closing))) + 1
    smooth = uniform_filter1d(record.dp_pa - closure.balance.zero_pa, size)
    ending = Window(closing.part(_LAST_STROKE, 1).start_s, closure.after.middle_s)
    late = closure.after.part(0.5, 1)
    before, stroke, end, rest = (
        smooth[window.rows(record.time_s)] for window in (closure.before, closing, ending, late)
    )
    noise_pa = max(before.std(), rest.std())
    return bool(-end.min() > max(_LEAST_DIP * np.max(stroke, initial=0), _DIP_SIGMAS * noise_pa))


def _damping(closure: Closure, head_m: float) -> float:
    """The share of the swing that each m³/s past the gate takes in a period."""
    area_m2 = closure.conduit.narrowest.area_m2
    return 2 * _WAVE_SPEED_M_S / (STANDARD_GRAVITY_M_S2 * head_m * area_m2)


def _unexplained_decrement(closure: Closure, ringing: Ringing, wall_damping: float) -> float:
    """What the ringing loses in a period beyond all that the wall and the leakage could take."""
    leak = closure.leakage_m3_s * _damping(closure, _LOWEST_HEAD_M)
    return max(ringing.decrement - wall_damping * closure.modelled_decrement - leak, 0.0)
