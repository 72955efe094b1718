"""The page of what is in the working folder: recordings, results, and any other file."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar
from urllib.parse import quote

from nicegui import ui

from headrace.console.campaign_files import recorded_points
from headrace.console.pages import controls
from headrace.console.pages.controls import box, button, link, tag, tick_input
from headrace.console.pages.drop import drop_zone
from headrace.console.pages.frame import Errands, frame
from headrace.console.pages.links import method_url, point_url, result_url
from headrace.console.recordings import Listed, export_archive, list_recordings
from headrace.console.request import PROCESS, request_on
from headrace.console.result_store import RESULTS, Summary
from headrace.console.state import ConsoleState
from headrace.console.transfers import download_url
from headrace.core.errors import InputError

_MOST_ROWS = 200
_Item = TypeVar("_Item")


async def runs_page(state: ConsoleState) -> None:
    recordings = await asyncio.to_thread(list_recordings, state.folder)
    results = await asyncio.to_thread(state.results.summaries)
    with frame(state, "Runs"):
        _RunsPage(state, recordings, results)


class _RunsPage:
    def __init__(
        self, state: ConsoleState, recordings: Sequence[Listed], results: Sequence[Summary]
    ) -> None:
        self._state = state
        self._ticked_recordings: dict[str, bool] = {}
        self._ticked_results: dict[str, bool] = {}
        self._errands = Errands(state)
        self._points = recorded_points(state.folder)
        with box("title"):
            tag("h1", "Recordings")
            with box("bar"):
                button("Efficiency curve", partial(self._from_recordings, "efficiency"))
                button("Winter-Kennedy index", partial(self._from_recordings, "index"))
        _table(("", "Recording", "Site", "Started", "Size", ""), recordings, self._recording)
        with box("title"):
            tag("h1", "Results")
            button("Compare", self._compare)
        _table(("", "Name", "What", "Result", "Quality", "Solved"), results, self._result)
        tag("h1", "Other files")
        tag("p", f"The working folder is {state.folder.root}", "hint")
        drop_zone("Files", _reload_with, many=True, small=True)
        listed = {recording.name for recording in recordings}
        others = [
            f for f in state.folder.files() if not (f in listed or f.startswith(f"{RESULTS}/"))
        ]
        with box("files"):
            for name in others[:_MOST_ROWS]:
                link(name, download_url(name), download="")

    def _recording(self, one: Listed) -> None:
        if one.name in self._points:
            tag("td")
        else:
            _tick(one.name, self._ticked_recordings)
        with tag("td"):
            link(one.name, download_url(one.name), download="")
        tag("td", one.site)
        tag("td", f"{one.started:%Y-%m-%d %H:%M}" if one.started else "")
        tag("td", f"{one.size_bytes / 1e6:.1f} MB")
        with tag("td"), box("bar end"):
            if self._state.active and self._state.active.recording == one.name:
                link("Being recorded", "/measure", "button slim")
                return
            if point := self._points.get(one.name):
                # Solved here, it would lack the test's corrections.
                link(f"Point {point} of the test", point_url(point), "button slim primary")
                self._export_button(one.name)
                return
            button(
                "Open", partial(self._open, one.name), "slim primary", aria_label=f"Open {one.name}"
            )
            link("Solve with…", method_url(PROCESS, [one.name]), "button slim")
            link("Resume", f"/measure?resume={quote(one.name)}", "button slim")
            self._export_button(one.name)

    def _export_button(self, recording: str) -> None:
        button("Export", partial(self._export, recording), "slim", aria_label=f"Export {recording}")

    def _result(self, one: Summary) -> None:
        _tick(one.name, self._ticked_results)
        with tag("td"):
            link(one.name, result_url(one.name))
        tag("td", one.title)
        tag("td", one.headline[self._state.units], "number")
        with tag("td"):
            controls.grade(one.quality.level)
        tag("td", f"{one.made:%Y-%m-%d %H:%M}", "number")

    async def _from_recordings(self, command: str) -> None:
        def form_url() -> str:
            files = map(self._as_last_solved, _chosen(self._ticked_recordings, "recordings"))
            return method_url(command, list(files))

        if url := await self._errands.run("Looking for their results…", form_url):
            ui.navigate.to(url)

    def _as_last_solved(self, recording: str) -> str:
        """The recording's latest result, which has its corrections, or else the recording."""
        stored = self._state.latest_result(recording)
        return self._state.results.json_name(stored) if stored else recording

    async def _open(self, recording: str) -> None:
        await self._show(partial(self._state.open_recording, recording))

    async def _compare(self) -> None:
        def compare() -> str:
            files = map(self._state.results.json_name, _chosen(self._ticked_results, "results"))
            return self._state.solve(request_on("compare", list(files)))

        await self._show(compare)

    async def _show(self, solve: Callable[[], str]) -> None:
        if name := await self._errands.run("Solving…", solve):
            ui.navigate.to(result_url(name))

    async def _export(self, recording: str) -> None:
        job = partial(export_archive, self._state.folder, recording)
        if archive := await self._errands.run("Writing the tables…", job):
            ui.download.from_url(download_url(archive))


def _reload_with(names: list[str]) -> None:
    if names:
        ui.navigate.reload()


def _chosen(ticked: dict[str, bool], what: str) -> list[str]:
    if len(names := sorted(name for name, on in ticked.items() if on)) < 2:
        raise InputError(f"Tick two or more {what} first.")
    return names


def _tick(name: str, ticked: dict[str, bool]) -> None:
    with tag("td", "", "tick"):
        tick_input(False, partial(ticked.__setitem__, name), aria_label=f"Tick {name}")


def _table(headings: Sequence[str], items: Sequence[_Item], row: Callable[[_Item], None]) -> None:
    if not items:
        tag("p", "None yet.", "hint")
        return
    with tag("table", "", "list"):
        controls.heading_row(*headings)
        with tag("tbody"):
            for item in items[:_MOST_ROWS]:
                with tag("tr"):
                    row(item)
    if len(items) > _MOST_ROWS:
        tag("p", f"The newest {_MOST_ROWS} of {len(items)}.", "hint")
