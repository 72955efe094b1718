"""What a header says: its words, its unit, and how well they name a wanted column."""

import enum
import functools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from headrace.core.units import DIMENSIONS
from headrace.formats.table.spec import Column

TIME_SYNONYMS = (
    *("t", "date time", "date and time", "timestamp", "tmstp", "time of day", "local time"),
    *("clock", "elapsed", "elapsed time", "relative time", "seconds", "epoch", "unix time"),
    *("utc", "gmt", "hhmmss", "log time", "sample time", "pc time", "logger time", "uptime"),
    "measurement time",
    *("zeit", "uhrzeit", "datum zeit", "datum uhrzeit", "zeitstempel", "tid", "klokkeslett"),
    *("heure", "temps", "date heure", "horodatage", "tiempo", "hora", "fecha hora", "tempo"),
)
_LONGEST_HEADER = 200
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_CLOCK_HINT = re.compile(
    r"(?i)(?:gmt|utc|local|iso|ts|unix|epoch|excel|time|date|[a-z]{1,2}[sde]t|mes?z)\b.*"
    r"|.*(?:h:?mm|m(?:m|in)[:.,]?s(?:s|ec)|yy|dd|[mdy]/[mdy]/[mdy]).*"
)
# What a logger appends to a name: how the value was formed, or the sensor's serial number.
_SUFFIX = re.compile(
    r"(?i)(?:[\s_.-]+(?:avg|ave|mean|med|average|smp|inst|val|value|pv|(?=\w*\d{5})[a-z\d]+))+$"
)
# A control system's path to a tag, as in U2.HYD.NetHead.
_TAG_PATH = re.compile(r"(?:(?!GROSS)[A-Z\d_]+[.:/\\]){2,}(?=[A-Z][a-z])")
_NEUTRAL = re.compile(
    r"avg|ave|mean|average|smp|inst|val|value|pv|raw|meas|measured|scaled|calc|calculated|percent"
    r"|filtered|trigger"
    r"|ch|chan|channel|ai|dev|mod|analog|input|sensor|probe|logger|lgr|sen|sonde|unit|no|sn|s|n|tag"
    r"|(?:ch|ai|s|sn|u|g|no|unit|probe|sensor)?\d+|[a-z]{2,4}\d\d+|\w*\d{4}\w*"
)
# A header with one of these describes a quantity, and is not the quantity.
_DERIVED = re.compile(
    r"std|stdev|sd|stddev|sigma|deviation|rms|min|max|minimum|maximum|tot|total|sum|err|error|u95"
    r"|unc|uncertainty|flag|qc|qf|quality|status|snr|count|loss|setpoint|sp|limit|alarm|offset"
    r"|tmx|tmn|rated|nominal|reactive|apparent|factor|coefficient|rate|start|end|stop|zone"
)
_SHORTEST_ABBREVIATION = 3


class HeaderFit(enum.IntEnum):
    """How surely a header names a column, the surest first."""

    MAPPED = enum.auto()
    PREFERRED = enum.auto()
    PREFERRED_AFFIXED = enum.auto()
    NAME = enum.auto()
    SYNONYM = enum.auto()
    NAME_IN_ANOTHER_ROW = enum.auto()
    SYNONYM_IN_ANOTHER_ROW = enum.auto()
    NAME_AFFIXED = enum.auto()
    SYNONYM_AFFIXED = enum.auto()
    FALLBACK = enum.auto()
    AMONG_OTHER_WORDS = enum.auto()
    WRONG_UNIT = enum.auto()


_AFFIXED = {
    HeaderFit.PREFERRED: HeaderFit.PREFERRED_AFFIXED,
    HeaderFit.NAME: HeaderFit.NAME_AFFIXED,
    HeaderFit.SYNONYM: HeaderFit.SYNONYM_AFFIXED,
}
_IN_ANOTHER_ROW = {
    HeaderFit.NAME: HeaderFit.NAME_IN_ANOTHER_ROW,
    HeaderFit.SYNONYM: HeaderFit.SYNONYM_IN_ANOTHER_ROW,
}


@dataclass(frozen=True)
class Heading:
    """A column's header as written, other names for it from the rows around, and a stated unit.

    A logger's format may add the plain `name` that the header stands for, which is then matched in
    its place, and the column's time base: `step_s` between rows, from `first_s`.
    """

    text: str
    aliases: tuple[str, ...] = ()
    unit: str = ""
    name: str = ""
    step_s: float | None = None
    first_s: float = 0.0

    @property
    def stated_unit(self) -> str:
        """The unit from a row of units or from the header, whatever the column is."""
        return self.unit or unit_in(self.name or self.text)


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@functools.lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """A name's words in lower case.

    >>> words("NetHead2_avg"), words("a00")
    (('net', 'head', '2', 'avg'), ('a00',))
    """
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|\d(?![\da-zA-Z]))", " ", name)
    parted = re.sub(r"(?<=[A-Z]{2})(?=\d(?![\da-zA-Z]))", " ", parted)
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", parted).casefold()))


