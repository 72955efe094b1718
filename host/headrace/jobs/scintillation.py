"""Velocities, and a discharge, from a table of peak amplitudes."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.formats.inputs.amplitudes import LevelRows, amplitudes, read_amplitudes
from headrace.formats.inputs.path_survey import read_path_survey
from headrace.formats.table import Table, TableOptions
from headrace.jobs.citing import cite_tables
from headrace.scintillation.across.path_bias import CARRIER_HZ
from headrace.scintillation.geometry import Array, Bay, Intake, Level, Tolerances
from headrace.scintillation.intake.profile import DEFAULT_WALLS, WallLayers
from headrace.scintillation.intake.solve import Visit, solve_intake, solve_readings
from headrace.scintillation.intake.visits import Reading, combine_visits
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.scintillation.level.velocity import Estimator

_SHORTEST_VISIT_S = 29.0
_DEFAULT_TOLERANCES = Tolerances()


def scintillation_from_table(
    path: Path | str,
    array: Array,
    rate_hz: float,
    *,
    estimator: Estimator = "best",
    section: Section | None = None,
    walls: WallLayers = DEFAULT_WALLS,
    tolerances: Tolerances = _DEFAULT_TOLERANCES,
    path_survey: Path | str | None = None,
    correct_path_bias: bool = False,
    carrier_hz: float = CARRIER_HZ,
    table_options: TableOptions | None = None,
) -> Result:
    """Solve each level of a table with the columns `a0`, `a1` and `a2`.

    Optional `bay` and `elevation` columns tell the levels apart, and `tilt` replaces the array's.
    With a `section`, which is that of each bay, the result has a discharge. `path_survey` is a
    table of velocity and turbulence across the bays; `carrier_hz` matters only to it.
    """
    if path_survey and not section:
        raise InputError("A path survey needs the section, whose width is the paths' length.")
    path, survey, sources = Path(path), None, []
    if path_survey:
        survey, source = read_path_survey(
            Path(path_survey), correct=correct_path_bias, carrier_hz=carrier_hz
        )
        sources = [source]
    table, levels = read_amplitudes(path, table_options)
    if section:
        _require_in_water(table, section)
    readings = [
        _reading(table, level, number, array, rate_hz, estimator)
        for _, own in itertools.groupby(levels, key=lambda level: level.bay)
        for number, level in enumerate(own, 1)
    ]
    if section:
        bays = tuple(
            Bay.in_section(bay, section, tuple(Level(r.elevation_m or 0, r.array) for r in own))
            for bay, own in itertools.groupby(readings, key=lambda reading: reading.bay)
        )
        visits = [visit for reading in readings for visit in reading.visits]
        result = solve_intake(
            Intake(path.name, bays, tolerances), visits, walls=walls, survey=survey
        )
    else:
        result = solve_readings(path.name, readings)
    found = [
        details | {"variance": _log_variance(amplitudes(table, level.rows))}
        for details, level in zip(result.details["levels"], levels, strict=True)
    ]
    settings = {"estimator": estimator, "rate_hz": rate_hz, **vars(array)}
    if section:
        settings |= {"section": type(section).__name__.lower(), **vars(section)}
    result = replace(
        result,
        details={**result.details, "levels": found},
        settings={**settings, **result.settings},
        inputs=sources,
    )
    return cite_tables(result, [table], table_options)


def _reading(
    table: Table, level: LevelRows, number: int, array: Array, rate_hz: float, estimator: Estimator
) -> Reading:
    mounted = array if level.tilt_deg is None else replace(array, tilt_deg=level.tilt_deg)
    visits = []
    for sweep, rows in enumerate(_stays(level, rate_hz)):
        blocks = blocks_from_series(amplitudes(table, rows))
        velocity = solve_level(blocks, rate_hz, mounted, estimator)
        start_s, duration_s = int(rows[0]) / rate_hz, rows.size / rate_hz
        visits.append(Visit(level.bay, number, start_s, duration_s, velocity, sweep))
    return combine_visits(level.bay, number, level.elevation_m, mounted, visits)


def _require_in_water(table: Table, section: Section) -> None:
    if "elevation" not in table:
        raise InputError(
            f"{table.name}: a discharge needs an 'elevation' column, with each level's height "
            "above the floor. Add it, or leave out the section to get the velocity alone."
        )
    elevations_m = table["elevation"]
    if (outside := np.flatnonzero((elevations_m <= 0) | (elevations_m >= section.height_m))).size:
        raise InputError(
            f"{table.place(outside[0], 'elevation')}: {elevations_m[outside[0]]:g} m is outside "
            f"the water. An elevation is above the floor, and below {section.height_m:g} m."
        )


def _stays(level: LevelRows, rate_hz: float) -> list[Ints]:
    """Long runs of rows are separate visits. Short ones are one series, dealt among others."""
    runs = np.split(level.rows, np.flatnonzero(np.diff(level.rows) > 1) + 1)
    return runs if all(run.size >= _SHORTEST_VISIT_S * rate_hz for run in runs) else [level.rows]


def _log_variance(series: Floats) -> float | None:
    """The variance of the log-amplitude, which on a vertical path measures the turbulence."""
    heard = [column[np.isfinite(column) & (column != 0)] for column in series.T]
    if any(column.size < 2 or column.min() < 0 for column in heard):
        return None
    return float(np.mean([np.log(column).var() for column in heard]))
