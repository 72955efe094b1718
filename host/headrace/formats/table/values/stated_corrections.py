"""Doubts about a correction that a title or a remark states, and that no column holds."""

import re
from collections.abc import Collection, Iterator, Sequence

from headrace.core.units import NUMBER, Unit
from headrace.formats.table.cells import Row, quoted
from headrace.formats.table.columns.headers import HeaderFit, Heading, fit_of, words
from headrace.formats.table.columns.matching import Match
from headrace.formats.table.ledger import Ledger
from headrace.formats.table.logger_format import number
from headrace.formats.table.spec import NO_COLUMN, Column, RowSelection, TableOptions

_LONGEST_LINE = 300
# Among other words, a coefficient beyond this is another one, such as Manning's.
_FACTORS = (0.5, 1.5)
_NUMBER = r"(?P<number>(?>\d*[.,]?\d+(?:e[-+]?\d+)?))"
# A number with the words before it, and those after it, which may start with its unit.
_STATEMENT = re.compile(
    rf"(?i)(?P<before>[^\d:=;,]*)[\s:=,]*{_NUMBER}(?=,? ?(?P<unit>[%°]|[a-z]*)(?P<after>[a-z ]*))"
)
_SCALE = re.compile(
    r"(?i)(?:\b(?:multiplier|multiplikator|skalierung\w*"
    r"|(?<!full.)(?<!model.)(?<!time.)(?<!al )scal(?:e|ing)(?:[ _]?factor)?"
    r"|conversion factor|(?:multipl\w+|(?P<divided>divided?)|scaled)(?: \w+){0,3} by|in units of)"
    rf"|\b(?:values?|readings?)(?: \w+)? \(?[x×*])[\s:=,x×]*{_NUMBER}(?![:/]\d)"
)
_IS_APPLIED = re.compile(r"(?i)(?<!not )(?<!not yet )(?<!be )\b(?:already|applied|included)\b")


def check_corrections(
    lines: Sequence[Row],
    columns: Sequence[Column],
    found: Collection[str],
    options: TableOptions,
    ledger: Ledger,
) -> None:
    """Doubt a line such as "Ice thickness: 0.2 m", where that column is not among those `found`."""
    corrections = [column for column in columns if column.neutral is not None]
    settled = {*found, *options.mapping}
    for line in _unapplied(lines) if corrections else ():
        for column, value in _stated(corrections, line):
            if value != column.neutral and column.name not in settled:
                settled.add(column.name)
                none = options.mapped(f"no column is '{column.name}'", column.name, NO_COLUMN)
                ledger.choose(f"Row {line.number}, {quoted(line.text)}", "not applied", none)
                ledger.doubt(
                    f"Row {line.number} says {quoted(line.text)}, which is not applied. If it "
                    f"should be, {column.effect}: give it a column '{column.name}'. If not, say so "
                    f"with {none.advice}."
                )


def check_scale(
    lines: Sequence[Row], matches: Sequence[Match], options: TableOptions, ledger: Ledger
) -> None:
    """Doubt a line such as "Multiplier: 0.1", unless the user has stated a unit."""
    numeric = [m for m in matches if m.column.kind != "text" and m.column.required]
    if not numeric or any(match.is_stated for match in numeric):
        return
    for line in _unapplied(lines):
        found = _SCALE.search(line.text)
        factor = number(found["number"]) if found else None
        if found and factor and factor != 1 and line.number not in RowSelection.parse(options.keep):
            match = next((m for m in numeric if m.column.name in words(line.text)), numeric[-1])
            size = f"{1 / factor if found['divided'] else factor:g} {match.unit}".strip()
            scaled = options.mapped("applied", match.column.name, f"{match.index + 1} [{size}]")
            ways = [scaled] if match.column.dimension and match.share is None else []
            keep = options.stated("not needed", "keep", line.number)
            ledger.choose(f"Row {line.number}, {quoted(line.text)}", "not applied", *ways, keep)
            ledger.doubt(
                f"Row {line.number} says {quoted(line.text)}, which is not applied. If it should "
                f"be, scale the column{f', as in {scaled.advice}' if ways else ''}. If not, "
                f"say so with {keep.advice}."
            )
            return


def _unapplied(lines: Sequence[Row]) -> Iterator[Row]:
    short = (line for line in lines if len(line.text) <= _LONGEST_LINE)
    return (line for line in short if not _IS_APPLIED.search(line.text))


def _stated(columns: Sequence[Column], line: Row) -> Iterator[tuple[Column, float]]:
    """The columns that a line gives a value to, as "ice: 20 cm" and "20 cm of ice" do, in SI."""
    for found in _STATEMENT.finditer(", ".join(line.filled)):
        if fits := [fit for column in columns for fit in _fits(column, found)]:
            yield min(fits, key=lambda fit: fit[0])[1:]


def _fits(column: Column, found: re.Match[str]) -> Iterator[tuple[HeaderFit, Column, float]]:
    """How well the words on either side of a number name a column, as if they were its header."""
    dimension, value = column.dimension or NUMBER, number(found["number"]) or 0
    unit = found["unit"] if dimension.find(found["unit"]) else ""
    names = [found["before"], found["after"]] if unit else [found["before"]]
    if not unit and dimension is NUMBER and _FACTORS[0] < value < _FACTORS[1]:
        unit = "1"
    for name in names:
        fit = fit_of(column, Heading(name.strip(), unit=unit))
        if fit and fit[0] < HeaderFit.WRONG_UNIT:
            yield fit[0], column, (dimension.find(fit[1] or unit) or Unit(1)).to_si(value)
