"""The cross-spectra that thin layers of moving turbulence give, in weak scattering.

At the share s of the way across, path T→R passes through r = (1 − s)·T + s·R. With x along the
flow, a layer of speed v turns the frequency f into the wavenumber Kx = 2πf/v, and adds to the
cross-spectrum of two paths that are (Δx, Δy) apart there

    (Cn²/v) ∫ Φ(K) · sin²(K² L s(1 − s)/2k) · exp(−K² D² (s² + (1 − s)²)/16) · exp(−iK·Δ) dKy

for a path of length L, a carrier of wavenumber k and faces of diameter D. Gusts and decay spread
each frequency over a range of Kx. That blurs the phase, and also shifts it, because the spectrum
Φ favours one side of the range.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats
from headrace.scintillation.across.grid import Grid, single
from headrace.scintillation.across.layers import REFERENCE_RAD_M, Layers
from headrace.scintillation.across.series import Singles
from headrace.scintillation.across.spectra import Complexes, phasors

Terms = NDArray[np.complex64]

_SMALLEST_EDDY_M = 0.015  # assumed; the cusp of an exponential decay is rounded over this length
_NEGLIGIBLE = -20  # ln of a factor; smaller ones would underflow, which is slow
# The steps of finite differences in single precision: of a property, and of a separation.
_STEP, _STEP_M = 1e-3, 2e-5
# The properties that change only the spectrum's shape.
_OF_SHAPE = ("slope", "log_outer", "log_inner", "log_face", "log_stretch", "lean")


class Scattering:
    """What each layer adds to each baseline's cross-spectrum, and its derivatives.

    `terms` is indexed by layer, frequency and baseline. It is the integral of `_power` times
    `_lateral` over Ky, times the exponential of the matrix product of `_rates` and `_distances`.
    """

    def __init__(self, grid: Grid, layers: Layers) -> None:
        self._grid, self._layers = grid, layers
        self._apart_m = grid.apart_m(layers)
        self._shape, self._harmonics = _log_shape(grid, layers), _harmonics(grid, layers)
        self._lobes = sum(_each(getattr(layers, name)) * x for name, x in self._harmonics.items())
        self._power = self._power_of(self._shape, layers)
        self._lateral = _lateral(grid, layers, self._apart_m)
        self._moments = _moments(grid, self._power)
        self._rates = _rates(grid, layers, self._moments)
        self._distances = _distances(self._apart_m)
        loss, phase = (
            single(x) @ single(self._distances) for x in (self._rates.real, self._rates.imag)
        )
        self._travel = phasors(phase)
        self._travel *= np.exp(np.maximum(loss, _NEGLIGIBLE, out=loss), out=loss) * grid.blur
        self.terms = self._integral(self._power, self._lateral)

    def derivatives(self, names: Collection[str]) -> Iterator[tuple[str, Terms]]:
        """The change of `terms` with these properties of `Layers`, each layer with its own.

        The shift of the phase is held as the spectrum's shape changes, being small itself, and so
        are the harmonics as the speed does.
        """
        for name in names:
            if name.endswith("_trend"):
                continue
            change = self._derivative(name)
            yield name, change
            if (trend := f"{name.removeprefix('log_')}_trend") in names:
                yield trend, change * single(_size(self._grid, self._layers))[..., None]

    def displaced(self, direction: complex) -> Terms:
        """The change of `terms` per metre that every baseline grows in a direction, x + iy."""
        move_m = _STEP_M * direction * np.exp(-1j * self._layers.angle_rad)[:, None]
        return self._with_baselines(self._apart_m + move_m, _STEP_M)

    def _derivative(self, name: str) -> Terms:
        if name == "log_strength":
            return self.terms
        if name in self._harmonics:
            return self._integral(self._harmonics[name] * self._power, self._lateral)
        grid = self._grid
        moved = replace(self._layers, **{name: getattr(self._layers, name) + _STEP})
        if name == "angle_rad":
            return self._with_baselines(grid.apart_m(moved), _STEP)
        if name == "log_fresnel":
            change = self._power_of(self._shape, moved) - self._power
            return self._integral(change / _STEP, self._lateral)
        if name in _OF_SHAPE:
            change = (_log_shape(grid, moved) - self._shape) * self._power
            return self._integral(change / _STEP, self._lateral)
        total = self._scaled(
            (_rates(grid, moved, self._moments) - self._rates) / _STEP, self._distances
        )
        if name == "log_speed":
            change = self._power_of(_log_shape(grid, moved), moved) - self._power
            total += self._integral(change / _STEP, self._lateral)
        if name == "log_cross_gusts":
            wander = _wander(grid, self._layers, self._apart_m)
            total += self._integral(self._power, self._lateral * (2 * wander))
        return total

    def _power_of(self, shape: Singles, layers: Layers) -> Singles:
        return np.asarray(np.exp(shape + self._lobes) * _fresnel_filter(self._grid, layers))

    def _with_baselines(self, apart_m: Complexes, step: float) -> Terms:
        lateral = (_lateral(self._grid, self._layers, apart_m) - self._lateral) * (1 / step)
        total = self._scaled(self._rates, (_distances(apart_m) - self._distances) / step)
        total += self._integral(self._power, lateral)
        return total

    def _integral(self, power: Singles, lateral: Terms) -> Terms:
        integral = np.asarray(power @ lateral.view(np.float32)).view(np.complex64)
        integral *= self._travel
        return integral

    def _scaled(self, rates: Complexes, distances: Floats) -> Terms:
        product = np.asarray(rates.astype(np.complex64) @ distances.astype(np.complex64))
        product *= self.terms
        return product


def _each(values: Floats) -> Singles:
    """A value for each layer, shaped to go with frequency and Ky."""
    return single(values)[:, None, None]


def _size(grid: Grid, layers: Layers) -> Floats:
    """From 1 for the largest eddies to −1 for the smallest, by layer and frequency."""
    along = grid.along_rad_m(layers)
    return (REFERENCE_RAD_M - along) / (REFERENCE_RAD_M + along)


def _log_shape(grid: Grid, layers: Layers) -> Singles:
    """ln of (Cn²/v)·Φ and the faces' filter, by layer, frequency and Ky."""
    along, size = grid.along_rad_m(layers) / REFERENCE_RAD_M, _size(grid, layers)
    across = single(grid.across_rad_m[0] / REFERENCE_RAD_M)
    log_stretch = layers.log_stretch[:, None] + layers.stretch_trend[:, None] * size
    lean = layers.lean[:, None] + layers.lean_trend[:, None] * size
    outer = (np.exp(layers.log_outer[:, None]) / REFERENCE_RAD_M) ** 2
    inner = (np.exp(layers.log_inner) * REFERENCE_RAD_M) ** 2
    faces = (grid.paths.face_m * np.exp(layers.log_face) * REFERENCE_RAD_M) ** 2 / 16
    faces *= grid.shares**2 + (1 - grid.shares) ** 2
    level = layers.log_strength - layers.log_speed + inner * (1 + outer[:, 0])

    squared = across - single(lean * along)[..., None]
    squared *= single(np.exp(-log_stretch))[..., None]
    squared *= squared
    squared += single(along**2 + outer)[..., None]
    shape = np.log(squared)
    shape *= _each(-layers.slope / 2)
    shape -= _each(inner) * squared
    shape -= _each(faces) * across**2
    shape += single(level[:, None] - log_stretch - faces[:, None] * along**2)[..., None]
    return np.asarray(np.maximum(shape, 2 * _NEGLIGIBLE, out=shape))


