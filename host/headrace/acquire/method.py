"""What a way of measuring with the board must do. The commands ask no more of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

from headrace.acquire.listening import Hearing
from headrace.acquire.operator import Operator
from headrace.acquire.provenance import Provenance
from headrace.acquire.run import Crew, Run
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.formats.frames import Frame
from headrace.formats.site.schema import SiteFile
from headrace.scintillation.across.survey import BiasSurvey
from headrace.scintillation.level.velocity import Estimator

SiteType = TypeVar("SiteType", bound=SiteFile)


@dataclass(frozen=True)
class Corrections:
    """How a run is to be solved, where that differs from its plan."""

    estimator: Estimator | None = None
    #: The reason for leaving a level out, by the bay's name and the level's number.
    left_out: Mapping[tuple[str, int], str] = field(default_factory=dict)
    survey: BiasSurvey | None = None


class BoardMethod(ABC, Generic[SiteType]):
    """One run of one method: it plans its visits, takes their frames and gives a result.

    Frames are all that the result depends on, so the replay of a recording equals its live run.
    `settings` are those of the recording's header.
    """

    #: The method's name in a site file and in a recording's header.
    kind: str
    #: What the board's firmware must list among its abilities.
    ability: str
    #: The oldest format of a recording that can hold this run.
    recording_version = 1

    def __init__(
        self, site: SiteType, settings: Mapping[str, Any], corrections: Corrections | None = None
    ) -> None:
        if corrections and corrections != Corrections():
            raise InputError(f"A {self.kind} run has no estimator, levels or path survey.")
        self.site = site
        self.settings = settings
        self.provenance = Provenance(site.input)

    @classmethod
    @abstractmethod
    def parse_site(cls, text: str, origin: str) -> SiteType:
        """The site that this method needs, from a site file's text."""

    @abstractmethod
    def configuration(self, board: int) -> Mapping[str, int | bytes]:
        """The fields of CONFIGURE for the board with this number."""

    @abstractmethod
    def conduct(self, run: Run, crews: Sequence[Crew]) -> None:
        """Make the visits that the frames taken so far leave to do."""

    @property
    def complete(self) -> bool:
        """Whether no visit is left to do."""
        return True

    def take(self, frame: Frame) -> None:
        """Keep a frame. This is called between reads of the port, so it must be quick."""
        self.provenance.take(frame)

    def digest(self) -> None:
        """Do the slow work that the frames so far allow, so that they need not be kept."""

    def break_off(self) -> None:
        """The frames have run out, so a visit that is still open was cut off."""

    @abstractmethod
    def result(self) -> Result:
        """The result so far. Another thread may be taking frames meanwhile."""

    def listen(self, crews: Sequence[Crew], operator: Operator) -> Hearing:
        """Ping each path a few times, for `check`."""
        raise NotImplementedError(f"A {self.kind} run has no paths.")

    @abstractmethod
    def export(self, replay: Callable[[], Result], folder: Path) -> Result:
        """Call `replay` once, write the method's own tables, and return its result."""
