"""The budgets, each worked out again with GTC or by disturbing the inputs."""

import math

import numpy as np
import pytest
from GTC import exp, reporting, type_a, ureal

from headrace.core.budget import Term, combine, standard_uncertainty
from headrace.core.quantity import Quantity
from headrace.core.result import Result
from headrace.turbine.budget import SharedError, birge_excess, weighted_sum_budget
from headrace.turbine.comparison import compare_results
from headrace.turbine.efficiency import turbine_efficiency
from headrace.turbine.index import calibrate_index
from headrace.turbine.plant import Plant
from headrace.turbine.readings import Readings, TurbineTolerances
from host.tests.worked_budget import MANUAL, NORMAL_95, Inputs, manual_table

POWERS = np.array([1791e3, 1797e3, 1786e3, 1794e3])
ONE_LOAD = {
    "power": POWERS,
    "inlet_pressure": np.full(4, 98.1e3),
    "tailwater": np.full(4, 101.0),
    "discharge": np.full(4, 20.0),
}
PLANT = {"inlet_area_m2": 5, "outlet_area_m2": 10, "inlet_elevation_m": 101.0}


def expanded(number):
    return reporting.k_factor(number.df) * number.u


def worked_load(known):
    """The example of docs/turbine.md. With `known`, the water and the latitude are given."""
    inputs, spread = Inputs(), np.std(POWERS / POWERS.mean(), ddof=1)
    scatter = math.sqrt((3 * spread**2 + 3 * (0.004 / NORMAL_95) ** 2) / 6)
    density, gravity = (999.73, 9.8080) if known else (999.13, 9.80665)
    rho = inputs.normal("density", density, density * (3e-4 if known else 1.5e-3), "kg/m3")
    g = inputs.normal("gravity", gravity, gravity * (1e-4 if known else 2.5e-3), "m/s2")
    q = inputs.normal("discharge", 20, 0.2, "m3/s")
    power = inputs.normal("power", POWERS.mean(), 0.002 * POWERS.mean(), "W", "given")
    static = 98.1e3 / (density * gravity)
    gauges = inputs.normal("head", static, 0.003 * static, "m") / static
    head = gauges * 98.1e3 / (rho * g) + ((q / 5) ** 2 - (q / 10) ** 2) / (2 * g)
    shaft = POWERS.mean() / 0.96 + 10e3
    losses = inputs.normal("generator losses", shaft, 0.002 * shaft, "W") / shaft
    efficiency = (power / 0.96 + 10e3) * losses / (rho * g * head * q)
    return (
        inputs,
        efficiency,
        inputs.scatter("scatter of the points", scatter, "fraction", 6, rel=0.01),
    )


def solved_load(known, **more):
    water = {"temperature_c": 10, "latitude_deg": 47} if known else {}
    plant = Plant(**PLANT, **water, generator_efficiency=0.96, generator_loss_w=10e3)
    tolerances = TurbineTolerances(power=0.002)
    return turbine_efficiency(Readings(ONE_LOAD | more), plant=plant, tolerances=tolerances)


def test_one_load_term_by_term_and_in_the_manual():
    inputs, efficiency, scatter = worked_load(known=False)
    result = solved_load(known=False)
    inputs.check(result, efficiency * (1 + scatter / 2), "best_efficiency")
    assert manual_table(result) in (MANUAL / "turbine.md").read_text("utf-8"), manual_table(result)


def test_known_water_and_latitude_narrow_their_terms():
    inputs, efficiency, scatter = worked_load(known=True)
    inputs.check(solved_load(known=True), efficiency * (1 + scatter / 2), "best_efficiency")


def test_a_point_has_the_whole_repeatability_and_the_average_a_part():
    _, efficiency, scatter = worked_load(known=False)
    result = solved_load(known=False)
    one, mean = efficiency * (1 + scatter), efficiency * (1 + scatter / 2)
    assert result.points[0].efficiency.relative_u95 == pytest.approx(expanded(one) / one.x, 1e-3)
    assert result.weighted_efficiency.u95 == pytest.approx(expanded(mean), 1e-3)
    assert result.curve[0].efficiency.u95 == pytest.approx(expanded(mean), 1e-3)


