"""Two budgets for a gauging: from tabulated components, and from its own scatter.

All values are relative standard uncertainties. Those for the numbers of verticals and of points
agree with ISO 748's tables as Morgenschweis prints them (Hydrometrie, tables 4.8 and 4.11). The
others reproduce the totals in FlowTracker files, or are our assumptions.
"""

import math

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import Origin, Term
from headrace.velocity_area.interpolated_variance import interpolated_deviation
from headrace.velocity_area.verticals import Panels

_CALIBRATION, _WIDTH = 0.01, 0.005
#: A sounding up to `_SHALLOW_M` deep, and a deeper one.
_SHALLOW_M, _DEPTH_SHALLOW, _DEPTH_DEEP = 0.3, 0.015, 0.005
#: A vertical's mean, by the number of its points.
_BY_POINTS = ((1, 2, 4, 5, 7), (0.075, 0.035, 0.035, 0.025, 0.005))
#: Pulsation and rating of one reading, by its speed in m/s, where the meter reports no error.
_BY_SPEED = ((0.05, 0.1, 0.2, 0.3, 0.5, 1.0), (0.25, 0.14, 0.07, 0.04, 0.035, 0.03))
#: The factor, the power and the floor of the formula for the number of verticals.
_VERTICALS_FACTOR, _VERTICALS_POWER, _VERTICALS_FLOOR = 0.32, -0.88, 0.01
#: A velocity that is taken from its neighbours, and a profile that is assumed under ice. Their
#: errors do not average out.
_BORROWED, _UNDER_ICE = 0.15, 0.02
#: Interpolated variance needs this many degrees of freedom, which five verticals give.
_FEWEST_DOF = 3


def by_verticals(count: int) -> float:
    """uₘ = 0.32·m^−0.88, and at least 1 %.

    ISO 748's table has 7.5, 4.5, 3, 2.5, 2, 1.5 and 1 % for 5 to 35 verticals.

    >>> [round(100 * by_verticals(m), 1) for m in range(5, 40, 5)]
    [7.8, 4.2, 3.0, 2.3, 1.9, 1.6, 1.4]
    """
    return max(_VERTICALS_FACTOR * math.pow(count, _VERTICALS_POWER), _VERTICALS_FLOOR)


def component_budget(panels: Panels) -> list[Term]:
    """u(Q)² = Q²·(uₘ² + uₛ²) + Σ qᵢ²·(u_b² + u_d² + u_p² + u_e²/nᵢ), in m³/s.

    The errors are those of the number of verticals (m), the calibration (s), each width (b) and
    depth (d), the number of points (p), and each of a vertical's n readings (e).
    """
    flow, speed = panels.discharge_m3_s, np.abs(panels.velocity_m_s)
    points = np.array([max(vertical.points, 1) for vertical in panels.verticals])
    reported = np.array([vertical.standard_error_m_s for vertical in panels.verticals], float)
    errors = np.where(np.isnan(reported), speed * np.interp(speed, *_BY_SPEED), reported)
    origin: Origin = "assumed" if np.isnan(reported[panels.measured]).any() else "measured"
    by_depth = np.where(panels.depth_m > _SHALLOW_M, _DEPTH_DEEP, _DEPTH_SHALLOW)
    count = int(panels.measured.sum())
    return [
        *_common_terms(panels),
        _independent("depth", flow, by_depth),
        _independent("velocity", panels.area_m2, errors / np.sqrt(points), "m/s", origin),
        # A repeat at the same verticals misses the same shape of the flow.
        _independent("points in the vertical", flow, np.interp(points, *_BY_POINTS), shared=True),
        Term.relative("number of verticals", by_verticals(count), of=flow.sum()),
    ]


def interpolated_budget(panels: Panels) -> list[Term] | None:
    """The budget by interpolated variance, or None with fewer than five measured verticals."""
    depth_m, dof = _pooled(panels, panels.depth_m)
    velocity_m_s, _ = _pooled(panels, panels.velocity_m_s)
    if dof < _FEWEST_DOF:
        return None
    by_depth = panels.width_m * panels.velocity_m_s
    return [
        *_common_terms(panels),
        _independent("depth", by_depth, depth_m, "m", "measured", dof),
        _independent("velocity", panels.area_m2, velocity_m_s, "m/s", "measured", dof),
    ]


def _pooled(panels: Panels, values: Floats) -> tuple[float, int]:
    """The deviation over all channels, with its degrees of freedom. Edges take no part."""
    squares, dof = 0.0, 0
    for channel in panels.channels:
        kept = panels.measured[channel]
        if (count := int(kept.sum()) - 2) > 0:
            stations = panels.station_m[channel][kept]
            squares += count * interpolated_deviation(stations, values[channel][kept]) ** 2
            dof += count
    return math.sqrt(squares / max(dof, 1)), dof


def _common_terms(panels: Panels) -> list[Term]:
    flow = panels.discharge_m3_s
    iced = np.array([vertical.ice_m > 0 for vertical in panels.verticals])
    occasional = [
        Term.relative("unmeasured verticals", _BORROWED, of=flow[~panels.measured].sum()),
        Term.relative("profile under ice", _UNDER_ICE, of=flow[iced].sum()),
    ]
    return [
        Term.relative("calibration", _CALIBRATION, of=flow.sum()),
        _independent("width", flow, _WIDTH),
        *(term for term in occasional if term.u),
    ]


def _independent(
    source: str,
    sensitivities: Floats,
    errors: Floats | float,
    unit: str = "fraction",
    origin: Origin = "assumed",
    dof: float = math.inf,
    *,
    shared: bool = False,
) -> Term:
    """An error that each vertical makes anew, as one input.

    Its sensitivity is the root sum of squares of the verticals', and its uncertainty the root mean
    square of theirs, weighted alike.
    """
    sensitivity = math.hypot(*sensitivities)
    u = math.hypot(*(sensitivities * errors)) / sensitivity if sensitivity else 0.0
    return Term.from_input(
        source,
        value=None,
        u=u,
        unit=unit,
        sensitivity=sensitivity,
        dof=dof,
        origin=origin,
        shared=shared,
    )
