"""Analytic hill charts of several forms, and their true cams, found with no help from headrace.

A chart gives the discharge in m³/s and the efficiency, from the blade angle in degrees and the gate
in per cent of its stroke. Each call of a form draws another chart of that form.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from headrace.core.arrays import Floats

HEAD_M = 20.0
WEIGHT_N_M3 = 999.15 * 9.80665
BLADES_DEG = (12.0, 17.0, 22.0, 27.0, 32.0)
GATES = 6
_STEP = 1e-3

Chart = Callable[[float, float], tuple[float, float]]


def parabolas(random: np.random.Generator) -> Chart:
    """A parabola in the blade less one in the gate, with a discharge that is linear in both."""
    fall, bend, best = random.uniform([1e-4, 1.5e-4, 19], [3e-4, 4e-4, 26])

    def chart(blade: float, gate: float) -> tuple[float, float]:
        off = gate - 48 - 1.8 * (blade - 12)
        return 20 + 5.5 * blade + 1.6 * gate, 0.93 - fall * (blade - best) ** 2 - bend * off**2

    return chart


def velocity_triangles(random: np.random.Generator) -> Chart:
    """Friction, a fixed drag, swirl at the exit and shock at the entry, each as a loss of head."""
    friction, drag, swirl, shock = random.uniform([0.03, 0.012, 1.0, 0.1], [0.05, 0.02, 2.0, 0.3])

    def chart(blade: float, gate: float) -> tuple[float, float]:
        vanes, runner = math.tan(math.radians(0.7 * gate)), math.tan(math.radians(blade + 10))
        flow = 2.3 / (0.8 / vanes + 1.45 / runner)
        exit_swirl, entry = 1 - flow / runner * 0.92, flow / vanes - 0.62
        losses = friction * flow**2 + drag / flow + swirl * exit_swirl**2 + shock * entry**2
        return 300 * flow, 1 - losses

    return chart


def lopsided_bells(random: np.random.Generator) -> Chart:
    """Bell curves that are steeper on one side, and narrower at small blade angles."""
    width, lean, part_load = random.uniform([42, 1.1, 0.04], [60, 1.35, 0.09])
    lean = lean if random.random() < 0.5 else 1 / lean

    def chart(blade: float, gate: float) -> tuple[float, float]:
        off = (gate - 18 * blade**0.43) / (width * (blade / 22) ** 0.35)
        top = 0.945 - part_load * math.exp(-(blade - 8) / 6) - 6e-5 * max(blade - 20, 0) ** 2
        return 3.2 * blade**0.6 * gate**0.55, top * math.exp(-((off * lean ** np.sign(off)) ** 2))

    return chart


def wavy_ridge(random: np.random.Generator) -> Chart:
    """A ridge that bends and ripples, with flanks between a parabola and a straight line."""
    ripple, phase, flank = random.uniform([0.001, 0, 0.05], [0.003, 2 * math.pi, 0.09])

    def chart(blade: float, gate: float) -> tuple[float, float]:
        off = gate - 66 - 20 * math.tanh((blade - 22) / 12)
        top = 0.92 + 0.02 * math.cos((blade - 23) / 8) + ripple * math.sin(blade / 4 + phase)
        flow = (70 + 7 * blade) * math.sin(math.radians(0.8 * gate)) ** 0.8
        return flow, top - 0.01 - flank * (math.hypot(1, off / 11) - 1)

    return chart


def tilted_ellipses(random: np.random.Generator) -> Chart:
    """Contours that are ellipses in the logarithms of discharge and blade, and steepen outward."""
    along, across, power = random.uniform([0.05, 2.0, 0.9], [0.12, 5.0, 1.2])

    def chart(blade: float, gate: float) -> tuple[float, float]:
        flow = (blade + 9) * gate**0.62 / 2
        x, y = math.log(flow / 205), math.log((blade + 9) / 31)
        distance = (along * x**2 + across * (x - 1.45 * y) ** 2) / 0.02
        return flow, 0.935 - 0.02 * distance**power

    return chart


def reciprocal_losses(random: np.random.Generator) -> Chart:
    """1/η as a sum of losses, with a hyperbolic cosine across a cam that is a square root."""
    windage, friction, width = random.uniform([4, 4e-7, 40], [8, 9e-7, 62])

    def chart(blade: float, gate: float) -> tuple[float, float]:
        flow = 9 * blade + 110 * (1 - math.exp(-gate / 45)) * (1 + blade / 40) - 60
        off = gate - 14.3 * math.sqrt(blade)
        return flow, 1 / (0.01 + windage / flow + friction * flow**2 + math.cosh(1.6 * off / width))

    return chart


def cosine_lobes(random: np.random.Generator) -> Chart:
    """A power of the cosine of the vanes' angle off the flow, under a beta-shaped envelope."""
    sharpness, rise, fall = random.uniform([1.6, 0.05, 0.04], [3.2, 0.09, 0.07])

    def chart(blade: float, gate: float) -> tuple[float, float]:
        flow = 410 * math.sin(math.radians(blade + 6)) * (gate / 70) ** (0.35 + blade / 100)
        share, best = flow / 380, rise / (rise + fall)
        top = 0.935 * (share / best) ** rise * ((1 - share) / (1 - best)) ** fall
        off = math.radians(gate - 95 + 72 * math.exp(-blade / 24))
        return flow, top * math.cos(off) ** sharpness

    return chart


