"""The page that the console opens on: the test's verdict, curve and points, and the next point."""

import asyncio
from collections.abc import Sequence
from functools import partial

from nicegui import ui

from headrace.campaign.file import Campaign, load_campaign
from headrace.campaign.points import CampaignPoint
from headrace.console.campaign_files import last_change, solve_test, write_test
from headrace.console.pages import controls
from headrace.console.pages.campaign_details import start_form
from headrace.console.pages.controls import Message, box, button, link, tag
from headrace.console.pages.figure import FigureView
from headrace.console.pages.frame import FOLLOW_S, Errands, frame, reported
from headrace.console.pages.links import point_url
from headrace.console.pages.live import LiveView
from headrace.console.pages.next_point import NextPoint
from headrace.console.pictures import Picture
from headrace.console.session import Session
from headrace.console.state import ConsoleState
from headrace.console.transfers import TEST_REPORT_URL, download_url
from headrace.core.exhibits import Axis, Listing, Plot, Verdict
from headrace.core.result import Result
from headrace.report.display import show_number
from headrace.report.tables import exhibits_of, headlines, listing_table

_CURVE_HEIGHT_PX = 200
_FIRST_STEPS = {
    "Give the guarantee and the unit's data": "/details",
    "Describe the site and its sensors": "/site",
    "Check every path and sensor": "/check",
}
_CURVES = ("Efficiency curve", "The cam")


def campaign_page(state: ConsoleState) -> None:
    with frame(state, "Test"):
        if last_change(state.folder):
            _CampaignPage(state)
        else:
            start_form(state)


class _CampaignPage:
    """Follows the test's file and the boards, whichever tab or program changes them."""

    def __init__(self, state: ConsoleState) -> None:
        self._state = state
        self._errands = Errands(state)
        with box("title"):
            self._title = tag("h1", "The test")
            with box("bar"):
                link("Details", "/details", "button")
                link("Report", TEST_REPORT_URL, "button", target="_blank")
                button("Download Excel", partial(self._download, ".xlsx"))
                button("Download PDF", partial(self._download, ".pdf"))
        self._live, self._failure, self._problem = box("embedded"), Message(), Message()
        with box("test") as self._body:
            self._verdict = box("standing")
            self._next = NextPoint(state)
            self._curves = box("plots curves")
            self._points = box("points")
        self._solved: tuple[int, ...] | None = None
        self._watched: Session | None = None
        ui.timer(FOLLOW_S, self._follow_the_boards)
        ui.timer(FOLLOW_S, self._follow_the_file)

    def _follow_the_boards(self) -> None:
        session = self._state.measuring
        running = session if session and session.point and session.running else None
        if running is not self._watched:
            self._failure.show(self._watched.error if self._watched else "")
            self._watched = running
            self._next.element.set_visibility(not running)
            with self._live.clear():
                if running:
                    LiveView(self._state, running)

    async def _follow_the_file(self) -> None:
        change = last_change(self._state.folder)
        # While a point is measured, the boards need the processor more.
        if change == self._solved or (self._watched and self._solved is not None):
            return
        self._solved = change
        self._body.classes(replace="test stale")
        with reported(self._state, self._problem):
            self._next.wait()
            result = await asyncio.to_thread(solve_test, self._state.folder)
            self._show(load_campaign(self._state.folder.root), result)
            self._body.classes(replace="test")

    def _show(self, campaign: Campaign, result: Result) -> None:
        units = self._state.units
        self._title.set_text(result.title)
        with self._verdict.clear():
            _standing(campaign, result, units)
        self._next.offer(campaign, result)
        with self._curves.clear():
            for plot in exhibits_of(result, Plot):
                if plot.title in _CURVES:
                    FigureView(units, _CURVE_HEIGHT_PX).show(Picture(plot))
        with self._points.clear():
            _points(campaign, result.details["points"], units)

    async def _download(self, suffix: str) -> None:
        job = partial(write_test, self._state.folder, suffix, self._state.units)
        if name := await self._errands.run("Writing the report…", job):
            ui.download.from_url(download_url(name))


def _standing(campaign: Campaign, result: Result, units: str) -> None:
    for verdict in exhibits_of(result, Verdict):
        with box(f"quality judgement {verdict.grade}", role="status"):
            controls.grade(verdict.grade, verdict.words)
            tag("p", verdict.basis)
    with tag("dl", "", "numbers"):
        with tag("div"):
            tag("dt", "Guarantee")
            with tag("dd"):
                link(_guarantee(campaign), "/details")
        for line in headlines(result, units):
            with tag("div"):
                tag("dt", line.name)
                tag("dd", line.text)
    if result.details["points"]:
        with box("verdict"):
            controls.quality_box(result.quality)
    else:
        with tag("ol", "", "steps"):
            for words, url in _FIRST_STEPS.items():
                with tag("li"):
                    link(words, url)
            tag("li", "Set the unit's load, wait until it is steady, and measure the point.")


def _guarantee(campaign: Campaign) -> str:
    guarantee = campaign.content.guarantee
    if guarantee.efficiency is not None:
        return f"{show_number(100 * guarantee.efficiency)} %"
    count = len(guarantee.points)
    return f"At {count} load{'s' * (count > 1)}" if count else "Not given yet"


def _points(campaign: Campaign, points: Sequence[CampaignPoint], units: str) -> None:
    scales = campaign.content.unit
    columns = {
        "name": Axis("Point"),
        "blade": Axis("Blade", scales.blade_unit, digits=3),
        "gate": Axis("Gate", scales.gate_unit, digits=3),
        "power": Axis("Power", "W"),
        "head": Axis("Head", "m"),
        "discharge": Axis("Discharge", "m3/s"),
        "efficiency": Axis("Efficiency", "fraction"),
        "quality": Axis("Quality"),
        "state": Axis("State"),
    }
    for scale in ("blade", "gate"):
        if all(getattr(point, scale) is None for point in points):
            del columns[scale]
    rows = [[getattr(point, key) for key in columns] for point in points]
    note = "Choose a point to correct it or leave it out." if points else "There is none yet."
    table = listing_table(Listing("Points", list(columns.values()), rows, note), units)
    controls.text_table(table, [point_url(point.name) for point in points])