def _harmonics(grid: Grid, layers: Layers) -> dict[str, Singles]:
    """The cosine and sine of 4θ and 6θ, by the property that multiplies each."""
    tangent = single(grid.across_rad_m[0]) / single(grid.along_rad_m(layers))[..., None]
    twice_squared_cos = 2 / (1 + tangent**2)
    cos, sin = twice_squared_cos - 1, twice_squared_cos * tangent  # of 2θ
    squared = sin**2
    return {
        "fourfold_cos": 1 - 2 * squared,
        "fourfold_sin": 2 * sin * cos,
        "sixfold_cos": cos * (1 - 4 * squared),
        "sixfold_sin": sin * (3 - 4 * squared),
    }


def _fresnel_filter(grid: Grid, layers: Layers) -> Singles:
    """sin²(K²·L·s(1 − s)/2k) times a layer's thickness and a node's width."""
    across, widths = grid.across_rad_m
    fresnel_m2 = (grid.fresnel_m2 * np.exp(layers.log_fresnel))[:, None]
    phase = single(fresnel_m2 * grid.along_rad_m(layers) ** 2)[..., None]
    heard = np.sin(phase + single(fresnel_m2 * across**2)[:, None]) ** 2
    heard += (1 - grid.fringes) * (0.5 - heard)
    heard *= single(np.outer(np.diff(grid.edges), widths / REFERENCE_RAD_M))[:, None]
    return np.asarray(heard)


