"""A transect of a RiverSurveyor M9 or S5, as RiverSurveyor Live exports it for MATLAB.

The variables' meanings were checked against the reader in the USGS's QRevPy. Depths in the file
are from the surface, and velocities are over the ground and turned to true north. Both are undone
here, so that the draft, the reference and the declination can be given anew.
"""

from dataclasses import replace

import numpy as np

from headrace.adcp.ensembles import (
    Attitude,
    Bottom,
    Cells,
    Coordinates,
    Ensembles,
    Fixes,
    Instrument,
)
from headrace.adcp.settings import EDGE_COEFFICIENTS, Edge, Reference, TransectSettings
from headrace.adcp.sound_speed import in_water_m_s
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.core.statistics import mean_of_known
from headrace.formats.instruments.pd0.navigation import DIFFERENTIAL_FIXES, MEASURED_FIXES
from headrace.formats.instruments.profiler_file import ProfilerFile
from headrace.formats.instruments.sontek.matlab import CLOCK_START_S, Variables

_BEAM_ANGLE_DEG = 25.0
# The file's codes, for `Setup.coordinateSystem`, `System.Step`, an edge's method and the reference.
_EARTH_AXES = 2
_START_EDGE, _END_EDGE = 2, 4
_GIVEN_DISCHARGE, _VERTICAL_BANK = 0, 1
_REFERENCES: dict[float, Reference] = {2: "gga", 3: "vtg"}
#: Beams whose mean echoes differ by more than this have air under a transducer (QRev's limit).
_MOST_ECHO_SPREAD_DB = 12.0


def is_river_surveyor(variables: Variables) -> bool:
    return variables.find("WaterTrack.Velocity") is not None


def _magnetic(velocity: Floats, declination_deg: float) -> Floats:
    """East and north by the compass. A three-beam solution has zero for its error velocity."""
    level = (velocity[..., 0] + 1j * velocity[..., 1]) * np.exp(1j * np.radians(declination_deg))
    error = np.where(velocity[..., 3] == 0, np.nan, velocity[..., 3])
    return np.stack([level.real, level.imag, velocity[..., 2], error], axis=-1)


def _cells(variables: Variables, count: int, settings: TransectSettings) -> Cells:
    velocity = variables.si("WaterTrack.Velocity", (-1, 4, count)).transpose(2, 0, 1)
    velocity[..., :2] += variables.si("Summary.Boat_Vel", (count, 4))[:, None, :2]
    echo_db = variables.raw("System.SNR", (velocity.shape[1], 4, count), 0.0).transpose(2, 0, 1)
    by_beam = mean_of_known(np.where(np.isfinite(velocity[..., :1]), echo_db, np.nan), axis=1)
    velocity[np.ptp(by_beam, axis=1) > _MOST_ECHO_SPREAD_DB] = np.nan
    size_m = variables.si("System.Cell_Size", (count,))
    first_m = variables.si("System.Cell_Start", (count,)) + size_m / 2 - (settings.draft_m or 0)
    cells = Cells.even(first_m, size_m, _magnetic(velocity, settings.declination_deg), echo_db)
    # The pulse's length is in metres, even where the file labels it in feet.
    pulse_m = variables.raw("Summary.Transmit_Length", (count,), np.nan)
    return replace(cells, reach_m=(np.where(pulse_m > 0, pulse_m, size_m) + size_m) / 2)


def _bottom(variables: Variables, count: int, settings: TransectSettings) -> Bottom:
    """A lost track is written as zeros, or as the last sound one again."""
    velocity = variables.si("BottomTrack.BT_Vel", (count, 4))
    held = np.r_[False, (np.diff(velocity, axis=0) == 0).all(axis=1)]
    velocity[held | (velocity == 0).all(axis=1)] = np.nan
    slanted = variables.si("BottomTrack.BT_Beam_Depth", (count, 4)) - (settings.draft_m or 0)
    vertical = variables.si("BottomTrack.VB_Depth", (count,), 0.0) - (settings.draft_m or 0)
    return Bottom(
        _magnetic(velocity, settings.declination_deg),
        np.where(slanted > 0, slanted, np.nan),
        np.where(vertical > 0, vertical, np.nan),
    )


