"""Changing a campaign: adding points, correcting values and leaving things out, with reasons."""

import copy
import itertools
import json
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from headrace.campaign.file import (
    EDITING,
    Campaign,
    editing,
    folder_of,
    load_campaign,
)
from headrace.campaign.keys import Document, differences, overlap, set_value, shown, value_at
from headrace.campaign.schema import READINGS, PointEntry
from headrace.campaign.sites import require_same_site
from headrace.core.errors import InputError
from headrace.core.result import Result, plain
from headrace.formats.files import create, fingerprint, replace_file
from headrace.formats.recording import Recording, is_recording
from headrace.formats.result_file import read_result
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.schema import parse_toml, validate
from headrace.jobs.runs import parse_any_site

# Keys that change no number, and so stay out of the list of changes.
_DESCRIPTIVE = re.compile(r"(test|person|sensor|site\.acquisition)(\..*)?|point\..*\.remark")
# Keys that have a value even where the file gives none, so that a first value is a correction.
_WITH_DEFAULTS = ("site.", "uncertainty.", "processing.")


def now() -> datetime:
    """The local time to the second, with its zone."""
    return datetime.now().astimezone().replace(microsecond=0)


def correct_campaign(folder: str | Path, values: Mapping[str, Any], reason: str = "") -> None:
    """Change values in a campaign's file, and add each to its list of changes.

    Parameters
    ----------
    folder
        The campaign's folder.
    values
        New values by their keys, such as ``{"site.bay.B.width": 5.0, "point.7.power": "9.1MW"}``.
        Bare numbers are SI, and text may name a unit. None removes a key.
    reason
        Why. It is needed to alter a value once a point has been measured, and the report prints it.

    Examples
    --------
    >>> import tempfile
    >>> from headrace.campaign.file import create_campaign
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = create_campaign(folder)
    ...     name = add_point(folder, power="610kW", head=2.49, discharge=27.3)
    ...     correct_campaign(folder, {f"point.{name}.head": 2.51}, "The gauge was misread.")
    ...     [(c.key, c.old, c.new) for c in load_campaign(folder).content.change]
    [('point.1.head', '2.49', '2.51')]
    """
    with editing(folder) as document:
        before = copy.deepcopy(document)
        for key, value in values.items():
            if overlap(key, "change") or key in ("format", "version"):
                raise InputError(f"{key} is kept by headrace, and cannot be corrected.")
            set_value(document, key, plain(value))
        changed = list(differences(before, document))
        # A value that was edited by hand is given its reason by "correcting" it to itself.
        unchanged = [key for key in values if not any(overlap(key, c[0]) for c in changed)]
        explained = [(key, None, value_at(document, key)) for key in unchanged if reason.strip()]
        _list_changes(document, [*changed, *explained], reason)


def replace_site(folder: str | Path, site_text: str, reason: str = "") -> None:
    """Make the text of a site file the campaign's site, and list each value that this changes."""
    parse_any_site(site_text, "The site")
    with editing(folder, site_text) as document:
        old, document["site"] = document.get("site"), parse_toml(site_text, "The site")
        if old is not None:
            _list_changes(document, list(differences(old, document["site"], "site")), reason)


def leave_out(
    folder: str | Path,
    reason: str,
    *,
    point: str | None = None,
    bay: str | None = None,
    level: int | None = None,
) -> None:
    """Leave out a `point`, or the `level` of a `bay`: at that point, or with no point at all."""
    campaign = load_campaign(folder)
    if not reason.strip():
        raise InputError("Say why it is left out. The report prints the reason.")
    if (bay is None) != (level is None) or (point, bay) == (None, None):
        raise InputError("Name a point, or a bay and a level, or all three.")
    holder = "processing" if point is None else f"point.{campaign.entry(point).name}"
    if bay is None:
        return correct_campaign(folder, {f"{holder}.left_out": reason}, reason)
    placements = campaign.site.placements if isinstance(campaign.site, IntakeSite) else ()
    if (bay, level) not in {(placement.bay, placement.level) for placement in placements}:
        raise InputError(f"Bay {bay}, level {level} cannot be left out: the site has none.")
    key = f"{holder}.levels_left_out"
    levels = [
        *(value_at(campaign.document, key) or []),
        {"bay": bay, "level": level, "reason": reason},
    ]
    return correct_campaign(folder, {key: levels}, reason)


def add_remark(folder: str | Path, text: str, *, point: str | None = None) -> None:
    """Add a remark on the test, or on one `point`, to those that it has."""
    campaign = load_campaign(folder)
    if point is None:
        correct_campaign(folder, {"test.remarks": [*campaign.content.test.remarks, text]})
    else:
        correct_campaign(
            folder, {f"point.{point}.remark": f"{campaign.entry(point).remark} {text}".strip()}
        )


def add_point(
    folder: str | Path,
    *,
    name: str | None = None,
    file: str | Path | None = None,
    result: Result | None = None,
    **readings: float | str | None,
) -> str:
    """Add a point from typed readings, a recording or a result, and return its name.

    Parameters
    ----------
    folder
        The campaign's folder.
    name
        The point's label; by default the next number. A point that exists gains what is given,
        but nothing that it has is replaced.
    file
        A recording, or what a method's ``--json`` printed. It is copied into the folder.
    result
        A method's result, which is stored in the folder. Its discharge becomes the point's.
    **readings
        Any of `power` (W), `head` (m), `dp` (Pa), `discharge` and `discharge_u95` (m³/s),
        `headwater` and `tailwater` (m), `inlet_pressure` and `outlet_pressure` (Pa),
        `generator_efficiency`, `weight`, `blade` and `gate` (on the plant's scales), and `remark`.
        Text may name a unit. With only a blade and a gate, the point is planned for later.

    Returns
    -------
    str
        The point's name.

    Examples
    --------
    >>> import tempfile
    >>> from headrace.campaign.file import create_campaign
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = create_campaign(folder)
    ...     add_point(folder, power="610kW", head=2.49, discharge=27.3, discharge_u95="1.2%")
    '1'
    """
    if file is not None and result is not None:
        raise InputError("Give a file or a result, not both.")
    with EDITING:
        campaign = load_campaign(folder)
        name = str(name or next_name(campaign))
        _add(campaign, name, None if file is None else Path(file), result, given_readings(readings))
    return name


