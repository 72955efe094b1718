"""A recording's series and results as tables."""

import json
from pathlib import Path
from typing import Any

import numpy as np

import headrace_dsp as dsp
from headrace.acquire.process import process_recording, site_of
from headrace.acquire.slow_log import SLOW_LOG, read_log
from headrace.acquire.transit_frames import TransitFrames
from headrace.acquire.visit_frames import wiring
from headrace.board.signal import PARTS_PER_COUNT
from headrace.core.result import Result, plain
from headrace.formats.export import write_columns, write_rows
from headrace.formats.files import make_folder, write_text
from headrace.formats.frames import Frame
from headrace.formats.recording import Recording
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.transit import TransitSite
from headrace_protocol.messages import CLOSED, ELEMENTS, OPENED, SERIES, SLOW_INPUTS, STATUS


def export_recording(
    path: Path | str, out: Path | str, *, site: Path | str | None = None
) -> list[Path]:
    """Write a recording's tables into the folder `out`, which is new or empty, and list them."""
    out, corrected = Path(out), None if site is None else Path(site)
    recording = Recording(Path(path))
    result = process_recording(path, site=corrected)
    make_folder(out)
    write_text(out / "result.json", json.dumps(result.to_json(), indent=2) + "\n")
    text = recording.header.site if recording.header else ""
    if text:
        write_text(out / "site.toml", text)
    if result.method == SLOW_LOG:
        log = read_log(recording, corrected)
        columns = {f"{sensor.name} ({sensor.unit})": log.values(sensor) for sensor in log.sensors}
        write_columns(out / "slow_inputs.csv", {"time (s)": log.times_s, **columns})
        return sorted(out.iterdir())
    terms = [[term.source, term.u95] for term in result.budget]
    write_rows(out / "budget.csv", ["source", "u95 (m3/s)"], terms)
    described, _ = site_of(recording, corrected)
    if isinstance(described, TransitSite):
        _write_times(recording, described, out)
    else:
        _write_levels(result, out)
        series = _Series(described, out)
        recording.replay(series.take)
        series.finish()
    return sorted(out.iterdir())


def _write_times(recording: Recording, site: TransitSite, out: Path) -> None:
    """The table that `headrace transit-time` reads."""
    frames = TransitFrames(site)
    recording.replay(frames.take)
    down_s, up_s = frames.transit_times_s()
    each_time = {"time (s)": frames.times_s, "depth (m)": frames.depths_m()}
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
    columns = {
        **{name: np.repeat(x, len(site.path)) for name, x in each_time.items() if x is not None},
        **{name: np.tile(np.array(x), len(down_s)) for name, x in each_path.items()},
        "t_down (s)": down_s.ravel(),
        "t_up (s)": up_s.ravel(),
    }
    write_columns(out / "times.csv", columns)


def _write_levels(result: Result, out: Path) -> None:
    headers = ["bay", "elevation (m)"]
    for name, unit in (("speed", "m/s"), ("angle", "deg"), ("axial", "m/s")):
        headers += [f"{name} ({unit})", f"{name} u95 ({unit})"]
    rows = []
    for level in plain(result.details["levels"]):
        row = [level["bay"], level["elevation"]]
        for name in ("speed", "angle", "axial"):
            row += [level[name]["value"], level[name]["u95"]] if level[name] else [None, None]
        rows.append([*row, level["quality"]["level"], " ".join(level["quality"]["messages"])])
    write_rows(out / "levels.csv", [*headers, "quality", "messages"], rows)


class _Series:
    """Writes each visit's amplitudes when it closes, a file for each level, and lists the files."""

    def __init__(self, site: IntakeSite, out: Path) -> None:
        self._site, self._out = site, out
        self._wired = {(p.bay, p.array, p.stop): p for p in site.placements}
        self._open: dict[int, tuple[Frame, dict[int, Frame]]] = {}
        self._index: list[list[Any]] = []
        self._slow: list[list[Any]] = []

    def take(self, frame: Frame) -> None:
        if frame.message is OPENED:
            self._open[frame["visit"]] = (frame, {})
        elif frame.fields.get("visit") in self._open:
            opened, pieces = self._open[frame["visit"]]
            if frame.message is SERIES:
                pieces[frame["cycle"]] = frame
            elif frame.message is STATUS:
                self._add_slow(opened, frame)
            elif frame.message is CLOSED:
                self._write(*self._open.pop(frame["visit"]))

    def finish(self) -> None:
        for opened, pieces in self._open.values():
            self._write(opened, pieces)
        if self._index:
            headers = ["file", "bay", "level", "elevation (m)", "start (s)", "rate (Hz)"]
            write_rows(self._out / "series.csv", headers, self._index)
        if self._site.input:
            headers = ["time (s)", *(f"{one.name} ({one.unit})" for one in self._site.input)]
            write_rows(self._out / "slow_inputs.csv", headers, self._slow)

    def _add_slow(self, opened: Frame, status: Frame) -> None:
        sums = np.frombuffer(status["slow"], "<i4")
        values = [
            sensor.at_zero + sensor.per_count * sums[sensor.channel - 1] / sums[SLOW_INPUTS]
            if sensor.board == opened["board"] and sums[SLOW_INPUTS]
            else None
            for sensor in self._site.input
        ]
        if any(value is not None for value in values):
            elapsed_s = status["cycle"] * status["period_ticks"] / status["tick_hz"]
            self._slow.append([opened["start_ms"] / 1e3 + elapsed_s, *values])

    def _write(self, opened: Frame, pieces: dict[int, Frame]) -> None:
        if not pieces:
            return
        lanes = wiring(opened)
        arrays = {
            cycle: np.frombuffer(frame["amplitudes"], "<u2").reshape(-1, ELEMENTS, len(lanes))
            for cycle, frame in pieces.items()
        }
        last = max(pieces)
        counts = np.full((last + len(arrays[last]), ELEMENTS, len(lanes)), np.nan)
        for cycle, amplitudes in arrays.items():
            counts[cycle : cycle + len(amplitudes)] = amplitudes
        counts[(counts == dsp.LOST) | (counts == dsp.CLIPPED)] = np.nan
        rate_hz = pieces[last]["tick_hz"] / pieces[last]["period_ticks"]
        times_s = np.round(np.arange(len(counts)) / rate_hz, 6)
        for lane, key in enumerate(lanes):
            placement = self._wired[key]
            name = f"series_{opened['visit']:04d}_{lane + 1}.csv"
            series = {f"a{k}": counts[:, k, lane] / PARTS_PER_COUNT for k in range(ELEMENTS)}
            write_columns(self._out / name, {"time (s)": times_s, **series})
            elevation_m = self._site.level_at(placement).elevation_m
            start_s = opened["start_ms"] / 1e3
            self._index.append(
                [name, placement.bay, placement.level, elevation_m, start_s, rate_hz]
            )
