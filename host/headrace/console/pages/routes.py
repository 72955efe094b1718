"""Which page is at which address."""

from importlib import resources

from fastapi import Request
from nicegui import ui

from headrace.console.pages.board import board_page
from headrace.console.pages.campaign import campaign_page
from headrace.console.pages.campaign_details import details_page
from headrace.console.pages.check import check_page
from headrace.console.pages.measure import measure_page
from headrace.console.pages.methods import method_page, methods_page, result_page
from headrace.console.pages.point import point_page
from headrace.console.pages.runs import runs_page
from headrace.console.pages.site import site_page
from headrace.console.state import ConsoleState

# Listing a full folder, or writing a report, on a laptop that is measuring as well.
_PATIENCE_S = 120


def add_pages(state: ConsoleState) -> None:
    style = resources.files(__package__).joinpath("console.css").read_text("utf-8")
    ui.add_head_html(f"<style>{style}</style>", shared=True)

    @ui.page("/")
    def campaign() -> None:
        campaign_page(state)

    @ui.page("/details")
    def details() -> None:
        details_page(state)

    @ui.page("/point", response_timeout=_PATIENCE_S)
    async def point(name: str = "") -> None:
        await point_page(state, name)

    @ui.page("/board")
    def board() -> None:
        board_page(state)

    @ui.page("/site")
    def site() -> None:
        site_page(state)

    @ui.page("/check")
    def check() -> None:
        check_page(state)

    @ui.page("/measure")
    def measure(new: bool = False, resume: str = "") -> None:
        measure_page(state, new, resume)

    @ui.page("/runs", response_timeout=_PATIENCE_S)
    async def runs() -> None:
        await runs_page(state)

    @ui.page("/methods")
    def methods() -> None:
        methods_page(state)

    @ui.page("/method")
    def method(request: Request, name: str = "") -> None:
        method_page(state, name, request.query_params.getlist("file"))

    @ui.page("/result", response_timeout=_PATIENCE_S)
    async def result(name: str = "") -> None:
        await result_page(state, name)
