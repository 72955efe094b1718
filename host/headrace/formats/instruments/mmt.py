"""WinRiver II measurement files (.mmt): which PD0 files make a measurement, and their settings."""

import math
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from headrace.adcp.moving_bed import Kind
from headrace.adcp.settings import EDGE_COEFFICIENTS, Edge, Reference, TransectSettings
from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.files import read_input
from headrace.formats.text import decode

LIMIT_BYTES = 50_000_000
SUBSECTION = "a subsection of a transect"

_REFERENCES: dict[str, Reference] = {"BT": "bottom", "GGA": "gga", "VTG": "vtg"}
_FIXED_SOUND_SPEED = 2
# Settings that change WinRiver's discharge but not ours, with the values at which they are idle.
_NOT_APPLIED = {
    "Ext_Heading/Use_Ext_Heading": ("an external heading", ("NO",)),
    "Processing/River_Depth_Source": ("another source of depth", ("0", "3", "4")),
    "Discharge/Cut_Top_Bins": ("cells cut at the top", ("0",)),
    "Discharge/Cut_Bins_Above_Sidelobe": ("more cells cut at the bed", ("0",)),
    "Offsets/One_Cycle_K": ("a compass correction", ("0",)),
    "Offsets/Two_Cycle_K": ("a compass correction", ("0",)),
    "Processing/Speed_of_Sound_Correction": ("a speed of sound from salinity", ("0", "2")),
}


@dataclass(frozen=True)
class ListedTransect:
    """A transect or a test. `not_applied` names its settings that headrace does not follow."""

    file: str
    checked: bool
    settings: TransectSettings
    not_applied: tuple[str, ...] = ()


@dataclass(frozen=True)
class MeasurementFile:
    """What a .mmt file lists."""

    site: str
    reference: Reference
    transects: tuple[ListedTransect, ...]
    bed_tests: tuple[tuple[Kind, ListedTransect], ...]
    source: Source


def is_mmt(head: bytes) -> bool:
    """Whether a file begins as WinRiver's XML does, in UTF-8 or UTF-16."""
    return b"<WinRiver" in head[:2000].replace(b"\0", b"")


def _text(configuration: Element, name: str) -> str:
    return (configuration.findtext(name) or "").strip()


def _number(configuration: Element, name: str, default: float | None = None) -> float:
    text = _text(configuration, name)
    if not text and default is not None:
        return default
    try:
        # WinRiver writes no thousands, so a comma can only be the decimal mark of the locale.
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} is '{text[:40]}', which is not a number.")
    return number


def _edge(configuration: Element, bank: str, end: str) -> Edge:
    shape = _number(configuration, f"Discharge/River_{bank}_Edge_Type", 0)
    coefficient = dict(enumerate(EDGE_COEFFICIENTS.values())).get(int(shape))
    if coefficient is None:
        coefficient = _number(configuration, f"Discharge/{bank}_Edge_Slope_Coeff")
    prefix = f"Edge_Estimates/{end}"
    manual = _text(configuration, f"{prefix}_Edge_Discharge_Method_Distance").upper() == "NO"
    return Edge(
        _number(configuration, f"{prefix}_Shore_Distance", 0 if manual else None),
        coefficient,
        _number(configuration, f"{prefix}_Manual_Discharge") if manual else None,
    )


def _settings(configuration: Element) -> TransectSettings:
    begins_left = _text(configuration, "Edge_Estimates/Begin_Left_Bank").upper()
    if begins_left not in ("YES", "NO"):
        raise InputError(f"Begin_Left_Bank is '{begins_left[:40]}'; it must be YES or NO.")
    left_end, right_end = ("Begin", "End") if begins_left == "YES" else ("End", "Begin")
    fixed = _number(configuration, "Processing/Speed_of_Sound_Correction", 0) == _FIXED_SOUND_SPEED
    return TransectSettings(
        draft_m=_number(configuration, "Offsets/ADCP_Transducer_Depth"),
        left=_edge(configuration, "Left", left_end),
        right=_edge(configuration, "Right", right_end),
        start_bank="left" if begins_left == "YES" else "right",
        edge_ensembles=round(_number(configuration, "Discharge/Shore_Pings_Avg", 10)),
        declination_deg=_number(configuration, "Offsets/Magnetic_Variation", 0)
        + _number(configuration, "Offsets/Heading_Offset", 0),
        sound_speed_m_s=_number(configuration, "Processing/Fixed_Speed_Of_Sound")
        if fixed
        else None,
        three_beam=_text(configuration, "Processing/Use_3_Beam_Solution_For_BT").upper() != "NO",
    )


def _not_applied(transect: Element, configuration: Element) -> tuple[str, ...]:
    found = [SUBSECTION] if transect.get("SelectAll", "1") == "0" else []
    for name, (meaning, idle) in _NOT_APPLIED.items():
        text = _text(configuration, name).upper()
        if text.strip("0.,") and text not in idle:
            found.append(meaning)
    return tuple(dict.fromkeys(found))


def _entry(transect: Element) -> ListedTransect:
    names = [PureWindowsPath((file.text or "").strip()).name for file in transect.findall("File")]
    raw = [name for name in names if name.lower().endswith((".pd0", "r.000"))] or names[:1]
    if len(raw) > 1 and transect.get("Checked") == "1":
        raise InputError(f"transect {raw[0]} is in {len(raw)} files. Join them, and list one.")
    configurations = transect.findall("Configuration")
    if not raw or not raw[0] or not configurations:
        raise InputError("a transect has no file or no configuration.")
    # The first is as set in the field; a checked one holds the corrections made since.
    active = next((c for c in configurations if c.get("Checked") == "1"), configurations[0])
    try:
        settings = _settings(active)
    except InputError as error:
        raise InputError(f"transect {raw[0]}: {error}") from error
    return ListedTransect(
        raw[0], transect.get("Checked") == "1", settings, _not_applied(transect, active)
    )


def _bed_test(transect: Element) -> tuple[Kind, ListedTransect]:
    entry = _entry(transect)
    loop = transect.get("MBTType", "0" if "LBT" in entry.file.upper() else "1") == "0"
    return "loop" if loop else "stationary", entry


def _project(content: bytes) -> Element:
    try:
        try:
            root = ElementTree.fromstring(content)
        except (ParseError, ValueError):
            # Remarks are typed in the laptop's code page, whatever the first line declares.
            root = ElementTree.fromstring(decode(content, "its text").strip())
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise InputError(f"the XML is damaged ({error}). Save it again in WinRiver II.") from error
    if (project := root.find("Project")) is None:
        raise InputError("this is not a WinRiver II measurement file: it has no Project.")
    return project


def read_mmt(path: Path | str) -> MeasurementFile:
    """Read a .mmt file. Its numbers are SI, whichever units WinRiver displayed."""
    content, source = read_input(Path(path), LIMIT_BYTES)
    try:
        project = _project(content)
        return MeasurementFile(
            site=_text(project, "Site_Information/Name"),
            reference=_REFERENCES.get(_text(project, ".//Reference").upper(), "bottom"),
            transects=tuple(map(_entry, project.findall("Site_Discharge/Transect"))),
            bed_tests=tuple(map(_bed_test, project.findall("QA_QC/Moving_Bed_Test/Transect"))),
            source=source,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def beside(mmt: Path, name: str) -> Path | None:
    """The file of this name in the .mmt's folder, in any letter case, as Windows would find it."""
    files = [path for path in mmt.parent.iterdir() if path.name.casefold() == name.casefold()]
    return min(files, key=lambda path: path.name != name, default=None)
