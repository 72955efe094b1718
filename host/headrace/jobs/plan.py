"""Plan sensors from files of velocity fields, and write down the design."""

import string
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from headrace.core.arrays import Ints
from headrace.core.errors import InputError, require_within
from headrace.core.quality import caution, worst
from headrace.core.result import Omission, Result
from headrace.core.section import Duct, Section
from headrace.formats.files import require_new, write_text
from headrace.formats.inputs import field as tables
from headrace.formats.table import Table, TableOptions, TableSource, as_sources
from headrace.jobs.citing import blaming, cite_tables
from headrace.planning.field import Field, Model, fit_field
from headrace.planning.flow import USUAL_SPACING_M
from headrace.planning.measured import MeasuredPath
from headrace.planning.plan import BayFields, plan_layouts, typical_points
from headrace.planning.search import Target
from headrace.scintillation.geometry import Array, Bay, Intake, Level

_USUAL_ARRAY = Array((USUAL_SPACING_M, USUAL_SPACING_M, USUAL_SPACING_M))


def plan_sensors(
    fields: Sequence[TableSource] | TableSource,
    section: Section,
    *,
    check: Sequence[TableSource] | TableSource = (),
    bays: int | None = None,
    model: Model = "auto",
    order: int | None = None,
    exponent: float | None = None,
    angle_deg: float = 45.0,
    along_m: float | None = None,
    measured: TableSource | None = None,
    target: Target | None = None,
    site: Path | str | None = None,
    table_options: TableOptions | None = None,
) -> Result:
    """How wrong each layout of sensors would be in a velocity field, and the fewest for a target.

    Virtual sensors read the field, and the code that solves real measurements integrates them. The
    errors are those of integration alone. The plain means are those of Christian's study of sensor
    density. The section must have no berm or bar.

    Parameters
    ----------
    fields : table or sequence of tables
        Each is a path, a DataFrame or a mapping of arrays, with `x`, `y` (m) and `u` (m/s), or with
        `x`, `y`, `z`, `u` and `v`. It is one operating point, or several if it has a column `run`.
        A column `bay` parts it into bays. With none, seven typical profiles stand in.
    section : Pipe, Duct or Channel
        The section of one bay.
    check : table or sequence of tables
        Fields on which a design is checked, and to which it is not fitted.
    bays : int, optional
        How many times to repeat a field that has no column `bay`.
    model : {"auto", "regression", "interpolation"}
        How the field is read between its points.
    order : int, optional
        The total order of the regression's polynomial.
    exponent : float, optional
        n of a power law, distance^(1/n), at the walls.
    angle_deg : float
        The acoustic paths' angle to the axis, in degrees.
    along_m : float, optional
        Where they cross the axis, in m. The default is the field's middle.
    measured : table, optional
        Measured paths to compare with the first field: `elevation` (m) and `velocity` (m/s).
    target : Target, optional
        The error for which the fewest sensors are found.
    site : path, optional
        A new file for that design.
    table_options : TableOptions, optional
        How to read the tables, where that cannot be found from them.

    Returns
    -------
    Result
        The details are `reference` and `references` (the true discharge in m³/s), `bays`, `fields`
        (`FieldFinding`), `layouts` (`LayoutFinding`) and `scintillation_path_bias`. A target adds
        `design` (`DesignFinding`), and measured paths add `paths` and `path_scale`.

    Examples
    --------
    >>> plan = plan_sensors("docs/examples/intake-field.csv", Duct(6, 9))
    >>> good = [x for x in plan.details["layouts"] if x.rule == "crowded" and x.worst_error < 0.001]
    >>> good[0].sensor, good[0].count
    ('scintillation', 4)
    """
    paths, held_out = as_sources(fields), as_sources(check)
    options = table_options or TableOptions()
    fitting: dict[str, Any] = {"model": model, "order": order, "wall_exponent": exponent}
    require_within(
        "The number of bays", 1 if bays is None else bays, 1, len(string.ascii_uppercase)
    )
    if not paths and not held_out and (model != "auto" or order is not None or exponent):
        raise InputError("The model, order and exponent are for a field, and none is given.")
    if site is not None:
        _require_writable(Path(site), section, target)
    names = list(string.ascii_uppercase[: bays or 1])
    points = [] if paths else typical_points(section, names)
    read: list[Table] = []
    left_out: list[Omission] = []
    for number, path in enumerate([*paths, *held_out]):
        table, runs = tables.read_field(path, options)
        for run, rows_of in runs.items():
            name = f"{table.source.file} {run}".strip()
            found = {bay: _field(table, rows, section, fitting) for bay, rows in rows_of.items()}
            if bays is not None and "bay" in table and len(found) != bays:
                raise InputError(f"{table.name} has {len(found)} bays, not {bays}.")
            found = found if "bay" in table else dict.fromkeys(names, found[""])
            points.append(BayFields(name, found, held_out=number >= len(paths)))
        read.append(table)
        left_out += _without_velocity(table, runs)
    measured_paths: list[MeasuredPath] = []
    if measured is not None:
        table, measured_paths = tables.read_paths(
            measured, angle_deg, options.for_table("measured", like=tables.PATH_COLUMNS)
        )
        read.append(table)
    result = plan_layouts(
        section,
        points,
        angle_deg=angle_deg,
        along_m=along_m,
        target=target,
        measured=measured_paths,
    )
    settings = {**result.settings, **fitting, "bays": bays}
    result = cite_tables(replace(result, settings=settings, left_out=left_out), read, options)
    return result if site is None else _write_design(result, Path(site), section, angle_deg)


