"""Scintillation from its physics: waves that cross a path full of moving phase screens.

Each screen is one eddy, a thin Gaussian lens with its own place along the path, size, strain,
velocity and life. A spherical wave's diffraction by such a lens has a closed form, and weak
lenses add in log-amplitude (the first Rytov approximation). Nothing here assumes that the pattern
is frozen, that it has one speed, or that its correlation has elliptical contours.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within

Complexes = NDArray[np.complex128]

_REFERENCE_SIZE_M = 0.04  # of the eddy whose age and lifetime are given
_REACH = 2.5  # in widths of a diffraction pattern, where it has fallen to 0.2 %
_IN_VIEW = 250  # eddies at any moment: enough for their sum to be nearly Gaussian
_SLOWEST = 0.1  # of the mean speed: no gust stops an eddy, which would never leave the view
_BATCH = 64  # eddies summed at once, so that their arrays stay in the cache
_SHARES = (np.arange(4000) + 0.5) / 4000


@dataclass(frozen=True)
class Wake:
    """Behind an upright member of the trash rack, at `station_m` along the path.

    At its middle the water is slower by the fraction `deficit`, and Cn² is `turbulence` times that
    of the clear water. Both fall off to 1/e at `half_width_m`.
    """

    station_m: float
    half_width_m: float = 0.2
    deficit: float = 0.1
    turbulence: float = 3.0

    def __post_init__(self) -> None:
        require_within("A wake's half width", self.half_width_m, 0.01, 100, "m")
        require_within("A wake's deficit", self.deficit, 0, 0.7)
        require_within("A wake's turbulence", self.turbulence, 0, 1000)

    def strength(self, station_m: Floats) -> Floats:
        return np.exp(-(((station_m - self.station_m) / self.half_width_m) ** 2))


@dataclass(frozen=True)
class PathWater:
    """The water along one path. `speed_m_s` is its true mean from wall to wall.

    Along the path, the speed changes by the fraction `skew` from one wall to the other, falls as
    the distance to the power `wall_exponent` within `wall_layer_m` of each, and dips in the
    `wakes`. Cn² grows by the factor `turbulence_skew` from one wall to the other, and through each
    wall layer to `wall_turbulence` times that of the clear water.

    Across the flow it rises by `shear_per_s`, which has strained a 40 mm eddy for `age_s` on
    average. Such an eddy keeps its strength for `lifetime_s` (to a correlation of 1/e). Both times
    grow as size^(2/3). Each eddy also has a velocity of its own, `gusts` times the local speed in
    each direction, which grows as Cn² to the power `gust_exponent`. Sizes from `smallest_m` to
    `largest_m` make up a spectrum that falls as K^(−`slope`), which is Kolmogorov's by default.
    """

    speed_m_s: float
    angle_deg: float = 0.0
    length_m: float = 6.0
    skew: float = 0.0
    wall_layer_m: float = 0.0
    wakes: tuple[Wake, ...] = ()
    shear_per_s: float = 0.0
    age_s: float = 0.5
    lifetime_s: float = math.inf
    gusts: float = 0.0
    smallest_m: float = 0.012
    largest_m: float = 0.2
    wall_exponent: float = 1 / 7
    wall_turbulence: float = 1.0
    turbulence_skew: float = 1.0
    gust_exponent: float = 0.0
    slope: float = 11 / 3

    def __post_init__(self) -> None:
        require_within("The speed", self.speed_m_s, 0.05, 20, "m/s")
        require_within("The path's length", self.length_m, 0.5, 50, "m")
        require_within("The skew", self.skew, -1, 1)
        require_within("The gusts", self.gusts, 0, 0.3)
        require_within("The eddies' lifetime", self.lifetime_s, 0.005, math.inf, "s")
        require_within("The smallest eddy", self.smallest_m, 0.003, self.largest_m, "m")

    def speed_at(self, station_m: Floats) -> Floats:
        """The mean speed at stations along the path, in m/s."""
        mean = float(self._shape(_SHARES * self.length_m).mean())
        return self.speed_m_s * self._shape(station_m) / mean

    def turbulence_at(self, station_m: Floats) -> Floats:
        """Cn² at stations along the path, as a multiple of that of the clear water."""
        level = np.ones_like(station_m)
        for wake in self.wakes:
            level += (wake.turbulence - 1) * wake.strength(station_m)
        level += (self.wall_turbulence - 1) * (1 - self._through_wall_layer(station_m))
        return np.maximum(level, 0) * self.turbulence_skew ** (station_m / self.length_m - 0.5)

    def _shape(self, station_m: Floats) -> Floats:
        shape = 1 + self.skew * (station_m / self.length_m - 0.5)
        for wake in self.wakes:
            shape *= 1 - wake.deficit * wake.strength(station_m)
        return shape * self._through_wall_layer(station_m) ** self.wall_exponent

    def _through_wall_layer(self, station_m: Floats) -> Floats:
        """From 0 at a wall to 1 at the edge of its layer, and beyond."""
        if self.wall_layer_m <= 0:
            return np.ones_like(station_m)
        from_wall_m = np.minimum(station_m, self.length_m - station_m)
        return np.minimum(from_wall_m / self.wall_layer_m, 1)


@dataclass(frozen=True, eq=False)
class ScreenRecord:
    """Amplitudes near 1, a row for each ping cycle, and the true mean velocity along the path."""

    amplitudes: Floats
    speed_m_s: float
    angle_deg: float

    @property
    def axial_m_s(self) -> float:
        return self.speed_m_s * math.cos(math.radians(self.angle_deg))


@dataclass(frozen=True, eq=False)
class _Optics:
    """The carrier's wavenumber, an element's diameter, and the array's reach in x and y."""

    wavenumber_rad_m: float
    aperture_m: float
    extent_m: Floats


