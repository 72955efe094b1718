"""The bias of a path along which both the turbulence and the velocity vary.

A path listens most to its middle and to its most turbulent water, so it does not return the plain
mean across the bay. The calculation is that of section 14 of "Flow Measurement by Acoustic
Scintillation in Hydroelectric Intakes" (2011).
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import j0

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.scintillation.across.survey import BiasSurvey, LevelBias
from headrace.scintillation.geometry import Bay

#: The carrier of the published instrument.
CARRIER_HZ = 307e3
# The share of a calculated bias that is taken as its own uncertainty at 95 %: an assumption.
BIAS_DOUBT = 0.5
# Judgements: a traverse must span this share of the width, and may overshoot a wall by this share.
_LEAST_SPAN, _OVERSHOOT = 0.5, 0.01
# A mean speed under this share of the greatest leaves no meaning in a ratio to it.
_LEAST_NET_FLOW = 0.2
# Delays that are tried for the peak, over that of the mean speed.
_TRIAL_DELAYS = np.geomspace(0.25, 4, 15)
_FINEST_RAD_M = 140.0
_WAVENUMBERS = np.geomspace(0.5, 3 * _FINEST_RAD_M, 120)
_SHARES = (np.arange(300) + 0.5) / 300


@dataclass(frozen=True)
class LateralTraverse:
    """Velocity and turbulence at rising stations across a bay, from CFD or from vertical paths.

    `turbulence` is Cn² in any unit, or the variance of the log-amplitude on vertical paths of one
    length, which is proportional to it. The outer values hold as far as the walls. Without a `bay`
    the traverse stands for every bay, and without an elevation for every level.
    """

    stations_m: tuple[float, ...]
    velocity_m_s: tuple[float, ...]
    turbulence: tuple[float, ...]
    bay: str | None = None
    elevation_m: float | None = None

    def __post_init__(self) -> None:
        count = len(self.stations_m)
        if count < 3 or not count == len(self.velocity_m_s) == len(self.turbulence):
            raise InputError("A traverse needs 3 or more stations, with velocity and turbulence.")
        if not np.isfinite([self.stations_m, self.velocity_m_s, self.turbulence]).all():
            raise InputError("A traverse has a value that is missing.")
        if (same := np.flatnonzero(np.diff(self.stations_m) <= 0)).size:
            raise InputError(
                f"Station {self.stations_m[same[0] + 1]:g} m repeats or is out of order."
            )
        if min(self.turbulence) < 0 or max(self.turbulence) == 0:
            raise InputError("The turbulence must not be negative, nor zero everywhere.")
        if abs(np.mean(self.velocity_m_s)) <= _LEAST_NET_FLOW * np.abs(self.velocity_m_s).max():
            raise InputError("A traverse has almost no net flow, so a bias has no meaning.")


@dataclass(frozen=True)
class PathSurvey(BiasSurvey):
    """Traverses of an intake, from which the bias is calculated."""

    traverses: tuple[LateralTraverse, ...]
    carrier_hz: float = CARRIER_HZ
    sound_speed_m_s: float = 1480.0

    def __post_init__(self) -> None:
        require_within("The carrier", self.carrier_hz, 1e4, 1e7, "Hz")
        require_within("The speed of sound", self.sound_speed_m_s, 1300, 1700, "m/s")

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"survey_carrier_hz": self.carrier_hz}

    def bias_at(self, bay: Bay, elevation_m: float, axial_m_s: float) -> LevelBias:
        spacing_m = float(np.mean([level.array.spacings_m for level in bay.levels]))
        fraction = float(self.biases(bay.name, bay.width_m, spacing_m, [elevation_m])[0])
        return LevelBias(fraction, BIAS_DOUBT * abs(fraction))

    def biases(
        self, bay: str, width_m: float, spacing_m: float, elevations_m: Sequence[float]
    ) -> Floats:
        """The bias at each elevation of a bay, interpolated between its traverses."""
        own = [traverse for traverse in self.traverses if traverse.bay == bay]
        own = own or [traverse for traverse in self.traverses if traverse.bay is None]
        if not own:
            raise InputError(f"The path survey has no traverse of bay {bay}. Add one.")
        own.sort(key=lambda traverse: traverse.elevation_m or 0)
        wavelength_m = self.sound_speed_m_s / self.carrier_hz
        found = [path_bias(traverse, width_m, spacing_m, wavelength_m) for traverse in own]
        return np.asarray(np.interp(elevations_m, [t.elevation_m or 0 for t in own], found))


@functools.lru_cache(maxsize=256)
def path_bias(
    traverse: LateralTraverse, length_m: float, spacing_m: float, wavelength_m: float
) -> float:
    """The speed that a path reports over its true mean speed, less 1, by equation 14.2.

    C(τ) = ∫ Cn²(z) ∫ K^(−8/3) sin²(K² z (L − z) / 2kL) J₀(K·|ρ − V(z)·τ|) dK dz, and the path
    reports ρ/τ at the peak of C. It holds for weak scattering, with the spacing ρ along the flow.

    The spectrum is rolled off at 140 rad/m, the top of appendix C's passband at 2 m/s. Without
    that, C has a cusp at the commonest speed which no instrument hears, and a wake's bias comes out
    at less than half of what it is.

    >>> wake = LateralTraverse((0, 2.5, 3, 3.5, 6), (2, 2, 1.6, 2, 2), (1, 1, 5, 1, 1))
    >>> round(path_bias(wake, 6.0, 0.035, 0.0048), 3)
    -0.03
    """
    first_m, last_m = traverse.stations_m[0], traverse.stations_m[-1]
    beyond_m = max(-first_m, last_m - length_m)
    if beyond_m > _OVERSHOOT * length_m or last_m - first_m < _LEAST_SPAN * length_m:
        raise InputError(
            f"The path survey runs from station {first_m:g} to {last_m:g} m, but the bay is "
            f"{length_m:g} m wide. Measure stations from one wall, over at least half the width."
        )
    z, k = _SHARES[:, None] * length_m, _WAVENUMBERS
    speeds = np.interp(z, traverse.stations_m, traverse.velocity_m_s)
    turbulence = np.interp(z, traverse.stations_m, traverse.turbulence) / max(traverse.turbulence)
    fresnel = np.sin(k**2 * z * (length_m - z) * wavelength_m / (4 * math.pi * length_m)) ** 2
    # The wavenumbers are evenly spaced in their logarithm, so dK brings one more power of K.
    weights = turbulence * k ** (-5 / 3) * fresnel * np.exp(-((k / _FINEST_RAD_M) ** 2))

    def covariance(delay: float) -> float:
        """At a delay in units of the spacing over the mean speed."""
        return float((weights * j0(k * spacing_m * (1 - delay * speeds / speeds.mean()))).sum())

    coarse, step = max(_TRIAL_DELAYS, key=covariance), _TRIAL_DELAYS[1] / _TRIAL_DELAYS[0]
    peak = minimize_scalar(lambda d: -covariance(d), bounds=(coarse / step, coarse * step))
    return 1 / float(peak.x) - 1
