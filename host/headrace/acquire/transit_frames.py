"""From the board's transit-time frames to times, and to a result. Live and in replay alike."""

import dataclasses
from dataclasses import dataclass

import numpy as np

import headrace_dsp as dsp
from headrace.acquire.provenance import Provenance
from headrace.board.signal import PARTS_PER_COUNT, Signal
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Listing
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.result import Result
from headrace.core.section import Channel
from headrace.formats.frames import Frame
from headrace.formats.site.transit import TransitSite
from headrace.transit_time.solve import solve_transit_time
from headrace_protocol.messages import OPENED, SLOW_INPUTS, TIMES

# A reading's values and its doubts, as dsp_c/src/transit.h has them.
_DOUBTS, _ARRIVAL, _DIFFERENCE, _PEAK, _NOISE, _LIKENESS, _ = range(dsp.TRANSIT_VALUES)
_CLIPPED, _CYCLE = 2, 8


@dataclass(frozen=True)
class PathSignal:
    """Peak and noise are mean ADC counts. The last two count readings that the board rejected."""

    path: str
    peak: float
    noise: float
    likeness: float
    doubtful: int
    cycle_skips: int
    quality: Quality


class TransitFrames:
    def __init__(self, site: TransitSite) -> None:
        self._site = site
        self._starts_s: dict[int, float] = {}
        self._cycles: dict[tuple[int, int], Frame] = {}
        self.provenance = Provenance(site.input)
        self.measured_s = 0.0

    def take(self, frame: Frame) -> None:
        self.provenance.take(frame)
        if frame.message is OPENED:
            self._starts_s[frame["visit"]] = frame["start_ms"] / 1e3
        elif frame.message is TIMES and (frame["visit"], frame["cycle"]) not in self._cycles:
            paths = len(frame["readings"]) // (4 * dsp.TRANSIT_VALUES)
            if paths != len(self._site.path):
                raise InputError(
                    f"The recording has {paths} paths and the site file {len(self._site.path)}. "
                    "A corrected site must keep them all, in their order."
                )
            self._cycles[frame["visit"], frame["cycle"]] = frame
            self.measured_s += frame["period_ticks"] / frame["tick_hz"]
            self.provenance.slow.add(1, self._time_s(frame), frame["slow"])

    def _time_s(self, frame: Frame) -> float:
        elapsed_s: float = frame["cycle"] * frame["period_ticks"] / frame["tick_hz"]
        return self._starts_s.get(frame["visit"], 0) + elapsed_s

    def _stacked(self, field: str, *shape: int) -> Floats:
        joined = b"".join(frame[field] for frame in self._cycles.values())
        return np.frombuffer(joined, "<i4").reshape(len(self._cycles), *shape).astype(float)

    @property
    def times_s(self) -> Floats:
        return np.array([self._time_s(frame) for frame in self._cycles.values()])

    def transit_times_s(self) -> tuple[Floats, Floats]:
        """With the flow and against it, by observation and path. A doubtful reading is NaN."""
        readings = self._stacked("readings", -1, dsp.TRANSIT_VALUES)
        gates = self._stacked("gates", -1, 2)
        tick_s = 1 / np.array([[frame["tick_hz"]] for frame in self._cycles.values()])
        mean = gates.mean(axis=2) + readings[..., _ARRIVAL] / 256
        mean[readings[..., _DOUBTS] != 0] = np.nan
        half = (gates[..., 1] - gates[..., 0] + readings[..., _DIFFERENCE] / 65536) / 2
        return (mean - half) * tick_s, (mean + half) * tick_s

    def depths_m(self) -> Floats | None:
        """The water level at each observation, where an open channel has a sensor for it."""
        sensor = next((sensor for sensor in self._site.input if sensor.name == "level"), None)
        sums = self._stacked("slow", SLOW_INPUTS + 1)
        known = sums[:, SLOW_INPUTS] > 0
        if not (sensor and known.any() and isinstance(self._site.section.shape(), Channel)):
            return None
        counts = sums[known, sensor.channel - 1] / sums[known, SLOW_INPUTS]
        levels_m = sensor.at_zero + sensor.per_count * counts
        return np.asarray(np.interp(self.times_s, self.times_s[known], levels_m))

    def result(self) -> Result:
        site = self._site
        if not self._cycles:
            raise InputError("The recording holds no transit times.")
        signals, depths_m = self._signals(), self.depths_m()
        section = site.section.shape()
        surface_m = section.height_m if depths_m is None else depths_m.min()
        wet = [one for one, p in zip(signals, site.path, strict=True) if p.elevation < surface_m]
        try:
            result = solve_transit_time(
                site.paths,
                *self.transit_times_s(),
                section,
                depth_m=depths_m,
                settings=site.settings,
            )
        except InputError as error:
            causes = worst(signal.quality for signal in wet).messages
            raise InputError(" ".join([str(error), *causes])) from error
        # The solver grades a path by what it could rebuild; the board's word adds the cause.
        checks = [caution(line) for signal in wet for line in signal.quality.messages]
        result = dataclasses.replace(
            result,
            title=f"{result.title}: {site.name}",
            quality=worst([result.quality, *checks, self._gaps()]),
            details={**result.details, "signals": signals},
            exhibits=[*result.exhibits, _listing(signals)],
        )
        return self.provenance.annotate(result)

    def _gaps(self) -> Quality:
        counts: dict[int, int] = {}
        for visit, cycle in self._cycles:
            counts[visit] = max(counts.get(visit, 0), cycle + 1)
        missing = sum(counts.values()) - len(self._cycles)
        return caution(f"{missing} observation(s) never arrived.") if missing else GOOD

    def _signals(self) -> list[PathSignal]:
        readings = self._stacked("readings", -1, dsp.TRANSIT_VALUES)
        signals = []
        for path, own in zip(self._site.path, readings.transpose(1, 0, 2), strict=True):
            doubts = own[:, _DOUBTS].astype(int)
            peak, noise = own[:, [_PEAK, _NOISE]].mean(axis=0) / PARTS_PER_COUNT
            clipped = float(np.mean(doubts & _CLIPPED > 0))
            signals.append(
                PathSignal(
                    path.name,
                    peak,
                    noise,
                    own[:, _LIKENESS].mean() / 32768,
                    int(np.count_nonzero(doubts)),
                    int(np.count_nonzero(doubts == _CYCLE)),
                    Signal(f"Path {path.name}", peak, noise, clipped).quality,
                )
            )
        return signals


def _listing(signals: list[PathSignal]) -> Listing:
    headings = ("Path", "Peak", "Noise", "Likeness", "Rejected", "Cycle skips", "Quality")
    return Listing(
        "Signals on the board",
        [Axis(heading, digits=3) for heading in headings],
        [list(vars(signal).values()) for signal in signals],
        note="Peak and noise are in ADC counts. Likeness is the two pulses' correlation.",
        report_only=True,
    )
