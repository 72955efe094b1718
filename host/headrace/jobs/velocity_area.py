"""Discharge from a table of velocities, or from a current meter's own file."""

from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.core.units import LENGTH
from headrace.formats.files import open_input
from headrace.formats.instruments.gauging import gauging_account, gauging_format, read_gauging
from headrace.formats.instruments.gauging import table as gauging_table
from headrace.formats.instruments.gauging.read import LARGEST_BYTES
from headrace.formats.table import (
    Column,
    Table,
    TableOptions,
    TableSource,
    columns_found,
    is_path,
    read_table,
    source_name,
)
from headrace.jobs.citing import blaming, cite_tables
from headrace.velocity_area.arrangement import Rule
from headrace.velocity_area.gauging import Estimator, gauging_discharge
from headrace.velocity_area.point_budget import USUAL_ACCURACY, Accuracy
from headrace.velocity_area.points import integrate_levels, integrate_points
from headrace.velocity_area.verticals import Summation

ELEVATION = Column("elevation", LENGTH, ("y", "z", "height", "elev"))
POINT_COLUMNS = (
    replace(gauging_table.STATION, required=False),
    ELEVATION,
    gauging_table.SPEED,
    *gauging_table.CORRECTIONS,
)
_FLOWTRACKER_PARTS = (".sum", ".dat", ".ctl")
# A judgement: a grid's median reading repeats better than this share while the flow is steady.
_ANOTHER_FLOW = 0.03
_SUMMATIONS = ("mid-section", "mean-section")


def velocity_area_from_file(
    path: TableSource,
    section: Section | None = None,
    *,
    exponent: float | None = None,
    rule: Rule | Summation = "auto",
    support_area_m2: float = 0.0,
    propeller_area_m2: float = 0.0,
    accuracy: Accuracy = USUAL_ACCURACY,
    uncertainty: Estimator = "larger",
    table_options: TableOptions | None = None,
) -> Result:
    """The discharge from velocities at points in a section, or from a gauging by verticals.

    With a section, the points are integrated by splines along each vertical, level or radius and
    then across, and a fitted wall law carries them to each wall. Without one, the verticals are
    summed by the mid-section or the mean-section method. The flow must be steady.

    Parameters
    ----------
    path : path, DataFrame or mapping
        With a section, a table of `station` (m), `elevation` (m) and `velocity` (m/s), or of means
        across the width if it has no `station`. Without one, a FlowTracker, FlowTracker2, AquaCalc,
        OTT or HFC file, or a table of `station`, `depth` (m) and `velocity`.
    section : Channel, Duct or Pipe, optional
        The section that the points lie in.
    exponent : float, optional
        N of the power law 1/N at the walls. The default is fitted.
    rule : str
        For points "verticals", "segments" or "radii", and for a gauging "mid-section" or
        "mean-section". "auto" follows the readings, or the instrument.
    support_area_m2, propeller_area_m2 : float
        The areas, in m², that the meters' supports and all their propellers turn to the flow.
    accuracy : Accuracy
        How well the points' velocities and their section are known.
    uncertainty : {"larger", "iso748", "ive"}
        A gauging's budget: from tabulated components, by interpolated variance, or the larger.
    table_options : TableOptions, optional
        How to read a table.

    Returns
    -------
    Result
        `discharge` in m³/s, with the details `rule` and `mean_velocity` (m/s). Points add `area`
        (m²), `blockage_correction` and `zones`. A gauging adds `verticals`, `wetted_area`, `width`,
        `estimator`, `uncertainties`, `instrument` and `instrument_discharge`.

    Examples
    --------
    >>> gauging = {"station": [0, 1, 2, 3], "depth": [0, 1, 1, 0], "velocity": [0, 0.5, 0.7, 0]}
    >>> velocity_area_from_file(gauging).verticals[2].discharge
    0.7
    """
    options, instrument = table_options or TableOptions(), None
    if is_path(path):
        with open_input(Path(path), LARGEST_BYTES) as file:
            instrument = gauging_format(file.read())
    blocked = bool(support_area_m2 or propeller_area_m2)
    if section is None or instrument:
        if not instrument:
            _require_gauging_table(path, options)
        for_points = section, exponent, blocked, accuracy != USUAL_ACCURACY
        if any(for_points) or rule not in ("auto", *_SUMMATIONS):
            raise InputError(
                f"{source_name(path)}: this is a gauging, with its own section and mean "
                "velocities. Leave out the section, exponent, blockage and accuracies; its rule "
                "is mid- or mean-section."
            )
        summation = None if rule == "auto" else cast(Summation, rule)
        return _gauging(path, instrument, summation, uncertainty, options)
    if rule in _SUMMATIONS or uncertainty != "larger":
        raise InputError(
            "Mid-section, mean-section and the choice of uncertainty are for a gauging: "
            "give no section, and the columns station, depth and velocity."
        )
    if columns_found(path, [ELEVATION, gauging_table.DEPTH], options) == {"depth"}:
        raise InputError(
            f"{source_name(path)}: the table has depths, but points in a section need their "
            "'elevation', up from the lowest point. If it is a gauging, leave out the section."
        )
    table = read_table(path, POINT_COLUMNS, options)
    table.require_filled("station", "elevation")
    velocity_m_s, doubt = gauging_table.corrected_velocities(table)
    readings = table["elevation"], velocity_m_s
    with blaming(table):
        if "station" in table:
            result = integrate_points(
                section,
                table["station"],
                *readings,
                exponent=exponent,
                rule=cast(Rule, rule),
                support_area_m2=support_area_m2,
                propeller_area_m2=propeller_area_m2,
                accuracy=accuracy,
            )
        elif blocked or rule != "auto":
            raise InputError("A rule and a blockage are for points; this table has no 'station'.")
        else:
            result = integrate_levels(section, *readings, exponent=exponent, accuracy=accuracy)
    return cite_tables(
        replace(result, quality=worst([result.quality, doubt, _check_repeats(table)])),
        [table],
        options,
    )


