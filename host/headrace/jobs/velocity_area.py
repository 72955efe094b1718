"""Discharge from a table of velocities, or from a current meter's own file."""

from dataclasses import replace
from pathlib import Path
from typing import cast

from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.core.units import LENGTH
from headrace.formats.files import open_input
from headrace.formats.instruments.gauging import gauging_format, read_gauging
from headrace.formats.instruments.gauging import table as gauging_table
from headrace.formats.instruments.gauging.read import LARGEST_BYTES
from headrace.formats.table import Column, TableOptions, columns_found, read_table
from headrace.jobs.citing import blaming, cite_tables
from headrace.velocity_area.arrangement import Rule
from headrace.velocity_area.gauging import Estimator, gauging_discharge
from headrace.velocity_area.points import (
    USUAL_ACCURACY,
    Accuracy,
    integrate_levels,
    integrate_points,
)
from headrace.velocity_area.verticals import Summation

POINT_COLUMNS = (
    replace(gauging_table.STATION, required=False),
    Column("elevation", LENGTH, ("y", "z", "height", "elev")),
    gauging_table.SPEED,
)
_FLOWTRACKER_PARTS = (".sum", ".dat", ".ctl")
_SUMMATIONS = ("mid-section", "mean-section")


def velocity_area_from_file(
    path: Path | str,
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
    """The discharge from a file, whose content says what it is.

    With a section, it is a table of `station`, `elevation` and `velocity`, or of means across the
    width if it has no `station`. Without one it is a gauging: a FlowTracker, FlowTracker2,
    AquaCalc, OTT or HFC file, or a table of `station`, `depth` and `velocity`.
    """
    path, options = Path(path), table_options or TableOptions()
    with open_input(path, LARGEST_BYTES) as file:
        instrument = gauging_format(file.read())
    blocked = bool(support_area_m2 or propeller_area_m2)
    if section is None or instrument:
        if not instrument:
            _require_gauging_table(path, options)
        for_points = section, exponent, blocked, accuracy != USUAL_ACCURACY
        if any(for_points) or rule not in ("auto", *_SUMMATIONS):
            raise InputError(
                f"{path}: this is a gauging, with its own section and mean velocities. Leave out "
                "the section, exponent, blockage and accuracies; its rule is mid- or mean-section."
            )
        summation = None if rule == "auto" else cast(Summation, rule)
        return _gauging(path, instrument, summation, uncertainty, options)
    if rule in _SUMMATIONS or uncertainty != "larger":
        raise InputError(
            "Mid-section, mean-section and the choice of uncertainty are for a gauging: "
            "give no section, and the columns station, depth and velocity."
        )
    table = read_table(path, POINT_COLUMNS, options)
    table.require_filled("station", "elevation")
    readings = table["elevation"], table["velocity"]
    with blaming(table.name):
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
    return cite_tables(result, [table], options)


def _require_gauging_table(path: Path, options: TableOptions) -> None:
    found = columns_found(path, [*POINT_COLUMNS, *gauging_table.COLUMNS[1:2]], options)
    if not found or (path.suffix.lower() in _FLOWTRACKER_PARTS and "station" not in found):
        raise InputError(
            f"{path}: this is neither a table with the columns station, depth and velocity, nor an "
            "instrument's file that is known: FlowTracker (.dis), FlowTracker2 (.ft), AquaCalc "
            "(.csv), OTT QReview (.tsv) or HFC (.mq1)."
        )
    if "elevation" in found:
        raise InputError(
            f"{path}: a table of elevations needs its section. Give --diameter for a pipe, --width "
            "and --height for a closed rectangle, or --depth with --width or --bed for a channel."
        )


def _gauging(
    path: Path,
    instrument: str | None,
    summation: Summation | None,
    uncertainty: Estimator,
    options: TableOptions,
) -> Result:
    if instrument:
        gauging, source = read_gauging(path)
        with blaming(path):
            result = gauging_discharge(gauging, summation=summation, uncertainty=uncertainty)
        return replace(result, inputs=[source])
    gauging, table = gauging_table.read_gauging_table(path, options)
    with blaming(table.name):
        result = gauging_discharge(gauging, summation=summation, uncertainty=uncertainty)
    return cite_tables(result, [table], options)
