"""Choosing the extrapolation from the shape of a whole measurement's mean profile.

The tests and their limits are those that the USGS's QRev applies. The power law stands unless the
data show that it fails at the surface or at the bed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from headrace.adcp.discharge import rightward_flux
from headrace.adcp.layers import USUAL_EXPONENT, Extrapolation
from headrace.adcp.screening import known_mean
from headrace.adcp.transect import Transect
from headrace.core.arrays import Bools, Floats
from headrace.core.budget import coverage_factor

BANDS = 20
_THIN_BAND_SHARE = 0.2
_FEWEST_BANDS, _FEWEST_BED_BANDS = 7, 4
_GOOD_FIT, _FAIR_FIT = 0.8, 0.6
_DEPARTURE = 0.1
_POWERS = (0.05, 1.0)


@dataclass(frozen=True)
class MeanProfile:
    """Each cell's discharge over its ensemble's mean, in bands of height over depth, rising.

    Bands with few cells are not `used`.
    """

    height: Floats
    median: Floats
    lower_quartile: Floats
    upper_quartile: Floats
    used: Bools


@dataclass(frozen=True)
class PowerFit:
    """y = scale · z^power by least squares, with the power's uncertainty at 95 %."""

    scale: float
    power: float
    power_u95: float
    r_squared: float

    def at(self, height: Floats | float) -> Floats:
        return np.asarray(self.scale * np.asarray(height) ** self.power)


@dataclass(frozen=True)
class Choice:
    """The extrapolation that the data call for, why, and the others that they would bear."""

    extrapolation: Extrapolation
    reason: str
    rivals: Sequence[Extrapolation]


def mean_profile(transects: Sequence[Transect]) -> MeanProfile:
    """Pool the sound cells of every transect."""
    heights, shares = [], []
    for transect in transects:
        flux = rightward_flux(transect.water_m_s, transect.boat_m_s[:, None])
        flux[~transect.sound_cells] = np.nan
        mean = known_mean(flux, 1)[:, None]
        share = flux / np.where(np.abs(mean) > 1e-9, mean, np.nan)
        known = np.isfinite(share)
        heights.append((1 - transect.cell_depth_m / transect.depth_m[:, None])[known])
        shares.append(share[known])
    height, share = np.concatenate(heights), np.concatenate(shares)
    band = (height * BANDS).astype(int)
    bands, counts = np.unique(band, return_counts=True)
    quartiles = np.reshape([np.percentile(share[band == b], [50, 25, 75]) for b in bands], (-1, 3))
    used = counts > _THIN_BAND_SHARE * (np.median(counts) if counts.size else 0)
    middles = np.array([height[band == b].mean() for b in bands])
    return MeanProfile(middles, quartiles[:, 0], quartiles[:, 1], quartiles[:, 2], used)


def fit_power(height: Floats, value: Floats, power: float | None = None) -> PowerFit:
    """Fit a power law to three points or more; only its scale, if `power` is given.

    >>> z = np.array([0.2, 0.4, 0.6, 0.8])
    >>> round(fit_power(z, 1.2 * z**0.25).power, 4)
    0.25
    """

    def scale(power: float) -> float:
        return float(value @ height**power / (height ** (2 * power)).sum())

    def misfit(power: float) -> float:
        return float(((value - scale(power) * height**power) ** 2).sum())

    if power is None:
        power = float(minimize_scalar(misfit, bounds=_POWERS, method="bounded").x)
    slopes = np.column_stack([height**power, scale(power) * height**power * np.log(height)])
    freedom = max(len(height) - 2, 1)
    variance = np.linalg.pinv(slopes.T @ slopes)[1, 1] * misfit(power) / freedom
    r_squared = 1 - misfit(power) / max(float(value.var()) * len(value), 1e-12)
    return PowerFit(scale(power), power, coverage_factor(freedom) * abs(variance) ** 0.5, r_squared)


def _failure(z: Floats, y: Floats, whole: PowerFit, law: PowerFit, bed: PowerFit) -> str | None:
    """How the profile departs from one power law, if it does."""
    surface_gap = float(law.at(1) - np.polyval(np.polyfit(z[-4:], y[-4:], 1), 1))
    residual, middle = y - whole.at(z), len(z) // 2
    low, mid, high = (
        residual[:2].sum(),
        residual[middle - 1 : middle + 1].sum(),
        residual[-2:].sum(),
    )
    if y[0] * y[-1] < 0:
        return "the flow reverses between the surface and the bed"
    if surface_gap > _DEPARTURE:
        return "the flow near the surface is slower than a power law"
    if bed.r_squared > _FAIR_FIT and abs(law.at(0.1) - bed.at(0.1)) > _DEPARTURE:
        return "the flow near the bed departs from the power law of the whole"
    if low * high > 0 > low * mid and abs(low + high) > _DEPARTURE:
        return "the profile bows away from a power law"
    return None


def _rivals(whole_exponent: float, bed_exponent: float) -> list[Extrapolation]:
    return [
        *(Extrapolation("power", "power", n) for n in (USUAL_EXPONENT, whole_exponent)),
        *(Extrapolation("constant", "no-slip", n) for n in (USUAL_EXPONENT, bed_exponent)),
        *(Extrapolation("three-point", "no-slip", n) for n in (USUAL_EXPONENT, bed_exponent)),
    ]


def choose_extrapolation(profile: MeanProfile) -> Choice:
    """The power law of 1/6, unless the profile shows another exponent or another shape."""
    z, y = profile.height[profile.used], profile.median[profile.used]
    if len(z) < _FEWEST_BANDS:
        reason = "too little of the depth was measured to show another shape"
        return Choice(Extrapolation(), reason, _rivals(USUAL_EXPONENT, USUAL_EXPONENT))

    usual = 1 / USUAL_EXPONENT
    whole = fit_power(z, y)
    distinct = whole.r_squared >= _GOOD_FIT and abs(whole.power - usual) > whole.power_u95
    law = whole if distinct else fit_power(z, y, usual)
    third = len(z) // 3
    bed = fit_power(z[:third], y[:third], None if third >= _FEWEST_BED_BANDS else usual)
    rivals = _rivals(1 / whole.power, 1 / bed.power)
    if failure := _failure(z, y, whole, law, bed):
        exponent = 1 / bed.power if bed.r_squared > _GOOD_FIT else USUAL_EXPONENT
        return Choice(Extrapolation("constant", "no-slip", exponent), failure, rivals)
    reason = "one power law fits the profile" if distinct else "the profile shows no other law"
    return Choice(Extrapolation("power", "power", 1 / law.power), reason, rivals)
