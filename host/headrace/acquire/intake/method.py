"""Measuring an intake by scintillation, with parallel or crossed paths."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from headrace.acquire.intake.collector import Collector
from headrace.acquire.intake.itinerary import itinerary
from headrace.acquire.intake.probe import probe_crossed, probe_parallel
from headrace.acquire.intake.tables import SeriesTables, write_levels
from headrace.acquire.intake.tour import Tour
from headrace.acquire.listening import Hearing
from headrace.acquire.method import BoardMethod, Corrections
from headrace.acquire.operator import Operator
from headrace.acquire.run import Crew, Plan, Run
from headrace.board.visit import configuration
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.core.result import Result
from headrace.formats.frames import Frame
from headrace.formats.recording import CROSSED_RECORDING_VERSION
from headrace.formats.site.file import parse_site_as
from headrace.formats.site.intake import IntakeSite

# A level's share of the discharge is only guessed, from its area, when it is left.
_TARGET_SLACK = 1.1


class IntakeMethod(BoardMethod[IntakeSite]):
    """Its settings are the fields of a `Plan`."""

    kind = ability = "scintillation"

    def __init__(
        self, site: IntakeSite, settings: Mapping[str, Any], corrections: Corrections | None = None
    ) -> None:
        super().__init__(site, settings)
        self._corrections = corrections = corrections or Corrections()
        _require_levels(site, corrections.left_out)
        self._collector = Collector(
            site, corrections.estimator or settings.get("estimator", "best")
        )
        if settings.get("crossed"):
            self.ability, self.recording_version = "crossed", CROSSED_RECORDING_VERSION

    @classmethod
    def parse_site(cls, text: str, origin: str) -> IntakeSite:
        return parse_site_as(IntakeSite, text, origin)

    def configuration(self, board: int) -> Mapping[str, int | bytes]:
        lean = self.settings.get("lean", False)
        return configuration(self.site, self.site.path_lengths_m(board), lean)

    @property
    def complete(self) -> bool:
        return not itinerary(self.site, self.settings["sweeps"], self._collector.is_complete)

    def conduct(self, run: Run, crews: Sequence[Crew]) -> None:
        Tour(run, crews, self.site, Plan(**self.settings), self._collector, self.result).make()

    def take(self, frame: Frame) -> None:
        super().take(frame)
        self._collector.take(frame)

    def digest(self) -> None:
        self._collector.solve_closed()

    def break_off(self) -> None:
        self._collector.close_all()

    def result(self) -> Result:
        survey = self._corrections.survey
        result = self._collector.result(self._corrections.left_out, survey)
        checks = [result.quality, _check_target(result, self.settings.get("target"))]
        if survey and survey.simulated and not self.provenance.simulated:
            checks.append(warning("The path survey is simulated, and this run is not."))
        return self.provenance.annotate(dataclasses.replace(result, quality=worst(checks)))

    def listen(self, crews: Sequence[Crew], operator: Operator) -> Hearing:
        probe = probe_crossed if self.settings.get("crossed") else probe_parallel
        return probe(self.site, crews, operator)

    def export(self, replay: Callable[[], Result], folder: Path) -> Result:
        series = SeriesTables(self.site, folder)
        self._collector.on_series = series.write
        result = replay()
        series.write_index()
        write_levels(result, folder)
        return result


def _check_target(result: Result, target: float | None) -> Quality:
    """Say so if a run with a target ran out of time before it was met."""
    if not (target and result.discharge and result.discharge.value):
        return GOOD
    scatter = sum(term.u95 for term in result.budget if term.source == "scatter")
    scatter /= abs(result.discharge.value)
    if scatter <= _TARGET_SLACK * target:
        return GOOD
    return caution(f"The scatter is {scatter:.3%}, over the target of {target:.3%}.")


def _require_levels(site: IntakeSite, left_out: Mapping[tuple[str, int], str]) -> None:
    known = {(placement.bay, placement.level) for placement in site.placements}
    for (bay, level), reason in left_out.items():
        if (bay, level) not in known:
            raise InputError(f"Bay {bay}, level {level} cannot be left out: the site has none.")
        if not reason.strip():
            raise InputError(f"Bay {bay}, level {level}: say why it is left out.")
