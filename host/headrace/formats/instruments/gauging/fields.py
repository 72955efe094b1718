"""What the instruments' text files share: named fields, rounded numbers, and station means."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from headrace.core.errors import InputError
from headrace.core.quality import GOOD, Quality, caution, warning
from headrace.core.units import FOOT_M
from headrace.velocity_area.verticals import Stated

#: Rounding moves a number by half a step, and a little is added for the arithmetic.
_OVER_HALF = 0.51
_NUMBER = re.compile(r"([-+]?(?=[.,]?\d)\d{0,12})(?:[.,](\d{0,20}))?\*?(?:\s+[^\d\s].*)?")


def key(name: str) -> str:
    """A field's name in lower case, without a bracketed unit, spaces or punctuation."""
    return re.sub(r"\(.*|[^a-z0-9%]", "", name.lower())


@dataclass(frozen=True)
class NamedFields:
    """The named fields of a row or a header; `place` says where the user finds them."""

    place: str
    cells: Mapping[str, str]

    @classmethod
    def of(cls, place: str, pairs: Iterable[tuple[str, str]]) -> "NamedFields":
        """Of two fields with one name, the first counts."""
        return cls(place, {key(name): text.strip() for name, text in reversed(list(pairs))})

    def text(self, name: str) -> str:
        return self.cells.get(key(name), "")

    def stated(self, name: str, scale: float = 1.0) -> Stated | None:
        """A number with either decimal mark and the step of its last digit; None if it is blank."""
        if not (text := self.text(name)):
            return None
        if (match := _NUMBER.fullmatch(text)) is None:
            raise InputError(f"{self.place}: {name} is '{text[:40]}', which is not a number.")
        decimals = match[2] or ""
        return Stated(float(f"{match[1]}.{decimals}0") * scale, 10.0 ** -len(decimals) * scale)

    def number(self, name: str, default: float | None = None) -> float:
        """A number, which must be there unless it has a default."""
        if stated := self.stated(name):
            return stated.value
        if default is None:
            raise InputError(f"{self.place}: {name} is missing. The file may be cut short.")
        return default

    def length_unit_m(self, name: str) -> float:
        """The file's unit of length, from the field that names its system."""
        system = self.text(name).lower()
        if system.startswith(("eng", "sae", "imp", "us")):
            return FOOT_M
        if system.startswith(("met", "si")):
            return 1.0
        raise InputError(f"{self.place}: {name} is '{system}', neither metric nor US units.")

    @contextlib.contextmanager
    def located(self) -> Iterator[None]:
        """Lead any refusal with this place."""
        try:
            yield
        except InputError as error:
            if str(error).startswith("line "):
                raise
            raise InputError(f"{self.place}: {error}") from error


def check_labels(text: str, unit_m: float) -> Quality:
    """Whether the columns' own labels bear out the unit that the header names."""
    named, other = ("ft", "m") if unit_m == FOOT_M else ("m", "ft")
    if f"({other})" in text and f"({named})" not in text:
        return warning(
            f"The header's units are {named}, which are used, but the columns are labelled "
            f"{other}. Export the file again."
        )
    return GOOD


def split_table(
    lines: Sequence[Sequence[str]], *first_names: str
) -> tuple[Sequence[Sequence[str]], list[NamedFields]]:
    """The lines above the table of stations, and its rows, which begin with a count or time."""
    wanted = [key(name) for name in first_names]
    for at, names in enumerate(lines):
        if [key(name) for name in names[: len(wanted)]] == wanted:
            return lines[:at], [
                NamedFields.of(f"line {number}", zip(names, cells, strict=False))
                for number, cells in enumerate(lines[at + 1 :], at + 2)
                if cells and re.fullmatch(r"\s*\d[\d:]*(\s*[AP]M)?\s*", cells[0])
            ]
    raise InputError(
        f"the table of stations, headed '{' '.join(first_names)}', is missing. "
        "The file may be cut short; export it again."
    )


def by_vertical(rows: Sequence[NamedFields], *names: str) -> list[list[NamedFields]]:
    """Neighbouring rows that agree in these fields."""
    found = itertools.groupby(rows, lambda row: [row.number(name) for name in names])
    return [list(group) for _, group in found]


def finest_step(rows: Sequence[NamedFields], name: str, scale: float) -> float:
    """The step to which a column is rounded."""
    return min((stated.step for row in rows if (stated := row.stated(name, scale))), default=0.0)


def reconcile(
    place: str, readings: Sequence[float], step: float, stated: Stated | None
) -> tuple[float, Quality]:
    """A vertical's mean velocity, from its points and the mean that the instrument wrote.

    `readings` are what the points give by each convention that the file leaves open, the usual one
    first, each known to `step`. Where one matches the stated mean, the finer of the two is taken.
    Points that fit no known method give no readings, and the stated mean stands.
    """
    if not readings:
        if stated is None:
            raise InputError(f"{place}: the vertical has no mean velocity and no known method.")
        return stated.value, GOOD
    if stated is None:
        return readings[0], GOOD
    for reading in readings:
        if abs(reading - stated.value) <= _OVER_HALF * (step + stated.step) + 1e-9:
            return (stated.value if stated.step < 0.5 * step else reading), GOOD
    return readings[0], caution(
        f"At {place} the readings give a mean of {readings[0]:.4g} m/s, but the file states "
        f"{stated.value:.4g} m/s. The readings are used."
    )
