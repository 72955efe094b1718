"""Solving a recording again."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

from headrace.acquire.collector import Collector
from headrace.acquire.provenance import cite_recording
from headrace.acquire.slow_log import SLOW_LOG, summarise_log
from headrace.acquire.transit_frames import TransitFrames
from headrace.core.errors import InputError
from headrace.core.quality import caution, worst
from headrace.core.result import Result, Source
from headrace.formats.inputs.path_survey import read_path_survey
from headrace.formats.recording import Recording
from headrace.formats.site.file import Site, parse_site, read_site
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.transit import TransitSite
from headrace.scintillation.level.velocity import Estimator

# A level's share of the discharge is only guessed, from its area, when it is left.
_TARGET_SLACK = 1.1


def process_recording(
    path: Path | str,
    *,
    site: Path | str | None = None,
    estimator: Estimator | None = None,
    left_out: Mapping[tuple[str, int], str] | None = None,
    path_survey: Path | str | None = None,
    correct_path_bias: bool = False,
) -> Result:
    """Solve a recording, which is only read. With no options the result is that of the live run.

    `site` is a corrected site file. `left_out` maps a bay's name and a level's number to the reason
    for leaving that level out. `path_survey` is a table of turbulence and velocity across the bays;
    the bias that it gives goes into the budget, and is taken out if `correct_path_bias`.
    """
    recording = Recording(Path(path))
    header = recording.header
    if header and header.kind == SLOW_LOG:
        return summarise_log(recording, None if site is None else Path(site))
    described, sources = site_of(recording, site)
    if isinstance(described, TransitSite):
        if estimator or left_out or path_survey:
            raise InputError(f"{path} is of transit times, which have no estimator or levels.")
        frames = TransitFrames(described)
        recording.replay(frames.take)
        result = frames.result()
    else:
        _require_levels(described, left_out or {})
        survey, carrier_hz = None, described.transducers.carrier
        if path_survey is not None:
            survey, source = read_path_survey(
                Path(path_survey), correct=correct_path_bias, carrier_hz=carrier_hz
            )
            sources.append(source)
        settings = header.settings if header else {}
        planned: Estimator = settings.get("estimator", "best")
        result = collect(recording, described, estimator or planned).result(left_out, survey)
    result = check_target(cite_recording(result, recording.path, header))
    return dataclasses.replace(
        result, quality=worst([result.quality, recording.damage]), inputs=[*result.inputs, *sources]
    )


def site_of(recording: Recording, corrected: Path | str | None) -> tuple[Site, list[Source]]:
    """The site to solve a recording with, and its file if that is not the recording itself."""
    header = recording.header
    if corrected is not None:
        described = read_site(Path(corrected))
        if header and header.kind != described.site.method:
            raise InputError(f"{corrected} is not a {header.kind} site, as the recording is.")
        return described.site, [described.source] if described.source else []
    if header is None:
        raise InputError(
            f"{recording.path}: its header is damaged. Give the site file with --site."
        )
    return parse_site(header.site, f"The site in {recording.path}"), []


def collect(recording: Recording, site: IntakeSite, estimator: Estimator) -> Collector:
    collector = Collector(site, estimator)
    recording.replay(collector.take)
    collector.close_all()
    return collector


def check_target(result: Result) -> Result:
    """Say so if a run with a target ran out of time before it was met."""
    target, discharge = result.settings.get("target"), result.discharge
    scatter = sum(term.u95 for term in result.budget if term.source == "scatter")
    if not (target and discharge and scatter > _TARGET_SLACK * target * abs(discharge.value)):
        return result
    missed = (
        f"The scatter is {scatter / abs(discharge.value):.3%}, over the target of {target:.3%}."
    )
    return dataclasses.replace(result, quality=worst([result.quality, caution(missed)]))


def _require_levels(site: IntakeSite, left_out: Mapping[tuple[str, int], str]) -> None:
    known = {(placement.bay, placement.level) for placement in site.placements}
    for (bay, level), reason in left_out.items():
        if (bay, level) not in known:
            raise InputError(f"Bay {bay}, level {level} cannot be left out: the site has none.")
        if not reason.strip():
            raise InputError(f"Bay {bay}, level {level}: say why it is left out.")
