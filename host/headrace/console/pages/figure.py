"""A plot in a page, drawn for the width that the browser gives it."""

import asyncio

from nicegui import background_tasks, ui
from nicegui.events import GenericEventArguments

from headrace.console.pages.controls import tag
from headrace.console.pictures import Picture, drawn_width_px
from headrace.report.display import printable


class FigureView:
    """A caption, a plot and, if `noted`, its note. `height_px` is that of the plot's axes."""

    def __init__(self, units: str, height_px: int, classes: str = "", noted: bool = False) -> None:
        self._units, self._height_px, self._noted = units, height_px, noted
        self._picture: Picture | None = None
        self._width_px = 0
        self._drawn: tuple[Picture | None, int] = (None, 0)
        self._drawing = asyncio.Lock()
        with tag("figure", "", classes) as self.element:
            self._caption = tag("figcaption")
            # The only markup is what `plot_svg` draws, in which all text is escaped.
            self._svg = ui.html("", sanitize=False).classes("plot")
            self._note = tag("p", "", "hint")
            ui.element("q-resize-observer").on("resize", self._resized)

    def show(self, picture: Picture) -> None:
        if picture is not self._picture:
            self._picture = picture
            background_tasks.create(self._draw(), name="plot")

    async def _resized(self, event: GenericEventArguments) -> None:
        if room_px := float(event.args["width"]):
            self._width_px = drawn_width_px(room_px)
            await self._draw()

    async def _draw(self) -> None:
        """Draw the latest picture only, however many came while the last one was drawn."""
        async with self._drawing:
            picture, width_px = self._picture, self._width_px
            if picture and width_px and (picture, width_px) != self._drawn:
                self._drawn = (picture, width_px)
                svg = await asyncio.to_thread(picture.svg, self._units, width_px, self._height_px)
                if not self.element.is_deleted:
                    self._caption.set_text(printable(picture.plot.title))
                    self._svg.set_content(svg)
                    self._note.set_text(printable(picture.plot.note) * self._noted)
