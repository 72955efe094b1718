"""Which header is which column, and in what unit."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from headrace.core.errors import InputError
from headrace.core.units import Dimension, Unit
from headrace.formats.table.cells import Row, is_word, quoted
from headrace.formats.table.columns.headers import (
    HeaderFit,
    Heading,
    fit_of,
    is_clock_hint,
    is_signal,
    is_unit,
    key,
    shared_prefix,
    unit_in,
)
from headrace.formats.table.ledger import Ledger
from headrace.formats.table.spec import NO_COLUMN, Column, TableOptions

_MOST_HEADERS_LISTED = 30
# Fewer rows than this do not show whether a column merely counts them.
_SHORTEST_COUNT = 4
_NUMBER = r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_FACTOR = re.compile(rf"{_NUMBER}\s*(.*?)(?:\s*(?:/| per )\s*(?:m?V|mA|count|row))?")
_SPAN = re.compile(rf"{_NUMBER}\.\.{_NUMBER}[^=]*=\s*{_NUMBER}\.\.{_NUMBER}\s*(.*)")
# The number in a header such as "v 0.2", "v20%" or "Velocity at .8 D", and the words around it.
_SHARE = re.compile(
    r"(?i)[\s_]*(?:\b(?:at|bei|à)\b|@|(?<=[)\]y] )v)?[\s_]*(0?[.,]\d+|\d\d(?!\d))"
    r"\s?%?(?:\s?(?:(?:of )?depth|[dh])\b)?"
)


@dataclass(frozen=True)
class Match:
    """A wanted column at `index` in the table, with the unit that is written for it.

    `is_stated` says that the unit is the user's. `share` is the number in the header of one of
    several columns that are stacked.
    """

    column: Column
    index: int
    unit: str
    fit: HeaderFit = HeaderFit.MAPPED
    is_stated: bool = False
    share: float | None = None

    @property
    def slot(self) -> str:
        """The name under which the column is gathered."""
        return self.column.name if self.share is None else f"{self.column.name} at {self.share}"

    @property
    def size(self) -> Unit:
        """What takes the column's numbers to SI."""
        dimension = self.column.dimension
        if dimension is None or not self.unit:
            return Unit(1)
        if self.column.kind == "time" and is_clock_hint(self.unit):
            return Unit(1)
        return (self.is_stated and scaled_unit(dimension, self.unit)) or dimension.unit(self.unit)


def scaled_unit(dimension: Dimension, text: str) -> Unit | None:
    """The unit of a signal, from its factor or from the two ends of its span.

    >>> from headrace.core.units import PRESSURE
    >>> [scaled_unit(PRESSURE, text).to_si(12) for text in ("50 kPa/V", "4..20 mA = 0..2 bar")]
    [600000.0, 100000.0]
    """
    if (span := _SPAN.fullmatch(text)) and float(span[1]) != float(span[2]):
        low, high = (dimension.parse(f"{end} {span[5]}") for end in (span[3], span[4]))
        scale = (high - low) / (float(span[2]) - float(span[1]))
        return Unit(scale, low - scale * float(span[1]))
    if (factor := _FACTOR.fullmatch(text)) and float(factor[1]) and not dimension.find(text):
        unit = dimension.unit(factor[2]) if factor[2] else Unit(1)
        return Unit(float(factor[1]) * unit.scale, unit.offset)
    return None


def matches_of(column: Column, headings: Sequence[Heading]) -> list[Match]:
    """Every header that could be this column, the surest first."""
    shared = shared_prefix(headings)
    fits = ((index, fit_of(column, heading, shared)) for index, heading in enumerate(headings))
    found = [Match(column, index, fit[1], fit[0]) for index, fit in fits if fit]
    return sorted(found, key=lambda match: match.fit)


def surest(matches: Sequence[Match]) -> list[Match]:
    return [match for match in matches if match.fit == matches[0].fit]


def split_target(target: str) -> tuple[str, str]:
    """The header and the unit in what follows `--map NAME=`."""
    stated = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]", target)
    return (stated[1], stated[2].strip()) if stated else (target, "")


def _mapped(column: Column, target: str, headings: Sequence[Heading]) -> list[Match]:
    """The columns that a user's mapping names. A unit in it overrides the file's."""
    for name, unit in dict.fromkeys([(target, ""), split_target(target)]):
        found = [i for i, heading in enumerate(headings) if heading.text == name] or [
            index
            for index, heading in enumerate(headings)
            if key(name) and key(name) in map(key, (heading.text, heading.name, *heading.aliases))
        ]
        if not found and name.isdecimal() and 0 < int(name[:9]) <= len(headings):
            found = [int(name) - 1]
        # "PT4 [kPa]" states a unit, so its brackets are no part of a name to search for.
        if not found and (unit or not split_target(target)[1]):
            found = [match.index for match in surest(matches_of(Column(name, "reading"), headings))]
        if found:
            units = [unit or unit_in(headings[i].name or headings[i].text) for i in found]
            return [
                Match(column, i, u, is_stated=bool(unit)) for i, u in zip(found, units, strict=True)
            ]
    return []


