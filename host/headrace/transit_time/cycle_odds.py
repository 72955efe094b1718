"""How likely it is that a path which passed every test is locked on a wrong cycle all the same.

With few layers, or lengths that are known only to a millimetre, neither a path's velocity nor its
mean time stands out alone. This weighs both at once. For each path it takes one cycle back out, and
asks how much likelier the velocities and the times then are, under a prior for real flows and real
surveys. Both priors are multivariate Student's t, so roughness all over accuses no path.
"""

import math

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95
from headrace.transit_time.layers import ProfileShape
from headrace.transit_time.paths import PathLayout
from headrace.transit_time.settings import TransitTimeSettings

# These were tuned on the swirling, skewed pipe flows of tools/bench/locked_paths.py.
#: The likelihood ratio from which the budget allows for a wrong cycle, and from which it is named.
CHARGED_ODDS, NAMED_ODDS = 2.0, 20.0
#: Standard deviations, as shares of the mean speed, of the axial flow's Legendre modes over the
#: height (the first is the speed itself), and of the cross flow's.
_AXIAL_MODES = (1.0, 0.08, 0.05, 0.015, 0.01, 0.005)
_CROSS_MODES = (0.03, 0.03, 0.01, 0.005)
#: What each path reads beside those modes, likewise.
_OWN_SHARE = 0.005
#: The paths' lengths mostly scatter by this share of their stated uncertainty.
_SURVEY_SCATTER = 0.5
#: The least such scatter, which is that of a transducer's face.
_LEAST_SCATTER_M = 1e-4
#: The least noise of a mean velocity, which keeps still water solvable.
_LEAST_NOISE_M_S = 1e-3
#: The sound speed is unknown to this share.
_SOUND_SHARE = 0.05
#: The degrees of freedom of the two priors. Few give long tails.
_FLOW_DOF, _SURVEY_DOF = 4.0, 1.0


def cycle_odds(
    layout: PathLayout,
    velocity_m_s: Floats,
    u_m_s: Floats,
    sound_m_s: Floats,
    profile: ProfileShape,
    settings: TransitTimeSettings,
) -> Floats:
    """For each path, the likelihood ratio of one arrival being a cycle out to all being right.

    `velocity_m_s` are the paths' means, NaN for one that is dead, with standard errors `u_m_s`.
    """
    odds, heard = np.zeros(len(layout.paths)), ~np.isnan(velocity_m_s)
    paths = [path for path, works in zip(layout.paths, heard, strict=True) if works]
    velocity, sound = velocity_m_s[heard], float(np.median(sound_m_s[heard]))
    z, lengths, angles = np.array([(p.elevation_m, p.length_m, p.angle_deg) for p in paths]).T
    period_s, known = 1 / settings.carrier_hz, settings.tolerances

    shape = profile.at(z) / profile.at(z).mean()
    modes = np.polynomial.legendre.legvander(
        2 * z / profile.section.height_m - 1, len(_AXIAL_MODES) - 1
    )
    slant = np.tan(np.radians(angles)) * [1 if path.plane == "A" else -1 for path in paths]
    factors = np.abs(velocity).mean() * np.hstack(
        [
            shape[:, None] * modes * _AXIAL_MODES,
            slant[:, None] * modes[:, : len(_CROSS_MODES)] * _CROSS_MODES,
            _OWN_SHARE * np.eye(z.size),
        ]
    )
    cycle_m_s = period_s * np.array([path.velocity_per_second(sound) for path in paths])
    flows = factors @ factors.T + np.diag(u_m_s[heard] ** 2 + _LEAST_NOISE_M_S**2)

    scatter_s = max(_SURVEY_SCATTER * known.length_m / K95, _LEAST_SCATTER_M) / sound
    times = (
        np.outer(lengths, lengths) * (_SOUND_SHARE / sound) ** 2
        + (known.delay_s / K95) ** 2
        + scatter_s**2 * np.eye(z.size)
    )
    late_s = lengths / sound_m_s[heard] - lengths / sound
    log_odds = _log_ratio(velocity, flows, cycle_m_s, _FLOW_DOF)
    log_odds += _log_ratio(late_s, times, np.full(z.size, period_s / 2), _SURVEY_DOF)
    odds[heard] = np.exp(np.minimum(log_odds, math.log(np.finfo(float).max) - 1))
    return odds


def _log_ratio(values: Floats, scale: Floats, shifts: Floats, dof: float) -> Floats:
    """How much the log-density of Student's t rises when each value alone is shifted either way.

    One direction, the mean speed or the sound speed, is all but free, and so does not count.
    """
    precision = np.linalg.inv(scale)
    gradient = precision @ values
    distance = values @ gradient
    shifted = distance - 2 * np.abs(gradient) * shifts + np.diag(precision) * shifts**2
    return np.asarray(
        (dof + values.size - 1) / 2 * np.log((dof + distance) / (dof + shifted.clip(0)))
    )
