from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from headrace.core.errors import InputError
from headrace.core.section import Duct, Pipe
from headrace.transit_time import quadrature
from headrace.transit_time.diagnostics import profile_ratios, sound_speed_agreement
from headrace.transit_time.series import discharge_series
from headrace.transit_time.settings import TransitTimeSettings
from headrace.transit_time.solve import solve_transit_time
from host.tests.transit_time import flows
from tools.bench.locked_paths import cycle_trial

PIPE = Pipe(4)
TRUTH = flows.discharge(PIPE, flows.penstock)
PATHS = flows.crossed(PIPE, quadrature.layer_elevations_m(PIPE, 4), (45, 55))
CLEAN = flows.times(PATHS, flows.penstock, flows.swirl)


def record(count=60, seed=1):
    return flows.observe(PATHS, CLEAN, count, np.random.default_rng(seed))


def messages(result):
    return " ".join(result.quality.messages)


@pytest.mark.parametrize(
    ("rule", "placed", "positions", "weights"),
    [
        ("gauss-legendre", "gauss-legendre", (0.339981, 0.861136), (0.652145, 0.347855)),
        ("owirs", "owirs", (0.329729, 0.844510), (0.634200, 0.356143)),
        ("owirs", "gauss-legendre", (0.339981, 0.861136), (0.655527, 0.336984)),
        ("owics", "owics", (0.303783, 0.799639), (0.588228, 0.371884)),
        ("owics", "gauss-jacobi", (0.309017, 0.809017), (0.598640, 0.365222)),
    ],
)
def test_published_tables(rule, placed, positions, weights):
    x = quadrature.positions(placed, 4)
    assert x[2:] == pytest.approx(positions, abs=5e-7)
    assert quadrature.weights(rule, x)[2:] == pytest.approx(weights, abs=5e-7)


def test_published_moments():
    x = np.array([-0.8, -0.3, 0.4, 0.9])
    masses = quadrature.weights("owirs", x) * (1 - x**2) ** 0.15
    assert (masses.sum(), masses @ x**2) == pytest.approx((1.837286, 0.556753), abs=1e-6)


@given(st.floats(0, 1), st.integers(1, 20))
def test_a_rule_is_exact_to_its_degree(kappa, layers):
    x, degree = quadrature.positions(kappa, layers), 2 * layers - 2
    exact = quad(lambda x: x**degree, -1, 1, weight="alg", wvar=(kappa, kappa))[0]
    found = quadrature.weights(kappa, x) @ ((1 - x**2) ** kappa * x**degree)
    assert found == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("layers", [4, 5, 9])
@pytest.mark.parametrize("seed", range(4))
def test_displaced_paths_in_skewed_swirling_flow(layers, seed):
    rng = np.random.default_rng(seed)
    z = quadrature.layer_elevations_m(PIPE, layers) + rng.uniform(-0.03, 0.03, layers)
    paths = flows.crossed(PIPE, z, (45, 60), lift=rng.uniform(-0.02, 0.02, layers))
    result = solve_transit_time(paths, *flows.times(paths, flows.penstock, flows.swirl), PIPE)
    assert result.discharge.value == pytest.approx(TRUTH, rel=2e-4)
    for layer in result.details["layers"]:
        assert layer.cross.value == pytest.approx(flows.swirl(0, layer.elevation), abs=1e-3)


def test_a_duct_and_its_planes():
    def axial(y, z):
        return 2 * (1 - (z / 1.5 - 1) ** 2) ** 0.15 * (1 + 0.1 * z + 0.02 * z**3) * (1 + 0.05 * y)

    duct = Duct(5, 3)
    paths = flows.crossed(duct, [0.25, 1.05, 1.95, 2.8])
    result = solve_transit_time(paths, *flows.times(paths, axial, lambda y, z: 0.1), duct)
    truth = flows.discharge(duct, axial)
    assert result.discharge.value == pytest.approx(truth, rel=1e-5)
    assert result.details["planes"]["A"].value == pytest.approx(truth + 1.5, rel=1e-3)
    assert result.details["planes"]["B"].value == pytest.approx(truth - 1.5, rel=1e-3)


@pytest.mark.parametrize("dead", range(8))
def test_a_dead_path_lets_no_cross_flow_in(dead):
    seen = np.repeat(CLEAN[:, None], 5, axis=1)
    seen[:, :, dead] = np.nan
    result = solve_transit_time(PATHS, *seen, PIPE)
    assert result.discharge.value == pytest.approx(TRUTH, rel=1e-4)
    assert result.quality.level == "caution"
    assert f"Path {dead + 1} is dead" in messages(result)


