import math
from dataclasses import replace

import GTC
import numpy as np
import pytest
from scipy import stats

from headrace.core.section import Channel, Duct
from headrace.transit_time import quadrature
from headrace.transit_time.paths import AcousticPath
from headrace.transit_time.settings import TransitTimeSettings, TransitTimeTolerances
from headrace.transit_time.solve import solve_transit_time
from host.tests.transit_time import flows
from host.tests.transit_time.trials import CHANNEL, CHANNEL_PATHS, PIPE, channel_trial, pipe_trial
from host.tests.worked_budget import Inputs, assert_covers, assert_in_manual, leaves, run

DUCT = Duct(5, 2)
# OWICS at the Gauss-Jacobi positions, from the table of Lüscher and others.
WEIGHTS = np.array([0.365222, 0.598640, 0.598640, 0.365222])


def solve(paths, seen, section, tolerances=None, depth_m=None, **settings):
    settings = TransitTimeSettings(tolerances=TransitTimeTolerances(**tolerances or {}), **settings)
    return solve_transit_time(paths, *seen, section, settings=settings, depth_m=depth_m)


def steady(paths, axial=lambda y, z: 2.0, cross=lambda y, z: 0.0, count=3):
    return np.repeat(flows.times(paths, axial, cross)[:, None], count, axis=1)


def gauss(layers, angle=45):
    """Paths in the duct at Gauss and Legendre's positions, and the area of each layer."""
    x, weights = np.polynomial.legendre.leggauss(layers)
    return flows.crossed(DUCT, 1 + x, (angle, angle)), 5 * weights


def in_duct(paths, seen, **settings):
    return solve(paths, seen, DUCT, rule="gauss-legendre", **settings)


def term(result, source):
    return {line.source: line for line in [*result.budget, *leaves(result.budget)]}.get(source)


def u95(result, source):
    """A term at 95 %, were it alone."""
    return 1.959964 * term(result, source).u


def labels(line):
    return line.value, line.input_unit, line.origin, line.type, line.shared


