"""From path velocities to axial and cross flow, with dead paths rebuilt.

Plane A reads u + w·tan φ and plane B reads u − w·tan φ, where u is the axial and w the cross
velocity. Every step is linear, so each set of working paths becomes one matrix.
"""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.section import Channel, Section
from headrace.core.wall_law import PRANDTL_EXPONENT, power_law
from headrace.transit_time.paths import NO_PATH, PathLayout

_SIGNS = np.array([1.0, -1.0])


@dataclass(frozen=True)
class ProfileShape:
    """The shape that a section's velocities roughly have. What is left of them is smooth."""

    section: Section
    kappa: float

    def at(self, elevation_m: Floats) -> Floats:
        if isinstance(self.section, Channel):
            return power_law(elevation_m, 1, PRANDTL_EXPONENT)
        x = 2 * elevation_m / self.section.height_m - 1
        return np.asarray((1 - x**2) ** self.kappa / self.section.width_at(elevation_m))

    def carry(self, from_m: Floats, to_m: Floats, points: int) -> Floats:
        """The matrix that takes velocities from one set of elevations to another."""
        return self.at(to_m)[:, None] * interpolation(from_m, to_m, points) / self.at(from_m)


def interpolation(nodes: Floats, at: Floats, points: int) -> Floats:
    """The matrix of the polynomial through the `points` rising nodes around each of `at`.

    >>> interpolation(np.array([0.0, 1, 3]), np.array([2.0]), 2).tolist()
    [[0.0, 0.5, 0.5]]
    """
    points = min(points, nodes.size)
    if points == 1:
        return np.asarray(np.eye(nodes.size)[np.abs(at[:, None] - nodes).argmin(axis=1)])
    first = np.clip(np.searchsorted(nodes, at) - points // 2, 0, nodes.size - points)
    used = first[:, None] + np.arange(points)
    x, same = nodes[used], np.eye(points, dtype=bool)
    factors = (at[:, None, None] - x[:, None, :]) / (x[:, :, None] - x[:, None, :] + same)
    matrix = np.zeros((at.size, nodes.size))
    np.put_along_axis(matrix, used, np.where(same, 1, factors).prod(axis=-1), axis=1)
    return matrix


def axial_and_cross(planes: Floats, tangents: Floats) -> tuple[Floats, Floats]:
    """u = (v_A·tan φ_B + v_B·tan φ_A)/Σtan φ and w = (v_A − v_B)/Σtan φ, for unequal angles too.

    Source: Lanzersdorfer (IGHEM 2012), equations 14 and 15.

    >>> np.array(axial_and_cross(np.array([2.5, 1.0]), np.array([1.0, 2.0]))).tolist()
    [2.0, 0.5]
    """
    total = tangents[0] + tangents[1]
    axial = (tangents[1] * planes[0] + tangents[0] * planes[1]) / total
    return axial, (planes[0] - planes[1]) / total


def plane_matrix(
    layout: PathLayout, working: Bools, layers: Ints, profile: ProfileShape, *, points: int = 2
) -> Floats:
    """What each plane reads at each of `layers`, as [plane, layer, path] times path velocities.

    A dead path is its partner, less twice the cross flow that the whole layers around it see. A
    dead layer takes its axial velocity from the layers around it. `points` layers go into each.
    """
    slots, tangents = layout.slots[:, layers], layout.slot_tangents[:, layers, None]
    z, built_m = layout.elevations_m[layers], layout.slot_elevations_m[:, layers]
    alive = (slots != NO_PATH) & working[slots]
    whole, dead = alive.all(axis=0), ~alive.any(axis=0)
    planes: Floats = np.eye(len(layout.paths))[slots] * alive[..., None]

    cross = np.zeros(planes.shape[1:])
    if whole.any():
        cross = interpolation(z[whole], z, points) @ axial_and_cross(planes, tangents)[1][whole]
    slant = _SIGNS[:, None, None] * tangents * cross
    axial = ((planes - slant) * alive[..., None]).sum(axis=0)
    axial /= np.maximum(alive.sum(axis=0), 1)[:, None]
    if dead.any():
        # A slope carried past the last layer runs away; the profile's own shape does not.
        inside = np.clip(z[dead], z[~dead][0], z[~dead][-1])
        rescale = (profile.at(z[dead]) / profile.at(inside))[:, None]
        axial[dead] = rescale * profile.carry(z[~dead], inside, points) @ axial[~dead]
    planes = np.where(alive[..., None], planes, axial + slant)

    # The two paths of a layer are seldom quite level. Each plane's own profile brings them there.
    read_at_m = np.where(alive, built_m, np.where(dead, z, built_m[::-1]))
    if (read_at_m == z).all():
        return planes
    span = 2 if isinstance(profile.section, Channel) else z.size
    return np.array([profile.carry(read_at_m[p], z, span) @ planes[p] for p in range(2)])
