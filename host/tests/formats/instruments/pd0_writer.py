"""PD0 ensembles, written field by field from the format. It shares nothing with the reader."""

import struct
from datetime import datetime, timedelta
from functools import reduce
from itertools import pairwise
from operator import xor

import numpy as np

FRAMES = {"beam": 0, "instrument": 1, "ship": 2, "earth": 3}
START = datetime(2025, 6, 30, 23, 58)


def ensemble(*blocks):
    offsets = 6 + 2 * len(blocks) + np.cumsum([0, *map(len, blocks)])
    header = struct.pack(
        f"<2BHxB{len(blocks)}H", 127, 127, offsets[-1] + 2, len(blocks), *offsets[:-1]
    )
    body = header + b"".join(blocks) + bytes(2)
    return body + struct.pack("<H", sum(body) & 0xFFFF)


def fixed_leader(cells, cell_m, first_m, *, frame="beam", beams=4, upward=False, alignment=0.0):
    block = bytearray(59)
    block[2:6] = 10, 17, 0b0100_1100 | upward << 7, 0b0100_0001
    block[8:10] = beams, cells
    struct.pack_into("<H", block, 12, round(100 * cell_m))
    struct.pack_into("<Bh", block, 25, FRAMES[frame] << 3 | 0b110, round(100 * alignment))
    struct.pack_into("<HH", block, 32, round(100 * first_m), round(100 * cell_m))
    return bytes(block)


def variable_leader(
    time_s, *, attitude=(0, 0, 0), pressure_pa=0.0, sound_speed=1466, number=0, salinity=0
):
    block, t = bytearray(65), START + timedelta(seconds=time_s)
    struct.pack_into("<HH", block, 0, 0x80, number)
    block[4:11] = t.year % 100, t.month, t.day, t.hour, t.minute, t.second, t.microsecond // 10_000
    heading, pitch, roll = (round(100 * angle) for angle in attitude)
    struct.pack_into(
        "<HHHhhHh", block, 14, sound_speed, 0, heading % 36000, pitch, roll, salinity, 1500
    )
    struct.pack_into("<i", block, 48, round(pressure_pa / 10))
    return bytes(block)


def _mm_s(velocity):
    return np.nan_to_num(np.round(1000 * np.asarray(velocity)), nan=-32768).astype("<i2").tobytes()


def velocities(velocity, kind=0x0100):
    return struct.pack("<H", kind) + _mm_s(velocity)


def echoes(counts):
    return b"\x00\x03" + np.asarray(counts).astype("u1").tobytes()


def surface_leader(cells, cell_m, first_m):
    return struct.pack("<HBHH", 0x0010, cells, round(100 * cell_m), round(100 * first_m))


def bottom_track(velocity, range_m):
    block, range_cm = bytearray(81), np.round(100 * np.asarray(range_m)).astype(int)
    block[1] = 0x06
    block[16:32] = (range_cm & 0xFFFF).astype("<u2").tobytes() + _mm_s(velocity)
    block[77:81] = (range_cm >> 16).astype("u1").tobytes()
    return bytes(block)


def vertical_beam(range_m):
    return struct.pack("<H2xIB", 0x4100, round(1000 * range_m), 1)


def surface_track(range_m):
    return struct.pack("<HII38x", 0x4000, *[round(10_000 * range_m)] * 2)


def split(content):
    """A file's ensembles, each as the list of its blocks."""
    ensembles = []
    while content:
        length, count = struct.unpack_from("<HxB", content, 2)
        offsets = [*struct.unpack_from(f"<{count}H", content, 6), length - 2]
        ensembles.append([bytearray(content[a:b]) for a, b in pairwise(offsets)])
        content = content[length + 2 :]
    return ensembles


def join(ensembles):
    return b"".join(ensemble(*blocks) for blocks in ensembles)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def nmea(code, payload, delay_s=0.0):
    return struct.pack("<HHHd", 0x2022, code, len(payload), delay_s) + payload


def gga(time_s, south_deg, west_deg):
    clock = f"{START + timedelta(seconds=time_s):%H%M%S.%f}"[:9]
    south, west = (f"{int(deg):02d}{60 * (deg % 1):011.8f}" for deg in (south_deg, west_deg))
    return nmea(204, sentence(f"GPGGA,{clock},{south},S,{west},W,2,9,0.9,10,M,0,M,4,0133"))


def vtg(east, north):
    course, speed = np.degrees(np.arctan2(east, north)) % 360, 3.6 * np.hypot(east, north)
    return nmea(205, sentence(f"GPVTG,{course:.3f},T,,M,{speed / 1.852:.4f},N,{speed:.4f},K,D"))
