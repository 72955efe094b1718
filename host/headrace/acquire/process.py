"""Solving a recording again."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from headrace.acquire import recorded
from headrace.acquire.method import Corrections
from headrace.acquire.methods import METHODS
from headrace.core.errors import InputError
from headrace.core.result import Result, Source
from headrace.formats.inputs.path_survey import SurveySource, read_survey
from headrace.formats.recording import Recording
from headrace.formats.site.file import SiteSource, parse_site, site_source
from headrace.formats.site.schema import SiteFile
from headrace.scintillation.across.survey import BiasSurvey
from headrace.scintillation.level.velocity import Estimator


def process_recording(
    path: Path | str,
    *,
    site: SiteSource | None = None,
    estimator: Estimator | None = None,
    left_out: Mapping[tuple[str, int], str] | None = None,
    path_survey: SurveySource | None = None,
    correct_path_bias: bool = False,
) -> Result:
    """Solve a recording, which is only read. With no options the result is that of the live run.

    Parameters
    ----------
    path : path
        A recording made by `measure` or `log_inputs`.
    site : path, optional
        A corrected site file. It must keep the bays, levels or paths that were measured.
    estimator : {"best", "revised", "original"}, optional
        In place of the live run's. The last two are the published methods, which use only the
        parallel paths of a crossed recording.
    left_out : mapping, optional
        From a bay's name and a level's number to the reason for leaving that level out.
    path_survey : path, table, Result or a sequence of them, optional
        Crossed runs at one or more loads, or a table of velocity and turbulence across the bays.
        The bias of the parallel paths that it gives goes into the budget.
    correct_path_bias : bool
        Also take that bias out.

    Returns
    -------
    Result
        With the keys that `measure` or `log_inputs` gives.

    Examples
    --------
    >>> result = process_recording("docs/examples/run.hrec", estimator="revised")
    >>> result.discharge.unit, result.simulated
    ('m3/s', True)
    """
    reading = Replay(Path(path), site, estimator, left_out, path_survey, correct_path_bias)
    return reading.result()


class Replay:
    """A recording, and the method that will solve it. The arguments are `process_recording`'s."""

    def __init__(
        self,
        path: Path,
        site: SiteSource | None = None,
        estimator: Estimator | None = None,
        left_out: Mapping[tuple[str, int], str] | None = None,
        path_survey: SurveySource | None = None,
        correct_path_bias: bool = False,
    ) -> None:
        self.recording = Recording(path)
        header = self.recording.header
        self._source: Source | None = None
        if site is not None:
            text, origin, self._source = site_source(site)
        elif header:
            text, origin = header.site, f"The site in {path}"
        else:
            raise InputError(f"{path}: its header is damaged. Give the site file with --site.")
        kind = header.kind if header else parse_site(text, origin).method
        if kind not in METHODS:
            raise InputError(f"{path} is of a {kind} run, which needs a newer headrace.")
        described = METHODS[kind].parse_site(text, origin)
        settings = header.settings if header else {}
        survey = survey_for(described, settings, estimator, path_survey, correct_path_bias)
        corrections = Corrections(estimator, left_out or {}, survey)
        self.method = METHODS[kind](described, settings, corrections)

    def result(self) -> Result:
        result = recorded.replay(self.method, self.recording)
        corrected = [self._source] if self._source else []
        return dataclasses.replace(result, inputs=[*result.inputs, *corrected])


def survey_for(
    site: SiteFile,
    settings: Mapping[str, Any],
    estimator: Estimator | None,
    given: SurveySource | None,
    correct: bool,
) -> BiasSurvey | None:
    """Read a path survey for a run with these `settings`. A crossed recording is solved first."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return None
    return read_survey(
        given,
        correct=correct,
        carrier_hz=site.transducers.carrier,
        estimator=estimator or settings.get("estimator", "best"),
        solve_recording=lambda path: process_recording(path, estimator="best"),
    )
