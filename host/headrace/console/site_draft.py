"""The sites of a working folder, and one of them while it is edited.

A site is a file of its own, or the test's, which is a table in the campaign's file and goes by that
file's name.
"""

from datetime import datetime
from pathlib import Path, PurePosixPath
from typing import Self

from headrace.campaign.edit import replace_site
from headrace.campaign.file import FILE_NAME, is_campaign, load_campaign
from headrace.console.folder import EARLIER, Folder
from headrace.console.toml_draft import TomlDraft
from headrace.core.errors import InputError
from headrace.formats.files import require_new, write_text
from headrace.formats.site.file import SiteText, example_site
from headrace.formats.site.schema import MAX_SITE_BYTES, SiteFile
from headrace.formats.text import read_text
from headrace.jobs.runs import parse_any_site

TEST_SITE = FILE_NAME
#: The fewest that follow a profile from floor to roof. More are added with a button.
_NEW_LEVELS = 6


def site_choices(folder: Folder) -> dict[str, str]:
    """Each site's label by its name: the test's first, and then the files, newest first."""
    names = [name for name in folder.sites() if PurePosixPath(name).name != FILE_NAME]
    try:
        of_test = is_campaign(folder.root) and bool(site_text(folder, TEST_SITE))
    except InputError:
        of_test = False  # The test's own page says what is wrong with its file.
    return ({TEST_SITE: "The test's site"} if of_test else {}) | {name: name for name in names}


def site_text(folder: Folder, name: str) -> str:
    """A site as TOML. It is empty for a test that has none yet."""
    if name == TEST_SITE:
        return load_campaign(folder.root).site_text
    return read_text(folder.path(name), MAX_SITE_BYTES)[0]


def site_of_job(folder: Folder, name: str) -> Path | SiteText:
    """A site, as the board's functions take it."""
    return load_campaign(folder.root).require_site() if name == TEST_SITE else folder.path(name)


class SiteDraft(TomlDraft):
    """`name` is the site that it came from, or empty."""

    def __init__(self, text: str, name: str = "") -> None:
        super().__init__(text, name)
        self._on_disk, self._saved = text, self.text if name else ""
        self.name = name

    @classmethod
    def open(cls, folder: Folder, name: str) -> Self:
        return cls(site_text(folder, name), name)

    @classmethod
    def new(cls, method: str) -> Self:
        """The method's example with every dimension taken out, so that none passes for surveyed."""
        draft = cls(example_site(method))
        draft.set(("name",), None)
        while draft.count(("bay",)) > 1:
            draft.remove(("bay",), 1)
        if draft.count(("bay",)):
            for key in ("width", "roof", "levels"):
                draft.set(("bay", 0, key), None)
            for _ in range(_NEW_LEVELS):
                draft.append(("bay", 0, "levels"), {})
        for index in range(draft.count(("path",))):
            draft.set(("section", "diameter"), None)
            for key in ("elevation", "length", "angle", "delay"):
                draft.set(("path", index, key), None)
        draft.revision = 0
        return draft

    @property
    def is_saved(self) -> bool:
        return self.text == self._saved

    def is_outdated(self, folder: Folder) -> bool:
        """Whether another program has changed the site since it was opened or saved."""
        exists = bool(self.name) and folder.path(self.name).exists()
        return exists and site_text(folder, self.name) != self._on_disk

    def site(self) -> SiteFile:
        """What the text says, by the reader that a measurement uses."""
        return parse_any_site(self.text, "The site" if self.name in ("", TEST_SITE) else self.name)

    def save(self, folder: Folder, name: str) -> str:
        """Write a file. What it held before is moved aside, and another is never replaced."""
        self.site()
        path = folder.new_path(name, ".toml")
        if path.name.lower() == FILE_NAME:
            raise InputError(f"{FILE_NAME} is the name of a test's own file. Choose another.")
        if folder.name(path) != self.name or not path.exists():
            require_new(path)
            write_text(path, self.text)
        elif self.is_outdated(folder):
            raise InputError(
                f"{self.name} has been changed by another program since it was opened. "
                "Save under another name."
            )
        elif not self.is_saved:
            folder.path(EARLIER).mkdir(exist_ok=True)
            stem = f"{EARLIER}/{path.stem}-{datetime.now():%Y%m%d-%H%M%S}"
            path.rename(folder.path(folder.free_name(stem, ".toml")))
            write_text(path, self.text)
        return self._saved_as(folder, folder.name(path))

    def save_to_test(self, folder: Folder, reason: str) -> str:
        """Make this the test's site. Once a point is measured, each change needs the `reason`."""
        if self.name == TEST_SITE and self.is_outdated(folder):
            raise InputError(
                "The test's site has been changed by another program since it was opened. "
                "Open it again, and repeat your change."
            )
        replace_site(folder.root, self.text, reason)
        return self._saved_as(folder, TEST_SITE)

    def _saved_as(self, folder: Folder, name: str) -> str:
        self.name, self._saved, self._on_disk = name, self.text, site_text(folder, name)
        self.revision += 1
        return name
