import numpy as np
import pytest
from scipy.stats import linregress

from headrace.core.errors import InputError
from headrace.turbine.index import calibrate_index
from headrace.turbine.readings import Readings, TurbineTolerances

DP = np.repeat([1400.0, 2700, 4400, 7600], 2)
K, N = 0.4626, 0.4852


def scattered(seed, bias=0.0):
    noise = np.random.default_rng(seed).normal(0, 0.004, len(DP))
    return Readings({"dp": DP, "discharge": K * DP**N * (1 + bias + noise)})


def test_the_fit_and_its_covariance_match_a_plain_regression():
    readings = scattered(0)
    result = calibrate_index(readings, tolerances=TurbineTolerances(discharge=0))
    line = linregress(np.log(DP), np.log(readings["discharge"]))
    k = np.exp(line.intercept)
    assert result.quantities["k"].value == pytest.approx(k)
    assert result.quantities["n"].value == pytest.approx(line.slope)
    across = -k * np.log(DP).mean() * line.stderr**2
    expected = [[(k * line.intercept_stderr) ** 2, across], [across, line.stderr**2]]
    assert result.details["covariance"] == pytest.approx(np.array(expected), rel=0.02)


def test_k_n_and_a_new_reading_are_covered_19_times_in_20():
    random, hits = np.random.default_rng(7), []
    for seed in range(400):
        readings = scattered(seed, bias=random.normal(0, 0.01 / 1.96))
        result = calibrate_index(readings, apply_to=Readings({"dp": [3000.0]}))
        found = [*result.quantities.values(), result.details["readings"][0].discharge]
        truths = K, N, K * 3000**N * (1 + random.normal(0, 0.004))
        hits.append([abs(q.value - t) <= q.u95 for q, t in zip(found, truths, strict=True)])
    assert np.mean(hits, axis=0) == pytest.approx(0.955, abs=0.03)


def test_a_fixed_n_needs_only_one_point_but_nothing_checks_it():
    one = Readings({"dp": [400.0], "discharge": [10.0]})
    result = calibrate_index(one, n=0.5)
    assert result.quantities["k"].value == pytest.approx(0.5)
    assert result.quantities["n"].u95 == 0
    assert result.quality.level == "caution"
    with pytest.raises(InputError, match="one load"):
        calibrate_index(one)


def test_a_reading_outside_the_calibrated_range_is_warned_of():
    result = calibrate_index(scattered(1), apply_to=Readings({"dp": [3000.0, 9000.0]}))
    assert [r.quality.level for r in result.details["readings"]] == ["good", "warning"]
    assert result.quality.level == "warning"


def test_a_stray_point_and_a_strange_exponent_are_named():
    flows = K * DP**N
    flows[2] *= 1.03
    assert (
        "point 3" in calibrate_index(Readings({"dp": DP, "discharge": flows})).quality.messages[0]
    )
    assert calibrate_index(Readings({"dp": DP, "discharge": DP**0.7})).quality.level == "warning"


def test_without_a_discharge_the_efficiency_is_relative():
    efficiency = np.repeat([0.85, 0.9, 0.92, 0.89], 2)
    power = efficiency * 9800 * 2.5 * 0.4 * DP**0.5
    result = calibrate_index(Readings({"dp": DP, "power": power, "head": np.full(8, 2.5)}))
    found = [point["relative_efficiency"].value for point in result.details["points"]]
    assert found == pytest.approx(efficiency / 0.92)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("dp,discharge\n100,5\n-4,7\n900,15\n", "row 3, dp is -4"),
        ("dp,discharge\n100,15\n400,10\n900,5\n", "n = -0.478"),
        ("dp,power\n100,5\n400,7\n", "no column 'discharge'"),
        ("dp,discharge\n100,\n400,\n", "No point can be used"),
        ("dp,discharge\n100,5\n1e300,7\n", "row 3"),
    ],
)
def test_a_bad_table_is_refused_by_place(cli, tmp_path, table, words):
    (path := tmp_path / "wk.csv").write_text(table)
    outcome = cli("index", path)
    assert outcome.code == 2
    assert "wk.csv" in outcome.err
    assert words in outcome.err


def test_k_is_for_pascals_whatever_the_table_has(cli, tmp_path):
    (path := tmp_path / "wk.csv").write_text(
        "dp [kPa],Flow (L/s)\n0.1,5000\n0.4,10000\n0.9,15000\n"
    )
    (new := tmp_path / "new.csv").write_text("dp\n256\n")
    result = cli("index", path, "--apply", new, "--json").json
    assert (result["k"]["value"], result["n"]["value"]) == pytest.approx((0.5, 0.5))
    assert result["readings"][0]["discharge"]["value"] == pytest.approx(8)


@pytest.mark.parametrize(("greatest_pa", "blamed"), [(1300, False), (4000, True)])
def test_taps_are_not_blamed_for_an_n_that_the_loads_cannot_settle(greatest_pa, blamed):
    dp = np.linspace(1000, greatest_pa, 3)
    result = calibrate_index(Readings({"dp": dp, "discharge": dp**0.53}))
    assert result.quality.level == "caution"
    assert ("Flush the lines" in " ".join(result.quality.messages)) == blamed
