"""Multipath and clamp-on meters against published tables and real meters, and their intervals.

No record of real transit times with a reference discharge was at hand. The limits of the check on
the sound speeds were set with the UCI meters in view; nothing was tuned to the papers' tables.
"""

import sys
from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from headrace.core.section import Pipe
from headrace.jobs.clamp_on import clamp_on_from_table
from headrace.transit_time import quadrature
from headrace.transit_time.clamp_on.refraction import ClampOnMeter
from headrace.transit_time.diagnostics import profile_ratios
from headrace.transit_time.pipe_flow import profile_exponent
from headrace.transit_time.protrusion import modelled_k_r, survey_path
from host.tests.transit_time import trials
from tools.validate._drawn_errors import FIELD, Evidence, beside_a_peer, monte_carlo, report

#: The inner and the outer weight of four layers, by the rule and by the rule of their positions.
WEIGHTS = {
    ("gauss-legendre", "gauss-legendre"): (0.652145, 0.347855),
    ("owirs", "owirs"): (0.634200, 0.356143),
    ("owirs", "gauss-legendre"): (0.655527, 0.336984),
    ("owics", "owics"): (0.588228, 0.371884),
    ("owics", "gauss-jacobi"): (0.598640, 0.365222),
}
#: Gruber and others' k_r for three transducers: the angle from the crown, Re, and the factor.
PROTRUSIONS = (
    [(18, 5e6, 0.9698), (18, 5e7, 0.9739), (90, 5e6, 0.9945), (90, 5e7, 0.9952)],
    [(18, 5e6, 0.9755), (18, 5e7, 0.9788)],
    [(18, 5e6, 0.9848), (18, 5e7, 0.9868)],
)
#: Water at 10 °C.
_SOUND_M_S, _VISCOSITY_M2_S = 1447.3, 1.306e-6
#: The budget's allowance for the profile factor, in which formulas differ.
_CLAMP_ON_LIMIT = 0.015


def weight_errors() -> list[float]:
    return [
        np.abs(quadrature.weights(rule, quadrature.positions(placed, 4))[2:] - published).max()
        for (rule, placed), published in WEIGHTS.items()
    ]


def _k_r(depth_m: float, alpha_deg: float, reynolds: float, published: float) -> float:
    """Our k_r less the published one, in their 5 m pipe, for faces this far from the wall."""
    z = 2.5 * np.cos(np.radians(alpha_deg))
    y = np.sqrt((2.5 - depth_m) ** 2 - z**2)
    path = survey_path("1", (y, 2.5 + y, 2.5 + z), (-y, 2.5 - y, 2.5 + z), Pipe(5)).path
    return modelled_k_r(path, Pipe(5), profile_exponent(reynolds)) - published


def protrusion_errors() -> list[float]:
    """The paper gives no transducer's depth, so its first value finds that and the others test."""
    depths_m = [brentq(_k_r, 1e-4, 0.065, rows[0]) for rows in PROTRUSIONS]
    pairs = zip(depths_m, PROTRUSIONS, strict=True)
    return [abs(_k_r(depth_m, *row)) for depth_m, rows in pairs for row in rows[1:]]


def ratio_errors() -> list[float]:
    """Meter A reports the reciprocal of our flatness."""
    rows = np.loadtxt(FIELD / "transit-time" / "uci-flowmeters" / "Meter_A.tsv")
    found = [profile_ratios([3, 2, 1, 0] * 2, "AAAABBBB", row[3:11]) for row in rows]
    ours = [(1 / ratios.flatness, ratios.symmetry, ratios.cross_flow) for ratios in found]
    return list(np.abs(ours - rows[:, :3]).max(axis=0))


def makers_discharge_m3_s(difference_s: float, meter: ClampOnMeter) -> float:
    """A V mounting in water of 10 °C, by the formulas of two makers' manuals.

    The path's velocity is that of Siemens' SITRANS FUP1010 (2010, section 3.3), and the profile
    factor that of Emerson's Daniel 3410 series (2018, equation 4-13).
    """
    bore_m = meter.outside_diameter_m - 2 * meter.wall_m
    phase_m_s = meter.wedge_sound_m_s / np.sin(np.radians(meter.wedge_angle_deg))
    in_water_s = 2 * bore_m / (_SOUND_M_S * np.cos(np.arcsin(_SOUND_M_S / phase_m_s)))
    velocity = phase_m_s * difference_s / (2 * in_water_s)
    reynolds = velocity * bore_m / _VISCOSITY_M2_S
    factor = 1 + 0.242 / np.log10(0.2703 * meter.roughness_m / bore_m + 0.835 / reynolds**0.8)
    return float(factor * velocity * np.pi * bore_m**2 / 4)


def clamp_on_evidence() -> Iterator[Evidence]:
    for diameter_m, difference_s in ((0.1, 2e-8), (0.8, 1.5e-6), (3.0, 1e-5)):
        meter = ClampOnMeter(outside_diameter_m=diameter_m, wall_m=diameter_m / 50)
        # The mean time is only checked, so that of a straight crossing and a wedge will do.
        down_s = 2.2 * diameter_m / _SOUND_M_S + 3e-5
        table = {"t_down": [down_s] * 3, "t_up": [down_s + difference_s] * 3}
        ours = clamp_on_from_table(table, meter, 10).quantities["discharge"]
        source = f"Siemens' and Emerson's formulas, {diameter_m:g} m pipe"
        theirs = makers_discharge_m3_s(difference_s, meter)
        yield beside_a_peer("Clamp-on", source, ours.value, ours.u95, theirs, _CLAMP_ON_LIMIT)


def _within(source: str, errors: list[float], limit: float) -> Evidence:
    return Evidence("Transit time", source, f"at most {max(errors):.0e}", "", max(errors) <= limit)


def evidence() -> Iterator[Evidence]:
    yield _within("Published weights, five sets", weight_errors(), 5e-7)
    yield _within("Five protrusion factors of Gruber and others", protrusion_errors(), 1.5e-4)
    if FIELD.is_dir():
        yield _within(
            "Real, UCI meter A: its own profile ratios; developed on", ratio_errors(), 0.007
        )
    yield from clamp_on_evidence()
    yield monte_carlo("Transit time, pipe", trials.pipe_trial, 1024)
    yield monte_carlo("Transit time, open channel", trials.channel_trial, 1024)
    yield monte_carlo("Clamp-on", trials.clamp_on_trial, 1024)


if __name__ == "__main__":
    sys.exit(report(evidence()))
