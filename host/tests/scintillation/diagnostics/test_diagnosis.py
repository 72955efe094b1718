from dataclasses import replace

import numpy as np
import pytest

from headrace.core.errors import InputError
from headrace.scintillation.across.path_bias import LateralTraverse, PathSurvey, path_bias
from headrace.scintillation.diagnostics.ellipse import (
    along_and_across,
    ellipse_from_scales,
    peak_plane,
    predict_correlations,
)
from headrace.scintillation.diagnostics.locus import (
    advised_tilt_deg,
    angle_errors_by_tilt,
    checksum_error,
)
from headrace.scintillation.estimators import triangle
from headrace.scintillation.intake.solve import Visit, solve_intake
from headrace.scintillation.level.blocks import blocks_from_series
from headrace.scintillation.level.solve import solve_level
from headrace.simulate.phase_screens import PathWater, Wake, screen_record
from headrace.simulate.turbulence import FrozenField, amplitude_series
from host.tests.scintillation.intake.runs import (
    ARRAY,
    CROWDED,
    intake_of,
    term,
    velocity_of,
    visits_of,
)

WAVELENGTH_M = 1480 / 307e3


def solved(amplitudes):
    return solve_level(blocks_from_series(amplitudes), 250, ARRAY, "revised")


@pytest.mark.parametrize(("speed", "angle_deg", "axis_deg"), [(0.8, -15, 35), (3, 170, -50)])
def test_the_ellipse_is_that_of_the_field_and_predicts_its_correlations(speed, angle_deg, axis_deg):
    field = FrozenField(8, scale_m=0.04, axis_ratio=0.7, axis_deg=axis_deg)
    velocity = solved(amplitude_series(field, ARRAY.positions_m, speed, angle_deg, 250, 120))
    plane = peak_plane(velocity, ARRAY)
    found = predict_correlations(velocity, plane)
    assert found.ellipse.major_m == pytest.approx(0.04 / np.sqrt(0.7), rel=0.06)
    assert found.ellipse.axis_ratio == pytest.approx(0.7, abs=0.05)
    assert found.ellipse.inclination_deg == pytest.approx(axis_deg, abs=6)
    assert found.misfit < 0.03
    wrong = predict_correlations(velocity, replace(plane, x_m=-plane.x_m))
    assert wrong.misfit > 0.1


def test_the_ellipse_obeys_equation_b5():
    shape = ellipse_from_scales(0.05, 0.04, -15)
    ratio, tangent = shape.axis_ratio, np.tan(np.radians(shape.inclination_deg))
    assert (1 - ratio**2) * tangent / (ratio**2 + tangent**2) == pytest.approx(
        np.tan(np.radians(15))
    )


def curved_peaks(array, angle_deg, bend=0.08):
    """A level at 2 m/s whose peaks lie on a known curve, as the published algorithm solves it."""
    along, across = along_and_across(array.sides_m, angle_deg)
    y = np.linspace(0, 0.04, 2001)
    x = y * (-0.25 - bend * np.expm1(25 * y))
    arc = np.r_[0, np.hypot(np.diff(x), np.diff(y)).cumsum()]
    peaks = np.exp(-((np.interp(np.abs(across), y, arc) / 0.045) ** 2))
    delays_s = (along + np.sign(across) * np.interp(np.abs(across), y, x)) / 2
    turn = triangle.peak_angle_rad(peaks, array.sides_m, np.radians(angle_deg))
    return velocity_of(
        *triangle.velocity_m_s(triangle.slowness_s_m(delays_s, array.sides_m), turn).tolist(),
        peaks=tuple(peaks),
        delays_s=tuple(delays_s),
        peak_angle_deg=np.degrees(turn),
    )


@pytest.mark.parametrize("angle_deg", [-42, -17, 12, 163])
def test_the_checksum_error_is_the_error_that_a_curved_locus_causes(angle_deg):
    velocity = curved_peaks(ARRAY, angle_deg)
    error = checksum_error(peak_plane(velocity, ARRAY), ARRAY)
    assert abs(velocity.angle.value - angle_deg) > 0.2
    assert error.angle_deg == pytest.approx(velocity.angle.value - angle_deg, rel=0.2)
    assert 0.6 < error.speed / (velocity.speed.value / 2 - 1) < 1
    tilts = np.array([0.0, 30 + angle_deg % 30, advised_tilt_deg(ARRAY, angle_deg)])
    by_tilt = angle_errors_by_tilt(error.locus, ARRAY, angle_deg, tilts)
    assert by_tilt == pytest.approx([error.angle_deg, 0, 0], abs=0.08)


