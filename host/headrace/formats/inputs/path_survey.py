"""Reading a survey of the parallel paths' bias: crossed runs, or a table across the bays."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, Union, cast

import numpy as np

from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, warning, worst
from headrace.core.result import Result, plain
from headrace.core.units import LENGTH, VELOCITY
from headrace.formats.inputs.amplitudes import BAY, ELEVATION, rows_by_level
from headrace.formats.recording import is_recording
from headrace.formats.result_file import is_result, read_result
from headrace.formats.table import (
    Column,
    TableOptions,
    TableSource,
    is_path,
    is_table_source,
    read_table,
)
from headrace.scintillation.across.path_bias import LateralTraverse, PathSurvey
from headrace.scintillation.across.survey import (
    ArraySensitivity,
    BiasSurvey,
    CrossedSurvey,
    LevelBias,
    SurveyedLevel,
)

SurveySource: TypeAlias = Union[TableSource, Result, Sequence[str | Path | Result]]  # noqa: UP007

COLUMNS = (
    Column("station", LENGTH, ("position", "distance")),
    Column("velocity", VELOCITY, ("speed", "axial")),
    Column("turbulence", "reading", ("variance", "cn2")),
    BAY,
    ELEVATION,
)


def read_survey(
    given: SurveySource,
    *,
    correct: bool,
    carrier_hz: float,
    estimator: str,
    solve_recording: Callable[[Path], Result],
    options: TableOptions | None = None,
) -> BiasSurvey:
    """A survey from one table, or from crossed runs: recordings, stored results or `Result`s.

    `estimator` is that of the run to be corrected. `options` are those of the command's main table.
    """
    is_one = isinstance(given, Result) or is_table_source(given)
    sources: list[Any] = [given] if is_one else list(cast("Iterable[Any]", given))
    runs = [_crossed_run(source, solve_recording) for source in sources]
    if len(runs) == 1 and runs[0] is None:
        return _traverses(sources[0], correct, carrier_hz, options or TableOptions())
    if not runs or None in runs:
        raise InputError("Give one table as the path survey, or one or more crossed runs.")
    if estimator != "best":
        raise InputError(
            f"A crossed survey gives the bias of the estimator 'best', not of '{estimator}'."
        )
    results = [run for run in runs if run]
    names = [run.inputs[0].file if run.inputs else run.title for run in results]
    return CrossedSurvey(
        [_surveyed_levels(run, name) for run, name in zip(results, names, strict=True)],
        correct=correct,
        inputs=[source for run in results for source in run.inputs],
        quality=worst(_check_run(run, name) for run, name in zip(results, names, strict=True)),
        simulated=any(run.details.get("simulated") for run in results),
    )


def _crossed_run(
    source: TableSource | Result, solve_recording: Callable[[Path], Result]
) -> Result | None:
    if isinstance(source, Result):
        return source
    if is_path(source) and is_recording(Path(source)):
        return solve_recording(Path(source))
    return read_result(source) if is_path(source) and is_result(Path(source)) else None


def _check_run(run: Result, name: str) -> Quality:
    if run.quality.level != "warning":
        return GOOD
    return warning(f"The survey {name} is graded warning: {run.quality.messages[0]}")


def _surveyed_levels(run: Result, name: str) -> list[SurveyedLevel]:
    try:
        levels = [
            _surveyed_level(level)
            for level in plain(run.details.get("levels", []))
            if level.get("parallel_axial") and level["elevation"] is not None
        ]
    except (AttributeError, KeyError, TypeError, ValueError, ZeroDivisionError) as error:
        raise InputError(f"{name}: its levels are not as headrace wrote them.") from error
    if not levels:
        raise InputError(
            f"{name} has no crossed level with an elevation, so it cannot be a path survey. "
            "Make one with headrace measure --crossed."
        )
    return levels


def _surveyed_level(level: Mapping[str, Any]) -> SurveyedLevel:
    parallel, crossed = level["parallel_axial"], level["axial"]
    # Both are from one record, so their errors partly cancel; this takes no credit for that.
    scatter = math.hypot(*(axial["u95"] / axial["value"] for axial in (parallel, crossed)))
    bias = LevelBias(
        parallel["value"] / crossed["value"] - 1,
        float(level["model_u95"]),
        scatter,
        sensitivity=ArraySensitivity(**{k: float(v) for k, v in level["sensitivity"].items()}),
    )
    return SurveyedLevel(level["bay"], float(level["elevation"]), parallel["value"], bias)


def _traverses(
    source: TableSource, correct: bool, carrier_hz: float, options: TableOptions
) -> PathSurvey:
    """A traverse for each bay and elevation that the table names, in any order of rows."""
    table = read_table(source, COLUMNS, options.for_table("survey"))
    table.require_filled(*(column.name for column in COLUMNS))
    traverses = []
    for bay, elevation_m, rows in rows_by_level(table):
        ordered = rows[np.argsort(table["station"][rows])]
        stations, speeds, levels = (tuple(table[c.name][ordered].tolist()) for c in COLUMNS[:3])
        try:
            traverses.append(LateralTraverse(stations, speeds, levels, bay, elevation_m))
        except InputError as error:
            raise InputError(f"{table.place(rows[0])} and on: {error}") from error
    return PathSurvey(
        tuple(traverses),
        carrier_hz,
        correct=correct,
        inputs=[table.source],
        account=[table.account],
        quality=table.account.quality,
    )
