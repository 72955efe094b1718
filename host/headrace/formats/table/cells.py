"""What a cell or a row looks like, before any column gives it a meaning."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# A workbook's numbers stay floats, so that no decimal mark can be mistaken in them.
Cell = str | float

# What people and programs write where they have no value, in lower case.
MISSING = frozenset(
    [
        *("", "nan", "-nan", "nat", "na", "n/a", "n.a.", "<na>", "null", "none", "missing"),
        *("#n/a", "#nv", "#n/d", "-", "--", "---", "----", "-----", "–", "—"),
        *("err", "error", "no data", "bad", "over", "overrange", "over range", "overflow"),
    ]
)
COMMENT_MARKS = ("#", "//", "%", "!")
# What people and loggers write beside a reading that is not to be used.
STRIKES_OUT = re.compile(
    r"(?i)\b(?:bad|invalid|void|suspect|faulty|reject(?:ed)?|discard(?:ed)?|excluded?|ignored?"
    r"|aborted|(?:do not|don't|not) used?|not valid|ungültig|verworfen)\b"
)
_LONGEST_VALUE = 60
_LONGEST_QUOTE = 60

_VALUE = re.compile(
    r"(?:[-+] ?|[−–(])?[.,]?\d[\d.,'’\s]*(?:[eEdD][-+−]?\d+)?[-)]?(?: ?[%°])?"
    r"|\d{1,4}[-/.](?:\d\d?|[^\W\d_]{3,9})[-/.]\d{1,4}(?:[T\s,_].*)?"
    r"|(?:.{6,20}\s)?\d+:\d\d[\d:.,]*(?:\s*[a-zA-Z. ]{1,5})?(?: [\d/.-]{4,10})?"
    r"|\d{8}T\d{6}.*|\d\d?h\d\d.*|\d\d? ?(?:m|min|') ?\d[\d.,]* ?(?:s|sec|\")"
)
_MEASURE = re.compile(r"[-+−]?\d[\d.,]*\s?[^\W\d_][\w/]{0,5}")
_FAILED_FORMULA = re.compile(r"#N/?[AVD]|#[A-Z/0]+[!?]|#{5,}")


class Row(NamedTuple):
    """A row's trimmed cells, and its number in the file."""

    number: int
    cells: list[Cell]

    def at(self, index: int) -> str:
        """A cell as text; empty if the row stops short of it."""
        return as_text(self.cells[index]) if index < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty, as text."""
        return [as_text(cell) for cell in self.cells if cell != ""]

    @property
    def text(self) -> str:
        return " ".join(self.filled)


class CellError(Exception):
    """A cell cannot be read. `index` counts the column's cells; the reader adds the place."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(cause)
        self.index = index


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def shortened(cell: Cell) -> str:
    """A cell for a message: short, and with nothing that a terminal would act on."""
    text = "".join(c if c.isprintable() else "?" for c in as_text(cell)[: _LONGEST_QUOTE + 1])
    return f"{text[:_LONGEST_QUOTE]}…" if len(text) > _LONGEST_QUOTE else text


def quoted(cell: Cell) -> str:
    return f"'{shortened(cell)}'"


def is_value(cell: Cell) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    if not isinstance(cell, str):
        return True
    if cell.replace(".", "", 1).isdecimal():
        return len(cell) < _LONGEST_VALUE
    text = cell.replace("．", ".")
    return len(text) < _LONGEST_VALUE and bool(_VALUE.fullmatch(text) or _MEASURE.fullmatch(text))


def is_word(cell: Cell) -> bool:
    """Whether a cell holds text that is neither a value nor a mark for a missing one."""
    return not is_value(cell) and as_text(cell).casefold() not in MISSING


def is_marked(cells: Sequence[Cell]) -> bool:
    """Whether a row starts with a comment mark. A spreadsheet's #N/A or #DIV/0! is not one."""
    first = cells[0]
    if not isinstance(first, str) or not first.startswith(COMMENT_MARKS):
        return False
    return not (_FAILED_FORMULA.fullmatch(first) if cells[1:] else first == "#N/A")


def has_hash_label(cells: Sequence[Cell]) -> bool:
    """Whether a row is a label such as "#7" or "#7 repeat", followed mostly by values.

    >>> has_hash_label(["#7 repeat", "790.2", "2.52"]), has_hash_label(["# gate", "50"])
    (True, False)
    """
    rest = [cell for cell in cells[1:] if cell != ""]
    values = sum(map(is_value, rest))
    label = re.match(r"#(?:\s?(\d)|[^\s#])", as_text(cells[0]))
    return bool(label and 2 * values > len(rest) and (label[1] or values > 1))


def is_comment(cells: Sequence[Cell]) -> bool:
    """Whether a row is a comment, as far as can be told without its table."""
    return is_marked(cells) and not has_hash_label(cells)


def filled_width(cells: Sequence[Cell]) -> int:
    """The number of cells up to the last that is not empty."""
    width = len(cells)
    while width and cells[width - 1] == "":
        width -= 1
    return width
