"""Solve a table of a clamp-on meter's readings."""

from pathlib import Path

import numpy as np

from headrace.core.result import Result
from headrace.core.units import FREQUENCY
from headrace.formats.inputs.transit_times import PLANE, T_DOWN, T_UP, planes_of
from headrace.formats.table import Column, TableOptions, read_table
from headrace.jobs.citing import blaming, cite_tables
from headrace.transit_time.clamp_on.refraction import ClampOnMeter
from headrace.transit_time.clamp_on.setup import ClampOnTolerances
from headrace.transit_time.clamp_on.solve import solve_clamp_on, solve_doppler

_SHIFT = Column("shift", FREQUENCY, ("doppler shift", "doppler", "frequency shift"))


def clamp_on_from_table(
    table: str | Path,
    meter: ClampOnMeter,
    temperature_c: float,
    *,
    doppler_carrier_hz: float | None = None,
    reverse_flow: bool = False,
    tolerances: ClampOnTolerances | None = None,
    table_options: TableOptions | None = None,
) -> Result:
    """The discharge from `t_down` and `t_up`, or from `shift` if a Doppler carrier is given."""
    columns = [PLANE, T_DOWN, T_UP] if doppler_carrier_hz is None else [_SHIFT]
    read = read_table(table, columns, table_options)
    planes = np.array(planes_of(read))
    with blaming(read.name):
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
