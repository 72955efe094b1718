"""Gaugings against their instruments' own totals, and each budget's coverage on simulated trials.

Each reader was developed on its one file. The depth, width and calibration terms of the ISO budget
were chosen to reproduce the totals in the two FlowTracker files.
"""

import sys
from collections.abc import Iterator

from headrace.core.budget import standard_uncertainty
from headrace.core.result import Result
from headrace.jobs.velocity_area import velocity_area_from_file
from host.tests.velocity_area import trials
from tools.validate._drawn_errors import FIELD, Evidence, beside_a_peer, monte_carlo, report

#: The files round their stations and totals by up to this share.
LIMIT = 0.003


def gaugings() -> list[Result]:
    files = [
        *sorted(FIELD.glob("velocity-area/*/*")),
        *FIELD.parent.glob("cases/tables/ott-mfpro*"),
    ]
    endings = (".dis", ".ft", ".csv", ".tsv", ".mq1")
    return [velocity_area_from_file(path) for path in files if path.suffix.lower() in endings]


def evidence(results: list[Result]) -> Iterator[Evidence]:
    for result in results:
        flow, theirs = result.quantities["discharge"], result.instrument_discharge
        source = f"{result.instrument}'s own {theirs:.4g} m³/s (developed on)"
        yield beside_a_peer("Gauging", source, flow.value, flow.u95, theirs, LIMIT)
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
