"""The ports on offer. The browser chooses among them, and never names one."""

from urllib.parse import urlencode

from serial.tools import list_ports

from headrace.board.ports import pico_ports
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.schema import SiteFile

_SIMULATOR = "sim://?seed=1&pace="
_FAST = f"{_SIMULATOR}10"


def usb_boards() -> dict[str, str]:
    """The label of each board on USB, by its port."""
    return {port: f"Board on {port}" for port in pico_ports()}


def board_choices(site: SiteFile | None) -> dict[str, str]:
    """Each port's label, by its URL: boards on USB, then the simulator, then other serial ports."""
    simulators = {f"{_SIMULATOR}1": "Simulator", _FAST: "Simulator, 10 times as fast"}
    if isinstance(site, IntakeSite):
        bay = site.bay[-1]
        low, high = (f"{bay.name}{max(len(bay.levels) * third // 3, 1)}" for third in (1, 2))
        faults = urlencode({"dead": f"{low}.1", "clipped": f"{high}.2"})
        simulators[f"{_FAST}&{faults}"] = "Simulator with faults"
        simulators[f"{_FAST}&water=pier"] = "Simulator behind a pier"
    boards = usb_boards()
    others = {
        port.device: f"Serial port {port.device} ({port.description})"
        for port in list_ports.comports()
        if port.device not in boards
    }
    return boards | simulators | others
