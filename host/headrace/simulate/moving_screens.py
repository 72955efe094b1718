"""Scintillation in uneven water, from gridded phase screens that the flow carries along.

The path is cut into thin layers. Each holds a random screen of phase, through which a wave is
propagated by Fourier transforms. The spectrum is Kolmogorov's, between an outer scale and a cut-off
that have other forms than the crossed solver assumes. By the Fresnel scaling theorem, a point
source's wave that meets a screen at the share s of a path of length L behaves as a plane wave
that travels L·s(1 − s) beyond it. The path from sender T to receiver R reads the pattern at
(1 − s)·T + s·R, and the layers' log-amplitudes add, as they do while scattering is weak.

Each screen moves at its layer's speed, with gusts of its own along and across the flow. It decays
by turning, at a wandering rate, into a second, independent screen and back; so eddies of every
size live equally long. Screens wrap round at their edges, and the flow crosses them on a slant
that keeps bringing new ground. Memory therefore does not grow with the record.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.special import j1

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.simulate.lateral_profile import LateralProfile
from headrace.simulate.turbulence import ping_times_s

Pattern = NDArray[np.complex64]

LAYERS = 64
_SHARES = (np.arange(LAYERS) + 0.5) / LAYERS
_STRIPS_PER_LAYER = 128

#: A screen is this many points square: 1.28 m, or some fifteen Fresnel scales.
_POINTS = 256
_STEP_M = 0.005
_OUTER_SCALE_M = 1.0
#: The spectrum rolls off here, short of the grid's limit of 628 rad/m.
_CUTOFF_RAD_M = 500.0
#: Weak enough that a screen's pattern is proportional to its phase.
_PHASE_RAD = 0.02
#: The flow's direction on a screen. At the golden slope, a track is slowest to meet itself.
_SLANT = np.exp(1j * math.atan((math.sqrt(5) - 1) / 2))

#: A gust's correlation falls to 1/e in this time, which is long beside a transit of the array.
_GUST_S = 0.5
_KNOT_S = 0.05
_KNOTS = 2**17
#: Samples that are worked on at once, few enough to stay in the processor's cache.
_BATCH = 16_384


@dataclass(frozen=True)
class Acoustics:
    """A path's length, the carrier's wavelength, and the diameter of each element's face."""

    length_m: float
    wavelength_m: float
    face_m: float


def propagated(phase_rad: NDArray[np.floating], share: float, acoustics: Acoustics) -> Floats:
    """The log-amplitude that a square screen of phase gives, at `share` of the way along a path.

    The wave is averaged over both elements' round faces, as the screen sees them.
    """
    wavenumber = np.abs(_wavenumbers())
    distance_m = acoustics.length_m * share * (1 - share)
    transfer = np.exp(-1j * wavenumber**2 * distance_m * acoustics.wavelength_m / (4 * np.pi))
    for diameter_m in (share * acoustics.face_m, (1 - share) * acoustics.face_m):
        x = np.maximum(wavenumber * diameter_m / 2, 1e-9)
        transfer *= 2 * j1(x) / x
    wave = np.cos(phase_rad) + 1j * np.sin(phase_rad)
    return np.asarray(np.log(np.abs(fft.ifft2(fft.fft2(wave) * transfer.astype(wave.dtype)))))


def _wavenumbers() -> NDArray[np.complex128]:
    """Kx + i·Ky at each point of a screen's transform."""
    k = 2 * np.pi * fft.fftfreq(_POINTS, _STEP_M)
    return np.asarray(k[:, None] + 1j * k)


