"""The uncertainty of a clamp-on meter's discharge, and of its transducers' spacing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from headrace.core.arrays import Floats
from headrace.core.budget import K95, Origin, Term, origin_of
from headrace.core.errors import require_within
from headrace.transit_time.budget import UNSEEN_CROSS_FLOW, scatter_term
from headrace.transit_time.clamp_on.refraction import ClampOnMeter

# Our estimates at 95 %, as fractions.
#: A Doppler shift is that of wherever the particles are, and not the mean along a diameter.
_DOPPLER_ALLOWANCE = 0.10
#: Near the transition the profile factor lies anywhere from laminar 0.75 to turbulent 0.93.
_TRANSITION_ALLOWANCE = 0.2
#: The step by which each input is moved to find its slope, in that input's unit.
_STEP = 1e-6
#: A tolerance above this, in any of their units, is refused.
_MOST_TOLERANCE = 20

#: What a meter's reading stands for, given the meter and the water's temperature in °C.
MeterModel = Callable[[ClampOnMeter, float], float]
#: A step toward this temperature never leaves the range of the water's properties.
_MIDDLE_C = 40


@dataclass(frozen=True, kw_only=True)
class ClampOnTolerances:
    """How well a clamp-on installation is known, each at 95 %. The defaults are assumptions.

    Parameters
    ----------
    outside_diameter_m, wall_m, liner_m : float
        Of the pipe's outside diameter, and of the wall's and the liner's thickness, in m.
    temperature_c : float
        Of the water's temperature, in K.
    wedge : float
        Of the wedge's c/sin θ, as a fraction.
    time_difference_s : float
        Of t_up − t_down in still water, in s.
    profile : float
        Of the profile factor, as a fraction. The default suits a long straight pipe; raise it near
        a bend.

    Examples
    --------
    >>> ClampOnTolerances(wall_m=0.0001).profile
    0.015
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
            require_within(f"The uncertainty '{name}'", value, 0, _MOST_TOLERANCE)

    def origin(self, name: str) -> Origin:
        """Whether the tolerance `name` was given, or is the default."""
        return origin_of(getattr(self, name), getattr(ClampOnTolerances(), name))


def installation_terms(
    model: MeterModel, meter: ClampOnMeter, temperature_c: float, known: ClampOnTolerances
) -> list[Term]:
    """What the pipe's sizes, the wedge and the temperature add to a model's result."""
    result = model(meter, temperature_c)

    def term(
        source: str, name: str, value: float, unit: str, moved: float, size: float = 1
    ) -> Term:
        return Term.from_input(
            source,
            value=value,
            u=getattr(known, name) * size / K95,
            unit=unit,
            sensitivity=(moved - result) / (_STEP * size),
            origin=known.origin(name),
        )

    sizes = {"outside diameter": "outside_diameter_m", "wall thickness": "wall_m"}
    if meter.liner_m:
        sizes["liner thickness"] = "liner_m"
    terms = []
    for source, name in sizes.items():
        larger = replace(meter, **{name: getattr(meter, name) + _STEP})
        terms.append(term(source, name, getattr(meter, name), "m", model(larger, temperature_c)))
    faster = replace(meter, wedge_sound_m_s=meter.wedge_sound_m_s * (1 + _STEP))
    way = math.copysign(1, _MIDDLE_C - temperature_c)
    warmer = result + way * (model(meter, temperature_c + way * _STEP) - result)
    return [
        *terms,
        term(
            "wedge", "wedge", meter.sweep_m_s, "m/s", model(faster, temperature_c), meter.sweep_m_s
        ),
        term("water temperature", "temperature_c", temperature_c, "°C", warmer),
    ]


def flow_terms(
    planes: Sequence[Floats],
    factor: float,
    area_m2: float,
    known: ClampOnTolerances,
    *,
    in_transition: bool,
) -> list[Term]:
    """The scatter of each plane's velocities, and the profile `factor` that scales their mean.

    The planes see the same gusts, so their scatter does not average out.
    """
    scatter = [scatter_term(velocities, "m/s", factor * area_m2) for velocities in planes]
    velocity = float(np.mean([velocities.mean() for velocities in planes]))
    u95 = _TRANSITION_ALLOWANCE if in_transition else known.profile
    return [
        Term.from_input(
            "scatter",
            value=velocity,
            u=float(np.mean([term.u for term in scatter])) / (factor * area_m2),
            unit="m/s",
            sensitivity=factor * area_m2,
            dof=min(term.dof for term in scatter),
            shared=False,
        ),
        Term.from_input(
            "profile factor",
            value=factor,
            u=u95 * factor / K95,
            unit="",
            sensitivity=velocity * area_m2,
            origin="assumed" if in_transition else known.origin("profile"),
        ),
    ]


def timing_terms(
    meter: ClampOnMeter, per_second_m3_s: float, step_s: float, known: ClampOnTolerances
) -> list[Term]:
    """The zero, and a last digit of `step_s` that scatter does not average out."""
    zero = Term.from_input(
        "zero offset",
        value=meter.zero_offset_s,
        u=known.time_difference_s / K95,
        unit="s",
        sensitivity=-per_second_m3_s,
        origin=known.origin("time_difference_s"),
    )
    rounding = Term.from_limit(
        "rounding of the times",
        value=None,
        limit=step_s,
        unit="s",
        sensitivity=per_second_m3_s,
        origin="measured",
    )
    return [zero, rounding] if step_s else [zero]


def cross_flow_term(discharge_m3_s: float, from_normal_deg: float) -> Term:
    """A ray that crosses the water once takes the flow across the pipe for flow along it."""
    share = UNSEEN_CROSS_FLOW / math.tan(math.radians(from_normal_deg))
    return Term.relative("unmeasured cross flow", share / K95, of=discharge_m3_s)


def doppler_term(discharge_m3_s: float) -> Term:
    """The place of the particles that a Doppler meter hears."""
    return Term.relative("depth of the scatterers", _DOPPLER_ALLOWANCE / K95, of=discharge_m3_s)
