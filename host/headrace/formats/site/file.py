"""Reading and writing site files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import tomlkit

from headrace.core.errors import InputError
from headrace.core.result import Source
from headrace.formats.files import read_input
from headrace.formats.site.intake import USUAL_SPACINGS_M, IntakeSite
from headrace.formats.site.schema import (
    MAX_SITE_BYTES,
    SITE_VERSION,
    SiteFile,
    parse_toml,
    validate,
)
from headrace.formats.site.toml_text import plain_toml
from headrace.formats.site.transit import TRANSIT_TIME, TransitSite, example_transit_site
from headrace.formats.text import decode, find_encoding
from headrace.scintillation.geometry import Array, Bay, Intake, Level
from headrace_protocol.messages import CHANNELS

Site = IntakeSite | TransitSite
_Site = TypeVar("_Site", bound=Site)


@dataclass(frozen=True)
class SiteText:
    """A site file as it was written, which a recording keeps, and what it says."""

    text: str
    site: Site
    source: Source | None = None


def parse_site(text: str, origin: str) -> Site:
    document = parse_toml(text, origin)
    if document.get("method") == TRANSIT_TIME:
        return validate(TransitSite, document, origin)
    return validate(IntakeSite, document, origin)


def parse_site_as(kind: type[_Site], text: str, origin: str) -> _Site:
    """The site to solve a recording with, which must be of the recording's `kind`."""
    site = parse_site(text, origin)
    if not isinstance(site, kind):
        raise InputError(f"{origin} is a {site.method} site, and the recording is not.")
    return site


def read_site_text(path: Path) -> tuple[str, Source]:
    """Unicode, or a Western code page. Any other would be a guess at the site's name."""
    content, source = read_input(path, MAX_SITE_BYTES)
    encoding = find_encoding([content], str(path))
    if not encoding.startswith("utf") and re.search(rb"[\x80-\xff]{2}", content):
        raise InputError(f"{path}: its code page cannot be told for sure. Save it as UTF-8.")
    return plain_toml(decode(content, str(path), encoding)), source


#: A site file's path, or one that has been read.
SiteSource = Path | str | SiteText


def site_source(given: SiteSource) -> tuple[str, str, Source | None]:
    """A site file's text, its name for messages, and its hash."""
    if isinstance(given, SiteText):
        return given.text, given.source.file if given.source else "The site", given.source
    text, source = read_site_text(Path(given))
    return text, str(given), source


def read_site(given: SiteSource) -> SiteText:
    text, origin, source = site_source(given)
    return SiteText(text, parse_site(text, origin), source)


def parse_sensors(text: str, origin: str) -> SiteFile:
    """The parts that every site file has. A penstock's, for instance, has nothing else."""
    document = parse_toml(text, origin)
    common = {key: value for key, value in document.items() if key in SiteFile.model_fields}
    return validate(SiteFile, common, origin)


def example_intake() -> Intake:
    """Three unequal bays of ten levels, crowded toward the floor and the roof."""
    shares = (0.02, 0.065, 0.15, 0.275, 0.42, 0.58, 0.725, 0.85, 0.935, 0.98)
    bays = []
    for name, width_m, height_m in (("A", 5.92, 9.0), ("B", 6.1, 9.05), ("C", 5.85, 8.95)):
        levels = tuple(
            Level(
                round(share * height_m, 2),
                Array(USUAL_SPACINGS_M, 90.0 if share in (shares[0], shares[-1]) else 0.0),
            )
            for share in shares
        )
        bays.append(Bay(name, width_m, height_m, levels))
    return Intake("Example intake", tuple(bays))


def example_site(method: str) -> str:
    return example_transit_site() if method == TRANSIT_TIME else site_text(example_intake())


