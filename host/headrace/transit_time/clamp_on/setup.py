"""Setting up a clamp-on meter: the spacing, and what the pipe's sizes do to a result."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from headrace.core import water
from headrace.core.budget import Term, combine
from headrace.core.errors import require_within
from headrace.core.exhibits import Axis, Line, Listing, Mark, Outline, Plot
from headrace.core.result import Result
from headrace.transit_time.clamp_on.refraction import TRAVERSES, ClampOnMeter, trace


@dataclass(frozen=True, kw_only=True)
class ClampOnTolerances:
    """How well the installation is known, each at 95 %. `wedge` and `profile` are fractions.

    `wedge` is that of c/sin θ. `profile` suits a long straight pipe; raise it near a bend.
    """

    outside_diameter_m: float = 0.002
    wall_m: float = 0.0005
    liner_m: float = 0.001
    temperature_c: float = 1.0
    wedge: float = 0.005
    time_difference_s: float = 1e-9
    profile: float = 0.015

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_within(f"The uncertainty '{name}'", value, 0, 20)


Model = Callable[[ClampOnMeter, float], float]


def clamp_on_spacing(
    meter: ClampOnMeter, temperature_c: float, *, tolerances: ClampOnTolerances | None = None
) -> Result:
    """How far apart along the pipe to set the points where the sound leaves the wedges."""
    known = tolerances or ClampOnTolerances()
    terms, _ = installation_terms(_spacing_m, meter, temperature_c, known)
    legs = trace(meter, water.sound_speed_m_s(temperature_c))
    columns = [Axis("Material"), Axis("Angle", "deg"), Axis("Along the pipe", "m")]
    return Result(
        method="clamp-on",
        title="Spacing of clamp-on transducers",
        quantities={"spacing": combine(_spacing_m(meter, temperature_c), terms, "m")},
        budget=terms,
        details={"bore": meter.bore_m, "legs": legs},
        settings={
            **dataclasses.asdict(meter),
            "temperature_c": temperature_c,
            "tolerances": known,
        },
        drawing=_drawing(meter, temperature_c),
        exhibits=[Listing("Ray", columns, [(x.material, x.angle_deg, x.along_m) for x in legs])],
    )


def _spacing_m(meter: ClampOnMeter, temperature_c: float) -> float:
    return sum(leg.along_m for leg in trace(meter, water.sound_speed_m_s(temperature_c)))


def installation_terms(
    model: Model, meter: ClampOnMeter, temperature_c: float, known: ClampOnTolerances
) -> tuple[list[Term], dict[str, float]]:
    """The model's budget, and its slope with each size, by small steps."""
    value, step = model(meter, temperature_c), 1e-6
    sizes = {
        "outside diameter": (
            replace(meter, outside_diameter_m=meter.outside_diameter_m + step),
            known.outside_diameter_m,
        ),
        "wall thickness": (replace(meter, wall_m=meter.wall_m + step), known.wall_m),
    }
    if meter.liner_m:
        sizes["liner thickness"] = (replace(meter, liner_m=meter.liner_m + step), known.liner_m)
    slopes = {
        name: (model(moved, temperature_c) - value) / step for name, (moved, _) in sizes.items()
    }
    faster = replace(meter, wedge_sound_m_s=meter.wedge_sound_m_s * (1 + step))
    warmer_c = temperature_c + (0.01 if temperature_c < 40 else -0.01)
    return [
        *(Term(name, abs(slopes[name]) * u95) for name, (_, u95) in sizes.items()),
        Term("wedge", abs(model(faster, temperature_c) - value) / step * known.wedge),
        Term("water temperature", abs(model(meter, warmer_c) - value) / 0.01 * known.temperature_c),
    ], slopes


def _drawing(meter: ClampOnMeter, temperature_c: float) -> Plot:
    *solids, in_water = trace(meter, water.sound_speed_m_s(temperature_c))
    entry_m, skin_m = sum(leg.along_m for leg in solids) / 2, meter.wall_m + meter.liner_m
    crossings, spacing_m = TRAVERSES[meter.mounting], _spacing_m(meter, temperature_c)
    x = np.r_[0, np.linspace(entry_m, entry_m + in_water.along_m, crossings + 1), spacing_m]
    y = np.resize([meter.bore_m, 0.0], crossings + 1)
    y = np.r_[y[0] + skin_m, y, y[-1] + (skin_m if y[-1] else -skin_m)]
    left_m, right_m = -meter.bore_m / 2, spacing_m + meter.bore_m / 2
    marks: list[Mark] = [
        Outline([left_m, right_m, right_m, left_m], [0, 0, meter.bore_m, meter.bore_m]),
        Line(x, y, group=1),
    ]
    if meter.mounting == "crossed":
        marks.append(Line(x, meter.bore_m - y, group=2))
    return Plot("The ray", Axis("Along the pipe", "m"), Axis("Across", "m"), marks, to_scale=True)
