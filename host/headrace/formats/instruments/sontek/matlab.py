"""The MATLAB files that SonTek's programs export, with each variable in SI."""

import io
import warnings
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.errors import InputError
from headrace.core.units import FOOT_M

#: The profilers' clocks count from the year 2000.
CLOCK_START_S = 946_684_800
#: The scale and the offset from each of SonTek's labels to SI.
UNITS = {
    **dict.fromkeys(("", "m", "m/s", "m3/s", "cms", "c", "degc", "deg", "db", "ppt"), (1.0, 0.0)),
    **dict.fromkeys(("ft", "ft/s"), (FOOT_M, 0.0)),
    **dict.fromkeys(("cm", "cm/s"), (0.01, 0.0)),
    **dict.fromkeys(("mm", "mm/s", "l/s"), (0.001, 0.0)),
    **dict.fromkeys(("cfs", "ft3/s"), (FOOT_M**3, 0.0)),
    **dict.fromkeys(("f", "degf"), (5 / 9, -32 * 5 / 9)),
    "dbar": (1e4, 0.0),
    "psi": (6894.757, 0.0),
}
#: MATLAB 5 cuts the name of a structure's field to this length.
_NAME_LETTERS = 31


def is_matlab(head: bytes) -> bool:
    return head.startswith(b"MATLAB ")


def to_si(values: Floats, unit: str, name: str) -> Floats:
    """Values in one of SonTek's units, in SI."""
    if (known := UNITS.get(unit.strip().lower().replace("°", "").replace(" ", ""))) is None:
        raise InputError(f"{name} is in '{unit[:20]}', which is not known. Export it in SI units.")
    return values * known[0] + known[1]


@dataclass(frozen=True)
class Variables:
    """A file's variables, by dotted names such as `System.Time`."""

    tree: Mapping[str, Any]

    def find(self, name: str) -> Any:
        """The variable as it is stored, or None."""
        found: Any = self.tree
        for part in name.split("."):
            found = found if isinstance(found, dict) else {}
            found = found.get(part, found.get(part[:_NAME_LETTERS]))
        return found

    def text(self, name: str) -> str:
        return found.strip() if isinstance(found := self.find(name), str) else ""

    def raw(
        self, name: str, shape: tuple[int, ...] = (-1,), default: float | None = None
    ) -> Floats:
        """A variable's numbers, whatever its unit. Without a default, it must be there."""
        if (found := self.find(name)) is None:
            if default is None:
                raise InputError(f"the variable {name} is missing. Export the file again.")
            return np.full(np.abs(shape), default)
        try:
            values = np.asarray(found, float)
            if values.ndim == len(shape) and any(
                wanted not in (-1, size) for wanted, size in zip(shape, values.shape, strict=True)
            ):
                raise ValueError(shape)
            return np.where(np.isfinite(values), values, np.nan).reshape(shape)
        except (TypeError, ValueError) as error:
            raise InputError(f"the variable {name} does not match the samples.") from error

    def si(self, name: str, shape: tuple[int, ...] = (-1,), default: float | None = None) -> Floats:
        """A variable in SI, by the unit that the file lists for it."""
        group, _, field = name.rpartition(".")
        unit = self.text(f"{group}.Units.{field}" if group else f"Data_Units.{field}")
        return to_si(self.raw(name, shape, default), unit, name)

    def number(self, name: str, default: float | None = None) -> float:
        """A single number, in SI."""
        if np.isnan(value := float(self.si(name, (1,), default)[0])):
            raise InputError(f"the variable {name} is not a number.")
        return value


def read_variables(content: bytes) -> Variables:
    """The variables of a MATLAB 5 file."""
    from scipy.io.matlab import MatReadError, loadmat

    damage = (MatReadError, zlib.error, OSError, ValueError, TypeError, LookupError, Warning)
    try:
        with warnings.catch_warnings(action="error"):
            return Variables(loadmat(io.BytesIO(content), simplify_cells=True))  # type: ignore[arg-type]
    except NotImplementedError as error:
        raise InputError("this MATLAB file is of version 7.3. Save it with -v7.") from error
    except (*damage, ArithmeticError, MemoryError, UnboundLocalError) as error:
        raise InputError("this MATLAB file is damaged or cut short. Export it again.") from error
