"""Numbers as they are typed into a field, which is labelled with its unit.

A file or a flag takes a bare number for SI. So a number that was typed under "ft" is passed on with
that unit after it, and one that was stored bare is converted before it is shown there.
"""

import contextlib
import re
from dataclasses import dataclass

from headrace.core.errors import InputError
from headrace.core.units import NUMBER, POWER, Dimension
from headrace.report.display import DisplayUnit, display_unit

BARE = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
#: For a field that is labelled in per cent, where the file takes a bare number for a fraction.
PER_CENT = Dimension("a share", "fraction", {"%": 0.01})
_KILOWATT_W = 1e3


@dataclass(frozen=True)
class NumberField:
    """A field for a `dimension`, in "si" or "us" `units`.

    >>> from headrace.core.units import LENGTH
    >>> feet = NumberField(LENGTH, "us")
    >>> feet.stored("17.75"), feet.stored("35mm"), feet.shown("3.048"), feet.shown("17.75 ft")
    ('17.75 ft', '35mm', '10', '17.75')
    """

    dimension: Dimension = NUMBER
    units: str = "si"

    @property
    def unit(self) -> DisplayUnit:
        # No plant's panel reads in watts.
        size = _KILOWATT_W if self.dimension is POWER else 1.0
        wanted = display_unit(self.dimension.si, self.units, size)
        known = self.dimension.find(wanted.symbol)
        return wanted if known else display_unit(self.dimension.si, "si")

    @property
    def _converts(self) -> bool:
        return float(self.unit.from_si(1.0)) != 1.0

    def stored(self, typed: str) -> str:
        typed = typed.strip()
        return f"{typed} {self.unit.symbol}" if self._converts and BARE.fullmatch(typed) else typed

    def shown(self, stored: str) -> str:
        if not self._converts:
            return stored
        if BARE.fullmatch(stored):
            with contextlib.suppress(InputError):
                return f"{float(self.unit.from_si(self.dimension.parse(stored))):.6g}"
        number = stored.removesuffix(self.unit.symbol).strip()
        return number if BARE.fullmatch(number) else stored