def test_the_discharge_is_in_the_velocity_heads_too():
    columns = {"power": [1.8e6], "head": [10.0], "discharge": [20.0]}
    result = turbine_efficiency(Readings(columns), plant=Plant(inlet_area_m2=5, outlet_area_m2=10))
    terms = {term.source: term for term in result.budget}
    velocity_head = (4**2 - 2**2) / (2 * 9.80665)
    share = velocity_head / (10 + velocity_head)
    relative = {
        name: term.u * NORMAL_95 / result.best_efficiency.value for name, term in terms.items()
    }
    assert relative["discharge"] == pytest.approx(0.01 * (1 + 2 * share))
    assert relative["gravity"] == pytest.approx(0.0025 * (1 - share))
    assert relative["density"] == pytest.approx(0.0015)
    assert "generator losses" not in terms
    assert terms["scatter of the points"].origin == "assumed"


def test_only_the_shared_part_of_a_stated_uncertainty_stays_in_the_mean():
    stated = {"discharge_u95": np.full(4, 0.5), "discharge_scatter_u95": np.full(4, 0.4)}
    result = solved_load(known=False, **stated, power_u95=0.0015 * POWERS, head_u95=np.zeros(4))
    terms = {term.source: term for term in result.budget}
    assert (terms["discharge"].input_u, terms["discharge"].origin) == (
        pytest.approx(0.3 / NORMAL_95),
        "given",
    )
    assert terms["power"].input_u == pytest.approx(0.0025 * POWERS.mean() / NORMAL_95, 1e-4)
    each = 0.4 / NORMAL_95 * abs(terms["discharge"].sensitivity)
    assert terms["scatter of the points"].u == pytest.approx(each / 2, 1e-3)


@pytest.mark.parametrize("column", ["power", "head", "discharge"])
@pytest.mark.parametrize("rated_head_m", [None, 2.5])
def test_a_shared_error_also_slides_the_curve_under_a_guaranteed_power(column, rated_head_m):
    power = np.linspace(300e3, 800e3, 6)
    flow = power / ((0.917 - 0.62 * (power / 1e6 - 0.61) ** 2) * 9798 * 2.5)
    columns = {"power": power, "head": np.full(6, 2.5), "discharge": flow}

    def at_350_kw(factor):
        disturbed = Readings(columns | {column: columns[column] * factor})
        promised = Readings({"power": [350e3], "efficiency": [0.85]})
        result = turbine_efficiency(disturbed, plant=Plant(rated_head_m), guarantee=promised)
        return result.weighted_efficiency.value, result.exhibits[-1].terms, result.curve[4]

    value, budget, tabulated = at_350_kw(1)
    term = next(term for term in budget if term.source == column)
    assert term.sensitivity * term.value == pytest.approx(
        (at_350_kw(1.0001)[0] - value) / 1e-4, 2e-3
    )
    assert (tabulated.power, tabulated.efficiency.u95) == pytest.approx(
        (350e3, combine(0, budget, "").u95)
    )


def test_the_manuals_index_law_term_by_term(examples):
    flow, dp = np.loadtxt(examples / "turbine-test.csv", delimiter=",", skiprows=2).T[2:]
    result = calibrate_index(Readings({"dp": dp, "discharge": flow}))
    x, given = np.log(dp), Inputs()
    line = type_a.line_fit(x, np.log(flow))
    scatter = math.sqrt(line.ssr / 6)
    # The textbook's error of an intercept, and a gain that falls evenly from one end of x.
    lever = math.sqrt(1 / 8 + x.mean() ** 2 / np.sum((x - x.mean()) ** 2))
    tilt = line.slope.x * x.min() / np.ptp(x)
    log_k = (
        line.intercept.x
        + lever * given.scatter("scatter of the points", scatter, "fraction", 6)
        + given.normal("reference discharge", None, 0.01, "fraction")
        + tilt * given.normal("linearity of the dp sensor", None, 0.001, "fraction")
    )
    given.check(result, exp(log_k), "k")
    assert manual_table(result) in (MANUAL / "turbine.md").read_text("utf-8"), manual_table(result)


