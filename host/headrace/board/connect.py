"""From the ports that a user names to a link for each of a site's boards."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from headrace.board.link import Link
from headrace.board.ports import find_ports, serial_link
from headrace.core.errors import InputError
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.schema import SiteFile
from headrace.formats.site.transit import TransitSite
from headrace.simulate.intake_site import (
    Scenario,
    Simulation,
    build_electronics,
    is_simulated,
    parse_scenario,
    simulate_intake,
)
from headrace.simulate.port import SimulatedPort
from headrace.simulate.transit_site import simulate_conduit


@dataclass(frozen=True)
class Connection:
    """A link, the clock that its board lives by, and who to tell when the frame has moved."""

    link: Link
    clock_s: Callable[[], float] = time.monotonic
    frame_moved: Callable[[int], None] = lambda stop: None
    #: False for a simulated board whose clock stands still while it is not read.
    real_time: bool = True


def simulate(site: SiteFile, scenario: Scenario, board: int = 1) -> Simulation:
    if isinstance(site, IntakeSite):
        return simulate_intake(site, scenario, board)
    if isinstance(site, TransitSite):
        return simulate_conduit(site, scenario)
    return Simulation(build_electronics(lambda *_: iter(()), site, scenario, board))


def simulate_board(site: SiteFile, url: str, board: int) -> Connection:
    scenario = parse_scenario(url)
    simulation = simulate(site, scenario, board)
    port = SimulatedPort(simulation.electronics, pace=scenario.pace)
    link, electronics = Link(url, lambda: port), simulation.electronics
    return Connection(link, lambda: electronics.now_s, simulation.move_frame, scenario.pace > 0)


@contextlib.contextmanager
def connect(
    urls: Sequence[str], site: SiteFile, boards: int, first: int = 1
) -> Iterator[list[Connection]]:
    """Open a port for each board, in order. One `sim://` stands for all of them."""
    urls = list(urls) or find_ports(boards)
    simulated = [is_simulated(url) for url in urls]
    if simulated == [True]:
        urls *= boards
    elif any(simulated) and not all(simulated):
        raise InputError("A measurement is simulated or real. Do not mix sim:// with other ports.")
    if len(urls) != boards:
        raise InputError(
            f"The site has {boards} board(s) and {len(urls)} port(s) were named. "
            "Give --port once for each board, in the order of their numbers."
        )
    if not any(simulated) and len(set(urls)) < len(urls):
        raise InputError("The same port was named twice. Each board has its own.")
    with contextlib.ExitStack() as stack:
        connections = []
        for board, url in enumerate(urls, first):
            connection = (
                simulate_board(site, url, board) if any(simulated) else Connection(serial_link(url))
            )
            stack.callback(connection.link.close)
            connections.append(connection)
        yield connections
