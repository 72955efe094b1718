"""Transducers that stand in the flow: the path's true geometry, and the factors k_r and k_f.

Source: Gruber, Staubli, Wermelinger and Deschwanden, "Influence of the protrusion effect on the
accuracy of the acoustic discharge measurement" (IGHEM 2012). Points are (x, y, z): along the
flow, across it from the left wall, and up from the floor.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.quality import Quality, caution, worst
from headrace.core.section import LARGEST_M, SMALLEST_M, Duct, Pipe, Section
from headrace.transit_time.paths import AcousticPath

VelocityField = Callable[[Floats, Floats, Floats], Floats]

#: Their Table 2: k_f by the transducer's angle α from the crown, at each of two Reynolds numbers.
TRANSDUCERS = {
    "MFATB05": {18.0: (1.0250, 1.0270), 90.0: (1.0030, 1.0076)},
    "MFATB2.001": {18.0: (1.0150, 1.0140)},
    "MFATAxx": {18.0: (1.0130, 1.0120)},
}
_TABLE_REYNOLDS = (5e6, 5e7)
_TABLE_DIAMETER_M = 5.0
_TABLE_ANGLE_DEG = 45.0
#: Our choice: a case is within the table if its Reynolds number and its diameter are within this
#: share of the table's, its path angle within this many degrees, and sin α within this much.
_NEAR_SHARE, _NEAR_DEG, _NEAR_SINE = 0.1, 2, 0.02
#: A path that would lose more than this share to the disturbed water is too short for the table.
_MOST_DISTURBED = 1 / 6
#: The points of the Gauss rule along a path, which gives k_r to six decimals.
_POINTS_ALONG = 64


def mounting_angles_deg(alpha_deg: float, path_angle_deg: float) -> tuple[float, float]:
    """A drilled-in transducer's turn γ about its own axis, and the tilt δ of its face.

    tan γ = tan φ·cos α and cos δ = sin φ·sin α, for a path at the angle φ whose transducer
    sits at the angle α from the crown.

    >>> [round(angle, 3) for angle in mounting_angles_deg(18, 45)]
    [43.563, 77.379]
    """
    alpha, phi = math.radians(alpha_deg), math.radians(path_angle_deg)
    gamma = math.atan(math.tan(phi) * math.cos(alpha))
    return math.degrees(gamma), math.degrees(math.acos(math.sin(phi) * math.sin(alpha)))


def alpha_deg(pipe: Pipe, elevation_m: float) -> float:
    """The angle from the crown to where a level path meets the wall."""
    return math.degrees(math.acos(2 * elevation_m / pipe.diameter_m - 1))


@dataclass(frozen=True)
class SurveyedPath:
    """A path from its surveyed faces, upstream first. γ and δ exist in a pipe only."""

    path: AcousticPath
    rise_m: float
    gamma_deg: tuple[float, float] | None
    delta_deg: tuple[float, float] | None


def survey_path(name: str, face_1: ArrayLike, face_2: ArrayLike, section: Section) -> SurveyedPath:
    """The geometry of the path between two face centres. Plane A runs downstream to the right."""
    start, end = sorted((np.asarray(face, float) for face in (face_1, face_2)), key=lambda p: p[0])
    length_m = math.dist(start, end)
    if not (length_m < LARGEST_M and abs(end[1] - start[1]) > SMALLEST_M):
        raise InputError(f"Path {name}: its two faces must be known, and on opposite walls.")
    along = (end - start) / length_m
    elevation_m = float(start[2] + end[2]) / 2
    near_m, far_m = _wall_crossings_m(name, start, along, section, elevation_m, length_m)
    path = AcousticPath(
        name,
        "A" if along[1] > 0 else "B",
        elevation_m,
        length_m,
        math.degrees(math.acos(along[0])),
        protrusions_m=(-near_m, far_m - length_m),
    )
    rise_m = float(end[2] - start[2])
    if not isinstance(section, Pipe):
        return SurveyedPath(path, rise_m, None, None)
    first, second = _face_angles_deg(start, along, section), _face_angles_deg(end, -along, section)
    return SurveyedPath(path, rise_m, (first[0], second[0]), (first[1], second[1]))


def _wall_crossings_m(
    name: str, start: Floats, along: Floats, section: Section, elevation_m: float, length_m: float
) -> tuple[float, float]:
    """How far along the path, from `start`, its line meets the two walls."""
    if isinstance(section, Duct):
        near, far = sorted((wall - start[1]) / along[1] for wall in (0, section.width_m))
        return float(near), float(far)
    if not isinstance(section, Pipe):
        return 0.0, length_m
    radial, across = start[1:] - section.diameter_m / 2, along[1:]
    middle = -(radial @ across) / (across @ across)
    square = middle**2 - (radial @ radial - section.diameter_m**2 / 4) / (across @ across)
    if square <= 0:
        raise InputError(
            f"Path {name}: at an elevation of {elevation_m:g} m it passes outside the section. "
            "Measure y from the left wall and z from the floor, not from the centre line."
        )
    return float(middle - square**0.5), float(middle + square**0.5)


def _face_angles_deg(face: Floats, beam: Floats, pipe: Pipe) -> tuple[float, float]:
    """γ and δ of a transducer whose axis is a radius. γ is positive above the centre line."""
    outward = face[1:] - pipe.diameter_m / 2
    outward /= max(float(np.hypot(*outward)), sys.float_info.min)
    downward = np.array([outward[1], -outward[0]]) * np.sign(outward[0])
    gamma = math.atan2(-beam[1:] @ downward, abs(beam[0]))
    return math.degrees(gamma), math.degrees(math.acos(-beam[1:] @ outward))


def model_profile(section: Pipe | Duct, exponent: float) -> VelocityField:
    """(1 − r²/R²)^ζ in a pipe, and the same law from wall to wall in a duct."""

    def velocity(x: Floats, y: Floats, z: Floats) -> Floats:
        if isinstance(section, Pipe):
            inside = 1 - (2 * y / section.diameter_m - 1) ** 2 - (2 * z / section.height_m - 1) ** 2
        else:
            inside = 1 - (2 * y / section.width_m - 1) ** 2
        return np.asarray(np.maximum(inside, 0) ** exponent)

    return velocity


def reduced_path_factor(
    velocity: VelocityField,
    face_1: ArrayLike,
    face_2: ArrayLike,
    protrusions_m: tuple[float, float],
) -> float:
    """k_r: the mean velocity from wall to wall over that from face to face.

    The water in a recess is taken to be still.

    >>> parabola = lambda x, y, z: 1 - (y - 1) ** 2
    >>> round(reduced_path_factor(parabola, (0, 0.5, 1), (0, 1.5, 1), (0.5, 0.5)), 6)
    0.727273
    """
    start, end = np.asarray(face_1, float), np.asarray(face_2, float)
    length_m = math.dist(start, end)
    # The substitution s = sin(πt/2) gathers points at the ends, where the profile is steepest.
    t, masses = roots_legendre(_POINTS_ALONG)
    share = (1 + np.sin(np.pi * t / 2)) / 2
    masses = masses * np.cos(np.pi * t / 2) * np.pi / 4

    def integral(first_m: float, last_m: float) -> float:
        fraction = (first_m + share * (last_m - first_m)) / length_m
        x, y, z = start[:, None] + (end - start)[:, None] * fraction
        return float(masses @ velocity(x, y, z)) * (last_m - first_m)

    near_m, far_m = -protrusions_m[0], length_m + protrusions_m[1]
    between_faces = integral(max(near_m, 0), min(far_m, length_m)) / length_m
    return integral(near_m, far_m) / (far_m - near_m) / between_faces


def modelled_k_r(path: AcousticPath, section: Pipe | Duct, exponent: float) -> float:
    """k_r of a level path in `model_profile`."""
    centre_m = (section.diameter_m if isinstance(section, Pipe) else section.width_m) / 2
    chord_m = float(section.width_at(path.elevation_m))
    near, far = (p / (path.length_m + sum(path.protrusions_m)) for p in path.protrusions_m)
    faces = [(0, centre_m + chord_m * s, path.elevation_m) for s in (near - 0.5, 0.5 - far)]
    return reduced_path_factor(
        model_profile(section, exponent), faces[0], faces[1], (near * chord_m, far * chord_m)
    )


def distortion_factor(
    transducer: str, pipe: Pipe, path: AcousticPath, reynolds: float
) -> tuple[float, Quality]:
    """k_f from the source's table, with a caution for each way in which the case lies outside it.

    The disturbed water keeps its size in any pipe, so the share that a path loses
    to it, 1 − 1/k_f, falls as 1/length.

    >>> path = AcousticPath("1", "A", elevation_m=5, length_m=14, angle_deg=45)
    >>> round(distortion_factor("MFATB05", Pipe(10), path, 5e7)[0], 4)
    1.0038
    """
    if transducer not in TRANSDUCERS:
        raise InputError(
            f"'{transducer}' is not in the table of k_f, which has {', '.join(TRANSDUCERS)}. "
            "Give its k_f in a column of that name."
        )
    table = TRANSDUCERS[transducer]
    sines = np.sin(np.radians(list(table)))
    at = math.log(max(reynolds, 1))
    k_f = np.array([np.interp(at, np.log(_TABLE_REYNOLDS), pair) for pair in table.values()])
    sine = math.sin(math.radians(alpha_deg(pipe, path.elevation_m)))
    lost_m = np.interp(sine, sines, (1 - 1 / k_f) * sines * _TABLE_DIAMETER_M)
    share = float(lost_m / (sine * pipe.diameter_m))
    if share > _MOST_DISTURBED:
        raise InputError(f"Path {path.name} is too short for the k_f of {transducer} to be scaled.")
    outside = {
        "Reynolds numbers from 5e6 to 5e7": not (
            (1 - _NEAR_SHARE) * _TABLE_REYNOLDS[0]
            <= reynolds
            <= (1 + _NEAR_SHARE) * _TABLE_REYNOLDS[1]
        ),
        "a path angle of 45°": abs(path.angle_deg - _TABLE_ANGLE_DEG) > _NEAR_DEG,
        "a 5 m pipe, and scaled without proof": abs(pipe.diameter_m / _TABLE_DIAMETER_M - 1)
        > _NEAR_SHARE,
        f"paths at α = {' to '.join(f'{alpha:g}°' for alpha in table)}": not (
            sines[0] - _NEAR_SINE <= sine <= sines[-1] + _NEAR_SINE
        ),
    }
    return 1 / (1 - share), worst(
        caution(f"k_f of {transducer} is used outside its range: it was simulated for {limit}.")
        for limit, broken in outside.items()
        if broken
    )
