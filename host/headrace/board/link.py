"""A conversation with one board that outlasts noise, silence and a pulled cable.

Time is counted in reads of the port, each of which waits `POLL_S`. So a simulated board, whose
clock moves only while it is read, times out exactly as a real one does.
"""

import contextlib
import time
from collections.abc import Callable
from typing import Protocol

from headrace.core.errors import BoardError
from headrace.formats.frames import Deframer, Frame, encode
from headrace_protocol import faults
from headrace_protocol.messages import (
    HOLD,
    IDENTIFY,
    IDENTITY,
    PROTOCOL_VERSION,
    SEQUENCE_MASK,
    STATE,
    Message,
)

POLL_S = 0.1
# Longer than the largest frame needs at 115,200 baud.
_LOST_AFTER_S = 1.4
_POLLS_PER_HOLD = 5
_POLLS_PER_REPEAT = 10
_READ_BYTES = 1 << 16


class Port(Protocol):
    """The part of a pyserial port that we use. `read` waits `POLL_S` for `size` bytes."""

    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> object: ...
    def close(self) -> None: ...


class NoAnswer(BoardError):
    """A command went unanswered."""


class Refused(BoardError):
    """The board understood a command and would not carry it out."""

    def __init__(self, name: str, command: Message, fault: int) -> None:
        super().__init__(f"{name}: '{command.name}' was refused: {faults.describe(fault)}.")
        self.fault = fault


class Link:
    """`open_port` is called again whenever the port fails, until it gives a new one."""

    def __init__(self, name: str, open_port: Callable[[], Port]) -> None:
        self.name = name
        self._open_port = open_port
        self.port: Port | None = open_port()
        self._deframer = Deframer()
        self._waiting: list[Frame] = []
        self._sent = 0
        self._received: int | None = None
        self._polls = 0
        self._quiet_polls = 0
        #: Frames that the board numbered and that never arrived whole.
        self.lost_frames = 0
        #: Told when the board goes quiet, and when it is heard again.
        self.on_hearing: Callable[[str, bool], None] = lambda name, heard: None
        #: Asked after each read that brought no answer to a request.
        self.keep_trying: Callable[[], bool] = lambda: True

    @property
    def quiet_s(self) -> float:
        """How long ago the last whole frame came."""
        return self._quiet_polls * POLL_S

    @property
    def heard(self) -> bool:
        return self.quiet_s < _LOST_AFTER_S

    def poll(self) -> list[Frame]:
        """The frames that came within one read. It also tells the board that we are here."""
        frames, self._waiting = self._waiting, []
        return frames or self._read()

    def request(self, command: Message, patience_s: float = 3.0, **fields: int | bytes) -> Frame:
        """Send a command until the board answers, and return its STATE."""
        sequence = self._next_sequence()
        wire = encode(command, sequence, **fields).wire
        for poll in range(round(patience_s / POLL_S)):
            if poll % _POLLS_PER_REPEAT == 0:
                self._write(wire)
            answer = None
            for frame in self._read():
                if answer or frame.message is not STATE:
                    self._waiting.append(frame)
                elif frame["request"] == sequence:
                    answer = frame
            if answer and answer["refusal"]:
                raise Refused(self.name, command, answer["refusal"])
            if answer:
                return answer
            # A STATE from before the command would be taken for news of what it started.
            self._waiting = [frame for frame in self._waiting if frame.message is not STATE]
            if not self.keep_trying():
                break
        raise NoAnswer(
            f"{self.name}: no answer to '{command.name}' in {patience_s:g} s. Check the board's "
            "power and cable. If it is new, install the firmware with 'headrace flash'."
        )

    def identify(self, patience_s: float = 3.0) -> Frame:
        """The board's IDENTITY. Refuses a board that speaks another version of the protocol."""
        for _ in range(5):
            self.forget()
            self.request(IDENTIFY, patience_s)
            for frame in self._waiting:
                if frame.message is IDENTITY:
                    return self._require_protocol(frame)
        raise BoardError(f"{self.name}: the line damages too many frames. Check its cable.")

    def _require_protocol(self, identity: Frame) -> Frame:
        if identity["protocol"] != PROTOCOL_VERSION:
            raise BoardError(
                f"{self.name}: the board speaks protocol {identity['protocol']} and this headrace "
                f"speaks {PROTOCOL_VERSION}. Install its firmware with 'headrace flash'."
            )
        return identity

    def forget(self) -> None:
        """Drop the frames that came during requests and have not been polled for."""
        self._waiting.clear()

    def close(self) -> None:
        port, self.port = self.port, None
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def _next_sequence(self) -> int:
        # Zero is the request number of a STATE that the board sends unasked.
        self._sent = self._sent % SEQUENCE_MASK + 1
        return self._sent

    def _write(self, wire: bytes) -> None:
        try:
            if self.port:
                # The leading zero ends whatever noise the board has gathered.
                self.port.write(b"\0" + wire)
        except OSError:
            self.close()

    def _read(self) -> list[Frame]:
        self._polls += 1
        if self._polls % _POLLS_PER_HOLD == 0:
            self._write(encode(HOLD, self._next_sequence()).wire)
        frames = [frame for frame in self._deframer.feed(self._read_bytes()) if self._is_new(frame)]
        was_heard = self.heard
        self._quiet_polls = 0 if frames else self._quiet_polls + 1
        if self.heard != was_heard:
            self.on_hearing(self.name, self.heard)
        return frames

    def _read_bytes(self) -> bytes:
        # A device that comes and goes makes pyserial raise more than its own errors as it opens.
        with contextlib.suppress(Exception):
            self.port = self.port or self._open_port()
        with contextlib.suppress(OSError):
            if self.port:
                return self.port.read(_READ_BYTES)
        self.close()
        time.sleep(POLL_S)
        return b""

    def _is_new(self, frame: Frame) -> bool:
        if frame.message.code < IDENTITY.code:
            return False  # our own command, from a line that echoes
        step = 1 if self._received is None else (frame.sequence - self._received) & SEQUENCE_MASK
        self._received = frame.sequence
        # A step backward is a board that has started again, which its STATE will show.
        if 1 < step < SEQUENCE_MASK // 2:
            self.lost_frames += step - 1
        return step != 0
