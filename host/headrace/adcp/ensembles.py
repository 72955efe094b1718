"""What a profiler records. Every array has a row for each ensemble, and NaN for a bad value."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from headrace.core.arrays import Bools, Floats, Ints

Vectors = NDArray[np.complex128]
"""Horizontal vectors, as east + i·north."""

NO_VECTOR = complex(np.nan, np.nan)


class Frame(IntEnum):
    """The axes that velocities are recorded in."""

    BEAM = 0
    INSTRUMENT = 1
    SHIP = 2
    EARTH = 3


@dataclass(frozen=True)
class Instrument:
    """The profiler. `beam_matrix` is its own calibration from beams to axes, if it records one."""

    beams: int
    beam_angle_deg: float
    frequency_hz: float
    firmware: str = ""
    upward: bool = False
    convex: bool = True
    phased_array: bool = False
    beam_matrix: Floats | None = None


@dataclass(frozen=True)
class Attitude:
    """How the profiler lay. `alignment_deg` turns its forward beam into the ship's axis."""

    frame: Ints
    tilts_applied: Bools
    alignment_deg: Floats
    heading_deg: Floats
    pitch_deg: Floats
    roll_deg: Floats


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


@dataclass(frozen=True)
class Bottom:
    """The bed's velocity past the profiler, and its distance under each beam and straight down."""

    velocity_m_s: Floats
    range_m: Floats
    vertical_range_m: Floats


@dataclass(frozen=True)
class Fixes:
    """Satellite navigation: the GGA fix nearest each ensemble, and the mean of its VTG reports."""

    time_of_day_s: Floats
    latitude_deg: Floats
    longitude_deg: Floats
    differential: Bools
    velocity_m_s: Vectors


@dataclass(frozen=True)
class Ensembles:
    """A profiler's record. `time_s` counts from 1970 on the instrument's own clock."""

    instrument: Instrument
    time_s: Floats
    temperature_c: Floats
    sound_speed_m_s: Floats
    transducer_depth_m: Floats
    pressure_pa: Floats
    attitude: Attitude
    cells: Cells
    bottom: Bottom
    fixes: Fixes

    def __len__(self) -> int:
        return len(self.time_s)
