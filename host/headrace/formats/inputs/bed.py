"""The surveyed bed of an open channel."""

from pathlib import Path

from headrace.core.errors import InputError
from headrace.core.section import Channel
from headrace.core.units import LENGTH
from headrace.formats.table import Column, TableOptions, read_table

COLUMNS = (
    Column("station", LENGTH, ("x", "distance", "chainage", "offset", "position", "sta")),
    Column("elevation", LENGTH, ("y", "z", "bed", "bed elevation", "bed level", "elev", "height")),
)


def read_bed(path: Path, depth_m: float, options: TableOptions | None = None) -> Channel:
    """A channel `depth_m` deep over its lowest point, from a survey to any datum.

    The points run from one bank to the other, in either direction.
    """
    table = read_table(path, COLUMNS, options)
    table.require_filled("station", "elevation")
    stations, bed = table["station"], table["elevation"] - table["elevation"].min()
    if stations[0] > stations[-1]:
        stations, bed = stations[::-1], bed[::-1]
    try:
        return Channel(tuple(stations.tolist()), tuple(bed.tolist()), depth_m)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from error
