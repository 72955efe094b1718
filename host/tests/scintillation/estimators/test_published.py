import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.scintillation.estimators import triangle
from headrace.scintillation.estimators.peaks import passbands_hz
from headrace.scintillation.geometry import Array
from host.tests.scintillation.estimators.waters import ARRAY, rms, series, solve


@pytest.fixture(scope="module")
def kennebec(field_data):
    """Tables 3.1 and 3.2: the angle, then a peak and a delay for each pair."""
    text = (field_data.parent / "papers" / "scintillation.txt").read_text(encoding="utf-8")
    parts = text[text.index("Table 3.1 Kennebec") : text.index("Figure 3.1. Kennebec")]

    def rows(part):
        cells = (line.split("\t") for line in part.splitlines())
        return np.array([row[3:] for row in cells if len(row) == 10 and row[1].isdigit()], float)

    return [rows(part) for part in parts.split("Table 3.2.")]


def delay_angle_rad(row):
    x, y = triangle.slowness_s_m(row[2::2], ARRAY.sides_m)
    return math.atan2(y, x)


def peak_angle_deg(row):
    return math.degrees(triangle.peak_angle_rad(row[1::2], ARRAY.sides_m, delay_angle_rad(row)))


def test_the_kennebec_delay_angles_come_back_to_their_rounding(kennebec):
    rows = np.vstack(kennebec)
    errors = [math.remainder(math.degrees(delay_angle_rad(row)) - row[0], 360) for row in rows]
    assert len(errors) == 35
    assert rms(errors) == pytest.approx(2.8, abs=0.1)
    assert np.abs(errors).max() == pytest.approx(6.2, abs=0.1)


def test_the_kennebec_peak_angles_part_from_the_delay_angles_only_near_the_roof(kennebec):
    near_roof, level = ([peak_angle_deg(row) for row in table] for table in kennebec)
    assert -21 < min(near_roof) < max(near_roof) < -10
    assert np.abs(level).max() < 8


@given(st.tuples(*[st.floats(0.2, 0.99)] * 3).filter(lambda peaks: np.ptp(peaks) > 0.01))
def test_equal_sides_give_the_closed_form(peaks):
    h, v, d = np.log(peaks)
    closed = math.atan2((v - d) / math.sqrt(3), (2 * h - v - d) / 3) / 2
    found = triangle.peak_angle_rad(np.array(peaks), ARRAY.sides_m, 0.3)
    assert math.remainder(found - closed, math.pi) == pytest.approx(0, abs=1e-6)


@given(
    st.tuples(*[st.floats(0.028, 0.045)] * 3),
    st.floats(-180, 180),
    st.floats(-math.pi, math.pi),
    st.floats(-0.7, 0.7),
)
def test_any_triangle_recovers_a_sheared_gaussian_exactly(spacings_m, tilt_deg, angle, offset):
    sides_m = Array(spacings_m, tilt_deg).sides_m
    along = sides_m @ [math.cos(angle), math.sin(angle)]
    across = sides_m @ [-math.sin(angle), math.cos(angle)]
    delays_s = (along + across * math.tan(offset)) / 1.7
    slowness = triangle.slowness_s_m(delays_s, sides_m)
    peaks = 0.95 * np.exp(-((across / 0.04) ** 2))
    found = triangle.peak_angle_rad(peaks, sides_m, math.atan2(slowness[1], slowness[0]))
    expected = 1.7 * np.array([math.cos(angle), math.sin(angle)])
    assert triangle.velocity_m_s(slowness, found) == pytest.approx(expected, abs=1e-5)
    assert triangle.checksum(delays_s, 1.7, sides_m) == pytest.approx(0, abs=1e-9)


def test_the_checksum_is_the_delays_excess_over_the_transit_time():
    delays_s = np.array([0.014, 0.001, 0.0144])
    assert triangle.checksum(delays_s, 2.5, ARRAY.sides_m) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("speed", "upper", "first", "last"),
    [(1.4, 40, 1, 7), (1.5, 45, 2, 14), (3, 50, 3, 21), (3.5, 55, 4, 28), (5.9, 60, 5, 35)],
)
def test_the_passbands_are_those_of_appendix_c(speed, upper, first, last):
    assert passbands_hz(speed, 250) == [(low, upper) for low in np.linspace(first, last, 13)]


def test_anisotropy_biases_original_and_revised_removes_most_of_it():
    amplitudes = series(angle=-20)
    original, revised = solve(amplitudes, "original"), solve(amplitudes, "revised")
    # Equation B5, for an axis ratio of 0.7 at 40°.
    tangent = math.tan(math.radians(40))
    offset = math.atan((1 - 0.49) * tangent / (0.49 + tangent**2))
    assert original.angle.value == pytest.approx(-20 - math.degrees(offset), abs=1.5)
    assert original.speed.value == pytest.approx(2 * math.cos(offset), rel=0.012)
    assert abs(original.axial.value / revised.axial.value - 1) < 1.3 * original.model_u95
    assert revised.angle.value == pytest.approx(-20, abs=1)
    assert revised.speed.value == pytest.approx(2, rel=0.01)
    assert (revised.delay_angle_deg, revised.peak_angle_deg) == (
        original.angle.value,
        revised.angle.value,
    )


def test_delays_and_curves_are_free_of_the_skew():
    level = solve(series(angle=0, axis_ratio=1), "revised")
    assert level.delays_s == pytest.approx([0.0175, 0.00875, 0.00875], abs=3e-4)
    assert abs(level.checksum) < 0.01
    tops = np.maximum(level.correlations[3:] - 0.7 * np.array(level.peaks)[:, None], 0)
    assert tops @ level.lags_s / tops.sum(axis=1) == pytest.approx(level.delays_s, abs=4e-4)
    assert level.correlations.shape == (6, len(level.lags_s))
    assert level.quality_index == pytest.approx(np.mean(level.peaks), abs=0.05)


def test_grubbs_drops_blocks_of_another_speed():
    amplitudes = series()
    amplitudes[-1300:] = series(speed=1.2)[-1300:]
    assert solve(amplitudes, "revised").speed.value == pytest.approx(2, rel=0.008)


def test_water_too_fast_for_the_pings_is_not_good():
    level = solve(series(speed=8.5, angle=0), "revised")
    assert level.quality.level == "caution"
    assert abs(level.speed.value / 8.5 - 1) < level.model_u95


@pytest.mark.parametrize("flow_deg", [-70, -25, 10, 40, 80])
def test_an_uneven_array_gives_back_the_angle_of_gaussian_peaks(flow_deg):
    sides = np.array([[0.04, 0.005], [0.01, 0.03], [0.03, -0.025]])
    flow = math.radians(flow_deg)
    peaks = 0.9 * np.exp(-600 * (sides @ [-math.sin(flow), math.cos(flow)]) ** 2)
    assert triangle.peak_angle_rad(peaks, sides, flow + 0.3) == pytest.approx(flow)
    along_deg = math.degrees(math.atan2(0.03, 0.01))
    assert triangle.turn_to_align_deg(sides, along_deg + 184) == pytest.approx(4)
