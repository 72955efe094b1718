"""The published formulas for a velocity from three delays and three peaks, for any triangle.

Equation numbers are those of "Flow Measurement by Acoustic Scintillation in Hydroelectric Intakes"
(2011). `separations_m` has a row for each pair: the step from its first element to its second.
"""

import math

import numpy as np

from headrace.core.arrays import Floats


def slowness_s_m(delays_s: Floats, separations_m: Floats) -> Floats:
    """The vector p that best fits delay = p · separation: equation 7.4, with U′ = 1/|p|.

    Its direction is the delay angle θ′. The first row of Table 3.2, at 35 mm:

    >>> triangle = 0.035 * np.array([[1, 0], [0.5, 0.866], [0.5, -0.866]])
    >>> (1 / np.hypot(*slowness_s_m(np.array([0.019, 0.010, 0.010]), triangle))).round(2).item()
    1.81
    """
    normal = separations_m.T @ separations_m
    return np.asarray(np.linalg.solve(normal, separations_m.T @ delays_s), float)


def peak_angle_rad(peaks: Floats, separations_m: Floats, near_rad: float) -> float:
    """The flow angle θ within a quarter turn of `near_rad` at which three peaks lie on a Gaussian.

    A pair of length d at the angle φ has ln f = ln a − C·d²·sin²(θ − φ), by equations 5.2 to 5.4.
    The differences between pairs lose a, and their ratio loses C, which leaves
    A + B·cos 2θ + Γ·sin 2θ = 0. Of its two roots, the one with C > 0 is the flow. With equal
    sides, 2θ = atan2((ln f_V − ln f_D)/√3, (2 ln f_H − ln f_V − ln f_D)/3). Peaks must be positive.

    >>> triangle = 0.035 * np.array([[1, 0], [0.5, 0.866], [0.5, -0.866]])
    >>> round(math.degrees(peak_angle_rad(np.array([0.901, 0.490, 0.674]), triangle, -0.47)), 1)
    -15.8
    """
    x, y = separations_m.T
    terms = np.diff([x**2 + y**2, y**2 - x**2, -2 * x * y])
    drops = -np.diff(np.log(peaks))
    constant, cosine, sine = terms @ [drops[1], -drops[0]]
    if (size := math.hypot(cosine, sine)) == 0:
        return near_rad
    half_gap = math.acos(np.clip(-constant / size, -1, 1))
    roots = math.atan2(sine, cosine) + np.array([half_gap, -half_gap])
    agreement = np.column_stack([[1, 1], np.cos(roots), np.sin(roots)]) @ terms @ drops
    return near_rad + math.remainder(roots[agreement.argmax()] / 2 - near_rad, math.pi)


def velocity_m_s(slowness: Floats, angle_rad: float) -> Floats:
    """The velocity along `angle_rad` that gives these delays: U = U′/cos(θ′ − θ), equation 7.6.

    >>> velocity_m_s(np.array([0.5, 0.2]), 0.0).tolist()
    [2.0, 0.0]
    """
    direction = np.array([math.cos(angle_rad), math.sin(angle_rad)])
    return np.asarray(direction / max(slowness @ direction, 1e-9))


def checksum(delays_s: Floats, speed_m_s: float, separations_m: Floats) -> float:
    """S = U·(ΔT_V + ΔT_D − ΔT_H)/d, equation 4.1, where d is the mean spacing."""
    return float(speed_m_s * (delays_s @ [-1, 1, 1]) / np.hypot(*separations_m.T).mean())


def turn_to_align_deg(separations_m: Floats, angle_deg: float) -> float:
    """The least counter-clockwise turn that lays a side of the array along a flow at `angle_deg`.

    >>> round(turn_to_align_deg(np.array([[1, 0], [0.5, 0.866], [0.5, -0.866]]), -50.0))
    10
    """
    x, y = separations_m.T
    turns = (angle_deg - np.degrees(np.arctan2(y, x)) + 90) % 180 - 90
    return float(turns[np.abs(turns).argmin()])
