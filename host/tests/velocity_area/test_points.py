import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.core.errors import InputError
from headrace.core.section import Channel, Duct, Pipe
from headrace.velocity_area.points import Accuracy, integrate_levels, integrate_points
from host.tests.velocity_area.flows import ACROSS, UP, summed, trapezoid_case

EXACT = Accuracy(velocity=0, width_m=0, height_m=0)


def duct_grid(n=7):
    x, y = np.meshgrid([0.15, 0.6, 1.4, 2.6, 3.4, 3.85], [0.1, 0.5, 1.1, 1.9, 2.5, 2.9])
    return x, y, 2 * ((1 - abs(x / 2 - 1)) * (1 - abs(y / 1.5 - 1))) ** (1 / n)


@pytest.mark.parametrize(("across", "up"), list(itertools.product(ACROSS, UP)))
@pytest.mark.parametrize("side_slope", [0, 1.5])
def test_side_looker_with_blanking_is_within_half_a_percent(across, up, side_slope):
    section, readings, truth = trapezoid_case(across, up, 7, side_slope)
    assert integrate_points(section, *readings).discharge.value == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize("n", [3, 5, 10])
def test_the_exponent_is_found_or_obeyed(n):
    section, readings, truth = trapezoid_case("tent", "power", n, 0)
    fitted = integrate_points(section, *readings)
    assert [z.exponent for z in fitted.details["zones"] if z.exponent] == pytest.approx(
        [n] * 3, rel=0.05
    )
    given_ = integrate_points(section, *readings, exponent=n)
    assert given_.discharge.value == pytest.approx(truth, rel=3e-4)


def test_a_given_exponent_is_the_plain_power_law_beyond_the_last_reading():
    result = integrate_levels(Channel.trapezoid(5, 2), [0.4, 0.8, 1.2, 1.6], [1.0] * 4, exponent=4)
    assert result.details["zones"][0].discharge == pytest.approx(5 * 0.4 * 4 / 5, rel=2e-3)


def test_a_wrong_exponent_over_a_wide_zone_is_not_good():
    section, readings, truth = trapezoid_case("tent", "power", 10, 0)
    result = integrate_points(section, *readings, exponent=3)
    assert result.quality.level == "caution"
    assert abs(result.discharge.value - truth) < result.discharge.u95


@pytest.mark.parametrize("rule", ["verticals", "segments"])
def test_a_grid_in_a_closed_rectangle(rule):
    result = integrate_points(Duct(4, 3), *duct_grid(), rule=rule)
    assert result.discharge.value == pytest.approx(2 * 12 * (7 / 8) ** 2, rel=0.001)
    assert result.quality.level == "good"


@pytest.mark.parametrize("turn_deg", [0, 45, 100])
def test_radii_in_a_pipe_with_a_lopsided_flow(turn_deg):
    arms = np.exp(1j * np.radians(turn_deg + np.arange(4) * 90))
    spots = np.r_[0, np.outer([0.35, 0.6, 0.8, 0.93], arms).ravel()]
    u = (1 - abs(spots)) ** (1 / 9) * (1 + 0.1 * spots.real)
    result = integrate_points(
        Pipe(3), *(1.5 * (1 + np.array([spots.real, spots.imag]))).round(3), u
    )
    assert result.details["rule"] == "radii"
    assert result.discharge.value == pytest.approx(Pipe(3).area_m2 * 162 / 190, rel=5e-4)


def test_a_square_grid_and_chord_means_in_a_pipe():
    x, y = np.meshgrid(*[np.linspace(-0.9, 0.9, 10)] * 2)
    inside = np.hypot(x, y) < 0.97
    u = (1 - x[inside] ** 2 - y[inside] ** 2) ** (1 / 7)
    grid = integrate_points(Pipe(2), x[inside] + 1, y[inside] + 1, u)
    assert grid.discharge.value == pytest.approx(np.pi * 7 / 8, rel=0.005)
    levels, s = np.array([-0.85, -0.5, 0, 0.5, 0.85]), np.linspace(-0.9999, 0.9999, 9999)
    means = (1 - levels**2) ** (1 / 7) * np.mean((1 - s**2) ** (1 / 7))
    chords = integrate_levels(Pipe(2), levels + 1, means)
    assert chords.discharge.value == pytest.approx(np.pi * 7 / 8, rel=0.003)


