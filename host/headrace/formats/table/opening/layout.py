"""Where a table's header and body are, among titles, preambles and comments."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from headrace.formats.table.cells import (
    Row,
    as_text,
    filled_width,
    is_comment,
    is_marked,
    is_value,
)
from headrace.formats.table.columns.headers import Heading, bare_unit, is_unit, key
from headrace.formats.table.columns.matching import found_names
from headrace.formats.table.opening.delimited import SPACES, join_date_and_time
from headrace.formats.table.spec import Column, TableOptions

HEAD_ROWS = 250
_MOST_HEADER_ROWS = 6
_MOST_TITLE_ROWS = 30
_SAMPLE_ROWS = 8
_SHARE = re.compile(r"(?i)(?:at |[@v] ?)?(?:0?[.,]\d+|\d\d ?%) ?[a-z]{0,5}(?: ?[(\[].*)?")
_NO_VALUE = re.compile(r"(?i)-?nan|#?n[/.]?[av]\.?|null|none|[–—]")


@dataclass(frozen=True)
class Layout:
    """One way to see a table. `header_row` is None if it has no header; rows count from 1.

    Of several ways, the one with the highest `merit` is right. Its first entry counts the wanted
    columns found. The fields after it are what a logger's format may state: the decimal mark, the
    order of dates, the date and time of the first row, and its own words for a missing value.
    """

    headings: tuple[Heading, ...]
    header_row: int | None
    first_row: int
    delimiter: str = ""
    merit: tuple[float, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    start: datetime | None = None
    missing: re.Pattern[str] | None = None


def find_layout(
    head: Sequence[Row], delimiter: str, columns: Sequence[Column], options: TableOptions
) -> Layout | None:
    """The best layout of a file's first rows, or None if no row holds a value.

    Of several blocks with the wanted columns it is that of the first, with the merit of the best.
    """
    rows = [_without_notes(row, columns) for row in head if filled_width(row.cells)]
    flags = [is_data(row) for row in rows]
    for index, (row, below) in enumerate(itertools.pairwise(rows[:_MOST_TITLE_ROWS])):
        flags[index] &= bool(options.names) or not _names_columns(row, below, columns)
        flags[index + 1] &= not _are_subheads(row, below)
    data = [row for row, flag in zip(rows, flags, strict=True) if flag]
    if not data:
        return None
    zones = [[_headerless(data, delimiter, columns, options)]]
    for above, start in () if options.names else _header_zones(rows, flags):
        body = rows[start : [*flags, False].index(False, start)]
        zones.append(list(_headed(above, body, delimiter, columns, options)))
    layouts = [max(zone, key=lambda layout: layout.merit) for zone in zones if zone]
    best = max(layouts, key=lambda layout: layout.merit)
    required = [column for column in columns if column.required]

    def is_as_good(layout: Layout) -> bool:
        if layout.header_row is None or best.header_row is None or not layout.merit[1]:
            return layout is best
        if required:
            return _found(required, layout.headings, options) == len(required)
        return layout is best or is_akin(layout.headings, best.headings)

    return replace(next(filter(is_as_good, layouts), best), merit=best.merit)


def _without_notes(row: Row, columns: Sequence[Column]) -> Row:
    """A row of headers or units without what stands beyond an empty cell, as "g, 9.81" may."""
    cells = row.cells
    ends = (at for at in range(2, len(cells)) if cells[at] == "" and cells[at - 1] != "")
    table = Row(row.number, cells[: next(ends, len(cells))])
    if any(map(is_value, table.cells)) or not any(map(is_value, cells[len(table.cells) :])):
        return row
    names = [Heading(cell) for cell in table.filled]
    is_header = len(names) > 1 and (is_units(table) or _found(columns, names, TableOptions()) > 1)
    return table if is_header else row


def is_akin(one: Sequence[Heading], other: Sequence[Heading]) -> bool:
    """Whether most of one header's names are in the other."""
    names, others = ({h.text.casefold() for h in side if h.text} for side in (one, other))
    shared = len(names & others)
    return 2 * shared >= min(len(names), len(others)) > 0 and (shared > 1 or names == others)


