"""Velocities, and a discharge, from a table of peak amplitudes."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from headrace.acquire.process import process_recording
from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.formats.inputs.amplitudes import (
    LevelRows,
    check_rate,
    crossed_amplitudes,
    crossed_elements,
    parallel_amplitudes,
    read_amplitudes,
)
from headrace.formats.inputs.path_survey import SurveySource, read_survey
from headrace.formats.table import Table, TableOptions, TableSource
from headrace.jobs.citing import cite_tables
from headrace.scintillation.across.path_bias import CARRIER_HZ
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.across.solve import solve_crossed
from headrace.scintillation.geometry import Array, Bay, Intake, Level, Tolerances
from headrace.scintillation.intake.profile import DEFAULT_WALLS, WallLayers
from headrace.scintillation.intake.solve import Visit, solve_intake, solve_readings
from headrace.scintillation.intake.visits import LevelReading, combine_visits
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.scintillation.level.velocity import Estimator

# The board's shortest visit is 30 s, less what it drops at the end.
_SHORTEST_VISIT_S = 29.0
_DEFAULT_TOLERANCES = Tolerances()
# A judgement: a frame may take this share of the width before the strips beside it matter.
_UNMEASURED_WIDTH = 0.03


def scintillation_from_table(
    path: TableSource,
    array: Array,
    rate_hz: float,
    *,
    estimator: Estimator = "best",
    section: Section | None = None,
    walls: WallLayers = DEFAULT_WALLS,
    tolerances: Tolerances = _DEFAULT_TOLERANCES,
    path_survey: SurveySource | None = None,
    correct_path_bias: bool = False,
    carrier_hz: float = CARRIER_HZ,
    table_options: TableOptions | None = None,
    length_m: float | None = None,
    trailing_m: float | None = None,
    face_m: float = CrossedPaths.face_m,
) -> Result:
    """The velocity at each level of a table of ping amplitudes, and the discharge.

    Turbulence that the flow carries across the paths makes their amplitudes flicker, each a little
    later than the one upstream. Three parallel paths give a velocity that is weighted toward the
    middle of the bay and its most turbulent water. Crossed paths give the profile from wall to
    wall, and its plain mean. The method is that of the report "Flow Measurement by Acoustic
    Scintillation in Hydroelectric Intakes" (2011), and holds from about 0.3 to 8 m/s.

    Parameters
    ----------
    path : str, Path, DataFrame or mapping of arrays
        A row for each ping cycle. Parallel paths have the columns `a0`, `a1` and `a2`. Crossed
        paths have `aIJ` for sender I and receiver J: `a00` to `a22`, or to `a33` with a trailing
        element. Optional columns `bay` and `elevation` (m) tell the levels apart, and `tilt`
        (degrees) replaces the array's.
    array : Array
        The triangle of elements on each wall.
    rate_hz : float
        Ping cycles, and so rows, a second.
    estimator : {"best", "revised", "original"}
        The last two are the published methods, and use only the parallel paths of any table.
    section : Duct, Pipe or Channel, optional
        The section of each bay. Without it there are velocities but no discharge.
    walls : WallLayers
        How the speed falls toward the floor and roof.
    tolerances : Tolerances
        How well the installation is known.
    path_survey : path, table or Result, or a list of them, optional
        What is known of the parallel paths' bias: crossed runs at one or more loads, as recordings
        or results, or a table of velocity and turbulence across the bays.
    correct_path_bias : bool
        Take the survey's bias out, instead of only charging it to the budget.
    carrier_hz : float
        The frequency of the sound.
    table_options : TableOptions, optional
        How to read a table that leaves doubt.
    length_m : float, optional
        The length of crossed paths. The default is the section's width at each level.
    trailing_m : float, optional
        The distance from element 1 to the trailing element 3, downstream along the array's x axis.
    face_m : float
        The diameter of an element, for crossed paths.

    Returns
    -------
    Result
        `levels`, each with `axial`, `speed`, `angle`, `model_u95` and `quality`; from crossed paths
        also `across`, `wakes` and `wall_layers`. With a section, also `discharge` and `bays`.

    Examples
    --------
    >>> array = Array((0.035, 0.035, 0.035))
    >>> result = scintillation_from_table("docs/examples/scintillation.csv", array, 125)
    >>> round(result.levels[0].speed.value, 1)
    1.2
    """
    table, levels = read_amplitudes(path, table_options)
    if section:
        _require_in_water(table, section)
    _require_layout(table, trailing_m)
    survey = None
    if path_survey is not None:
        if not section:
            raise InputError("A path survey needs the section, whose width is the paths' length.")
        survey = read_survey(
            path_survey,
            correct=correct_path_bias,
            carrier_hz=carrier_hz,
            estimator=estimator,
            solve_recording=lambda recording: process_recording(recording, estimator="best"),
            options=table_options,
        )

    def crossed_paths(level: LevelRows, mounted: Array) -> CrossedPaths:
        if length_m is None and not section:
            raise InputError(
                f"{table.name} holds crossed paths, which need their length. Give --length, or the "
                "section."
            )
        span_m = length_m if length_m is not None else _width_m(section, level)
        return CrossedPaths(mounted, span_m, trailing_m, face_m, carrier_hz)

    readings = [
        _reading(table, level, number, array, rate_hz, estimator, crossed_paths)
        for _, own in itertools.groupby(levels, key=lambda level: level.bay)
        for number, level in enumerate(own, 1)
    ]
    settings = {"estimator": estimator, "rate_hz": rate_hz, **vars(array)}
    if crossed_elements(table):
        crossing = {"length_m": length_m, "trailing_m": trailing_m, "face_m": face_m}
        settings |= {name: size for name, size in crossing.items() if size is not None}
        settings["carrier_hz"] = carrier_hz
    if section:
        bays = tuple(
            Bay.in_section(bay, section, tuple(Level(r.elevation_m or 0, r.array) for r in own))
            for bay, own in itertools.groupby(readings, key=lambda reading: reading.bay)
        )
        visits = [visit for reading in readings for visit in reading.visits]
        intake = Intake(table.source.file, bays, tolerances)
        result = solve_intake(intake, visits, walls=walls, survey=survey)
        settings |= {"section": type(section).__name__.lower(), **vars(section)}
    else:
        result = solve_readings(table.source.file, readings)
    found = [
        replace(details, variance=_log_variance(parallel_amplitudes(table, level.rows)))
        for details, level in zip(result.details["levels"], levels, strict=True)
    ]
    rate = check_rate(path, table_options, table.row_numbers[levels[0].rows], rate_hz)
    result = replace(
        result,
        quality=worst([rate, result.quality, *(_check_span(length_m, section, v) for v in levels)]),
        details={**result.details, "levels": found},
        settings={**settings, **result.settings},
    )
    return cite_tables(result, [table], table_options)


def _reading(
    table: Table,
    level: LevelRows,
    number: int,
    array: Array,
    rate_hz: float,
    estimator: Estimator,
    crossed_paths: Callable[[LevelRows, Array], CrossedPaths],
) -> LevelReading:
    mounted = array if level.tilt_deg is None else replace(array, tilt_deg=level.tilt_deg)
    elements = crossed_elements(table)
    # Path I→J is sampled (I·N + J)/N² of a period late, so each parallel one (N + 1)/N² later.
    stagger = (elements + 1) / elements**2 if elements else 1 / 3
    paths = crossed_paths(level, mounted) if elements and estimator == "best" else None
    visits = []
    for sweep, rows in enumerate(_stays(level, rate_hz)):
        blocks = blocks_from_series(parallel_amplitudes(table, rows))
        parallel = solve_level(blocks, rate_hz, mounted, estimator, stagger)
        crossed = solve_crossed(crossed_amplitudes(table, rows), rate_hz, paths) if paths else None
        start_s, duration_s = int(rows[0]) / rate_hz, rows.size / rate_hz
        visits.append(Visit(level.bay, number, start_s, duration_s, parallel, sweep, GOOD, crossed))
    return combine_visits(level.bay, number, level.elevation_m, mounted, visits)


def _require_layout(table: Table, trailing_m: float | None) -> None:
    """The columns and the flags must agree on a trailing element: it sets the sampling times."""
    has_trailing = crossed_elements(table) == 4
    if has_trailing and trailing_m is None:
        raise InputError(
            f"{table.name} has columns of element 3, the trailing one. Give its distance from "
            "element 1 with --trailing."
        )
    if trailing_m is not None and not has_trailing:
        raise InputError(
            f"--trailing is given, but {table.name} has no column of element 3, such as a33. Keep "
            "all 16 columns, even empty ones, or leave the flag out."
        )


def _width_m(section: Section | None, level: LevelRows) -> float:
    assert section
    return float(section.width_at(level.elevation_m or 0))


def _check_span(length_m: float | None, section: Section | None, level: LevelRows) -> Quality:
    if length_m is None or not section:
        return GOOD
    if abs(length_m / (width_m := _width_m(section, level)) - 1) <= _UNMEASURED_WIDTH:
        return GOOD
    return caution(
        f"The paths are {length_m:g} m long, but the bay is {width_m:.3g} m wide. Their mean is "
        "taken for that of the whole width."
    )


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
