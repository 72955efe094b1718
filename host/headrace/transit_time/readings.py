"""Every path's velocities through a record: checked, screened and corrected for protrusion."""

from dataclasses import dataclass

import numpy as np

from headrace.core import water
from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.budget import K95
from headrace.core.errors import InputError
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.section import Channel, Pipe, Section
from headrace.core.statistics import mean_of_known
from headrace.transit_time import locking, screening, velocities
from headrace.transit_time.cycle_odds import cycle_odds
from headrace.transit_time.layers import ProfileShape
from headrace.transit_time.panels import clearance_m
from headrace.transit_time.paths import AcousticPath, PathLayout
from headrace.transit_time.pipe_flow import profile_exponent
from headrace.transit_time.protrusion import distortion_factor, modelled_k_r
from headrace.transit_time.settings import TransitTimeSettings

USUAL_SOUND_M_S = 1450.0
_USUAL_TEMPERATURE_C = 10.0
# Under half a period of any carrier in use, and far above a timer's noise.
_LEAST_SKIP_S = 1e-7
_MOST_CHECKED = 2000
# These were tuned on the simulated records of docs/validation/transit-time.md.
#: A change of flow shows on at least one path in so many at once.
_ONE_IN = 3
#: A path is surely dry when the surface is this far below it.
_SURELY_DRY_M = 0.1
#: Rounding can move a reading by up to this many of the times' last digit.
_ROUNDING_STEPS = 2.5
#: The first readings of a block are enough to tell its scatter.
_FOR_A_SCATTER = 32


@dataclass(frozen=True, eq=False)
class PathReadings:
    """`velocity_m_s[path, observation]` is NaN where it is not to be used; the rest is by path.

    `submerged[layer, observation]` says whether a layer is clear of the bed and the surface.
    `rounding_m_s` is what the last digit of the times is worth, unless scatter averages it out.
    `cycle_odds` is the likelihood ratio of a wrong cycle on each path that was kept.
    """

    velocity_m_s: Floats
    submerged: Bools
    mean_m_s: Floats
    random_u95_m_s: Floats
    sound_m_s: Floats
    used: Ints
    missed: Ints
    rejected: Ints
    rounding_m_s: Floats
    cycle_odds: Floats
    clearance_m: Floats
    k_r: Floats
    k_f: Floats
    quality: Quality


def read_paths(
    layout: PathLayout,
    t_down_s: Floats,
    t_up_s: Floats,
    depth_m: Floats,
    profile: ProfileShape,
    settings: TransitTimeSettings,
) -> PathReadings:
    """The times are [path, observation]."""
    paths, section = layout.paths, profile.section
    clearances = np.zeros(len(paths))
    if isinstance(section, Channel):
        clearances += [clearance_m(p.length_m, settings.carrier_hz, USUAL_SOUND_M_S) for p in paths]
    submerged = _submerged(layout, clearances, depth_m)
    wet = submerged[layout.layer_of_path]
    # Some meters log a missed observation as zero.
    heard = wet & ~np.isnan(t_down_s) & ~np.isnan(t_up_s) & (t_down_s != 0) & (t_up_s != 0)
    velocity, sound = np.empty(t_down_s.shape), np.empty(len(paths))
    in_doubt, checks = np.empty(t_down_s.shape, bool), []
    step_s, rounding = velocities.time_step_s(t_down_s, t_up_s), np.zeros(len(paths))
    for i, path in enumerate(paths):
        v, c = velocities.path_readings(path, t_down_s[i], t_up_s[i])
        checks += _echoes_above_water(path, c, depth_m)
        velocity[i], sound[i], in_doubt[i] = _screened(path, v, c, heard[i], step_s)
        if step_s and heard[i].any():
            left_s = velocities.rounding_step_s(step_s, (t_up_s[i] - t_down_s[i])[heard[i]])
            rounding[i] = left_s * path.velocity_per_second(USUAL_SOUND_M_S)
    # A change of flow shows on many paths at once, and a burst of cycle skips on few.
    velocity[in_doubt & (_ONE_IN * in_doubt.sum(axis=0) < heard.sum(axis=0))] = np.nan
    checks += _drop_locked_paths(layout, velocity, sound, profile, settings.carrier_hz)
    used = np.count_nonzero(~np.isnan(velocity), axis=1)
    if not used.any():
        raise InputError(
            "No path has a usable pair of times."
            if submerged.any()
            else "No path is under water and clear of the bed and the surface. Check the depth, "
            "the carrier and the unit of the elevations."
        )
    mean = mean_of_known(velocity, axis=-1)
    k_r, k_f, validity = _protrusion_factors(paths, section, mean, settings)
    velocity *= (k_r * k_f)[:, None]
    mean *= k_r * k_f
    scatter = np.array([screening.random_u95(series) for series in velocity])
    checks += _direction(paths, mean, scatter, settings.reverse_flow)
    return PathReadings(
        velocity_m_s=velocity,
        submerged=submerged,
        mean_m_s=mean,
        random_u95_m_s=scatter,
        sound_m_s=sound,
        used=used,
        missed=wet.sum(axis=1) - heard.sum(axis=1),
        rejected=heard.sum(axis=1) - used,
        rounding_m_s=rounding,
        cycle_odds=cycle_odds(layout, mean, scatter / K95, sound, profile, settings),
        clearance_m=clearances,
        k_r=k_r,
        k_f=k_f,
        quality=worst([*checks, validity]),
    )