def _check_repeats(table: Table) -> Quality:
    """Readings at one place are averaged, which is wrong if they are of two different flows."""
    if "station" not in table:
        return GOOD
    order = np.lexsort([table["station"], table["elevation"]])
    is_repeat = (np.diff(table["station"][order]) == 0) & (np.diff(table["elevation"][order]) == 0)
    first, again = table["velocity"][order][:-1], table["velocity"][order][1:]
    is_repeat &= np.isfinite(first + again) & (first != 0)
    changes = again[is_repeat] / first[is_repeat] - 1
    if 4 * len(changes) < len(table) or abs(change := np.median(changes)) < _ANOTHER_FLOW:
        return GOOD
    return caution(
        f"Repeated readings differ from the first at their place by {100 * change:+.0f} %, and are "
        "averaged. If they are of another flow, choose one run with --rows."
    )


def _require_gauging_table(source: TableSource, options: TableOptions) -> None:
    path = source_name(source)
    found = columns_found(source, [ELEVATION, *gauging_table.COLUMNS], options)
    if not found or (Path(path).suffix.lower() in _FLOWTRACKER_PARTS and "station" not in found):
        raise InputError(
            f"{path}: this is neither a table with the columns station, depth and velocity, nor an "
            "instrument's file that is known: FlowTracker (.dis), FlowTracker2 (.ft), AquaCalc "
            "(.csv), OTT QReview or MF pro (.tsv) or HFC (.mq1)."
        )
    if "elevation" in found:
        raise InputError(
            f"{path}: a table of elevations needs its section. Give --diameter for a pipe, --width "
            "and --height for a closed rectangle, or --depth with --width or --bed for a channel."
        )


def _gauging(
    path: TableSource,
    instrument: str | None,
    summation: Summation | None,
    uncertainty: Estimator,
    options: TableOptions,
) -> Result:
    if instrument and is_path(path):
        gauging, source = read_gauging(path)
        with blaming(path):
            result = gauging_discharge(gauging, summation=summation, uncertainty=uncertainty)
        return replace(
            result, inputs=[source], account=[gauging_account(gauging, source.file, instrument)]
        )
    gauging, table = gauging_table.read_gauging_table(path, options)
    with blaming(table):
        result = gauging_discharge(gauging, summation=summation, uncertainty=uncertainty)
    return cite_tables(result, [table], options)
