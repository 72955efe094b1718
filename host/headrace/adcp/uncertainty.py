"""The budget of a moving-boat measurement.

The allowances for edges, filled data, the bed and the instrument are the USGS's, as in QRev.
"""

from collections.abc import Sequence

import numpy as np

from headrace.adcp.discharge import TransectDischarge
from headrace.adcp.moving_bed import BedTest
from headrace.core.budget import Term

COMPASS_U95_DEG = 2.0
_INSTRUMENT_U = 0.015
_LONE_TRANSECT_U = 0.05
_EDGE_U95, _FILLED_U95 = 0.3, 0.2
_STILL_BED_U95, _CORRECTED_BED_U95, _UNTESTED_BED_U95 = 0.01, 0.015, 0.03
_CORRECTION_U95 = 0.3


def mean_total(transects: Sequence[TransectDischarge]) -> float:
    return float(np.mean([transect.total for transect in transects]))


def _scatter(transects: Sequence[TransectDischarge]) -> Term:
    totals = np.array([transect.total for transect in transects])
    if len(totals) == 1:
        return Term.standard("scatter of transects (assumed)", _LONE_TRANSECT_U * totals[0])
    error = totals.std(ddof=1) / np.sqrt(len(totals))
    return Term.standard("scatter of transects", error, len(totals) - 1)


def common_terms(
    transects: Sequence[TransectDischarge], rivals_m3_s: Sequence[float]
) -> list[Term]:
    """The terms of every measurement. `rivals_m3_s` are its totals by other extrapolations."""
    total = mean_total(transects)
    edges = np.mean([abs(transect.left) + abs(transect.right) for transect in transects])
    return [
        Term.standard("instrument", _INSTRUMENT_U * total),
        _scatter(transects),
        Term("top and bottom", float(np.sqrt(np.mean((np.array(rivals_m3_s) - total) ** 2)))),
        Term("edges", _EDGE_U95 * float(edges)),
        Term("filled data", _FILLED_U95 * float(np.mean([t.filled for t in transects]))),
    ]


def bed_term(tests: Sequence[BedTest], total_m3_s: float, shift_m3_s: float, applied: bool) -> Term:
    """`shift_m3_s` is what a test or the GPS says that bottom track misses, `applied` or not."""
    if applied:
        u95 = max(_CORRECTED_BED_U95 * abs(total_m3_s), _CORRECTION_U95 * abs(shift_m3_s))
    else:
        tested = any(test.moving is not None for test in tests)
        u95 = max((_STILL_BED_U95 if tested else _UNTESTED_BED_U95) * abs(total_m3_s), shift_m3_s)
    return Term("moving bed", u95)
