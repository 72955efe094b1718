"""The frames of one visit to as many as three levels, and what they say of each."""

import json
from collections.abc import Sequence

import numpy as np

import headrace_dsp as dsp
from headrace.board.signal import PARTS_PER_COUNT, Signal
from headrace.core.quality import Quality, caution, warning, worst
from headrace.formats.frames import Frame
from headrace.formats.site.intake import Placement
from headrace.scintillation.level.blocks import Block
from headrace_firmware.station import BUFFER_CYCLES, CLIPPED, NOISE, PEAK, PINGS
from headrace_protocol.messages import BLOCK, ECHOES, ELEMENTS, STATUS

HOP_CYCLES = dsp.BLOCK // 2
# The first two echoes are strong enough to bend a level's delays by a percent.
_HARMFUL_ECHOES = 2


def describe_lanes(placements: Sequence[Placement]) -> str:
    """For OPENED: each lane's bay and array, which hold whatever is corrected in the site later."""
    return json.dumps([[placement.bay, placement.array] for placement in placements])


def wiring(opened: Frame) -> list[tuple[str, int, int]]:
    """Each lane's bay, array and stop."""
    return [(bay, array, opened["stop"]) for bay, array in json.loads(opened["lanes"])]


class VisitFrames:
    """Frames are kept by their place in the visit, so one that comes twice counts once."""

    def __init__(self, opened: Frame, placements: Sequence[Placement]) -> None:
        self.number: int = opened["visit"]
        self.board: int = opened["board"]
        self.sweep: int = opened["sweep"]
        self.start_s: float = opened["start_ms"] / 1e3
        self.placements = placements
        self.rate_hz = 0.0
        self.cycle = 0
        self._cycles = 0
        self._status: Frame | None = None
        self._blocks: list[dict[int, Block]] = [{} for _ in placements]
        self._tally = np.zeros((ELEMENTS, len(placements), dsp.TALLY_VALUES))

    def take(self, frame: Frame) -> bool:
        """Returns whether the frame was news."""
        if frame.message is BLOCK:
            self._blocks[frame["lane"]][frame["index"]] = Block(
                frame["index"],
                np.frombuffer(frame["correlations"], "<i4", dsp.CORRELATION_VALUES),
                np.frombuffer(frame["report"], "<i4", dsp.CONDITION_VALUES),
            )
        elif frame.message is STATUS and frame["cycle"] > self.cycle:
            self._status = frame
            self.cycle, self._cycles = frame["cycle"], frame["cycles"]
            self._tally += np.frombuffer(frame["tally"], "<i4").reshape(self._tally.shape)
        else:
            return False
        self.rate_hz = frame["tick_hz"] / frame["period_ticks"]
        return True

    @property
    def measured_s(self) -> float:
        return self.cycle / self.rate_hz if self.rate_hz else 0.0

    @property
    def blocks_planned(self) -> int:
        return max(self._cycles // HOP_CYCLES - 1, 0)

    @property
    def blocks_in_every_lane(self) -> int:
        return min(map(len, self._blocks))

    def blocks(self, lane: int) -> list[Block]:
        return [self._blocks[lane][index] for index in sorted(self._blocks[lane])]

    def missing_blocks(self, lane: int, ran_out: bool) -> list[int]:
        """Unless the board `ran_out` its time, blocks after the last to come were never sent."""
        due = max(max(self._blocks[lane], default=-1) + 1, self.blocks_planned if ran_out else 0)
        return [index for index in range(due) if index not in self._blocks[lane]]

    @property
    def lost_cycles(self) -> int:
        return int(self._status["overruns"]) * BUFFER_CYCLES if self._status else 0

    def signal(self, lane: int) -> Quality:
        if self._status is None:
            return caution("the board's reports on its signal were lost on the line.")
        checks = []
        for element, sums in enumerate(self._tally[:, lane]):
            means = sums / max(sums[PINGS], 1)
            peak, noise = means[[PEAK, NOISE]] / PARTS_PER_COUNT
            checks.append(Signal(f"element {element}", peak, noise, means[CLIPPED]).quality)
        if (clear := self._status["clear_echoes"]) < ECHOES:
            checks.append(
                (warning if clear < _HARMFUL_ECHOES else caution)(
                    f"at the best ping rate, echo {clear + 1} still falls in a receive window."
                )
            )
        return worst(checks)
