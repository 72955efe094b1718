"""The tables that `export` writes for an intake."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np

import headrace_dsp as dsp
from headrace.acquire.intake.visit_frames import VisitFrames
from headrace.board.signal import PARTS_PER_COUNT
from headrace.core.result import Result
from headrace.formats.export import write_columns, write_rows
from headrace.formats.site.intake import IntakeSite

_UNITS = {"speed": "m/s", "angle": "deg", "axial": "m/s"}
# To a microsecond, which is about a tick.
_TIME_DECIMALS = 6


def write_levels(result: Result, folder: Path) -> None:
    """`levels.csv`, and `across.csv` if any level was crossed."""
    headers = ["bay", "elevation (m)"]
    for name, unit in _UNITS.items():
        headers += [f"{name} ({unit})", f"{name} u95 ({unit})"]
    rows, across = [], []
    for level in result.details["levels"]:
        row = [level.bay, level.elevation]
        for name in _UNITS:
            row += [level[name].value, level[name].u95] if level[name] else [None, None]
        rows.append([*row, level.quality.level, " ".join(level.quality.messages)])
        if profile := level.across:
            layers = zip(profile.station, profile.velocity, profile.turbulence, strict=True)
            across += [[level.bay, level.elevation, *layer] for layer in layers]
    write_rows(folder / "levels.csv", [*headers, "quality", "messages"], rows)
    if across:
        headers = ["bay", "elevation (m)", "station (m)", "velocity (m/s)", "turbulence"]
        write_rows(folder / "across.csv", headers, across)


class SeriesTables:
    """A table of amplitudes for each visit to each level, which `headrace scintillation` reads."""

    def __init__(self, site: IntakeSite, folder: Path) -> None:
        self._site, self._folder = site, folder
        self._index: list[list[Any]] = []

    def write(self, frames: VisitFrames) -> None:
        for lane, placement in enumerate(frames.placements):
            parts = frames.series(lane)
            if not len(parts):
                continue
            missing = (parts == dsp.LOST) | (parts == dsp.CLIPPED)
            counts = np.where(missing, np.nan, parts / PARTS_PER_COUNT).reshape(len(parts), -1)
            # a0 to a2 for parallel paths, and aIJ for crossed ones.
            places = itertools.product(*map(range, parts.shape[1:]))
            names = ["a" + "".join(map(str, place)) for place in places]
            times_s = np.round(np.arange(len(counts)) / frames.rate_hz, _TIME_DECIMALS)
            name = f"series_{frames.number:04d}_{lane + 1}.csv"
            columns = dict(zip(names, counts.T, strict=True))
            write_columns(self._folder / name, {"time (s)": times_s, **columns})
            level = self._site.level_at(placement)
            where = [placement.bay, placement.level, level.elevation_m]
            array = [level.array.tilt_deg, placement.path_length_m, placement.trailing_m]
            self._index.append([name, *where, frames.start_s, frames.rate_hz, *array])

    def write_index(self) -> None:
        if self._index:
            headers = ["file", "bay", "level", "elevation (m)", "start (s)", "rate (Hz)"]
            headers += ["tilt (deg)", "length (m)", "trailing (m)"]
            write_rows(self._folder / "series.csv", headers, self._index)
