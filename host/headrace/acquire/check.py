"""Listening to every path before a test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from headrace.acquire.itinerary import channel_fields, group_levels
from headrace.acquire.operator import Operator
from headrace.acquire.provenance import is_simulator, titled
from headrace.board.connect import Connection, connect
from headrace.board.link import Link
from headrace.board.signal import PARTS_PER_COUNT, Signal
from headrace.board.visit import Outcome, attend, configuration, prepare
from headrace.core.errors import BoardError
from headrace.core.exhibits import Axis, Line, Listing, Plot
from headrace.core.quality import GOOD, Quality, caution, worst
from headrace.core.result import Result
from headrace.core.water import sound_speed_m_s
from headrace.formats.frames import Frame
from headrace.formats.site.file import read_site
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.schema import SiteFile
from headrace.formats.site.transit import TransitSite
from headrace.scintillation.geometry import place
from headrace_protocol.messages import ELEMENTS, PROBE, TRACE, TRANSIT, TRANSIT_MS, Message

_ATTEMPTS = 3
_PROBE_S = 2.5
# Seven degrees of temperature, or 12 cm in 6 m.
_SPEED_TOLERANCE = 0.02
_ADC_MIDDLE = 512


@dataclass(frozen=True)
class PathCheck:
    """One element's signal. Amplitudes are in ADC counts, and `echoes` are shares of `peak`."""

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


@dataclass(frozen=True)
class _Spot:
    bay: str
    level: int
    place: str
    listener: str
    length_m: float


def check(
    site: Path | str, *, ports: Sequence[str] = (), operator: Operator | None = None
) -> Result:
    """Ping each element of a site a few times, and report what it hears. Nothing is recorded."""
    described, operator = read_site(Path(site)).site, operator or Operator()
    with connect(ports, described, described.boards) as connections:
        for connection in connections:
            connection.link.on_hearing = operator.board_heard
        if isinstance(described, TransitSite):
            return check_transit_on(connections[0], described)
        return check_on(connections, described, operator)


def check_transit_on(connection: Connection, site: TransitSite) -> Result:
    """A path is listed by its name and its channel, and its two directions as elements 0 and 1."""
    identity = prepare(connection.link, configuration(site, site.path_lengths_m()))
    fields = {"duration_ms": TRANSIT_MS[0]}
    levels: list[list[PathCheck]] = [[] for _ in site.path]
    for trace in _traces(connection.link, TRANSIT, fields, 1, 2 * len(site.path)):
        path = site.path[trace["lane"]]
        name = ("the downstream end", "the upstream end")[trace["element"]]
        spot = _Spot(path.name, trace["lane"] + 1, f"Path {path.name}", name, path.length)
        levels[trace["lane"]].append(_judge(site, spot, trace))
    headings = ("Signals with the flow and against it", "Path", "Channel")
    return _result(site, levels, headings, is_simulator(identity))


def check_on(connections: Sequence[Connection], site: IntakeSite, operator: Operator) -> Result:
    arrays = [placement for placement in site.placements if placement.stop == 0]
    groups = [group_levels([p for p in arrays if p.board == n + 1]) for n in range(site.boards)]
    total_s, done_s = _PROBE_S * sum(map(len, groups)), 0.0
    paths, simulated = [], False
    for board, connection in enumerate(connections):
        identity = prepare(connection.link, configuration(site, site.path_lengths_m(board + 1)))
        simulated |= is_simulator(identity)
        for number, group in enumerate(groups[board]):
            operator.progress(done_s, total_s, "Listening")
            fields, first = channel_fields(group), 1 + number * _ATTEMPTS
            for trace in _traces(connection.link, PROBE, fields, first, ELEMENTS * len(group)):
                wired, name = group[trace["lane"]], f"element {trace['element']}"
                where = place(wired.bay, wired.array + 1)
                spot = _Spot(wired.bay, wired.array + 1, where, name, wired.path_length_m)
                paths.append(_judge(site, spot, trace))
            done_s += _PROBE_S
    order = [bay.name for bay in site.bay]
    paths.sort(key=lambda path: (order.index(path.bay), path.level, path.element))
    levels = [paths[first : first + ELEMENTS] for first in range(0, len(paths), ELEMENTS)]
    return _result(site, levels, ("Signals of elements 0, 1 and 2", "Bay", "Level"), simulated)


