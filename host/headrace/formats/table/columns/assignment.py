"""One header for each wanted column of a block, with the choices and doubts that this leaves."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from headrace.core.errors import InputError
from headrace.core.units import (
    ANGLE,
    DIMENSIONS,
    LENGTH,
    NUMBER,
    POWER,
    PRESSURE,
    VELOCITY,
    Dimension,
    Unit,
)
from headrace.formats.table.cells import Row, is_value
from headrace.formats.table.columns.headers import (
    HeaderFit,
    has_telltale,
    is_derived,
    key,
    suits,
)
from headrace.formats.table.columns.matching import (
    Chooser,
    Match,
    candidates,
    scaled_unit,
    unit_beside,
)
from headrace.formats.table.columns.time_columns import TimeColumns, choose_time, count_of_samples
from headrace.formats.table.ledger import Ledger
from headrace.formats.table.logger_format import number
from headrace.formats.table.opening.layout import Layout
from headrace.formats.table.opening.preamble import StatedStep, stated_step, unit_in_prose
from headrace.formats.table.spec import NO_COLUMN, Column, TableOptions

_US_CUSTOMARY = re.compile(r"(?i)ft|fe?et|fps|cfs|psi")
# Units in a turbine's table that belong to no quantity which a method reads.
_OF_THE_MACHINE = re.compile(r"(?i)k?[VA]|[kM]?VAr?|rpm|1/min|k?Nm")
# Hardly anyone logs these in SI's own watts and pascals without saying so.
_SELDOM_BARE = (POWER, PRESSURE)
# A judgement: waterways lose under a fifth of the gross head.
_LEAST_NET_SHARE = 0.8


@dataclass(frozen=True)
class Assignment:
    """The columns of a block. `timed` is the wanted time, whether from `time` or a stated step.

    `reasons` say why a column that could have been used is not, by its index.
    """

    matches: Sequence[Match]
    time: TimeColumns | None
    timed: Column | None
    reasons: Mapping[int, str]
    ledger: Ledger

    @property
    def every(self) -> list[Match]:
        return [*self.matches, *([self.time.main] if self.time else [])]


def assign(
    columns: Sequence[Column],
    layout: Layout,
    above: Sequence[Row],
    sample: Sequence[Row],
    options: TableOptions,
    name: str,
) -> Assignment:
    """Refuses a column that is missing or ambiguous, and a unit that is unknown."""
    chooser = Chooser(name, layout.header_row, layout.headings, sample, options, Ledger())
    found = candidates(columns, layout.headings, options.mapping)
    for column in columns:
        if column.required and not found[column.name] and column.name not in options.mapping:
            found[column.name] = _only_in_unit(column, chooser)
    sure = {name for name, ways in found.items() if ways and ways[0].fit <= HeaderFit.FALLBACK}
    idle = {c.name: c.yields_to for c in columns if c.yields_to in sure}
    columns = [column for column in columns if column.name not in idle]
    wanted = [column for column in columns if column.kind not in ("time", "unused")]
    # The required come first, so that a table of the wrong kind is refused as that.
    chosen = {
        c.name: chooser.choose(c, found[c.name])
        for c in sorted(wanted, key=lambda c: not c.required)
    }
    matches = [match for column in wanted for match in chosen[column.name]]
    timed = next((column for column in columns if column.kind == "time"), None)
    time = choose_time(timed, found[timed.name], chooser, matches) if timed else None
    if timed and not time:
        timed = _from_step(timed, layout, above, matches, chooser)
        time = count_of_samples(timed, chooser, matches) if timed else None
    chooser.require_distinct([*matches, *([time.main] if time else [])])
    clock = {time.main.index} if time else set()
    used = {match.index for match in matches} | clock
    matches = [_without_count(match, found[match.column.name], used, chooser) for match in matches]
    matches = [_with_likely_unit(match, matches, above, chooser) for match in matches]
    used = {match.index for match in matches} | clock
    reasons = {
        match.index: f"It could be '{name}', but another column fits better."
        for name, rivals in found.items()
        for match in rivals
        if chosen.get(name) or (timed and name == timed.name)
    }
    reasons |= {
        match.index: f"It could be '{name}', which is not needed beside '{other}'."
        for name, other in idle.items()
        for match in found[name]
    }
    spare = set(range(len(layout.headings))) - used
    for match in matches:
        _doubt_net(match, spare, chooser)
        _doubt_merged(match, spare, chooser)
    stacked = {match.column.spread_over for match in matches if match.share is not None}
    for column in columns:
        is_absent = column.kind != "time" and not chosen.get(column.name)
        if is_absent and column.name not in {*options.mapping, *stacked}:
            reasons |= _left_over(column, found[column.name], used, chooser)
    return Assignment(matches, time, timed, reasons, chooser.ledger)


def step_of(
    time: Column,
    layout: Layout,
    above: Sequence[Row],
    matches: Sequence[Match],
    options: TableOptions,
) -> StatedStep | None:
    """The time between rows as the user, the logger's header or the lines above state it."""
    given = options.mapping.get(time.name, "")
    if (
        given.startswith("[")
        and time.dimension
        and (size := scaled_unit(time.dimension, given[1:-1]))
    ):
        return StatedStep(size.scale, 0)
    headings = [layout.headings[match.index] for match in matches] or layout.headings
    steps = [heading.step_s for heading in headings if heading.step_s]
    return StatedStep(steps[0], layout.header_row or 0) if steps else stated_step(above)


