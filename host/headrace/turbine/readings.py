"""The operating points of a turbine test."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from headrace.core.arrays import Bools, Floats
from headrace.core.budget import DOUBTFUL_FRACTION, IMPLAUSIBLE_FRACTION
from headrace.core.errors import InputError, require_within
from headrace.core.quality import GOOD, Quality, caution, graded
from headrace.core.result import Omission

MOST_POINTS = 100_000
# No reading in SI is outside these sizes, and products of several still fit a float.
_SMALLEST, _LARGEST = 1e-12, 1e12


@dataclass(frozen=True)
class TurbineTolerances:
    """The errors that all points of a test share, each at 95 % and as a fraction of its value.

    The defaults are assumptions, typical of a careful field test. A fraction is not a per cent:
    0.2 means 20 %, and a result that rests on such a figure names the likely slip.

    Parameters
    ----------
    discharge : float
        Of the discharge, at a point that states no uncertainty of its own.
    power : float
        Of the power as it is read.
    head : float
        Of the head as the gauges read it, before the velocity heads are added.
    generator : float
        Of the shaft power, from the generator's losses. It counts only where those are added.

    Examples
    --------
    >>> TurbineTolerances(power=0.002).power
    0.002
    """

    discharge: float = 0.01
    power: float = 0.005
    head: float = 0.003
    generator: float = 0.002

    def __post_init__(self) -> None:
        for name, share in vars(self).items():
            require_within(f"The uncertainty of the {name}", 100 * share, 0, 20, "%")

    def checks(self) -> Iterator[Quality]:
        """Name each figure that looks like a per cent without its sign."""
        for name, share in vars(self).items():
            # A discharge by a rough method may really be as poor as no other instrument is.
            least = IMPLAUSIBLE_FRACTION if name == "discharge" else DOUBTFUL_FRACTION
            message = (
                f"The uncertainty of the {name} is taken as {100 * share:g} %. If {share:g} % was "
                f"meant, write {share:g}%, with the per cent sign, or {share / 100:g}."
            )
            yield graded(share, least, IMPLAUSIBLE_FRACTION, message)


@dataclass(frozen=True)
class Readings:
    """Columns by name, in SI, with a row for each operating point and NaN for what is missing.

    A column `x_u95` is the uncertainty of the column `x`, and `x_scatter_u95` the part of that
    which differs from one point to the next. `names` are the points' labels. The columns `blade`
    and `gate` stay on the plant's own scales, which `units` name.
    """

    columns: Mapping[str, ArrayLike]
    names: Sequence[str] = ()
    qualities: Sequence[Quality] = field(default=(), repr=False)
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shapes = {np.shape(column) for column in self.columns.values()}
        shapes |= {(len(labels),) for labels in (self.names, self.qualities) if labels}
        if len(shapes) != 1 or len(next(iter(shapes))) != 1:
            raise InputError("The readings must be columns of one length.")
        require_within("The number of points", len(self), 1, MOST_POINTS)
        for column in self.columns:
            size = np.abs(self[column])
            self.refuse((size > _LARGEST) | ((size > 0) & (size < _SMALLEST)), column, "is absurd")
            if column.endswith("_u95"):
                self.refuse(self[column] < 0, column, "must not be below zero")

    def __len__(self) -> int:
        return int(np.size(next(iter(self.columns.values()))))

    def __contains__(self, column: object) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Floats:
        if column not in self.columns:
            raise InputError(f"There is no '{column}' among the readings.")
        return np.asarray(self.columns[column], float)

    def name(self, row: int) -> str:
        return self.names[row] if self.names else f"point {row + 1}"

    def place(self, row: int) -> str:
        """The point's name, as a sentence can use it."""
        return place_of(self.name(row))

    def get(self, column: str, row: int) -> float | None:
        """One reading, or None if it is missing."""
        known = column in self and not np.isnan(value := float(self[column][row]))
        return value if known else None

    def quality(self, row: int) -> Quality:
        return self.qualities[row] if self.qualities else GOOD

    def refuse(self, faulty: Bools, column: str, fault: str) -> None:
        """Refuse the first faulty reading of a column, by its place."""
        if faulty.any():
            row = int(faulty.argmax())
            value = "missing" if np.isnan(self[column][row]) else f"{self[column][row]:g}"
            raise InputError(f"At {self.place(row)}, {column} is {value}; it {fault}.")

    def relative_u95(self, column: str, otherwise: float) -> Floats:
        """Each point's own relative uncertainty, or `otherwise` where it states none."""
        if f"{column}_u95" not in self or column not in self:
            return np.full(len(self), otherwise)
        share = self[f"{column}_u95"] / np.abs(self[column])
        return np.where(np.isnan(share), otherwise, share)

    def without(self, faulty: Bools, why: str) -> tuple["Readings", list[Omission]]:
        """The other points, and a note of those that go. Refuses to leave none."""
        gone, kept = np.flatnonzero(faulty).tolist(), np.flatnonzero(~faulty).tolist()
        if not gone:
            return self, []
        if not kept:
            raise InputError(f"No point can be used. {why}")
        what = ", ".join(self.place(row) for row in gone[:3])
        what += f" and {len(gone) - 3} more" if len(gone) > 3 else ""
        rest = Readings(
            {column: self[column][kept] for column in self.columns},
            [self.name(row) for row in kept],
            [self.quality(row) for row in kept],
            self.units,
        )
        return rest, [Omission(what, why)]

    def complete(self, *columns: str) -> tuple["Readings", list[Omission]]:
        """The points that have all of these columns, and a note of the others."""
        rest, omissions = self, []
        for column in columns:
            rest, gone = rest.without(np.isnan(rest[column]), f"The {column} is missing.")
            omissions += gone
        return rest, omissions

    def inherited(self) -> list[Quality]:
        """What was found wrong with the measurements behind the points."""
        return [q.at(self.place(row)) for row, q in enumerate(self.qualities) if q != GOOD]


def place_of(name: str) -> str:
    """A label as a sentence can use it.

    >>> place_of("7"), place_of("row 3")
    ('point 7', 'row 3')
    """
    return name if re.search(r"(?i)\b(row|point)|\d to \d", name) else f"point {name}"


def omitted(omissions: Sequence[Omission]) -> list[Quality]:
    return [caution(f"Left out: {omission.what}. {omission.why}") for omission in omissions]