@functools.lru_cache(maxsize=6)
def _patterns(seed: int, axis_ratio: float, axis_deg: float, acoustics: Acoustics) -> list[Pattern]:
    """For each layer up to the path's middle, two screens' patterns as real and imaginary parts.

    Every wave in a screen has a random phase and exactly its share of the power, so that a screen
    which is used again and again still has the right correlation.
    """
    generator = np.random.default_rng([seed, 0])
    turned = _wavenumbers() / (_SLANT * np.exp(1j * math.radians(axis_deg)))
    squared = turned.real**2 / axis_ratio + turned.imag**2 * axis_ratio
    squared[0, 0] = np.inf  # a constant phase does nothing
    power = (squared + np.sqrt(squared) * 2 * np.pi / _OUTER_SCALE_M) ** (-11 / 6)
    power *= np.exp(-((squared / _CUTOFF_RAD_M**2) ** (2 / 3)))
    size = (_PHASE_RAD * np.sqrt(power / power.sum())).astype(np.float32)
    patterns = []
    for share in _SHARES[: LAYERS // 2]:
        turn = 2 * np.pi * generator.random(size.shape, np.float32)
        screens = fft.fft2(size * (np.cos(turn) + 1j * np.sin(turn)))
        first, second = propagated(np.stack([screens.real, screens.imag]), share, acoustics)
        patterns.append(np.pad(first + 1j * second, (0, 1), "wrap").astype(np.complex64))
    return patterns


@functools.lru_cache(maxsize=2)
def _wandering(seed: int) -> Floats:
    """The integrals, in seconds, of three smooth random series of unit variance. They repeat."""
    omega = 2 * np.pi * fft.rfftfreq(_KNOTS, _KNOT_S)
    gain = np.exp(-((omega * _GUST_S) ** 2) / 8) * (omega > 0)
    noise = np.random.default_rng([seed, 1]).standard_normal((3, _KNOTS))
    rates = fft.irfft(fft.rfft(noise) * gain)
    return np.ascontiguousarray(np.cumsum(rates / rates.std(), axis=1).T * _KNOT_S)


def layer_means(profile: LateralProfile) -> tuple[Floats, Floats]:
    """Each layer's mean speed, as a share of the plain mean, and its mean Cn²."""
    strips = LAYERS * _STRIPS_PER_LAYER
    station_m = ((np.arange(strips) + 0.5) / strips * profile.width_m).reshape(LAYERS, -1)
    return profile.speed(station_m).mean(axis=1), profile.turbulence(station_m).mean(axis=1)


class MovingScreens:
    """The water of one level, as heard on paths from `senders_m` to `receivers_m`.

    Row p of each is the (x, y) of one end of path p. `speed_m_s` is the plain mean from wall to
    wall, at `angle_deg` from x toward y. Levels with one `seed` share their screens, which saves
    time and memory, and each `level` reads them at places of its own.
    """

    def __init__(
        self,
        profile: LateralProfile,
        speed_m_s: float,
        angle_deg: float,
        senders_m: Floats,
        receivers_m: Floats,
        acoustics: Acoustics,
        seed: int,
        level: int = 0,
    ) -> None:
        near = _patterns(seed, profile.axis_ratio, profile.axis_deg, acoustics)
        self._patterns = near + near[::-1]
        self._wandering = _wandering(seed)
        speed, turbulence = layer_means(profile)
        # Cn² goes as the square of the eddies' own velocities, which also set their life.
        vigour = np.sqrt(turbulence)
        variance = turbulence @ [pattern.real.var() for pattern in self._patterns]
        self._weights = (vigour / math.sqrt(variance)).astype(np.float32)
        self._turning_rad_s = math.sqrt(2) * abs(speed_m_s) * vigour / profile.decay_m

        # Places and velocities on a screen are x + iy, in steps of its grid. The far half of the
        # path uses the near half's screens upside down, and so is independent of it.
        downstream = _SLANT / _STEP_M * np.where(_SHARES < 0.5, 1, -1)
        self._velocities = speed_m_s * speed * downstream
        self._gusts = speed_m_s * profile.gusts * vigour * downstream
        rays = np.outer(1 - _SHARES, senders_m @ [1, 1j]) + np.outer(_SHARES, receivers_m @ [1, 1j])
        self._rays = rays / np.exp(1j * math.radians(angle_deg)) * downstream[:, None]
        generator = np.random.default_rng([seed, 2, level])
        self._origins = generator.uniform(0, _POINTS, (LAYERS, 2)) @ [1, 1j]
        self._first_knots = generator.integers(_KNOTS, size=LAYERS)

    def log_amplitudes(self, times_s: Floats) -> Floats:
        """Each path's log-amplitude, of unit variance, at `times_s` of shape (cycles, paths).

        The times in a row lie within a cycle. A value does not depend on what was asked before.
        """
        batches = np.array_split(times_s, max(math.ceil(times_s.size / _BATCH), 1))
        return np.concatenate([self._heard(batch) for batch in batches]).astype(float)

    def _heard(self, times_s: Floats) -> NDArray[np.float32]:
        start_s = times_s[:, 0]
        late_s = np.ascontiguousarray((times_s.T - start_s), np.float32)
        knot, fraction = np.divmod(start_s / _KNOT_S, 1)
        knots = knot.astype(np.int64) + np.array([[0], [1]])
        total = np.zeros(late_s.shape, np.float32)
        for layer, pattern in enumerate(self._patterns):
            before, after = self._wandering.take(knots + self._first_knots[layer], 0, mode="wrap")
            rate = (after - before).T / _KNOT_S
            integral_s = before.T + rate * (fraction * _KNOT_S)
            gusts, mean = self._gusts[layer], self._velocities[layer]
            velocity = mean + gusts * (rate[0] + 1j * rate[1])
            moved = mean * start_s + gusts * (integral_s[0] + 1j * integral_s[1])
            origin, ray = self._origins[layer] - moved, self._rays[layer][:, None]
            x = _on_grid(origin.real, ray.real, velocity.real, late_s)
            y = _on_grid(origin.imag, ray.imag, velocity.imag, late_s)
            turn = (self._turning_rad_s[layer] * integral_s[2]).astype(np.float32)
            turn = turn + (self._turning_rad_s[layer] * rate[2]).astype(np.float32) * late_s
            both = _interpolated(pattern, x, y)
            total += self._weights[layer] * (both.real * np.cos(turn) + both.imag * np.sin(turn))
        return total.T


def _on_grid(
    origin: Floats, ray: Floats, velocity: Floats, late_s: NDArray[np.float32]
) -> NDArray[np.float32]:
    """One coordinate of each ping on a screen, wrapped first so that single precision will do."""
    wrapped = origin - _POINTS * np.floor(origin / _POINTS)
    return np.asarray(
        wrapped.astype(np.float32) + ray.astype(np.float32) - velocity.astype(np.float32) * late_s
    )


def _interpolated(pattern: Pattern, x: NDArray[np.float32], y: NDArray[np.float32]) -> Pattern:
    """Bilinear interpolation, which smooths the pattern a little and delays nothing."""
    row, column = np.floor(x), np.floor(y)
    down, right = (x - row).astype(np.complex64), (y - column).astype(np.complex64)
    stride, mask = _POINTS + 1, _POINTS - 1
    corner = ((row.astype(np.int32) & mask) * stride + (column.astype(np.int32) & mask)).astype(int)
    flat = pattern.ravel()
    a, b, c, d = (flat[offset:].take(corner, mode="clip") for offset in (0, 1, stride, stride + 1))
    a += right * (b - a)
    c += right * (d - c)
    return np.asarray(a + down * (c - a))


@dataclass(frozen=True, eq=False)
class LevelRecord:
    """What every pair of one level's elements heard, and the truth."""

    #: Near 1, and indexed by cycle, sender and receiver.
    amplitudes: Floats
    profile: LateralProfile
    #: The plain mean from wall to wall.
    speed_m_s: float
    angle_deg: float

    @property
    def axial_m_s(self) -> float:
        return self.speed_m_s * math.cos(math.radians(self.angle_deg))

    @property
    def station_m(self) -> Floats:
        """The middle of each layer, from the senders' wall."""
        return _SHARES * self.profile.width_m

    @property
    def velocity_m_s(self) -> Floats:
        """Each layer's axial velocity."""
        return self.axial_m_s * layer_means(self.profile)[0]

    @property
    def turbulence(self) -> Floats:
        """Each layer's Cn², as a multiple of that of the clear water."""
        return layer_means(self.profile)[1]


def level_record(
    water: str | LateralProfile,
    positions_m: ArrayLike,
    rate_hz: float,
    duration_s: float,
    seed: int,
    *,
    speed_m_s: float = 2.0,
    angle_deg: float = 0.0,
    length_m: float = 6.0,
    face_m: float = 0.01,
    carrier_hz: float = 307e3,
    sound_speed_m_s: float = 1480.0,
    depth: float = 0.05,
    noise: float = 0.005,
    crossed: bool = True,
) -> LevelRecord:
    """Simulate one level, with N elements at `positions_m` on each wall.

    `water` is a profile, or the name of one to draw for a bay `length_m` wide. The path from
    sender I to receiver J is sampled (I·N + J)/N² of a period late. Unless `crossed`, only the N
    parallel paths are heard, path I is I/N of a period late, and `amplitudes` has the shape
    (cycles, N). `depth` is the standard deviation of the log-amplitude, and `noise` that of the
    white noise added to the amplitude.

    >>> record = level_record("pier", [(0.035, 0), (0, 0), (0.0175, 0.03)], 250, 2, seed=1)
    >>> record.amplitudes.shape, round(float(record.velocity_m_s.mean()), 6)
    ((500, 3, 3), 2.0)
    """
    require_within("The ping rate", rate_hz, 20, 5000, "Hz")
    require_within("The duration", duration_s, 1, 3600, "s")
    positions = np.asarray(positions_m, float)
    if positions.ndim != 2 or positions.shape[1] != 2:
        raise InputError("An array needs the x and y of each of its elements.")
    generator = np.random.default_rng([seed, 3])
    profile = LateralProfile.drawn(water, generator, length_m) if isinstance(water, str) else water
    elements = np.arange(len(positions))
    ends = np.meshgrid(elements, elements, indexing="ij") if crossed else (elements, elements)
    senders_m, receivers_m = (positions[end.ravel()] for end in ends)
    acoustics = Acoustics(profile.width_m, sound_speed_m_s / carrier_hz, face_m)
    screens = MovingScreens(profile, speed_m_s, angle_deg, senders_m, receivers_m, acoustics, seed)
    times_s = ping_times_s(rate_hz, duration_s, len(senders_m))
    amplitudes = np.exp(depth * screens.log_amplitudes(times_s))
    amplitudes += noise * generator.standard_normal(amplitudes.shape)
    return LevelRecord(amplitudes.reshape(-1, *ends[0].shape), profile, speed_m_s, angle_deg)
