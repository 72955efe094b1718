"""The stream profile (.TSV) of an OTT MF pro, which Hach sells as the FH950."""

import re
from dataclasses import replace

from headrace.core.errors import InputError
from headrace.core.units import AREA, DISCHARGE, LENGTH, VELOCITY, Dimension
from headrace.formats.instruments.gauging.fields import NamedFields, finest_step, key, split_table
from headrace.formats.instruments.gauging.flowtracker import summation_named
from headrace.velocity_area.verticals import Gauging, Rounding, Stated, Vertical, sum_panels

#: The meter's own spellings of units.
_SPELLINGS = {"lps": "L/s", "cms": "m3/s", "fps": "ft/s"}
_SPEED = "Average Velocity"
#: One sum is plainly nearer the total than another if it misses by under this share as much.
_PLAINLY_NEARER = 0.25


def _scale(unit: str, dimension: Dimension, name: str) -> float:
    if not unit:
        raise InputError(f"{name} has no unit. Copy the file from the meter again.")
    return dimension.parse(f"1 {_SPELLINGS.get(unit.lower(), unit)}")


def _total(header: NamedFields, name: str, dimension: Dimension) -> Stated | None:
    if not (text := header.text(name)):
        return None
    return header.stated(name, _scale(text.partition(" ")[2].strip(), dimension, name))


def _vertical(row: NamedFields, scales: dict[str, float]) -> Vertical:
    """An edge has no reading, and takes its edge factor of its neighbour's velocity."""
    station_m, depth_m = (row.number(name) * scales[name] for name in ("Location", "Depth"))
    ice_m = row.number("Ice thickness", 0) * scales["Depth"]
    method = row.text("Method").lower()
    with row.located():
        vertical = Vertical(station_m, depth_m - ice_m, ice_m=ice_m)
        if row.text("Edge Factor") or re.search(r"edge|^0", method):
            return replace(vertical, factor=row.number("Edge Factor", 0), edge=True)
        points = re.match(r"\d", method)
        return replace(
            vertical,
            velocity_m_s=row.number(_SPEED) * scales[_SPEED],
            factor=row.number("Correction factor", 1),
            points=int(points[0]) if points else 1,
        )


def parse(text: str) -> Gauging:
    separator = "\t" if "\t" in text else ";" if text.count(";") > text.count("\n") else ","
    lines = [
        ["" if (cell := raw.strip(' "\r')) == "-" else cell for raw in line.split(separator)]
        for line in text.split("\n")
    ]
    above, rows = split_table(lines, "Time", "Station")
    pairs = (separator.join(cells).strip(separator).partition(":")[::2] for cells in above)
    header = NamedFields.of("the header", pairs)
    units = {key(head): head.partition("(")[2].partition(")")[0] for head in lines[len(above)]}
    dimensions = {"Location": LENGTH, "Depth": LENGTH, _SPEED: VELOCITY}
    scales = {
        name: _scale(units.get(key(name), ""), kind, name) for name, kind in dimensions.items()
    }
    summation, known = summation_named(header.text("Flow Calculation"))
    verticals = [_vertical(row, scales) for row in rows]
    stated = _total(header, "Total Discharge", DISCHARGE)
    # The file does not say whether a vertical's mean already holds its correction factor. It is
    # taken not to, unless the total bears that out.
    corrected = [
        v if v.velocity_m_s is None else replace(v, velocity_m_s=v.velocity_m_s * v.factor)
        for v in verticals
    ]
    plain_miss, corrected_miss = (
        abs(sum_panels(row, summation).discharge_m3_s.sum() - stated.value) if stated else 0
        for row in (verticals, corrected)
    )
    if not plain_miss < _PLAINLY_NEARER * corrected_miss:
        verticals = corrected
    return Gauging(
        verticals,
        summation,
        f"OTT {header.text('Model')}".strip(),
        header.text("Profile Name"),
        stated,
        _total(header, "Total Area", AREA),
        Rounding(*(finest_step(rows, name, scale) for name, scale in scales.items())),
        known,
    )