def test_a_compound_section_from_levels():
    section = Channel((0, 0, 4, 4, 10, 10, 14, 14), (3, 1.5, 1.5, 0, 0, 1.2, 1.2, 3), 3)

    def flow(x, y):
        return (np.maximum(y - 3 + section.depth_at(x), 0) * x * (14 - x) / 147) ** (1 / 7)

    x, y = np.meshgrid(np.arange(0.75, 13.5, 0.5), [0.4, 0.9, 1.4, 1.9, 2.5])
    wet = y > 3 - section.depth_at(x)
    result = integrate_points(section, x[wet], y[wet], flow(x, y)[wet])
    assert result.details["rule"] == "segments"
    assert result.discharge.value == pytest.approx(summed(section, flow, 0, 14), rel=0.005)


def test_a_surveyed_bed_from_verticals(cli, tmp_path):
    stations, bed = (0, 2, 5, 8, 11, 15), (2.5, 0.8, 0, 0.6, 0.2, 2.5)
    section = Channel(stations, bed, 2)

    def flow(x, y):
        return np.maximum(y - 2 + section.depth_at(x), 0) ** (1 / 6)

    x = np.repeat(np.arange(1, 14, 0.75), 3)
    y = 2 - section.depth_at(x) * np.resize([0.2, 0.6, 0.85], len(x))
    np.savetxt(tmp_path / "bed.csv", np.c_[stations, bed], header="station elevation", comments="")
    header = "station elevation velocity"
    np.savetxt(tmp_path / "v.csv", np.c_[x, y, flow(x, y)], header=header, comments="")
    out = cli(
        "velocity-area", tmp_path / "v.csv", "--bed", tmp_path / "bed.csv", "--depth=2", "--json"
    )
    assert out.json["discharge"]["value"] == pytest.approx(summed(section, flow, 0, 15), rel=0.005)


def test_blockage_lowers_the_discharge_and_is_charged():
    free = integrate_points(Duct(4, 3), *duct_grid())
    blocked = integrate_points(
        Duct(4, 3), *duct_grid(), support_area_m2=0.36, propeller_area_m2=0.24
    )
    assert blocked.discharge.value / free.discharge.value == pytest.approx(1 - 0.0036 - 0.0006)
    assert blocked.budget[-1].source == "blockage correction"
    assert integrate_points(Duct(4, 3), *duct_grid(), support_area_m2=1).quality.level == "warning"


@pytest.mark.slow
def test_u95_covers_noisy_readings():
    random, covered = np.random.default_rng(11), []
    for across, up, n in itertools.product(ACROSS, UP, (5, 6, 7, 8, 9, 10)):
        section, (x, y, u), truth = trapezoid_case(across, up, n, random.choice([0, 1]))
        found = integrate_points(section, x, y, random.normal(u, 0.02), accuracy=EXACT).discharge
        covered.append(abs(found.value - truth) <= found.u95 < 0.03 * truth)
    assert np.mean(covered) >= 0.9


def test_order_repeats_gaps_and_wall_readings_change_nothing():
    x, y, u = (a.ravel() for a in duct_grid())
    clean = integrate_points(Duct(4, 3), x, y, u).discharge.value
    messy = integrate_points(
        Duct(4, 3), np.r_[x[::-1], x, 0, 2], np.r_[y[::-1], y, 1, 1], np.r_[u[::-1], u, 0, np.nan]
    )
    assert messy.discharge.value == pytest.approx(clean)
    assert [omission.why for omission in messy.left_out] == ["on a wall", "no velocity"]


def test_points_that_lost_their_stations_are_not_taken_for_means():
    _, y, u = duct_grid()
    assert "give each its station" in integrate_levels(Duct(4, 3), y, u).quality.messages[0]


def test_doubtful_readings_are_never_good():
    x, y, u = duct_grid()
    stalled = np.where((x == 1.4) & (y == 1.1), 0, u)
    for readings in (
        (x, y, stalled),
        (x, y, -u),
        (x[:2], y[:2], u[:2]),
        (2, 1.5, 1),
        (x, y, 0 * u),
    ):
        assert integrate_points(Duct(4, 3), *readings).quality.level != "good"


@pytest.mark.parametrize(
    ("readings", "cause"),
    [
        (([5], [1], [1]), "outside the water"),
        (([1], [1], [999]), "Name its unit"),
        (([np.nan], [1], [1]), "no position"),
        (([1, 2], [1], [1]), "differ in length"),
        (([1], [1], [np.nan]), "No reading"),
    ],
)
def test_refusals(readings, cause):
    with pytest.raises(InputError, match=cause):
        integrate_points(Duct(4, 3), *readings)


_TWO_CHANNELS = Channel((0, 1, 2, 3, 4), (4, 0, 3.5, 1, 4), 3)


