"""National Instruments' LabVIEW measurement files (.lvm), and TDMS files by way of npTDMS.

An LVM file has segments. Each may have a header that gives every channel's unit, start and step,
and there is a column of times for no channel, for all together, or for each. The source is NI's
"Specification for the LabVIEW Measurement File".
"""

import math
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from headrace.core.errors import InputError
from headrace.formats.table.logger_format import (
    Heading,
    Layout,
    LoggerFormat,
    Row,
    Sheet,
    data_below,
    last_row,
    moment,
    number,
)
from headrace.formats.table.opening.sheet import ArrayChunk

_INFINITE = re.compile(r"[-+]?Inf")
_ROUND_RATES = sorted(
    {lead * 10**power for lead in range(1, 100) for power in range(5)}
    | {2**power * ten for power in range(17) for ten in (1, 10, 100)}
)


def _lvm_layout(rows: Sequence[Row]) -> Layout | None:
    header = next(
        (row for row in rows if row.at(0).casefold() == "x_value" and len(row.cells) > 1), None
    )
    if header is None or (data := data_below(rows, header)) is None:
        return None
    units, firsts, steps, dates, times = (
        last_row(rows, rf"{tag}\b", header)
        for tag in ("Y_Unit_Label", "X0", "Delta_X", "Date", "Time")
    )
    headings = []
    for index, name in enumerate(header.at(at) for at in range(len(header.cells))):
        # A column of times belongs to the channel on its right.
        is_time = name.casefold() == "x_value"
        channel = index + is_time
        step_s, first_s = _step(steps.at(channel)), number(firsts.at(channel)) or 0.0
        if is_time:
            role = "time" if data.at(index) else "empty"
            headings.append(Heading(name, unit="s", name=role, step_s=step_s, first_s=first_s))
        elif name:
            headings.append(Heading(name, unit=units.at(index), step_s=step_s, first_s=first_s))
    mark = last_row(rows, "Decimal_Separator", header).at(1)
    return Layout(
        tuple(headings),
        header.number,
        header.number + 1,
        decimal=mark if mark in (".", ",") else None,
        start=moment(f"{dates.at(1)} {times.at(1)}"),
        missing=_INFINITE,
    )


def _step(cell: str) -> float | None:
    """Delta_X has six decimals, which is 0.1 % off at 3 kHz, so a round rate that fits is taken.

    >>> [1 / _step(cell) for cell in ("0.000977", "0,000333", "0.010000")]
    [1024.0, 3000.0, 100.0]
    """
    step_s = number(cell)
    if not step_s or not re.fullmatch(r"0[.,]\d{6}", cell):
        return step_s
    rates = [rate for rate in _ROUND_RATES if round(1 / rate, 6) == step_s]
    return 1 / min(rates, key=lambda rate: len(str(rate).rstrip("0"))) if rates else step_s


def _tdms_sheets(file: BinaryIO, name: str) -> Iterator[Sheet]:
    """A sheet for each group of channels."""
    from nptdms import TdmsFile

    try:
        groups = {g.name: [c for c in g.channels() if len(c)] for g in TdmsFile.read(file).groups()}
        columns = {title: [channel[:] for channel in group] for title, group in groups.items()}
    except (
        ValueError,
        KeyError,
        IndexError,
        EOFError,
        OverflowError,
        MemoryError,
        NotImplementedError,
        struct.error,
    ) as error:
        raise InputError(f"{name}: this TDMS file is damaged or cut short ({error}).") from error
    for title, channels in groups.items():
        if channels:
            length = max(map(len, channels))
            start = channels[0].properties.get("wf_start_time")
            is_dated = isinstance(start, np.datetime64) and start > np.datetime64("1971")
            headings = tuple(
                _tdms_heading(channel.name, channel.properties) for channel in channels
            )
            layout = Layout(
                headings, 0, 1, start=start.astype("M8[us]").item() if is_dated else None
            )
            yield Sheet(
                title, (), ArrayChunk(1, [_padded(c, length) for c in columns[title]]), layout
            )


def _tdms_heading(name: str, properties: dict[str, Any]) -> Heading:
    step_s, first_s = (
        number(str(properties.get(tag))) for tag in ("wf_increment", "wf_start_offset")
    )
    unit = properties.get("unit_string") or properties.get("NI_UnitDescription") or ""
    return Heading(name, unit=str(unit), step_s=step_s, first_s=first_s or 0.0)


def _padded(values: Any, length: int) -> Any:
    if len(values) == length:
        return values
    if values.dtype.kind in "iuf":
        return np.r_[values, np.full(length - len(values), math.nan)]
    return np.array([*values.tolist(), *[None] * (length - len(values))], object)


LVM = LoggerFormat("LabVIEW measurement file", r"\A\W*LabVIEW Measurement", _lvm_layout)
TDMS = LoggerFormat("National Instruments TDMS", r"\ATDSm", sheets=_tdms_sheets)
