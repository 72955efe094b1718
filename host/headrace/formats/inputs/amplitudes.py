"""A table of peak amplitudes: a row for each ping cycle, at one level or many."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Floats, Ints
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, warning
from headrace.core.units import ANGLE, LENGTH
from headrace.formats.table import (
    Column,
    Table,
    TableOptions,
    TableSource,
    columns_found,
    read_table,
)
from headrace.scintillation.geometry import MOST_LEVELS

ONLY_BAY = "A"
MOST_BAYS = 12
# A logger's clock is better than this share, and a step of more ticks than these is a pause.
_RATES_AGREE, _LONGEST_STEP_TICKS = 0.002, 3
ELEMENTS = ("a0", "a1", "a2")
#: Column aIJ is the amplitude from sender I at receiver J. Element 3 is the trailing one.
CROSSED_PATHS = {f"a{i}{j}": (i, j) for i in range(4) for j in range(4)}
BAY = Column("bay", "text", required=False)
ELEVATION = Column("elevation", LENGTH, ("elev", "height above floor"), required=False)
COLUMNS = (
    *(Column(f"a{k}", "reading", (f"amplitude {k}", f"element {k}"), False) for k in range(3)),
    *(Column(name, "reading", required=False) for name in CROSSED_PATHS),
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
    source: TableSource, options: TableOptions | None = None
) -> tuple[Table, list[LevelRows]]:
    """The table and its levels: bays in the order that they appear, each from the floor up."""
    table = read_table(source, COLUMNS, options)
    _require_one_kind(table)
    table.require_filled("bay", "elevation", "tilt")
    return table, [
        LevelRows(bay or ONLY_BAY, elevation_m, _tilt_deg(table, rows), rows)
        for bay, elevation_m, rows in rows_by_level(table)
    ]


def check_rate(
    source: TableSource, options: TableOptions | None, rows: NDArray[np.int32], rate_hz: float
) -> Quality:
    """Compare the stated rate with the times in a level's `rows`, if the table has any."""
    options, time = (options or TableOptions()).only([]), Column("time", "time")
    try:
        if not columns_found(source, [time], options):
            return GOOD
        table = read_table(source, [time], options)
    except InputError:
        return GOOD
    steps = np.diff(table["time"][np.isin(table.row_numbers, rows)])
    tick_s = np.median(steps[steps > 0]) if (steps > 0).any() else np.nan
    steps = steps[(steps >= 0) & (steps <= _LONGEST_STEP_TICKS * tick_s)]
    if not steps.sum():
        return GOOD
    shown_hz, margin = 1 / steps.mean(), _RATES_AGREE + tick_s / steps.sum()
    is_bare = not (table.units["time"] or table.clock.origins)
    # Bare numbers may be milliseconds, microseconds, or a count of the rows.
    rates_hz = shown_hz * np.array([1, 1e3, 1e6] if is_bare else [1])
    if (is_bare and shown_hz == 1) or (np.abs(rates_hz / rate_hz - 1) <= margin).any():
        return GOOD
    return warning(
        f"{table.source.file}: column '{table.headers['time']}' shows {shown_hz:.5g} rows a "
        f"second, but --rate is {rate_hz:g}. The velocities are in proportion to it. Check both."
    )


def crossed_elements(table: Table) -> int:
    """How many elements each wall has in a table of crossed paths, or 0 for parallel paths."""
    found = [max(pair) for name, pair in CROSSED_PATHS.items() if name in table]
    return max(*found, 2) + 1 if found else 0


def parallel_amplitudes(table: Table, rows: Ints) -> Floats:
    """Those rows of the three parallel paths, with NaN for an empty cell."""
    if crossed_elements(table):
        return np.diagonal(crossed_amplitudes(table, rows), axis1=1, axis2=2)[:, :3]
    return np.column_stack([table[element][rows] for element in ELEMENTS])


def crossed_amplitudes(table: Table, rows: Ints) -> Floats:
    """Those rows by cycle, sender and receiver. A path that has no column is all NaN."""
    count = crossed_elements(table)
    found = np.full((rows.size, count, count), np.nan)
    for name, (sender, receiver) in CROSSED_PATHS.items():
        if name in table:
            found[:, sender, receiver] = table[name][rows]
    return found


def _require_one_kind(table: Table) -> None:
    parallel = [name for name in ELEMENTS if name in table]
    if crossed_elements(table):
        if parallel:
            raise InputError(
                f"{table.name}: it has columns both of parallel paths ({', '.join(parallel)}) and "
                f"of crossed paths (a00 to a33). Keep one kind, or use --map {parallel[0]}=none."
            )
    elif missing := [name for name in ELEMENTS if name not in table]:
        headers = ", ".join(f"'{column.header}'" for column in table.account.columns)
        raise InputError(
            f"{table.name}: there is no column '{missing[0]}'. Its columns are: {headers}. "
            f"It needs a0, a1 and a2, or a00 to a22 for crossed paths. To name one by its header "
            f"or number, use --map {missing[0]}={len(parallel) + 1}."
        )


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
