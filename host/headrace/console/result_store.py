"""Stored results. Each has a folder with its JSON, reports, tables and the form that made it."""

import contextlib
import json
import re
import threading
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from headrace.console.folder import Folder, plain_name
from headrace.console.request import PROCESS, Request
from headrace.core.errors import InputError
from headrace.core.quality import Quality
from headrace.core.result import Result, Source, plain
from headrace.formats.export import write_rows
from headrace.formats.files import write_text
from headrace.formats.result_file import read_result
from headrace.report.document import save_report
from headrace.report.outline import outline_report
from headrace.report.sheets import result_sheets
from headrace.report.tables import headlines
from headrace.report.workbook import write_workbook

RESULTS = "results"
_FORM = ".form.json"
_FORM_FORMAT = {"format": "headrace-console-form", "version": 1}
# A result's plots are not in its JSON, so the latest are kept for a report in the other units.
_KEPT = 4


@dataclass(frozen=True)
class Summary:
    """A stored result, as a list shows it. `headline` is by units."""

    name: str
    title: str
    headline: dict[str, str]
    quality: Quality
    made: datetime


class ResultStore:
    """The results under `results/` in a working folder, each by the name of its own folder."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._kept: dict[str, Result] = {}
        self._summaries: dict[tuple[str, float], Summary] = {}
        self._lock = threading.RLock()

    def _path(self, name: str, file: str) -> Path:
        return self._folder.path(f"{RESULTS}/{name}/{file}")

    def json_name(self, name: str) -> str:
        return f"{RESULTS}/{name}/{name}.json"

    def store(self, result: Result, request: Request, units: str) -> str:
        """Keep a result under a new name, which is returned."""
        files = request.files
        words = [] if request.command == PROCESS else [request.command]
        words += [PurePosixPath(files[0]).stem] if len(files) == 1 else []
        stem = plain_name("-".join(dict.fromkeys(words)))
        with self._lock:
            place = self._folder.path(self._folder.free_name(f"{RESULTS}/{stem}"))
            place.mkdir(parents=True)
            name = place.name
            self._kept = dict([*self._kept.items(), (name, result)][-_KEPT:])
        form = {**_FORM_FORMAT, "command": request.command, "values": request.values}
        write_text(place / _FORM, json.dumps(form))
        document = json.dumps(result.to_json(), indent=2, allow_nan=False)
        write_text(place / f"{name}.json", document + "\n")
        for title, sheet in result_sheets(result).items():
            ending = re.sub(r"\W+", "-", title.lower())[:30].strip("-")
            table = self._folder.free_name(f"{RESULTS}/{name}/{name}-{ending}", ".csv")
            write_rows(self._folder.path(table), list(sheet), zip(*sheet.values(), strict=True))
        write_workbook(result, place / f"{name}.xlsx")
        self.report(name, units)
        return name

    def report(self, name: str, units: str) -> tuple[str, str] | None:
        """The name of a result's report and its units, which are those asked for if possible."""
        with self._lock:
            for choice in (units, "si", "us"):
                path = self._path(name, f"{name}-{choice}.html")
                if not path.exists() and name in self._kept:
                    report = outline_report(self._kept[name], choice)
                    for suffix in (".pdf", ".html"):
                        path.with_suffix(suffix).unlink(missing_ok=True)
                        save_report(report, path.with_suffix(suffix))
                if path.exists():
                    return self._folder.name(path), choice
        return None

    def downloads(self, name: str, units: str) -> dict[str, str]:
        """The names of a result's files, by their format. An earlier release wrote fewer."""
        endings = {
            "PDF": f"-{units}.pdf",
            "HTML": f"-{units}.html",
            "Excel": ".xlsx",
            "JSON": ".json",
        }
        paths = {words: self._path(name, name + ending) for words, ending in endings.items()}
        return {words: self._folder.name(path) for words, path in paths.items() if path.exists()}

    def request(self, name: str) -> Request:
        """The form that made a result, to be changed and solved again."""
        path = self._path(name, f"{name}.json").with_name(_FORM)
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            form = json.loads(path.read_bytes())
            if all(form[key] == value for key, value in _FORM_FORMAT.items()):
                values = {k: [list(map(str, r)) for r in v] for k, v in form["values"].items()}
                return Request(str(form["command"]), values)
        raise InputError(f"The working folder has no result '{name}' that this console made.")

    def latest_of(self, recording: Source) -> str | None:
        """The newest result of solving a recording of this name and content."""
        for summary in self.summaries():
            with contextlib.suppress(InputError, OSError, ValueError, LookupError):
                if self.request(summary.name).command == PROCESS:
                    stored = self._folder.path(self.json_name(summary.name)).read_bytes()
                    if plain(recording) in json.loads(stored)["inputs"]:
                        return summary.name
        return None

    def tables(self, name: str) -> list[str]:
        place = self._path(name, f"{name}.json").parent
        return [self._folder.name(path) for path in sorted(place.glob("*.csv"))]

    def summaries(self) -> list[Summary]:
        """Every result that can be read, newest first."""
        found = {}
        for file in self._folder.files(".json"):
            if file == self.json_name(name := PurePosixPath(file).stem):
                with contextlib.suppress(InputError, OSError):
                    path = self._folder.path(file)
                    key = (name, path.stat().st_mtime)
                    found[key] = self._summaries.get(key) or _summarise(path, *key)
        self._summaries = found
        return list(found.values())


def _summarise(path: Path, name: str, made_s: float) -> Summary:
    result = read_result(path)
    texts = {u: "".join(line.text for line in headlines(result, u)[:1]) for u in ("si", "us")}
    return Summary(name, result.title, texts, result.quality, datetime.fromtimestamp(made_s))
