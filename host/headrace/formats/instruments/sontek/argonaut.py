"""An Argonaut-SL, as ViewArgonaut exports it: text files of one name with several endings.

The .ctl holds the set-up, and describes the other files. The .vel holds the cells' velocities, the
.snr their echoes, and the .dat the sensors. The cells' ranges were checked against the reader in
the USGS's advmdata.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from headrace.adcp.ensembles import (
    Attitude,
    Bottom,
    Cells,
    Coordinates,
    Ensembles,
    Fixes,
    Instrument,
)
from headrace.adcp.sound_speed import in_water_m_s
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.files import read_input
from headrace.formats.instruments.mmt import beside
from headrace.formats.instruments.profiler_file import ProfilerFile
from headrace.formats.instruments.sontek.matlab import to_si
from headrace.formats.text import decode

LIMIT_BYTES = 100_000_000
_MARKS = re.compile(rb"ArgType\s*-{3}|Cell0*1\W+Cell0*1\W|StdError1\W", re.I)
_SETTING = re.compile(r"^[ \t]*(\w[\w ]*?)[ -]*(?:\((.*?)\))? *-+[ \t]+(\S+)", re.MULTILINE)
_FRAMES = {"XYZ": Coordinates.INSTRUMENT, "BEAM": Coordinates.BEAM}
#: The first cell's centre lies this many cells beyond the blanking distance.
_CELLS_TO_FIRST_CENTRE = 0.5
#: A row of cells begins with the sample's number and six of the clock. Each cell has four columns.
_LEADING_COLUMNS, _CELL_COLUMNS = 7, 4


def is_argonaut(head: bytes) -> bool:
    """Whether a file begins as the .ctl, .vel, .snr or .dat of an export does."""
    return _MARKS.search(head[:2000].replace(b"\0", b"")) is not None


@dataclass(frozen=True)
class _Control:
    """The .ctl: each setting's unit and value by its name, and the whole text."""

    settings: Mapping[str, tuple[str, str]]
    text: str

    def word(self, name: str) -> str:
        if name not in self.settings:
            raise InputError(f"its .ctl has no {name}. Export it again, with profiling on.")
        return self.settings[name][1].upper()

    def number(self, name: str) -> float:
        value = np.array(_numbers([self.word(name)], f"{name} in its .ctl"))
        unit = self.settings[name][0].replace("kHz", "")
        return float(to_si(value, unit, name)[0])

    def unit_of(self, column: str) -> str:
        """The unit that the list of the .dat's columns gives."""
        if (match := re.search(rf"{column}\s*\((.*?)\)", self.text)) is None:
            raise InputError(f"its .ctl gives no unit for {column}. Export the long format.")
        return match[1]


@dataclass(frozen=True)
class _Samples:
    """A table of numbers, under the last of its lines of heads."""

    heads: Sequence[str]
    rows: Floats

    def column(self, name: str) -> Floats:
        heads = [head.lower() for head in self.heads]
        if name.lower() not in heads:
            raise InputError(f"its .dat has no column {name}. Export it long, with headers.")
        return self.rows[:, heads.index(name.lower())]


def _numbers(words: Sequence[str], place: str) -> list[float]:
    try:
        return [float(word.replace(",", ".").replace("−", "-")) for word in words]
    except ValueError as error:
        raise InputError(f"{place} holds text where a number belongs.") from error


def _words(line: str) -> list[str]:
    """A line's cells, also once a spreadsheet has saved it with commas, semicolons or quotes."""
    line = line.replace('"', "").strip()
    return line.replace(";" if ";" in line or len(line.split()) > 1 else ",", " ").split()


def _samples(text: str, ending: str) -> _Samples:
    heads: list[str] = []
    rows: list[list[float]] = []
    for number, line in enumerate(text.splitlines(), 1):
        if not (words := _words(line)):
            continue
        if not words[0].isdecimal():
            heads = heads if rows else words
        elif len(words) != len(heads):
            raise InputError(
                f"line {number} of its {ending} has {len(words)} columns under {len(heads)} heads. "
                "Export it again, with headers."
            )
        else:
            rows.append(_numbers(words, f"line {number} of its {ending}"))
    if not rows:
        raise InputError(f"its {ending} holds no samples.")
    return _Samples(heads, np.where(np.isfinite(rows), rows, np.nan))


def _times_s(clocks: Floats, ending: str) -> Floats:
    try:
        return np.array([datetime(*map(int, row), tzinfo=UTC).timestamp() for row in clocks])  # type: ignore[misc,arg-type]
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(f"its {ending} has a sample with no date and time ({error}).") from error