def site_text(intake: Intake, trailing_m: float | None = None) -> str:
    """A commented site file for an intake. Bays go to further boards as each fills up.

    With `trailing_m`, each level has a trailing element, and is measured with crossed paths.
    """
    crossed = str(trailing_m is not None).lower()
    name, known = _quoted(intake.name), intake.tolerances
    parts = [_OPENING.format(version=SITE_VERSION, name=name, known=known, crossed=crossed)]
    board, channels = 1, 0
    for bay in intake.bays:
        if channels + len(bay.levels) > CHANNELS:
            board, channels = board + 1, 0
        channels += len(bay.levels)
        levels = "\n".join(_level_text(level, trailing_m) for level in bay.levels)
        parts.append(_BAY.format(name=_quoted(bay.name), bay=bay, board=board, levels=levels))
    return "".join(parts) + _CLOSING


def _level_text(level: Level, trailing_m: float | None) -> str:
    keys = [f"elevation = {level.elevation_m:.6g}", f"tilt = {level.array.tilt_deg:.6g}"]
    # The usual spacings are left out, so that they are not taken for surveyed ones.
    if level.array.spacings_m != USUAL_SPACINGS_M:
        keys.append(f"spacings = [{', '.join(f'{side:.6g}' for side in level.array.spacings_m)}]")
    if trailing_m is not None:
        keys.append(f"trailing = {trailing_m:.6g}")
    return f"  {{ {', '.join(keys)} }},"


def _quoted(text: str) -> str:
    return tomlkit.string(text).as_string()


_OPENING = """\
# A headrace site file. Bare numbers are SI, with angles in degrees and temperatures in degrees C.
# A number in quotes may name its unit: width = "17.75ft".
version = {version}
name = {name}

[water]
temperature = 15  # only says where to start looking for the pulse; a rough value will do

[transducers]  # the defaults are assumptions: set those of your own transducers
carrier = 307000
burst_cycles = 6
face = 0.015  # an element's diameter, which crossed paths need

[acquisition]
duration = 60  # of a visit to a level: 30 to 300 s
sweeps = 1  # visits to each level; two or more show a drifting flow
lean = false  # true leaves the amplitude series out, for a 115,200 baud line
crossed = {crossed}  # true measures the profile across each bay, one level at a time

[uncertainty]  # of each dimension, at 95 %
width = {known.width_m:g}
height = {known.height_m:g}
elevation = {known.elevation_m:g}
spacing = {known.spacing_m:g}
trailing = {known.trailing_m:g}
tilt = {known.tilt_deg:g}
clock = {known.clock:g}  # as a fraction
path_bias = {known.path_bias:g}  # for side-wall layers and wakes, where paths are parallel

[walls]  # next to the floor and roof, speed grows as the distance to the power 1/exponent
rule = "fitted"  # "fitted" to the two nearest levels where they can tell, or "power" as given
exponent = 7

# One [[bay]] for each passage. Floor and roof are on any one datum, but the elevation of a level
# is always its height above the floor. List levels from the floor up.
#
# spacings  between elements 1-0, 1-2 and 2-0. Untilted, 1 is upstream of 0 and 2 is above them.
#           They are taken as 35 mm each until you give your own: [0.0351, 0.0349, 0.0350]. Measure
#           them, for 0.1 mm is 0.3 % of the discharge.
# trailing  how far a fourth element stands downstream of element 1, if there is one: usually 0.2.
# tilt      turns the array counter-clockwise, seen with the turbine to the right.
#
# A board's 30 channels go to its levels in the order of this file, unless a level says
# channel = N. A level may also give its path_length, if that is not the bay's width.
# For a travelling frame, list its arrays as the levels and add how far it is lifted at each stop:
# frame_stops = [0, 1.5, 3.0]
"""

_BAY = """
[[bay]]
name = {name}
width = {bay.width_m:.7g}
floor = 0
roof = {bay.height_m:.7g}
board = {board}
levels = [
{levels}
]
"""

_CLOSING = """
# A sensor on one of a board's three slow inputs: dp (Winter-Kennedy or pressure-time), head, level
# or power. Give two points of its calibration, and the uncertainty of a reading at 95 %. A reading
# beyond those points is taken for a fault, unless you also give the sensor's span = [low, high].
#
# [[input]]
# name = "dp"
# channel = 1
# volts = [0.6, 3.0]
# values = [0, "20kPa"]
# uncertainty = "20Pa"
"""
