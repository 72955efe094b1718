"""Any maker's profiler file, recognised by its content."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from headrace.adcp.accounting import ensemble_ranges
from headrace.adcp.ensembles import Coordinates
from headrace.core.account import Account
from headrace.core.errors import InputError
from headrace.formats.files import open_input, read_input
from headrace.formats.instruments import pd0
from headrace.formats.instruments.profiler_file import ProfilerFile
from headrace.formats.instruments.sontek import argonaut, matlab, river_surveyor, sl

#: The raw files of SonTek's programs, whose layout is not public.
_CLOSED_FORMATS = {
    ".arg": "Export it as text from ViewArgonaut, and give the .vel",
    **dict.fromkeys((".riv", ".rivr", ".sl"), "Export it for MATLAB, and give the .mat"),
}
#: The end of a plausible clock, in seconds from 1970: the year 2200.
_LATEST_S = 7.3e9


def is_profiler(head: bytes) -> bool:
    """Whether a file begins as a profiler's does. Give it `pd0.SNIFF_BYTES` or the whole file."""
    return matlab.is_matlab(head) or argonaut.is_argonaut(head) or pd0.is_pd0(head)


def _head(path: Path) -> bytes:
    with open_input(path, pd0.LIMIT_BYTES) as file:
        return file.read(pd0.SNIFF_BYTES)


def is_profiler_file(path: Path) -> bool:
    """Whether a file is a profiler's by its content, or claims to be by its name."""
    return is_profiler(_head(path)) or path.suffix.lower() in (".pd0", ".000", *_CLOSED_FORMATS)


def read_profiler(path: Path) -> ProfilerFile:
    """A PD0 file, an Argonaut's export, or the MATLAB export of an SL or a RiverSurveyor."""
    head = _head(path)
    if argonaut.is_argonaut(head):
        return argonaut.read_argonaut(path)
    if not matlab.is_matlab(head):
        if (advice := _CLOSED_FORMATS.get(path.suffix.lower())) and not pd0.is_pd0(head):
            raise InputError(f"{path}: SonTek's raw files cannot be read. {advice}.")
        return pd0.read_pd0(path)
    content, source = read_input(path, pd0.LIMIT_BYTES)
    try:
        variables = matlab.read_variables(content)
        if river_surveyor.is_river_surveyor(variables):
            return river_surveyor.parse(variables, source)
        if sl.is_sl(variables):
            return sl.parse(variables, source)
        raise InputError("this MATLAB file is the export of neither a RiverSurveyor nor an SL.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def profiler_account(file: ProfilerFile) -> Account:
    """Which of a file's ensembles could be read, before any method has judged them."""
    rows = ensemble_ranges({"ensembles": file.ensembles.ordinal}, {})
    return Account(file.source.file, file.format, rows=rows)


def profiler_facts(file: ProfilerFile) -> dict[str, Any]:
    """What `inspect` says of a profiler's record, in SI."""
    record, cells = file.ensembles, file.ensembles.cells
    times_s = record.time_s[(record.time_s >= 0) & (record.time_s < _LATEST_S)]
    sizes_m = cells.size_m[:, cells.surface_columns :]
    return {
        "ensembles": len(record),
        "beams": record.instrument.beams,
        "cells": int(cells.count.max()),
        "fewest_cells": int(cells.count.min()),
        "surface_cells": cells.surface_columns,
        "cell_size": np.unique(sizes_m[np.isfinite(sizes_m)].round(4)).tolist(),
        "coordinates": Coordinates(int(record.attitude.frame[0])).name.lower(),
        "frequency": record.instrument.frequency_hz,
        "beam_angle": record.instrument.beam_angle_deg,
        "firmware": record.instrument.firmware,
        "bottom_track": bool(np.isfinite(record.bottom.velocity_m_s).any()),
        "gps": bool(np.isfinite(record.fixes.latitude_deg).any()),
        "start": datetime(1970, 1, 1) + timedelta(seconds=times_s[0]) if times_s.size else None,
        "duration": round(float(np.ptp(times_s)), 2) if times_s.size else None,
        "other_bytes": file.other_bytes,
    }
