"""`headrace efficiency`"""

from pathlib import Path
from typing import Any

import click

from headrace.cli.options import INPUT, Amount, corrected_site_option
from headrace.cli.result_command import result_command
from headrace.cli.table_options import table_options
from headrace.cli.tolerance_options import tolerance_options
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.core.units import ANGLE, AREA, LENGTH, NUMBER, POWER, TEMPERATURE, TIME


@result_command(
    "efficiency", "headrace efficiency docs/examples/turbine-test.csv --rated-head 2.51"
)
@click.argument("files", type=INPUT, nargs=-1, required=True)
@click.option("--rated-head", type=Amount(LENGTH), help="Convert points within 3 % to this head.")
@click.option(
    "--temperature", type=Amount(TEMPERATURE), help="Of the water.  [default: the site's, or 15 °C]"
)
@click.option("--latitude", type=Amount(ANGLE), help="Latitude of the plant, for local gravity.")
@click.option("--altitude", type=Amount(LENGTH), default=0.0, help="Above the sea, for gravity.")
@click.option("--inlet-area", type=Amount(AREA), help="Adds the velocity head at the inlet.")
@click.option("--outlet-area", type=Amount(AREA), help="Takes off the velocity head at the outlet.")
@click.option(
    "--inlet-elevation", type=Amount(LENGTH), help="Elevation of the inlet's pressure gauge."
)
@click.option(
    "--outlet-elevation", type=Amount(LENGTH), help="Elevation of the outlet's pressure gauge."
)
@click.option("--generator-efficiency", type=Amount(NUMBER), help="As in 0.97 or 97%.")
@click.option("--generator-loss", type=Amount(POWER), default=0.0, help="A fixed loss to add.")
@click.option("--guarantee", type=Amount(NUMBER), help="Guaranteed weighted average, as in 91%.")
@click.option("--guarantee-table", type=INPUT, help="Guaranteed points: power, efficiency, weight.")
@click.option(
    "--average", type=Amount(TIME), help="Make points of a log's steady periods this long."
)
@click.option("--cam-as-found", type=INPUT, help="Table of blade and gate, to state the gain over.")
@click.option("--index-law", type=INPUT, help="What 'index --json' printed, to turn dp into flow.")
@corrected_site_option
@tolerance_options(discharge="1", power="0.5", head="0.3", generator="0.2")
@table_options
def command(files: tuple[Path, ...], **flags: Any) -> Result:
    """Turbine efficiency: its curve, best point, average and guarantee.

    FILES is one table with the columns power, head and discharge, or a recording or stored result
    of each load. Headwater and tailwater, or inlet_pressure and outlet_pressure, may stand for
    head. With blade and gate, the curve is a Kaplan unit's envelope, and the cam is given.
    """
    from headrace.jobs.efficiency import efficiency_from_files
    from headrace.turbine.plant import Plant
    from headrace.turbine.readings import TurbineTolerances

    if flags["guarantee"] is not None and flags["guarantee_table"]:
        raise InputError("Give --guarantee or --guarantee-table, not both.")
    plant = Plant(
        rated_head_m=flags["rated_head"],
        temperature_c=flags["temperature"],
        latitude_deg=flags["latitude"],
        altitude_m=flags["altitude"],
        inlet_area_m2=flags["inlet_area"],
        outlet_area_m2=flags["outlet_area"],
        inlet_elevation_m=flags["inlet_elevation"],
        outlet_elevation_m=flags["outlet_elevation"],
        generator_efficiency=flags["generator_efficiency"],
        generator_loss_w=flags["generator_loss"],
    )
    return efficiency_from_files(
        files,
        plant=plant,
        guarantee=flags["guarantee_table"] or flags["guarantee"],
        average_s=flags["average"],
        tolerances=TurbineTolerances(**flags["tolerances"]),
        table_options=flags["table_options"],
        site=flags["site"],
        cam_as_found=flags["cam_as_found"],
        index_law=flags["index_law"],
    )
