"""What a file is and what it holds, judged by its content alone.

To add a format, write a function that describes it and list it in `RECOGNISERS`.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from headrace.core.account import Account
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Cell, Listing
from headrace.core.quality import GOOD, Quality, caution
from headrace.core.result import Result, Source
from headrace.formats import recording
from headrace.formats.files import fingerprint, open_input
from headrace.formats.instruments import gauging, mmt, profilers
from headrace.formats.result_file import read_result
from headrace.formats.site.file import read_site
from headrace.formats.site.intake import IntakeSite
from headrace.formats.table import TableOptions, TableSource, is_path, preview_table
from headrace.jobs.citing import cite_accounts

# Enough to hold the whole of an instrument's zip, whose list of members is at its end.
HEAD_BYTES = 1 << 24
_TEXT_BYTES = 1 << 16


@dataclass(frozen=True)
class Description:
    """`facts` become keys of the JSON. `_UNITS` has the unit of each that needs one."""

    format: str
    title: str
    facts: Mapping[str, Any]
    quality: Quality = GOOD
    account: Account | None = None


_UNITS = {
    "frequency": "Hz",
    "beam_angle": "°",
    "duration": "s",
    "step": "s",
    "cell_size": "m",
    "stated_discharge": "m³/s",
}


def _letters(head: bytes) -> bytes:
    """The ASCII of a text file's start, whatever its encoding."""
    return re.sub(rb"[\x00\x80-\xff]", b"", head[:_TEXT_BYTES]).lstrip()


def _profiler(path: Path, head: bytes) -> Description | None:
    if not profilers.is_profiler(head):
        return None
    file = profilers.read_profiler(path)
    facts, account = profilers.profiler_facts(file), profilers.profiler_account(file)
    stray = caution(f"{file.other_bytes} bytes lie outside every sound ensemble, and are not used.")
    return Description(file.format, file.title, facts, stray if file.other_bytes else GOOD, account)


def _mmt(path: Path, head: bytes) -> Description | None:
    if not mmt.is_mmt(head):
        return None
    project = mmt.read_mmt(path)
    ticked = [entry.file for entry in project.transects if entry.checked]
    facts = {
        "site": project.site,
        "reference": project.reference,
        "transects": len(project.transects),
        "ticked": ticked,
        "moving_bed_tests": [kind for kind, _ in project.bed_tests],
    }
    missing = [name for name in ticked if not mmt.beside(path, name)]
    quality = caution(f"These are not beside it: {', '.join(missing)}.") if missing else GOOD
    return Description("mmt", "WinRiver II measurement", facts, quality)


def _recording(path: Path, head: bytes) -> Description | None:
    if not recording.is_recording(path):
        return None
    file = recording.Recording(path)
    messages: Counter[str] = Counter()
    file.replay(lambda frame: messages.update([frame.message.name]))
    facts: dict[str, Any] = {"frames": messages.total(), "messages": dict(messages)}
    if header := file.header:
        facts |= {"kind": header.kind, "start": header.started, "recorded_by": header.software}
    return Description("headrace-recording", "Recording", facts, file.damage)


def _gauging(path: Path, head: bytes) -> Description | None:
    if (name := gauging.gauging_format(head)) is None:
        return None
    found, _ = gauging.read_gauging(path)
    facts = {
        "instrument": found.instrument,
        "site": found.site,
        "verticals": len(found.verticals),
        "summation": found.summation,
        "stated_discharge": found.stated_discharge and found.stated_discharge.value,
    }
    account = gauging.gauging_account(found, path.name, name)
    return Description(name, "Current-meter gauging", facts, found.quality, account)


def _result(path: Path, head: bytes) -> Description | None:
    if not _letters(head).startswith(b"{"):
        return None
    result = read_result(path)
    if result.method == "unknown" and not result.quantities:
        raise InputError(f"{path}: this JSON holds no result. Save one with --json.")
    facts = {"result_of": result.method, **result.quantities}
    return Description("headrace-result", "Result", facts, result.quality)


