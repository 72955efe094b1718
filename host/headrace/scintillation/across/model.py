"""The cross-spectra that thin layers of moving turbulence give, in weak scattering.

At the share s of the way across, path T→R passes through r = (1 − s)·T + s·R. With x along the
flow, a layer of speed v turns the frequency f into the wavenumber Kx = 2πf/v, and adds to the
cross-spectrum of two paths that are (Δx, Δy) apart there

    (Cn²/v) ∫ Φ(K) · sin²(K² L s(1 − s)/2k) · exp(−K² D² (s² + (1 − s)²)/16) · exp(−iK·Δ) dKy

for a path of length L, a carrier of wavenumber k and faces of diameter D. Gusts and decay spread
each frequency over a range of Kx. That blurs the phase, and also shifts it, because the spectrum
Φ favours one side of the range.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats, Ints
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.series import Singles
from headrace.scintillation.across.spectra import phasors

Terms = NDArray[np.complex64]

_REFERENCE_RAD_M = 60.0  # near the peak of the spectrum; shapes are stated about it
_FINEST_RAD_M = 600.0  # faces of 10 mm hear nothing finer
_COARSEST_STEP = 0.2  # of asinh(Ky/scale), between the nodes of the integral
_FINEST_STEP = 0.1
_ALIASED_ABOVE_RAD_M = 400.0  # a node's width must resolve Δy up to here
_USUAL_GUSTS = 0.04  # for how far gusts smooth the Fresnel fringes, which matters little
_SMALLEST_EDDY_M = 0.015  # over which the cusp of an exponential decay is rounded
_STEP = 1e-3  # of a finite difference in single precision
_STEP_M = 2e-5


@dataclass(frozen=True, eq=False)
class Layers:
    """The water, with one value of each property for each layer. Those named log_ are natural logs.

    `strength` is Cn². `gusts` and `cross_gusts` are standard deviations of the velocity along and
    across the flow, as shares of the speed. An eddy of the reference size loses its correlation
    as exp(−(t·`decay`)²/2 − t·`fading`), and both rates grow as K^(2/3). `shift` is 1 where gusts
    and decay shift the phase as theory says.

    Φ falls as K^(−`slope`) from the wavenumber `outer` to the length `inner`. Eddies are longer
    along the flow than across by `stretch`, and sheared by `lean`; `stretch_trend` and `lean_trend`
    are the changes of those with scale. `face` and `fresnel` multiply D and L/k.
    """

    log_strength: Floats
    log_speed: Floats
    angle_rad: Floats
    log_gusts: Floats
    log_cross_gusts: Floats
    log_decay: Floats
    log_fading: Floats
    shift: Floats
    slope: Floats
    log_outer: Floats
    log_inner: Floats
    log_stretch: Floats
    stretch_trend: Floats
    lean: Floats
    lean_trend: Floats
    log_face: Floats
    log_fresnel: Floats


_OF_SPECTRUM = (
    *("slope", "log_outer", "log_inner", "log_face", "log_fresnel"),
    *("log_stretch", "stretch_trend", "lean", "lean_trend"),
)
_OF_TRAVEL = ("log_gusts", "log_decay", "log_fading", "shift")


@dataclass(frozen=True, eq=False)
class Baselines:
    """The distinct separations of two paths, as x + iy at the senders' and the receivers' wall.

    Paths p and q have the baseline `index[p, q]`. Past the last, the index goes on through the
    same baselines reversed.
    """

    senders_m: NDArray[np.complex128]
    receivers_m: NDArray[np.complex128]
    index: Ints

    @classmethod
    def between(cls, ends: Ints, positions_m: Floats) -> "Baselines":
        """Those of the paths whose senders and receivers are the rows of `ends`."""
        points = positions_m[ends] @ np.array([1, 1j])
        apart = (points[:, None] - points).reshape(-1, 2)
        lead = np.where(apart[:, 0] != 0, apart[:, 0], apart[:, 1])
        reverse = lead < 0
        distinct, index = np.unique(
            np.where(reverse[:, None], -apart, apart) + 0, axis=0, return_inverse=True
        )
        index = index.ravel() + len(distinct) * reverse
        return cls(distinct[:, 0], distinct[:, 1], index.reshape(len(ends), -1))


@dataclass(frozen=True, eq=False)
class Grid:
    """Where the model is evaluated: layers between the shares `edges`, and bins of frequency.

    The averages over a layer's thickness and a bin's width are taken once, for the water `near`.
    `aligned_s_m` is the slowness, as x + iy, by which the paths were aligned within each bin.
    """

    paths: CrossedPaths
    baselines: Baselines
    edges: Floats
    frequencies_hz: Floats
    widths_hz: Floats
    near: Layers
    aligned_s_m: complex

    @cached_property
    def shares(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def fresnel_m2(self) -> Floats:
        """L·s(1 − s)/2k for each layer, as the root of its mean square."""
        inside = self.shares + np.diff(self.edges) * np.array([[-1], [1]]) / np.sqrt(12)
        share = np.sqrt(np.mean((inside * (1 - inside)) ** 2, axis=0))
        return np.asarray(self.paths.length_m * share / (2 * self.paths.wavenumber_rad_m))

    def apart_m(self, layers: Layers) -> NDArray[np.complex128]:
        """Δx + iΔy by layer and baseline, in the frame of each layer's flow."""
        senders, receivers = self.baselines.senders_m, self.baselines.receivers_m
        apart = senders + self.shares[:, None] * (receivers - senders)
        return np.asarray(apart * np.exp(-1j * layers.angle_rad)[:, None])

    def along_rad_m(self, layers: Layers) -> Floats:
        """Kx by layer and frequency."""
        return np.outer(np.exp(-layers.log_speed), 2 * np.pi * self.frequencies_hz)

    @cached_property
    def across_rad_m(self) -> tuple[Floats, Floats]:
        """The nodes in Ky and their widths, which grow beyond the Fresnel wavenumber."""
        scale = 1 / np.sqrt(2 * self.fresnel_m2.max())
        widest_m = np.abs(self.apart_m(self.near).imag).max()
        step = np.clip(2 * np.pi / (widest_m * _ALIASED_ABOVE_RAD_M), _FINEST_STEP, _COARSEST_STEP)
        half = np.ceil(np.arcsinh(_FINEST_RAD_M / scale) / step)
        nodes = step * (np.arange(-half, half) + 0.5)
        return scale * np.sinh(nodes), scale * np.cosh(nodes) * step

    @cached_property
    def fringes(self) -> Singles:
        """How much of the Fresnel fringes is left by averaging, by layer, frequency and Ky."""
        along, (across, widths) = self.along_rad_m(self.near), self.across_rad_m
        fresnel = self.fresnel_m2[:, None]
        spread = along**2 * (_USUAL_GUSTS**2 + (self.widths_hz / self.frequencies_hz) ** 2 / 12)
        thickness = np.abs(np.diff(self.edges * (1 - self.edges)))[:, None]
        change = thickness * self.paths.length_m / self.paths.wavenumber_rad_m
        variance = (4 * fresnel * along) ** 2 * spread + (change * along**2) ** 2 / 12
        unresolved = (fresnel * across * widths) ** 4
        return _single(np.exp(-variance / 2))[..., None] * _single(np.exp(-unresolved))[:, None]

    @cached_property
    def blur(self) -> Singles:
        """The mean of the phase factor over a layer and a bin, by layer, frequency and baseline."""
        senders, receivers = self.baselines.senders_m, self.baselines.receivers_m
        near = self.near
        slant = ((receivers - senders) * np.exp(-1j * near.angle_rad)[:, None]).real
        through = self.along_rad_m(near) * np.diff(self.edges)[:, None] / (2 * np.pi)
        delays_s = self.apart_m(near).real * np.exp(-near.log_speed)[:, None]
        delays_s -= ((senders + receivers) / 2 * np.conj(self.aligned_s_m)).real
        within_layer = np.sinc(_single(through)[..., None] * _single(slant)[:, None])
        within_bin = np.sinc(_single(self.widths_hz)[:, None] * _single(delays_s)[:, None])
        return np.asarray(within_layer * within_bin)


