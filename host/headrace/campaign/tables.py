"""Bringing tables into a campaign's file: the guarantee, the cam as found, and typed points."""

from pathlib import Path
from typing import Any

from headrace.campaign.edit import next_name
from headrace.campaign.file import editing, load_campaign
from headrace.campaign.keys import Document
from headrace.campaign.schema import READINGS
from headrace.core.errors import InputError
from headrace.formats.table import Column, TableOptions, TableSource
from headrace.jobs.efficiency import CAM_COLUMNS, GUARANTEE_COLUMNS
from headrace.jobs.operating_points import PointFiles, columns, read_point_table

_POINT_COLUMNS = columns("", " ".join([*READINGS, "point"]))


def values_from_tables(guarantee: TableSource | None, cam: TableSource | None) -> dict[str, Any]:
    """The keys and values of a table of guaranteed points and of one of the cam as found."""
    values: dict[str, Any] = {}
    if guarantee is not None:
        values["guarantee.efficiency"] = None
        values["guarantee.points"] = _rows(_read(guarantee, GUARANTEE_COLUMNS))
    if cam is not None:
        values["cam.as_found"] = _rows(_read(cam, CAM_COLUMNS))
    return values


def add_points(folder: str | Path, table: TableSource) -> None:
    """Add a point for each row of a table, or none if any row is refused."""
    read = _read(table, _POINT_COLUMNS)
    if not read.readings.columns.keys() & READINGS.keys():
        raise InputError(f"The table has none of the columns {', '.join(READINGS)}.")
    with editing(folder) as document:
        first = int(next_name(load_campaign(folder)))
        for row, readings in enumerate(_rows(read)):
            name = (
                read.readings.name(row)
                if read.table and "point" in read.table
                else str(first + row)
            )
            document.setdefault("point", []).append({"name": name, **readings})


def _read(source: TableSource, wanted: list[Column]) -> PointFiles:
    """The file keeps only numbers, so a doubt about the table must be settled before it is lost."""
    read = read_point_table(source, wanted, TableOptions())
    if read.table and (doubts := read.table.account.quality).level != "good":
        raise InputError("\n".join([*doubts.messages, "Rename or remove those columns or rows."]))
    return read


def _rows(read: PointFiles) -> list[Document]:
    readings = read.readings
    return [
        {n: float(f"{x:.12g}") for n in readings.columns if (x := readings.get(n, row)) is not None}
        for row in range(len(readings))
    ]