def _are_subheads(row: Row, below: Row) -> bool:
    """Whether a row divides a merged header, as 0.2, 0.6 and 0.8 do "Velocity" above them."""
    if any(map(is_value, row.cells)) or len(below.filled) < 2 or not key(row.text):
        return False
    if _has_shares(row, below):
        return True
    width = len(below.cells)
    spans = [at for at in range(1, width) if below.at(at) and row.at(at) in ("", row.at(at - 1))]
    first = min((at - 1 for at in spans if row.at(at - 1)), default=0)
    merged = {at for index in spans if index > first for at in (index - 1, index)}
    if not first or not all(map(below.at, merged)):
        return False
    beside = [below.at(at) for at in range(width) if at not in merged]
    if all(_SHARE.fullmatch(below.at(at)) for at in merged):
        return not any(map(is_value, beside))
    is_named = len(row.filled) > 1 and not all(is_unit(below.at(at)) for at in merged)
    return is_named and not any(beside)


def _has_shares(row: Row, below: Row) -> bool:
    """Whether a row's only values are shares that stand under one of several headers."""
    shares = [at for at in range(len(below.cells)) if _SHARE.fullmatch(below.at(at))]
    if len(shares) < 2 or len(row.filled) < 2 or not (name := row.at(shares[0])):
        return False
    others = (cell for at, cell in enumerate(below.cells) if at not in shares)
    is_merged = all(row.at(at) in ("", name) for at in range(shares[0], shares[-1] + 1))
    return is_merged and not any(map(is_value, others))


def is_data(row: Row) -> bool:
    """Whether a row could be data in some table."""
    return not is_comment(row.cells) and any(map(is_value, row.cells)) and not is_units(row)


def _names_columns(row: Row, below: Row, columns: Sequence[Column]) -> bool:
    """Whether a row with values is a header all the same, as "time, 1, 2" is."""
    pairs = zip(row.cells, below.cells, strict=False)
    words = [Heading(as_text(cell)) for cell, under in pairs if is_value(under) > is_value(cell)]
    return bool(words) and _found(columns, words, TableOptions()) > 0


def is_units(row: Row) -> bool:
    units = [cell for cell in row.filled if cell not in ("-", "1") and len(cell) < 30]
    if not units or any(map(is_value, units)):
        return False
    count = sum(map(is_unit, units))
    return 2 * count >= len(units) and all(len(cell) > 1 or is_unit(cell) for cell in units)


def _header_zones(rows: list[Row], flags: list[bool]) -> Iterator[tuple[list[Row], int]]:
    """Each run of rows without values that data follows, and the index of that data."""
    first = 0
    for index, flag in enumerate(flags):
        if flag:
            if first < index:
                yield rows[first:index], index
            first = index + 1


def _found(columns: Sequence[Column], headings: Sequence[Heading], options: TableOptions) -> int:
    return len(found_names(columns, headings, options.mapping))


def _value_share(rows: Sequence[Row]) -> float:
    cells = [cell for row in rows for cell in row.cells if cell != ""]
    return sum(map(is_value, cells)) / len(cells)


def _headerless(
    data: list[Row], delimiter: str, columns: Sequence[Column], options: TableOptions
) -> Layout:
    """The table as rows of values alone, under the names that the user gave, if any."""
    sample = data[-_SAMPLE_ROWS * 4 :]
    width = Counter(filled_width(row.cells) for row in sample).most_common(1)[0][0]
    first = next(r for r in data if filled_width(r.cells) == width or _value_share([r]) == 1)
    headings = tuple(map(Heading, options.names or [""] * width))
    found = _found(columns, headings, options) if options.names else 0
    merit = (found, len(headings) == width, width * _value_share(sample) ** 3 / 2, 0, 0)
    return Layout(headings, None, first.number, delimiter, merit)