def _site(path: Path, head: bytes) -> Description | None:
    if not re.search(
        rb"(^|[\r\n])\s*(\[\[\s*(bay|path)\s*\]\]|(bay|path)\s*=\s*\[)", _letters(head)
    ):
        return None
    site = read_site(path).site
    facts: dict[str, Any] = {"site": site.name, "boards": site.boards}
    if isinstance(site, IntakeSite):
        facts |= {"bays": [bay.name for bay in site.bay], "levels": len(site.placements)}
    else:
        facts |= {"paths": [one.name for one in site.path]}
    return Description("headrace-site", "Site file", facts)


RECOGNISERS: tuple[Callable[[Path, bytes], Description | None], ...] = (
    _recording,
    _profiler,
    _mmt,
    _gauging,
    _result,
    _site,
)


def _table(source: TableSource, options: TableOptions | None) -> tuple[Description, Source]:
    """A table has no mark of its own, so it is what remains."""
    try:
        table = preview_table(source, options)
    except InputError as error:
        if not is_path(source):
            raise
        raise InputError(
            f"{error}\nNor is it PD0, a .mmt, a gauging, a recording, a site file or a result."
        ) from error
    names = ("logger", "rows", "headers", "units", "header_row", "delimiter", "encoding", "sheet")
    facts = {"columns": len(table.headers)} | {name: getattr(table, name) for name in names}
    facts |= {"start": table.start, "step": table.step_s, "duration": table.duration_s}
    facts |= {"first_rows": table.first_rows}
    title = table.logger or "Table"
    return Description(table.format, title, facts, account=table.account), table.source


def describe_instrument_file(path: Path) -> Description | None:
    """What a file is, unless it is a table."""
    with open_input(path, recording.MAX_RECORDING_BYTES) as file:
        head = file.read(HEAD_BYTES)
    return next(filter(None, (recognise(path, head) for recognise in RECOGNISERS)), None)


def _shown(value: Any) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.7g}" if math.isfinite(value) else "unknown"
        case Mapping():
            return ", ".join(f"{name} {count}" for name, count in value.items())
        case list() | tuple():
            return ", ".join(map(_shown, value))
        case datetime():
            return value.isoformat(" ", "seconds")
    return str(value)


def inspect_file(path: TableSource, *, table_options: TableOptions | None = None) -> Result:
    """Say what a file is and what it holds, judged by its content. The whole file is checked.

    Parameters
    ----------
    path
        Any file that headrace reads, or a table as a DataFrame or a mapping of arrays.
    table_options
        What a table does not say for itself.

    Returns
    -------
    Result
        `details` has the `format`, and facts that depend on it. Those of a table are `logger` (the
        maker's format, if it is one), `rows`, `columns`, `headers`, `units`, `first_rows`, and its
        time's `start`, `step` (s) and `duration` (s). `account` says what each row and column is.
        A profiler's `format` is "pd0", "mmt", "riversurveyor", "argonaut" or "sontek-sl". It has
        the `ensembles` that can be read, the most `cells` in one without its surface cells, and
        `other_bytes`, which lie outside every ensemble.

    Examples
    --------
    >>> found = inspect_file("docs/examples/closure.csv").details
    >>> found["rows"], found["units"], found["step"]
    (3200, ('s', 'kPa'), 0.01)
    """
    found = describe_instrument_file(Path(path)) if is_path(path) else None
    if found and is_path(path):
        source = fingerprint(Path(path))
    else:
        found, source = _table(path, table_options)
    details = {"format": found.format, **found.facts}
    rows: list[list[Cell]] = [
        [name.replace("_", " "), f"{_shown(value)} {_UNITS.get(name, '')}".strip()]
        for name, value in details.items()
        if value is not None and _shown(value).strip(", ") and name != "first_rows"
    ]
    exhibits = [Listing("Contents", [Axis("Key"), Axis("Value")], rows)]
    if first_rows := details.get("first_rows"):
        heads = [Axis(header or str(at)) for at, header in enumerate(found.facts["headers"], 1)]
        exhibits.append(Listing("First rows", heads, [list(row) for row in first_rows]))
    result = Result(
        "inspect",
        f"{source.file}: {found.title}",
        quality=found.quality,
        details=details,
        settings=(table_options or TableOptions()).settings(),
        inputs=[source],
        exhibits=exhibits,
    )
    return cite_accounts(result, [found.account] if found.account else [])
