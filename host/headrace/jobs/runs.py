"""Runs as operating points: recordings and results, and whether they belong together."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from headrace.core.errors import InputError
from headrace.core.quality import Quality, caution, warning
from headrace.core.result import Result, plain
from headrace.formats.recording import Recording, is_recording
from headrace.formats.result_file import read_result
from headrace.formats.site.file import parse_sensors, parse_site, read_site_text
from headrace.formats.site.intake import IntakeSite
from headrace.formats.site.schema import SiteFile, parse_toml
from headrace.formats.site.transit import TransitSite

# Enough of a file to see whether it opens a JSON object, in any encoding.
_OPENING_BYTES = 256
_BLANKS_AND_MARKS = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"


@dataclass(frozen=True)
class SolvedRun:
    """One load's result. `site` is what it was measured with, where that is known."""

    name: str
    result: Result
    site: SiteFile | None = None


def is_run(path: Path) -> bool:
    """Whether a file is a recording or a stored result, and so not a table."""
    try:
        with path.open("rb") as file:
            opening = file.read(_OPENING_BYTES)
    except OSError:
        return False
    return is_recording(path) or opening.lstrip(_BLANKS_AND_MARKS).startswith(b"{")


def solve_run(source: Path | Result, number: int, site: Path | None) -> SolvedRun:
    """A recording is solved, with any corrected `site`. A result stands as it is."""
    from headrace.acquire.process import process_recording

    if isinstance(source, Result):
        return SolvedRun(Path(source.inputs[0].file).stem if source.inputs else str(number), source)
    if not is_recording(source):
        return SolvedRun(source.stem, read_result(source))
    header = Recording(source).header
    recorded = parse_any_site(header.site, f"The site in {source}") if header else None
    if site and recorded:
        require_same_wiring(recorded, read_any_site(site), str(source), str(site))
    return SolvedRun(source.stem, process_recording(source, site=site), recorded)


def parse_any_site(text: str, origin: str) -> SiteFile:
    """A site with bays or paths, or one that has only slow inputs."""
    only_sensors = parse_toml(text, origin).keys() <= SiteFile.model_fields.keys()
    return parse_sensors(text, origin) if only_sensors else parse_site(text, origin)


def read_any_site(path: Path) -> SiteFile:
    return parse_any_site(read_site_text(path)[0], str(path))


def stated_temperature_c(site: SiteFile | None) -> float | None:
    """The water's temperature, if the site's file gives one."""
    return site.water.temperature if site and site.water.model_fields_set else None


def require_same_wiring(recorded: SiteFile, other: SiteFile, origin: str, other_name: str) -> None:
    """A correction changes dimensions, and never the number of levels or paths that were heard."""
    if _wiring(recorded) not in ("", _wiring(other)):
        raise InputError(
            f"{origin} is of another site: it has {_wiring(recorded)}, "
            f"where {other_name} has {_wiring(other) or 'only slow inputs'}."
        )


def _wiring(site: SiteFile) -> str:
    if isinstance(site, IntakeSite):
        return f"bays of {', '.join(str(len(bay.stations())) for bay in site.bay)} levels"
    return f"{len(site.path)} transit paths" if isinstance(site, TransitSite) else ""


def readings_of(result: Result) -> dict[str, float]:
    """A run's discharge and the means of its slow inputs, as the columns of `Readings`."""
    readings: dict[str, Any] = {}
    found = {**_mapping(result.details.get("slow_inputs")), "discharge": result.discharge}
    for name, quantity in plain(found).items():
        numbers = [_mapping(quantity).get(key) for key in ("value", "u95")]
        if all(isinstance(number, float | int) for number in numbers):
            readings[name], readings[f"{name}_u95"] = numbers
    if "discharge" in readings:
        random = math.hypot(*(term.u95 for term in result.budget if not term.shared))
        readings["discharge_scatter_u95"] = min(random, readings["discharge_u95"])
    return readings


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def is_simulated(result: Result) -> bool:
    return result.details.get("simulated") is True


def simulation_check(runs: Mapping[str, Result]) -> Iterator[Quality]:
    """Warn of a simulated run among real ones."""
    simulated = [name for name, result in runs.items() if is_simulated(result)]
    if 0 < len(simulated) < len(runs):
        yield warning(f"Simulated runs are mixed with real ones: {', '.join(simulated)}.")


def site_checks(runs: Sequence[SolvedRun], corrected: SiteFile | None) -> Iterator[Quality]:
    """Name the runs that are of another site than the rest, or solved with other dimensions."""
    names = {run.name: name for run in runs if (name := _site_name(run))}
    if odd := _odd_ones(names):
        yield warning(
            f"{', '.join(odd)}: measured at the site '{names[odd[0]]}', which is not that of the "
            "other runs. One curve cannot be of two units."
        )
    bays = {run.name: sizes for run in runs if (sizes := _bay_sizes(run.result))}
    if isinstance(corrected, IntakeSite):
        wanted = tuple((bay.name, bay.width, bay.height_m) for bay in corrected.bay)
        if stale := [name for name, sizes in bays.items() if sizes != wanted]:
            yield warning(
                f"{', '.join(stale)}: a stored result cannot be solved again, and its bays are not "
                "those of the corrected site. Give its recording."
            )
    elif not odd and (odd := _odd_ones(bays)):
        yield warning(
            f"{', '.join(odd)}: solved with other bays than the other runs. If the site was "
            "corrected, give every recording, and the corrected file as --site."
        )
    if corrected and names and corrected.name not in names.values():
        yield caution(f"The corrected site is '{corrected.name}', and no run has that name.")


def _site_name(run: SolvedRun) -> str:
    """A result of the board, the only kind that names its recording, has the name in its title."""
    if run.site is None and "recording" in run.result.details:
        return run.result.title.partition(": ")[2].removesuffix(" (simulated)")
    return run.site.name if run.site else ""


def _bay_sizes(result: Result) -> tuple[Any, ...]:
    bays = plain(result.details.get("bays")) if "recording" in result.details else None
    keys = "bay", "width", "height"
    return tuple(tuple(_mapping(bay).get(key) for key in keys) for bay in bays or ())


def _odd_ones(values: Mapping[str, Any]) -> list[str]:
    """The keys whose value is not the commonest."""
    listed = list(values.values())
    commonest = max(listed, key=listed.count, default=None)
    return [key for key, value in values.items() if value != commonest]
