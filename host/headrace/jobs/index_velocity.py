"""An index-velocity rating from a table of full measurements, and the discharges that it gives."""

from dataclasses import replace

from numpy.typing import ArrayLike

from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.section import Section
from headrace.core.units import DISCHARGE, LENGTH, VELOCITY
from headrace.formats.table import Column, TableOptions, TableSource, read_table, recalling_doubts
from headrace.jobs.citing import blaming, cite_tables
from headrace.velocity_area.index_budget import USUAL_SHARED_U95
from headrace.velocity_area.index_velocity import Form, index_velocity_rating

READING_COLUMNS = (
    Column("index_velocity", VELOCITY, ("index", "velocity", "vi", "v index")),
    Column(
        "stage",
        LENGTH,
        ("depth", "level", "water level"),
        required=False,
        telltales=("stage", "level", "height", "h"),
        effect="the areas are wrong",
    ),
)
RATING_COLUMNS = (*READING_COLUMNS, Column("discharge", DISCHARGE, ("q", "flow")))
MOST_ROWS = 100_000


def index_velocity_from_table(
    path: TableSource,
    section: Section,
    *,
    index_m_s: float | None = None,
    stage_m: float | None = None,
    readings: TableSource | None = None,
    form: Form = "auto",
    shared_u95: float = USUAL_SHARED_U95,
    table_options: TableOptions | None = None,
) -> Result:
    """Rate a fixed meter's velocity against full measurements, and turn readings into discharges.

    The mean velocity V, which is discharge over area, is fitted by least squares as
    V = slope·index + intercept + stage_slope·index·stage. This is the USGS's index-velocity method.
    The rating holds within the range of the measurements.

    Parameters
    ----------
    path : path, DataFrame or mapping
        The full measurements: `index_velocity` (m/s), `discharge` (m³/s) and, if it varies, `stage`
        (m), which is the depth above the lowest point.
    section : Channel, Duct or Pipe
        The section, up to the highest stage.
    index_m_s, stage_m : float, optional
        One reading to rate: its index velocity in m/s, and its stage in m.
    readings : path, DataFrame or mapping, optional
        Or many, as a table of `index_velocity` and `stage`.
    form : {"auto", "proportional", "linear", "stage"}
        Whether the first one, two or three coefficients are fitted. "auto" keeps the stage's only
        where it is significant.
    shared_u95 : float
        The 95 % error that all the full measurements have in common, as a fraction.
    table_options : TableOptions, optional
        How to read the tables. Names that begin with "apply." are for `readings`.

    Returns
    -------
    Result
        `slope`, and `intercept` (m/s) and `stage_slope` (1/m) where they are fitted. One reading
        gives `discharge` in m³/s. The details are `form`, `residuals` (m/s) and `readings`.

    Examples
    --------
    >>> from headrace import Channel
    >>> measured = {"index_velocity": [0.5, 1.0, 1.5, 2.0], "discharge": [4.5, 9.1, 13.4, 18.0]}
    >>> rated = index_velocity_from_table(measured, Channel.trapezoid(5, 2), index_m_s=1.2)
    >>> round(rated.discharge.value, 2)
    10.8
    """
    options = table_options or TableOptions()
    if readings is not None and index_m_s is not None:
        raise InputError("Give one index velocity or a table of readings, not both.")
    if stage_m is not None and readings is None and index_m_s is None:
        raise InputError("A stage needs the index velocity that was read at it.")
    tables = [read_table(path, RATING_COLUMNS, options)]
    read_index: ArrayLike = () if index_m_s is None else index_m_s
    read_stage: ArrayLike | None = stage_m
    if readings is not None:
        own_options = options.for_table("apply", like=READING_COLUMNS)
        tables.append(read := read_table(readings, READING_COLUMNS, own_options))
        read_index, read_stage = read["index_velocity"], read.numbers.get("stage", stage_m)
    for table in tables:
        table.require_filled("index_velocity", "stage", "discharge")
        if len(table) > MOST_ROWS:
            raise InputError(f"{table.name}: {len(table)} rows are over the limit of {MOST_ROWS}.")
    with recalling_doubts(tables), blaming(" with ".join(table.name for table in tables)):
        result = index_velocity_rating(
            section,
            tables[0]["index_velocity"],
            tables[0]["discharge"],
            stage_m=tables[0].get("stage"),
            form=form,
            read_index_m_s=read_index,
            read_stage_m=read_stage,
            shared_u95=shared_u95,
        )
    settings = {**result.settings, "index_m_s": index_m_s, "stage_m": stage_m}
    return cite_tables(replace(result, settings=settings), tables, options)