@pytest.mark.parametrize("dead", [(0, 4), (1, 5), (0, 1, 2, 3), (0, 1, 2)])
def test_heavy_losses_stay_inside_the_interval(dead):
    seen = record()
    seen[:, :, dead] = np.nan
    result = solve_transit_time(PATHS, *seen, PIPE)
    assert abs(result.discharge.value - TRUTH) < result.discharge.u95
    assert result.quality.level != "good"


def test_one_plane_has_no_cross_flow_but_a_term_for_it():
    result = solve_transit_time(PATHS[:4], *record()[:, :, :4], PIPE)
    assert {layer.cross for layer in result.details["layers"]} == {None}
    assert list(result.details["planes"]) == ["A"]
    assert "unmeasured cross flow" in [term.source for term in result.budget]


@pytest.mark.slow
def test_the_scatter_term_covers():
    covered = 0
    for seed in range(100):
        result = solve_transit_time(PATHS, *record(40, seed), PIPE)
        assert result.quality.level == "good", messages(result)
        covered += abs(result.discharge.value - TRUTH) < result.budget[0].u95
    assert covered >= 90


def test_a_change_of_load_is_kept():
    load = np.r_[np.zeros(130), np.ones(470), np.full(20, 0.5), np.ones(380)]
    seen = record(1000)
    middle = seen.mean(axis=0)
    seen = middle + (seen - middle) * load[:, None]
    series = discharge_series(PATHS, *seen, PIPE)
    assert np.abs(series.discharge_m3_s / TRUTH - load).max() < 0.04
    assert "not steady" in messages(solve_transit_time(PATHS, *seen, PIPE))


def test_sound_speed_checks():
    def solve(paths, temperature_c):
        settings = TransitTimeSettings(temperature_c=temperature_c)
        return solve_transit_time(paths, *record(), PIPE, settings=settings)

    assert solve(PATHS, 10).quality.level == "good"
    assert "the temperature gives 1482" in messages(solve(PATHS, 20))
    long = solve([replace(PATHS[0], length_m=1.02 * PATHS[0].length_m), *PATHS[1:]], 10)
    assert long.quality.level == "warning"
    assert "Path 1 reads a sound speed" in messages(long)


@pytest.mark.parametrize(
    ("factor", "cause"),
    [(1e6, "microseconds"), (1e3, "t_down_ms"), (0.3048, "feet"), (-1, "Check its length")],
)
def test_wrong_units_are_named(factor, cause):
    seen = record()
    seen[:, :, 2] *= factor
    with pytest.raises(InputError, match=f"Path 3: .*sound speed.*{cause}"):
        solve_transit_time(PATHS, *seen, PIPE)


def test_swapped_times_are_named_unless_the_flow_may_reverse():
    seen = record()
    pumping = TransitTimeSettings(reverse_flow=True)
    backward = solve_transit_time(PATHS, *seen[::-1], PIPE, settings=pumping)
    assert backward.discharge.value == pytest.approx(-TRUTH, rel=5e-3)
    seen[:, :, 5] = seen[::-1, :, 5].copy()
    with pytest.raises(InputError, match=r"Path 6: .*swapped"):
        solve_transit_time(PATHS, *seen, PIPE)


def test_the_wrong_section_is_noticed():
    with pytest.raises(InputError, match=r"Path 4: .*outside the section"):
        solve_transit_time(PATHS, *record(), Pipe(3))
    assert solve_transit_time(PATHS, *record(), Pipe(5)).quality.level == "warning"


@given(
    st.lists(
        st.tuples(st.integers(0, 1), st.integers(0, 2), st.integers(0, 7), st.floats()), max_size=30
    )
)
def test_any_damage_gives_a_number_or_a_message(damage):
    seen = record(3)
    for direction, observation, path, value in damage:
        seen[direction, observation, path] = value
    try:
        result = solve_transit_time(PATHS, *seen, PIPE)
    except InputError:
        return
    assert abs(result.discharge.value - TRUTH) < 2 * result.discharge.u95


def uci(field_data, meter):
    return np.loadtxt(field_data / "transit-time" / "uci-flowmeters" / f"Meter_{meter}.tsv")


def test_ratios_match_the_uci_meters(field_data):
    for row in uci(field_data, "A"):
        found = profile_ratios([3, 2, 1, 0] * 2, "AAAABBBB", row[3:11])
        assert (1 / found.flatness, found.symmetry) == pytest.approx(row[:2], abs=1e-8)
        assert found.cross_flow == pytest.approx(row[2], abs=0.007)
    for meter, first, tolerance in (("B", 4, 0.02), ("C", 3, 1e-12)):
        rows = uci(field_data, meter)
        for row in rows[rows[:, -1] == 1]:
            found = profile_ratios([3, 2, 1, 0], "ABAB", row[first : first + 4])
            assert list(vars(found).values()) == pytest.approx(row[:3], abs=tolerance)


