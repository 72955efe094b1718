import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.core.errors import InputError
from headrace.turbine.efficiency import turbine_efficiency
from headrace.turbine.plant import Plant
from headrace.turbine.readings import Readings

WEIGHT = 999.10 * 9.80665
POWER = np.repeat([310e3, 460e3, 620e3, 770e3], 2)


def hill(power):
    """A parabola in efficiency, which is not the shape that is fitted."""
    return 0.917 - 0.62 * (power / 1e6 - 0.61) ** 2


def unit_test(head=2.51, errors=1.0, **more):
    flow = POWER / (hill(POWER) * WEIGHT * head) * errors
    return Readings({"power": POWER, "head": np.ones(8) * head, "discharge": flow, **more})


def first_point(columns, **plant):
    readings = Readings({name: [value] for name, value in columns.items()})
    return turbine_efficiency(readings, plant=Plant(**plant)).details["points"][0]


def test_a_point_worked_by_hand():
    columns = {"power": 8.5e6, "head": 50, "discharge": 20}
    plant = {"temperature_c": 20, "latitude_deg": 60, "altitude_m": 500}
    point = first_point(columns, generator_efficiency=0.98, generator_loss_w=2e4, **plant)
    by_hand = (8.5e6 / 0.98 + 2e4) / (998.32 * (9.81918 - 0.00154) * 50 * 20)
    assert point.efficiency.value == pytest.approx(by_hand, rel=2e-5)


@pytest.mark.parametrize(
    ("gauges", "elevations"),
    [
        ({"headwater": 112.0, "tailwater": 102.0}, (None, None)),
        ({"inlet_pressure": 11 * WEIGHT, "outlet_pressure": 3 * WEIGHT}, (101.0, 99.0)),
        ({"inlet_pressure": 11 * WEIGHT, "tailwater": 102.0}, (101.0, None)),
    ],
)
def test_levels_and_pressures_give_the_same_net_head(gauges, elevations):
    point = first_point(
        {"power": 1.8e6, "discharge": 20, **gauges},
        inlet_area_m2=5,
        outlet_area_m2=10,
        inlet_elevation_m=elevations[0],
        outlet_elevation_m=elevations[1],
    )
    assert point.head == pytest.approx(10 + (4**2 - 2**2) / (2 * 9.80665), abs=1e-3)


def test_a_pressure_beside_a_level_needs_its_elevation():
    with pytest.raises(InputError, match="inlet elevation"):
        first_point({"power": 1e6, "discharge": 20, "inlet_pressure": 1e5, "tailwater": 2})


def test_only_points_within_three_per_cent_are_converted():
    heads = 2.5 * np.array([1, 1.03, 0.97, 1, 1.031, 1, 1, 1])
    result = turbine_efficiency(unit_test(heads), plant=Plant(rated_head_m=2.5))
    points = result.details["points"]
    assert points[1].rated_power == pytest.approx(310e3 / 1.03**1.5)
    assert points[2].rated_discharge == pytest.approx(points[2].discharge.value / 0.97**0.5)
    assert points[1].efficiency.value == pytest.approx(hill(310e3), rel=1e-4)
    assert (points[4].rated_power, points[4].quality.level) == (None, "caution")
    assert result.left_out[0].what == "point 5"
    assert turbine_efficiency(unit_test(), plant=Plant(rated_head_m=3)).quality.level == "warning"


def test_the_best_point_and_the_weighted_average():
    weights = np.repeat([1.0, 2, 4, 0], 2)
    found = turbine_efficiency(unit_test(weight=weights)).quantities
    assert found["best_efficiency"].value == pytest.approx(0.917, abs=5e-4)
    assert found["best_power"].value == pytest.approx(610e3, rel=0.01)
    average = np.average(hill(POWER), weights=weights)
    assert found["weighted_efficiency"].value == pytest.approx(average, rel=1e-4)
    assert found["weighted_efficiency"].relative_u95 > 0.01, "shared errors must not average out"


