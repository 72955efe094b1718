"""A gauging written down as a table: a row for each vertical, or for each reading."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.units import ANGLE, LENGTH, NUMBER, VELOCITY
from headrace.formats.table import (
    Column,
    Table,
    TableOptions,
    TableSource,
    read_table,
    recalling_doubts,
)
from headrace.velocity_area.vertical_mean import conventional_mean, profile_mean
from headrace.velocity_area.verticals import Gauging, Vertical

STATION = Column(
    "station",
    LENGTH,
    ("x", "distance", "location", "chainage", "tagmark", "sta", "distance from initial point"),
    fallbacks=("dist", "tape", "tagline", "loc"),
    ditto=True,
)
SPEED = Column(
    "velocity",
    VELOCITY,
    ("u", "v", "vel", "speed", "mean velocity", "mean v", "axial", "velocity at point"),
    fallbacks=("velocities", "point velocity", "point velocities"),
)
DEPTH = Column("depth", LENGTH, ("total depth", "water depth"), ditto=True)
#: Columns that multiply a reading, in a gauging and in a grid of points.
CORRECTIONS = (
    Column(
        "factor",
        NUMBER,
        ("correction factor", "coefficient", "velocity coefficient", "method coefficient"),
        required=False,
        telltales=("factor", "coefficient", "coef", "coeff", "correction", "corr", "k"),
        effect="the velocities lack their correction",
        neutral=1,
    ),
    Column(
        "angle_coefficient",
        NUMBER,
        (
            "angle coef",
            "angle coeff",
            "horizontal angle coefficient",
            "angle factor",
            "angle correction",
            "cosine",
            "cos",
            "cos angle",
        ),
        required=False,
        effect="the discharge is too high",
        neutral=1,
    ),
    Column(
        "angle",
        ANGLE,
        ("flow angle", "horizontal angle", "skew"),
        required=False,
        telltales=("angle",),
        effect="the discharge is too high",
        neutral=0,
    ),
)
# These head a share of the depth on the USGS's form, and with a unit the meter's own depth.
_OBSERVED = ("observation depth", "obs depth")
COLUMNS = (
    STATION,
    DEPTH,
    replace(SPEED, spread_over="fraction"),
    Column(
        "fraction",
        NUMBER,
        ("relative depth", "fractional depth", "percent depth", "percent of depth", *_OBSERVED),
        required=False,
    ),
    Column(
        "meter_depth",
        LENGTH,
        ("measurement depth", "sensor depth", "point depth"),
        required=False,
        fallbacks=_OBSERVED,
        yields_to="fraction",
    ),
    Column(
        "ice",
        LENGTH,
        ("ice depth",),
        required=False,
        # Floating ice has a tenth of its thickness above the water, so its draft is preferred.
        preferred=("ice draft", "water surface to bottom of ice", "ws to bottom of ice"),
        fallbacks=("ice thickness", "ice cover", "ice thk", "t ice", "eisdicke", "istykkelse"),
        telltales=("ice", "eis", "glace"),
        effect="the discharge is too high",
        neutral=0,
    ),
    Column(
        "slush", "unused", ("slush thickness", "frazil"), required=False, effect="add it to the ice"
    ),
    Column(
        "effective_depth",
        "unused",
        required=False,
        effect="the river has ice, which needs a column 'ice'",
        yields_to="ice",
    ),
    Column("width", LENGTH, ("panel width", "section width"), required=False),
    *CORRECTIONS,
)

#: A 1/7 power law has this share of a vertical's velocity over the half of the way nearest a wall.
WALL_FACTOR = 0.8
#: Angles with no unit that all lie in this range are more likely their cosines.
_LIKELY_COSINES = (0.5, 1.0)
#: Fewer stations than this, out of order, are verticals that were added at the end.
_FEWEST_IN_A_CROSSING = 5
#: The panels' widths make up the river's to this share, even without the two at the banks.
_WIDTHS_AGREE = 0.25
#: A wading rod is read to a centimetre.
_METER_DEPTH_ROUNDING_M = 0.01


def corrected_velocities(table: Table) -> tuple[Floats, Quality]:
    """Each row's velocity × factor × angle coefficient or cosine, and any doubt about those."""
    for name, low, high in (("angle", -180, 180), ("angle_coefficient", -1, 1), ("factor", -2, 2)):
        values = table.numbers.get(name, np.zeros(0))
        for row in np.flatnonzero((values < low) | (values > high))[:1].tolist():
            label = f"{table.place(row)}: The {name.replace('_', ' ')}"
            require_within(label, values[row], low, high, "deg" * (name == "angle"))
    blank = np.full(len(table), np.nan)
    factor, cosine, angle_deg = (table.numbers.get(column.name, blank) for column in CORRECTIONS)
    # Where a row has both, the coefficient is the angle's cosine again.
    cosine = np.where(np.isnan(cosine), np.cos(np.radians(angle_deg)), cosine)
    velocity = table["velocity"] * np.nan_to_num(factor, nan=1) * np.nan_to_num(cosine, nan=1)
    angles, (least, most) = angle_deg[np.isfinite(angle_deg)], _LIKELY_COSINES
    if (
        angles.size
        and not table.units.get("angle")
        and np.all((angles >= least) & (angles <= most))
    ):
        return velocity, caution(
            f"The column '{table.headers['angle']}' is read as degrees, but its values look like "
            "cosines. If they are, head it 'angle coefficient'."
        )
    return velocity, GOOD


