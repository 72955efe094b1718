"""Each budget of the manual, worked out from its example's numbers with GTC."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from GTC import reporting, type_a, ureal

from headrace.core.section import Channel, Pipe
from headrace.jobs.index_velocity import index_velocity_from_table
from headrace.jobs.velocity_area import velocity_area_from_file
from headrace.velocity_area import rules
from headrace.velocity_area.gauging import gauging_discharge
from headrace.velocity_area.gauging_budget import by_verticals
from headrace.velocity_area.index_budget import rating_terms
from headrace.velocity_area.index_velocity import index_velocity_rating
from headrace.velocity_area.point_budget import Accuracy, area_term, point_terms
from headrace.velocity_area.points import integrate_levels, integrate_points
from headrace.velocity_area.verticals import Gauging, Vertical
from host.tests.velocity_area import trials
from host.tests.worked_budget import Inputs, assert_covers, assert_in_manual, run

PAGE = "velocity-area.md"
norm = np.linalg.norm


def terms_of(budget):
    return {term.source: term for term in budget}


def stray(x, values):
    """Cohn, Kiang and Mason's standard deviation, written as a loop."""
    squares = []
    for i in range(1, len(x) - 1):
        w = (x[i + 1] - x[i]) / (x[i + 1] - x[i - 1])
        miss = values[i] - w * values[i - 1] - (1 - w) * values[i + 1]
        squares.append(miss**2 / (1 + w**2 + (1 - w) ** 2))
    return math.sqrt(np.mean(squares))


def test_a_grid_of_points_term_by_term(examples):
    section, given = Channel.trapezoid(6, 3), Accuracy(velocity=0.008)
    result = velocity_area_from_file(
        examples / "meter-grid.csv", section, accuracy=given, support_area_m2=0.45
    )
    x, y, v = np.loadtxt(examples / "meter-grid.csv", delimiter=",", skiprows=1).T
    # The integral and the walls' laws have tests of their own, and are taken as they are.
    integration = rules.integrate(section, x, y, v)
    zones, across = {zone.name: zone for zone in result.zones}, integration.across.traverse
    walls = [zones[name] for name in ("bed", "left wall", "right wall")]
    at = np.unique(x) / 6
    law = at ** (1 / across.near.exponent) * (1 - at) ** (1 / across.far.exponent)

    inputs = Inputs()
    calibration = inputs.normal("velocity calibration", None, 0.008, "fraction", "given")
    width, height = inputs.normal("width", 6, 0.005, "m"), inputs.normal("height", 3, 0.01, "m")
    scatter = inputs.scatter(
        "scatter and interpolation", stray(at, integration.means_m_s / law) * law.mean(), "m/s", 6
    )
    in_walls, on_top = sum(zone.discharge for zone in walls), zones["surface"].discharge
    layers = inputs.normal("layers at the walls", in_walls, sum(w.u95 for w in walls), "m3/s")
    surface = inputs.standard("surface zone", on_top, 0.1 * 0.2 / 3 * on_top, "m3/s", "assumed")
    blockage = inputs.normal("blockage correction", 0.12 * 0.45 / 18, 0.002, "fraction")

    summed = integration.discharge_m3_s * (1 + calibration) * width * height / 18 * (1 - blockage)
    strays = norm(integration.areas_m2) * scatter + layers - in_walls + surface - on_top
    inputs.check(result, summed + strays)
    assert_in_manual(result, PAGE)


def test_a_pipes_area_has_twice_the_relative_error_of_its_diameter():
    term = area_term(Pipe(2.0), Accuracy(width_m=0.004))
    (part,) = term.parts
    assert (term.source, term.u95) == ("section", pytest.approx(math.pi * 2 * 0.004 / 2))
    assert (part.source, part.value, part.origin) == ("diameter", 2.0, "given")


@pytest.mark.parametrize(
    ("wobble", "dof"), [(None, math.inf), (0.001, 1), (0.05, math.inf)], ids=str
)
def test_two_or_three_levels_fall_back_on_an_assumed_scatter(wobble, dof):
    y = np.array([0.5, 1.5] if wobble is None else [0.5, 1.0, 1.5])
    v = (y / 2) ** (1 / 7) * (1 + (wobble or 0) * (y == 1))
    result = integrate_levels(Channel.trapezoid(4, 2), y, v, exponent=7)
    measured = (wobble or 0) / 1.5**0.5 * np.mean((y / 2) ** (1 / 7))
    expected = measured if dof == 1 else math.hypot(measured, 0.03 * v.mean())
    term = terms_of(result.budget)["scatter and interpolation"]
    assert (term.input_u, term.dof, term.shared) == (pytest.approx(expected), dof, False)


def test_four_levels_show_their_own_scatter_however_large():
    y = np.array([0.4, 0.8, 1.2, 1.6])
    result = integrate_levels(Channel.trapezoid(4, 2), y, [0.7, 1.0, 0.8, 1.1], exponent=7)
    assert terms_of(result.budget)["scatter and interpolation"].dof == 2


