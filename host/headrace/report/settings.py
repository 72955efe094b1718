"""A result's settings in words and units.

A key ends in its SI unit, as `rated_head_m` does, so most settings need no entry here.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from headrace.core.result import plain
from headrace.report.display import (
    MISSING,
    DisplayUnit,
    capitalised,
    handy_unit,
    magnitude,
    printable,
    show_word,
)
from headrace.report.tables import TextCell, TextColumn, TextTable

#: The SI unit of each ending of a key. An ending stands before any that it ends in.
_ENDINGS = {
    **{"m3_s": "m3/s", "m2_s": "m2/s", "m_s2": "m/s2", "m_s": "m/s"},
    **{"kg_m3": "kg/m3", "kg_s": "kg/s", "m3": "m3", "m2": "m2", "m": "m", "s": "s", "hz": "Hz"},
    **{"deg": "deg", "c": "degC", "pa": "Pa", "w": "W", "kg": "kg", "db": "dB", "v": "V"},
}
#: Keys that do not name their unit.
_UNITS = {
    **dict.fromkeys(("temperature", "reference_temperature"), "degC"),
    **dict.fromkeys(("guarantee", "generator_efficiency", "target", "random_target"), "fraction"),
    **{"temperature_coefficient": "fraction", "mass": "kg", "travel_time": "s"},
    "calibration": "kg/m3",
}
#: Keys whose own words would not tell a reader what they are.
_NAMES = {
    "bed": "bed elevations",
    "bottom": "extrapolation to the bed",
    "calibration": "concentration for one unit of the probe",
    "correct_path_bias": "corrected for the bias along a path",
    "duration": "time of a visit",
    "excluded": "excluded under the transducer",
    "exponent": "exponent of the wall's power law",
    "form": "form of the rating",
    "friction": "friction model",
    "index": "index velocity",
    "k_f": "profile factor",
    "kappa": "exponent κ of the weight function",
    "lean": "recorded without the series",
    "n": "exponent n",
    "quantity": "quantity compared",
    "random_target": "target for the random error",
    "rate": "sampling rate",
    "reference": "reference for the boat's velocity",
    "rule": "rule of integration",
    "target": "target for the random error",
    "temperature": "water temperature",
    "temperature_coefficient": "temperature coefficient, for each °C",
    "three_beam": "three-beam solutions",
    "top": "extrapolation to the surface",
    "trailing": "trailing element, downstream of element 1",
    "wall_rule": "floor and roof layers",
}
#: Tables whose every entry is an uncertainty. One with no unit is a fraction.
_UNCERTAINTIES = ("tolerances", "accuracy", "uncertainty")
_MOST_VALUES = 40
_Place = tuple[str, ...]


def setting_lines(settings: Mapping[str, Any], units: str = "si") -> list[tuple[str, str]]:
    """Each setting that has a value: its name in words, and the value with its unit.

    >>> setting_lines({"rated_head_m": 2.51, "start_s": None, "tolerances": {"power": 0.005}})
    [('Rated head', '2.51 m'), ('Uncertainty of power', '0.5 %')]

    Of a list of like things, this has what they all share, and `setting_tables` the rest.

    >>> setting_lines({"paths": [{"name": "A", "angle_deg": 45}, {"name": "B", "angle_deg": 45}]})
    [('Paths: angle', '45° (each)')]
    """
    lines = []
    for place, value in _leaves((), plain(settings)):
        columns = _columns(value) if _is_table(value) else {(): [value]}
        for inner, values in columns.items():
            if _is_shared(values):
                label, unit = _meaning((*place, *inner))
                lines.append(
                    (label, _amount(values[0], unit, units) + " (each)" * bool(values[1:]))
                )
    return lines


def setting_tables(settings: Mapping[str, Any], units: str = "si") -> list[TextTable]:
    """A table for each list of like things, such as paths, with the settings that differ."""
    tables = []
    for place, value in _leaves((), plain(settings)):
        columns = _columns(value) if _is_table(value) else {}
        differing = {inner: values for inner, values in columns.items() if not _is_shared(values)}
        if differing:
            headings, cells = zip(*(_column(*one, units) for one in differing.items()), strict=True)
            title = f"Settings: {_meaning(place)[0].lower()}"
            tables.append(TextTable(title, headings, list(zip(*cells, strict=True))))
    return tables


def _leaves(place: _Place, value: Any) -> Iterator[tuple[_Place, Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _leaves((*place, key), item)
    elif value is not None and value != []:
        yield place, value


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _is_shared(values: Sequence[Any]) -> bool:
    return all(value == values[0] for value in values)


def _columns(items: Sequence[Mapping[str, Any]]) -> dict[_Place, list[Any]]:
    rows = [dict(_leaves((), item)) for item in items]
    return {place: [one.get(place) for one in rows] for row in rows for place in row}


def _column(place: _Place, values: list[Any], units: str) -> tuple[TextColumn, list[TextCell]]:
    label, si_unit = _meaning(place)
    unit = _unit(si_unit, values, units)
    heading = TextColumn(label, unit.symbol, bool(_numbers(values)))
    return heading, [TextCell(_text(value, unit)) for value in values]


def _meaning(place: _Place) -> tuple[str, str]:
    """The words for a setting, and its SI unit."""
    *tables, key = place
    ending = next((ending for ending in _ENDINGS if key.endswith(f"_{ending}")), "")
    stem = key.removesuffix(f"_{ending}") if ending else key
    if stem.endswith("_u95") or any(table in _UNCERTAINTIES for table in tables):
        words, unit = f"uncertainty of {stem.removesuffix('_u95')}", "fraction"
    else:
        words, unit = _NAMES.get(stem, stem), _UNITS.get(key, "")
    path = [table for table in tables if table not in _UNCERTAINTIES]
    label = re.sub(r"(?<=\w)_(?=\w)", " ", ": ".join([*path, words]))
    return printable(capitalised(label)), _ENDINGS.get(ending, unit)


def _numbers(value: Any) -> list[float]:
    if isinstance(value, list):
        return [number for item in value for number in _numbers(item)]
    return [value] if type(value) in (int, float) else []


def _unit(si_unit: str, value: Any, units: str) -> DisplayUnit:
    if not (numbers := _numbers(value)):
        return DisplayUnit("")
    return handy_unit(si_unit, units, magnitude(numbers))


def _amount(value: Any, si_unit: str, units: str) -> str:
    unit = _unit(si_unit, value, units)
    return unit.after(_text(value, unit))


def _text(value: Any, unit: DisplayUnit) -> str:
    if value is None:
        return MISSING
    if isinstance(value, dict):
        return "; ".join(f"{name}: {text}" for name, text in setting_lines(value))
    if isinstance(value, list):
        words = [f"({_text(v, unit)})" if isinstance(v, list) else _text(v, unit) for v in value]
        more = len(words) - _MOST_VALUES
        return ", ".join(words[:_MOST_VALUES]) + f" and {more} more" * (more > 0)
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d[-+:.\d]*", value):
        return value.replace("T", " ")
    if isinstance(value, bool | str):
        return show_word(value)
    return f"{float(unit.from_si(value)):.7g}"
