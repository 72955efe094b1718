"""A table of peak amplitudes: a row for each ping cycle, at one level or many."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.units import ANGLE, LENGTH
from headrace.formats.table import Column, Table, TableOptions, read_table
from headrace.scintillation.geometry import MOST_LEVELS

ONLY_BAY = "A"
MOST_BAYS = 12
ELEMENTS = ("a0", "a1", "a2")
BAY = Column("bay", "text", required=False)
ELEVATION = Column("elevation", LENGTH, ("elev", "height above floor"), required=False)
COLUMNS = (
    *(Column(f"a{k}", "reading", (f"amplitude {k}", f"element {k}")) for k in range(3)),
    BAY,
    ELEVATION,
    Column("tilt", ANGLE, required=False),
)


@dataclass(frozen=True, eq=False)
class LevelRows:
    """The rows of one level, as rising indices into the table."""

    bay: str
    elevation_m: float | None
    tilt_deg: float | None
    rows: Ints


def read_amplitudes(
    path: Path, options: TableOptions | None = None
) -> tuple[Table, list[LevelRows]]:
    """The table and its levels: bays in the order that they appear, each from the floor up."""
    table = read_table(path, COLUMNS, options)
    table.require_filled("bay", "elevation", "tilt")
    return table, [
        LevelRows(bay or ONLY_BAY, elevation_m, _tilt_deg(table, rows), rows)
        for bay, elevation_m, rows in rows_by_level(table)
    ]


def amplitudes(table: Table, rows: Ints) -> Floats:
    """Those rows of the three elements, with NaN for an empty cell."""
    return np.column_stack([table[element][rows] for element in ELEMENTS])


def rows_by_level(table: Table) -> list[tuple[str | None, float | None, Ints]]:
    """Each bay and elevation, or None where the table lacks that column, with its rows."""
    names: list[str | None] = [None]
    codes = np.zeros(len(table), int)
    if "bay" in table:
        numbers = {name: number for number, name in enumerate(_bay_names(table))}
        names, codes = [*numbers], np.fromiter(map(numbers.get, table.text("bay")), int)
    levels: list[tuple[str | None, float | None, Ints]] = []
    for code, bay in enumerate(names):
        rows = np.flatnonzero(codes == code)
        if "elevation" not in table:
            levels.append((bay, None, rows))
            continue
        elevations_m = table["elevation"][rows]
        distinct = np.unique(elevations_m)
        if distinct.size > MOST_LEVELS:
            raise InputError(
                f"{table.name}: a bay has {distinct.size} different elevations; the limit is "
                f"{MOST_LEVELS}. Give every row of a level the same elevation."
            )
        levels += [(bay, float(y), rows[elevations_m == y]) for y in distinct]
    return levels


def _bay_names(table: Table) -> list[str]:
    """Each name stands for a whole bay, so one spelled two ways would add a bay's discharge."""
    names = list(dict.fromkeys(table.text("bay")))
    if len(names) > MOST_BAYS:
        raise InputError(f"{table.name}: it names {len(names)} bays; the limit is {MOST_BAYS}.")
    seen: dict[str, str] = {}
    for name in names:
        bare = "".join(name.casefold().split()).removeprefix("bay").removesuffix(".0").lstrip("0")
        if (first := seen.setdefault(bare, name)) != name:
            raise InputError(
                f"{table.place(table.text('bay').index(name), 'bay')}: '{name}' looks like "
                f"another spelling of '{first}'. Spell each bay one way."
            )
    return names


def _tilt_deg(table: Table, rows: Ints) -> float | None:
    if "tilt" not in table:
        return None
    tilts = table["tilt"][rows]
    if (changed := np.flatnonzero(tilts != tilts[0])).size:
        raise InputError(
            f"{table.place(rows[changed[0]], 'tilt')}: the tilt changes within a level. "
            "Give each level one tilt."
        )
    return float(tilts[0])
