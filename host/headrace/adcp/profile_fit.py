"""Choosing the extrapolation from the shape of a whole measurement's mean profile.

The tests and their limits are those that the USGS's QRev applies. The power law stands unless the
data show that it fails at the surface or at the bed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from headrace.adcp.discharge import rightward_flux
from headrace.adcp.layers import Extrapolation
from headrace.adcp.transect import Transect
from headrace.core.arrays import Bools, Floats
from headrace.core.budget import coverage_factor
from headrace.core.statistics import mean_of_known
from headrace.core.wall_law import MANNING_EXPONENT

#: The mean profile has this many bands of height. One with under this share of the usual count of
#: cells is not used.
BANDS, _THIN_BAND_SHARE = 20, 0.2
#: The bands that are needed to fit the whole profile, and its lowest third.
_FEWEST_BANDS, _FEWEST_BED_BANDS = 7, 4
#: The surface's velocity is judged by a straight line through this many bands.
_SURFACE_BANDS = 4
#: The laws are compared near the bed at this share of the depth.
_NEAR_BED = 0.1
#: The range in which a power is sought.
_POWERS = (0.05, 1.0)


@dataclass(frozen=True)
class _Limits:
    """The r² of a good and of a fair fit, and the departure from a law that counts as failure."""

    good_fit: float = 0.8
    fair_fit: float = 0.6
    departure: float = 0.1


#: QRev's limits, moved to either side. The r² of the five or so bands near the bed is unsure: 0.6
#: and 0.9 lie about half a standard error from 0.8. Set with MHKiT's winriver01.PD0 at hand.
_NEARBY_LIMITS = (_Limits(0.6, 0.5, 0.08), _Limits(0.9, 0.7, 0.12))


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
class ExtrapolationChoice:
    """The extrapolation that the data call for, why, and the others that they would bear.

    `near_misses` would have been chosen under slightly different limits.
    """

    extrapolation: Extrapolation
    reason: str
    rivals: Sequence[Extrapolation]
    near_misses: Sequence[Extrapolation] = ()


def mean_profile(transects: Sequence[Transect]) -> MeanProfile:
    """Pool the sound cells of every transect."""
    heights, shares = [], []
    for transect in transects:
        flux = rightward_flux(transect.water_m_s, transect.boat_m_s[:, None])
        flux[~transect.sound_cells] = np.nan
        mean = mean_of_known(flux, 1)[:, None]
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


def _failure(
    z: Floats, y: Floats, whole: PowerFit, law: PowerFit, bed: PowerFit, limits: _Limits
) -> str | None:
    """How the profile departs from one power law, if it does."""
    upper = np.polyfit(z[-_SURFACE_BANDS:], y[-_SURFACE_BANDS:], 1)
    surface_gap, bed_gap = law.at(1) - np.polyval(upper, 1), law.at(_NEAR_BED) - bed.at(_NEAR_BED)
    residual, middle = y - whole.at(z), len(z) // 2
    low, mid, high = (
        residual[:2].sum(),
        residual[middle - 1 : middle + 1].sum(),
        residual[-2:].sum(),
    )
    if y[0] * y[-1] < 0:
        return "the flow reverses between the surface and the bed"
    if surface_gap > limits.departure:
        return "the flow near the surface is slower than a power law"
    if bed.r_squared > limits.fair_fit and abs(bed_gap) > limits.departure:
        return "the flow near the bed departs from the power law of the whole"
    if low * high > 0 > low * mid and abs(low + high) > limits.departure:
        return "the profile bows away from a power law"
    return None


def _rivals(whole_exponent: float, bed_exponent: float) -> list[Extrapolation]:
    return [
        *(Extrapolation("power", "power", n) for n in (MANNING_EXPONENT, whole_exponent)),
        *(Extrapolation("constant", "no-slip", n) for n in (MANNING_EXPONENT, bed_exponent)),
        *(Extrapolation("three-point", "no-slip", n) for n in (MANNING_EXPONENT, bed_exponent)),
    ]


def _best_law(
    z: Floats, y: Floats, whole: PowerFit, bed: PowerFit, limits: _Limits
) -> tuple[Extrapolation, str]:
    usual = 1 / MANNING_EXPONENT
    distinct = whole.r_squared >= limits.good_fit and abs(whole.power - usual) > whole.power_u95
    law = whole if distinct else fit_power(z, y, usual)
    if failure := _failure(z, y, whole, law, bed, limits):
        exponent = 1 / bed.power if bed.r_squared > limits.good_fit else MANNING_EXPONENT
        return Extrapolation("constant", "no-slip", exponent), failure
    reason = "one power law fits the profile" if distinct else "the profile shows no other law"
    return Extrapolation("power", "power", 1 / law.power), reason


def choose_extrapolation(profile: MeanProfile) -> ExtrapolationChoice:
    """The power law of 1/6, unless the profile shows another exponent or another shape."""
    z, y = profile.height[profile.used], profile.median[profile.used]
    if len(z) < _FEWEST_BANDS:
        reason = "too little of the depth was measured to show another shape"
        return ExtrapolationChoice(
            Extrapolation(), reason, _rivals(MANNING_EXPONENT, MANNING_EXPONENT)
        )

    third = len(z) // 3
    bed_power = None if third >= _FEWEST_BED_BANDS else 1 / MANNING_EXPONENT
    whole, bed = fit_power(z, y), fit_power(z[:third], y[:third], bed_power)
    law, reason = _best_law(z, y, whole, bed, _Limits())
    nearby = [_best_law(z, y, whole, bed, limits) for limits in _NEARBY_LIMITS]
    near_misses = list(dict.fromkeys(other for other, _ in nearby if other != law))
    return ExtrapolationChoice(law, reason, _rivals(1 / whole.power, 1 / bed.power), near_misses)
