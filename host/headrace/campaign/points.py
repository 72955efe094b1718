"""From a point's entry in the file to its readings: solved, typed in, or both."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from headrace.acquire.process import process_recording
from headrace.acquire.slow_log import SLOW_LOG
from headrace.campaign.cache import cached
from headrace.campaign.file import Campaign
from headrace.campaign.schema import PointEntry
from headrace.campaign.sites import require_same_site
from headrace.core.errors import InputError
from headrace.core.keyed import Keyed
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.quantity import Quantity
from headrace.core.result import Result, Source
from headrace.formats.files import fingerprint
from headrace.formats.recording import Recording, is_recording
from headrace.formats.result_file import read_result
from headrace.formats.site.file import SiteText, parse_site
from headrace.formats.site.intake import IntakeSite
from headrace.jobs.runs import readings_of

State = Literal["planned", "unfinished", "incomplete", "unreadable", "left out", "complete"]
TYPED, INDEX = "typed", "index"
# A typed reading that is this far from the recorded one, as a share of it, is named. Assumed.
_CONFLICT = 0.01


@dataclass(frozen=True)
class CampaignPoint(Keyed):
    """A point as the test has it, in SI, with the blade and the gate on the plant's own scales.

    `source` is the method behind the discharge, or "typed" or "index". The power is that at the
    shaft once the point is complete. In a test with no discharge, `efficiency` is relative.
    """

    name: str
    state: State
    source: str | None
    blade: float | None
    gate: float | None
    power: float | None
    head: float | None
    dp: float | None
    discharge: Quantity | None
    efficiency: Quantity | None
    quality: Quality
    remark: str = ""
    file: str | None = None
    lacks: tuple[str, ...] = ()
    rated_power: float | None = None


@dataclass(frozen=True)
class Gathered:
    """All that is known of a point before the points are put together.

    `run` is the result behind its discharge or its slow inputs. `overridden` holds each recorded
    reading that a typed one replaces, and `recorded_site` the site that it was measured with.
    """

    entry: PointEntry
    state: State
    readings: dict[str, float]
    quality: Quality = GOOD
    source: str | None = None
    run: Result | None = None
    results: tuple[Result, ...] = ()
    inputs: tuple[Source, ...] = ()
    overridden: dict[str, float] = field(default_factory=dict)
    recorded_site: str = ""


def gather(campaign: Campaign, entry: PointEntry, fresh: bool) -> Gathered:
    """A point's readings. A fault in its files marks that point, and spares the others."""
    state: State = "planned" if entry.is_planned else "complete"
    state = "left out" if entry.left_out else "unfinished" if entry.unfinished else state
    try:
        return _gather(campaign, entry, state, fresh)
    except InputError as error:
        if state != "complete":
            return Gathered(entry, state, entry.typed)
        return Gathered(entry, "unreadable", entry.typed, warning(str(error)))


def solve_recording(campaign: Campaign, entry: PointEntry) -> Result:
    """A point's recording, solved with the campaign's site and all of its corrections."""
    path, processing = campaign.folder / str(entry.recording), campaign.content.processing
    header = Recording(path).header
    is_log = header is not None and header.kind == SLOW_LOG
    site = campaign.require_site()
    if is_log or not isinstance(campaign.site, IntakeSite):
        return process_recording(path, site=site)
    levels = [*processing.levels_left_out, *entry.levels_left_out]
    return process_recording(
        path,
        site=site,
        estimator=processing.estimator,
        left_out={(level.bay, level.level): level.reason for level in levels},
        path_survey=[_survey(campaign, name) for name in processing.path_survey] or None,
        correct_path_bias=processing.correct_path_bias,
    )


def _survey(campaign: Campaign, name: str) -> Path | Result:
    """A table or a stored result as it is, or a recording solved with the campaign's site."""
    path = campaign.folder / name
    if not is_recording(path):
        return path
    return _crossed_run(path, _fingerprint(path).sha256, campaign.site_text)


@functools.lru_cache(maxsize=8)
def _crossed_run(path: Path, sha256: str, site_text: str) -> Result:
    """Every point needs it, and it is slow to solve. The hash is there to key the cache."""
    site = SiteText(site_text, parse_site(site_text, "The campaign's site"))
    return process_recording(path, site=site, estimator="best")


def _gather(campaign: Campaign, entry: PointEntry, state: State, fresh: bool) -> Gathered:
    sources = {name: _fingerprint(campaign.folder / name) for name in entry.files}
    checks = [
        warning(f"{name} has been altered since it was entered: its hash is not the one on file.")
        for name, source in sources.items()
        if entry.sha256.get(name, source.sha256) != source.sha256
    ]
    results, site_text = [], ""
    if entry.recording:
        if header := Recording(campaign.folder / entry.recording).header:
            require_same_site(campaign, site_text := header.site, entry.recording)
        results.append(_recorded(campaign, entry, sources[entry.recording], fresh))
        # A log's own grade leaves this out, because the log of a closure is unsteady by design.
        checks.append(results[0].details.get("steadiness", GOOD))
    if entry.result:
        results.append(read_result(campaign.folder / entry.result))
        checks += _stored_checks(results[-1], entry.result)
    recorded = {name: x for result in results for name, x in readings_of(result).items()}
    overridden = {name: recorded[name] for name in entry.typed if name in recorded}
    kept = {
        n: x for n, x in recorded.items() if not n.startswith(tuple(f"{o}_" for o in overridden))
    }
    run = next((r for r in reversed(results) if r.discharge), results[0] if results else None)
    source = TYPED if entry.discharge is not None else run.method if run and run.discharge else None
    checks += [*(result.quality for result in results), *_conflicts(entry, overridden)]
    cited = [s for result in results for s in result.inputs[1:]]
    return Gathered(
        entry,
        state,
        kept | entry.typed,
        worst(checks),
        source,
        run,
        tuple(results),
        (*(replace(source, file=name) for name, source in sources.items()), *cited),
        overridden,
        site_text,
    )


def _fingerprint(path: Path) -> Source:
    try:
        return fingerprint(path)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read ({error.strerror}).") from error


def _recorded(campaign: Campaign, entry: PointEntry, source: Source, fresh: bool) -> Result:
    processing = campaign.content.processing
    depends_on = [
        source.sha256,
        campaign.site_text,
        processing.model_dump(),
        [level.model_dump() for level in entry.levels_left_out],
        [_fingerprint(campaign.folder / name).sha256 for name in processing.path_survey],
    ]
    return cached(campaign.folder, depends_on, lambda: solve_recording(campaign, entry), fresh)


def _stored_checks(result: Result, name: str) -> Iterator[Quality]:
    if "discharge" not in readings_of(result):
        raise InputError(f"{name} has no discharge: it is a result of '{result.method}'.")
    if "recording" in result.details:
        yield caution(
            f"{name} was solved from a recording outside the campaign, so no correction of the "
            "site reaches it. Add the recording in its place."
        )


def _conflicts(entry: PointEntry, overridden: dict[str, float]) -> Iterator[Quality]:
    for name, recorded in overridden.items():
        typed = entry.typed[name]
        if not name.endswith("_u95") and abs(typed - recorded) > _CONFLICT * abs(recorded):
            yield caution(
                f"The typed {name}, {typed:.5g}, is used in place of the recorded {recorded:.5g}."
            )
