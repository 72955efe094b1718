"""The page on which a site is described, beside its drawing."""

from functools import partial

from nicegui import ui

from headrace.console.campaign_files import last_change
from headrace.console.pages import controls, intake_sheets, transit_sheets
from headrace.console.pages.controls import Message, box, field, tag
from headrace.console.pages.figure import FigureView
from headrace.console.pages.frame import FOLLOW_S, frame, reported
from headrace.console.pages.site_form import SiteForm
from headrace.console.pictures import Picture
from headrace.console.site_draft import TEST_SITE, SiteDraft, site_choices
from headrace.console.state import ConsoleState
from headrace.core.exhibits import Plot
from headrace.formats.site.file import example_site
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.schema import SiteFile
from headrace.formats.site.transit import TRANSIT_TIME, TransitSite
from headrace.scintillation.intake.solve import METHOD

_DRAWING_HEIGHT_PX = 260
_TO_FILL_IN = (
    "Give the site a name, and then its dimensions as they were measured, under each bay or under "
    "Paths. Its drawing appears here once they are all there."
)
_EXAMPLE = "example"
_NEW = {
    METHOD: "A new intake",
    TRANSIT_TIME: "A new transit-time site",
    _EXAMPLE: "An example intake, to try",
}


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
                self._figure = FigureView(state.units, _DRAWING_HEIGHT_PX, noted=True)
        self._discarding: tuple[SiteDraft, int] | None = None
        self._judged: tuple[SiteDraft, int] | None = None
        state.draft = state.draft or SiteDraft.new(METHOD)
        # With nothing typed that could be lost, the page shows the site in use as it is on disk.
        if state.draft.is_saved or not state.draft.revision:
            sites = site_choices(state.folder)
            with reported(state, self._message):
                for name in [state.site] if state.site in sites else list(sites)[:1]:
                    state.draft = SiteDraft.open(state.folder, name)
        self._build(state.draft)
        ui.timer(FOLLOW_S, self._follow)

    def _build(self, draft: SiteDraft) -> None:
        self._draft, self._listed, folder = draft, draft.name, self._state.folder
        is_file, sites = draft.name not in ("", TEST_SITE), site_choices(folder)
        self._name = draft.name if is_file else folder.free_name("site", ".toml")
        self._chosen = draft.name or str(draft.get(("method",)) or METHOD)
        self._reason = ""
        with self._bar.clear():
            with controls.form(self._open, "bar"):
                with field("Site"):
                    choices = {**_NEW, **({draft.name: draft.name} if is_file else {}), **sites}
                    choose = partial(setattr, self, "_chosen")
                    controls.choice_input(choices, self._chosen, choose, aria_label="Site")
                tag("button", "Open", type="submit")
            self._saved = tag("span", "", "saved", role="status")
            in_a_test = bool(last_change(folder))
            if is_file or not in_a_test:
                self._save_form("Save as", "_name", "Save", self._save)
            if in_a_test:
                self._save_form("Reason for the change", "_reason", "Save to the test", self._adopt)
        if is_file and TEST_SITE in sites:
            self._message.show("Saving this file does not change the test's site.", "caution")
        with self._sheet.clear():
            self._form = SiteForm(draft, self._units)

    def _save_form(self, words: str, attribute: str, verb: str, save: controls.Action) -> None:
        with controls.form(save, "bar"):
            with field(words):
                keep = partial(setattr, self, attribute)
                controls.text_input(getattr(self, attribute), keep, aria_label=words)
            controls.submit_button(verb)

    def _open(self) -> None:
        state, draft, name = self._state, self._draft, self._chosen
        if draft.revision and not draft.is_saved and self._discarding != (draft, draft.revision):
            self._discarding = (draft, draft.revision)
            self._message.show("This site is not saved. Press Open again to discard it.", "caution")
            return
        with reported(state, self._message):
            if name == _EXAMPLE:
                state.draft = SiteDraft(example_site(METHOD))
            elif name in _NEW:
                state.draft = SiteDraft.new(name)
            else:
                state.draft, state.site = SiteDraft.open(state.folder, name), name

    def _save(self) -> None:
        with reported(self._state, self._message):
            self._state.site = self._draft.save(self._state.folder, self._name)

    def _adopt(self) -> None:
        with reported(self._state, self._message):
            self._state.site = self._draft.save_to_test(self._state.folder, self._reason)
            self._build(self._draft)  # So that the reason is not used again for another change.
            self._message.show("The test is solved with this site from now on.", "good")

    def _follow(self) -> None:
        draft = self._state.draft or self._draft
        if (draft, draft.revision) == self._judged:
            return
        self._judged = (draft, draft.revision)
        if draft is not self._draft or draft.name != self._listed:
            self._build(draft)
        self._form.follow()
        self._saved.set_text("Saved" if draft.is_saved else "Not saved")
        self._saved.classes(replace=f"saved grade {'good' if draft.is_saved else 'caution'}")
        plot = None
        with reported(self._state, self._problem):
            plot = _drawing(draft.site())
        if not (plot or draft.name or draft.revision):
            self._problem.show(_TO_FILL_IN, "note")
        self._figure.element.classes(replace="" if plot else "stale")
        if plot:
            self._figure.show(Picture(plot))


def _drawing(site: SiteFile) -> Plot | None:
    if isinstance(site, IntakeSite):
        return intake_sheets.drawing(site)
    return transit_sheets.drawing(site) if isinstance(site, TransitSite) else None
