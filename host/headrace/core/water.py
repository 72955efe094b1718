"""Properties of fresh water from 0 to 80 °C. Density and sound speed are TEOS-10's, at no salt."""

import math

from headrace.core.errors import require_within

STANDARD_GRAVITY_M_S2 = 9.80665
_PA_PER_DBAR = 1e4
# Derived: 1 K and a river's dissolved solids each move the density by about 0.02 %.
_DENSITY_U95_AT_KNOWN_TEMPERATURE = 3e-4
# Derived: from 0 to 25 °C the density spans 0.3 %.
_DENSITY_U95_AT_UNKNOWN_TEMPERATURE = 1.5e-3


def _require_liquid(temperature_c: float) -> None:
    require_within("The water temperature", temperature_c, 0, 80, "°C")


def density_kg_m3(temperature_c: float, gauge_pressure_pa: float = 0.0) -> float:
    """The density of pure water.

    >>> round(density_kg_m3(20), 2)
    998.21
    """
    import gsw

    _require_liquid(temperature_c)
    return float(gsw.rho_t_exact(0, temperature_c, gauge_pressure_pa / _PA_PER_DBAR))


def density_u95(temperature_known: bool) -> float:
    """How well the density of river water is known, as a fraction, at 95 %."""
    if temperature_known:
        return _DENSITY_U95_AT_KNOWN_TEMPERATURE
    return _DENSITY_U95_AT_UNKNOWN_TEMPERATURE


def sound_speed_m_s(temperature_c: float, gauge_pressure_pa: float = 0.0) -> float:
    """The speed of sound in pure water.

    >>> round(sound_speed_m_s(20), 1)
    1482.4
    """
    import gsw

    _require_liquid(temperature_c)
    return float(gsw.sound_speed_t_exact(0, temperature_c, gauge_pressure_pa / _PA_PER_DBAR))


def kinematic_viscosity_m2_s(temperature_c: float) -> float:
    """Vogel's equation, μ = 0.02939 mPa·s × exp(507.88 / (T − 149.3)), over the density.

    It is good to about 1 %, far finer than any friction factor that it feeds.

    >>> round(kinematic_viscosity_m2_s(20) * 1e6, 1)
    1.0
    """
    density = density_kg_m3(temperature_c)
    return 0.02939e-3 * math.exp(507.88 / (temperature_c + 273.15 - 149.3)) / density
