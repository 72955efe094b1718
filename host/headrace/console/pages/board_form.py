"""Choosing the site, and a port for each of its boards."""

from functools import partial

from headrace.console.boards import board_choices
from headrace.console.pages.controls import Message, box, button, choice_input, field, link, tag
from headrace.console.pages.frame import reported
from headrace.console.site_draft import site_choices, site_text
from headrace.console.state import ConsoleState
from headrace.formats.site.schema import SiteFile
from headrace.jobs.runs import parse_any_site
from headrace.simulate.intake_site import is_simulated


def no_site() -> None:
    with box("empty"):
        tag("p", "There is no site in the working folder yet.")
        link("Describe the site", "/site", "button primary")


class BoardForm:
    """With `site` given, only the ports are chosen. A log needs only `one_board` of the site's."""

    def __init__(
        self, state: ConsoleState, message: Message, site: str = "", *, one_board: bool = False
    ) -> None:
        self._state, self._message, self._one_board = state, message, one_board
        self._ports = list(state.ports)
        sites = {site: site} if site else site_choices(state.folder)
        self.site = state.site if state.site in sites else next(iter(sites))
        if not site:
            with field("Site"):
                choice_input(sites, self.site, self._choose, aria_label="Site")
        self._boards = box("contents")
        button("Look again", self._look)
        self._look()

    @property
    def ports(self) -> list[str]:
        return self._ports[:1] if is_simulated(self._ports[0]) else self._ports

    def _choose(self, site: str) -> None:
        self.site = self._state.site = site
        self._look()

    def _look(self) -> None:
        site: SiteFile | None = None
        readable = False
        with reported(self._state, self._message):
            if text := site_text(self._state.folder, self.site):
                site = parse_any_site(text, self.site)
            readable = True
        choices, boards = board_choices(site), 1 if self._one_board else getattr(site, "boards", 1)
        real = [port for port in choices if not is_simulated(port)] or list(choices)
        usual = [next(iter(choices)), *(real[min(n, len(real) - 1)] for n in range(1, boards))]
        found = not is_simulated(usual[0])
        # Once a board is plugged in, the simulator has to be chosen anew.
        earlier = {n: p for n, p in enumerate(self._ports) if not (found and is_simulated(p))}
        self._ports = [earlier[n] if earlier.get(n) in choices else usual[n] for n in range(boards)]
        with self._boards.clear():
            for number, port in enumerate(self._ports):
                name = f"Board {number + 1}" if boards > 1 else "Board"
                with field(name):
                    keep = partial(self._ports.__setitem__, number)
                    choice_input(choices, port, keep, aria_label=name)
        if readable and not found:
            self._message.show(
                "No board was found on USB. Plug one in, or use the simulator.",
                "note",
            )
