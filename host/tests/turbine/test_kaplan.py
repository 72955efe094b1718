import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace import Plant, efficiency_from_files, index_from_files
from headrace.core.errors import InputError
from headrace.turbine.efficiency import turbine_efficiency
from headrace.turbine.readings import Readings
from tools.validate import _hill_charts as charts


def swept(form=charts.parabolas, seed=100, scatter=0.0015):
    random = np.random.default_rng(seed)
    chart = form(random)
    return chart, charts.swept_test(chart, random, scatter)


def solved(columns, **more):
    return turbine_efficiency(Readings(columns), **more)


def gates_of(result):
    return np.array([point.gate.value for point in result.cam])


def rows(columns, kept):
    return {name: values[kept] for name, values in columns.items()}


@pytest.mark.parametrize("form", charts.FORMS)
def test_the_cam_of_a_hill_chart(form):
    _, test = swept(form)
    result = solved(test.columns)
    assert [point.blade for point in result.cam] == list(charts.BLADES_DEG)
    assert gates_of(result) == pytest.approx(test.gates, abs=1.5)
    assert [p.efficiency.value for p in result.cam] == pytest.approx(test.efficiencies, abs=0.0025)
    assert result.quality.level == "good"


def test_the_cam_is_at_the_tangent_and_not_at_each_peak():
    def chart(blade, gate):
        off = gate - 48 - 1.8 * (blade - 12)
        return 20 + 5.5 * blade + 1.6 * gate, 0.93 - 3e-4 * (blade - 25) ** 2 - 1.5e-4 * off**2

    test = charts.swept_test(chart, np.random.default_rng(0), scatter=0)
    assert test.gates[0] < 48 - 3
    assert gates_of(solved(test.columns)) == pytest.approx(test.gates, abs=0.7)


def test_the_guarantee_is_judged_on_the_envelope_between_the_blades():
    chart, test = swept(charts.velocity_triangles)
    power = [charts.power_w(chart, b, charts.best_gate(chart, b)) for b in (14.5, 24.5, 29.5)]
    truth = [charts.envelope_at(chart, p) for p in power]
    promised = Readings({"power": power, "efficiency": np.subtract(truth, 0.003)})
    result = solved(test.columns, guarantee=promised)
    assert [v.measured.value for v in result.guarantees[1:]] == pytest.approx(truth, abs=0.002)
    assert result.verdict == "met"


def test_the_gain_over_the_cam_as_found():
    chart, test = swept()
    found = Readings({"blade": charts.BLADES_DEG, "gate": test.gates + 5})
    result = solved(test.columns, cam_as_found=found)
    gains = [
        charts.envelope_at(chart, charts.power_w(chart, blade, gate)) - chart(blade, gate)[1]
        for blade, gate in zip(charts.BLADES_DEG, test.gates + 5, strict=True)
    ]
    assert [point.gain.value for point in result.cam] == pytest.approx(gains, abs=0.002)
    assert abs(result.cam_gain.value - np.mean(gains)) < result.cam_gain.u95 < 0.3 * np.mean(gains)


def test_a_cam_as_found_on_another_scale_is_named():
    _, test = swept()
    result = solved(test.columns, cam_as_found=Readings({"blade": [10, 35], "gate": [0.4, 0.9]}))
    assert "cam_gain" not in result.quantities
    assert "same scales" in result.quality.messages[0]


@pytest.mark.parametrize("job", [efficiency_from_files, index_from_files])
def test_taps_alone_give_the_same_cam(job):
    _, test = swept()
    absolute, table = solved(test.columns), dict(test.columns)
    table["dp"] = (table.pop("discharge") / 3.1) ** (1 / 0.49)
    relative = job(table)
    assert gates_of(relative) == pytest.approx(gates_of(absolute), abs=0.1)
    assert max(point.efficiency.value for point in relative.cam) == pytest.approx(1, abs=0.004)
    assert "relative" in relative.quality.messages[0]


def test_relative_efficiencies_meet_no_guarantee():
    table = dict(swept()[1].columns)
    table["dp"] = table.pop("discharge") ** 2
    assert efficiency_from_files(table, guarantee=0.9).verdict == "not tested"