def stalling_blades(random: np.random.Generator) -> Chart:
    """A loss that grows linearly on one side of the cam, and exponentially on the other."""
    size, scale, droop = random.uniform([0.05, 12, 0.05], [0.09, 17, 0.12])

    def chart(blade: float, gate: float) -> tuple[float, float]:
        off = (30 + 1.9 * blade - 0.008 * blade**2 - gate) / scale
        top = 0.93 - droop * math.log(blade / 21) ** 2 / 2
        return math.hypot(7.5 * blade, 1.9 * gate), top - size * (math.expm1(off) - off)

    return chart


#: The fit was developed on these forms, and has only been tried on the others.
TUNED_ON = (
    parabolas,
    velocity_triangles,
    lopsided_bells,
    wavy_ridge,
    tilted_ellipses,
    reciprocal_losses,
)
FORMS = (*TUNED_ON, cosine_lobes, stalling_blades)


def power_w(chart: Chart, blade: float, gate: float) -> float:
    flow, efficiency = chart(blade, gate)
    return WEIGHT_N_M3 * HEAD_M * flow * efficiency


def best_gate(chart: Chart, blade: float) -> float:
    """On the envelope the gradients of discharge and efficiency are parallel."""

    def cross(gate: float) -> float:
        by_blade = np.subtract(chart(blade + _STEP, gate), chart(blade - _STEP, gate))
        by_gate = np.subtract(chart(blade, gate + _STEP), chart(blade, gate - _STEP))
        return float(by_blade[0] * by_gate[1] - by_blade[1] * by_gate[0])

    top = minimize_scalar(lambda gate: -chart(blade, gate)[1], bounds=(25, 110)).x
    return float(brentq(cross, top - 12, top + 12))


def envelope_at(chart: Chart, power: float) -> float:
    """The greatest efficiency with which the chart gives a power."""

    def on_cam(blade: float) -> float:
        return power_w(chart, blade, best_gate(chart, blade)) - power

    blade = brentq(on_cam, BLADES_DEG[0] - 3, BLADES_DEG[-1] + 3, xtol=1e-3)
    return chart(blade, best_gate(chart, blade))[1]


@dataclass(frozen=True)
class SweptTest:
    """A table of points, and the true gate and efficiency on the cam at each blade angle."""

    columns: dict[str, Floats]
    gates: Floats
    efficiencies: Floats


def swept_test(chart: Chart, random: np.random.Generator, scatter: float = 0.0015) -> SweptTest:
    """Six gates 3.5 to 5 % apart at each blade angle, centred up to 3 % off the cam.

    `scatter` is the relative standard deviation of each discharge.
    """
    cam = np.array([best_gate(chart, blade) for blade in BLADES_DEG])
    sweep = random.uniform(3.5, 5) * (np.arange(GATES) - (GATES - 1) / 2)
    gate = ((cam + random.uniform(-3, 3, len(cam)))[:, None] + sweep).round(1).ravel()
    blade = np.repeat(BLADES_DEG, GATES)
    flow, efficiency = np.transpose([chart(*setting) for setting in zip(blade, gate, strict=True)])
    columns = {
        "blade": blade,
        "gate": gate,
        "power": WEIGHT_N_M3 * HEAD_M * flow * efficiency,
        "head": np.full(len(gate), HEAD_M),
        "discharge": flow * (1 + random.normal(0, scatter, len(gate))),
    }
    on_cam = [chart(*setting)[1] for setting in zip(BLADES_DEG, cam, strict=True)]
    return SweptTest(columns, cam, np.array(on_cam))
