import numpy as np
import pytest
from pypdf import PdfReader

from headrace.simulate.kaplan import KaplanUnit


@pytest.mark.slow
def test_the_test_day_recovers_the_hill_chart(cli, tmp_path):
    day = cli("demo", "--test-day", "--seed", 11, "--out", tmp_path / "day", "--json").json
    truth = day["truth"]
    pairs = [(day["k"], truth["k"]), (day["n"], truth["n"])]
    for found, true in zip(day["cam"], truth["cam"], strict=True):
        pairs += [(found[key], true[key]) for key in ("gate", "efficiency")]
        assert found["efficiency"]["value"] == pytest.approx(true["efficiency"], abs=0.005)
    assert [abs(found["value"] - true) <= found["u95"] for found, true in pairs] == [True] * 12
    assert (len(day["points"]), day["verdict"], day["quality"]["level"]) == (25, "met", "good")
    assert {point["source"] for point in day["points"]} == {"scintillation", "index"}

    text = " ".join(page.extract_text() for page in PdfReader(day["report"]).pages)
    for words in ("Rehearsal Falls", "Simulated", "Guarantee met", "Index law", "point-25.hrec"):
        assert words in text
    again = cli("campaign", "solve", day["campaign"], "--json").json
    assert again == {key: day[key] for key in again}


def test_no_other_blade_angle_does_better_with_the_water_of_the_true_cam():
    unit = KaplanUnit.drawn(0, 80, 12, 13e3, 9800)
    best = unit.at(14, unit.best_gate_percent(14))
    for blade in (13.5, 14.5):
        states = [unit.at(blade, gate) for gate in np.linspace(40, 70, 200)]
        flows, efficiencies = np.transpose([(s.discharge_m3_s, s.efficiency) for s in states])
        assert np.interp(best.discharge_m3_s, flows, efficiencies) < best.efficiency