def _add(
    campaign: Campaign, name: str, file: Path | None, result: Result | None, readings: Document
) -> None:
    entry, path = {"taken": now()} | readings, None
    if result is not None:
        _require_a_discharge(result, "The result")
        path = new_file(campaign, name, ".json")
        replace_file(path, json.dumps(result.to_json(), indent=2).encode())
    elif file is not None:
        entry |= _vetted(campaign, file)
        path = _brought_in(campaign, name, file)
    elif entry.keys() <= {"taken", "blade", "gate", "weight", "remark"}:
        del entry["taken"]
    try:
        enter_point(campaign.folder, name, entry, path)
    except InputError:
        if path is not None and (file is None or not path.samefile(file)):
            path.unlink()
        raise


def given_readings(readings: Mapping[str, Any]) -> dict[str, Any]:
    """The readings that have a value, as the file will hold them."""
    if unknown := readings.keys() - {*READINGS, "remark"}:
        raise InputError(f"A point has no '{min(unknown)}'. It may have {', '.join(READINGS)}.")
    return {key: plain(value) for key, value in readings.items() if value not in (None, "")}


def enter_point(folder: str | Path, name: str, values: Document, file: Path | None = None) -> None:
    """Add values and a finished file to a point, which is made if it is new. None removes one."""
    values, site_text = dict(values), ""
    if file is not None:
        relative = file.resolve().relative_to(folder_of(folder).resolve()).as_posix()
        values["recording" if is_recording(file) else "result"] = relative
        header = Recording(file).header if is_recording(file) else None
        site_text = header.site if header else ""
    with editing(folder, site_text) as document:
        if site_text:
            document.setdefault("site", parse_toml(site_text, str(file)))
        points = document.setdefault("point", [])
        if name not in [str(point.get("name")) for point in points]:
            points.append({"name": name})
        point = next(point for point in points if str(point.get("name")) == name)
        for key, value in values.items():
            if value is None:
                point.pop(key, None)
            elif point.setdefault(key, value) != value and not _is_no_change(point, key, value):
                raise InputError(
                    f"Point {name} has a {key} already ({shown(point[key])}). Change it with "
                    "'headrace campaign correct', or give the new point another name."
                )
        if file is not None:
            point.setdefault("sha256", {})[relative] = fingerprint(file).sha256


def _is_no_change(point: Document, key: str, value: Any) -> bool:
    """A point keeps its first time, and a reading may be given again in another spelling."""
    if key not in READINGS:
        return key == "taken"
    old, new = (validate(PointEntry, point | {key: v}, "The point") for v in (point[key], value))
    return old == new


def next_name(campaign: Campaign) -> str:
    """The number after that of the last point."""
    taken = {point.name for point in campaign.content.point}
    return next(str(n) for n in itertools.count(len(taken) + 1) if str(n) not in taken)


def new_file(campaign: Campaign, name: str, suffix: str) -> Path:
    """An unused path for a point's file, with a name that every system accepts."""
    stem = "point-" + (re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "x")
    claimed = {file.casefold() for point in campaign.content.point for file in point.files}
    names = (f"{stem}{f'-{n}' if n > 1 else ''}{suffix}" for n in itertools.count(1))
    paths = (campaign.folder / n for n in names if n.casefold() not in claimed)
    return next(path for path in paths if not path.exists())


def _vetted(campaign: Campaign, file: Path) -> Document:
    """Refuse a file that cannot be a point of this campaign, and return when it was measured."""
    known: Document = {}
    if not is_recording(file):
        _require_a_discharge(read_result(file), str(file))
    elif header := Recording(file).header:
        require_same_site(campaign, header.site, str(file))
        known["taken"] = header.started
    digest = fingerprint(file).sha256
    for point in campaign.content.point:
        if digest in point.sha256.values():
            raise InputError(f"{file} is point {point.name} already. Give each measurement once.")
    return known


def _require_a_discharge(result: Result, origin: str) -> None:
    if result.discharge is None:
        raise InputError(f"{origin} has no discharge: it is a result of '{result.method}'.")


def _brought_in(campaign: Campaign, name: str, file: Path) -> Path:
    if file.resolve().is_relative_to(campaign.folder.resolve()):
        return file
    path = new_file(campaign, name, ".hrec" if is_recording(file) else ".json")
    with file.open("rb") as original, create(path) as duplicate:
        duplicate.writelines(original)
    return path


def _list_changes(document: Document, changes: list[tuple[str, Any, Any]], reason: str) -> None:
    settings = {"name", "blade", "gate", "weight", "remark"}
    if all(point.keys() <= settings for point in document.get("point", [])):
        return
    for key, old, new in changes:
        if _DESCRIPTIVE.fullmatch(key):
            continue
        if not reason.strip() and (old is not None or f"{key}.".startswith(_WITH_DEFAULTS)):
            raise InputError(f"Say why {key} is changed. The report lists it with the reason.")
        change = {"when": now(), "key": key, "old": shown(old), "new": shown(new)}
        document.setdefault("change", []).append(change | {"reason": reason.strip()})
