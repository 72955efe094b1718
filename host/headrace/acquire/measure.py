"""Measuring with the board, by the method that the site file names."""

from collections.abc import Sequence
from pathlib import Path

from headrace.acquire.intake_board import measure_on, resume_on
from headrace.acquire.operator import Operator
from headrace.acquire.process import process_recording
from headrace.acquire.run import LONGEST_S, Plan
from headrace.acquire.transit_board import measure_transit_on, resume_transit_on
from headrace.board.connect import connect
from headrace.core.errors import InputError
from headrace.core.result import Result
from headrace.formats.files import require_new
from headrace.formats.recording import Recording
from headrace.formats.site.file import read_site
from headrace.formats.site.intake import IntakeSite
from headrace.scintillation.level.velocity import Estimator


def measure(
    site: Path | str,
    out: Path | str,
    *,
    ports: Sequence[str] = (),
    duration_s: float | None = None,
    sweeps: int | None = None,
    lean: bool | None = None,
    target: float | None = None,
    estimator: Estimator = "best",
    resume: bool = False,
    operator: Operator | None = None,
) -> Result:
    """Measure what a site file describes, record it in the new file `out`, and solve it.

    `ports` has one entry for each board; with none, a lone board on USB is used. `duration_s`,
    `sweeps` and `lean` replace the site file's. With a `target`, each level is left as soon as the
    discharge's scatter, as a fraction at 95 %, will come under it; `duration_s` is then the longest
    stay, and 300 s by default. `resume` continues the recording `out` as it was planned.
    """
    described, out, operator = read_site(Path(site)), Path(out), operator or Operator()
    site_file = described.site
    usual = site_file.acquisition
    if isinstance(site_file, IntakeSite):
        lean = site_file.acquisition.lean if lean is None else lean
    elif target is not None:
        raise InputError(f"{site}: a target is for scintillation. Give a duration instead.")
    if duration_s is None:
        duration_s = usual.duration if target is None else LONGEST_S
    plan = Plan(
        duration_s, usual.sweeps if sweeps is None else sweeps, bool(lean), target, estimator
    )
    if not resume:
        require_new(out)
    recording = Recording(out) if resume else None
    with connect(ports, site_file, site_file.boards) as connections:
        if isinstance(site_file, IntakeSite):
            if recording is None:
                return measure_on(connections, site_file, described.text, out, plan, operator)
            resume_on(connections, site_file, recording, operator)
        elif recording is None:
            return measure_transit_on(
                connections[0], site_file, described.text, out, plan, operator
            )
        else:
            resume_transit_on(connections[0], site_file, recording, operator)
    # Only a reading of the whole file can say what damage the break left in it.
    return process_recording(out)
