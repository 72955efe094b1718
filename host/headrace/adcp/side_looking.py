"""Discharge from a side-looking profiler that is held at several depths on a channel's wall.

The method is Gandhi, Verma and Patnaik's: the mean velocity of each cell is a point reading, and
those are integrated as current meters' would be.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from headrace.adcp.levels import ProfilerLevel
from headrace.adcp.placing import CellRow, Mounting, levelled, place_cells
from headrace.adcp.side_budget import profiler_terms
from headrace.adcp.steadiness import flow_change
from headrace.core.arrays import Floats
from headrace.core.budget import Term
from headrace.core.errors import InputError, require_within
from headrace.core.exhibits import Axis, Line, Listing, Plot
from headrace.core.keyed import Keyed
from headrace.core.quality import Quality, caution, graded, warning, worst
from headrace.core.result import Result
from headrace.core.section import Channel
from headrace.core.statistics import mean_of_known
from headrace.velocity_area import rules
from headrace.velocity_area.arrangement import Rule
from headrace.velocity_area.point_budget import USUAL_ACCURACY, Accuracy
from headrace.velocity_area.points import integrate_points

__all__ = ["FLUSH_ON_THE_LEFT", "MOST_LEVELS", "Mounting", "side_looking_discharge"]

MOST_LEVELS = 200
FLUSH_ON_THE_LEFT = Mounting()
# The limits below are judgements. A pair earns a caution and a warning.
_MOST_TILT_DEG = 2.0
_SKEW_DEG = (10.0, 30.0)
#: A change of the flow during the measurement, as a share of it.
_FLOW_CHANGE = (0.0, 0.05)
#: The cells are raised by this much, in m, to find what an error in their elevation does.
_TRIAL_RISE_M = 0.01


@dataclass(frozen=True)
class MeasuredLevel(Keyed):
    """A level's `depth` and its cells' mean `elevation` and `stations` in m, with their mean
    `velocities` in m/s over so many `samples`. `pitch` is in degrees, and has been applied."""

    file: str
    depth: float
    elevation: float
    samples: int
    stations: Floats
    velocities: Floats
    pitch: float


def _checks(row: CellRow) -> Iterator[Quality]:
    level = row.level
    if not row.kept.any():
        yield caution("No cell is left. Check the section's width and the offset.")
        return
    if level.beams > 3:
        yield caution("Of its four beams, 1 and 2 are taken to lie level. Check that they did.")
    if (
        level.echo_counts is not None
        and np.count_nonzero(level.echo_counts[row.kept].sum(axis=0)) == 1
    ):
        yield warning("One beam hears no echo, so the velocities are not sound. Clean it.")
    tilt_deg = max(level.tilt_deg, abs(level.pitch_deg), abs(level.roll_deg))
    if tilt_deg > _MOST_TILT_DEG:
        yield caution(f"The profiler is tilted by {tilt_deg:.1f}°. Level it.")
    if level.cross_velocity_m_s is not None:
        cross = float(mean_of_known(level.cross_velocity_m_s[:, row.kept]))
        skew_deg = math.degrees(math.atan2(abs(cross), abs(row.velocity_m_s.mean())))
        yield graded(
            np.nan_to_num(skew_deg),
            *_SKEW_DEG,
            f"The flow is {skew_deg:.0f}° off square to the profiler. "
            "Check that it points straight across.",
        )


def _exhibits(rows: Sequence[CellRow], sign: float) -> tuple[Listing, Plot]:
    table = Listing(
        "Levels",
        [Axis("File"), Axis("Depth", "m"), Axis("Samples"), Axis("Cells"), Axis("Mean", "m/s")],
        [
            [
                r.level.name,
                r.level.depth_m,
                *r.samples_m_s.shape,
                sign * float(r.velocity_m_s.mean()),
            ]
            for r in rows
        ],
    )
    lines = [
        Line(row.station_m, sign * row.velocity_m_s, f"{row.level.depth_m:.2f} m deep", group)
        for group, row in enumerate(rows)
    ]
    return table, Plot("Cells of each level", Axis("Station", "m"), Axis("Velocity", "m/s"), lines)


def side_looking_discharge(
    levels: Sequence[ProfilerLevel],
    channel: Channel,
    *,
    mounting: Mounting = FLUSH_ON_THE_LEFT,
    exponent: float | None = None,
    accuracy: Accuracy = USUAL_ACCURACY,
) -> Result:
    """The discharge, positive whichever way the profiler faces the flow.

    The blanking distance and the cut cells are covered by each wall's law, fitted or 1/`exponent`.
    """
    require_within("The number of levels", len(levels), 1, MOST_LEVELS)
    placed = place_cells(levels, channel, mounting)
    if not (rows := levelled([row for row in placed if row.kept.any()])):
        raise InputError(
            f"{levels[0].name}: no good cell lies clear of the walls, the bed and the surface. "
            "Check the section, the offset and the unit of distance."
        )
    velocity_m_s = np.concatenate([row.velocity_m_s for row in rows])
    sign = math.copysign(1, np.median(velocity_m_s))
    station_m = np.concatenate([row.station_m for row in rows])
    elevation_m = np.concatenate([np.full(len(row.station_m), row.elevation_m) for row in rows])
    change = flow_change(rows)

    def own_terms(discharge_m3_s: float, rule: Rule) -> list[Term]:
        rise_m = min(_TRIAL_RISE_M, (channel.depth_m - elevation_m.max()) / 2)
        raised = station_m, elevation_m + rise_m, sign * velocity_m_s
        flow = rules.integrate(channel, *raised, rule=rule, exponent=exponent).discharge_m3_s
        return profiler_terms(rows, discharge_m3_s, (flow - discharge_m3_s) / rise_m, change)

    readings = station_m, elevation_m, sign * velocity_m_s
    result = integrate_points(
        channel, *readings, exponent=exponent, accuracy=accuracy, further_terms=own_terms
    )
    checks = [worst(_checks(row)).at(f"Level at {row.level.depth_m:.2f} m") for row in placed]
    if change:
        message = (
            f"The flow changed during the measurement: {change.evidence}. The interval allows for "
            "that. Repeat the levels in steady flow."
        )
        checks.append(graded(abs(change.share), *_FLOW_CHANGE, message))
    described = [
        MeasuredLevel(
            file=row.level.name,
            depth=row.level.depth_m,
            elevation=row.elevation_m,
            samples=len(row.samples_m_s),
            stations=row.station_m,
            velocities=sign * row.velocity_m_s,
            pitch=row.level.pitch_deg,
        )
        for row in rows
    ]
    return replace(
        result,
        method="adcp-side-looking",
        title=f"Side-looking ADCP, by {result.details['rule']}",
        quality=worst([result.quality, *checks]),
        details={**result.details, "levels": described},
        left_out=[*result.left_out, *(omission for row in placed for omission in row.cut)],
        settings={**result.settings, **asdict(mounting)},
        exhibits=[*_exhibits(rows, sign), *result.exhibits],
    )
