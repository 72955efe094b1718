"""Solve a table of a clamp-on meter's readings."""

import numpy as np

from headrace.core.result import Result
from headrace.core.units import FREQUENCY
from headrace.formats.inputs.transit_times import PLANE, T_DOWN, T_UP, planes_of
from headrace.formats.table import Column, TableOptions, TableSource, read_table
from headrace.jobs.citing import blaming, cite_tables
from headrace.transit_time.clamp_on.budget import ClampOnTolerances
from headrace.transit_time.clamp_on.refraction import ClampOnMeter
from headrace.transit_time.clamp_on.solve import solve_clamp_on, solve_doppler

COLUMNS = (PLANE, T_DOWN, T_UP)
DOPPLER_COLUMNS = (Column("shift", FREQUENCY, ("doppler shift", "doppler", "frequency shift")),)


def clamp_on_from_table(
    table: TableSource,
    meter: ClampOnMeter,
    temperature_c: float,
    *,
    doppler_carrier_hz: float | None = None,
    reverse_flow: bool = False,
    tolerances: ClampOnTolerances | None = None,
    table_options: TableOptions | None = None,
) -> Result:
    """The discharge of a full pipe, from the readings of transducers clamped on its outside.

    The mean velocity along the refracted ray is multiplied by the bore's area, and by the profile
    factor of the logarithmic law. That holds in a long straight pipe.

    Parameters
    ----------
    table : path, DataFrame or mapping of arrays
        The times `t_down` (with the flow) and `t_up` in s, and `plane` (A or B) for a crossed
        mounting. For a Doppler meter it has `shift` in Hz.
    meter : ClampOnMeter
        The pipe, the wedges and the mounting.
    temperature_c : float
        The water's temperature in °C, from 0 to 80.
    doppler_carrier_hz : float, optional
        The carrier in Hz, if the meter is a Doppler meter.
    reverse_flow : bool
        Whether the water may run backward. Otherwise that is refused as swapped times.
    tolerances : ClampOnTolerances, optional
        How well the installation is known.
    table_options : TableOptions, optional
        How to read the table, where that cannot be found from it.

    Returns
    -------
    Result
        The quantities `discharge` in m³/s and `spacing` in m. The details are `bore` in m, `legs`,
        `path_velocity` in m/s, `reynolds`, `profile_factor`, and `sensitivities` in m³/s for each
        metre of the diameter, the wall and the liner.

    Examples
    --------
    >>> meter = ClampOnMeter(outside_diameter_m=0.8, wall_m=0.012)
    >>> print(clamp_on_from_table("docs/examples/clamp-on.csv", meter, 10).discharge)
    1.226 ± 0.021 m3/s
    """
    columns = COLUMNS if doppler_carrier_hz is None else DOPPLER_COLUMNS
    read = read_table(table, columns, table_options)
    planes = np.array(planes_of(read))
    with blaming(read):
        if doppler_carrier_hz is None:
            times = {
                str(plane): (read["t_down"][planes == plane], read["t_up"][planes == plane])
                for plane in np.unique(planes)
            }
            result = solve_clamp_on(
                meter, times, temperature_c, reverse_flow=reverse_flow, tolerances=tolerances
            )
        else:
            result = solve_doppler(
                meter,
                read["shift"],
                doppler_carrier_hz,
                temperature_c,
                reverse_flow=reverse_flow,
                tolerances=tolerances,
            )
    return cite_tables(result, [read], table_options)
