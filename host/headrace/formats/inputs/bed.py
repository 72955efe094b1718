"""The surveyed bed of an open channel."""

from collections.abc import Sequence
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
    recalling_doubts,
)

_STATION = Column("station", LENGTH, ("distance", "chainage", "offset", "position", "sta", "dist"))
_ELEVATION = Column(
    "elevation",
    LENGTH,
    ("z", "bed", "bed elevation", "bed level", "elev", "height"),
    fallbacks=(
        *("level", "reduced level", "rl", "bed rl", "bottom", "bottom level", "bottom elevation"),
        *("ground level", "invert", "invert level", "sohlhöhe", "höhe", "cote"),
    ),
    # From the Dead Sea to the highest dams. A northing that is taken for a level lies outside.
    plausible=(-500.0, 6000.0),
)
_DEPTH = Column("depth", LENGTH, ("water depth", "sounding"))
_SECTION = Column("section", "text", ("cross section", "xs", "profile"), False, one_group=True)
#: A section that is drawn in its own plane, where x may be the station and y the elevation.
COLUMNS = (
    # No river is as wide as this, and a map's easting is far more.
    replace(_STATION, fallbacks=("x",), plausible=(-50e3, 50e3)),
    replace(_ELEVATION, fallbacks=(*_ELEVATION.fallbacks, "y")),
    _SECTION,
)
#: Soundings, down from the water's surface.
SOUNDING_COLUMNS = (COLUMNS[0], _DEPTH, _SECTION)
#: A survey on a map's grid.
MAP_COLUMNS = (
    Column(
        "easting",
        LENGTH,
        ("x", "east", "e", "utm x", "utm e", "utm easting", "local x", "rechtswert"),
    ),
    Column(
        "northing",
        LENGTH,
        ("y", "north", "n", "utm y", "utm n", "utm northing", "local y", "hochwert"),
    ),
    _ELEVATION,
    _SECTION,
)
#: Points that stray from their line by more than this share of its length are not one section.
_MOST_STRAY = 0.05
#: A judgement: no surveyed channel is higher than this many times its width.
_STEEPEST = 5
#: With fewer points, one far below the rest is the bottom of a V.
_FEWEST_TO_JUDGE = 6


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


def _check_lowest(table: Table, levels: Floats) -> Quality:
    """The depth is counted from the lowest point, so a false one spoils the whole section."""
    ordered = np.sort(levels)
    if len(levels) < _FEWEST_TO_JUDGE or ordered[1] - ordered[0] <= np.ptp(ordered[1:]):
        return GOOD
    return caution(
        f"{table.place(int(levels.argmin()))}: this point lies {ordered[1] - ordered[0]:.3g} m "
        "below all others, and the depth is counted from it. Check it."
    )


def read_bed_table(
    source: TableSource, depth_m: float, options: TableOptions | None = None
) -> tuple[Channel, Table]:
    """A channel `depth_m` deep over its lowest point, and the survey that it is from.

    The elevations are to any datum. Stations run from one bank to the other, in either direction.
    A survey by easting and northing begins at the left bank, where its stations start from zero.
    """
    found = columns_found(source, [_STATION, _DEPTH, *MAP_COLUMNS], options)
    has_levels = bool(found & {"elevation", "depth"})
    on_a_map = has_levels and found - {"section", "depth", "elevation"} == {"easting", "northing"}
    is_sounded = "depth" in found and "elevation" not in found
    columns: Sequence[Column] = SOUNDING_COLUMNS if is_sounded else COLUMNS
    if on_a_map:
        columns = [_DEPTH if is_sounded and c is _ELEVATION else c for c in MAP_COLUMNS]
    table = read_table(source, columns, options)
    table.require_filled("station", "easting", "northing", "elevation", "depth")
    levels = -np.abs(table["depth"]) if is_sounded else table["elevation"]
    doubts, choices = [table.account.quality, _check_lowest(table, levels)], table.account.choices
    if on_a_map:
        stations, doubt = _stations_along_line(table)
        order = np.argsort(stations.round(3), kind="stable")
        stations = np.maximum.accumulate(stations[order])
        choice = Choice("The stations", "distances along the line of easting and northing")
        doubts, choices = [*doubts, doubt], [*choices, choice]
    else:
        order = np.arange(len(table))[:: -1 if table["station"][0] > table["station"][-1] else 1]
        stations = table["station"][order]
    if np.ptp(levels) > _STEEPEST * np.ptp(stations):
        doubts.append(
            caution(
                f"{table.name}: the bed rises {np.ptp(levels):.3g} m in a width of "
                f"{np.ptp(stations):.3g} m. Check the units of its columns."
            )
        )
    table = replace(table, account=replace(table.account, choices=choices, quality=worst(doubts)))
    bed = levels[order] - levels.min()
    try:
        return Channel(tuple(stations.tolist()), tuple(bed.tolist()), depth_m), table
    except InputError as error:
        with recalling_doubts([table]):
            raise InputError(f"{table.name}: {error}") from error