@given(
    st.sampled_from([Duct(4, 3), Pipe(3), Channel.trapezoid(1, 3, 0.5), _TWO_CHANNELS]),
    st.sampled_from(["auto", "verticals", "segments"]),
    st.lists(st.tuples(st.floats(0.8, 1.3), st.floats(1, 3), st.floats(-3, 3)), min_size=1),
)
def test_any_readings_give_a_finite_result_or_a_refusal(section, rule, readings):
    try:
        found = integrate_points(section, *np.array(readings).T, rule=rule).discharge
    except InputError:
        return
    assert np.isfinite([found.value, found.u95]).all()


def test_means_across_the_width_in_feet(cli, tmp_path):
    rows = "".join(f"{y},{3 * (y / 10) ** (1 / 6)}\n" for y in (1, 3, 5, 8))
    (tmp_path / "m.csv").write_text("elevation (ft),velocity (ft/s)\n" + rows)
    flags = "--width=20ft", "--depth=10ft", "--exponent=6", "--json"
    out = cli("velocity-area", tmp_path / "m.csv", *flags).json
    assert out["discharge"]["value"] == pytest.approx(600 * 6 / 7 * 0.3048**3, rel=1e-4)
    assert out["inputs"][0]["file"] == "m.csv"
    assert "needs its section" in cli("velocity-area", tmp_path / "m.csv").err


@pytest.mark.parametrize("n", [4.5, 8.5])
def test_a_logarithmic_profile_is_told_from_a_power_law(n):
    section, readings, truth = trapezoid_case("round", "log", n, 0)
    assert integrate_points(section, *readings).discharge.value == pytest.approx(truth, rel=0.001)


def layered_levels(layer_m, far_m):
    x, y = np.meshgrid(np.arange(1.55, 10 - far_m, 0.25), [0.4, 1, 1.6, 2.2, 2.7])
    u = (np.minimum(np.minimum(x, 10 - x) / layer_m, 1) * y / 3) ** (1 / 6)
    found = integrate_points(Channel.trapezoid(10, 3), x, y, u, accuracy=EXACT).discharge
    return found, (10 - 2 * layer_m / 7) * 3 * 6 / 7


def test_a_layer_inside_the_blanking_is_taken_from_the_far_wall():
    found, truth = layered_levels(1.4, far_m=0.4)
    assert found.value == pytest.approx(truth, rel=0.003)


@pytest.mark.parametrize("layer_m", [0.1, 0.7, 1.4])
def test_a_layer_that_no_reading_sees_is_covered(layer_m):
    found, truth = layered_levels(layer_m, far_m=1.5)
    assert abs(found.value - truth) < found.u95 < 0.04 * truth


def test_each_level_on_a_sloping_bank_has_its_own_layer():
    section, (x, y, _), _ = trapezoid_case("tent", "power", 7, 1.5, blank=0.5)

    def flow(x, y):
        depth = section.depth_at(x)
        return ((y - 3 + depth) / depth) ** (1 / 7) * depth ** (2 / 3)

    found = integrate_points(section, x, y, flow(x, y)).discharge
    assert found.value == pytest.approx(summed(section, flow, 0, 19), rel=0.005)


@pytest.mark.parametrize("stray_m", [0.002, 0.02])
def test_meters_surveyed_a_little_off_their_lines_are_still_a_grid(stray_m):
    x, y = duct_grid()[:2] + np.random.default_rng(3).normal(0, stray_m, (2, 6, 6))
    u = 2 * ((1 - abs(x / 2 - 1)) * (1 - abs(y / 1.5 - 1))) ** (1 / 7)
    result = integrate_points(Duct(4, 3), x, y, u)
    assert result.discharge.value == pytest.approx(24 * (7 / 8) ** 2, rel=0.002)
    assert result.quality.level == "good"


@pytest.mark.parametrize("side_slope", [0, 1 / 3])
def test_a_grid_may_run_right_up_to_the_walls_and_corners(side_slope):
    s, h = np.meshgrid(np.linspace(0, 1, 9), np.linspace(0, 1, 6))
    x = (2 * side_slope * (1 - h) + s * (4 + 4 * side_slope * h)).round(3)
    section, u = Channel.trapezoid(4, 2, side_slope), ((1 - abs(2 * s - 1)) * h) ** (1 / 7)
    result = integrate_points(section, x, 2 * h, u)
    truth = 7 / 8 * 2 * (4 * 7 / 8 + 4 * side_slope * 7 / 15)
    assert result.discharge.value == pytest.approx(truth, rel=0.002)
    assert result.quality.level == "good"
    assert integrate_points(section, x, 2 * h, 1 + 0 * u).quality.level == "warning"


def test_a_fouled_meter_is_named():
    x, y, u = duct_grid()
    u[2, 3] *= 0.7
    assert (
        f"{u[2, 3]:.4g} m/s is -30 %" in integrate_points(Duct(4, 3), x, y, u).quality.messages[0]
    )
