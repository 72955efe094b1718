"""Measuring a campaign's next point with the board."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from headrace.acquire.measure import measure
from headrace.acquire.operator import Operator
from headrace.acquire.slow_log import SLOW_LOG, log_inputs
from headrace.campaign.edit import enter_point, given_readings, new_file, next_name, now
from headrace.campaign.file import Campaign, editing, load_campaign
from headrace.campaign.keys import Document, set_value, value_at
from headrace.campaign.rehearsal import rehearsed
from headrace.core.errors import InputError, require_within
from headrace.formats.recording import Recording, is_recording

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

    Examples
    --------
    >>> import tempfile
    >>> from headrace.campaign.file import create_campaign
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = create_campaign(folder)
    ...     measure_point(folder, ports=["sim://"], gate=65, index_only=True, duration_s=30)
    '1'
    """
    campaign, operator, typed = (
        load_campaign(folder),
        operator or Operator(),
        given_readings(readings),
    )
    if index_only:
        duration_s = INDEX_DURATION_S if duration_s is None else duration_s
        require_within("The duration of an index point", duration_s, *_INDEX_LIMITS_S, "s")
    name = _to_resume(campaign, name) if resume else name or _next(campaign, typed)
    campaign, ports, typed = rehearsed(campaign, name, ports, typed)
    known = value_at(campaign.document, f"point.{name}")
    if known and "recording" in known and not resume:
        raise InputError(f"Point {name} has its recording. Add --resume, or measure a new point.")
    path = campaign.folder / known["recording"] if resume else new_file(campaign, name, ".hrec")
    header = Recording(path).header if is_recording(path) else None
    if header and header.kind == SLOW_LOG:
        raise InputError(
            f"Point {name} is a log, which cannot be resumed. Leave it out, and repeat it."
        )
    # A run resumes with the site that it began with, whatever has been corrected since.
    with campaign.site_file(header.site if header else None) as site:
        begun = {"taken": now(), "recording": path.relative_to(campaign.folder).as_posix()}
        enter_point(folder, name, begun | typed | {"unfinished": True})
        try:
            if index_only:
                board = next((s.board for s in campaign.site.input), 1) if campaign.site else 1
                port = ports[min(board, len(ports)) - 1] if ports else None
                log_inputs(
                    site, path, duration_s=duration_s, port=port, board=board, operator=operator
                )
            else:
                run = {"duration_s": duration_s, "resume": path.exists(), **(settings or {})}
                measure(site, path, ports=ports, operator=operator, **run)
        except BaseException as error:
            if not path.exists():
                _restore(folder, name, known)
            # The last frame may have been written just before the crash that left it unfinished.
            if not (header and str(error) == str(Recording(path).complete_already())):
                raise
    if not operator.stop.is_set():
        enter_point(folder, name, {"unfinished": None}, path)
    return name


def _next(campaign: Campaign, typed: Document) -> str:
    """The first planned point, unless the settings that are typed in are not its own."""
    for point in campaign.content.point:
        entry = value_at(campaign.document, f"point.{point.name}")
        differs = any(
            key in typed and _differ(entry.get(key), typed[key]) for key in ("blade", "gate")
        )
        if point.is_planned and not point.left_out and not differs:
            return point.name
    return next_name(campaign)


def _differ(planned: Any, typed: Any) -> bool:
    return planned is not None and str(planned) != str(typed) and planned != typed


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
