"""The frames of one visit, and what they say of each of its levels.

A parallel visit has up to three levels, each on a lane of its own. A crossed visit has one.
"""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import headrace_dsp as dsp
from headrace.acquire.intake.path_signals import check_paths
from headrace.board.signal import PARTS_PER_COUNT, Signal
from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, warning, worst
from headrace.formats.frames import Frame
from headrace.formats.site.intake import IntakeSite, Placement
from headrace.scintillation.level.blocks import HOP, Block
from headrace_firmware.board import MAX_GAIN_DB
from headrace_firmware.station import BUFFER_CYCLES, CLIPPED, NOISE, PEAK, PINGS, REPORT_CYCLES
from headrace_protocol.messages import (
    BLOCK,
    ECHOES,
    ELEMENTS,
    LEVEL_MS,
    RATE_HZ,
    SERIES,
    STATUS,
    TRACE,
)

Amplitudes = NDArray[np.uint16]

# The first two echoes are strong enough to bend a level's delays by a percent.
_HARMFUL_ECHOES = 2
# Crossed windows cannot miss every echo. Between walls that return half of a pulse, the fifth has
# 0.3 % of its amplitude, which is less than the noise.
_NOTABLE_CROSSED_ECHOES = 4
# Assumed: with more of a visit than this silent, the board's own correlations are not to be used.
_MOST_SILENT_SHARE = 0.1
_MOST_CYCLES = LEVEL_MS[1] * RATE_HZ[1] // 1000 + dsp.BLOCK


def describe_lanes(placements: Sequence[Placement], crossed: bool) -> str:
    """For OPENED: each lane's bay and array, which hold whatever is corrected in the site later.

    A crossed lane adds its number of elements.
    """
    lanes = [[p.bay, p.array, p.elements] if crossed else [p.bay, p.array] for p in placements]
    return json.dumps(lanes)


def open_visit(opened: Frame, site: IntakeSite, keep_series: bool) -> "VisitFrames":
    lanes = json.loads(opened["lanes"])
    placements = [site.wired(bay, array, opened["stop"]) for bay, array, *_ in lanes]
    if not lanes[0][2:]:
        return VisitFrames(opened, placements, keep_series)
    if lanes[0][2] > placements[0].elements:
        raise InputError(
            f"{placements[0]} was measured with a trailing element, so a corrected site file must "
            "keep its 'trailing'."
        )
    return CrossedFrames(opened, placements, lanes[0][2])


