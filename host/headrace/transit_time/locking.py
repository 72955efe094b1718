"""Paths that stay on a wrong cycle, and so never stand out against their own readings.

One arrival that is a period T out moves the path's velocity by T·c²/(2L·cos φ), and its mean time
by T/2. The first shows beside the other paths' velocities, the second beside their sound speeds.
"""

import numpy as np

from headrace.core.arrays import Floats
from headrace.transit_time.layers import ProfileShape, axial_and_cross, interpolation, plane_matrix
from headrace.transit_time.paths import NO_PATH, PathLayout

_FEWEST_TO_SEE_A_KINK = 4
# Half a period at 2.5 MHz.
_LEAST_LATENESS_S = 2e-7
# These were tuned on the simulated records of docs/validation/transit-time.md.
#: Kinks are looked into from this share of a cycle, and a path is blamed from this share.
_KINK_SOUGHT, _KINK_BLAMED = 0.15, 0.4
#: Its kink must also be this many times the others', and this many standard errors.
_OVER_OTHER_KINKS, _KINK_SIGMAS = 6, 4
#: Among this many paths, a mean time is odd at this many times the median departure.
_FEWEST_TO_COMPARE, _ODD_TIME = 3, 4
#: If more than one path in so many is odd, the survey is rough and none is blamed.
_ONE_IN = 4
#: The velocity's departure lies between these multiples of what the odd time would give.
_LEAST_OF_SKIP, _MOST_OF_SKIP = 0.5, 1.6


def kinked(
    layout: PathLayout,
    velocity_m_s: Floats,
    u_m_s: Floats,
    cycle_m_s: Floats,
    profile: ProfileShape,
) -> list[int]:
    """The paths whose mean velocity, of standard error `u_m_s`, is about `cycle_m_s` out of line.

    Such a path puts a kink in the cross flow, and in its own plane's profile but not in its
    partner's. Where the two cannot be told apart, both are named.
    """
    whole = ((layout.slots != NO_PATH) & ~np.isnan(velocity_m_s[layout.slots])).all(axis=0)
    layers, found = np.flatnonzero(whole), list[int]()
    while layers.size >= _FEWEST_TO_SEE_A_KINK:
        slots, tangents = layout.slots[:, layers], layout.slot_tangents[:, layers]
        z, planes = layout.elevations_m[layers], velocity_m_s[slots]
        cross = axial_and_cross(planes, tangents)[1]
        step = cycle_m_s[slots].min(axis=0) / tangents.sum(axis=0)
        if _kinks(z, cross).max() < _KINK_SOUGHT * step.min():
            break
        without = [_kinks(np.delete(z, k), np.delete(cross, k)) for k in range(z.size)]
        k = int(np.argmin([kinks.sum() for kinks in without]))
        line = interpolation(np.delete(z, k), z[k : k + 1], 2)[0]
        u_cross = np.hypot(*u_m_s[slots]) / tangents.sum(axis=0)
        noise = np.hypot(u_cross[k], np.linalg.norm(line * np.delete(u_cross, k)))
        least = max(
            _KINK_BLAMED * step[k], _OVER_OTHER_KINKS * np.median(without[k]), _KINK_SIGMAS * noise
        )
        if abs(cross[k] - line @ np.delete(cross, k)) < least:
            break
        expected = np.delete(planes, k, axis=1) @ profile.carry(np.delete(z, k), z[k : k + 1], 2)[0]
        departures = np.abs(planes[:, k] - expected)
        found += slots[departures > departures.max() / 2, k].tolist()
        layers = np.delete(layers, k)
    return found


def _kinks(z: Floats, values: Floats) -> Floats:
    """How far each inner value lies from the line between its neighbours."""
    share = (z[1:-1] - z[:-2]) / (z[2:] - z[:-2])
    return np.abs(values[1:-1] - values[:-2] - share * (values[2:] - values[:-2]))


def mistimed(
    layout: PathLayout, velocity_m_s: Floats, sound_m_s: Floats, profile: ProfileShape
) -> list[int]:
    """The paths whose mean time and mean velocity are both out of line, by one wrong arrival.

    This needs neither the carrier nor a partner, but the other paths' lengths must be good to a
    fraction of a wavelength. A wrong length alone moves the time and leaves the velocity in line.
    """
    heard = ~np.isnan(velocity_m_s)
    if heard.sum() < _FEWEST_TO_COMPARE:
        return []
    sound = float(np.median(sound_m_s[heard]))
    lengths, z = np.array([(path.length_m, path.elevation_m) for path in layout.paths]).T
    late_s = np.where(heard, np.abs(lengths / sound_m_s - lengths / sound), 0)
    odd = late_s > max(_LEAST_LATENESS_S, _ODD_TIME * np.median(late_s[heard]))
    if not 0 < odd.sum() <= max(heard.sum() // _ONE_IN, 1):
        return []
    working, layers = heard & ~odd, np.arange(layout.elevations_m.size)
    rebuilt = plane_matrix(layout, working, layers, profile) @ np.where(working, velocity_m_s, 0)
    found = []
    for index in np.flatnonzero(odd).tolist():
        expected = rebuilt[layout.slots == index].item()
        if len({path.plane for path in layout.paths}) == 1:
            # A rebuilt outer layer is cautious, and keeps too little of a skew to judge by.
            others = np.flatnonzero(working)[np.argsort(z[working])]
            expected = (profile.carry(z[others], z[[index]], 2) @ velocity_m_s[others]).item()
        departure = abs(velocity_m_s[index] - expected)
        skip = 2 * late_s[index] * layout.paths[index].velocity_per_second(sound)
        found += [index] if _LEAST_OF_SKIP * skip < departure < _MOST_OF_SKIP * skip else []
    return found
