"""The ray of a clamp-on meter, through wedge, wall, liner and water.

Snell's law keeps c/sin θ the same in every layer, with θ from the wall's normal. That constant
is the speed at which the wave front sweeps along the pipe, and the wedge alone sets it.
"""

import math
from dataclasses import dataclass

from headrace.core.errors import InputError, require_within
from headrace.transit_time.paths import LARGEST_ZERO_S, LONGEST_DELAY_S

# How often the sound crosses the water. A crossed mounting is two direct paths.
TRAVERSES = {"direct": 1, "v": 2, "w": 4, "crossed": 1}
#: Past this sine, the ray grazes the wall and nothing crosses.
_GRAZING_SINE = 0.999


@dataclass(frozen=True, kw_only=True)
class ClampOnMeter:
    """A pipe with transducers clamped on it. The defaults are a plastic wedge on a steel wall.

    Parameters
    ----------
    outside_diameter_m, wall_m : float
        The bare pipe's diameter and its wall's thickness, in m.
    mounting : {"direct", "v", "w", "crossed"}
        The sound crosses the water once, twice or four times, or once on each of two paths.
    wall_sound_m_s : float
        The speed of the wave that crosses the wall, in m/s. In a metal it is the shear wave.
    liner_m, liner_sound_m_s : float
        A liner's thickness in m, and its sound speed in m/s.
    wedge_angle_deg, wedge_sound_m_s : float
        The ray's angle in the wedge, in degrees from the wall's normal, and its speed there in m/s.
    roughness_m : float
        The bore's sand roughness, in m.
    delay_s : float, optional
        The time that one passage spends in both wedges, the cables and the electronics, in s.
    zero_offset_s : float
        t_up − t_down in still water, in s.

    Examples
    --------
    >>> ClampOnMeter(outside_diameter_m=0.8, wall_m=0.012).bore_m
    0.776
    """

    outside_diameter_m: float
    wall_m: float
    mounting: str = "v"
    wall_sound_m_s: float = 3230.0
    liner_m: float = 0.0
    liner_sound_m_s: float = 2500.0
    wedge_angle_deg: float = 38.0
    wedge_sound_m_s: float = 2470.0
    roughness_m: float = 1e-4
    delay_s: float | None = None
    zero_offset_s: float = 0.0

    def __post_init__(self) -> None:
        if self.mounting not in TRAVERSES:
            raise InputError(f"'{self.mounting}' is not a mounting. Use: {', '.join(TRAVERSES)}.")
        require_within("The outside diameter", self.outside_diameter_m, 0.005, 20, "m")
        require_within("The wall thickness", self.wall_m, 1e-4, 0.3 * self.outside_diameter_m, "m")
        require_within("The liner", self.liner_m, 0, 0.15 * self.outside_diameter_m, "m")
        require_within("The wedge angle", self.wedge_angle_deg, 5, 80, "°")
        require_within("The roughness", self.roughness_m, 0, 0.05 * self.bore_m, "m")
        require_within("The delay", self.delay_s or 0, 0, LONGEST_DELAY_S, "s")
        require_within("The zero offset", self.zero_offset_s, -LARGEST_ZERO_S, LARGEST_ZERO_S, "s")
        for part in ("wall", "liner", "wedge"):
            speed = getattr(self, f"{part}_sound_m_s")
            require_within(f"The {part}'s sound speed", speed, 500, 7000, "m/s")

    @property
    def bore_m(self) -> float:
        return self.outside_diameter_m - 2 * (self.wall_m + self.liner_m)

    @property
    def area_m2(self) -> float:
        return math.pi * self.bore_m**2 / 4

    @property
    def sweep_m_s(self) -> float:
        """c/sin θ: the speed at which the wave front sweeps along the pipe."""
        return self.wedge_sound_m_s / math.sin(math.radians(self.wedge_angle_deg))


@dataclass(frozen=True)
class Leg:
    """The ray in one material, summed over every time it crosses it, with the water at rest."""

    material: str
    angle_deg: float
    along_m: float
    time_s: float


def trace(meter: ClampOnMeter, water_sound_m_s: float) -> list[Leg]:
    """The legs between the two wedges, water last. Their `along_m` add up to the spacing.

    >>> legs = trace(ClampOnMeter(outside_diameter_m=1.02, wall_m=0.01), 1450.0)
    >>> [round(leg.angle_deg, 2) for leg in legs], round(sum(leg.along_m for leg in legs), 4)
    ([53.62, 21.19], 0.8024)
    """
    layers = (
        ("wall", 2 * meter.wall_m, meter.wall_sound_m_s),
        ("liner", 2 * meter.liner_m, meter.liner_sound_m_s),
        ("water", TRAVERSES[meter.mounting] * meter.bore_m, water_sound_m_s),
    )
    legs = []
    for material, across_m, sound_m_s in (layer for layer in layers if layer[1]):
        if sound_m_s >= _GRAZING_SINE * meter.sweep_m_s:
            critical_deg = math.degrees(math.asin(min(meter.wedge_sound_m_s / sound_m_s, 1)))
            raise InputError(
                f"No sound enters the {material}: at {sound_m_s:g} m/s the wedge angle must be "
                f"under {critical_deg:.1f}°. In a metal wall, give the speed of the shear wave."
            )
        angle = math.asin(sound_m_s / meter.sweep_m_s)
        time_s = across_m / (sound_m_s * math.cos(angle))
        legs.append(Leg(material, math.degrees(angle), across_m * math.tan(angle), time_s))
    return legs