@dataclass(frozen=True, eq=False)
class _Eddies:
    """Each eddy as the receivers see it, in the frame of the flow, as it passes the array."""

    share: Floats
    passing_s: Floats
    in_view_s: Floats
    offset_m: Floats
    velocity_m_s: Floats
    curvature: Complexes
    log_strength: Complexes
    pulsation_rad_s: Floats
    phase_rad: Floats


def diffracted(shape_m2: Floats, spread_m2: Complexes) -> tuple[Complexes, Complexes]:
    """What the phase screen φ = exp(−rᵀ B⁻¹ r) does to a wave, for each 2 × 2 B in `shape_m2`.

    Returns g and P of the log-amplitude −Im(g · exp(−rᵀ P r)). Fresnel propagation adds to B the
    `spread_m2` 2i·z(L − z)/kL, whose real part stands for averaging over the elements' faces.
    """
    spread = shape_m2 + spread_m2[:, None, None] * np.eye(2)
    gain = np.sqrt(np.linalg.det(shape_m2) / np.linalg.det(spread))
    return gain, np.asarray(np.linalg.inv(spread), np.complex128)


def screen_record(
    water: PathWater,
    positions_m: ArrayLike,
    rate_hz: float,
    duration_s: float,
    seed: int,
    *,
    depth: float = 0.05,
    noise: float = 0.005,
    carrier_hz: float = 307e3,
    sound_speed_m_s: float = 1480.0,
    aperture_m: float = 0.01,
) -> ScreenRecord:
    """What three elements at `positions_m` hear, with element k sampled k/3 of a period late.

    `depth` is the standard deviation of the log-amplitude, and `noise` that of the white noise
    added to the amplitude.
    """
    positions = np.asarray(positions_m, float)
    if positions.shape != (3, 2):
        raise InputError("An array needs the x and y of each of its three elements.")
    ends_m = _along_flow(np.stack([positions, positions]), water.angle_deg)
    radius_m = np.full(2, np.hypot(*ends_m[0].T).max())
    optics = _Optics(2 * math.pi * carrier_hz / sound_speed_m_s, aperture_m, radius_m)
    amplitudes = _amplitudes(water, ends_m, optics, rate_hz, duration_s, seed, depth, noise)
    return ScreenRecord(amplitudes, water.speed_m_s, water.angle_deg)


