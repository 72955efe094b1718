"""The meter's equations, against integrals and tables worked by other means."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from headrace.core.errors import InputError
from headrace.core.friction import friction_factor
from headrace.core.section import Channel, Duct, Pipe
from headrace.transit_time import quadrature
from headrace.transit_time.panels import clearance_m, panel_discharges
from headrace.transit_time.pipe_flow import profile_exponent, profile_factor
from tools.validate.transit_time import weight_errors


def test_the_published_weights():
    assert max(weight_errors()) < 5e-7


@pytest.mark.parametrize(
    ("section", "rule", "kappa"),
    [
        (Pipe(3), None, 0.1),
        (Pipe(3), "gauss-jacobi", 0),
        (Duct(4, 3), None, 0.15),
        (Duct(4, 3), 0.4, 0.4),
    ],
)
def test_a_rule_integrates_its_own_profile_exactly(section, rule, kappa):
    def velocity(z):
        return (z * (3 - z)) ** kappa * (1 + z + 0.3 * z**5)

    z = quadrature.layer_elevations_m(section, 3, rule)
    exact = quad(lambda z: velocity(z) * section.width_at(z), 0, 3)[0]
    assert quadrature.integrate_layers(section, z, velocity(z), rule) == pytest.approx(exact)


@pytest.mark.parametrize(
    ("rule", "at", "cause"),
    [
        ("owics", [0, 1], "position 1 "),
        ("owics", [0.5, -0.2, 0.5], "position 0.5"),
        ("x", [0], "owirs"),
        (2.5, [0], "κ"),
    ],
)
def test_weights_that_do_not_exist_are_refused(rule, at, cause):
    with pytest.raises(InputError, match=cause):
        quadrature.weights(rule, at)


def test_an_echo_from_the_clearance_is_one_wavelength_late():
    echo_m = 2 * math.hypot(0.3 / 2, clearance_m(0.3, 1e4, 1450))
    assert echo_m - 0.3 == pytest.approx(0.145)


@pytest.mark.parametrize(("depth", "at_surface"), [(3.25, 1.65), (5, 1.8)])
def test_the_panels_of_a_trapezoid(depth, at_surface):
    def area(z):
        return 4 * z + z**2

    found = panel_discharges(Channel.trapezoid(4, depth, 1), [0.5, 1.2, 2, 3], [1, 1.2, 1.4, 1.6])
    middle = 1.1 * (area(1.2) - area(0.5)) + 1.3 * (area(2) - area(1.2)) + 1.5 * (area(3) - area(2))
    surface = (area(depth) - area(3)) * (at_surface + 2 * 1.6) / 3
    assert found == pytest.approx([area(0.5) * 7 / 8, middle, surface])
    lone = panel_discharges(Channel.trapezoid(4, depth, 1), [2], [1.4])
    assert lone[1:] == pytest.approx([0, 1.4 * (area(depth) - area(2))])


@pytest.mark.parametrize(("reynolds", "roughness"), [(4000, 0), (1e6, 0), (1e7, 1e-3)])
def test_the_profile_factor_is_that_of_the_logarithmic_law(reynolds, roughness):
    shear = math.sqrt(friction_factor(reynolds, roughness) / 8)
    defect = quad(lambda r: 2 * r * math.log(1 - r), 0, 1)[0] - quad(math.log, 0, 1)[0]
    assert profile_factor(reynolds, roughness) == pytest.approx(1 / (1 - shear / 0.41 * defect))


def test_slow_flow_is_laminar_and_the_transition_lies_between():
    turbulent = profile_factor(4000)
    assert [profile_factor(re) for re in (100, 2300, 3150)] == pytest.approx(
        [0.75, 0.75, (0.75 + turbulent) / 2]
    )
    assert profile_exponent(10) == pytest.approx(np.sqrt(friction_factor(4000)))


def test_each_depth_of_a_record_continues_the_top_slope_to_its_own_surface():
    depths, velocities = np.array([2.6, 2.9]), np.array([[1.0, 1.0], [1.2, 1.2]])
    found = panel_discharges(Channel.trapezoid(4, 3), [2, 2.5], velocities, depth_m=depths)
    assert found[2] == pytest.approx([0.4 * (1.24 + 2.4) / 3, 1.6 * (1.36 + 2.4) / 3])