def test_a_reference_that_states_its_uncertainty_is_given():
    dp, u95 = np.array([1e3, 4e3, 9e3]), np.array([0.01, 0.02, 0.03])
    flow = 0.4 * dp**0.5
    stated = {"discharge_u95": u95 * flow, "discharge_scatter_u95": 0.6 * u95 * flow}
    scatter, reference, _ = calibrate_index(Readings({"dp": dp, "discharge": flow} | stated)).budget
    assert (reference.origin, reference.input_u) == ("given", pytest.approx(0.016 / NORMAL_95))
    assert scatter.input_u == pytest.approx(0.6 * np.sqrt(np.mean(u95**2)) / NORMAL_95)


def test_n_and_a_new_reading_follow_from_the_same_errors():
    dp = np.array([1400.0, 2700, 4400, 6000, 7600])
    flow = 0.4626 * dp**0.4852 * (1 + np.array([0.002, -0.003, 0.001, 0.003, -0.002]))
    new = Readings({"dp": [3000.0]})
    result = calibrate_index(Readings({"dp": dp, "discharge": flow}), apply_to=new)
    x = np.log(dp)
    line = type_a.line_fit(x, np.log(flow))
    reference, bow = (
        ureal(0, 0.01 / NORMAL_95),
        ureal(0, 0.001 / NORMAL_95) * line.slope.x / np.ptp(x),
    )
    log_k, n = line.intercept + reference - bow * x[0], line.slope + bow
    k = exp(log_k)
    terms = {term.source: (term.u, term.dof, term.shared) for term in result.budget}
    assert terms == {
        "scatter of the points": (pytest.approx(k.x * line.intercept.u), 3, False),
        "reference discharge": (pytest.approx(k.x * reference.u), math.inf, True),
        "linearity of the dp sensor": (pytest.approx(k.x * bow.u * x[0]), math.inf, True),
    }
    assert (result.k.value, result.k.u95) == pytest.approx((k.x, expanded(k)), 1e-4)
    assert (result.n.value, result.n.u95) == pytest.approx((n.x, expanded(n)), 1e-4)
    reading = line.y_from_x(math.log(3000)) + reference + bow * (math.log(3000) - x[0])
    assert result.readings[0].discharge.relative_u95 == pytest.approx(expanded(reading), 1e-4)


def run(value, method, scatter, width):
    budget = [Term.standard("scatter", scatter, 5), Term.standard("width", width)]
    return Result(method, "", {"discharge": combine(value, budget, "m3/s")}, budget)


def test_a_comparison_term_by_term():
    results = {
        "a": run(10, "x", 0.03, 0.1),
        "b": run(10.05, "x", 0.04, 0.12),
        "c": run(10.1, "y", 0.05, 0.2),
    }
    shared = ureal(0, 1)
    a, b = ureal(10, 0.03, 5) + 0.1 * shared, ureal(10.05, 0.04, 5) + 0.12 * shared
    c = ureal(10.1, 0.05, 5) + ureal(0, 0.2)

    def mean(*numbers):
        return sum(x / x.u**2 for x in numbers) / sum(1 / x.u**2 for x in numbers)

    result, whole = compare_results(results), mean(mean(a, b), c)
    for pair, difference in zip(result.pairs, (b - a, c - a, c - b), strict=True):
        assert (pair.difference.value, pair.difference.u95) == pytest.approx(
            (difference.x, expanded(difference)), 1e-4
        )
    assert (result.discharge.value, result.discharge.u95) == pytest.approx(
        (whole.x, expanded(whole)), 1e-4
    )


