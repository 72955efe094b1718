"""The layers, frequencies, wavenumbers and separations at which the model is evaluated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.scintillation.across.layers import REFERENCE_RAD_M, Layers
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.series import Singles
from headrace.scintillation.across.spectra import Complexes

# The nodes of the integral over Ky are even in asinh(Ky/scale). Their step is held within a range,
# and within that resolves the paths' widest separation up to `_ALIASED_ABOVE_RAD_M`.
_FINEST_RAD_M = 600.0  # faces of 10 mm hear nothing finer
_FINEST_STEP, _COARSEST_STEP = 0.1, 0.2
_ALIASED_ABOVE_RAD_M = 400.0


@dataclass(frozen=True, eq=False)
class Baselines:
    """The distinct separations of two paths, as x + iy at the senders' and the receivers' wall.

    Paths p and q have the baseline `index[p, q]`. Past the last, the index goes on through the
    same baselines reversed.
    """

    senders_m: Complexes
    receivers_m: Complexes
    index: Ints

    @classmethod
    def between(cls, ends: Ints, positions_m: Floats) -> "Baselines":
        """The baselines of the paths whose senders and receivers are the rows of `ends`."""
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

    def apart_m(self, layers: Layers) -> Complexes:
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
    def log_slope(self) -> Floats:
        """The matrix that takes a row of values to their derivative by ln(frequency)."""
        unit = np.eye(len(self.frequencies_hz))
        return np.asarray(np.gradient(unit, np.log(self.frequencies_hz), axis=1))

    @cached_property
    def fringes(self) -> Singles:
        """How much of the Fresnel fringes is left, by layer, frequency and Ky.

        Gusts, decay and a bin's width each mix neighbouring wavenumbers, and a layer's thickness
        mixes neighbouring fringes.
        """
        near = self.near
        along, (across, widths) = self.along_rad_m(near), self.across_rad_m
        fresnel = self.fresnel_m2[:, None]
        gusts, decay = np.exp([near.log_gusts, near.log_decay - near.log_speed])[..., None]
        decay = decay * (along / REFERENCE_RAD_M) ** near.haste[:, None]
        spread = ((gusts * along) ** 2 + decay**2) * near.shift[:, None].clip(0, 1)
        spread += (along * self.widths_hz / self.frequencies_hz) ** 2 / 12
        thickness = np.abs(np.diff(self.edges * (1 - self.edges)))[:, None]
        change = thickness * self.paths.length_m / self.paths.wavenumber_rad_m
        variance = (4 * fresnel * along) ** 2 * spread + (change * along**2) ** 2 / 12
        unresolved = (fresnel * across * widths) ** 4
        return single(np.exp(-variance / 2))[..., None] * single(np.exp(-unresolved))[:, None]

    @cached_property
    def blur(self) -> Singles:
        """The mean of the phase factor over a layer and a bin, by layer, frequency and baseline."""
        senders, receivers = self.baselines.senders_m, self.baselines.receivers_m
        near = self.near
        slant = ((receivers - senders) * np.exp(-1j * near.angle_rad)[:, None]).real
        along_m = self.apart_m(near).real
        # Through a layer, the phase changes with both the baseline and the speed.
        slant -= along_m * np.gradient(near.log_speed, self.shares)[:, None]
        through = self.along_rad_m(near) * np.diff(self.edges)[:, None] / (2 * np.pi)
        delays_s = along_m * np.exp(-near.log_speed)[:, None]
        delays_s -= ((senders + receivers) / 2 * np.conj(self.aligned_s_m)).real
        within_layer = np.sinc(single(through)[..., None] * single(slant)[:, None])
        within_bin = np.sinc(single(self.widths_hz)[:, None] * single(delays_s)[:, None])
        return np.asarray(within_layer * within_bin)


def single(values: Floats) -> Singles:
    """In single precision, in which the model's large arrays are kept for speed."""
    return values.astype(np.float32)
