"""What every method returns."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from headrace.core.account import Account
from headrace.core.budget import Term, expanded
from headrace.core.exhibits import Exhibit, Plot
from headrace.core.quality import GOOD, Quality
from headrace.core.quantity import Quantity
from headrace.core.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

RESULT_FORMAT = "headrace-result"
RESULT_VERSION = 1


@dataclass(frozen=True)
class Omission:
    """Data that the result does not use.

    Parameters
    ----------
    what : str
        The level, transect, rows or readings.
    why : str
        The reason.

    Examples
    --------
    >>> Omission("Bay A, level 3", "Left out by the user.").what
    'Bay A, level 3'
    """

    what: str
    why: str


@dataclass(frozen=True)
class Source:
    """An input of a result, by name and content.

    Parameters
    ----------
    file : str
        Its name.
    sha256 : str
        The SHA-256 hash of its bytes, in hexadecimal.

    Examples
    --------
    >>> import headrace
    >>> headrace.read_result("docs/examples/compare-a.json").inputs[0].file
    'compare-a.json'
    """

    file: str
    sha256: str


@dataclass(frozen=True)
class Result:
    """A method's findings, with all that is needed to judge them and to get them again.

    It shows itself in a notebook. Each of its `quantities` and `details` is also an attribute, as
    in `result.levels`, and a top-level key of `to_json()`.

    Parameters
    ----------
    method, title : str
        The command that gives this result, and a heading for it.
    quantities : mapping of str to Quantity
        The headline numbers, such as `discharge`.
    budget : sequence of Term
        The uncertainty budget of the first quantity.
    quality : Quality
        The grade, with its reasons.
    details : mapping
        The method's further findings, such as its levels or points. Its function lists them.
    left_out : sequence of Omission
        What was not used, and why.
    settings : mapping
        The settings that give this result again, in SI.
    inputs : sequence of Source
        The files that it is from.
    drawing, exhibits
        The section, tables and plots, as private types. Use `tables()` and `figures()`.
    account : sequence of Account
        For each input, the rows and columns that were used, and those that were not and why.

    Examples
    --------
    >>> Result("gauging", "Tailrace", {"discharge": Quantity(35.41, 0.31, "m3/s")})
    <Result gauging: discharge 35.41 ± 0.31 m3/s, good>
    """

    method: str
    title: str
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    budget: Sequence[Term] = ()
    quality: Quality = GOOD
    details: Mapping[str, Any] = field(default_factory=dict)
    left_out: Sequence[Omission] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    inputs: Sequence[Source] = ()
    drawing: Plot | None = field(default=None, repr=False, compare=False)
    exhibits: Sequence[Exhibit] = field(default=(), repr=False, compare=False)
    account: Sequence[Account] = ()

    def __post_init__(self) -> None:
        if (budget := expanded(self.budget)) != list(self.budget):
            object.__setattr__(self, "budget", budget)

    def __getattr__(self, name: str) -> Any:
        # Through __dict__, because copying and unpickling ask before the fields are there.
        for found in (self.__dict__.get("quantities", {}), self.__dict__.get("details", {})):
            if name in found:
                return found[name]
        raise AttributeError(f"This result has no '{name}'.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.quantities, *self.details]

    def __repr__(self) -> str:
        first = [f"{name} {quantity}" for name, quantity in self.quantities.items()][:1]
        return f"<Result {self.method}: {', '.join([*first, self.quality.level])}>"

    @property
    def discharge(self) -> Quantity | None:
        """The discharge in m³/s, where the method finds one."""
        return self.quantities.get("discharge")

    def tables(self) -> dict[str, "DataFrame"]:
        """Each table of the report as a pandas DataFrame in SI, by title."""
        from headrace.report.notebook import result_tables

        return result_tables(self)

    def figures(self, units: str = "si") -> dict[str, "Figure"]:
        """Each plot of the report as a matplotlib figure, by title, in "si" or "us" `units`."""
        from headrace.report.notebook import result_figures

        return result_figures(self, units)

    def _repr_html_(self) -> str:
        from headrace.report.notebook import result_html

        return result_html(self)

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints: SI throughout, with null for what is not a number."""
        document = {
            "format": RESULT_FORMAT,
            "version": RESULT_VERSION,
            "method": self.method,
            "title": self.title,
            **self.quantities,
            "budget": self.budget,
            "quality": self.quality,
            **self.details,
            "left_out": self.left_out,
            "settings": self.settings,
            "inputs": self.inputs,
            "account": self.account,
            "software": f"headrace {VERSION}",
        }
        return {key: plain(value) for key, value in document.items()}


def plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, PurePath) else value