def test_the_best_point_is_covered():
    random, hits = np.random.default_rng(11), []
    for _ in range(600):
        errors = 1 + random.normal(0, 0.012 / 1.96) + random.normal(0, 0.003, 8)
        best, power, _ = turbine_efficiency(unit_test(errors=errors)).quantities.values()
        hits.append([abs(best.value - 0.917) <= best.u95, abs(power.value - 610e3) <= power.u95])
    assert np.mean(hits, axis=0) == pytest.approx(0.95, abs=0.03)


def test_a_curve_that_is_still_rising_says_so():
    rising = Readings({name: column[:4] for name, column in unit_test().columns.items()})
    assert "may lie beyond" in turbine_efficiency(rising).quality.messages[0]
    assert turbine_efficiency(unit_test()).quality.messages == ()


def test_verdicts():
    promised = {"power": [460e3, 620e3, 700e3, 900e3], "efficiency": [0.9, 0.922, 0.93, 0.85]}
    result = turbine_efficiency(unit_test(), guarantee=Readings(promised))
    outcomes = ["not tested", "met", "met within the uncertainty", "not met", "not tested"]
    assert [verdict.verdict for verdict in result.details["guarantees"]] == outcomes
    assert turbine_efficiency(unit_test(), guarantee=0.92).details["verdict"] == "not met"


@pytest.mark.parametrize("factor", [1000, 1.2, 0.001])
def test_an_impossible_efficiency_is_a_warning(factor):
    assert turbine_efficiency(unit_test(errors=factor**-1)).quality.level == "warning"


@given(st.lists(st.tuples(*[st.floats() | st.floats(1, 1e3)] * 3), min_size=1, max_size=8))
def test_any_numbers_give_a_result_or_a_refusal(rows):
    columns = dict(zip(("power", "head", "discharge"), np.transpose(rows), strict=True))
    try:
        result = turbine_efficiency(Readings(columns))
    except InputError:
        return
    assert result.quality.level != "good" or 0.6 < result.quantities["best_efficiency"].value < 1


def test_the_example_against_its_guarantee(cli, examples):
    table, promised = examples / "turbine-test.csv", examples / "guarantee.csv"
    flags = ("--rated-head", 2.51, "--guarantee-table", promised, "--json")
    result = cli("efficiency", table, *flags).json
    found = [point["efficiency"]["value"] for point in result["points"]]
    assert found == pytest.approx(np.repeat([0.855, 0.903, 0.917, 0.9], 2), abs=0.005)
    assert result["guarantees"][0]["guaranteed"] == pytest.approx(0.908)
    assert len(result["inputs"]) == 2


def test_the_openhpl_log(cli, field_data, tmp_path):
    folder = field_data / "turbine" / "openhpl"
    names = ("Power", "Turbine_flow", "Pressure_in", "Pressure_out")
    logs = [np.loadtxt(folder / f"{name}.txt", skiprows=2) for name in names]
    header = "time,power,turbine flow,pressure in (bar),pressure out (bar)"
    rows = np.column_stack([logs[0][:, 0], *(log[:, 1] for log in logs)])
    np.savetxt(path := tmp_path / "log.csv", rows, "%.9g", ",", header=header, comments="")

    every_second = cli("efficiency", path, "--json").json
    point = next(point for point in every_second["points"] if point["name"] == "row 2002")
    by_hand = 127.874e6 / (36.2185 * (39.0868 - 1.3316) * 1e5)
    assert point["efficiency"]["value"] == pytest.approx(by_hand, rel=1e-4)
    assert every_second["quality"]["level"] != "good"

    averaged = cli("efficiency", path, "--average", "30s", "--json").json
    assert averaged["best_efficiency"]["value"] == pytest.approx(by_hand, abs=0.015)
    assert any("velocity head" in message for message in averaged["quality"]["messages"])
