"""Listening to every path and reading every sensor before a test."""

from collections.abc import Sequence

from headrace.acquire.listening import PathCheck, gather
from headrace.acquire.methods import METHODS
from headrace.acquire.operator import Operator
from headrace.acquire.provenance import is_simulator, titled
from headrace.acquire.recorded import Method, muster
from headrace.acquire.run import Crew
from headrace.acquire.slow_inputs import InputReading, SlowInputs, readings_listing
from headrace.board.connect import Connection, connect
from headrace.core.quality import worst
from headrace.core.result import Result
from headrace.formats.site.file import SiteSource, read_site
from headrace.formats.site.schema import SlowInput
from headrace_protocol.messages import LOG, SLOW, SLOW_RATE_HZ

__all__ = ["PathCheck", "check", "check_on"]

_READING_MS = 2000


def check(
    site: SiteSource,
    *,
    ports: Sequence[str] = (),
    operator: Operator | None = None,
    crossed: bool | None = None,
) -> Result:
    """Ping each path of a site a few times and read its sensors. Nothing is recorded.

    Parameters
    ----------
    site : path
        The site file.
    ports : sequence of str
        One for each board, or `sim://` for the simulator. With none, a lone board on USB is used.
    operator : Operator, optional
        Is told of the progress.
    crossed : bool, optional
        Listen from each sender to each receiver of a level. The default is to do so if the site
        file asks for crossed paths or has a trailing element.

    Returns
    -------
    Result
        `paths` has each path's `peak` and `noise` in ADC counts, `gain_db`, `sound_speed` in m/s,
        `echoes`, `waveform` and `quality`. `input_readings` has each sensor's `value` in SI and
        its `quality`. `simulated` says whether the board was.

    Examples
    --------
    >>> result = check("docs/examples/site.toml", ports=["sim://?dead=A2.1"])
    >>> result.quality.messages[0][:40]
    'Bay A, level 2: element 1 hears nothing '
    """
    described, operator = read_site(site).site, operator or Operator()
    settings = {"crossed": described.suits_crossing if crossed is None else crossed}
    method = METHODS[described.method](described, settings)
    with connect(ports, described, described.boards) as connections:
        for connection in connections:
            connection.link.on_hearing = operator.board_heard
        return check_on(method, connections, operator)


def check_on(method: Method, connections: Sequence[Connection], operator: Operator) -> Result:
    crews = muster(method, connections)
    readings = _read_sensors(crews, method.site.input)
    if readings:
        operator.readings(readings)
    hearing = method.listen(crews, operator)
    simulated = any(is_simulator(crew.identity) for crew in crews)
    return Result(
        "check",
        titled(f"Signal check: {method.site.name}", simulated),
        quality=worst([*(one.quality for one in readings), hearing.quality, method.site.slips]),
        details={"paths": hearing.paths, "input_readings": readings, "simulated": simulated},
        exhibits=[hearing.listing, *readings_listing(readings), *hearing.waveforms],
    )


def _read_sensors(crews: Sequence[Crew], sensors: Sequence[SlowInput]) -> list[InputReading]:
    slow = SlowInputs(sensors)
    for crew in crews:
        if any(sensor.board == crew.number for sensor in sensors):
            for frame in gather(crew, LOG, {"duration_ms": _READING_MS}, SLOW):
                slow.add_samples(crew.number, frame["first"] / SLOW_RATE_HZ, frame["samples"])
    return slow.readings()