def read_gauging_table(
    source: TableSource, options: TableOptions | None = None
) -> tuple[Gauging, Table]:
    """The verticals in a table. An empty velocity is taken from the neighbours."""
    table = read_table(source, COLUMNS, options)
    velocity_m_s, doubt = corrected_velocities(table)
    table.require_filled("station", "depth")
    crossings = _check_one_crossing(table)
    order = np.argsort(table["station"], kind="stable").tolist()
    groups = [list(rows) for _, rows in itertools.groupby(order, table["station"].__getitem__)]
    verticals = []
    for at, rows in enumerate(groups):
        # A wall is often written as two rows at one station: its top, dry, and its foot.
        wet = [row for row in rows if table["depth"][row]] or rows
        is_wall = len(wet) < len(rows)
        try:
            vertical = _vertical(
                table, wet, velocity_m_s, is_end=is_wall or at in (0, len(groups) - 1)
            )
            verticals.append(replace(vertical, edge=vertical.edge or is_wall))
        except InputError as error:
            with recalling_doubts([table]):
                message = [f"{table.place(rows[0])}: {error}", *crossings.messages]
                raise InputError(" ".join(message)) from error
    return Gauging(verticals, quality=worst([crossings, doubt, *_slips(table)])), table


def _check_one_crossing(table: Table) -> Quality:
    """Doubt stations that cross the river twice, unless each time at another share of the depth."""
    stations = table["station"]
    ways = np.sign(np.diff(stations))
    for at in np.flatnonzero(ways * ways[np.flatnonzero(ways)[:1]].sum() < 0)[:1] + 1:
        parts = np.split(stations, [at])
        shares = np.split(np.nan_to_num(table.numbers.get("fraction", stations * 0)), [at])
        if set(shares[0]) & set(shares[1]) and all(
            len(set(part)) >= _FEWEST_IN_A_CROSSING
            and 2 * np.ptp(part) > np.ptp(stations)
            and len({*np.sign(np.diff(part))} - {0}) == 1
            for part in parts
        ):
            rows = table.row_numbers
            return caution(
                f"From row {rows[at]} the stations cross the river again, as if a second gauging "
                f"began. Choose one, as in --rows {rows[0]}-{rows[at - 1]}, or sort the rows."
            )
    return GOOD


