"""The slow inputs on their own, a thousand times a second, as a gate's closure needs."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from headrace.acquire.method import BoardMethod, Corrections
from headrace.acquire.operator import Operator
from headrace.acquire.provenance import Provenance
from headrace.acquire.recorded import record
from headrace.acquire.run import Crew, Errand, Run, Watch
from headrace.board.connect import connect
from headrace.board.visit import configuration
from headrace.core.arrays import Floats
from headrace.core.errors import InputError, require_within
from headrace.core.exhibits import Axis, Line, Plot
from headrace.core.quality import GOOD, caution
from headrace.core.result import Result
from headrace.formats.export import write_columns
from headrace.formats.files import require_new
from headrace.formats.frames import Frame
from headrace.formats.site.file import SiteSource, parse_sensors, site_source
from headrace.formats.site.schema import SiteFile
from headrace_protocol.messages import LOG, LOG_MS, OPENED, SLOW, SLOW_INPUTS, SLOW_RATE_HZ

SLOW_LOG = "slow-log"
_SHORTEST_S, _LONGEST_S = (ms / 1e3 for ms in LOG_MS)
# A log that is interrupted starts again, up to four times.
_LATEST_SAMPLE_S = 5 * _LONGEST_S


def log_inputs(
    site: SiteSource,
    out: Path | str,
    *,
    duration_s: float,
    port: str | None = None,
    board: int = 1,
    operator: Operator | None = None,
) -> Result:
    """Record every sample of one board's slow inputs, 1,000 times a second.

    Parameters
    ----------
    site : path
        A site file. Only its `[[input]]` tables are needed.
    out : path
        The new recording. `export_recording` makes a table of it.
    duration_s : float
        From 1 s to an hour.
    port : str, optional
        The board's port, or `sim://`. With none, a lone board on USB is used.
    board : int
        The board's number in the site file.
    operator : Operator, optional
        Is told of the progress, and can stop the log.

    Returns
    -------
    Result
        `samples`, `missing_samples`, `recording` and `simulated`. A log of over 15 s also has the
        sensors' means in `slow_inputs`, and their `steadiness`, which does not lower its grade.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     out = pathlib.Path(folder, "log.hrec")
    ...     log_inputs("docs/examples/site.toml", out, duration_s=2, port="sim://").samples
    2000
    """
    require_within("The duration", duration_s, _SHORTEST_S, _LONGEST_S, "s")
    text, origin, _ = site_source(site)
    method = SlowLogMethod(parse_sensors(text, origin), {"duration_s": duration_s, "board": board})
    if not method.sensors:
        raise InputError(f"{origin}: board {board} has no [[input]], so there is nothing to log.")
    require_new(Path(out))
    with connect([port] if port else [], method.site, 1, board) as connections:
        return record(method, connections, text, Path(out), operator or Operator())


class SlowLogMethod(BoardMethod[SiteFile]):
    """Its settings are `duration_s`, and the `board` of the site file that is logged."""

    kind = SLOW_LOG
    ability = "log"

    def __init__(
        self, site: SiteFile, settings: Mapping[str, Any], corrections: Corrections | None = None
    ) -> None:
        # A log has nothing to correct, so a script may give it the options of the runs beside it.
        super().__init__(site, settings)
        # Whichever board it is in the site, it is the first and only one in the recording.
        self.sensors = [
            sensor.model_copy(update={"board": 1})
            for sensor in site.input
            if sensor.board == settings.get("board", 1)
        ]
        self.provenance = Provenance(self.sensors, must_be_steady=False)
        self._starts_ms: dict[int, int] = {}
        self._pieces: dict[int, bytes] = {}
        self._logged_s = 0.0

    @classmethod
    def parse_site(cls, text: str, origin: str) -> SiteFile:
        return parse_sensors(text, origin)

    def configuration(self, board: int) -> Mapping[str, int | bytes]:
        return configuration(self.site, {})

    def conduct(self, run: Run, crews: Sequence[Crew]) -> None:
        duration_s = self.settings["duration_s"]
        errand = Errand("The log", LOG, {"duration_ms": round(1e3 * duration_s)})
        watch = Watch(lambda: run.operator.progress(self._logged_s, duration_s, "Logging"))
        run.together(crews, lambda crew: run.carry_out(crew, errand, lambda _: watch))

    def take(self, frame: Frame) -> None:
        super().take(frame)
        starts_ms = self._starts_ms
        if frame.message is OPENED:
            # A visit after the first is placed by the host's clock, to about a tenth of a second.
            starts_ms.setdefault(frame["visit"], frame["start_ms"] if starts_ms else 0)
        elif frame.message is SLOW:
            first = starts_ms.get(frame["visit"], 0) * SLOW_RATE_HZ // 1000 + frame["first"]
            require_within("A sample's time", first / SLOW_RATE_HZ, 0, _LATEST_SAMPLE_S, "s")
            self._pieces[first] = frame["samples"]
            self._logged_s = frame["first"] / SLOW_RATE_HZ

    def series(self) -> tuple[Floats, dict[str, Floats]]:
        """The times, and each sensor's samples in SI, with NaN where a frame was lost."""
        if not self._pieces:
            raise InputError("The log holds no samples.")
        pieces = {
            first: np.frombuffer(samples, "<u2").reshape(-1, SLOW_INPUTS)
            for first, samples in self._pieces.items()
        }
        rows = max(first + len(piece) for first, piece in pieces.items())
        counts = np.full((rows, SLOW_INPUTS), np.nan)
        for first, piece in pieces.items():
            counts[first : first + len(piece)] = piece
        values = {str(one.name): one.reading(counts[:, one.channel - 1]) for one in self.sensors}
        return np.arange(rows) / SLOW_RATE_HZ, values

    def result(self) -> Result:
        times_s, values = self.series()
        planned = round(self.settings.get("duration_s", 0) * SLOW_RATE_HZ)
        present = min(sum(map(len, self._pieces.values())) // (2 * SLOW_INPUTS), len(times_s))
        missing = max(len(times_s), planned) - present
        gaps = caution(f"{missing / SLOW_RATE_HZ:g} s of samples are missing.") if missing else GOOD
        plots = [
            Plot(s.name, Axis("Time", "s"), Axis(s.name, s.unit), [Line(times_s, values[s.name])])
            for s in self.sensors
        ]
        return self.provenance.annotate(
            Result(
                SLOW_LOG,
                f"Slow inputs, {present / SLOW_RATE_HZ:g} s at 1 kHz",
                quality=gaps,
                details={"samples": present, "missing_samples": missing},
                exhibits=plots,
            )
        )

    def export(self, replay: Callable[[], Result], folder: Path) -> Result:
        result = replay()
        times_s, values = self.series()
        columns = {f"{sensor.name} ({sensor.unit})": values[sensor.name] for sensor in self.sensors}
        write_columns(folder / "slow_inputs.csv", {"time (s)": times_s, **columns})
        return result
