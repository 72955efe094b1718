"""The units that users may name, and their size in SI.

The list is closed on purpose. A general parser reads `ms` beside a conductivity or `mW` beside a
generator without complaint, and here a refusal is better than a factor of a thousand.
"""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from headrace.core.arrays import Floats
from headrace.core.errors import InputError

FOOT_M = 0.3048
_Number = TypeVar("_Number", float, Floats)


@dataclass(frozen=True)
class Unit:
    """A reading times `scale`, plus `offset`, is SI."""

    scale: float
    offset: float = 0.0

    def to_si(self, reading: _Number) -> _Number:
        return reading * self.scale + self.offset


@dataclass(frozen=True, eq=False)
class Dimension:
    """A kind of number: its name, its SI unit, and each unit's spellings, split by spaces.

    A method that needs another kind makes its own.

    >>> Dimension("speed of rotation", "1/s", {"1/s": 1, "rpm": 1 / 60}).parse("120 RPM")
    2.0
    """

    name: str
    si: str
    spellings: Mapping[str, float | Unit]

    @functools.cached_property
    def _units(self) -> dict[str, Unit]:
        return {
            _fold(name): size if isinstance(size, Unit) else Unit(size)
            for names, size in self.spellings.items()
            for name in names.split()
        }

    def find(self, text: str) -> Unit | None:
        """The unit that `text` names, in any letter case, or None.

        Case counts only where it spells another unit exactly: mw is a megawatt, but mW is not.
        """
        return None if text.strip() in _OTHER_PREFIX else self._units.get(_fold(text))

    def unit(self, text: str) -> Unit:
        """The unit that `text` names. Refuses one that is not a unit of this dimension."""
        if (found := self.find(text)) is None:
            known = ", ".join(names.split()[0] for names in self.spellings)
            raise InputError(f"'{text}' is not a known unit of {self.name}. Use one of: {known}.")
        return found

    def parse(self, text: str) -> float:
        """A number with or without a unit, in SI.

        >>> round(LENGTH.parse("17.75ft"), 4)
        5.4102
        """
        match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^,.\d].*)?", text)
        if match is None or not math.isfinite(number := float(match[1])):
            raise InputError(f"'{text}' is not a number. Write it like 1.5 or 1.5{self.si}.")
        return self.unit(match[2]).to_si(number) if match[2] else number


_OTHER_PREFIX = frozenset(["mW", "mPa", "mHz", "Mg"])
_FOLDS = str.maketrans({"μ": "u", "−": "-", "⁄": "/"} | dict.fromkeys("^ *·⋅"))


def _fold(text: str) -> str:
    degrees = text.replace("º", "°").replace("˚", "°")
    return unicodedata.normalize("NFKC", degrees).casefold().translate(_FOLDS)


_GALLON_M3 = 231 * 0.0254**3
_POUND_KG = 0.45359237
_WATER_PA_M = 9806.65

