"""Teledyne RDI's PD0 files, as WorkHorse, Rio Grande, StreamPro and river profilers write them."""

from dataclasses import dataclass
from pathlib import Path

from headrace.adcp.ensembles import Ensembles
from headrace.core.errors import InputError
from headrace.core.result import Omission, Source
from headrace.formats.files import read_input
from headrace.formats.instruments.pd0.decoding import decode
from headrace.formats.instruments.pd0.framing import find_blocks

LIMIT_BYTES = 200_000_000
SNIFF_BYTES = 1 << 18


@dataclass(frozen=True)
class Pd0File:
    """A file's sound ensembles, the count of other bytes, and whether it ends in mid-ensemble."""

    ensembles: Ensembles
    other_bytes: int
    torn: bool
    source: Source

    @property
    def omissions(self) -> list[Omission]:
        """The bytes that were stepped over, for a result's list of what it leaves out."""
        why = "damaged, cut short or not PD0"
        what = f"{self.other_bytes} bytes of {self.source.file}"
        return [Omission(what, why)] if self.other_bytes else []


def is_pd0(head: bytes) -> bool:
    """Whether the first `SNIFF_BYTES` of a file hold a whole ensemble."""
    return find_blocks(head[:SNIFF_BYTES]).ensembles > 0


def parse_pd0(content: bytes, source: Source) -> Pd0File:
    """Every ensemble whose checksum holds."""
    blocks = find_blocks(content)
    if not blocks.ensembles:
        raise InputError(
            "no PD0 ensemble with a sound checksum was found. "
            "Give the profiler's raw binary file, not an export or a copy made as text."
        )
    return Pd0File(decode(blocks), blocks.other_bytes, blocks.torn, source)


def read_pd0(path: Path | str) -> Pd0File:
    """Read a PD0 file. Damaged ensembles, foreign packets and a torn end are stepped over."""
    content, source = read_input(Path(path), LIMIT_BYTES)
    try:
        return parse_pd0(content, source)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
