from pathlib import Path
from typing import Any

import click

from headrace.cli.options import INPUT, Amount
from headrace.cli.result_command import result_command
from headrace.cli.table_options import table_options
from headrace.core.result import Result
from headrace.core.units import (
    ANGLE,
    FREQUENCY,
    LENGTH,
    NUMBER,
    TEMPERATURE,
    TIME,
    VELOCITY,
    Dimension,
)
from headrace.formats.table import TableOptions

_LENGTH, _SPEED, _TIME = Amount(LENGTH), Amount(VELOCITY), Amount(TIME)
_TEMPERATURE_DIFFERENCE = Dimension("temperature step", "K", {"K °C degC C": 1, "°F degF F": 5 / 9})


@result_command(
    "clamp-on",
    "headrace clamp-on docs/examples/clamp-on.csv --outside-diameter 0.8 --wall-thickness 12mm "
    "--temperature 10",
)
@click.argument("table", type=INPUT, required=False)
@click.option(
    "--outside-diameter",
    "outside_diameter_m",
    type=_LENGTH,
    required=True,
    help="Diameter of the bare pipe.",
)
@click.option(
    "--wall-thickness", "wall_m", type=_LENGTH, required=True, help="Thickness of the wall."
)
@click.option(
    "--temperature", type=Amount(TEMPERATURE), required=True, help="Temperature of the water."
)
@click.option(
    "--mounting",
    type=click.Choice(["direct", "v", "w", "crossed"], case_sensitive=False),
    help="The way of the sound.  [default: v]",
)
@click.option(
    "--wall-speed",
    "wall_sound_m_s",
    type=_SPEED,
    help="Speed of sound in the wall.  [default: 3230, steel's shear wave]",
)
@click.option("--liner", "liner_m", type=_LENGTH, help="Thickness of a liner.")
@click.option(
    "--liner-speed",
    "liner_sound_m_s",
    type=_SPEED,
    help="Speed of sound in the liner.  [default: 2500]",
)
@click.option(
    "--wedge-angle",
    "wedge_angle_deg",
    type=Amount(ANGLE),
    help="Wedge angle, from the wall's normal.  [default: 38]",
)
@click.option(
    "--wedge-speed",
    "wedge_sound_m_s",
    type=_SPEED,
    help="Speed of sound in the wedge.  [default: 2470]",
)
@click.option(
    "--roughness", "roughness_m", type=_LENGTH, help="Roughness of the bore.  [default: 0.1mm]"
)
@click.option("--delay", "delay_s", type=_TIME, help="Time in wedges, cables and electronics.")
@click.option("--zero-offset", "zero_offset_s", type=_TIME, help="t_up - t_down in still water.")
@click.option("--doppler", type=Amount(FREQUENCY), help="Carrier of a Doppler meter.")
@click.option("--reverse-flow", is_flag=True, help="The water may run backward, as in pumping.")
@click.option(
    "--diameter-u95",
    "u_outside_diameter_m",
    type=_LENGTH,
    help="Uncertainty of the outside diameter.  [default: 2mm]",
)
@click.option(
    "--wall-u95", "u_wall_m", type=_LENGTH, help="Uncertainty of the wall.  [default: 0.5mm]"
)
@click.option(
    "--liner-u95", "u_liner_m", type=_LENGTH, help="Uncertainty of the liner.  [default: 1mm]"
)
@click.option(
    "--temperature-u95",
    "u_temperature_c",
    type=Amount(_TEMPERATURE_DIFFERENCE),
    help="Uncertainty of the temperature, in K.  [default: 1]",
)
@click.option(
    "--wedge-u95", "u_wedge", type=Amount(NUMBER), help="Uncertainty of c/sin θ.  [default: 0.5%]"
)
@click.option(
    "--zero-u95", "u_time_difference_s", type=_TIME, help="Uncertainty of the zero.  [default: 1ns]"
)
@click.option(
    "--profile-u95",
    "u_profile",
    type=Amount(NUMBER),
    help="Uncertainty of the profile factor.  [default: 1.5%]",
)
@table_options
def command(
    table: Path | None,
    temperature: float,
    doppler: float | None,
    reverse_flow: bool,
    table_options: TableOptions,
    **flags: Any,
) -> Result:
    """Transducer spacing and discharge for a clamp-on meter.

    Without TABLE it gives the spacing. TABLE has t_down (with the flow) and t_up, and plane (A or
    B) for a crossed mounting; with --doppler it has shift.
    """
    from headrace.jobs.clamp_on import clamp_on_from_table
    from headrace.transit_time.clamp_on.budget import ClampOnTolerances
    from headrace.transit_time.clamp_on.refraction import ClampOnMeter
    from headrace.transit_time.clamp_on.setup import clamp_on_spacing

    given = {name: value for name, value in flags.items() if value is not None}
    known = {name[2:]: given.pop(name) for name in list(given) if name.startswith("u_")}
    meter, tolerances = ClampOnMeter(**given), ClampOnTolerances(**known)
    if table is None:
        return clamp_on_spacing(meter, temperature, tolerances=tolerances)
    return clamp_on_from_table(
        table,
        meter,
        temperature,
        doppler_carrier_hz=doppler,
        reverse_flow=reverse_flow,
        tolerances=tolerances,
        table_options=table_options,
    )
