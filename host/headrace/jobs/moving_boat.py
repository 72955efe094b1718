"""A moving-boat measurement, from its transects' files or from the .mmt that lists them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from headrace.adcp.layers import Bed, Top
from headrace.adcp.moving_bed import Kind
from headrace.adcp.moving_boat import moving_boat_discharge
from headrace.adcp.settings import Bank, Edge, Reference, TransectSettings
from headrace.adcp.transect import Crossing
from headrace.core.account import Account, RowRange
from headrace.core.errors import InputError
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.result import Omission, Result, Source
from headrace.formats.files import open_input
from headrace.formats.instruments import mmt
from headrace.formats.instruments.pd0 import LIMIT_BYTES
from headrace.formats.instruments.profilers import read_profiler

#: WinRiver II marks a moving-bed test by the end of its name, and RiverSurveyor by the start.
_TEST_NAMES: dict[Kind, str] = {"stationary": r"_SBT$|^Smba_", "loop": r"_LBT$|^Loop_"}
#: A file with the settings that a .mmt has for it, or with None to take its own.
_Planned = tuple[Path, TransectSettings | None]


@dataclass(frozen=True, kw_only=True)
class BoatOptions:
    """Settings of a moving-boat measurement. Each that is given overrules the files.

    Banks are named looking downstream.

    Parameters
    ----------
    reference : {"bottom", "gga", "vtg"}
        The source of the boat's velocity: bottom track, GPS positions or GPS velocities.
    draft_m : float
        The transducer's depth, in m.
    left_distances_m, right_distances_m : sequence of float
        From the last profile to each bank, in m: one for all transects, or one for each. A
        distance also replaces a discharge that the crew gave for that edge.
    left_coefficient, right_coefficient : float
        The share of distance × depth × velocity that an edge carries: 0.3535 for a slope, and
        0.91 for a wall.
    edge_ensembles : int
        How many profiles are averaged at an edge, unless the boat stood there to record it.
    start_bank : {"left", "right"}
        Where the first transect began. The others alternate.
    declination_deg : float
        The magnetic declination in degrees, east positive.
    sound_speed_m_s : float
        The true speed of sound, in m/s.
    excluded_m : float
        Cells that begin within this many metres of the transducer are dropped.
    top : {"power", "constant", "three-point"}
        The extrapolation to the surface.
    bottom : {"power", "no-slip"}
        The extrapolation to the bed.
    exponent : float
        N of their power law, 1/N.
    stationary_tests, loop_tests : sequence of path
        The files of moving-bed tests.

    Examples
    --------
    >>> options = BoatOptions(draft_m=0.2, left_distances_m=[2.0])
    >>> moving_boat_from_files("docs/examples/adcp/river.mmt", options).quality.level
    'good'
    """

    reference: Reference | None = None
    draft_m: float | None = None
    left_distances_m: Sequence[float] = ()
    right_distances_m: Sequence[float] = ()
    left_coefficient: float | None = None
    right_coefficient: float | None = None
    edge_ensembles: int | None = None
    start_bank: Bank | None = None
    declination_deg: float | None = None
    sound_speed_m_s: float | None = None
    excluded_m: float | None = None
    top: Top | None = None
    bottom: Bed | None = None
    exponent: float | None = None
    stationary_tests: Sequence[Path | str] = ()
    loop_tests: Sequence[Path | str] = ()


@dataclass
class _Plan:
    """The files of a measurement, and what was noticed in gathering them."""

    transects: list[_Planned] = field(default_factory=list)
    tests: list[tuple[Kind, _Planned]] = field(default_factory=list)
    reference: Reference | None = None
    site: str = ""
    inputs: list[Source] = field(default_factory=list)
    left_out: list[Omission] = field(default_factory=list)
    checks: list[Quality] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)

    def load(self, planned: _Planned, options: BoatOptions, index: int) -> Crossing:
        path, settings = planned
        file = read_profiler(path)
        if twins := [known.file for known in self.inputs if known.sha256 == file.source.sha256]:
            raise InputError(f"{path} is the same record as {twins[0]}. Give each one once.")
        self.inputs += file.sources
        self.left_out += file.omissions
        self.reference, self.site = self.reference or file.reference, self.site or file.site
        if file.torn:
            # Among other transects, one that stops early shows in their scatter and widths.
            grade = warning if len(self.transects) == 1 else caution
            self.checks.append(
                grade(f"{path.name} is cut short. Check that it reaches the far bank.")
            )
        settings = _overruled(settings or file.settings, options, index)
        return Crossing(path.name, file.ensembles, settings, file.format)


def _is_project(path: Path) -> bool:
    with open_input(path, LIMIT_BYTES) as file:
        return mmt.is_mmt(file.read(4096)) or path.suffix.lower() == ".mmt"


def _plan_of_files(paths: Sequence[Path]) -> _Plan:
    plan = _Plan()
    for path in paths:
        kinds = [kind for kind, mark in _TEST_NAMES.items() if re.search(mark, path.stem, re.I)]
        if kinds:
            plan.tests.append((kinds[0], (path, None)))
        else:
            plan.transects.append((path, None))
    return plan


def _plan_of_project(path: Path, chosen: Sequence[Path]) -> _Plan:
    """The transects that are ticked in the .mmt, or those of its transects that are `chosen`."""
    project = mmt.read_mmt(path)
    plan = _Plan(reference=project.reference, site=project.site, inputs=[project.source])
    given = {file.name.casefold(): file for file in chosen}
    listed = [*project.transects, *(entry for _, entry in project.bed_tests)]
    if strangers := given.keys() - {entry.file.casefold() for entry in listed}:
        raise InputError(f"{path} does not list {given[min(strangers)]}. Give one or the other.")
    rows = []
    for number, entry in enumerate(project.transects, 1):
        used = entry.file.casefold() in given if given else entry.checked
        why = "a transect" if used else "not given" if given else "not ticked"
        rows.append(RowRange(number, number, used, why, entry.file))
        if not used:
            plan.left_out.append(Omission(entry.file, why))
            continue
        if not (file := given.get(entry.file.casefold()) or mmt.beside(path, entry.file)):
            raise InputError(f"{path} lists {entry.file}, which is not beside it. Copy it there.")
        plan.transects.append((file, entry.settings))
        plan.checks += [
            (warning if what == mmt.SUBSECTION else caution)(
                f"The .mmt asks for {what}, which is not applied here."
            )
            for what in entry.not_applied
        ]
    for number, (kind, entry) in enumerate(project.bed_tests, len(rows) + 1):
        if file := given.get(entry.file.casefold()) or mmt.beside(path, entry.file):
            why = f"a {kind} moving-bed test"
            plan.tests.append((kind, (file, entry.settings)))
        else:
            why = "this moving-bed test's file is missing"
            plan.left_out.append(Omission(entry.file, why))
        rows.append(RowRange(number, number, file is not None, why, entry.file))
    plan.accounts.append(Account(path.name, "mmt", rows=rows))
    return plan


def _plan(paths: Sequence[Path], options: BoatOptions) -> _Plan:
    projects = [path for path in paths if _is_project(path)]
    files = [path for path in paths if path not in projects]
    if len(projects) > 1:
        raise InputError(f"{projects[0]} and {projects[1]} are two measurements. Give one .mmt.")
    plan = _plan_of_project(projects[0], files) if projects else _plan_of_files(files)
    if not plan.transects:
        raise InputError(
            f"{paths[0]}: there is no transect to use. Tick some in WinRiver II, or name them."
        )
    usual = plan.transects[0][1]
    plan.tests += [("stationary", (Path(path), usual)) for path in options.stationary_tests]
    plan.tests += [("loop", (Path(path), usual)) for path in options.loop_tests]
    for bank, given in (("left", options.left_distances_m), ("right", options.right_distances_m)):
        if len(given) not in (0, 1, len(plan.transects)):
            raise InputError(
                f"There are {len(given)} distances to the {bank} bank for {len(plan.transects)} "
                "transects. Give one for all, or one for each."
            )
    return plan


def _edge(edge: Edge, distances_m: Sequence[float], coefficient: float | None, index: int) -> Edge:
    if len(distances_m):
        edge = replace(edge, distance_m=distances_m[index % len(distances_m)], discharge_m3_s=None)
    return edge if coefficient is None else replace(edge, coefficient=coefficient)


def _overruled(settings: TransectSettings, options: BoatOptions, index: int) -> TransectSettings:
    names = ("draft_m", "edge_ensembles", "declination_deg", "sound_speed_m_s", "excluded_m")
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    if options.start_bank:
        given["start_bank"] = ("left", "right")[(index + (options.start_bank == "right")) % 2]
    return replace(
        settings,
        left=_edge(settings.left, options.left_distances_m, options.left_coefficient, index),
        right=_edge(settings.right, options.right_distances_m, options.right_coefficient, index),
        **given,
    )


def moving_boat_from_files(
    paths: Sequence[Path | str] | Path | str, options: BoatOptions | None = None
) -> Result:
    """The discharge from a profiler that was taken across the water, as the mean of its transects.

    The procedure and the allowances are those of the USGS's QRev. The flow must be steady.

    Parameters
    ----------
    paths : path or sequence of path
        Teledyne PD0 files or RiverSurveyor .mat files, one for each transect or moving-bed test.
        Or a WinRiver II .mmt, alone for its ticked transects or with those of them to use.
    options : BoatOptions, optional
        Settings that overrule those in the files.

    Returns
    -------
    Result
        `discharge`, in m³/s. `transects` has each one's `measured`, `top`, `bottom`, `left`,
        `right`, `total` and `filled` discharge, with its `width`, `area`, `duration` and `quality`.
        The other details are `reference`, `extrapolation`, `moving_bed_tests` and
        `moving_bed_correction`.

    Examples
    --------
    >>> result = moving_boat_from_files("docs/examples/adcp/river.mmt")
    >>> round(result.discharge.value), result.transects[0].start_bank
    (85, 'left')
    """
    options = options or BoatOptions()
    paths = [paths] if isinstance(paths, Path | str) else paths
    if not paths:
        raise InputError("Give the files of the transects, or their .mmt.")
    plan = _plan([Path(path) for path in paths], options)
    crossings = [plan.load(planned, options, n) for n, planned in enumerate(plan.transects)]
    result = moving_boat_discharge(
        crossings,
        reference=options.reference or plan.reference or "bottom",
        bed_tests=[(kind, plan.load(planned, options, 0)) for kind, planned in plan.tests],
        top=options.top,
        bottom=options.bottom,
        exponent=options.exponent,
    )
    return replace(
        result,
        title=": ".join(filter(None, [result.title, plan.site])),
        quality=worst([result.quality, *plan.checks]),
        left_out=[*plan.left_out, *result.left_out],
        inputs=plan.inputs,
        account=[*plan.accounts, *result.account],
    )
