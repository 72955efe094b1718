"""Measuring a campaign's next point with the board."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from headrace.acquire.measure import measure
from headrace.acquire.operator import Operator
from headrace.acquire.process import Replay
from headrace.acquire.slow_log import SLOW_LOG, log_inputs
from headrace.campaign.edit import enter_point, given_readings, new_file, next_name, now
from headrace.campaign.file import Campaign, editing, load_campaign
from headrace.campaign.keys import Document, set_value, value_at
from headrace.campaign.rehearsal import rehearsed
from headrace.campaign.schema import PointEntry
from headrace.core.errors import InputError, require_within
from headrace.formats.recording import Recording, is_recording
from headrace.formats.site.file import SiteText, parse_site
from headrace.formats.site.schema import validate

# Long enough for four means of the slow inputs that surges do not tie together.
INDEX_DURATION_S = 60.0
# The least gives two such means, and so a scatter.
_INDEX_LIMITS_S = (30, 600)


def measure_point(
    folder: str | Path,
    *,
    ports: Sequence[str] = (),
    name: str | None = None,
    index_only: bool = False,
    resume: bool = False,
    duration_s: float | None = None,
    operator: Operator | None = None,
    settings: dict[str, Any] | None = None,
    **readings: float | str | None,
) -> str:
    """Measure a point with the board, record it in the campaign's folder, and return its name.

    The point is on file before the first ping, marked unfinished, so a crash loses nothing.

    Parameters
    ----------
    folder
        The campaign's folder.
    ports
        One for each board. With none, a lone board on USB is used. On ``sim://`` a simulated Kaplan
        unit supplies the flow and the readings, unless the URL sets them.
    name
        The point's label. The default is the next planned point, or else the next number.
    index_only
        Record only the slow inputs. The calibrated taps then give the discharge.
    resume
        Go on with the point that was broken off.
    duration_s
        The time on each level, or that of an index point, in seconds.
    operator
        Hears of the progress, and can stop the run.
    settings
        Further arguments of `measure`, such as ``{"sweeps": 2}``.
    **readings
        What is typed in, as for `add_point`: `blade`, `gate`, `power`, `remark` and so on.

    Returns
    -------
    str
        The point's name. `solve_campaign` gives its numbers.

    Examples
    --------
    >>> import tempfile
    >>> from headrace.campaign.file import create_campaign
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = create_campaign(folder)
    ...     measure_point(folder, ports=["sim://"], gate=65, index_only=True, duration_s=30)
    '1'
    """
    campaign = load_campaign(folder)
    operator = operator or Operator()
    typed = given_readings(readings)
    name = _to_resume(campaign, name) if resume else str(name or _next(campaign, typed))
    campaign, ports, typed = rehearsed(campaign, name, ports, typed)
    site, path = campaign.require_site(), new_file(campaign, name, ".hrec")
    known = value_at(campaign.document, f"point.{name}")
    if resume:
        begun = campaign.folder / known["recording"]
        header = Recording(begun).header if is_recording(begun) else None
        index_only |= header is not None and header.kind == SLOW_LOG
        if header and not index_only:
            # A run resumes with the site that it began with, whatever has been corrected since.
            site, path = SiteText(header.site, parse_site(header.site, str(begun))), begun
        else:
            # A log takes a minute, and a file with no header holds nothing: both begin afresh.
            enter_point(folder, name, {"recording": None})
    elif known and "recording" in known:
        raise InputError(f"Point {name} has its recording. Add --resume, or measure a new point.")
    recording = path.relative_to(campaign.folder).as_posix()
    enter_point(folder, name, {"taken": now(), "recording": recording, **typed, "unfinished": True})
    try:
        if index_only:
            _log(site, path, ports, duration_s, operator)
        elif not _is_complete(path):
            run = {"duration_s": duration_s, "resume": path.exists(), **(settings or {})}
            measure(site, path, ports=ports, operator=operator, **run)
    finally:
        if not path.exists():
            _restore(folder, name, known)
    if not operator.stop.is_set():
        enter_point(folder, name, {"unfinished": None}, path)
    return name


def _log(
    site: SiteText, path: Path, ports: Sequence[str], duration_s: float | None, operator: Operator
) -> None:
    """Record the slow inputs of the board that has the first of them."""
    duration_s = INDEX_DURATION_S if duration_s is None else duration_s
    require_within("The duration of an index point", duration_s, *_INDEX_LIMITS_S, "s")
    board = next((sensor.board for sensor in site.site.input), 1)
    port = ports[min(board, len(ports)) - 1] if ports else None
    log_inputs(site, path, duration_s=duration_s, port=port, board=board, operator=operator)


def _is_complete(path: Path) -> bool:
    """A crash just after the last frame leaves a whole recording that is marked unfinished."""
    if not path.exists():
        return False
    replay = Replay(path)
    with contextlib.suppress(InputError):
        replay.result()
    return replay.method.complete


def _next(campaign: Campaign, typed: Document) -> str:
    """The first planned point, unless the blade or the gate that is typed in is not its own."""
    asked = validate(PointEntry, {**typed, "name": "next"}, "The point")
    for point in campaign.content.point:
        pairs = (point.blade, asked.blade), (point.gate, asked.gate)
        fits = all(None in pair or pair[0] == pair[1] for pair in pairs)
        if point.is_planned and fits and not point.left_out:
            return point.name
    return next_name(campaign)


def _to_resume(campaign: Campaign, name: str | None) -> str:
    unfinished = [
        p.name for p in campaign.content.point if p.unfinished and p.recording and not p.left_out
    ]
    if not unfinished or name not in (None, *unfinished):
        subject = f"Point {name} is not" if name else "No point is"
        raise InputError(f"{subject} unfinished, so there is nothing to resume.")
    return name or unfinished[-1]


def _restore(folder: str | Path, name: str, entry: Document | None) -> None:
    """Take back a point whose recording never began."""
    with editing(folder) as document:
        set_value(document, f"point.{name}", entry)
        if not document["point"]:
            del document["point"]
