"""Gaugings against their instruments' own totals, and each budget's coverage on simulated trials.

Each reader was developed on its one file. The depth, width and calibration terms of the ISO budget
were chosen to reproduce the totals in the two FlowTracker files.
"""

import sys
from collections.abc import Iterator

import numpy as np

from headrace.core.budget import standard_uncertainty
from headrace.core.result import Result
from headrace.core.section import Channel
from headrace.jobs.velocity_area import velocity_area_from_file
from headrace.velocity_area.index_velocity import index_velocity_rating
from headrace.velocity_area.points import integrate_points
from host.tests.velocity_area import trials
from tools.validate import _gum_line as gum
from tools.validate._drawn_errors import FIELD, Evidence, beside_a_peer, monte_carlo, report

#: The files round their stations and totals by up to this share.
LIMIT = 0.003
#: Two ways of integrating the same readings may differ by this share.
POINTS_LIMIT = 0.02
#: A vertical's mean velocity is customarily read at this share of its depth.
_MEAN_AT = 0.6


def gaugings() -> list[Result]:
    files = [
        *sorted(FIELD.glob("velocity-area/*/*")),
        *FIELD.parent.glob("cases/tables/ott-mfpro*"),
    ]
    endings = (".dis", ".ft", ".csv", ".tsv", ".mq1")
    return [velocity_area_from_file(path) for path in files if path.suffix.lower() in endings]


def as_points(gauging: Result) -> Iterator[Evidence]:
    """A gauging's verticals as single readings over its bed, unless a pier stands in that."""
    x, depth, velocity = np.array([(v.station, v.depth, v.velocity) for v in gauging.verticals]).T
    x, top = np.abs(x - x[0]), depth.max()
    channel = Channel(tuple(x), tuple(top - depth), top)
    if abs(channel.area_m2 / gauging.wetted_area - 1) > LIMIT:
        return
    wet = np.flatnonzero(depth[1:-1]) + 1
    result = integrate_points(channel, x[wet], top - _MEAN_AT * depth[wet], velocity[wet])
    flow, theirs = result.quantities["discharge"], gauging.instrument_discharge
    source = f"{gauging.instrument}'s own {theirs:.4g} m³/s (not developed on)"
    yield beside_a_peer("Points over a bed", source, flow.value, flow.u95, theirs, POINTS_LIMIT)


def gum_rating() -> Evidence:
    """The example's line as a rating of 1 m², whose mean velocity is the corrected reading."""
    x, unit_area = gum.READINGS, Channel.trapezoid(1, 1)
    result = index_velocity_rating(
        unit_area, x, x + gum.CORRECTIONS, form="linear", read_index_m_s=10
    )
    fit = next(term for term in result.budget if term.source == "fit of the rating")
    found = round(result.quantities["discharge"].value - 10, 4), round(fit.u, 4)
    met, source = found == (-0.1494, 0.0041), f"{gum.SOURCE}: its value at 30 °C, with u"
    error = "none in any printed digit" if met else f"{found}"
    return Evidence("Index velocity", source, error, "", met)


def evidence(results: list[Result]) -> Iterator[Evidence]:
    for result in results:
        flow, theirs = result.quantities["discharge"], result.instrument_discharge
        source = f"{result.instrument}'s own {theirs:.4g} m³/s (developed on)"
        yield beside_a_peer("Gauging", source, flow.value, flow.u95, theirs, LIMIT)
    for result in results:
        yield from as_points(result)
    yield gum_rating()
    yield monte_carlo("Gauging, by components", trials.gauging_by_components, 4096)
    yield monte_carlo("Gauging, by interpolated variance", trials.gauging_by_scatter, 4096)
    yield monte_carlo("Grid of points", trials.point_grid, 1024)
    yield monte_carlo("Index velocity", trials.index_rating, 4096)


def uncertainties(results: list[Result]) -> Iterator[str]:
    yield "\n| Instrument | ISO 748 (standard, %) | Interpolated variance (%) |\n|---|--:|--:|"
    for result in results:
        flow = result.quantities["discharge"].value
        shares = (standard_uncertainty(u.budget) / flow for u in result.uncertainties.values())
        yield f"| {result.instrument} | {' | '.join(f'{100 * share:.2f}' for share in shares)} |"


if __name__ == "__main__":
    solved = gaugings()
    status = report(evidence(solved))
    print("\n".join(uncertainties(solved)))
    sys.exit(status)
