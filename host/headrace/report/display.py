"""Numbers and text as people read them: in SI or US units, and rounded to their uncertainty."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from headrace.core import units as known
from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.quantity import Quantity

MISSING = "–"
_UNCHANGED = known.Unit(1.0)


@dataclass(frozen=True)
class DisplayUnit:
    """A unit to show numbers in, by its symbol and its size in SI."""

    symbol: str
    size: known.Unit = _UNCHANGED

    def from_si(self, values: ArrayLike) -> Floats:
        return np.asarray((np.asarray(values, float) - self.size.offset) / self.size.scale)

    def quantity(self, quantity: Quantity) -> Quantity:
        value = float(self.from_si(quantity.value))
        return Quantity(value, quantity.u95 / self.size.scale, self.symbol)

    def after(self, number: str) -> str:
        """A number with the symbol after it. Only a degree of angle stands with no space."""
        return printable(f"{number}{' ' * (self.symbol != '°')}{self.symbol}".rstrip())

    def heading(self, label: str) -> str:
        return printable(f"{label} ({self.symbol})" if self.symbol else label)


def _ladder(dimension: known.Dimension, symbols: str) -> tuple[DisplayUnit, ...]:
    return tuple(DisplayUnit(symbol, dimension.unit(symbol)) for symbol in symbols.split())


# For each SI unit, the units that may stand for it, smallest first.
_SI = {
    "fraction": _ladder(known.NUMBER, "%"),
    "W/W": _ladder(known.NUMBER, "%"),
    "1": (DisplayUnit(""),),
    "count": (DisplayUnit(""),),
    "m3/s/Pa^n": (DisplayUnit("m³/s per Paⁿ"),),
    "deg": (DisplayUnit("°"),),
    "degC": (DisplayUnit("°C"),),
    "Pa": _ladder(known.PRESSURE, "Pa kPa"),
    "W": _ladder(known.POWER, "W kW MW"),
    "kg/m3": _ladder(known.CONCENTRATION, "µg/L mg/L kg/m³"),
}
_US = _SI | {
    "m": _ladder(known.LENGTH, "ft"),
    "m2": _ladder(known.AREA, "ft²"),
    "m3": _ladder(known.VOLUME, "ft³"),
    "m/s": _ladder(known.VELOCITY, "ft/s"),
    "m2/s": (DisplayUnit("ft²/s", known.Unit(known.FOOT_M**2)),),
    "m/s2": (DisplayUnit("ft/s²", known.Unit(known.FOOT_M)),),
    "m3/s": _ladder(known.DISCHARGE, "ft³/s"),
    "Pa": _ladder(known.PRESSURE, "psi"),
    "kg": _ladder(known.MASS, "lb"),
    "degC": _ladder(known.TEMPERATURE, "°F"),
}
#: Units with a prefix, by the plain unit's symbol: each with its size, and the least that it shows.
_PREFIXED = {
    "m": (("m", 1.0, 0.1), ("mm", 1e-3, 0.0)),
    "s": (("s", 1.0, 0.1), ("ms", 1e-3, 1e-4), ("µs", 1e-6, 1e-7), ("ns", 1e-9, 0.0)),
    "Hz": (("kHz", 1e3, 1e4), ("Hz", 1.0, 0.0)),
}


def display_unit(si_unit: str, units: str, magnitude: float = 1.0) -> DisplayUnit:
    """The unit in which to show numbers as large as `magnitude`; `units` is "si" or "us".

    >>> display_unit("W", "si", 2.5e6).symbol, display_unit("m3/s", "us").symbol
    ('MW', 'ft³/s')
    """
    if units not in ("si", "us"):
        raise InputError(f"The units are '{units}'; they must be 'si' or 'us'.")
    ladder = (_US if units == "us" else _SI).get(si_unit)
    if ladder is None:
        powers = {"2": "²", "3": "³"}
        return DisplayUnit(re.sub(r"(?<=\b[ms])[23]\b", lambda m: powers[m[0]], si_unit))
    return next((unit for unit in ladder[::-1] if magnitude >= unit.size.scale), ladder[0])


def handy_unit(si_unit: str, units: str, magnitude: float) -> DisplayUnit:
    """As `display_unit`, for a number that stands alone and so may take a prefix of its own.

    >>> handy_unit("m", "si", 0.035).symbol, handy_unit("s", "us", 2e-9).symbol
    ('mm', 'ns')
    """
    unit = display_unit(si_unit, units, magnitude)
    for symbol, scale, least in _PREFIXED.get(unit.symbol, ()):
        if magnitude >= least or (magnitude == 0 and scale == 1):
            return DisplayUnit(symbol, known.Unit(scale))
    return unit


def magnitude(values: ArrayLike) -> float:
    """The largest finite size among the values, or zero."""
    sizes = np.abs(np.asarray(values, float))
    return float(sizes.max(initial=0, where=np.isfinite(sizes)))


def show_quantity(quantity: Quantity, units: str = "si") -> str:
    """
    >>> show_quantity(Quantity(35.4127, 0.3149, "m3/s"), "us")
    '1251 ± 11 ft³/s'
    """
    unit = display_unit(quantity.unit, units, abs(quantity.value))
    return unit.after(show_interval(unit.quantity(quantity)))


def show_interval(quantity: Quantity) -> str:
    """A value and its uncertainty, without the unit. An exact value stands alone."""
    if not math.isfinite(quantity.value):
        return MISSING
    value, u95 = quantity.rounded()
    if quantity.u95 == 0:
        return value
    return f"{value} ± {u95 if math.isfinite(quantity.u95) else '?'}"


def show_number(value: float, digits: int = 4, *, beside: float | None = None) -> str:
    """A number to `digits` digits of itself, or of the largest number that it stands `beside`.

    >>> show_number(0.012345, 2), show_number(0.5, beside=12.0), show_number(3.2e-9)
    ('0.012', '0.50', '3.200e-09')
    """
    if not math.isfinite(value):
        return MISSING
    size = beside or float(f"{abs(value):.{digits - 1}e}")
    if size == 0:
        return "0"
    if not 1e-5 <= size < 1e9:
        return f"{value:z.{digits - 1}e}"
    return f"{value:z.{max(digits - 1 - math.floor(math.log10(size)), 0)}f}"


def show_word(value: bool | str) -> str:
    """A switch as yes or no, and text as it is."""
    return ("yes" if value else "no") if isinstance(value, bool) else printable(value)


def capitalised(text: str) -> str:
    """Text that begins with a capital, unless its first word is a symbol such as k or dp."""
    is_symbol = len(re.split(r"[ _]", text)[0]) <= 2 and not text.startswith(("a ", "an ", "no "))
    return text if is_symbol else text[:1].upper() + text[1:]


_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    r"""Text with nothing in it that could steer a terminal or reverse the digits beside it.

    >>> printable("Bay\tA\x1b[2J")
    'Bay A�[2J'
    """
    return _UNPRINTABLE.sub(lambda m: " " if m[0] in "\t\r\n" else "\ufffd", text)
