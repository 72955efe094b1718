"""Whittle's likelihood of a record's cross-spectra, with its derivatives.

A bin of n frequencies whose mean matrix is Ŝ costs n·(ln det S + tr S⁻¹Ŝ) under the model S. With
W·S·Wᴴ = I, a change dS has the score n·tr(X·(W·Ŝ·Wᴴ − I)) and the information n·tr(X²), where
X = W·dS·Wᴴ. A Hermitian matrix is stored as its real plus its imaginary part, which keeps those
traces as plain dot products.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.model import Baselines, Grid, Scattering, Terms
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.series import Singles
from headrace.scintillation.across.spectra import LOWEST_HZ, Transform, cross_spectra

_LOWEST_RAD_M = 8.0  # larger eddies are not much smaller than the water's depth, and hardly scatter
_HIGHEST_ALIAS_RAD_M = 500.0
_BLIND = 0.0


@dataclass(frozen=True)
class Binning:
    """Bins in the wavenumber K along the flow, `first_rad_m` + `growth`·K wide, to `top_rad_m`.

    Noise of `floor` times each bin's power is added to both the record and the model. The fit then
    cannot lean on coherences closer to 1 than the model is true to.
    """

    first_rad_m: float
    growth: float
    top_rad_m: float
    floor: float

    def edges_hz(self, speed_m_s: float, rate_hz: float) -> Floats:
        """The bins' edges for water of this speed."""
        hz = speed_m_s / (2 * math.pi)
        origin = self.first_rad_m * hz / self.growth
        low = max(_LOWEST_RAD_M * hz, LOWEST_HZ) + origin
        top = min(self.top_rad_m * hz, rate_hz / 2) + origin
        return np.geomspace(low, top, 1 + math.ceil(math.log(top / low) / self.growth)) - origin


class Likelihood:
    """A record, binned to suit water near that of the `parameters`."""

    def __init__(
        self, record: Transform, paths: CrossedPaths, parameters: Floats, binning: Binning
    ) -> None:
        self.record, self.paths = record, paths
        near = par.layers_of(parameters, paths.length_m)
        speed_m_s = math.exp(np.median(near.log_speed))
        slowness = np.exp(1j * np.median(near.angle_rad)) / speed_m_s
        middles_m = (paths.positions_m[record.ends] @ [1, 1j]).mean(axis=1)
        self.spectra = spectra = cross_spectra(
            record, binning.edges_hz(speed_m_s, record.rate_hz), (middles_m * slowness.conj()).real
        )
        # The pings fold the frequency rate − f onto f. Those nodes follow the bins' own, reversed.
        folded_hz = record.rate_hz - spectra.centres_hz
        aliased = np.flatnonzero(2 * np.pi * folded_hz < _HIGHEST_ALIAS_RAD_M * speed_m_s)[::-1]
        self.grid = Grid(
            paths,
            Baselines.between(record.ends, paths.positions_m),
            par.EDGES,
            np.concatenate([spectra.centres_hz, folded_hz[aliased]]),
            np.concatenate([spectra.widths_hz, spectra.widths_hz[aliased]]),
            near,
            slowness,
        )
        count = len(record.ends)
        self.power = np.einsum("fpp->f", spectra.matrices).real / count
        self.added = self.power[:, None, None] * (binning.floor * np.eye(count) + _BLIND)

    def matrices(self, columns: Terms, reversal: int = 1) -> Terms:
        """From frequency, baseline and column to bin, path, path and column.

        A reversed baseline has the conjugate, times `reversal`.
        """
        bins, index, lateness = len(self.power), self.grid.baselines.index, self.record.lateness
        both = np.concatenate([columns, reversal * columns.conj()], axis=1)
        matrices = np.take(both[:bins], index, axis=1)
        if aliases := len(both) - bins:
            skew = np.exp(-2j * np.pi * (lateness[:, None] - lateness)).astype(np.complex64)
            folded = np.take(both[: bins - 1 : -1].conj(), index, axis=1)
            folded *= skew[..., None]
            matrices[-aliases:] += folded
        if (self.record.overlap < 1 - np.finfo(np.float32).resolution).any():
            matrices *= self.record.overlap.astype(np.float32)[..., None]
        return matrices