def test_a_stored_index_law_gives_absolute_efficiencies(cli, examples, tmp_path):
    table = examples / "kaplan-test.csv"
    (law := tmp_path / "law.json").write_text(cli("index", table, "--json").out)
    lines = [line.split(",") for line in table.read_text().splitlines()[1:]]
    (taps := tmp_path / "taps.csv").write_text("\n".join(",".join(c[:5] + c[6:]) for c in lines))
    direct = cli("efficiency", table, "--json").json["best_efficiency"]
    found = cli("efficiency", taps, "--index-law", law, "--json").json["best_efficiency"]
    assert (found["value"], found["u95"]) == pytest.approx(
        (direct["value"], direct["u95"]), abs=0.0015
    )


def test_order_jitter_and_scales_change_nothing():
    _, test = swept()
    random = np.random.default_rng(1)
    columns = rows(test.columns, random.permutation(30))
    columns["blade"] = 50 - columns["blade"] + random.uniform(-0.1, 0.1, 30)
    columns["gate"] = 7.5 * columns["gate"]
    assert gates_of(solved(columns))[::-1] / 7.5 == pytest.approx(
        gates_of(solved(test.columns)), abs=0.05
    )


def test_without_gates_there_is_still_an_envelope():
    _, test = swept()
    result = solved({name: x for name, x in test.columns.items() if name != "gate"})
    assert [p.efficiency.value for p in result.cam] == pytest.approx(test.efficiencies, abs=0.0025)
    assert {point.gate for point in result.cam} == {None}


def test_a_sweep_that_stops_short_is_named_and_its_interval_reaches_on():
    chart, test = swept()
    columns = test.columns
    sweep = np.flatnonzero(columns["blade"] == 22)
    gates = columns["gate"][sweep] = test.gates[2] - np.arange(12, 1, -2)
    columns["power"][sweep] = [charts.power_w(chart, 22, gate) for gate in gates]
    columns["discharge"][sweep] = [chart(22, gate)[0] for gate in gates]
    result = solved(columns)
    assert "Blade 22: The efficiency still rises" in result.quality.messages[0]
    assert abs(result.cam[2].gate.value - test.gates[2]) < result.cam[2].gate.u95


def test_a_mistyped_point_is_named():
    _, test = swept()
    test.columns["power"][14] *= 1.02
    result = solved(test.columns)
    assert (result.stray_point, result.quality.level) == ("point 15", "caution")


def test_a_blade_angle_with_too_few_gates_stays_off_the_envelope():
    _, test = swept()
    result = solved(rows(test.columns, np.arange(26)))
    assert len(result.cam) == 4
    assert result.left_out[0].what == "point 25, point 26"


@pytest.mark.parametrize("kept", [np.arange(6), np.arange(2, 30, 6)], ids=["one blade", "on cam"])
def test_with_no_sweeps_to_join_the_curve_is_that_of_a_single_regulated_unit(kept):
    columns = rows(swept()[1].columns, kept)
    plain = {name: columns[name] for name in ("power", "head", "discharge")}
    assert solved(columns).cam == []
    assert solved(columns).quantities == solved(plain).quantities


def test_points_off_the_cam_with_no_envelope_fail_no_guarantee():
    result = solved(rows(swept()[1].columns, np.arange(8)), guarantee=0.96)
    assert result.verdict == "inconclusive"


def test_two_propellers_under_one_curve_are_inconclusive():
    columns = rows(swept()[1].columns, np.r_[6:12, 18:24])
    plain = {name: columns[name] for name in ("power", "head", "discharge")}
    mean = solved(plain).weighted_efficiency
    assert solved(plain, guarantee=mean.value + 0.97 * mean.u95).verdict == "inconclusive"


def test_the_case_of_two_blade_angles(cli, cases):
    table, promised = cases / "turbine/two-blade-angles.csv", cases / "turbine/guarantee.csv"
    result = cli(
        "efficiency", table, "--rated-head", 20, "--guarantee-table", promised, "--json"
    ).json
    assert result["weighted_efficiency"]["value"] == pytest.approx(0.925, abs=0.002)
    assert result["verdict"] == "met"
    assert [(p["blade"], p["gate"]["unit"]) for p in result["cam"]] == [(20, "%"), (28, "%")]


@pytest.mark.slow
@given(st.lists(st.floats(0.01, 100), min_size=18, max_size=18), st.booleans())
def test_any_sweeps_give_a_result_or_a_refusal(numbers, rated):
    columns = {"blade": np.repeat([10.0, 20, 30], 3), "head": np.full(9, 10.0)}
    columns |= {"gate": numbers[:9], "discharge": numbers[9:], "power": np.linspace(1e6, 5e6, 9)}
    try:
        result = solved(columns, plant=Plant(10 if rated else None))
    except InputError:
        return
    assert result.quality.level != "good" or 0.6 < result.best_efficiency.value < 1
