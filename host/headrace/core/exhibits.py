"""Tables and plots, as data in SI. A method says what to show; each face decides how."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from headrace.core.budget import Term
from headrace.core.quality import Grade, Quality
from headrace.core.quantity import Quantity

Cell = str | int | float | Quantity | Quality | None


@dataclass(frozen=True)
class Axis:
    """The heading of a column or of a plot's axis. A face converts `unit` for display.

    A `fraction` is shown in per cent, a `count` in whole numbers, and an unknown unit as it is.
    In a column, bare numbers share the decimal place that gives the largest its `digits`.
    """

    label: str
    unit: str = ""
    log: bool = False
    downward: bool = False
    digits: int = 4


@dataclass(frozen=True)
class Listing:
    """A table. The terminal prints it too, unless it is `report_only`."""

    title: str
    columns: Sequence[Axis]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    report_only: bool = False


@dataclass(frozen=True)
class Line:
    """A curve. Marks of one `group` share a colour; a `dashed` line is a model or a reference."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    group: int = 0
    dashed: bool = False


@dataclass(frozen=True)
class Points:
    """Readings, with their 95 % intervals. `hollow` ones were left out or filled in."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    group: int = 0
    x_u95: ArrayLike | None = None
    y_u95: ArrayLike | None = None
    hollow: bool = False


@dataclass(frozen=True)
class Band:
    """The area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    group: int = 0


@dataclass(frozen=True)
class Span:
    """A shaded range of x, such as a window in time."""

    start: float
    end: float
    label: str = ""


@dataclass(frozen=True)
class Arrows:
    """Vectors (u, v) from the points (x, y), drawn at their true angle and to a common scale."""

    x: ArrayLike
    y: ArrayLike
    u: ArrayLike
    v: ArrayLike
    label: str = ""
    group: int = 0
    unit: str = "m/s"


@dataclass(frozen=True)
class Contours:
    """A field over a grid. `x`, `y` and `z` are 2-D and of one shape; NaN is left blank.

    `limits` are the least and greatest `z` of the colour scale, so that maps in several plots can
    be compared by eye. The fields of one plot always share a scale and a colour bar.
    """

    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    axis: Axis
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Outline:
    """A closed shape filled with water."""

    x: ArrayLike
    y: ArrayLike


@dataclass(frozen=True)
class Label:
    """Text at a point, or just `below` it, clear of a mark that is there."""

    x: float
    y: float
    text: str
    below: bool = False


Mark = Line | Points | Band | Span | Arrows | Contours | Outline | Label


@dataclass(frozen=True)
class Plot:
    """Marks on a pair of axes. `to_scale` keeps shapes true; a `small` plot shares a row."""

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    note: str = ""
    to_scale: bool = False
    small: bool = False


@dataclass(frozen=True)
class Chapter:
    """Starts a numbered part of the report, which runs to the next. `text` is its introduction.

    A blank line in the text starts a new paragraph. The terminal leaves chapters out.
    """

    title: str
    text: str = ""


@dataclass(frozen=True)
class Budget:
    """The uncertainty budget of a `quantity` other than the result's first, for the report."""

    title: str
    quantity: Quantity
    terms: Sequence[Term]


@dataclass(frozen=True)
class Verdict:
    """A judgement in a few `words`, such as "Guarantee met", and the `basis` that it rests on.

    Every face shows it first. `grade` is its colour: good if met, and a warning if not.
    """

    words: str
    basis: str
    grade: Grade


@dataclass(frozen=True)
class TitlePage:
    """Gives the report a title page and a list of contents.

    `facts` are labels with their text, such as ("Plant", "Low Falls"). `signatories` are roles with
    their names, which may be empty; each gets a line to sign on.
    """

    facts: Sequence[tuple[str, str]]
    signatories: Sequence[tuple[str, str]] = ()


Exhibit = Listing | Plot | Chapter | Budget | Verdict | TitlePage
