"""The parts of a result as plain text, ready for any face to lay out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from headrace.core.exhibits import Axis, Cell, Contours, Exhibit, Listing, Plot
from headrace.core.quality import Grade, Quality
from headrace.core.quantity import Quantity
from headrace.core.result import Result, plain
from headrace.report.display import (
    MISSING,
    DisplayUnit,
    capitalised,
    display_unit,
    magnitude,
    printable,
    show_interval,
    show_number,
    show_quantity,
    show_word,
)

GRADE_MEANINGS: Mapping[Grade, str] = {
    "good": "Every check passed.",
    "caution": "The result holds within its uncertainty, but something needs a look.",
    "warning": "Do not sign this result as it stands.",
}
#: A relative uncertainty says nothing of an angle or a temperature, and confuses beside a per cent.
_NO_RELATIVE = ("deg", "degC", "%", "W/W", "fraction")
_NAMES = {"k": "Index coefficient k", "n": "Index exponent n"}
_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Headline:
    """A headline number. `relative` is its uncertainty in per cent, where that means anything."""

    name: str
    text: str
    relative: str


@dataclass(frozen=True)
class TextColumn:
    label: str
    unit: str
    numeric: bool


@dataclass(frozen=True)
class TextCell:
    text: str
    grade: Grade | None = None


@dataclass(frozen=True)
class TextTable:
    """A listing in words. `shares`, from 0 to 1, are drawn as a bar beside each row."""

    title: str
    columns: Sequence[TextColumn]
    rows: Sequence[Sequence[TextCell]]
    note: str = ""
    shares: Sequence[float] = ()
    total: Sequence[str] = ()


def exhibits_of(result: Result, kind: type[_Kind]) -> list[_Kind]:
    """The result's exhibits of one kind, in their order."""
    return [exhibit for exhibit in result.exhibits if isinstance(exhibit, kind)]


def is_map(exhibit: Exhibit) -> bool:
    """Whether an exhibit is a plot of a field."""
    return isinstance(exhibit, Plot) and any(isinstance(m, Contours) for m in exhibit.marks)


def headlines(result: Result, units: str) -> list[Headline]:
    """The result's quantities as text, in "si" or "us" units."""
    return [_headline(key, quantity, units) for key, quantity in result.quantities.items()]


def _headline(key: str, quantity: Quantity, units: str) -> Headline:
    text = printable(show_quantity(quantity, units))
    if key.endswith("_gain"):
        text = text.replace("%", "points")  # It is a difference of two efficiencies.
    name = _NAMES.get(key) or capitalised(printable(key).replace("_", " "))
    return Headline(name, text, _relative(quantity))


def _relative(quantity: Quantity) -> str:
    if quantity.unit in _NO_RELATIVE:
        return ""
    share = quantity.relative_u95
    return f"± {show_number(100 * share, 2)} %" if 0 < share < 10 else ""


def omission_listing(result: Result) -> Listing:
    """What the result leaves out, and why."""
    rows = [(omission.what, omission.why) for omission in result.left_out]
    return Listing("Left out", [Axis("What"), Axis("Why")], rows)


def listing_table(listing: Listing, units: str) -> TextTable:
    """A listing as text, in "si" or "us" units."""
    columns = [
        _column(axis, [row[i] if i < len(row) else None for row in listing.rows], units)
        for i, axis in enumerate(listing.columns)
    ]
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    headings = [heading for heading, _ in columns]
    return TextTable(printable(listing.title), headings, rows, printable(listing.note))


def _column(axis: Axis, cells: Sequence[Cell], units: str) -> tuple[TextColumn, list[TextCell]]:
    """One column, in one unit and with its bare numbers to one decimal place."""
    values = [plain(cell.value if isinstance(cell, Quantity) else cell) for cell in cells]
    numbers = [float(value) for value in values if type(value) in (int, float)]
    unit = display_unit(axis.unit, units, magnitude(numbers))
    largest = magnitude(unit.from_si(numbers))
    blank = all(cell is None for cell in cells)
    heading = TextColumn(printable(axis.label), printable(unit.symbol), bool(numbers) or blank)
    return heading, [_cell(cell, axis, unit, largest, units) for cell in cells]


def _cell(cell: Cell, axis: Axis, unit: DisplayUnit, largest: float, units: str) -> TextCell:
    if cell is None:
        return TextCell(MISSING)
    if isinstance(cell, Quality):
        return TextCell(cell.level, cell.level)
    if isinstance(cell, Quantity):
        text = show_interval(unit.quantity(cell)) if axis.unit else show_quantity(cell, units)
        return TextCell(printable(text))
    value = plain(cell)
    if isinstance(value, bool | str):
        return TextCell(show_word(value))
    if isinstance(value, int) and unit.size.scale == 1 and not unit.size.offset:
        return TextCell(str(value))
    return TextCell(show_number(float(unit.from_si(cell)), axis.digits, beside=largest))
