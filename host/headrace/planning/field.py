"""A velocity field that can be read anywhere, made from measured or computed points."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, KDTree, QhullError

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, graded, warning, worst
from headrace.core.section import Section
from headrace.planning import mesh, regression
from headrace.planning.interpolation import LocalPlanes, on_grid
from headrace.velocity_area import shores

Model = Literal["auto", "regression", "interpolation"]
MOST_POINTS = 10_000_000
#: A national grid's coordinates are within this.
FARTHEST_M = 1e7

_DENSE = 1000
_SAMPLE = 4000
# A higher order would make up for a wrong exponent, and so hide it.
_ORDER_FOR_WALLS = 6
_EXPONENTS_TRIED = (4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 12.0)
# A point of the section this share of its size from all data counts as extrapolated.
_LARGEST_GAP = 0.3
# Each pair of limits is that of a caution and that of a warning. All are our choices.
#: The share of the section without points, the share of the points outside it, and the model's
#: relative miss.
_EXTRAPOLATED_LIMITS, _OUTSIDE_LIMITS, _MISS_LIMITS = (0.05, 0.4), (0.02, 0.5), (0.05, 0.25)
#: A point is outside the section by more than this share of its height.
_OUTSIDE = 0.01
#: A polynomial with this relative miss needs no interpolation, and with this miss in m/s no walls.
_NEEDS_NO_INTERPOLATION, _NEEDS_NO_WALLS_M_S = 1e-5, 1e-7
#: Coordinates that range by less than this are one value.
_ONE_PLANE_M = 1e-5
_FEWEST_POINTS = 4
#: The section is probed at this many places along each side. A probe this near the hull is on it.
_PROBES, _ON_THE_HULL = 100, 1e-9


@dataclass(frozen=True)
class FieldFit:
    """How a field was modelled. `error` is its cross-validated rms miss over the rms speed."""

    model: str
    points: int = 0
    order: int | None = None
    wall_exponent: float | None = None
    error: float | None = None
    extrapolated: float = 0.0


@dataclass(frozen=True, eq=False)
class Field:
    """One bay at one operating point.

    `velocity` takes rows of (along, across, up) in m, and gives rows of the velocity along and
    across in m/s. `extent_m` is the stretch of conduit that is known; None where any will do.
    """

    velocity: Callable[[Floats], Floats]
    fit: FieldFit
    extent_m: tuple[float, float] | None = None
    quality: Quality = GOOD


def fit_field(
    section: Section,
    across_m: ArrayLike,
    up_m: ArrayLike,
    axial_m_s: ArrayLike,
    *,
    along_m: ArrayLike = 0.0,
    cross_m_s: ArrayLike = 0.0,
    model: Model = "auto",
    order: int | None = None,
    wall_exponent: float | None = None,
) -> Field:
    """Model a field from its points, whose coordinates start at the left wall and the floor.

    With an `order`, it is a polynomial of that total order. Otherwise cross-validation chooses the
    order, whether to multiply by a power law at the walls, and, for 1000 points or more, whether to
    interpolate instead.

    >>> from headrace.core.section import Duct
    >>> x, y = np.meshgrid(np.linspace(0, 4, 9), np.linspace(0, 2, 9))
    >>> fit_field(Duct(4, 2), x, y, 1 + x * y**2).fit.order
    3
    """
    columns = np.broadcast_arrays(*map(np.asarray, (along_m, across_m, up_m, axial_m_s, cross_m_s)))
    data = np.column_stack([column.ravel() for column in columns]).astype(float, copy=False)
    points, values = data[:, :3], data[:, 3:]
    _require_usable(section, points, values, model, order, wall_exponent)
    distinct = np.array([_count_distinct(column) for column in points.T])
    some = np.random.default_rng(0).permutation(len(points))[:_SAMPLE]
    speed = math.sqrt(np.mean(values[some, 0] ** 2))
    walls, errors = _cross_validate(section, data[some], distinct, order, wall_exponent)
    exponent, factor = walls.exponent, walls.factor(section, points[:, 1], points[:, 2])
    # Nil velocities on a wall say nothing of how the flow rises from it.
    telling = points[some][factor[some] > 0]
    extrapolated = _extrapolated_share(section, telling[:, 1:])
    chosen = regression.best_order(errors, speed) if order is None else order
    error = float(errors[min(chosen, len(errors) - 1)]) / speed

    core: Callable[[Floats], Floats] | None = None
    may_interpolate = (
        model == "auto"
        and order is None
        and len(points) >= _DENSE
        and error > _NEEDS_NO_INTERPOLATION
    )
    if model == "interpolation" or may_interpolate:
        interpolated, miss_m_s = _interpolate(points, values, factor)
        if model == "interpolation" or miss_m_s / speed < error:
            core, error = interpolated, miss_m_s / speed
    if core:
        fit = FieldFit("interpolation", len(points), None, exponent, error, extrapolated)
    else:
        basis = regression.Basis.over(points, distinct, chosen)
        core = regression.fit_polynomial(basis, points, values, factor)
        fit = FieldFit("regression", len(points), chosen, exponent, error, extrapolated)

    def velocity(at: Floats) -> Floats:
        return core(at) * walls.factor(section, at[:, 1], at[:, 2])[:, None]

    extent_m = (float(points[:, 0].min()), float(points[:, 0].max())) if distinct[0] > 1 else None
    return Field(velocity, fit, extent_m, worst(_checks(section, points[some], fit)))


def _require_usable(
    section: Section,
    points: Floats,
    values: Floats,
    model: Model,
    order: int | None,
    exponent: float | None,
) -> None:
    require_within("The number of points", len(points), _FEWEST_POINTS, MOST_POINTS)
    require_within("The order", order or 0, 0, 60)
    if exponent is not None:
        require_within("The wall exponent", exponent, 2, 100)
    if model == "interpolation" and order is not None:
        raise InputError("An order is for regression. Leave it out to interpolate.")
    require_within("The largest coordinate", np.abs(points).max(), 0, FARTHEST_M, "m")
    require_within("The highest velocity", np.abs(values).max(), 0, 150, "m/s")
    if values[:, 0].mean() <= 0:
        raise InputError(
            "The mean of u is not above zero. It must be the velocity with the "
            "flow: if the conduit runs along another axis, choose the columns with --map."
        )
    if not (shores.clearance(section, points[:, 1], points[:, 2]) > 0).any():
        raise InputError(
            "No point lies inside the section. Coordinates start at the wall and the floor; "
            "name their unit in the header if it is not m."
        )


def _count_distinct(column: Floats) -> int:
    """An export's rounding noise makes no new value, nor a plane section a thickness."""
    return len(np.unique(column)) if np.ptp(column) > _ONE_PLANE_M else 1


