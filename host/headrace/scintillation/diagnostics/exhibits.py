"""The tables and plots of a measurement by scintillation."""

from collections.abc import Mapping, Sequence

import numpy as np

from headrace.core.exhibits import (
    Arrows,
    Axis,
    Cell,
    Exhibit,
    Line,
    Listing,
    Mark,
    Plot,
    Points,
)
from headrace.core.quantity import Quantity
from headrace.scintillation.diagnostics.level_summary import LevelSummary
from headrace.scintillation.diagnostics.section_map import (
    ELEVATION,
    STATION,
    across_exhibits,
    side_by_side,
)
from headrace.scintillation.diagnostics.turbulence_exhibits import turbulence_exhibits
from headrace.scintillation.geometry import Intake
from headrace.scintillation.intake.bays import SolvedBay
from headrace.scintillation.intake.drift import Drift


def drawing(intake: Intake, summaries: Sequence[LevelSummary]) -> Plot:
    """The bays side by side, seen from upstream, with each level's path."""
    marks: list[Mark] = []
    for bay, middle_m, outline in side_by_side(intake):
        marks += outline
        for reading in (s.reading for s in summaries if s.reading.bay == bay.name):
            elevation_m = bay.levels[reading.level - 1].elevation_m
            ends = middle_m + bay.section.width_at(elevation_m) * np.array([-0.5, 0.5])
            idle = reading.flow is None
            marks.append(Line(ends, [elevation_m] * 2, group=int(idle), dashed=idle))
    note = "Seen from upstream. A dashed path is not used. The piers are not to scale."
    return Plot("Section", STATION, ELEVATION, marks, note, to_scale=True)


def bay_exhibits(
    intake: Intake,
    flows: Mapping[str, SolvedBay],
    discharges: Mapping[str, Quantity],
    summaries: Sequence[LevelSummary],
    drift: Drift | None,
) -> list[Exhibit]:
    """The table of bays, each bay's profile, the flow angles and the drift."""
    rows: list[list[Cell]] = [
        [
            bay.name,
            bay.width_m,
            bay.height_m,
            f"{sum(bool(s.reading.flow) for s in summaries if s.reading.bay == bay.name)}"
            f" of {len(bay.levels)}",
            discharges.get(bay.name),
        ]
        for bay in intake.bays
    ]
    columns = [Axis("Bay"), Axis("Width", "m"), Axis("Height", "m"), Axis("Levels used")]
    notes = []
    if not any(summary.reading.crossed or summary.reading.surveyed for summary in summaries):
        notes.append(
            "With no crossed paths and no survey, the budget assumes a bias for uneven flow."
        )
    if drift:
        change = Quantity(100 * drift.change.value, 100 * drift.change.u95, "%")
        notes.append(f"The flow drifted by {change} from the start of the run to its end.")
    note = " ".join(notes)
    shown: list[Exhibit] = [Listing("Bays", [*columns, Axis("Discharge", "m3/s")], rows, note)]
    shown += [_profile(flow) for flow in flows.values()]
    if flows:
        shown.append(_directions(list(flows.values())))
    if drift:
        shown.append(_drift(summaries, drift))
    return shown


def level_exhibits(summaries: Sequence[LevelSummary]) -> list[Exhibit]:
    """The table of levels, their profiles across the bay, and their turbulence."""
    columns = [Axis("Bay"), Axis("Level"), ELEVATION, Axis("Speed", "m/s"), Axis("Angle", "deg")]
    columns += [Axis("Axial", "m/s"), Axis("Quality")]
    note = "Each ± is the level's random error at 95 %."
    if systematic := [summary.reading.model_u95 for summary in summaries if summary.reading.flow]:
        note += f" Its systematic error adds up to {100 * max(systematic):.1f} %."
    if any(summary.interpolated for summary in summaries):
        note += " An axial speed with no speed or angle beside it is interpolated."
    rows = [_level_row(summary) for summary in summaries]
    across = across_exhibits([summary.reading for summary in summaries])
    return [Listing("Levels", columns, rows, note), *across, *turbulence_exhibits(summaries)]


def _level_row(summary: LevelSummary) -> list[Cell]:
    reading, flow = summary.reading, summary.reading.flow
    velocity = [flow.speed, flow.angle, flow.axial] if flow else [None, None, summary.interpolated]
    verdict = reading.quality if reading.status in ("measured", "unusable") else reading.status
    return [reading.bay, reading.level, reading.elevation_m, *velocity, verdict]


def _profile(bay: SolvedBay) -> Plot:
    y = bay.bay.height_m * (1 - np.cos(np.linspace(0, np.pi, 161))) / 2
    axial = [flow.axial for flow in bay.flows]
    marks: list[Mark] = [
        Line(bay.profile.at(y), y),
        Points([q.value for q in axial], bay.elevations_m, x_u95=[q.u95 for q in axial]),
    ]
    if filled := bay.interpolated:
        marks.append(
            Points(
                [q.value for q in filled.values()],
                [bay.bay.levels[number - 1].elevation_m for number in filled],
                "Interpolated",
                x_u95=[q.u95 for q in filled.values()],
                hollow=True,
            )
        )
    marks.append(
        Arrows(
            np.zeros(len(axial)),
            bay.elevations_m,
            [q.value for q in axial],
            [flow.vertical_m_s for flow in bay.flows],
            group=1,
        )
    )
    return Plot(
        f"Profile of bay {bay.bay.name}", Axis("Axial", "m/s"), ELEVATION, marks, small=True
    )


def _directions(bays: Sequence[SolvedBay]) -> Plot:
    reverse = sum(bay.discharge_m3_s for bay in bays) < 0
    marks = [
        Points(
            [flow.angle.value % 360 if reverse else flow.angle.value for flow in bay.flows],
            bay.elevations_m,
            f"Bay {bay.bay.name}",
            group,
            x_u95=[flow.angle.u95 for flow in bay.flows],
        )
        for group, bay in enumerate(bays)
    ]
    note = "Angles run counter-clockwise from the direction of the turbine: below zero is a dive."
    return Plot("Flow angles", Axis("Angle", "deg"), ELEVATION, marks, note)


def _drift(summaries: Sequence[LevelSummary], drift: Drift) -> Plot:
    times_s, departures = [], []
    for reading in (summary.reading for summary in summaries):
        if reading.flow and len(used := reading.used) > 1:
            speeds = np.array([visit.flow.speed.value for visit in used])
            trend = drift.rate.value * (reading.middle_s - drift.middle_s)
            times_s += [visit.middle_s for visit in used]
            departures += (speeds / speeds.mean() - 1 + trend).tolist()
    ends_s = np.array([min(times_s), max(times_s)])
    marks: list[Mark] = [
        Points(times_s, departures, "Visits"),
        Line(ends_s, drift.rate.value * (ends_s - drift.middle_s), "Trend", dashed=True),
    ]
    return Plot("Drift", Axis("Time", "s"), Axis("Change in speed", "fraction"), marks)