def crossed_screen_record(
    water: PathWater,
    positions_m: ArrayLike,
    rate_hz: float,
    duration_s: float,
    seed: int,
    *,
    receivers_m: ArrayLike | None = None,
    depth: float = 0.05,
    noise: float = 0.005,
    carrier_hz: float = 307e3,
    sound_speed_m_s: float = 1480.0,
    aperture_m: float = 0.01,
) -> ScreenRecord:
    """What each of N receivers hears from each of N senders, by cycle, sender and receiver.

    The senders are at `positions_m`, and so are the receivers unless `receivers_m` says otherwise.
    Path I→J is sampled (I·N + J)/N² of a period late. The rest is as for `screen_record`.
    """
    senders = np.asarray(positions_m, float)
    receivers = senders if receivers_m is None else np.asarray(receivers_m, float)
    count = len(senders)
    if not senders.shape == receivers.shape == (count, 2):
        raise InputError("Both walls need the x and y of the same number of elements.")
    ends = np.stack([np.repeat(senders, count, axis=0), np.tile(receivers, (count, 1))])
    ends_m = _along_flow(ends, water.angle_deg)
    extent_m = np.abs(ends_m).max(axis=(0, 1))
    optics = _Optics(2 * math.pi * carrier_hz / sound_speed_m_s, aperture_m, extent_m)
    amplitudes = _amplitudes(water, ends_m, optics, rate_hz, duration_s, seed, depth, noise)
    return ScreenRecord(amplitudes.reshape(-1, count, count), water.speed_m_s, water.angle_deg)


def _along_flow(ends_m: Floats, angle_deg: float) -> Floats:
    """The paths' ends, by wall and path, about their centre and with x along the flow."""
    turned = (ends_m - ends_m.mean(axis=(0, 1))) @ [1, 1j] / np.exp(1j * np.radians(angle_deg))
    return np.stack([turned.real, turned.imag], axis=-1)


def _amplitudes(
    water: PathWater,
    ends_m: Floats,
    optics: _Optics,
    rate_hz: float,
    duration_s: float,
    seed: int,
    depth: float,
    noise: float,
) -> Floats:
    require_within("The ping rate", rate_hz, 20, 5000, "Hz")
    require_within("The duration", duration_s, 1, 3600, "s")
    generator = np.random.default_rng(seed)
    in_view_s = _draw(generator, water, 1000, (0, 1), optics).in_view_s
    margin_s = float(in_view_s.max())
    count = math.ceil(_IN_VIEW * (duration_s + 2 * margin_s) / (2 * in_view_s.mean()))
    eddies = _draw(generator, water, count, (-margin_s, duration_s + margin_s), optics)
    log_amplitude = _listen(eddies, ends_m, rate_hz, round(duration_s * rate_hz))
    amplitudes = np.exp(log_amplitude * depth / log_amplitude.std())
    return np.asarray(amplitudes + noise * generator.standard_normal(amplitudes.shape))


