"""From the board's transit-time frames to times, and to a result. Live and in replay alike."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

import headrace_dsp as dsp
from headrace.acquire.provenance import elapsed_s
from headrace.acquire.slow_inputs import mean_reading
from headrace.board.signal import PARTS_PER_COUNT, Signal
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.exhibits import Axis, Listing
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.result import Result
from headrace.core.section import Channel
from headrace.core.statistics import fill_gaps
from headrace.formats.frames import Frame
from headrace.formats.site.transit import TransitSite
from headrace.transit_time.solve import solve_transit_time
from headrace_protocol.messages import SLOW_INPUTS

# A reading's values and its doubts, as dsp_c/src/transit.h has them.
_DOUBTS, _ARRIVAL, _DIFFERENCE, _PEAK, _NOISE, _LIKENESS, _ = range(dsp.TRANSIT_VALUES)
_CLIPPED, _CYCLE = 2, 8
_ARRIVAL_PER_TICK, _DIFFERENCE_PER_TICK, _FULL_LIKENESS = 256, 65536, 32768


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


@dataclass(frozen=True)
class Observations:
    """A run's TIMES frames, and the start of each visit in seconds from that of the run."""

    site: TransitSite
    frames: Sequence[Frame]
    starts_s: Mapping[int, float]

    def _stacked(self, field: str, *shape: int) -> Floats:
        joined = b"".join(frame[field] for frame in self.frames)
        return np.frombuffer(joined, "<i4").reshape(len(self.frames), *shape).astype(float)

    @property
    def times_s(self) -> Floats:
        return np.array(
            [self.starts_s.get(frame["visit"], 0) + elapsed_s(frame) for frame in self.frames]
        )

    def transit_times_s(self) -> tuple[Floats, Floats]:
        """With the flow and against it, by observation and path. A doubtful reading is NaN."""
        readings = self._stacked("readings", -1, dsp.TRANSIT_VALUES)
        gates = self._stacked("gates", -1, 2)
        tick_s = 1 / np.array([[frame["tick_hz"]] for frame in self.frames])
        mean = gates.mean(axis=2) + readings[..., _ARRIVAL] / _ARRIVAL_PER_TICK
        mean[readings[..., _DOUBTS] != 0] = np.nan
        half = (
            gates[..., 1] - gates[..., 0] + readings[..., _DIFFERENCE] / _DIFFERENCE_PER_TICK
        ) / 2
        return (mean - half) * tick_s, (mean + half) * tick_s

    def depths_m(self) -> Floats | None:
        """The water level at each observation, where an open channel has a sensor for it."""
        sensor = next((sensor for sensor in self.site.input if sensor.name == "level"), None)
        sums = self._stacked("slow", SLOW_INPUTS + 1)
        known = sums[:, SLOW_INPUTS] > 0
        if not (sensor and known.any() and isinstance(self.site.section.shape(), Channel)):
            return None
        return fill_gaps(mean_reading(sensor, np.where(known[:, None], sums, np.nan)), self.times_s)

    def result(self) -> Result:
        site = self.site
        if not self.frames:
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
        return dataclasses.replace(
            result,
            title=f"{result.title}: {site.name}",
            quality=worst([result.quality, *checks, self._gaps()]),
            details={**result.details, "signals": signals},
            exhibits=[*result.exhibits, _listing(signals)],
        )

    def columns(self) -> dict[str, ArrayLike]:
        """The table that `headrace transit-time` reads."""
        site, (down_s, up_s) = self.site, self.transit_times_s()
        each_time = {"time (s)": self.times_s, "depth (m)": self.depths_m()}
        each_path = {
            "path": [path.name for path in site.path],
            "plane": [path.plane for path in site.path],
            "elevation (m)": [path.elevation for path in site.path],
            "length (m)": [path.length for path in site.path],
            "angle (deg)": [path.angle for path in site.path],
            "delay (s)": [path.delay for path in site.path],
            "zero_offset (s)": [path.zero_offset for path in site.path],
            "protrusion_1 (m)": [path.protrusions[0] for path in site.path],
            "protrusion_2 (m)": [path.protrusions[1] for path in site.path],
            "k_f": [np.nan if path.k_f is None else path.k_f for path in site.path],
        }
        return {
            **{
                name: np.repeat(x, len(site.path)) for name, x in each_time.items() if x is not None
            },
            **{name: np.tile(np.array(x), len(down_s)) for name, x in each_path.items()},
            "t_down (s)": down_s.ravel(),
            "t_up (s)": up_s.ravel(),
        }

    def _gaps(self) -> Quality:
        counts: dict[int, int] = {}
        for frame in self.frames:
            counts[frame["visit"]] = max(counts.get(frame["visit"], 0), frame["cycle"] + 1)
        missing = sum(counts.values()) - len(self.frames)
        return caution(f"{missing} observation(s) never arrived.") if missing else GOOD

    def _signals(self) -> list[PathSignal]:
        readings = self._stacked("readings", -1, dsp.TRANSIT_VALUES)
        signals = []
        for path, own in zip(self.site.path, readings.transpose(1, 0, 2), strict=True):
            doubts = own[:, _DOUBTS].astype(int)
            peak, noise = own[:, [_PEAK, _NOISE]].mean(axis=0) / PARTS_PER_COUNT
            clipped = float(np.mean(doubts & _CLIPPED > 0))
            signals.append(
                PathSignal(
                    path.name,
                    peak,
                    noise,
                    own[:, _LIKENESS].mean() / _FULL_LIKENESS,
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