def _result(
    site: SiteFile, levels: list[list[PathCheck]], headings: tuple[str, str, str], simulated: bool
) -> Result:
    paths = [path for level in levels for path in level]
    return Result(
        "check",
        titled(f"Signal check: {site.name}", simulated),
        quality=worst(path.quality for path in paths),
        details={"paths": paths, "simulated": simulated},
        exhibits=[_listing(levels, headings), *(_waveforms(level, headings) for level in levels)],
    )


def _traces(
    link: Link, command: Message, fields: dict[str, int], first_visit: int, count: int
) -> list[Frame]:
    reason = ""
    for visit in range(first_visit, first_visit + _ATTEMPTS):
        frames: list[Frame] = []
        ending = attend(link, command, {"visit": visit, **fields}, frames.append)
        traces = [frame for frame in frames if frame.message is TRACE]
        if ending.outcome is Outcome.FINISHED and len(traces) == count:
            return traces
        reason = ending.reason or "its frames were lost on the line"
    raise BoardError(f"{link.name}: the check failed: {reason}.")


def _judge(site: SiteFile, spot: _Spot, trace: Frame) -> PathCheck:
    peak, noise = trace["peak"] / PARTS_PER_COUNT, trace["noise"] / PARTS_PER_COUNT
    quality = Signal(spot.listener, peak, noise, trace["clipped"]).quality
    heard = quality.level != "warning"
    speed_m_s = spot.length_m * trace["tick_hz"] / max(trace["flight_ticks"], 1)
    if heard:
        quality = worst([quality, _length_check(site, spot.length_m, speed_m_s)])
    echoes = np.frombuffer(trace["echoes"], "<i4") / max(trace["peak"], 1)
    return PathCheck(
        spot.bay,
        spot.level,
        trace["element"],
        peak,
        noise,
        trace["gain_db"],
        speed_m_s if heard else None,
        echoes.tolist() if heard else [],
        quality.at(spot.place),
        trace["tick_hz"],
        (np.frombuffer(trace["samples"], "<u2").astype(int) - _ADC_MIDDLE).tolist(),
    )


def _length_check(site: SiteFile, length_m: float, speed_m_s: float) -> Quality:
    expected_m_s = sound_speed_m_s(site.water.temperature)
    if abs(speed_m_s / expected_m_s - 1) < _SPEED_TOLERANCE:
        return GOOD
    return caution(
        f"at {site.water.temperature:g} °C the pulse's time fits a path of "
        f"{length_m * expected_m_s / speed_m_s:.2f} m, not "
        f"{length_m:g} m. Check the width and the temperature."
    )


def _listing(levels: Sequence[Sequence[PathCheck]], headings: tuple[str, str, str]) -> Listing:
    def joined(values: Sequence[float]) -> str:
        return " ".join(f"{value:3.0f}" for value in values)

    return Listing(
        headings[0],
        [
            Axis(headings[1]),
            Axis(headings[2]),
            Axis("Peak"),
            Axis("Noise"),
            Axis("Gain", "dB"),
            Axis("Sound", "m/s", digits=4),
            Axis("Echo", "fraction", digits=2),
            Axis("Quality"),
        ],
        [
            [
                level[0].bay,
                level[0].level,
                joined([path.peak for path in level]),
                joined([path.noise for path in level]),
                joined([path.gain_db for path in level]),
                next((path.sound_speed for path in level if path.sound_speed), None),
                max((path.echoes[0] for path in level if path.echoes), default=None),
                worst(path.quality for path in level),
            ]
            for level in levels
        ],
        note="Peak and noise are in ADC counts, which clip at 512. Echo is the first one.",
    )


def _waveforms(level: Sequence[PathCheck], headings: tuple[str, str, str]) -> Plot:
    lines = [
        Line(
            np.arange(len(path.waveform)) * 1e6 / path.sample_rate,
            path.waveform,
            str(path.element),
            path.element,
        )
        for path in level
    ]
    title = f"{headings[1]} {level[0].bay}, {headings[2].lower()} {level[0].level}"
    return Plot(title, Axis("Time in the window (µs)"), Axis("Counts"), lines, small=True)
