"""Setting up a clamp-on meter: the spacing of its transducers."""

import dataclasses

import numpy as np

from headrace.core import water
from headrace.core.budget import combine
from headrace.core.exhibits import Axis, Line, Listing, Mark, Outline, Plot
from headrace.core.result import Result
from headrace.transit_time.clamp_on.budget import ClampOnTolerances, installation_terms
from headrace.transit_time.clamp_on.refraction import TRAVERSES, ClampOnMeter, trace


def clamp_on_spacing(
    meter: ClampOnMeter, temperature_c: float, *, tolerances: ClampOnTolerances | None = None
) -> Result:
    """How far apart along the pipe to set the points where the sound leaves the two wedges.

    The ray is traced through the wall, the liner and still water by Snell's law.

    Parameters
    ----------
    meter : ClampOnMeter
        The pipe, the wedges and the mounting.
    temperature_c : float
        The water's temperature in °C, from 0 to 80.
    tolerances : ClampOnTolerances, optional
        How well those are known.

    Returns
    -------
    Result
        The quantity `spacing` in m, with its budget. The details are `bore` in m, and `legs`: the
        ray's `material`, `angle_deg`, `along_m` and `time_s` in each material.

    Examples
    --------
    >>> meter = ClampOnMeter(outside_diameter_m=0.8, wall_m=0.012)
    >>> print(clamp_on_spacing(meter, 10).quantities["spacing"])
    0.6329 ± 0.0047 m
    """
    known = tolerances or ClampOnTolerances()
    terms = installation_terms(_spacing_m, meter, temperature_c, known)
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
