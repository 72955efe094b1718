"""What a profiler records. Every array has a row for each ensemble, and NaN for a bad value."""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Bools, Floats, Ints

Vectors = NDArray[np.complex128]
"""Horizontal vectors, as east + i·north."""

NO_VECTOR = complex(np.nan, np.nan)
#: The usual step of a profiler's echo scale, and WinRiver II's default.
DB_PER_COUNT = 0.43


class Coordinates(IntEnum):
    """The axes that velocities are recorded in."""

    BEAM = 0
    INSTRUMENT = 1
    SHIP = 2
    EARTH = 3


@dataclass(frozen=True)
class Instrument:
    """The profiler. `beam_matrix` is its own calibration from beams to axes, if it records one.

    `signed_pitch` says that a positive pitch is known to raise the instrument's y axis.
    """

    beams: int
    beam_angle_deg: float
    frequency_hz: float
    firmware: str = ""
    upward: bool = False
    convex: bool = True
    phased_array: bool = False
    beam_matrix: Floats | None = None
    signed_pitch: bool = True


@dataclass(frozen=True)
class Attitude:
    """How the profiler lay. `alignment_deg` turns its forward beam into the ship's axis."""

    frame: Ints
    tilts_applied: Bools
    alignment_deg: Floats
    heading_deg: Floats
    pitch_deg: Floats
    roll_deg: Floats

    @classmethod
    def in_frame(cls, frame: Coordinates, heading: Floats, pitch: Floats, roll: Floats) -> Self:
        """Of a profiler that keeps to one frame and is not turned in its mount."""
        count = len(heading)
        tilted = np.full(count, frame == Coordinates.EARTH)
        return cls(np.full(count, frame), tilted, np.zeros(count), heading, pitch, roll)

    @property
    def has_compass(self) -> bool:
        """Whether the heading ever changes, but for a stray ensemble."""
        return int(np.sum(self.heading_deg != np.median(self.heading_deg))) > 1


@dataclass(frozen=True)
class Cells:
    """The profile, indexed by ensemble, cell, and beam or axis.

    The first `surface_columns` cells are the small ones that river profilers put near the
    transducer. A cell that an ensemble lacks has no range and no size. `range_m` is to a cell's
    centre, along the instrument's axis, and an echo from `reach_m` beyond that still enters it.
    `count` leaves out the surface cells.
    """

    count: Ints
    surface_columns: int
    range_m: Floats
    size_m: Floats
    reach_m: Floats
    velocity_m_s: Floats
    echo_counts: NDArray[np.uint8]

    @classmethod
    def even(cls, first_m: Floats, size_m: Floats, velocity_m_s: Floats, echo_db: Floats) -> Self:
        """Cells of one size in each ensemble, from the centre of its first, with a pulse as long.

        `velocity_m_s` and `echo_db` may have fewer than four beams or axes.
        """
        ensembles, count, _ = velocity_m_s.shape
        velocity, echo = np.full((ensembles, count, 4), np.nan), np.zeros((ensembles, count, 4))
        velocity[..., : velocity_m_s.shape[2]] = velocity_m_s
        echo[..., : echo_db.shape[2]] = np.nan_to_num(echo_db) / DB_PER_COUNT
        range_m = first_m[:, None] + size_m[:, None] * np.arange(count)
        sizes_m, counts = np.repeat(size_m[:, None], count, 1), echo.clip(0, 255).astype(np.uint8)
        return cls(np.full(ensembles, count), 0, range_m, sizes_m, size_m, velocity, counts)


@dataclass(frozen=True)
class Bottom:
    """The bed's velocity past the profiler, and its distance under each beam and straight down."""

    velocity_m_s: Floats
    range_m: Floats
    vertical_range_m: Floats

    @classmethod
    def absent(cls, count: int) -> Self:
        return cls(np.full((count, 4), np.nan), np.full((count, 4), np.nan), np.full(count, np.nan))


@dataclass(frozen=True)
class Fixes:
    """Satellite navigation: the GGA fix nearest each ensemble, and the mean of its VTG reports."""

    time_of_day_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    differential: Bools
    velocity_m_s: Vectors

    @classmethod
    def absent(cls, count: int) -> Self:
        time_s, latitude, longitude = np.full((3, count), np.nan)
        return cls(time_s, latitude, longitude, np.zeros(count, bool), np.full(count, NO_VECTOR))


@dataclass(frozen=True)
class Ensembles:
    """A profiler's record. An ensemble is the average of the pings that make one profile.

    `ordinal` is each ensemble's place in its file, from 1, and `number` is the instrument's own
    count. `time_s` counts from 1970 on the instrument's clock. `surface_range_m` is from the
    upward beam of a side-looking profiler.
    """

    instrument: Instrument
    ordinal: Ints
    number: Ints
    time_s: Floats
    temperature_c: Floats
    salinity_ppt: Floats
    sound_speed_m_s: Floats
    transducer_depth_m: Floats
    pressure_pa: Floats
    surface_range_m: Floats
    attitude: Attitude
    cells: Cells
    bottom: Bottom
    fixes: Fixes

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, rows: Ints | Bools) -> "Ensembles":
        """A copy that holds the chosen ensembles."""
        taken: Ensembles = _rows_of(self, rows)
        return taken


def _rows_of(part: Any, rows: Ints | Bools) -> Any:
    if isinstance(part, np.ndarray):
        return part[rows]
    if not isinstance(part, Ensembles | Attitude | Cells | Bottom | Fixes):
        return part
    return replace(part, **{f.name: _rows_of(getattr(part, f.name), rows) for f in fields(part)})