class VisitFrames:
    """Frames are kept by their place in the visit, so one that comes twice counts once.

    One thread may take frames while another reads.
    """

    #: The time from one parallel path's ping to the next one's, in periods.
    stagger = 1 / ELEMENTS

    def __init__(self, opened: Frame, placements: Sequence[Placement], keep_series: bool) -> None:
        self.number: int = opened["visit"]
        self.sweep: int = opened["sweep"]
        self.start_s: float = opened["start_ms"] / 1e3
        self.placements = placements
        self.rate_hz = 0.0
        self.cycle = 0
        self._keep_series = keep_series
        self._status: Frame | None = None
        self._blocks: list[dict[int, Block]] = [{} for _ in placements]
        self._pieces: dict[int, Amplitudes] = {}
        self._tally = np.zeros((*self._layout, dsp.TALLY_VALUES))

    @property
    def _layout(self) -> tuple[int, int]:
        """The order of the paths in a cycle: by element, then by lane."""
        return ELEMENTS, len(self.placements)

    def take(self, frame: Frame) -> None:
        if frame.message in (BLOCK, STATUS, SERIES):
            self.rate_hz = frame["tick_hz"] / frame["period_ticks"]
        if frame.message is BLOCK:
            self._blocks[frame["lane"]][frame["index"]] = Block(
                frame["index"],
                np.frombuffer(frame["correlations"], "<i4", dsp.CORRELATION_VALUES),
                np.frombuffer(frame["report"], "<i4", dsp.CONDITION_VALUES),
            )
        elif frame.message is STATUS and frame["cycle"] > self.cycle:
            self._tally += np.frombuffer(frame["tally"], "<i4").reshape(self._tally.shape)
            self._status, self.cycle = frame, frame["cycle"]
        elif frame.message is SERIES and self._keep_series:
            if not 0 <= frame["cycle"] < _MOST_CYCLES:
                raise ValueError("no visit is that long")
            amplitudes = np.frombuffer(frame["amplitudes"], "<u2")
            self._pieces[frame["cycle"]] = amplitudes.reshape(REPORT_CYCLES, *self._layout)

    @property
    def measured_s(self) -> float:
        return self.cycle / self.rate_hz if self.rate_hz else 0.0

    @property
    def blocks_planned(self) -> int:
        return max(int(self._status["cycles"]) // HOP - 1, 0) if self._status else 0

    @property
    def blocks_in_every_lane(self) -> int:
        return min(map(len, self._blocks))

    def blocks(self, lane: int) -> list[Block]:
        return [block for _, block in sorted(self._blocks[lane].copy().items())]

    def missing_blocks(self, lane: int, ran_out: bool) -> list[int]:
        """Unless the board `ran_out` its time, blocks after the last to come were never sent."""
        came = self._blocks[lane].copy()
        due = max(max(came, default=-1) + 1, self.blocks_planned if ran_out else 0)
        return [index for index in range(due) if index not in came]

    @property
    def lost_cycles(self) -> int:
        return int(self._status["overruns"]) * BUFFER_CYCLES if self._status else 0

    def shortfall(self) -> str:
        """Why a visit that ran to its end must be made again, if it must."""
        if 2 * self.blocks_in_every_lane <= self.blocks_planned:
            return "half of its blocks or more were lost on the line"
        return ""

    def series(self, lane: int) -> Amplitudes:
        """A level's amplitudes by cycle and element, as the board's own, with gaps marked lost."""
        return self._joined()[:, :, lane]

    def _joined(self) -> Amplitudes:
        pieces = self._pieces.copy()
        cycles = max(pieces, default=-REPORT_CYCLES) + REPORT_CYCLES
        joined = np.full((cycles, *self._layout), dsp.LOST, np.uint16)
        for cycle, piece in pieces.items():
            joined[cycle : cycle + REPORT_CYCLES] = piece
        return joined

    def signal(self, lane: int) -> Quality:
        """The board's own verdict on a level's paths."""
        if self._status is None:
            return caution("the board's reports on its signal were lost on the line.")
        gains_db = self._status["gains_db"][lane :: len(self.placements)]
        level = [
            _signal(f"element {k}", sums, gains_db[k])
            for k, sums in enumerate(self._tally[:, lane])
        ]
        checks = [signal.among(level).quality for signal in level]
        return worst([*checks, self._check_echoes(ECHOES)])

    def _check_echoes(self, wanted: int) -> Quality:
        if self._status is None or (clear := self._status["clear_echoes"]) >= wanted:
            return GOOD
        return (warning if clear < _HARMFUL_ECHOES else caution)(
            f"at the best ping rate, echo {clear + 1} still falls in a receive window."
        )


class CrossedFrames(VisitFrames):
    """A visit to one level, on which each of `elements` senders fires for each receiver."""

    def __init__(self, opened: Frame, placements: Sequence[Placement], elements: int) -> None:
        self.elements = elements
        self.stagger = (elements + 1) / elements**2
        self._traces: dict[int, Frame] = {}
        super().__init__(opened, placements, keep_series=True)

    @property
    def _layout(self) -> tuple[int, int]:
        """By sender, then by receiver."""
        return self.elements, self.elements

    def take(self, frame: Frame) -> None:
        super().take(frame)
        if frame.message is TRACE:
            self._traces[frame["element"]] = frame

    @property
    def lost_cycles(self) -> int:
        """Those that the board lost, and those whose frames never came."""
        due = max(self._pieces.copy(), default=-REPORT_CYCLES) + REPORT_CYCLES
        return super().lost_cycles + max(due - self._cycles_here, 0)

    @property
    def _cycles_here(self) -> int:
        return len(self._pieces) * REPORT_CYCLES

    def shortfall(self) -> str:
        if self._status and 2 * self._cycles_here <= self._status["cycles"]:
            return "half of its amplitudes or more were lost on the line"
        return super().shortfall()

    def series(self, lane: int = 0) -> Amplitudes:
        """By cycle, sender and receiver. A path is marked lost while it hears nothing.

        Its windows then still pick up faint echoes of the other paths, which would pass for water.
        """
        series, signals = self._joined(), self._signals()
        unfit = [signal.quality.level == "warning" for signal in signals]
        lost = np.repeat(self._silent(series, signals) | unfit, REPORT_CYCLES, axis=0)
        series[lost.reshape(series.shape)] = dsp.LOST
        return series

    @staticmethod
    def _silent(series: Amplitudes, signals: Sequence[Signal]) -> NDArray[np.bool_]:
        """By report and path, whether a path that is otherwise heard gave only noise."""
        reports = series.reshape(-1, REPORT_CYCLES, len(signals))
        pings = np.count_nonzero(reports, axis=1)
        peaks = reports.sum(axis=1) / np.maximum(pings, 1) / PARTS_PER_COUNT
        silent = np.zeros(peaks.shape, bool)
        for (report, path), peak in np.ndenumerate(peaks):
            signal = signals[path]
            silent[report, path] = signal.heard and not replace(signal, peak=peak).heard
        return np.asarray(silent & (pings > 0))

    def _signals(self) -> list[Signal]:
        """A crossed window holds only the pulse, so the noise is that of the board's survey."""
        signals = []
        gains_db = self._status["gains_db"] if self._status else bytes(self.elements**2)
        for path, sums in enumerate(self._tally.reshape(-1, dsp.TALLY_VALUES)):
            signal = _signal("", sums, gains_db[path])
            if trace := self._traces.get(path):
                peak, noise = trace["peak"] / PARTS_PER_COUNT, trace["noise"] / PARTS_PER_COUNT
                alive = self._status and Signal("", peak, noise, 0).heard
                signal = replace(signal, peak=signal.peak if alive else peak, noise=noise)
            elif gains_db[path] < MAX_GAIN_DB:
                # Its trace was lost on the line, but the board found a pulse to set the gain by.
                signal = replace(signal, noise=0)
            signals.append(signal)
        return [signal.among(signals) for signal in signals]

    def signal(self, lane: int = 0) -> Quality:
        if self._status is None:
            return super().signal(lane)
        signals = self._signals()
        silent_s = self._silent(self._joined(), signals).sum(axis=0) * REPORT_CYCLES / self.rate_hz
        lasting = check_paths(signals).messages
        at_worst = [
            replace(signal, peak=0) if lost_s else signal
            for signal, lost_s in zip(signals, silent_s, strict=True)
        ]
        passing = [
            f"for {max(silent_s.max(), 1):.0f} s, {message}"
            for message in check_paths(at_worst).messages
            if message not in lasting
        ]
        # The grade is for the parallel paths, which do not suffer from the others' faults.
        parallel = [k * (self.elements + 1) for k in range(ELEMENTS)]
        failed = any(
            signals[path].quality.level == "warning"
            or silent_s[path] > _MOST_SILENT_SHARE * self.measured_s
            for path in parallel
        )
        faults = [(warning if failed else caution)(message) for message in (*lasting, *passing)]
        return worst([*faults, self.echoes])

    @property
    def echoes(self) -> Quality:
        return self._check_echoes(_NOTABLE_CROSSED_ECHOES)


def _signal(name: str, sums: NDArray[np.float64], gain_db: int) -> Signal:
    means = sums / max(sums[PINGS], 1)
    peak, noise = means[[PEAK, NOISE]] / PARTS_PER_COUNT
    return Signal(name, peak, noise, means[CLIPPED], gain_db)
