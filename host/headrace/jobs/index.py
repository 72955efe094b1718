"""An index test from files."""

from pathlib import Path

from headrace.core.result import Result
from headrace.formats.table import TableOptions, TableSource
from headrace.jobs.citing import blaming
from headrace.jobs.operating_points import (
    PointSources,
    cite_points,
    columns,
    read_point_table,
    read_points,
)
from headrace.turbine.index import calibrate_index
from headrace.turbine.readings import TurbineTolerances

COLUMNS = columns("dp", "discharge discharge_u95 power head blade gate point machine valid")
APPLY_COLUMNS = columns("dp", "point")


def index_from_files(
    paths: PointSources,
    *,
    n: float | None = None,
    apply_to: TableSource | None = None,
    tolerances: TurbineTolerances | None = None,
    table_options: TableOptions | None = None,
    site: str | Path | None = None,
) -> Result:
    """The Winter-Kennedy law Q = k·Δpⁿ, by least squares on the logarithms.

    Δp is the pressure between two taps on the spiral case (Winter and Kennedy, 1933). The law holds
    within the range of Δp that it was fitted on.

    Parameters
    ----------
    paths
        One table (a path, a DataFrame or a mapping of arrays) with `dp` (Pa) and `discharge`
        (m³/s), or a run of each load: a recording, a stored result or a `Result`. With `power` (W)
        and `head` (m) in place of the discharge, the result is the relative efficiency.
    n
        Fixes the exponent, from 0.3 to 0.7. Otherwise it is fitted.
    apply_to
        A table of new readings of `dp`, to be turned into discharges.
    tolerances
        Its `discharge` is the reference's error, for points that state none.
    table_options
        What a table does not say for itself. The role of the table of new readings is `apply`.
    site
        A corrected site file, with which every recording is solved.

    Returns
    -------
    Result
        The quantities `k`, for Pa and m³/s, and `n`. The details `covariance` and
        `scatter_covariance` of (k, n), `degrees_of_freedom`, `dp_range`, `points` and `readings`.
        A relative test has `best_point`, `points` and `cam`.

    Examples
    --------
    >>> print(index_from_files("docs/examples/turbine-test.csv").n)
    0.4843 ± 0.0019
    """
    options = table_options or TableOptions()
    points, new = read_points(paths, COLUMNS, options, site), None
    if apply_to is not None:
        new = read_point_table(apply_to, APPLY_COLUMNS, options.for_table("apply", columns("dp")))
    with blaming(points.origin):
        result = calibrate_index(
            points.readings, n=n, apply_to=new.readings if new else None, tolerances=tolerances
        )
    return cite_points(result, options, points, new)