class Evaluation:
    """The model at one set of parameters. `cost` is minus the log-likelihood.

    Raises `LinAlgError` where the parameters make no sense.
    """

    def __init__(self, likelihood: Likelihood, parameters: Floats) -> None:
        self.likelihood, self.parameters = likelihood, parameters
        spectra, count = likelihood.spectra, len(likelihood.record.ends)
        self.layers = par.layers_of(parameters, likelihood.paths.length_m)
        self._scattering = Scattering(likelihood.grid, self.layers)
        gains, noises, (white, *coloured) = np.split(
            np.exp(parameters[par.WATER.stop :]), [count, 2 * count]
        )
        self._gains, self._white = gains, white * noises
        self._coloured = np.column_stack([likelihood.power, 1 / spectra.centres_hz]) * coloured
        total = self._scattering.terms.sum(axis=0)
        self.signal = likelihood.matrices(total[..., None])[..., 0] * np.outer(gains, gains)
        noise = self._white + self._coloured.sum(axis=1, keepdims=True)
        root = np.linalg.cholesky(self.signal + likelihood.added + noise[:, None] * np.eye(count))
        self.whitener = np.linalg.inv(root)
        heard = spectra.matrices + likelihood.added
        self.residual = self.whitener @ heard @ self.whitener.conj().mT - np.eye(count)
        each = (
            2 * np.log(np.einsum("fpp->fp", root).real) + np.einsum("fpp->fp", self.residual).real
        )
        self.cost = float(spectra.counts @ each.sum(axis=1))

    @cached_property
    def jacobian(self) -> Singles:
        """The whitened change of the model, with a column for each parameter."""
        slopes = par.layer_slopes(self.parameters, self.likelihood.paths.length_m)
        layers, nodes, baselines = self._scattering.terms.shape
        columns = np.zeros((par.WATER.stop, 2 * nodes * baselines), np.float32)
        for name in par.PROPERTIES:
            chain = getattr(slopes, name).astype(np.float32)
            used = np.flatnonzero(np.abs(chain).max(axis=1) > np.finfo(np.float32).resolution)
            change = self._scattering.derivative(name).view(np.float32).reshape(layers, -1)
            columns[used] += chain[used] @ change
        by_baseline = columns.view(np.complex64).T.reshape(nodes, baselines, -1)
        water = self._whitened(self.likelihood.matrices(np.ascontiguousarray(by_baseline)))
        return np.concatenate([water, self._instrument_columns()], axis=1)

    def score(self, columns: Singles) -> Floats:
        """The slope of the log-likelihood along each of some whitened columns."""
        residual = self.residual * np.sqrt(self.likelihood.spectra.counts)[:, None, None]
        return np.asarray(
            (residual.real + residual.imag).astype(np.float32).ravel() @ columns, float
        )

    def element_columns(self) -> Singles:
        """The whitened change per metre that an element moves, by wall, element and axis."""
        ends, paths = self.likelihood.record.ends, self.likelihood.paths
        weights = np.stack([1 - par.SHARES, par.SHARES]).astype(np.float32)
        grown = np.stack(
            [np.tensordot(weights, self._scattering.displaced(way), 1) for way in (1, 1j)], axis=-1
        )
        walls = []
        for wall in range(2):
            member = (ends[:, wall, None] == np.arange(paths.elements)).astype(np.float32)
            change = self.likelihood.matrices(grown[wall], reversal=-1)
            walls.append(change[..., None, :] * (member[:, None] - member)[..., None])
        moved = np.stack(walls, axis=3)
        return self._whitened(moved.reshape(*moved.shape[:3], -1))

    @cached_property
    def _weighted_whitener(self) -> Terms:
        counts = self.likelihood.spectra.counts[:, None, None]
        return np.asarray(self.whitener * counts**0.25, np.complex64)

    def _whitened(self, matrices: Terms) -> Singles:
        bins, count, _, columns = matrices.shape
        whitener = self._weighted_whitener * self._gains.astype(np.float32)
        half = (whitener @ matrices.reshape(bins, count, -1)).reshape(matrices.shape)
        whole = whitener.conj()[:, None] @ half
        return np.asarray(whole.real + whole.imag).reshape(-1, columns)

    def _instrument_columns(self) -> Singles:
        """The columns of the gains and the noises, which are outer products."""
        whitener = self._weighted_whitener
        gain = whitener[:, :, None] * (whitener @ self.signal.astype(np.complex64)).conj()[:, None]
        gain = gain + gain.conj().swapaxes(1, 2)
        outer = whitener[:, :, None] * whitener.conj()[:, None]
        alone = outer.real + outer.imag
        white = alone * self._white.astype(np.float32)
        coloured = alone.sum(axis=-1)[..., None] * self._coloured[:, None, None].astype(np.float32)
        columns = [gain.real + gain.imag, white, white.sum(axis=-1)[..., None], coloured]
        return np.concatenate(columns, axis=-1).reshape(self.residual.size, -1)