@functools.lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether a cell of a header could be a unit of anything."""
    if _BRACKETS.fullmatch(text) or re.fullmatch(r"(?i)[hmsdy]{1,4}([-/.: ][hmsdy]{1,4})+", text):
        return True
    return is_signal(text) or any(dimension.find(text) for dimension in DIMENSIONS)


def is_signal(unit: str) -> bool:
    """Whether a unit is that of a transducer's raw signal."""
    return bool(re.fullmatch(r"m?V(?:/V)?|mA|(?i:volts?|counts)", unit))


def bare_unit(text: str) -> str:
    return match[1].strip() if (match := _BRACKETS.fullmatch(text)) else text


def is_clock_hint(unit: str) -> bool:
    """Whether what stands for a unit is a time zone, or a pattern such as hh:mm:ss."""
    return bool(_CLOCK_HINT.fullmatch(unit))


@functools.lru_cache(maxsize=4096)
def splits(header: str) -> tuple[tuple[str, str, bool], ...]:
    """Each way to part a header into a name and a unit, and whether the unit is marked as one."""
    header = header[:_LONGEST_HEADER].translate(str.maketrans("（）［］", "()[]"))
    if header.startswith("%"):
        return ((f"percent {header[1:]}", "%", True),)
    outside = _BRACKETS.sub(" ", header).strip()
    # A bracket that holds only a number, as in "Cond(1)", or a serial number, is no unit.
    brackets = [b for b in _BRACKETS.finditer(header) if not re.fullmatch(r"\d+|.*S/N.*", b[1])][
        ::-1
    ]
    marked = next((found for found in brackets if is_unit(found[1].strip())), None)
    ways = [(header, "", True)]
    if unit := marked or next(iter(brackets), None):
        rest = f"{header[: unit.start()]} {header[unit.end() :]}"
        ways = [(rest, unit[1].strip(), True), *([] if marked else ways)]
    for gap in re.finditer(r"\s+in\s+|\s*[,/]\s*|[\s_.-]+|(?=[%°])", outside):
        tail = re.sub(r"[_ ]per[_ ]|_", "/", outside[gap.end() :])
        if tail and not marked:
            ways.append((outside[: gap.start()], tail, gap[0].strip() in (",", "in")))
    # A bare % or ° has no letters, so the whole header would otherwise match without its unit.
    return tuple(ways[::-1] if outside.endswith(("%", "°")) else ways)


def unit_in(header: str) -> str:
    """The unit in a header whose name is not known to us."""
    ways = splits(_SUFFIX.sub("", header[:_LONGEST_HEADER]))
    known = (unit for _, unit, marked in ways if is_unit(unit) and (marked or len(unit) > 1))
    lower = (unit for _, unit, _ in ways if unit in ("m", "s", "W", "V", "%", "°"))
    return next(known, None) or next(lower, None) or ways[0][1]


def suits(column: Column, unit: str) -> bool:
    """Whether a column can be in this unit."""
    if not unit or column.dimension is None or column.dimension.find(unit):
        return True
    return column.kind == "time" and is_clock_hint(unit)


def is_derived(header: str) -> bool:
    """Whether a header is that of a quantity's spread, limit or the like, and not of its value."""
    return any(map(_DERIVED.fullmatch, words(header)))


def has_telltale(column: Column, text: str) -> bool:
    """Whether a text has one of a column's telltales among its words."""
    spaced = f" {' '.join(words(text))} "
    return any(f" {' '.join(words(telltale))} " in spaced for telltale in column.telltales)


def fit_of(column: Column, heading: Heading, shared: str = "") -> tuple[HeaderFit, str] | None:
    """How surely a heading names a column, and the unit in its text; None if it does not.

    `shared` is a prefix that the table's headers have in common, such as a logger's name.

    >>> from headrace.core.units import LENGTH
    >>> head = Column("head", LENGTH, preferred=("net head",))
    >>> for text in ("Head (net) [ft]", "U2_Head_m_Avg", "Head loss (m)"):
    ...     print(fit_of(head, Heading(text)))
    (<HeaderFit.PREFERRED: 2>, 'ft')
    (<HeaderFit.NAME_AFFIXED: 8>, 'm')
    None
    """
    usual = TIME_SYNONYMS if column.kind == "time" else ()
    kinds = (column.preferred, [column.name], [*column.synonyms, *usual], column.fallbacks)
    names = _names(*map(tuple, kinds))
    own = (heading.name or heading.text)[:_LONGEST_HEADER]
    found = []
    for header in (own, *heading.aliases):
        for fit, unit in _fits(column, names, header, shared):
            # A name among unknown words is a guess, which only a unit makes worth a look.
            if fit is HeaderFit.AMONG_OTHER_WORDS and not (unit or heading.unit):
                continue
            if suits(column, unit) and (
                fit < HeaderFit.NAME_AFFIXED or suits(column, heading.unit)
            ):
                found.append((fit if header is own else _IN_ANOTHER_ROW.get(fit, fit), unit))
            elif fit <= HeaderFit.SYNONYM or (fit < HeaderFit.FALLBACK and column.required):
                found.append((HeaderFit.WRONG_UNIT, unit))
    return min(found, key=lambda pair: pair[0], default=None)


