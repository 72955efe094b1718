"""The pipe's inertia and friction, against the textbook's formulas worked by other means."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

from headrace.pressure_time.conduit import Conduit, Reach, brunone_coefficient

CONDUIT = Conduit([Reach(100, 2.0), Reach(60, 1.5), Reach(40, 1.6)], 1000.0, 1e-6)
PIPES = [(100, 2.0, math.pi), (60, 1.5, 0.5625 * math.pi), (40, 1.6, 0.64 * math.pi)]


def colebrook_loss(flow, roughness_m):
    def f(diameter, area):
        def excess(x):
            return x + 2 * math.log10(
                roughness_m / 3.7 / diameter + 2.51e-6 * x * area / flow / diameter
            )

        return optimize.brentq(excess, 1, 30) ** -2

    return sum(f(d, a) * length / d * 500 * (flow / a) ** 2 for length, d, a in PIPES)


def test_inertia_and_dynamic_pressure():
    assert CONDUIT.inertia_kg_m4 == pytest.approx(1000 * sum(n / a for n, _, a in PIPES))
    rise = 500 * ((5 / PIPES[-1][2]) ** 2 - (5 / math.pi) ** 2)
    assert CONDUIT.kinetic_rise_pa(np.array(5.0)) == pytest.approx(rise)
    even = Conduit([Reach(CONDUIT.length_m, CONDUIT.equivalent_diameter_m)], 1000.0, 1e-6)
    assert (even.inertia_kg_m4, CONDUIT.narrowest.diameter_m) == (
        pytest.approx(CONDUIT.inertia_kg_m4),
        1.5,
    )


def test_the_steady_loss_is_colebrooks_and_gives_back_its_roughness():
    loss = colebrook_loss(5, 3e-4)
    assert CONDUIT.loss_pa([5, -5], 3e-4) == pytest.approx([loss, -loss], rel=0.01)
    assert CONDUIT.roughness_m(5, loss) == pytest.approx(3e-4, rel=0.05)
    assert [CONDUIT.roughness_m(5, size * loss) for size in (0.1, 100)] == pytest.approx([0, 0.075])
    even = sum(0.02 * length / d * 500 * (5 / a) ** 2 for length, d, a in PIPES)
    assert CONDUIT.mean_friction_factor(5, even) == pytest.approx(0.02)


def test_the_unsteady_shear_is_the_integral_of_brunones_term():
    def k(reynolds):
        turbulent = 7.41 / reynolds ** math.log10(14.3 / reynolds**0.05)
        return math.sqrt(0.00476 if reynolds < 2300 else turbulent) / 2

    numbers = [2000, 2600, 1e5, 9e7]
    assert brunone_coefficient(numbers) == pytest.approx([k(re) for re in numbers])
    impulse = sum(
        500 * length * integrate.quad(lambda u, d=d: k(u * d / 1e-6), 0, 5 / a, points=[0.002])[0]
        for length, d, a in PIPES
    )
    assert CONDUIT.shear_impulse_pa_s([5, -5]) == pytest.approx([impulse, -impulse], rel=1e-3)