class Scattering:
    """What each layer adds to each baseline's cross-spectrum, and its derivatives.

    `terms` is indexed by layer, frequency and baseline.
    """

    def __init__(self, grid: Grid, layers: Layers) -> None:
        self._grid, self._layers = grid, layers
        self._apart_m = grid.apart_m(layers)
        self._power = _power(grid, layers)
        self._lateral = _lateral(grid, layers, self._apart_m)
        self._travel = _travel(grid, layers, self._apart_m, self._power)
        self._abreast = _integral(self._power, self._lateral)
        self.terms: Terms = self._abreast * self._travel

    def derivative(self, name: str) -> Terms:
        """The change of `terms` with a property of `Layers`, each layer with its own."""
        if name == "log_strength":
            return self.terms
        grid = self._grid
        moved = replace(self._layers, **{name: getattr(self._layers, name) + _STEP})
        if name in _OF_SPECTRUM:
            change = (_power(grid, moved) - self._power) / np.float32(_STEP)
            return _integral(change, self._lateral) * self._travel
        if name in _OF_TRAVEL:
            terms = self._abreast * _travel(grid, moved, self._apart_m, self._power)
        else:
            terms = Scattering(grid, moved).terms
        terms -= self.terms
        terms *= np.float32(1 / _STEP)
        return terms

    def displaced(self, direction: complex) -> Terms:
        """The change of `terms` per metre that every baseline grows in a direction, x + iy."""
        grid, layers = self._grid, self._layers
        apart_m = self._apart_m + _STEP_M * direction * np.exp(-1j * layers.angle_rad)[:, None]
        abreast = _integral(self._power, _lateral(grid, layers, apart_m))
        terms = abreast * _travel(grid, layers, apart_m, self._power)
        return (terms - self.terms) * np.float32(1 / _STEP_M)


