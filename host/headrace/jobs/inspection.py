"""What a file is and what it holds, judged by its content alone.

To add a format, write a function that describes it and list it in `RECOGNISERS`.
"""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from headrace.adcp.ensembles import Frame
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Cell, Listing
from headrace.core.quality import GOOD, Quality, caution
from headrace.core.result import Result, Source
from headrace.formats import recording
from headrace.formats.files import open_input
from headrace.formats.instruments import gauging, mmt, pd0
from headrace.formats.result_file import read_result
from headrace.formats.site.file import read_site
from headrace.formats.site.intake import IntakeSite
from headrace.formats.table import TableOptions, preview_table

# Enough to hold the whole of an instrument's zip, whose list of members is at its end.
HEAD_BYTES = 1 << 24
_TEXT_BYTES = 1 << 16


@dataclass(frozen=True)
class Description:
    """`facts` become keys of the JSON. `_UNITS` has the unit of each that needs one."""

    format: str
    title: str
    facts: Mapping[str, Any]
    quality: Quality = GOOD


_UNITS = {
    "frequency": "Hz",
    "beam_angle": "°",
    "duration": "s",
    "cell_size": "m",
    "stated_discharge": "m³/s",
}


def _letters(head: bytes) -> bytes:
    """The ASCII of a text file's start, whatever its encoding."""
    return re.sub(rb"[\x00\x80-\xff]", b"", head[:_TEXT_BYTES]).lstrip()


def _pd0(path: Path, head: bytes) -> Description | None:
    if not pd0.is_pd0(head):
        return None
    file = pd0.read_pd0(path)
    record, cells = file.ensembles, file.ensembles.cells
    times_s = record.time_s[np.isfinite(record.time_s)]
    sizes_m = cells.size_m[:, cells.surface_columns :]
    facts = {
        "ensembles": len(record),
        "beams": record.instrument.beams,
        "cells": int(cells.count.max()),
        "fewest_cells": int(cells.count.min()),
        "surface_cells": cells.surface_columns,
        "cell_size": np.unique(sizes_m[np.isfinite(sizes_m)]).tolist(),
        "coordinates": Frame(int(record.attitude.frame[0])).name.lower(),
        "frequency": record.instrument.frequency_hz,
        "beam_angle": record.instrument.beam_angle_deg,
        "firmware": record.instrument.firmware,
        "bottom_track": bool(np.isfinite(record.bottom.velocity_m_s).any()),
        "gps": bool(np.isfinite(record.fixes.latitude_deg).any()),
        "start": datetime(1970, 1, 1) + timedelta(seconds=times_s[0]) if times_s.size else None,
        "duration": round(float(np.ptp(times_s)), 2) if times_s.size else None,
        "other_bytes": file.other_bytes,
    }
    stray = caution(f"{file.other_bytes} bytes lie outside every sound ensemble, and are not used.")
    return Description(
        "pd0", "Teledyne RDI ADCP record", facts, stray if file.other_bytes else GOOD
    )


def _mmt(path: Path, head: bytes) -> Description | None:
    if not mmt.is_mmt(head):
        return None
    project = mmt.read_mmt(path)
    ticked = [entry.file for entry in project.transects if entry.checked]
    facts = {
        "site": project.site,
        "reference": project.reference,
        "transects": len(project.transects),
        "ticked": ticked,
        "moving_bed_tests": [kind for kind, _ in project.bed_tests],
    }
    missing = [name for name in ticked if not mmt.beside(path, name)]
    quality = caution(f"These are not beside it: {', '.join(missing)}.") if missing else GOOD
    return Description("mmt", "WinRiver II measurement", facts, quality)


def _recording(path: Path, head: bytes) -> Description | None:
    if not recording.is_recording(path):
        return None
    file = recording.Recording(path)
    messages: Counter[str] = Counter()
    file.replay(lambda frame: messages.update([frame.message.name]))
    facts: dict[str, Any] = {"frames": messages.total(), "messages": dict(messages)}
    if header := file.header:
        facts |= {"kind": header.kind, "start": header.started, "recorded_by": header.software}
    return Description("headrace-recording", "Recording", facts, file.damage)


