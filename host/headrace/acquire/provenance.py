"""What every run's result says of the run itself: its boards, slow inputs and losses."""

import dataclasses
from collections.abc import Sequence

from headrace.acquire.slow_inputs import SlowInputs
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, worst
from headrace.core.result import Result
from headrace.formats.frames import Frame
from headrace.formats.site.schema import SlowInput
from headrace.simulate.electronics import SIMULATED
from headrace_protocol.messages import CLOSED, IDENTITY, OPENED, SLOW, SLOW_RATE_HZ, STATUS, TIMES


def is_simulator(identity: Frame) -> bool:
    return bool(identity["board"].startswith(SIMULATED))


def titled(title: str, simulated: bool) -> str:
    return f"{title} (simulated)" if simulated else title


class Provenance:
    def __init__(self, sensors: Sequence[SlowInput] = (), *, must_be_steady: bool = True) -> None:
        self._identities: dict[str, Frame] = {}
        self._lost_frames: dict[int, int] = {}
        self._opened: dict[int, Frame] = {}
        self._reached_s: dict[int, float] = {}
        self.slow = SlowInputs(sensors, must_be_steady=must_be_steady)
        self.last_visit = 0
        #: The latest time that a frame speaks of, from the start of the run.
        self.end_s = 0.0

    def take(self, frame: Frame) -> None:
        visit = frame.fields.get("visit", 0)
        self.last_visit = max(self.last_visit, visit)
        if frame.message is IDENTITY:
            self._identities[frame["serial"]] = frame
        elif frame.message is OPENED:
            self._opened[visit] = frame
        elif frame.message is CLOSED:
            self._lost_frames[visit] = frame["lost_frames"]
        elif frame.message in (STATUS, TIMES, SLOW) and visit in self._opened:
            self._take_slow(self._opened[visit], frame)

    def _take_slow(self, opened: Frame, frame: Frame) -> None:
        time_s = opened["start_ms"] / 1e3 + elapsed_s(frame)
        # A frame that comes twice counts once.
        if time_s > self._reached_s.get(opened["visit"], -1):
            self._reached_s[opened["visit"]] = time_s
            self.end_s = max(self.end_s, time_s)
            if frame.message is SLOW:
                self.slow.add_samples(opened["board"], time_s, frame["samples"])
            else:
                self.slow.add_sums(opened["board"], time_s, frame["slow"])

    @property
    def simulated(self) -> bool:
        return any(map(is_simulator, self._identities.copy().values()))

    def require_same_kind(self, identities: Sequence[Frame]) -> None:
        """Keep simulated levels out of a real recording, and real ones out of a simulated one."""
        if self._identities and any(is_simulator(new) != self.simulated for new in identities):
            kind = "simulated" if self.simulated else "real"
            raise InputError(f"The recording is {kind}, so it resumes only on a {kind} board.")

    def annotate(self, result: Result) -> Result:
        slow = self.slow.summary()
        boards = [
            {name: identity[name] for name in ("board", "serial", "build")}
            for _, identity in sorted(self._identities.copy().items())
        ]
        steadiness = slow.steadiness if self.slow.must_be_steady else GOOD
        return dataclasses.replace(
            result,
            title=titled(result.title, self.simulated),
            quality=worst([result.quality, slow.quality, steadiness]),
            details={
                **result.details,
                "slow_inputs": slow.means,
                "slow_scatter": slow.scatter_u95,
                "steadiness": slow.steadiness,
                "lost_frames": sum(self._lost_frames.copy().values()),
                "boards": boards,
                "simulated": self.simulated,
            },
            exhibits=[*result.exhibits, *slow.exhibits],
        )


def elapsed_s(frame: Frame) -> float:
    """The time of a STATUS, TIMES or SLOW, from the start of its visit."""
    if frame.message is SLOW:
        return float(frame["first"] / SLOW_RATE_HZ)
    return float(frame["cycle"] * frame["period_ticks"] / frame["tick_hz"])
