"""Setting a board up, and seeing one visit through."""

import contextlib
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum

from headrace.board.link import Link, Refused
from headrace.core.errors import BoardError
from headrace.core.water import sound_speed_m_s
from headrace.formats.frames import Frame
from headrace.formats.site.schema import SiteFile
from headrace_protocol import faults
from headrace_protocol.messages import CONFIGURE, PROTOCOL_VERSION, STATE, STOP, Message

#: The board stops transmitting when it has not heard the host for this long.
SILENCE_S = 10.0
#: The host gives a run up when it has not heard the board for this long.
PATIENCE_S = 60.0


def configuration(
    site: SiteFile, lengths_m: Mapping[int, float], lean: bool = False
) -> dict[str, int | bytes]:
    """The fields of CONFIGURE, from the length of each channel's path."""
    lengths_mm = [round(1e3 * lengths_m.get(n, 0)) for n in range(max(lengths_m, default=0) + 1)]
    return {
        "protocol": PROTOCOL_VERSION,
        "carrier_hz": round(site.transducers.carrier),
        "burst_cycles": site.transducers.burst_cycles,
        "sound_speed_m_s": round(sound_speed_m_s(site.water.temperature)),
        "lean": int(lean),
        "silence_ms": round(1e3 * SILENCE_S),
        "period_ticks": 0,
        "lengths_mm": struct.pack(f"<{len(lengths_mm)}H", *lengths_mm),
    }


def prepare(link: Link, fields: Mapping[str, int | bytes], patience_s: float = 3.0) -> Frame:
    """Bring a board to rest, whatever it was doing, and configure it. Returns its IDENTITY."""
    identity = link.identify(patience_s)
    link.request(STOP, patience_s)
    link.request(CONFIGURE, patience_s, **fields)
    # An earlier host may have left a visit running, under a number that we are about to use.
    link.forget()
    return identity


def require_ability(link: Link, identity: Frame, ability: str) -> None:
    """Refuse a board whose firmware is older than the mode that is asked of it."""
    if ability not in identity["abilities"].split():
        raise BoardError(
            f"{link.name}: the board's firmware has no {ability} mode. "
            "Install the current one with 'headrace flash'."
        )


class VisitOutcome(Enum):
    FINISHED = "finished"
    STOPPED = "stopped by the host"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Ending:
    outcome: VisitOutcome
    reason: str = ""


_RESET = Ending(VisitOutcome.INTERRUPTED, "the board was reset")


def attend(
    link: Link,
    command: Message,
    fields: Mapping[str, int],
    receive: Callable[[Frame], None],
    go_on: Callable[[], bool] = lambda: True,
) -> Ending:
    """Start a visit and hand its frames to `receive` until it ends, or until `go_on` says no.

    `go_on` is asked after every read. However this returns or raises, the board is told to stop.
    """
    ending = None
    try:
        link.request(command, PATIENCE_S, **fields)
        while not (ending := _take(link.poll(), fields["visit"], receive)):
            if not go_on():
                return Ending(VisitOutcome.STOPPED)
            if link.quiet_s > PATIENCE_S:
                raise BoardError(
                    f"{link.name}: nothing has come from the board for {PATIENCE_S:g} s. "
                    "Check its power and cable."
                )
        return ending
    except Refused as refusal:
        if refusal.fault != faults.NOT_CONFIGURED:
            raise
        return _RESET
    finally:
        if not ending:
            with contextlib.suppress(BoardError):
                link.request(STOP, 1.0)


def _take(frames: list[Frame], visit: int, receive: Callable[[Frame], None]) -> Ending | None:
    for frame in frames:
        if frame.message is not STATE:
            if frame.fields.get("visit") == visit:
                receive(frame)
        elif frame["visit"] != visit:
            return _RESET
        elif not frame["running"] and frame["outcome"] == faults.NONE:
            return Ending(VisitOutcome.FINISHED)
        elif not frame["running"]:
            return Ending(VisitOutcome.INTERRUPTED, faults.describe(frame["outcome"]))
    return None
