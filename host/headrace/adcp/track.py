"""The boat's velocity over the ground, from bottom track or from satellites."""

import numpy as np

from headrace.adcp.coordinates import to_earth
from headrace.adcp.ensembles import NO_VECTOR, Ensembles, Fixes, Vectors
from headrace.adcp.screening import jumps, outlying
from headrace.adcp.settings import Reference, TransectSettings
from headrace.core.arrays import Floats

# The WGS 84 ellipsoid.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.69437999e-3
_DAY_S = 86_400


def screened(earth_m_s: Floats, three_beam: bool) -> Vectors:
    """Horizontal velocities, less those whose error or vertical velocity is out of line."""
    bad = outlying(earth_m_s[..., 2]) | outlying(earth_m_s[..., 3])
    if not three_beam:
        bad |= np.isnan(earth_m_s[..., 3])
    return np.where(bad, NO_VECTOR, earth_m_s[..., 0] + 1j * earth_m_s[..., 1])


def velocity_between_fixes(fixes: Fixes) -> Vectors:
    """The mean velocity since the last fix, on the WGS 84 ellipsoid."""
    velocity = np.full(len(fixes.time_of_day_s), NO_VECTOR)
    known = np.flatnonzero(np.isfinite(fixes.time_of_day_s))
    latitude = np.radians(fixes.latitude_deg[known])
    longitude = np.unwrap(np.radians(fixes.longitude_deg[known]))
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude[1:]) ** 2
    east = np.diff(longitude) * np.cos(latitude[1:]) / np.sqrt(flattening)
    north = np.diff(latitude) * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    step_s = np.diff(fixes.time_of_day_s[known]) % _DAY_S
    per_second = 1 / np.where(step_s > 0, step_s, np.nan)
    velocity[known[1:]] = _EQUATOR_RADIUS_M * (east + 1j * north) * per_second
    return velocity


def boat_velocity(
    ensembles: Ensembles, settings: TransectSettings, reference: Reference, scale: Floats
) -> Vectors:
    """The boat's velocity, or NaN. `scale` corrects acoustic velocities for the speed of sound."""
    if reference == "bottom":
        track = ensembles.bottom.velocity_m_s
        # A real track is never zero on every beam, even at rest. Some programs write a lost one so.
        track = np.where(np.nan_to_num(track).any(axis=1, keepdims=True), track, np.nan)
        bed = to_earth(track[:, None], ensembles, settings.declination_deg)
        boat = -screened(bed[:, 0], settings.three_beam) * scale
    elif reference == "gga":
        boat = velocity_between_fixes(ensembles.fixes)
    else:
        boat = ensembles.fixes.velocity_m_s
    return np.where(jumps(boat), NO_VECTOR, boat)
