"""From transit times to each path's velocity and sound speed, and the faults that show there."""

from collections.abc import Sequence

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import coverage_factor
from headrace.core.errors import InputError
from headrace.core.outliers import grubbs_inliers
from headrace.core.units import FOOT_M
from headrace.transit_time.paths import AcousticPath

# From ice water to hot water, sea water and the foot of the highest penstocks.
SLOWEST_SOUND_M_S = 1380.0
FASTEST_SOUND_M_S = 1620.0
FASTEST_WATER_M_S = 50.0
#: A caution and a warning. Penstocks run at under 10 m/s, and a spiral case's inlet at under 20.
SPEED_LIMITS_M_S = (20.0, 30.0)
STILL_M_S = 0.02
_CABLE_SIGNAL_M_S = 2e8
#: Scatter of this share of the last digit averages the rounding out of a mean (Widrow's theorem).
_DITHER_OF_STEP = 1 / 3
_MOST_FOR_A_ZERO = 5000
_LARGEST_ZERO_M_S = 0.1

_UNIT_MISTAKES = {
    1e3: "The times are 1000 times too long: name their unit in the header, as in t_down_ms.",
    1e6: "The times look like microseconds: name the unit in the header, as in t_down_us.",
    1e9: "The times look like nanoseconds: name the unit in the header, as in t_down_ns.",
    1e-3: "The length looks like millimetres, or the times' unit is 1000 times too small.",
    1e-2: "The length looks like centimetres: name the unit in the header, as in length_cm.",
    1e-6: "The times look like seconds, though their unit says microseconds.",
    FOOT_M: "The length looks like feet: name the unit in the header, as in length_ft.",
    FOOT_M / 12: "The length looks like inches: name the unit in the header, as in length_in.",
}
#: The last digits that times may be rounded to, and how nearly they must then be multiples.
_STEPS_S, _WHOLE = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9), 1e-4
#: A delay shows only among this many paths, whose lengths range by this share of the longest.
_FEWEST_FOR_A_DELAY, _UNEQUAL = 4, 0.1
#: In still water, a reading is near the median within this many median departures and this speed.
_NEAR_DEPARTURES, _NEAR_M_S = 8, 1e-3
#: Stands in for an infinite sound speed, so that a median can be taken.
_HUGE = 1e99
#: Sound in air, from −20 to 50 °C.
_AIR_M_S = (320, 360)
#: Our choice: an eddy may run backward at this share of the usual speed.
_WEAK_EDDY = 0.25


def path_readings(path: AcousticPath, t_down_s: Floats, t_up_s: Floats) -> tuple[Floats, Floats]:
    """The velocity along the axis and the sound speed, in m/s, as if there were no cross flow.

    v = L/(2 cos φ) · (1/t_down − 1/t_up) and c = L/2 · (1/t_down + 1/t_up), once the delay and
    the zero offset are taken out.

    >>> path = AcousticPath("1", "A", elevation_m=1, length_m=3, angle_deg=60)
    >>> np.round(path_readings(path, np.array([3 / 1451]), np.array([3 / 1449])), 6).tolist()
    [[2.0], [1450.0]]
    """
    with np.errstate(all="ignore"):
        down = path.length_m / (t_down_s - (path.delay_s - path.zero_offset_s / 2))
        up = path.length_m / (t_up_s - (path.delay_s + path.zero_offset_s / 2))
        return (down - up) / (2 * np.cos(np.radians(path.angle_deg))), (down + up) / 2


def cable_delay_s(cable_length_m: float) -> float:
    """The time in the cables to both transducers, at two thirds of the speed of light.

    >>> cable_delay_s(60)
    6e-07
    """
    return 2 * cable_length_m / _CABLE_SIGNAL_M_S


