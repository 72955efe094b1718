"""Creating, reading and saving `campaign.toml`. A save is atomic and keeps the file's comments."""

import contextlib
import re
import threading
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any, cast

import tomlkit
from tomlkit.exceptions import TOMLKitError

from headrace.campaign.keys import Document, is_tables, set_value
from headrace.campaign.schema import CAMPAIGN_FORMAT, CAMPAIGN_VERSION, CampaignFile, PointEntry
from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.files import replace_file
from headrace.formats.site.file import Site, SiteText, read_site_text
from headrace.formats.site.schema import SiteFile, parse_toml, validate
from headrace.formats.site.toml_text import plain_toml
from headrace.formats.text import read_text
from headrace.jobs.runs import parse_any_site

FILE_NAME = "campaign.toml"
LARGEST_BYTES = 5_000_000
# The console edits from several threads, and each edit reads the file before it writes it.
EDITING = threading.RLock()


@dataclass(frozen=True)
class Campaign:
    """A campaign as it was read: `document` as the TOML has it, and `content` checked and in SI."""

    folder: Path
    document: Document
    content: CampaignFile
    site: SiteFile | None
    source: Source | None = None

    @cached_property
    def site_text(self) -> str:
        """The `[site]` table as a site file of its own, or nothing if there is none."""
        return tomlkit.dumps(_toml(self.content.site, 0)) if self.content.site else ""

    def require_site(self) -> SiteText:
        """The site, as the board's functions take it."""
        if self.site is None:
            raise InputError(
                f"{self.folder} has no site yet. Write one with 'headrace init', and add it with "
                f"'headrace campaign correct {self.folder} --site site.toml'."
            )
        # One with only slow inputs serves for a log. A measurement reads its text, and refuses it.
        return SiteText(self.site_text, cast(Site, self.site))

    def entry(self, name: str) -> PointEntry:
        for point in self.content.point:
            if point.name == name:
                return point
        there = ", ".join(point.name for point in self.content.point) or "none yet"
        raise InputError(f"{self.folder} has no point '{name}'. It has {there}.")


def folder_of(campaign: str | Path) -> Path:
    """The folder of a campaign that is named by its folder or by its file."""
    path = Path(campaign)
    return path.parent if path.name == FILE_NAME else path


def is_campaign(folder: str | Path) -> bool:
    return (folder_of(folder) / FILE_NAME).is_file()


def create_campaign(
    folder: str | Path, *, site: str | Path | None = None, values: Mapping[str, Any] | None = None
) -> Campaign:
    """Start a turbine test in a folder, which is made if it does not exist.

    Parameters
    ----------
    folder
        Where `campaign.toml` and the recordings will be. It must not hold a campaign already.
    site
        A site file, which is copied into the campaign. A test with no board needs none.
    values
        First values by their keys, such as ``{"test.plant": "Low Falls", "unit.rated_head": 12}``.
        Bare numbers are SI, and text may name a unit.

    Returns
    -------
    Campaign
        The file as it was written.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     create_campaign(folder, values={"unit.rated_head": "40ft"}).content.unit.rated_head
    12.192
    """
    folder = folder_of(folder)
    text = resources.files(__package__).joinpath("template.toml").read_text("utf-8")
    if site is not None:
        site_text = read_site_text(Path(site))[0]
        parse_any_site(site_text, str(site))
        text = with_site(text, site_text)
    document = tomllib.loads(text)
    for key, value in (values or {}).items():
        set_value(document, key, value)
    _checked(folder, document)
    with EDITING:
        if is_campaign(folder):
            raise InputError(f"{folder} holds a campaign already, and nothing is overwritten.")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: the folder cannot be made ({error.strerror}).") from error
        replace_file(folder / FILE_NAME, _rewritten(text, document).encode())
    return load_campaign(folder)


def load_campaign(folder: str | Path) -> Campaign:
    """Read and check a campaign's file. Its recordings are not opened."""
    folder = folder_of(folder)
    text, source = _read(folder)
    return _checked(folder, _parsed(folder, text), source)