def _draw(
    generator: np.random.Generator,
    water: PathWater,
    count: int,
    span_s: tuple[float, float],
    optics: _Optics,
) -> _Eddies:
    share = generator.uniform(0, 1, count)
    size_m = water.smallest_m * (water.largest_m / water.smallest_m) ** generator.uniform(
        0, 1, count
    )
    longevity = (size_m / _REFERENCE_SIZE_M) ** (2 / 3)
    strain = water.shear_per_s * water.age_s * longevity * generator.uniform(0, 2, count)
    shape = size_m**2 * np.array([[1 + strain**2, strain], [strain, np.ones(count)]])
    faces_m2 = optics.aperture_m**2 / 8 * (share**2 + (1 - share) ** 2)
    fresnel_m2 = 2 * water.length_m * share * (1 - share) / optics.wavenumber_rad_m
    gain, curvature = diffracted(shape.transpose(2, 0, 1), faces_m2 + 1j * fresnel_m2)

    reach_m = _REACH * np.sqrt(np.linalg.inv(curvature.real)[:, [0, 1], [0, 1]]) + optics.extent_m
    offset_m = reach_m[:, 1] * generator.uniform(-1, 1, count)
    mean_m_s = water.speed_at(share * water.length_m)
    turbulence = water.turbulence_at(share * water.length_m)
    gusts_m_s = mean_m_s * water.gusts * turbulence**water.gust_exponent
    velocity = gusts_m_s[:, None] * generator.standard_normal((count, 2))
    downstream = velocity[:, 0] + mean_m_s + water.shear_per_s * offset_m
    velocity[:, 0] = np.maximum(downstream, _SLOWEST * water.speed_m_s)
    # Each eddy stands for the water that it sweeps. With this power of its size, the spectrum of
    # the sum falls as K^(−slope).
    swept = reach_m[:, 1] * velocity[:, 0]
    power = turbulence * swept * size_m ** (water.slope - 4)
    return _Eddies(
        share=share,
        passing_s=generator.uniform(*span_s, count),
        in_view_s=reach_m[:, 0] / velocity[:, 0],
        offset_m=offset_m,
        velocity_m_s=velocity,
        curvature=curvature,
        log_strength=np.log(gain * np.sqrt(power + 1e-30)),
        pulsation_rad_s=generator.normal(0, math.sqrt(2), count) / (water.lifetime_s * longevity),
        phase_rad=generator.uniform(0, 2 * math.pi, count),
    )


def _listen(eddies: _Eddies, ends_m: Floats, rate_hz: float, rows: int) -> Floats:
    """Sum every eddy's pattern at each ping. Along a straight track its exponent is a parabola."""
    paths = ends_m.shape[1]
    crossings_m = ends_m[0] + eddies.share[:, None, None] * (ends_m[1] - ends_m[0])
    apart_m = crossings_m - eddies.offset_m[:, None, None] * [0, 1]
    gradient = np.einsum("eij,ej->ei", eddies.curvature, eddies.velocity_m_s)
    constant = eddies.log_strength[:, None] - (apart_m @ eddies.curvature * apart_m).sum(axis=-1)
    linear = 2 * (apart_m * gradient[:, None]).sum(axis=-1)
    square = -(gradient * eddies.velocity_m_s).sum(axis=-1, keepdims=True) * np.ones(paths)
    parabolas = np.stack([constant, linear, square])[..., None].astype(np.complex64)
    pulses = np.stack([eddies.phase_rad, eddies.pulsation_rad_s])[..., None, None].astype(
        np.float32
    )

    total = np.zeros((paths, rows + 2))
    order = np.argsort(eddies.in_view_s)
    for batch in np.array_split(order, math.ceil(order.size / _BATCH)):
        half = math.ceil(eddies.in_view_s[batch].max() * rate_hz)
        steps = np.arange(-half, half + 1)
        passing = eddies.passing_s[batch] * rate_hz
        lead = (np.round(passing) - passing)[:, None, None] + np.arange(paths)[:, None] / paths
        t = (lead.astype(np.float32) + steps.astype(np.float32)) / np.float32(rate_hz)
        (a, b, c), (phase, pulsation) = parabolas[:, batch], pulses[:, batch]
        heard = np.exp(np.maximum(a.real + t * (b.real + t * c.real), -30))
        heard *= np.sin(a.imag + t * (b.imag + t * c.imag))
        heard *= np.cos(phase + pulsation * t)
        # Pings before and after the record fall into its two spare rows.
        index = np.clip(np.round(passing).astype(int)[:, None] + steps + 1, 0, rows + 1).ravel()
        for k in range(paths):
            total[k] -= np.bincount(index, heard[:, k].ravel(), rows + 2)
    return total[:, 1:-1].T
