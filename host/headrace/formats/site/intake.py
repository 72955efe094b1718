"""The site file of an intake that is measured by scintillation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from headrace.core import units
from headrace.core.budget import DOUBTFUL_CLOCK_FRACTION, DOUBTFUL_FRACTION
from headrace.core.errors import InputError, require_within
from headrace.core.quality import Quality
from headrace.core.water import sound_speed_m_s
from headrace.formats.site.schema import (
    BoardNumber,
    ChannelNumber,
    Name,
    PathLength,
    SiteFile,
    SiteTable,
    UncertaintyTable,
    Visits,
    amount,
    require_distinct,
)
from headrace.scintillation.across.paths import CrossedPaths
from headrace.scintillation.geometry import (
    MOST_LEVELS,
    Array,
    Bay,
    Intake,
    Level,
    Tolerances,
    place,
)
from headrace.scintillation.intake.profile import DEFAULT_WALLS, WallRule
from headrace_protocol.messages import CHANNELS, ELEMENTS, PATH_LENGTH_MM

USUAL_SPACINGS_M = (0.035, 0.035, 0.035)
_NEAREST_LEVELS_M = 0.02
_KNOWN = Tolerances()

Spacing = Annotated[float, amount(units.LENGTH, 0.005, 0.2)]
Height = Annotated[float, amount(units.LENGTH, 0, 100)]
Altitude = Annotated[float, amount(units.LENGTH, -1000, 9000)]
LengthError = Annotated[float, amount(units.LENGTH, 0, 1)]


class AcquisitionTable(Visits):
    lean: bool = Field(default=False, strict=True)
    crossed: bool = Field(default=False, strict=True)


class IntakeUncertainty(UncertaintyTable):
    FRACTIONS: ClassVar = {"clock": DOUBTFUL_CLOCK_FRACTION, "path_bias": DOUBTFUL_FRACTION}

    width: LengthError = _KNOWN.width_m
    height: LengthError = _KNOWN.height_m
    elevation: LengthError = _KNOWN.elevation_m
    spacing: Annotated[float, amount(units.LENGTH, 0, 0.005)] = _KNOWN.spacing_m
    tilt: Annotated[float, amount(units.ANGLE, 0, 20)] = _KNOWN.tilt_deg
    clock: Annotated[float, amount(units.NUMBER, 0, 0.01)] = _KNOWN.clock
    path_bias: Annotated[float, amount(units.NUMBER, 0, 0.2)] = _KNOWN.path_bias
    trailing: Annotated[float, amount(units.LENGTH, 0, 0.01)] = _KNOWN.trailing_m


class WallsTable(SiteTable):
    rule: WallRule = DEFAULT_WALLS.rule
    exponent: Annotated[float, amount(units.NUMBER, 2, 100)] = DEFAULT_WALLS.exponent


class LevelTable(SiteTable):
    elevation: Height
    tilt: Annotated[float, amount(units.ANGLE, -360, 360)] = 0.0
    spacings: tuple[Spacing, Spacing, Spacing] = USUAL_SPACINGS_M
    channel: ChannelNumber | None = None
    path_length: PathLength | None = None
    trailing: Annotated[float, amount(units.LENGTH, -0.5, 0.5)] | None = None

    @model_validator(mode="after")
    def _elements_fit(self) -> Self:
        CrossedPaths(Array(self.spacings, self.tilt), PATH_LENGTH_MM[1] / 1e3, self.trailing)
        return self


class BayTable(SiteTable):
    name: Name
    width: Annotated[float, amount(units.LENGTH, 0.5, 100)]
    floor: Altitude = 0.0
    roof: Altitude
    board: BoardNumber = 1
    frame_stops: tuple[Height, ...] = Field(default=(0.0,), min_length=1, max_length=100)
    levels: tuple[LevelTable, ...] = Field(min_length=1, max_length=CHANNELS)

    @property
    def height_m(self) -> float:
        return self.roof - self.floor

    def stations(self) -> list[tuple[float, int, int]]:
        """Each elevation that is measured, rising, with the indices of its array and its stop."""
        return sorted(
            (level.elevation + lift, array, stop)
            for stop, lift in enumerate(self.frame_stops)
            for array, level in enumerate(self.levels)
        )

    @model_validator(mode="after")
    def _levels_fit(self) -> Self:
        require_within("The roof's height over the floor", self.height_m, 0.3, 100, "m")
        for number in range(1, len(self.levels)):
            if self.levels[number].elevation <= self.levels[number - 1].elevation:
                raise InputError(
                    f"Level {number + 1} is not above level {number}. List them from the floor up."
                )
        require_within("The number of levels", len(self.stations()), 1, MOST_LEVELS)
        below = -1.0
        for elevation, array, _ in self.stations():
            if not 0 < elevation < self.height_m:
                raise InputError(
                    f"Level {array + 1} comes to {elevation:g} m, outside the bay, which is "
                    f"{self.height_m:g} m high. Elevations are measured from the floor."
                )
            if elevation - below < _NEAREST_LEVELS_M:
                raise InputError(f"Two levels come within 20 mm of each other at {elevation:g} m.")
            below = elevation
        if self.width * 1e3 > PATH_LENGTH_MM[1] and not all(x.path_length for x in self.levels):
            raise InputError(f"The width is {self.width:g} m, and a path may be 30 m at most.")
        return self


@dataclass(frozen=True)
class Placement:
    """A level, and how it is reached. `level` and `board` count from 1, the rest from 0."""

    bay: str
    level: int
    array: int
    stop: int
    board: int
    channel: int
    path_length_m: float
    trailing_m: float | None = None

    @property
    def elements(self) -> int:
        """How many each wall has: the triangle, and perhaps a trailing element."""
        return ELEMENTS + (self.trailing_m is not None)

    def __str__(self) -> str:
        return place(self.bay, self.level)


class IntakeSite(SiteFile):
    method: Literal["scintillation"] = "scintillation"
    acquisition: AcquisitionTable = AcquisitionTable()
    uncertainty: IntakeUncertainty = IntakeUncertainty()
    walls: WallsTable = WallsTable()
    bay: tuple[BayTable, ...] = Field(min_length=1, max_length=24)

    @model_validator(mode="after")
    def _wiring_holds(self) -> Self:
        require_distinct("bay", [f"the name {bay.name}" for bay in self.bay])
        used = {bay.board for bay in self.bay}
        if unused := set(range(1, self.boards + 1)) - used:
            raise InputError(f"No bay is on board {min(unused)}. Number the boards from 1.")
        for board in used:
            count = sum(len(bay.levels) for bay in self.bay if bay.board == board)
            if count > CHANNELS:
                raise InputError(
                    f"Board {board} has {count} levels, and a board serves {CHANNELS}. "
                    "Put a bay on another board with board = 2."
                )
        channels = [f"channel {p.channel + 1} of board {p.board}" for p in self.arrays]
        require_distinct("level", channels)
        return self

    @property
    def boards(self) -> int:
        return max([bay.board for bay in self.bay] + [sensor.board for sensor in self.input])

    @cached_property
    def placements(self) -> tuple[Placement, ...]:
        """Every level. Unless they name a channel, a board's arrays take its channels in order."""
        placements = []
        taken = dict.fromkeys((bay.board for bay in self.bay), 0)
        for bay in self.bay:
            for number, (_, array, stop) in enumerate(bay.stations(), 1):
                level = bay.levels[array]
                channel = level.channel - 1 if level.channel else taken[bay.board] + array
                length_m = level.path_length or bay.width
                placements.append(
                    Placement(
                        bay.name, number, array, stop, bay.board, channel, length_m, level.trailing
                    )
                )
            taken[bay.board] += len(bay.levels)
        return tuple(placements)

    @property
    def arrays(self) -> list[Placement]:
        """Each pair of arrays once, in the order of the file, however many stops it makes."""
        return [placement for placement in self.placements if placement.stop == 0]

    def wired(self, bay: str, array: int, stop: int) -> Placement:
        """The level that a recording means by a bay's name, an array's index and a stop's."""
        for placement in self.placements:
            if (placement.bay, placement.array, placement.stop) == (bay, array, stop):
                return placement
        at_stop = f" at frame stop {stop + 1}" if stop else ""
        raise InputError(
            f"The recording holds level {array + 1} of bay {bay}{at_stop}, which the site "
            "file lacks. A corrected site must keep the bays' names and all their levels."
        )

    @property
    def suits_crossing(self) -> bool:
        return self.acquisition.crossed or any(p.trailing_m is not None for p in self.placements)

    @property
    def slips(self) -> Quality:
        return self.uncertainty.slips

    def path_lengths_m(self, board: int) -> dict[int, float]:
        return {p.channel: p.path_length_m for p in self.placements if p.board == board}

    def level_at(self, placement: Placement) -> Level:
        bay = next(bay for bay in self.intake.bays if bay.name == placement.bay)
        return bay.levels[placement.level - 1]

    def paths_at(self, placement: Placement) -> CrossedPaths:
        """Every path of a level, from each sender to each receiver."""
        return CrossedPaths(
            self.level_at(placement).array,
            placement.path_length_m,
            placement.trailing_m,
            self.transducers.face,
            self.transducers.carrier,
            sound_speed_m_s(self.water.temperature),
        )

    @cached_property
    def intake(self) -> Intake:
        bays = tuple(
            Bay(
                bay.name,
                bay.width,
                bay.height_m,
                tuple(
                    Level(elevation, Array(bay.levels[array].spacings, bay.levels[array].tilt))
                    for elevation, array, _ in bay.stations()
                ),
            )
            for bay in self.bay
        )
        known = self.uncertainty
        tolerances = Tolerances(
            known.width,
            known.height,
            known.elevation,
            known.spacing,
            known.tilt,
            known.clock,
            known.path_bias,
            known.trailing,
        )
        return Intake(self.name, bays, tolerances)


# The former names, until the console has moved.
Acquisition, Uncertainty, Walls = AcquisitionTable, IntakeUncertainty, WallsTable