@pytest.mark.parametrize("elevations", [[0.5, 1.5], [0.2, 0.6, 1.0, 1.4, 1.8]], ids=len)
def test_a_zigzag_on_every_vertical_is_charged_along_the_lines(elevations):
    section, (x, y) = Channel.trapezoid(4, 2), np.meshgrid([0.5, 1.5, 2.5, 3.5], elevations)
    zigzag = 1 + 0.02 * (-1) ** np.arange(len(elevations))[:, None]
    v = (y / 2 * x / 4 * (1 - x / 4)) ** (1 / 7) * zigzag
    integration = rules.integrate(section, x.ravel(), y.ravel(), v.ravel(), exponent=7)
    term = point_terms(section, integration, [], Accuracy(), 0)[2]
    law = (y[:, 0] / 2) ** (1 / 7)
    if len(elevations) == 2:
        each, dof = 0.03 * integration.means_m_s, math.inf
    else:
        each, dof = np.array([stray(y[:, 0], line / law) * law.mean() for line in v.T]), 12
    weight = norm(integration.lines[0].traverse.weights)
    assert (term.u, term.dof) == (pytest.approx(weight * norm(integration.areas_m2 * each)), dof)
    assert term.sensitivity == pytest.approx(weight * norm(integration.areas_m2))


def test_a_pipes_radii_are_compared_all_the_way_round():
    radius, bearing = np.meshgrid([0.2, 0.5, 0.7, 0.9], np.arange(4) * math.pi / 2 + 0.3)
    v = (1 - radius) ** (1 / 7) * np.array([[1.0], [1.1], [1.02], [0.95]])
    x, y = 1 + radius * np.cos(bearing), 1 + radius * np.sin(bearing)
    means = rules.integrate(Pipe(2), x.ravel(), y.ravel(), v.ravel(), exponent=7).means_m_s
    term = terms_of(integrate_points(Pipe(2), x, y, v, exponent=7).budget)[
        "scatter and interpolation"
    ]
    around = stray(range(6), [means[-1], *means, means[0]])
    assert (term.u, term.dof) == (pytest.approx(around * math.pi / 2), 3)


@pytest.fixture(scope="module")
def verticals(examples):
    table = pd.read_csv(examples / "gauging.csv").set_axis(["x", "d", "at", "v"], axis=1)
    wet = table[table.d > 0].groupby("x")
    return [column.to_numpy() for column in (wet.x.mean(), wet.d.mean(), wet.v.mean(), wet.size())]


def each_anew(inputs, name, weights, errors, unit="fraction", **labels):
    """One uncertain number for each vertical, summed by GTC and then taken as one input."""
    errors = np.broadcast_to(errors, weights.shape)
    total = sum(float(w) * ureal(0, float(u)) for w, u in zip(weights, errors, strict=True))
    labels = {"origin": "assumed", "shared": False} | labels
    return norm(weights) * inputs.standard(name, None, total.u / norm(weights), unit, **labels)


def test_a_gauging_by_components_term_by_term(examples, verticals):
    result = velocity_area_from_file(examples / "gauging.csv", uncertainty="iso748")
    _, d, v, points = verticals
    q, inputs = 0.5 * d * v, Inputs()
    by_speed = np.where(v < 0.5, 0.04 - 0.025 * (v - 0.3), np.maximum(0.04 - 0.01 * v, 0.03))
    calibration = inputs.standard("calibration", None, 0.01, "fraction", "assumed")
    count = inputs.standard("number of verticals", None, 0.32 / 23**0.88, "fraction", "assumed")
    worked = (
        q.sum() * (1 + calibration + count)
        + each_anew(inputs, "width", q, 0.005)
        + each_anew(inputs, "depth", q, 0.005)
        + each_anew(inputs, "velocity", 0.5 * d, v * by_speed / points**0.5, "m/s")
        + each_anew(
            inputs, "points in the vertical", q, np.where(points == 1, 0.075, 0.035), shared=True
        )
    )
    inputs.check(result, worked)
    assert_in_manual(result, PAGE)


def test_a_gauging_by_interpolated_variance_term_by_term(examples, verticals):
    result = velocity_area_from_file(examples / "gauging.csv", uncertainty="ive")
    x, d, v, _ = verticals
    q, inputs, measured = 0.5 * d * v, Inputs(), {"origin": "measured", "kind": "A", "dof": 21}
    worked = (
        q.sum() * (1 + inputs.standard("calibration", None, 0.01, "fraction", "assumed"))
        + each_anew(inputs, "width", q, 0.005)
        + each_anew(inputs, "depth", 0.5 * v, stray(x, d), "m", **measured)
        + each_anew(inputs, "velocity", 0.5 * d, stray(x, v), "m/s", **measured)
    )
    inputs.check(result, worked)


def lone(vertical):
    edges = Vertical(0, 0, 0), Vertical(2, 0, 0)
    return terms_of(gauging_discharge(Gauging([edges[0], vertical, edges[1]])).budget)


@pytest.mark.parametrize(
    ("speed", "share"), [(0.05, 0.25), (0.1, 0.14), (0.2, 0.07), (0.3, 0.04), (-0.5, 0.035)]
)
def test_a_slow_reading_is_less_sure(speed, share):
    assert lone(Vertical(1, 1, speed))["velocity"].input_u == pytest.approx(abs(speed) * share)


