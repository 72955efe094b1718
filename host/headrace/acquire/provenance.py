"""What every run's result says of the run itself: boards, slow inputs, losses and recording."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from headrace.acquire.slow_inputs import SlowInputs, slow_listings
from headrace.core.errors import InputError
from headrace.core.quality import worst
from headrace.core.result import Result
from headrace.formats.files import fingerprint
from headrace.formats.frames import Frame
from headrace.formats.recording import Header
from headrace.formats.site.schema import SlowInput
from headrace.simulate.electronics import SIMULATED
from headrace_protocol.messages import CLOSED, IDENTITY


def is_simulator(identity: Frame) -> bool:
    return bool(identity["board"].startswith(SIMULATED))


def titled(title: str, simulated: bool) -> str:
    return f"{title} (simulated)" if simulated else title


class Provenance:
    def __init__(self, sensors: Sequence[SlowInput] = ()) -> None:
        self._sensors = sensors
        self._identities: dict[str, Frame] = {}
        self._lost_frames: dict[int, int] = {}
        self.slow = SlowInputs()

    def take(self, frame: Frame) -> None:
        if frame.message is IDENTITY:
            self._identities[frame["serial"]] = frame
        elif frame.message is CLOSED:
            self._lost_frames[frame["visit"]] = frame["lost_frames"]

    @property
    def simulated(self) -> bool:
        return any(map(is_simulator, self._identities.values()))

    def require_same_kind(self, identities: Sequence[Frame]) -> None:
        """Keep simulated levels out of a real recording, and real ones out of a simulated one."""
        if self._identities and any(is_simulator(new) != self.simulated for new in identities):
            kind = "simulated" if self.simulated else "real"
            raise InputError(f"The recording is {kind}, so it resumes only on a {kind} board.")

    def annotate(self, result: Result) -> Result:
        means, sensors = self.slow.means(self._sensors)
        boards = [
            {name: identity[name] for name in ("board", "serial", "build")}
            for _, identity in sorted(self._identities.items())
        ]
        return dataclasses.replace(
            result,
            title=titled(result.title, self.simulated),
            quality=worst([result.quality, sensors]),
            details={
                **result.details,
                "slow_inputs": means,
                "lost_frames": sum(self._lost_frames.values()),
                "boards": boards,
                "simulated": self.simulated,
            },
            exhibits=[*result.exhibits, *slow_listings(means)],
        )


def cite_recording(result: Result, path: Path, header: Header | None) -> Result:
    """Add the recording's name and hash, and how it was measured."""
    planned = {**header.settings, "started": header.started.isoformat()} if header else {}
    return dataclasses.replace(
        result,
        details={**result.details, "recording": str(path)},
        settings={**planned, **result.settings},
        inputs=[fingerprint(path), *result.inputs],
    )