NUMBER = Dimension("a plain number", "", {"1 -": 1, "% percent pct": 0.01})
LENGTH = Dimension(
    "length",
    "m",
    {
        # A head is often written as a column of water, and a level as a height above a datum.
        "m metre metres meter meters mWC mH2O mWS mCE mca masl m.a.s.l. mAOD mNN müM m.ü.M. "
        "mw.c. ma.s.l. mü.M. mWG mofwater": 1,
        "cm cmH2O cmWC": 0.01,
        "mm": 1e-3,
        "km": 1e3,
        "ft feet foot ftH2O ftWC ftofwater": FOOT_M,
        "in inch inches": 0.0254,
    },
)
AREA = Dimension(
    "area", "m2", {"m2": 1, "cm2": 1e-4, "mm2": 1e-6, "ft2 sqft": FOOT_M**2, "in2": 0.0254**2}
)
VOLUME = Dimension(
    "volume",
    "m3",
    {
        "m3": 1,
        "L litre litres liter liters": 1e-3,
        "mL cm3": 1e-6,
        "uL": 1e-9,
        "ft3": FOOT_M**3,
        "gal": _GALLON_M3,
    },
)
TIME = Dimension(
    "time",
    "s",
    {
        "s sek sec secs second seconds": 1,
        "ms msec millisecond milliseconds millis": 1e-3,
        "us usec microseconds": 1e-6,
        "ns": 1e-9,
        "min mins minute minutes": 60,
        "h hr hrs hour hours": 3600,
        "d day days": 86_400,
    },
)
FREQUENCY = Dimension("frequency", "Hz", {"Hz": 1, "kHz": 1e3, "MHz": 1e6})
VELOCITY = Dimension(
    "velocity",
    "m/s",
    {"m/s m/sec ms-1 mps": 1, "cm/s cm/sec": 0.01, "mm/s": 1e-3, "ft/s ft/sec fts-1 fps": FOOT_M},
)
DISCHARGE = Dimension(
    "discharge",
    "m3/s",
    {
        "m3/s m3/sec m3s-1 m3s cu.m/s cms cumec cumecs": 1,
        "m3/min": 1 / 60,
        "m3/h m3/hr": 1 / 3600,
        "L/s L/sec lps": 1e-3,
        "L/min": 1e-3 / 60,
        "L/h": 1e-3 / 3600,
        "mL/s": 1e-6,
        "mL/min": 1e-6 / 60,
        "mL/h": 1e-6 / 3600,
        "ft3/s ft3/sec ft3s-1 ft3s cuft/s cfs cusec cusecs": FOOT_M**3,
        "kcfs": 1e3 * FOOT_M**3,
        "MGD": 1e6 * _GALLON_M3 / 86_400,
        "gal/min gpm": _GALLON_M3 / 60,
    },
)
PRESSURE = Dimension(
    "pressure",
    "Pa",
    {
        "Pa N/m2 pascal pascals": 1,
        "hPa mbar millibar": 100,
        "kPa kN/m2 kilopascal kilopascals": 1e3,
        "MPa": 1e6,
        "bar barg bara": 1e5,
        "psi psid psig psia": _POUND_KG * 9.80665 / 0.0254**2,
        "psf": _POUND_KG * 9.80665 / FOOT_M**2,
        "kgf/cm2 kg/cm2": 98_066.5,
        "mH2O mWC mw.c. mWG mofwater mWS mCE": _WATER_PA_M,
        "cmH2O": _WATER_PA_M / 100,
        "mmH2O mmWC mmWS mmCE": _WATER_PA_M / 1000,
        "ftH2O ftWC": _WATER_PA_M * FOOT_M,
        "inH2O inWC": _WATER_PA_M * 0.0254,
        "mmHg": 133.322387415,
    },
)
POWER = Dimension(
    "power",
    "W",
    {
        "W watt watts": 1,
        "kW kWe kilowatts": 1e3,
        "MW MWe megawatts": 1e6,
        "GW": 1e9,
        "hp": 745.69987158227,
    },
)
MASS = Dimension("mass", "kg", {"kg": 1, "g": 1e-3, "mg": 1e-6, "lb lbs": _POUND_KG})
CONCENTRATION = Dimension(
    "concentration", "kg/m3", {"kg/m3 g/L": 1, "mg/L g/m3": 1e-3, "ug/L mg/m3": 1e-6}
)
ANGLE = Dimension("angle", "deg", {"deg ° degree degrees": 1, "rad radians": 180 / math.pi})
TEMPERATURE = Dimension(
    "temperature",
    "degC",
    {
        "°C degC C celsius degreesC deg_C": 1,
        "°F degF F fahrenheit degreesF deg_F": Unit(5 / 9, -160 / 9),
        "K": Unit(1, -273.15),
    },
)
MASS_FLOW = Dimension(
    "mass flow",
    "kg/s",
    {
        "kg/s": 1,
        "g/s": 1e-3,
        "kg/min": 1 / 60,
        "g/min": 1e-3 / 60,
        "kg/h": 1 / 3600,
        "lb/s": _POUND_KG,
    },
)
MASS_FRACTION = Dimension(
    "mass fraction", "kg/kg", {"kg/kg": 1, "g/kg": 1e-3, "mg/kg ppm": 1e-6, "ug/kg ppb": 1e-9}
)
CONDUCTIVITY = Dimension(
    "conductivity",
    "S/m",
    {
        "S/m": 1,
        "mS/m": 1e-3,
        "mS/cm dS/m mScm-1 mScm": 0.1,
        "uS/cm microsiemens/cm umho/cm umhos/cm uScm-1 uScm": 1e-4,
    },
)

DIMENSIONS = (
    *(NUMBER, LENGTH, AREA, VOLUME, TIME, FREQUENCY, VELOCITY, DISCHARGE, PRESSURE, POWER),
    *(MASS, MASS_FLOW, MASS_FRACTION, CONCENTRATION, CONDUCTIVITY, ANGLE, TEMPERATURE),
)
