"""One bay's discharge, with what each of its levels and dimensions contributes to it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from headrace.core.arrays import Floats
from headrace.core.budget import K95
from headrace.core.quantity import Quantity
from headrace.scintillation.geometry import Bay
from headrace.scintillation.intake.profile import Profile, Wall, WallLayers, fit_profile
from headrace.scintillation.intake.visits import LevelFlow, LevelReading

# Allowances for what the levels cannot see, as fractions of the speed. They were tuned on the
# families of analytic profiles in docs/validation/intake.md, which shows that they cover.
# Standard uncertainty of the water between two levels, for a gap as large as the bay's height.
_UNSEEN_PER_HEIGHT = 0.04
# The mean speed in a floor or roof layer. Exponents of 5 and 12 make it differ by 0.09.
_LAYER_U95 = 0.05
# The change of speed over the whole height, which acts beyond the last usable level.
_SLOPE_U95 = 0.6
# The bow of the profile across a gap: this times a·b/height², at a and b from the gap's ends.
_BOW_U95 = 1.5
# A layer's power 1/n, which acts on the logarithm of the distance from the wall. Between two
# levels, only a part of that error is left.
_POWER_U95, _POWER_SHARE_BETWEEN = 0.07, 0.25
# A level that is filled in lacks its own reading, so the roughness counts about √2 times.
_FILLED_ROUGHNESS = 1.4
# The roughness is sampled on runs of this many levels, and cannot be told with fewer than four.
_ROUGHNESS_RUN, _FEWEST_FOR_ROUGHNESS = 6, 4
# The step of the numerical derivative of the discharge, as a fraction of the speed.
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class SolvedBay:
    """A solved bay. `areas_m2` is ∂Q/∂u of each `measured` level; each u95 is in m³/s."""

    bay: Bay
    profile: Profile
    discharge_m3_s: float
    measured: tuple[LevelReading, ...]
    flows: tuple[LevelFlow, ...]
    elevations_m: Floats
    areas_m2: Floats
    interpolated: Mapping[int, Quantity]
    interpolated_share: float
    interpolation_u95: Mapping[int, float]
    integration_u95: float
    floor_u95: float
    roof_u95: float


def levels_needed(bay: Bay) -> int:
    """The fewest usable levels from which a bay's discharge is given."""
    return min(3, math.ceil(len(bay.levels) / 2))


def solve_bay(bay: Bay, readings: Sequence[LevelReading], walls: WallLayers) -> SolvedBay | None:
    """Integrate the usable `readings`, one for each of the bay's levels. None if too few are."""
    flows = tuple(reading.flow for reading in readings if reading.flow)
    if len(flows) < levels_needed(bay):
        return None
    section = bay.section
    every_m = np.array([level.elevation_m for level in bay.levels])
    known = np.array([reading.flow is not None for reading in readings])
    axial = np.array([flow.axial.value for flow in flows])

    def through(speeds: Floats) -> Profile:
        return fit_profile(section, every_m[known], speeds, walls=walls)

    profile = through(axial)
    discharge = profile.discharge_m3_s()
    typical_m_s = max(float(np.mean([flow.speed.value for flow in flows])), _STEP)
    nudges = _STEP * typical_m_s * np.eye(axial.size)
    nudged = np.array([through(axial + nudge).discharge_m3_s() for nudge in nudges])

    shares = _shares(every_m, bay.height_m)
    noise_m_s = math.hypot(*(flow.axial.u95 for flow in flows)) / math.sqrt(axial.size) / K95
    rough_u95 = np.hypot(
        _roughness_u95(profile, noise_m_s), K95 * _UNSEEN_PER_HEIGHT * shares * typical_m_s
    )
    filled = profile.at(every_m)
    filled_u95 = np.hypot(_FILLED_ROUGHNESS * rough_u95, _gap_u95(profile, every_m) * typical_m_s)
    missing = [(reading.level, i) for i, reading in enumerate(readings) if not reading.flow]
    floor_m3_s = profile.discharge_m3_s(high_m=every_m.min())
    roof_m3_s = profile.discharge_m3_s(low_m=every_m.max())
    return SolvedBay(
        bay=bay,
        profile=profile,
        discharge_m3_s=discharge,
        measured=tuple(reading for reading in readings if reading.flow),
        flows=flows,
        elevations_m=every_m[known],
        areas_m2=(nudged - discharge) / nudges.diagonal(),
        interpolated={
            n: Quantity(float(filled[i]), float(filled_u95[i]), "m/s") for n, i in missing
        },
        interpolated_share=float(shares[~known].sum()),
        interpolation_u95={
            n: float(section.area_m2 * shares[i] * filled_u95[i]) for n, i in missing
        },
        integration_u95=float(section.area_m2 * np.linalg.norm(shares * rough_u95)),
        floor_u95=_layer_u95(profile.floor) * abs(floor_m3_s),
        roof_u95=_layer_u95(profile.roof) * abs(roof_m3_s),
    )


def _shares(elevations_m: Floats, height_m: float) -> Floats:
    """The share of the height that is nearer to each level than to any other."""
    distinct, which, counts = np.unique(elevations_m, return_inverse=True, return_counts=True)
    edges = np.r_[0, (distinct[1:] + distinct[:-1]) / 2, height_m]
    return np.asarray((np.diff(edges) / counts)[which] / height_m)


def _roughness_u95(profile: Profile, noise_m_s: float) -> float:
    """How far the levels stray from a smooth curve, beyond their noise, in m/s.

    Whatever makes them stray, such as a wake, lies between them too. Each run of a few levels
    gives one sample of it: their highest divided difference, scaled to unit gain. The coordinate
    stretches the ends, where a wall layer would otherwise pass for roughness.
    """
    y = profile.elevations_m
    if y.size < _FEWEST_FOR_ROUGHNESS:
        return 0.0
    run = min(y.size, _ROUGHNESS_RUN)
    places = sliding_window_view(np.arccos(1 - 2 * y / profile.section.height_m), run)
    stencils = 1 / np.prod(places[:, :, None] - places[:, None] + np.eye(run), axis=2)
    stencils /= sliding_window_view(profile.wall_factor(y), run)
    stencils /= np.linalg.norm(stencils, axis=1, keepdims=True)
    strays = (stencils * sliding_window_view(profile.axial_m_s, run)).sum(axis=1)
    return K95 * math.sqrt(max(float(np.mean(strays**2)) - noise_m_s**2, 0))


def _gap_u95(profile: Profile, elevations_m: Floats) -> Floats:
    """How far the curve may be off for want of a level at each elevation, as a fraction."""
    known = profile.elevations_m / profile.section.height_m
    y = elevations_m / profile.section.height_m
    inner = np.clip(y, known[0], known[-1])
    below = known[np.searchsorted(known, inner, side="right") - 1]
    above = known[np.searchsorted(known, inner)]
    height, lower, upper = (np.log(share / (1 - share)) for share in (y, below, above))
    layer = _POWER_U95 * np.minimum(np.abs(height - lower), np.abs(upper - height))
    outside = _SLOPE_U95 * np.abs(y - inner) + layer
    inside = _BOW_U95 * (y - below) * (above - y) + _POWER_SHARE_BETWEEN * layer
    return np.asarray(np.where(y == inner, inside, outside))


def _layer_u95(wall: Wall) -> float:
    """As a fraction of the layer's discharge. It grows if the levels belie the power in use."""
    if wall.shown_power is None:
        return 2 * _LAYER_U95
    return _LAYER_U95 + min(abs(wall.shown_power - wall.power), 1)
