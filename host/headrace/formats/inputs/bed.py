"""The surveyed bed of an open channel."""

from dataclasses import replace

import numpy as np

from headrace.core.account import Choice
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.section import Channel
from headrace.core.units import LENGTH
from headrace.formats.table import (
    Column,
    Table,
    TableOptions,
    TableSource,
    columns_found,
    read_table,
)

_STATION = Column("station", LENGTH, ("distance", "chainage", "offset", "position", "sta"))
_ELEVATION = Column(
    "elevation",
    LENGTH,
    ("z", "bed", "bed elevation", "bed level", "elev", "height"),
    fallbacks=("level", "reduced level", "rl"),
    # From the Dead Sea to the highest dams. A northing that is taken for a level lies outside.
    plausible=(-500.0, 6000.0),
)
#: A section that is drawn in its own plane, where x may be the station and y the elevation.
COLUMNS = (
    replace(_STATION, fallbacks=("x",)),
    replace(_ELEVATION, fallbacks=(*_ELEVATION.fallbacks, "y")),
)
#: A survey on a map's grid.
MAP_COLUMNS = (
    Column("easting", LENGTH, ("x", "east", "e")),
    Column("northing", LENGTH, ("y", "north", "n")),
    _ELEVATION,
)
#: Points that stray from their line by more than this share of its length are not one section.
_MOST_STRAY = 0.05


def _stations_along_line(table: Table) -> tuple[Floats, Quality]:
    """The points' places on the straight line that fits them best, from the first one's bank."""
    points = np.column_stack([table["easting"], table["northing"]])
    points -= points.mean(axis=0)
    along, aside = (points @ np.linalg.eigh(points.T @ points)[1][:, ::-1]).T
    along *= -1 if along[0] > along[-1] else 1
    if (stray_m := np.abs(aside).max()) <= _MOST_STRAY * np.ptp(along):
        return along - along.min(), GOOD
    return along - along.min(), caution(
        f"{table.name}: its points lie up to {stray_m:.2g} m off one straight line, and were "
        "projected on it. Check that they are of one section."
    )


def read_bed_table(
    source: TableSource, depth_m: float, options: TableOptions | None = None
) -> tuple[Channel, Table]:
    """A channel `depth_m` deep over its lowest point, and the survey that it is from.

    The elevations are to any datum. Stations run from one bank to the other, in either direction.
    A survey by easting and northing begins at the left bank, where its stations start from zero.
    """
    found = set(columns_found(source, [_STATION, *MAP_COLUMNS], options))
    on_a_map = found == {column.name for column in MAP_COLUMNS}
    table = read_table(source, MAP_COLUMNS if on_a_map else COLUMNS, options)
    table.require_filled("station", "easting", "northing", "elevation")
    if on_a_map:
        stations, doubt = _stations_along_line(table)
        order = np.argsort(stations.round(3), kind="stable")
        stations = np.maximum.accumulate(stations[order])
        choice = Choice("The stations", "distances along the line of easting and northing")
        choices, quality = [*table.account.choices, choice], worst([table.account.quality, doubt])
        table = replace(table, account=replace(table.account, choices=choices, quality=quality))
    else:
        order = np.arange(len(table))[:: -1 if table["station"][0] > table["station"][-1] else 1]
        stations = table["station"][order]
    bed = table["elevation"][order] - table["elevation"].min()
    try:
        return Channel(tuple(stations.tolist()), tuple(bed.tolist()), depth_m), table
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from error


def read_bed(source: TableSource, depth_m: float, options: TableOptions | None = None) -> Channel:
    """The channel of `read_bed_table`, alone."""
    return read_bed_table(source, depth_m, options)[0]