class _Names:
    """A column's names, each with its fit: by its words, and by its letters alone."""

    def __init__(self, *kinds: tuple[str, ...]) -> None:
        fits = (HeaderFit.PREFERRED, HeaderFit.NAME, HeaderFit.SYNONYM, HeaderFit.FALLBACK)
        pairs = [(words(name), fit) for kind, fit in zip(kinds, fits, strict=True) for name in kind]
        self.by_words = {name: fit for name, fit in reversed(pairs) if name}
        self.by_letters = {"".join(name): fit for name, fit in reversed(pairs) if name}
        self.by_sorted_words = {_sorted(name): fit for name, fit in reversed(pairs) if name}

    def whole(self, text: str) -> HeaderFit | None:
        """The fit of the name that has just these letters, or these words in another order."""
        found = words(text)
        return self.by_letters.get("".join(found)) or self.by_sorted_words.get(_sorted(found))


def _sorted(name: Sequence[str]) -> tuple[str, ...]:
    return tuple(sorted(word for word in name if word not in ("of", "the")))


_names = functools.lru_cache(maxsize=512)(_Names)


def _fits(
    column: Column, names: _Names, header: str, shared: str
) -> Iterator[tuple[HeaderFit, str]]:
    bare = _SUFFIX.sub("", header).removeprefix(shared)
    if (path := _TAG_PATH.match(bare)) and not is_derived(path[0]):
        bare = bare[path.end() :]
    for text in dict.fromkeys([header, bare]):
        for name, unit, marked in splits(text):
            numeric = column.kind != "text"
            if not (marked or (numeric and (is_unit(unit) or _is_own_unit(column, unit)))):
                continue
            if (fit := names.whole(name)) is not None:
                yield (fit if text == header else _AFFIXED.get(fit, fit)), unit
            elif (fit := _in_part(names, name, numeric, has_unit=bool(unit))) is not None:
                yield fit, unit


def _is_own_unit(column: Column, unit: str) -> bool:
    return column.dimension is not None and suits(column, unit)


@functools.lru_cache(maxsize=16_384)
def _in_part(names: _Names, text: str, numeric: bool, *, has_unit: bool) -> HeaderFit | None:
    """The fit of a name that the text abbreviates, or that it has among other words."""
    found = words(text)
    outside = words(_BRACKETS.sub(" ", text))
    fits = [_AFFIXED.get(fit, fit) for name, fit in names.by_words.items() if _shortens(text, name)]
    for first in range(len(found)):
        for end in range(first + 1, len(found) + 1):
            fit = names.by_letters.get(letters := "".join(found[first:end]))
            others = (*found[:first], *found[end:])
            # A single letter says too little, unless it is all that stands outside the brackets.
            is_telling = len(letters) > 1 or found[first:end] == outside
            is_telling |= has_unit and set(others) <= {"measured", "meas", "mean", "avg"}
            if fit is None or not is_telling or any(map(_DERIVED.fullmatch, others)):
                continue
            # Before the name, any word with a digit is taken for a tag. After it, it may be a unit.
            untagged = [*(word for word in found[:first] if word.isalpha()), *found[end:]]
            is_neutral = all(map(_NEUTRAL.fullmatch, untagged)) and not re.search(r"\d[.,]\d", text)
            if (has_unit and found[first:end] == outside) or (is_neutral and numeric):
                fits.append(_AFFIXED.get(fit, fit))
            elif numeric and fit is not HeaderFit.FALLBACK:
                fits.append(HeaderFit.AMONG_OTHER_WORDS)
    return min(fits, default=None)


def _shortens(text: str, name: Sequence[str]) -> bool:
    """Whether a text abbreviates a name word by word, as "Gen. eff." or "Disch." does."""
    found = words(text)
    if len(found) != len(name) or (len(name) == 1 and not text.rstrip().endswith(".")):
        return False
    return all(
        full == short or (len(short) >= _SHORTEST_ABBREVIATION and full.startswith(short))
        for short, full in zip(found, name, strict=True)
    )


def shared_prefix(headings: Sequence[Heading]) -> str:
    """What most headers of a table begin with, up to a separator: a logger's or a plant's name.

    >>> shared_prefix([Heading("Time"), Heading("Kaplan.Power"), Heading("Kaplan.Head")])
    'Kaplan.'
    """
    found = (re.match(r"[^\W\d]\w{2,}?[_.:/\\]+", heading.text) for heading in headings)
    leads = [lead[0] for lead in found if lead]
    commonest = max(leads, key=leads.count, default="")
    return commonest if leads.count(commonest) >= max(2, len(headings) / 2) else ""