def _fixes(variables: Variables, count: int) -> Fixes:
    quality = variables.raw("GPS.GPS_Quality", (count,), 0.0)
    if not (fixed := np.isin(quality, MEASURED_FIXES)).any():
        return Fixes.absent(count)
    clock, latitude, longitude = (
        np.where(fixed, variables.raw(f"GPS.{name}", (count,)), np.nan)
        for name in ("Utc", "Latitude", "Longitude")
    )
    time_s = clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    # Each sample has a row of VTG reports, which is padded with zeros.
    course, speed, mode = (
        variables.raw(f"RawGPSData.Vtg{name}", (count, -1), 0.0)
        for name in ("TmgTrue", "SogMPS", "Mode")
    )
    heard = (mode > 0) & ~np.isin(mode, list(b"NE"))
    velocity = mean_of_known(speed * 1j * np.exp(-1j * np.radians(course)), 1, heard.astype(float))
    return Fixes(time_s, latitude, longitude, np.isin(quality, DIFFERENTIAL_FIXES), velocity)


def _edge(variables: Variables, side: int, step: int) -> Edge:
    prefix = f"Setup.Edges_{side}__"
    method = variables.number(f"{prefix}Method")
    return Edge(
        variables.number(f"{prefix}DistanceToBank"),
        EDGE_COEFFICIENTS["rectangular" if method == _VERTICAL_BANK else "triangular"],
        variables.number(f"{prefix}EstimatedQ") if method == _GIVEN_DISCHARGE else None,
        int(np.sum(variables.raw("System.Step") == step)),
    )


def _settings(variables: Variables) -> TransectSettings:
    from_left = variables.number("Setup.startEdge") == 0
    draft_m = variables.number("Setup.sensorDepth")
    return TransectSettings(
        draft_m=draft_m,
        left=_edge(variables, 0, _START_EDGE if from_left else _END_EDGE),
        right=_edge(variables, 1, _END_EDGE if from_left else _START_EDGE),
        start_bank="left" if from_left else "right",
        declination_deg=variables.number("Setup.magneticDeclination", 0),
        excluded_m=max(variables.number("Setup.screeningDistance", 0) - draft_m, 0.0),
    )


def _sound_speed_m_s(variables: Variables, temperature_c: Floats, salinity_ppt: float) -> float:
    """The speed that the instrument took, which the file does not record."""
    if variables.number("Setup.useFixedSoundSpeed", 0):
        return variables.number("Setup.fixedSoundSpeed")
    if variables.number("Setup.useMeasuredTemperature", 1):
        return in_water_m_s(float(np.median(temperature_c)), salinity_ppt)
    return in_water_m_s(variables.number("Setup.userTemperature"), salinity_ppt)


def parse(variables: Variables, source: Source) -> ProfilerFile:
    """The transect, with the draft, edges and reference that the crew set."""
    if variables.number("Setup.coordinateSystem") != _EARTH_AXES:
        raise InputError("it is not in the earth's axes. Choose ENU, and export it again.")
    time_s = variables.raw("System.Time") + CLOCK_START_S
    if not (count := len(time_s)):
        raise InputError("it holds no samples.")
    settings = _settings(variables)
    temperature_c = variables.si("System.Temperature", (count,))
    salinity_ppt = variables.number("Setup.userSalinity", 0)
    tilts = "Compass" if variables.find("Compass.Pitch") is not None else "System"
    angles = [
        np.nan_to_num(variables.raw(name, (count,), 0.0))
        for name in ("System.Heading", f"{tilts}.Pitch", f"{tilts}.Roll")
    ]
    frequency_khz = np.median(variables.raw("WaterTrack.WT_Frequency", (count,), np.nan))
    ensembles = Ensembles(
        instrument=Instrument(4, _BEAM_ANGLE_DEG, 1000 * float(frequency_khz)),
        ordinal=np.arange(count) + 1,
        number=np.nan_to_num(variables.raw("System.Sample", (count,), 0.0)).astype(np.int64),
        time_s=time_s,
        temperature_c=temperature_c,
        salinity_ppt=np.full(count, salinity_ppt),
        sound_speed_m_s=np.full(count, _sound_speed_m_s(variables, temperature_c, salinity_ppt)),
        transducer_depth_m=np.full(count, settings.draft_m, float),
        pressure_pa=np.zeros(count),
        surface_range_m=np.full(count, np.nan),
        attitude=Attitude.in_frame(Coordinates.EARTH, *angles),
        cells=_cells(variables, count, settings),
        bottom=_bottom(variables, count, settings),
        fixes=_fixes(variables, count),
    )
    return ProfilerFile(
        "riversurveyor",
        "SonTek RiverSurveyor transect",
        ensembles,
        [source],
        settings=settings,
        reference=_REFERENCES.get(variables.number("Setup.trackReference", 1), "bottom"),
        site=variables.text("SiteInfo.Site_Name"),
    )
