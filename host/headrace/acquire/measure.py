"""Measuring with the board, by the method that the site file names."""

from collections.abc import Sequence
from pathlib import Path

from headrace.acquire import recorded
from headrace.acquire.method import Corrections
from headrace.acquire.methods import METHODS
from headrace.acquire.operator import Operator
from headrace.acquire.process import survey_for
from headrace.acquire.run import LONGEST_S, Plan
from headrace.board.connect import connect
from headrace.core.result import Result
from headrace.formats.files import require_new
from headrace.formats.inputs.path_survey import SurveySource
from headrace.formats.recording import Recording
from headrace.formats.site.file import SiteSource, read_site
from headrace.scintillation.level.velocity import Estimator


def measure(
    site: SiteSource,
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
    crossed: bool | None = None,
    path_survey: SurveySource | None = None,
    correct_path_bias: bool = False,
) -> Result:
    """Measure what a site file describes, record it, and solve it.

    An intake is measured by acoustic scintillation and a conduit by transit time, as the manual's
    pages on those methods describe. Every frame is on disk as soon as it arrives.

    Parameters
    ----------
    site : path
        The site file.
    out : path
        The new recording.
    ports : sequence of str
        One for each board, or `sim://` for the simulator. With none, a lone board on USB is used.
    duration_s : float, optional
        The time on each level, from 30 to 300 s. The default is the site file's.
    sweeps : int, optional
        Visits to each level. The default is the site file's.
    lean : bool, optional
        Leave out the parallel paths' amplitude series, for a line of 115,200 baud.
    target : float, optional
        Measure each level only until the random error of the discharge, as a fraction at 95 %,
        will come under this. `duration_s` is then the longest stay, and 300 s by default.
    estimator : {"best", "revised", "original"}
        How parallel paths are solved. The last two are the published methods.
    resume : bool
        Continue the recording `out`, as it was planned.
    operator : Operator, optional
        Is told of the progress, and can pause or stop the run.
    crossed : bool, optional
        Fire each sender for each receiver, one level at a time, and so measure the profile across
        each bay. The default is the site file's.
    path_survey : path, table, Result or a sequence of them, optional
        Crossed runs, or a table across the bays, that give the bias of parallel paths.
    correct_path_bias : bool
        Take that bias out. Otherwise it only enters the budget.

    Returns
    -------
    Result
        `discharge` in m³/s, and the details of its method: `bays`, `levels` and `gaps` for an
        intake, `signals` for transit time. Every run has `recording`, `boards`, `simulated`,
        `lost_frames`, the sensors' means `slow_inputs`, and their `steadiness`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     out = pathlib.Path(folder, "run.hrec")
    ...     result = measure("docs/examples/site.toml", out, ports=["sim://?discharge=50"])
    >>> abs(result.discharge.value - 50) < result.discharge.u95
    True
    """
    described, out, operator = read_site(site), Path(out), operator or Operator()
    site_file, usual = described.site, described.site.acquisition.model_dump()
    if duration_s is None:
        duration_s = usual["duration"] if target is None else LONGEST_S
    settings = Plan(
        duration_s,
        usual["sweeps"] if sweeps is None else sweeps,
        usual.get("lean", False) if lean is None else lean,
        target,
        estimator,
        usual.get("crossed", False) if crossed is None else crossed,
    ).settings
    if resume:
        settings = Recording(out).require_resumable(site_file).settings
    else:
        require_new(out)
    survey = survey_for(site_file, settings, None, path_survey, correct_path_bias)
    make = METHODS[site_file.method]
    method = make(site_file, settings, Corrections(survey=survey))
    with connect(ports, site_file, site_file.boards) as connections:
        if not resume:
            return recorded.record(method, connections, described.text, out, operator)
        recorded.resume(method, connections, Recording(out), operator)
    # Only a reading of the whole file can say what damage the break left in it.
    return recorded.replay(make(site_file, settings, Corrections(survey=survey)), Recording(out))