def _field(table: Table, rows: Ints, section: Section, fitting: Mapping[str, Any]) -> Field:
    x, y, u = (table[name][rows] for name in "xyu")
    with blaming(table):
        if "z" not in table:
            return fit_field(section, x, y, u, **fitting)
        z, v = table["z"][rows], table["v"][rows]
        return fit_field(section, y, z, u, along_m=x, cross_m_s=v, **fitting)


def _without_velocity(table: Table, runs: Mapping[str, Mapping[str, Ints]]) -> Iterator[Omission]:
    used = sum(len(rows) for rows_of in runs.values() for rows in rows_of.values())
    if used < len(table):
        yield Omission(f"{len(table) - used} rows of {table.source.file}", "no velocity")


def _require_writable(site: Path, section: Section, target: Target | None) -> None:
    require_new(site)
    if target is None:
        raise InputError("A site file needs a design. Give the target error, as in --target 0.5%.")
    if target.sensor == "scintillation" and not isinstance(section, Duct):
        raise InputError(
            "A site file describes closed rectangular bays: give --width and --height."
        )


def _write_design(result: Result, site: Path, section: Section, angle_deg: float) -> Result:
    design = result.details["design"]
    if not design.met:
        unwritten = caution(f"{site} was not written, because the target is not met.")
        return replace(result, quality=worst([result.quality, unwritten]))
    if design.sensor == "current-meter":
        tables.write_meter_positions(site, design.stations, design.elevations)
    elif design.sensor == "scintillation":
        write_text(site, _site_text(section, result.details["bays"], design.elevations))
    else:
        planes = "AB" if design.sensor == "crossed-path" else "A"
        tables.write_path_positions(site, section, planes, design.elevations, angle_deg)
    return replace(result, details={**result.details, "site": site})


def _site_text(section: Section, bays: Sequence[str], elevations_m: Sequence[float]) -> str:
    from headrace.formats.site.file import parse_site, site_text

    levels = tuple(Level(round(level_m, 3), _USUAL_ARRAY) for level_m in elevations_m)
    width_m = float(section.width_at(0))
    planned = tuple(Bay(name, width_m, section.height_m, levels) for name in bays)
    text = site_text(Intake("Planned intake", planned))
    parse_site(text, "The planned site")
    return text