def _from_step(
    time: Column, layout: Layout, above: Sequence[Row], matches: Sequence[Match], chooser: Chooser
) -> Column | None:
    """The time column if it can be built from a stated step, and None if it is not needed."""
    given = chooser.options.mapping.get(time.name, NO_COLUMN)
    if not time.required and given == NO_COLUMN:
        return None
    step = step_of(time, layout, above, matches, chooser.options)
    if step is None or not (given == NO_COLUMN or given.startswith("[")):
        advice = chooser.advice(time.name, "[STEP s]")
        raise InputError(
            f"{chooser.missing(time)} If rows are evenly spaced in time, give {advice}."
        )
    if len({layout.headings[match.index].step_s for match in matches} - {None}) > 1:
        names = " and ".join(chooser.label(match.index) for match in matches)
        raise InputError(f"{chooser.place}: {names}, differ in their rates. Export them at one.")
    return time


def _left_over(
    column: Column, matches: Sequence[Match], used: set[int], chooser: Chooser
) -> dict[int, str]:
    """Doubt each unused header that may be a column which was not found."""
    suspects = {match.index for match in matches if match.fit is not HeaderFit.WRONG_UNIT} | {
        index
        for index, heading in enumerate(chooser.headings)
        if has_telltale(column, heading.text) and _may_be_in(column, heading.stated_unit)
    }
    name, reasons = column.name, {}
    for index in sorted(suspects - used):
        if any(is_value(cell) and key(cell).strip("0") for cell in chooser.cells(index)):
            effect = f"If it is that, {column.effect.rstrip('.')}. " if column.effect else ""
            use = (
                ""
                if column.kind == "unused"
                else f"Use it with {chooser.advice(name, index + 1)}. "
            )
            chooser.ledger.doubt(
                f"Not used is {chooser.label(index)}, which may be '{name}'. {effect}{use}"
                f"If it does not matter, say so with {chooser.advice(name, NO_COLUMN)}."
            )
            ways = [chooser.options.mapped(f"no column is '{name}'", name, NO_COLUMN)]
            ways += [chooser.options.mapped(chooser.label(index), name, index + 1)] if use else []
            chooser.ledger.choose(f"Whether {chooser.label(index)}, is '{name}'", "not used", *ways)
            reasons[index] = f"It may be '{name}', which would change the result."
    return reasons


def _in_units_of(dimension: Dimension | None, chooser: Chooser) -> dict[int, str]:
    """The columns of values whose headers state such a unit, and that unit."""
    return {
        index: heading.stated_unit
        for index, heading in enumerate(chooser.headings)
        if dimension and dimension.find(heading.stated_unit) and not is_derived(heading.text)
    }


def _only_in_unit(column: Column, chooser: Chooser) -> list[Match]:
    units = _in_units_of(column.known_by_unit, chooser)
    found = [Match(column, at, unit, HeaderFit.AMONG_OTHER_WORDS) for at, unit in units.items()]
    return found if len(found) == 1 else []


def _doubt_net(match: Match, spare: set[int], chooser: Chooser) -> None:
    """Doubt a plain "head" beside a spare length that is a little less in each row."""
    column = match.column
    is_plain = column.preferred and match.fit > HeaderFit.PREFERRED_AFFIXED
    if column.kind is not LENGTH or column.effect or not is_plain:
        return
    for index, unit in _in_units_of(LENGTH, chooser).items():
        pairs = [(number(row.at(index)), number(row.at(match.index))) for row in chooser.sample]
        scale = LENGTH.unit(unit).scale / match.size.scale
        shares = [scale * other / own for other, own in pairs if other and own]
        if index in spare and shares and all(_LEAST_NET_SHARE < share < 1 for share in shares):
            _doubt_rival(match, index, "though a net one may stand beside it", chooser)


def _doubt_merged(match: Match, spare: set[int], chooser: Chooser) -> None:
    """Doubt a header whose merged cell may also span the next column, which has only a subhead."""
    after = match.index + 1
    if after not in spare or match.fit is HeaderFit.MAPPED or match.column.kind == "text":
        return
    heading = chooser.headings[after]
    if not heading.text and (heading.unit or heading.aliases) and chooser.cells(after):
        _doubt_rival(match, after, "though its header may span the next column too", chooser)


