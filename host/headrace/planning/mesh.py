"""A section as a unit square: the share of the way across each level, and of the way up."""

from dataclasses import dataclass

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.section import Channel, Duct, Pipe, Section
from headrace.core.wall_law import power_law
from headrace.velocity_area import shores

_ROOTS, _MASSES = np.polynomial.legendre.leggauss(128)
TURNS = np.pi * (_ROOTS + 1) / 4
# Shares are sin² of Gauss nodes: a pipe's chord and a wall's power law then integrate well.
SHARES = np.sin(TURNS) ** 2
WEIGHTS = _MASSES * np.pi / 4 * np.sin(2 * TURNS)
#: Less than this is the computer's rounding.
_TINY = 1e-12


def turn_of(share: Floats) -> Floats:
    return np.arcsin(np.sqrt(share))


def chords(section: Section, elevation_m: Floats) -> tuple[Floats, Floats]:
    """The station at which each level begins, and its length."""
    width_m = section.width_at(elevation_m)
    if isinstance(section, Channel):
        lowest = int(np.argmin(section.bed_m))
        bank = section.bed_m[lowest::-1], section.stations_m[lowest::-1]
        return np.interp(elevation_m, *bank), width_m
    return (shores.banks(section)[1] - width_m) / 2, width_m


def stations(section: Section, across: Floats, elevation_m: Floats) -> Floats:
    """The stations at shares of the way across the levels."""
    left_m, width_m = chords(section, elevation_m)
    return left_m + across * width_m


@dataclass(frozen=True)
class WallShape:
    """A shape that is 1 in the core and falls to 0 at each wall as distance^(1/exponent).

    It is round in the middle or, if `pointed`, each wall's power holds right up to there. Without
    an exponent it is 1 everywhere.
    """

    exponent: float | None = None
    pointed: bool = False

    def factor(self, section: Section, station_m: Floats, elevation_m: Floats) -> Floats:
        if self.exponent is None:
            return np.ones(np.shape(station_m))
        up = 2 * elevation_m / section.height_m - 1
        if isinstance(section, Pipe):
            nearness = self._arch(np.hypot(2 * station_m / section.diameter_m - 1, up))
        else:
            left_m, width_m = chords(section, elevation_m)
            across = 2 * (station_m - left_m) / np.maximum(width_m, _TINY) - 1
            rise = self._arch(up) if isinstance(section, Duct) else (up + 1) / 2
            nearness = self._arch(across) * rise
        return power_law(np.where(nearness > _TINY, nearness, 0), 1, self.exponent)

    def _arch(self, from_middle: Floats) -> Floats:
        return np.asarray(np.maximum(1 - np.abs(from_middle) ** (1 if self.pointed else 2), 0))
