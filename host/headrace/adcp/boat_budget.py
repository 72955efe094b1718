"""The budget of a moving-boat measurement.

The allowances for the edges, filled data, the bed and the instrument are those of the USGS's QRev.
Each is taken as normal, so that its standard uncertainty is its 95 % figure over 1.96.
"""

import math
from collections.abc import Sequence

import numpy as np

from headrace.adcp.discharge import TransectDischarge, mean_total
from headrace.core.budget import K95, Term

#: QRev's systematic error of a profiler, as a share of the discharge.
INSTRUMENT_U = 0.015
#: The scatter that is assumed of a lone transect. Real ones scatter by 1 to 5 %.
LONE_TRANSECT_U = 0.05
#: Shares of the edges' discharge, and of the discharge that is interpolated.
EDGE_U95, FILLED_U95 = 0.3, 0.2
#: Shares of the discharge, where a test found the bed still, found it moving, or is lacking.
STILL_BED_U95, CORRECTED_BED_U95, UNTESTED_BED_U95 = 0.01, 0.015, 0.03
#: A share of the correction for a moving bed. Our assumption.
CORRECTION_U95 = 0.3
#: The error of a calibrated compass, with that of the declination. Our assumption.
COMPASS_U95_DEG = 2.0


def _discharge_term(source: str, value_m3_s: float, u_m3_s: float, shared: bool = True) -> Term:
    """The term of one part of the discharge, which enters the total as it is."""
    return Term.from_input(
        source, value=value_m3_s, u=u_m3_s, unit="m3/s", sensitivity=1, shared=shared
    )


def _scatter(transects: Sequence[TransectDischarge]) -> Term:
    """The standard deviation of the mean, s/√n, with n − 1 degrees of freedom."""
    total, count = mean_total(transects), len(transects)
    if count == 1:
        source = "scatter of transects (assumed)"
        return Term.relative(source, LONE_TRANSECT_U, of=total, shared=False)
    u = float(np.std([transect.total for transect in transects], ddof=1)) / math.sqrt(count)
    return Term.from_input(
        "scatter of transects", value=total, u=u, unit="m3/s", sensitivity=1, dof=count - 1
    )


def transect_terms(
    transects: Sequence[TransectDischarge], rivals_m3_s: Sequence[float], swing_m3_s: float
) -> list[Term]:
    """The terms of every measurement, in m³/s.

    `rivals_m3_s` are its totals by other extrapolations, and their root mean square departure is
    taken as the 95 % error of the top and bottom. `swing_m3_s` is how far the total moves under an
    extrapolation that was nearly chosen. Where that is more, it is taken instead.
    """
    total = mean_total(transects)
    spread = math.sqrt(np.mean((np.array(rivals_m3_s) - total) ** 2))
    layers, edges, filled = np.mean(
        [(t.top + t.bottom, abs(t.left) + abs(t.right), t.filled) for t in transects], axis=0
    )
    return [
        Term.relative("instrument", INSTRUMENT_U, of=total),
        _scatter(transects),
        _discharge_term("top and bottom", layers, max(spread, swing_m3_s) / K95),
        _discharge_term("edges", edges, EDGE_U95 / K95 * edges),
        _discharge_term("filled data", filled, FILLED_U95 / K95 * filled, shared=False),
    ]


def corrected_bed_term(total_m3_s: float, correction_m3_s: float) -> Term:
    """The moving bed's term, where its correction is in the total."""
    u95 = max(CORRECTED_BED_U95 * abs(total_m3_s), CORRECTION_U95 * abs(correction_m3_s))
    return _discharge_term("moving bed", correction_m3_s, u95 / K95)


def still_bed_term(total_m3_s: float, shortfall_m3_s: float, *, tested: bool) -> Term:
    """The moving bed's term, where none is corrected for. A GPS gave `shortfall_m3_s` more."""
    u95 = max((STILL_BED_U95 if tested else UNTESTED_BED_U95) * abs(total_m3_s), shortfall_m3_s)
    return _discharge_term("moving bed", 0, u95 / K95)


def compass_term(change_m3_s: float) -> Term:
    """The term of a GPS reference, whose total changes so when the compass turns by its error."""
    return Term.from_input(
        "compass",
        value=0,
        u=COMPASS_U95_DEG / K95,
        unit="deg",
        sensitivity=change_m3_s / COMPASS_U95_DEG,
    )
