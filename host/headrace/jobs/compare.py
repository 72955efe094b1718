"""A comparison of results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from headrace.acquire.provenance import titled
from headrace.core.quality import caution, worst
from headrace.core.result import Result
from headrace.formats.result_file import read_result
from headrace.jobs.runs import is_simulated
from headrace.turbine.comparison import compare_results


def compare_files(paths: Sequence[str | Path | Result], *, quantity: str | None = None) -> Result:
    """Whether results agree, and their weighted mean.

    Two results agree if they differ by no more than the 95 % uncertainty of their difference.
    Results of one method count as repeats with one installation: the errors that they share cancel
    in a difference, and stay whole in the mean (GUM, JCGM 100:2008, clause 5.2).

    Parameters
    ----------
    paths
        From 2 to 100 results: files of what ``--json`` printed, or `Result` objects.
    quantity
        The key of the quantity to compare. The default is the discharge.

    Returns
    -------
    Result
        The mean, under the quantity's own key, and the details `agree`, `results` and `pairs`.

    Examples
    --------
    >>> compare_files(["docs/examples/compare-a.json", "docs/examples/compare-b.json"]).agree
    True
    """
    given = [path if isinstance(path, Result) else read_result(path) for path in paths]
    names = [result.inputs[0].file if result.inputs else result.method for result in given]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    result = compare_results(dict(zip(names, given, strict=True)), quantity=quantity)
    checks = [result.quality]
    if len({(one.method, *one.quantities.values()) for one in given}) < len(given):
        checks.append(caution("Two of the results are the same, so their agreement shows nothing."))
    simulated = any(map(is_simulated, given))
    return replace(
        result,
        title=titled(result.title, simulated),
        quality=worst(checks),
        details={**result.details, "simulated": simulated},
        inputs=[source for one in given for source in one.inputs],
    )
