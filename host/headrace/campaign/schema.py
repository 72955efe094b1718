"""What `campaign.toml` may hold. Bare numbers are SI, and a number in quotes may name its unit."""

import re
from datetime import date, datetime
from pathlib import PurePosixPath, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from headrace.core import units
from headrace.core.budget import DOUBTFUL_FRACTION
from headrace.core.errors import InputError
from headrace.formats.site.schema import Name, SiteTable, UncertaintyTable, amount, require_distinct
from headrace.scintillation.level.velocity import Estimator
from headrace.turbine.plant import Plant
from headrace.turbine.readings import Readings, TurbineTolerances

CAMPAIGN_FORMAT = "headrace-campaign"
CAMPAIGN_VERSION = 1
MOST_POINTS = 2000

# The readings that a point may have typed in, with their SI units.
READINGS = {
    "blade": "",
    "gate": "",
    "power": "W",
    "head": "m",
    "dp": "Pa",
    "discharge": "m3/s",
    "discharge_u95": "m3/s",
    "headwater": "m",
    "tailwater": "m",
    "inlet_pressure": "Pa",
    "outlet_pressure": "Pa",
    "generator_efficiency": "",
    "weight": "",
}


def _position(value: Any) -> Any:
    """A blade or a gate stays on the plant's own scale, so "62%" is 62."""
    return re.sub(r"\s*(%|°|deg)\s*$", "", value) if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _inside_the_folder(name: str) -> str:
    if PureWindowsPath(name).anchor or ".." in PureWindowsPath(name).parts:
        raise InputError(f"'{name}' is outside the campaign's folder. Copy the file into it.")
    return str(PurePosixPath(*PureWindowsPath(name).parts))


Text = Annotated[str, Field(max_length=10_000)]
Reason = Annotated[str, Field(max_length=10_000, pattern=r"\S")]
FileName = Annotated[Name, AfterValidator(_inside_the_folder)]
Position = Annotated[float, amount(units.NUMBER, -1e5, 1e5), BeforeValidator(_position)]
Power = Annotated[float, amount(units.POWER, 0, 1e10)]
Head = Annotated[float, amount(units.LENGTH, 0.01, 3000)]
Elevation = Annotated[float, amount(units.LENGTH, -6000, 6000)]
Area = Annotated[float, amount(units.AREA, 1e-4, 1e5)]
Pressure = Annotated[float, amount(units.PRESSURE, -1e6, 1e8)]
Discharge = Annotated[float, amount(units.DISCHARGE, 0, 1e5)]
Share = Annotated[float, amount(units.NUMBER, 0, 0.2)]
Efficiency = Annotated[float, amount(units.NUMBER, 0.1, 1)]
Weight = Annotated[float, amount(units.NUMBER, 0, 1e6)]
Label = Annotated[Name, BeforeValidator(lambda name: str(name) if type(name) is int else name)]

_ASSUMED = TurbineTolerances()


class Identity(SiteTable):
    """`[test]`: what the title page says, and remarks on the test as a whole."""

    plant: Text = ""
    unit: Text = ""
    client: Text = ""
    reference: Text = ""
    remarks: tuple[Text, ...] = ()


class Person(SiteTable):
    """`[[person]]`: someone who signs the report."""

    role: Name
    name: Text = ""


class SensorRecord(SiteTable):
    """`[[sensor]]`: the instrument behind a reading, for the report."""

    reads: Name
    model: Text = ""
    serial: Text = ""
    calibrated: date | Text = ""


class Machine(SiteTable):
    """`[unit]`: the fields of `Plant`, and the scales on which blade and gate are read."""

    rated_head: Head | None = None
    temperature: Annotated[float, amount(units.TEMPERATURE, 0, 80)] | None = None
    latitude: Annotated[float, amount(units.ANGLE, -90, 90)] | None = None
    altitude: Annotated[float, amount(units.LENGTH, -500, 6000)] = 0.0
    inlet_area: Area | None = None
    outlet_area: Area | None = None
    inlet_elevation: Elevation | None = None
    outlet_elevation: Elevation | None = None
    generator_efficiency: Annotated[float, amount(units.NUMBER, 0.5, 1)] | None = None
    generator_loss: Annotated[float, amount(units.POWER, 0, 1e8)] = 0.0
    blade_unit: Annotated[str, Field(max_length=12)] = "°"
    gate_unit: Annotated[str, Field(max_length=12)] = "%"

    @property
    def plant(self) -> Plant:
        return Plant(
            self.rated_head,
            self.temperature,
            self.latitude,
            self.altitude,
            self.inlet_area,
            self.outlet_area,
            self.inlet_elevation,
            self.outlet_elevation,
            self.generator_efficiency,
            self.generator_loss,
        )


class SharedUncertainty(UncertaintyTable):
    """`[uncertainty]`: the fields of `TurbineTolerances`."""

    FRACTIONS = dict.fromkeys(vars(_ASSUMED), DOUBTFUL_FRACTION)

    discharge: Share = _ASSUMED.discharge
    power: Share = _ASSUMED.power
    head: Share = _ASSUMED.head
    generator: Share = _ASSUMED.generator

    @property
    def tolerances(self) -> TurbineTolerances:
        return TurbineTolerances(**self.model_dump())


