"""The summary (.TSV) that OTT's QReview exports."""

import itertools

from headrace.core.quality import worst
from headrace.formats.instruments.gauging.fields import (
    NamedFields,
    check_labels,
    finest_step,
    split_table,
)
from headrace.formats.instruments.gauging.flowtracker import summation_named
from headrace.velocity_area.verticals import Gauging, Rounding, Vertical


def parse(text: str) -> Gauging:
    separator = "\t" if "\t" in text else ";" if text.count(";") > 20 else ","
    lines = [[cell.strip(' "') for cell in line.split(separator)] for line in text.split("\n")]
    above, rows = split_table(lines, "Time", "Nr")
    header = NamedFields.of("the header", (pair for c in above for pair in itertools.pairwise(c)))
    unit_m = header.length_unit_m("Units")
    summation, known = summation_named(header.text("Discharge measurement method"))
    # The summary gives where the edges are, but not their depths.
    first, last = (
        Vertical(header.number(f"{end} edge position") * unit_m, 0.0, edge=True)
        for end in ("First", "Last")
    )
    return Gauging(
        [first, *(_vertical(row, unit_m) for row in rows), last],
        summation,
        f"OTT {header.text('Instrument')}".strip(),
        header.text("Station Nr."),
        header.stated("Discharge", unit_m**3),
        header.stated("Area", unit_m**2),
        Rounding(*(finest_step(rows, name, unit_m) for name in ("Pos.", "Depth", "MeanV"))),
        worst([known, check_labels(text, unit_m)]),
    )


def _vertical(row: NamedFields, unit_m: float) -> Vertical:
    station_m, depth_m, velocity = (row.number(n) * unit_m for n in ("Pos.", "Depth", "MeanV"))
    with row.located():
        return Vertical(station_m, depth_m, velocity, points=int(row.number("Pnts", 1)))