def test_the_advised_tilt_removes_the_checksum_and_its_error():
    array = replace(ARRAY, tilt_deg=advised_tilt_deg(ARRAY, -42))
    velocity = curved_peaks(array, -42)
    assert array.tilt_deg == pytest.approx(18)
    assert velocity.speed.value == pytest.approx(2, rel=1e-6)
    assert peak_plane(velocity, array).checksum == pytest.approx(0, abs=1e-6)


def test_an_irregular_locus_is_bounded_by_its_checksum():
    plane = peak_plane(curved_peaks(ARRAY, -17), ARRAY)
    zigzag = replace(plane, x_m=plane.y_m * [0.2, -0.2, 0.2], checksum=0.1)
    error = checksum_error(zigzag, ARRAY)
    assert (error.locus, error.angle_deg, error.speed) == (None, 0.5, 0.005)


def test_the_checksum_error_enters_the_budget():
    intake, velocity = intake_of("A"), curved_peaks(ARRAY, -17)
    result = solve_intake(intake, [Visit("A", n, 0, 60, velocity) for n in range(1, 11)])
    error = abs(velocity.axial.value / (2 * np.cos(np.radians(17))) - 1)
    assert 1 < term(result, "checksum") / (error * result.discharge.value) < 2


def test_shear_in_the_physical_simulator_shows_as_a_negative_peak_offset():
    shares, visits = CROWDED[2:8], []
    for n, share in enumerate(shares, 1):
        water = PathWater(2.5 - 6 * (share - 0.5) ** 2, shear_per_s=-12 * (share - 0.5) / 9)
        record = screen_record(water, ARRAY.positions_m, 250, 30, n)
        visits.append(Visit("A", n, 0, 30, solved(record.amplitudes)))
    trend = solve_intake(intake_of("A", shares), visits).details["peak_offset_against_shear"]
    assert trend.correlation < -0.95


def traverse_of(water):
    z = np.linspace(0.005, 5.995, 200)
    return LateralTraverse(tuple(z), tuple(water.speed_at(z)), tuple(water.turbulence_at(z)))


@pytest.mark.parametrize("change", [{"wakes": (Wake(2.2, 0.5, 0.15, 4),)}, {"wall_layer_m": 0.7}])
def test_equation_14_2_foretells_the_bias_of_the_physical_simulator(change):
    water = PathWater(2, **change)
    found = solved(screen_record(water, ARRAY.positions_m, 250, 120, 31).amplitudes)
    bias = found.axial.value / 2 - 1
    assert abs(bias) > 0.015
    assert path_bias(traverse_of(water), 6, 0.035, WAVELENGTH_M) == pytest.approx(bias, abs=0.006)


def test_turbulence_alone_biases_nothing():
    traverse = LateralTraverse((0, 3, 6), (-2, -2, -2), (1, 9, 2))
    assert path_bias(traverse, 6, 0.035, WAVELENGTH_M) == pytest.approx(0, abs=1e-5)


def test_the_path_bias_is_charged_or_corrected():
    intake, traverse = intake_of("A"), traverse_of(PathWater(2, wakes=(Wake(3, 0.5),)))
    bias, visits = path_bias(traverse, 6, 0.035, WAVELENGTH_M), visits_of(intake)
    plain = solve_intake(intake, visits).discharge.value
    charged, corrected = (
        solve_intake(intake, visits, survey=PathSurvey((traverse,), correct=correct))
        for correct in (0, 1)
    )
    assert charged.discharge.value == pytest.approx(plain)
    assert corrected.discharge.value == pytest.approx(plain / (1 + bias))
    assert term(corrected, "path bias") < abs(bias) * plain < term(charged, "path bias")
    assert charged.quality.level == "caution"


def test_a_survey_of_another_width_is_refused():
    with pytest.raises(InputError, match="the bay is 6 m wide"):
        path_bias(LateralTraverse((0, 10, 19.7), (2, 2, 2), (1, 1, 1)), 6, 0.035, WAVELENGTH_M)
