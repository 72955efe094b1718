"""The site file of a conduit or channel that the board measures by transit time."""

import math
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from headrace.core import units
from headrace.core.budget import DOUBTFUL_FRACTION
from headrace.core.errors import InputError
from headrace.core.quality import Quality
from headrace.core.section import Pipe, Section, section_from
from headrace.formats.site.schema import (
    SITE_VERSION,
    Name,
    PathLength,
    SiteFile,
    SiteTable,
    UncertaintyTable,
    Visits,
    amount,
    require_distinct,
)
from headrace.transit_time.paths import AcousticPath, arrange
from headrace.transit_time.quadrature import kappa_of, layer_elevations_m
from headrace.transit_time.settings import TransitTimeSettings, TransitTimeTolerances
from headrace_protocol.messages import TRANSIT_PATHS

TRANSIT_TIME = "transit-time"
_KNOWN = TransitTimeTolerances()

Size = Annotated[float, amount(units.LENGTH, 0, 100)]
Offset = Annotated[float, amount(units.LENGTH, -5, 5)]
Delay = Annotated[float, amount(units.TIME, 0, 1e-4)]
Share = Annotated[float, amount(units.NUMBER, 0, 1)]


class SectionTable(SiteTable):
    diameter: Size | None = None
    width: Size | None = None
    height: Size | None = None
    depth: Size | None = None
    side_slope: Annotated[float, amount(units.NUMBER, 0, 100)] | None = None

    @model_validator(mode="after")
    def _is_a_section(self) -> Self:
        self.shape()
        return self

    def shape(self) -> Section:
        if section := section_from(self.model_dump(exclude_none=True)):
            return section
        raise InputError("Give diameter, or width and height, or width and depth.")


class PathTable(SiteTable):
    name: Name
    plane: Literal["A", "B"] = "A"
    elevation: Size
    length: PathLength
    angle: Annotated[float, amount(units.ANGLE, 5, 85)]
    delay: Delay = 0.0
    zero_offset: Annotated[float, amount(units.TIME, -1e-5, 1e-5)] = 0.0
    protrusions: tuple[Offset, Offset] = (0.0, 0.0)
    k_f: Annotated[float, amount(units.NUMBER, 0.8, 1.2)] | None = None


class Solution(SiteTable):
    rule: str | None = None
    reverse_flow: bool = Field(default=False, strict=True)
    transducer: str | None = None

    @model_validator(mode="after")
    def _is_a_rule(self) -> Self:
        kappa_of(self.rule or 0.0)
        return self


class TransitUncertainty(UncertaintyTable):
    FRACTIONS = dict.fromkeys(("section", "conditions"), DOUBTFUL_FRACTION)

    length: Size = _KNOWN.length_m
    angle: Annotated[float, amount(units.ANGLE, 0, 10)] = _KNOWN.angle_deg
    section: Share = _KNOWN.section
    elevation: Size = _KNOWN.elevation_m
    level: Size = _KNOWN.level_m
    time_difference: Delay = _KNOWN.time_difference_s
    delay: Delay = _KNOWN.delay_s
    conditions: Share | None = None


class TransitSite(SiteFile):
    """Paths take the board's channels in the order of the file."""

    method: Literal["transit-time"]
    section: SectionTable
    acquisition: Visits = Visits()
    solution: Solution = Solution()
    uncertainty: TransitUncertainty = TransitUncertainty()
    path: tuple[PathTable, ...] = Field(min_length=1, max_length=TRANSIT_PATHS)

    @model_validator(mode="after")
    def _paths_fit(self) -> Self:
        require_distinct("path", [f"the name {path.name}" for path in self.path])
        if any(sensor.board != 1 for sensor in self.input):
            raise InputError("A transit-time site has one board, so every input is on board 1.")
        arrange(self.paths, self.section.shape())
        return self

    @cached_property
    def paths(self) -> tuple[AcousticPath, ...]:
        return tuple(
            AcousticPath(
                p.name,
                p.plane,
                p.elevation,
                p.length,
                p.angle,
                delay_s=p.delay,
                zero_offset_s=p.zero_offset,
                protrusions_m=p.protrusions,
                k_f=p.k_f,
            )
            for p in self.path
        )

    @property
    def boards(self) -> int:
        return 1

    @property
    def slips(self) -> Quality:
        return self.uncertainty.slips

    def path_lengths_m(self, board: int = 1) -> dict[int, float]:
        return dict(enumerate(path.length for path in self.path))

    @property
    def settings(self) -> TransitTimeSettings:
        known = self.uncertainty
        return TransitTimeSettings(
            temperature_c=self.water.stated_c,
            carrier_hz=self.transducers.carrier,
            tolerances=TransitTimeTolerances(
                length_m=known.length,
                angle_deg=known.angle,
                section=known.section,
                elevation_m=known.elevation,
                level_m=known.level,
                time_difference_s=known.time_difference,
                delay_s=known.delay,
                conditions=known.conditions,
            ),
            **dict(self.solution),
        )


def example_transit_site() -> str:
    """A commented site file: eight crossed paths in a 4 m penstock."""
    pipe = Pipe(4.0)
    paths = [
        f'  {{ name = "{plane}{layer}", plane = "{plane}", elevation = {elevation_m:.4f}, '
        f"length = {pipe.width_at(elevation_m) * math.sqrt(2):.4f}, angle = 45, delay = 1.5e-6 }},"
        for layer, elevation_m in enumerate(layer_elevations_m(pipe, 4).round(4), 1)
        for plane in "AB"
    ]
    return _EXAMPLE.format(version=SITE_VERSION, paths="\n".join(paths), known=_KNOWN)


_EXAMPLE = """\
# A headrace site file. Bare numbers are SI, with angles in degrees and temperatures in degrees C.
# A number in quotes may name its unit: diameter = "13.1ft".
version = {version}
name = "Example penstock"
method = "transit-time"

# Up to 24 paths, which take the board's channels in this order. Plane B mirrors plane A.
#
# elevation  above the floor
# length     from face to face
# angle      between the path and the conduit's axis
# delay      what the cables add to each time
#
# A path may also give zero_offset (t_up - t_down in still water), protrusions = [a, b] and k_f.
path = [
{paths}
]

[section]  # or width and height; or width, depth and side_slope for an open channel
diameter = 4.0

[water]
temperature = 15  # the speed of sound is checked against it; leave it out if it is not known

[transducers]  # the defaults are assumptions: set those of your own transducers
carrier = 500000
burst_cycles = 6

[acquisition]
duration = 60  # of a visit: 30 to 300 s
sweeps = 1  # visits, one after the other

[solution]
rule = "owics"  # or gauss-jacobi, owirs, gauss-legendre
reverse_flow = false  # true for pumping; otherwise a path that reads backward is taken as swapped

[uncertainty]  # at 95 %
length = {known.length_m:g}
angle = {known.angle_deg:g}
section = {known.section:g}  # of each size, as a fraction
elevation = {known.elevation_m:g}
delay = {known.delay_s:g}

# Slow inputs are [[input]] tables, as in an intake's site file. In an open channel the one named
# "level" gives the depth at each observation.
"""

# The former name, until the console has moved.
Uncertainty = TransitUncertainty
