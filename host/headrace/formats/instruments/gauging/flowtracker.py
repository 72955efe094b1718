"""The discharge file (.dis) that SonTek's FlowTracker software exports."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.formats.instruments.gauging.fields import (
    NamedFields,
    by_vertical,
    check_labels,
    finest_step,
    reconcile,
    split_table,
)
from headrace.velocity_area.vertical_mean import conventional_mean
from headrace.velocity_area.verticals import Gauging, Rounding, Summation, Vertical

#: A correction factor is written to two places, so anything but 1 may have been rounded.
_FACTOR_STEP = 0.01


def parse(text: str) -> Gauging:
    above, rows = split_table([line.split() for line in text.split("\n")], "St", "Clock")
    header = NamedFields.of("the header", ((c[0], " ".join(c[1:])) for c in above if c))
    unit_m = header.length_unit_m("Unit_System")
    summation, known = summation_named(header.text("Discharge_Equation"))
    groups = by_vertical(rows, "St", "Loc")
    found = [_vertical(group, header, unit_m) for group in groups]
    verticals = _mark_edges([vertical for vertical, _ in found], groups, unit_m, summation)
    return Gauging(
        verticals,
        summation,
        "FlowTracker",
        header.text("Site_Name"),
        header.stated("Total_Discharge", unit_m**3),
        header.stated("Total_Area", unit_m**2),
        Rounding(*(finest_step(rows, name, unit_m) for name in ("Loc", "Depth", "Vel"))),
        worst([known, check_labels(text, unit_m), *(quality for _, quality in found)]),
    )


def summation_named(equation: str) -> tuple[Summation, Quality]:
    """The method that an instrument's name for its equation stands for."""
    if equation.lower().startswith("mean"):
        return "mean-section", GOOD
    if equation.lower().startswith("mid"):
        return "mid-section", GOOD
    return "mid-section", caution(
        f"The instrument used the equation '{equation}'; the stations are summed by mid-section."
    )


def _vertical(
    rows: Sequence[NamedFields], header: NamedFields, unit_m: float
) -> tuple[Vertical, Quality]:
    # The vertical's own columns are filled in on one of its rows only.
    lead = max(rows, key=lambda row: (row.number("Area", 0), abs(row.number("CorrFact", 0))))
    # Files converted from a FlowTracker2 have one row to a vertical, and the ice taken off already.
    converted = "converter" in header.text("Software_Ver").lower()
    ice, factor = lead.number("IceD"), lead.number("CorrFact")
    depth = max(lead.number("Depth") - (0 if converted else ice), min(lead.number("Depth"), 0))
    read = [row for row in rows if row.number("Npts") or row.number("Vel")]
    velocity, error, quality = None, None, GOOD
    if read:
        means = [] if converted else _means(read, header, ice > 0)
        step, stated = finest_step(read, "Vel", unit_m), lead.stated("MeanV", unit_m)
        readings = [mean * factor * unit_m for mean in means]
        step += _FACTOR_STEP * abs(readings[0]) if readings and abs(factor) != 1 else 0
        velocity, quality = reconcile(lead.place, readings, step, stated)
        error = statistics.fmean(row.number("Verr") for row in read) * unit_m or None
    with lead.located():
        station_m = lead.number("Loc") * unit_m
        vertical = Vertical(station_m, depth * unit_m, velocity, factor, ice_m=ice * unit_m)
        return replace(vertical, points=len(read), standard_error_m_s=error), quality


def _means(rows: Sequence[NamedFields], header: NamedFields, under_ice: bool) -> list[float]:
    """The file does not say whether its velocities hold the ice and mounting corrections."""
    points = [(row.number("%Dep"), row.number("Vel")) for row in rows]
    if len(points) > 1 and all(row.number("Npts") == 0 for row in rows):
        return []
    mounting = NamedFields.of("the header", [("%", header.text("Mounting_Correction").strip("% "))])
    means = (conventional_mean(points, under_ice=ice) for ice in (under_ice, False, True))
    gains = (1, 1 + mounting.number("%", 0) / 100)
    return [mean * gain for mean in means if mean is not None for gain in gains]


def _mark_edges(
    verticals: Sequence[Vertical],
    groups: Sequence[Sequence[NamedFields]],
    unit_m: float,
    summation: Summation,
) -> list[Vertical]:
    """The file marks no islands, but their shores are unmeasured and count no area toward them."""
    edges = {0, len(verticals) - 1}
    for i in range(1, len(verticals) - 2):
        before, here, after, beyond = verticals[i - 1 : i + 3]
        if here.velocity_m_s is None and after.velocity_m_s is None:
            stated_m2 = sum(groups[j][0].number("Area", 0) for j in (i, i + 1)) * unit_m**2
            outer_m2 = sum(
                shore.depth_m * abs(shore.station_m - wet.station_m) / 2
                for shore, wet in ((here, before), (after, beyond))
            )
            between_m2 = abs(after.station_m - here.station_m) * (here.depth_m + after.depth_m) / 2
            if stated_m2 < outer_m2 + between_m2 / 2:
                edges |= {i, i + 1}
    return [
        as_edge(vertical, summation) if i in edges and vertical.velocity_m_s is None else vertical
        for i, vertical in enumerate(verticals)
    ]


def as_edge(vertical: Vertical, summation: Summation) -> Vertical:
    """A bank. In a mean-section gauging, SonTek's instruments take its velocity as nil."""
    return replace(vertical, edge=True, velocity_m_s=0.0 if summation == "mean-section" else None)