def _gauging(path: Path, head: bytes) -> Description | None:
    if (name := gauging.gauging_format(head)) is None:
        return None
    found, _ = gauging.read_gauging(path)
    facts = {
        "instrument": found.instrument,
        "site": found.site,
        "verticals": len(found.verticals),
        "summation": found.summation,
        "stated_discharge": found.stated_discharge and found.stated_discharge.value,
    }
    return Description(name, "Current-meter gauging", facts, found.quality)


def _result(path: Path, head: bytes) -> Description | None:
    if not _letters(head).startswith(b"{"):
        return None
    result = read_result(path)
    if result.method == "unknown" and not result.quantities:
        raise InputError(f"{path}: this JSON holds no result. Save one with --json.")
    facts = {"result_of": result.method, **result.quantities}
    return Description("headrace-result", "Result", facts, result.quality)


def _site(path: Path, head: bytes) -> Description | None:
    if not re.search(
        rb"(^|[\r\n])\s*(\[\[\s*(bay|path)\s*\]\]|(bay|path)\s*=\s*\[)", _letters(head)
    ):
        return None
    site = read_site(path).site
    facts: dict[str, Any] = {"site": site.name, "boards": site.boards}
    if isinstance(site, IntakeSite):
        facts |= {"bays": [bay.name for bay in site.bay], "levels": len(site.placements)}
    else:
        facts |= {"paths": [one.name for one in site.path]}
    return Description("headrace-site", "Site file", facts)


RECOGNISERS: tuple[Callable[[Path, bytes], Description | None], ...] = (
    _recording,
    _pd0,
    _mmt,
    _gauging,
    _result,
    _site,
)


def _table(path: Path, options: TableOptions | None) -> Description:
    """A table has no mark of its own, so it is what remains."""
    try:
        table = preview_table(path, options)
    except InputError as error:
        raise InputError(
            f"{error}\nNor is it PD0, a .mmt, a gauging, a recording, a site file or a result."
        ) from error
    names = ("rows", "headers", "header_row", "delimiter", "encoding", "sheet")
    facts = {"columns": len(table.headers)} | {name: getattr(table, name) for name in names}
    return Description(table.format, "Table", facts)


def _shown(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.7g}" if math.isfinite(value) else "unknown"
        case Mapping():
            return ", ".join(f"{name} {count}" for name, count in value.items())
        case list() | tuple():
            return ", ".join(map(_shown, value))
        case datetime():
            return value.isoformat(" ", "seconds")
    return str(value)


def inspect_file(path: Path | str, *, table_options: TableOptions | None = None) -> Result:
    """The `format` of any file that headrace reads, and a summary. The whole file is checked."""
    path = Path(path)
    with open_input(path, recording.MAX_RECORDING_BYTES) as file:
        head = file.read(HEAD_BYTES)
        digest = hashlib.sha256(head)
        while piece := file.read(HEAD_BYTES):
            digest.update(piece)
    known = (recognise(path, head) for recognise in RECOGNISERS)
    found = next(filter(None, known), None) or _table(path, table_options)
    details = {"format": found.format, **found.facts}
    rows: list[list[Cell]] = [
        [name.replace("_", " "), f"{_shown(value)} {_UNITS.get(name, '')}".strip()]
        for name, value in details.items()
        if value is not None and _shown(value).strip(", ")
    ]
    return Result(
        "inspect",
        f"{path.name}: {found.title}",
        quality=found.quality,
        details=details,
        settings=(table_options or TableOptions()).settings(),
        inputs=[Source(path.name, digest.hexdigest())],
        exhibits=[Listing("Contents", [Axis("Key"), Axis("Value")], rows)],
    )