@contextlib.contextmanager
def editing(folder: str | Path, site_text: str = "") -> Iterator[Document]:
    """Yield the document to be changed, then check it and save it. A refusal saves nothing.

    If the campaign gets its first site, `site_text` supplies that table's comments.
    """
    folder = folder_of(folder)
    with EDITING:
        text, _ = _read(folder)
        document = _parsed(folder, text)
        if site_text and "site" not in document:
            text = with_site(text, site_text)
        yield document
        _checked(folder, document)
        replace_file(folder / FILE_NAME, _rewritten(text, document).encode())


def with_site(text: str, site_text: str) -> str:
    """A campaign's text with a site file's below it, as the table `[site]`, comments and all."""
    header = r"(?m)^([ \t]*(?:# )?\[\[?)[ \t]*(?=[a-z_.]+[ \t]*\]\]?[ \t]*(#.*)?\r?$)"
    joined = text + "\n[site]\n" + re.sub(header, r"\1site.", site_text)
    with contextlib.suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(joined) == {**tomllib.loads(text), "site": tomllib.loads(site_text)}:
            return joined
    return _rewritten(text, {**tomllib.loads(text), "site": tomllib.loads(site_text)})


def _read(folder: Path) -> tuple[str, Source]:
    if not is_campaign(folder):
        raise InputError(
            f"{folder} has no {FILE_NAME}. Start one with 'headrace campaign init {folder}'."
        )
    text, source = read_text(folder / FILE_NAME, LARGEST_BYTES)
    return plain_toml(text), source


def _parsed(folder: Path, text: str) -> Document:
    origin = str(folder / FILE_NAME)
    version = re.search(r"(?m)^version\s*=\s*(\d{1,9})\b", text)
    if version and int(version[1]) > CAMPAIGN_VERSION:
        raise InputError(
            f"{origin}: this campaign has version {version[1]}, and this headrace reads up to "
            f"{CAMPAIGN_VERSION}. Install a newer one."
        )
    document = parse_toml(text, origin)
    if document.get("format") != CAMPAIGN_FORMAT:
        raise InputError(f'{origin}: it must begin with format = "{CAMPAIGN_FORMAT}".')
    return document


def _checked(folder: Path, document: Document, source: Source | None = None) -> Campaign:
    origin = str(folder / FILE_NAME)
    content = validate(CampaignFile, document, origin)
    site = parse_any_site(tomlkit.dumps(content.site), f"{origin}, site") if content.site else None
    return Campaign(folder, document, content, site, source)


def _rewritten(text: str, document: Document) -> str:
    """The text of a document, with the layout and comments of `text` wherever that can be done."""
    with contextlib.suppress(TOMLKitError, tomllib.TOMLDecodeError):
        layout = tomlkit.parse(text)
        _update(layout, tomllib.loads(text), document, 0)
        if tomllib.loads(new_text := layout.as_string()) == document:
            return new_text
    return tomlkit.dumps(_toml(document, 0))


def _update(layout: Any, old: Any, new: Any, depth: int) -> None:
    """Change in `layout` only what differs between `old` and `new`: two tables, or two lists."""
    if isinstance(new, list):
        for entry in new[len(old) :]:
            layout.append(_toml([entry], depth)[0])
            layout[-1].trivia.indent = "" if depth > 1 else "\n"
        old, new = dict(enumerate(old)), dict(enumerate(new[: len(old)]))
    for key in sorted(old.keys() - new.keys(), reverse=True):
        del layout[key]
    for key, value in new.items():
        was = old.get(key)
        if was == value and type(was) is type(value):
            continue
        if isinstance(was, dict) and isinstance(value, dict):
            _update(layout[key], was, value, depth + isinstance(key, str))
        elif is_tables(was) and is_tables(value):
            _update(layout[key], was, value, depth + 1)
        else:
            layout[key] = _toml(value, depth + 1)


def _toml(value: Any, depth: int) -> Any:
    """A value to write. Tables at the top get headers, and deeper ones a line each."""
    if isinstance(value, dict):
        table = tomlkit.inline_table() if depth > 1 else tomlkit.table() if depth else {}
        table.update({key: _toml(item, depth + 1) for key, item in value.items()})
        return table
    if not is_tables(value):
        return value
    rows = tomlkit.array().multiline(True) if depth > 1 else tomlkit.aot()
    rows.extend(_toml(row, depth) for row in value)
    return rows
