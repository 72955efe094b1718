"""The CSV files of the AquaCalc Pro, Pro Plus and 5000."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import replace

from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.formats.instruments.gauging.fields import (
    NamedFields,
    by_vertical,
    finest_step,
    reconcile,
    split_table,
)
from headrace.velocity_area.vertical_mean import conventional_mean, profile_mean
from headrace.velocity_area.verticals import Gauging, Rounding, Stated, Vertical

#: The flags with which the 5000 marks a depth or a velocity that the operator estimated.
_ESTIMATED_FLAGS = "67"
#: An area's step as a share of it, at three figures, and just over half a velocity's step of 0.01.
_PANEL_STEP, _HALF_VELOCITY_STEP = 0.005, 0.0051


def parse_pro(text: str) -> Gauging:
    header, rows = _split(text, "VERT")
    unit_m = header.length_unit_m("Measure standard")
    found = [_pro_vertical(group, header, unit_m) for group in by_vertical(rows, "VERT", "DIST")]
    return Gauging(
        [vertical for vertical, _ in found],
        "mid-section",
        "AquaCalc Pro",
        header.text("Sect ID") or header.text("Gage ID"),
        header.stated("Section Q", unit_m**3),
        header.stated("Section Area", unit_m**2),
        Rounding(*(finest_step(rows, name, unit_m) for name in ("DIST", "EDPTH", "VVEL"))),
        worst(quality for _, quality in found),
    )


def parse_5000(text: str) -> Gauging:
    header, rows = _split(text, "OB")
    unit_m = header.length_unit_m("MEAS. SYSTEM")
    steps = (finest_step(rows, name, unit_m) for name in ("DIST", "DEPTH", "VEL"))
    guessed = [row for row in rows if set(row.text("FLAGS")) & set(_ESTIMATED_FLAGS)]
    lines = ", ".join(row.place for row in guessed)
    return Gauging(
        [_vertical_5000(group, unit_m) for group in by_vertical(rows, "DIST")],
        "mid-section",
        "AquaCalc 5000",
        header.text("GAGE ID"),
        _three_figures(header.stated("TOTAL DISCHARGE"), unit_m**3),
        _three_figures(header.stated("TOTAL AREA"), unit_m**2),
        replace(Rounding(*steps), panel=_PANEL_STEP),
        caution(f"The operator estimated a depth or velocity ({lines}).") if guessed else GOOD,
    )


def _split(text: str, first_name: str) -> tuple[NamedFields, list[NamedFields]]:
    # A spreadsheet may have saved the file again with its own separator.
    separator = re.search(r'([,;\t])[ "]*DIST\b', text, re.IGNORECASE)
    delimiter = separator[1] if separator else ","
    try:
        lines = [next(csv.reader([line], delimiter=delimiter), []) for line in text.split("\n")]
    except csv.Error as error:
        raise InputError(f"the file is damaged ({error}).") from error
    above, rows = split_table(lines, first_name, "DIST")
    return NamedFields.of("the header", ((c[0], c[1]) for c in above if len(c) > 1)), rows


def _three_figures(stated: Stated | None, scale: float) -> Stated | None:
    """The 5000 rounds its totals and its panels' areas to three figures, then pads with zeros."""
    if stated is None:
        return None
    step = 10.0 ** (math.floor(math.log10(abs(stated.value) or 1)) - 2)
    return Stated(stated.value * scale, max(step, stated.step) * scale)


def _fraction(code: str) -> float | None:
    """The fraction of the depth that a code such as o6, 8 or S stands for."""
    code = code.lower().lstrip("o.")
    if re.fullmatch(r"[1-9]", code):
        return int(code) / 10
    return {"s": 0.0, "b": 1.0}.get(code)


def _pro_vertical(
    rows: Sequence[NamedFields], header: NamedFields, unit_m: float
) -> tuple[Vertical, Quality]:
    last = next((row for row in rows if row.text("VVEL")), rows[-1])
    stated = last.stated("VVEL", unit_m)
    read = [row for row in rows if row.text("MVEL") and row.text("OBS").upper() not in ("E", "W")]
    with last.located():
        depth_m, ice_m = last.number("EDPTH") * unit_m, last.number("IDRFT", 0) * unit_m
        vertical = Vertical(last.number("DIST") * unit_m, depth_m, ice_m=ice_m, points=len(read))
        if not read:
            edge = last.text("OBS").upper() in ("E", "W", "")
            return replace(vertical, velocity_m_s=stated.value if stated else 0.0, edge=edge), GOOD
        points = [
            (fraction, _meter_velocity(row, header) * row.number("HC:VF", 1) * unit_m)
            for row in read
            if (fraction := _fraction(row.text("OBS"))) is not None
        ]
        mean = conventional_mean(points) if len(points) == len(read) else None
        readings = [] if mean is None else [mean * last.number("METH", 1)]
        if readings and header.text("Flood Measurement").lower() == "yes":
            readings.append(readings[0] * header.number("Flood Coef", 1))
        step = finest_step(read, "MVEL", unit_m)
        velocity, quality = reconcile(last.place, readings, step, stated)
        return replace(vertical, velocity_m_s=velocity), quality


def _meter_velocity(row: NamedFields, header: NamedFields) -> float:
    """The velocity by the meter's rating, which has more digits than the one that is written."""
    written, seconds = row.number("MVEL"), row.number("TIME", 0)
    for piece in "123" if seconds > 0 else "":
        slope, offset = (header.number(f"Meter Const.{c}{piece}", 0) for c in "SO")
        rated = slope * row.number("REVS", 0) / seconds + offset
        if slope and abs(rated - written) <= _HALF_VELOCITY_STEP:
            return rated
    return written


def _vertical_5000(rows: Sequence[NamedFields], unit_m: float) -> Vertical:
    first = rows[0]
    depth, ice = max(row.number("DEPTH") for row in rows), first.number("ICE")
    with first.located():
        wet_m = max(depth - ice, min(depth, 0)) * unit_m
        vertical = Vertical(first.number("DIST") * unit_m, wet_m, ice_m=ice * unit_m * (depth > 0))
        if first.text("LOC").upper() == "W":
            factor = first.number("COS:VF") * first.number("COEF")
            return replace(vertical, edge=True, factor=factor)
        points = []
        for row in rows:
            if (fraction := _fraction(row.text("LOC"))) is None:
                raise InputError(f"{row.place}: LOC is '{row.text('LOC')}', not a known depth.")
            gain = row.number("COS:VF") * row.number("COEF")
            points.append((fraction, row.number("VEL") * gain * unit_m))
        # The operator's coefficient converts a single reading, at whatever depth, to the mean.
        mean = points[0][1] if len(points) == 1 else conventional_mean(points)
        velocity = profile_mean(points, under_ice=ice > 0) if mean is None else mean
        return replace(vertical, velocity_m_s=velocity, points=len(points))
