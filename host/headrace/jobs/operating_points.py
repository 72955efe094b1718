"""The operating points of a turbine test, from one table or from a set of recordings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from headrace.acquire.provenance import titled
from headrace.core.errors import InputError
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.core.units import DISCHARGE, LENGTH, NUMBER, POWER, PRESSURE, Dimension
from headrace.formats.recording import is_recording
from headrace.formats.table import Column, Table, TableOptions, read_table
from headrace.jobs.citing import blaming, cite_tables
from headrace.jobs.pressure_time import DP_SYNONYMS
from headrace.turbine.readings import Readings

Paths = str | Path | Sequence[str | Path]

_KNOWN: dict[str, tuple[Dimension, str]] = {
    "dp": (
        PRESSURE,
        ", ".join([*DP_SYNONYMS, "winter kennedy", "wk", "wk dp"]),
    ),
    "discharge": (DISCHARGE, "q, flow, flow rate, turbine flow, turbine discharge"),
    "discharge_u95": (DISCHARGE, "discharge uncertainty, q u95"),
    "power": (POWER, "p, output, active power, generator power, generator output, shaft power"),
    "head": (LENGTH, "h, net head, hn"),
    "headwater": (LENGTH, "headwater level, upstream level, forebay, forebay level"),
    "tailwater": (LENGTH, "tailwater level, downstream level, tail level"),
    "inlet_pressure": (PRESSURE, "pressure in, upstream pressure"),
    "outlet_pressure": (PRESSURE, "pressure out, downstream pressure"),
    "generator_efficiency": (NUMBER, "eta generator"),
    "efficiency": (NUMBER, "eta, η, guarantee, guaranteed efficiency"),
    "weight": (NUMBER, "weighting, weighting factor"),
}


def columns(required: str, optional: str = "") -> list[Column]:
    """The known columns of these names, which are split by spaces."""
    return [
        Column(name, _KNOWN[name][0], _KNOWN[name][1].split(", "), name in required.split())
        for name in f"{required} {optional}".split()
    ]


@dataclass(frozen=True)
class PointFiles:
    """Readings, with the table or the runs that they are from."""

    readings: Readings
    name: str
    tables: Sequence[Table] = ()
    runs: Sequence[Result] = ()


def cite_points(result: Result, options: TableOptions, *files: PointFiles | None) -> Result:
    """The result with its inputs. One simulated run among them makes it simulated."""
    given = [file for file in files if file is not None]
    result = cite_tables(result, [table for file in given for table in file.tables], options)
    runs = [run for file in given for run in file.runs]
    simulated = any(run.details.get("simulated") for run in runs)
    return replace(
        result,
        title=titled(result.title, simulated),
        details={**result.details, "simulated": simulated},
        inputs=[*(source for run in runs for source in run.inputs), *result.inputs],
    )


def read_points(paths: Paths, wanted: Sequence[Column], options: TableOptions) -> PointFiles:
    """A point from each row of one table, or from each of several recordings."""
    files = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    tables = [path for path in files if not is_recording(path)]
    if not files or (tables and len(files) > 1):
        place = f"{tables[-1]} is not a recording. " if tables else ""
        raise InputError(f"{place}Give one table, or a recording of each operating point.")
    return read_point_table(files[0], wanted, options) if tables else _recordings(files, wanted)


def read_point_table(
    path: str | Path, wanted: Sequence[Column], options: TableOptions, label: str = "row"
) -> PointFiles:
    table = read_table(path, wanted, options)
    with blaming(table.name):
        readings = Readings(table.numbers, [f"{label} {row}" for row in table.row_numbers])
    return PointFiles(readings, table.name, [table])


def _recordings(paths: Sequence[Path], wanted: Sequence[Column]) -> PointFiles:
    from headrace.acquire.process import process_recording

    runs = [process_recording(path) for path in paths]
    found = [{**run.details.get("slow_inputs", {}), **run.quantities} for run in runs]
    missing = Quantity(math.nan, math.nan, "")
    numbers = {}
    for column in wanted:
        lacking = [path for path, run in zip(paths, found, strict=True) if column.name not in run]
        if lacking and column.required:
            raise InputError(
                f"{lacking[0]}: the recording has no '{column.name}'. "
                "Name the slow inputs in the site file before measuring, or give a table."
            )
        if len(lacking) < len(paths):
            numbers[column.name] = [run.get(column.name, missing).value for run in found]
            numbers[f"{column.name}_u95"] = [run.get(column.name, missing).u95 for run in found]
    if len({run.inputs[0].sha256 for run in runs}) < len(runs):
        raise InputError("One recording is given twice. Give each once.")
    readings = Readings(numbers, [path.stem for path in paths], [run.quality for run in runs])
    return PointFiles(readings, "The recordings", runs=runs)
