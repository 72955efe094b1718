"""The GGA and VTG reports that WinRiver keeps in PD0 ensembles, as NMEA text or packed."""

import contextlib
import math
from collections.abc import Iterator
from functools import reduce
from operator import xor
from struct import Struct

import numpy as np

from headrace.adcp.ensembles import NO_VECTOR, Fixes
from headrace.core.arrays import Bools, Floats, Ints
from headrace.formats.instruments.pd0.framing import Blocks

GENERAL_NMEA, GGA_TEXT, VTG_TEXT = 0x2022, 0x2101, 0x2102

_PREFIX = Struct("<2xH2xd")
# The two generations of packed report differ in the length of the sentence's name.
_PACKED_GGA = {100: Struct("<24x10sdcdcB"), 104: Struct("<21x10sdcdcB")}
_PACKED_VTG = {101: Struct("<24xf11xfxc"), 105: Struct("<21xf11xfxc")}
_TEXT_GGA, _TEXT_VTG = (4, 204), (5, 205)
#: The qualities of a GGA fix that was measured, and of one that was corrected.
MEASURED_FIXES, DIFFERENTIAL_FIXES = (1, 2, 3, 4, 5, 9), (2, 4, 5, 9)
_FASTEST_KM_H = 200.0

Fix = tuple[float, float, float, int]


def _fields(block: bytes) -> list[bytes]:
    """The fields of the sentence in a block. None are returned if its checksum fails."""
    body, star, check = block[block.index(b"$") + 1 :].splitlines()[0].partition(b"*")
    return [] if star and int(check[:2], 16) != reduce(xor, body, 0) else body.split(b",")


def _degrees(degrees_and_minutes: bytes) -> float:
    degrees, minutes = divmod(float(degrees_and_minutes), 100)
    return degrees + minutes / 60


def _gga(block: bytes, packed: Struct | None) -> Fix:
    if packed:
        clock, latitude, north, longitude, east, quality = packed.unpack(
            block[: packed.size].ljust(packed.size)
        )
    else:
        _, clock, latitude, north, longitude, east, quality = _fields(block)[:7]
        latitude, longitude, quality = _degrees(latitude), _degrees(longitude), int(quality)
    time_s = int(clock[:2]) * 3600 + int(clock[2:4]) * 60 + float(clock[4:].partition(b"\0")[0])
    if not (quality in MEASURED_FIXES and abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ValueError("no fix")
    if not 0 <= time_s <= 86401:
        raise ValueError("no time")
    latitude = -abs(latitude) if north == b"S" else latitude
    return time_s, latitude, -abs(longitude) if east == b"W" else longitude, quality


def _vtg(block: bytes, packed: Struct | None) -> complex:
    if packed:
        course_deg, speed_km_h, mode = packed.unpack(block[: packed.size].ljust(packed.size, b"N"))
    else:
        fields = _fields(block)
        course_deg, speed_km_h, mode = float(fields[1]), float(fields[7]), fields[-1][:1]
    if mode in (b"N", b"E") or not (0 <= course_deg <= 360 and 0 <= speed_km_h < _FASTEST_KM_H):
        raise ValueError("no fix")
    course = math.radians(course_deg)
    return complex(math.sin(course), math.cos(course)) * float(speed_km_h) / 3.6


def _reports(blocks: Blocks, which: Ints) -> Iterator[tuple[int, bytes]]:
    data = blocks.data.data
    places = (blocks.owner[which], blocks.start[which], blocks.size[which])
    for owner, start, size in zip(*(column.tolist() for column in places), strict=True):
        yield owner, bytes(data[start : start + size])


def _in_order(
    blocks: Blocks, codes: tuple[int, ...], text: int
) -> Iterator[tuple[int, int, bytes]]:
    """Ensemble, code and bytes of each report: the nearest in time first, and plain text last."""
    general = np.flatnonzero(blocks.kind == GENERAL_NMEA)
    heads = blocks.heads(general, _PREFIX.size)
    code = heads[:, 2:4].copy().view("<u2")[:, 0]
    delay_s = heads[:, 6:].copy().view("<f8")[:, 0]
    wanted = np.flatnonzero(np.isin(code, codes))
    wanted = wanted[np.argsort(np.abs(delay_s[wanted]), kind="stable")]
    reports = zip(code[wanted].tolist(), _reports(blocks, general[wanted]), strict=True)
    for number, (owner, block) in reports:
        yield owner, number, block if number in _PACKED_GGA | _PACKED_VTG else block[_PREFIX.size :]
    for owner, block in _reports(blocks, np.flatnonzero(blocks.kind == text)):
        yield owner, 0, block[4:]


def _positions(blocks: Blocks) -> tuple[Floats, Floats, Floats, Bools]:
    fixes: dict[int, Fix] = {}
    for owner, code, block in _in_order(blocks, (*_PACKED_GGA, *_TEXT_GGA), GGA_TEXT):
        if owner not in fixes:
            with contextlib.suppress(ValueError, IndexError):
                fixes[owner] = _gga(block, _PACKED_GGA.get(code))
    table = np.full((blocks.ensembles, 4), np.nan)
    table[list(fixes)] = np.reshape(list(fixes.values()), (-1, 4))
    return table[:, 0], table[:, 1], table[:, 2], np.isin(table[:, 3], DIFFERENTIAL_FIXES)


def decode_fixes(blocks: Blocks) -> Fixes:
    """The navigation of each ensemble. A report that is garbled or has no fix is passed over."""
    heard: dict[int, list[complex]] = {}
    for owner, code, block in _in_order(blocks, (*_PACKED_VTG, *_TEXT_VTG), VTG_TEXT):
        # The plain text repeats one of the timed reports, where there are any.
        if code or owner not in heard:
            with contextlib.suppress(ValueError, IndexError):
                velocity = _vtg(block, _PACKED_VTG.get(code))
                heard.setdefault(owner, []).append(velocity)
    velocity_m_s = np.full(blocks.ensembles, NO_VECTOR)
    velocity_m_s[list(heard)] = [sum(reports) / len(reports) for reports in heard.values()]
    return Fixes(*_positions(blocks), velocity_m_s)
