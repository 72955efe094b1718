"""Which header is which column, and in what unit."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from headrace.core.errors import InputError
from headrace.core.units import DIMENSIONS, TIME, Dimension, Unit
from headrace.formats.table.cells import quoted
from headrace.formats.table.spec import Column

TIME_SYNONYMS = (
    *("t", "date time", "date and time", "timestamp", "time of day", "local time", "clock"),
    *("elapsed", "elapsed time", "seconds", "zeit", "uhrzeit", "heure", "temps", "tiempo", "hora"),
)
DATE = Column("date", "time", ("datum", "fecha"), required=False)

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_CLOCK_HINT = re.compile(r"(?i)(?:gmt|utc|local|iso|ts|[a-z]{1,2}[sde]t)\b.*|.*(?:mm|yy).*")


@dataclass(frozen=True)
class Heading:
    """A column's header, other names for it from the rows around, and its entry in a unit row."""

    text: str
    aliases: tuple[str, ...] = ()
    unit: str = ""


@dataclass(frozen=True)
class Match:
    """A wanted column at `index` in the file. A lower `rank` is a surer match."""

    column: Column
    index: int
    unit: str
    rank: int = 0


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def is_unit(text: str) -> bool:
    """Whether a cell of a header could be a unit of anything."""
    if _BRACKETS.fullmatch(text) or re.fullmatch(r"(?i)[hmsdy]{1,4}([-/.: ][hmsdy]{1,4})+", text):
        return True
    return any(dimension.find(text) for dimension in DIMENSIONS)


def bare_unit(text: str) -> str:
    return match[1].strip() if (match := _BRACKETS.fullmatch(text)) else text


def dimension_of(column: Column) -> Dimension | None:
    if isinstance(column.kind, Dimension):
        return column.kind
    return TIME if column.kind == "time" else None


def is_clock_hint(unit: str) -> bool:
    """Whether what stands for a unit is a time zone, or a pattern such as hh:mm:ss."""
    return bool(_CLOCK_HINT.fullmatch(unit))


@functools.lru_cache(maxsize=4096)
def _readings(header: str) -> tuple[tuple[str, str, bool], ...]:
    """Each way to part a header into a name's key and a unit, and whether it is marked so."""
    header = header[:200].translate(str.maketrans("（）［］", "()[]"))
    outside = _BRACKETS.sub(" ", header).strip()
    inside = [text.strip() for text in _BRACKETS.findall(header)]
    unit = next(filter(is_unit, reversed(inside)), inside[-1] if inside else "")
    ways = [(key(outside), unit, True)]
    if inside:
        last = list(_BRACKETS.finditer(header))[-1]
        ways += [(key(header[: last.start()]), inside[-1], True), (key(header), "", True)]
    for gap in re.finditer(r"\s+in\s+|\s*[,/]\s*|[\s_.-]+|(?=[%°])", outside):
        rest = re.sub(r"[_ ]per[_ ]|_", "/", outside[gap.end() :])
        ways.append((key(outside[: gap.start()]), rest, gap[0].strip() in (",", "in")))
    # A bare % or ° has no letters, so the whole header would otherwise match without its unit.
    return tuple(ways[::-1] if outside.endswith(("%", "°")) else ways)


def unit_in(header: str) -> str:
    """The unit in a header whose name is not known to us."""
    ways = _readings(header)
    known = (unit for _, unit, marked in ways if is_unit(unit) and (marked or len(unit) > 1))
    lower = (unit for _, unit, _ in ways if unit in ("m", "s", "W", "%", "°"))
    return next(known, None) or next(lower, None) or ways[0][1]


@functools.lru_cache(maxsize=256)
def _ranks(name: str, synonyms: tuple[str, ...]) -> dict[str, int]:
    return {**dict.fromkeys(map(key, synonyms), 1), key(name): 0}


def _match(column: Column, index: int, heading: Heading) -> Match | None:
    usual = TIME_SYNONYMS if column.kind == "time" and column is not DATE else ()
    ranks = _ranks(column.name, (*column.preferred, *column.synonyms, *column.fallbacks, *usual))
    dimension = dimension_of(column)
    for distance, header in enumerate((heading.text, *heading.aliases)):
        for name, unit, marked in _readings(header):
            if not name or name not in ranks or (column.kind == "text" and not marked):
                continue
            fits = not unit or dimension is None or dimension.find(unit) is not None
            fits = fits or (column.kind == "time" and is_clock_hint(unit))
            if marked or is_unit(unit) or (fits and dimension):
                rank = ranks[name] + 2 * bool(distance) + 4 * (not fits)
                return Match(column, index, unit, rank)
    return None


def _mapped(column: Column, target: str, headings: Sequence[Heading]) -> list[Match]:
    """The columns that a user's mapping names. A unit in it overrides the file's."""
    stated = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]]", target)
    for name, unit in [(target, ""), *([(stated[1], stated[2])] if stated else [])]:
        if not name:
            return [Match(column, m.index, unit, -1) for m in _best(column, headings)]
        found = [i for i, h in enumerate(headings) if h.text == name] or [
            i
            for i, h in enumerate(headings)
            for text in (h.text, *h.aliases)
            if key(name) and key(name) == key(text)
        ]
        if not found and name.isdecimal() and 0 < int(name[:9]) <= len(headings):
            found = [int(name) - 1]
        if not found:
            named = Column(name, "reading")
            found = [match.index for match in _best(named, headings)]
        if found:
            rank = -1 if unit else 0
            return [Match(column, i, unit or unit_in(headings[i].text), rank) for i in {*found}]
    return []


