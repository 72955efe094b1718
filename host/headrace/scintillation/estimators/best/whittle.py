"""Weights under which least squares on the six curves is Whittle's maximum likelihood.

At each frequency the curves' spectra form a Hermitian 3 × 3 matrix: nine real numbers. If S = L·Lᴴ
is the true matrix, the errors of L⁻¹·Ŝ·L⁻ᴴ are independent and equal, whatever S is.
"""

import math

import numpy as np

from headrace.core.arrays import Bools, Floats
from headrace.scintillation.level.curves import (
    FIRST,
    FREQUENCIES,
    LAGS,
    SECOND,
    Complexes,
    to_curves,
    to_spectra,
)


def _unit_matrices() -> Complexes:
    """The matrix of each of the nine numbers: six real parts, then the pairs' imaginary parts."""
    units = np.zeros((9, 3, 3), complex)
    for number, row in enumerate([*range(6), 3, 4, 5]):
        value = 1 if number < 6 else 1j
        units[number, FIRST[row], SECOND[row]] = np.conj(value)
        units[number, SECOND[row], FIRST[row]] = value
    return units.reshape(9, 9)


_SIDES = np.where((FREQUENCIES > 0) & (FREQUENCIES < 0.5), 2, 1)
_UNITS = _unit_matrices()
_ORTHONORMAL = _UNITS.conj() / np.linalg.norm(_UNITS, axis=1, keepdims=True)
_TO_REAL = np.kron(_ORTHONORMAL, _UNITS).conj().view(float).T

# Leaves the peaks alone, and leaks next to nothing beyond eight frequency bins.
_HALF_OPEN_LAG, _CLOSING_LAGS = 140, 52
_WINDOW = np.array([math.erfc((abs(lag) - _HALF_OPEN_LAG) / _CLOSING_LAGS) / 2 for lag in LAGS])


def numbers(spectra: Complexes) -> Floats:
    """Spectra of shape (..., 6, frequencies) as real numbers of shape (..., 9, frequencies)."""
    return np.concatenate([spectra.real, spectra.imag[..., 3:, :]], axis=-2)


def observed(curves: Floats) -> Floats:
    """What is fitted of each of several sets of curves, of shape (frequencies, 9, sets).

    Data and model both go through this, so its lag window does not bias the fit.
    """
    return np.ascontiguousarray(numbers(to_spectra(curves * _WINDOW)).T)


def spectral_matrices(curves: Floats) -> Complexes:
    """The matrix of six curves at each frequency, with any negative power made positive."""
    powers, modes = np.linalg.eigh((numbers(to_spectra(curves)).T @ _UNITS).reshape(-1, 3, 3))
    return np.asarray((modes * np.abs(powers)[:, None]) @ modes.conj().transpose(0, 2, 1))


def whitening(matrices: Complexes, cycles: float, clear: Bools) -> Floats:
    """The 9 × 9 matrix at each frequency that gives errors of unit variance in a record."""
    inverse = np.linalg.inv(np.linalg.cholesky(matrices))
    both = inverse[:, :, None, :, None] * inverse.conj()[:, None, :, None, :]
    real = (both.reshape(-1, 81).view(float) @ _TO_REAL).reshape(-1, 9, 9)
    return np.asarray(real * np.sqrt(clear * _SIDES * cycles / (2 * len(LAGS)))[:, None, None])


def direction(weights: Floats, spectra: Complexes) -> Floats:
    """The unit vector along which a signal with these spectra moves the whitened numbers."""
    moves = np.einsum("fij,jf->fi", weights, numbers(spectra))
    return np.asarray(moves / np.maximum(np.linalg.norm(moves, axis=1), 1e-30)[:, None])


def influence(gradients: Floats) -> Floats:
    """The transpose of `observed`: the g for which g · curves = gradients · observed(curves)."""
    parts = gradients.T
    spectra = parts[:, :6].astype(complex)
    spectra[:, 3:] += 1j * parts[:, 6:]
    curves = to_curves(spectra / _SIDES) * len(LAGS) * _WINDOW
    return np.asarray(curves)


def covariance(influences: Floats, matrices: Complexes, cycles: float) -> Floats:
    """The covariance of the sums g · curves, over Gaussian records with these spectral matrices."""
    halves = np.array([1, 1, 1, 0.5, 0.5, 0.5])[:, None]
    forms = numbers(to_spectra(influences * halves)).transpose(0, 2, 1) @ _UNITS
    products = forms.reshape(len(influences), -1, 3, 3) @ matrices
    traces = np.einsum("f,jfab,kfba->jk", _SIDES, products, products).real
    return np.asarray(2 * traces / (len(LAGS) * cycles))