def _doubt_rival(match: Match, rival: int, why: str, chooser: Chooser) -> None:
    name = match.column.name
    chooser.ledger.doubt(
        f"'{name}' is read from {chooser.label(match.index)}, {why}. If {chooser.label(rival)}, is "
        f"meant, give {chooser.advice(name, rival + 1)}. If not, give "
        f"{chooser.advice(name, match.index + 1)}."
    )


def _without_count(
    match: Match, rivals: Sequence[Match], used: set[int], chooser: Chooser
) -> Match:
    """A bare length that runs 1, 2, 3 yields to one with a unit, and is doubted beside others."""
    if match.column.kind is not LENGTH or match.unit or match.fit is HeaderFit.MAPPED:
        return match

    def runs_one_way(index: int) -> list[float]:
        cells = chooser.cells(index)
        values = [v for cell in dict.fromkeys(cells) if (v := number(cell)) is not None]
        is_sorted = values in (sorted(values), sorted(values, reverse=True))
        return values if is_sorted and len(values) == len(set(cells)) > 2 else []

    def counts(values: list[float]) -> bool:
        return {abs(after - before) for before, after in itertools.pairwise(values)} == {1}

    if not counts(own := runs_one_way(match.index)):
        return match
    for index in sorted(set(range(len(chooser.headings))) - used):
        other, unit = runs_one_way(index), chooser.headings[index].stated_unit
        if len(other) == len(own) and not counts(other) and _may_be_in(match.column, unit):
            if LENGTH.find(unit) and match.column.name == "station":
                guess = Match(match.column, index, unit, HeaderFit.AMONG_OTHER_WORDS)
                named = next((rival for rival in rivals if rival.index == index), guess)
                return chooser.choose(match.column, [named])[0]
            _doubt_rival(match, index, "which may only count the rows", chooser)
            break
    return match


def _may_be_in(column: Column, unit: str) -> bool:
    """Whether a unit suits a column, or is not known to be another quantity's."""
    if _OF_THE_MACHINE.fullmatch(unit):
        return False
    return suits(column, unit) or not any(d.find(unit) for d in DIMENSIONS if d is not NUMBER)


def _with_likely_unit(
    match: Match, matches: Sequence[Match], above: Sequence[Row], chooser: Chooser
) -> Match:
    """A bare number is SI, but that is doubted where the table's other columns have units."""
    dimension, name, headings = match.column.kind, match.column.name, chooser.headings
    is_bare = not match.unit and unit_beside(match, headings) is None
    cells = chooser.cells(match.index)
    if not (is_bare and isinstance(dimension, Dimension)) or any(
        c[-1].isalpha() and is_value(c) for c in cells
    ):
        return match
    target = f"{match.index + 1} " if name in chooser.options.mapping else ""
    for row in above:
        if unit := unit_in_prose(headings[match.index].text or name, dimension, row.text):
            raise InputError(
                f"{chooser.name}, row {row.number}: the text names {unit}, but the column '{name}' "
                "has no unit and would be read as SI. Put the unit in its header, or give "
                f"{chooser.advice(name, f'{target}[{unit}]')}."
            )
    if dimension.si in ("", ANGLE.si) or not any(key(c).strip("0") for c in cells):
        return match
    stated = [unit for heading in headings if (unit := heading.stated_unit)]
    measured = [
        m
        for m in matches
        if isinstance(m.column.kind, Dimension) and m.column.kind.si not in ("", ANGLE.si)
    ]
    others = {other.column.kind for other in measured if other.unit}
    kin = [m.unit for m in measured if m.column.kind is dimension and m.unit and m.size != Unit(1)]
    is_us = any(_US_CUSTOMARY.match(other.unit) for other in measured)
    is_alone = len(others) > 1 and sum(not other.unit for other in measured) == 1
    is_seldom = dimension in _SELDOM_BARE and any(d.find(u) for d in DIMENSIONS for u in stated)
    is_in_cm = dimension is VELOCITY and any(other.size != Unit(1) for other in measured)
    if not (kin or is_us or is_in_cm or is_alone or is_seldom):
        return match
    in_feet = dimension is LENGTH and is_us and all(u.lower() in ("ft", "feet") for u in kin)
    taken = "ft" if in_feet else dimension.si
    usual = [names.split()[0] for names in dimension.spellings]
    ways = [
        chooser.options.mapped(u, name, f"{target}[{u}]")
        for u in dict.fromkeys([taken, *kin, *usual])
    ]
    chooser.ledger.choose(f"The unit of '{name}'", taken, *ways)
    chooser.ledger.doubt(
        f"No unit is stated for {chooser.label(match.index)}, though other columns have one. It is "
        f"read in {taken}. Say which unit it is, as in {ways[0].advice}."
    )
    return replace(match, unit=taken) if in_feet else match