def candidates(
    columns: Sequence[Column], headings: Sequence[Heading], mapping: Mapping[str, str]
) -> dict[str, list[Match]]:
    """For each column, the headers that could be it. A header goes to the column it fits best."""
    targets = {name: split_target(target) for name, target in mapping.items()}
    mapped = {
        c.name: [] if mapping[c.name] == NO_COLUMN else _mapped(c, mapping[c.name], headings)
        for c in columns
        if c.name in mapping and targets[c.name][0]
    }
    taken = {match.index for matches in mapped.values() for match in matches}
    free = [Heading("") if index in taken else h for index, h in enumerate(headings)]
    found = {
        c.name: matches_of(c, free) or _spread(c, free) for c in columns if c.name not in mapped
    }
    every = [match for matches in found.values() for match in matches]
    best = {match.index: match.fit for match in sorted(every, key=lambda match: -match.fit)}
    for column in (column for column in columns if column.name in found):
        mine = [match for match in found[column.name] if match.fit == best[match.index]]
        if mine and mine[0].fit >= HeaderFit.NAME_AFFIXED:
            mine = _spread(column, free) or mine
        if column.name in targets:
            mine = [replace(m, unit=targets[column.name][1], is_stated=True) for m in mine]
        found[column.name] = mine
    return {column.name: (found | mapped)[column.name] for column in columns}


def _spread(column: Column, headings: Sequence[Heading]) -> list[Match]:
    """Headers that are the column's name with a share of a whole, such as "v 0.2" and "v 0.8"."""
    found = []
    for index, heading in enumerate(headings if column.spread_over else ()):
        if number := _SHARE.search(heading.text):
            digits = number[1].replace(",", ".")
            # "v20" is 20 %, and "v02" is 0.2.
            share = float(digits) if "." in digits else int(digits) / (10 if digits < "1" else 100)
            bare = replace(heading, text=_SHARE.sub(" ", heading.text, 1).replace("( )", ""))
            if (fit := fit_of(column, bare)) and fit[0] < HeaderFit.AMONG_OTHER_WORDS:
                found.append(Match(column, index, fit[1], HeaderFit.NAME_AFFIXED, share=share))
    return found if len({match.share for match in found}) == len(found) else []


def found_names(
    columns: Sequence[Column], headings: Sequence[Heading], mapping: Mapping[str, str]
) -> set[str]:
    """The columns that these headings name beyond a guess."""
    found = candidates(columns, headings, mapping).values()
    return {
        matches[0].column.name
        for matches in found
        if matches
        and (matches[0].fit is not HeaderFit.AMONG_OTHER_WORDS or matches[0].column.required)
    }


def is_count(cells: Sequence[str]) -> bool:
    """Whether cells may only number their rows, or groups of rows: whole numbers, in order.

    >>> is_count(["1", "2", "2", "4"]), is_count(["0", "0.5", "1", "1.5"])
    (True, False)
    """
    if len(cells) < _SHORTEST_COUNT or not all(cell.isdecimal() for cell in cells):
        return False
    numbers = list(map(float, cells))
    return numbers in (sorted(numbers), sorted(numbers, reverse=True))