class GuaranteedPoint(SiteTable):
    power: Annotated[float, amount(units.POWER, 1, 1e10)]
    efficiency: Efficiency
    weight: Weight = 1.0


class Guarantee(SiteTable):
    """`[guarantee]`: one weighted average `efficiency`, or guaranteed `points`."""

    efficiency: Efficiency | None = None
    points: tuple[GuaranteedPoint, ...] = ()

    @model_validator(mode="after")
    def _is_one_or_the_other(self) -> Self:
        if self.efficiency is not None and self.points:
            raise InputError("Give the guarantee's efficiency or its points, not both.")
        if self.points and not any(point.weight for point in self.points):
            raise InputError("Every weight is zero. Give some point a weight above zero.")
        return self

    @property
    def promised(self) -> float | Readings | None:
        return _columns(self.points) or self.efficiency


class CamSetting(SiteTable):
    blade: Position
    gate: Position


class Cam(SiteTable):
    """`[cam]`: the gate that the governor gives each blade angle before the test."""

    as_found: tuple[CamSetting, ...] = ()

    @property
    def readings(self) -> Readings | None:
        return _columns(self.as_found)


class Index(SiteTable):
    """`[index]`: a fixed exponent for the Winter-Kennedy law, or a law from an earlier test."""

    n: Annotated[float, amount(units.NUMBER, 0.3, 0.7)] | None = None
    result: FileName | None = None


class LevelLeftOut(SiteTable):
    bay: Label
    level: int = Field(ge=1)
    reason: Reason


class Processing(SiteTable):
    """`[processing]`: how every recording is solved, as by the flags of `process`."""

    estimator: Estimator | None = None
    path_survey: Annotated[tuple[FileName, ...], BeforeValidator(_as_list)] = ()
    correct_path_bias: bool = False
    levels_left_out: tuple[LevelLeftOut, ...] = ()


class PointEntry(SiteTable):
    """`[[point]]`: one load. A typed reading takes the place of a recorded one."""

    name: Label
    taken: datetime | date | None = None
    recording: FileName | None = None
    result: FileName | None = None
    sha256: dict[str, str] = Field(default_factory=dict)
    unfinished: bool = False
    blade: Position | None = None
    gate: Position | None = None
    power: Power | None = None
    head: Head | None = None
    dp: Pressure | None = None
    discharge: Discharge | None = None
    discharge_u95: Discharge | None = None
    headwater: Elevation | None = None
    tailwater: Elevation | None = None
    inlet_pressure: Pressure | None = None
    outlet_pressure: Pressure | None = None
    generator_efficiency: Annotated[float, amount(units.NUMBER, 0.5, 1)] | None = None
    weight: Weight | None = None
    remark: Text = ""
    left_out: Reason | None = None
    levels_left_out: tuple[LevelLeftOut, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _with_a_share_of_the_discharge(cls, raw: Any) -> Any:
        """`discharge_u95` may be written in per cent of the typed discharge."""
        if isinstance(raw, dict) and "%" in str(raw.get("discharge_u95")) and "discharge" in raw:
            share = units.NUMBER.parse(raw["discharge_u95"])
            return {**raw, "discharge_u95": share * units.DISCHARGE.parse(str(raw["discharge"]))}
        return raw

    @model_validator(mode="after")
    def _has_a_discharge_for_its_uncertainty(self) -> Self:
        if self.discharge_u95 is not None and self.discharge is None:
            raise InputError("discharge_u95 is that of a typed discharge, and there is none.")
        return self

    @property
    def typed(self) -> dict[str, float]:
        return {name: value for name in READINGS if (value := getattr(self, name)) is not None}

    @property
    def files(self) -> list[str]:
        return [name for name in (self.recording, self.result) if name]

    @property
    def is_planned(self) -> bool:
        """Whether nothing has been measured for it yet."""
        return not self.files and self.typed.keys() <= {"blade", "gate", "weight"}


class Change(SiteTable):
    """`[[change]]`: one value that was altered after measuring began."""

    when: datetime | date
    key: Text
    old: Text = ""
    new: Text = ""
    reason: Text = ""


class CampaignFile(SiteTable):
    """The whole file. `site` holds the keys of a site file, and is checked as one."""

    format: Literal["headrace-campaign"]
    version: Literal[1]
    test: Identity = Identity()
    person: tuple[Person, ...] = ()
    sensor: tuple[SensorRecord, ...] = ()
    unit: Machine = Machine()
    uncertainty: SharedUncertainty = SharedUncertainty()
    guarantee: Guarantee = Guarantee()
    cam: Cam = Cam()
    index: Index = Index()
    processing: Processing = Processing()
    site: dict[str, Any] | None = None
    point: tuple[PointEntry, ...] = Field(default=(), max_length=MOST_POINTS)
    change: tuple[Change, ...] = ()

    @model_validator(mode="after")
    def _points_differ(self) -> Self:
        require_distinct("point", [f"the name {point.name}" for point in self.point])
        require_distinct("point", [f"the file {name}" for p in self.point for name in p.files])
        return self


def _columns(rows: tuple[SiteTable, ...]) -> Readings | None:
    if not rows:
        return None
    return Readings(
        {key: [getattr(row, key) for row in rows] for key in type(rows[0]).model_fields}
    )
