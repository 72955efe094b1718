"""A SonTek-SL of the third generation, as its program exports it for MATLAB.

The beam angle and the cells' ranges were checked against the reader in the USGS's advmdata.
"""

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
from headrace.adcp.sound_speed import in_water_m_s
from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.instruments.profiler_file import ProfilerFile
from headrace.formats.instruments.sontek.matlab import CLOCK_START_S, Variables

_BEAM_ANGLE_DEG = 25.0
#: The first cell's centre lies this many cells beyond the blanking distance.
_CELLS_TO_FIRST_CENTRE = 1.5
_SETUP = "System_IqSetup.advancedSetup"


def is_sl(variables: Variables) -> bool:
    return variables.find("FlowData_SampleTime") is not None


def _cells(variables: Variables, count: int) -> Cells:
    first = variables.si("Profile_0_Vel", (count, -1))
    beams = np.stack([first, variables.si("Profile_1_Vel", first.shape)], axis=-1)
    amplitudes = [variables.raw(f"Profile_{beam}_Amp", first.shape, 1.0) for beam in (0, 1)]
    size_m = variables.si("FlowSubData_PrfHeader_0_CellSize", (count,))
    blank_m = variables.si("FlowSubData_PrfHeader_0_BlankingDistance", (count,))
    # The beams read away from the transducer, where ours read toward it. Exchanging them leaves
    # the velocity along the channel with the instrument's own sign.
    echo_db = 20 * np.log10(np.maximum(np.stack(amplitudes[::-1], axis=-1), 1))
    return Cells.even(blank_m + _CELLS_TO_FIRST_CENTRE * size_m, size_m, -beams[..., ::-1], echo_db)


def parse(variables: Variables, source: Source) -> ProfilerFile:
    """The samples of a deployment, each with its profile across the channel."""
    if variables.find("Profile_2_Vel") is not None:
        raise InputError("it is from a SonTek-IQ on the bed. Rate it with index-velocity.")
    if variables.find("Profile_0_Vel") is None:
        raise InputError("it holds no cells. Record profiles, or rate it with index-velocity.")
    time_s = variables.raw("FlowData_SampleTime") / 1e6 + CLOCK_START_S
    if not (count := len(time_s)):
        raise InputError("it holds no samples.")
    temperature_c = variables.si("FlowData_Temp", (count,))
    salinity_ppt = variables.number("System_IqSetup.basicSetup.userSalinity", 0)
    taken_c = float(np.median(temperature_c))
    if not variables.number(f"{_SETUP}.useMeasuredTemperature", 1):
        taken_c = variables.number(f"{_SETUP}.userTemperature")
    fixed_m_s = variables.number(f"{_SETUP}.fixedSoundSpeed", 0)
    surface_m = variables.si("FlowData_Range", (count,), 0.0)
    pitch, roll = (variables.raw(f"FlowData_{name}", (count,), 0.0) for name in ("Pitch", "Roll"))
    ensembles = Ensembles(
        instrument=Instrument(2, _BEAM_ANGLE_DEG, np.nan, signed_pitch=False),
        ordinal=np.arange(count) + 1,
        number=np.arange(count) + 1,
        time_s=time_s,
        temperature_c=temperature_c,
        salinity_ppt=np.full(count, salinity_ppt),
        sound_speed_m_s=np.full(count, fixed_m_s or in_water_m_s(taken_c, salinity_ppt)),
        transducer_depth_m=np.zeros(count),
        pressure_pa=np.nan_to_num(variables.si("FlowData_AdjustedPressure", (count,), 0.0)),
        surface_range_m=np.where(surface_m > 0, surface_m, np.nan),
        attitude=Attitude.in_frame(Coordinates.BEAM, np.zeros(count), pitch, roll),
        cells=_cells(variables, count),
        bottom=Bottom.absent(count),
        fixes=Fixes.absent(count),
    )
    site = variables.text("System_IqSetup.basicSetup.siteName")
    return ProfilerFile("sontek-sl", "SonTek-SL record", ensembles, [source], site=site)
