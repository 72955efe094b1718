"""A recording: one line that names the format, a header, and the frames as they arrived.

It is only ever appended to, so a torn end costs one frame. What the host writes itself is written
twice, since one flipped bit there would cost a whole level, or the site.
"""

import json
import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path
from types import TracebackType
from typing import Any, BinaryIO, Self

from headrace.core.errors import BoardError, InputError
from headrace.core.quality import GOOD, Quality, caution
from headrace.core.version import VERSION
from headrace.formats.files import create, open_input
from headrace.formats.frames import Deframer, Frame, encode
from headrace.formats.site.file import Site, parse_site
from headrace_protocol.messages import HEADER, Message

#: Format 2 adds crossed visits. Other runs are still written as 1, which every release reads.
RECORDING_VERSION = CROSSED_RECORDING_VERSION = 2
# Eight boards in full mode write 3 GB in eight hours.
MAX_RECORDING_BYTES = 16 * 10**9
_FIRST_LINE = b"headrace-recording %d\n\0"
_ANY_FIRST_LINE = re.compile(rb"headrace-recording (\d+)\n\0")
_CHUNK_BYTES = 1 << 20
_SYNC_EVERY_S = 0.5


class Completion(IntEnum):
    """The `complete` field of CLOSED."""

    BROKEN = 0
    RAN_OUT = 1
    ENOUGH = 2


@dataclass(frozen=True)
class Header:
    """What was measured and how. `kind` is the method, and `site` the site file's text."""

    kind: str
    site: str
    settings: Mapping[str, Any]
    started: datetime
    software: str = f"headrace {VERSION}"

    @property
    def age_s(self) -> float:
        return (datetime.now(UTC) - self.started).total_seconds()

    @classmethod
    def now(cls, kind: str, site: str, settings: Mapping[str, Any]) -> "Header":
        return cls(kind, site, settings, datetime.now(UTC).astimezone().replace(microsecond=0))


class Recorder:
    """Appends to a recording, from any thread. Each frame reaches the system as it is written."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path = path
        self._file = file
        self._lock = threading.Lock()
        self._synced_s = 0.0

    @classmethod
    def create(cls, path: Path, header: Header, version: int = 1) -> Self:
        recorder = cls(path, create(path))
        recorder._append(_FIRST_LINE % version)
        recorder.note(
            HEADER,
            kind=header.kind,
            site=header.site,
            settings=json.dumps(header.settings),
            started=header.started.isoformat(),
            software=header.software,
        )
        return recorder

    @classmethod
    def resume(cls, path: Path) -> Self:
        recorder = cls(path, path.open("ab"))
        # This ends a torn frame, which would otherwise take the next one with it.
        recorder._append(b"\0")
        return recorder

    def write(self, frame: Frame) -> None:
        self._append(frame.wire)

    def note(self, message: Message, **fields: int | str) -> Frame:
        frame = encode(message, 0, **fields)
        self._append(frame.wire * 2)
        return frame

    def _append(self, data: bytes) -> None:
        with self._lock:
            try:
                self._file.write(data)
                self._file.flush()
                if time.monotonic() - self._synced_s > _SYNC_EVERY_S:
                    os.fsync(self._file.fileno())
                    self._synced_s = time.monotonic()
            except OSError as error:
                raise self._failure(error) from error

    def _failure(self, error: OSError) -> BoardError:
        return BoardError(f"{self.path}: cannot be written ({error.strerror}). Make room.")

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, value: BaseException | None, _: TracebackType | None
    ) -> None:
        try:
            with self._file:
                self._file.flush()
                os.fsync(self._file.fileno())
        except OSError as error:
            if value is None:
                raise self._failure(error) from error


class Recording:
    """Reads a recording in flat memory. `damage` holds once it has been replayed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.damage: Quality = GOOD
        with open_input(path, MAX_RECORDING_BYTES) as file:
            start = file.read(_CHUNK_BYTES)
        first_line = _ANY_FIRST_LINE.match(start)
        if first_line and int(first_line[1]) > RECORDING_VERSION:
            raise InputError(
                f"{path}: this recording has format {int(first_line[1])}, and this headrace "
                f"reads up to {RECORDING_VERSION}. Install a newer one."
            )
        if not (first_line or any(Deframer().feed(start))):
            raise InputError(f"{path}: this is not a headrace recording.")
        frames = Deframer().feed(start)
        #: None where both copies are damaged.
        self.header = next((_header(path, f) for f in frames if f.message is HEADER), None)

    def require_resumable(self, site: Site) -> Header:
        """The header, if the recording was begun with this site."""
        header = self.header
        if header is None or header.kind != site.method:
            raise InputError(f"{self.path}: its header is damaged, or not of a {site.method} run.")
        if parse_site(header.site, str(self.path)).model_dump() != site.model_dump():
            raise InputError(
                f"{self.path} was measured with another site file. Resume with that one, which "
                "'headrace export' writes out, and correct it afterwards with 'process --site'."
            )
        return header

    def complete_already(self) -> InputError:
        """Appending even a byte would change the hash that a signed report cites."""
        return InputError(f"{self.path} is complete, so there is nothing to resume.")

    def replay(self, take: Callable[[Frame], None]) -> None:
        """Hand each intact frame to `take`."""
        for frame in self._frames():
            try:
                take(frame)
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, ZeroDivisionError) as error:
                raise InputError(
                    f"{self.path}: a '{frame.message.name}' frame is intact but makes no sense "
                    f"({error}). It was not written by headrace."
                ) from error

    def _frames(self) -> Iterator[Frame]:
        deframer = Deframer()
        with open_input(self.path, MAX_RECORDING_BYTES) as file:
            chunk = file.read(_CHUNK_BYTES)
            first_line = _ANY_FIRST_LINE.match(chunk)
            yield from deframer.feed(chunk[first_line.end() if first_line else 0 :])
            while chunk := file.read(_CHUNK_BYTES):
                yield from deframer.feed(chunk)
        faults = [f"{deframer.damaged} damaged stretch(es)"] if deframer.damaged else []
        faults += ["a torn end"] if deframer.unfinished else []
        if faults:
            self.damage = caution(
                f"{self.path.name} has {' and '.join(faults)}. Every intact frame was used."
            )


def _header(path: Path, frame: Frame) -> Header:
    try:
        settings = dict(json.loads(frame["settings"]))
        started = datetime.fromisoformat(frame["started"])
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: its header was not written by headrace ({error}).") from error
    return Header(frame["kind"], frame["site"], settings, started, frame["software"])


def is_recording(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _ANY_FIRST_LINE.match(file.read(64)) is not None
    except OSError:
        return False
