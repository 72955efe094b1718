"""One crossing, made ready to sum: depths, the boat's track and the water's velocity."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headrace.adcp import sound_speed
from headrace.adcp.continuity import unbroken
from headrace.adcp.coordinates import to_earth
from headrace.adcp.ensembles import NO_VECTOR, Ensembles, Vectors
from headrace.adcp.screening import jumps, spikes
from headrace.adcp.settings import Reference, TransectSettings
from headrace.adcp.track import boat_velocity, screened
from headrace.core.arrays import Bools, Floats
from headrace.core.errors import InputError
from headrace.core.statistics import fill_gaps, mean_of_known

FEWEST_ENSEMBLES = 5
#: A range that stands off its neighbours by both of these is a fish or a false echo. A judgement.
_DEPTH_SPIKE_M, _DEPTH_SPIKE_SHARE = 0.1, 0.3
_NO_TRACK = {
    "bottom": "has no bottom track, or one of zeros. With a GPS, use the reference gga or vtg",
    "gga": "has no GGA fixes. Use the reference bottom or vtg",
    "vtg": "has no VTG reports. Use the reference bottom or gga",
}


@dataclass(frozen=True)
class Crossing:
    """A profiler's record of a transect or of a moving-bed test, under the name of its file."""

    name: str
    ensembles: Ensembles
    settings: TransectSettings = TransectSettings()  # noqa: RUF009
    format: str = "pd0"


@dataclass(frozen=True)
class Transect:
    """A crossing in the earth's axes, by ensemble and cell.

    `water_m_s` is NaN outside the measured layer. Bad cells within that layer are interpolated,
    and so are `boat_m_s` and `depth_m`; `sound_cells`, `tracked` and `sounded` tell which are not.
    `ensembles` are the crossing's, with blanks for the missing. The boat is `underway` but for the
    ensembles that it stood at a bank for.
    """

    crossing: Crossing
    ensembles: Ensembles
    draft_m: float
    duration_s: Floats
    boat_m_s: Vectors
    depth_m: Floats
    cell_depth_m: Floats
    cell_size_m: Floats
    water_m_s: Vectors
    sound_cells: Bools
    tracked: Bools
    sounded: Bools
    underway: Bools

    @cached_property
    def profiled(self) -> Bools:
        """Which ensembles have a velocity."""
        return np.asarray(self.sound_cells.any(axis=1))

    @cached_property
    def steps_m(self) -> Vectors:
        """How far the boat moved in each ensemble."""
        return np.asarray(self.boat_m_s * self.duration_s * self.underway)

    @cached_property
    def mean_water_m_s(self) -> Vectors:
        """The mean velocity of each ensemble's measured layer."""
        return mean_of_known(self.water_m_s, 1, self.cell_size_m)


def _require_transect(ensembles: Ensembles) -> None:
    instrument = ensembles.instrument
    if instrument.beams < 4:
        raise InputError(
            f"has {instrument.beams} beams, so it is not from a moving boat. "
            "For a profiler on the wall, give --side-looking and the section"
        )
    if instrument.upward:
        raise InputError("is from a profiler that looks up, so it is not from a moving boat")
    if math.isnan(instrument.beam_angle_deg):
        raise InputError("does not state its beam angle")
    if len(ensembles) < FEWEST_ENSEMBLES:
        raise InputError(f"has only {len(ensembles)} of the {FEWEST_ENSEMBLES} ensembles needed")


def _bed_ranges_m(ensembles: Ensembles) -> tuple[Floats, Floats]:
    """The mean and the least range to the bed, with the vertical beam as a fallback.

    A shorter beam meets the bed nearer the boat, so each is weighted by 1 − r/Σr.
    """
    beams = np.column_stack([ensembles.bottom.range_m, ensembles.bottom.vertical_range_m])
    for beam in beams.T:
        beam[spikes(beam, _DEPTH_SPIKE_M, _DEPTH_SPIKE_SHARE)] = np.nan
    slanted, vertical = beams[:, :4], beams[:, 4]
    total = np.maximum(np.nansum(slanted, axis=1, keepdims=True), 1e-9)
    mean = mean_of_known(slanted, 1, 1 - slanted / total)
    return np.where(np.isnan(mean), vertical, mean), np.fmin.reduce(slanted, axis=1)


