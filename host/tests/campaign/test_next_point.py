import numpy as np
import pytest

from headrace import add_point, correct_campaign, create_campaign, solve_campaign
from tools.validate import _hill_charts as charts


def test_following_the_suggestions_finds_a_kaplan_units_cam(tmp_path):
    chart = charts.velocity_triangles(np.random.default_rng(5))
    powers = [charts.power_w(chart, blade, charts.best_gate(chart, blade)) for blade in (14, 28)]
    values = {
        "guarantee.points": [{"power": power, "efficiency": 0.9} for power in powers],
        "cam.as_found": [{"blade": 20, "gate": 68}],
    }
    create_campaign(tmp_path, values=values)
    for _ in range(40):
        result = solve_campaign(tmp_path)
        blade, gate = result.next.blade, result.next.gate
        if result.next.text.startswith("Set another blade"):
            blade, gate = 25, 68
        if gate is None:
            break
        flow = chart(blade, gate)[0]
        power = charts.power_w(chart, blade, gate)
        add_point(tmp_path, blade=blade, gate=gate, power=power, head=charts.HEAD_M, discharge=flow)
    assert (result.next.text, result.verdict) == ("No further point is needed.", "met")
    assert len(result.cam) >= 4
    for point in result.cam:
        assert point.gate.value == pytest.approx(charts.best_gate(chart, point.blade), abs=1)


def test_a_single_regulated_unit_is_led_to_its_guaranteed_powers_and_then_its_gaps(tmp_path):
    promised = [{"power": f"{power}MW", "efficiency": 0.85} for power in (4, 8)]
    create_campaign(tmp_path, values={"guarantee.points": promised})
    asked = []
    while (power := solve_campaign(tmp_path).next.power) and len(asked) < 9:
        asked.append(power / 1e6)
        add_point(tmp_path, power=power, head=20, discharge=power / 9800 / 20 / 0.9)
    assert asked == [4, 8, 6, 5, 7]


def test_a_stray_point_is_repeated_and_then_settled(typed):
    correct_campaign(typed, {"point.7.power": "5.5MW"}, "A slip of the pen")
    suggestion = solve_campaign(typed).next
    assert (suggestion.point, suggestion.blade, suggestion.gate) == ("7", 17, 58)
    add_point(typed, blade=17, gate=58, power="5.385MW", head=11.84, dp=5130)
    assert solve_campaign(typed).next.text == "Correct point 7, or leave it out with the reason."


def test_a_plan_is_followed(typed):
    add_point(typed, name="extra", blade=14, gate=55)
    assert solve_campaign(typed).next.text == "Measure point extra at blade 14, gate 55."


def test_an_index_law_through_two_points_is_given_a_third(tmp_path):
    create_campaign(tmp_path)
    for flow in (20, 25, 30, 35, 40):
        measured = {"discharge": flow} if flow in (20, 40) else {}
        add_point(tmp_path, power=flow * 9800 * 20 * 0.9, head=20, dp=4 * flow**2, **measured)
    assert solve_campaign(tmp_path).next.text == "Measure the discharge at about 5,290 kW."