def _first_two(samples: _Samples, cells: int, ending: str) -> Floats:
    """The first two columns of each cell, in SI, by sample and cell."""
    if len(samples.heads) != _LEADING_COLUMNS + _CELL_COLUMNS * cells:
        raise InputError(f"its {ending} does not have the {cells} cells that its .ctl names.")
    head = samples.heads[_LEADING_COLUMNS]
    if not (unit := head.partition("(")[2].rstrip(")")):
        raise InputError(f"its {ending} gives no unit for {head}. Export it again, with headers.")
    values = samples.rows[:, _LEADING_COLUMNS:].reshape(len(samples.rows), cells, _CELL_COLUMNS)
    return to_si(values[..., :2], unit, head)


def _ensembles(texts: Mapping[str, str]) -> Ensembles:
    settings = {name: (unit, value) for name, unit, value in _SETTING.findall(texts[".ctl"])}
    control = _Control(settings, texts[".ctl"])
    if (model := control.word("ArgType")) != "SL":
        raise InputError(f"it is from an Argonaut-{model}. Rate it with index-velocity.")
    if (frame := _FRAMES.get(control.word("CoordSystem"))) is None:
        raise InputError("it is in the earth's axes. Export it in XYZ coordinates.")
    tables = {ending: _samples(text, ending) for ending, text in texts.items() if ending != ".ctl"}
    sensors, time_s = tables[".dat"], _times_s(tables[".vel"].rows[:, 1:_LEADING_COLUMNS], ".vel")
    for ending, table in tables.items():
        clocks = table.rows[:, :6] if ending == ".dat" else table.rows[:, 1:_LEADING_COLUMNS]
        if not np.array_equal(_times_s(clocks, ending), time_s):
            raise InputError(f"its {ending} and its .vel hold other samples. Export them again.")

    count, cells, size_m = (
        len(time_s),
        int(control.number("Number of Cells")),
        control.number("CellSize"),
    )
    velocity = _first_two(tables[".vel"], cells, ".vel")
    echo_db = _first_two(tables[".snr"], cells, ".snr") if ".snr" in tables else 0 * velocity
    if frame == Coordinates.BEAM:
        # These beams read away from the transducer, where ours read toward it.
        velocity, echo_db = -velocity[..., ::-1], echo_db[..., ::-1]
    first_m = control.number("BlankDistance") + _CELLS_TO_FIRST_CENTRE * size_m
    surface_m, temperature_c, pressure_pa = (
        to_si(sensors.column(head), control.unit_of(listed), head)
        for head, listed in (
            ("Level", "WaterLevel"),
            ("Temperature", "Tempr"),
            ("Pressure", "MeanPress"),
        )
    )
    salinity_ppt, taken_m_s = control.number("DefaultSal"), control.number("DefaultSoundSpeed")
    if control.word("TempMode") == "MEASURED":
        taken_m_s = in_water_m_s(float(np.median(temperature_c)), salinity_ppt)
    frequency_hz = 1000 * control.number("Frequency")
    return Ensembles(
        instrument=Instrument(2, control.number("SlantAngle"), frequency_hz, signed_pitch=False),
        ordinal=np.arange(count) + 1,
        number=tables[".vel"].rows[:, 0].astype(np.int64),
        time_s=time_s,
        temperature_c=temperature_c,
        salinity_ppt=np.full(count, salinity_ppt),
        sound_speed_m_s=np.full(count, taken_m_s),
        transducer_depth_m=np.zeros(count),
        pressure_pa=np.nan_to_num(pressure_pa) * (control.word("PressInstalled") == "YES"),
        surface_range_m=np.where(surface_m > 0, surface_m, np.nan),
        attitude=Attitude.in_frame(frame, *map(sensors.column, ("Heading", "Pitch", "Roll"))),
        cells=Cells.even(np.full(count, first_m), np.full(count, size_m), velocity, echo_db),
        bottom=Bottom.absent(count),
        fixes=Fixes.absent(count),
    )


def read_argonaut(path: Path) -> ProfilerFile:
    """The export to which any one of its files belongs. The .snr may be absent."""
    texts: dict[str, str] = {}
    sources: list[Source] = []
    for ending in (".vel", ".ctl", ".dat", ".snr"):
        if part := beside(path, path.stem + ending):
            content, source = read_input(part, LIMIT_BYTES)
            texts[ending] = decode(content, str(part)).replace("\xa0", " ")
            sources.append(source)
        elif ending != ".snr":
            raise InputError(
                f"{path}: an Argonaut's export needs {path.stem}{ending} beside it. "
                "Copy it there, or export it from ViewArgonaut."
            )
    try:
        return ProfilerFile("argonaut", "SonTek Argonaut-SL record", _ensembles(texts), sources)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