@dataclass(frozen=True)
class Chooser:
    """Settles one header for each column of a table, with the first rows as evidence."""

    name: str
    header_row: int | None
    headings: Sequence[Heading]
    sample: Sequence[Row]
    options: TableOptions
    ledger: Ledger

    @property
    def place(self) -> str:
        return f"{self.name}, row {self.header_row}" if self.header_row else self.name

    def cells(self, index: int) -> list[str]:
        """A column's first cells that are not empty."""
        return [cell for row in self.sample if (cell := row.at(index))]

    def label(self, index: int) -> str:
        return f"column {index + 1}, {quoted(self.headings[index].text)}"

    def advice(self, name: str, target: object) -> str:
        return self.options.mapped("", name, target).advice

    def choose(self, column: Column, matches: Sequence[Match]) -> list[Match]:
        """The column's header, or several that are stacked. Refuses none, and a tie."""
        if matches and matches[0].share is not None:
            return [self._with_unit(match) for match in matches]
        if column.one_group:
            # A column headed "Unit" may hold its neighbour's unit, and not a machine's number.
            matches = [
                m
                for m in matches
                if not all(is_word(c) and is_unit(c) for c in self.cells(m.index))
            ][:1]
        is_needed = column.required or self.options.mapping.get(column.name, NO_COLUMN) != NO_COLUMN
        best = surest(self._credible(matches))
        # A header that only resembles an optional column is left for the doubts to name.
        if best and not is_needed and best[0].fit >= HeaderFit.NAME_AFFIXED:
            is_guess = len(best) > 1 or best[0].fit is HeaderFit.AMONG_OTHER_WORDS
            best = [] if is_guess and best[0].fit is not HeaderFit.WRONG_UNIT else best
        if len(best) > 1:
            rivals = " and ".join(
                f"{m.index + 1} {quoted(self.headings[m.index].text)}" for m in best
            )
            ways = " or ".join(self.advice(column.name, match.index + 1) for match in best)
            raise InputError(
                f"{self.place}: columns {rivals} could each be '{column.name}'. "
                f"Choose one, as in {ways}."
            )
        if not best and is_needed:
            raise self.missing(column)
        if best:
            self._record(best[0], matches)
        return [self._with_unit(match) for match in best]

    def missing(self, column: Column) -> InputError:
        name = column.name
        header = split_target(self.options.mapping.get(name, ""))[0]
        wanted = f"'{header}' for '{name}'" if header else f"'{name}'"
        listed = [quoted(heading.text) for heading in self.headings if heading.text]
        if not listed:
            advice = self.advice(name, "NUMBER")
            return InputError(f"{self.place}: there is no column {wanted}. Give {advice}.")
        return InputError(
            f"{self.place}: there is no column {wanted}. The headers are "
            f"{', '.join(listed[:_MOST_HEADERS_LISTED])}. "
            f"Rename one, or choose it with {self.advice(name, 'HEADER')}."
        )

    def _credible(self, matches: Sequence[Match]) -> Sequence[Match]:
        """Without those that hold only labels or a count of rows, if another holds measurements."""
        if len(matches) < 2 or not isinstance(matches[0].column.kind, Dimension):
            return matches
        varied = [match for match in matches if len(set(self.cells(match.index))) > 1]
        if varied and matches[0].column.required and is_count(self.cells(matches[0].index)):
            matches = varied if varied[0].fit < HeaderFit.FALLBACK else matches
        measured = [
            match
            for match in matches
            if (cells := self.cells(match.index))
            and not any(map(is_word, cells))
            and (match.unit or self.headings[match.index].unit or not is_count(cells))
        ]
        return measured if measured and measured[0].fit < HeaderFit.FALLBACK else matches

    def _record(self, taken: Match, matches: Sequence[Match]) -> None:
        name, label = taken.column.name, self.label(taken.index)
        rivals = [
            m for m in matches if m.index != taken.index and m.fit is not HeaderFit.WRONG_UNIT
        ]
        others = [self.options.mapped(self.label(m.index), name, m.index + 1) for m in rivals]
        if rivals or taken.fit >= HeaderFit.NAME_AFFIXED:
            self.ledger.choose(f"Which column is '{name}'", label, *others)
        confirm = f"If that is right, say so with {self.advice(name, taken.index + 1)}."
        if taken.fit is HeaderFit.AMONG_OTHER_WORDS:
            self.ledger.doubt(
                f"For want of a plainer header, '{name}' is read from {label}. {confirm}"
            )
        elif (
            rivals
            and rivals[0].fit < taken.fit
            and not (taken.unit or self.headings[taken.index].unit)
        ):
            self.ledger.doubt(
                f"'{name}' is read from {label}, since {self.label(rivals[0].index)}, seems only "
                f"to label the rows. {confirm}"
            )

    def _with_unit(self, match: Match) -> Match:
        """The match with its one unit, from the user, the header or the row of units."""
        heading, column = self.headings[match.index], match.column
        written = [match.unit] if match.is_stated else [match.unit, heading.unit]
        ways = [replace(match, unit=unit) for unit in written if unit not in ("", "-")]
        place = f"{self.place}, column {quoted(heading.text)}"
        try:
            sizes = {way.size for way in ways}
        except InputError as error:
            si = column.dimension.si if column.dimension else ""
            if is_signal(signal := ways[-1].unit):
                scale = self.advice(column.name, f"{match.index + 1} [LOW..HIGH = LOW..HIGH {si}]")
                raise InputError(
                    f"{place}: this is a transducer's signal, in {signal}. Give two readings and "
                    f"what they stand for, as in {scale}."
                ) from error
            factor = self.advice(column.name, f"{match.index + 1} [FACTOR {si}]")
            raise InputError(
                f"{place}: {error} Correct the header, or give the unit's size, as in {factor}."
            ) from error
        if len(sizes) > 1:
            advice = self.advice(column.name, f"{match.index + 1} [{ways[0].unit}]")
            raise InputError(
                f"{place}: the header says {ways[0].unit} but the row of units says "
                f"{ways[1].unit}. Say which, as in {advice}."
            )
        return ways[0] if ways else replace(match, unit="")

    def require_distinct(self, matches: Sequence[Match]) -> None:
        for one, other in itertools.combinations(matches, 2):
            if one.index == other.index:
                raise InputError(
                    f"{self.place}: column {quoted(self.headings[one.index].text)} could be "
                    f"'{one.column.name}' or '{other.column.name}'. Say which, as in "
                    f"{self.advice(one.column.name, one.index + 1)}."
                )


def unit_beside(match: Match, headings: Sequence[Heading]) -> int | None:
    """The index of a column that gives each row's unit, as a meter that changes range writes."""
    after = headings[match.index + 1 : match.index + 2]
    found = after and re.fullmatch(r"(?:units?|einheit)\d*", key(after[0].text))
    return match.index + 1 if found and not match.unit and match.column.kind != "text" else None
