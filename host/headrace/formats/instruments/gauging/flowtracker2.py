"""SonTek's FlowTracker2 file (.ft), a zip, and the DataFile.json inside it. Its numbers are SI."""

import io
import json
import lzma
import math
import statistics
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, worst
from headrace.formats.instruments.gauging.fields import key, reconcile
from headrace.formats.instruments.gauging.flowtracker import as_edge, summation_named
from headrace.velocity_area.vertical_mean import ICE_FACTORS, conventional_mean
from headrace.velocity_area.verticals import Gauging, Stated, Summation, Vertical

MEMBER = "DataFile.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, KeyError, OSError)
_STEP = 1e-7


def unpack(content: bytes, name: str, limit_bytes: int) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open(MEMBER) as member:
            unpacked = member.read(limit_bytes + 1)
    except (*_DAMAGE, RuntimeError, ValueError) as error:
        raise InputError(
            f"{name}: the FlowTracker2 file is damaged or cut short. Download it again."
        ) from error
    if len(unpacked) > limit_bytes:
        raise InputError(f"{name}: {MEMBER} is larger than the limit of {limit_bytes / 1e6:g} MB.")
    return unpacked


def parse(text: str) -> Gauging:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{MEMBER} is damaged or cut short ({error}).") from error
    mode, stations = _at(document, "Configuration", "DataCollectionMode"), _at(document, "Stations")
    if mode not in ("Discharge", None) or not isinstance(stations, list):
        raise InputError("the file holds no discharge measurement.")
    equation = _at(document, "Configuration", "Discharge", "DischargeEquation")
    summation, known = summation_named(str(equation))
    found = [_vertical(s, f"station {i}", summation) for i, s in enumerate(stations)]
    return Gauging(
        [vertical for vertical, _ in found],
        summation,
        "FlowTracker2",
        str(_at(document, "Properties", "SiteName") or ""),
        _stated(_number(document, "Calculations", "Discharge")),
        _stated(_number(document, "Calculations", "Area")),
        quality=worst([known, *(quality for _, quality in found)]),
    )


def _at(node: Any, *names: str) -> Any:
    """The value down a path of keys, whatever unit each has in brackets, or None."""
    for name in names:
        members = node.items() if isinstance(node, Mapping) else ()
        node = next((value for written, value in members if key(written) == key(name)), None)
    return node


def _number(node: Any, *names: str) -> float | None:
    value = _at(node, *names)
    if value in (None, "NaN") or (isinstance(value, float) and math.isnan(value)):
        return None
    if not isinstance(value, int | float) or abs(value) > 1e12:
        raise InputError(f"{'.'.join(names)} is '{str(value)[:40]}', which is not a usable number.")
    return float(value)


def _stated(value: float | None) -> Stated | None:
    return None if value is None else Stated(value, _STEP)


def _vertical(station: Any, place: str, summation: Summation) -> tuple[Vertical, Quality]:
    location_m, depth_m = _number(station, "Location"), _number(station, "Depth")
    if location_m is None or depth_m is None:
        raise InputError(f"{place} has no location or no depth.")
    kind = str(_at(station, "StationType"))
    covers = ("WaterSurfaceToBottomOfSlush", "WaterSurfaceToBottomOfIce", "IceThickness")
    drafts = (_number(station, name) for name in covers if kind == "Ice")
    ice_m = next((draft for draft in drafts if draft), 0.0)
    factor = _number(station, "CorrectionFactor")
    vertical = Vertical(
        location_m,
        max(depth_m - ice_m, min(depth_m, 0)),
        factor=1.0 if factor is None else factor,
        ice_m=ice_m,
    )
    if kind.endswith(("Bank", "Edge")):
        return as_edge(vertical, summation), GOOD
    if _at(station, "VelocityMethod") == "None":
        return vertical, GOOD
    return _measured(vertical, station, place)


def _measured(vertical: Vertical, station: Any, place: str) -> tuple[Vertical, Quality]:
    listed = _at(station, "PointMeasurements")
    points, errors = [], []
    for point in listed if isinstance(listed, list) else []:
        fraction = _number(point, "FractionalDepth")
        velocity = _number(point, "Calculations", "Velocity", "X")
        if fraction is not None and velocity is not None:
            points.append((fraction, velocity))
            errors.append(_number(point, "Calculations", "VelocityStandardError", "X") or 0.0)
    # The instrument's correction factor holds the 0.88 or 0.92 of a single reading under ice.
    mean = conventional_mean(points) if points else None
    if len(points) == 1 and points[0][0] in ICE_FACTORS:
        mean = points[0][1]
    stated = _stated(_number(station, "Calculations", "MeanVelocityInVertical", "X"))
    readings = [] if mean is None else [mean * vertical.factor]
    velocity, quality = reconcile(place, readings, _STEP, stated)
    error = statistics.fmean(errors) if any(errors) else None
    measured = replace(vertical, velocity_m_s=velocity, points=len(points))
    return replace(measured, standard_error_m_s=error), quality