def test_the_manuals_budget_term_by_term(examples):
    table = np.genfromtxt(examples / "transit-time.csv", delimiter=",", skip_header=1)
    z, lengths = table[:8, 2], table[:8, 3]
    down, up = 1e-6 * table[:, 5:].T.reshape(2, -1, 8)
    paths = [AcousticPath(str(i), "AB"[i // 4], z[i], lengths[i], 45) for i in range(8)]
    result = solve(paths, (down, up), PIPE, {"angle_deg": 0.05})

    # Path 3 skips a cycle twice. Those readings are replaced by their neighbours' mean.
    for row in np.argsort(np.abs(up[:, 2] + down[:, 2] - np.median(up[:, 2] + down[:, 2])))[-2:]:
        for times in (down, up):
            times[row, 2] = times[[row - 1, row + 1], 2].mean()
    areas = np.tile(2 * WEIGHTS * 2 * np.sqrt(z[:4] * (4 - z[:4])), 2) / 2
    speeds = lengths / 2**0.5 * (1 / down - 1 / up)
    flow = speeds @ areas
    means = speeds.mean(axis=0)
    cross_share = np.linalg.norm(means[:4] - means[4:]) / np.linalg.norm(means[:4] + means[4:])
    displacement = (0.809017 - 0.799639) / 2
    samples = max(
        (flow, flow.reshape(10, -1).mean(axis=1)),
        key=lambda x: stats.sem(x) * stats.t.isf(0.025, len(x) - 1),
    )

    given = Inputs()
    longer = given.normal("path lengths", lengths.mean(), 0.002, "m") - lengths.mean()
    angle = given.normal("path angles", 45, 0.05, "deg", "given") * math.pi / 180
    zero, delay = given.normal("zero offset", 0, 2e-9, "s"), given.normal("delays", 0, 1e-6, "s")
    total = sum(
        float(area)
        * (float(length) + longer)
        / (2 * GTC.cos(angle))
        * (1 / (float(t_down) - delay + zero / 2) - 1 / (float(t_up) - delay - zero / 2))
        for area, length, t_down, t_up in zip(areas, lengths, down.mean(0), up.mean(0), strict=True)
    )
    scatter = given.standard(
        "scatter",
        flow.mean(),
        stats.sem(samples),
        "m3/s",
        "measured",
        dof=len(samples) - 1,
        kind="A",
        shared=False,
        rel=0.01,
    )
    worked = (
        (total + scatter - flow.mean())
        * (given.normal("section size", 4, 0.004, "m") / 4) ** 2
        * (1 + given.normal("protrusion, not corrected", None, 0.002, "fraction"))
        * (1 + given.normal("integration", None, 0.02 / 4 + 0.1 * displacement, "fraction"))
        * (1 + given.normal("flow conditions", None, 0.4 / 4 * cross_share, "fraction", rel=0.01))
    )
    given.check(result, worked)
    assert_in_manual(result, "transit-time.md")


@pytest.mark.parametrize("given", [{}, {"elevation_m": 0.01}, {"level_m": 0.03, "section": 0.01}])
def test_an_open_channel_follows_lanzersdorfers_equations(given):
    known = {"elevation_m": 0.005, "level_m": 0.01, "section": 0.001} | given
    result = solve(CHANNEL_PATHS, steady(CHANNEL_PATHS), CHANNEL, given)
    bottom, middle, surface = 10 * 0.5 * 2 * 0.875, 10 * 2.9 * 2, 10 * 0.6 * 2
    flow, between = bottom + middle + surface, 2**0.5 * known["elevation_m"]
    expected = {
        "bottom panel": bottom * math.hypot(between / 0.5, 0.1),
        "middle panels": middle * between / 2.9,
        "surface panel": surface
        * math.hypot(known["elevation_m"] / 0.6, known["level_m"] / 0.6, 0.1),
        "section size": flow * known["section"],
        "flow conditions": flow * 0.02,
    }
    assert {source: u95(result, source) for source in expected} == pytest.approx(expected, rel=1e-5)
    origin = "given" if given else "assumed"
    assert labels(term(result, "surface panel's height")) == (
        pytest.approx(0.6),
        "m",
        origin,
        "B",
        True,
    )
    assert term(result, "section size").origin == ("given" if "section" in given else "assumed")
    assert term(result, "middle panels").origin == (
        "given" if "elevation_m" in given else "assumed"
    )
    assert term(result, "protrusion, not corrected") is None


def test_a_falling_level_is_weighted_by_its_observations():
    depth = np.r_[np.full(10, 4.0), np.full(30, 3.2), 0.2]
    seen = steady(CHANNEL_PATHS, count=41)
    seen[:, depth[:, None] < [path.elevation_m for path in CHANNEL_PATHS]] = np.nan
    result = solve(CHANNEL_PATHS, seen, CHANNEL, depth_m=depth)
    assert term(result, "surface panel's height").value == pytest.approx(0.25 * 0.6 + 0.75 * 0.7)
    assert term(result, "path angles").sensitivity == pytest.approx(
        result.discharge.value * 3**0.5 * math.pi / 180
    )
    assert term(solve(CHANNEL_PATHS[1::4], seen[:, :9, 1::4], CHANNEL), "middle panels") is None


@pytest.mark.parametrize(("layers", "share"), [(1, 0.06), (2, 0.02), (3, 0.01), (5, 0.004)])
def test_the_integration_of_a_duct(layers, share):
    paths, _ = gauss(layers)
    seen = steady(paths, cross=lambda y, z: 0.1)
    result = in_duct(paths, seen)
    bias = abs(
        20
        - quadrature.integrate_layers(DUCT, [p.elevation_m for p in paths[:layers]], [2] * layers)
    )
    assert u95(result, "integration") == pytest.approx(20 * share + bias, rel=1e-4)
    assert u95(result, "flow conditions") == pytest.approx(20 * 0.05 * 0.4 / layers, rel=1e-4)
    assert u95(result, "section size") == pytest.approx(20 * 0.001 * 2**0.5, rel=1e-4)
    assert [(part.source, part.value) for part in term(result, "section size").parts] == [
        ("width", 5),
        ("height", 2),
    ]


def test_given_conditions_replace_the_cross_flows_and_a_wide_interval_is_not_good():
    paths, _ = gauss(4)
    results = [
        in_duct(paths, steady(paths), tolerances={"conditions": c}) for c in (0.04, 0.06, 0.2)
    ]
    assert [result.quality.level for result in results] == ["good", "caution", "warning"]
    assert u95(results[0], "flow conditions") == pytest.approx(0.8, rel=1e-4)
    assert term(results[0], "flow conditions").origin == "given"
    assert (
        term(in_duct(paths, steady(paths), tolerances={"section": 0.002}), "width").origin
        == "given"
    )


def test_negative_weights_amplify_the_integrations_allowance():
    z = np.array([0.8, 1.0, 1.2])
    paths = flows.crossed(DUCT, z)
    # Simpson's rule, stretched from ±0.2 to ±1, has the weights 25/3, −44/3 and 25/3.
    result, amplified = in_duct(paths, steady(paths)), (25 + 44 + 25) / 3 / 2
    bias = abs(20 - quadrature.integrate_layers(DUCT, z, [2] * 3))
    allowance = 0.01 + 0.1 * (0.6**0.5 - 0.2) / 2
    assert u95(result, "integration") == pytest.approx(bias + 20 * allowance * amplified, rel=1e-4)
    assert u95(result, "path angles") == pytest.approx(20 * amplified * math.radians(0.1), rel=1e-4)


@pytest.mark.parametrize(
    ("dead", "rebuilt", "blind"),
    [
        ([0], {0: 0.02}, 0),
        ([1, 5], {1: 0.06}, 0),
        (
            [0, 1, 2],
            {
                0: math.tan(math.radians(5)),
                1: math.tan(math.radians(5)),
                2: math.tan(math.radians(5)),
            },
            0,
        ),
        ([0, 1, 2, 3], {}, math.tan(math.radians(5))),
    ],
)
def test_dead_paths_in_an_even_flow(dead, rebuilt, blind):
    paths, areas = gauss(4, angle=60)
    seen = steady(paths, count=40)
    seen[:, 10:, dead] = np.nan
    result = in_duct(paths, seen)
    found = [
        u95(result, name) if term(result, name) else 0
        for name in ("rebuilt paths", "unmeasured cross flow")
    ]
    expected = [sum(2 * areas[k] * share for k, share in rebuilt.items()), 20 * blind * 3**0.5]
    assert found == pytest.approx(0.75 * np.array(expected), rel=1e-4)


def test_a_rebuilt_path_is_also_charged_what_a_cruder_rebuild_would_change():
    paths, areas = gauss(4, angle=60)
    seen = steady(paths, cross=lambda y, z: 0.1 * z)
    seen[:, :, 0] = np.nan
    nearest = 0.1 * (paths[1].elevation_m - paths[0].elevation_m) * 3**0.5
    expected = areas[0] * math.hypot(nearest, 0.02 * 2)
    assert u95(in_duct(paths, seen), "rebuilt paths") == pytest.approx(expected, rel=1e-3)


def test_the_cross_flow_of_one_whole_layer_may_have_the_wrong_sign_for_the_others():
    paths, areas = gauss(2, angle=60)
    seen = steady(paths, cross=lambda y, z: 0.1)
    seen[:, :, 0] = np.nan
    expected = areas[0] * math.hypot(2 * 0.1 * 3**0.5, 2 * math.tan(math.radians(5)))
    assert u95(in_duct(paths, seen), "rebuilt paths") == pytest.approx(expected, rel=1e-3)


def test_each_outage_adds_its_share_of_the_record():
    paths, areas = gauss(4, angle=60)
    seen = steady(paths, count=80)
    seen[:, :10, 0] = seen[:, 10:30, 4] = seen[:, 30:40, :4] = seen[:, 40:60, 4:] = np.nan
    result = in_duct(paths, seen)
    rebuilt, blind = (term(result, name) for name in ("rebuilt paths", "unmeasured cross flow"))
    assert 1.96 * rebuilt.u == pytest.approx(30 / 80 * 2 * areas[0] * 0.02, rel=1e-3)
    assert 1.96 * blind.u == pytest.approx(30 / 80 * 20 * 0.087489 * 3**0.5, rel=1e-3)


def test_the_steeper_plane_sets_what_a_wrong_cross_flow_does():
    paths = flows.crossed(DUCT, [1 - 3**-0.5, 1 + 3**-0.5], (45, 60))
    seen = steady(paths, cross=lambda y, z: 0.1)
    seen[:, :, 0] = np.nan
    expected = 5 * math.hypot(2 * 0.1 * 3**0.5, 2 * 0.087489)
    assert u95(in_duct(paths, seen), "rebuilt paths") == pytest.approx(expected, rel=1e-3)


def test_cross_flows_of_opposite_sign_do_not_cancel_and_still_water_has_none():
    paths, _ = gauss(2)
    swirl = in_duct(paths, steady(paths, cross=lambda y, z: 0.1 * np.sign(z - 1)))
    assert u95(swirl, "flow conditions") == pytest.approx(20 * 0.05 * 0.4 / 2, rel=1e-3)
    still = in_duct(paths, steady(paths, lambda y, z: 0.0))
    assert [line.source for line in still.budget] == ["zero offset"]
    assert still.quality.level == "caution"


def test_only_a_pipes_paths_show_a_delay_and_one_observation_is_enough():
    paths = flows.crossed(PIPE, quadrature.layer_elevations_m(PIPE, 4))
    assert term(solve(paths, steady(paths, count=1) + 5e-6, PIPE), "delays").origin == "measured"
    sloping = Channel.trapezoid(6, 4, 1)
    paths = flows.crossed(sloping, [0.5, 1.5, 2.5, 3.4])
    assert term(solve(paths, steady(paths) + 5e-6, sloping), "delays").origin == "assumed"


def test_a_slight_term_is_kept():
    paths, _ = gauss(2)
    assert term(in_duct(paths, steady(paths), tolerances={"conditions": 4e-12}), "flow conditions")
    slight = in_duct(paths, steady(paths), tolerances={"conditions": 1.5e-12})
    assert term(slight, "flow conditions") is None


def test_one_plane_and_one_observation_have_allowances():
    paths = gauss(4, angle=60)[0][:4]
    result = in_duct(paths, steady(paths, count=1))
    assert u95(result, "unmeasured cross flow") == pytest.approx(20 * 0.017455 * 3**0.5, rel=1e-4)
    assert u95(result, "scatter") == pytest.approx(0.4, rel=1e-4)
    assert labels(term(result, "scatter")) == (pytest.approx(20), "m3/s", "assumed", "B", False)


def test_what_the_record_shows_replaces_a_smaller_tolerance():
    paths, areas = gauss(4)
    long = [replace(paths[0], length_m=paths[0].length_m + 0.02), *paths[1:]]
    result = in_duct(long, steady(paths))
    errors_m = 0.02 * areas[0] / 2 + 0.002 * (10 - areas[0] / 2)
    assert u95(result, "path lengths") == pytest.approx(errors_m * 2 / 50**0.5, rel=0.005)
    assert labels(term(result, "path lengths"))[1:] == ("m", "measured", "B", True)
    short = [replace(path, length_m=0.98 * path.length_m) for path in paths]
    result = in_duct(short, steady(short))
    assert u95(result, "protrusion, not corrected") == pytest.approx(20 * 0.4 * 0.02, rel=1e-4)

    paths = flows.crossed(PIPE, quadrature.layer_elevations_m(PIPE, 4))
    for late_s in (5e-6, -5e-6):
        delays = term(solve(paths, steady(paths) + late_s, PIPE), "delays")
        assert (1.96 * delays.input_u, delays.origin) == (pytest.approx(5e-6, rel=1e-3), "measured")


def test_the_last_digit_of_the_times_is_charged():
    paths, _ = gauss(4)
    rounding = term(in_duct(paths, steady(paths).round(7)), "rounding of the times")
    assert 1.96 * rounding.input_u == pytest.approx(1e-7, rel=0.005)
    assert rounding.sensitivity == pytest.approx(10 * flows.SOUND**2 / 10, rel=1e-4)
    assert labels(rounding) == (None, "s", "measured", "B", True)


@pytest.mark.parametrize(("depth_m", "k_f"), [(0.1, None), (0.1, 1.01), (0, 1.01)])
def test_a_part_of_each_protrusion_factor_is_charged(depth_m, k_f):
    paths = [
        replace(
            path, length_m=path.length_m - 2 * depth_m, protrusions_m=(depth_m, depth_m), k_f=k_f
        )
        for path in gauss(2)[0]
    ]
    result = in_duct(paths, steady(paths))
    k_r = result.details["paths"][0].k_r
    share = math.hypot((1 - k_r) / 4, 0.01 / 2) if k_f else 1 - k_r
    assert u95(result, "protrusion") == pytest.approx(share * result.discharge.value, rel=1e-4)
    assert labels(term(result, "protrusion")) == (None, "fraction", "assumed", "B", True)


def test_a_suspected_cycle_is_charged_by_what_it_would_do():
    paths, areas = gauss(3)
    seen = steady(paths)
    seen[1, :, 1] += 4e-6
    errors_m = 1e-3 * np.array([2, 0, -2, -1.5, 1.5, 1])
    rough = [replace(p, length_m=p.length_m + e) for p, e in zip(paths, errors_m, strict=True)]
    result = in_duct(rough, seen, carrier_hz=250e3)
    cycle = term(result, "a path on a wrong cycle")
    assert cycle.u * 3**0.5 == pytest.approx(areas[1] / 2 * 4e-6 * flows.SOUND**2 / 10, rel=1e-3)
    assert labels(cycle) == (None, "s", "measured", "B", True)
    assert "most likely path 2" in " ".join(result.quality.messages)


def test_each_paths_interval_holds_its_own_errors():
    paths, _ = gauss(2)
    velocity = in_duct(paths, steady(paths)).details["paths"][0].velocity
    shares = [0.002 / 50**0.5, math.radians(0.1), 2e-6 * flows.SOUND / 50**0.5, 0.002]
    zero_m_s = 2e-9 * flows.SOUND**2 / 10
    assert velocity.u95 == pytest.approx(math.hypot(2 * math.hypot(*shares), zero_m_s), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("trial", [pipe_trial, channel_trial])
def test_the_interval_covers_when_every_input_is_drawn_from_its_distribution(trial):
    assert_covers(*run(trial, 256, 1))


def test_a_cross_flow_is_charged_up_to_the_size_of_the_axial_flow():
    paths, _ = gauss(2, angle=20)
    result = in_duct(paths, steady(paths, cross=lambda y, z: 3.0))
    assert u95(result, "flow conditions") == pytest.approx(20 * 0.4 / 2, rel=1e-3)
