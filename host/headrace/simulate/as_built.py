"""How far a simulated intake stands from its drawings."""

import dataclasses

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95
from headrace.formats.site.intake import IntakeSite, Placement


class AsBuilt:
    """The true dimensions of a site, each within the tolerance that its file states.

    An error is normal, with the tolerance at 95 %, and cut off there. Half of its variance is
    common to the whole site, as from one tape or one jig, and half is its own. Each wall's array
    has errors of its own. Without a `seed`, the site is exactly as drawn.
    """

    def __init__(self, site: IntakeSite, seed: int | None) -> None:
        self._site = site
        self._seed = seed

    def _error(self, dimension: str, *place: int) -> float:
        if self._seed is None:
            return 0.0
        name = int.from_bytes(dimension.encode())
        common, own = (
            np.random.default_rng([self._seed, name, *key]).standard_normal()
            for key in ((0,), (1, *place))
        )
        tolerance: float = getattr(self._site.uncertainty, dimension)
        return tolerance * float(np.clip((common + own) / np.sqrt(2) / K95, -1, 1))

    def section_m(self, bay: int) -> tuple[float, float]:
        """The width and the height of the bay with this index."""
        drawn = self._site.bay[bay]
        return drawn.width + self._error("width", bay), drawn.height_m + self._error("height", bay)

    def elevation_m(self, placement: Placement) -> float:
        error_m = self._error("elevation", placement.board, placement.channel, placement.stop)
        return self._site.level_at(placement).elevation_m + error_m

    def positions_m(self, placement: Placement, wall: int) -> Floats:
        """Each element's (x, y), on the senders' wall (0) or the receivers' (1)."""
        paths, place = self._site.paths_at(placement), (placement.board, placement.channel, wall)
        first, second, third = (
            side_m + self._error("spacing", *place, side)
            for side, side_m in enumerate(paths.array.spacings_m)
        )
        tilt_deg = (paths.array.tilt_deg + self._error("tilt", *place)) % 360
        array = dataclasses.replace(
            paths.array, spacings_m=(first, second, third), tilt_deg=tilt_deg
        )
        trailing_m = paths.trailing_m and paths.trailing_m + self._error("trailing", *place)
        return dataclasses.replace(paths, array=array, trailing_m=trailing_m).positions_m
