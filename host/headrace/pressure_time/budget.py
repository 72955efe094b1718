"""The uncertainty of a pressure-time discharge.

The closure stops Q − q = impulse / (ρ Σ L/A), where q is the leakage. The sensitivities to the
sensor's gain, the clock, the length, the diameter and the density all follow from that equation.
"""

import math
from dataclasses import dataclass

import numpy as np

from headrace.core.budget import K95, Term, origin_of
from headrace.core.errors import require_within
from headrace.core.water import density_u95
from headrace.pressure_time.analysis import Closure
from headrace.pressure_time.clipping import clipped_discharge_m3_s
from headrace.pressure_time.gate import MOST_WALL_DAMPING, creep_discharge_m3_s

NOISE = "noise"
STEADINESS = "steadiness before the closure"
END_POINT = "end point and sensor zero"
GAPS = "gaps in the record"
CLIPPING = "a flat top that may be clipped"
CREEP = "a gate that may still be closing"

# Assumed allowances at 95 %, as fractions.
#: The size of the errors that NTNU's laboratory closures show against a magnetic flow meter.
_ONE_DIMENSIONAL = 0.004
#: A common quartz clock.
_CLOCK = 1e-4

# How far the true unsteady shear may lie from that of the `unsteady` model, in multiples of it.
#: NTNU's laboratory closures (their Table 2) differ from the model's by up to about this much.
_LEAST_SHEAR_ERROR = 2.0
_MOST_SHEAR_ERROR = MOST_WALL_DAMPING - 1
#: Assumed where there is no ringing to judge by: half of the most.
_UNSEEN_SHEAR_ERROR = 3.5

#: Sound records hint at clipping or creep by up to this share of the discharge, which adds nothing
#: to the total. Less is not listed.
_LEAST_SUSPECTED = 0.001
#: The slow noise is read from this many of the lowest frequencies. Under a Hann taper each is worth
#: about one degree of freedom.
_NOISE_BINS = 12
#: Derived: a straight line across a gap misses at most half of the pressure's range in it.
_MISSED_OF_RANGE = 0.5
#: A larger tolerance than this many per cent is a slip. A leak may be a guess.
_MOST_PERCENT, _MOST_LEAKAGE_PERCENT = 10, 100


@dataclass(frozen=True)
class ClosureTolerances:
    """What a pressure-time record cannot show of its own errors.

    Each is an uncertainty at 95 %, as a fraction of its own quantity. The defaults are assumptions.

    Parameters
    ----------
    sensor : float
        Of the pressure sensor's gain.
    length : float
        Of the length between the taps.
    diameter : float
        Of the inside diameter. Where there are several, they share this error.
    leakage : float
        Of the flow past the shut gate.

    Examples
    --------
    A length of 360 m that is known to 5 cm:

    >>> ClosureTolerances(length=0.05 / 360).sensor
    0.0025
    """

    sensor: float = 0.0025
    length: float = 0.001
    diameter: float = 0.001
    leakage: float = 0.2

    def __post_init__(self) -> None:
        for name, share in vars(self).items():
            most = _MOST_LEAKAGE_PERCENT if name == "leakage" else _MOST_PERCENT
            require_within(f"The uncertainty of the {name}", 100 * share, 0, most, "%")


def record_terms(closure: Closure, *, known_shut: bool) -> list[Term]:
    """What the record shows of its own errors. `known_shut` is the user's word for the gate."""
    before, after = closure.window_shifts_m3_s
    limits = {STEADINESS: before, END_POINT: after}
    if closure.gaps:
        limits[GAPS] = _gaps_m3_s(closure)
    suspected = {CLIPPING: clipped_discharge_m3_s(closure)}
    if not known_shut:
        suspected[CREEP] = creep_discharge_m3_s(closure)
    least = _LEAST_SUSPECTED * closure.balance.discharge_m3_s
    limits |= {name: limit for name, limit in suspected.items() if limit > least}
    return [_noise(closure), *(_measured_limit(name, limit) for name, limit in limits.items())]


