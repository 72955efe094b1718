"""A measured number."""

import math
import re
from dataclasses import dataclass

# A format specification that only pads, such as ">20".
_WIDTH_ALONE = re.compile(r"(.?[<>^])?\d*")


@dataclass(frozen=True)
class Quantity:
    """A value with `u95`, its expanded uncertainty at 95 %, both in the SI `unit`.

    It prints rounded to two digits of its uncertainty. A format specification applies to both
    numbers, and `float` gives the value alone.

    Parameters
    ----------
    value, u95 : float
        The truth lies within `value` ± `u95` in 95 measurements out of 100.
    unit : str
        Their SI unit; degrees for an angle.

    Examples
    --------
    >>> discharge = Quantity(35.4127, 0.3149, "m3/s")
    >>> print(discharge)
    35.41 ± 0.31 m3/s
    >>> f"{discharge:.1f}", float(discharge)
    ('35.4 ± 0.3 m3/s', 35.4127)
    """

    value: float
    u95: float
    unit: str

    @property
    def relative_u95(self) -> float:
        """The uncertainty as a fraction of the value; infinite where the value is zero."""
        return self.u95 / abs(self.value) if self.value else math.inf

    def rounded(self) -> tuple[str, str]:
        """The value and its uncertainty as text, to the same decimal place.

        >>> Quantity(127874.0, 996.0, "W").rounded()
        ('127900', '1000')
        """
        if not 0 < self.u95 < math.inf:
            return f"{self.value:.6g}", f"{self.u95:g}"
        places = 1 - math.floor(math.log10(float(f"{self.u95:.1e}")))
        value, u95 = (f"{round(x, places):z.{max(places, 0)}f}" for x in (self.value, self.u95))
        return value, u95

    def __str__(self) -> str:
        value, u95 = self.rounded()
        return f"{value} ± {u95} {self.unit}".rstrip()

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, specification: str) -> str:
        if _WIDTH_ALONE.fullmatch(specification):
            return format(str(self), specification)
        u95 = format(self.u95, specification).lstrip("+ ")
        unit = "" if specification.endswith("%") else self.unit
        return f"{self.value:{specification}} ± {u95} {unit}".rstrip()
