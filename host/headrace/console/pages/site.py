"""The page on which a site is described, beside its drawing."""

import asyncio
from functools import partial

from nicegui import ui

from headrace.console.pages import controls, intake_sheets, transit_sheets
from headrace.console.pages.controls import Message, box, field, svg, tag
from headrace.console.pages.frame import frame, reported
from headrace.console.pages.site_form import SiteForm
from headrace.console.site_draft import SiteDraft
from headrace.console.state import ConsoleState
from headrace.core.exhibits import Plot
from headrace.formats.site.file import Site, example_site
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.transit import TRANSIT_TIME
from headrace.report.plots import plot_svg
from headrace.scintillation.intake.solve import METHOD

_FOLLOW_S = 0.25
_NEW = {METHOD: "A new intake", TRANSIT_TIME: "A new transit-time site"}


def site_page(state: ConsoleState) -> None:
    with frame(state, "Site"):
        _SitePage(state)


class _SitePage:
    """Every tab edits the one draft, and shows what another has typed."""

    def __init__(self, state: ConsoleState) -> None:
        self._state, self._units = state, state.units
        self._bar, self._message = box("title"), Message()
        with box("split site"):
            self._sheet = box("")
            with box("beside"):
                self._problem = Message()
                with tag("figure", "", "card") as self._figure:
                    self._caption = tag("figcaption")
                    self._drawing = svg().classes("wide")
                    self._note = tag("p", "", "hint")
        self._discarding: tuple[SiteDraft, int] | None = None
        self._judged: tuple[SiteDraft, int] | None = None
        if state.draft is None:
            state.draft = SiteDraft(example_site(METHOD))
            with reported(state, self._message):
                for name in state.folder.sites()[:1]:
                    state.draft = SiteDraft.open(state.folder, name)
        self._build(state.draft)
        ui.timer(_FOLLOW_S, self._follow)

    def _build(self, draft: SiteDraft) -> None:
        self._draft, self._listed, folder = draft, draft.name, self._state.folder
        self._name = draft.name or folder.free_name("site", ".toml")
        self._chosen = draft.name or str(draft.get(("method",)) or METHOD)
        with self._bar.clear():
            with controls.form(self._open, "bar"):
                with field("Site file"):
                    choices = {
                        **_NEW,
                        **{name: name for name in (draft.name, *folder.sites()) if name},
                    }
                    choose = partial(setattr, self, "_chosen")
                    controls.choice_input(choices, self._chosen, choose, aria_label="Site file")
                tag("button", "Open", type="submit")
            with controls.form(self._save, "bar"):
                self._saved = tag("span", "", "state", role="status")
                with field("Save as"):
                    rename = partial(setattr, self, "_name")
                    controls.text_input(self._name, rename, aria_label="Save as")
                controls.submit_button("Save")
        with self._sheet.clear():
            self._form = SiteForm(draft, self._units)

    def _open(self) -> None:
        state, draft, name = self._state, self._draft, self._chosen
        if draft.revision and not draft.is_saved and self._discarding != (draft, draft.revision):
            self._discarding = (draft, draft.revision)
            self._message.show("This site is not saved. Press Open again to discard it.", "caution")
            return
        with reported(state, self._message):
            if name in _NEW:
                state.draft = SiteDraft(example_site(name))
            else:
                state.draft, state.site = SiteDraft.open(state.folder, name), name

    def _save(self) -> None:
        with reported(self._state, self._message):
            self._state.site = self._draft.save(self._state.folder, self._name)

    async def _follow(self) -> None:
        draft = self._state.draft or self._draft
        if (draft, draft.revision) == self._judged:
            return
        self._judged = (draft, draft.revision)
        if draft is not self._draft or draft.name != self._listed:
            self._build(draft)
        self._form.follow()
        self._saved.set_text("Saved" if draft.is_saved else "Not saved")
        self._saved.classes(replace=f"state grade {'good' if draft.is_saved else 'caution'}")
        plot = None
        with reported(self._state, self._problem):
            plot = _drawing(draft.site())
        self._figure.classes(replace="card" if plot else "card stale")
        if plot:
            markup = await asyncio.to_thread(plot_svg, plot, self._units)
            self._caption.set_text(plot.title)
            self._drawing.set_content(markup)
            self._note.set_text(plot.note)


def _drawing(site: Site) -> Plot:
    if isinstance(site, IntakeSite):
        return intake_sheets.drawing(site)
    return transit_sheets.drawing(site)
