"""The uneven waters on which crossed paths are tried, drawn at random and kept on disk."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.geometry import Array
from headrace.simulate.lateral_profile import LateralProfile
from headrace.simulate.moving_screens import level_record
from headrace.simulate.phase_screens import PathWater, Wake, crossed_screen_record

KINDS = ("even", "wakes", "pier", "walls", "ribs", "skew", "mixed")
RATE_HZ = 250.0
DURATION_S = 120
CACHE = Path("build/crossed")
_TRIANGLE = Array((0.035, 0.035, 0.035))


@dataclass(frozen=True, eq=False)
class Trial:
    """One record with its truth. `pier_m` is None where the water has no pier."""

    kind: str
    amplitudes: Floats
    rate_hz: float
    paths: CrossedPaths
    axial_m_s: float
    pier_m: float | None


def lens_water(kind: str, generator: np.random.Generator) -> PathWater:
    """Water of one kind, with every other property drawn from the range that intakes have."""
    draw = generator.uniform
    length_m = draw(4, 8)
    water = PathWater(
        speed_m_s=draw(1, 3.5),
        angle_deg=draw(-12, 12),
        length_m=length_m,
        lifetime_s=math.exp(draw(math.log(0.3), math.log(5))),
        gusts=draw(0.01, 0.07),
        gust_exponent=draw(0, 0.5),
        smallest_m=draw(0.006, 0.013),
        largest_m=draw(0.1, 0.25),
        slope=draw(3.3, 4),
    )
    if kind == "wakes":
        wakes = [
            Wake(length_m * draw(*span), draw(0.15, 0.3), draw(0.08, 0.14), draw(2, 4))
            for span in ((0.2, 0.4), (0.6, 0.8))
        ]
        water = replace(water, wakes=tuple(wakes))
    if kind in ("pier", "mixed"):
        pier = Wake(length_m * draw(0.25, 0.75), draw(0.25, 0.5), draw(0.15, 0.25), draw(3, 6))
        water = replace(water, wakes=(pier,))
    if kind == "ribs":
        rib = Wake(0, draw(0.12, 0.2), draw(0.08, 0.14), draw(2, 4))
        ribs = [replace(rib, station_m=length_m * k / 6) for k in range(1, 6)]
        water = replace(water, wakes=tuple(ribs))
    if kind in ("walls", "mixed"):
        water = replace(
            water,
            wall_layer_m=draw(0.2, 0.7),
            wall_exponent=1 / draw(6, 9),
            wall_turbulence=draw(1, 3),
        )
    if kind in ("skew", "mixed"):
        skew = generator.choice([-1, 1]) * (0.3 if kind == "skew" else 0.1)
        water = replace(water, skew=skew, turbulence_skew=draw(1.5, 4) ** -np.sign(skew))
    return water


def lens_trial(kind: str, seed: int) -> Trial:
    """Sixteen paths through a crowd of moving lenses."""
    generator = np.random.default_rng([seed, KINDS.index(kind)])
    return _through_lenses(kind, seed, lens_water(kind, generator), generator)


def rib_trial(ribs: int, seed: int) -> Trial:
    """A bay of 6 m behind so many ribs, whose wakes are 12 % deep and narrower as they crowd."""
    generator, pitch_m = np.random.default_rng([seed, ribs, 2]), 6 / (ribs + 1)
    wakes = tuple(Wake(pitch_m * (k + 1), pitch_m / 6, 0.12, 3) for k in range(ribs))
    water = replace(lens_water("even", generator), length_m=6, wakes=wakes)
    return _through_lenses(f"{ribs}-ribs", seed, water, generator)


def sheared_trial(kind: str, seed: int, shear_per_s: float) -> Trial:
    """Lenses in water whose speed rises or falls with height, as near the floor or the roof."""
    generator = np.random.default_rng([seed, KINDS.index(kind), 3])
    water = replace(lens_water(kind, generator), shear_per_s=shear_per_s * (-1) ** seed)
    return _through_lenses(f"{kind}-sheared-{shear_per_s:g}", seed, water, generator)


def askew_trial(kind: str, seed: int) -> Trial:
    """Lenses that meet the array at 15° to 30°."""
    generator = np.random.default_rng([seed, KINDS.index(kind), 4])
    water = replace(lens_water(kind, generator), angle_deg=generator.uniform(15, 30) * (-1) ** seed)
    return _through_lenses(f"{kind}-askew", seed, water, generator)


def _through_lenses(
    kind: str, seed: int, water: PathWater, generator: np.random.Generator
) -> Trial:
    paths = CrossedPaths(_TRIANGLE, water.length_m, 0.2, generator.uniform(0.01, 0.025))
    record_seed = int(generator.integers(2**31))
    amplitudes = _cached(
        f"lenses-{kind}-{seed}-{DURATION_S}",
        lambda: (
            crossed_screen_record(
                water, paths.positions_m, RATE_HZ, DURATION_S, record_seed, aperture_m=paths.face_m
            ).amplitudes
        ),
    )
    axial_m_s = water.speed_m_s * math.cos(math.radians(water.angle_deg))
    pier_m = water.wakes[0].station_m if kind in ("pier", "mixed") else None
    return Trial(kind, amplitudes, RATE_HZ, paths, axial_m_s, pier_m)


def screen_trial(kind: str, seed: int, duration_s: float = DURATION_S) -> Trial:
    """Sixteen paths through the gridded screens of `sim://`, at a rate that the board reaches."""
    generator = np.random.default_rng([seed, KINDS.index(kind), 1])
    draw = generator.uniform
    speed_m_s, angle_deg, rate_hz = draw(1, 3.5), draw(-12, 12), round(draw(200, 240))
    paths = CrossedPaths(_TRIANGLE, draw(4, 8), 0.2, draw(0.01, 0.025))
    profile = LateralProfile.drawn(kind, generator, paths.length_m)
    amplitudes = _cached(
        f"screens-{kind}-{seed}-{duration_s:g}",
        lambda: (
            level_record(
                profile,
                paths.positions_m,
                rate_hz,
                duration_s,
                int(generator.integers(2**31)),
                speed_m_s=speed_m_s,
                angle_deg=angle_deg,
                face_m=paths.face_m,
            ).amplitudes
        ),
    )
    axial_m_s = speed_m_s * math.cos(math.radians(angle_deg))
    pier_m = profile.wakes[0].station_m if kind in ("pier", "mixed") else None
    return Trial(kind, amplitudes, rate_hz, paths, axial_m_s, pier_m)


def _cached(name: str, simulate: Callable[[], Floats]) -> Floats:
    file = CACHE / f"{name}.npy"
    if not file.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        amplitudes = simulate().astype(np.float32)
        np.save(file, amplitudes)
    return np.asarray(np.load(file), float)
