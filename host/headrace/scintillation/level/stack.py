"""A level's blocks, unpacked onto one scale and cleared of those that cannot be used."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.errors import InputError
from headrace.scintillation.level.blocks import Block
from headrace.scintillation.level.curves import (
    FIRST,
    FREQUENCIES,
    LAGS,
    SECOND,
    SKEW,
    filtered,
    to_curves,
    to_spectra,
)
from headrace_dsp import BLOCK, CONDITION_VALUES, CORRELATION_VALUES, MAX_LAG

# The report's layout is set in dsp_c/src/condition.h.
_SERIES_VALUES = 5
_WINDOW_LAGS = np.array([0, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256.0])
_WINDOW_OPEN = 512

# These are judgements, checked on the simulator's fish, debris, bubbles and lost pings.
#: A block that lets fewer cycles through is left out, and no window is divided out below the floor.
_FEWEST_CYCLES, _TAPER_FLOOR = 400, 0.05
#: This quantile of the blocks' variances is the typical one, since disturbances only add.
_TYPICAL_QUANTILE = 0.4
#: A block with this multiple of the typical variance is scaled down to it, or is left out.
_LOUD, _TOO_LOUD = 1.7, 5.0
#: Water is bubbly if more than this share of blocks has a disturbed ping.
_BUBBLY_SHARE = 0.7
#: The smoothing by bridges can be undone up to this share of bridged pings.
MOST_BRIDGED = 0.35


@dataclass(frozen=True)
class Pings:
    """The fraction of each element's pings that met each fate, and how many cycles there were.

    A `silent` element's signal never changes. In `bubbly` water most blocks are disturbed.
    """

    lost: Floats
    clipped: Floats
    disturbed: Floats
    bridged: Floats
    silent: Bools
    bubbly: bool
    cycles: float

    @property
    def sharpening(self) -> Floats:
        """The gain for each row's spectrum that undoes the mean smoothing by bridges.

        A ping bridged from neighbours i and j cycles away is (j·x₋ᵢ + i·x₊ⱼ)/(i + j). Pings are
        taken to be lost independently, so each further one in a gap is rarer by the share bridged.
        """
        i, j = np.array([(i, j) for i in (1, 2, 3) for j in range(1, 5 - i)]).T
        share = np.clip(self.bridged, 0, MOST_BRIDGED)[:, None]
        odds = share ** (i + j - 2)
        bridges = (2 * j / (i + j))[:, None] * np.cos(2 * np.pi * np.outer(i, FREQUENCIES))
        response = 1 - share + share * odds @ bridges / odds.sum(axis=1, keepdims=True)
        return np.asarray(1 / (response[FIRST] * response[SECOND]))


@dataclass(frozen=True)
class Stack:
    """The usable blocks. Each array has a block to a row.

    `curves` are covariances, scaled so that each element's typical variance is 1 and with the
    block's window divided out. `tapers` are those windows' normalised autocorrelations, `cycles`
    the number of ping cycles that each let through, and `weights` each block's share of the mean.
    """

    indices: Ints
    curves: Floats
    tapers: Floats
    cycles: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.indices)

    @functools.cached_property
    def mean(self) -> Floats:
        return np.tensordot(self.weights, self.curves, 1)

    @functools.cached_property
    def taper(self) -> Floats:
        return self.weights @ self.tapers

    @functools.cached_property
    def _overlaps(self) -> Floats:
        """The correlation of each block's errors with the next's, which may share its pings."""
        ratios = self.cycles[1:] / self.cycles[:-1]
        return np.asarray(
            (np.diff(self.indices) == 1) * np.sqrt(np.minimum(ratios, 1 / ratios)) / 2
        )

    def _correlated(self, x: Floats) -> Floats:
        """R·x, where R is the matrix of the blocks' correlations."""
        later, earlier = self._overlaps * x[1:], self._overlaps * x[:-1]
        return np.asarray(x + np.append(later, 0) + np.append(0, earlier))

    @functools.cached_property
    def effective_cycles(self) -> float:
        """The length of an unbroken, evenly weighted record that would be as precise."""
        errors = self.weights / np.sqrt(self.cycles)
        return 1 / float(errors @ self._correlated(errors))

    def only(self, kept: Bools) -> "Stack":
        weights = self.weights[kept]
        rows = self.indices[kept], self.curves[kept], self.tapers[kept], self.cycles[kept]
        return Stack(*rows, weights / weights.sum())

    def restaggered(self, stagger: float) -> "Stack":
        """Blocks whose elements pinged `stagger` periods apart, as if that had been a third."""
        if stagger == 1 / 3:
            return self
        late = np.outer(SKEW * (3 * stagger - 1), FREQUENCIES)
        return replace(self, curves=to_curves(to_spectra(self.curves) * np.exp(-2j * np.pi * late)))

    def scatter(self, values: Floats) -> tuple[Floats, float]:
        """The covariance of the weighted mean of `values`, and its degrees of freedom.

        `values` has a row for each block. The degrees of freedom are Satterthwaite's.
        """
        a, variance = np.sqrt(self.cycles), 1 / self.effective_cycles
        residuals = a[:, None] * (values - self.weights @ values)
        # The residuals' covariance is proportional to R − a·bᵀ − b·aᵀ.
        b = self._correlated(self.weights / a) - variance * a / 2
        trace = len(self) - 2 * (a @ b)
        squares = len(self) + 2 * (self._overlaps @ self._overlaps) - 4 * (a @ self._correlated(b))
        squares += 2 * (a @ b) ** 2 + 2 * (a @ a) * (b @ b)
        return variance / trace * residuals.T @ residuals, float(trace**2 / squares)


