"""The operating points of a turbine test, from one table or from a run at each load."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias, Union

from headrace.acquire.provenance import titled
from headrace.core.errors import InputError
from headrace.core.quality import Quality, worst
from headrace.core.result import Result
from headrace.core.units import DISCHARGE, LENGTH, NUMBER, POWER, PRESSURE, TEMPERATURE, Dimension
from headrace.formats.site.schema import SiteFile
from headrace.formats.table import (
    Column,
    Table,
    TableOptions,
    TableSource,
    is_path,
    is_table_source,
    read_table,
    source_name,
)
from headrace.jobs.citing import blaming, cite_tables
from headrace.jobs.pressure_time import DP_SYNONYMS
from headrace.jobs.runs import (
    SolvedRun,
    is_run,
    is_simulated,
    read_any_site,
    readings_of,
    simulation_check,
    site_checks,
    solve_run,
    stated_temperature_c,
)
from headrace.turbine.readings import Readings

#: One table, or a run of each load: a recording, a stored result or a `Result`.
PointSources: TypeAlias = Union[TableSource, Result, Sequence[Union[TableSource, Result]]]  # noqa: UP007


def _words(text: str) -> list[str]:
    return text.split(", ")


# A judgement: a spiral case's taps differ by a share of a velocity head, at 0.5 to 25 m/s.
_INDEX_DP_PA = (10.0, 3e5)
# Weights count only relative to each other, so their unit does not matter.
_WEIGHT = Dimension("weight", "", {"1 - h hours h/a h/yr d days MWh GWh": 1, "% percent pct": 0.01})
_KNOWN = [
    Column("point", "text", _words("run, label, test point, load point, run no, point no, test no"),
           fallbacks=_words("test, name, id, no")),
    Column("dp", PRESSURE, [*DP_SYNONYMS, *_words("winter kennedy, wk, wk dp, index pressure")],
           plausible=_INDEX_DP_PA),
    Column("discharge", DISCHARGE, _words("q, flow, flow rate, turbine flow, turbine discharge"),
           fallbacks=_words("total discharge, total flow, q total, q tot"),
           telltales=_words("q, flow, discharge")),
    Column("discharge_u95", DISCHARGE, _words("discharge uncertainty, q u95, flow uncertainty")),
    Column("power", POWER, _words("p, output, active power, generator power, generator output"),
           preferred=_words("shaft power, turbine power, turbine output"),
           fallbacks=_words("p el, pe, p gen, pg, electric power, electrical power, leistung")),
    Column("head", LENGTH, ["h"],
           preferred=_words("net head, hn, h net, head net, effective head, net hd, h netto, "
                            "h eff, turbine head, nettofallhöhe, chute nette")),
    Column("gross_head", LENGTH, _words("hg, h gross, head gross, static head"),
           yields_to="head"),
    Column("head_loss", LENGTH, _words("head losses, hl, penstock loss"),
           fallbacks=_words("loss, losses, hf")),
    Column("water_temperature", TEMPERATURE, _words("water temp, t water"), plausible=(-1, 50)),
    Column("headwater", LENGTH, _words("headwater level, upstream level, forebay, forebay level")),
    Column("tailwater", LENGTH, _words("tailwater level, downstream level, tail level")),
    Column("inlet_pressure", PRESSURE, _words("pressure in, upstream pressure")),
    Column("outlet_pressure", PRESSURE, _words("pressure out, downstream pressure")),
    Column("generator_efficiency", NUMBER,
           _words("eta generator, eta gen, η gen, eta g, ηg, alternator efficiency, "
                  "generatorwirkungsgrad, rendement alternateur"),
           telltales=_words("generator, gen, alternator, el, electrical, eg, gear, gearbox, "
                            "transformer"),
           neutral=1,
           effect="the turbine's efficiency is too low"),
    Column("generator_loss", POWER, _words("generator losses, gen loss, gen losses"),
           telltales=_words("loss, losses"), effect="the turbine's efficiency is too low",
           neutral=0),
    Column("efficiency", NUMBER, _words("eta, η, guarantee, turbine efficiency"),
           preferred=_words("guaranteed efficiency")),
    Column("weight", _WEIGHT, _words("weights, weighting, weighting factor, weight factor, wt"),
           fallbacks=_words("w, wf, factor, gewicht, gewichtung, pondération"),
           telltales=_words("weight, weighting, hours, duration, share, of time, frequency of"),
           effect="the weighted average is wrong"),
    Column("blade", "reading",
           _words("blade angle, blades, blade position, runner blade, runner blade angle, "
                  "runner angle, runner opening, blade opening, pitch, blade pitch"),
           telltales=_words("blade, blades, runner, beta, β"), ditto=True,
           effect="the curve mixes several blade angles"),
    Column("gate", "reading",
           _words("gate opening, gates, gate position, wicket gate, wicket gates, guide vane, "
                  "guide vanes, wicket gate opening, guide vane opening, gvo, gate stroke"),
           fallbacks=_words("opening, servo, servomotor, stroke, servo stroke")),
    Column("machine", "text", _words("unit, unit no, unit number, turbine no"), one_group=True),
    Column("valid", "text", _words("use, used, include, exclude, excluded, reject, rejected, ok"),
           one_group=True),
    Column("guaranteed_head", "text", _words("head, net head, hn"), one_group=True),
]  # fmt: skip


def columns(required: str, optional: str = "") -> list[Column]:
    """The known columns of these names, which are split by spaces."""
    known = {column.name: column for column in _KNOWN}
    names = f"{required} {optional}".split()
    return [replace(known[name], required=name in required.split()) for name in names]


@dataclass(frozen=True)
class PointFiles:
    """Readings, with the table or the runs that they are from, and any doubt about those runs."""

    readings: Readings
    table: Table | None = None
    runs: Sequence[SolvedRun] = ()
    checks: Sequence[Quality] = ()
    temperature_c: float | None = None

    @property
    def origin(self) -> Table | str:
        """What a refusal blames."""
        return "The runs" if self.table is None else self.table


def cite_points(result: Result, options: TableOptions, *files: PointFiles | None) -> Result:
    """The result with its inputs. One simulated run among them makes it simulated."""
    given = [file for file in files if file is not None]
    result = cite_tables(result, [file.table for file in given if file.table is not None], options)
    runs = [run.result for file in given for run in file.runs]
    simulated = any(map(is_simulated, runs))
    return replace(
        result,
        title=titled(result.title, simulated),
        quality=worst([*(check for file in given for check in file.checks), result.quality]),
        details={**result.details, "simulated": simulated},
        inputs=list(dict.fromkeys([*(s for run in runs for s in run.inputs), *result.inputs])),
    )


def read_points(
    given: PointSources, wanted: Sequence[Column], options: TableOptions, site: str | Path | None
) -> PointFiles:
    """A point from each row of one table, or from each of several runs."""
    is_one = isinstance(given, Result) or is_table_source(given)
    sources: list[TableSource | Result] = [given] if is_one else [*given]  # type: ignore[misc]
    runs = [Path(s) if is_path(s) else s for s in sources if _is_run(s)]
    tables = [s for s in sources if not (isinstance(s, Result) or _is_run(s))]
    if not sources or (tables and len(sources) > 1):
        place = f"{source_name(tables[-1])} is not a recording or a result. " if tables else ""
        raise InputError(f"{place}Give one table, or a run of each operating point.")
    site = None if site is None else Path(site)
    if not tables:
        return _of_runs([solve_run(run, n, site) for n, run in enumerate(runs, 1)], wanted, site)  # type: ignore[arg-type]
    if site:
        raise InputError("A corrected site is for recordings. A table's discharges stand as given.")
    return read_point_table(tables[0], wanted, options)


def _is_run(source: TableSource | Result) -> bool:
    return isinstance(source, Result) or (is_path(source) and is_run(Path(source)))


def read_point_table(
    source: TableSource, wanted: Sequence[Column], options: TableOptions
) -> PointFiles:
    """Points keep their labels. One that has none, or shares its label, is named by its row."""
    table = read_table(source, wanted, options)
    lead = f"{Path(table.name).name}, " if options.role else ""
    labels = table.text("point") if "point" in table else [""] * len(table)
    uses = Counter(labels)
    names = [
        label
        if label and uses[label] == 1
        else f"{label} (row {row})"
        if label
        else f"{lead}row {row}"
        for label, row in zip(labels, table.row_numbers, strict=True)
    ]
    scales = {name: table.units.get(name, "") for name in ("blade", "gate")}
    numbers = dict(table.numbers)
    celsius = [t for t in numbers.pop("water_temperature", ()) if not math.isnan(t)]
    with blaming(table):
        readings = Readings(numbers, names, units=scales)
    return PointFiles(readings, table, temperature_c=statistics.fmean(celsius) if celsius else None)


def _of_runs(runs: Sequence[SolvedRun], wanted: Sequence[Column], site: Path | None) -> PointFiles:
    if len({run.name for run in runs}) < len(runs):
        runs = [replace(run, name=f"{run.name} ({n})") for n, run in enumerate(runs, 1)]
    found = [readings_of(run.result) for run in runs]
    for column in (column.name for column in wanted if column.required):
        if lacking := [
            run.name for run, read in zip(runs, found, strict=True) if column not in read
        ]:
            raise InputError(
                f"{lacking[0]}: the run has no '{column}'. Name the slow inputs in the site file "
                "before measuring, or type the readings into a table or a campaign."
            )
    for row, read in enumerate(found):
        if read in found[:row]:
            twice = f"{runs[found.index(read)].name} and {runs[row].name}"
            raise InputError(f"One run is given twice, as {twice}. Give each once.")
    names = dict.fromkeys(name for read in found for name in read)
    numbers = {name: [read.get(name, math.nan) for read in found] for name in names}
    readings = Readings(numbers, [run.name for run in runs], [run.result.quality for run in runs])
    corrected = read_any_site(site) if site else None
    checks = [*site_checks(runs, corrected), *simulation_check({r.name: r.result for r in runs})]
    return PointFiles(readings, None, runs, checks, _temperature_c(runs, corrected))


def _temperature_c(runs: Sequence[SolvedRun], corrected: SiteFile | None) -> float | None:
    """The mean of what the runs' sites say of the water."""
    stated = [
        stated_temperature_c(corrected or run.site)
        if corrected or run.site
        else run.result.settings.get("water_temperature_c")
        for run in runs
    ]
    known = [value for value in stated if isinstance(value, float | int)]
    return sum(known) / len(known) if known else None