def _wander(grid: Grid, layers: Layers, apart_m: Complexes) -> Singles:
    """ln of the coherence that gusts across the flow leave, by layer, Ky and baseline."""
    sideways_m = single(np.exp(layers.log_cross_gusts)[:, None] * apart_m.real)[:, None]
    loss = single(-(grid.across_rad_m[0][:, None] ** 2) / 2) * sideways_m**2
    return np.asarray(np.maximum(loss, _NEGLIGIBLE))


def _lateral(grid: Grid, layers: Layers, apart_m: Complexes) -> Terms:
    """exp(−i·Ky·Δy), blurred by gusts across the flow, by layer, Ky and baseline."""
    lateral = phasors(single(-grid.across_rad_m[0][:, None]) * single(apart_m.imag)[:, None])
    lateral *= np.exp(_wander(grid, layers, apart_m))
    return lateral


def _moments(grid: Grid, power: Singles) -> tuple[Floats, Floats]:
    """The integral of the power over Ky, and its mean Ky², by layer and frequency."""
    total, second = np.moveaxis(power @ single(grid.across_rad_m[0][:, None] ** [0, 2]), -1, 0)
    return total.astype(float), (second / total).astype(float)


def _distances(apart_m: Complexes) -> Floats:
    """The five functions of Δx in the exponent, by layer, function and baseline."""
    along_m = apart_m.real
    squared = along_m**2
    rounded_m = np.sqrt(squared + _SMALLEST_EDDY_M**2)
    odd = [along_m, along_m / rounded_m, along_m * squared]
    return np.stack([*odd, squared, rounded_m - _SMALLEST_EDDY_M], axis=1)


def _rates(grid: Grid, layers: Layers, moments: tuple[Floats, Floats]) -> Complexes:
    """What multiplies each of `_distances`: three parts of the phase, then two of the blur.

    The wavenumbers that one frequency stands for have a mean, a variance and a skew.
    """
    along, (total, across2) = grid.along_rad_m(layers), moments
    haste = ((along**2 + across2) / REFERENCE_RAD_M**2) ** (layers.haste[:, None] / 2)
    decay = np.exp(layers.log_decay - layers.log_speed)[:, None] * haste
    fading = np.exp(layers.log_fading - layers.log_speed)[:, None] * haste
    gusty = (np.exp(layers.log_gusts)[:, None] * along) ** 2
    variance = gusty + decay**2
    blurs = np.stack([variance + np.exp(2 * layers.log_cross_gusts)[:, None] * across2, fading])
    # Each blur shifts the mean by ∂(blur·power)/∂Kx over the power.
    shifts = blurs * (np.log(blurs * total) @ grid.log_slope)
    # The third cumulant is 3·variance·∂variance/∂Kx, of which the phase takes a sixth.
    skew = variance * (gusty + layers.haste[:, None] * decay**2)
    phase = np.stack([*shifts, -skew]) * layers.shift[:, None] / along
    phase[0] += along
    return np.stack([*(-1j * phase), -variance / 2, -fading], axis=-1)