def _with_inner_cells_filled(water: Vectors, cell_depth_m: Floats) -> Vectors:
    known = np.isfinite(water)
    inner = known.cumsum(axis=1).astype(bool) & known[:, ::-1].cumsum(axis=1)[:, ::-1].astype(bool)
    inner &= np.isfinite(cell_depth_m)
    filled = water.copy()
    for row in np.flatnonzero((inner & ~known).any(axis=1)):
        filled[row, inner[row]] = fill_gaps(water[row, inner[row]], cell_depth_m[row, inner[row]])
    return filled


def _underway(crossing: Crossing, ensembles: Ensembles) -> Bools:
    start, end = crossing.settings.ends(crossing.settings.start_bank or "left")
    ordinal = np.maximum.accumulate(ensembles.ordinal)
    return np.asarray(
        (ordinal > start.held) & (ordinal <= crossing.ensembles.ordinal[-1] - end.held)
    )


def _prepare(crossing: Crossing, reference: Reference) -> Transect:
    _require_transect(crossing.ensembles)
    ensembles, settings = unbroken(crossing.ensembles), crossing.settings
    stretch = sound_speed.stretch(ensembles, settings.sound_speed_m_s)
    # A phased array's beams swing with the speed of sound, which leaves level velocities true.
    scale = np.ones(len(ensembles)) if ensembles.instrument.phased_array else stretch

    boat = boat_velocity(ensembles, settings, reference, scale)
    if not (tracked := np.isfinite(boat)).any():
        raise InputError(_NO_TRACK[reference])
    bed_m, nearest_m = _bed_ranges_m(ensembles)
    if not (sounded := np.isfinite(bed_m)).any():
        raise InputError("has no depths: no beam found the bed")
    duration_s = np.diff(ensembles.time_s, prepend=ensembles.time_s[0])
    moving = fill_gaps(boat, ensembles.time_s)
    bed_m = fill_gaps(bed_m, np.cumsum(np.abs(moving) * duration_s))

    cells = ensembles.cells
    # A side lobe reaches the bed straight down while the main beam is still cos θ of the way.
    lobe_m = np.fmin(nearest_m, bed_m) * math.cos(math.radians(ensembles.instrument.beam_angle_deg))
    clear = cells.range_m < (lobe_m - cells.reach_m)[:, None]
    clear &= (cells.size_m > 0) & (cells.range_m - cells.size_m / 2 >= settings.excluded_m - 1e-9)
    clear &= cells.range_m + cells.size_m / 2 < bed_m[:, None]
    earth = to_earth(cells.velocity_m_s, ensembles, settings.declination_deg)
    earth[~clear] = np.nan
    water = screened(earth, settings.three_beam) * scale[:, None] + boat[:, None]
    water[jumps(mean_of_known(water, 1))] = NO_VECTOR
    if not (sound := np.isfinite(water)).any():
        raise InputError("has no good velocity between the transducer and the bed")

    draft_m = settings.draft_m
    if draft_m is None:
        draft_m = max(float(np.median(ensembles.transducer_depth_m)), 0.0)
    cell_depth_m = np.where(clear, draft_m + cells.range_m * stretch[:, None], np.nan)
    return Transect(
        crossing=crossing,
        ensembles=ensembles,
        draft_m=draft_m,
        duration_s=duration_s,
        boat_m_s=moving,
        depth_m=draft_m + bed_m * stretch,
        cell_depth_m=cell_depth_m,
        cell_size_m=np.where(clear, cells.size_m * stretch[:, None], np.nan),
        water_m_s=_with_inner_cells_filled(np.where(sound, water, NO_VECTOR), cell_depth_m),
        sound_cells=sound,
        tracked=tracked,
        sounded=sounded,
        underway=_underway(crossing, ensembles),
    )


def prepare(crossing: Crossing, reference: Reference) -> Transect:
    """Screen a crossing, cut its side lobes, and refer its velocities to the ground."""
    try:
        return _prepare(crossing, reference)
    except InputError as error:
        raise InputError(f"{crossing.name} {error}.") from error