def time_step_s(t_down_s: Floats, t_up_s: Floats) -> float:
    """The last digit to which times were rounded, or zero if that is under a nanosecond.

    >>> time_step_s(np.array([2.0411e-3, 3.127e-3]), np.array([2.0468e-3, 3.133e-3]))
    1e-07
    """
    times = np.array([t[..., :: 1 + t.shape[-1] // 100] for t in (t_down_s, t_up_s)])
    times = times[(times > 0) & (times < 1)]
    for step_s in _STEPS_S if times.size else ():
        if np.abs(times / step_s - np.round(times / step_s)).max() < _WHOLE:
            return step_s
    return 0.0


def rounding_step_s(step_s: float, differences_s: Floats) -> float:
    """The times' last digit, or zero if t_up − t_down scatters enough to average it out."""
    return step_s if step_s and differences_s.std() < _DITHER_OF_STEP * step_s else 0.0


def delay_left_s(lengths_m: Floats, sound_m_s: Floats) -> float:
    """The intercept d of mean time = L/c + d over paths of unequal length, where it is sure.

    >>> lengths = np.array([2.0, 2.0, 4.0, 4.0])
    >>> round(1e6 * delay_left_s(lengths, lengths / (lengths / 1450 + 8e-6)), 3)
    8.0
    """
    heard = np.isfinite(sound_m_s)
    x, y = lengths_m[heard], lengths_m[heard] / sound_m_s[heard]
    if x.size < _FEWEST_FOR_A_DELAY or np.ptp(x) < _UNEQUAL * x.max():
        return 0.0
    (_, delay_s), covariance = np.polyfit(x, y, 1, cov=True)
    sure = abs(delay_s) > 2 * coverage_factor(x.size - 2) * np.sqrt(covariance[1, 1])
    return float(delay_s) if sure else 0.0


def zero_offset_s(path: AcousticPath, t_down_s: Floats, t_up_s: Floats) -> float:
    """The mean of t_up − t_down in still water, without outliers. Zero for a dead path."""
    heard = np.flatnonzero((t_down_s > 0) & (t_up_s > 0))
    if not heard.size:
        return 0.0
    heard = heard[:: 1 + heard.size // _MOST_FOR_A_ZERO]
    velocity, sound = path_readings(path, t_down_s[heard], t_up_s[heard])
    require_water(path, velocity, sound)
    if abs(speed := np.median(velocity)) > _LARGEST_ZERO_M_S:
        raise InputError(f"Path {path.name} reads {speed:.3f} m/s, so the water was not still.")
    # The median is safe from cycle skips, however many; Grubbs' test then takes the rest.
    departures = np.abs(velocity - speed)
    near = departures <= _NEAR_DEPARTURES * np.median(departures) + _NEAR_M_S
    differences = (t_up_s - t_down_s)[heard][near]
    return float(differences[grubbs_inliers(differences)].mean())


def require_water(path: AcousticPath, velocity_m_s: Floats, sound_m_s: Floats) -> None:
    """Refuse a path whose usual reading, of those given, cannot have come through water."""
    sound = float(np.median(np.nan_to_num(sound_m_s, posinf=_HUGE, neginf=-_HUGE)))
    if not SLOWEST_SOUND_M_S <= sound <= FASTEST_SOUND_M_S:
        causes = (
            cause
            for factor, cause in _UNIT_MISTAKES.items()
            if SLOWEST_SOUND_M_S <= sound * factor <= FASTEST_SOUND_M_S
        )
        otherwise = (
            "The path seems to be in air. If it is dry or dead, leave its times empty."
            if _AIR_M_S[0] < sound < _AIR_M_S[1]
            else "Check its length from face to face, its delay and the unit of its times. "
            "If it is dead, leave its times empty."
        )
        raise InputError(
            f"Path {path.name}: its length and times give a sound speed of {sound:.5g} m/s, and "
            f"water has {SLOWEST_SOUND_M_S:g} to {FASTEST_SOUND_M_S:g}. {next(causes, otherwise)}"
        )
    if (speed := float(np.median(np.abs(velocity_m_s)))) > FASTEST_WATER_M_S:
        raise InputError(
            f"Path {path.name}: its times give a velocity of {speed:.4g} m/s. "
            "Check that t_down and t_up belong to the same path and have the same unit."
        )


def running_backward(mean_m_s: Floats, u95_m_s: Floats) -> list[int]:
    """The paths that read against the flow by more than noise or a weak eddy explains."""
    heard = np.isfinite(mean_m_s)
    least = np.maximum(u95_m_s, max(STILL_M_S, _WEAK_EDDY * np.median(np.abs(mean_m_s[heard]))))
    return [int(index) for index in np.flatnonzero(mean_m_s < -least)]


def swapped_times(paths: Sequence[AcousticPath]) -> InputError:
    names = ", ".join(path.name for path in paths)
    return InputError(
        f"Path{'s' * (len(paths) > 1)} {names}: t_down is longer than t_up, so the times or the "
        "cables are probably swapped; t_down is the time with the flow. If the water does run "
        "backward there, allow it with --reverse-flow."
    )