def stated_terms(
    closure: Closure, tolerances: ClosureTolerances, *, temperature_known: bool
) -> list[Term]:
    """What the instruments, the survey and the model add."""
    conduit, leakage = closure.conduit, closure.leakage_m3_s
    stopped = closure.balance.discharge_m3_s - leakage
    usual = ClosureTolerances()

    def power_law(source: str, value: float, unit: str, power: int, name: str) -> Term:
        """An input that the stopped discharge is proportional to, raised to `power`."""
        share = getattr(tolerances, name)
        return Term.from_input(
            source,
            value=value,
            u=share * value / K95,
            unit=unit,
            sensitivity=power * stopped / value,
            origin=origin_of(share, getattr(usual, name)),
        )

    density = conduit.density_kg_m3
    terms = [
        power_law("pressure sensor's gain", 1.0, "", 1, "sensor"),
        power_law("length between the taps", conduit.length_m, "m", -1, "length"),
        power_law("area of the pipe", conduit.equivalent_diameter_m, "m", 2, "diameter"),
        Term.from_input(
            "density",
            value=density,
            u=density_u95(temperature_known) * density / K95,
            unit="kg/m3",
            sensitivity=-stopped / density,
        ),
        Term.relative("clock", _CLOCK / K95, of=stopped),
        _friction_model(closure),
        Term.relative("flow that is not one-dimensional", _ONE_DIMENSIONAL / K95, of=stopped),
    ]
    if leakage:
        u, origin = tolerances.leakage * leakage / K95, origin_of(tolerances.leakage, usual.leakage)
        terms.append(
            Term.from_input(
                "leakage", value=leakage, u=u, unit="m3/s", sensitivity=1, origin=origin
            )
        )
    return terms


def _measured_limit(source: str, limit_m3_s: float) -> Term:
    """An error of the discharge that lies anywhere within a limit read from the record."""
    return Term.from_limit(
        source, value=None, limit=limit_m3_s, unit="m3/s", sensitivity=1, origin="measured"
    )


def _friction_model(closure: Closure) -> Term:
    """The two things in which friction models differ, each as a share of the `unsteady` model's.

    One is the unsteady wall shear, and the other the rise of the friction factor as the water
    slows. They pull opposite ways, so the two models' results can agree by chance.
    """
    conduit, used = closure.conduit, float(closure.friction == "unsteady")
    unsteady, standard = (closure.balances[m].discharge_m3_s for m in ("unsteady", "standard"))
    impulses = conduit.shear_impulse_pa_s([unsteady, closure.leakage_m3_s])
    shear = float(impulses[0] - impulses[1]) / conduit.inertia_kg_m4

    def part(source: str, limit: float, sensitivity: float) -> Term:
        return Term.from_limit(source, value=used, limit=limit, unit="", sensitivity=sensitivity)

    return Term.gathered(
        "friction model",
        [
            part("unsteady shear", _shear_error(closure), -shear),
            part("change of the friction factor", 1, unsteady + shear - standard),
        ],
    )


def _shear_error(closure: Closure) -> float:
    """The limit of the unsteady shear's error, in multiples of the model's shear.

    Ringing that dies faster than the model's may mean that much more shear, though a leak or a soft
    wall damps it too.
    """
    if closure.ringing is None:
        return _UNSEEN_SHEAR_ERROR
    excess = closure.ringing.decrement / closure.modelled_decrement - 1
    return min(max(excess, _LEAST_SHEAR_ERROR), _MOST_SHEAR_ERROR)


def _noise(closure: Closure) -> Term:
    """Only slow noise survives the integral, so its density is read from the lowest frequencies."""
    record, window, balance = closure.record, closure.before, closure.balance
    knots_s = record.knots_s[window.rows(record.knots_s)]
    edges, step = np.linspace(knots_s[0], knots_s[-1], len(knots_s), retstep=True)
    pressure = np.diff(np.interp(edges, knots_s, closure.noise_pa_s)) / step
    taper = np.hanning(len(pressure))
    spectrum = np.fft.rfft((pressure - np.average(pressure, weights=taper)) * taper)
    slow = spectrum[1 : 1 + _NOISE_BINS]
    density_pa2_s = np.mean(np.abs(slow) ** 2) * step / np.sum(taper**2)
    return Term.from_input(
        NOISE,
        value=None,
        u=math.sqrt(density_pa2_s),
        unit="Pa/√Hz",
        sensitivity=math.sqrt(np.trapezoid(balance.sensitivity**2, balance.time_s)),
        dof=len(slow),
    )


def _gaps_m3_s(closure: Closure) -> float:
    """The discharge that the gaps could hide, if the pressure ranged in each as beside it."""
    record, balance = closure.record, closure.balance
    hidden = [
        np.interp(gap.middle_s, balance.time_s, balance.sensitivity)
        * np.ptp(record.within(gap.part(-1, 2)))
        * gap.duration_s
        for gap in closure.gaps
    ]
    return _MISSED_OF_RANGE * math.hypot(*hidden)
