"""From a profiler's beams to the earth's axes, after Teledyne's *ADCP Coordinate Transformation*.

Velocities are indexed by ensemble, cell and component. The fourth component is the error velocity:
the disagreement between the two pairs of beams about the vertical.
"""

import math

import numpy as np

from headrace.adcp.ensembles import Coordinates, Ensembles, Instrument
from headrace.core.arrays import Floats


def beam_matrix(instrument: Instrument) -> Floats:
    """Beams to x, y, z and error: the instrument's own calibration, or that of its beam angle θ.

    x = (b₁ − b₂) / 2 sin θ, y = (b₄ − b₃) / 2 sin θ and z = Σb / 4 cos θ for a convex head.

    >>> beam_matrix(Instrument(4, 30.0, 600e3))[:, 0].round(4).tolist()
    [1.0, 0.0, 0.2887, 0.7071]
    """
    if instrument.beam_matrix is not None:
        return instrument.beam_matrix
    angle = math.radians(instrument.beam_angle_deg)
    across, up = 1 / (2 * math.sin(angle)), 1 / (4 * math.cos(angle))
    error = across / math.sqrt(2)
    across *= 1 if instrument.convex else -1
    return np.array(
        [[across, -across, 0, 0], [0, 0, -across, across], [up] * 4, [error, error, -error, -error]]
    )


def from_beams(beams_m_s: Floats, matrix: Floats) -> Floats:
    """Instrument axes. One bad beam is given the value that leaves no error velocity."""
    bad = np.isnan(beams_m_s)
    lost = bad.sum(axis=-1)
    known = np.where(bad, 0, beams_m_s)
    solved = np.where(bad, -(known @ matrix[3])[..., None] / matrix[3], known)
    axes: Floats = solved @ matrix.T
    axes[lost == 1, 3] = np.nan
    axes[lost > 1] = np.nan
    return axes


def _rotations(heading_deg: Floats, pitch_deg: Floats, roll_deg: Floats) -> Floats:
    angles = np.radians([heading_deg, pitch_deg, roll_deg])
    (ch, cp, cr), (sh, sp, sr) = np.cos(angles), np.sin(angles)
    rows = [
        [ch * cr + sh * sp * sr, sh * cp, ch * sr - sh * sp * cr],
        [ch * sp * sr - sh * cr, ch * cp, -sh * sr - ch * sp * cr],
        [-cp * sr, sp, cp * cr],
    ]
    return np.moveaxis(np.array(rows), -1, 0)


def to_earth(velocity_m_s: Floats, ensembles: Ensembles, declination_deg: float = 0.0) -> Floats:
    """East, north, up and error, from whichever frame each ensemble was recorded in."""
    attitude = ensembles.attitude
    axes = velocity_m_s.copy()
    beams = attitude.frame == Coordinates.BEAM
    if beams.any():
        axes[beams] = from_beams(axes[beams], beam_matrix(ensembles.instrument))

    raw = attitude.frame <= Coordinates.INSTRUMENT
    tilted = raw | ((attitude.frame == Coordinates.SHIP) & ~attitude.tilts_applied)
    heading = np.where(attitude.frame == Coordinates.EARTH, 0, attitude.heading_deg)
    # The pitch sensor is a pendulum, which reads too much when the profiler also rolls.
    slope = np.tan(np.radians(attitude.pitch_deg)) * np.cos(np.radians(attitude.roll_deg))
    rotations = _rotations(
        heading + raw * attitude.alignment_deg + declination_deg,
        tilted * np.degrees(np.arctan(slope)),
        tilted * attitude.roll_deg + raw * 180.0 * ensembles.instrument.upward,
    )
    axes[..., :3] = axes[..., :3] @ rotations.transpose(0, 2, 1)
    return axes


def to_side_axes(ensembles: Ensembles) -> tuple[Floats, Floats]:
    """A side-looking profiler's velocities across its axis, and along it.

    Beams 1 and 2 lie level, one to each side of the axis. A third, if any, is not needed.
    """
    attitude = ensembles.attitude
    first, second = ensembles.cells.velocity_m_s[..., 0], ensembles.cells.velocity_m_s[..., 1]
    turn_deg = (attitude.frame >= Coordinates.SHIP) * attitude.alignment_deg
    turn_deg += (attitude.frame == Coordinates.EARTH) * attitude.heading_deg
    level = (first + 1j * second) * np.exp(1j * np.radians(turn_deg))[:, None]

    angle = math.radians(ensembles.instrument.beam_angle_deg)
    beams = (attitude.frame == Coordinates.BEAM)[:, None]
    return (
        np.where(beams, (first - second) / (2 * math.sin(angle)), level.real),
        np.where(beams, -(first + second) / (2 * math.cos(angle)), level.imag),
    )