@pytest.mark.parametrize(
    ("points", "share"), [(0, 0.075), (3, 0.035), (4, 0.035), (5, 0.025), (6, 0.015), (7, 0.005)]
)
def test_more_points_fix_a_vertical_better(points, share):
    term = lone(Vertical(1, 1, 1.0, points=points))["points in the vertical"]
    assert term.input_u == pytest.approx(share)


def test_shallow_water_ice_a_meters_own_error_and_a_vertical_with_no_reading():
    shallow = Vertical(1, 0.3, 2.0, ice_m=0.1, points=4, standard_error_m_s=0.02)
    terms = lone(shallow)
    assert (terms["depth"].input_u, terms["profile under ice"].u) == pytest.approx((0.015, 0.012))
    assert (terms["velocity"].input_u, terms["velocity"].origin) == (
        pytest.approx(0.01),
        "measured",
    )
    row = [Vertical(0, 0, 0), shallow, Vertical(2, 1.0), Vertical(3, 0, 0)]
    terms = terms_of(gauging_discharge(Gauging(row)).budget)
    assert terms["unmeasured verticals"].u == pytest.approx(0.15 * 2)
    assert terms["velocity"].origin == "measured"
    assert by_verticals(100) == 0.01
    assert lone(replace(shallow, velocity_m_s=0.0))["width"].input_u == 0


@pytest.mark.parametrize(("counts", "dof"), [([4], None), ([5], 3), ([3, 2, 4], 3)], ids=str)
def test_interpolated_variance_pools_the_channels(counts, dof):
    depths = [depth for count in counts for depth in [0, *(1 + np.arange(count) % 2), 0]]
    result = gauging_discharge(Gauging([Vertical(x, d, 1.0) for x, d in enumerate(depths)]))
    if dof is None:
        assert "ive" not in result.uncertainties
    else:
        term = terms_of(result.uncertainties["ive"].budget)["depth"]
        assert (term.input_u, term.dof) == (pytest.approx(1.5**-0.5), dof)


def test_an_index_rating_term_by_term(examples):
    section = Channel.trapezoid(6, 3)
    result = index_velocity_from_table(
        examples / "index-rating.csv", section, index_m_s=1.1, stage_m=2.7
    )
    index, stage, flow = np.loadtxt(examples / "index-rating.csv", delimiter=",", skiprows=1).T
    fit = type_a.line_fit(index.tolist(), (flow / 6 / stage).tolist())
    on_the_line, reading = fit.intercept + fit.slope * 1.1, fit.y_from_x(1.1)
    worked = 16.2 * reading * (1 + ureal(0, 0.02 / 1.959964))
    expected = [
        ("full measurements' shared error", None, 0.02 / 1.959964, "fraction", worked.x, True),
        ("fit of the rating", on_the_line.x, on_the_line.u, "m/s", 16.2, True),
        ("scatter about the rating", 0, math.sqrt(fit.ssr / 7), "m/s", 16.2, False),
    ]
    for t, row in zip(result.budget, expected, strict=True):
        found = t.source, t.value, t.input_u, t.input_unit, t.sensitivity, t.shared
        assert found == pytest.approx(row)
    assert [term.origin for term in result.budget] == ["assumed", "measured", "measured"]
    assert result.discharge.u95 == pytest.approx(reporting.k_factor(worked.df) * worked.u, rel=1e-4)
    assert_in_manual(result, PAGE)


def test_the_fit_and_the_scatter_share_their_degrees_of_freedom():
    index, mean = [0.5, 0.8, 1.0, 1.3, 1.5, 2.0], [0.46, 0.71, 0.93, 1.15, 1.37, 1.79]
    result = index_velocity_rating(
        Channel.trapezoid(1, 1), index, mean, read_index_m_s=2.0, shared_u95=0
    )
    reading = type_a.line_fit(index, mean).y_from_x(2.0)
    assert result.discharge.u95 == pytest.approx(reporting.k_factor(4) * reading.u)
    assert result.budget[0].origin == "given"
    assert [term.dof for term in rating_terms(1, 1, 0, 0.01, 0.1, 2)[1:]] == pytest.approx(
        [1, 2 / 1.01]
    )
    assert [term.dof for term in rating_terms(1, 1, 0, 0, 0, 2)[1:]] == [2, 2]


@pytest.mark.parametrize(("field", "most"), [("velocity", 0.2), ("width_m", 10), ("height_m", 10)])
def test_an_accuracy_must_be_possible(field, most):
    assert getattr(Accuracy(**{field: most}), field) == most + getattr(
        Accuracy(**{field: 0}), field
    )
    for value in (-0.001, 1.02 * most):
        with pytest.raises(ValueError, match="uncertainty is"):
            Accuracy(**{field: value})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trial", "count"),
    [
        (trials.point_grid, 256),
        (trials.gauging_by_components, 512),
        (trials.gauging_by_scatter, 512),
        (trials.index_rating, 512),
    ],
)
def test_the_interval_covers_the_truth_95_times_in_100(trial, count):
    assert_covers(*run(trial, count, seed=1))
