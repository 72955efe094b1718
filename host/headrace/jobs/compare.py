"""A comparison of stored results."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from headrace.acquire.provenance import titled
from headrace.core.quality import caution, worst
from headrace.core.result import Result
from headrace.formats.result_file import read_result
from headrace.turbine.comparison import compare_results


def compare_files(paths: Sequence[str | Path], *, quantity: str | None = None) -> Result:
    """Compare results that `--json` printed. See `compare_results`."""
    names = [Path(path).name for path in paths]
    if len(set(names)) < len(names):
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    results = dict(zip(names, map(read_result, paths), strict=True))
    result = compare_results(results, quantity=quantity)
    inputs = [stored.inputs[0] for stored in results.values()]
    checks = [result.quality]
    if len({source.sha256 for source in inputs}) < len(inputs):
        checks.append(caution("Two of the files are the same, so their agreement shows nothing."))
    simulated = any(stored.details.get("simulated") is True for stored in results.values())
    return replace(
        result,
        title=titled(result.title, simulated),
        quality=worst(checks),
        details={**result.details, "simulated": simulated},
        inputs=inputs,
    )
