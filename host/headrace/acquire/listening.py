"""What the board hears on a path when it is asked to listen, and how `check` shows that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from headrace.acquire.run import Crew
from headrace.board.signal import ADC_MIDDLE, PARTS_PER_COUNT, Signal
from headrace.board.visit import VisitOutcome, attend
from headrace.core.errors import BoardError
from headrace.core.exhibits import Axis, Cell, Line, Listing, Plot
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.water import sound_speed_m_s
from headrace.formats.frames import Frame
from headrace.formats.site.schema import SiteFile
from headrace_protocol.messages import Message

_ATTEMPTS = 3
# Seven degrees of temperature, or 12 cm in 6 m.
_SPEED_TOLERANCE = 0.02


@dataclass(frozen=True)
class PathCheck:
    """One path's signal. Amplitudes are in ADC counts, and `echoes` are shares of `peak`.

    In an intake the path runs from the element `sender` to the element `receiver`. `element` is its
    place in the level's list, which for crossed paths is N × `sender` + `receiver`.
    """

    bay: str
    level: int
    element: int
    peak: float
    noise: float
    gain_db: int
    sound_speed: float | None
    echoes: list[float]
    quality: Quality
    sample_rate: int
    waveform: list[int] = field(repr=False)
    sender: int | None = None
    receiver: int | None = None


@dataclass(frozen=True)
class Spot:
    """Where a path is: by bay and level, in words, and its length."""

    bay: str
    level: int
    place: str
    length_m: float


@dataclass(frozen=True)
class Hearing:
    """Every path of a site, with one verdict, one table, and a plot of each level's pulses."""

    paths: list[PathCheck]
    quality: Quality
    listing: Listing
    waveforms: list[Plot]

    COLUMNS: ClassVar = (
        Axis("Peak"),
        Axis("Noise"),
        Axis("Gain", "dB"),
        Axis("Sound", "m/s", digits=4),
        Axis("Echo", "fraction", digits=2),
        Axis("Quality"),
    )
    NOTE: ClassVar = "Peak and noise are in ADC counts, which clip at 512. Echo is the first one."

    @classmethod
    def of(cls, title: str, names: tuple[str, str], levels: Sequence[Sequence[PathCheck]]) -> Self:
        """`names` are the site's words for a bay and a level."""
        paths = [path for level in levels for path in level]
        rows = [cls.row(level) for level in levels]
        return cls(
            paths,
            worst(path.quality for path in paths),
            Listing(title, [*map(Axis, names), *cls.COLUMNS], rows, cls.NOTE),
            [_waveforms(level, names) for level in levels],
        )

    @staticmethod
    def row(paths: Sequence[PathCheck]) -> list[Cell]:
        """The bay and the level of some paths, and then their `COLUMNS`."""
        figures = [(path.peak, path.noise, path.gain_db) for path in paths]
        return [
            paths[0].bay,
            paths[0].level,
            *(" ".join(f"{value:3.0f}" for value in column) for column in np.transpose(figures)),
            next((path.sound_speed for path in paths if path.sound_speed), None),
            max((path.echoes[0] for path in paths if path.echoes), default=None),
            worst(path.quality for path in paths),
        ]


def gather(
    crew: Crew, command: Message, fields: Mapping[str, int], wanted: Message, count: int = 1
) -> list[Frame]:
    """Make a visit that is not recorded, until it gives at least `count` `wanted` frames."""
    link, reason = crew.connection.link, ""
    for _ in range(_ATTEMPTS):
        frames: list[Frame] = []
        ending = attend(link, command, {"visit": next(crew.checks), **fields}, frames.append)
        found = [frame for frame in frames if frame.message is wanted]
        if ending.outcome is VisitOutcome.FINISHED and len(found) >= count:
            return found
        reason = ending.reason or "its frames were lost on the line"
    raise BoardError(f"{link.name}: the check failed: {reason}.")


def traced_signal(listener: str, trace: Frame, level: Sequence[Frame] = ()) -> Signal:
    """The signal in a TRACE, among those of the same `level`."""
    peak, noise = trace["peak"] / PARTS_PER_COUNT, trace["noise"] / PARTS_PER_COUNT
    signal = Signal(listener, peak, noise, trace["clipped"], trace["gain_db"])
    return signal.among(traced_signal("", other) for other in level)


def judge(
    site: SiteFile, spot: Spot, listener: str, trace: Frame, level: Sequence[Frame] = ()
) -> PathCheck:
    """A path's signal from its TRACE and those of its `level`. Messages call it `listener`."""
    signal = traced_signal(listener, trace, level)
    quality = signal.quality
    heard = quality.level != "warning"
    speed_m_s = spot.length_m * trace["tick_hz"] / max(trace["flight_ticks"], 1)
    if heard:
        quality = worst([quality, check_length(site, spot.length_m, speed_m_s)])
    echoes = np.frombuffer(trace["echoes"], "<i4") / max(trace["peak"], 1)
    return PathCheck(
        spot.bay,
        spot.level,
        trace["element"],
        signal.peak,
        signal.noise,
        signal.gain_db,
        speed_m_s if heard else None,
        echoes.tolist() if heard else [],
        quality.at(spot.place),
        trace["tick_hz"],
        (np.frombuffer(trace["samples"], "<u2").astype(int) - ADC_MIDDLE).tolist(),
    )


def check_length(site: SiteFile, length_m: float, speed_m_s: float) -> Quality:
    expected_m_s = sound_speed_m_s(site.water.temperature)
    if abs(speed_m_s / expected_m_s - 1) < _SPEED_TOLERANCE:
        return GOOD
    return caution(
        f"at {site.water.temperature:g} °C the pulse's time fits a path of "
        f"{length_m * expected_m_s / speed_m_s:.2f} m, not "
        f"{length_m:g} m. Check the width and the temperature."
    )


def _waveforms(level: Sequence[PathCheck], names: tuple[str, str]) -> Plot:
    # Sixteen pulses would hide each other, and the parallel ones show every transducer.
    shown = [path for path in level if path.sender == path.receiver]
    lines = [
        Line(np.arange(len(path.waveform)) * 1e6 / path.sample_rate, path.waveform, str(k), k)
        for k, path in enumerate(shown)
    ]
    title = f"{names[0]} {level[0].bay}, {names[1].lower()} {level[0].level}"
    return Plot(title, Axis("Time in the window (µs)"), Axis("Counts"), lines, small=True)