def _cross_validate(
    section: Section, data: Floats, distinct: Ints, order: int | None, exponent: float | None
) -> tuple[mesh.WallShape, Floats]:
    """The walls' shape, and the error of each order with it."""
    highest = regression.highest_order(data[:, :3], distinct) if order is None else order

    def errors(walls: mesh.WallShape, highest: int, rows: int = _SAMPLE) -> Floats:
        points, values = data[:rows, :3], data[:rows, 3:]
        basis = regression.Basis.over(points, distinct, highest)
        if len(basis.powers) > regression.MOST_TERMS:
            return np.array([np.inf])
        factor = walls.factor(section, points[:, 1], points[:, 2])
        return regression.left_out_errors(basis, points, values, factor)

    plain = errors(mesh.WallShape(), highest)
    if not exponent and (order is not None or plain.min() < _NEEDS_NO_WALLS_M_S):
        return mesh.WallShape(), plain
    exponents = [exponent] if exponent else _EXPONENTS_TRIED
    best = min(
        (mesh.WallShape(tried, pointed) for tried in exponents for pointed in (False, True)),
        key=lambda walls: errors(walls, min(highest, _ORDER_FOR_WALLS), _DENSE).min(),
    )
    walled = errors(best, highest)
    # The power law reaches beyond the data, so it is taken only where it is plainly better.
    return (
        (best, walled) if exponent or walled.min() < plain.min() / 2 else (mesh.WallShape(), plain)
    )


def _interpolate(
    points: Floats, values: Floats, factor: Floats
) -> tuple[Callable[[Floats], Floats], float]:
    """The interpolant of the values over their wall factor, and its miss at points left out."""
    kept = factor > 0
    points, factor = points[kept], factor[kept, None]
    reduced = values[kept] / factor
    distinct = np.array([_count_distinct(column) for column in points.T])
    if len(points) < _FEWEST_POINTS or distinct.max() < 2:
        raise InputError("There are too few distinct points to interpolate between.")
    planes = LocalPlanes(points, reduced, distinct)
    some = np.random.default_rng(0).permutation(len(points))[:_SAMPLE]
    miss = (planes(points[some], skip_nearest=True) - reduced[some]) * factor[some]
    return on_grid(points, reduced, distinct) or planes, math.sqrt(np.mean(np.sum(miss**2, axis=1)))


def _extrapolated_share(section: Section, points: Floats) -> float:
    """The share of the section's area outside the points' hull, or far from them all."""
    across, up = np.meshgrid(*[(np.arange(_PROBES) + 0.5) / _PROBES] * 2)
    elevation_m = up.ravel() * section.height_m
    size_m = np.array([np.ptp(shores.banks(section)), section.height_m])
    probes = np.column_stack([mesh.stations(section, across.ravel(), elevation_m), elevation_m])
    try:
        sides = ConvexHull(points / size_m).equations
    except (QhullError, ValueError):  # Points on one line enclose nothing.
        return 1.0
    outside = KDTree(points / size_m).query(probes / size_m)[0] > _LARGEST_GAP
    for side in sides:
        outside |= probes / size_m @ side[:2] + side[2] > _ON_THE_HULL
    return float(np.average(outside, weights=section.width_at(elevation_m)))


def _checks(section: Section, points: Floats, fit: FieldFit) -> Iterator[Quality]:
    yield graded(
        fit.extrapolated,
        *_EXTRAPOLATED_LIMITS,
        f"The field is extrapolated over {100 * fit.extrapolated:.0f} % of the section, "
        "where it has no points. The reference and every error depend on that guess.",
    )
    outside = np.mean(shores.clearance(section, *points[:, 1:].T) < -_OUTSIDE * section.height_m)
    yield graded(
        float(outside),
        *_OUTSIDE_LIMITS,
        f"{100 * outside:.0f} % of the points lie outside the section. Unless the conduit "
        "changes along its length, check the section, the origin and the units.",
    )
    if fit.error is not None and math.isinf(fit.error):
        yield warning("The polynomial has too many terms to be checked. Choose a lower order.")
    elif fit.error:
        yield graded(
            fit.error,
            *_MISS_LIMITS,
            f"The model misses points left out of it by {100 * fit.error:.0f} % (rms).",
        )
