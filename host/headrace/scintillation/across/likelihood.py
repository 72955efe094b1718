"""Whittle's likelihood of a record's cross-spectra, with its derivatives.

A bin of n frequencies whose mean matrix is Ŝ costs n·(ln det S + tr S⁻¹Ŝ) under the model S. With
W·S·Wᴴ = I, a change dS has the score n·tr(X·(W·Ŝ·Wᴴ − I)) and the information n·tr(X²), where
X = W·dS·Wᴴ. A Hermitian matrix is stored as its real plus its imaginary part, which keeps those
traces as plain dot products.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.core.arrays import Floats
from headrace.scintillation.across import parameters as par
from headrace.scintillation.across.grid import Baselines, Grid
from headrace.scintillation.across.model import Scattering, Terms
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.series import Singles
from headrace.scintillation.across.spectra import LOWEST_HZ, Transform, cross_spectra, phasors

_LOWEST_RAD_M = 8.0  # larger eddies are not much smaller than the water's depth, and hardly scatter
_HIGHEST_ALIAS_RAD_M = 500.0  # finer eddies are too faint for their aliases to matter
# A signal that all paths share, of this many times their power, is added to both the record and
# the model. That makes the fit blind to real ones, such as a shaking frame's.
_SHARED_POWER = 30.0
_WORST_BIN = 2.0  # times the median bin's squared residual; a worse bin loses weight in proportion


@dataclass(frozen=True)
class Binning:
    """Bins in the wavenumber K along the flow, `first_rad_m` + `growth`·K wide, to `top_rad_m`.

    Noise of `floor` times each bin's power is added to both the record and the model. The fit then
    cannot lean on coherences closer to 1 than the model is true to. If `blind`, it also
    ignores whatever all the paths share.
    """

    first_rad_m: float
    growth: float
    top_rad_m: float
    floor: float
    blind: bool = True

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
        self.weights = spectra.counts
        self._blind = binning.blind
        self.power = np.einsum("fpp->f", spectra.matrices).real / count
        self.added = self.power[:, None, None] * (
            binning.floor * np.eye(count) + binning.blind * _SHARED_POWER
        )
        #: Crosstalk mixes the paths that have one end in common.
        self.neighbours = (record.ends[:, None] == record.ends).sum(axis=-1) == 1
        self._overlap = record.overlap.astype(np.float32)[..., None]
        self._alias_skew = phasors(2 * np.pi * (record.lateness - record.lateness[:, None]))[
            ..., None
        ]

    def discount(self, evaluation: "Evaluation") -> None:
        """Give less weight to the bins that fit much worse than the rest.

        If the usual bin fits worse than chance, all lose weight against the prior, as in a
        quasi-likelihood. A blind binning is spared that, being still far from the best fit.
        """
        dispersion = evaluation.squares * self.spectra.counts / len(self.record.ends) ** 2
        usual = np.median(dispersion)
        overall = 1 if self._blind else max(usual, 1)
        self.weights = (
            self.spectra.counts * np.minimum(_WORST_BIN * usual / dispersion, 1) / overall
        )

    def matrix(self, columns: Terms, bin_: int, reversal: int = 1) -> Terms:
        """One bin's columns by path and path, from columns by frequency and baseline.

        A reversed baseline has the conjugate, times `reversal`.
        """

        def spread(node: Terms) -> Terms:
            return np.concatenate([node, reversal * node.conj()])[self.grid.baselines.index]

        matrix = spread(columns[bin_])
        if (alias := 2 * len(self.power) - 1 - bin_) < len(columns):
            matrix += spread(columns[alias].conj()) * self._alias_skew
        matrix *= self._overlap
        return matrix


class Evaluation:
    """The model at one set of parameters.

    Raises `LinAlgError` where the parameters make no sense.
    """

    def __init__(self, likelihood: Likelihood, parameters: Floats) -> None:
        self.likelihood, self.parameters = likelihood, parameters
        spectra, count = likelihood.spectra, len(likelihood.record.ends)
        self.layers = par.layers_of(parameters, likelihood.paths.length_m)
        self._scattering = Scattering(likelihood.grid, self.layers)
        gains, noises, (white, *coloured) = np.split(
            np.exp(parameters[par.WATER.stop : -1]), [count, 2 * count]
        )
        self._mixing = gains[:, None] * (np.eye(count) + parameters[-1] * likelihood.neighbours)
        self._white = white * noises
        self._coloured = np.column_stack([likelihood.power, 1 / spectra.centres_hz]) * coloured
        total = self._scattering.terms.sum(axis=0)[..., None]
        water = [likelihood.matrix(total, bin_)[..., 0] for bin_ in range(len(spectra.counts))]
        self.signal = self._mixing @ np.array(water) @ self._mixing.T
        noise = self._white + self._coloured.sum(axis=1, keepdims=True)
        root = np.linalg.cholesky(self.signal + likelihood.added + noise[:, None] * np.eye(count))
        self.whitener = np.linalg.inv(root)
        heard = spectra.matrices + likelihood.added
        self.residual = self.whitener @ heard @ self.whitener.conj().mT - np.eye(count)
        each = (
            2 * np.log(np.einsum("fpp->fp", root).real) + np.einsum("fpp->fp", self.residual).real
        )
        self._costs = each.sum(axis=1)

    @property
    def cost(self) -> float:
        """Minus the log-likelihood."""
        return float(self.likelihood.weights @ self._costs)

    @property
    def squares(self) -> Floats:
        """Each bin's sum of squared whitened residuals."""
        return np.asarray(np.sum(np.abs(self.residual) ** 2, axis=(1, 2)))

    def misfit(self) -> float:
        """The model's rms error beyond chance, as a share of what the water gives the record."""
        likelihood = self.likelihood
        signal, added = (
            self.whitener @ x @ self.whitener.conj().mT for x in (self.signal, likelihood.added)
        )
        counts = likelihood.spectra.counts
        chance = (len(self._white) - np.einsum("fpp->f", added).real) ** 2 / counts
        kept = likelihood.weights / counts
        excess = max(kept @ (self.squares - chance), 0)
        return math.sqrt(excess / (kept @ np.sum(np.abs(signal) ** 2, axis=(1, 2))))

    def shared_power(self) -> Floats:
        """In each bin, the power that all paths share over that which the model gives them."""
        likelihood = self.likelihood
        noise = self._white.sum() + len(self._white) * self._coloured.sum(axis=1)
        heard, expected = (
            x.sum(axis=(1, 2)).real for x in (likelihood.spectra.matrices, self.signal)
        )
        return np.asarray(heard / (expected + noise))

    def jacobian(self, properties: Collection[str]) -> Singles:
        """The whitened change of the model, with a column for each parameter.

        Only the change through these properties of the layers is counted.
        """
        slopes = par.layer_slopes(self.parameters, self.likelihood.paths.length_m)
        layers, nodes, baselines = self._scattering.terms.shape
        columns = np.zeros((par.WATER.stop, 2 * nodes * baselines), np.float32)
        for name, change in self._scattering.derivatives(properties):
            chain = getattr(slopes, name).astype(np.float32)
            used = np.flatnonzero(np.abs(chain).max(axis=1) > np.finfo(np.float32).resolution)
            columns[used] += chain[used] @ change.view(np.float32).reshape(layers, -1)
        by_baseline = columns.view(np.complex64).reshape(-1, nodes, baselines).transpose(1, 2, 0)
        jacobian = np.empty((*self.residual.shape, len(self.parameters)), np.float32)
        # Bin by bin, so that the work stays in the processor's cache.
        for bin_, rows in enumerate(jacobian):
            rows[..., par.WATER] = self._whitened(self.likelihood.matrix(by_baseline, bin_), bin_)
            rows[..., par.WATER.stop :] = self._instrument_columns(bin_)
        return jacobian.reshape(self.residual.size, -1)

    def score(self, columns: Singles) -> Floats:
        """The slope of the log-likelihood along each of some whitened columns."""
        residual = self.residual * np.sqrt(self.likelihood.weights)[:, None, None]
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
        # A baseline grows with its first path's element, and shrinks with its second's.
        member = (ends[..., None] == np.arange(paths.elements)).astype(np.float32)
        signs = (member[:, None] - member)[..., None]
        columns = []
        for bin_ in range(len(self.residual)):
            change = np.stack([self.likelihood.matrix(wall, bin_, -1) for wall in grown], axis=2)
            moved = change[:, :, :, None] * signs
            columns.append(self._whitened(moved.reshape(len(ends), len(ends), -1), bin_))
        return np.reshape(columns, (self.residual.size, -1))

    @cached_property
    def _weighted_whitener(self) -> Terms:
        counts = self.likelihood.weights[:, None, None]
        return np.asarray(self.whitener * counts**0.25, np.complex64)

    def _whitened(self, matrix: Terms, bin_: int) -> Singles:
        whitener = self._weighted_whitener[bin_] @ self._mixing.astype(np.float32)
        whole = whitener.conj() @ (whitener @ matrix.reshape(len(matrix), -1)).reshape(matrix.shape)
        return np.asarray(whole.real + whole.imag)

    def _instrument_columns(self, bin_: int) -> Singles:
        """The columns of the gains, the noises and the crosstalk."""
        whitener = self._weighted_whitener[bin_]
        heard = (whitener @ self.signal[bin_].astype(np.complex64)).conj()
        gain = whitener[:, None] * heard
        leak = (whitener @ self.likelihood.neighbours @ heard.T)[..., None]
        outer = whitener[:, None] * whitener.conj()
        gain, leak = (x + x.conj().swapaxes(0, 1) for x in (gain, leak))
        gain, leak, alone = (x.real + x.imag for x in (gain, leak, outer))
        noises = np.column_stack([self._white, np.tile(self._coloured[bin_], (len(alone), 1))])
        white = alone * self._white.astype(np.float32)
        return np.concatenate([gain, white, alone @ noises.astype(np.float32), leak], -1)
