"""Solve a table of transit times."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.errors import InputError, require_within
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.formats.export import write_columns
from headrace.formats.files import require_new
from headrace.formats.inputs.transit_times import TimesRecord, read_survey, read_times
from headrace.formats.table import TableOptions, TableSource
from headrace.jobs.citing import blaming, cite_tables
from headrace.transit_time.exhibits import survey_listing
from headrace.transit_time.paths import LONGEST_DELAY_S, PLANES, AcousticPath
from headrace.transit_time.series import DischargeSeries, discharge_series
from headrace.transit_time.settings import TransitTimeSettings
from headrace.transit_time.solve import summarise
from headrace.transit_time.velocities import cable_delay_s, zero_offset_s

#: Longer than any cable that carries a transducer's signal.
_LONGEST_CABLE_M = 5000.0


def transit_time_from_table(
    table: TableSource,
    section: Section,
    *,
    settings: TransitTimeSettings | None = None,
    delay_s: float = 0.0,
    cable_length_m: float = 0.0,
    zero_flow: TableSource | None = None,
    survey: TableSource | None = None,
    series: str | Path | None = None,
    table_options: TableOptions | None = None,
) -> Result:
    """The mean discharge of a multipath acoustic meter, from a table of its transit times.

    `solve_transit_time` describes the method, its sources and the result's details.

    Parameters
    ----------
    table : path, DataFrame or mapping of arrays
        A row for each observation of each path: `path`, `plane` (A or B), `elevation` and `length`
        in m, `angle` in degrees, and `t_down` (with the flow) and `t_up` in s.
    section : Pipe, Duct or Channel
        The conduit that the paths cross.
    settings : TransitTimeSettings, optional
        The rule of integration, the carrier, the tolerances and so on.
    delay_s : float
        The electronics' delay in s, which is added to every path's own.
    cable_length_m : float
        The cable to each transducer in m, whose delay is added likewise.
    zero_flow : path, DataFrame or mapping of arrays, optional
        A table of the same form, recorded in still water. It sets the zero offsets.
    survey : path, DataFrame or mapping of arrays, optional
        The centres of the transducers' faces in m: `path`, `x1`, `y1`, `z1`, `x2`, `y2`, `z2`. They
        replace the table's geometry.
    series : path, optional
        A new CSV file for the discharge at each observation.
    table_options : TableOptions, optional
        How to read the tables, where that cannot be found from them.

    Returns
    -------
    Result
        The quantity `discharge` in m³/s. The details are `layers`, `planes`, `paths` and
        `diagnostics`, with `panels` in an open channel and `survey` where one is given.

    Examples
    --------
    >>> from headrace import Pipe
    >>> print(transit_time_from_table("docs/examples/transit-time.csv", Pipe(4)).discharge)
    45.16 ± 0.42 m3/s
    """
    if series:
        require_new(Path(series))
    require_within("The delay", delay_s, 0, LONGEST_DELAY_S, "s")
    require_within("The cable length", cable_length_m, 0, _LONGEST_CABLE_M, "m")
    options = table_options or TableOptions()
    surveyed, tables = None, []
    if survey is not None:
        surveyed, survey_table = read_survey(survey, section, options.for_table("survey"))
        tables.append(survey_table)
    geometry = {name: found.path for name, found in surveyed.items()} if surveyed else None
    record = read_times(table, options, geometry)
    added_s = delay_s + cable_delay_s(cable_length_m)
    paths = [replace(path, delay_s=path.delay_s + added_s) for path in record.paths]
    if zero_flow is not None:
        still = read_times(zero_flow, options, {path.name: path for path in paths})
        paths = [_zeroed(path, still) for path in paths]
        tables.append(still.table)
    with blaming(record.table):
        solved = discharge_series(
            paths,
            record.t_down_s,
            record.t_up_s,
            section,
            depth_m=record.depth_m,
            settings=settings,
        )
    result, tables = summarise(solved), [record.table, *tables]
    if series:
        write_series(Path(series), solved, record.time_s)
    if surveyed:
        listing, rows = survey_listing(list(surveyed.values()))
        result = replace(
            result, details={**result.details, "survey": rows}, exhibits=[*result.exhibits, listing]
        )
    return cite_tables(result, tables, options)


def _zeroed(path: AcousticPath, still: TimesRecord) -> AcousticPath:
    names = [other.name for other in still.paths]
    with blaming(still.table):
        if path.name not in names:
            raise InputError(f"Path {path.name} is missing, so it has no zero offset.")
        at = names.index(path.name)
        offset_s = zero_offset_s(path, still.t_down_s[:, at], still.t_up_s[:, at])
    return replace(path, zero_offset_s=offset_s)


def write_series(path: Path, series: DischargeSeries, time_s: ArrayLike | None = None) -> None:
    """Write a new table with the discharge and each layer's velocity at every observation."""
    columns: dict[str, ArrayLike] = {"observation": 1 + np.arange(series.discharge_m3_s.size)}
    if time_s is not None:
        columns["time (s)"] = time_s
    columns["discharge (m3/s)"] = series.discharge_m3_s
    for plane, flow in zip(PLANES, series.planes_m3_s, strict=True):
        if any(one.plane == plane for one in series.layout.paths):
            columns[f"plane {plane} (m3/s)"] = flow
    if np.ptp(series.depth_m):
        columns["depth (m)"] = series.depth_m
    for layer, axial in enumerate(series.axial_m_s, 1):
        columns[f"layer {layer} axial (m/s)"] = axial
    write_columns(path, columns)