def unpack(blocks: Sequence[Block]) -> tuple[Stack, Pings]:
    """Unpack at least one block. Of several with one index, the last counts."""
    ordered = [block for _, block in sorted({block.index: block for block in blocks}.items())]
    for block in ordered:
        if (len(block.correlations), len(block.report)) != (CORRELATION_VALUES, CONDITION_VALUES):
            raise InputError(
                f"Block {block.index} has the wrong length. Install this version's firmware on "
                "the board with `headrace flash`."
            )
    reports = np.array([block.report for block in ordered], float)
    counts = reports[:, : 3 * _SERIES_VALUES].reshape(-1, 3, _SERIES_VALUES)
    scales, lost, clipped, disturbed, bridged = np.moveaxis(counts, -1, 0)
    windows = reports[:, 3 * _SERIES_VALUES :] / _WINDOW_OPEN**2 @ _window_interpolation()
    cycles = np.maximum(windows[:, MAX_LAG], 1)
    tapers = np.maximum(windows / cycles[:, None], _TAPER_FLOOR)

    curves = _rows(np.array([block.correlations for block in ordered], float))
    scales = np.maximum(scales, 1)
    curves *= (BLOCK / cycles[:, None] / (scales[:, FIRST] * scales[:, SECOND]))[..., None]
    curves /= tapers[:, None]

    padding = np.array([block.padding for block in ordered])
    total = max(float(np.sum(BLOCK - padding)), 1)
    bubbly = bool(np.mean(disturbed + bridged > 0) > _BUBBLY_SHARE)
    fates = (lost - padding[:, None], clipped, disturbed, bridged)
    lost, clipped, disturbed, bridged = (fate.sum(axis=0) / total for fate in fates)
    long_enough = cycles >= _FEWEST_CYCLES
    still = curves[:, :3, MAX_LAG] <= 1e-9
    silent = still[long_enough].mean(axis=0) > 0.5 if long_enough.any() else np.zeros(3, bool)
    indices = np.array([block.index for block in ordered])
    halves = np.union1d(indices, indices + 1).size
    pings = Pings(
        lost, clipped, disturbed, bridged, silent, bubbly, halves * BLOCK / 2 - padding[-1]
    )

    if bridged.any():
        curves = filtered(curves, pings.sharpening)
    stack = Stack(indices, curves, tapers, cycles, cycles).only(long_enough & ~still.any(axis=1))
    return (_levelled(stack) if len(stack) else stack), pings


def _rows(packed: Floats) -> Floats:
    autos = packed[:, : 3 * (MAX_LAG + 1)].reshape(len(packed), 3, -1)
    crosses = packed[:, 3 * (MAX_LAG + 1) :].reshape(len(packed), 3, -1)
    return np.concatenate([autos[..., np.abs(LAGS).astype(int)], crosses[..., :-1]], axis=1)


@functools.cache
def _window_interpolation() -> Floats:
    """The matrix that takes a window's reported lags to all lags, by cubics through four points."""
    knots = np.concatenate([-_WINDOW_LAGS[:0:-1], _WINDOW_LAGS])
    first = np.clip(np.searchsorted(knots, np.abs(LAGS)) - 2, 0, len(knots) - 4)
    near = first[:, None] + np.arange(4)
    powers = (knots[near] - np.abs(LAGS)[:, None])[..., None] ** np.arange(4)
    matrix = np.zeros((len(_WINDOW_LAGS), len(LAGS)))
    rows = np.abs(near - (len(_WINDOW_LAGS) - 1))
    np.add.at(matrix, (rows, np.arange(len(LAGS))[:, None]), np.linalg.inv(powers)[:, 0])
    return matrix


def _levelled(stack: Stack) -> Stack:
    """Scale to unit variance, and keep a block that something large went through from ruling."""
    variances = stack.curves[:, :3, MAX_LAG]
    typical = np.quantile(variances, _TYPICAL_QUANTILE, axis=0)
    loudness = (variances / typical).max(axis=1)
    deviations = np.sqrt(typical)
    curves = stack.curves / (deviations[FIRST] * deviations[SECOND])[:, None]
    curves /= np.maximum(loudness / _LOUD, 1)[:, None, None]
    return replace(stack, curves=curves).only(loudness < _TOO_LOUD)
