"""A moving-boat measurement, from its PD0 files or from the .mmt that lists them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from headrace.adcp.layers import Bed, Top
from headrace.adcp.moving_bed import Kind
from headrace.adcp.moving_boat import moving_boat_discharge
from headrace.adcp.settings import Bank, Edge, Reference, TransectSettings
from headrace.adcp.transect import Crossing
from headrace.core.errors import InputError
from headrace.core.quality import Quality, caution, warning, worst
from headrace.core.result import Omission, Result, Source
from headrace.formats.files import open_input
from headrace.formats.instruments import mmt
from headrace.formats.instruments.pd0 import LIMIT_BYTES, read_pd0

_TEST_ENDINGS: dict[str, Kind] = {"_SBT": "stationary", "_LBT": "loop"}
_Planned = tuple[Path, TransectSettings]


@dataclass(frozen=True, kw_only=True)
class BoatOptions:
    """What is given here overrules the .mmt. See `TransectSettings` and `Extrapolation`.

    A distance to a bank is one for all transects, or one for each. `start_bank` is that of the
    first transect, and the others alternate.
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
    reference: Reference = "bottom"
    site: str = ""
    inputs: list[Source] = field(default_factory=list)
    left_out: list[Omission] = field(default_factory=list)
    checks: list[Quality] = field(default_factory=list)

    def load(self, path: Path, settings: TransectSettings) -> Crossing:
        file = read_pd0(path)
        if twins := [known.file for known in self.inputs if known.sha256 == file.source.sha256]:
            raise InputError(f"{path} is the same record as {twins[0]}. Give each one once.")
        self.inputs.append(file.source)
        self.left_out += file.omissions
        if file.torn:
            # Among other transects, one that stops early shows in their scatter and widths.
            grade = warning if len(self.transects) == 1 else caution
            self.checks.append(
                grade(f"{path.name} is cut short. Check that it reaches the far bank.")
            )
        return Crossing(path.name, file.ensembles, settings)


def _is_project(path: Path) -> bool:
    with open_input(path, LIMIT_BYTES) as file:
        return mmt.is_mmt(file.read(4096)) or path.suffix.lower() == ".mmt"


def _plan_of_files(paths: Sequence[Path]) -> _Plan:
    """WinRiver marks a moving-bed test by the end of its name."""
    plan = _Plan()
    for path in paths:
        if kind := _TEST_ENDINGS.get(path.stem[-4:].upper()):
            plan.tests.append((kind, (path, TransectSettings())))
        else:
            plan.transects.append((path, TransectSettings()))
    return plan


def _plan_of_project(path: Path, chosen: Sequence[Path]) -> _Plan:
    """The transects that are ticked in the .mmt, or those of its transects that are `chosen`."""
    project = mmt.read_mmt(path)
    plan = _Plan(reference=project.reference, site=project.site, inputs=[project.source])
    given = {file.name.casefold(): file for file in chosen}
    listed = [*project.transects, *(entry for _, entry in project.bed_tests)]
    if strangers := given.keys() - {entry.file.casefold() for entry in listed}:
        raise InputError(f"{path} does not list {given[min(strangers)]}. Give one or the other.")
    for entry in project.transects:
        if not (entry.file.casefold() in given if given else entry.checked):
            plan.left_out.append(Omission(entry.file, "not given" if given else "not ticked"))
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
    for kind, entry in project.bed_tests:
        if file := given.get(entry.file.casefold()) or mmt.beside(path, entry.file):
            plan.tests.append((kind, (file, entry.settings)))
        else:
            plan.left_out.append(Omission(entry.file, "this moving-bed test's file is missing"))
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
    return Edge(
        distances_m[index % len(distances_m)] if distances_m else edge.distance_m,
        edge.coefficient if coefficient is None else coefficient,
    )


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
    """The discharge from PD0 transects, from a WinRiver II .mmt, or from some of its transects."""
    options = options or BoatOptions()
    paths = [paths] if isinstance(paths, Path | str) else paths
    if not paths:
        raise InputError("Give the PD0 files of the transects, or their .mmt.")
    plan = _plan([Path(path) for path in paths], options)
    result = moving_boat_discharge(
        [plan.load(path, _overruled(s, options, n)) for n, (path, s) in enumerate(plan.transects)],
        reference=options.reference or plan.reference,
        bed_tests=[
            (kind, plan.load(path, _overruled(s, options, 0))) for kind, (path, s) in plan.tests
        ],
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
    )
