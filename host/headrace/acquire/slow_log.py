"""The slow inputs on their own, a thousand times a second, as a gate's closure needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from headrace.acquire.operator import Operator
from headrace.acquire.provenance import Provenance, titled
from headrace.acquire.run import Errand, Run, Watch, muster
from headrace.acquire.slow_inputs import rail_check
from headrace.board.connect import Connection, connect
from headrace.board.visit import configuration
from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.exhibits import Axis, Line, Plot
from headrace.core.quality import GOOD, caution, worst
from headrace.core.result import Result
from headrace.formats.files import fingerprint, require_new
from headrace.formats.frames import Frame
from headrace.formats.recording import Header, Recorder, Recording
from headrace.formats.site.file import parse_sensors, read_site_text
from headrace.formats.site.schema import SiteFile, SlowInput
from headrace_protocol.messages import (
    LOG,
    LOG_MS,
    OPENED,
    SLOW,
    SLOW_INPUTS,
    SLOW_RATE_HZ,
)

SLOW_LOG = "slow-log"
_SHORTEST_S, _LONGEST_S = (ms / 1e3 for ms in LOG_MS)


def log_inputs(
    site: Path | str,
    out: Path | str,
    *,
    duration_s: float,
    port: str | None = None,
    board: int = 1,
    operator: Operator | None = None,
) -> Result:
    """Record every sample of one board's slow inputs in the new file `out`."""
    require_within("The duration", duration_s, _SHORTEST_S, _LONGEST_S, "s")
    text, _ = read_site_text(Path(site))
    sensors = parse_sensors(text, str(site))
    if not _wired(sensors, board):
        raise InputError(f"{site}: board {board} has no [[input]], so there is nothing to log.")
    require_new(Path(out))

    with connect([port] if port else [], sensors, 1, board) as connections:
        return log_on(connections[0], text, Path(out), duration_s, board, operator or Operator())


def log_on(
    connection: Connection, text: str, out: Path, duration_s: float, board: int, operator: Operator
) -> Result:
    site = parse_sensors(text, "The site")
    crews = muster([connection], lambda _: configuration(site, {}))
    errand = Errand("The log", LOG, {"duration_ms": round(1e3 * duration_s)})

    def show(frame: Frame) -> None:
        if frame.message is SLOW:
            operator.progress(frame["first"] / SLOW_RATE_HZ, duration_s, "Logging")

    header = Header.now(SLOW_LOG, text, {"duration_s": duration_s, "board": board})
    with Recorder.create(out, header) as recorder:
        run = Run(recorder, show, operator)
        run.together(crews, lambda crew: run.carry_out(crew, errand, lambda _: Watch()))
    return summarise_log(Recording(out))


def _wired(site: SiteFile, board: int) -> list[SlowInput]:
    return [sensor for sensor in site.input if sensor.board == board]


@dataclass(frozen=True)
class SlowLog:
    """ADC counts by sample and channel, with NaN where a frame was lost or the board restarted."""

    sensors: Sequence[SlowInput]
    counts: Floats
    simulated: bool

    @property
    def times_s(self) -> Floats:
        return np.arange(len(self.counts)) / SLOW_RATE_HZ

    def values(self, sensor: SlowInput) -> Floats:
        return sensor.at_zero + sensor.per_count * self.counts[:, sensor.channel - 1]


def read_log(recording: Recording, site: Path | None = None) -> SlowLog:
    assert recording.header is not None
    text = read_site_text(site)[0] if site else recording.header.site
    sensors = parse_sensors(text, str(site or recording.path))
    starts: dict[int, int] = {}
    pieces: dict[int, Floats] = {}
    provenance = Provenance()

    def take(frame: Frame) -> None:
        provenance.take(frame)
        if frame.message is OPENED:
            # A visit after the first is placed by the host's clock, to about a tenth of a second.
            starts.setdefault(frame["visit"], frame["start_ms"] if starts else 0)
        elif frame.message is SLOW:
            first = starts.get(frame["visit"], 0) * SLOW_RATE_HZ // 1000 + frame["first"]
            require_within("A sample's time", first / SLOW_RATE_HZ, 0, 5 * _LONGEST_S, "s")
            pieces[first] = np.frombuffer(frame["samples"], "<u2").reshape(-1, SLOW_INPUTS) * 1.0

    recording.replay(take)
    if not pieces:
        raise InputError(f"{recording.path}: the log holds no samples.")
    counts = np.full((max(at + len(piece) for at, piece in pieces.items()), SLOW_INPUTS), np.nan)
    for first, piece in pieces.items():
        counts[first : first + len(piece)] = piece
    wired = _wired(sensors, recording.header.settings.get("board", 1))
    return SlowLog(wired, counts, provenance.simulated)


def summarise_log(recording: Recording, site: Path | None = None) -> Result:
    assert recording.header is not None
    log = read_log(recording, site)
    settings = recording.header.settings
    planned = round(settings.get("duration_s", 0) * SLOW_RATE_HZ)
    present = int(np.isfinite(log.counts[:, 0]).sum())
    missing = max(len(log.counts), planned) - present
    checks = [rail_check(sensor, log.counts[:, sensor.channel - 1]) for sensor in log.sensors]
    gaps = caution(f"{missing / SLOW_RATE_HZ:g} s of samples are missing.") if missing else GOOD
    return Result(
        SLOW_LOG,
        titled(f"Slow inputs, {present / SLOW_RATE_HZ:g} s at 1 kHz", log.simulated),
        quality=worst([*checks, gaps, recording.damage]),
        details={
            "recording": str(recording.path),
            "samples": present,
            "missing_samples": missing,
            "simulated": log.simulated,
        },
        settings=settings,
        inputs=[fingerprint(recording.path)],
        exhibits=[
            Plot(
                s.name, Axis("Time", "s"), Axis(s.name, s.unit), [Line(log.times_s, log.values(s))]
            )
            for s in log.sensors
        ],
    )
