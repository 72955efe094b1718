"""The parts that every site file has, and errors that name their place in it."""

import contextlib
import difflib
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from headrace.core import units
from headrace.core.arrays import Floats
from headrace.core.budget import check_bare_fraction
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, worst
from headrace.formats.site.toml_text import load_toml
from headrace_protocol import messages

SITE_VERSION = 1
MAX_SITE_BYTES = 200_000
MAX_BOARDS = 8
MAX_SWEEPS = 20

SlowName = Literal["dp", "head", "level", "power"]
SLOW_DIMENSIONS: Mapping[SlowName, units.Dimension] = {
    "dp": units.PRESSURE,
    "head": units.LENGTH,
    "level": units.LENGTH,
    "power": units.POWER,
}


def amount(dimension: units.Dimension, low: float, high: float) -> BeforeValidator:
    """Accepts a bare number in SI, or text that names a unit."""

    def to_si(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise InputError(f"{value!r} is not a number.")
        number = dimension.parse(str(value))
        require_within("The value", number, low, high, dimension.si)
        return number

    return BeforeValidator(to_si)


Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
BoardNumber = Annotated[int, Field(ge=1, le=MAX_BOARDS, strict=True)]
ChannelNumber = Annotated[int, Field(ge=1, le=messages.CHANNELS, strict=True)]
PathLength = Annotated[float, amount(units.LENGTH, *(mm / 1e3 for mm in messages.PATH_LENGTH_MM))]
Duration = Annotated[float, amount(units.TIME, *(ms / 1e3 for ms in messages.LEVEL_MS))]


class SiteTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Water(SiteTable):
    temperature: Annotated[float, amount(units.TEMPERATURE, 0, 40)] = 15.0

    @property
    def stated_c(self) -> float | None:
        """The temperature, unless it is only the default."""
        return self.temperature if "temperature" in self.model_fields_set else None


class UncertaintyTable(SiteTable):
    """A file's `[uncertainty]`, in which a fraction may be a per cent that lacks its sign."""

    #: The keys that are fractions, each with the size from which a bare number is in doubt.
    FRACTIONS: ClassVar[dict[str, float]] = {}
    _slips: Quality = PrivateAttr(GOOD)

    @model_validator(mode="wrap")
    @classmethod
    def _note_slips(cls, raw: Any, build: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(raw, dict):
            return build(raw)
        slips = {}
        for key, doubtful in cls.FRACTIONS.items():
            with contextlib.suppress(ValueError):
                bare = float(str(raw.get(key)))
                slips[key] = check_bare_fraction(f"uncertainty.{key}", bare, doubtful)
        try:
            table = build(raw)
        except ValidationError as failure:
            refused = {error["loc"] for error in failure.errors()}
            if found := worst(slips[key] for key in slips if (key,) in refused).messages:
                raise InputError(f"{found[0]} A number with a % needs quotes.") from failure
            raise
        table._slips = worst(slips.values())
        return table

    @property
    def slips(self) -> Quality:
        return self._slips


class Transducers(SiteTable):
    carrier: Annotated[float, amount(units.FREQUENCY, *messages.CARRIER_HZ)] = 307e3
    burst_cycles: int = Field(
        default=6, ge=messages.BURST_CYCLES[0], le=messages.BURST_CYCLES[1], strict=True
    )
    #: An element's diameter, which only crossed paths need.
    face: Annotated[float, amount(units.LENGTH, 0.001, 0.1)] = 0.015


class Visits(SiteTable):
    duration: Duration = 60.0
    sweeps: int = Field(default=1, ge=1, le=MAX_SWEEPS, strict=True)


class SlowInput(SiteTable):
    """A sensor on a slow input, with a straight line through two points of its calibration.

    Those points are also the ends of its span, unless `span` gives others.
    """

    name: SlowName
    channel: int = Field(ge=1, le=messages.SLOW_INPUTS, strict=True)
    board: BoardNumber = 1
    volts: tuple[float, float]
    values: tuple[float, float]
    uncertainty: float = Field(ge=0)
    span: tuple[float, float] | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_si(cls, raw: Any) -> Any:
        if not isinstance(raw, dict) or str(raw.get("name")) not in SLOW_DIMENSIONS:
            return raw
        parse = SLOW_DIMENSIONS[raw["name"]].parse
        converted = dict(raw)
        for key in ("values", "span"):
            if isinstance(raw.get(key), list):
                converted[key] = [parse(str(value)) for value in raw[key]]
        if "uncertainty" in raw:
            converted["uncertainty"] = parse(str(raw["uncertainty"]))
        return converted

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        for volts in self.volts:
            require_within("A calibration point", volts, 0, 3.3, "V")
        if len(set(self.volts)) < 2 or len(set(self.values)) < 2:
            raise InputError("The two calibration points must differ in volts and in value.")
        if self.span and self.span[0] == self.span[1]:
            raise InputError("The two ends of the span must differ.")
        return self

    @property
    def unit(self) -> str:
        return SLOW_DIMENSIONS[self.name].si

    @property
    def limits(self) -> tuple[float, float]:
        """The lower and the upper end of its span."""
        ends = self.span or self.values
        return min(ends), max(ends)

    @property
    def _per_volt(self) -> float:
        return (self.values[1] - self.values[0]) / (self.volts[1] - self.volts[0])

    def reading(self, counts: Floats) -> Floats:
        """What the ADC's counts stand for, in SI."""
        volts = counts * messages.SLOW_VOLTS_PER_COUNT
        return self.values[0] + self._per_volt * (volts - self.volts[0])

    def volts_at(self, value: float) -> float:
        return self.volts[0] + (value - self.values[0]) / self._per_volt


class SiteFile(SiteTable):
    version: Literal[1]
    name: Name
    water: Water = Water()
    transducers: Transducers = Transducers()
    input: tuple[SlowInput, ...] = ()

    @model_validator(mode="after")
    def _inputs_differ(self) -> Self:
        require_distinct("input", [f"the name {one.name}" for one in self.input])
        require_distinct("input", [f"channel {i.channel} of board {i.board}" for i in self.input])
        return self

    @property
    def suits_crossing(self) -> bool:
        """Whether the site is meant to be measured with crossed paths."""
        return False

    @property
    def slips(self) -> Quality:
        """Figures that are allowed, and yet are probably not what was meant."""
        return GOOD


def require_distinct(kind: str, claims: list[str]) -> None:
    for index, claim in enumerate(claims):
        if claim in claims[:index]:
            raise InputError(f"More than one {kind} has {claim}.")


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    document = load_toml(text, origin)
    if isinstance(version := document.get("version"), int) and version > SITE_VERSION:
        raise InputError(
            f"{origin}: this site file has version {version}, and this headrace reads up to "
            f"{SITE_VERSION}. Install a newer one."
        )
    return document


_Model = TypeVar("_Model", bound=BaseModel)


def validate(model: type[_Model], document: Mapping[str, Any], origin: str) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        # A list whose entries all failed is reported as too short as well, which would mislead.
        errors = [e for e in failure.errors() if e["type"] != "too_short"] or failure.errors()
        lines = [f"{_place(origin, document, e['loc'])}: {_cause(model, e)}" for e in errors[:5]]
        raise InputError("\n".join(lines)) from failure


def _place(origin: str, document: Any, location: tuple[int | str, ...]) -> str:
    parts = [origin]
    for step in location:
        try:
            document = document[step]
        except (KeyError, IndexError, TypeError):
            document = None
        if isinstance(step, int):
            name = document.get("name") if isinstance(document, dict) else None
            parts[-1] = f"{parts[-1].removesuffix('s')} {name or step + 1}"
        else:
            parts.append(step)
    return ", ".join(parts)


def _cause(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing":
        return "This is missing."
    if error["type"] == "extra_forbidden":
        schema = model.model_json_schema()
        keys = [
            key
            for t in (schema, *schema.get("$defs", {}).values())
            for key in t.get("properties", ())
        ]
        written = str(error["loc"][-1])
        near = difflib.get_close_matches(written.lower(), set(keys) - {written}, 1)
        return "This key is not known here." + (f" Is it '{near[0]}'?" if near else "")
    return f"{error['msg']}."


# The former name, until the campaign has moved.
Table = SiteTable
