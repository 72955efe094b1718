"""Frozen turbulence: a random field of log-amplitude that the flow carries past an array.

The field is an isotropic one, stretched so that its correlation contours are ellipses. Along
three parallel lines an isotropic field is white noise through a real, symmetric 3 × 3 filter. Such
a filter delays nothing, so every delay between the lines comes from geometry alone and is exact.
"""

import functools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.special import fresnel

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError, require_within

Shape = Literal["gaussian", "kolmogorov"]
_SPLINE_ORDER = 3
_STEPS_PER_SCALE = 6


@dataclass(frozen=True)
class _Isotropic:
    """The field before it is stretched. `finest_m` is the Gaussian's scale, or the aperture."""

    finest_m: float
    fresnel_area_m2: float | None

    @property
    def step_m(self) -> float:
        return self.finest_m / _STEPS_PER_SCALE

    @property
    def taps(self) -> int:
        reach_m = 20 * max(self.finest_m, math.sqrt(self.fresnel_area_m2 or 0))
        return int(2 ** math.ceil(math.log2(reach_m / self.step_m) - 0.1))

    def density(self, wavenumber: Floats) -> Floats:
        """The 2-D spectrum, to within a constant."""
        if self.fresnel_area_m2 is None:
            return np.exp(-((wavenumber * self.finest_m) ** 2) / 4)
        k = np.maximum(wavenumber, 1e-9)
        aperture = np.exp(-((k * self.finest_m) ** 2) / 16)
        return (
            k ** (-11 / 3) * _fresnel_filter(k**2 * self.fresnel_area_m2 / (8 * np.pi)) * aperture
        )


def _fresnel_filter(phase: Floats) -> Floats:
    """The path mean of sin²(K² z (L − z) / 2kL) in equation 2.1, where `phase` is K² L / 4k."""
    z = np.sqrt(2 * phase / np.pi)
    sine, cosine = fresnel(z)
    exact = (1 - (np.cos(phase) * cosine + np.sin(phase) * sine) / z) / 2
    return np.where(phase < 1e-3, 2 * phase**2 / 15, exact)


@functools.lru_cache(maxsize=4)
def _quadrant(field: _Isotropic) -> tuple[Floats, Floats, float]:
    """Wavenumbers from 0 to the grid's limit, the spectrum over their square, and its variance.

    The spectrum is weighted so that a sum along a row integrates over both signs.
    """
    k = 2 * np.pi * np.fft.rfftfreq(field.taps, field.step_m)
    weights = np.where(k > 0, 2 * k[1], k[1])
    table = field.density(np.hypot(k[:, None], k)) * weights
    variance = float(weights @ table.sum(axis=1))
    return k, table / variance, variance