def _submerged(layout: PathLayout, clearances_m: Floats, depth_m: Floats) -> Bools:
    needed_m = np.array(
        [clearances_m[layout.in_layer(k)].max() for k in range(len(layout.slots.T))]
    )
    off_the_bed = layout.slot_elevations_m.min(axis=0) >= needed_m
    shallowest_m = layout.slot_elevations_m.max(axis=0) + needed_m
    return np.asarray(off_the_bed[:, None] & (depth_m >= shallowest_m[:, None]))


def _in_water(sound_m_s: Floats) -> Bools:
    return (sound_m_s >= velocities.SLOWEST_SOUND_M_S) & (sound_m_s <= velocities.FASTEST_SOUND_M_S)


def _echoes_above_water(path: AcousticPath, sound_m_s: Floats, depth_m: Floats) -> list[Quality]:
    dry = depth_m < path.elevation_m - _SURELY_DRY_M
    if 2 * np.count_nonzero(_in_water(sound_m_s[dry])) <= np.count_nonzero(dry):
        return []
    return [
        warning(
            f"Path {path.name} is outside the section, above the surface, yet its times are those "
            "of water. Check the depth and the path's elevation."
        )
    ]


def _screened(
    path: AcousticPath, velocity_m_s: Floats, sound_m_s: Floats, heard: Bools, step_s: float
) -> tuple[Floats, float, Bools]:
    """The velocities that pass, their sound speed, and those in doubt. If few pass, it is dead."""
    kept = heard & _in_water(sound_m_s) & (np.abs(velocity_m_s) <= velocities.FASTEST_WATER_M_S)
    if heard.any() and not kept.any():
        sample = np.flatnonzero(heard)[:: 1 + heard.size // _MOST_CHECKED]
        velocities.require_water(path, velocity_m_s[sample], sound_m_s[sample])
    least_s = max(_LEAST_SKIP_S, _ROUNDING_STEPS * step_s)
    rejected, in_doubt = screening.outliers(
        np.where(kept, velocity_m_s, np.nan),
        np.where(kept, sound_m_s, np.nan),
        least_s * path.velocity_per_second(USUAL_SOUND_M_S),
        least_s * USUAL_SOUND_M_S**2 / (2 * path.length_m),
    )
    kept &= ~rejected
    if 2 * np.count_nonzero(kept) <= np.count_nonzero(heard):
        return np.full(kept.size, np.nan), np.nan, in_doubt
    return np.where(kept, velocity_m_s, np.nan), float(sound_m_s[kept].mean()), in_doubt


def _drop_locked_paths(
    layout: PathLayout,
    velocity_m_s: Floats,
    sound_m_s: Floats,
    profile: ProfileShape,
    carrier_hz: float,
) -> list[Quality]:
    """Blank the paths that stay on a wrong cycle, throughout or block by block."""
    means = _forward(mean_of_known(velocity_m_s, axis=-1))
    locked = set(locking.mistimed(layout, means, sound_m_s, profile))
    velocity_m_s[list(locked)] = np.nan
    cycle_m_s = (
        np.array([p.velocity_per_second(USUAL_SOUND_M_S) for p in layout.paths]) / carrier_hz
    )
    blocks = screening.in_blocks(velocity_m_s)
    size, means = blocks.shape[-1], mean_of_known(blocks, axis=-1)
    variances = mean_of_known((blocks[..., :_FOR_A_SCATTER] - means[..., None]) ** 2, axis=-1)
    errors = np.sqrt(np.nan_to_num(variances) / max(size - 1, 1))
    for block, (mean, error) in enumerate(zip(means.T, errors.T, strict=True)):
        for index in locking.kinked(layout, _forward(mean), error, cycle_m_s, profile):
            velocity_m_s[index, block * size : (block + 1) * size] = np.nan
            locked.add(index)
    return [
        caution(
            f"Path {layout.paths[index].name} stays out of line with its neighbours, as if locked "
            "on a wrong cycle, and was left out while it did. Check its signal."
        )
        for index in sorted(locked)
    ]


def _forward(mean_m_s: Floats) -> Floats:
    """Swapped times put a path out of line too, but they are the engineer's to put right."""
    return np.where(mean_m_s * np.nansum(mean_m_s) < 0, np.nan, mean_m_s)


def _direction(
    paths: tuple[AcousticPath, ...], mean_m_s: Floats, u95_m_s: Floats, may_reverse: bool
) -> list[Quality]:
    if not may_reverse and (backward := velocities.running_backward(mean_m_s, u95_m_s)):
        raise velocities.swapped_times([paths[index] for index in backward])
    onward = mean_m_s * (-1 if np.nansum(mean_m_s) < 0 else 1)
    return [
        caution(f"Path {paths[index].name} reads against the others: an eddy, or swapped times.")
        for index in np.flatnonzero(onward < -np.maximum(u95_m_s, velocities.STILL_M_S))
    ]


def _protrusion_factors(
    paths: tuple[AcousticPath, ...],
    section: Section,
    mean_m_s: Floats,
    settings: TransitTimeSettings,
) -> tuple[Floats, Floats, Quality]:
    k_r, k_f = np.ones(len(paths)), np.array([path.k_f or 1.0 for path in paths])
    protruding = any(any(path.protrusions_m) for path in paths)
    if settings.transducer and not isinstance(section, Pipe):
        raise InputError("The table of k_f holds for pipes only. Give k_f in a column instead.")
    if not protruding and not settings.transducer:
        return k_r, k_f, Quality()
    if isinstance(section, Channel):
        return k_r, k_f, caution("k_r is not modelled in an open channel, and was not applied.")
    temperature_c = settings.temperature_c
    viscosity = water.kinematic_viscosity_m2_s(
        _USUAL_TEMPERATURE_C if temperature_c is None else temperature_c
    )
    reynolds = abs(float(np.nanmean(mean_m_s))) * section.height_m / viscosity
    exponent = settings.profile_exponent
    checks = []
    for i, path in enumerate(paths):
        k_r[i] = modelled_k_r(
            path, section, profile_exponent(reynolds) if exponent is None else exponent
        )
        if settings.transducer and path.k_f is None and isinstance(section, Pipe):
            k_f[i], validity = distortion_factor(settings.transducer, section, path, reynolds)
            checks.append(validity)
    if not protruding:
        checks.append(
            warning("k_f was applied without k_r, which opposes it. Give the protrusion lengths.")
        )
    return k_r, k_f, worst(checks)
