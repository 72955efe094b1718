"""The test in the working folder: solving it, editing its file, and writing its reports.

Nothing of it is kept in memory, so a console that is killed and started again shows the same test.
"""

import contextlib
import threading
import tomllib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import tomlkit

from headrace.campaign.edit import correct_campaign
from headrace.campaign.file import FILE_NAME, load_campaign
from headrace.campaign.solve import solve_campaign
from headrace.console.folder import Folder, plain_name
from headrace.console.toml_draft import TomlDraft
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.report.document import write_report
from headrace.report.workbook import write_workbook

REPORTS = "reports"
# A second tab waits for the first, and then finds each recording's result in the cache.
_SOLVING = threading.Lock()


def last_change(folder: Folder) -> tuple[int, ...]:
    """Differs after every save of the test's file, by whichever program. Empty if there is none."""
    try:
        status = folder.path(FILE_NAME).stat()
    except FileNotFoundError:
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino


def recorded_points(folder: Folder) -> dict[str, str]:
    """The name of each point of the test that has a recording, by that recording's name."""
    with contextlib.suppress(InputError):
        points = load_campaign(folder.root).content.point
        return {point.recording: point.name for point in points if point.recording}
    return {}


def solve_test(folder: Folder) -> Result:
    """The whole test, as its folder now has it."""
    with _SOLVING:
        return solve_campaign(folder.root)


def write_test(folder: Folder, suffix: str, units: str) -> str:
    """Write the test as it stands to a new ".pdf" report or ".xlsx" workbook. Returns its name."""
    result, test = solve_test(folder), load_campaign(folder.root).content.test
    words = f"{test.plant} {test.unit}".split() or ["test"]
    stem = plain_name("-".join([*words, f"{datetime.now():%Y%m%d-%H%M}"]))
    folder.path(REPORTS).mkdir(exist_ok=True)
    name = folder.free_name(f"{REPORTS}/{stem}", suffix)
    if suffix == ".xlsx":
        write_workbook(result, folder.path(name))
    else:
        write_report(result, folder.path(name), units)
    return name


class CampaignDraft(TomlDraft):
    """Tables of the test's file while they are edited, by their dotted keys there.

    Only what was changed here is saved, so a point that is measured meanwhile is not lost.
    """

    def __init__(self, tables: dict[str, Any]) -> None:
        super().__init__(tomlkit.dumps(tables))
        self._opened = tables

    @classmethod
    def of(cls, folder: Folder, keys: Sequence[str]) -> "CampaignDraft":
        document = load_campaign(folder.root).document
        return cls({key: document[key] for key in keys if key in document})

    def save(self, folder: Folder, reason: str) -> None:
        now = tomllib.loads(self.text)
        changes: dict[str, Any] = {}
        for key in self._opened | now:
            old, new = self._opened.get(key), now.get(key)
            if isinstance(old, dict) or isinstance(new, dict):
                old, new = old or {}, new or {}
                changes |= {f"{key}.{k}": new.get(k) for k in old | new if old.get(k) != new.get(k)}
            elif old != new:
                changes[key] = new
        correct_campaign(folder.root, changes, reason)
        self._opened = now