class FrozenField:
    """A field of unit variance over x, downstream, and y, a quarter turn counter-clockwise from x.

    A `gaussian` field has the correlation exp(−r²/`scale_m`²). A `kolmogorov` field has that of
    equation 2.1 of the 2011 report on scintillation in intakes, for `path_m` and `carrier_hz`,
    averaged over elements `aperture_m` across; it ignores `scale_m`.

    Either is then stretched at constant area, until its minor axis is `axis_ratio` of its major
    axis, which lies `axis_deg` counter-clockwise from the flow. The field never repeats, and its
    value at a point does not depend on what was sampled before.
    """

    def __init__(
        self,
        seed: int,
        *,
        shape: Shape = "gaussian",
        scale_m: float = 0.04,
        axis_ratio: float = 1.0,
        axis_deg: float = 0.0,
        path_m: float = 6.0,
        carrier_hz: float = 307e3,
        sound_speed_m_s: float = 1480.0,
        aperture_m: float = 0.01,
    ) -> None:
        require_within("The axis ratio", axis_ratio, 0.1, 1)
        require_within("The scale of the turbulence", scale_m, 0.001, 10, "m")
        require_within("The aperture", aperture_m, 0.005, 0.1, "m")
        if shape == "gaussian":
            self._isotropic = _Isotropic(scale_m, None)
        elif shape == "kolmogorov":
            self._isotropic = _Isotropic(aperture_m, path_m * sound_speed_m_s / carrier_hz)
        else:
            raise InputError(f"'{shape}' is not a shape of turbulence: use gaussian or kolmogorov.")
        self.seed = seed
        cos, sin = math.cos(math.radians(axis_deg)), math.sin(math.radians(axis_deg))
        squeeze = axis_ratio * cos**2 + sin**2 / axis_ratio
        # The field is isotropic over (stretch · (x − shear · y), y / stretch).
        self._stretch = math.sqrt(squeeze)
        self.shear = (1 / axis_ratio - axis_ratio) * sin * cos / squeeze
        self._length = max(8 * self._isotropic.taps, 4096)
        self._hop = self._length - self._isotropic.taps - _SPLINE_ORDER
        self._across: tuple[float, ...] = ()
        self._filter = np.empty(0)
        self._tiles: dict[int, Floats] = {}

    def spectrum(self, k_along: ArrayLike, k_across: ArrayLike) -> Floats:
        """The 2-D spectrum at wavenumbers in rad/m. Its integral over the plane is 1."""
        kx, ky = np.asarray(k_along, float), np.asarray(k_across, float)
        radial = np.hypot(kx / self._stretch, (ky + self.shear * kx) * self._stretch)
        return self._isotropic.density(radial) / _quadrant(self._isotropic)[2]

    def cross_spectrum(self, k_along: ArrayLike, across_m: ArrayLike) -> NDArray[np.complex128]:
        """The spectral matrix of lines at `across_m`, of shape (wavenumbers, lines, lines).

        The integral of S[i, j] · exp(i k Δ) over every k is the mean of f(x + Δ, y_i) · f(x, y_j).
        """
        kx, y = np.atleast_1d(np.asarray(k_along, float)), np.asarray(across_m, float)
        k, _, variance = _quadrant(self._isotropic)
        table = self._isotropic.density(np.hypot(kx[:, None] / self._stretch, k))
        table *= np.where(k > 0, 2 * k[1], k[1]) / (variance * self._stretch)
        shift = np.exp(-1j * kx[:, None, None] * self.shear * (y[:, None] - y))
        return np.asarray(self._between_lines(table, y) * shift)

    def sample(self, along_m: ArrayLike, across_m: ArrayLike) -> Floats:
        """The field at x = `along_m`, of shape (n, 3), on the three lines y = `across_m`.

        Water that moves at U shows an element at x₀ the field at x = x₀ − U·t.
        """
        y = np.asarray(across_m, float)
        self._use_lines(y)
        x = (np.asarray(along_m, float) - self.shear * y) * self._stretch / self._isotropic.step_m
        knot = np.floor(x)
        tile, index = np.divmod(knot.astype(np.int64), self._hop)
        line = np.broadcast_to(np.arange(y.size), x.shape)
        values, fraction = np.empty(x.shape), x - knot
        if x.size:
            for number in range(tile.min(), tile.max() + 1):
                if (inside := tile == number).any():
                    knots = self._tile(number)
                    first = line[inside] * knots.shape[1] + index[inside]
                    values[inside] = _cubic_spline(knots.ravel(), first, fraction[inside])
        return values

    def _between_lines(self, table: Floats, across_m: Floats) -> Floats:
        k = _quadrant(self._isotropic)[0]
        gaps = (across_m[:, None] - across_m) / self._stretch
        return np.tensordot(table, np.cos(k[:, None, None] * gaps), 1)

    def _use_lines(self, across_m: Floats) -> None:
        if tuple(across_m) == self._across:
            return
        k, table, _ = _quadrant(self._isotropic)
        step_m, taps = self._isotropic.step_m, self._isotropic.taps
        power, modes = np.linalg.eigh(self._between_lines(table, across_m) * 2 * np.pi / step_m)
        root = (modes * np.sqrt(np.maximum(power, 0))[:, None]) @ modes.transpose(0, 2, 1)
        root /= np.sinc(k * step_m / (2 * np.pi))[:, None, None] ** (_SPLINE_ORDER + 1)
        centred = np.zeros((self._length, *root.shape[1:]))
        offsets = np.arange(1 - taps // 2, taps // 2)
        centred[offsets] = fft.irfft(root, axis=0)[offsets]
        self._filter = np.ascontiguousarray(fft.rfft(centred, axis=0).real.transpose(1, 2, 0))
        self._across, self._tiles = tuple(across_m), {}

    def _tile(self, number: int) -> Floats:
        """The spline's knots over one stretch of each line, by overlap and save."""
        if number not in self._tiles:
            noise = np.concatenate(
                [self._noise(number, self._hop), self._noise(number + 1, self._length - self._hop)]
            )
            filtered = fft.irfft((self._filter * fft.rfft(noise.T)).sum(axis=1))
            margin = self._isotropic.taps // 2
            self._tiles = {n: kept for n, kept in self._tiles.items() if abs(n - number) == 1}
            self._tiles[number] = np.ascontiguousarray(filtered[:, margin:-margin])
        return self._tiles[number]

    def _noise(self, tile: int, count: int) -> Floats:
        generator = np.random.default_rng([self.seed, abs(tile), int(tile < 0)])
        return generator.standard_normal((count, len(self._across)))


def _cubic_spline(knots: Floats, first: Ints, t: Floats) -> Floats:
    a, b, c, d = (knots[first + offset] for offset in range(4))
    cubic = d - a + 3 * (b - c)
    return np.asarray(
        (a + 4 * b + c + t * (3 * (c - a) + t * (3 * (a + c - 2 * b) + t * cubic))) / 6
    )


def flow_coordinates(positions_m: ArrayLike, angle_deg: float) -> tuple[Floats, Floats]:
    """How far each (x, y) lies along a flow at `angle_deg`, and how far across it."""
    x, y = np.asarray(positions_m, float).T
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return x * cos + y * sin, y * cos - x * sin


def ping_times_s(rate_hz: float, duration_s: float, paths: int = 3) -> Floats:
    """When each path is sampled, by cycle and path: path k is k/`paths` of a period late."""
    return (np.arange(round(duration_s * rate_hz))[:, None] + np.arange(paths) / paths) / rate_hz


def amplitude_series(
    field: FrozenField,
    positions_m: ArrayLike,
    speed_m_s: float,
    angle_deg: float,
    rate_hz: float,
    duration_s: float,
    *,
    depth: float = 0.05,
    noise: float = 0.005,
    start_s: float = 0.0,
) -> Floats:
    """Peak amplitudes near 1, of shape (n, 3), as the field goes past elements at `positions_m`.

    `depth` is the standard deviation of the log-amplitude, and `noise` that of the white noise
    added to the amplitude. The field's seed fixes the noise too.
    """
    along_m, across_m = flow_coordinates(positions_m, angle_deg)
    times_s = start_s + ping_times_s(rate_hz, duration_s)
    log_amplitude = depth * field.sample(along_m - speed_m_s * times_s, across_m)
    generator = np.random.default_rng([field.seed, abs(round(start_s * rate_hz)), 2])
    return np.exp(log_amplitude) + noise * generator.standard_normal(times_s.shape)