def _headed(
    zone: list[Row],
    body: list[Row],
    delimiter: str,
    columns: Sequence[Column],
    options: TableOptions,
) -> Iterator[Layout]:
    """A layout for each row of a zone that could be the header of `body`, the data that follow."""
    sample = body[:_SAMPLE_ROWS]
    widths = [filled_width(row.cells) for row in sample]
    width = sorted(widths)[len(widths) // 2]
    texts = {row.number: _uncommented(row, delimiter) for row in zone}
    wide = [row for row in zone if 2 * filled_width(texts[row.number]) > width]
    wide = sorted(wide, key=lambda row: not is_comment(row.cells))[-_MOST_HEADER_ROWS:]
    subheads = [
        below
        for row, below in itertools.pairwise(zone)
        if _are_subheads(row, below) and below.number == row.number + 1
    ]
    wide += [
        row for row in zone if row not in wide and row.number + 1 in [s.number for s in subheads]
    ]
    for row in (row for row in wide if row not in subheads):
        names = texts[row.number]
        others = [o for o in wide if o is not row and len(texts[o.number]) >= filled_width(names)]
        units = [o for o in zone if o is not row and is_units(Row(0, [*texts[o.number]]))]
        # Above the header, "[Data]" names a section, and "Horizontal Units, s" is a setting.
        units = [o for o in units if o.number > row.number or not _is_titled(texts[o.number])]
        units = sorted(units, key=lambda other: abs(other.number - row.number - 0.1))[:1]
        # A row of units that took its names from the row above would lose the units.
        is_named = _found(columns, [Heading(name) for name in names], options) or not is_units(row)
        others = others if is_named else []
        around = [texts[o.number] for o in others if o not in units and not is_comment(o.cells)]
        below = next((other for other in zone if other.number == row.number + 1), None)
        if below and below in subheads:
            names, around = _merged(names, texts[below.number]), [texts[below.number]]
            units = [other for other in units if other is not below]
        elif not units:
            units = [o for o in others if o.number > row.number and _may_be_units(o)][:1]
        headings = _headings(names, around, texts[units[0].number] if units else [])
        if delimiter == SPACES:
            joined = filled_width(join_date_and_time(sample[0].cells))
            fits = len(headings) in (width, joined) and not any(n[-1:] in ",;|" for n in names if n)
        else:
            fits = len(headings) >= width
        if not fits and delimiter == SPACES:
            continue
        own = _found(columns, [Heading(name) for name in names], options)
        covered = sum(bool(name) for name in names[:width]) * _value_share(sample) ** 0.5
        merit = (
            _found(columns, headings, options),
            fits,
            (covered + 1) * (not is_units(row) or own > 0),
            own,
            not is_comment(row.cells),
            len(body),
            row.number,
        )
        after = [o.number for o in zone if o.number > row.number and _is_blank_data(o, units)]
        yield Layout(headings, row.number, min([*after, body[0].number]), delimiter, merit)


def _is_titled(cells: list[str]) -> bool:
    """Whether a row begins with a word that is no unit, and has at most one cell besides."""
    return bool(cells[0]) and not is_unit(bare_unit(cells[0])) and sum(map(bool, cells)) <= 2


def _merged(upper: list[str], lower: list[str]) -> list[str]:
    """One header for each column, where a merged cell spans several subheads.

    >>> _merged(["Depth", "Velocity", ""], ["m", "at 0.2", "at 0.8"])
    ['Depth (m)', 'Velocity at 0.2', 'Velocity at 0.8']
    """
    names, span = [], ""
    for name, subhead in itertools.zip_longest(upper, lower, fillvalue=""):
        span = name or span
        unit = f"({bare_unit(subhead)})" if span and is_unit(subhead) else subhead
        names.append(f"{span} {unit}".strip() if subhead else name)
    return names


def _may_be_units(row: Row) -> bool:
    """Whether a row under the header holds units, known or not, rather than longer names."""
    cells = [as_text(cell) for cell in row.cells if cell not in ("", "-")]
    if is_comment(row.cells) or _is_blank_data(row, []):
        return False
    return any(map(is_unit, cells)) or all(re.fullmatch(r"(?![-=_:]+$)\S{1,12}", c) for c in cells)


def _is_blank_data(row: Row, units: list[Row]) -> bool:
    """Whether a row without values is data all the same: it says that its values are missing."""
    return row not in units and any(_NO_VALUE.fullmatch(cell) for cell in row.filled)


def _uncommented(row: Row, delimiter: str) -> list[str]:
    cells = [as_text(cell) for cell in row.cells]
    if is_marked(cells):
        rest = re.sub(r"^(?:#+|//|%|!)\s*", "", cells[0])
        if rest or delimiter == SPACES:
            return [rest, *cells[1:]] if rest else cells[1:] or [""]
    return cells


def _headings(names: list[str], around: list[list[str]], units: list[str]) -> tuple[Heading, ...]:
    def at(cells: list[str], index: int) -> str:
        return cells[index] if index < len(cells) else ""

    return tuple(
        Heading(
            name,
            tuple(alias for cells in around if (alias := at(cells, index))),
            bare_unit(at(units, index)),
        )
        for index, name in enumerate(names[: max(map(filled_width, [names, units, *around]))])
    )
