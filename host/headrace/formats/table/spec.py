"""What a command wants from a table, and what the user says about the file."""

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from headrace.core.account import Alternative
from headrace.core.errors import InputError
from headrace.core.units import TIME, Dimension

# What `--map NAME=` takes to say that a table has no such column.
NO_COLUMN = "none"
# What it takes to leave a column to the reader after all.
AS_FOUND = "auto"
TABLE_FLAGS = ("mapping", "names", "decimal", "date_order", "encoding", "sheet", "rows", "keep")
# Options that a side table takes through the mapping, as in `--map bed.sheet=Survey`.
_SIDE_OPTIONS = ("sheet", "rows", "keep")


@dataclass(frozen=True)
class Column:
    """A wanted column.

    `kind` is a dimension (numbers, converted to SI), "reading" (numbers, as the file has them),
    "time" (seconds, or dates and times in one column or several), "text", or "unused": a quantity
    that would change the result but that the method cannot take, so that finding it is a doubt.

    A header is matched first against `preferred`, then `name`, then `synonyms`, and last against
    `fallbacks`: for a head, "net head" is preferred, and for a bed, "level" is a fallback.

    `telltales` are words that betray this column in a header that matches nothing, as "ice" does in
    "Ice to WS". If the column is not found and such a header is left over, the grade is lowered.
    `effect` ends the sentence "If it is that, ...", as in "the discharge is too high". A correction
    has a `neutral` value, at which it changes nothing. Any other in a title is a doubt.

    If no header names the column, the only one in a unit of `known_by_unit` is taken, with a doubt.

    `plausible` is the range in SI that real values keep to. A value outside it lowers the grade.
    Loggers' marks for no reading, such as -9999, become NaN in every column. With `dropouts`, the
    column is a sensor's series, and exact zeros that it jumps to and from become NaN too.

    A time with `one_run` is that of one evenly sampled record. The reader then orders it, shares
    out a clock that is coarser than the samples, and takes one of several runs. Times without a
    unit are doubted if, as seconds, they span under `shortest_s` or step by over `longest_step_s`.

    A text with `one_group`, such as a unit's number, is not handed on: rows that differ in it are
    a doubt. The columns with `ditto` may be left empty, all at once, to mean the row above.
    A column is not read if the table has the one that it `yields_to`.

    With `spread_over`, several columns whose headers differ by a number, such as "v 0.2" and
    "v 0.8", are stacked into this one, and the numbers fill the column of that name.
    """

    name: str
    kind: Dimension | Literal["text", "time", "reading", "unused"]
    synonyms: Sequence[str] = ()
    required: bool = True
    _: KW_ONLY
    preferred: Sequence[str] = ()
    fallbacks: Sequence[str] = ()
    telltales: Sequence[str] = ()
    effect: str = ""
    neutral: float | None = None
    known_by_unit: Dimension | None = None
    plausible: tuple[float, float] | None = None
    dropouts: bool = False
    one_run: bool = False
    shortest_s: float = 0.0
    longest_step_s: float = math.inf
    one_group: bool = False
    ditto: bool = False
    yields_to: str = ""
    spread_over: str = ""

    @property
    def dimension(self) -> Dimension | None:
        if isinstance(self.kind, Dimension):
            return self.kind
        return TIME if self.kind == "time" else None


