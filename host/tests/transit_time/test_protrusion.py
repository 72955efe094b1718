import numpy as np
import pytest
from scipy.integrate import quad

from headrace.core.section import Pipe
from headrace.transit_time.paths import AcousticPath
from headrace.transit_time.protrusion import distortion_factor, modelled_k_r, survey_path
from tools.validate.transit_time import protrusion_errors

PIPE = Pipe(5)


def surveyed(alpha_deg, depth_m=0.0):
    """A level path at 45°, with faces that stand `depth_m` from the wall along their radii."""
    y, z = (2.5 - depth_m) * np.array(
        [np.sin(np.radians(alpha_deg)), np.cos(np.radians(alpha_deg))]
    )
    return survey_path("1", (y, 2.5 + y, 2.5 + z), (-y, 2.5 - y, 2.5 + z), PIPE)


@pytest.mark.parametrize(("alpha", "gamma", "delta"), [(18, 43.563, 77.379), (54, 30.446, 55.106)])
def test_a_survey_gives_the_published_angles(alpha, gamma, delta):
    found = surveyed(alpha)
    assert found.gamma_deg == pytest.approx((gamma, gamma), abs=5e-4)
    assert found.delta_deg == pytest.approx((delta, delta), abs=5e-4)
    assert (found.path.plane, found.path.angle_deg) == ("A", pytest.approx(45))


def test_k_r_against_adaptive_integration():
    path = surveyed(90, 0.05).path
    assert path.protrusions_m == pytest.approx((0.05 * 2**0.5,) * 2)
    mean = [quad(lambda y: (1 - y * y) ** 0.1, 0, end)[0] / end for end in (1, 0.98)]
    assert modelled_k_r(path, PIPE, 0.1) == pytest.approx(mean[0] / mean[1], abs=1e-6)


def test_the_published_factors():
    assert max(protrusion_errors()) < 1.5e-4


def test_k_f_and_its_range():
    k_f, quality = distortion_factor("MFATB05", PIPE, surveyed(18).path, 5e6)
    assert (k_f, quality.level) == (pytest.approx(1.025), "good")
    k_f, quality = distortion_factor("MFATAxx", Pipe(2), AcousticPath("1", "A", 1, 2.3, 60), 1e6)
    assert 1 - 1 / k_f == pytest.approx((1 - 1 / 1.013) * 5 * np.sin(np.radians(18)) / 2)
    assert len(quality.messages) == 4
