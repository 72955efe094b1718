"""Reading a result back from the JSON that `--json` prints."""

import json
import math
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, StrictFloat, ValidationError

from headrace.core.account import Account
from headrace.core.budget import Origin, Term
from headrace.core.errors import InputError
from headrace.core.quality import Grade, Quality, caution
from headrace.core.quantity import Quantity
from headrace.core.result import RESULT_FORMAT, RESULT_VERSION, Omission, Result
from headrace.core.units import DISCHARGE
from headrace.formats.text import read_text

LARGEST_BYTES = 100_000_000
_FIRST_BYTES = 256
# White space, the bytes of byte-order marks, and the zeros of UTF-16.
_BEFORE_JSON = b" \t\r\n\xef\xbb\xbf\xfe\xff\0"
# Release 1.0 stored only a term's name and size. Its random terms are known by these words.
_RANDOM_WORDS = ("scatter", "noise", "averaging time")
# What each of pydantic's kinds of error means in a stored result.
_CAUSES = {
    "missing": "is missing",
    "float_type": "must be a number",
    "string_type": "must be text",
    "bool_type": "must be true or false",
    "list_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
}

#: JSON has null for a number that is not finite.
_Number = Annotated[
    StrictFloat, BeforeValidator(lambda value: math.nan if value is None else value)
]


class _StoredQuantity(BaseModel):
    value: _Number
    u95: _Number
    unit: str | None = None


class _StoredTerm(BaseModel):
    source: str
    u95: _Number
    u: _Number = math.nan
    dof: Annotated[float, Field(gt=0)] | None = None
    type: Literal["A", "B"] = "B"
    shared: bool = True
    origin: Origin = "assumed"
    value: float | None = None
    input_u: float | None = None
    input_unit: str = ""
    sensitivity: float | None = None
    parts: list["_StoredTerm"] = []

    def term(self) -> Term:
        known: dict[str, Any] = self.model_dump() | {"dof": self.dof or math.inf}
        known["parts"] = tuple(part.term() for part in self.parts)
        is_random = any(word in self.source for word in _RANDOM_WORDS)
        if is_random and "shared" not in self.model_fields_set:
            known |= {"type": "A", "shared": False, "origin": "measured"}
        return Term(**known)


class _StoredQuality(BaseModel):
    level: Grade
    messages: list[str] = []

    def quality(self) -> Quality:
        if self.level != "good" and not self.messages:
            return Quality(self.level, (f"Graded {self.level}, with no reason given.",))
        return Quality(self.level, tuple(self.messages))


class _StoredOmission(BaseModel):
    what: str
    why: str


class _StoredResult(BaseModel):
    method: str = "unknown"
    title: str | None = None
    budget: list[_StoredTerm] = []
    quality: _StoredQuality | None = None
    left_out: list[_StoredOmission] = []
    settings: dict[str, Any] = {}
    account: list[Account] = []


_Model = TypeVar("_Model", bound=BaseModel)
_OWN_KEYS = frozenset(("format", "version", "inputs", *_StoredResult.model_fields))


def read_result(path: str | Path) -> Result:
    """Open a result that `--json` stored, in this or any earlier release.

    Parameters
    ----------
    path : str or Path
        A JSON file of up to 100 MB. Any object with a quantity in it will do, such as
        `{"discharge": {"value": 35.4, "u95": 0.3}}` from another instrument.

    Returns
    -------
    Result
        Its `inputs` name the file itself. Its `details` stay as the JSON has them, and it has no
        tables or figures but the budget.

    Examples
    --------
    >>> read_result("docs/examples/compare-a.json").discharge.unit
    'm3/s'
    """
    text, source = read_text(Path(path), LARGEST_BYTES)
    try:
        document = _parse(text)
        _require_version(document)
        stored = _validated(_StoredResult, document)
        quantities = {
            key: _quantity(key, value)
            for key, value in document.items()
            if key not in _OWN_KEYS and _is_quantity(key, value)
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return Result(
        stored.method,
        stored.title or stored.method,
        quantities,
        [term.term() for term in stored.budget],
        stored.quality.quality() if stored.quality else caution("The file states no quality."),
        {k: v for k, v in document.items() if k not in _OWN_KEYS and k not in quantities},
        [Omission(omission.what, omission.why) for omission in stored.left_out],
        stored.settings,
        [source],
        account=stored.account,
    )


def is_result(path: Path) -> bool:
    """Whether a file begins as a JSON object does, in UTF-8 or UTF-16."""
    try:
        with path.open("rb") as file:
            return file.read(_FIRST_BYTES).lstrip(_BEFORE_JSON).startswith(b"{")
    except OSError:
        return False


def _parse(text: str) -> dict[str, Any]:
    try:
        document = json.loads(text, object_pairs_hook=_unique, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno} is not JSON ({error.msg}). "
            "Save a result with --json."
        ) from error
    except RecursionError as error:
        raise InputError("the JSON is nested too deeply to be a result.") from error
    if not isinstance(document, dict):
        raise InputError("the JSON is not one object. Save a result with --json.")
    return document


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {key!r} stands twice in one object. Keep one.")
        document[key] = value
    return document


def _require_version(document: dict[str, Any]) -> None:
    if (name := document.get("format", RESULT_FORMAT)) != RESULT_FORMAT:
        raise InputError(f"its format is {name!r}, not '{RESULT_FORMAT}'.")
    if (version := document.get("version", RESULT_VERSION)) != RESULT_VERSION:
        raise InputError(
            f"it is a result of format version {str(version).removesuffix('.0')}, and this "
            f"headrace reads version {RESULT_VERSION}. Update headrace."
        )


def _validated(model: type[_Model], entry: Any, *within: str) -> _Model:
    try:
        return model.model_validate(entry)
    except ValidationError as error:
        first = error.errors()[0]
        *outer, key = (*within, *(part for part in first["loc"] if isinstance(part, str)))
        cause = _CAUSES.get(first["type"], first["msg"].replace("Input should", "must"))
        if not first["loc"]:
            raise InputError(f"in {key!r}, give 'value', 'u95' and 'unit'.") from error
        raise InputError("".join(f"in {o!r}, " for o in outer) + f"{key!r} {cause}.") from error


def _is_quantity(key: str, value: Any) -> bool:
    if key == "discharge":
        return value is not None
    return isinstance(value, dict) and {"value", "u95"} <= value.keys()


def _quantity(key: str, entry: Any) -> Quantity:
    stored = _validated(_StoredQuantity, entry, key)
    if key != "discharge":
        return Quantity(stored.value, stored.u95, stored.unit or "")
    scale = DISCHARGE.unit(DISCHARGE.si if stored.unit is None else stored.unit).scale
    return Quantity(stored.value * scale, stored.u95 * scale, DISCHARGE.si)
