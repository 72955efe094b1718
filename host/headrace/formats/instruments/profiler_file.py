"""What the reader of any maker's profiler file returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from headrace.adcp.ensembles import Ensembles
from headrace.adcp.settings import Reference, TransectSettings
from headrace.core.result import Omission, Source


@dataclass(frozen=True)
class ProfilerFile:
    """A profiler's record, with the files that it is from, the main one first.

    `other_bytes` lie outside every sound ensemble, and `torn` says that the file ends in the middle
    of one. `unread` counts the ensembles that could not be decoded. Only RiverSurveyor's files hold
    the crew's `settings`, `reference` and `site`.
    """

    format: str
    title: str
    ensembles: Ensembles
    sources: Sequence[Source]
    other_bytes: int = 0
    torn: bool = False
    unread: int = 0
    settings: TransectSettings = TransectSettings()  # noqa: RUF009
    reference: Reference = "bottom"
    site: str = ""

    @property
    def source(self) -> Source:
        return self.sources[0]

    @property
    def omissions(self) -> list[Omission]:
        """What the reader stepped over, for a result's list of what it leaves out."""
        passed = (
            (self.other_bytes, "bytes", "damaged, cut short or not PD0"),
            (self.unread, "of the ensembles", "no leader, so no clock or set-up"),
        )
        name = self.source.file
        return [Omission(f"{count} {what} of {name}", why) for count, what, why in passed if count]
