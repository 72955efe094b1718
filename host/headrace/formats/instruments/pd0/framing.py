"""Finding the ensembles in a PD0 file, and the blocks of data in each.

An ensemble is 7F 7F, its length, a spare byte, a count of blocks and their offsets, the blocks, and
the sum of all those bytes. A block begins with its type. Numbers are little-endian.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from headrace.core.arrays import Bools, Ints
from headrace.core.errors import InputError

Bytes = NDArray[np.uint8]

MOST_BLOCKS = 10_000_000
MARK = 0x7F
_HEADER_BYTES = 6
_LONGEST_BYTES = 0xFFFF + 2
_CHUNK_BYTES = 1 << 20
_PADDING_BYTES = 4096


@dataclass(frozen=True)
class Blocks:
    """Where each block lies in `data`, and the ensemble that it belongs to."""

    data: Bytes
    ensembles: int
    other_bytes: int
    torn: bool
    owner: Ints
    kind: Ints
    start: Ints
    size: Ints

    def heads(self, which: Ints, width: int) -> Bytes:
        """The first `width` bytes of the chosen blocks, with zeros past the end of each."""
        rows: Bytes = sliding_window_view(self.data, width)[self.start[which]]
        if (self.size[which] < width).any():
            rows *= np.arange(width) < self.size[which, None]
        return rows

    def by_ensemble(self, kind: int, width: int) -> tuple[Bytes, Ints]:
        """Each ensemble's block of one type, and its size: zeros where it has none."""
        which = np.flatnonzero(self.kind == kind)
        rows, sizes = np.zeros((self.ensembles, width), np.uint8), np.zeros(self.ensembles, int)
        rows[self.owner[which]] = self.heads(which, width)
        sizes[self.owner[which]] = self.size[which]
        return rows, sizes

    def of_ensembles(self, kept: Bools) -> "Blocks":
        """The blocks of the chosen ensembles, which are numbered anew."""
        which = kept[self.owner]
        return replace(
            self,
            ensembles=int(kept.sum()),
            owner=(np.cumsum(kept) - 1)[self.owner[which]],
            kind=self.kind[which],
            start=self.start[which],
            size=self.size[which],
        )


def _words(data: Bytes, at: Ints) -> Ints:
    return data[at].astype(np.int64) | data[at + 1].astype(np.int64) << 8


def _sound_starts(chunk: Bytes, filled: int) -> Ints:
    """Where ensembles begin in the first `_CHUNK_BYTES` of a chunk with `filled` real bytes.

    A running sum gives any checksum in one subtraction, so no content makes the search slow.
    """
    marks = chunk[: min(filled, _CHUNK_BYTES + 1)] == MARK
    at = np.flatnonzero(marks[:-1] & marks[1:])
    length, blocks = _words(chunk, at + 2), chunk[at + 5].astype(np.int64)
    first = _words(chunk, at + _HEADER_BYTES)
    formed = (blocks >= 2) & (first >= _HEADER_BYTES + 2 * blocks) & (first + 2 <= length)
    formed &= at + length + 2 <= filled
    at, end = at[formed], (at + length)[formed]
    running = np.cumsum(chunk, dtype=np.uint16)
    checksum = running[end - 1] - running[at] + chunk[at]
    return np.asarray(at[checksum == _words(chunk, end)])


def _without_overlaps(starts: Ints, ends: Ints) -> Ints:
    """Drop what only looks like an ensemble, because it begins inside another."""
    if (starts[1:] >= ends[:-1]).all():
        return starts
    kept, reached = [], 0
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        if start >= reached:
            kept.append(start)
            reached = end
    return np.array(kept)


def _ensemble_starts(data: Bytes, filled: int) -> Ints:
    found = [np.zeros(0, np.int64)]
    for offset in range(0, filled, _CHUNK_BYTES):
        chunk = data[offset : offset + _CHUNK_BYTES + _LONGEST_BYTES]
        found.append(offset + _sound_starts(chunk, min(filled - offset, len(chunk))))
    starts = np.concatenate(found)
    return _without_overlaps(starts, starts + _words(data, starts + 2) + 2)


def find_blocks(content: bytes) -> Blocks:
    """Index every block of every ensemble whose checksum holds."""
    data = np.frombuffer(content + bytes(_PADDING_BYTES), np.uint8)
    starts = _ensemble_starts(data, len(content))
    lengths, counts = _words(data, starts + 2), data[starts + 5].astype(np.int64)
    if counts.sum() > MOST_BLOCKS:
        raise InputError(f"the file has more than {MOST_BLOCKS:,} blocks of data. Split it.")

    owner = np.repeat(np.arange(len(starts)), counts)
    place = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    offset = _words(data, starts[owner] + _HEADER_BYTES + 2 * place)
    inside = (offset >= _HEADER_BYTES + 2 * counts[owner]) & (offset + 2 <= lengths[owner])
    owner = owner[inside]
    start = np.sort(starts[owner] + offset[inside], kind="stable")
    end = np.minimum(np.append(start[1:], len(content)), (starts + lengths)[owner])
    other_bytes = len(content) - int((lengths + 2).sum())
    tail = int((starts + lengths + 2).max(initial=0))
    torn = content.startswith(bytes([MARK, MARK]), tail)
    return Blocks(
        data, len(starts), other_bytes, torn, owner, _words(data, start), start, end - start
    )


def layout(**fields: tuple[int, str]) -> np.dtype[np.void]:
    """A record type from each field's offset in its block and its type."""
    offsets, kinds = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": kinds, "offsets": offsets})
