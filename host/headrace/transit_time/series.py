"""The discharge at every observation of a record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.errors import InputError, require_within
from headrace.core.section import LARGEST_M, SMALLEST_M, Channel, Section
from headrace.core.statistics import fill_gaps
from headrace.transit_time import quadrature
from headrace.transit_time.layers import ProfileShape, axial_and_cross, plane_matrix
from headrace.transit_time.panels import panel_discharges
from headrace.transit_time.paths import AcousticPath, PathLayout, arrange
from headrace.transit_time.readings import PathReadings, read_paths
from headrace.transit_time.screening import in_runs
from headrace.transit_time.settings import TransitTimeSettings

# A path silent for this many observations is rebuilt from the others; a shorter gap is bridged.
OUTAGE = 10


@dataclass(frozen=True, eq=False)
class Spell:
    """The observations that share one set of working paths and submerged layers.

    `velocity_m_s` is each path's mean over them, zero for one that is not working. `planes` is
    the `plane_matrix` of the set, and `areas_m2` is what each layer stands for.
    """

    count: int
    working: Bools
    layers: Ints
    velocity_m_s: Floats
    planes: Floats
    areas_m2: Floats


@dataclass(frozen=True, eq=False)
class DischargeSeries:
    """A solved record. The last axis is the observation, and NaN marks what was not found.

    `parts_m3_s` holds an open channel's three panels, or a conduit's whole discharge.
    """

    section: Section
    settings: TransitTimeSettings
    layout: PathLayout
    profile: ProfileShape
    readings: PathReadings
    spells: tuple[Spell, ...]
    depth_m: Floats
    axial_m_s: Floats
    cross_m_s: Floats
    parts_m3_s: Floats
    planes_m3_s: Floats
    discharge_m3_s: Floats


def discharge_series(
    paths: Sequence[AcousticPath],
    t_down_s: ArrayLike,
    t_up_s: ArrayLike,
    section: Section,
    *,
    depth_m: ArrayLike | None = None,
    settings: TransitTimeSettings | None = None,
) -> DischargeSeries:
    """Solve each observation. The arguments are those of `solve_transit_time`."""
    settings = settings or TransitTimeSettings()
    down, up = (_by_path(times, len(paths)) for times in (t_down_s, t_up_s))
    if down.shape != up.shape:
        raise InputError("t_down and t_up must have the same number of observations.")
    count = down.shape[1]
    section, depth = _with_depths(section, depth_m, count)
    if isinstance(section, Channel):
        if settings.rule is not None:
            raise InputError("An open channel is integrated in panels, and takes no method or κ.")
    elif settings.rule is None:
        settings = replace(settings, rule=quadrature.default_rule(section))
    layout = arrange(paths, section)
    profile = ProfileShape(section, quadrature.kappa_of(settings.rule or 0.0))
    readings = read_paths(layout, down, up, depth, profile, settings)
    velocity = _bridged(readings.velocity_m_s, readings.submerged[layout.layer_of_path])

    axial, cross = np.full((2, layout.elevations_m.size, count), np.nan)
    parts = np.full((3 if isinstance(section, Channel) else 1, count), np.nan)
    by_plane, spells = np.full((2, count), np.nan), []
    for at in _alike(np.vstack([~np.isnan(velocity), readings.submerged])):
        working = ~np.isnan(velocity[:, at[0]])
        if not working.any():
            continue
        layers = np.flatnonzero(readings.submerged[:, at[0]])
        z, v = layout.elevations_m[layers], np.where(working[:, None], velocity.take(at, axis=1), 0)
        matrix = plane_matrix(layout, working, layers, profile)
        planes = matrix @ v
        u, w = axial_and_cross(planes, layout.slot_tangents[:, layers, None])
        axial[np.ix_(layers, at)], cross[np.ix_(layers, at)] = u, w
        parts[:, at] = _integrate(section, z, u, depth[at], settings)
        by_plane[:, at] = [_integrate(section, z, p, depth[at], settings).sum(0) for p in planes]
        areas = _integrate(section, z, np.eye(z.size), depth[at].mean(keepdims=True), settings)
        spells.append(Spell(at.size, working, layers, v.mean(axis=1), matrix, areas.sum(axis=0)))
    return DischargeSeries(
        section=section,
        settings=settings,
        layout=layout,
        profile=profile,
        readings=readings,
        spells=tuple(spells),
        depth_m=depth,
        axial_m_s=axial,
        cross_m_s=cross,
        parts_m3_s=parts,
        planes_m3_s=by_plane,
        discharge_m3_s=parts.sum(axis=0),
    )


def _by_path(times_s: ArrayLike, paths: int) -> Floats:
    times = np.atleast_2d(np.asarray(times_s, float))
    if times.ndim != 2 or times.shape[1] != paths or not times.size:
        raise InputError(
            f"The times have the shape {times.shape}. They need a row for each observation and a "
            f"column for each of the {paths} paths."
        )
    return np.ascontiguousarray(times.T)


def _with_depths(section: Section, depth_m: ArrayLike | None, count: int) -> tuple[Section, Floats]:
    """The depth at each observation, and the section filled to the greatest of them."""
    if depth_m is None:
        return section, np.full(count, float(section.height_m))
    if not isinstance(section, Channel):
        raise InputError("A water depth is given, but the section is a closed conduit.")
    depth = np.asarray(depth_m, float)
    if depth.shape != (count,) or np.isnan(depth).all():
        raise InputError(f"The depth needs a value for each of the {count} observations.")
    for i in (np.nanargmin(depth), np.nanargmax(depth)):
        require_within(f"The depth at observation {i + 1}", depth[i], SMALLEST_M, LARGEST_M, "m")
    depth = fill_gaps(depth)
    x, deepest_m = section.stations_m, float(depth.max())
    if len(x) == 4 and section.bed_m == (section.depth_m, 0, 0, section.depth_m):
        # A trapezoid's banks keep their slope above the depth that it was made with.
        grow = deepest_m / section.depth_m
        stations = (x[1] - (x[1] - x[0]) * grow, x[1], x[2], x[2] + (x[3] - x[2]) * grow)
        return Channel(stations, (deepest_m, 0, 0, deepest_m), deepest_m), depth
    return replace(section, depth_m=deepest_m), depth


def _bridged(velocity_m_s: Floats, wet: Bools) -> Floats:
    """Fill each path's short gaps from its own readings before and after."""
    bridged = velocity_m_s.copy()
    anything_heard = ~np.isnan(velocity_m_s).all(axis=0)
    for series, under_water in zip(bridged, wet, strict=True):
        missing = np.isnan(series)
        gaps = np.flatnonzero(missing & ~in_runs(missing, OUTAGE) & under_water & anything_heard)
        if gaps.size:
            series[gaps] = fill_gaps(series)[gaps]
    return bridged


def _alike(flags: Bools) -> Iterator[Ints]:
    """The indices of each group of equal columns."""
    starts = np.flatnonzero(np.r_[True, (flags[:, 1:] != flags[:, :-1]).any(axis=0)])
    groups: dict[bytes, list[Ints]] = {}
    for start, stretch in zip(starts, np.split(np.arange(len(flags.T)), starts[1:]), strict=True):
        groups.setdefault(flags[:, start].tobytes(), []).append(stretch)
    return map(np.concatenate, groups.values())


def _integrate(
    section: Section, z_m: Floats, axial_m_s: Floats, depth_m: Floats, settings: TransitTimeSettings
) -> Floats:
    if isinstance(section, Channel):
        return panel_discharges(
            section,
            z_m,
            axial_m_s,
            depth_m=depth_m,
            bottom_factor=settings.bottom_factor,
            surface_factor=settings.surface_factor,
        )
    return quadrature.layer_areas_m2(section, z_m, settings.rule)[None] @ axial_m_s
