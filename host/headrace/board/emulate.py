"""The simulated board at the far end of a real serial port."""

import contextlib
from collections.abc import Callable

import serial

from headrace.board.connect import simulate
from headrace.board.ports import RS485_BAUD, open_port
from headrace.core.errors import BoardError, InputError
from headrace.formats.site.schema import SiteFile
from headrace.simulate.intake_site import Simulation, is_simulated, parse_scenario
from headrace.simulate.port import SimulatedPort

_READ_BYTES = 1 << 16


def emulate(
    site: SiteFile,
    port: str,
    scenario_url: str = "sim://",
    board: int = 1,
    *,
    on_ready: Callable[[Simulation], None] = lambda simulation: None,
) -> None:
    """Serve whatever host is on the cable, until Ctrl-C.

    Unless the scenario says otherwise, the board keeps to real time and to RS-485's speed.
    """
    if is_simulated(port):
        raise InputError("--port is the real port to serve, such as COM4. sim:// is a --scenario.")
    if not is_simulated(scenario_url):
        raise InputError(f"{scenario_url}: write a scenario like sim://?speed=1.5.")
    scenario = parse_scenario(scenario_url)
    usual = {"baud": RS485_BAUD, "pace": 1.0}
    scenario = scenario.model_copy(
        update={name: usual[name] for name in usual.keys() - scenario.model_fields_set}
    )
    if not scenario.pace:
        raise InputError(f"{scenario_url}: pace must be above 0, since the host keeps real time.")
    simulation = simulate(site, scenario, board)
    firmware = SimulatedPort(simulation.electronics, pace=scenario.pace)
    with contextlib.closing(open_port(port, timeout_s=0)) as line:
        on_ready(simulation)
        while True:
            try:
                firmware.write(line.read(_READ_BYTES))
                # Like a real board's, the frames are lost if nobody takes them off the line.
                with contextlib.suppress(serial.SerialTimeoutException):
                    line.write(firmware.read(_READ_BYTES))
            except OSError as error:
                raise BoardError(f"{port}: the port has gone. Check its adapter.") from error
