"""A recording's series and results as tables."""

import json
from pathlib import Path

from headrace.acquire.process import Replay
from headrace.formats.export import write_rows
from headrace.formats.files import make_folder, write_text
from headrace.formats.site.file import SiteSource


def export_recording(
    path: Path | str, out: Path | str, *, site: SiteSource | None = None
) -> list[Path]:
    """Write a recording's result and series as files that a spreadsheet opens.

    Parameters
    ----------
    path : path
        A recording made by `measure` or `log_inputs`.
    out : path
        A new or empty folder.
    site : path, optional
        A corrected site file to solve it with.

    Returns
    -------
    list of Path
        `result.json`, `site.toml` as it was recorded, `budget.csv`, `slow_inputs.csv` if there are
        sensors, and the method's own tables, each with its units in its headers.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     names = [file.name for file in export_recording("docs/examples/run.hrec", folder)]
    >>> names[:3]
    ['budget.csv', 'levels.csv', 'result.json']
    """
    out, replay = Path(out), Replay(Path(path), site)
    make_folder(out)
    try:
        _write_tables(replay, out)
    except BaseException:
        # The folder was empty, and half an export would be taken for a whole one.
        for written in out.iterdir():
            written.unlink()
        raise
    return sorted(out.iterdir())


def _write_tables(replay: Replay, out: Path) -> None:
    slow, rows = replay.method.provenance.slow, []
    # A log, which need not be steady, writes every sample in place of these means.
    if slow.must_be_steady:
        slow.on_report = lambda time_s, values: rows.append(
            [time_s, *(values.get(sensor.name) for sensor in slow.sensors)]
        )
    result = replay.method.export(replay.result, out)
    write_text(out / "result.json", json.dumps(result.to_json(), indent=2) + "\n")
    if header := replay.recording.header:
        write_text(out / "site.toml", header.site)
    if slow.must_be_steady:
        terms = [[term.source, term.u95] for term in result.budget]
        write_rows(out / "budget.csv", ["source", "u95 (m3/s)"], terms)
    if rows:
        headers = ["time (s)", *(f"{sensor.name} ({sensor.unit})" for sensor in slow.sensors)]
        write_rows(out / "slow_inputs.csv", headers, rows)