@pytest.mark.parametrize(
    ("meter", "first", "label", "least", "most"),
    [("B", 9, 1, 0, 0), ("C", 7, 1, 0, 0), ("B", 9, 3, 49, 49), ("B", 9, 2, 15, 24)],
)
def test_sound_speeds_show_the_uci_faults(field_data, meter, first, label, least, most):
    rows = uci(field_data, meter)
    speeds = rows[rows[:, -1] == label, first : first + 4]
    assert least <= sum(sound_speed_agreement("1234", c).level != "good" for c in speeds) <= most


def four_layers(planes, seed=0):
    pipe = Pipe(4)
    paths = flows.crossed(pipe, quadrature.layer_elevations_m(pipe, 4))[: 4 * planes]
    clean = flows.times(paths, flows.penstock, flows.swirl if planes == 2 else lambda y, z: 0)
    seen = flows.observe(paths, clean, 40, np.random.default_rng(seed), turbulence=0.005)
    return paths, seen, pipe, flows.discharge(pipe, flows.penstock)


@pytest.mark.parametrize("locked", range(4))
@pytest.mark.parametrize(("planes", "period_s"), [(1, 2e-6), (1, -1e-6), (2, -2e-6), (2, 1e-6)])
def test_a_locked_path_of_four_layers_is_found_and_rebuilt(planes, period_s, locked):
    paths, seen, pipe, truth = four_layers(planes)
    seen[1, :, locked] += period_s
    result = solve_transit_time(paths, *seen, pipe)
    assert f"Path {locked + 1} stays out of line" in " ".join(result.quality.messages)
    assert abs(result.discharge.value - truth) < min(result.discharge.u95, 0.025 * truth)


@pytest.mark.parametrize("locked", range(4))
@pytest.mark.parametrize("planes", [1, 2])
def test_a_rough_survey_neither_hides_a_locked_path_nor_passes_for_one(planes, locked):
    paths, seen, pipe, truth = four_layers(planes)
    errors_m = np.roll([1.5, -1, 0.8, -1.4, 1, 0, -1, 0.5], locked) / 1000
    paths = [replace(p, length_m=p.length_m + e) for p, e in zip(paths, errors_m, strict=False)]
    assert solve_transit_time(paths, *seen, pipe).quality.level == "good"
    seen[1, :, locked] += 2e-6
    result = solve_transit_time(paths, *seen, pipe)
    assert "wrong cycle" in " ".join(result.quality.messages)
    assert abs(result.discharge.value - truth) < result.discharge.u95


def test_a_delay_left_in_the_times_is_measured_and_covered():
    paths, seen, pipe, truth = four_layers(2)
    result = solve_transit_time(paths, *(seen + 15e-6), pipe)
    assert "a delay of 15.0 µs" in " ".join(result.quality.messages)
    assert 0.008 * truth < truth - result.discharge.value < result.discharge.u95


def test_rounded_times_are_not_cycle_skips_and_their_last_digit_is_covered():
    paths, seen, pipe, truth = four_layers(2)
    fine = solve_transit_time(paths, *seen.round(7), pipe)
    assert sum(path.rejected for path in fine.details["paths"]) < 10
    assert fine.discharge.value == pytest.approx(truth, rel=0.002)
    coarse = solve_transit_time(paths, *seen.round(6), pipe)
    assert "Save more digits" in " ".join(coarse.quality.messages)
    assert abs(coarse.discharge.value - truth) < coarse.discharge.u95


def test_angles_taken_from_the_wrong_side_are_a_warning():
    pipe = Pipe(4)
    paths = flows.crossed(pipe, quadrature.layer_elevations_m(pipe, 4), (48, 48))
    wrong = [replace(path, angle_deg=42) for path in paths]
    quality = solve_transit_time(wrong, *flows.times(paths, flows.penstock), pipe).quality
    assert quality.level == "warning"
    assert "span 90%" in quality.messages[0]


@pytest.mark.parametrize(("layers", "planes"), [(2, 1), (3, 1), (3, 2), (4, 1), (4, 2)])
def test_no_locked_path_passes_for_swirl_under_a_rough_survey(layers, planes):
    for healthy, locked in zip(
        *(cycle_trial(6, 5, layers, planes, slip) for slip in (0, 2e-6)), strict=True
    ):
        assert healthy.covered
        assert locked.covered or not locked.good


def test_lengths_and_times_that_both_slip_by_a_thousand_are_a_warning():
    paths = [
        replace(p, elevation_m=1000 * p.elevation_m, length_m=1000 * p.length_m) for p in PATHS
    ]
    quality = solve_transit_time(paths, *(1000 * record()), Pipe(4000)).quality
    assert quality.level == "warning"
    assert "which no meter is" in " ".join(quality.messages)