def _single(values: Floats) -> Singles:
    return values.astype(np.float32)


def _power(grid: Grid, layers: Layers) -> Singles:
    """The integrand for two paths that coincide, by layer, frequency and Ky."""
    along = grid.along_rad_m(layers) / _REFERENCE_RAD_M
    across, widths = (_single(x / _REFERENCE_RAD_M) for x in grid.across_rad_m)
    size = (1 - along) / (1 + along)  # from 1 for the largest eddies to −1 for the smallest
    stretch = np.exp(layers.log_stretch[:, None] + layers.stretch_trend[:, None] * size)
    lean = layers.lean[:, None] + layers.lean_trend[:, None] * size
    outer = (np.exp(layers.log_outer) / _REFERENCE_RAD_M)[:, None] ** 2
    shaped = ((across - _single(lean * along)[..., None]) / _single(stretch)[..., None]) ** 2
    shaped += _single(along**2)[..., None]
    plain = _single(along**2)[..., None] + across**2

    def each(values: Floats) -> Singles:
        return _single(values)[:, None, None]

    faces = (grid.paths.face_m * np.exp(layers.log_face) * _REFERENCE_RAD_M) ** 2 / 16
    faces *= grid.shares**2 + (1 - grid.shares) ** 2
    inner = (np.exp(layers.log_inner) * _REFERENCE_RAD_M) ** 2
    exponent = np.log((shaped + each(outer[:, 0])) / each(1 + outer[:, 0])) * each(
        -layers.slope / 2
    )
    exponent -= each(inner) * (shaped - 1) + each(faces) * plain
    power = np.exp(np.maximum(exponent, -30, out=exponent), out=exponent)
    fresnel = grid.fresnel_m2 * np.exp(layers.log_fresnel) * _REFERENCE_RAD_M**2
    power *= np.sin(each(fresnel) * plain) ** 2 * grid.fringes + (1 - grid.fringes) / 2
    amount = np.exp(layers.log_strength - layers.log_speed) * np.diff(grid.edges)
    power *= _single(amount[:, None] / stretch)[..., None] * widths
    return np.asarray(power)


def _lateral(grid: Grid, layers: Layers, apart_m: NDArray[np.complex128]) -> Terms:
    """exp(−i·Ky·Δy), blurred by gusts across the flow, by layer, Ky and baseline."""
    across = _single(grid.across_rad_m[0])[:, None]
    wander = _single(np.exp(layers.log_cross_gusts)[:, None] * apart_m.real)[:, None]
    lateral = phasors(across * _single(apart_m.imag / (-2 * np.pi))[:, None])
    lateral *= np.exp(np.maximum(-((across * wander) ** 2) / 2, -20))
    return lateral


def _integral(power: Singles, lateral: Terms) -> Terms:
    return np.asarray(power @ lateral.view(np.float32)).view(np.complex64)


def _travel(grid: Grid, layers: Layers, apart_m: NDArray[np.complex128], power: Singles) -> Terms:
    """exp(−i·Kx·Δx) with its blur and its shift, by layer, frequency and baseline."""
    along = grid.along_rad_m(layers)
    total = power.sum(axis=-1).astype(float) + np.finfo(np.float32).tiny
    across2 = (power @ _single(grid.across_rad_m[0] ** 2)) / total
    haste = ((along**2 + across2) / _REFERENCE_RAD_M**2) ** (1 / 3)
    decay = np.exp(layers.log_decay - layers.log_speed)[:, None] * haste
    fading = np.exp(layers.log_fading - layers.log_speed)[:, None] * haste
    spread = (np.exp(layers.log_gusts)[:, None] * along) ** 2 + decay**2
    swept = spread + np.exp(2 * layers.log_cross_gusts)[:, None] * across2

    def shifted(rate: Floats) -> Floats:
        """∂(rate·power)/∂Kx over the power."""
        slope = np.gradient(np.log(rate * total), np.log(grid.frequencies_hz), axis=1)
        return np.asarray(layers.shift[:, None] * rate * slope / along)

    distance = np.hypot(apart_m.real, _SMALLEST_EDDY_M)
    turns = _products(
        [along + shifted(swept), shifted(fading)], [apart_m.real, apart_m.real / distance]
    )
    loss = _products([-spread / 2, -fading], [apart_m.real**2, distance - _SMALLEST_EDDY_M])
    travel = phasors(turns / np.float32(-2 * np.pi))
    travel *= np.exp(np.maximum(loss, -20, out=loss), out=loss) * grid.blur
    return travel


def _products(by_frequency: list[Floats], by_baseline: list[Floats]) -> Singles:
    """The sum of outer products, for each layer."""
    return _single(np.stack(by_frequency, axis=-1)) @ _single(np.stack(by_baseline, axis=1))