@dataclass(frozen=True)
class TableOptions:
    """What a table does not say for itself. Each field left out is found from the table.

    Parameters
    ----------
    mapping
        For a wanted column, its header or its number from 1, with a unit in brackets if the table
        has none: ``{"dp": "PT-4 [kPa]"}``, ``{"dp": "3"}``, or the unit alone, ``{"dp": "[kPa]"}``.
        A signal is scaled by ``"CH1 [50 kPa/V]"`` or ``"CH1 [4..20 mA = 0..250 kPa]"``.
        ``"none"`` says that the table has no such column. A side table's columns are led by its
        role, as in ``{"bed.elevation": "level"}``.
    decimal
        The decimal mark, "point" or "comma".
    date_order
        "day-first", "month-first" or "year-first".
    encoding
        A text file's code page, such as "cp1250".
    sheet
        A workbook's sheet or a TDMS file's group, by name or by number from 1.
    names
        Headers, in order, for a table that has none.
    rows
        The only rows to use, counted as an editor does, such as "10-459" or "2-5,8-".
    keep
        Rows to take as they stand, although they look like comments, summaries or dropouts.
    role
        Set by `for_table`; it leads the names in advice.

    Examples
    --------
    >>> TableOptions(mapping={"dp": "PT-4 [kPa]"}, decimal="comma").settings()
    {'mapping': {'dp': 'PT-4 [kPa]'}, 'decimal': 'comma'}
    """

    mapping: Mapping[str, str] = field(default_factory=dict)
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    encoding: str | None = None
    sheet: str | None = None
    names: Sequence[str] = ()
    rows: str | None = None
    keep: str | None = None
    role: str = ""

    @classmethod
    def from_flags(cls, flags: Mapping[str, Any]) -> "TableOptions":
        """The options as a command line or a form has them, under the keys `TABLE_FLAGS`.

        >>> TableOptions.from_flags({"mapping": ["dp=PT4 [kPa]"], "names": "t, PT4"}).settings()
        {'mapping': {'dp': 'PT4 [kPa]'}, 'names': ('t', 'PT4')}
        """
        given: dict[str, Any] = {name: flags[name] for name in TABLE_FLAGS if flags.get(name)}
        if "names" in given:
            given["names"] = tuple(name.strip() for name in given["names"].split(","))
        given["mapping"] = _mapping(given.get("mapping", ()))
        return cls(**given)

    def settings(self) -> dict[str, Any]:
        """The fields that were given, for a result's settings."""
        return {name: value for name, value in vars(self).items() if value}

    def only(self, columns: Iterable[Column]) -> "TableOptions":
        """The same without mappings of other columns, for a command that reads several tables."""
        names = {column.name for column in columns}
        mapping = {name: header for name, header in self.mapping.items() if name in names}
        return dataclasses.replace(self, mapping=mapping)

    def without(self, columns: Iterable[Column]) -> "TableOptions":
        """The same without mappings of these columns."""
        names = {column.name for column in columns}
        mapping = {name: header for name, header in self.mapping.items() if name not in names}
        return dataclasses.replace(self, mapping=mapping)

    def spelling(self) -> "TableOptions":
        """What also holds for a table of another kind from the same computer."""
        return TableOptions(
            decimal=self.decimal, date_order=self.date_order, encoding=self.encoding
        )

    def for_table(self, role: str, like: Iterable[Column] = ()) -> "TableOptions":
        """The options of the side table `role`: the spelling, and the mappings led by its role.

        The main table's mappings of the columns `like` hold for it too, unless it has its own.

        >>> TableOptions({"time": "Zeit", "bed.elevation": "level"}).for_table("bed").mapping
        {'elevation': 'level'}
        """
        lead = f"{role.replace('-', '_')}."
        own = {n.removeprefix(lead): to for n, to in self.mapping.items() if n.startswith(lead)}
        stated: dict[str, Any] = {name: own.pop(name) for name in _SIDE_OPTIONS if name in own}
        mapping = {**self.only(like).mapping, **own}
        return dataclasses.replace(self.spelling(), mapping=mapping, role=role, **stated)

    def mapped(self, label: str, name: str, target: object) -> Alternative:
        """The flag that takes this table's column `name` from `target`."""
        return Alternative(label, "--map", f"{self.role}.{name}={target}".removeprefix("."))

    def stated(self, label: str, option: str, value: object) -> Alternative:
        """The flag that gives this table's `sheet`, `rows` or `keep`."""
        if self.role:
            return self.mapped(label, option, value)
        return Alternative(label, f"--{option}", str(value))


def _mapping(pairs: Iterable[str]) -> dict[str, str]:
    mapping = {}
    for pair in pairs:
        name, _, header = (part.strip() for part in pair.partition("="))
        name = name.lower().replace("-", "_")
        if not name or not header:
            raise InputError(f"--map {pair}: write it as NAME=HEADER, as in --map time=Zeit.")
        if name in mapping:
            raise InputError(f"--map names '{name}' twice. Keep one.")
        mapping[name] = header
    return {name: header for name, header in mapping.items() if header != AS_FOUND}


@dataclass(frozen=True)
class RowSelection:
    """The rows that `--rows` or `--keep` names.

    >>> [row in RowSelection.parse("2-4, 9-") for row in (1, 4, 5, 900)]
    [False, True, False, True]
    """

    spans: tuple[tuple[int, float], ...] = ()

    @classmethod
    def parse(cls, text: str | None) -> "RowSelection":
        spans = []
        for part in text.split(",") if text else ():
            span = re.fullmatch(r"\s*(\d{1,10})\s*(?:([-–:])\s*(\d{0,10}))?\s*", part)
            last = span and float(span[3] or (math.inf if span[2] else span[1]))
            if not span or not last or last < int(span[1]):
                raise InputError(f"'{text}' does not name rows. Write it like 10-459 or 2-5,8.")
            spans.append((int(span[1]), last))
        return cls(tuple(spans))

    def __bool__(self) -> bool:
        return bool(self.spans)

    def __contains__(self, row: int) -> bool:
        return any(first <= row <= last for first, last in self.spans)

    def among(self, rows: NDArray[np.int32]) -> NDArray[np.bool_]:
        """Which of these rows it names."""
        named = np.zeros(len(rows), bool)
        for first, last in self.spans:
            named |= (rows >= first) & (rows <= last)
        return named
