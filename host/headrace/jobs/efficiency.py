"""An efficiency test from files."""

import re
from dataclasses import replace
from pathlib import Path

from headrace.core.errors import InputError
from headrace.core.quality import caution
from headrace.core.result import Result
from headrace.formats.result_file import read_result
from headrace.formats.table import Column, TableOptions, TableSource, is_table_source
from headrace.jobs.citing import blaming
from headrace.jobs.operating_points import (
    PointFiles,
    PointSources,
    cite_points,
    columns,
    read_point_table,
    read_points,
)
from headrace.jobs.runs import SolvedRun
from headrace.turbine.efficiency import turbine_efficiency
from headrace.turbine.index_law import IndexLaw
from headrace.turbine.plant import Plant
from headrace.turbine.readings import Readings, TurbineTolerances

COLUMNS = columns(
    "power",
    "discharge head gross_head headwater tailwater inlet_pressure outlet_pressure discharge_u95 "
    "generator_efficiency generator_loss weight blade gate dp point machine valid "
    "head_loss water_temperature",
)
GUARANTEE_COLUMNS = columns("power efficiency", "weight guaranteed_head")
CAM_COLUMNS = columns("blade gate")


def efficiency_from_files(
    paths: PointSources,
    *,
    plant: Plant | None = None,
    guarantee: float | TableSource | None = None,
    average_s: float | None = None,
    tolerances: TurbineTolerances | None = None,
    table_options: TableOptions | None = None,
    site: str | Path | None = None,
    cam_as_found: TableSource | None = None,
    index_law: str | Path | Result | None = None,
) -> Result:
    """A turbine's efficiency, η = P / ρgHQ: its curve, best point, weighted average and verdict.

    A single-regulated unit gets one curve, 1/η = a/P + b + c·P + …. With sweeps of the gate at two
    or more blade angles, each angle gets a propeller curve, and the curve is their envelope. The
    uncertainties follow the GUM (JCGM 100:2008).

    Parameters
    ----------
    paths
        One table (a path, a DataFrame or a mapping of arrays) with `power` (W), `head` (m) and
        `discharge` (m³/s), and for a Kaplan unit `blade` and `gate`. With `dp` (Pa) in place of the
        discharge, and no `index_law`, the efficiencies are relative. Or a run of each load: a
        recording, a stored result or a `Result`.
    plant
        The rated head, water, gravity, gauges and generator. Runs supply their site's temperature.
    guarantee
        A weighted average efficiency from 0.1 to 1, or a table of `power`, `efficiency`, `weight`.
    average_s
        Makes a point of each steady period of this many seconds in a log with a column `time`.
    tolerances
        The errors that all points share.
    table_options
        What a table does not say for itself. The side tables' roles are `guarantee` and `cam`.
    site
        A corrected site file, with which every recording is solved.
    cam_as_found
        A table of `blade` and `gate`, over which the gain of the best cam is stated.
    index_law
        A result of `index`, which gives a discharge to each point that has only a `dp`.

    Returns
    -------
    Result
        The quantities `best_efficiency`, `best_power`, `weighted_efficiency` and, with a cam as
        found, `cam_gain`. The details `points`, `curve`, `cam`, `verdict`, `guarantees`,
        `stray_point`, `density`, `gravity` and `simulated`.

    Examples
    --------
    >>> result = efficiency_from_files("docs/examples/turbine-test.csv", guarantee=0.89)
    >>> print(result.weighted_efficiency, result.verdict)
    0.894 ± 0.011 W/W met
    """
    options, plant = table_options or TableOptions(), plant or Plant()
    wanted = COLUMNS if average_s is None else [*COLUMNS, Column("time", "time")]
    if plant.generator_efficiency is not None or plant.generator_loss_w:
        # A title that states the generator's efficiency is no doubt once the caller has given it.
        wanted = [replace(column, neutral=None) for column in wanted]
    points, promised, cam = _with_net_head(read_points(paths, wanted, options, site)), None, None
    if is_table_source(guarantee):
        promised = read_point_table(guarantee, GUARANTEE_COLUMNS, options.for_table("guarantee"))
    if cam_as_found is not None:
        cam = read_point_table(cam_as_found, CAM_COLUMNS, options.for_table("cam", CAM_COLUMNS))
    if index_law is not None:
        points = _with_index_discharges(points, index_law)
    if plant.temperature_c is None:
        plant = replace(plant, temperature_c=points.temperature_c)
    with blaming(points.origin):
        result = turbine_efficiency(
            points.readings,
            plant=plant,
            guarantee=promised.readings if promised else guarantee,  # type: ignore[arg-type]
            average_s=average_s,
            tolerances=tolerances,
            cam_as_found=cam.readings if cam else None,
        )
    return cite_points(result, options, points, promised, cam)


def _with_net_head(points: PointFiles) -> PointFiles:
    """A gross head, less its loss if that is given, stands in where there is no other."""
    found, doubts = dict(points.readings.columns), []
    loss = points.readings["head_loss"] if found.pop("head_loss", None) is not None else None
    header = points.table.headers.get("head", "net") if points.table else "net"
    if "gross_head" in found and not {"head", "tailwater", "outlet_pressure"} & {*found}:
        found["head"] = points.readings["gross_head"] - (0 if loss is None else loss)
        if loss is None:
            doubts += [
                "The head is the gross head, so the waterways' losses are charged to the turbine. "
                "Give the net head for the turbine's own efficiency."
            ]
    elif loss is not None and not re.search(r"(?i)net|\bh_?n\b|effective", header):
        doubts += [
            f"The head loss is not taken off '{header}'. If that is the gross head, name it so. "
            "If it is the net head, say so with --map head_loss=none."
        ]
    readings = replace(points.readings, columns=found)
    return replace(points, readings=readings, checks=[*points.checks, *map(caution, doubts)])


def _with_index_discharges(points: PointFiles, source: str | Path | Result) -> PointFiles:
    calibration = source if isinstance(source, Result) else read_result(source)
    with blaming("The index law" if isinstance(source, Result) else source):
        law = IndexLaw.of(calibration)
    if "dp" not in points.readings:
        raise InputError("The index law has no 'dp' to turn into discharges. Give that column.")
    readings: Readings = law.fill(points.readings)[0]
    return replace(
        points,
        readings=readings,
        runs=[*points.runs, SolvedRun("index law", calibration)],
        checks=[*points.checks, calibration.quality.at("The index law")],
    )