def _slips(table: Table) -> Iterator[Quality]:
    """Name what one column of a gauging shows to be wrong with another."""
    order = np.argsort(table["station"], kind="stable")
    station, depth, speed = (table[name][order] for name in ("station", "depth", "velocity"))
    speed = np.abs(speed)
    is_inner = (station[1:-1] > station[:-2]) & (station[1:-1] < station[2:])
    is_dry = (depth[1:-1] == 0) & (speed[1:-1] > 0)
    is_still = (speed[1:-1] == 0) & (depth[1:-1] > 0)
    is_still &= np.minimum(speed[:-2], speed[2:]) > np.fmax.reduce(speed) / 2
    for name, is_odd in (("depth", is_dry), ("velocity", is_still)):
        for row in order[1:-1][is_inner & is_odd][:1].tolist():
            yield caution(
                f"{table.place(row, name)}: this is 0 in flowing water. "
                "If no reading was taken, remove the row."
            )
    if "width" in table:
        is_new = np.diff(station, prepend=np.nan) != 0
        widths_m = np.nansum(np.fmax.reduceat(table["width"][order], np.flatnonzero(is_new)))
        if widths_m and abs(widths_m - np.ptp(station)) > _WIDTHS_AGREE * np.ptp(station):
            yield caution(
                f"The widths add up to {widths_m:.3g} m, but the stations span "
                f"{np.ptp(station):.3g} m. If they only number the verticals, give their distances."
            )
    is_converted = "factor" in table or "fraction" in table
    if "surface" in table.headers["velocity"].casefold() and not is_converted:
        yield caution(
            f"'{table.headers['velocity']}' is taken for each vertical's mean. For velocities at "
            "the surface, add a column 'factor', which is usually about 0.85."
        )


def _fraction(table: Table, row: int, vertical: Vertical) -> float:
    """A reading's share of the depth under the ice. A meter's depth is rounded, so it is too."""
    if not math.isnan(fraction := _cell(table, "fraction", row, math.nan)) or not vertical.depth_m:
        return fraction
    fraction = (_cell(table, "meter_depth", row, math.nan) - vertical.ice_m) / vertical.depth_m
    is_usual = abs(fraction - round(fraction, 1)) * vertical.depth_m <= _METER_DEPTH_ROUNDING_M
    return round(fraction, 1) if is_usual else fraction


def _cell(table: Table, column: str, row: int, default: float) -> float:
    value = float(table[column][row]) if column in table else math.nan
    return default if math.isnan(value) else value


def _vertical(table: Table, rows: list[int], velocity_m_s: Floats, *, is_end: bool) -> Vertical:
    station_m, depth_m = (float(table[name][rows[0]]) for name in ("station", "depth"))
    if np.ptp(table["depth"][rows]) > 0:
        raise InputError(
            f"Station {station_m:g} m has more than one depth. 'depth' is that of the bed; "
            "give the meter's share of it in a column 'fraction'."
        )
    ice_m = _cell(table, "ice", rows[0], 0)
    require_within("The depth", depth_m, 0, 500, "m")
    require_within("The ice", ice_m, 0, depth_m, "m")
    vertical = Vertical(station_m, depth_m - ice_m, ice_m=ice_m)
    points = []
    for row in rows:
        if not math.isnan(velocity := float(velocity_m_s[row])):
            if not math.isnan(fraction := _fraction(table, row, vertical)):
                require_within("The fraction of the depth", fraction, 0, 1)
            points.append((fraction, velocity))
    if not points:
        factor = _cell(table, "factor", rows[0], WALL_FACTOR if is_end else 1)
        return replace(vertical, factor=factor, edge=is_end)
    if any(math.isnan(fraction) for fraction, _ in points):
        if len(points) > 1:
            raise InputError(
                f"Station {station_m:g} m has several velocities. Give each its 'fraction' of the "
                "depth, or delete a row that is there twice."
            )
        return replace(vertical, velocity_m_s=points[0][1])
    # A factor that is given for a single reading takes the place of any built-in conversion.
    converted = len(points) == 1 and _cell(table, "factor", rows[0], 1) != 1
    mean = points[0][1] if converted else conventional_mean(points, under_ice=ice_m > 0)
    mean = profile_mean(points, under_ice=ice_m > 0) if mean is None else mean
    return replace(vertical, velocity_m_s=mean, points=len(points))