def test_repeats_that_differ_by_more_than_their_scatter_disagree():
    result = compare_results({"a": run(100, "x", 0.03, 0.6), "b": run(101.7, "x", 0.03, 0.6)})
    assert (result.agree, result.quality.level) == (False, "warning")
    # Two values give their mean a standard error of half their difference.
    assert math.hypot(*(term.u for term in result.budget)) == pytest.approx(math.hypot(0.6, 0.85))


def test_a_line_that_gathers_shared_and_unshared_inputs_is_taken_apart():
    line = Term.gathered("clock", [Term.standard("rate", 0.4), Term.standard("jitter", 0.03, 1e9)])
    results = {
        name: Result("x", "", {"discharge": Quantity(value, line.u95, "m3/s")}, [line])
        for name, value in (("a", 10), ("b", 10.01))
    }
    difference = compare_results(results).pairs[0].difference
    assert difference.u95 == pytest.approx(NORMAL_95 * 0.03 * math.sqrt(2), 1e-4)


def test_the_birge_ratio_of_three_unequal_repeats():
    values, own = np.array([100, 101, 103]), np.array([0.1, 0.2, 0.4])
    results = {str(v): run(v, "x", u, 0) for v, u in zip(values, own, strict=True)}
    mean, inner_u = np.average(values, weights=own**-2), np.sum(own**-2) ** -0.5
    ratio = math.sqrt(np.sum(((values - mean) / own) ** 2) / 2)
    result = compare_results(results)
    assert result.discharge.value == pytest.approx(mean)
    assert standard_uncertainty(result.budget) == pytest.approx(ratio * inner_u)
    assert birge_excess(values, 100 * own, inner_u) == 0


def test_repeats_that_disagree_weigh_less_against_another_method():
    results = {"a": run(100, "x", 0.03, 0.6), "b": run(101.7, "x", 0.03, 0.6)}
    result = compare_results(results | {"c": run(101, "y", 0.3, 0.4)})
    values, u = np.array([100.85, 101]), np.array([math.hypot(0.6, 0.85), 0.5])
    assert result.discharge.value == pytest.approx(np.average(values, weights=u**-2))
    assert standard_uncertainty(result.budget) == pytest.approx(np.sum(u**-2) ** -0.5)


def test_a_shared_term_of_repeats_is_known_no_better_than_the_worst():
    runs = [[Term.standard("calibration", 1, dof, shared=True)] for dof in (3, 9)]
    assert weighted_sum_budget(runs, [0.5, 0.5])[0].dof == 3


def test_a_lone_result_keeps_its_inputs_in_a_mean():
    width = Term.from_input("width", value=5, u=0.01, unit="m", sensitivity=8)
    (line,) = weighted_sum_budget([[Term.gathered("sizes", [width])]], [0.25])
    assert [(part.value, part.sensitivity) for part in line.parts] == [(5, 2)]


def test_a_power_is_converted_to_the_rated_head_by_similarity():
    columns = {"power": [1.8e6], "head": [10.0], "discharge": [20.0]}
    result = turbine_efficiency(Readings(columns), plant=Plant(rated_head_m=10.2))
    assert result.best_power.value == pytest.approx(1.8e6 * 1.02**1.5)


def test_a_shared_error_that_differs_between_points_is_summed_with_each_size():
    def error(share_u):
        return SharedError(
            "flow", np.array([10.0, 30]), "m3/s", share_u, -np.ones(2), ones, "given"
        )

    ones, influence = np.ones(2), np.array([0.75, 0.25])
    assert error(np.array([0.01, 0.03])).term(influence).u == pytest.approx(0.015)
    assert error(np.array([0.01, 0.03])).effect(influence) == pytest.approx(-0.015)
    exact = error(0 * ones).term(influence)
    assert (exact.u, exact.sensitivity) == pytest.approx((0, -1 / exact.value))
