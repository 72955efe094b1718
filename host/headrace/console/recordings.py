"""The recordings in the working folder."""

import functools
import shutil
import tempfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from headrace.console.folder import EARLIER, Folder
from headrace.core.errors import InputError
from headrace.formats.files import write_text
from headrace.formats.recording import Recording
from headrace.formats.site.schema import parse_toml
from headrace.jobs.export import export_recording

SUFFIX = ".hrec"
_EXPORTS = "exports"


@dataclass(frozen=True)
class Listed:
    """`site` is the site's name, or why the header cannot be read."""

    name: str
    site: str
    started: datetime | None
    size_bytes: int


def list_recordings(folder: Folder) -> list[Listed]:
    listed = []
    for name in folder.files(SUFFIX):
        path = folder.path(name)
        status = path.stat()
        listed.append(Listed(name, *_describe(path, status.st_mtime), status.st_size))
    return listed


@functools.lru_cache(maxsize=1000)
def _describe(path: Path, modified_s: float) -> tuple[str, datetime | None]:
    try:
        if header := Recording(path).header:
            return str(parse_toml(header.site, path.name).get("name", "")), header.started
    except InputError:
        return "Not a recording that can be read", None
    return "Its header is damaged", None


def site_of(folder: Folder, name: str) -> str:
    """The name of a file that holds the site as a recording has it, whatever has changed since."""
    path = folder.path(name)
    if (header := Recording(path).header) is None:
        raise InputError(f"{name}: its header is damaged, so it cannot be resumed.")
    for site in folder.files(".toml"):
        file = folder.path(site)
        if file.stat().st_size == len(header.site.encode()) and (
            file.read_bytes() == header.site.encode()
        ):
            return site
    folder.path(EARLIER).mkdir(exist_ok=True)
    site = folder.free_name(f"{EARLIER}/{path.stem}-site", ".toml")
    write_text(folder.path(site), header.site)
    return site


def export_archive(folder: Folder, name: str) -> str:
    """Put what `headrace export` writes into one new ZIP file, and return its name."""
    recording = folder.path(name)
    folder.path(_EXPORTS).mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.root) as tables:
        export_recording(recording, tables)
        archive = folder.free_name(f"{_EXPORTS}/{recording.stem}", ".zip")
        shutil.make_archive(str(folder.path(archive).with_suffix("")), "zip", tables)
    return archive


def closure_table(folder: Folder, name: str) -> str:
    """Export a log of the slow inputs, and return the name of the table that has its samples."""
    recording = folder.path(name)
    tables = folder.free_name(f"{_EXPORTS}/{recording.stem}")
    export_recording(recording, folder.path(tables))
    return f"{tables}/slow_inputs.csv"
