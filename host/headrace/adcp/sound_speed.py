"""The speed of sound, to which a profiler's velocities and ranges are proportional."""

import numpy as np

from headrace.adcp.ensembles import Ensembles
from headrace.core.arrays import Floats
from headrace.core.water import sound_speed_m_s

#: From fresh water at 0 °C to sea water at 40 °C, with a margin.
SOUND_SPEEDS_M_S = (1380.0, 1620.0)
#: A thermometer in natural water reads within this range, or has failed.
_TEMPERATURES_C = (-2.0, 45.0)
#: Salt adds (1.34 − 0.01 T) m/s for each part per thousand, at T °C (Medwin, 1975).
_M_S_PER_PPT, _M_S_PER_PPT_C = 1.34, -0.01


def liquid_c(temperature_c: float) -> float:
    """A thermometer's reading, held within the range of the formulas for water."""
    return float(np.clip(np.nan_to_num(temperature_c), 0, _TEMPERATURES_C[1]))


def in_water_m_s(temperature_c: float, salinity_ppt: float = 0.0) -> float:
    """The speed of sound near the surface.

    >>> round(in_water_m_s(10, 35))
    1491
    """
    salt = (_M_S_PER_PPT + _M_S_PER_PPT_C * temperature_c) * salinity_ppt
    return sound_speed_m_s(liquid_c(temperature_c)) + salt


def expected_m_s(ensembles: Ensembles) -> float | None:
    """The speed at the record's own temperature and salinity; None if its thermometer failed."""
    temperature_c = float(np.median(ensembles.temperature_c))
    if not _TEMPERATURES_C[0] <= temperature_c <= _TEMPERATURES_C[1]:
        return None
    return in_water_m_s(temperature_c, float(np.median(ensembles.salinity_ppt)))


def used_m_s(ensembles: Ensembles) -> Floats:
    """The speed that the profiler took in each ensemble. An impossible one gets the median."""
    used, (slowest, fastest) = ensembles.sound_speed_m_s, SOUND_SPEEDS_M_S
    possible = (used >= slowest) & (used <= fastest)
    return np.where(possible, used, np.median(used[possible]) if possible.any() else np.nan)


def stretch(ensembles: Ensembles, true_m_s: float | None) -> Floats:
    """What each ensemble's ranges must be multiplied by, if sound travels at `true_m_s`."""
    if true_m_s is None:
        return np.ones(len(ensembles))
    return np.nan_to_num(true_m_s / used_m_s(ensembles), nan=1.0)
