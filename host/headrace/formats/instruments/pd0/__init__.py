"""Teledyne RDI's PD0 files, as WorkHorse, Rio Grande, StreamPro and river profilers write them."""

from pathlib import Path

from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.files import read_input
from headrace.formats.instruments.pd0.decoding import decode, with_leaders
from headrace.formats.instruments.pd0.framing import MARK, find_blocks
from headrace.formats.instruments.profiler_file import ProfilerFile

LIMIT_BYTES = 200_000_000
#: A wave burst of 20 minutes, which may come before the first ensemble, takes under 1 MB.
SNIFF_BYTES = 1 << 22


def is_pd0(head: bytes) -> bool:
    """Whether the first `SNIFF_BYTES` of a file hold a whole ensemble."""
    head = head[:SNIFF_BYTES]
    return bytes([MARK, MARK]) in head and bool(with_leaders(find_blocks(head)).any())


def parse_pd0(content: bytes, source: Source) -> ProfilerFile:
    """Every ensemble whose checksum holds."""
    blocks = find_blocks(content)
    if not blocks.ensembles:
        raise InputError(
            "no PD0 ensemble with a sound checksum was found. "
            "Give the profiler's raw binary file, not an export or a copy made as text."
        )
    ensembles = decode(blocks)
    return ProfilerFile(
        "pd0",
        "Teledyne RDI ADCP record",
        ensembles,
        [source],
        other_bytes=blocks.other_bytes,
        torn=blocks.torn,
        unread=blocks.ensembles - len(ensembles),
    )


def read_pd0(path: Path | str) -> ProfilerFile:
    """Read a PD0 file. Damaged ensembles, foreign packets and a torn end are stepped over."""
    content, source = read_input(Path(path), LIMIT_BYTES)
    try:
        return parse_pd0(content, source)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
