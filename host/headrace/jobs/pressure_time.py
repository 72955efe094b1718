"""A pressure-time discharge from a table."""

from collections.abc import Sequence

import numpy as np

from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.units import PRESSURE
from headrace.formats.table import (
    Column,
    Table,
    TableOptions,
    TableSource,
    read_table,
    recalling_doubts,
)
from headrace.jobs.citing import blaming, cite_tables
from headrace.pressure_time.budget import ClosureTolerances
from headrace.pressure_time.conduit import Reach
from headrace.pressure_time.discharge import pressure_time_discharge
from headrace.pressure_time.momentum import Friction

DP_SYNONYMS = ("differential pressure", "pressure difference", "delta p", "Δp", "diff pressure")
COLUMNS = (
    # A closure takes seconds, and is sampled many times in each.
    Column("time", "time", one_run=True, shortest_s=2, longest_step_s=0.5),
    Column(
        "dp",
        PRESSURE,
        DP_SYNONYMS,
        fallbacks=("diff press", "differenzdruck", "pression différentielle"),
        known_by_unit=PRESSURE,
    ),
)


def pressure_time_from_table(
    path: TableSource,
    reaches: Sequence[Reach],
    *,
    leakage_m3_s: float = 0.0,
    temperature_c: float | None = None,
    friction: Friction = "unsteady",
    start_s: float | None = None,
    end_s: float | None = None,
    tolerances: ClosureTolerances | None = None,
    table_options: TableOptions | None = None,
) -> Result:
    """The discharge before a gate closed, from the pressure that stopped the water.

    This is Gibson's method, Q = ∫(Δp + ξ) dt / (ρ Σ L/A) + q, with the friction loss ξ and the
    leakage q. The unsteady friction is Brunone's, as NTNU and LTU proposed it. The pipe must be
    full, and the record must hold steady flow, one whole closure and some swings after it.

    Parameters
    ----------
    path : path, DataFrame or mapping of arrays
        The `time` in s, and `dp` in Pa: the piezometric pressure at the downstream tap less that at
        the upstream one. It may have any constant offset.
    reaches : sequence of Reach
        The pipe between the taps, from upstream down.
    leakage_m3_s : float
        What the shut gate still passes, in m³/s.
    temperature_c : float, optional
        The water's temperature in °C. Without it, 15 °C is taken and the budget widens.
    friction : {"unsteady", "standard"}
        The model of friction during the closure. The standard one keeps its friction factor.
    start_s, end_s : float, optional
        Times just outside the closure, in s, in place of those that are found. Giving `end_s` also
        states that the gate had shut by then.
    tolerances : ClosureTolerances, optional
        How well the sensor, the pipe and the leakage are known.
    table_options : TableOptions, optional
        How to read the table, where that cannot be found from it.

    Returns
    -------
    Result
        The quantity `discharge` in m³/s. The details are `start` and `end` in s, `sensor_zero` and
        `initial_loss` in Pa, `friction_factor`, `reynolds`, `ringing_period` in s, and
        `by_friction`, the discharge by each model.

    Examples
    --------
    >>> pipe = [Reach(length_m=360, diameter_m=2.5)]
    >>> result = pressure_time_from_table("docs/examples/closure.csv", pipe, temperature_c=20)
    >>> print(result.discharge)
    20.00 ± 0.12 m3/s
    """
    table = read_table(path, COLUMNS, table_options)
    with recalling_doubts([table]):
        _require_rising(table)
    with blaming(table):
        result = pressure_time_discharge(
            table["time"],
            table["dp"],
            reaches,
            leakage_m3_s=leakage_m3_s,
            temperature_c=temperature_c,
            friction=friction,
            start_s=start_s,
            end_s=end_s,
            tolerances=tolerances,
        )
    return cite_tables(result, [table], table_options)


def _require_rising(table: Table) -> None:
    rows = np.flatnonzero(np.isfinite(table["time"]))
    if (back := np.flatnonzero(np.diff(table["time"][rows]) <= 0)).size:
        raise InputError(
            f"{table.place(int(rows[back[0] + 1]), 'time')}: the time does not rise. Give one "
            "closure, in order, with enough decimals to tell its samples apart."
        )
