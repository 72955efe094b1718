"""The blocks of a PD0 ensemble, in SI. Each type is decoded for all ensembles at once."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headrace.adcp.ensembles import Attitude, Bottom, Cells, Ensembles, Instrument
from headrace.core.arrays import Bools, Floats, Ints
from headrace.core.errors import InputError
from headrace.formats.instruments.pd0.framing import Blocks, layout
from headrace.formats.instruments.pd0.navigation import decode_fixes

Records = NDArray[np.void]

MOST_CELLS = 15_000_000
BAD_VELOCITY = -32768

FIXED_LEADER, VARIABLE_LEADER = 0x0000, 0x0080
VELOCITY, ECHO, BOTTOM_TRACK = 0x0100, 0x0300, 0x0600
SURFACE_LEADER, SURFACE_VELOCITY, SURFACE_ECHO = 0x0010, 0x0110, 0x0310
BEAM_MATRIX, SURFACE_TRACK, VERTICAL_BEAM = 0x3200, 0x4000, 0x4100
# The bytes of each block that hold what every method needs.
_FIXED_BYTES, _VARIABLE_BYTES, _BOTTOM_BYTES = 34, 28, 32

_FIXED = layout(
    firmware=(2, "2u1"),
    system=(4, "<u2"),
    beams=(8, "u1"),
    cells=(9, "u1"),
    cell_cm=(12, "<u2"),
    transform=(25, "u1"),
    alignment_cdeg=(26, "<i2"),
    first_cell_cm=(32, "<u2"),
    pulse_cm=(34, "<u2"),
    lag_cm=(40, "<u2"),
    beam_angle_deg=(58, "u1"),
)
_VARIABLE = layout(
    number=(2, "<u2"),
    clock=(4, "7u1"),
    sound_speed_m_s=(14, "<u2"),
    depth_dm=(16, "<i2"),
    heading_cdeg=(18, "<u2"),
    pitch_cdeg=(20, "<i2"),
    roll_cdeg=(22, "<i2"),
    salinity_ppt=(24, "<u2"),
    temperature_cdeg=(26, "<i2"),
    pressure_dapa=(48, "<i4"),
    lag_near_bottom=(65, "u1"),
)
_SURFACE = layout(cells=(2, "u1"), cell_cm=(3, "<u2"), first_cell_cm=(5, "<u2"))
_BOTTOM = layout(range_cm=(16, "(4,)<u2"), velocity_mm_s=(24, "(4,)<i2"), range_top=(77, "4u1"))
_VERTICAL = layout(range_mm=(4, "<u4"), status=(8, "u1"))
_SURFACE_TRACK = layout(range_tenth_mm=(2, "<u4"))
_MATRIX = layout(ten_thousandths=(2, "(4,4)<i2"))

_FREQUENCIES_HZ = (75e3, 150e3, 300e3, 600e3, 1200e3, 2400e3, 38e3, math.nan)
_BEAM_ANGLES_DEG = (15, 20, 30)
_RIVERRAY, _RIVERPRO = 44, 56
_PHASED_ARRAYS = (14, 23, _RIVERRAY)


def _records(blocks: Blocks, kind: int, fields: np.dtype[np.void]) -> tuple[Records, Ints]:
    rows, sizes = blocks.by_ensemble(kind, fields.itemsize)
    return rows.view(fields)[:, 0], sizes


def with_leaders(blocks: Blocks) -> Bools:
    """Which ensembles have both the leader of their set-up and that of their clock and sensors."""
    fixed, variable = (blocks.by_ensemble(kind, 2)[1] for kind in (FIXED_LEADER, VARIABLE_LEADER))
    return (fixed >= _FIXED_BYTES) & (variable >= _VARIABLE_BYTES)


def _velocities_m_s(mm_s: NDArray[Any]) -> Floats:
    velocity: Floats = mm_s / 1000
    velocity[mm_s == BAD_VELOCITY] = np.nan
    return velocity


def _instrument(blocks: Blocks, leaders: Records) -> Instrument:
    """The profiler as most of its ensembles describe it."""
    marks = leaders["system"].astype(np.int64) << 16
    marks |= leaders["beams"].astype(np.int64) << 8 | leaders["beam_angle_deg"]
    _, first, count = np.unique(marks, return_index=True, return_counts=True)
    fixed = leaders[first[count.argmax()]]
    system, (family, revision) = int(fixed["system"]), fixed["firmware"].tolist()
    angle_code = system >> 8 & 3
    angle = _BEAM_ANGLES_DEG[angle_code] if angle_code < 3 else int(fixed["beam_angle_deg"])
    matrices, sizes = _records(blocks, BEAM_MATRIX, _MATRIX)
    matrix = np.median(matrices["ten_thousandths"][sizes == sizes.max()], axis=0) / 1e4
    return Instrument(
        beams=int(fixed["beams"]),
        beam_angle_deg=float(angle) if 0 < angle < 90 else math.nan,
        frequency_hz=_FREQUENCIES_HZ[system & 7],
        firmware=f"{family}.{revision:02d}",
        upward=bool(system & 0x80),
        convex=bool(system & 0x08),
        phased_array=family in _PHASED_ARRAYS,
        beam_matrix=matrix if matrix[3].all() else None,
    )


def _times_s(clock: NDArray[np.uint8]) -> Floats:
    year, month, day, hour, minute, second, hundredth = clock.astype(np.int64).T
    since_1970 = np.where(year < 80, year + 30, year - 70)
    days = (since_1970 * 12 + month - 1).astype("M8[M]").astype("M8[D]").astype(np.int64) + day - 1
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & (hour < 24) & (minute < 60)
    return np.where(
        real, days * 86400 + hour * 3600 + minute * 60 + second + hundredth / 100, np.nan
    )


def _layer(blocks: Blocks, leader: Records, velocity: int, echo: int) -> tuple[NDArray[Any], ...]:
    """Ranges, sizes, velocities and echoes. A cell has four slots, however many beams there are."""
    count, most = leader["cells"].astype(np.int64), int(leader["cells"].max())
    shape, index = (blocks.ensembles, most, 4), np.arange(most)
    size_m = np.where(index < count[:, None], leader["cell_cm"][:, None] / 100, np.nan)
    rows, sizes = blocks.by_ensemble(velocity, 2 + 8 * most)
    velocity_m_s = _velocities_m_s(rows.view("<i2")[:, 1:]).reshape(shape)
    # A block too short for its cells is not laid out as we take it to be, so none of it is used.
    velocity_m_s[np.isnan(size_m) | (sizes < 2 + 8 * count)[:, None]] = np.nan
    counts = blocks.by_ensemble(echo, 2 + 4 * most)[0][:, 2:].reshape(shape)
    return leader["first_cell_cm"][:, None] / 100 + index * size_m, size_m, velocity_m_s, counts


def _cells(blocks: Blocks, fixed: Records, variable: Records) -> Cells:
    surface = _records(blocks, SURFACE_LEADER, _SURFACE)[0]
    surface_columns = int(surface["cells"].max())
    if blocks.ensembles * (surface_columns + int(fixed["cells"].max())) > MOST_CELLS:
        raise InputError(f"the file has more than {MOST_CELLS:,} cells in all. Split it.")
    parts = _layer(blocks, fixed, VELOCITY, ECHO)
    if surface_columns:
        upper = _layer(blocks, surface, SURFACE_VELOCITY, SURFACE_ECHO)
        parts = tuple(np.concatenate(pair, axis=1) for pair in zip(upper, parts, strict=True))
    range_m, size_m, velocity_m_s, echo = parts
    # River profilers flag a lag so long that the second pulse leaves after the bed's echo.
    river = np.isin(fixed["firmware"][:, 0], (_RIVERRAY, _RIVERPRO))
    lag_cm = np.where(river & (variable["lag_near_bottom"] != 0), 0.0, fixed["lag_cm"])
    reach_m = (lag_cm.astype(float) + fixed["pulse_cm"] + fixed["cell_cm"]) / 200
    count = fixed["cells"].astype(np.int64)
    return Cells(count, surface_columns, range_m, size_m, reach_m, velocity_m_s, echo)


def _bottom(blocks: Blocks) -> Bottom:
    track, sizes = _records(blocks, BOTTOM_TRACK, _BOTTOM)
    velocity_m_s = _velocities_m_s(track["velocity_mm_s"])
    velocity_m_s[sizes < _BOTTOM_BYTES] = np.nan
    range_m = (track["range_cm"] + 65536.0 * track["range_top"]) / 100
    vertical = _records(blocks, VERTICAL_BEAM, _VERTICAL)[0]
    found = (vertical["status"] & 3 != 0) & (vertical["range_mm"] > 0)
    return Bottom(
        velocity_m_s,
        np.where(range_m > 0, range_m, np.nan),
        np.where(found, vertical["range_mm"] / 1000, np.nan),
    )


def decode(blocks: Blocks) -> Ensembles:
    """The record that the blocks hold. An ensemble without its leaders is passed over."""
    if not (whole := with_leaders(blocks)).any():
        raise InputError("no ensemble has a whole fixed and variable leader, so it is not PD0.")
    blocks = blocks if whole.all() else blocks.of_ensembles(whole)
    fixed = _records(blocks, FIXED_LEADER, _FIXED)[0]
    variable = _records(blocks, VARIABLE_LEADER, _VARIABLE)[0]
    surface_m = _records(blocks, SURFACE_TRACK, _SURFACE_TRACK)[0]["range_tenth_mm"] / 1e4
    return Ensembles(
        instrument=_instrument(blocks, fixed),
        ordinal=np.flatnonzero(whole) + 1,
        number=variable["number"].astype(np.int64),
        time_s=_times_s(variable["clock"]),
        temperature_c=variable["temperature_cdeg"] / 100,
        salinity_ppt=variable["salinity_ppt"].astype(float),
        sound_speed_m_s=variable["sound_speed_m_s"].astype(float),
        transducer_depth_m=variable["depth_dm"] / 10,
        pressure_pa=variable["pressure_dapa"] * 10.0,
        surface_range_m=np.where(surface_m > 0, surface_m, np.nan),
        attitude=Attitude(
            frame=fixed["transform"].astype(np.int64) >> 3 & 3,
            tilts_applied=fixed["transform"] & 4 != 0,
            alignment_deg=fixed["alignment_cdeg"] / 100,
            heading_deg=variable["heading_cdeg"] / 100,
            pitch_deg=variable["pitch_cdeg"] / 100,
            roll_deg=variable["roll_cdeg"] / 100,
        ),
        cells=_cells(blocks, fixed, variable),
        bottom=_bottom(blocks),
        fixes=decode_fixes(blocks),
    )