def _best(column: Column, headings: Sequence[Heading]) -> list[Match]:
    matches = [m for i, heading in enumerate(headings) if (m := _match(column, i, heading))]
    return [match for match in matches if match.rank == min(m.rank for m in matches)]


def candidates(
    columns: Sequence[Column], headings: Sequence[Heading], mapping: Mapping[str, str]
) -> dict[str, list[Match]]:
    """For each column, the headers that fit it best. A header goes to the column it fits best."""
    mapped = {c.name: _mapped(c, mapping[c.name], headings) for c in columns if c.name in mapping}
    taken = {match.index for matches in mapped.values() for match in matches}
    free = [Heading("") if index in taken else h for index, h in enumerate(headings)]
    found = {column.name: _best(column, free) for column in columns if column.name not in mapping}
    every = [match for matches in found.values() for match in matches]
    for column in columns:
        if mine := found.get(column.name):
            lost = {m.index for m in every if m.rank < mine[0].rank}
            rest = [Heading("") if index in lost else h for index, h in enumerate(free)]
            found[column.name] = _best(column, rest)
        if column.kind == "time" and found.get(column.name) == []:
            found[column.name] = [Match(column, m.index, m.unit) for m in _best(DATE, free)]
    return {column.name: (found | mapped)[column.name] for column in columns}


def date_beside(time: Match, headings: Sequence[Heading]) -> int | None:
    """The index of the column of dates that goes with a column of times."""
    dates = [match.index for match in _best(DATE, headings) if match.index != time.index]
    return min(dates, key=lambda index: abs(index - time.index), default=None)


def unit_beside(match: Match, headings: Sequence[Heading]) -> int | None:
    """The index of a column that gives each row's unit, as a meter that changes range writes."""
    after = headings[match.index + 1 : match.index + 2]
    found = after and re.fullmatch(r"(?:units?|einheit)\d*", key(after[0].text))
    return match.index + 1 if found and not match.unit else None


def assign(
    columns: Sequence[Column], headings: Sequence[Heading], mapping: Mapping[str, str], place: str
) -> list[Match]:
    """One header for each column that the table has. Refuses what is missing or ambiguous."""
    found = candidates(columns, headings, mapping)
    listed = ", ".join([quoted(heading.text) for heading in headings if heading.text][:30])
    chosen: dict[int, Match] = {}
    for column in columns:
        name, matches = column.name, found[column.name]
        if len(matches) > 1:
            rivals = " and ".join(
                f"{m.index + 1} {quoted(headings[m.index].text)}" for m in matches
            )
            raise InputError(
                f"{place}: columns {rivals} could each be '{name}'. "
                f"Choose one, as in --map {name}={matches[0].index + 1}."
            )
        if not matches and (column.required or name in mapping):
            wanted = f"'{mapping[name]}' for '{name}'" if name in mapping else f"'{name}'"
            raise InputError(
                f"{place}: there is no column {wanted}. The headers are {listed}. "
                f"Rename one, or choose it with --map {name}=HEADER."
            )
        for match in matches:
            heading = headings[match.index]
            if rival := chosen.get(match.index):
                raise InputError(
                    f"{place}: column {quoted(heading.text)} could be '{rival.column.name}' or "
                    f"'{name}'. Say which with --map NAME=HEADER."
                )
            unit = _settled_unit(match, heading, f"{place}, column {quoted(heading.text)}")
            chosen[match.index] = Match(column, match.index, unit)
    return list(chosen.values())


def unit_in_prose(match: Match, heading: Heading, line: str) -> str | None:
    """A unit other than SI that a line of text gives to a column that has none of its own.

    >>> match = Match(Column("t_up", TIME), 0, "")
    >>> [unit_in_prose(match, Heading("t_up"), line) for line in ("Units: m, us", "Step: 5 ms")]
    ['us', None]
    """
    if match.unit or not isinstance(dimension := match.column.kind, Dimension):
        return None
    name = re.escape(heading.text or match.column.name)
    words = re.findall(rf"(?i)(?<!\w){name}(?: is| are)?(?: in |\s?[:=(\[]\s*)([^\s,;)\]]+)", line)
    if not words and re.match(r"(?i)\W*(?:units\b|unit\s?[:=])", line):
        words = [word for word in re.split(r"[\s,;:=()\[\]]+", line) if word[1:] and word != "in"]
    units = {word: unit for word in words if (unit := dimension.find(word.rstrip(".")))}
    return None if Unit(1) in units.values() else next(iter(units), None)


def _settled_unit(match: Match, heading: Heading, place: str) -> str:
    written = [match.unit] if match.rank < 0 else [match.unit, heading.unit]
    units = [unit for unit in written if unit not in ("", "-")]
    dimension = dimension_of(match.column)
    if not units or dimension is None or (match.column.kind == "time" and is_clock_hint(units[0])):
        return units[0] if units else ""
    try:
        sizes = {dimension.unit(unit) for unit in units}
    except InputError as error:
        raise InputError(
            f"{place}: {error} Correct the header, or state the unit as in "
            f'--map "{match.column.name}={match.index + 1} [{dimension.si or 1}]".'
        ) from error
    if len(sizes) > 1:
        raise InputError(
            f"{place}: the header says {units[0]} but the row of units says {units[1]}. Remove one."
        )
    return units[0]
